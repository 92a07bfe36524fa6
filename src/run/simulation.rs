//! A run in memory.

use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::problem::{check_means, step_limit};
use super::{Clock, Diagnostics, Event, Hardware, Outline, crossing_rate, self_test};
use crate::config::Scheme;
use crate::dg::PhaseSpace;
use crate::error::fail;
use crate::gpu::Tile;
use crate::number::Numbers;
use crate::scheme::{Background, Costs, Device, Iterations, Stepper, Total, ledger};
use crate::{Config, Error, Result};

/// Scheme-1 looks at the field this often. Each look waits for the device.
const STEPS_BETWEEN_FIELD_CHECKS: u64 = 16;

/// All that a run must remember, besides its config and its arrays.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Progress {
    pub clock: Clock,
    pub background: Background,
    /// max |E| at t = 0, from which `time.cfl` sets the step.
    pub initial_field: f64,
    pub iterations: Iterations,
    pub costs: Costs,
    pub step_seconds: f64,
}

/// A plasma on a device, to step and to look at. It writes no files.
pub struct Simulation {
    pub(crate) config: Config,
    pub(crate) space: PhaseSpace,
    pub(crate) hardware: Hardware,
    pub(crate) device: Box<dyn Device>,
    pub(crate) tile: Option<Tile>,
    /// Its costs are those from before this device, and the stepper counts the iterations.
    progress: Progress,
    stepper: Stepper,
    warnings: Vec<String>,
    /// A failed step leaves the state half updated.
    failure: Option<Error>,
}

/// A device that has passed its checks, and is waiting for a state.
struct Empty {
    space: PhaseSpace,
    hardware: Hardware,
    device: Box<dyn Device>,
    tile: Option<Tile>,
}

impl Empty {
    fn new(config: &Config, hardware: &Hardware, tested: bool) -> Result<Self> {
        let space = PhaseSpace::new(config);
        check_means(config, &space, hardware)?;
        let (device, tile) = hardware.device(&space, config.method, 5.0 / crossing_rate(&space, 0.0, 1.0))?;
        if let Some(tile) = tile.filter(|_| tested)
            && let Err(error) = self_test::run(hardware, config.method, tile)
        {
            return Self::new(config, &Hardware::fall_back(&hardware.options, error)?, tested);
        }
        Ok(Self { space, hardware: hardware.clone(), device, tile })
    }

    fn fill(self, config: &Config, progress: Progress, warnings: Vec<String>) -> Simulation {
        let Self { space, hardware, device, tile } = self;
        let mut stepper = Stepper::new(config, &space, hardware.precision, progress.background);
        *stepper.iterations() = progress.iterations;
        let warnings = [hardware.notices.clone(), warnings].concat();
        Simulation {
            config: config.clone(),
            space,
            hardware,
            device,
            tile,
            progress,
            stepper,
            warnings,
            failure: None,
        }
    }

    fn start(mut self, config: &Config) -> Result<Simulation> {
        let precision = self.hardware.precision;
        let upload = |cells, rows: &[f64]| self.device.write(cells, Numbers::new(precision, rows));
        let Outline { initial, background, clock, warnings } =
            Outline::new(config, &self.space, precision, upload)?;
        let stride = ledger::stride(config.species.len());
        let mut records = vec![0.0; initial.field.len() * stride];
        records
            .chunks_mut(stride)
            .zip(&initial.field)
            .for_each(|(record, &field)| record[ledger::FIELD] = field);
        self.device.write_ledger(Numbers::new(crate::Precision::F64, &records))?;
        let (iterations, costs) = Default::default();
        Ok(self.fill(
            config,
            Progress {
                clock,
                background,
                initial_field: initial.max_field(),
                iterations,
                costs,
                step_seconds: 0.0,
            },
            warnings,
        ))
    }
}

impl Simulation {
    /// Checks the config against the device, and puts the initial state on it. A GPU first has to
    /// pass a self-test.
    pub fn new(config: &Config, hardware: &Hardware) -> Result<Self> {
        Empty::new(config, hardware, true)?.start(config)
    }

    /// For the self-test itself.
    pub(super) fn untested(config: &Config, hardware: &Hardware) -> Result<Self> {
        Empty::new(config, hardware, false)?.start(config)
    }

    /// Continues a run that was made with `earlier`, whose arrays `load` puts on the device.
    pub(crate) fn resumed(
        config: &Config,
        earlier: &Config,
        hardware: &Hardware,
        mut progress: Progress,
        load: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<Self> {
        let empty = Empty::new(config, hardware, true)?;
        let limit = step_limit(config, &empty.space, progress.initial_field)?;
        let same_step = (config.time.cfl, config.time.dt) == (earlier.time.cfl, earlier.time.dt);
        progress.clock.revise(config, if same_step { progress.clock.limit } else { limit });
        let mut simulation = empty.fill(config, progress, Vec::new());
        load(&mut simulation)?;
        if !same_step {
            simulation.follow_the_field()?;
        }
        Ok(simulation)
    }

    /// What the user should know about this config and device.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The device in use, which is the CPU if [`crate::Backend::Auto`] had to give up on a GPU.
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
        let reached = |simulation: &Self| simulation.time() >= t * (1.0 - 1e-12);
        if !reached(self) {
            self.advance(|simulation, _| reached(simulation))?;
        }
        self.wait()
    }

    /// Integrals of the present state. Looking never changes the run.
    pub fn diagnostics(&mut self) -> Result<Diagnostics> {
        self.wait()?;
        let (totals, clock) = (self.device.totals(&self.progress.background)?, &self.progress.clock);
        if !totals.0.iter().all(|total| total.is_finite()) {
            return self.not_finite();
        }
        if totals.get(Total::Unsolved) > 0.0 {
            fail!(
                "Ampère's law could not be solved at the velocity edge before t = {:.6}; raise v.max, or shorten the step",
                clock.time()
            );
        }
        Ok(Diagnostics::new(&self.config, &totals, clock.time(), clock.steps, clock.dt()))
    }

    pub(crate) fn clock(&self) -> &Clock {
        &self.progress.clock
    }

    pub(crate) fn progress(&mut self) -> Progress {
        let (before, now) = (self.progress.costs, self.device.costs());
        let costs = Costs {
            dispatches: before.dispatches + now.dispatches,
            readback_bytes: before.readback_bytes + now.readback_bytes,
            waits: before.waits + now.waits,
            ..now
        };
        Progress { iterations: *self.stepper.iterations(), costs, ..self.progress.clone() }
    }

    /// Runs `work` on a thread of the CPU path's pool, where sharing out a stage is cheapest.
    pub(crate) fn on_pool<T: Send>(&mut self, work: impl FnOnce(&mut Self) -> T + Send) -> T {
        match self.hardware.pool(&self.space) {
            Some(pool) => pool.install(|| work(self)),
            None => work(self),
        }
    }

    /// Steps until `pause` says so or the run ends, and returns what the last step made due.
    pub(crate) fn advance(&mut self, mut pause: impl FnMut(&Self, Event) -> bool + Send) -> Result<Event> {
        self.timed(|simulation| {
            simulation.on_pool(|simulation| {
                let mut event = Event::default();
                while !simulation.is_finished() {
                    event = simulation.take_step()?;
                    if pause(simulation, event) {
                        break;
                    }
                }
                Ok(event)
            })
        })
    }

    /// Waits until the device has done the steps so far.
    pub(crate) fn wait(&mut self) -> Result<()> {
        self.timed(|simulation| simulation.device.finish())
    }

    fn timed<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if let Some(failure) = &self.failure {
            return Err(failure.clone());
        }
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
        if let Err(error) = self.stepper.step(self.device.as_mut(), t, dt) {
            fail!("in the step from t = {t:.6}, {error}");
        }
        let event = self.progress.clock.tick(&self.config);
        if self.device.healthy()? { Ok(event) } else { self.not_finite() }
    }

    /// Keeps Scheme-1 stable as the field grows.
    fn follow_the_field(&mut self) -> Result<()> {
        if self.config.method.scheme != Scheme::One {
            return Ok(());
        }
        let (t, clock) = (self.time(), &mut self.progress.clock);
        let rate = crossing_rate(&self.space, self.stepper.max_force(self.device.as_mut(), t)?, 1.0);
        let Some(cfl) = self.config.time.cfl else {
            // The bound supposes the fastest particles in the strongest field, so allow some excess.
            if clock.dt() * rate * self.config.method.spectral_radius() > 3.0 {
                fail!(
                    "by t = {t:.6} the field has made time.dt unstable for Scheme-1; give time.cfl, which follows the field"
                );
            }
            return Ok(());
        };
        let limit = cfl / rate;
        if limit < 1e-6 * cfl / crossing_rate(&self.space, self.progress.initial_field, 1.0) {
            fail!("the field has blown up by t = {t:.6}; lower time.cfl, or use an implicit scheme");
        }
        if limit < clock.limit * (1.0 - 1e-3) {
            clock.revise(&self.config, limit);
        }
        Ok(())
    }

    pub(crate) fn not_finite<T>(&self) -> Result<T> {
        fail!(
            "the solution is not finite at t = {:.6} (step {}); shorten the step, or check the sizes in the config",
            self.time(),
            self.steps()
        )
    }
}
