//! The public API for stepping and inspecting a run in memory, without output files.

use pollster::FutureExt;

use super::time_loop::{PendingRow, wait_for};
use super::{Clock, Diagnostics, GridAxis, GridValues, Pause, Progress, Run, Solver};
use crate::accuracy::{Blocking, completed};
use crate::checks::range::range_of_f;
use crate::checks::{Finding, Resolution, finding};
use crate::config::{Initial, NumpyArray};
use crate::error::refuse;
use crate::forecast::Scales;
use crate::scheme::{Costs, Model, Role, SolveFor};
use crate::{Config, Error, Hardware, Result};

/// An f given to `set_distribution` counts as truly negative in places, and gets a warning, if it undershoots zero by this share of its peak.
const MOST_UNDERSHOOT: f64 = 0.2;

/// A plasma on a device, to step and to look at. It writes no files.
pub struct Simulation {
    pub(crate) config: Config,
    pub(crate) model: Model,
    pub(crate) hardware: Hardware,
    pub(crate) solver: Solver,
    /// The run's clock, counters and checks. Its counts of GPU dispatches and of Newton and GMRES iterations are those from before the last resume.
    pub(crate) progress: Progress,
    pub(super) scales: Scales,
    /// The rows of diagnostics that the device has been asked for, and still holds.
    pub(super) requested: Vec<PendingRow>,
    /// Whether the field on the device is up to date with the present f, so that no Poisson solve is needed before reading it.
    pub(super) is_field_current: bool,
    /// The error of a failed step. Such a step leaves the state half updated, so every later call returns the error again.
    pub(super) failure: Option<Error>,
}

impl Simulation {
    /// Checks the config against the device, and puts the initial state on it. A GPU first has to
    /// pass a self-test.
    ///
    /// If the config leaves out part of its grid, this first chooses that part, which takes several times as long as the whole run will.
    /// If the choice misses `method.accuracy`, one of the [`Simulation::warnings`] says why.
    pub fn new(config: &Config, hardware: &Hardware) -> Result<Self> {
        let host = Blocking { hardware, communicator: None, announce: &|_| {}, heed: &|_, _| Ok(()) };
        let config = completed(config, hardware.precision, &host).block_on()?;
        // Keep the initial fields in memory, since `set_distribution` may restart the run after their files are gone.
        Self::launch(&config.with_fields_in_memory(), hardware, None)
    }

    /// The config that is run, with all that vlamp has chosen for it.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// The warnings about the config and the device, and then those from the calls of [`Simulation::diagnostics`].
    pub fn warnings(&self) -> &[String] {
        self.progress.watch.findings.texts()
    }

    /// How well the grid has resolved f and the field, judged at each call of [`Simulation::diagnostics`] so far.
    pub fn resolution(&self) -> Resolution {
        self.progress.watch.resolution
    }

    /// The CPU or GPU and the precision that the run uses, after any automatic choice.
    pub fn hardware(&self) -> &Hardware {
        &self.hardware
    }

    /// The simulated time that the run has reached.
    pub fn time(&self) -> f64 {
        self.clock().time()
    }

    /// The number of time steps taken.
    pub fn steps(&self) -> u64 {
        self.clock().steps
    }

    /// Whether `time.end` has been reached.
    pub fn is_finished(&self) -> bool {
        self.clock().is_finished(&self.config)
    }

    /// Takes the next step of the run, if there is one. A device may still be at work on return.
    pub fn step(&mut self) -> Result<()> {
        Run::silent(self).block_until(Pause::after_steps(1)).map(drop)
    }

    /// Steps until the time is at least `t` or the run ends, and waits for the device. The steps
    /// are those of the config; list `t` in `output.snapshots` to land on it exactly.
    pub fn advance_to(&mut self, t: f64) -> Result<()> {
        while !self.advance_briefly(t)? {}
        Ok(())
    }

    /// Steps toward `t` for about 50 ms of wall time, and says whether the run has reached `t`. Python checks for signals between calls.
    #[doc(hidden)]
    pub fn advance_briefly(&mut self, t: f64) -> Result<bool> {
        Run::silent(self).block_until(Pause::at_time(t).or_soon())?;
        if self.has_reached(t) { wait_for(self.wait()).map(|()| true) } else { Ok(false) }
    }

    /// The present mass, energies and other integrals. Reading them never changes the run, but it may add to [`Simulation::warnings`], and it fails
    /// if the balance of mass or of energy is broken.
    pub fn diagnostics(&mut self) -> Result<Diagnostics> {
        self.read_diagnostics().block_on()
    }

    /// f of the species with this index in the config, over the axes of space and then that species' axes of velocity.
    pub fn phase_space(&mut self, species: usize) -> Result<GridValues> {
        self.read_phase_space(species).block_on()
    }

    /// The names of the components of the field, such as `Ex`.
    pub fn field_components(&self) -> Vec<&str> {
        self.model.node_fields.with_role(Role::Field).map(|(_, entry)| entry.name.as_str()).collect()
    }

    /// One component of the self-consistent field, without the drive, over the axes of space.
    pub fn field_component(&mut self, name: &str) -> Result<GridValues> {
        let Some(component) = self.field_components().iter().position(|known| *known == name) else {
            refuse!("this run has no field {name}; it has {}", self.field_components().join(", "));
        };
        let space = &self.model.space;
        let axes = space.axes.iter().map(|axis| GridAxis::new(space, axis)).collect();
        Ok(GridValues { axes, values: self.fields().block_on()?.swap_remove(component) })
    }

    /// Replaces a species' f by values in the order of [`Simulation::phase_space`]. Any change of the charge brings its
    /// field with it, by Gauss's law, and the balances count anew from here.
    ///
    /// Before the first step, the run starts anew with this f. At any time, a default step adapts to the new f.
    pub fn set_distribution(&mut self, species: usize, values: &[f64]) -> Result<()> {
        let shape = self.shape_of(species)?;
        if values.len() != shape.iter().product::<usize>() {
            refuse!("species {species} has the shape {shape:?}, and {} values were given", values.len());
        } else if let Some(at) = values.iter().position(|f| !f.is_finite()) {
            refuse!("value {at} of f is {}; f must be finite", values[at]);
        }
        let [lowest, highest] = [f64::min, f64::max].map(|pick| values.iter().copied().fold(0.0, pick));
        let (peak, precision) = (highest.max(-lowest), self.hardware.precision);
        if peak > *range_of_f(precision).end() {
            refuse!(
                "the largest f is {peak:.1e}, which is too much for {precision}; use units in which the density is near 1"
            );
        } else if self.steps() == 0 {
            return self.start_again(species, values);
        }
        // The balances of mass and energy are about to restart from the new f, so this is the last chance to check them for the old f.
        self.diagnostics()?;
        // With Poisson's equation, external work is summed from kick to kick. So solve for the field as a kick does, to bring that sum up to date.
        self.solve_field(SolveFor::Kick)?;
        self.progress.background = self.state()?.set_distribution(species, values)?;
        self.progress.watch.count_anew();
        self.solve_field(SolveFor::Start)?;
        if -lowest > MOST_UNDERSHOOT * highest {
            self.scales.plasma.has_both_signs = true;
            let found = finding!(NegativeF, "the f that was set is negative in places, down to {lowest:.2e}");
            self.note(found.of(species));
        }
        self.progress.steer_soon();
        Ok(())
    }

    /// Starts the run anew, with these `values` as the initial f of one species.
    fn start_again(&mut self, species: usize, values: &[f64]) -> Result<()> {
        let mut config = self.config.clone();
        for (index, own) in config.species.iter_mut().enumerate() {
            let values = if index == species { values.into() } else { self.phase_space(index)?.values };
            own.initial = Initial::in_memory(NumpyArray { shape: self.shape_of(index)?, values });
        }
        *self = Self { config: self.config.clone(), ..Self::new(&config, &self.hardware)? };
        Ok(())
    }

    /// The number of nodes along each axis of a species' f. Refuses an index that names no species.
    pub(super) fn shape_of(&self, species: usize) -> Result<Vec<usize>> {
        let space = &self.model.space;
        let listed = space.listed_species();
        let Some(own) = listed.get(species) else {
            refuse!("there is no species {species}: the config has {}, counted from 0", listed.len());
        };
        Ok([space.counts(&space.axes), space.counts(&own.axes)].concat())
    }

    pub(crate) fn note(&mut self, finding: Finding) {
        self.progress.watch.findings.note(finding);
    }

    pub(crate) fn clock(&self) -> &Clock {
        &self.progress.clock
    }

    /// True once the run has reached t, or has ended before it.
    pub(crate) fn has_reached(&self, t: f64) -> bool {
        self.time() >= t * (1.0 - 1e-12) || self.is_finished()
    }

    /// Takes steps of at most `limit` from now on, as if the config gave them.
    pub(crate) fn hold_step(&mut self, limit: f64) {
        self.progress.controller = None;
        self.progress.clock.revise(&self.config, limit);
    }

    /// The run's clock, counters and checks, with this device's dispatches and solver iterations added to those from before a resume.
    pub(crate) fn progress(&mut self) -> Progress {
        let before = self.progress.costs;
        let now = self.solver.profiler().costs();
        let costs = Costs {
            dispatches: before.dispatches + now.dispatches,
            readback_bytes: before.readback_bytes + now.readback_bytes,
            waits: before.waits + now.waits,
            ..now
        };
        let iterations = self.progress.iterations.plus(self.solver.plan.iterations());
        Progress { iterations, costs, ..self.progress.clone() }
    }
}
