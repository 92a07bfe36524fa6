//! Estimates a config's error by running it again with each of its resolutions refined.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering};

use nalgebra::DVector;
use pollster::FutureExt;
use serde_json::{Value, json};

use super::refinement::Refinement;
use crate::accuracy::{Blocking, Goal, Trial, check_column};
use crate::checks::Kind;
use crate::config::Leg;
use crate::error::{fail, refuse};
use crate::forecast::Start;
use crate::grid::PhaseSpace;
use crate::number::short;
use crate::output::Window;
use crate::run::Table;
use crate::{Config, Error, Hardware, Result};

/// The most rows of diagnostics that are compared between runs.
const MOST_ROWS: usize = 2000;
/// A source of error (the time step, the cells in x or the cells in v) gets further refined runs, to measure its order of convergence, if its error
/// is above this share of the largest source's.
const SIGNIFICANT_PART: f64 = 0.3;
/// The largest share of an error that doubling the resolution is assumed to leave. It is that of convergence at order one half, as at a jump.
const SLOWEST_FALL: f64 = 0.7;
/// A convergence study skips the 8-fold refinement of the step or the grid if going from 2-fold to 4-fold changes the studied diagnostic by less than
/// this share of what the first doubling changed.
const FAST_FALL: f64 = 0.35;

#[derive(Debug, Clone)]
pub(crate) struct Estimate {
    pub config: Config,
    pub error: f64,
    /// The error from each source: the step, the cells in space, the cells in velocity, and the range of velocities.
    pub parts: [f64; 4],
    /// The time step of the unrefined run, or with the default step its shortest one. `work` is that run's steps times its number of values of f.
    pub dt: f64,
    pub work: f64,
    pub seconds: f64,
    pub warnings: Vec<String>,
}

/// A study of convergence: the column of diagnostics and the window of time in which runs are compared, and the hardware that runs them.
pub(crate) struct Study<'a> {
    pub hardware: &'a Hardware,
    pub column: &'a str,
    pub window: Option<Window>,
    /// A callback that is given the name of the refined run in progress, and the share of the whole error estimate's work that is done.
    pub progress: &'a dyn Fn(&str, f64),
    /// Setting this flag makes the study stop with an error.
    pub interrupt: &'a AtomicBool,
}

impl Study<'_> {
    /// Refuses a column of diagnostics that is unknown or has no meaningful relative error, or a `target` error that the precision cannot reach.
    pub fn check(&self, config: &Config, target: Option<f64>) -> Result<()> {
        let precision = self.hardware.precision;
        if target.is_some_and(|target| !(10.0 * precision.epsilon()..1.0).contains(&target)) {
            refuse!(
                "`target`: that is within {precision} rounding, or not below 1; raise it, or the `precision`"
            );
        }
        check_column(config, "`column`", self.column)
    }

    /// Does some `work` with runs in memory. `progress` is told the name of each run, if that has one, and the share of it that is done.
    pub(super) fn hosting<T>(&self, progress: &dyn Fn(&str, f64), work: impl FnOnce(&Blocking) -> T) -> T {
        let name = Cell::new(String::new());
        let heed = |t: f64, end: f64| {
            let present = name.take();
            progress(&present, t / end);
            name.set(present);
            if self.interrupt.load(Ordering::Relaxed) {
                Err(Error::Failed("it was interrupted".into()))
            } else {
                Ok(())
            }
        };
        work(&Blocking {
            hardware: self.hardware,
            communicator: None,
            announce: &|text| name.set(text.into()),
            heed: &heed,
        })
    }

    /// The config itself if it gives its whole grid, and otherwise the one that a run of it would choose.
    pub fn completed(&self, config: &Config) -> Result<Config> {
        self.hosting(self.progress, |host| {
            crate::accuracy::completed(config, self.hardware.precision, host).block_on()
        })
    }

    /// The first and the last time at which the refined runs' diagnostics are compared with the unrefined run's.
    pub fn span(&self, config: &Config) -> [f64; 2] {
        self.window.map_or([0.0, config.time.end], |window| [window.from, window.to.min(config.time.end)])
    }

    /// The JSON report of the `given` config's estimated error, and of any config that a search has `found` to meet a target error.
    pub fn report(&self, given: &Estimate, found: Option<&Estimate>) -> Value {
        let Estimate { config, error, parts: [time, x, v, v_range], warnings, .. } = given;
        let parts = json!({"time": time, "x": x, "v": v, "v_range": v_range});
        let mut report = json!({"column": self.column, "window": self.span(config), "error": error, "parts": parts, "warnings": warnings});
        if let Some(found) = found {
            report["config"] = serde_json::from_str(&found.config.to_json()).unwrap_or_default();
            (report["config_error"], report["relative_work"]) =
                (found.error.into(), (found.work / given.work).into());
        }
        report
    }

    /// Estimates a config's error from refined runs.
    pub fn estimate(&self, config: &Config) -> Result<Estimate> {
        let forecast = |config: &Config| {
            Start::check_resources(config, self.hardware)?;
            Start::forecast(config, self.hardware.precision)
        };
        let start = forecast(config)?;
        self.check_window(config, &start)?;
        let mut goal = Goal::new(config, &start.scales.plasma, self.hardware.precision);
        goal.columns = vec![self.column.into()];
        let refined = |run: Refinement| run.apply(config, &start, &[]);
        let fits = |run: Refinement| {
            forecast(&refined(run)).map(drop).map_err(|error| Error::Input(format!("with {run}: {error}")))
        };
        // If a refined run that doubles the cells of several axes at once does not fit in memory, double each axis in a run of its own. If those runs
        // do not fit either, the convergence study fails with an error.
        let runs_of_a_part = |whole: Refinement| {
            let runs = if fits(whole).is_ok() {
                vec![whole]
            } else {
                whole.axis_by_axis(config.dimensions().velocity)
            };
            runs.iter().try_for_each(|&run| fits(run)).map(|()| runs)
        };
        let of_parts =
            Refinement::of_each_part(2).into_iter().map(runs_of_a_part).collect::<Result<Vec<_>>>()?;
        let of_all = Some(Refinement::ALL).filter(|&run| fits(run).is_ok());

        let work = |run: &Refinement| PhaseSpace::new(&refined(*run)).dofs() as f64 * run.time as f64;
        let runs = [Refinement::NONE].iter().chain(of_parts.iter().flatten()).chain(&of_all);
        let planned = Cell::new(runs.map(work).sum::<f64>());
        let done = Cell::new(0.0);
        let trial = |run: Refinement, config: &Config| {
            let own = work(&run);
            let before = done.replace(done.get() + own);
            let progress = |_: &str, share: f64| {
                (self.progress)(&run.to_string(), (before + share * own) / planned.get())
            };
            let trial = self.hosting(&progress, |host| Trial::run(config, &goal, host).block_on())?;
            match &trial.failure {
                Some(failure) => fail!("with {run}: {failure}"),
                None => Ok(trial),
            }
        };
        let Trial { table, shortest_step, seconds, findings, .. } =
            trial(Refinement::NONE, &self.up_to_the_window(config, &start))?;
        let (rows, legs) = self.compared_rows(config, &table);
        let history = |values: &[f64]| {
            DVector::from_iterator(
                values.len(),
                values.iter().map(|value| value - goal.baseline(self.column)),
            )
        };
        let given = history(&Vec::from_iter(rows.iter().map(|&row| table.values(self.column)[row])));
        let (steps, longest) = start.progress.clock.clone().forecast(config);
        let last = |name: &str| table.values(name).last().copied().unwrap_or_default();
        let (steps, dt) = match start.progress.controller {
            Some(_) => (last("step") * config.time.end / last("t"), shortest_step),
            None => (steps as f64, longest),
        };
        let size = norm(&given);
        if size == 0.0 {
            refuse!(
                "`column` {}: it is zero throughout, and so has no relative error; take another",
                self.column
            );
        }
        // A convergence study writes no snapshots, so drop the warnings about them.
        let findings = findings.iter().filter(|finding| finding.kind != Kind::Snapshots);
        let mut warnings: Vec<String> = findings.map(ToString::to_string).collect();
        warnings.extend(Goal::doubt_about(self.column, given.as_slice()));

        let change = |run: Refinement| {
            let refined = trial(run, &run.apply(config, &start, &legs))?.table;
            let mut common = table.rows_in_common(&refined);
            common.retain(|[row, _]| rows.binary_search(row).is_ok());
            Ok(history(&Vec::from_iter(common.iter().map(|&[_, own]| refined.values(self.column)[own])))
                - &given)
        };
        let zeros = || DVector::zeros(given.len());
        let summed =
            |runs: &Vec<Refinement>| runs.iter().try_fold(zeros(), |sum, &run| Ok(sum + change(run)?));
        let changes = of_parts.iter().map(summed).collect::<Result<Vec<_>>>()?;
        let sum_of = |all: &[DVector<f64>]| all.iter().sum::<DVector<f64>>();
        // The studied diagnostic's error that remains after refining the step or the grid. In a smooth problem, halving the step leaves 2^-order of
        // the step's error, as in Richardson extrapolation, and doubling the cells leaves next to nothing of the grid's.
        let mut left = vec![zeros(); changes.len()];
        left[0] = 1.0 / (2_f64.powi(config.order()) - 1.0) * &changes[0];
        // Walls and sharp fronts lower the order of convergence, so measure it for each large source of error, by refining 4-fold and 8-fold.
        let largest = changes.iter().map(norm).fold(0.0, f64::max);
        for part in (0..3).filter(|&part| norm(&changes[part]) > SIGNIFICANT_PART * largest) {
            let mut so_far = changes[part].clone();
            let mut last_size = norm(&so_far);
            for run in [4, 8].map(|factor| Refinement::of_each_part(factor)[part]) {
                if work(&run) > work(&Refinement::ALL) || fits(run).is_err() {
                    break;
                }
                planned.set(planned.get() + work(&run));
                let whole = change(run)?;
                let further = &whole - &so_far;
                let fall = (norm(&further) / last_size).min(SLOWEST_FALL);
                left[part] = &whole - &changes[part] + fall / (1.0 - fall) * &further;
                if fall < FAST_FALL {
                    break;
                }
                last_size = norm(&further);
                so_far = whole;
            }
        }
        let total = of_all.map_or_else(|| Ok(sum_of(&changes)), change)? + sum_of(&left);

        let size = norm(&(&given + &total)).max(f64::MIN_POSITIVE);
        Ok(Estimate {
            config: config.clone(),
            error: norm(&total) / size,
            parts: [0, 1, 2, 3].map(|part| norm(&(&changes[part] + &left[part])) / size),
            dt,
            work: steps * PhaseSpace::new(config).dofs() as f64,
            seconds,
            warnings,
        })
    }

    fn is_in_the_window(&self, config: &Config, t: f64) -> bool {
        let [from, to] = self.span(config);
        (from * (1.0 - 1e-9)..=to * (1.0 + 1e-9)).contains(&t)
    }

    /// Refuses a window of time in which the config's run would have no row of diagnostics after a step, if its step never changed.
    fn check_window(&self, config: &Config, start: &Start) -> Result<()> {
        let mut clock = start.progress.clock.clone();
        let [from, to] = self.span(config);
        while !clock.is_finished(config) && clock.time() < to {
            clock.next_step(config);
            if clock.tick(config).row && self.is_in_the_window(config, clock.time()) {
                return Ok(());
            }
        }
        refuse!(
            "`window`: there is no row after a step from t = {} to {}; the run goes to t = {}",
            short(from),
            short(self.window.map_or(to, |window| window.to)),
            short(config.time.end)
        )
    }

    /// The config with the same steps, cut off at the first of them that reaches the end of the window.
    fn up_to_the_window(&self, config: &Config, start: &Start) -> Config {
        let mut clock = start.progress.clock.clone();
        while clock.time() < self.span(config)[1] * (1.0 - 1e-9) {
            clock.next_step(config);
            clock.tick(config);
        }
        let mut config = config.clone();
        config.set_end(clock.time());
        config
    }

    /// The rows of the unrefined run that are compared, and that run's steps between all of its rows up to the last of those.
    fn compared_rows(&self, config: &Config, table: &Table) -> (Vec<usize>, Vec<Leg>) {
        let (t, steps) = (table.values("t"), table.values("step"));
        let in_the_window: Vec<usize> =
            (0..t.len()).filter(|&row| self.is_in_the_window(config, t[row])).collect();
        let rows: Vec<usize> =
            in_the_window.iter().copied().step_by(in_the_window.len().div_ceil(MOST_ROWS).max(1)).collect();
        let leg_to = |row: usize| Leg {
            until: t[row],
            dt: Some((t[row] - t[row - 1]) / (steps[row] - steps[row - 1])),
        };
        let legs = (1..=rows.last().copied().unwrap_or(0)).map(leg_to).collect();
        (rows, legs)
    }
}

/// The L² norm. `hypot` keeps it finite where the squares of values in SI units would overflow.
fn norm(values: &DVector<f64>) -> f64 {
    values.iter().fold(0.0, |norm, value| value.hypot(norm))
}
