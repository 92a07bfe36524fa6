//! The "pictures" of f in a snapshot: its projections on pairs of axes, or in 1D1V the whole f.

use super::Source;
use crate::Result;
use crate::grid::{Axis, Direction, Pair, PhaseSpace, pairs};
use crate::hardware::snapshot_points;
use crate::output::openpmd::{Mesh, Quantity, Record};
use crate::run::HostPictures;

pub(in crate::output) fn projection_name(space: &PhaseSpace, species: usize, pair: Pair) -> String {
    let [first, second] = pair.map(|(_, axis)| axis.name);
    format!("projection_{first}_{second}_{}", space.plain_name(species))
}

/// The openPMD meshes of a species' `projections` of f on pairs of axes, resampled from the nodes to the snapshot's points.
fn of_projections(source: &Source, index: usize, projections: &[Vec<f64>]) -> Result<Vec<Mesh>> {
    let space = source.space;
    let mesh = |(pair, values): (Pair, &Vec<f64>)| {
        // A projection has the units of f, times a length or a speed for each axis that is integrated over.
        let velocities =
            pair.iter().filter(|(direction, _)| matches!(direction, Direction::Velocity(_))).count() as f64;
        let quantity = Quantity {
            dimension: [space.axes.len() as f64 - 5.0, 0.0, velocities, 0.0],
            comment: "The integral of f over the other axes",
        };
        let record = source.sampled(source.config.output.snapshot_precision, values, pair)?;
        let name = projection_name(space, index, pair);
        Ok(Mesh::of_species(index, name, quantity, &pair.map(|(_, axis)| *axis), record))
    };
    pairs(space, &space.species[index]).into_iter().zip(projections).map(mesh).collect()
}

/// For each species, the openPMD meshes of f's projections on pairs of axes (in 1D1V, of f itself), from arrays that the device has made.
pub(super) fn given(source: &Source, all: Vec<Vec<Vec<f64>>>) -> Result<Vec<Vec<Mesh>>> {
    let of_species = |(index, pictures): (usize, Vec<Vec<f64>>)| {
        if !source.space.dimensions().is_1d1v() {
            return of_projections(source, index, &pictures);
        }
        let samples = pictures.into_iter().flatten();
        let record = Record::of(source.config.output.snapshot_precision, source.shape_of_f(index), samples)?;
        Ok(vec![source.distribution(index, record)])
    };
    all.into_iter().enumerate().map(of_species).collect()
}

/// For each species, the openPMD meshes of f's projections on pairs of axes (in 1D1V, of f itself), made on the host in one pass over f.
pub(super) fn from_the_state(source: &Source) -> Result<Vec<Vec<Mesh>>> {
    let Source { config, space, .. } = *source;
    let samples = |direction, axis: &Axis| snapshot_points(config, direction, axis);
    let mut all = Vec::new();
    for index in 0..space.listed_species().len() {
        let empty = || Record::of(config.output.snapshot_precision, source.shape_of_f(index), []);
        let record = space.dimensions().is_1d1v().then(empty).transpose()?;
        all.push((HostPictures::new(space, index, &samples), record));
    }
    source.pass(|block, rows| {
        for (pictures, record) in &mut all {
            let samples = pictures.add(block, rows);
            record.iter_mut().try_for_each(|record| record.extend(samples.iter().copied()))?;
        }
        Ok(())
    })?;
    let of_species = |(index, (pictures, record)): (usize, (HostPictures, Option<Record>))| match record {
        Some(record) => Ok(vec![source.distribution(index, record)]),
        None => of_projections(source, index, &pictures.finish().unwrap_or_default()),
    };
    all.into_iter().enumerate().map(of_species).collect()
}
