//! The controller of the default time step, which adapts the step to the plasma as the run goes on.
//!
//! Every few steps the controller measures the plasma ([`Fluids`]), finds its fastest rates until the next measurement ([`Pace`]), and takes
//! the strictest bound that follows. Its decisions depend on the state alone, so the rows of output, the device and a resume change no step.
//! The step changes seldom and by large factors, which keeps the splitting's long-time behaviour.

mod bounds;
mod fluids;
mod pace;
mod probe;

use bounds::bounds;
pub(crate) use bounds::{
    longest_stable_step, oscillation_frequency, radians_in_a_step, shielded_frequency, wave_frequency,
};
pub(crate) use fluids::Fluids;
pub(crate) use pace::Pace;
use serde::{Deserialize, Serialize};

use super::time_step::{StepLimit, crossing_rate, round_down};
use crate::Result;
use crate::checks::{Finding, finding};
use crate::config::Scheme;
use crate::error::fail;
use crate::forecast::Setup;
use crate::grid::PhaseSpace;
use crate::number::{rough, short};

/// To choose the time step, sources and collision rates are forecast this many steps ahead. If they can change, it is chosen at least this often.
const STEPS_AHEAD: u64 = 8;
/// The time step is reviewed each time the fastest wave's phase has advanced by this many radians, but every 3 to 32 steps in any case.
const RADIANS_BETWEEN_LOOKS: f64 = 3.0;
const STEPS_BETWEEN_LOOKS: [u64; 2] = [3, 32];
/// The time step is shortened once it exceeds what the plasma now allows by this factor.
const MOST_EXCESS: f64 = 1.2;
/// The least and the greatest factor by which the time step is lengthened, once several successive measurements of the plasma allow it.
const LENGTHENING: [f64; 2] = [2.0, 4.0];
const LOOKS_BEFORE_LENGTHENING: u32 = 4;
/// A run fails as a runaway if its step has fallen by this factor, and more than [`MOST_STEPS_TO_COME`] steps remain.
const MOST_SHORTENING: f64 = 1e4;
const MOST_STEPS_TO_COME: f64 = 1e7;

/// All from which the default time step is chosen: the run's config, grid and scales, and the plasma as measured at one time.
pub(crate) struct Situation<'a> {
    pub setup: Setup<'a>,
    /// The grid on which the plasma's moments were measured. In a forecast before the run, it may be coarser than the run's own.
    pub seen: &'a PhaseSpace,
    pub fluids: &'a Fluids,
}

impl Situation<'_> {
    /// The plasma's greatest frequencies and rates over the next few steps of length `dt`.
    fn pace(&self, dt: f64) -> Pace {
        Pace::new(Setup { space: self.seen, ..self.setup }, self.fluids, STEPS_AHEAD as f64 * dt)
    }

    /// The time step at the scheme's default CFL number. Semi-Lagrangian schemes have no CFL limit in v, so for them it uses the initial E.
    fn of_the_mesh(&self) -> StepLimit {
        let Setup { config, space, scales } = self.setup;
        let field =
            if config.method.scheme.is_exact_shift() { scales.initial_field } else { self.fluids.electric };
        let cfl = config.method.default_cfl();
        StepLimit { dt: cfl / crossing_rate(space, field, 1.0), cause: format!("the mesh (cfl {cfl})") }
    }

    /// The time step at the default CFL number if the plasma's frequencies and rates all tolerate it, and otherwise the shortest that they ask for.
    fn allowed(&self, pace: &Pace) -> StepLimit {
        let mesh = self.of_the_mesh();
        let bounds = bounds(self.setup, pace);
        let is_tolerable = bounds.iter().all(|bound| mesh.dt <= bound.tolerable);
        let strictest = bounds.into_iter().min_by(|a, b| a.safe.total_cmp(&b.safe)).filter(|_| !is_tolerable);
        strictest.map_or(mesh, |bound| StepLimit { dt: bound.safe, cause: bound.cause })
    }

    /// About the longest time step, up to `longest`, that the physics allows. It is iterated, since in a longer step a source adds more plasma.
    fn longest_allowed(&self, mut longest: StepLimit) -> StepLimit {
        loop {
            let StepLimit { dt, cause } = self.allowed(&self.pace(longest.dt));
            if dt >= longest.dt {
                return longest;
            } else if dt >= 0.5 * longest.dt || !dt.is_normal() {
                return StepLimit { dt: round_down(dt), cause };
            }
            longest = StepLimit { dt: round_down(dt.sqrt() * longest.dt.sqrt()), cause };
        }
    }

    pub fn first_step(&self) -> StepLimit {
        self.longest_allowed(self.of_the_mesh())
    }

    /// Warns if the config sets the time step itself, and the `longest` step that results is too long for the plasma's frequencies and rates.
    pub fn too_long(&self, longest: f64) -> Option<Finding> {
        let given = self.setup.config.time.given_key()?;
        let bounds = bounds(self.setup, &self.pace(longest));
        let all_broken = bounds.iter().filter(|bound| longest > bound.too_long);
        let broken = all_broken.min_by(|a, b| a.too_long.total_cmp(&b.too_long))?;
        let safe = bounds.iter().map(|bound| bound.safe).fold(f64::INFINITY, f64::min);
        let key = if given == "time.dt" { "it" } else { given };
        Some(finding!(
            StepTooLong,
            "steps of {} are too long for {}, so frequencies and growth rates can be wrong", rough(longest), broken.cause;
            "set time.dt to {} or less, or remove {key} for a default", rough(round_down(safe))
        ))
    }
}

/// The state of the controller of the default step. A checkpoint keeps it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Controller {
    /// The `time.cfl` that would give the run's first time step.
    pub first_cfl: f64,
    /// The step number at which the plasma is next measured, to review the time step.
    pub next_look: u64,
    /// The longest time step that the run has been allowed so far.
    longest: f64,
    /// How many successive measurements of the plasma have allowed a longer time step, and the shortest step that any of them allowed.
    calm: Option<(u32, f64)>,
}

impl Controller {
    /// A controller of the default time step, for a run whose first steps are of length `dt`.
    pub(crate) fn new(situation @ &Situation { setup, .. }: &Situation, dt: f64) -> Self {
        let rate = crossing_rate(setup.space, setup.scales.initial_field, 1.0);
        let usual = setup.config.method.default_cfl();
        Self {
            first_cfl: if dt == usual / rate { usual } else { dt * rate },
            next_look: steps_to_the_next_look(setup, &situation.pace(dt), dt),
            longest: dt,
            calm: None,
        }
    }

    /// The new limit on the time step, from the plasma as measured after `steps` steps. `dt` is the present limit.
    pub(super) fn steer(&mut self, situation: &Situation, steps: u64, dt: f64) -> Result<f64> {
        let &Situation { setup: Setup { config, .. }, fluids, .. } = situation;
        let pace = situation.pace(dt);
        let allowed = situation.allowed(&pace);
        // Scheme-1 is limited by its stability, so its step is never lengthened.
        let is_calm = allowed.dt >= LENGTHENING[0] * dt && config.method.scheme != Scheme::One;
        let (looks, least) = self.calm.unwrap_or((0, LENGTHENING[1] * dt));
        self.calm = is_calm.then(|| (looks + 1, least.min(allowed.dt)));

        let mut next = dt;
        if dt > MOST_EXCESS * allowed.dt {
            // The time step has become too long. The plasma's frequencies or rates may rise further, so shorten it by more than is needed now.
            let StepLimit { dt, cause } = situation.longest_allowed(StepLimit { dt, cause: allowed.cause });
            next = dt.min(round_down(dt.max(allowed.dt) / MOST_EXCESS));
            let steps_to_come = (config.time.end - fluids.t) / next;
            if !(next * MOST_SHORTENING > self.longest || steps_to_come < MOST_STEPS_TO_COME) {
                fail!(
                    "by t = {} {cause} has cut the step from {} to {}, so the plasma is running away and the run would never end; check the sources and the rates, or lower time.end",
                    short(fluids.t),
                    rough(self.longest),
                    rough(next)
                );
            }
        } else if let Some((LOOKS_BEFORE_LENGTHENING.., least)) = self.calm {
            next = situation.longest_allowed(StepLimit { dt: round_down(least), ..allowed }).dt.max(dt);
            self.calm = None;
        }
        self.longest = self.longest.max(next);
        self.next_look = steps + steps_to_the_next_look(situation.setup, &pace, next);
        Ok(next)
    }
}

fn steps_to_the_next_look(setup @ Setup { config, scales, .. }: Setup, pace: &Pace, dt: f64) -> u64 {
    let (frequency, _) = wave_frequency(setup, pace, scales.wavenumber);
    let [fewest, most] = STEPS_BETWEEN_LOOKS;
    let most = if pace::has_changing_terms(config) { STEPS_AHEAD } else { most };
    ((RADIANS_BETWEEN_LOOKS / (frequency * dt)).round() as u64).clamp(fewest, most)
}
