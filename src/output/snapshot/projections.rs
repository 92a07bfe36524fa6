//! What a snapshot beyond 1D1V has of f by default: its moments, and its projections on pairs of axes.

use std::borrow::Cow;

use super::{Moments, Source};
use crate::Result;
use crate::dg::{Axis, Direction, PhaseSpace, Species};
use crate::output::openpmd::{Mesh, Quantity, plain_name};

const FLUX: Quantity = Quantity { dimension: [-2.0, 0.0, -1.0, 0.0], comment: "Density times mean velocity" };
const ENERGY: Quantity = Quantity {
    dimension: [-1.0, 1.0, -2.0, 0.0],
    comment: "Kinetic energy density of the motion along each axis",
};

pub(in crate::output) type Pair<'a> = [(Direction, &'a Axis); 2];

/// Each axis of space with each of velocity, and then each pair of velocities.
pub(in crate::output) fn pairs<'a>(space: &'a PhaseSpace, species: &'a Species) -> Vec<Pair<'a>> {
    let all: Vec<_> = space.axes_of(species).collect();
    let with_later_velocities = |(index, &first): (usize, &(Direction, &'a Axis))| {
        all[space.axes.len().max(index + 1)..].iter().map(move |&second| [first, second])
    };
    all.iter().enumerate().flat_map(with_later_velocities).collect()
}

pub(in crate::output) fn projection_name(
    space: &PhaseSpace,
    species: usize,
    [(_, first), (_, second)]: Pair,
) -> String {
    format!("projection_{}_{}_{}", first.name, second.name, plain_name(space, species))
}

/// What has been summed of one species, at the nodes.
struct Sums<'a> {
    species: &'a Species,
    /// The points along each axis of velocity, and their weights.
    points: Vec<Vec<f64>>,
    weights: Vec<Vec<f64>>,
    /// The density, the flux along each axis, and the kinetic energy along each axis.
    moments: Vec<Vec<f64>>,
    projections: Vec<(Pair<'a>, Vec<f64>)>,
}

impl<'a> Sums<'a> {
    fn new(space: &'a PhaseSpace, species: &'a Species) -> Self {
        let weights =
            |axis: &Axis| (0..axis.cells * space.basis.n).map(|node| space.weight(axis, node)).collect();
        let with_zeros = |pair @ [(_, first), (_, second)]: Pair<'a>| {
            (pair, vec![0.0; first.cells * second.cells * space.basis.n.pow(2)])
        };
        Self {
            species,
            points: species.axes.iter().map(|axis| space.points(axis)).collect(),
            weights: species.axes.iter().map(weights).collect(),
            moments: vec![Vec::new(); 1 + 2 * species.axes.len()],
            projections: pairs(space, species).into_iter().map(with_zeros).collect(),
        }
    }

    /// Integrates f at one node of space over every axis of velocity but those that are `kept`.
    fn integrated<'f>(&self, f: &'f [f64], kept: &[usize]) -> Cow<'f, [f64]> {
        let mut values = Cow::from(f);
        let mut inner = f.len();
        for (axis, weights) in self.weights.iter().enumerate() {
            inner /= weights.len();
            if kept.contains(&axis) {
                continue;
            }
            let mut sums = vec![0.0; values.len() / weights.len()];
            for (sums, values) in sums.chunks_mut(inner).zip(values.chunks(inner * weights.len())) {
                if let [sum] = sums {
                    *sum = values.iter().zip(weights).map(|(value, weight)| weight * value).sum();
                    continue;
                }
                for (values, weight) in values.chunks(inner).zip(weights) {
                    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
                }
            }
            values = sums.into();
        }
        values
    }

    /// Takes in f at the next node of space.
    fn add(&mut self, space: &PhaseSpace, f: &[f64]) {
        let node = self.moments[0].len();
        let axes = 0..self.points.len();
        let lines: Vec<_> = axes.clone().map(|axis| self.integrated(f, &[axis])).collect();
        let moment = |axis: usize, power: i32| {
            let terms = lines[axis].iter().zip(&self.points[axis]).zip(&self.weights[axis]);
            terms.map(|((f, v), weight)| f * weight * v.powi(power)).sum::<f64>()
        };
        let fluxes = axes.clone().map(|axis| moment(axis, 1));
        let energies = axes.map(|axis| 0.5 * self.species.mass * moment(axis, 2));
        let moments = [moment(0, 0)].into_iter().chain(fluxes).chain(energies);
        self.moments.iter_mut().zip(moments).for_each(|(all, own)| all.push(own));

        for index in 0..self.projections.len() {
            let mut weight = space.node_weight(node);
            let (first, values) = match self.projections[index].0 {
                [(Direction::Space(along), axis), (Direction::Velocity(across), _)] => {
                    let place = space.place_of(node)[along];
                    weight /= space.weight(axis, place);
                    (place * lines[across].len(), Cow::from(&*lines[across]))
                }
                pair => (0, self.integrated(f, &pair.map(|(direction, _)| direction.index()))),
            };
            let sums = &mut self.projections[index].1[first..];
            sums.iter_mut().zip(&*values).for_each(|(sum, value)| *sum += weight * value);
        }
    }
}

pub(super) fn meshes(source: &Source) -> Result<(Vec<Mesh>, Vec<Moments>)> {
    let space = source.space;
    let mut meshes = Vec::new();
    let mut moments = Vec::new();
    let mut all: Vec<Sums> = space.species.iter().map(|species| Sums::new(space, species)).collect();
    source.pass(|_, rows| {
        for (species, sums) in space.species.iter().zip(&mut all) {
            space.rows_of(rows, species).for_each(|f| sums.add(space, f));
        }
        Ok(())
    })?;
    for (index, (species, sums)) in space.species.iter().zip(all).enumerate() {
        let axes = species.axes.len();
        for &(pair, ref values) in &sums.projections {
            // Those of f, times a length for each axis that is summed over, and over a time for each of velocity.
            let velocities =
                pair.iter().filter(|(direction, _)| matches!(direction, Direction::Velocity(_))).count()
                    as f64;
            let quantity = Quantity {
                dimension: [space.axes.len() as f64 - 5.0, 0.0, velocities, 0.0],
                comment: "The integral of f over the other axes",
            };
            let record = source.sampled(source.config.output.snapshot_precision, values, pair)?;
            let mesh = Mesh::scalar(
                projection_name(space, index, pair),
                quantity,
                &pair.map(|(_, axis)| *axis),
                record,
            );
            meshes.push(Mesh { species: Some(index), ..mesh });
        }
        let name = plain_name(space, index);
        meshes.push(source.vector(format!("flux_{name}"), FLUX, &sums.moments[1..=axes])?);
        meshes.push(source.vector(format!("energy_{name}"), ENERGY, &sums.moments[1 + axes..])?);
        moments.push(sums.moments.into_iter().take(1 + axes).collect());
    }
    Ok((meshes, moments))
}
