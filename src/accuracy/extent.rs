//! The velocities at which a species' formulas put particles, found with no knowledge of the units.
//!
//! A formula is sampled at random: first at every scale around zero and around each number in it, and then near the points at which it was large.

use fastrand::Rng;

use crate::config::{Expression, Inflow, Initial, Measured, Operation, Over, Quantity};
use crate::error::refuse;
use crate::{Config, Result};

/// The points of each round of sampling, for each axis of velocity.
const SAMPLES: usize = 2048;
const ROUNDS: usize = 6;
/// Speeds from 10 to the minus this power up to 10 to this power are searched.
const DECADES: f64 = 12.0;
/// The velocities at which a Maxwellian matters span about this many thermal speeds.
const SPREADS_OF_A_RANGE: f64 = 11.0;

/// The lowest and the highest velocity along each axis.
type Ranges = Vec<[f64; 2]>;

/// For each species, the ranges outside which its initial f, source and inflows are below `tail` times their peaks. They are empty for a species
/// whose config gives all its ends.
pub(super) fn extents(config: &Config, tail: f64) -> Result<Vec<Ranges>> {
    // A formula may use a species' temperature, which is known only from the extent of that species' other formulas.
    let of_all = |known: &[Ranges]| -> Vec<Ranges> {
        (0..config.species.len()).map(|species| extent_of(config, species, tail, known)).collect()
    };
    let plain = of_all(&[]);
    let mut all = if config.measured().next().is_some() { of_all(&plain) } else { plain };
    let names = config.dimensions().velocity_names();
    for (index, (species, ranges)) in config.species.iter().zip(&mut all).enumerate() {
        let Some(axis) = names.iter().find(|axis| config.leaves_out(&format!("species.{index}.{axis}.max")))
        else {
            ranges.clear();
            continue;
        };
        let cure = format!("give {}", config.dimensions().velocity_keys(index, "max"));
        let mut given = [&species.initial].into_iter().chain(&species.sponge_target);
        if given.any(|own| matches!(own, Initial::File(array) if array.covers.is_empty())) {
            refuse!(
                "species.{index}.{axis}.max: missing, and an array does not say which velocities it spans; {cure}"
            );
        } else if ranges.is_empty() {
            refuse!(
                "species.{index}: its formulas are zero wherever vlamp has looked, so its velocities are unknown; {cure}"
            );
        }
        if let Some((axis, _)) = names
            .iter()
            .zip(&*ranges)
            .find(|(_, [low, high])| !(1e-300..10_f64.powf(DECADES)).contains(&(high - low)))
        {
            refuse!(
                "species.{index}: its f does not fall off along {axis}, so it has no natural range; multiply it by a profile such as maxwellian({axis}, 0, 1), or {cure}"
            );
        }
    }
    Ok(all)
}

/// The ranges of one species. A formula that uses the plasma's state counts only if the `known` ranges of all species are given.
fn extent_of(config: &Config, index: usize, tail: f64, known: &[Ranges]) -> Ranges {
    let species = &config.species[index];
    let dimensions = config.dimensions();
    let typical = |Measured { species, quantity }| match (quantity, known[species].first()) {
        (Quantity::Temperature, Some([low, high])) => {
            config.species[species].mass * ((high - low) / SPREADS_OF_A_RANGE).powi(2)
        }
        (Quantity::Flow(_), _) => 0.0,
        _ => 1.0,
    };
    // The variables of a source are space, velocity and t, and those of an initial f lack only t. An inflow's are put in the same order.
    let time = dimensions.space + dimensions.velocity;
    let as_a_source = |inflow: &Expression| {
        inflow.rearranged([time].into_iter().chain(dimensions.space..time).map(Operation::Variable))
    };
    let inflows = species.inflow.iter().flat_map(Inflow::sides).map(|(.., formula)| as_a_source(formula));
    let mut formulas: Vec<Expression> = inflows.chain(species.source.clone()).collect();
    let mut found: Vec<Ranges> = Vec::new();
    for given in [&species.initial].into_iter().chain(&species.sponge_target) {
        match given {
            Initial::Formula(formula) => formulas.push(formula.clone()),
            Initial::File(array) => found.push(array.covers.clone()),
        }
    }
    let usable = formulas.iter().filter(|formula| !(formula.uses_plasma() && known.is_empty()));
    found.extend(usable.map(|formula| Sampling::new(config, formula.estimate(typical)).extent(tail)));
    found.retain(|ranges| !ranges.is_empty());
    let joined =
        |a: Ranges, b: Ranges| a.iter().zip(b).map(|(a, b)| [a[0].min(b[0]), a[1].max(b[1])]).collect();
    found.into_iter().reduce(joined).unwrap_or_default()
}

/// The search for the velocities at which one formula of space, velocity and t is large.
struct Sampling {
    formula: Expression,
    landmarks: Vec<f64>,
    /// The interval of each variable of space or time, and `None` for each velocity.
    intervals: Vec<Option<[f64; 2]>>,
    random: Rng,
}

impl Sampling {
    fn new(config: &Config, formula: Expression) -> Self {
        let space = config.domains().map(|(_, axis)| Some([axis.min, axis.min + axis.length]));
        let velocity = (0..config.dimensions().velocity).map(|_| None);
        let intervals = space.chain(velocity).chain([Some([0.0, config.time.end])]).collect();
        Self { landmarks: formula.landmarks(), formula, intervals, random: Rng::with_seed(0) }
    }

    fn between(&mut self, [low, high]: [f64; 2]) -> f64 {
        low + (high - low) * self.random.f64()
    }

    /// A first guess at a variable. It often lies at a number of the formula, since a narrow beam or pulse is likely to be centred on one.
    fn guess(&mut self, variable: usize) -> f64 {
        let landmark = self.random.choice(&self.landmarks).copied().filter(|_| self.random.bool());
        match self.intervals[variable] {
            Some([low, high]) => {
                landmark.filter(|at| (low..high).contains(at)).unwrap_or_else(|| self.between([low, high]))
            }
            None => {
                let sign = if self.random.bool() { 1.0 } else { -1.0 };
                landmark.unwrap_or(0.0) + sign * 10_f64.powf(self.between([-DECADES, DECADES]))
            }
        }
    }

    /// A copy of a `point` with one variable drawn anew: a velocity within a little more than the `bounds` that it has had so far.
    fn vary(&mut self, point: &[f64], bounds: &[[f64; 2]]) -> Vec<f64> {
        let variable = self.random.usize(..point.len());
        let [low, high] = bounds[variable];
        let wider = [low - 0.25 * (high - low), high + 0.25 * (high - low)];
        let mut varied = point.to_vec();
        let is_near = self.intervals[variable].is_none() && self.random.usize(..4) > 0;
        varied[variable] = if is_near { self.between(wider) } else { self.guess(variable) };
        varied
    }

    /// The range along each axis of velocity of the points at which the formula is above `tail` times its peak. Empty if it is zero everywhere.
    fn extent(mut self, tail: f64) -> Ranges {
        let variables = 0..self.intervals.len();
        let count = SAMPLES * self.intervals.iter().filter(|interval| interval.is_none()).count().pow(2);
        let mut kept: Vec<(Vec<f64>, f64)> = Vec::new();
        let mut bounds = Vec::new();
        for _ in 0..ROUNDS {
            let draw = |_| match self.random.choice(&kept) {
                Some((point, _)) => self.vary(point, &bounds),
                None => variables.clone().map(|variable| self.guess(variable)).collect(),
            };
            let points: Vec<Vec<f64>> = (0..count).map(draw).collect();
            let lists: Vec<Vec<f64>> =
                variables.clone().map(|at| points.iter().map(|point| point[at]).collect()).collect();
            let mut values = vec![0.0; count];
            self.formula.tabulate(
                &Vec::from_iter(lists.iter().map(|list| Over::Columns(list))),
                count,
                &mut values,
                &mut Vec::new(),
            );
            kept.extend(points.into_iter().zip(values));
            let peak = kept.iter().fold(0.0, |peak, (_, value)| value.max(peak));
            kept.retain(|(_, value)| *value > tail * peak);
            let bounds_of = |at: usize| {
                kept.iter().fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], (point, _)| {
                    [low.min(point[at]), high.max(point[at])]
                })
            };
            bounds = variables.clone().map(bounds_of).collect();
        }
        let of_velocity = bounds.into_iter().zip(self.intervals).filter(|(_, interval)| interval.is_none());
        of_velocity.map(|(bounds, _)| bounds).filter(|_| !kept.is_empty()).collect()
    }
}
