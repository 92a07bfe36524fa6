//! What follows from a config once its initial state is known: the scales, the step, the warnings.

use std::ops::Range;

use super::supply::{Supply, supplies};
use super::time_step::{StepLimit, row_interval};
use super::{Clock, Hardware, PlasmaScales, Scales, advice, check_resources, range};
use crate::dg::{InitialState, PhaseSpace};
use crate::error::refuse;
use crate::scheme::{Background, Model, Outside, Sampled, entries, outside_entries, sample};
use crate::{Config, Error, Precision, Result};

/// A forecast looks at no more nodes of space than this, and at no more velocities of a species.
const MOST_POINTS_OF_A_FORECAST: usize = 1 << 18;

/// The start of a run, checked.
pub(crate) struct Start {
    pub initial: InitialState,
    pub background: Background,
    pub scales: Scales,
    pub step: StepLimit,
    pub clock: Clock,
    pub warnings: Vec<String>,
}

/// A copy of the config with the cells of its longest axes halved, until a forecast can look at every node and every velocity.
fn thinned(config: &Config) -> Config {
    let nodes = config.method.degree + 1;
    let thin = |mut axes: Vec<&mut usize>| {
        while axes.iter().map(|cells| **cells * nodes).product::<usize>() > MOST_POINTS_OF_A_FORECAST {
            let most = axes.iter().map(|cells| **cells).max();
            axes.iter_mut()
                .filter(|cells| Some(***cells) == most)
                .for_each(|cells| **cells = cells.div_ceil(2));
        }
    };
    let mut config = config.clone();
    thin([&mut config.x].into_iter().chain(&mut config.y).map(|axis| &mut axis.cells).collect());
    for species in &mut config.species {
        thin(species.grids_mut().map(|grid| &mut grid.cells).collect());
    }
    config
}

/// φ(right) - φ(left) at t = 0, in the solver's units, if it is imposed.
fn first_voltage(config: &Config, space: &PhaseSpace) -> Result<Option<f64>> {
    match sample(&mut Sampled::voltage(config, space), 0.0) {
        Ok(values) => Ok(values.map(|values| values[0])),
        Err(error) => Err(Error::Input(error.to_string())),
    }
}

impl Start {
    /// Checks a config in full without running it.
    pub fn check(config: &Config, hardware: &Hardware) -> Result<Self> {
        Self::check_resources(config, hardware)?;
        Self::new(config, &PhaseSpace::new(config), hardware, |_, _| Ok(()))
    }

    /// Makes a run's checks in about a second, at any size. Of a large f they see only a survey.
    pub fn forecast(config: &Config, precision: Precision) -> Result<Self> {
        let seen = PhaseSpace::new(&thinned(config));
        let initial = InitialState::survey(config, &seen, first_voltage(config, &seen)?)?;
        Self::of_state(config, &seen, precision, initial)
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
        let pool = hardware.host_pool(space);
        let initial =
            InitialState::project(config, space, first_voltage(config, space)?, pool.as_deref(), sink)?;
        Self::of_state(config, space, hardware.precision, initial)
    }

    /// `space` is the grid on which the `initial` state was taken. The step is that of the config's own grid.
    fn of_state(
        config: &Config,
        space: &PhaseSpace,
        precision: Precision,
        initial: InitialState,
    ) -> Result<Self> {
        let supplies = supplies(config, space)?;
        if !space.is_empty {
            check_peak(space, &initial, &supplies, precision)?;
        }
        let is_ion = |supply: &Supply| space.species[supply.species].charge > 0.0;
        if config.field.boltzmann.is_some() && initial.mean_charge <= 0.0 && !supplies.iter().any(is_ion) {
            refuse!(
                "field.boltzmann: the species have no net positive charge for the electrons to cancel; give the ions a charge above 0 (the default is -1)"
            );
        }
        let scales =
            Scales::new(config, space, PlasmaScales::new(space, &initial, &supplies), initial.max_field())?;
        if config.method.positive && scales.plasma.has_both_signs {
            refuse!(
                "method.positive: a good part of the given f is negative, and the limiter would erase that; remove the key"
            );
        }
        let currents = space.species.iter().zip(&initial.species).map(|(species, f)| {
            (species.charge * f.mean_density).abs()
                * species.axes.iter().fold(0.0, |reach, v| v.reach().max(reach))
        });
        let current = if config.field.background_current { initial.mean_current } else { Default::default() };
        let background = Background {
            charge: initial.cancelled,
            current,
            gyrofrequency: scales.gyration_rate * scales.plasma.magnetic_field[0],
            current_scale: 0.25 * currents.sum::<f64>(),
            ambient: [0, 1].map(|side| {
                std::array::from_fn(|index| {
                    initial.fields.get(index).map_or(0.0, |field| space.at_ends(field)[side])
                })
            }),
        };
        let own_space = &PhaseSpace::new(config);
        let (step, of_the_range) = checked_step(config, own_space, &scales, precision)?;
        let clock =
            Clock::new(config, step.dt, row_interval(config, space, &scales), scales.switches.clone());
        let warnings = [
            advice::about_the_start(config, space, &initial, &background, &scales),
            advice::about_the_terms(config, space, &supplies),
            advice::about_the_charge(config, space, &initial),
            of_the_range,
            advice::about_the_steps(config, own_space, &scales, &clock),
        ];
        Ok(Self { initial, background, scales, step, clock, warnings: warnings.concat() })
    }

    /// The config with every default filled in.
    pub fn resolved(&self, config: &Config) -> String {
        resolved(config, self.step.cfl, &self.clock)
    }
}

/// The record of each node at t = 0.
pub(super) fn initial_records(
    config: &Config,
    model: &Model,
    initial: &InitialState,
    background: Background,
) -> Result<Vec<f64>> {
    let Model { space, physics, node_fields, .. } = model;
    let stride = node_fields.stride();
    let mut records = vec![0.0; space.nodes() * stride];
    let mut set = |place: usize, values: &[f64]| {
        records.chunks_mut(stride).zip(values).for_each(|(record, &value)| record[place] = value);
    };
    physics.components().into_iter().zip(&initial.fields).for_each(|(place, field)| set(place, field));
    if let Some(place) = node_fields.place(entries::UNEVEN_BACKGROUND) {
        set(place, &initial.uneven_background);
    }
    if let Some((outside, first)) =
        Outside::new(config, model, background).zip(node_fields.place(outside_entries::FIRST))
    {
        let fields = outside.initial().map_err(|error| Error::Input(error.to_string()))?;
        (first + outside_entries::FIELDS..)
            .zip(fields.chunks(space.nodes()))
            .for_each(|(place, field)| set(place, field));
    }
    Ok(records)
}

/// The step of a run that starts or goes on with these scales, if the precision can hold it, and any warnings of that.
pub(super) fn checked_step(
    config: &Config,
    space: &PhaseSpace,
    scales: &Scales,
    precision: Precision,
) -> Result<(StepLimit, Vec<String>)> {
    let step = StepLimit::new(config, space, scales)?;
    range::check_units(config, space, scales, step.dt, precision)?;
    let of_snapshots = range::check_snapshots(config, scales)?;
    Ok((step, of_snapshots.into_iter().chain(advice::lost_seed(config, scales, precision)).collect()))
}

pub(super) fn resolved(config: &Config, cfl: f64, clock: &Clock) -> String {
    let step = config.time.dt.or(config.time.cfl).is_none().then_some(("time.cfl", cfl));
    let rows =
        config.output.diagnostics_every.is_none().then_some(("output.diagnostics_every", clock.row_interval));
    config.to_json_with(&Vec::from_iter(step.into_iter().chain(rows)))
}

/// Refuses an f that the precision cannot hold, or that the grid has missed.
fn check_peak(
    space: &PhaseSpace,
    initial: &InitialState,
    supplies: &[Supply],
    precision: Precision,
) -> Result<()> {
    let present = initial.species.iter().map(|species| (species.peak, "species.initial"));
    let to_come = supplies.iter().map(|supply| (supply.gain * supply.shape.peak, supply.key.as_str()));
    let (peak, key) = present.chain(to_come).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
    if peak < *range::range_of_f(precision).start() {
        for (index, f) in initial.species.iter().enumerate() {
            if let Some(cause) = advice::sharp_in_v(&format!("species.{index}.initial"), space, index, f) {
                refuse!("{cause}");
            }
        }
    }
    if peak == 0.0 {
        refuse!("species.initial: f is zero on the whole grid, and no inflow or source brings any");
    }
    range::check_peak(peak, key, precision)?;
    if !initial.fields.iter().flatten().all(|field| field.is_finite()) {
        refuse!("{key}: its field is not finite; use units in which the density is near 1");
    }
    Ok(())
}
