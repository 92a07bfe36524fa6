//! Gives a run that has ended its error bar, from a twin in a subfolder. The twin stops and resumes as any run does.

use std::time::Instant;

use super::{Report, RunOptions, own_run};
use crate::accuracy::{Goal, twin_of};
use crate::output::{Folder, Table};
use crate::{Accuracy, Config, Hardware, Result, Status, Summary};

/// Runs the twin of the run in a `folder`, and puts the error bar into that run's `summary`. If the twin is stopped, the summary says that
/// the run is. If the twin fails, the run's result stands, with a warning.
pub(super) fn add_error_bar(
    summary: &mut Summary,
    (config, goal): (&Config, &Goal),
    folder: &Folder,
    hardware: &Hardware,
    options: &RunOptions,
    began: Instant,
) {
    let mut compare = || -> Result<()> {
        let table = Table::read(&folder.file(Folder::DIAGNOSTICS))?;
        let twin = twin_of(config, &table, &summary.findings);
        options.report(Report::Phase(&format!("the twin, for the error bar: {}", twin.outline())));
        let of_twin = Folder::lock(&folder.twin().path)?;
        if !of_twin.owns(Folder::TWIN_MARK) {
            of_twin.write_text(Folder::TWIN_MARK, "")?;
        }
        let outcome = own_run(&twin, &of_twin, hardware, options, began);
        summary.status = outcome.as_ref().map_or(Status::Done, |twin| twin.status);
        if summary.status == Status::Done {
            // The rows of a twin that has failed still show how far the run holds.
            let rows = Table::read(&of_twin.file(Folder::DIAGNOSTICS)).unwrap_or_default();
            let twin_seconds = outcome.as_ref().map_or(0.0, |twin| twin.step_seconds);
            summary.accuracy = Some(Accuracy { twin_seconds, ..goal.error_bar(&table, &rows) });
        }
        outcome.map(drop)
    };
    if let Err(error) = compare() {
        let warning = format!("the error is unknown, because the coarser twin has failed: {error}");
        options.report(Report::Warning(&warning));
        summary.warnings.push(warning);
    }
}
