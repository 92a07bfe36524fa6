//! Checkpoints: all that a run needs to go on as if it had never stopped.

mod format;
mod migration;

use std::fs::{self, File};
use std::io::{ErrorKind, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};

use format::{Body, Header, PREAMBLE, StoredArray, VERSION, transposed};
use pollster::FutureExt;
use serde_json::Value;

use super::draft::Draft;
use super::{Extent, Folder};
use crate::error::refuse;
use crate::number::Numbers;
use crate::paper::StateArray;
use crate::run::{State, StateArrays};
use crate::scheme::{Answer, Model, Role};
use crate::{Config, Error, Precision, Result, Simulation};

/// A checkpoint whose checksum has been verified.
pub(crate) struct Checkpoint {
    pub header: Header,
    pub config: Config,
    path: PathBuf,
    /// The file stays open, because a run in progress may put its next checkpoint under the same name.
    file: File,
    version: u32,
    arrays_at: u64,
}

/// Writes a checkpoint, and keeps the previous checkpoint. `rows` has the lengths and checksums of `diagnostics.csv` and `fields.nc`.
/// With no `rows`, the checkpoint marks the start of a run and holds no state.
pub(crate) fn write(folder: &Folder, simulation: &mut Simulation, rows: Option<[Extent; 2]>) -> Result<()> {
    let hardware = &simulation.hardware;
    let mut header = Header {
        body: None,
        config: simulation.config.to_json_within(&folder.path),
        backend: hardware.backend(),
        adapter: hardware.name(),
        precision: hardware.precision,
        tile: simulation.hardware.tile(&simulation.model).map(|tile| tile.cells),
        // A distributed run stores no thread count, since one rank's would not suit a resume with another number of ranks.
        threads: hardware.options.threads.filter(|_| simulation.solver.communicator.is_none()),
        reason: hardware.reason.clone(),
    };
    let State { model, progress, records, absorbed, mut f, .. } = simulation.state()?;
    let Model { space, node_fields: entries, .. } = &model;
    let stored = |name: &str, precision, shape: &[usize]| StoredArray {
        name: name.into(),
        precision,
        shape: shape.into(),
    };
    let arrays = absorbed
        .iter()
        .map(|_| array_of_absorbed(&model))
        .chain(entries.entries.iter().map(|entry| stored(&entry.name, records.precision, &[space.nodes()])))
        .chain(model.stored_arrays().map(|(name, _)| stored(name, header.precision, &space.shape())))
        .collect();
    header.body = rows.map(|[rows, field_rows]| Body { progress, rows, field_rows, arrays });
    let [latest, previous] = Folder::CHECKPOINTS.map(|name| folder.file(name));
    let mut draft = Draft::new(&folder.path, &latest)?;
    let mut hasher = crc32fast::Hasher::new();
    let mut put = |bytes: &[u8]| {
        hasher.update(bytes);
        draft.write(bytes)
    };
    put(&format::start(&header).map_err(|cause| Error::writing(&latest, cause))?)?;
    if rows.is_some() {
        absorbed.iter().try_for_each(|values| put(&Numbers::new(Precision::F64, values).bytes))?;
        put(&transposed(&records.bytes, entries.stride(), records.precision.bytes()))?;
        for (_, array) in model.stored_arrays() {
            space.chunks().try_for_each(|cell_blocks| put(&f.read(array, cell_blocks).block_on()?.bytes))?;
        }
    }
    draft.write(&hasher.finalize().to_le_bytes())?;
    if latest.exists() {
        draft.sync()?;
        fs::rename(&latest, &previous).map_err(|cause| Error::writing(&previous, cause))?;
    }
    draft.publish()
}

fn array_of_absorbed(model: &Model) -> StoredArray {
    StoredArray { name: "absorbed".into(), precision: Precision::F64, shape: vec![model.space.columns()] }
}

/// Splits a checkpoint's arrays into three groups: what the walls have absorbed, the entries of the nodes' records, and the arrays shaped like f.
fn divide<'a>(arrays: &'a [StoredArray], model: &Model) -> Option<[&'a [StoredArray]; 3]> {
    let has_absorbed =
        model.physics.boundaries.has_walls() && arrays.first() == Some(&array_of_absorbed(model));
    let (absorbed, rest) = arrays.split_at(has_absorbed.into());
    let (entries, states) = rest.split_at_checked(rest.len().checked_sub(model.stored_arrays().count())?)?;
    Some([absorbed, entries, states])
}

impl Checkpoint {
    /// The newest undamaged checkpoint, and a notice if a newer checkpoint was damaged.
    pub fn find(folder: &Folder) -> Result<(Self, Option<String>)> {
        let mut faults = Vec::new();
        for path in Folder::CHECKPOINTS.map(|name| folder.file(name)) {
            // While a run replaces its latest checkpoint, only `checkpoint.previous.bin` exists for a moment.
            let file = match File::open(&path) {
                Ok(file) => file,
                Err(cause) if cause.kind() == ErrorKind::NotFound => continue,
                Err(cause) => return Err(Error::reading(&path, cause)),
            };
            match format::verified_header(&file) {
                Ok((version, json)) => {
                    let notice = faults
                        .pop()
                        .map(|fault| format!("{fault}, so the run goes on from the one before it"));
                    return Ok((Self::decode(path, file, version, &json)?, notice));
                }
                Err(cause) => faults.push(format!("{} is damaged ({cause})", path.display())),
            }
        }
        if faults.is_empty() {
            faults.push(format!("{} holds no checkpoint", folder.path.display()));
        }
        refuse!("{}; start the run again, by `vlamp run` with `force`", faults.join(", and "))
    }

    fn decode(path: PathBuf, file: File, version: u32, json: &[u8]) -> Result<Self> {
        if !(1..=VERSION).contains(&version) {
            refuse!(
                "{} has format {version}, and this vlamp reads up to format {VERSION}; upgrade vlamp",
                path.display()
            );
        }
        let mut header: Value = serde_json::from_slice(json).map_err(|cause| Error::reading(&path, cause))?;
        let text = header.get("config").and_then(Value::as_str).unwrap_or_default();
        let folder = path.parent().unwrap_or(Path::new(""));
        let config = Config::from_json_in(folder, text, &[]).map_err(|cause| Error::reading(&path, cause))?;
        let incomplete = || Error::reading(&path, "its header is incomplete");
        if version < 2 {
            migration::from_first_format(&mut header, &config).ok_or_else(incomplete)?;
        }
        if version < 3 {
            migration::from_second_format(&mut header).ok_or_else(incomplete)?;
        }
        if version < 4 {
            migration::warnings_to_findings(&mut header);
        }
        let header = serde_json::from_value(header).map_err(|cause| Error::reading(&path, cause))?;
        let checkpoint =
            Self { header, config, path, file, version, arrays_at: (PREAMBLE + json.len()) as u64 };
        checkpoint.check().map_err(|cause| Error::reading(&checkpoint.path, cause))?;
        Ok(checkpoint)
    }

    /// Checks that the checkpoint has the arrays that its config needs. A running total that a later release
    /// added may be missing, and starts at zero.
    fn check(&self) -> std::result::Result<(), String> {
        let model = Model::new(&self.config);
        let disagrees = || Err("its content does not agree with its config".into());
        let arrays = self.header.body.as_ref().map_or(&[][..], |body| &body.arrays);
        let length = arrays.iter().fold(self.arrays_at + 4, |sum, array| sum.saturating_add(array.bytes()));
        if !self.file.metadata().is_ok_and(|file| file.len() == length) {
            return disagrees();
        }
        let Some(body) = &self.header.body else { return Ok(()) };
        let Some([_, entries, states]) = divide(arrays, &model) else { return disagrees() };
        if let Some(unknown) = entries.iter().find(|array| model.node_fields.place(&array.name).is_none()) {
            return Err(format!(
                "it has an array {:?}, which this vlamp does not know; upgrade vlamp",
                unknown.name
            ));
        }
        let fits = states
            .iter()
            .zip(model.stored_arrays())
            .all(|(state, (name, _))| state.name == name && state.shape == model.space.shape())
            && entries
                .iter()
                .all(|array| array.shape == [model.space.nodes()] && array.precision == entries[0].precision)
            && model
                .node_fields
                .with_role(Role::Field)
                .all(|(_, entry)| entries.iter().any(|array| array.name == entry.name));
        if fits && body.progress.clock.is_sound(&self.config) { Ok(()) } else { disagrees() }
    }

    /// The state that the `body` of this checkpoint describes. Its f stays in the file until it is read.
    pub fn state(&self, body: &Body) -> Result<State<impl StateArrays>> {
        let model = Model::new(&self.config);
        let Model { space, node_fields, .. } = &model;
        let [absorbed, entries, states] = divide(&body.arrays, &model).expect("checked");
        let mut offset = self.arrays_at;
        let mut next_offset = |bytes: u64| {
            offset += bytes;
            offset - bytes
        };
        let mut read = |array: &StoredArray, count: u64| {
            self.read(next_offset(count * array.bytes()), (count * array.bytes()) as usize, array.precision)
        };
        let absorbed =
            absorbed.first().map(|array| read(array, 1)).transpose()?.map(|numbers| numbers.values());
        let Numbers { precision, bytes: mut stored } = read(&entries[0], entries.len() as u64)?;
        if self.version == 1 {
            // Checkpoint format 1 stores the nodes' records node by node. Later formats store one entry for all nodes, and then the next entry.
            stored = transposed(&stored, entries.len(), precision.bytes());
        }
        let each = entries[0].bytes() as usize;
        let mut by_entry = Numbers { precision, bytes: vec![0; node_fields.stride() * each] };
        for (array, bytes) in entries.iter().zip(stored.chunks(each)) {
            by_entry.bytes[node_fields.place(&array.name).expect("checked") * each..][..each]
                .copy_from_slice(bytes);
        }
        if self.version < 4 {
            by_entry =
                migration::narrow_incoming_light(by_entry, &self.config, &model, body.progress.background);
        }
        let records =
            Numbers { precision, bytes: transposed(&by_entry.bytes, space.nodes(), precision.bytes()) };
        let places = model.stored_arrays().zip(states);
        let places = places
            .map(|((_, array), stored)| (array, next_offset(stored.bytes()), stored.precision))
            .collect();
        let f = InFile { checkpoint: self, places, values_per_block: space.values_per_block() };
        Ok(State {
            config: self.config.clone(),
            model,
            progress: body.progress.clone(),
            records,
            absorbed,
            f,
        })
    }

    fn read(&self, offset: u64, length: usize, precision: Precision) -> Result<Numbers> {
        let mut file = &self.file;
        let mut bytes = vec![0; length];
        let read = file.seek(SeekFrom::Start(offset)).and_then(|_| file.read_exact(&mut bytes));
        read.map(|()| Numbers { precision, bytes }).map_err(|cause| Error::reading(&self.path, cause))
    }

    /// Renames this checkpoint to `checkpoint.bin` and sets a damaged file of that name aside. Otherwise the next write
    /// would keep the damaged file as the previous checkpoint.
    pub fn promote(&self, folder: &Folder) -> Result<()> {
        let latest = folder.file(Folder::CHECKPOINTS[0]);
        if self.path != latest {
            if latest.exists() {
                folder.set_aside(&latest)?;
            }
            fs::rename(&self.path, &latest).map_err(|cause| Error::writing(&latest, cause))?;
        }
        Ok(())
    }
}

/// The arrays of a checkpoint that have the size of f.
struct InFile<'a> {
    checkpoint: &'a Checkpoint,
    /// Each of the checkpoint's arrays of the size of f, with its offset in the file and its precision.
    places: Vec<(StateArray, u64, Precision)>,
    values_per_block: usize,
}

impl StateArrays for InFile<'_> {
    fn read(&mut self, array: StateArray, cell_blocks: Range<usize>) -> Answer<'_, Numbers> {
        let &(_, offset, precision) =
            self.places.iter().find(|place| place.0 == array).expect("the array is stored");
        let block = self.values_per_block * precision.bytes();
        let first = offset + (cell_blocks.start * block) as u64;
        Answer::Ready(std::future::ready(self.checkpoint.read(first, cell_blocks.len() * block, precision)))
    }
}
