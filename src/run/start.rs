//! What follows from a config once its initial state is known: the scales, the step, the warnings.

use std::ops::{Range, RangeInclusive};

use super::supply::{Supply, supplies};
use super::time_step::{StepLimit, row_interval};
use super::{Clock, Hardware, PlasmaScales, Scales, advice, check_resources};
use crate::dg::{InitialState, PhaseSpace};
use crate::error::refuse;
use crate::scheme::{Background, Model, Sampled, sample};
use crate::{Config, Error, Precision, Result};

/// The start of a run, checked.
pub(crate) struct Start {
    pub initial: InitialState,
    pub background: Background,
    pub scales: Scales,
    pub step: StepLimit,
    pub clock: Clock,
    pub warnings: Vec<String>,
}

impl Start {
    /// Checks a config in full without running it.
    pub fn check(config: &Config, hardware: &Hardware) -> Result<Self> {
        Self::check_resources(config, hardware)?;
        Self::new(config, &PhaseSpace::new(config), hardware, |_, _| Ok(()))
    }

    /// Only as far as needs no initial state.
    pub fn check_resources(config: &Config, hardware: &Hardware) -> Result<()> {
        check_resources(config, &Model::new(config), hardware)
    }

    /// Hands the initial f to `sink` on the way.
    pub(super) fn new(
        config: &Config,
        space: &PhaseSpace,
        hardware: &Hardware,
        sink: impl FnMut(Range<usize>, &[f64]) -> Result<()>,
    ) -> Result<Self> {
        let refused = |error: Error| Error::Input(error.to_string());
        let voltage =
            sample(&mut Sampled::voltage(config, space), 0.0).map_err(refused)?.map(|values| values[0]);
        let (precision, pool) = (hardware.precision, hardware.host_pool(space));
        let (initial, supplies) =
            (InitialState::project(config, space, voltage, pool.as_deref(), sink)?, supplies(config, space)?);
        check_range(space, &initial, &supplies, precision)?;
        let is_ion = |supply: &Supply| space.species[supply.species].charge > 0.0;
        if config.field.boltzmann.is_some() && initial.mean_charge <= 0.0 && !supplies.iter().any(is_ion) {
            refuse!(
                "field.boltzmann: the species have no net positive charge for the electrons to cancel; give the ions a charge above 0 (the default is -1)"
            );
        }
        let scales =
            Scales::new(config, space, PlasmaScales::new(space, &initial, &supplies), initial.max_field())?;
        let currents = space.species.iter().zip(&initial.species).map(|(species, f)| {
            (species.charge * f.mean_density).abs()
                * species.axes.iter().fold(0.0, |reach, v| v.reach().max(reach))
        });
        let [current, current_y] =
            if config.field.background_current { initial.mean_current } else { [0.0; 2] };
        let background = Background {
            charge: initial.cancelled,
            current,
            current_y,
            gyrofrequency: scales.gyrofrequency(),
            current_scale: 0.25 * currents.sum::<f64>(),
        };
        let step = StepLimit::new(config, space, &scales)?;
        let clock =
            Clock::new(config, step.dt, row_interval(config, space, &scales), scales.switches.clone());
        let warnings = [
            advice::about_the_start(config, space, &initial, &background, &scales, precision),
            advice::about_the_terms(config, space, &initial, &supplies),
            advice::about_the_steps(config, space, &scales, &clock),
        ];
        Ok(Self { initial, background, scales, step, clock, warnings: warnings.concat() })
    }

    /// The config with every default filled in.
    pub fn resolved(&self, config: &Config) -> String {
        resolved(config, self.step.cfl, &self.clock)
    }
}

pub(super) fn resolved(config: &Config, cfl: f64, clock: &Clock) -> String {
    let step = config.time.dt.or(config.time.cfl).is_none().then_some(("time.cfl", cfl));
    let rows =
        config.output.diagnostics_every.is_none().then_some(("output.diagnostics_every", clock.row_interval));
    config.to_json_with(&Vec::from_iter(step.into_iter().chain(rows)))
}

/// The square of the largest f, and of a small residual of it, must be a normal number.
pub(super) fn range_of_f(precision: Precision) -> RangeInclusive<f64> {
    if precision == Precision::F64 { 1e-20..=1e30 } else { 1e-6..=1e15 }
}

fn check_range(
    space: &PhaseSpace,
    initial: &InitialState,
    supplies: &[Supply],
    precision: Precision,
) -> Result<()> {
    let present = initial.species.iter().map(|species| (species.peak, "species.initial"));
    let to_come = supplies.iter().map(|supply| (supply.gain * supply.shape.peak, supply.key.as_str()));
    let (peak, key) = present.chain(to_come).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
    let range = range_of_f(precision);
    if range.contains(&peak) && initial.fields.iter().flatten().all(|field| field.is_finite()) {
        return Ok(());
    }
    let missed = initial
        .species
        .iter()
        .enumerate()
        .find_map(|(index, f)| advice::sharp_in_v(&format!("species.{index}.initial"), space, index, f));
    match missed.filter(|_| peak < *range.start()) {
        Some(cause) => refuse!("{cause}"),
        None if peak == 0.0 => {
            refuse!("species.initial: f is zero on the whole grid, and no inflow or source brings any")
        }
        None => refuse!(
            "{key}: the largest f is {peak:.1e}, and {precision} needs it from {:.0e} to {:.0e} with a finite field; use units in which the density is near 1",
            range.start(),
            range.end()
        ),
    }
}
