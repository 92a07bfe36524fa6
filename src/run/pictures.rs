//! Pictures of f: its projections on each pair of axes, or in 1D1V its samples. A GPU makes them itself, and otherwise the host does.

use std::ops::Range;

use super::Simulation;
use crate::Result;
use crate::grid::{Axis, Direction, PhaseSpace, Projections, Resampling, RollingSampler, Sampler, pairs};
use crate::paper::StateArray;

/// Gives the number of evenly spaced points at which a 1D1V f is sampled along an axis, for a snapshot or a plot.
pub(super) type Samples<'a> = &'a dyn Fn(Direction, &Axis) -> usize;

/// The weights that take the stored f to `count` evenly spaced samples along an axis.
fn sampling(space: &PhaseSpace, axis: &Axis, count: usize) -> Resampling {
    let places = axis.uniform(count);
    if space.basis.is_points() {
        return space.basis.resampling(axis, &places);
    }
    let in_its_cell = |&(cell, xi): &(usize, f64)| vec![(cell, space.form.basis_at(&space.basis, xi))];
    (axis.cells, places.iter().map(in_its_cell).collect())
}

/// Computes on the host one species' projections of f on pairs of axes, or in 1D1V its evenly spaced samples of f.
pub(crate) enum HostPictures<'a> {
    Projections(Projections<'a>),
    /// Samples a 1D1V f that is stored in DG cells. The list has the cell and the reference coordinate of each sample point in x.
    OnCells(Sampler<'a>, Vec<(usize, f64)>),
    /// Samples a 1D1V f that is stored on equally spaced points: the interpolators along x and along v, and the species' columns of the state.
    OnPoints(RollingSampler, Resampling, Range<usize>),
}

impl<'a> HostPictures<'a> {
    pub fn new(space: &'a PhaseSpace, index: usize, samples: Samples) -> Self {
        let species = &space.species[index];
        let (x, v) = (space.x(), species.v());
        let along_x = samples(Direction::Space(0), x);
        let along_v = samples(Direction::Velocity(0), v);
        if !space.dimensions().is_1d1v() {
            Self::Projections(Projections::new(space, species))
        } else if space.basis.is_points() {
            let rolling = RollingSampler::new(space.basis.n, &sampling(space, x, along_x));
            Self::OnPoints(rolling, sampling(space, v, along_v), space.columns_of(species))
        } else {
            Self::OnCells(Sampler::new(space, index, &v.uniform(along_v)), x.uniform(along_x))
        }
    }

    /// Takes in f's rows of the next cell block. In 1D1V it returns the evenly spaced samples of f that are now complete, and does not keep them.
    pub fn add(&mut self, block: usize, rows: &[f64]) -> Vec<f64> {
        let mut values = Vec::new();
        match self {
            Self::Projections(projections) => projections.add(rows),
            Self::OnPoints(along_x, along_v, columns) => {
                values = along_x.add(block, &rows[columns.clone()], std::slice::from_ref(along_v));
            }
            Self::OnCells(sampler, places) => {
                let [first, end] =
                    [block, block + 1].map(|bound| places.partition_point(|place| place.0 < bound));
                places[first..end].iter().for_each(|&(_, xi)| values.extend(sampler.at(rows, xi)));
            }
        }
        values
    }

    /// The finished projections of f on each pair of axes, or None in 1D1V.
    pub fn finish(self) -> Option<Vec<Vec<f64>>> {
        match self {
            Self::Projections(projections) => Some(projections.finish()),
            _ => None,
        }
    }
}

impl Simulation {
    /// A species' projections of f on the `wanted` range of its pairs of axes. In 1D1V the one such array is f itself, at evenly spaced `samples`.
    pub(crate) async fn read_some_pictures(
        &mut self,
        species: usize,
        wanted: Range<usize>,
        samples: Samples<'_>,
    ) -> Result<Vec<Vec<f64>>> {
        self.wait().await?;
        let (space, device) = (&self.model.space, self.solver.device());
        let Some(device) = device.pictures() else {
            let mut on_host = HostPictures::new(space, species, samples);
            let mut sampled = Vec::new();
            for blocks in space.chunks() {
                let values = device.read(StateArray::STATE, blocks.clone()).await?.values();
                let of_blocks = blocks.zip(values.chunks(space.values_per_block()));
                sampled.extend(of_blocks.flat_map(|(block, rows)| on_host.add(block, rows)));
            }
            return Ok(on_host.finish().unwrap_or(vec![sampled]).drain(wanted).collect());
        };
        let mut pictures = Vec::new();
        for pair in &pairs(space, &space.species[species])[wanted] {
            let along = |(direction, axis)| sampling(space, axis, samples(direction, axis));
            let answer = match space.dimensions().is_1d1v() {
                true => device.sample(species, pair.map(along)),
                false => device.project(species, pair.map(|(direction, _)| direction)),
            };
            pictures.push(answer.await?);
        }
        Ok(pictures)
    }
}
