//! Writes a snapshot as an HDF5 file of an openPMD 1.1 series, and reads it back for the figures.

use std::io::{Seek, SeekFrom, Write};
use std::path::Path;

use half::f16;
use hdf5_pure::{
    AttrValue, Datatype, DatatypeByteOrder, FileBuilder, FloatingPointLayout, GroupBuilder, Layout,
};

use super::Folder;
use super::draft::Draft;
use crate::config::{Choice, Storage};
use crate::error::fail;
use crate::grid::Axis;
use crate::run::Clock;
use crate::{Config, Error, Result};

const UNITS: &str = "Values are in the units of the config, so every unitSI is 1; unitDimension gives the SI \
    dimension. With a permittivity of 1 and electrons of unit density and thermal speed: time in 1/omega_p, \
    x in Debye lengths, v in thermal speeds, E in m v_th omega_p / e.";

/// An array to be written to a snapshot, as bytes already in the file's floating-point type.
pub(super) struct Record {
    storage: Storage,
    shape: Vec<usize>,
    bytes: Vec<u8>,
}

/// The dimension and the description of the physical quantity in one of a snapshot's gridded arrays, which openPMD calls meshes.
#[derive(Clone, Copy)]
pub(super) struct Quantity {
    /// The quantity's physical dimension, as the powers of length, mass, time and electric current.
    pub dimension: [f64; 4],
    pub comment: &'static str,
}

pub(super) struct Mesh {
    pub name: String,
    pub quantity: Quantity,
    pub axes: Vec<Axis>,
    /// Each component of a gridded quantity, such as E, with its name. A scalar has one component, whose name is empty.
    pub components: Vec<(&'static str, Record)>,
    /// The index of the species, if this array of the snapshot is a distribution: its f, an integral of f, or what a wall has absorbed.
    pub species: Option<usize>,
}

impl Mesh {
    /// An openPMD mesh that holds a distribution, over these `axes`, of the particles of the species with this `index`.
    pub fn of_species(index: usize, name: String, quantity: Quantity, axes: &[Axis], record: Record) -> Self {
        Self { name, quantity, axes: axes.into(), components: vec![("", record)], species: Some(index) }
    }
}

pub(super) struct Snapshot {
    pub clock: Clock,
    pub meshes: Vec<Mesh>,
    /// f and the fields exactly as the solver holds them: for each array its name, its description in the file, and its values.
    pub coefficients: Vec<(String, &'static str, Record)>,
}

/// The bytes of a stored number, and the bits of its exponent.
fn float_format(storage: Storage) -> (usize, u8) {
    match storage {
        Storage::F64 => (8, 11),
        Storage::F32 => (4, 8),
        Storage::F16 => (2, 5),
    }
}

/// An empty vector with room for `count` values, or an error if memory is short.
fn with_room<T>(count: usize) -> Result<Vec<T>> {
    let mut values = Vec::new();
    if values.try_reserve_exact(count).is_err() {
        let megabytes = count as f64 * size_of::<T>() as f64 / 1e6;
        fail!("cannot allocate {megabytes:.0} MB for a snapshot; lower output.snapshot_points");
    }
    Ok(values)
}

impl Record {
    /// An array for a snapshot, with room for its whole `shape`, that starts with these `values`. The rest may be appended later.
    pub fn of(storage: Storage, shape: Vec<usize>, values: impl IntoIterator<Item = f64>) -> Result<Self> {
        let bytes = with_room(shape.iter().product::<usize>() * float_format(storage).0)?;
        let mut record = Self { storage, shape, bytes };
        record.extend(values).map(|()| record)
    }

    /// An array of zeros, which take no physical memory. It reserves room in a snapshot's file, where the real values are written later.
    pub fn reserved(storage: Storage, shape: Vec<usize>) -> Result<Self> {
        let count = shape.iter().fold(float_format(storage).0, |count, &length| count.saturating_mul(length));
        match bytemuck::allocation::try_zeroed_vec(count) {
            Ok(bytes) => Ok(Self { storage, shape, bytes }),
            Err(()) => fail!(
                "cannot reserve {:.0} MB for a snapshot; lower output.snapshot_points",
                count as f64 / 1e6
            ),
        }
    }

    pub fn extend(&mut self, values: impl IntoIterator<Item = f64>) -> Result<()> {
        let largest = match self.storage {
            Storage::F64 => f64::MAX,
            Storage::F32 => f32::MAX.into(),
            Storage::F16 => f16::MAX.into(),
        };
        for value in values {
            if value.abs() > largest {
                fail!(
                    "a snapshot has the value {value:.3e}, which {} cannot hold; raise output.snapshot_precision",
                    self.storage.name()
                );
            }
            match self.storage {
                Storage::F64 => self.bytes.extend(value.to_le_bytes()),
                Storage::F32 => self.bytes.extend((value as f32).to_le_bytes()),
                Storage::F16 => self.bytes.extend(f16::from_f64(value).to_le_bytes()),
            }
        }
        Ok(())
    }

    fn store(self, group: &mut GroupBuilder, name: &str, attributes: impl IntoIterator<Item = Attribute>) {
        let (size, exponent) = float_format(self.storage);
        let mantissa = 8 * size as u8 - 1 - exponent;
        let layout = FloatingPointLayout {
            bit_offset: 0,
            bit_precision: 8 * size as u16,
            exponent_location: mantissa,
            exponent_size: exponent,
            mantissa_location: 0,
            mantissa_size: mantissa,
            exponent_bias: (1 << (exponent - 1)) - 1,
        };
        let datatype = Datatype::FloatingPoint {
            size: size as u32,
            byte_order: DatatypeByteOrder::LittleEndian,
            layout,
        };
        let shape: Vec<u64> = self.shape.iter().map(|&length| length as u64).collect();
        let dataset = group.create_dataset(name).with_shape(&shape);
        dataset.with_raw_data(datatype, self.bytes, shape.iter().product());
        for (key, value) in attributes {
            dataset.set_attr(key, value);
        }
    }
}

type Attribute = (&'static str, AttrValue);

fn ascii(text: &str) -> AttrValue {
    AttrValue::AsciiString(text.into())
}

fn add_mesh(meshes: &mut GroupBuilder, config: &Config, mesh: Mesh) {
    let Mesh { name, quantity: Quantity { dimension, comment }, axes, mut components, species } = mesh;
    let spacings =
        axes.iter().zip(&components[0].1.shape).map(|(axis, &points)| axis.length() / points as f64);
    let mut of_mesh = vec![
        ("geometry", ascii("cartesian")),
        ("dataOrder", ascii("C")),
        ("axisLabels", AttrValue::AsciiStringArray(axes.iter().map(|axis| axis.name.into()).collect())),
        ("gridSpacing", AttrValue::F64Array(spacings.collect())),
        ("gridGlobalOffset", AttrValue::F64Array(axes.iter().map(|axis| axis.min).collect())),
        ("gridUnitSI", AttrValue::F64(1.0)),
        ("unitDimension", AttrValue::F64Array([&dimension[..], &[0.0; 3]].concat())),
        ("timeOffset", AttrValue::F64(0.0)),
        ("comment", ascii(comment)),
    ];
    if let Some(species) = species.map(|index| &config.species[index]) {
        of_mesh.push(("species", AttrValue::String(species.name.clone())));
        of_mesh.push(("charge", AttrValue::F64(species.charge)));
        of_mesh.push(("mass", AttrValue::F64(species.mass)));
    }
    let of_component =
        [("position", AttrValue::F64Array(vec![0.5; axes.len()])), ("unitSI", AttrValue::F64(1.0))];
    // In openPMD a scalar is one dataset, with the attributes of both a mesh and a component. A vector is a group of datasets.
    if let Some((_, scalar)) = components.pop_if(|(name, _)| name.is_empty()) {
        return scalar.store(meshes, &name, of_mesh.into_iter().chain(of_component));
    }
    let mut group = meshes.create_group(&name);
    of_mesh.into_iter().for_each(|(key, value)| group.set_attr(key, value));
    components.into_iter().for_each(|(axis, record)| record.store(&mut group, axis, of_component.clone()));
    meshes.add_group(group.finish());
}

/// A writer that seeks past long runs of zeros, so that an array whose values are filled in later is not written twice.
struct Sparse<W>(W);

impl<W: Write + Seek> Write for Sparse<W> {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        const ZEROS: &[u8] = &[0; 1 << 12];
        // Long runs of zeros are skipped by seeking, but the last byte is always written, because a seek alone does not lengthen a file.
        let pieces = bytes[..bytes.len().saturating_sub(1)].chunks_exact(ZEROS.len());
        match pieces.take_while(|&piece| piece == ZEROS).count() * ZEROS.len() {
            0 => self.0.write(bytes),
            count => self.0.seek(SeekFrom::Current(count as i64)).map(|_| count),
        }
    }

    fn flush(&mut self) -> std::io::Result<()> {
        self.0.flush()
    }
}

/// Writes an array piece by piece, from first value to last, into the room reserved for it in a snapshot's temporary file.
pub(super) struct Filling {
    storage: Storage,
    next: u64,
}

impl Filling {
    /// Prepares to overwrite the zeros of the HDF5 dataset at the path `name`, in a snapshot's temporary file.
    pub fn new(draft: &mut Draft, name: &str, storage: Storage) -> Result<Self> {
        draft.file.flush().map_err(|cause| draft.failure(cause))?;
        let layout =
            hdf5_pure::File::open_streaming(&draft.temporary).and_then(|file| file.dataset(name)?.layout());
        match layout.map_err(|cause| draft.failure(cause))? {
            Layout::Contiguous { address: Some(next), .. } => Ok(Self { storage, next }),
            _ => Err(draft.failure(format!("{name} is not in one piece"))),
        }
    }

    pub fn extend(&mut self, draft: &mut Draft, values: Vec<f64>) -> Result<()> {
        let bytes = Record::of(self.storage, vec![values.len()], values)?.bytes;
        draft.file.seek(SeekFrom::Start(self.next)).map_err(|cause| draft.failure(cause))?;
        self.next += bytes.len() as u64;
        draft.write(&bytes)
    }
}

/// Writes a snapshot to a temporary file in the run's `folder` itself, because openPMD readers expect only finished files in `snapshots/`.
pub(super) fn draft(folder: &Folder, config: &Config, snapshot: Snapshot) -> Result<Draft> {
    let clock = snapshot.clock;
    let mut file = FileBuilder::new();
    file.set_attr("openPMDextension", AttrValue::U32(0));
    for (key, text) in [
        ("openPMD", "1.1.0"),
        ("basePath", "/data/%T/"),
        ("meshesPath", "meshes/"),
        ("iterationEncoding", "fileBased"),
        ("iterationFormat", "data_%08T.h5"),
        ("software", "vlamp"),
        ("softwareVersion", env!("CARGO_PKG_VERSION")),
        ("comment", UNITS),
    ] {
        file.set_attr(key, ascii(text));
    }
    let mut data = file.create_group("data");
    let mut iteration = data.create_group(&clock.steps.to_string());
    for (key, value) in [("time", clock.time()), ("dt", clock.dt()), ("timeUnitSI", 1.0)] {
        iteration.set_attr(key, AttrValue::F64(value));
    }
    let mut meshes = iteration.create_group("meshes");
    snapshot.meshes.into_iter().for_each(|mesh| add_mesh(&mut meshes, config, mesh));
    if !snapshot.coefficients.is_empty() {
        let mut exact = file.create_group("coefficients");
        for (name, comment, record) in snapshot.coefficients {
            record.store(&mut exact, &name, [("comment", ascii(comment))]);
        }
        file.add_group(exact.finish());
    }
    iteration.add_group(meshes.finish());
    data.add_group(iteration.finish());
    file.add_group(data.finish());
    let mut draft = Draft::new(&folder.path, &folder.snapshot(clock.steps))?;
    file.finish_to(Sparse(&mut draft.file)).map_err(|cause| draft.failure(cause)).map(|()| draft)
}

/// Whether a file is vlamp's snapshot of this step.
pub(super) fn is_snapshot(step: u64, path: &Path) -> bool {
    let software = || SnapshotFile::open(step, path).ok()?.file.root().attrs().ok()?.remove("software");
    path.is_file() && software().is_some_and(|software| software.as_str() == Some("vlamp"))
}

pub(super) struct SnapshotFile {
    pub time: f64,
    file: hdf5_pure::File,
    path: std::path::PathBuf,
    step: u64,
}

impl SnapshotFile {
    pub fn open(step: u64, path: &Path) -> Result<Self> {
        let unreadable = |cause| Error::reading(path, cause);
        let file = hdf5_pure::File::open_streaming(path).map_err(unreadable)?;
        let attributes =
            file.group(&format!("data/{step}")).and_then(|group| group.attrs()).map_err(unreadable)?;
        let time = attributes
            .get("time")
            .and_then(AttrValue::as_f64)
            .ok_or_else(|| Error::reading(path, "it has no time"))?;
        Ok(Self { time, file, path: path.into(), step })
    }

    /// The length of the first axis of the snapshot's array with this `name`. `None` if it is missing, as it may be in files of earlier releases.
    pub fn rows_of(&self, name: &str) -> Option<usize> {
        let dataset = self.file.dataset(&format!("data/{}/meshes/{name}", self.step)).ok()?;
        Some(*dataset.shape().ok()?.first()? as usize)
    }

    /// The values of the snapshot's array with this `name`, and the length of its last axis.
    pub fn mesh(&self, name: &str) -> Result<(Vec<f64>, usize)> {
        let unreadable = |cause| Error::reading(&self.path, cause);
        let dataset = self.file.dataset(&format!("data/{}/meshes/{name}", self.step)).map_err(unreadable)?;
        let shape = dataset.shape().map_err(unreadable)?;
        let rows = *shape.first().unwrap_or(&0);
        let count = shape.iter().product::<u64>();
        let not_real = || Error::reading(&self.path, format!("{name} is not an array of real numbers"));
        let in_a_row = count.checked_div(rows).filter(|&length| length > 0).ok_or_else(not_real)?;
        // Read in pieces, so that the whole array is never in memory both as bytes and as numbers.
        let mut values = with_room(count as usize)?;
        let piece = (1_u64 << 20).div_ceil(in_a_row);
        for first in (0..rows).step_by(piece as usize) {
            let piece = piece.min(rows - first);
            let bytes = dataset.read_raw_rows(first, piece).map_err(unreadable)?;
            match bytes.len() as u64 / (piece * in_a_row) {
                8 => values.extend(bytes.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes))),
                4 => values
                    .extend(bytes.as_chunks().0.iter().map(|&bytes| f64::from(f32::from_le_bytes(bytes)))),
                2 => values
                    .extend(bytes.as_chunks().0.iter().map(|&bytes| f64::from(f16::from_le_bytes(bytes)))),
                _ => return Err(not_real()),
            }
        }
        Ok((values, shape[shape.len() - 1] as usize))
    }
}
