//! What follows from a config once its initial state is known: the scales, the step, the warnings.

use std::ops::Range;

use super::time_step::{StepLimit, row_interval};
use super::{Clock, Hardware, PlasmaScales, Scales, advice, check_resources};
use crate::dg::{InitialState, PhaseSpace};
use crate::error::refuse;
use crate::scheme::{Background, Drive, Model};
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
        let model = Model::new(config);
        check_resources(config, &model, hardware)?;
        Self::new(config, &model.space, hardware.precision, |_, _| Ok(()))
    }

    /// Hands the initial f to `sink` on the way.
    pub(super) fn new(
        config: &Config,
        space: &PhaseSpace,
        precision: Precision,
        sink: impl FnMut(Range<usize>, &[f64]) -> Result<()>,
    ) -> Result<Self> {
        check_drive(config, space)?;
        let initial = InitialState::project(config, space, sink)?;
        check_range(&initial, precision)?;
        let scales = Scales::new(config, space, PlasmaScales::new(space, &initial), initial.max_field());
        let currents = space
            .species
            .iter()
            .zip(&initial.species)
            .map(|(species, f)| (species.charge * f.mean_density).abs() * species.v().reach());
        let background = Background {
            charge: initial.mean_charge,
            current: if config.field.background_current { initial.mean_current } else { 0.0 },
            current_scale: 0.25 * currents.sum::<f64>(),
        };
        let step = StepLimit::new(config, space, &scales)?;
        let clock = Clock::new(config, step.dt, row_interval(config, &scales), scales.drive.switches.clone());
        let warnings = [
            advice::about_the_start(config, space, &initial, &background, &scales, precision),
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

/// Refuses a drive that is plainly undefined at some time of the run.
pub(super) fn check_drive(config: &Config, space: &PhaseSpace) -> Result<()> {
    const SAMPLES: u32 = 32;
    let mut drive = Drive::new(config.field.drive.clone(), space, 0.0);
    (0..=SAMPLES).try_for_each(|sample| {
        let t = config.time.end * f64::from(sample) / f64::from(SAMPLES);
        drive.at(t).map(drop).map_err(|error| Error::Input(error.to_string()))
    })
}

/// The square of f, and of a small residual of it, must be a normal number.
fn check_range(initial: &InitialState, precision: Precision) -> Result<()> {
    let peak = initial.species.iter().map(|species| species.peak).fold(0.0, f64::max);
    let range = if precision == Precision::F64 { 1e-20..=1e30 } else { 1e-6..=1e15 };
    if range.contains(&peak) && initial.field.iter().all(|field| field.is_finite()) {
        return Ok(());
    }
    let missed = initial.species.iter().enumerate().find_map(|(index, f)| advice::sharp_in_v(index, f));
    match missed.filter(|_| peak < *range.start()) {
        Some(cause) => refuse!("{cause}"),
        None => refuse!(
            "species.initial: the largest f is {peak:.1e}, and {precision} needs it from {:.0e} to {:.0e} with a finite field; use units in which the density is near 1",
            range.start(),
            range.end()
        ),
    }
}
