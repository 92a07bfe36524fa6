//! What follows from a config once its initial state is known: the physical scales, the first time step, and any warnings.

use std::ops::Range;

use super::refusal;
use super::scales::{PlasmaScales, Scales, Setup};
use super::supply::{Supply, supplies};
use crate::checks::{Finding, advice, range, refusals};
use crate::error::refuse;
use crate::grid::PhaseSpace;
use crate::hardware::{Hardware, check_resources};
use crate::initial::InitialState;
use crate::run::{Clock, Controller, Fluids, Progress, Situation, StepLimit, crossing_rate, row_interval};
use crate::scheme::{Background, Model, Outside, Sampled, entries, outside_entries, poisson, sample};
use crate::{Config, Error, Precision, Result};

/// The quick check of a config before a run samples at most this many nodes of space, and at most this many velocities of a species.
const MOST_POINTS_OF_A_FORECAST: usize = 1 << 18;

/// The start of a run: its initial state, its physical scales, its first time step, and the warnings of its checks.
pub(crate) struct Start {
    pub initial: InitialState,
    pub scales: Scales,
    pub step: StepLimit,
    /// The run's clock and counters at t = 0. It does not yet have the checksum of any files that give the initial f, which takes reading them.
    pub progress: Progress,
    /// Why the initial state makes the problem ill-posed, if it does. A run is then refused, but the self-test of a device goes ahead.
    pub objection: Option<Error>,
    pub findings: Vec<Finding>,
}

/// A coarser copy of the config: the cells of its longest axes are halved until a quick check can visit every node of space and of velocity.
fn thinned(config: &Config) -> Config {
    let nodes = config.method.degree + 1;
    let thin = |mut axes: Vec<&mut usize>| {
        while axes.iter().map(|cells| **cells * nodes).product::<usize>() > MOST_POINTS_OF_A_FORECAST {
            let most = axes.iter().map(|cells| **cells).max();
            let longest = axes.iter_mut().filter(|cells| Some(***cells) == most);
            longest.for_each(|cells| **cells = cells.div_ceil(2));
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
    Ok(sample(&mut Sampled::voltage(config, space), 0.0).map_err(refusal)?.map(|values| values[0]))
}

impl Start {
    /// Checks a config in full without running it.
    pub fn check(config: &Config, hardware: &Hardware) -> Result<Self> {
        Self::check_resources(config, hardware)?;
        Self::new(config, &PhaseSpace::new(config), hardware, |_, _| Ok(()))?.accepted()
    }

    pub(crate) fn accepted(self) -> Result<Self> {
        self.objection.clone().map_or(Ok(self), Err)
    }

    /// Makes the checks that precede a run's first step in about a second, at any size. A large f is only sampled, and not projected in full.
    pub fn forecast(config: &Config, precision: Precision) -> Result<Self> {
        Self::survey(config, precision)?.accepted()
    }

    /// Like [`Self::forecast`], but keeps any objection to the problem, and does not refuse for it.
    pub(crate) fn survey(config: &Config, precision: Precision) -> Result<Self> {
        let seen = PhaseSpace::new(&thinned(config));
        let initial = InitialState::survey(config, &seen, first_voltage(config, &seen)?)?;
        Self::of_state(config, &seen, precision, initial)
    }

    /// Refuses a run that does not fit the hardware, without computing its initial state.
    pub fn check_resources(config: &Config, hardware: &Hardware) -> Result<()> {
        check_resources(config, &Model::new(config), hardware)
    }

    /// Hands to `sink` the f toward which the absorbing sponge layers relax, if that is not the initial f.
    pub(crate) fn sponge_targets(
        config: &Config,
        space: &PhaseSpace,
        sink: impl FnMut(Range<usize>, &[f64]) -> Result<()>,
    ) -> Result<()> {
        if config.species.iter().all(|species| species.sponge_target.is_none()) {
            return Ok(());
        }
        let mut targets = config.clone();
        for species in &mut targets.species {
            species.sponge_target.take().into_iter().for_each(|target| species.initial = target);
        }
        let renamed = |error: Error| Error::Input(error.to_string().replace(".initial", ".sponge_target"));
        InitialState::project(&targets, space, None, None, sink).map(drop).map_err(renamed)
    }

    /// Projects the initial f on the grid, hands it to `sink` a range of cells at a time, and makes the checks that precede the first step.
    pub(crate) fn new(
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

    /// Checks an `initial` state on the grid `space`, which may be coarser than the config's. The time step is chosen for the config's own grid.
    fn of_state(
        config: &Config,
        space: &PhaseSpace,
        precision: Precision,
        mut initial: InitialState,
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
        let current = match config.field.cancelled.current {
            Some(current) => current.map(|along| along * space.field_unit),
            None if config.field.background_current => initial.mean_current,
            None => Default::default(),
        };
        let background = Background {
            charge: initial.cancelled,
            current,
            gyrofrequency: space.gyration_rate() * scales.plasma.magnetic_field[0],
            current_scale: 0.25 * currents.sum::<f64>(),
            ambient: [0, 1].map(|side| {
                let at_the_wall =
                    |index: usize| initial.fields.get(index).map_or(0.0, |own| space.at_ends(own)[side]);
                let given = config.field.outside(side).map(|field| field.map(|own| own / space.field_unit));
                given.unwrap_or_else(|| std::array::from_fn(at_the_wall))
            }),
        };
        let fluids = &Fluids::new(0.0, std::mem::take(&mut initial.moments), &initial.fields);
        let seen = Setup { config, space, scales: &scales };
        let setup = Setup { space: &PhaseSpace::new(config), ..seen };
        let objection = refusals::check(seen, &initial, &background).err().filter(|_| !config.role.is_twin);
        let situation = Situation { setup, seen: space, fluids };
        let step = StepLimit::given(setup).unwrap_or_else(|| situation.first_step());
        step.check(setup)?;
        let of_the_range = range::check_sizes(setup, step.dt, precision)?;
        let controller = config.time.given_key().is_none().then(|| Controller::new(&situation, step.dt));
        let clock = Clock::new(config, step.dt, row_interval(seen), scales.switches.clone());
        let mut findings = advice::about_the_start(seen, &initial, &background);
        findings.extend(advice::about_the_terms(config, space, &supplies));
        findings.extend(advice::about_the_charge(seen, &initial));
        findings.extend(of_the_range);
        findings.extend(advice::about_the_steps(&situation, &clock));
        let progress = Progress {
            clock,
            controller,
            background,
            initial_field: scales.initial_field,
            iterations: Default::default(),
            costs: Default::default(),
            step_seconds: 0.0,
            plasma: Some(scales.plasma),
            watch: Default::default(),
            initial_checksum: None,
        };
        Ok(Self { initial, scales, step, progress, objection, findings })
    }

    /// The `time.cfl` that gives steps of `dt`.
    pub fn cfl(&self, config: &Config, dt: f64) -> f64 {
        dt * crossing_rate(&PhaseSpace::new(config), self.scales.initial_field, 1.0)
    }
}

/// The record of each node of space at t = 0, with the fields, the background and the walls' charges.
pub(crate) fn initial_records(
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
    for (side, charge) in config.field.wall_charges.into_iter().flatten().enumerate() {
        set(poisson::WALL_CHARGES + side, &[charge * space.field_unit]);
    }
    let outside = Outside::new(config, model, background);
    if let Some((outside, first)) = outside.zip(node_fields.place(outside_entries::FIRST)) {
        let fields = outside.initial(config, &initial.fields).map_err(refusal)?;
        for (component, field) in fields.chunks(space.nodes()).enumerate() {
            set(first + outside_entries::FIELDS + component, field);
        }
    }
    Ok(records)
}

/// Refuses an f whose peak is out of the range of the floating-point precision, or that is so narrow that it falls between the grid's nodes.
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
