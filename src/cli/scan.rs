//! `vlamp scan`.

use std::time::Instant;

use super::arguments::{ScanArguments, words};
use super::console::{Console, notify, print, table, warn};
use crate::error::refuse;
use crate::number::short;
use crate::output::Folder;
use crate::study::scan::{Point, Scan};
use crate::study::shard::Shard;
use crate::{Hardware, Result, RunOptions, Status};

pub(super) fn scan(arguments: &ScanArguments) -> Result<u8> {
    let (began, conduct, fit) = (Instant::now(), &arguments.conduct, arguments.fit.request());
    let (out, force) = (arguments.target.folder(&arguments.config, "_scan"), arguments.target.force);
    let scan = Scan::new(
        &arguments.config,
        &words(&arguments.set),
        &out,
        Hardware::open(&conduct.device.options())?,
    )?;
    let shard = arguments.shard.as_deref().map_or(Ok(Shard::WHOLE), |text| Shard::parse(text, &out))?;
    let mine: Vec<&Point> =
        (0..).zip(&scan.points).filter(|(index, _)| shard.holds(*index)).map(|(_, point)| point).collect();
    let console = Console::new(conduct, force)?;
    if arguments.shard.is_some() {
        console.begin(&format!(
            "shard {}/{}: {} of {} runs",
            shard.index,
            shard.count,
            mine.len(),
            scan.points.len()
        ));
    }
    for point in &mine {
        scan.check(point, &console.options)?;
        fit.iter().try_for_each(|request| request.check(&point.config))?;
        if fit.is_some_and(|request| request.window.from >= point.config.time.end) {
            refuse!(
                "`fit`: the window starts after {} ends, at t = {}",
                point.name,
                short(point.config.time.end)
            );
        }
    }
    mine.iter().filter(|_| force).try_for_each(|point| scan.clear(point))?;
    let (mut failed, mut stopped) = (false, None);
    for (count, point) in (1..).zip(&mine) {
        console.begin(&format!("[{count}/{}] {}", mine.len(), point.name));
        if scan.is_done(point) {
            console.begin("  finished before");
            continue;
        }
        let wall_limit = conduct.wall_limit.map(|limit| limit.saturating_sub(began.elapsed()));
        let outcome = scan.run(point, &RunOptions { wall_limit, ..console.options.clone() });
        console.clear();
        match outcome.map(|summary| summary.status) {
            Ok(Status::Done) => {}
            Ok(status) => {
                stopped = Some(status);
                break;
            }
            Err(error) => {
                notify(format!("error: {}: {error}", point.name));
                failed = true;
            }
        }
    }
    console.clear();
    let rows = scan.tabulate(fit)?;
    let doubted = rows.iter().filter(|row| row[row.len() - 3] == "false").count();
    if !conduct.quiet {
        print(format!("{}\n{}", table(&shortened(rows)), out.join(Folder::SCAN).display()))?;
    }
    if doubted > 0 {
        warn(format!(
            "poor fit in {doubted} of {} runs; the column warnings of {} says why",
            scan.points.len(),
            Folder::SCAN
        ));
    }
    if let Some(status) = stopped {
        notify(format!(
            "stopped {}, and the scan is not complete: {} of {} runs are finished; give the same command {} to go on",
            if status == Status::TimeLimit { "at the wall limit" } else { "by a signal" },
            mine.iter().filter(|point| scan.is_done(point)).count(),
            mine.len(),
            if force { "without `force`" } else { "again" }
        ));
    }
    Ok(if stopped == Some(Status::Interrupted) { console.signals.exit_status() } else { failed.into() })
}

/// The table without its folders, with fewer digits, and with a count for the warnings.
fn shortened(mut rows: Vec<Vec<String>>) -> Vec<Vec<String>> {
    for (index, row) in rows.iter_mut().enumerate() {
        row.pop();
        if let Some(warnings) = row.last_mut().filter(|cell| index > 0 && !cell.is_empty()) {
            *warnings = warnings.split(Scan::BETWEEN_WARNINGS).count().to_string();
        }
        for cell in row.iter_mut().filter(|cell| cell.len() > 12) {
            *cell = cell.parse().map_or_else(|_| cell.clone(), |number: f64| format!("{number:.5e}"));
        }
    }
    rows
}
