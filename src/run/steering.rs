//! Changes the step of a run as the run goes on, or is resumed.

use super::{Controller, Progress, Situation, StepLimit, crossing_rate};
use crate::checks::advice;
use crate::error::fail;
use crate::forecast::Setup;
use crate::grid::PhaseSpace;
use crate::number::short;
use crate::{Config, Result};

impl Progress {
    /// Makes the run measure the plasma, and review its default time step, before the next step.
    pub(super) fn steer_soon(&mut self) {
        self.controller.iter_mut().for_each(|controller| controller.next_look = 0);
    }

    /// Sets and checks the time step of a run resumed from a checkpoint. `earlier` is the config with which the checkpoint was written.
    pub(super) fn resume_steps(&mut self, situation: &Situation, earlier: &Config) -> Result<()> {
        let setup @ Setup { config, .. } = situation.setup;
        let is_same = (config.time.cfl, config.time.dt) == (earlier.time.cfl, earlier.time.dt);
        let before = StepLimit { dt: self.clock.limit, cause: "the run so far".into() };
        let step = match StepLimit::given(setup) {
            // Keep the checkpoint's shorter step, since the explicit Scheme-1 may have shortened the config's step to stay stable.
            Some(given) if is_same && before.dt < given.dt => before,
            Some(given) => given,
            None if is_same => before,
            None => situation.first_step(),
        };
        step.check(setup)?;
        self.clock.revise(config, step.dt);
        // Checkpoints of format 3 or earlier lack the state of the adaptive time step, so review the step on resuming, as if `time` had been edited.
        let is_unchanged = self.controller.is_some() && config.time == earlier.time;
        let controller = self.controller.take().unwrap_or_else(|| Controller::new(situation, step.dt));
        self.controller = config.time.given_key().is_none().then_some(controller);
        if config != earlier {
            self.watch.findings.extend(advice::about_the_steps(situation, &self.clock));
        }
        if !is_unchanged {
            self.steer_soon();
        }
        Ok(())
    }

    /// Keeps the explicit Scheme-1 stable under the strongest `force` that particles now feel.
    pub(super) fn follow_the_field(&mut self, config: &Config, space: &PhaseSpace, force: f64) -> Result<()> {
        let t = self.clock.time();
        let rate = crossing_rate(space, force, 1.0);
        if config.time.dt.is_some() {
            // Scheme-1 is stable up to dt × |largest eigenvalue| = 2. Allow 3, since the eigenvalue is bounded for the worst speed and field at once.
            if self.clock.dt() * rate * config.method.spectral_radius() > 3.0 {
                fail!(
                    "by t = {} the field has made time.dt unstable for Scheme-1; give time.cfl, which follows the field",
                    short(t)
                );
            }
            return Ok(());
        }
        let cfl = config.time.cfl.unwrap_or(config.method.default_cfl());
        let limit = cfl / rate;
        if limit < 1e-6 * cfl / crossing_rate(space, self.initial_field, 1.0) {
            fail!("the field has blown up by t = {}; lower time.cfl, or use an implicit scheme", short(t));
        }
        if limit < self.clock.limit * (1.0 - 1e-3) {
            self.clock.revise(config, limit);
        }
        Ok(())
    }
}
