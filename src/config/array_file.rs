//! Initial values, as formulas or as arrays, and where the arrays' files lie.
//!
//! An array from Python or from another run is *stored*: it lies in `initial/` of the run's folder, and is named by a checksum
//! of its content. The name alone identifies a stored array, so the run's folder can be moved or copied.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use schemars::JsonSchema;
use serde::Serialize;

use super::reader::Entry;
use super::section::choice;
use super::{Component, Config, Expression, MAX_DEGREE, NumpyArray, array};
use crate::Result;

/// Extensions of array files that vlamp does not read. A name with one gets its own message, and is not taken for a formula.
const OTHER_FORMATS: &[&str] = &[
    "npz", "txt", "csv", "tsv", "dat", "h5", "hdf5", "hdf", "nc", "mat", "bin", "bp", "gkyl", "pkl", "json",
];

/// A distribution or a field at t = 0.
#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
#[serde(untagged)]
pub(crate) enum Initial {
    /// An expression in space and, for a distribution, in velocity.
    Formula(Expression),
    File(ArrayFile),
}

/// A NumPy `.npy` array over the axes of space and then, for a distribution, those of velocity.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[schemars(extend("required" = ["file"]))]
pub(crate) struct ArrayFile {
    pub file: PathBuf,
    pub points: Points,
    /// With Gauss points, the polynomial degree of the array's cells, 1 to 5.
    pub degree: Option<usize>,
    /// The array's `[min, max]` on each axis of velocity, beyond which f is zero. Default: the ends of the species' grid.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub covers: Vec<[f64; 2]>,
    /// The array's values, if they are already in memory. The file then need not exist.
    #[serde(skip)]
    pub in_memory: Option<Arc<NumpyArray>>,
}

choice! {
    /// Where the points of an initial array lie.
    Points {
        /// At the centres of equal cells, as in a snapshot.
        Centres = "centres",
        /// At both ends of each axis, but for the far end of a periodic x, and equally spaced between.
        Edges = "edges",
        /// At the Gauss points of equal cells, `degree` + 1 in each cell, as in a run's own state.
        Gauss = "gauss",
    }
}

impl ArrayFile {
    /// The folder, within a run's folder, for the initial arrays that came from Python or from another run.
    pub const STORE: &str = "initial";

    /// The initial array whose path an `entry` gives. For one that vlamp stored in a run's `initial/`, a copy in the config's own folder is
    /// preferred, since configs of older releases give an absolute path, which is wrong once the folder has moved.
    fn find(entry: &Entry) -> Result<Self> {
        let in_browser = cfg!(target_family = "wasm");
        entry
            .refuse_if(in_browser, "vlamp opens no files in a browser; give a formula, or use the command")?;
        let folder = &entry.document.folder;
        let named = Self::at(folder.join(entry.text()?));
        let own_copy = named.stored_path().map(|path| folder.join(path)).filter(|path| path.is_file());
        let file =
            std::path::absolute(own_copy.unwrap_or(named.file)).ok().filter(|file| file.to_str().is_some());
        file.map(Self::at).ok_or_else(|| entry.expected("the path of a .npy file, all in Unicode"))
    }

    /// Reads the long form of an array, `{"file": …, "points": …}`, whose axes have the given names.
    fn from_keys(section: &Entry, axes: &[&str]) -> Result<Self> {
        section.check_keys::<Self>()?;
        let points = section.get("points").or(Points::Centres, Entry::choice)?;
        let degree = section.get("degree").optional(|e| e.count(MAX_DEGREE))?;
        section.get("degree").refuse_if(
            degree.is_some() != (points == Points::Gauss),
            "an array has a degree if its points are \"gauss\", and only then",
        )?;
        let velocities = axes.iter().filter(|axis| axis.starts_with('v')).count();
        let covers = section.get("covers").or(Vec::new(), |e| ranges(e, velocities))?;
        Ok(Self { points, degree, covers, ..Self::find(&section.get("file"))? })
    }

    fn at(file: PathBuf) -> Self {
        Self { file, points: Points::Centres, degree: None, covers: Vec::new(), in_memory: None }
    }

    /// If vlamp stored this initial array in a run's folder, its path from there: `initial/CHECKSUM.npy`.
    pub fn stored_path(&self) -> Option<String> {
        let checksum = self.file.file_name()?.to_str()?.strip_suffix(".npy")?;
        let is_checksum = checksum.len() >= 10 && checksum.chars().all(|c| c.is_ascii_hexdigit() || c == '_');
        let is_in_store = self.file.parent()?.ends_with(Self::STORE);
        (is_checksum && is_in_store).then(|| format!("{}/{checksum}.npy", Self::STORE))
    }

    /// The values of an initial array, or what is wrong with its `.npy` file.
    pub fn read(&self) -> std::result::Result<Arc<NumpyArray>, String> {
        let array = self.in_memory.clone().map_or_else(|| NumpyArray::read(&self.file).map(Arc::new), Ok);
        array.map_err(|problem| format!("{}: {problem}", self.file.display()))
    }

    /// The bytes of the array's `.npy` file, made from the values in memory if there are any.
    pub fn bytes(&self) -> std::io::Result<Vec<u8>> {
        if let Some(array) = &self.in_memory {
            return array.encode();
        }
        let mut bytes = Vec::new();
        std::io::Read::read_to_end(&mut super::files::open(&self.file)?, &mut bytes).map(|_| bytes)
    }
}

/// Reads `[min, max]` for each of `count` axes of velocity.
fn ranges(entry: &Entry, count: usize) -> Result<Vec<[f64; 2]>> {
    const RANGE: &str = "[min, max], with min below max";
    let range = |entry: &Entry| match entry.array(RANGE, Entry::real)? {
        [min, max] if min < max && (max - min).is_finite() => Ok([min, max]),
        _ => Err(entry.expected(RANGE)),
    };
    let what = format!("a list with [min, max] for each axis of velocity, of which this array has {count}");
    let items = entry.list(&what)?;
    if items.len() == count { items.iter().map(range).collect() } else { Err(entry.expected(&what)) }
}

impl PartialEq for ArrayFile {
    fn eq(&self, other: &Self) -> bool {
        let identity = |array: &Self| array.stored_path().map_or_else(|| array.file.clone(), PathBuf::from);
        identity(self) == identity(other)
            && self.points == other.points
            && self.degree == other.degree
            && self.covers == other.covers
    }
}

impl Initial {
    /// Reads an initial value: a formula in the given `axes`, the path of a `.npy` array, or an object `{"file": …, "points": …}`.
    pub(super) fn read(entry: &Entry, axes: &[&str]) -> Result<Self> {
        let text = entry.value.as_str().unwrap_or_default();
        match text.rsplit_once('.').map_or("", |(_, extension)| extension).trim().to_lowercase().as_str() {
            _ if entry.value.is_object() => ArrayFile::from_keys(entry, axes).map(Self::File),
            "npy" => ArrayFile::find(entry).map(Self::File),
            extension if OTHER_FORMATS.contains(&extension) => Err(entry.error(format!(
                "only .npy arrays are read, and {text:?} is not one; load it in Python and write it with numpy.save"
            ))),
            _ => entry.expression(axes).map(Self::Formula),
        }
    }

    /// An initial value without a file: an `array` of values at the Gauss points of the run's own cells.
    pub fn in_memory(array: NumpyArray) -> Self {
        let blank = ArrayFile::at(PathBuf::new());
        Self::File(ArrayFile { points: Points::Gauss, in_memory: Some(array.into()), ..blank })
    }

    fn array(&self) -> Option<&ArrayFile> {
        if let Self::File(array) = self { Some(array) } else { None }
    }

    fn array_mut(&mut self) -> Option<&mut ArrayFile> {
        if let Self::File(array) = self { Some(array) } else { None }
    }
}

impl Config {
    /// The config's initial arrays: those of the species, and then those of the field.
    pub(crate) fn arrays(&self) -> impl Iterator<Item = &ArrayFile> {
        let of_species =
            self.species.iter().flat_map(|own| [&own.initial].into_iter().chain(&own.sponge_target));
        let of_fields = (0..Component::ALL.len()).filter_map(|component| self.field.initial(component));
        of_species.chain(of_fields).chain(&self.field.cancelled.profile).filter_map(Initial::array)
    }

    pub(crate) fn arrays_mut(&mut self) -> impl Iterator<Item = &mut ArrayFile> {
        let of_species = self
            .species
            .iter_mut()
            .flat_map(|own| [&mut own.initial].into_iter().chain(&mut own.sponge_target));
        of_species.chain(self.field.initials_mut()).filter_map(Initial::array_mut)
    }

    /// The CRC-32 of all the config's array files, if there are any and they can be read.
    pub(crate) fn initial_checksum(&self) -> Option<u32> {
        let mut hasher = self.arrays().next().map(|_| crc32fast::Hasher::new())?;
        for array in self.arrays() {
            match array.stored_path().and(array.in_memory.as_ref()) {
                Some(values) => hasher.update(&values.encode().ok()?),
                None => array::add_to_checksum(&array.file, &mut hasher).ok()?,
            }
        }
        Some(hasher.finalize())
    }

    /// The config to be written into a run's `folder`: each array that lies in the folder gets a path relative to it.
    pub(crate) fn relative_to(&self, folder: &Path) -> Self {
        let folder = std::path::absolute(folder).unwrap_or_else(|_| folder.into());
        let mut config = self.clone();
        for array in config.arrays_mut() {
            let within = array.file.strip_prefix(&folder).ok().map(PathBuf::from);
            if let Some(path) = array.stored_path().map(PathBuf::from).or(within) {
                array.file = path;
            }
        }
        config
    }

    /// The config as JSON, as it is written into a run's `folder`.
    pub(crate) fn to_json_within(&self, folder: &Path) -> String {
        self.relative_to(folder).to_json()
    }

    /// A copy of the config with the arrays of `field.initial` in memory, where their files can be read.
    pub(crate) fn with_fields_in_memory(&self) -> Self {
        let mut config = self.clone();
        for array in config.field.initials_mut().filter_map(Initial::array_mut) {
            array.in_memory = array.read().ok();
        }
        config
    }
}
