//! What a snapshot in 1D2V or 2D2V has of f by default: its moments, and its projections on pairs of axes.

use super::{AXES, Moments, Source};
use crate::Result;
use crate::dg::{Axis, Direction, PhaseSpace, Species};
use crate::output::openpmd::{Mesh, Quantity, plain_name};

const FLUX: Quantity = Quantity { dimension: [-2.0, 0.0, -1.0, 0.0], comment: "Density times mean velocity" };
const ENERGY: Quantity = Quantity {
    dimension: [-1.0, 1.0, -2.0, 0.0],
    comment: "Kinetic energy density of the motion along each axis",
};

pub(in crate::output) type Pair<'a> = [(Direction, &'a Axis); 2];

/// Each axis of space with each of velocity, and then the two of velocity.
pub(in crate::output) fn pairs<'a>(space: &'a PhaseSpace, species: &'a Species) -> Vec<Pair<'a>> {
    let all: Vec<_> = space.axes_of(species).collect();
    let (of_space, of_velocity) = all.split_at(space.axes.len());
    let mixed = of_space.iter().flat_map(|&x| of_velocity.iter().map(move |&v| [x, v]));
    mixed.chain([[of_velocity[0], of_velocity[1]]]).collect()
}

pub(in crate::output) fn projection_name(
    space: &PhaseSpace,
    species: usize,
    [(_, first), (_, second)]: Pair,
) -> String {
    format!("projection_{}_{}_{}", first.name, second.name, plain_name(space, species))
}

/// What has been summed of one species, at the nodes.
struct Sums {
    /// The points along vx and along vy, and their weights.
    points: [Vec<(f64, f64)>; 2],
    /// The density, the fluxes, and the kinetic energies.
    moments: [Vec<f64>; 5],
    /// In the order of the [`pairs`].
    projections: Vec<Vec<f64>>,
}

impl Sums {
    fn new(space: &PhaseSpace, species: &Species) -> Self {
        let points = |axis: &Axis| {
            space
                .points(axis)
                .into_iter()
                .enumerate()
                .map(|(node, v)| (v, space.weight(axis, node)))
                .collect()
        };
        let zeros =
            |[(_, first), (_, second)]: Pair| vec![0.0; first.cells * second.cells * space.basis.n.pow(2)];
        Self {
            points: [points(&species.axes[0]), points(&species.axes[1])],
            moments: Default::default(),
            projections: pairs(space, species).into_iter().map(zeros).collect(),
        }
    }

    /// Takes in f at the next node of space.
    fn add(&mut self, space: &PhaseSpace, mass: f64, plane: &[f64]) {
        let node = self.moments[0].len();
        let [vx, vy] = &self.points;
        let (over_velocity, mixed) = self.projections.split_last_mut().expect("there are pairs");
        let weight = space.node_weight(node);
        let mut lines = [Vec::with_capacity(vx.len()), vec![0.0; vy.len()]];
        for ((line, sums), (_, outer)) in
            plane.chunks(vy.len()).zip(over_velocity.chunks_mut(vy.len())).zip(vx)
        {
            lines[0].push(line.iter().zip(vy).map(|(f, (_, weight))| f * weight).sum());
            lines[1].iter_mut().zip(line).for_each(|(sum, f)| *sum += outer * f);
            sums.iter_mut().zip(line).for_each(|(sum, f)| *sum += weight * f);
        }
        let moment = |axis: usize, power: i32| {
            lines[axis]
                .iter()
                .zip(&self.points[axis])
                .map(|(f, (v, weight))| f * weight * v.powi(power))
                .sum::<f64>()
        };
        let moments =
            [moment(0, 0), moment(0, 1), moment(1, 1), 0.5 * mass * moment(0, 2), 0.5 * mass * moment(1, 2)];
        self.moments.iter_mut().zip(moments).for_each(|(all, own)| all.push(own));
        let along_y = space.nodes() / (space.x().cells * space.basis.n);
        for ((axis, place), projections) in
            space.axes.iter().zip([node / along_y, node % along_y]).zip(mixed.chunks_mut(2))
        {
            let across = weight / space.weight(axis, place);
            for (projection, line) in projections.iter_mut().zip(&lines) {
                projection[place * line.len()..].iter_mut().zip(line).for_each(|(sum, f)| *sum += across * f);
            }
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
            space.rows_of(rows, species).for_each(|plane| sums.add(space, species.mass, plane));
        }
        Ok(())
    })?;
    for (index, (species, sums)) in space.species.iter().zip(all).enumerate() {
        for (pair, values) in pairs(space, species).into_iter().zip(&sums.projections) {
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
        meshes.push(source.vector(format!("flux_{name}"), FLUX, &AXES, &sums.moments[1..3])?);
        meshes.push(source.vector(format!("energy_{name}"), ENERGY, &AXES, &sums.moments[3..])?);
        moments.push(sums.moments.into_iter().take(3).collect());
    }
    Ok((meshes, moments))
}
