//! A run with its folder: start or resume, step, write, stop.

mod conduct;
mod inherit;
mod options;
mod resume;
mod surroundings;
mod writers;

use std::path::Path;
use std::time::Instant;

use conduct::Job;
pub use inherit::inherit;
pub use options::{Report, RunOptions};
pub use resume::resume;
use writers::FolderWriters;

use crate::error::refuse;
use crate::output::{Folder, checkpoint, write_atomically};
use crate::{Config, Error, Hardware, Result, Simulation, Summary};

/// Does what `vlamp run` does: runs a config to its end, and writes the folder `out`.
pub fn run(
    config: &Config,
    hardware: &Hardware,
    out: impl AsRef<Path>,
    options: &RunOptions,
) -> Result<Summary> {
    let began = Instant::now();
    let out = out.as_ref();
    // Lock the output folder now only if it exists, because nothing on the disk may change until the config has passed every check.
    let early = out.exists().then(|| Folder::lock(out)).transpose()?;
    early.iter().try_for_each(|folder| check_folder(folder, config, options))?;
    let hardware = hardware.choose(config, &|text| options.report(Report::Notice(text)));
    let mut simulation = Simulation::launch(config, &hardware, options.communicator.as_ref())?;
    let folder = early.map_or_else(|| Folder::lock(out), Ok)?;
    check_folder(&folder, config, options)?;
    store_arrays(&folder, config)?;
    folder.clear()?;
    let writers = FolderWriters::open(folder, config, Default::default())?;
    write_config(&writers.folder, &simulation)?;
    if config.output.checkpoints {
        checkpoint::write(&writers.folder, &mut simulation, None)?;
    }
    Job { simulation, writers, options, began, saved: None, told: Vec::new() }.conduct()
}

/// Refuses a folder in which a new run would replace a user's file, or an earlier run without `force`.
pub(crate) fn check_folder(folder: &Folder, config: &Config, options: &RunOptions) -> Result<()> {
    const ELSEWHERE: &str = ", or choose another `out`";
    let holds_run = folder.holds_run();
    if holds_run && !options.force {
        let cure = match folder.has_checkpoint() {
            true => "; continue it with `vlamp resume`, replace it with `force`",
            false => ", with no checkpoint to go on from; replace it with `force`",
        };
        refuse!("{} already holds a run{cure}{ELSEWHERE}", folder.path.display());
    }
    if !(holds_run && has_config(folder, config)) {
        folder.check_names(&[Folder::CONFIG], ELSEWHERE)?;
    }
    folder.check_names(&Folder::RESULTS, ELSEWHERE)?;
    folder.check_outputs(config, options.plots(config), ELSEWHERE)
}

/// Copies into the run's folder each array of initial data that the config has from Python or from an earlier run.
fn store_arrays(folder: &Folder, config: &Config) -> Result<()> {
    let mut missing = Vec::new();
    for array in config.arrays() {
        let Some(path) = array.stored_path().map(|path| folder.file(&path)) else { continue };
        let bytes = array.bytes().map_err(|cause| Error::reading(&array.file, cause))?;
        match std::fs::read(&path) {
            Ok(found) if found == bytes => {}
            Ok(_) => refuse!("{} is in the way; move it, or choose another `out`", path.display()),
            Err(_) => missing.push((path, bytes)),
        }
    }
    missing.iter().try_for_each(|(path, bytes)| write_atomically(path, bytes))
}

fn has_config(folder: &Folder, config: &Config) -> bool {
    Config::load(folder.file(Folder::CONFIG), &[]).is_ok_and(|stored| stored == *config)
}

/// Writes the resolved config into the folder, unless the user's own file there has the same settings. That file keeps its comments.
fn write_config(folder: &Folder, simulation: &Simulation) -> Result<()> {
    if !folder.owns(Folder::CONFIG) && has_config(folder, &simulation.config) {
        return Ok(());
    }
    folder.write_text(
        Folder::CONFIG,
        &simulation.progress.resolved(&simulation.config.relative_to(&folder.path)),
    )
}
