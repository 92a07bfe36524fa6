//! The config's formulas in t, evaluated on the host for each stage.
//!
//! Of one that uses the plasma's state, this is only an estimate.

use std::ops::RangeInclusive;

use super::estimated;
use crate::config::{Component, Expression, Inflow, Registers};
use crate::error::fail;
use crate::grid::{Axis, PhaseSpace, Sampling, least_variance, place};
use crate::number::{rough, short};
use crate::{Config, Result};

/// A formula in t and the coordinates of some axes, at the points that the solver needs.
#[derive(Debug, Clone)]
pub(crate) struct Sampled {
    pub key: String,
    pub formula: Expression,
    pub axes: Vec<Axis>,
    pub sampling: Sampling,
    allowed: RangeInclusive<f64>,
    /// The range in words.
    rule: String,
    /// Values are divided by this.
    pub unit: f64,
    values: Vec<f64>,
    registers: Registers,
}

impl Sampled {
    fn new(key: String, formula: &Expression, axes: &[Axis], space: &PhaseSpace) -> Self {
        Self {
            key,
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

    fn over_space(key: String, formula: &Expression, space: &PhaseSpace) -> Self {
        Self::new(key, formula, &space.axes, space)
    }

    /// For a term that acts in proportion to its value, and so by its integral where it is thin.
    fn integrated(
        config: &Config,
        space: &PhaseSpace,
        (key, formula): (String, &Expression),
        unit: f64,
    ) -> Self {
        let sampling = Sampling::fitted(space, formula, config.time.end);
        Self { sampling, unit, ..Self::over_space(key, formula, space) }
    }

    fn rate(config: &Config, space: &PhaseSpace, key: String, formula: &Expression) -> Self {
        Self {
            allowed: 0.0..=f64::MAX,
            rule: "a finite rate of 0 or more".into(),
            ..Self::over_space(key, &estimated(config, space, formula), space)
        }
    }

    /// The drive's component with this index, in the solver's units like the antenna and the voltage.
    pub fn drive(config: &Config, space: &PhaseSpace, component: usize) -> Option<Self> {
        Some(Self::integrated(config, space, config.field.drive(component)?, space.field_unit))
    }

    /// The antenna's current along an axis.
    pub fn antenna(config: &Config, space: &PhaseSpace, axis: usize) -> Option<Self> {
        Some(Self::integrated(config, space, config.field.current(axis)?, space.field_unit.recip()))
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

    /// A component of the light that enters through the left end or the right, at the nodes of any y.
    pub fn incoming(config: &Config, space: &PhaseSpace, side: usize, component: usize) -> Option<Self> {
        let (key, formula) =
            config.field.incoming.as_ref()?.component(side, Component::ALL[component].name)?;
        Some(Self { unit: space.field_unit, ..Self::new(key, formula, &space.axes[1..], space) })
    }

    pub fn voltage(config: &Config, space: &PhaseSpace) -> Option<Self> {
        let voltage = Self::new("field.voltage".into(), config.field.voltage.as_ref()?, &[], space);
        Some(Self { unit: space.field_unit, ..voltage })
    }

    pub fn collision_rate(config: &Config, space: &PhaseSpace, species: usize) -> Option<Self> {
        let rate = &config.species[species].collisions.as_ref()?.rate;
        Some(Self::rate(config, space, format!("species.{species}.collisions.rate"), rate))
    }

    /// That of the first species of a pair.
    pub fn pair_rate(config: &Config, space: &PhaseSpace, pair: usize) -> Self {
        Self::rate(config, space, format!("collisions.{pair}.rate"), &config.collisions[pair].rate)
    }

    pub fn bath_flow(config: &Config, space: &PhaseSpace, species: usize, axis: usize) -> Option<Self> {
        let (key, flow) = config.species[species].collisions.as_ref()?.flows()[axis];
        let v = space.species[species].axes.get(axis)?;
        Some(Self {
            allowed: v.min..=v.max,
            rule: format!("within species.{species}.{}, from {} to {},", v.name, short(v.min), short(v.max)),
            ..Self::over_space(format!("species.{species}.collisions.{key}"), flow?, space)
        })
    }

    /// T/m, in squared widths of a cell of the last axis.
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
            ..Self::over_space(format!("species.{species}.collisions.temperature"), temperature, space)
        })
    }

    pub fn sponge(config: &Config, space: &PhaseSpace, species: usize) -> Option<Self> {
        Some(Self::rate(
            config,
            space,
            format!("species.{species}.sponge"),
            config.species[species].sponge.as_ref()?,
        ))
    }

    /// Through the left wall and the right, at each of the species' velocities. It is zero at those
    /// that lead out.
    pub fn inflows(config: &Config, space: &PhaseSpace, species: usize) -> impl Iterator<Item = Self> {
        config.species[species].inflow.iter().flat_map(Inflow::sides).map(move |(side, inward, formula)| {
            let key = format!("species.{species}.inflow.{side}");
            Self::new(
                key,
                &estimated(config, space, formula).one_sided(inward),
                &space.species[species].axes,
                space,
            )
        })
    }

    /// Every one that a config has. The [`Sampled::external_vectors`] come first.
    pub fn all(config: &Config, space: &PhaseSpace) -> Vec<Self> {
        let axes = 0..space.dimensions().velocity;
        let of_species = (0..config.species.len()).flat_map(|species| {
            let terms = [Self::collision_rate, Self::bath_variance, Self::sponge]
                .map(|term| term(config, space, species));
            let flows = axes.clone().map(move |axis| Self::bath_flow(config, space, species, axis));
            terms.into_iter().chain(flows).flatten().chain(Self::inflows(config, space, species))
        });
        let external = Self::external_vectors(config, space).into_iter().flatten();
        let incoming =
            (0..2).flat_map(|side| Component::E.map(|index| Self::incoming(config, space, side, index)));
        let of_pairs = (0..config.collisions.len()).map(|pair| Self::pair_rate(config, space, pair));
        external
            .chain(incoming)
            .chain([Self::voltage(config, space)])
            .flatten()
            .chain(of_species)
            .chain(of_pairs)
            .collect()
    }

    /// The least and the greatest value at some times of a run.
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

    /// Fails on a value that the key cannot have.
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

/// The values at `t` of a formula that a config may lack.
pub(crate) fn sample(formula: &mut Option<Sampled>, t: f64) -> Result<Option<&[f64]>> {
    formula.as_mut().map(|formula| formula.at(t)).transpose()
}
