//! A run in memory.

use std::ops::Range;
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use pollster::FutureExt;
use serde::{Deserialize, Serialize};
use web_time::Instant;

use super::controller::Controller;
use super::solver::Solver;
use super::time_step::row_interval;
use super::{Clock, Diagnostics, Event};
use crate::checks::{Resolution, Sighting, Watch, advice, check_peak, wants_ripples};
use crate::distributed::{Communicator, Order};
use crate::error::fail;
use crate::forecast::{PlasmaScales, Scales, Start, check_sizes, initial_records, resolved, supplies};
use crate::gpu::Tile;
use crate::hardware::{Hardware, check_resources};
use crate::number::{Numbers, short};
use crate::scheme::{Background, Costs, Device, Extras, Iterations, Model, Plan, Role, SolveFor, Totals};
use crate::{Config, Error, Precision, Result};

/// Scheme-1 looks at the field this often. Each look waits for the device.
const STEPS_BETWEEN_FIELD_CHECKS: u64 = 16;

/// The longest that a run keeps the CPU's threads to itself, short of one step.
pub(crate) const SLICE: Duration = Duration::from_millis(50);

/// All that a run must remember, besides its config and its arrays.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Progress {
    pub clock: Clock,
    /// For the default step.
    #[serde(default)]
    pub controller: Option<Controller>,
    pub background: Background,
    /// max |E| at t = 0, from which `time.cfl` sets the step.
    pub initial_field: f64,
    pub iterations: Iterations,
    pub costs: Costs,
    pub step_seconds: f64,
    /// Missing from a checkpoint of format 1.
    pub plasma: Option<PlasmaScales>,
    pub watch: Watch,
    pub initial_checksum: Option<u32>,
}

/// A plasma on a device, to step and to look at. It writes no files.
pub struct Simulation {
    pub(crate) config: Config,
    pub(crate) model: Model,
    pub(crate) hardware: Hardware,
    pub(crate) solver: Solver,
    pub(crate) tile: Option<Tile>,
    /// Its costs and iterations are those from before this device.
    pub(crate) progress: Progress,

    pub(super) scales: Scales,
    /// The rows of diagnostics that the device still holds.
    requested: Vec<PendingRow>,
    /// Whether the device has the field of the present f.
    is_field_current: bool,
    /// A failed step leaves the state half updated.
    pub(super) failure: Option<Error>,
}

/// When a row of diagnostics was asked for.
struct PendingRow {
    t: f64,
    steps: u64,
    dt: f64,
    is_last: bool,
}

/// A device that is waiting for a state.
pub(crate) struct AllocatedDevice {
    pub model: Model,
    pub hardware: Hardware,
    pub device: Box<dyn Device>,
    pub tile: Option<Tile>,
    pub communicator: Option<Communicator>,
}

impl AllocatedDevice {
    pub async fn new(config: &Config, hardware: &Hardware) -> Result<Self> {
        let model = Model::new(config);
        check_resources(config, &model, hardware)?;
        let device = hardware.device(&model).await?;
        let tile = hardware.tile(&model);
        Ok(Self { model, hardware: hardware.clone(), device, tile, communicator: None })
    }

    fn fill(
        self,
        config: &Config,
        mut progress: Progress,
        scales: Scales,
        warnings: Vec<String>,
    ) -> Simulation {
        let Self { model, hardware, device, tile, communicator } = self;
        communicator.iter().for_each(|communicator| communicator.order(&Order::Begin(progress.background)));
        let plan = Plan::new(config, &model, hardware.precision, progress.background, hardware.limits.fused);
        hardware.notices.iter().cloned().chain(warnings).for_each(|warning| progress.watch.warn(warning));
        progress.watch.allow_for(hardware.precision);
        Simulation {
            config: config.clone(),
            model,
            hardware,
            solver: Solver { plan, device, communicator },
            tile,
            progress,
            scales,
            requested: Vec::new(),
            is_field_current: false,
            failure: None,
        }
    }

    pub fn start(self, config: &Config) -> Result<Simulation> {
        self.start_if(config, Start::accepted)
    }

    /// Starts the run if its start passes a `check`.
    pub(crate) fn start_if(
        mut self,
        config: &Config,
        check: fn(Start) -> Result<Start>,
    ) -> Result<Simulation> {
        let precision = self.hardware.precision;
        let upload = |cells: Range<usize>, rows: &[f64]| {
            let mut arrays = self.model.stored_arrays();
            arrays.try_for_each(|(_, array)| {
                self.device.write(array, cells.clone(), Numbers::new(precision, rows))
            })
        };
        let Start { initial, background, scales, clock, controller, warnings, .. } =
            check(Start::new(config, &self.model.space, &self.hardware, upload)?)?;
        if let Some(array) = self.model.initial_array() {
            Start::sponge_targets(config, &self.model.space, |cells, rows| {
                self.device.write(array, cells, Numbers::new(precision, rows))
            })?;
        }
        let records = initial_records(config, &self.model, &initial, background)?;
        self.device.write_records(Numbers::new(Precision::F64, &records))?;
        let (iterations, costs) = Default::default();
        let mut simulation = self.fill(
            config,
            Progress {
                clock,
                controller,
                background,
                initial_field: initial.max_field(),
                iterations,
                costs,
                step_seconds: 0.0,
                plasma: Some(scales.plasma),
                watch: Watch::default(),
                initial_checksum: config.initial_checksum(),
            },
            scales,
            warnings,
        );
        simulation.solve_field(SolveFor::Start)?;
        Ok(simulation)
    }

    /// Continues a run that was made with `earlier`, after the checks that a new run has for the time to come. `load` puts
    /// the arrays on the device, and returns the largest |f| among them.
    pub fn resume(
        self,
        config: &Config,
        earlier: &Config,
        mut progress: Progress,
        load: impl FnOnce(&mut Simulation) -> Result<f64>,
    ) -> Result<Simulation> {
        let space = &self.model.space;
        let supplies = supplies(config, space)?;
        let plasma = match progress.plasma {
            Some(plasma) if config.time.end == earlier.time.end || supplies.is_empty() => plasma,
            // Inflows and sources bring more in a longer run. The initial arrays may be gone by now.
            stored => Start::forecast(config, Precision::F64)
                .map(|start| start.scales.plasma)
                .unwrap_or_else(|_| {
                    let mut plasma = stored.unwrap_or_default();
                    plasma.take_supplies(space, &supplies);
                    plasma
                }),
        };
        progress.plasma = Some(plasma);
        let scales = Scales::new(config, space, plasma, progress.initial_field)?;
        progress.clock.switches.clone_from(&scales.switches);
        progress.clock.row_interval = row_interval(config, space, &scales);
        let mut warnings = Vec::new();
        if config != earlier {
            warnings.extend(advice::about_the_terms(config, space, &supplies));
            warnings.extend(advice::about_the_drive(config, space, &scales));
        }
        let mut simulation = self.fill(config, progress, scales, warnings);
        let peak = load(&mut simulation)?;
        simulation.check_range(peak)?;
        simulation.resume_steps(earlier).block_on()?;
        Ok(simulation)
    }
}

impl Simulation {
    /// What the user should know: about the config and the device, and then whatever the calls of
    /// [`Simulation::diagnostics`] have shown.
    pub fn warnings(&self) -> &[String] {
        &self.progress.watch.warnings
    }

    /// How well the grid has held the run, over the calls of [`Simulation::diagnostics`].
    pub fn resolution(&self) -> Resolution {
        self.progress.watch.resolution
    }

    /// Refuses a state with this largest |f|, if the precision cannot hold it or the run to come.
    fn check_range(&mut self, peak: f64) -> Result<()> {
        let space = &self.model.space;
        let mut scales = self.scales.clone();
        scales.plasma.peak = peak.max(scales.plasma.peak);
        if scales.plasma.peak_density == 0.0 {
            // An older checkpoint does not tell. A Maxwellian fills about a fifth of its grid along each axis.
            let filled =
                space.species.iter().map(|species| species.axes.iter().map(|v| 0.2 * v.length()).product());
            scales.plasma.peak_density = peak * filled.fold(f64::INFINITY, f64::min);
        }
        // A box that is still empty has no size to check.
        if scales.plasma.peak > 0.0 {
            check_peak(scales.plasma.peak, "species.initial", self.hardware.precision)?;
            let warnings =
                check_sizes(&self.config, space, &scales, self.clock().limit, self.hardware.precision)?;
            warnings.into_iter().for_each(|warning| self.warn(warning));
        }
        Ok(())
    }

    pub(crate) fn warn(&mut self, text: String) {
        self.progress.watch.warn(text);
    }

    /// The text of a `config` of this run, with every default filled in.
    pub(crate) fn resolved(&self, config: &Config) -> String {
        resolved(config, self.progress.controller.as_ref(), self.clock())
    }

    /// The device in use, after whatever choice the options left open.
    pub fn hardware(&self) -> &Hardware {
        &self.hardware
    }

    /// The time reached.
    pub fn time(&self) -> f64 {
        self.progress.clock.time()
    }

    /// The steps taken.
    pub fn steps(&self) -> u64 {
        self.progress.clock.steps
    }

    /// Whether `time.end` has been reached.
    pub fn is_finished(&self) -> bool {
        self.progress.clock.is_finished(&self.config)
    }

    /// Takes the next step of the run, if there is one. A device may still be at work on return.
    pub fn step(&mut self) -> Result<()> {
        self.advance(|_, _| true).map(drop)
    }

    /// Steps until the time is at least `t` or the run ends, and waits for the device. The steps
    /// are those of the config; list `t` in `output.snapshots` to land on it exactly.
    pub fn advance_to(&mut self, t: f64) -> Result<()> {
        while !self.has_reached(t) {
            let start = Instant::now();
            self.advance(|simulation, _| simulation.has_reached(t) || start.elapsed() >= SLICE)?;
        }
        wait_for(self.wait())
    }

    /// True once the run has reached t, or has ended before it.
    pub(crate) fn has_reached(&self, t: f64) -> bool {
        self.time() >= t * (1.0 - 1e-12) || self.is_finished()
    }

    /// Integrals of the present state. Looking never changes the run, but it may add to
    /// [`Simulation::warnings`], and it fails if a balance is broken.
    pub fn diagnostics(&mut self) -> Result<Diagnostics> {
        self.read_diagnostics().block_on()
    }

    pub(crate) async fn read_diagnostics(&mut self) -> Result<Diagnostics> {
        self.request_row()?;
        let mut last = None;
        self.collect_rows(|_, row| {
            last = Some(row);
            Ok(())
        })
        .await?;
        Ok(last.expect("a row was requested"))
    }

    /// The present row, which is not judged. A problem that only tests a device need make no sense as physics.
    pub(crate) async fn unjudged_row(&mut self) -> Result<Diagnostics> {
        self.request_row()?;
        let PendingRow { t, steps, dt, .. } = self.requested.remove(0);
        let totals = self.solver.profiler().collect_totals().await?;
        Ok(Diagnostics::new(&self.model, &totals[0], t, steps, dt))
    }

    /// Asks the device for a row, without waiting. Says whether more may be asked for before
    /// [`Simulation::collect_rows`].
    pub(crate) fn request_row(&mut self) -> Result<bool> {
        self.settle()?;
        self.renew_field()?;
        let pending = PendingRow {
            t: self.time(),
            steps: self.steps(),
            dt: self.clock().dt(),
            is_last: self.is_finished(),
        };
        let extras = Extras {
            highest_modes: self.wants_highest_modes(&pending),
            ripples: wants_ripples(&self.config, &self.model.space, &self.scales, pending.t),
        };
        self.requested.push(pending);
        Ok(self.solver.device().request_totals(&self.progress.background, extras))
    }

    /// Waits for the rows that were asked for, and hands them on in order, up to one that shows a failure.
    pub(crate) async fn collect_rows(
        &mut self,
        mut take: impl FnMut(&Config, Diagnostics) -> Result<()>,
    ) -> Result<()> {
        if self.requested.is_empty() {
            return Ok(());
        }
        // The wait is for the steps. The rows from before a failed step are still good.
        let moments = std::mem::take(&mut self.requested);
        let start = Instant::now();
        let all = self
            .solver
            .profiler()
            .collect_totals()
            .await
            .inspect_err(|error| self.failure = Some(error.clone()))?;
        self.progress.step_seconds += start.elapsed().as_secs_f64();
        for (pending, totals) in moments.iter().zip(all) {
            self.check_rates(&totals).await?;
            let row = self.observe(pending, totals)?;
            take(&self.config, row)?;
        }
        for question in std::mem::take(&mut self.progress.watch.questions) {
            self.answer(question).await?;
        }
        self.progress.watch.renew_losses(&self.config);
        match self.progress.watch.charge_to_judge.take() {
            Some(typical) => self.check_the_charge_of_sources(typical).await,
            None => Ok(()),
        }
    }

    fn wants_highest_modes(&self, pending: &PendingRow) -> bool {
        pending.is_last || self.progress.watch.wants_highest_modes(pending.steps)
    }

    fn observe(&mut self, pending: &PendingRow, totals: Totals) -> Result<Diagnostics> {
        if !totals.values.iter().all(|total| total.is_finite()) {
            return not_finite(pending.t, pending.steps);
        }
        if totals.booked(&self.model, Role::Failures) > 0.0 {
            let (what, cure) = match self.model.physics.boltzmann {
                true => (
                    "no potential could be found for the Boltzmann electrons",
                    "raise x.cells, or use `precision` f64",
                ),
                false if self.model.physics.magnetised => {
                    ("a kick took thousands of periods of the plasma", "shorten the step")
                }
                false => (
                    "Ampère's law could not be solved at the velocity edge",
                    "raise v.max, or shorten the step",
                ),
            };
            fail!("{what} before t = {}; {cure}", short(pending.t));
        }
        let has_highest_modes = self.wants_highest_modes(pending);
        let Self { config, model, scales, .. } = self;

        let totals = &totals;
        let mut row = Diagnostics::new(model, totals, pending.t, pending.steps, pending.dt);
        self.progress.watch.observe(&Sighting {
            config,
            model,
            scales,
            precision: self.hardware.precision,
            background: self.progress.background,
            dt: pending.dt,
            row: &row,
            totals,
            has_highest_modes,
        })?;
        row.species.truncate(model.space.listed_species().len());
        Ok(row)
    }

    pub(crate) fn clock(&self) -> &Clock {
        &self.progress.clock
    }

    pub(crate) fn progress(&mut self) -> Progress {
        let before = self.progress.costs;
        let now = self.solver.profiler().costs();
        let costs = Costs {
            dispatches: before.dispatches + now.dispatches,
            readback_bytes: before.readback_bytes + now.readback_bytes,
            waits: before.waits + now.waits,
            ..now
        };
        Progress {
            iterations: self.progress.iterations.plus(self.solver.iterations()),
            costs,
            ..self.progress.clone()
        }
    }

    /// Runs `work` on a thread of the CPU path's pool, where sharing out a stage is cheapest.
    pub(crate) fn on_pool<T: Send>(&mut self, work: impl FnOnce(&mut Self) -> T + Send) -> T {
        match self.hardware.pool(&self.model.space) {
            Some(pool) => pool.install(|| work(self)),
            None => work(self),
        }
    }

    /// Steps until `pause` says so or the run ends, and returns what the last step made due. It waits for the device only if
    /// [`Simulation::must_steer`] before a step.
    pub(crate) fn advance(&mut self, mut pause: impl FnMut(&Self, Event) -> bool + Send) -> Result<Event> {
        self.check_health()?;
        self.on_pool(|simulation| {
            let mut event = Event::default();
            while !simulation.is_finished() {
                wait_for(simulation.steer())?;
                event = simulation.timed(Self::take_step)?;
                if pause(simulation, event) {
                    break;
                }
            }
            Ok(event)
        })
    }

    /// Poisson's equation is solved for each kick, and at the end of a step only if the field is looked at.
    pub(crate) fn renew_field(&mut self) -> Result<()> {
        let is_current = std::mem::replace(&mut self.is_field_current, true);
        if is_current { Ok(()) } else { self.solve_field(SolveFor::Diagnostics) }
    }

    fn solve_field(&mut self, purpose: SolveFor) -> Result<()> {
        self.solver.renew_field(self.time(), purpose)
    }

    /// Poisson's equation counts the work from outside from kick to kick. This makes one of no length.
    pub(super) fn book_recent_work(&mut self) -> Result<()> {
        self.timed(|simulation| simulation.solve_field(SolveFor::Kick))
    }

    /// Starts the balances and the work of the field from the present state, whose background cancels `more` charge.
    pub(super) fn count_anew(&mut self, more: f64) -> Result<()> {
        self.progress.background.charge += more;
        self.progress.watch.count_anew();
        self.is_field_current = true;
        self.solve_field(SolveFor::Start)
    }

    /// Waits until the device has done the steps so far.
    pub(crate) async fn wait(&mut self) -> Result<()> {
        self.settle()?;
        let start = Instant::now();
        let outcome = self.solver.device().finish().await;
        self.progress.step_seconds += start.elapsed().as_secs_f64();
        outcome.inspect_err(|error| self.failure = Some(error.clone()))
    }

    /// Gives the device the last stream of the steps so far, which counts as part of them.
    fn settle(&mut self) -> Result<()> {
        self.timed(|simulation| {
            simulation.solver.device();
            Ok(())
        })
    }

    /// Repeats any failure of an earlier step.
    pub(super) fn check_health(&self) -> Result<()> {
        self.failure.clone().map_or(Ok(()), Err)
    }

    fn timed<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.check_health()?;
        let start = Instant::now();
        let outcome = work(self);
        self.progress.step_seconds += start.elapsed().as_secs_f64();
        self.failure = outcome.as_ref().err().cloned();
        outcome
    }

    fn take_step(&mut self) -> Result<Event> {
        if self.steps().is_multiple_of(STEPS_BETWEEN_FIELD_CHECKS) {
            self.follow_the_field()?;
        }
        let (t, dt) = self.progress.clock.next_step(&self.config);
        self.is_field_current = false;

        if let Err(error) = self.solver.take_step(t, dt) {
            fail!("in the step from t = {}, {error}", short(t));
        }
        let event = self.progress.clock.tick(&self.config);
        if self.solver.profiler().healthy()? { Ok(event) } else { self.not_finite() }
    }

    pub(crate) fn not_finite<T>(&self) -> Result<T> {
        not_finite(self.time(), self.steps())
    }
}

/// Blocks on a device's answer. The CPU answers at once, and then there is no need to allocate a waker.
fn wait_for<T>(answer: impl Future<Output = T>) -> T {
    let mut answer = std::pin::pin!(answer);
    match answer.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(outcome) => outcome,
        Poll::Pending => answer.block_on(),
    }
}

fn not_finite<T>(t: f64, step: u64) -> Result<T> {
    fail!(
        "the solution is not finite at t = {} (step {step}); shorten the step, or check the sizes in the config",
        short(t)
    )
}
