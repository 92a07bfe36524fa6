//! A search for a grid, in a folder. Its trials run in memory, and each run that it proposes is the folder's own run until the next.

use std::cell::RefCell;
use std::time::Instant;

use pollster::FutureExt;

use super::{Report, RunOptions, draw, own_run};
use crate::accuracy::{Chosen, Goal, Host, Outcome, Search};
use crate::config::Output;
use crate::distributed::Communicator;
use crate::error::refuse;
use crate::output::checkpoint::Checkpoint;
use crate::output::{Folder, StoredSearch};
use crate::{Config, Error, Hardware, HardwareOptions, Result, Status, Summary};

/// Checks a config that leaves keys out against the hardware, before anything is written.
pub(super) fn prepare(config: &Config, hardware: &Hardware, options: &RunOptions) -> Result<Search> {
    let search = Search::new(config, hardware.precision)?;
    let mut first = search.first_config();
    // With a cell for each rank, a method that the ranks cannot share is refused now, and not when the grid has grown.
    first.x.cells = first.x.cells.max(options.communicator.as_ref().map_or(1, Communicator::size));
    options.hosting(hardware, Instant::now(), |host| host.check_memory(&first))?;
    Ok(search)
}

/// Carries the `search` for a `config` to its end, and leaves the chosen run in the locked `folder`.
pub(super) fn conduct(
    mut search: Search,
    config: &Config,
    folder: &Folder,
    hardware: &Hardware,
    options: &RunOptions,
    began: Instant,
) -> Result<Summary> {
    let records = search.records.clone();
    let stored = StoredSearch {
        config: config.clone(),
        hardware: hardware.options.clone(),
        records,
        is_closed: false,
    };
    let mut log = stored.write(folder)?;
    if !folder.owns(Folder::DIAGNOSTICS) {
        folder.write_text(Folder::CONFIG, &config.to_json_within(&folder.path))?;
    }
    options.report(Report::Notice(&search.plan()));
    let note = |status: Status| {
        let summary = Summary::while_choosing(hardware, status);
        summary.write(folder).map(|()| summary)
    };
    note(Status::Running)?;
    // The latest proposed run that has ended, with its outcome. The folder holds that run.
    let latest = RefCell::new(None);
    let prove = async |config: &Config, _: &Goal| {
        let outcome = own_run(&with_error_bar(config), folder, hardware, options, began);
        let proof = match &outcome {
            Ok(Summary { accuracy: Some(accuracy), step_seconds, findings, .. }) => {
                Outcome::proved(accuracy.clone(), *step_seconds, findings)
            }
            Ok(_) => return Err(Error::Failed("the proposed run has no error bar".into())),
            Err(error) => Outcome::Failed(error.to_string()),
        };
        latest.replace(outcome.ok().map(|summary| (config.clone(), summary)));
        note(Status::Running).map(|_| proof)
    };
    let Chosen { config, choice, shortfall, .. } = loop {
        let task = match search.next() {
            Ok(chosen) => break chosen,
            Err(task) => task,
        };
        match options
            .hosting(hardware, began, |host| search.carry_out(task, host, &prove).block_on().cloned())
        {
            Ok(record) => log.append(&record)?,
            Err(error) => return options.reason_to_stop(began).map_or(Err(error), note),
        }
    };

    let mut summary = match latest.take() {
        Some((proposed, summary)) if proposed == config => summary,
        _ => own_run(&with_error_bar(&config), folder, hardware, options, began).or_else(|error| {
            // A run that has failed has left its own summary, but one that was refused has not.
            let left = Summary::read(folder)?;
            Summary { status: Status::Failed, error: Some(error.to_string()), ..left }.write(folder)?;
            tell_warnings(folder, options);
            Err(error)
        })?,
    };
    if summary.status != Status::Done {
        return note(summary.status);
    }
    summary.take_choice(choice);
    if shortfall.is_some() {
        (summary.status, summary.error) = (Status::Failed, shortfall.clone());
    }
    summary.write(folder)?;
    tell_warnings(folder, options);
    if shortfall.is_none() {
        log.close()?;
    }
    if options.plots(&config) {
        draw(folder)?;
    }
    shortfall.map_or(Ok(summary), |text| Err(Error::Failed(text)))
}

/// A proposed run always has its twin, since that is what confirms the choice.
fn with_error_bar(config: &Config) -> Config {
    let mut config = config.clone();
    config.output.error_bar = true;
    config
}

fn tell_warnings(folder: &Folder, options: &RunOptions) {
    let warnings = Summary::read(folder).map(|summary| summary.warnings).unwrap_or_default();
    warnings.iter().for_each(|text| options.report(Report::Warning(text)));
}

/// Goes on with the search of a locked folder, if that has not met its accuracy. Returns `None` if the folder's run is to go on by itself.
///
/// A search goes on with the same problem, and may only get another `method.max_work`, or other settings of its figures and checkpoints.
/// Any other change, once the search has ended, is one of the run that it has kept.
pub(super) fn resume(
    folder: &Folder,
    overrides: &[&str],
    wanted: &HardwareOptions,
    options: &RunOptions,
    began: Instant,
) -> Result<Option<Summary>> {
    let Some(stored) = StoredSearch::read(folder)?.filter(|stored| !stored.is_closed) else {
        return Ok(None);
    };
    let path = folder.file(Folder::CONFIG);
    let in_the_folder = path.exists().then(|| Config::load(&path, &[])).transpose()?;
    let request = in_the_folder.as_ref().filter(|config| !config.is_complete()).unwrap_or(&stored.config);
    let request = Config::from_json(&request.to_json(), overrides)?;
    let problem = |config: &Config| {
        let mut config = config.clone();
        config.aim.max_work = None;
        config.output = Output { plots: true, checkpoints: true, checkpoint_seconds: 1.0, ..config.output };
        config.to_json()
    };
    let is_edited = in_the_folder
        .zip(Checkpoint::find(folder).ok())
        .is_some_and(|(config, (checkpoint, _))| config != checkpoint.config);
    if is_edited || problem(&request) != problem(&stored.config) {
        if Summary::read(folder).is_ok_and(|summary| !summary.is_choosing && summary.status == Status::Failed)
        {
            return Ok(None);
        }
        refuse!(
            "{} is still choosing its grid, and until then only method.max_work may change; resume it as it was, or start anew with `force`",
            folder.path.display()
        );
    }
    let before = &stored.hardware;
    let of_device = if wanted.is_automatic() { before } else { wanted };
    let hardware = Hardware::open(&HardwareOptions {
        precision: wanted.precision.or(before.precision),
        threads: wanted.threads.or(before.threads),
        ..of_device.clone()
    })?;
    folder.check_outputs(&request, options.plots(&request), "")?;
    let mut search = prepare(&request, &hardware, options)?;
    // A lack of memory or a full disk may since have been cured, so a run that did not end is made again.
    search.records.extend(
        stored
            .records
            .into_iter()
            .filter(|record| !matches!(record.outcome, Outcome::TooLarge(_) | Outcome::Failed(_))),
    );
    conduct(search, &request, folder, &hardware, options, began).map(Some)
}

/// Ends any search of a locked folder for good, since the run that it has kept goes on by itself.
pub(super) fn close(folder: &Folder) -> Result<()> {
    let open = StoredSearch::read(folder)?.filter(|stored| !stored.is_closed);
    open.map_or(Ok(()), |stored| stored.write(folder)?.close())
}
