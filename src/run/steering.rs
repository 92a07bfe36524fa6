//! Sets the step of a simulation as it goes.

use web_time::Instant;

use super::controller::{Controller, Situation};
use super::time_step::StepLimit;
use super::{Simulation, crossing_rate};
use crate::checks::advice;
use crate::config::Scheme;
use crate::error::fail;
use crate::number::short;
use crate::{Config, Result};

impl Simulation {
    /// Whether the next step must wait for [`Simulation::steer`].
    pub(crate) fn must_steer(&self) -> bool {
        !self.is_finished()
            && self.progress.controller.as_ref().is_some_and(|own| self.steps() >= own.next_look)
    }

    /// Measures the plasma and sets the default step from it, if that is due.
    pub(crate) async fn steer(&mut self) -> Result<()> {
        if !self.must_steer() {
            return Ok(());
        }
        self.check_health()?;
        let start = Instant::now();
        let outcome = self.measure().await.and_then(|fluids| {
            let Self { config, model, scales, progress, .. } = self;
            let situation =
                Situation { config, seen: &model.space, space: &model.space, scales, fluids: &fluids };
            if let Some(controller) = &mut progress.controller {
                let limit = controller.steer(&situation, progress.clock.steps, progress.clock.limit)?;
                progress.clock.revise(config, limit);
            }
            Ok(())
        });
        self.progress.step_seconds += start.elapsed().as_secs_f64();
        outcome.inspect_err(|error| self.failure = Some(error.clone()))
    }

    /// Has the plasma measured before the next step.
    pub(super) fn steer_soon(&mut self) {
        self.progress.controller.iter_mut().for_each(|controller| controller.next_look = 0);
    }

    /// Takes steps of at most `limit` from now on, as if the config gave them.
    pub(crate) fn hold_step(&mut self, limit: f64) {
        self.progress.controller = None;
        self.progress.clock.revise(&self.config, limit);
    }

    /// Sets and checks the step of a run that was made with `earlier`, and whose state is on the device.
    pub(super) async fn resume_steps(&mut self, earlier: &Config) -> Result<()> {
        let fluids = &self.measure().await?;
        let Self { config, model, scales, progress, .. } = self;
        let situation = Situation { config, seen: &model.space, space: &model.space, scales, fluids };
        let is_same = (config.time.cfl, config.time.dt) == (earlier.time.cfl, earlier.time.dt);
        let before = StepLimit { dt: progress.clock.limit, cause: "the run so far".into() };
        let step = match StepLimit::given(config, &model.space, scales) {
            // Scheme-1 may have shortened its step.
            Some(given) if is_same && before.dt < given.dt => before,
            Some(given) => given,
            None if is_same => before,
            None => situation.first_step(),
        };
        step.check(config, &model.space, scales)?;
        progress.clock.revise(config, step.dt);
        // A checkpoint from before the step followed the run has no controller.
        let is_unchanged = progress.controller.is_some() && config.time == earlier.time;
        let controller =
            progress.controller.take().unwrap_or_else(|| Controller::new(&situation, 0, step.dt));
        progress.controller = config.time.given_key().is_none().then_some(controller);
        if config != earlier {
            advice::about_the_steps(&situation, &progress.clock)
                .into_iter()
                .for_each(|text| progress.watch.warn(text));
        }
        if !is_unchanged {
            self.steer_soon();
        }
        if is_same { Ok(()) } else { self.follow_the_field() }
    }

    /// Keeps Scheme-1 stable as the field grows.
    pub(super) fn follow_the_field(&mut self) -> Result<()> {
        if self.config.method.scheme != Scheme::One {
            return Ok(());
        }
        let t = self.time();
        let clock = &mut self.progress.clock;
        let rate = crossing_rate(&self.model.space, self.solver.max_force(t)?, 1.0);
        if self.config.time.dt.is_some() {
            // The bound supposes the fastest particles in the strongest field, so allow some excess.
            if clock.dt() * rate * self.config.method.spectral_radius() > 3.0 {
                fail!(
                    "by t = {} the field has made time.dt unstable for Scheme-1; give time.cfl, which follows the field",
                    short(t)
                );
            }
            return Ok(());
        }
        let cfl = self.config.time.cfl.unwrap_or(self.config.method.default_cfl());
        let limit = cfl / rate;
        if limit < 1e-6 * cfl / crossing_rate(&self.model.space, self.progress.initial_field, 1.0) {
            fail!("the field has blown up by t = {}; lower time.cfl, or use an implicit scheme", short(t));
        }
        if limit < clock.limit * (1.0 - 1e-3) {
            clock.revise(&self.config, limit);
        }
        Ok(())
    }
}
