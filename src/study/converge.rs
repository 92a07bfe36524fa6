//! Estimates a config's error by running it again with each of its resolutions refined.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use serde::Serialize;
use serde_json::{Value, json};

use crate::config::{Initial, Scheme, Snapshots, suggest};
use crate::dg::PhaseSpace;
use crate::error::{fail, refuse};
use crate::number::short;
use crate::output::Window;
use crate::run::{SLICE, Start, column_names};
use crate::{Config, Error, Hardware, Result, Simulation};

/// Rows that are compared, at most.
const MOST_ROWS: usize = 2000;
/// What a wider velocity range adds at each end, as a share of the range.
const WIDER: f64 = 0.125;
/// Of a history, over its size.
const LEAST_VARIATION: f64 = 0.01;

/// One figure for each source of error.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
pub(crate) struct Parts {
    pub time: f64,
    pub x: f64,
    pub v: f64,
    pub v_range: f64,
}

impl From<[f64; 4]> for Parts {
    fn from([time, x, v, v_range]: [f64; 4]) -> Self {
        Self { time, x, v, v_range }
    }
}

impl Parts {
    pub fn all(self) -> [f64; 4] {
        [self.time, self.x, self.v, self.v_range]
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Estimate {
    pub config: Config,
    pub error: f64,
    pub parts: Parts,
    /// The longest step of the config's own run, its work, and its warnings.
    pub dt: f64,
    pub work: f64,
    pub seconds: f64,
    pub warnings: Vec<String>,
}

/// How a run differs from the config: whether each part, in the order of [`Parts`], is refined.
type Refinement = [bool; 4];

/// Each run after the config's own, with its name.
const RUNS: [(Refinement, &str); 5] = [
    ([true, false, false, false], "half the step"),
    ([false, true, false, false], "twice the cells in space"),
    ([false, false, true, false], "twice the cells in velocity"),
    ([false, false, false, true], "a wider velocity range"),
    ([true; 4], "all of them refined"),
];

/// What is measured, and on what.
pub(crate) struct Study<'a> {
    pub hardware: &'a Hardware,
    pub column: &'a str,
    pub window: Option<Window>,
    /// Hears what is being run, and the share of the estimate's work that is done.
    pub progress: &'a dyn Fn(&str, f64),
    /// Setting this makes it fail.
    pub interrupt: &'a AtomicBool,
}

impl Study<'_> {
    /// Refuses a column that has no error to speak of, or a target that is out of reach.
    pub fn check(&self, config: &Config, target: Option<f64>) -> Result<()> {
        let precision = self.hardware.precision;
        if target.is_some_and(|target| !(10.0 * precision.epsilon()..1.0).contains(&target)) {
            refuse!(
                "`target`: that is within {precision} rounding, or not below 1; raise it, or the `precision`"
            );
        }
        let names = column_names(config);
        if !names.iter().any(|name| name == self.column) {
            let names: Vec<&str> = names.iter().map(String::as_str).collect();
            refuse!("`column` {}: no such column; {}", self.column, suggest(self.column, &names));
        }
        if ["t", "step"].contains(&self.column) || self.column.starts_with("phase_") {
            refuse!(
                "`column` {}: a relative error of it means nothing; take another, such as mode_1",
                self.column
            );
        }
        Ok(())
    }

    /// The times that are compared.
    pub fn span(&self, config: &Config) -> [f64; 2] {
        self.window.map_or([0.0, config.time.end], |window| [window.from, window.to.min(config.time.end)])
    }

    /// What scripts are told of a config, and of any that was `found` for a target.
    pub fn report(&self, given: &Estimate, found: Option<&Estimate>) -> Value {
        let Estimate { config, error, parts, warnings, .. } = given;
        let mut report = json!({"column": self.column, "window": self.span(config), "error": error, "parts": parts, "warnings": warnings});
        if let Some(found) = found {
            report["config"] = serde_json::from_str(&found.config.to_json()).unwrap_or_default();
            (report["config_error"], report["relative_work"]) =
                (found.error.into(), (found.work / given.work).into());
        }
        report
    }

    /// With `good_enough`, the costly run with all parts refined is left out when the parts alone
    /// show that the error is above it.
    pub fn estimate(&self, config: &Config, good_enough: Option<f64>) -> Result<Estimate> {
        let start = Start::check(config, self.hardware)?;
        let (steps, dt) = start.clock.clone().forecast(config);
        let times = self.row_times(config, &start)?;
        let mut runs = vec![(refined(config, &start, [false; 4], &times), "the config as given")];
        runs.extend(RUNS.map(|(refinement, name)| (refined(config, &start, refinement, &times), name)));
        let mut works = Vec::new();
        for (config, name) in &runs {
            let start = Start::check(config, self.hardware)
                .map_err(|error| Error::Input(format!("with {name}: {error}")))?;
            works.push(start.clock.forecast(config).0 as f64 * PhaseSpace::new(config).dofs() as f64);
        }
        let history = |index: usize| {
            let (config, name) = &runs[index];
            let [before, all] = [index, works.len()].map(|count| works[..count].iter().sum::<f64>());
            self.history(config, &times, &|share| {
                (self.progress)(name, (before + share * works[index]) / all)
            })
            .map_err(|error| Error::Failed(format!("with {name}: {error}")))
        };

        let (given, mut simulation) = history(0)?;
        let size = norm(&given);
        if size == 0.0 {
            refuse!(
                "`column` {}: it is zero throughout, and so has no relative error; take another",
                self.column
            );
        }
        let (seconds, warnings) =
            (simulation.progress().step_seconds, start.warnings.iter().chain(simulation.warnings()));
        let mut warnings = warnings.fold(Vec::new(), |mut all: Vec<String>, text| {
            // The stops that line the rows up are ours, and no fault of the config.
            all.extend((!all.contains(text) && !text.contains("output.snapshots")).then(|| text.clone()));
            all
        });
        warnings.extend(too_flat(self.column, &given));
        drop(simulation);
        let change = |index: usize| -> Result<Vec<f64>> {
            Ok(history(index)?.0.iter().zip(&given).map(|(refined, given)| refined - given).collect())
        };
        let mut changes = (1..=4).map(change).collect::<Result<Vec<_>>>()?;
        // Half the step leaves 2^-order of its error, as Richardson has it. The others fall faster.
        let left: Vec<f64> =
            changes[0].iter().map(|change| change / (2_f64.powi(config.order()) - 1.0)).collect();
        let summed = (0..given.len()).map(|row| changes.iter().map(|change| change[row]).sum()).collect();
        let mut total: Vec<f64> = sum(summed, &left);
        if good_enough.is_none_or(|limit| norm(&total) <= limit * size) {
            total = sum(change(5)?, &left);
        }
        changes[0] = sum(left, &changes[0]);
        let size = norm(&sum(given, &total)).max(f64::MIN_POSITIVE);
        Ok(Estimate {
            config: config.clone(),
            error: norm(&total) / size,
            parts: [0, 1, 2, 3].map(|part| norm(&changes[part]) / size).into(),
            dt,
            work: steps as f64 * PhaseSpace::new(config).dofs() as f64,
            seconds,
            warnings,
        })
    }

    /// The times of the config's own rows within the window.
    fn row_times(&self, config: &Config, start: &Start) -> Result<Vec<f64>> {
        let (mut clock, mut times) = (start.clock.clone(), vec![0.0]);
        let Window { from, to } = self.window.unwrap_or(Window { from: 0.0, to: config.time.end });
        while !clock.is_finished(config) && clock.time() < to {
            clock.next_step(config);
            times.extend(clock.tick(config).row.then(|| clock.time()));
        }
        times.retain(|t| (from * (1.0 - 1e-9)..=to * (1.0 + 1e-9)).contains(t));
        if times.last().is_none_or(|&last| last == 0.0) {
            refuse!(
                "`window`: there is no row after a step from t = {} to {}; the run goes to t = {}",
                short(from),
                short(to),
                short(config.time.end)
            );
        }
        let stride = times.len().div_ceil(MOST_ROWS);
        Ok(times.into_iter().step_by(stride).collect())
    }

    fn history(
        &self,
        config: &Config,
        times: &[f64],
        progress: &dyn Fn(f64),
    ) -> Result<(Vec<f64>, Simulation)> {
        let (mut simulation, mut values) = (Simulation::new(config, self.hardware)?, Vec::new());
        let column = column_names(config).iter().position(|name| name == self.column).unwrap_or_default();
        let guide = match self.column {
            "field_energy" | "energy_Bz" => energy_of_the_mean_bz(&mut simulation),
            _ => 0.0,
        };
        simulation.diagnostics()?;
        for &t in times {
            let reached = |simulation: &Simulation| simulation.time() >= t * (1.0 - 1e-9);
            while !reached(&simulation) {
                let began = Instant::now();
                simulation.advance(|simulation, _| reached(simulation) || began.elapsed() >= SLICE)?;
                progress(simulation.time() / config.time.end);
                if self.interrupt.load(Ordering::Relaxed) {
                    fail!("it was interrupted");
                }
            }
            values.push(simulation.diagnostics()?.columns(config)[column].1 - guide);
        }
        Ok((values, simulation))
    }
}

/// It never changes, and can be so large as to hide any error of the waves.
fn energy_of_the_mean_bz(simulation: &mut Simulation) -> f64 {
    let mean = simulation.progress().plasma.map_or(0.0, |plasma| plasma.magnetic_field[1]);
    0.5 * (simulation.model.light_speed * mean).powi(2) * simulation.model.space.volume()
}

/// A warning, if a history is so flat that its error says little about the run.
fn too_flat(column: &str, history: &[f64]) -> Option<String> {
    let mean = history.iter().sum::<f64>() / history.len() as f64;
    let share = history.iter().fold(0.0, |size, value| (value - mean).hypot(size)) / norm(history);
    (history.len() > 1 && share < LEAST_VARIATION).then(|| {
        format!(
            "{column} varies by only {share:.0e} of its size, so its error can be far below that of the waves; try another `column`, such as mode_1"
        )
    })
}

/// The config with some parts refined, and with a stop at each of `times`, the last of which ends it.
fn refined(config: &Config, start: &Start, [time, x, v, range]: Refinement, times: &[f64]) -> Config {
    let (mut config, factor) = (config.clone(), |is_refined: bool| 1 + usize::from(is_refined));
    let (_, dt) = start.clock.clone().forecast(&config);
    (config.time.cfl, config.time.dt) = match config.method.scheme {
        // Its step is bound to the mesh, and to the field.
        Scheme::One => (Some(start.step.cfl * dt / start.step.dt / factor(time) as f64), None),
        _ => (None, Some(dt / factor(time) as f64)),
    };
    config.time.end = times[times.len() - 1];
    config.output.snapshots = Some(Snapshots::At(times.to_vec()));
    config.output.snapshot_points = Some([1, 1]);
    config.output.snapshot_coefficients = false;
    (config.output.snapshot_whole_f, config.output.fields_every) = (false, None);
    [&mut config.x].into_iter().chain(&mut config.y).for_each(|axis| axis.cells *= factor(x));
    for species in &mut config.species {
        let covered = species.grids().map(|(_, grid)| [grid.min, grid.max]).collect();
        if let Initial::File(array) = &mut species.initial
            && array.covers.is_empty()
        {
            array.covers = covered;
        }
        for grid in species.grids_mut() {
            // Whole cells are added, so that the others stay where they are.
            let more = (f64::from(range) * WIDER * grid.cells as f64).ceil();
            let margin = more * (grid.max - grid.min) / grid.cells as f64;
            (grid.min, grid.max, grid.cells) =
                (grid.min - margin, grid.max + margin, (grid.cells + 2 * more as usize) * factor(v));
        }
    }
    config
}

fn norm(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |norm, value| value.hypot(norm))
}

fn sum(mut values: Vec<f64>, more: &[f64]) -> Vec<f64> {
    values.iter_mut().zip(more).for_each(|(value, more)| *value += more);
    values
}
