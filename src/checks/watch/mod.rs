//! A run watches itself: each row's reductions are checked for signs of a wrong answer.

mod aliases;
mod balances;
mod drifts;
mod envelope;
mod exchanges;
mod faintness;
mod grid;
mod growth;
mod omissions;
mod recurrence;
mod ruin;
mod sighting;

pub(crate) use drifts::Drifts;
use envelope::Envelope;
use recurrence::Ripples;
pub(crate) use recurrence::wants_ripples;
use serde::{Deserialize, Serialize};
pub(crate) use sighting::Sighting;

use crate::{Precision, Result};

/// The highest modes cost the CPU a pass of their own, so they are measured this many steps apart.
const STEPS_BETWEEN_LOOKS: u64 = 32;

/// How well the grid has held a run, at its worst. Small numbers do not prove a result right:
/// `vlamp converge` measures the error itself. The highest mode is a Legendre mode with DG, and on points the shortest waves.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Resolution {
    /// The L² norm of a species' highest mode along an axis of space, over that of its f.
    pub highest_mode_x: f64,
    /// The L² norm of a species' highest mode along an axis of velocity, over that of its f.
    pub highest_mode_v: f64,
    /// The L² norm of the field's highest mode, over that of the field.
    #[serde(default)]
    pub highest_mode_field: f64,
    /// The residual of Gauss's law, over the largest root mean square charge density until then.
    pub gauss_error: f64,
    /// 2π / (k h), with k the wavenumber of the seed and h the widest cell in v.
    pub recurrence_time: f64,
}

/// The kinds of warning, each of which is given once.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Kind {
    EnergyDrift,
    GaussLaw,
    UnresolvedInX,
    UnresolvedInV,
    Recurrence,
    GrownDense,
    NetCharge,
    GrownMagnetic,
    GrownFast,
    UnresolvedField,
    NegativeDensity,
    Lagging,
    /// One of an earlier release, in its checkpoint.
    #[serde(other)]
    Retired,
}

/// A symptom whose cure only a look at f can tell.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Question {
    /// Much of a species' mass has crossed the edge of its velocity grid.
    WhyLost { species: usize },
    /// A species is not resolved along an axis of velocity, as the `finding` says.
    WhyRough { species: usize, axis: usize, finding: String },
}

/// What a species has lost at the edge of its velocity grid.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct EdgeLoss {
    /// The mass that had left by the time `t` of the last row, over the most that the species has `held` at once. It is negative if
    /// mass has entered.
    pub share: f64,
    t: f64,
    held: f64,
    /// The magnitude of its share of all that has passed through the box when f was last looked at, and the end of the warning that the look gave.
    looked_at: f64,
    pub cure: Option<String>,
    /// The place of the warning among all.
    warning: Option<usize>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
struct Wave {
    /// The largest amplitude of E so far.
    peak: f64,
    /// The last time at which it stood above the rounding of f.
    #[serde(default)]
    clear_until: f64,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Watch {
    pub drifts: Drifts,
    pub resolution: Resolution,
    pub warnings: Vec<String>,
    /// They are answered, by warnings, before any checkpoint.
    #[serde(skip)]
    pub(crate) questions: Vec<Question>,
    /// The charge density beside which that of the sources is to be judged, when that is due.
    #[serde(skip)]
    pub(crate) charge_to_judge: Option<f64>,
    /// For each species.
    #[serde(default)]
    pub(super) edge_losses: Vec<EdgeLoss>,
    /// Under a given step, the frequencies of oscillation and of gyration in the first row.
    #[serde(default)]
    first_frequencies: Option<[f64; 2]>,
    given: Vec<Kind>,
    next_look: u64,
    largest_charge: f64,

    /// The most mass that each species has had, counting what it has lost.
    largest_masses: Vec<f64>,
    #[serde(default)]
    largest_densities: Vec<f64>,
    /// The largest rounding error of the precisions that the run has been in.
    epsilon: f64,
    #[serde(alias = "recurrence")]
    wave: Wave,
    /// The field's highest mode beside the field.
    #[serde(default)]
    rough_field: Envelope,
    /// On points, a time and the exponent by which the stencil has damped the field until then.
    #[serde(default)]
    damping: [f64; 2],
    /// What is known of each species' ripples in velocity.
    #[serde(default)]
    ripples: Vec<Ripples>,
}

impl Watch {
    /// Adds a warning, unless the run has had the same.
    pub fn warn(&mut self, text: String) {
        if !self.warnings.contains(&text) {
            self.warnings.push(text);
        }
    }

    /// Notes that steps are taken in a precision.
    pub fn allow_for(&mut self, precision: Precision) {
        self.epsilon = self.epsilon.max(precision.epsilon());
    }

    /// Goes on from balances that were kept without a watch, in this precision or a lower one.
    pub fn after(drifts: Drifts, precision: Precision) -> Self {
        let was_single = drifts.mass.max(drifts.energy) > 1e-10;
        Self {
            drifts,
            epsilon: if was_single { Precision::F32 } else { precision }.epsilon(),
            ..Self::default()
        }
    }

    /// Takes the next row as the first, for the balances and for the course of the wave.
    pub fn count_anew(&mut self) {
        self.drifts = Drifts::default();
        self.wave = Wave::default();
        self.ripples.clear();
    }

    pub fn wants_highest_modes(&self, step: u64) -> bool {
        step >= self.next_look
    }

    /// Fails if the run has plainly gone wrong, or if the model has no answer.
    pub(crate) fn observe(&mut self, seen: &Sighting) -> Result<()> {
        self.drifts.add(seen.row);
        self.check_the_field(seen);
        self.check_losses(seen);
        self.check_balances(seen)?;
        self.check_densities(seen);
        self.check_omissions(seen)?;
        self.check_for_ruin(seen)?;
        self.check_gauss_law(seen);
        self.check_recurrence(seen);
        self.check_faintness(seen)?;
        if seen.config.time.given_key().is_some() {
            self.check_the_step(seen)?;
        }
        self.check_speeds(seen);
        if !seen.row.losses.is_empty() {
            self.check_exchanges(seen)?;
        }
        if seen.has_highest_modes {
            self.next_look = seen.row.step + STEPS_BETWEEN_LOOKS;
            self.check_highest_modes(seen);
        }
        Ok(())
    }

    /// The relative error that rounding has typically built up by a row, with a wide margin.
    fn rounding(&self, seen: &Sighting) -> f64 {
        30.0 * self.epsilon * (1.0 + seen.row.step as f64).sqrt()
    }

    /// Notes a kind of warning, and says whether it is new.
    fn is_first(&mut self, kind: Kind) -> bool {
        let is_new = !self.given.contains(&kind);
        self.given.extend(is_new.then_some(kind));
        is_new
    }

    fn warn_once(&mut self, kind: Kind, is_due: bool, text: impl FnOnce() -> String) {
        if is_due && self.is_first(kind) {
            self.warn(text());
        }
    }
}
