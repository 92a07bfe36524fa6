//! Evaluates the formulas of sources, inflows and collision rates on the host, at a sample of the nodes of space, to choose the time step.

use super::Fluids;
use crate::config::{Dimensions, Expression, Measured, Over, Quantity};
use crate::grid::{Bulk, LEAST_DENSITY, Moments, PhaseSpace, moments_of, scattered, variances_held};
use crate::scheme::COLDEST;

/// To choose the time step, formulas are evaluated at as many nodes of space as hold about this many values of f, but at least at `FEWEST_NODES`.
const VALUES: usize = 1 << 17;
const FEWEST_NODES: usize = 16;
/// Where a species has less than this share of its peak density, its collision rates count for proportionally less in choosing the time step.
const RAREFIED: f64 = 0.01;
/// The relative increment of a density, flow or temperature, for the finite difference of a source's or an inflow's formula in it.
const NUDGE: f64 = 1e-3;

/// A source or an inflow, which brings particles of a species.
#[derive(Clone, Copy)]
pub(super) enum Feed<'a> {
    Source(&'a Expression),
    /// The formula of f that flows in at a wall, and the sign of vx with which particles enter the box there.
    Inflow(&'a Expression, f64),
}

impl Feed<'_> {
    pub fn formula(&self) -> &Expression {
        let (Self::Source(formula) | Self::Inflow(formula, _)) = self;
        formula
    }

    pub fn uses_time(&self, dimensions: Dimensions) -> bool {
        match self {
            Self::Source(formula) => formula.uses(dimensions.space + dimensions.velocity),
            Self::Inflow(formula, _) => formula.uses_time(),
        }
    }
}

/// The plasma's moments at a sample of the nodes of space, for choosing the time step. The first and last samples are at the ends of x.
#[derive(Clone)]
pub(super) struct Probe<'a> {
    space: &'a PhaseSpace,
    /// The coordinate of each sampled node of space, along each axis of space.
    positions: Vec<Vec<f64>>,
    /// The fluid moments of each species at each sampled node of space.
    pub moments: Vec<Vec<Moments>>,
    fluxes: &'a [(Measured, f64)],
}

impl<'a> Probe<'a> {
    /// Samples the plasma's moments at the `wanted` nodes of space, where each species is densest, and at more nodes spread over the box.
    pub fn new(space: &'a PhaseSpace, fluids: &'a Fluids, wanted: &[usize]) -> Self {
        let count = space.nodes();
        let affordable = (VALUES / space.columns()).max(FEWEST_NODES);
        let mut nodes: Vec<usize> = match count <= affordable {
            true => (0..count).collect(),
            false => scattered(affordable, 0.0, count as f64).map(|place| place as usize).collect(),
        };
        let densest = |own: &Vec<Moments>| (0..count).max_by(|&a, &b| own[a][0].total_cmp(&own[b][0]));
        nodes.extend(
            fluids.moments.iter().filter_map(densest).chain([0, count - 1]).chain(wanted.iter().copied()),
        );
        nodes.sort_unstable();
        nodes.dedup();
        let at_nodes = |along: &Vec<f64>| nodes.iter().map(|&node| along[node]).collect();
        Self {
            space,
            positions: space.positions().iter().map(at_nodes).collect(),
            moments: fluids.moments.iter().map(|own| nodes.iter().map(|&node| own[node]).collect()).collect(),
            fluxes: &fluids.fluxes,
        }
    }

    fn rows(&self) -> usize {
        self.positions[0].len()
    }

    /// The density of a species at each sampled node of space, raised to at least the fraction [`RAREFIED`] of its peak.
    pub fn densities(&self, species: usize) -> Vec<f64> {
        let densities = self.moments[species].iter().map(|moments| moments[0]);
        let least = (RAREFIED * densities.clone().fold(0.0, f64::max)).max(LEAST_DENSITY);
        densities.map(|density| density.max(least)).collect()
    }

    /// The weight of a species' collision rates at each sampled node of space: 1 where the species is dense, falling to 0 where it is absent.
    pub fn presence(&self, species: usize) -> Vec<f64> {
        let with_floors = self.moments[species].iter().zip(self.densities(species));
        with_floors.map(|(own, floored)| own[0].max(0.0) / floored).collect()
    }

    /// A species' density, flow and velocity variance at one sampled node of space, clamped to what the velocity grid holds, as on a device.
    fn bulk(&self, species: usize, row: usize) -> Bulk {
        let axes = &self.space.species[species].axes;
        let Bulk { density, mut flow, variance } = Bulk::of(self.moments[species][row], axes.len());
        flow.iter_mut().zip(axes).for_each(|(flow, v)| *flow = flow.clamp(v.min, v.max));
        let [narrowest, widest] = variances_held(self.space, species);
        let variance = variance.max(COLDEST * narrowest).min(widest);
        Bulk { density: density.max(LEAST_DENSITY), flow, variance }
    }

    fn value(&self, measured @ Measured { species, quantity }: Measured, row: usize) -> f64 {
        let Bulk { density, flow, variance } = self.bulk(species, row);
        match quantity {
            Quantity::Density => density,
            Quantity::Flow(axis) => flow[axis],
            Quantity::Temperature => self.space.species[species].mass * variance,
            Quantity::Flux(_) => {
                self.fluxes.iter().find(|(own, _)| *own == measured).map_or(0.0, |(_, flux)| *flux)
            }
        }
    }

    /// The value of a `rate` formula at each sampled node of space. One that is not finite counts as zero here, and the device will report it.
    pub fn rates(&self, rate: &Expression, t: f64) -> Vec<f64> {
        let times = vec![t; self.rows()];
        let variables: Vec<Over> =
            [&times].into_iter().chain(&self.positions).map(|own| Over::Rows(own)).collect();
        let mut values = vec![0.0; self.rows()];
        let plasma = |measured, row| self.value(measured, row);
        rate.tabulate_in(&plasma, &variables, 1, &mut values, &mut Vec::new());
        values.into_iter().map(|rate| if rate.is_finite() { rate } else { 0.0 }).collect()
    }

    /// The sampled nodes of space at which particles are added: all of them for a source, and the node at its wall for an inflow.
    pub fn rows_of(&self, feed: Feed) -> std::ops::Range<usize> {
        match feed {
            Feed::Source(_) => 0..self.rows(),
            Feed::Inflow(_, inward) if inward > 0.0 => 0..1,
            Feed::Inflow(..) => self.rows() - 1..self.rows(),
        }
    }

    /// The values of a source's or an inflow's formula at some `velocities`, at each sampled node of space where it acts. `plasma` gives the measured
    /// quantities, such as densities, that the formula uses.
    fn table(
        &self,
        feed: Feed,
        t: f64,
        velocities: &[Vec<f64>],
        plasma: &dyn Fn(Measured, usize) -> f64,
    ) -> Vec<f64> {
        let rows = self.rows_of(feed);
        let columns = velocities[0].len();
        let times = vec![t; columns];
        let time = [Over::Columns(&times)];
        let over_v: Vec<Over> = velocities.iter().map(|along| Over::Columns(along)).collect();
        let over_space: Vec<Over> = self.positions.iter().map(|along| Over::Rows(along)).collect();
        let (variables, inward) = match feed {
            Feed::Source(_) => ([&over_space[..], &over_v, &time].concat(), 0.0),
            Feed::Inflow(_, inward) => ([&time[..], &over_v].concat(), inward),
        };
        let mut values = vec![0.0; rows.len() * columns];
        let in_row = |measured, row| plasma(measured, rows.start + row);
        feed.formula().tabulate_in(&in_row, &variables, columns, &mut values, &mut Vec::new());
        for (value, v) in values.iter_mut().zip(velocities[0].iter().cycle()) {
            if !value.is_finite() || inward * v < 0.0 {
                *value = 0.0;
            }
        }
        values
    }

    /// The velocity moments of a species' source or inflow, at each sampled node of space where it acts.
    pub fn brought(&self, species: usize, feed: Feed, t: f64) -> Vec<Moments> {
        let own = &self.space.species[species];
        let velocities = self.space.velocities(own);
        let weights = self.space.column_weights(own);
        let values = self.table(feed, t, &velocities, &|measured, row| self.value(measured, row));
        values.chunks(weights.len()).map(|f| moments_of(f, &velocities, &weights)).collect()
    }

    /// The greatest rate at which a source or an inflow answers a change of the plasma: the particles added in unit time for each particle
    /// gained. The rate is ν for an ionisation ν n, and 2 α n for a recombination α n², even where that balances a source.
    pub fn feedback(&self, species: usize, feed: Feed, t: f64) -> f64 {
        let own = &self.space.species[species];
        let velocities = self.space.velocities(own);
        let mut weights = self.space.column_weights(own);
        if let Feed::Inflow(..) = feed {
            let length = self.space.x().length();
            weights.iter_mut().zip(&velocities[0]).for_each(|(weight, v)| *weight *= v.abs() / length);
        }
        let plain = self.table(feed, t, &velocities, &|measured, row| self.value(measured, row));
        let mut rates = vec![0.0; self.rows()];
        for (index, followed) in feed.formula().measured().enumerate() {
            if feed.formula().measured().take(index).any(|earlier| earlier == followed) {
                continue;
            }
            let densities = self.densities(followed.species);
            let scale = |row: usize| match followed.quantity {
                Quantity::Density => densities[row],
                Quantity::Temperature => self.value(followed, row),
                Quantity::Flow(_) => self.bulk(followed.species, row).variance.sqrt(),
                Quantity::Flux(_) => {
                    let Bulk { flow, variance, .. } = self.bulk(followed.species, row);
                    densities[row] * flow[0].hypot((variance / std::f64::consts::TAU).sqrt())
                }
            };
            let nudged = |measured, row| {
                self.value(measured, row) + f64::from(measured == followed) * NUDGE * scale(row)
            };
            let changed = self.table(feed, t, &velocities, &nudged);
            let tables = plain.chunks(weights.len()).zip(changed.chunks(weights.len()));
            for (row, (before, after)) in self.rows_of(feed).zip(tables) {
                let changes: Vec<f64> =
                    before.iter().zip(after).map(|(before, after)| (after - before).abs()).collect();
                let added = Bulk::of(moments_of(&changes, &velocities, &weights), velocities.len());
                // Hot particles from a source change the temperature more than their number suggests, so weight them by their velocity variance.
                let is_heated = followed == Measured { species, quantity: Quantity::Temperature };
                let hotter = added.variance / self.bulk(species, row).variance;
                let heat = if is_heated { hotter.max(1.0) } else { 1.0 };
                if densities[row] > LEAST_DENSITY {
                    rates[row] += heat * added.density / (NUDGE * densities[row]);
                }
            }
        }
        rates.into_iter().fold(0.0, f64::max)
    }
}
