//! Estimates a config's error by running it again with each of its resolutions refined.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering};

use nalgebra::DVector;
use serde_json::{Value, json};

use super::refinement::Refinement;
use crate::checks::Kind;
use crate::config::{Component, suggest};
use crate::error::{fail, refuse};
use crate::forecast::Start;
use crate::grid::PhaseSpace;
use crate::number::short;
use crate::output::Window;
use crate::run::{Pause, Run, column_names};
use crate::{Config, Error, Hardware, Result, Simulation};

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
/// A column of diagnostics that varies in time by less than this share of its size says little about the run's error.
const LEAST_VARIATION: f64 = 0.01;

#[derive(Debug, Clone)]
pub(crate) struct Estimate {
    pub config: Config,
    pub error: f64,
    /// The error from each source: the step, the cells in space, the cells in velocity, and the range of velocities.
    pub parts: [f64; 4],
    /// The measured orders of convergence in the time step, the cells in x and the cells in v. `None` where an order was not measured.
    pub orders: [Option<f64>; 3],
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

    /// Estimates a config's error from refined runs. If refining each resolution 2-fold already shows more error than `good_enough`, no more are run.
    pub fn estimate(&self, config: &Config, good_enough: Option<f64>) -> Result<Estimate> {
        let forecast = |config: &Config| {
            Start::check_resources(config, self.hardware)?;
            Start::forecast(config, self.hardware.precision)
        };
        let start = forecast(config)?;
        let stride = self.count_rows(config, &start)?.div_ceil(MOST_ROWS);
        let refined = |run: Refinement| run.apply(config, &start, &[self.span(config)[1]]);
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
        let progress_of = |run: Refinement| {
            let name = run.to_string();
            let own = work(&run);
            let before = done.replace(done.get() + own);
            let planned = &planned;
            move |share: f64| (self.progress)(&name, (before + share * own) / planned.get())
        };
        let (Course { values, legs, shortest }, mut simulation) =
            self.follow(config, stride, &progress_of(Refinement::NONE))?;
        let given = DVector::from(values);
        let stops: Vec<f64> = legs.iter().map(|leg| leg.until).collect();
        let (steps, longest) = start.progress.clock.clone().forecast(config);
        let (steps, dt) = match start.progress.controller {
            Some(_) => (simulation.steps() as f64 * config.time.end / simulation.time(), shortest),
            None => (steps as f64, longest),
        };
        let size = norm(&given);
        if size == 0.0 {
            refuse!(
                "`column` {}: it is zero throughout, and so has no relative error; take another",
                self.column
            );
        }
        let seconds = simulation.progress().step_seconds;
        // A convergence study writes no snapshots, so drop the warnings about them.
        let findings =
            simulation.progress.watch.findings.iter().filter(|finding| finding.kind != Kind::Snapshots);
        let mut warnings: Vec<String> = findings.map(ToString::to_string).collect();
        warnings.extend(too_flat(self.column, &given));
        drop(simulation);

        let change = |run: Refinement| {
            let history =
                self.retrace(&run.apply(config, &start, &stops), &legs, run.time, &progress_of(run));
            let history = history.map_err(|error| Error::Failed(format!("with {run}: {error}")))?;
            Ok(DVector::from(history) - &given)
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
        let mut orders = [None; 3];
        let mut total = sum_of(&changes) + sum_of(&left);
        if good_enough.is_none_or(|limit| norm(&total) <= limit * size) {
            // Walls and sharp fronts lower the order of convergence, so measure it for each large source of error, by refining 4-fold and 8-fold.
            let largest = changes.iter().map(norm).fold(0.0, f64::max);
            for part in (0..orders.len()).filter(|&part| norm(&changes[part]) > SIGNIFICANT_PART * largest) {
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
                    orders[part] = Some(-fall.log2());
                    if fall < FAST_FALL {
                        break;
                    }
                    last_size = norm(&further);
                    so_far = whole;
                }
            }
            total = of_all.map_or_else(|| Ok(sum_of(&changes)), change)? + sum_of(&left);
        }

        let size = norm(&(&given + &total)).max(f64::MIN_POSITIVE);
        Ok(Estimate {
            config: config.clone(),
            error: norm(&total) / size,
            parts: [0, 1, 2, 3].map(|part| norm(&(&changes[part] + &left[part])) / size),
            orders,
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

    /// The number of rows of diagnostics that the config's run would have in the compared window of time, if its step never changed.
    fn count_rows(&self, config: &Config, start: &Start) -> Result<usize> {
        let mut clock = start.progress.clock.clone();
        let mut count = 0;
        let [from, to] = self.span(config);
        while !clock.is_finished(config) && clock.time() < to {
            clock.next_step(config);
            count += usize::from(clock.tick(config).row && self.is_in_the_window(config, clock.time()));
        }
        if count == 0 {
            refuse!(
                "`window`: there is no row after a step from t = {} to {}; the run goes to t = {}",
                short(from),
                short(self.window.map_or(to, |window| window.to)),
                short(config.time.end)
            );
        }
        Ok(count + usize::from(from <= 0.0))
    }

    /// Starts a run of a config, and finds the column of its diagnostics whose convergence is studied.
    fn launch(&self, config: &Config) -> Result<(Simulation, Column)> {
        let mut simulation = Simulation::new(config, self.hardware)?;
        let place = column_names(config).iter().position(|name| name == self.column).unwrap_or_default();
        let offset = energy_of_the_mean_b(&mut simulation, self.column)?;
        simulation.diagnostics()?;
        Ok((simulation, Column { place, offset }))
    }

    fn report_progress(&self, share: f64, progress: &dyn Fn(f64)) -> Result<()> {
        progress(share);
        if self.interrupt.load(Ordering::Relaxed) {
            fail!("it was interrupted");
        }
        Ok(())
    }

    /// Runs the unrefined config, and records its steps and the studied diagnostic at every `stride`-th output time in the compared window of time.
    fn follow(&self, config: &Config, stride: usize, progress: &dyn Fn(f64)) -> Result<(Course, Simulation)> {
        let (mut simulation, column) = self.launch(config)?;
        let mut course = Course { values: Vec::new(), legs: Vec::new(), shortest: f64::INFINITY };
        let [_, to] = self.span(config);
        let mut rows = 0;
        let mut is_at_a_row = true;
        loop {
            let is_due = is_at_a_row && self.is_in_the_window(config, simulation.time());
            let is_read = is_due && rows % stride == 0;
            rows += usize::from(is_due);
            let leg = Leg { until: simulation.time(), dt: simulation.clock().dt(), is_read };
            course.legs.pop_if(|last| !last.is_read && last.dt == leg.dt);
            course.legs.push(leg);
            course.values.extend(is_read.then(|| column.read(&mut simulation)).transpose()?);
            course.shortest = course.shortest.min(simulation.clock().limit);
            if simulation.has_reached(to) {
                break;
            }
            is_at_a_row = Run::silent(&mut simulation).block_until(Pause::after_steps(1))?.row;
            self.report_progress(simulation.time() / to, progress)?;
        }
        while course.legs.pop_if(|last| !last.is_read).is_some() {}
        Ok((course, simulation))
    }

    /// The history of the studied diagnostic in a refined run, which divides each time step of the unrefined run, as listed in `legs`, into `steps`.
    fn retrace(
        &self,
        config: &Config,
        legs: &[Leg],
        steps: usize,
        progress: &dyn Fn(f64),
    ) -> Result<Vec<f64>> {
        let (mut simulation, column) = self.launch(config)?;
        let mut values = Vec::new();
        for leg in legs {
            // Impose the unrefined run's steps, subdivided, except on Scheme-1: it uses `time.cfl`, since its stable dt shrinks with the cells.
            if config.time.dt.is_some() {
                simulation.hold_step(leg.dt / steps as f64);
            }
            let until = leg.until * (1.0 - 1e-9);
            while !simulation.has_reached(until) {
                Run::silent(&mut simulation).block_until(Pause::at_time(until).or_soon())?;
                self.report_progress(simulation.time() / config.time.end, progress)?;
            }
            values.extend(leg.is_read.then(|| column.read(&mut simulation)).transpose()?);
        }
        Ok(values)
    }
}

/// The column of diagnostics whose convergence is studied: its index, and a constant to subtract from it, which is the energy of any mean B.
struct Column {
    place: usize,
    offset: f64,
}

impl Column {
    fn read(&self, simulation: &mut Simulation) -> Result<f64> {
        Ok(simulation.diagnostics()?.columns(&simulation.config)[self.place].1 - self.offset)
    }
}

/// A stretch of a run with equal steps.
struct Leg {
    until: f64,
    dt: f64,
    /// Whether the diagnostic whose convergence is studied is read at the end of this stretch of equal steps.
    is_read: bool,
}

/// The unrefined run's time steps, and its values of the studied diagnostic. Refined runs follow these steps, since a
/// default step would differ on each grid.
struct Course {
    values: Vec<f64>,
    legs: Vec<Leg>,
    /// The least value that the upper limit on the time step took during the unrefined run.
    shortest: f64,
}

/// The energy that the mean of B adds to a `column` of diagnostics. It is constant, and can be large enough to hide any error of the waves.
fn energy_of_the_mean_b(simulation: &mut Simulation, column: &str) -> Result<f64> {
    let fields = pollster::block_on(simulation.fields())?;
    let model = &simulation.model;
    let counts = |&index: &usize| {
        column == "field_energy" || column.strip_prefix("energy_") == Some(Component::ALL[index].name)
    };
    let counted = Component::magnetic().filter(counts).filter_map(|index| fields.get(index));
    let means = counted.map(|field| model.space.mean(field));
    let square: f64 = means.map(|mean| (model.light_speed * mean / model.space.field_unit).powi(2)).sum();
    Ok(0.5 * square * model.space.volume())
}

/// A warning, if a column of diagnostics is so nearly constant in time that its error says little about the run.
fn too_flat(column: &str, history: &DVector<f64>) -> Option<String> {
    let mean = history.iter().sum::<f64>() / history.len() as f64;
    let share = history.iter().fold(0.0, |size, value| (value - mean).hypot(size)) / norm(history);
    (history.len() > 1 && share < LEAST_VARIATION).then(|| {
        format!(
            "{column} varies by only {share:.0e} of its size, so its error can be far below that of the waves; try another `column`, such as mode_1"
        )
    })
}

/// The L² norm. `hypot` keeps it finite where the squares of values in SI units would overflow.
fn norm(values: &DVector<f64>) -> f64 {
    values.iter().fold(0.0, |norm, value| value.hypot(norm))
}
