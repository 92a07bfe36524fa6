//! `vlamp scan`: runs this process's share of a parameter scan, and prints the table of results.

use std::cell::Cell;

use super::arguments::{ScanArguments, words};
use super::console::{Console, notify, print, table, warn};
use crate::output::Folder;
use crate::study::scan::{News, Point, Scan};
use crate::study::shard::Shard;
use crate::{Hardware, Result, Status};

pub(super) fn scan(arguments: &ScanArguments) -> Result<u8> {
    let conduct = &arguments.conduct;
    let fit = arguments.fit.request();
    let out = arguments.target.folder(&arguments.config, "_scan");
    let force = arguments.target.force;
    let hardware = Hardware::open(&conduct.device.options())?;
    let scan = Scan::of_settings(&arguments.config, &words(&arguments.set), &out, hardware)?;
    let runs = scan.points.len();
    let shard = arguments.shard.as_deref().map_or(Ok(Shard::WHOLE), |text| Shard::parse(text, &out))?;
    let mine: Vec<&Point> = scan.points.iter().skip(shard.index).step_by(shard.count).collect();
    let console = Console::new(conduct, force)?;
    if arguments.shard.is_some() {
        console.begin(&format!("shard {}/{}: {} of {runs} runs", shard.index, shard.count, mine.len()));
    }
    let has_failures = Cell::new(false);
    let tell = |news: News| match news {
        News::Begins(index) => console.begin(&format!("[{}/{}] {}", index + 1, mine.len(), mine[index].name)),
        News::WasFinished => console.begin("  finished before"),
        News::Ended => console.clear(),
        News::Failed(index, error) => {
            has_failures.set(true);
            notify(format!("error: {}: {error}", mine[index].name));
        }
    };
    let status = scan.conduct(&mine, fit, &console.options, &tell)?;
    console.clear();
    let rows = scan.tabulate(fit)?;
    // Count the runs whose fitted growth rate is not reliable. With a fit, the table's last columns are `reliable`, `warnings` and `folder`.
    let doubted = rows.iter().filter(|row| row[row.len() - 3] == "false").count();
    if !conduct.quiet {
        print(format!("{}\n{}", table(&shortened(rows)), out.join(Folder::SCAN).display()))?;
    }
    if doubted > 0 {
        warn(format!(
            "poor fit in {doubted} of {runs} runs; the column warnings of {} says why",
            Folder::SCAN
        ));
    }
    if status != Status::Done {
        notify(format!(
            "stopped {}, and the scan is not complete: {} of {} runs are finished; give the same command {} to go on",
            if status == Status::TimeLimit { "at the wall limit" } else { "by a signal" },
            mine.iter().filter(|point| scan.is_done(point)).count(),
            mine.len(),
            if force { "without `force`" } else { "again" }
        ));
    }
    Ok(if status == Status::Interrupted { console.status_after_signal() } else { has_failures.get().into() })
}

/// The rows of `scan.csv` as the terminal shows them: without the folders, with fewer digits, and with only a count of the warnings.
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
