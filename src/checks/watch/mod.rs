//! The checks of each row of diagnostics for signs of a wrong answer.

mod aliases;
mod balances;
mod drifts;
mod envelope;
mod faintness;
mod faults;
mod grid;
mod growth;
mod observation;
mod recurrence;
mod velocity_edge;

pub(crate) use drifts::Drifts;
use envelope::Envelope;
pub(crate) use faults::not_finite;
pub(crate) use observation::Observation;
use recurrence::Ripples;
pub(crate) use recurrence::wants_ripples;
use serde::{Deserialize, Serialize};

use super::{Finding, Findings};
use crate::run::Solver;
use crate::scheme::Model;
use crate::{Config, Precision, Result};

/// Measuring the share of f in the grid's shortest waves costs the CPU an extra pass over f, so it is done this many steps apart.
const STEPS_BETWEEN_LOOKS: u64 = 32;

/// How well the grid has resolved a run, at its worst. Small numbers do not prove a result right: the error bar measures the error
/// itself. The highest mode is a Legendre mode with DG, and on points the shortest waves.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Resolution {
    /// The L² norm of f's highest Legendre mode along an axis of space, or on points of its shortest waves, over the L² norm of f.
    pub highest_mode_x: f64,
    /// The L² norm of f's highest Legendre mode along an axis of velocity, or on points of its shortest waves, over the L² norm of f.
    pub highest_mode_v: f64,
    /// The L² norm of the field's highest Legendre mode, or on points of its shortest waves, over the L² norm of the field.
    #[serde(default)]
    pub highest_mode_field: f64,
    /// The residual of Gauss's law, over the largest root mean square charge density until then.
    pub gauss_error: f64,
    /// The time at which a phase-mixed wave falsely recurs: 2π / (k h), with k the initial perturbation's wavenumber and h the widest cell in v.
    pub recurrence_time: f64,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
struct Wave {
    /// The largest amplitude of E so far.
    peak: f64,
    /// The last time at which the amplitude of E stood clear of the noise that the rounding of f makes.
    #[serde(default)]
    clear_until: f64,
}

/// What the checks remember between rows of diagnostics. A checkpoint keeps it, and any entry that an older checkpoint lacks takes its default.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Watch {
    pub drifts: Drifts,
    pub resolution: Resolution,
    pub findings: Findings,
    /// Set when the charge that sources have added is due for a check: the typical charge density to compare that charge with.
    #[serde(skip)]
    charge_to_judge: Option<f64>,
    /// For each species, what its velocity grid has lost or cannot resolve.
    velocity_grids: Vec<velocity_edge::GridTrouble>,
    /// If the config gives the time step: the plasma's frequency of oscillation and its gyrofrequency at the start of the run.
    first_frequencies: Option<[f64; 2]>,
    /// The next step at which to measure the share of f in the grid's shortest waves, which shows a lack of resolution.
    next_look: u64,
    /// The largest charge density so far, by which the residual of Gauss's law is divided.
    largest_charge: f64,
    /// The most mass that each species has had, counting what it has lost.
    largest_masses: Vec<f64>,
    largest_densities: Vec<f64>,
    /// The largest machine epsilon among the precisions that the run has taken steps in.
    epsilon: f64,
    #[serde(alias = "recurrence")]
    wave: Wave,
    /// Tracks the share of the field's amplitude that lies in the grid's shortest waves, which shows a lack of resolution.
    rough_field: Envelope,
    /// For each species, the history of its finest ripples of f in v, which foretell a recurrence.
    ripples: Vec<Ripples>,
}

impl Watch {
    /// Widens the checks' tolerances to the rounding of a `precision` in which the run takes steps.
    pub fn allow_for(&mut self, precision: Precision) {
        self.epsilon = self.epsilon.max(precision.epsilon());
    }

    /// The checks' state on resuming from a checkpoint of format 1, which stores only the `drifts` of mass and energy. The size of the drifts tells
    /// whether part of the run was in f32.
    pub fn after(drifts: Drifts, precision: Precision) -> Self {
        let was_single = drifts.mass.max(drifts.energy) > 1e-10;
        let epsilon = if was_single { Precision::F32 } else { precision }.epsilon();
        Self { drifts, epsilon, ..Self::default() }
    }

    /// Restarts the drifts of mass and energy, and the history of the wave's amplitude, from the next row of diagnostics.
    pub fn count_anew(&mut self) {
        self.drifts = Drifts::default();
        self.wave = Wave::default();
        self.ripples.clear();
    }

    /// Whether the diagnostics at time `t` measure the share of f in the grid's shortest waves. Those at the end of the run always do.
    pub fn wants_highest_modes(&self, config: &Config, t: f64, step: u64) -> bool {
        (step >= self.next_look || t >= config.time.end) && !config.role.is_twin
    }

    /// Runs every check on a row of diagnostics. Fails if the run has plainly gone wrong, or if the model has no answer.
    pub async fn observe(&mut self, seen: &Observation<'_>, solver: &mut Solver) -> Result<()> {
        faults::check_rates(seen, solver).await?;
        faults::check_solves(seen)?;
        self.drifts.add(seen.row);
        if seen.config.role.is_twin {
            return Ok(());
        }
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
        if self.wants_highest_modes(seen.config, seen.row.t, seen.row.step) {
            self.next_look = seen.row.step + STEPS_BETWEEN_LOOKS;
            self.check_highest_modes(seen);
        }
        Ok(())
    }

    /// Makes the checks that must read f or the records from the device: of a velocity grid that has shown trouble, and of the sources' charge.
    pub async fn investigate(
        &mut self,
        config: &Config,
        model: &Model,
        t: f64,
        solver: &mut Solver,
    ) -> Result<()> {
        for (species, trouble) in self.velocity_grids.iter_mut().enumerate() {
            self.findings.extend(trouble.explain(config, model, species, solver).await?);
        }
        match self.charge_to_judge.take() {
            Some(typical) => faults::check_the_charge_of_sources(model, t, typical, solver).await,
            None => Ok(()),
        }
    }

    /// The relative error that rounding has typically built up by the observed step, with a wide margin.
    fn rounding(&self, seen: &Observation) -> f64 {
        30.0 * self.epsilon * (1.0 + seen.row.step as f64).sqrt()
    }

    /// Keeps a warning, marked with the time of the diagnostics that have shown the trouble.
    fn note(&mut self, seen: &Observation, finding: Finding) {
        self.findings.note(finding.by(seen.row.t));
    }
}
