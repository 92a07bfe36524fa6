//! Continues a run from its checkpoint.

use std::path::Path;
use std::time::Instant;

use pollster::FutureExt;

use super::{FolderWriters, Job, Report, RunOptions, has_config, search, write_config};
use crate::checks::Finding;
use crate::error::refuse;
use crate::number::short;
use crate::output::checkpoint::{self, Checkpoint};
use crate::output::{Extent, FieldsLayout, Folder};
use crate::run::AllocatedDevice;
use crate::{Backend, Config, Error, Hardware, HardwareOptions, Result, Simulation, Summary};

/// Does what `vlamp resume` does: continues the run in a folder from its checkpoint.
///
/// `overrides`, or edits of the folder's `config.json`, may change `time`, `output` and the solver's settings. Any option that `hardware`
/// leaves unset is taken from the checkpoint.
pub fn resume(
    out: impl AsRef<Path>,
    overrides: &[&str],
    hardware: &HardwareOptions,
    options: &RunOptions,
) -> Result<Summary> {
    let began = Instant::now();
    let out = out.as_ref();
    if !Folder::unlocked(out).holds_run() {
        refuse!("{} holds no run; give the folder that `vlamp run` wrote", out.display());
    }
    let folder = Folder::lock(out)?;
    if let Some(summary) = search::resume(&folder, overrides, hardware, options, began)? {
        return Ok(summary);
    }
    let (checkpoint, notice) = Checkpoint::find(&folder)?;
    let config = new_config(&folder, &checkpoint.config, overrides)?;
    if let Some(t) = checkpoint.header.body.as_ref().map(|body| body.progress.clock.time())
        && config.time.end <= t
        && config.time.end != checkpoint.config.time.end
    {
        refuse!("time.end: the run has already reached t = {}; give a later time", short(t));
    }
    check_folder(&folder, &config, options)?;
    let hardware = reopen(&checkpoint, hardware)?;
    hardware.slow_start().into_iter().for_each(|text| options.report(Report::Notice(text)));
    search::close(&folder)?;
    let choice = Summary::read(&folder).ok().and_then(|summary| summary.choice);
    go_on(folder, (checkpoint, notice), &config, &hardware, &RunOptions { choice, ..options.clone() }, began)
}

/// Conducts the run of a locked folder from a checkpoint on, under a `config` that may differ from the checkpoint's in what a resume may change.
pub(super) fn go_on(
    folder: Folder,
    (checkpoint, notice): (Checkpoint, Option<String>),
    config: &Config,
    hardware: &Hardware,
    options: &RunOptions,
    began: Instant,
) -> Result<Summary> {
    let mut notices = Vec::from_iter(notice);
    let (mut simulation, rows, told) = match &checkpoint.header.body {
        None => (Simulation::launch(config, hardware, options.communicator.as_ref())?, None, Vec::new()),
        Some(body) => {
            let t = body.progress.clock.time();
            let is_table_whole = |path: &Path| body.rows.matches(path, &[]);
            let are_fields_whole = |path: &Path| {
                folder.owns(Folder::FIELDS) && FieldsLayout::new(config).continues(path, body.field_rows)
            };
            let rows = [
                kept(&folder.file(Folder::DIAGNOSTICS), body.rows, &is_table_whole, t, &mut notices)?,
                kept(&folder.file(Folder::FIELDS), body.field_rows, &are_fields_whole, t, &mut notices)?,
            ];
            let device =
                AllocatedDevice::tested(config, hardware, options.communicator.as_ref()).block_on()?;
            let told = body.progress.watch.findings.iter().cloned().collect();
            (device.resume(config, checkpoint.state(body)?)?, Some(rows), told)
        }
    };
    folder.check_names(&[Folder::DIAGNOSTICS], "")?;
    notices.into_iter().for_each(|notice| simulation.note(Finding::notice(notice)));
    checkpoint.promote(&folder)?;
    // The resumed run's config, with any overrides, must be on the disk before anything is computed with it.
    write_config(&folder, &simulation)?;
    if *config != checkpoint.config {
        checkpoint::write(&folder, &mut simulation, rows)?;
    }
    folder.remove_snapshots_after(simulation.steps())?;
    if !simulation.is_finished() {
        folder.remove_figures()?;
    }

    let saved = rows.map(|_| simulation.steps());
    let writers = FolderWriters::open(folder, config, rows.unwrap_or_default())?;
    Job { simulation, writers, options, began, saved, told }.conduct()
}

/// How much to keep of `diagnostics.csv` or `fields.nc` on resuming. `extent` is the file's length and checksum at the checkpoint of time `t`.
fn kept(
    path: &Path,
    extent: Extent,
    is_whole: &dyn Fn(&Path) -> bool,
    t: f64,
    notices: &mut Vec<String>,
) -> Result<Extent> {
    if extent.bytes > 0 && !path.exists() {
        notices.push(format!("{} is missing, so its rows start anew after t = {}", path.display(), short(t)));
        return Ok(Extent::default());
    } else if extent.bytes > 0 && !is_whole(path) {
        refuse!(
            "{} has changed since the checkpoint, or would change its shape; restore it, or move it away to go on in a new one",
            path.display()
        );
    }
    Ok(extent)
}

/// The config to resume with: the folder's `config.json`, which is never older than the checkpoint's config, with the `overrides`.
fn new_config(folder: &Folder, before: &Config, overrides: &[&str]) -> Result<Config> {
    let path = folder.file(Folder::CONFIG);
    let read = |overrides: &[&str]| match path.exists() {
        true => Config::load(&path, overrides),
        false => Config::from_json(&before.to_json(), overrides),
    };
    let advice = "undo the edit or move the file away to go on as before";
    let stored = read(&[]).map_err(|error| Error::Input(format!("{error}; {advice}")))?;
    if let Some(obstacle) = before.obstacle_to_resuming(&stored, &folder.path) {
        refuse!("{}: {obstacle}; {advice}, or start a new run", path.display());
    }
    let config = read(overrides)?;
    match before.obstacle_to_resuming(&config, &folder.path) {
        Some(obstacle) => refuse!("`overrides`: {obstacle}; start a new run, with `from` to keep the state"),
        None => Ok(config),
    }
}

/// Refuses a folder in which a resume would replace a user's file. A foreign file with the latest checkpoint's name is set aside instead.
fn check_folder(folder: &Folder, config: &Config, options: &RunOptions) -> Result<()> {
    if !has_config(folder, config) {
        folder.check_names(&[Folder::CONFIG], ", or make the change in it")?;
    }
    folder.check_names(&[Folder::SUMMARY, Folder::CHECKPOINTS[1]], "")?;
    folder.check_outputs(config, options.plots(config), "")
}

/// Opens the device that wrote the checkpoint, except where the `wanted` options say otherwise.
fn reopen(checkpoint: &Checkpoint, wanted: &HardwareOptions) -> Result<Hardware> {
    let before = &checkpoint.header;
    let mut options = wanted.clone();
    options.tile = options.tile.or(before.tile);
    options.threads = options.threads.or(before.threads);
    if options.is_automatic() {
        options.backend = before.backend;
    }
    // The GPU that wrote the checkpoint may be missing on another machine, and then that machine's best GPU is used.
    let same_adapter = HardwareOptions { adapter: Some(before.adapter.clone()), ..options.clone() };
    let as_before = (options.backend == Backend::Gpu && options.adapter.is_none())
        .then(|| Hardware::open(&same_adapter).ok());
    let mut hardware = as_before.flatten().map_or_else(|| Hardware::open(&options), Ok)?;
    if options.precision.is_none() {
        hardware = hardware.with_precision(before.precision).unwrap_or(hardware);
    }
    hardware.autotuner = None;
    if (hardware.backend(), hardware.precision) == (before.backend, before.precision) {
        hardware.reason.clone_from(&before.reason);
    } else {
        let now = format!("{} on {}", hardware.precision, hardware.name());
        let before = format!("{} on {}", before.precision, before.adapter);
        hardware.notices.push(format!("the run was in {before}, and goes on in {now}"));
    }
    Ok(hardware)
}
