//! Checkpoints: all that a run needs to go on as if it had never stopped.

mod format;
mod migration;

use std::fs::{self, File};
use std::io::{ErrorKind, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use format::{Body, Header, PREAMBLE, StoredArray, VERSION, transposed};
use pollster::FutureExt;
use serde_json::Value;

use super::draft::Draft;
use super::{Extent, Folder};
use crate::error::refuse;
use crate::number::Numbers;
use crate::scheme::{Model, Role};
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

/// Writes a checkpoint, and keeps the previous checkpoint. `rows` are the extents of `diagnostics.csv` and `fields.nc`.
/// With no `rows`, the checkpoint marks the start of a run and holds no state.
pub(crate) fn write(folder: &Folder, simulation: &mut Simulation, rows: Option<[Extent; 2]>) -> Result<()> {
    simulation.renew_field()?;
    let records = simulation.solver.device().read_records().block_on()?;
    if !records.values().iter().all(|value| value.is_finite()) {
        return simulation.not_finite();
    }
    let absorbed = simulation.absorbed().block_on()?.map(|values| Numbers::new(Precision::F64, &values));
    let progress = simulation.progress();
    let Model { space, node_fields: entries, .. } = &simulation.model;
    let hardware = &simulation.hardware;
    let over_space = |name: &String| StoredArray {
        name: name.clone(),
        precision: records.precision,
        shape: vec![space.nodes()],
    };
    let like_f = |(name, _): (&str, _)| StoredArray {
        name: name.into(),
        precision: hardware.precision,
        shape: space.shape().into(),
    };
    let arrays = absorbed
        .iter()
        .map(|_| array_of_absorbed(&simulation.model))
        .chain(entries.entries.iter().map(|entry| over_space(&entry.name)))
        .chain(simulation.model.stored_arrays().map(like_f))
        .collect();
    let header = Header {
        body: rows.map(|[rows, field_rows]| Body { progress, rows, field_rows, arrays }),
        config: simulation.config.relative_to(&folder.path).to_json(),
        backend: hardware.backend(),
        adapter: hardware.name(),
        precision: hardware.precision,
        tile: simulation.tile.map(|tile| tile.cells),
        // The threads of one rank would not suit another number of ranks.
        threads: hardware.options.threads.filter(|_| simulation.solver.communicator.is_none()),
        reason: hardware.reason.clone(),
    };
    let [latest, previous] = Folder::CHECKPOINTS.map(|name| folder.file(name));
    let mut draft = Draft::new(&folder.path, &latest)?;
    let mut hasher = crc32fast::Hasher::new();
    let mut put = |bytes: &[u8]| {
        hasher.update(bytes);
        draft.write(bytes)
    };
    put(&format::start(&header).map_err(|cause| Error::writing(&latest, cause))?)?;
    if rows.is_some() {
        absorbed.iter().try_for_each(|values| put(&values.bytes))?;
        put(&transposed(&records.bytes, entries.stride(), records.precision.bytes()))?;
        for (_, array) in simulation.model.stored_arrays() {
            space.chunks().try_for_each(|cell_blocks| {
                put(&simulation.solver.device().read(array, cell_blocks).block_on()?.bytes)
            })?;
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

/// Splits a checkpoint's arrays into three groups: what the walls have absorbed, the node fields, and the arrays shaped like f.
fn divide<'a>(arrays: &'a [StoredArray], model: &Model) -> Option<[&'a [StoredArray]; 3]> {
    let has_absorbed = model.physics.walls.is_some() && arrays.first() == Some(&array_of_absorbed(model));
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

    /// Puts f and the records on the device, and returns the largest |f|.
    pub fn load(&self, body: &Body, simulation: &mut Simulation) -> Result<f64> {
        let unreadable = |cause| Error::reading(&self.path, cause);
        let mut file = &self.file;
        file.seek(SeekFrom::Start(self.arrays_at)).map_err(unreadable)?;
        let mut next = |count: usize| {
            let mut bytes = vec![0; count];
            file.read_exact(&mut bytes).map_err(unreadable).map(|()| bytes)
        };
        let Model { space, node_fields, .. } = &simulation.model;
        let [absorbed, entries, states] = divide(&body.arrays, &simulation.model).expect("checked");
        for array in absorbed {
            let values =
                Numbers { precision: array.precision, bytes: next(array.bytes() as usize)? }.values();
            simulation.solver.device().write_absorbed(&values)?;
        }
        let precision = entries[0].precision;
        let each = entries[0].bytes() as usize;
        let mut stored = next(entries.len() * each)?;
        if self.version == 1 {
            stored = migration::records(&stored, entries.len(), precision);
        }
        let mut by_entry = vec![0; node_fields.stride() * each];
        for (array, bytes) in entries.iter().zip(stored.chunks(each)) {
            by_entry[node_fields.place(&array.name).expect("checked") * each..][..each]
                .copy_from_slice(bytes);
        }
        let mut by_entry = Numbers { precision, bytes: by_entry };
        if self.version < 4 {
            let background = body.progress.background;
            by_entry =
                migration::narrow_incoming_light(by_entry, &self.config, &simulation.model, background);
        }
        simulation.solver.device().write_records(Numbers {
            precision,
            bytes: transposed(&by_entry.bytes, space.nodes(), precision.bytes()),
        })?;
        let mut peak = 0.0;
        for (&StoredArray { precision, .. }, (_, array)) in
            states.iter().zip(simulation.model.stored_arrays())
        {
            for cell_blocks in space.chunks() {
                let bytes = next(cell_blocks.len() * space.values_per_block() * precision.bytes())?;
                let rows = Numbers { precision, bytes };
                peak = rows.values().into_iter().map(f64::abs).fold(peak, f64::max);
                simulation.solver.device().write(array, cell_blocks, rows)?;
            }
        }

        Ok(peak)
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
