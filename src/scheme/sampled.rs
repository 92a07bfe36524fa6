//! The config's formulas in t, evaluated on the host for each stage.
//!
//! For a formula that uses the plasma's state, the host's values are only an estimate.

use std::ops::RangeInclusive;

use super::estimated;
use crate::config::{Component, Expression, Inflow, Registers};
use crate::error::fail;
use crate::grid::{Axis, PhaseSpace, Sampling, least_variance, place};
use crate::number::{rough, short};
use crate::{Config, Result};

/// What a config formula stands for in the equations: a drive, an antenna, incoming light, a voltage, a collision rate, or something else.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) enum Origin {
    Drive,
    Antenna,
    IncomingLight,
    Voltage,
    /// The collision rate of the species with this index.
    Collisions(usize),
    #[default]
    Other,
}

/// A config formula in t and some coordinates, such as a drive or a collision rate, which the host evaluates at the nodes of those coordinates.
#[derive(Debug, Clone)]
pub(crate) struct Sampled {
    pub key: String,
    pub origin: Origin,
    pub formula: Expression,
    pub axes: Vec<Axis>,
    pub sampling: Sampling,
    allowed: RangeInclusive<f64>,
    /// The range of values that the formula may take, in words, for an error message.
    rule: String,
    /// The formula's values are divided by this unit, to give the solver's units.
    pub unit: f64,
    values: Vec<f64>,
    registers: Registers,
}

impl Sampled {
    fn new(key: String, formula: &Expression, axes: &[Axis], space: &PhaseSpace) -> Self {
        Self {
            key,
            origin: Origin::Other,
            formula: formula.clone(),
            axes: axes.into(),
            sampling: Sampling::at_nodes(space, axes),
            allowed: f64::MIN..=f64::MAX,
            rule: "finite".into(),
            unit: 1.0,
            values: Vec::new(),
            registers: Registers::new(),
        }
    }

    /// Samples the formula of a drive or an antenna. Their effect is linear in it, so a profile thinner than a cell is integrated over the cells.
    fn integrated(config: &Config, space: &PhaseSpace, (key, formula): (String, &Expression)) -> Self {
        let sampling = Sampling::fitted(space, formula, config.time.end);
        Self { sampling, ..Self::new(key, formula, &space.axes, space) }
    }

    fn rate(config: &Config, space: &PhaseSpace, key: String, formula: &Expression) -> Self {
        Self {
            allowed: 0.0..=f64::MAX,
            rule: "a finite rate of 0 or more".into(),
            ..Self::new(key, &estimated(config, space, formula), &space.axes, space)
        }
    }

    /// The formula of the externally applied E or B component with this index in [`Component::ALL`], in the solver's units.
    pub fn drive(config: &Config, space: &PhaseSpace, component: usize) -> Option<Self> {
        let drive = Self::integrated(config, space, config.field.drive(component)?);
        Some(Self { origin: Origin::Drive, unit: space.field_unit, ..drive })
    }

    /// The antenna's current along an axis, in the solver's units.
    pub fn antenna(config: &Config, space: &PhaseSpace, axis: usize) -> Option<Self> {
        let current = Self::integrated(config, space, config.field.current(axis)?);
        Some(Self { origin: Origin::Antenna, unit: space.field_unit.recip(), ..current })
    }

    /// The components along each axis of the drive's E, of its B, and of the antenna's current.
    pub fn external_vectors(config: &Config, space: &PhaseSpace) -> [[Option<Self>; 3]; 3] {
        let of_drive = |components: [usize; 3]| components.map(|index| Self::drive(config, space, index));
        [
            of_drive(Component::E),
            of_drive(Component::B),
            [0, 1, 2].map(|axis| Self::antenna(config, space, axis)),
        ]
    }

    /// The formula of one component of the light that enters through the left end (`side` 0) or the right, at that wall's nodes along any y.
    pub fn incoming(config: &Config, space: &PhaseSpace, side: usize, component: usize) -> Option<Self> {
        let (key, formula) =
            config.field.incoming.as_ref()?.component(side, Component::ALL[component].name)?;
        let light = Self::new(key, formula, &space.axes[1..], space);
        Some(Self { origin: Origin::IncomingLight, unit: space.field_unit, ..light })
    }

    /// The formula of each component of E in `field.incoming`, with the end through which that light enters: 0 for the left, 1 for the right.
    pub fn all_incoming(config: &Config, space: &PhaseSpace) -> impl Iterator<Item = (usize, Self)> {
        let places = (0..2).flat_map(|side| Component::E.map(|index| (side, index)));
        places.filter_map(|(side, index)| Some((side, Self::incoming(config, space, side, index)?)))
    }

    pub fn voltage(config: &Config, space: &PhaseSpace) -> Option<Self> {
        let voltage = Self::new("field.voltage".into(), config.field.voltage.as_ref()?, &[], space);
        Some(Self { origin: Origin::Voltage, unit: space.field_unit, ..voltage })
    }

    pub fn collision_rate(config: &Config, space: &PhaseSpace, species: usize) -> Option<Self> {
        let rate = &config.species[species].collisions.as_ref()?.rate;
        let rate = Self::rate(config, space, format!("species.{species}.collisions.rate"), rate);
        Some(Self { origin: Origin::Collisions(species), ..rate })
    }

    pub fn bath_flow(config: &Config, space: &PhaseSpace, species: usize, axis: usize) -> Option<Self> {
        let (key, flow) = config.species[species].collisions.as_ref()?.flows()[axis];
        let v = space.species[species].axes.get(axis)?;
        Some(Self {
            allowed: v.min..=v.max,
            rule: format!("within species.{species}.{}, from {} to {},", v.name, short(v.min), short(v.max)),
            ..Self::new(format!("species.{species}.collisions.{key}"), flow?, &space.axes, space)
        })
    }

    /// The T/m of the bath with which a species collides, in units of the squared cell width of its last axis of velocity.
    pub fn bath_variance(config: &Config, space: &PhaseSpace, species: usize) -> Option<Self> {
        let temperature = config.species[species].collisions.as_ref()?.temperature.as_ref()?;
        let own = &space.species[species];
        let unit = own.mass * own.last_axis().width().powi(2);
        let shortest = own.axes.iter().map(Axis::length).fold(f64::INFINITY, f64::min);
        let least = unit * least_variance(&space.basis, own);
        let most = own.mass * shortest.powi(2);
        Some(Self {
            allowed: least..=most,
            rule: format!(
                "an energy (mass × variance) from {} to {}, or species.{species}.{} cannot hold the bath (more cells hold a colder one),",
                rough(least),
                rough(most),
                space.dimensions().velocity_names().join(" and ")
            ),
            unit,
            ..Self::new(format!("species.{species}.collisions.temperature"), temperature, &space.axes, space)
        })
    }

    pub fn sponge(config: &Config, space: &PhaseSpace, species: usize) -> Option<Self> {
        let rate = config.species[species].sponge.as_ref()?;
        Some(Self::rate(config, space, format!("species.{species}.sponge"), rate))
    }

    /// A species' inflows through the left wall and the right, at each of its velocities. An inflow is zero at velocities that lead out.
    pub fn inflows(config: &Config, space: &PhaseSpace, species: usize) -> impl Iterator<Item = Self> {
        config.species[species].inflow.iter().flat_map(Inflow::sides).map(move |(side, inward, formula)| {
            let entering = estimated(config, space, formula).one_sided(inward);
            let key = format!("species.{species}.inflow.{side}");
            Self::new(key, &entering, &space.species[species].axes, space)
        })
    }

    /// Every config formula that may depend on t, except for the species' `source` terms.
    pub fn all(config: &Config, space: &PhaseSpace) -> Vec<Self> {
        let mut all = Vec::from_iter(Self::external_vectors(config, space).into_iter().flatten().flatten());
        all.extend(Self::all_incoming(config, space).map(|(_, light)| light));
        all.extend(Self::voltage(config, space));
        for species in 0..config.species.len() {
            let terms = [Self::collision_rate, Self::bath_variance, Self::sponge];
            all.extend(terms.iter().filter_map(|term| term(config, space, species)));
            let axes = 0..space.dimensions().velocity;
            all.extend(axes.filter_map(|axis| Self::bath_flow(config, space, species, axis)));
            all.extend(Self::inflows(config, space, species));
        }
        for (index, pair) in config.collisions.iter().enumerate() {
            all.push(Self::rate(config, space, format!("collisions.{index}.rate"), &pair.rate));
        }
        all
    }

    /// The formula's least and greatest value, over samples of the time up to `end`.
    pub fn range(&mut self, end: f64) -> Result<[f64; 2]> {
        const VALUES_IN_ALL: usize = 1 << 20;
        let points =
            self.sampling.points.first().map_or(1, Vec::len) * (1 + self.formula.cost() as usize / 64);
        let intervals = if self.formula.uses_time() { (VALUES_IN_ALL / points).clamp(4, 1024) } else { 1 };
        let evenly = (0..=intervals).map(|sample| end * sample as f64 / intervals as f64);
        let mut times = evenly.chain(self.formula.pulse_times(end).take(intervals));
        times.try_fold([f64::INFINITY, f64::NEG_INFINITY], |range, t| {
            let values = self.at(t)?;
            Ok(values.iter().fold(range, |[least, greatest], &value| [least.min(value), greatest.max(value)]))
        })
    }

    /// The formula's values at time `t`, in the solver's units. Fails on a value outside the range that its key allows.
    pub fn at(&mut self, t: f64) -> Result<&[f64]> {
        if self.values.is_empty() || self.formula.uses_time() {
            self.sampling.evaluate(&self.formula, t, &mut self.values, &mut self.registers);
            if let Some(index) = self.values.iter().position(|value| !self.allowed.contains(value)) {
                let value = std::mem::take(&mut self.values)[index];
                let place =
                    place(self.axes.iter().zip(self.sampling.points.iter().map(|points| points[index])));
                let place = if place.is_empty() { place } else { place + ", " };
                fail!(
                    "{}: the value at {place}t = {} is {}; it must be {} for the whole run",
                    self.key,
                    short(t),
                    short(value),
                    self.rule
                );
            }
            self.sampling.take_to_nodes(&mut self.values);
            self.values.iter_mut().for_each(|value| *value /= self.unit);
        }
        Ok(&self.values)
    }
}

pub(crate) fn sample(formula: &mut Option<Sampled>, t: f64) -> Result<Option<&[f64]>> {
    formula.as_mut().map(|formula| formula.at(t)).transpose()
}
