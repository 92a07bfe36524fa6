//! Checkpoints. `docs/output.md` describes the format, which every later release must read.

use std::fs::{self, File};
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::draft::Draft;
use super::ownership::CHECKPOINT_MAGIC as MAGIC;
use super::{Extent, Folder};
use crate::dg::PhaseSpace;
use crate::error::refuse;
use crate::number::Numbers;
use crate::run::{Drifts, Progress};
use crate::{Backend, Config, Error, Precision, Result, Simulation};

const VERSION: u32 = 1;
/// The magic, the version and the length of the header.
const PREAMBLE: usize = 16;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Header {
    /// The resolved config, as text.
    config: String,
    pub backend: Backend,
    pub adapter: String,
    pub precision: Precision,
    pub tile: Option<usize>,
    /// As asked for.
    #[serde(default)]
    pub threads: Option<usize>,
    /// Absent before the first step, when the config says all there is to say.
    pub body: Option<Body>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Body {
    pub progress: Progress,
    drifts: Drifts,
    pub rows: Extent,
    ledger_precision: Precision,
}

/// A checkpoint whose checksum holds.
pub(crate) struct Checkpoint {
    pub header: Header,
    pub config: Config,
    path: PathBuf,
    arrays_at: u64,
}

/// Writes a checkpoint and keeps the one before it. Without `rows` it marks the start of a run.
pub(crate) fn write(folder: &Folder, simulation: &mut Simulation, rows: Option<Extent>) -> Result<()> {
    let ledger = simulation.device.read_ledger()?;
    if !ledger.values().iter().all(|value| value.is_finite()) {
        return simulation.not_finite();
    }
    let header = Header {
        body: rows.map(|rows| Body {
            progress: simulation.progress(),
            drifts: simulation.progress().watch.drifts,
            rows,
            ledger_precision: ledger.precision,
        }),
        config: simulation.config.to_json(),
        backend: simulation.hardware.backend(),
        adapter: simulation.hardware.name(),
        precision: simulation.hardware.precision,
        tile: simulation.tile.map(|tile| tile.cells),
        threads: simulation.hardware.options.threads,
    };
    let [latest, previous] = Folder::CHECKPOINTS.map(|name| folder.file(name));
    let json = serde_json::to_vec(&header).map_err(|cause| Error::writing(&latest, cause))?;
    let (mut draft, mut hasher) = (Draft::new(&folder.path, &latest)?, crc32fast::Hasher::new());
    let mut put = |bytes: &[u8]| {
        hasher.update(bytes);
        draft.write(bytes)
    };
    put(&[MAGIC, &VERSION.to_le_bytes()[..], &(json.len() as u32).to_le_bytes(), &json].concat())?;
    if rows.is_some() {
        put(&ledger.bytes)?;
        simulation.model.space.chunks().try_for_each(|cells| put(&simulation.device.read(cells)?.bytes))?;
    }
    draft.write(&hasher.finalize().to_le_bytes())?;
    if latest.exists() {
        draft.sync()?;
        fs::rename(&latest, &previous).map_err(|cause| Error::writing(&previous, cause))?;
    }
    draft.publish()
}

impl Checkpoint {
    /// The newest sound checkpoint, and a notice if a newer one was damaged.
    pub fn find(folder: &Folder) -> Result<(Self, Option<String>)> {
        let mut faults = Vec::new();
        for path in Folder::CHECKPOINTS.map(|name| folder.file(name)).into_iter().filter(|path| path.exists())
        {
            match Self::verified_header(&path) {
                Ok((version, json)) => {
                    let notice = faults
                        .pop()
                        .map(|fault| format!("{fault}, so the run goes on from the one before it"));
                    return Ok((Self::decode(path, version, &json)?, notice));
                }
                Err(cause) => faults.push(format!("{} is damaged ({cause})", path.display())),
            }
        }
        if faults.is_empty() {
            refuse!("{} holds no checkpoint; start the run with `vlamp run`", folder.path.display());
        }
        refuse!("{}; start again with `vlamp run` on its config.json", faults.join(", and "))
    }

    /// Reads the whole file once, to check its sum.
    fn verified_header(path: &Path) -> std::result::Result<(u32, Vec<u8>), Box<dyn std::error::Error>> {
        let mut file = File::open(path)?;
        let content = file
            .metadata()?
            .len()
            .checked_sub(4)
            .filter(|&bytes| bytes >= PREAMBLE as u64)
            .ok_or("it is cut short")?;
        let (mut hasher, mut buffer, mut rest) = (crc32fast::Hasher::new(), vec![0; 1 << 20], content);
        while rest > 0 {
            let piece = &mut buffer[..rest.min(1 << 20) as usize];
            file.read_exact(piece)?;
            hasher.update(piece);
            rest -= piece.len() as u64;
        }
        let (mut stored, mut preamble) = ([0; 4], [[0; 4]; 4]);
        file.read_exact(&mut stored)?;
        file.rewind()?;
        file.read_exact(preamble.as_flattened_mut())?;
        if u32::from_le_bytes(stored) != hasher.finalize() || preamble[..2].as_flattened() != MAGIC {
            return Err("its checksum is wrong".into());
        }
        let mut json = Vec::new();
        file.take(u32::from_le_bytes(preamble[3]).into()).read_to_end(&mut json)?;
        Ok((u32::from_le_bytes(preamble[2]), json))
    }

    fn decode(path: PathBuf, version: u32, json: &[u8]) -> Result<Self> {
        if version != VERSION {
            refuse!(
                "{} has format {version}, and this vlamp reads format {VERSION}; upgrade vlamp",
                path.display()
            );
        }
        let mut header: Header =
            serde_json::from_slice(json).map_err(|cause| Error::reading(&path, cause))?;
        if let Some(body) = &mut header.body {
            body.progress.watch.take_over(body.drifts, header.precision);
        }
        let config = Config::from_json(&header.config, &[]).map_err(|cause| Error::reading(&path, cause))?;
        let (space, arrays_at) = (PhaseSpace::new(&config), (PREAMBLE + json.len()) as u64);
        let arrays = header.body.as_ref().map_or(0, |body| {
            ledger_bytes(&space, body) as u128 + u128::from(space.dofs()) * header.precision.bytes() as u128
        });
        let fits = fs::metadata(&path)
            .is_ok_and(|file| u128::from(file.len()) == u128::from(arrays_at) + arrays + 4);
        if !fits || !header.body.as_ref().is_none_or(|body| body.progress.clock.is_sound(&config)) {
            return Err(Error::reading(&path, "its content does not agree with its config"));
        }
        Ok(Self { header, config, path, arrays_at })
    }

    /// Puts f and the ledger on the device.
    pub fn load(&self, body: &Body, simulation: &mut Simulation) -> Result<()> {
        let unreadable = |cause| Error::reading(&self.path, cause);
        let mut file = File::open(&self.path).map_err(unreadable)?;
        file.seek(SeekFrom::Start(self.arrays_at)).map_err(unreadable)?;
        let mut next = |precision: Precision, count: usize| {
            let mut bytes = vec![0; count];
            file.read_exact(&mut bytes).map_err(unreadable).map(|()| Numbers { precision, bytes })
        };
        let (space, precision) = (&simulation.model.space, self.header.precision);
        simulation.device.write_ledger(next(body.ledger_precision, ledger_bytes(space, body))?)?;
        for cells in space.chunks() {
            let rows = next(precision, cells.len() * space.values_per_x_cell() * precision.bytes())?;
            simulation.device.write(cells, rows)?;
        }
        Ok(())
    }

    /// Makes this the latest checkpoint, so that a damaged one can never take the place of the previous.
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

fn ledger_bytes(space: &PhaseSpace, body: &Body) -> usize {
    space.nodes() * (3 + 2 * space.species.len()) * body.ledger_precision.bytes()
}
