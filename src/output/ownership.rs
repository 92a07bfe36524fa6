//! The one rule of what may be deleted or replaced: only a file that vlamp wrote.
//!
//! A name proves nothing, so each kind of file is known by its content. Any other file is left
//! alone, and if it has a name that vlamp needs, the command is refused before it changes anything.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::Value;

use super::checkpoint::Checkpoint;
use super::draft::sync_folder;
use super::fields_mark::Marked;
use super::plot::figure_names;
use super::{Folder, Status, Summary, openpmd, signature};
use crate::error::refuse;
use crate::{Config, Error, Result};

pub(super) const CHECKPOINT_MAGIC: &[u8; 8] = b"VLAMPCKP";

/// The first `most` bytes of a file, or no bytes if the file cannot be read.
pub(super) fn start_of(path: &Path, most: u64) -> Vec<u8> {
    let mut bytes = Vec::new();
    if path.is_file() {
        File::open(path).and_then(|file| file.take(most).read_to_end(&mut bytes)).ok();
    }
    bytes
}

fn is_present(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

/// The error that refuses to replace a file that vlamp did not write. `advice` ends the message with a remedy besides moving the file.
fn in_the_way(path: &Path, advice: &str) -> Error {
    Error::Input(format!(
        "vlamp did not write {} as it is now, and will not replace it; move it away{advice}",
        path.display()
    ))
}

fn remove(path: &Path) -> Result<()> {
    fs::remove_file(path).map_err(|cause| Error::writing(path, cause))
}

impl Folder {
    /// A run's results, in the order of their removal. Checkpoints go first, so that no half-cleared folder can be resumed.
    pub const RESULTS: [&str; 4] =
        [Self::CHECKPOINTS[1], Self::CHECKPOINTS[0], Self::SUMMARY, Self::DIAGNOSTICS];

    /// Whether the folder has a file of this name, such as [`Self::SUMMARY`], that vlamp wrote.
    pub fn owns(&self, name: &str) -> bool {
        let path = self.file(name);
        let has_keys = |pointers: &[&str]| {
            let json: Value = serde_json::from_slice(&start_of(&path, 1 << 24)).unwrap_or_default();
            pointers.iter().all(|pointer| json.pointer(pointer).is_some())
        };
        match name {
            // Keys alone cannot tell a user's config from one that vlamp wrote, so it counts as vlamp's only if a run's files lie beside it.
            Self::CONFIG => {
                has_keys(&["/method/max_iterations", "/output/checkpoint_seconds"]) && self.holds_run()
            }
            Self::SEARCH => start_of(&path, 64).starts_with(super::search_log::LEAD),
            Self::TWIN_MARK => path.metadata().is_ok_and(|file| file.is_file() && file.len() == 0),
            Self::SHARDS => has_keys(&["/tasks", "/first_task"]),
            Self::SUMMARY => has_keys(&["/software_adapter", "/dofs", "/energy_drift"]),
            Self::DIAGNOSTICS => {
                start_of(&path, 64).starts_with(b"t,step,mass,momentum,kinetic_energy,field_energy,")
            }
            Self::FIELDS => Marked::open(&path).is_some_and(|file| {
                file.is_unchanged(&path).unwrap_or_else(|| self.agrees_with_checkpoint(&file, &path))
            }),
            Self::SCAN => {
                String::from_utf8_lossy(&start_of(&path, 1 << 16)).lines().next().is_some_and(|header| {
                    header.contains("status,steps,mass_drift,energy_drift,enstrophy_drift")
                        && header.ends_with(",folder")
                })
            }
            Self::REPORT => {
                signature::is_signed(&path, &start_of(&path, u64::MAX)) || self.unsigned_report().is_some()
            }
            _ => start_of(&path, 8) == CHECKPOINT_MAGIC,
        }
    }

    /// Whether a `fields.nc` whose checksum covers only its header holds the output times that the checkpoint recorded for it. With no checkpoint to
    /// compare against, the file counts as written by vlamp.
    fn agrees_with_checkpoint(&self, file: &Marked, path: &Path) -> bool {
        let body = Checkpoint::find(self).ok().and_then(|(checkpoint, _)| checkpoint.header.body);
        let Some(body) = body.filter(|body| body.field_rows.bytes > 0 && file.rows() > 0) else {
            return true;
        };
        let ended_there = Summary::read(self).is_ok_and(|summary| {
            matches!(summary.status, Status::Done | Status::Interrupted | Status::TimeLimit)
                && summary.steps == body.progress.clock.steps
        });
        let has_grown = path.metadata().is_ok_and(|file| file.len() > body.field_rows.bytes);
        file.continues(path, body.field_rows) && !(ended_there && has_grown)
    }

    pub fn holds_run(&self) -> bool {
        Self::RESULTS.iter().chain(&[Self::FIELDS, Self::SEARCH]).any(|name| self.owns(name))
            || !self.snapshots().is_empty()
    }

    pub fn has_checkpoint(&self) -> bool {
        Self::CHECKPOINTS.iter().any(|name| self.owns(name))
    }

    /// Whether the folder has a checkpoint, or the finished runs of a search.
    pub fn can_be_resumed(&self) -> bool {
        self.has_checkpoint() || self.owns(Self::SEARCH)
    }

    /// The step and the path of each snapshot that vlamp wrote, in order of step.
    pub fn snapshots(&self) -> Vec<(u64, PathBuf)> {
        self.named_as_snapshots()
            .into_iter()
            .filter(|(step, path)| openpmd::is_snapshot(*step, path))
            .collect()
    }

    /// The text of `report.html`, if it comes from an early release, which put no identifying checksum in reports and figures.
    fn unsigned_report(&self) -> Option<String> {
        let text = String::from_utf8(start_of(&self.file(Self::REPORT), u64::MAX)).ok()?;
        (text.contains("<footer>Drawn by vlamp ") && !text.contains(signature::LEAD)).then_some(text)
    }

    /// The figure files that vlamp wrote: those that carry its checksum, or that an early release's report embeds and that keep their names.
    fn figures(&self) -> Vec<PathBuf> {
        let older = self.unsigned_report().zip(Config::load(self.file(Self::CONFIG), &[]).ok());
        let (report, names) =
            older.map(|(report, config)| (report, figure_names(&config))).unwrap_or_default();
        let is_ours = |path: &PathBuf| {
            let bytes = start_of(path, 1 << 28);
            signature::is_signed(path, &bytes)
                || names.iter().any(|name| path.ends_with(name))
                    && report.contains(&format!("base64,{}\"", STANDARD.encode(&bytes)))
        };
        let is_picture = |path: &PathBuf| {
            path.extension().is_some_and(|kind| kind == "png" || kind == "gif" || kind == "svg")
        };
        self.list(Self::PLOTS).filter(is_picture).filter(is_ours).collect()
    }

    /// Refuses if a file that vlamp did not write has one of the given names.
    pub fn check_names(&self, names: &[&str], advice: &str) -> Result<()> {
        let taken = names.iter().find(|name| is_present(&self.file(name)) && !self.owns(name));
        taken.map_or(Ok(()), |name| Err(in_the_way(&self.file(name), advice)))
    }

    /// Refuses if a run's snapshots, its twin, its `fields.nc` or, with `plots`, its figures would replace a file that vlamp did not write.
    pub fn check_outputs(&self, config: &Config, plots: bool, advice: &str) -> Result<()> {
        self.check_subfolder(Self::SNAPSHOTS, advice)?;
        for (step, path) in self.named_as_snapshots() {
            if !openpmd::is_snapshot(step, &path) {
                return Err(in_the_way(&path, advice));
            }
        }
        if config.output.fields_every.is_some() {
            self.check_names(&[Self::FIELDS], advice)?;
        }
        if config.output.error_bar || !config.is_complete() {
            self.check_subfolder(Self::TWIN, advice)?;
            let twin = self.twin();
            if twin.holds_run() && !twin.owns(Self::TWIN_MARK) {
                refuse!(
                    "{} holds a run of its own, where the twin would go; move it away{advice}",
                    twin.path.display()
                );
            }
            twin.check_names(&[&Self::RESULTS[..], &[Self::CONFIG, Self::TWIN_MARK]].concat(), advice)?;
        }
        if plots { self.check_figures(figure_names(config), advice) } else { Ok(()) }
    }

    /// Refuses if the report, or a figure with one of these file names, would replace someone else's file.
    pub(super) fn check_figures(&self, names: Vec<String>, advice: &str) -> Result<()> {
        self.check_names(&[Self::REPORT], advice)?;
        let ours = self.figures();
        let mut paths = names.into_iter().map(|name| self.file(Self::PLOTS).join(name));
        let taken = paths.find(|path| is_present(path) && !ours.contains(path));
        taken.map_or_else(|| self.check_subfolder(Self::PLOTS, advice), |path| Err(in_the_way(&path, advice)))
    }

    fn check_subfolder(&self, name: &str, advice: &str) -> Result<()> {
        let path = self.file(name);
        if is_present(&path) && !path.is_dir() { Err(in_the_way(&path, advice)) } else { Ok(()) }
    }

    /// Removes a run's results and its twin. The config and `diagnostics.csv` stay, to mark the folder as a run's until the next run replaces them.
    pub fn clear(&self) -> Result<()> {
        let mut results =
            Self::RESULTS.iter().chain(&[Self::FIELDS]).filter(|&&name| name != Self::DIAGNOSTICS);
        results.try_for_each(|name| self.remove_if_owned(name))?;
        sync_folder(&self.path).map_err(|cause| Error::writing(&self.path, cause))?;
        self.snapshots().iter().try_for_each(|(_, path)| remove(path))?;
        if self.twin().owns(Self::TWIN_MARK) {
            self.twin().clear_all()?;
            self.twin().remove_if_owned(Self::TWIN_MARK)?;
        }
        self.remove_figures()
    }

    /// Removes a run's results, its search, its config and its `diagnostics.csv`.
    pub fn clear_all(&self) -> Result<()> {
        self.remove_if_owned(Self::SEARCH)?;
        self.clear()?;
        self.remove_if_owned(Self::CONFIG)?;
        self.remove_if_owned(Self::DIAGNOSTICS)
    }

    pub fn remove_if_owned(&self, name: &str) -> Result<()> {
        if self.owns(name) { remove(&self.file(name)) } else { Ok(()) }
    }

    pub fn remove_snapshots_after(&self, step: u64) -> Result<()> {
        self.snapshots().iter().filter(|(own, _)| *own > step).try_for_each(|(_, path)| remove(path))
    }

    /// Removes the figures and the `report.html` that vlamp wrote in the folder.
    pub fn remove_figures(&self) -> Result<()> {
        self.figures().iter().try_for_each(|path| remove(path))?;
        self.remove_if_owned(Self::REPORT)
    }

    /// Renames a damaged checkpoint to `checkpoint.damaged.bin`, with a number if that name is taken.
    pub(super) fn set_aside(&self, path: &Path) -> Result<()> {
        let numbers = [String::new()].into_iter().chain((2..).map(|count: u64| format!(".{count}")));
        let free = numbers
            .map(|number| self.file(&format!("checkpoint.damaged{number}.bin")))
            .find(|to| !is_present(to));
        fs::rename(path, free.unwrap_or_default()).map_err(|cause| Error::writing(path, cause))
    }
}

/// Refuses if a benchmark's plot would replace a file that lacks the checksum by which vlamp knows its own figures.
pub(crate) fn check_benchmark_plot(path: &Path) -> Result<()> {
    if is_present(path) && !signature::is_signed(path, &start_of(path, 1 << 28)) {
        return Err(in_the_way(path, ", or choose another `plot`"));
    }
    Ok(())
}
