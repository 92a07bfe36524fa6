//! The config's formulas in t, evaluated on the host over one axis for each stage.

use std::ops::RangeInclusive;

use crate::config::{Expression, Inflow, Registers};
use crate::dg::{Axis, PhaseSpace, least_spread};
use crate::error::fail;
use crate::number::{rough, short};
use crate::{Config, Result};

/// A formula in t and one more variable, at the points that the solver needs.
#[derive(Debug, Clone)]
pub(crate) struct Sampled {
    pub key: String,
    pub formula: Expression,
    /// That of the other variable, unless the formula is in t alone.
    pub axis: Option<Axis>,
    points: Vec<f64>,
    allowed: RangeInclusive<f64>,
    /// The range in words.
    rule: String,
    /// Values are divided by this.
    unit: f64,
    values: Vec<f64>,
    registers: Registers,
}

impl Sampled {
    fn new(key: String, formula: &Expression, axis: Option<Axis>, space: &PhaseSpace) -> Self {
        Self {
            key,
            formula: formula.clone(),
            axis,
            points: axis.map_or(vec![0.0], |axis| space.points(&axis)),
            allowed: f64::MIN..=f64::MAX,
            rule: "finite".into(),
            unit: 1.0,
            values: Vec::new(),
            registers: Registers::new(),
        }
    }

    fn over_x(key: String, formula: &Expression, space: &PhaseSpace) -> Self {
        Self::new(key, formula, Some(*space.x()), space)
    }

    fn rate(key: String, formula: &Expression, space: &PhaseSpace) -> Self {
        Self {
            allowed: 0.0..=f64::MAX,
            rule: "a finite rate of 0 or more".into(),
            ..Self::over_x(key, formula, space)
        }
    }

    /// In the solver's units, like the voltage.
    pub fn drive(config: &Config, space: &PhaseSpace) -> Option<Self> {
        let drive = Self::over_x("field.drive".into(), config.field.drive.as_ref()?, space);
        Some(Self { unit: space.field_unit, ..drive })
    }

    pub fn voltage(config: &Config, space: &PhaseSpace) -> Option<Self> {
        let voltage = Self::new("field.voltage".into(), config.field.voltage.as_ref()?, None, space);
        Some(Self { unit: space.field_unit, ..voltage })
    }

    pub fn collision_rate(config: &Config, space: &PhaseSpace, species: usize) -> Option<Self> {
        let rate = &config.species[species].collisions.as_ref()?.rate;
        Some(Self::rate(format!("species.{species}.collisions.rate"), rate, space))
    }

    pub fn bath_flow(config: &Config, space: &PhaseSpace, species: usize) -> Option<Self> {
        let (flow, v) =
            (config.species[species].collisions.as_ref()?.flow.as_ref()?, space.species[species].v());
        Some(Self {
            allowed: v.min..=v.max,
            rule: format!("within species.{species}.v, from {} to {},", short(v.min), short(v.max)),
            ..Self::over_x(format!("species.{species}.collisions.flow"), flow, space)
        })
    }

    /// T/m, in squared widths of a v cell.
    pub fn bath_variance(config: &Config, space: &PhaseSpace, species: usize) -> Option<Self> {
        let temperature = config.species[species].collisions.as_ref()?.temperature.as_ref()?;
        let (v, mass) = (space.species[species].v(), space.species[species].mass);
        let unit = mass * v.width().powi(2);
        let range = [unit * least_spread(&space.basis).powi(2), mass * v.length().powi(2)];
        Some(Self {
            allowed: range[0]..=range[1],
            rule: format!(
                "an energy (mass × variance) from {} to {}, or species.{species}.v cannot hold the bath,",
                rough(range[0]),
                rough(range[1])
            ),
            unit,
            ..Self::over_x(format!("species.{species}.collisions.temperature"), temperature, space)
        })
    }

    pub fn sponge(config: &Config, space: &PhaseSpace, species: usize) -> Option<Self> {
        Some(Self::rate(format!("species.{species}.sponge"), config.species[species].sponge.as_ref()?, space))
    }

    /// Through the left wall and the right, at each of the species' velocities. It is zero at those
    /// that lead out.
    pub fn inflows(config: &Config, space: &PhaseSpace, species: usize) -> impl Iterator<Item = Self> {
        config.species[species].inflow.iter().flat_map(Inflow::sides).map(move |(side, inward, formula)| {
            let key = format!("species.{species}.inflow.{side}");
            Self::new(key, &formula.one_sided(inward), Some(*space.species[species].v()), space)
        })
    }

    /// Every one that a config has.
    pub fn all(config: &Config, space: &PhaseSpace) -> Vec<Self> {
        let of_species = (0..config.species.len()).flat_map(|species| {
            let terms = [Self::collision_rate, Self::bath_flow, Self::bath_variance, Self::sponge];
            terms
                .into_iter()
                .filter_map(move |term| term(config, space, species))
                .chain(Self::inflows(config, space, species))
        });
        [Self::drive, Self::voltage]
            .into_iter()
            .filter_map(|term| term(config, space))
            .chain(of_species)
            .collect()
    }

    /// The least and the greatest value at some times of a run.
    pub fn range(&mut self, end: f64) -> Result<[f64; 2]> {
        const SAMPLES: u32 = 32;
        (0..=SAMPLES).try_fold([f64::INFINITY, f64::NEG_INFINITY], |range, sample| {
            let values = self.at(end * f64::from(sample) / f64::from(SAMPLES))?;
            Ok(values.iter().fold(range, |[least, greatest], &value| [least.min(value), greatest.max(value)]))
        })
    }

    /// Fails on a value that the key cannot have.
    pub fn at(&mut self, t: f64) -> Result<&[f64]> {
        if self.values.is_empty() || self.formula.uses_outer() {
            self.values.resize(self.points.len(), 0.0);
            self.formula.evaluate(&[t], &self.points, &mut self.values, &mut self.registers);
            if let Some(index) = self.values.iter().position(|value| !self.allowed.contains(value)) {
                let (point, value) = (short(self.points[index]), std::mem::take(&mut self.values)[index]);
                let place = self.axis.map_or_else(String::new, |axis| format!("{} = {point}, ", axis.name));
                fail!(
                    "{}: the value at {place}t = {} is {}; it must be {} for the whole run",
                    self.key,
                    short(t),
                    short(value),
                    self.rule
                );
            }
            self.values.iter_mut().for_each(|value| *value /= self.unit);
        }
        Ok(&self.values)
    }
}

/// The values at `t` of a formula that a config may lack.
pub(crate) fn sample(formula: &mut Option<Sampled>, t: f64) -> Result<Option<&[f64]>> {
    formula.as_mut().map(|formula| formula.at(t)).transpose()
}
