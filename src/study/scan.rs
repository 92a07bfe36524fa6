//! A grid of runs over config values, each in a folder of its own, and one table of results.

use std::path::{Path, PathBuf};

use crate::config::split_list;
use crate::error::refuse;
use crate::output::{Fit, Folder, Table, Window, write_atomically};
use crate::{Config, Error, Hardware, Result, RunOptions, Status, Summary};

const MAX_RUNS: usize = 100_000;

pub(crate) struct Point {
    /// The name of its folder.
    pub name: String,
    pub config: Config,
    /// The value of each path that varies.
    values: Vec<String>,
}

impl Point {
    fn is_done(&self, summary: &Summary) -> bool {
        summary.status == Status::Done && summary.time == self.config.time.end
    }
}

pub(crate) struct Scan {
    pub points: Vec<Point>,
    paths: Vec<String>,
    out: PathBuf,
}

impl Scan {
    pub const TABLE: &str = "scan.csv";

    /// Each setting is `PATH=A,B,...`. Every config of the grid is read before any is run.
    pub fn new(config: &Path, settings: &[&str], out: &Path) -> Result<Self> {
        let mut axes = Vec::new();
        for setting in settings {
            let Some((path, list)) = setting.split_once('=') else {
                refuse!("--set {setting}: expected PATH=A,B,..., as in --set constants.k=0.3,0.4");
            };
            let values = split_list(list);
            if (1..values.len()).any(|index| values[..index].contains(&values[index])) {
                refuse!(
                    "--set {setting}: a value appears twice; commas separate values, so write 0.5, not 0,5"
                );
            }
            axes.push((path.trim(), values));
        }
        let Some(count) = axes.iter().try_fold(1_usize, |count, (_, values)| {
            count.checked_mul(values.len()).filter(|&count| count <= MAX_RUNS)
        }) else {
            refuse!("--set: a scan may have at most {MAX_RUNS} runs");
        };
        let varying = || axes.iter().enumerate().filter(|(_, (_, values))| values.len() > 1);
        let point = |mut index: usize| {
            let mut chosen = vec![""; axes.len()];
            for (value, (_, values)) in chosen.iter_mut().zip(&axes).rev() {
                (*value, index) = (values[index % values.len()], index / values.len());
            }
            let overrides: Vec<String> =
                axes.iter().zip(&chosen).map(|((path, _), value)| format!("{path}={value}")).collect();
            let config = Config::load(config, &overrides.iter().map(String::as_str).collect::<Vec<_>>())?;
            let labels: Vec<&str> = varying().map(|(axis, _)| overrides[axis].as_str()).collect();
            Ok(Point {
                name: folder_name(&labels.join(",")),
                config,
                values: varying().map(|(axis, _)| chosen[axis].into()).collect(),
            })
        };
        Ok(Self {
            points: (0..count).map(point).collect::<Result<_>>()?,
            paths: varying().map(|(_, (path, _))| (*path).into()).collect(),
            out: out.into(),
        })
    }

    fn folder(&self, point: &Point) -> Folder {
        Folder::unlocked(&self.out.join(&point.name))
    }

    /// Whether the folder's run is this point's, or the start of it.
    fn has_own_config(&self, point: &Point) -> Option<bool> {
        let stored = Config::load(self.folder(point).file(Folder::CONFIG), &[]).ok()?;
        Some(stored.time.end <= point.config.time.end && stored.same_but_for_end(&point.config))
    }

    /// Refuses a folder that holds a run of another config.
    pub fn check_folder(&self, point: &Point) -> Result<()> {
        if self.has_own_config(point) == Some(false) {
            refuse!(
                "{} holds a run with another config; replace it with --force, or choose another --out",
                self.folder(point).path.display()
            );
        }
        Ok(())
    }

    /// Runs or resumes a point. Returns `None` if it was finished before.
    pub fn run(&self, point: &Point, hardware: &Hardware, options: &RunOptions) -> Result<Option<Summary>> {
        let folder = self.folder(point);
        if !options.force && Summary::read(&folder).is_ok_and(|summary| point.is_done(&summary)) {
            return Ok(None);
        }
        if !options.force && Folder::CHECKPOINTS.iter().any(|name| folder.file(name).exists()) {
            let end = format!("time.end={}", point.config.end_json());
            return crate::resume(&folder.path, &[&end], &hardware.options, options).map(Some);
        }
        crate::run(&point.config, hardware, &folder.path, &RunOptions { force: true, ..options.clone() })
            .map(Some)
    }

    /// Rewrites the table from every folder, whichever shard filled it, and returns its rows.
    pub fn tabulate(&self, fit: Option<(usize, Window)>) -> Result<Vec<Vec<String>>> {
        let path = self.out.join(Self::TABLE);
        // Shards take turns, so the last to finish sees all results and writes last.
        let _turn = Folder::unlocked(&self.out).take_turn(".scan.lock")?;
        let results = [
            "status",
            "steps",
            "mass_drift",
            "energy_drift",
            "enstrophy_drift",
            "rate",
            "frequency",
            "scatter",
        ];
        let results = &results[..if fit.is_some() { 8 } else { 5 }];
        let header: Vec<String> = self
            .paths
            .iter()
            .map(String::as_str)
            .chain(results.iter().copied())
            .chain(["folder"])
            .map(String::from)
            .collect();
        let mut rows = vec![header];
        for point in &self.points {
            let mut cells = self.results(point, fit);
            cells.resize(results.len(), String::new());
            rows.push(
                [point.values.iter().map(|value| inert(value)).collect(), cells, vec![point.name.clone()]]
                    .concat(),
            );
        }
        let mut writer = csv::Writer::from_writer(Vec::new());
        rows.iter()
            .try_for_each(|row| writer.write_record(row))
            .map_err(|cause| Error::writing(&path, cause))?;
        write_atomically(&path, &writer.into_inner().map_err(|cause| Error::writing(&path, cause))?)
            .map(|()| rows)
    }

    fn results(&self, point: &Point, fit: Option<(usize, Window)>) -> Vec<String> {
        let folder = self.folder(point);
        let Some(summary) = Summary::read(&folder).ok().filter(|_| self.has_own_config(point) == Some(true))
        else {
            return vec!["pending".into()];
        };
        if summary.status == Status::Done && !point.is_done(&summary) {
            return vec!["pending".into()];
        }
        let mut numbers = vec![summary.mass_drift, summary.energy_drift, summary.enstrophy_drift];
        let mut status = summary.status.name();
        if let Some((mode, window)) = fit.filter(|_| summary.status == Status::Done) {
            match Table::read(&folder.file(Folder::DIAGNOSTICS))
                .and_then(|table| Fit::new(&table, mode, window))
            {
                Ok(fit) => numbers.extend([fit.rate, fit.frequency, fit.scatter]),
                Err(_) => status = "no_fit",
            }
        }
        [status.into(), summary.steps.to_string()]
            .into_iter()
            .chain(numbers.iter().map(|number| format!("{number:?}")))
            .collect()
    }
}

/// A name that is safe on every file system. If it had to change, a checksum keeps it unique.
fn folder_name(label: &str) -> String {
    let safe = |c: char| if c.is_ascii_alphanumeric() || ".,=+-_".contains(c) { c } else { '_' };
    match label.chars().take(100).map(safe).collect::<String>() {
        name if name.is_empty() => "run".into(),
        name if name == label && !name.ends_with('.') => name,
        name => format!("{name}_{:08x}", crc32fast::hash(label.as_bytes())),
    }
}

/// Keeps a spreadsheet from taking text for a formula.
fn inert(value: &str) -> String {
    if value.starts_with(['=', '+', '-', '@']) && value.parse::<f64>().is_err() {
        format!("'{value}")
    } else {
        value.into()
    }
}
