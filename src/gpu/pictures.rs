//! Samples f, or integrates it down to two axes, on the GPU for 2D plots. Each slab gives its part, and the host adds those up.

use super::Gpu;
use super::arguments::{Projection, Samples};
use super::kernel::{Along, Kernel};
use super::launch::Cut;
use crate::Result;
use crate::grid::{Direction, PhaseSpace, Resampling, Sources, restricted};
use crate::paper::StateArray;
use crate::scheme::{Answer, Pictures};

/// How many values of f one workgroup sums for a pixel, when f is integrated down to a 2D picture.
const SPAN: usize = 2048;

/// How many samples of f along each axis of a picture one dispatch takes, where a slab has `slab` x cells. They are many, since the host
/// waits for each dispatch and in a browser that takes milliseconds. But they take no more memory than a slab.
fn samples_at_once(space: &PhaseSpace, slab: usize) -> usize {
    (slab * space.values_per_x_cell()).isqrt().clamp(1, 256)
}

/// The most numbers, which are interpolation weights and cell indices, that the host uploads for one dispatch that samples f for a picture.
pub(super) fn tables(space: &PhaseSpace, slab: usize) -> usize {
    2 * samples_at_once(space, slab) * 2 * space.basis.shift_reach() * (space.basis.n + 1)
}

/// The most scratch numbers that one dispatch writes when it reduces f to a 2D plot, where a slab has `slab` x cells.
pub(super) fn room(space: &PhaseSpace, slab: usize) -> usize {
    if space.dimensions().is_1d1v() {
        return samples_at_once(space, slab).pow(2);
    }
    let of_species = |species| {
        let mut counts: Vec<usize> =
            space.axes_of(species).map(|(_, axis)| axis.cells * space.basis.n).collect();
        counts[0] = slab * space.basis.n;
        let (of_space, of_velocity) = counts.split_at(space.axes.len());
        let longest = of_velocity.iter().copied().max().unwrap_or(0);
        longest * of_space.iter().copied().fold(longest, usize::max)
    };
    space.species.iter().map(of_species).max().unwrap_or(0) + slab * space.values_per_x_cell() / SPAN
}

impl Gpu {
    /// One slab's part of the integral of f over all axes but the two `kept`. If x is kept, the part covers only the slab's own nodes of x.
    async fn project_slab(&mut self, slab: usize, kind: usize, kept: [Direction; 2]) -> Result<Vec<f64>> {
        let space = &self.space;
        let grid = &self.partition.grid;
        let describe = |(direction, axis): (Direction, &crate::grid::Axis)| {
            let (cells, stride) = match direction {
                Direction::Space(0) => (self.cells_of(slab).len(), grid.y_nodes * grid.columns),
                Direction::Space(_) => (axis.cells, grid.columns),
                Direction::Velocity(index) => (axis.cells, self.partition.species[kind].axis_stride[index]),
            };
            (!kept.contains(&direction), cells * space.basis.n, stride, axis.width())
        };
        let mut axes: Vec<_> = space.axes_of(&space.species[kind]).map(describe).collect();
        axes.sort_by_key(|&(is_summed, ..)| is_summed);
        let mut projection = Projection::default();
        for (index, &(_, count, stride, _)) in axes.iter().enumerate() {
            projection.counts[index] = count;
            projection.strides[index] = stride;
        }
        let volume: f64 = axes[2..].iter().map(|&(.., width)| width).product();
        let lines = projection.counts[0] * projection.counts[1];
        let summed: usize = projection.counts[2..axes.len()].iter().product();
        let cut @ Cut { spans, .. } = Cut::new(summed, SPAN);

        // Of the two kernels that integrate f down to a 2D plot, choose the one in which neighbouring invocations read neighbouring values of f.
        let along = if projection.strides[1] == 1 { Along::OuterVelocity } else { Along::LastVelocity };
        let launch = self.launch(Kernel::Project(along), slab).with(projection).reading(StateArray::STATE);
        launch.of_species(kind).over(cut).passes(1.0).on_spans(lines, spans);
        let parts = self.read_partials(lines * spans).await?;
        Ok((0..lines).map(|line| volume * parts[line..].iter().step_by(lines).sum::<f64>()).collect())
    }

    /// The values of f in one slab, at every pair of the given samples of x and of v.
    async fn sample_slab(
        &mut self,
        slab: usize,
        kind: usize,
        [of_x, of_v]: [&[Sources]; 2],
    ) -> Result<Vec<f64>> {
        let n = self.space.basis.n;
        let terms = of_v.iter().chain(of_x).map(Vec::len).max().unwrap_or(0);
        let mut tables = Vec::new();
        for sources in of_v.iter().chain(of_x) {
            let end = tables.len() + terms * (n + 1);
            for (cell, weights) in sources {
                tables.push(*cell as f64);
                tables.extend(&weights[..n]);
            }
            tables.resize(end, 0.0);
        }
        let samples = Samples { samples: self.send(&tables), terms, v_samples: of_v.len() };
        let count = of_x.len() * of_v.len();
        let launch = self.launch(Kernel::Sample, slab).with(samples);
        launch.reading(StateArray::STATE).of_species(kind).on_each(count);
        self.read_partials(count).await
    }
}

fn add_to(sums: &mut [f64], part: &[f64]) {
    sums.iter_mut().zip(part).for_each(|(sum, value)| *sum += value);
}

impl Pictures for Gpu {
    fn project(&mut self, species: usize, kept: [Direction; 2]) -> Answer<'_, Vec<f64>> {
        Answer::later(self.uncounted(async move |gpu| {
            let mut picture = Vec::new();
            for slab in gpu.slabs() {
                let part = gpu.project_slab(slab, species, kept).await?;
                match slab == 0 || kept[0] == Direction::Space(0) {
                    true => picture.extend(part),
                    false => add_to(&mut picture, &part),
                }
            }
            Ok(picture)
        }))
    }

    fn sample(&mut self, species: usize, [along_x, (_, along_v)]: [Resampling; 2]) -> Answer<'_, Vec<f64>> {
        Answer::later(self.uncounted(async move |gpu| {
            let at_once = samples_at_once(&gpu.space, gpu.partition.thickest);
            let mut picture = vec![0.0; along_x.1.len() * along_v.len()];
            for slab in gpu.slabs() {
                let (rows, (_, within)) = restricted(&along_x, gpu.cells_of(slab));
                for (rows, of_x) in rows.chunks(at_once).zip(within.chunks(at_once)) {
                    for (index, of_v) in along_v.chunks(at_once).enumerate() {
                        let block = gpu.sample_slab(slab, species, [of_x, of_v]).await?;
                        for (row, part) in rows.iter().zip(block.chunks(of_v.len())) {
                            add_to(&mut picture[row * along_v.len() + index * at_once..], part);
                        }
                    }
                }
            }
            Ok(picture)
        }))
    }
}
