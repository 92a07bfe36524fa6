//! The arrays that a config names, and where their files lie.
//!
//! An array from Python or from another run is *stored*: it lies in `initial/` of the run's folder, under a name
//! that follows from its content. That name identifies it, so the folder can be moved or copied.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use schemars::JsonSchema;
use serde::Serialize;

use super::reader::choice;
use super::schema::{Count, Number};
use super::{Component, Config, Initial, NumpyArray, array};

/// A NumPy `.npy` array over the axes of space, and then any of velocity.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub(crate) struct ArrayFile {
    pub file: PathBuf,
    #[schemars(with = "Option<Points>")]
    pub points: Points,
    /// With Gauss points, the degree of their cells, 1 to 5.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<Count>")]
    pub degree: Option<usize>,
    /// `[min, max]` for each axis of velocity. f is zero beyond. Default: those of the species' grid.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schemars(with = "Option<Vec<[Number; 2]>>")]
    pub covers: Vec<[f64; 2]>,
    /// The content, if it is already in memory. The file then need not exist.
    #[serde(skip)]
    pub in_memory: Option<Arc<NumpyArray>>,
}

choice! {
    /// Where the points of an initial array lie.
    Points {
        /// At the centres of equal cells, as in a snapshot.
        Centres = "centres",
        /// At both ends of each axis, but for the far end of a periodic x.
        Edges = "edges",
        /// At the Gauss points of equal cells, `degree` + 1 to each, as in a run's own state.
        Gauss = "gauss",
    }
}

impl ArrayFile {
    /// The folder of stored arrays, within that of a run.
    pub const STORE: &str = "initial";

    /// The array in `file`, which a config in `folder` names. The folder's own copy of a stored array comes first,
    /// since an older config gives the place where the folder was when it was written.
    pub(super) fn find(file: &str, folder: &Path) -> Option<Self> {
        let named = Self::at(folder.join(file));
        let own_copy = named.stored_path().map(|path| folder.join(path)).filter(|path| path.is_file());
        let file = std::path::absolute(own_copy.unwrap_or(named.file)).ok()?;
        file.to_str().is_some().then(|| Self::at(file))
    }

    fn at(file: PathBuf) -> Self {
        Self { file, points: Points::Centres, degree: None, covers: Vec::new(), in_memory: None }
    }

    /// For a stored array, its path from the run's folder.
    pub fn stored_path(&self) -> Option<String> {
        let checksum = self.file.file_name()?.to_str()?.strip_suffix(".npy")?;
        let is_checksum = checksum.len() >= 10 && checksum.chars().all(|c| c.is_ascii_hexdigit() || c == '_');
        let is_in_store = self.file.parent()?.ends_with(Self::STORE);
        (is_checksum && is_in_store).then(|| format!("{}/{checksum}.npy", Self::STORE))
    }

    /// The values, or what is wrong with the file.
    pub fn read(&self) -> Result<Arc<NumpyArray>, String> {
        self.in_memory.clone().map_or_else(|| NumpyArray::read(&self.file).map(Arc::new), Ok)
    }

    /// The bytes of the file, which may be yet to be written.
    pub fn bytes(&self) -> std::io::Result<Vec<u8>> {
        if let Some(array) = &self.in_memory {
            return array.encode();
        }
        let mut bytes = Vec::new();
        std::io::Read::read_to_end(&mut super::files::open(&self.file)?, &mut bytes).map(|_| bytes)
    }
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
    /// Values at the Gauss points of the run's own cells, which have no file.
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
    /// The arrays of the species, and then those of the field.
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

    /// The CRC-32 of the files of the arrays, if there are any and they can be read.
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

    /// The config to be written into a run's `folder`: the paths of the arrays that lie in it start from there.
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

    /// A copy of the config with the arrays of `field.initial` in memory, where their files can be read.
    pub(crate) fn with_fields_in_memory(&self) -> Self {
        let mut config = self.clone();
        for array in config.field.initials_mut().filter_map(Initial::array_mut) {
            array.in_memory = array.read().ok();
        }
        config
    }
}
