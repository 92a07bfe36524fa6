//! A run with its folder: start or resume, step, write, stop.

mod conduct;
mod inherit;
mod options;
mod resume;
mod search;
mod surroundings;
mod twin;
mod writers;

use std::path::Path;
use std::time::Instant;

use conduct::Job;
pub use inherit::inherit;
pub use options::{Report, RunOptions};
pub use resume::resume;
use writers::FolderWriters;

use crate::error::refuse;
use crate::output::checkpoint::{self, Checkpoint};
use crate::output::{Folder, plot, write_atomically};
use crate::{Config, Error, Hardware, Result, Simulation, Summary};

/// Does what `vlamp run` does: runs a config to its end, and writes the folder `out`.
///
/// What the config leaves out of its grid is chosen first. If the choice cannot meet `method.accuracy`, the folder keeps the best run, and
/// the error says why.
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
    let claim_the_folder = || {
        let folder = early.map_or_else(|| Folder::lock(out), Ok)?;
        check_folder(&folder, config, options)?;
        store_arrays(&folder, config)?;
        folder.remove_if_owned(Folder::TWIN_MARK)?;
        folder.remove_if_owned(Folder::SEARCH).map(|()| folder)
    };
    if !config.is_complete() {
        let search = search::prepare(config, hardware, options)?;
        let folder = claim_the_folder()?;
        folder.clear_all()?;
        return search::conduct(search, config, &folder, hardware, options, began);
    }
    let simulation = launch(config, hardware, options)?;
    start(simulation, claim_the_folder()?, options, began)
}

fn launch(config: &Config, hardware: &Hardware, options: &RunOptions) -> Result<Simulation> {
    let hardware = hardware.choose(config, &|text| options.report(Report::Notice(text)));
    Simulation::launch(config, &hardware, options.communicator.as_ref())
}

/// Conducts a new simulation in a locked folder, in place of any run that is there. The wall limit counts from when the job `began`.
fn start(
    mut simulation: Simulation,
    folder: Folder,
    options: &RunOptions,
    began: Instant,
) -> Result<Summary> {
    folder.clear()?;
    let writers = FolderWriters::open(folder, &simulation.config, Default::default())?;
    write_config(&writers.folder, &simulation)?;
    if simulation.config.output.checkpoints {
        checkpoint::write(&writers.folder, &mut simulation, None)?;
    }
    Job { simulation, writers, options, began, saved: None, told: Vec::new() }.conduct()
}

/// Takes a run whose `config` vlamp has made, such as a twin, to its end in a locked folder. It goes on from the folder's checkpoint if that is
/// of the same problem on the same grid, and otherwise starts anew.
fn own_run(
    config: &Config,
    folder: &Folder,
    hardware: &Hardware,
    options: &RunOptions,
    began: Instant,
) -> Result<Summary> {
    let options = &options.for_own_run(config);
    let leads_to_it = |checkpoint: &Checkpoint| {
        checkpoint.config.obstacle_to_resuming(config, &folder.path).is_none()
            && (config.role.is_twin || checkpoint.config.time == config.time)
            && checkpoint
                .header
                .body
                .as_ref()
                .is_none_or(|body| body.progress.clock.time() <= config.time.end)
    };
    if let Some((checkpoint, _)) =
        Checkpoint::find(folder).ok().filter(|(checkpoint, _)| leads_to_it(checkpoint))
    {
        let hardware = hardware.choose(config, &|_| {});
        match resume::go_on(folder.clone(), (checkpoint, None), config, &hardware, options, began) {
            // The stored run is refused, as when its files have been edited. It can be made again.
            Err(Error::Input(_)) => {}
            outcome => return outcome,
        }
    }
    let simulation = launch(config, hardware, options)?;
    store_arrays(folder, config)?;
    start(simulation, folder.clone(), options, began)
}

/// Draws the figures and the report of a run that has ended.
fn draw(folder: &Folder) -> Result<()> {
    let drawn = plot::draw(plot::Format::Png, folder, None);
    drawn
        .map(drop)
        .map_err(|error| Error::Failed(format!("the run is complete, but its plots are not: {error}")))
}

/// Refuses a folder in which a new run would replace a user's file, or an earlier run without `force`.
pub(crate) fn check_folder(folder: &Folder, config: &Config, options: &RunOptions) -> Result<()> {
    const ELSEWHERE: &str = ", or choose another `out`";
    let holds_run = folder.holds_run();
    if holds_run && !options.force {
        let cure = match folder.can_be_resumed() {
            true => "; continue it with `vlamp resume`, replace it with `force`",
            false => ", with no checkpoint to go on from; replace it with `force`",
        };
        refuse!("{} already holds a run{cure}{ELSEWHERE}", folder.path.display());
    }
    if !config.is_complete() {
        // A search writes the config that it has chosen, so it cannot leave the user's own in its place.
        folder.check_names(&[Folder::CONFIG, Folder::SEARCH], ELSEWHERE)?;
    } else if !(holds_run && has_config(folder, config)) {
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
