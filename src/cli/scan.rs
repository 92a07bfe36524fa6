//! `vlamp scan`.

use std::time::Instant;

use super::arguments::{ScanArguments, words};
use super::console::{Console, notify, print, table};
use crate::error::refuse;
use crate::gpu::Adapter;
use crate::run::Outline;
use crate::study::scan::{Point, Scan};
use crate::study::shard::Shard;
use crate::{Backend, Error, Hardware, HardwareOptions, Result, RunOptions, Status};

/// Ranks on one machine take its best kind of GPU in turn.
fn open(mut options: HardwareOptions, sharded: bool) -> Result<Hardware> {
    if let Some(rank) = Shard::local_rank()
        .filter(|_| sharded && options.backend != Backend::Cpu && options.adapter.is_none())
    {
        let all = Adapter::all();
        let peers: Vec<&Adapter> = all
            .iter()
            .filter(|adapter| {
                !adapter.is_software() && (adapter.kind, &adapter.api) == (all[0].kind, &all[0].api)
            })
            .collect();
        options.adapter = (peers.len() > 1).then(|| peers[rank % peers.len()].index.to_string());
    }
    Hardware::open(&options)
}

pub(super) fn scan(arguments: &ScanArguments) -> Result<u8> {
    let (began, conduct, fit) = (Instant::now(), &arguments.conduct, arguments.fit.request());
    let shard = arguments.shard.as_deref().map_or(Ok(Shard::WHOLE), Shard::parse)?;
    let out = arguments.target.folder(&arguments.config, "_scan");
    let scan = Scan::new(&arguments.config, &words(&arguments.set), &out)?;
    let hardware = open(conduct.device.options(), shard != Shard::WHOLE)?;
    let mine: Vec<&Point> = scan
        .points
        .iter()
        .enumerate()
        .filter(|(index, _)| shard.holds(*index))
        .map(|(_, point)| point)
        .collect();
    for point in &mine {
        Outline::check(&point.config, &hardware)
            .map_err(|error| Error::Input(format!("{}: {error}", point.name)))?;
        if fit.is_some_and(|(_, window)| window.from >= point.config.time.end) {
            refuse!("--fit: the window starts after {} ends, at t = {}", point.name, point.config.time.end);
        }
        if !arguments.target.force {
            scan.check_folder(point)?;
        }
    }
    let (console, mut status) = (Console::new(conduct, arguments.target.force)?, 0);
    for (count, point) in (1..).zip(&mine) {
        console.begin(&format!("[{count}/{}] {}", mine.len(), point.name));
        let wall_limit = conduct.wall_limit.map(|limit| limit.saturating_sub(began.elapsed()));
        let outcome = scan.run(point, &hardware, &RunOptions { wall_limit, ..console.options.clone() });
        console.clear();
        match outcome.map(|summary| summary.map(|summary| summary.status)) {
            Ok(None) => console.begin("  finished before"),
            Ok(Some(Status::Done)) => {}
            Ok(Some(stopped)) => {
                notify("stopped; give the same command again to go on");
                status = if stopped == Status::Interrupted { console.interrupted_status() } else { status };
                break;
            }
            Err(error) => {
                notify(format!("error: {}: {error}", point.name));
                status = 1;
            }
        }
    }
    console.clear();
    let rows = scan.tabulate(fit)?;
    if !conduct.quiet {
        print(format!("{}\n{}", table(&shortened(rows)), out.join(Scan::TABLE).display()))?;
    }
    Ok(status)
}

/// The table without its folders, and with fewer digits.
fn shortened(mut rows: Vec<Vec<String>>) -> Vec<Vec<String>> {
    for row in &mut rows {
        row.pop();
        for cell in row.iter_mut().filter(|cell| cell.len() > 12) {
            *cell = cell.parse().map_or_else(|_| cell.clone(), |number: f64| format!("{number:.5e}"));
        }
    }
    rows
}
