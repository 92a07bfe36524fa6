//! The one time loop. The command, Python, the browser page, the studies and the leader of a distributed run all drive it.
//!
//! The loop awaits a device and never blocks on one, so it also runs in a browser. Its driver says when to [`Pause`], and hands
//! it the [`Writers`] of any output.

use std::task::{Context, Poll, Waker};
use std::time::Duration;

use pollster::FutureExt;
use web_time::Instant;

use super::{Diagnostics, Due, Progress, Simulation, Situation};
use crate::checks::{Observation, not_finite, wants_ripples};
use crate::config::Scheme;
use crate::error::fail;
use crate::forecast::Setup;
use crate::number::short;
use crate::scheme::{Extras, SolveFor};
use crate::{Config, Result};

/// The wall time after which the time loop returns to its caller and frees the CPU's threads, once its present step is done.
const SLICE: Duration = Duration::from_millis(50);
/// A GPU holds rows of diagnostics back for up to this long, so that it seldom has to wait for the host.
const LONGEST_HOLD: Duration = Duration::from_secs(10);
/// The explicit Scheme-1 checks its step against the strongest field once in this many steps. Each check waits for the device.
const STEPS_BETWEEN_FIELD_CHECKS: u64 = 16;

/// Receives a run's output from the time loop: its diagnostics, and the state when a snapshot or other output is due.
pub(crate) trait Writers: Send {
    /// Takes the rows of diagnostics in order. A GPU hands them over some steps late.
    fn write_row(&mut self, config: &Config, row: &Diagnostics) -> Result<()>;

    /// Is called after each step, to write any snapshot or entry of `fields.nc` that is due.
    fn write_state(&mut self, _: &mut Simulation, _due: Due) -> Result<()> {
        Ok(())
    }
}

/// A [`Diagnostics`] can receive a run's output: it overwrites itself with each new set of diagnostics, and so keeps the latest.
impl Writers for Diagnostics {
    fn write_row(&mut self, _: &Config, row: &Diagnostics) -> Result<()> {
        self.clone_from(row);
        Ok(())
    }
}

/// When the time loop returns to its caller: at a simulated time, a count of steps, a wall time or an output, whichever is first, or at the end.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Pause {
    pub time: f64,
    /// The most time steps to take before the time loop returns to its caller.
    pub steps: u64,
    pub wall_time: Duration,
    /// Whether to pause after a step that makes any output due.
    pub at_output: bool,
}

impl Pause {
    pub const AT_THE_END: Self =
        Self { time: f64::INFINITY, steps: u64::MAX, wall_time: Duration::MAX, at_output: false };

    pub fn at_time(time: f64) -> Self {
        Self { time, ..Self::AT_THE_END }
    }

    pub fn after_steps(steps: u64) -> Self {
        Self { steps, ..Self::AT_THE_END }
    }

    /// Adds a pause after about 50 ms of wall time, so that the time loop's caller can answer an interrupt and other runs get the threads.
    pub fn or_soon(self) -> Self {
        Self { wall_time: SLICE, ..self }
    }
}

/// Blocks on a device's answer. The CPU answers at once, and then no waker is allocated.
pub(super) fn wait_for<T>(answer: impl Future<Output = T>) -> T {
    let mut answer = std::pin::pin!(answer);
    match answer.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(outcome) => outcome,
        Poll::Pending => answer.block_on(),
    }
}

/// A row of diagnostics that the device has been asked for.
pub(super) struct PendingRow {
    t: f64,
    steps: u64,
    dt: f64,
    asked_at: Instant,
}

/// The time loop: a simulation, with the writers of its output.
pub(crate) struct Run<'a> {
    simulation: &'a mut Simulation,
    writers: Option<&'a mut dyn Writers>,
}

impl<'a> Run<'a> {
    pub fn new(simulation: &'a mut Simulation, writers: &'a mut dyn Writers) -> Self {
        Self { simulation, writers: Some(writers) }
    }

    /// A time loop that only steps, and computes no diagnostics and writes no output.
    pub fn silent(simulation: &'a mut Simulation) -> Self {
        Self { simulation, writers: None }
    }

    /// Steps until the `pause`, and returns which outputs are due after the last step. The device may still be at work, and hold unread diagnostics.
    pub async fn until(&mut self, pause: Pause) -> Result<Due> {
        self.simulation.check_health()?;
        let start = Instant::now();
        let last_step = self.simulation.steps().saturating_add(pause.steps);
        let mut due = Due::default();
        while !self.simulation.has_reached(pause.time) && self.simulation.steps() < last_step {
            self.simulation.steer().await?;
            let began = Instant::now();
            let outcome = self.simulation.queue_step();
            due = self.simulation.count_as_stepping(began, outcome)?;
            self.record(due).await?;
            if pause.at_output && due != Due::default() || start.elapsed() >= pause.wall_time {
                break;
            }
        }
        Ok(due)
    }

    /// Steps until the `pause`, blocking the caller. The loop runs on a thread of the CPU's pool, from which sharing out a stage is fastest.
    pub fn block_until(self, pause: Pause) -> Result<Due> {
        let Self { simulation, writers } = self;
        simulation.on_pool(|simulation| {
            let mut run = Run { simulation, writers: writers.map(|writers| writers as _) };
            wait_for(run.until(pause))
        })
    }

    /// Requests the diagnostics and writes the snapshot or the fields, as far as each is `due` at the present time.
    pub async fn record(&mut self, due: Due) -> Result<()> {
        let Self { simulation, writers: Some(writers) } = self else { return Ok(()) };
        let is_full = due.row && !simulation.request_row()?;
        let is_overdue =
            simulation.requested.first().is_some_and(|row| row.asked_at.elapsed() >= LONGEST_HOLD);
        if is_full || is_overdue || due.snapshot {
            simulation.collect_rows(*writers).await?;
        }
        writers.write_state(simulation, due)
    }
}

impl Simulation {
    /// Measures the plasma and sets the default time step from it, if a review of the step is due.
    async fn steer(&mut self) -> Result<()> {
        if self.progress.controller.as_ref().is_none_or(|controller| self.steps() < controller.next_look) {
            return Ok(());
        }
        let start = Instant::now();
        let outcome = self.measure().await.and_then(|fluids| {
            let Progress { controller: Some(controller), clock, .. } = &mut self.progress else {
                return Ok(());
            };
            let setup = Setup { config: &self.config, space: &self.model.space, scales: &self.scales };
            let situation = Situation { setup, seen: setup.space, fluids: &fluids };
            controller
                .steer(&situation, clock.steps, clock.limit)
                .map(|limit| clock.revise(setup.config, limit))
        });
        self.count_as_stepping(start, outcome)
    }

    fn queue_step(&mut self) -> Result<Due> {
        if self.steps().is_multiple_of(STEPS_BETWEEN_FIELD_CHECKS) {
            self.keep_explicit_scheme_stable()?;
        }
        let (t, dt) = self.progress.clock.next_step(&self.config);
        self.is_field_current = false;
        if let Err(error) = self.solver.take_step(t, dt) {
            fail!("in the step from t = {}, {error}", short(t));
        }
        let due = self.progress.clock.tick(&self.config);
        if self.solver.profiler().healthy()? { Ok(due) } else { self.not_finite() }
    }

    /// Shortens the step of Scheme-1 as the field grows.
    pub(super) fn keep_explicit_scheme_stable(&mut self) -> Result<()> {
        if self.config.method.scheme != Scheme::One {
            return Ok(());
        }
        let force = self.solver.plan.max_force(self.solver.device.as_mut(), self.progress.clock.time())?;
        self.progress.follow_the_field(&self.config, &self.model.space, force)
    }

    /// Asks the device for the present diagnostics, without waiting for them. Says whether the device can queue another request.
    fn request_row(&mut self) -> Result<bool> {
        self.check_health()?;
        // Send the device the last step's final stream, which was held back to be fused with the next step, and count its time as stepping.
        let start = Instant::now();
        self.solver.device();
        self.count_as_stepping(start, Ok(()))?;
        self.renew_field()?;
        let (t, steps) = (self.time(), self.steps());
        self.requested.push(PendingRow { t, steps, dt: self.clock().dt(), asked_at: Instant::now() });
        let extras = Extras {
            highest_modes: self.progress.watch.wants_highest_modes(&self.config, t, steps),
            ripples: wants_ripples(&self.config, &self.model.space, &self.scales, t),
        };
        Ok(self.solver.device().request_totals(&self.progress.background, extras))
    }

    /// Waits for the rows of diagnostics that were requested from the device, checks them, and writes them up to the first that shows a failure.
    /// Diagnostics from before a failed step are still good.
    pub(crate) async fn collect_rows(&mut self, writers: &mut dyn Writers) -> Result<()> {
        let requested = std::mem::take(&mut self.requested);
        if requested.is_empty() {
            return Ok(());
        }
        let start = Instant::now();
        let outcome = self.solver.profiler().collect_totals().await;
        let all_totals = self.count_as_stepping(start, outcome)?;
        let Self { config, model, scales, hardware, progress, solver, .. } = self;
        for (PendingRow { t, steps, dt, .. }, totals) in requested.into_iter().zip(&all_totals) {
            let mut row = Diagnostics::new(model, totals, t, steps, dt);
            let seen = Observation {
                config,
                model,
                scales,
                precision: hardware.precision,
                background: progress.background,
                dt,
                row: &row,
                totals,
            };
            progress.watch.observe(&seen, solver).await?;
            row.species.truncate(model.space.listed_species().len());
            writers.write_row(config, &row)?;
        }
        progress.watch.investigate(config, model, progress.clock.time(), solver).await
    }

    /// Computes and checks the present diagnostics, without blocking the thread.
    pub(crate) async fn read_diagnostics(&mut self) -> Result<Diagnostics> {
        let mut row = Diagnostics::default();
        self.request_row()?;
        self.collect_rows(&mut row).await.map(|()| row)
    }

    /// The present diagnostics, without checks such as that of conservation, since a problem that only tests a device need not be physical.
    pub(crate) async fn unjudged_row(&mut self) -> Result<Diagnostics> {
        self.request_row()?;
        let PendingRow { t, steps, dt, .. } = self.requested.remove(0);
        let totals = self.solver.profiler().collect_totals().await?;
        Ok(Diagnostics::new(&self.model, &totals[0], t, steps, dt))
    }

    /// Takes a batch of steps and waits for the device. Returns the seconds of one step.
    pub(crate) async fn time_steps(&mut self, steps: u64) -> Result<f64> {
        let start = Instant::now();
        Run::silent(self).block_until(Pause::after_steps(steps))?;
        self.wait().await?;
        Ok(start.elapsed().as_secs_f64() / steps as f64)
    }

    /// Runs `work` on a thread of the CPU path's pool, if the run has a pool.
    pub(crate) fn on_pool<T: Send>(&mut self, work: impl FnOnce(&mut Self) -> T + Send) -> T {
        match self.hardware.pool(&self.model.space) {
            Some(pool) => pool.install(|| work(self)),
            None => work(self),
        }
    }

    /// Solves Poisson's equation for the present f. A step solves it only for its kicks, so every reader of the field calls this method
    /// first.
    pub(super) fn renew_field(&mut self) -> Result<()> {
        let is_current = std::mem::replace(&mut self.is_field_current, true);
        if is_current { Ok(()) } else { self.solve_field(SolveFor::Diagnostics) }
    }

    pub(super) fn solve_field(&mut self, purpose: SolveFor) -> Result<()> {
        self.solver.renew_field(self.time(), purpose)
    }

    /// Waits until the device has done the steps so far.
    pub(crate) async fn wait(&mut self) -> Result<()> {
        self.check_health()?;
        let start = Instant::now();
        let outcome = self.solver.device().finish().await;
        self.count_as_stepping(start, outcome)
    }

    /// If an earlier time step has failed, returns that error again.
    fn check_health(&self) -> Result<()> {
        self.failure.clone().map_or(Ok(()), Err)
    }

    /// Adds the wall time since `start` to the run's total for stepping. If the `outcome` is an error, keeps it for later calls to return.
    fn count_as_stepping<T>(&mut self, start: Instant, outcome: Result<T>) -> Result<T> {
        self.progress.step_seconds += start.elapsed().as_secs_f64();
        outcome.inspect_err(|error| self.failure = Some(error.clone()))
    }

    pub(crate) fn not_finite<T>(&self) -> Result<T> {
        not_finite(self.time(), self.steps())
    }
}
