//! A grid of runs over config values, each in a folder of its own, and one table of results.

use std::path::{Path, PathBuf};
use std::time::Instant;

use super::values::{self, MAX_RUNS};
use crate::accuracy::Search;
use crate::error::refuse;
use crate::forecast::Start;
use crate::number::short;
use crate::output::{Fit, FitRequest, Folder, StoredSearch, write_atomically};
use crate::{Config, Error, Hardware, Precision, Result, RunOptions, Status, Summary, job};

/// One run of a scan.
pub(crate) struct Point {
    /// The name of the run's folder, within the scan's folder.
    pub name: String,
    pub config: Config,
    /// The run's value of each config key that the scan varies.
    values: Vec<String>,
}

/// An event in the progress of a scan. An index says which run it concerns, among those that were given to [`Scan::conduct`].
pub(crate) enum News<'a> {
    Begins(usize),
    WasFinished,
    Ended,
    Failed(usize, &'a Error),
}

pub(crate) struct Scan {
    pub points: Vec<Point>,
    paths: Vec<String>,
    out: PathBuf,
    hardware: Hardware,
}

impl Scan {
    pub const BETWEEN_WARNINGS: &str = " | ";

    /// A scan into the folder `out`. Each of the `runs` is a config, with its values of the config keys in `paths`.
    pub fn new(paths: Vec<String>, runs: Vec<(Config, Vec<String>)>, out: &Path, hardware: Hardware) -> Self {
        let point = |(config, values): (Config, Vec<String>)| {
            let labels = paths.iter().zip(&values).map(|(path, value)| format!("{path}={value}"));
            Point { name: folder_name(&Vec::from_iter(labels).join(",")), config, values }
        };
        Self { points: runs.into_iter().map(point).collect(), paths, out: out.into(), hardware }
    }

    /// A scan over every combination of the `settings`, each `PATH=A,B,...`. All the configs are read now, before any is run.
    pub fn of_settings(config: &Path, settings: &[&str], out: &Path, hardware: Hardware) -> Result<Self> {
        let axes = values::read(settings)?;
        let Some(count) = axes.iter().try_fold(1_usize, |count, (_, values)| {
            count.checked_mul(values.len()).filter(|&count| count <= MAX_RUNS)
        }) else {
            refuse!("`overrides`: a scan may have at most {MAX_RUNS} runs");
        };
        let varying = || axes.iter().enumerate().filter(|(_, (_, values))| values.len() > 1);
        let run = |mut index: usize| {
            let mut chosen = vec![""; axes.len()];
            for (value, (_, values)) in chosen.iter_mut().zip(&axes).rev() {
                (*value, index) = (&values[index % values.len()], index / values.len());
            }
            let overrides: Vec<String> =
                axes.iter().zip(&chosen).map(|((path, _), value)| format!("{path}={value}")).collect();
            let config = Config::load(config, &overrides.iter().map(String::as_str).collect::<Vec<_>>())?;
            Ok((config, varying().map(|(axis, _)| chosen[axis].into()).collect()))
        };
        let paths = varying().map(|(_, (path, _))| (*path).into()).collect();
        Ok(Self::new(paths, (0..count).map(run).collect::<Result<_>>()?, out, hardware))
    }

    /// Checks all the `points`, which are runs of the scan, and then starts or resumes each that is not finished. The limit on wall-clock time holds
    /// for them together. Returns [`Status::Done`] even if some runs have failed, unless a signal or that limit has stopped the scan.
    pub fn conduct(
        &self,
        points: &[&Point],
        fit: Option<FitRequest>,
        options: &RunOptions,
        tell: &dyn Fn(News),
    ) -> Result<Status> {
        let began = Instant::now();
        points.iter().try_for_each(|point| self.check(point, fit, options))?;
        // With `--force`, delete the old results of all the scan's runs up front, so that an interrupted scan can be resumed without `--force`.
        let folders = points.iter().map(|point| self.folder(point));
        for folder in folders.filter(|folder| options.force && folder.holds_run()) {
            Folder::lock(&folder.path)?.clear_all()?;
        }
        for (index, point) in points.iter().enumerate() {
            tell(News::Begins(index));
            if self.is_done(point) {
                tell(News::WasFinished);
                continue;
            }
            let wall_limit = options.wall_limit.map(|limit| limit.saturating_sub(began.elapsed()));
            let summary = self.run(point, &RunOptions { wall_limit, ..options.clone() });
            tell(News::Ended);
            match summary.map(|summary| summary.status) {
                Ok(Status::Done) => {}
                Ok(status) => return Ok(status),
                Err(error) => tell(News::Failed(index, &error)),
            }
        }
        Ok(Status::Done)
    }

    fn folder(&self, point: &Point) -> Folder {
        Folder::unlocked(&self.out.join(&point.name))
    }

    /// Says in words how the run stored in the folder of a scan's `point` differs from the run that the scan asks for there. `None` if the folder has
    /// the same run, a shorter one, or none.
    fn difference(&self, point: &Point) -> Option<String> {
        let folder = self.folder(point);
        let path = folder.file(Folder::CONFIG);
        let summary = Summary::read(&folder).ok();
        let stored = Config::load(&path, &[]).ok().filter(|_| folder.holds_run())?;
        // Early releases wrote a run's config to its folder with all defaults filled in, as if the user had chosen them. So fill in the defaults of
        // the config that the scan asks for, to compare the two in that form as well.
        let resolved = || {
            Start::check(&point.config, &self.hardware).map(|start| start.progress.resolved(&point.config))
        };
        let is_same = match StoredSearch::read(&folder).ok().flatten() {
            // A grid that was chosen for one end time may not do for another.
            Some(search) => {
                search.config.to_json_within(&folder.path) == point.config.to_json_within(&folder.path)
            }
            None => {
                let is_as_resolved = || {
                    resolved()
                        .and_then(|json| Config::as_given(&json))
                        .is_ok_and(|given| stored.same_but_for_end(&given))
                };
                stored.same_but_for_end(&point.config) || point.config.is_complete() && is_as_resolved()
            }
        };
        if !is_same || stored.time.end > point.config.time.end {
            return Some("with another config".into());
        }
        let summary = summary?;
        let wanted = self.hardware.precision;
        // Under `--precision auto`, one machine may take f64 and another f32x2, and their runs belong to the same scan.
        let is_same = match self.hardware.options.precision {
            Some(_) => summary.precision == wanted,
            None => summary.precision != Precision::F32,
        };
        if !is_same {
            return Some(format!("in {}, and this scan is in {wanted}", summary.precision));
        }
        let modified = |path: &Path| path.metadata().and_then(|file| file.modified()).ok();
        let has_changed = match summary.initial_checksum {
            Some(checksum) => point.config.initial_checksum() != Some(checksum),
            None => point.config.arrays().any(|array| modified(&array.file) > modified(&path)),
        };
        has_changed.then(|| "from an initial array that has changed since".into())
    }

    /// Refuses a `point`, one run of the scan, if its config cannot run or its folder holds files that the scan may not replace.
    fn check(&self, point: &Point, fit: Option<FitRequest>, options: &RunOptions) -> Result<()> {
        let checked = match point.config.is_complete() {
            true => Start::check(&point.config, &self.hardware).map(drop),
            false => Search::new(&point.config, self.hardware.precision).map(drop),
        };
        checked.map_err(|error| Error::Input(format!("{}: {error}", point.name)))?;
        if let Some(request) = fit {
            request.check(&point.config)?;
            let end = point.config.time.end;
            if request.window.from >= end {
                refuse!("`fit`: the window starts after {} ends, at t = {}", point.name, short(end));
            }
        }
        Folder::unlocked(&self.out).check_names(&[Folder::SCAN], ", or choose another `out`")?;
        let folder = self.folder(point);
        if let Some(how) = self.difference(point).filter(|_| !options.force) {
            refuse!(
                "{} holds a run {how}; replace it with `force`, or choose another `out`",
                folder.path.display()
            );
        }
        if options.force || !folder.can_be_resumed() {
            job::check_folder(&folder, &point.config, &RunOptions { force: true, ..options.clone() })?;
        }
        Ok(())
    }

    /// Whether the folder of a `point`, one run of the scan, holds a finished run that has reached its `time.end`.
    pub fn is_done(&self, point: &Point) -> bool {
        Summary::read(&self.folder(point))
            .is_ok_and(|summary| summary.status == Status::Done && summary.time == point.config.time.end)
    }

    /// Resumes one run of the scan if its folder has a checkpoint, and otherwise starts it anew.
    fn run(&self, point: &Point, options: &RunOptions) -> Result<Summary> {
        let folder = self.folder(point);
        if folder.can_be_resumed() {
            let end = format!("time.end={}", point.config.end_json());
            return crate::resume(&folder.path, &[&end], &self.hardware.options, options);
        }
        let options = RunOptions { force: true, ..options.clone() };
        crate::run(&point.config, &self.hardware, &folder.path, &options)
    }

    /// Rewrites `scan.csv` from the folders of all the scan's runs, whichever process has run them. Returns the table's rows, the header first.
    pub fn tabulate(&self, fit: Option<FitRequest>) -> Result<Vec<Vec<String>>> {
        let path = self.out.join(Folder::SCAN);
        // The processes that share a scan write `scan.csv` one at a time, so the last to write has seen all results.
        let _turn = Folder::unlocked(&self.out).take_turn(Folder::SCAN_LOCK)?;
        let mut columns =
            vec!["status", "steps", "mass_drift", "energy_drift", "enstrophy_drift", "error", "holds_until"];
        columns.extend(
            fit.iter()
                .flat_map(|_| ["rate", "frequency", "rate_error", "frequency_error", "scatter", "reliable"]),
        );
        let header =
            self.paths.iter().map(String::as_str).chain(columns.clone()).chain(["warnings", "folder"]);
        let mut rows = vec![header.map(String::from).collect::<Vec<_>>()];
        for point in &self.points {
            let (mut cells, warnings) = self.results(point, fit);
            cells.resize(columns.len(), String::new());
            cells.extend([warnings.join(Self::BETWEEN_WARNINGS), point.name.clone()]);
            rows.push(
                point.values.iter().map(|value| escaped_for_spreadsheets(value)).chain(cells).collect(),
            );
        }
        let mut writer = csv::Writer::from_writer(Vec::new());
        for row in &rows {
            writer.write_record(row).map_err(|cause| Error::writing(&path, cause))?;
        }
        write_atomically(&path, &writer.into_inner().map_err(|cause| Error::writing(&path, cause))?)?;
        Ok(rows)
    }

    /// One run's status, conservation drifts, error bar and fitted rate and frequency, as cells of `scan.csv`, and that run's warnings.
    fn results(&self, point: &Point, fit: Option<FitRequest>) -> (Vec<String>, Vec<String>) {
        let folder = self.folder(point);
        let is_own = |summary: &Summary| {
            (summary.status != Status::Done || self.is_done(point)) && self.difference(point).is_none()
        };
        let Some(summary) = Summary::read(&folder).ok().filter(is_own) else {
            return (vec!["pending".into()], Vec::new());
        };
        let number = |number: f64| format!("{number:?}");
        let mut cells = vec![summary.status.name(), summary.steps.to_string()];
        let mut warnings = summary.warnings.clone();
        cells.extend([summary.mass_drift, summary.energy_drift, summary.enstrophy_drift].map(number));
        let if_known = |value: Option<f64>| value.map(number).unwrap_or_default();
        let accuracy = summary.accuracy.as_ref();
        cells.extend([accuracy.map(|own| own.error), accuracy.map(|own| own.holds_until)].map(if_known));
        if let Some(request) = fit.filter(|_| summary.status == Status::Done) {
            match Fit::of_folder(&folder, request) {
                Ok(fit) => {
                    cells.extend(
                        [
                            Some(fit.rate),
                            Some(fit.frequency),
                            fit.rate_error,
                            fit.frequency_error,
                            Some(fit.scatter),
                        ]
                        .map(if_known),
                    );
                    cells.push(fit.reliable.to_string());
                    warnings.extend(fit.doubt.map(|doubt| format!("a poor fit: {doubt}")));
                }
                Err(error) => {
                    cells[0] = "no_fit".into();
                    cells.extend(["", "", "", "", "", "false"].map(String::from));
                    warnings.push(error.to_string());
                }
            }
        }
        (cells, warnings)
    }
}

/// A folder name, safe on every file system, for a run's `label` of PATH=VALUE pairs. If the label had to be changed, a checksum keeps it unique.
fn folder_name(label: &str) -> String {
    let safe = |c: char| if c.is_ascii_alphanumeric() || ".,=+-_".contains(c) { c } else { '_' };
    match label.chars().take(100).map(safe).collect::<String>() {
        name if name.is_empty() => "run".into(),
        name if name == label && !name.ends_with('.') => name,
        name => format!("{name}_{:08x}", crc32fast::hash(label.as_bytes())),
    }
}

/// Puts an apostrophe before text that a spreadsheet would take for a formula.
fn escaped_for_spreadsheets(value: &str) -> String {
    if value.starts_with(['=', '+', '-', '@']) && value.parse::<f64>().is_err() {
        format!("'{value}")
    } else {
        value.into()
    }
}
