//! Checks the stream along x of a distributed run, without MPI. The GPU plays one rank, and takes that rank's cells and their halo.
//! The CPU streams the whole box.

use std::ops::Range;

use pollster::FutureExt;

use super::grids::PLANE;
use super::{Doctor, Found, read_f, with_small_buffers};
use crate::hardware::self_test::{difference, tolerance};
use crate::number::Numbers;
use crate::paper::StateArray;
use crate::scheme::{Band, Stage, Stream, Streaming};
use crate::{Config, Hardware, Precision, Result, Simulation};

/// Strong Landau damping in 1D1V.
const LINE: &str = r#"{
    "x": {"length": "4*pi"},
    "species": [{"v": {"max": 6, "cells": 24}, "initial": "(1 + 0.5*cos(x/2)) * maxwellian(v, 0, 2)"}],
    "method": {"scheme": "SL2", "degree": 3}, "time": {"end": 1}
}"#;

/// The cells along x of the whole box in the check of a distributed stream, of which the GPU holds only one rank's part.
const CELLS: usize = 29;
/// The x cells that the GPU holds, as if it were one rank of a distributed run.
const OWN: Range<usize> = 2..14;
const CELLS_IN_A_BUFFER: usize = 3;

/// The dt of the two streams along x that check a distributed run's halos. In the short one, the GPU's inner slabs move before the halo has come. The
/// long one moves f past the neighbouring slab, and takes several passes.
const TIMES: [f64; 2] = [0.1, -0.5];

fn stream_with_halos(problem: &str, gpu: &Hardware, cpu: &Hardware) -> Result<Found> {
    let config = Config::from_json(problem, &[&format!("x.cells={CELLS}")])?;
    let mut whole = Simulation::new(&config, cpu)?;
    let space = whole.model.space.clone();
    let part = whole.model.subdomain(OWN.len());
    let per_cell = space.values_per_x_cell();
    let slab_bytes = (CELLS_IN_A_BUFFER * per_cell * gpu.precision.bytes()) as u64;
    let mut rank = with_small_buffers(gpu, slab_bytes).device(&part).block_on()?;
    let all_blocks = 0..space.cell_blocks();
    let own_blocks = 0..part.space.cell_blocks();
    let own_values = OWN.start * per_cell..OWN.end * per_cell;

    let mut f = read_f(whole.solver.device(), all_blocks.clone())?;
    rank.write(StateArray::STATE, own_blocks.clone(), Numbers::new(gpu.precision, &f[own_values.clone()]))?;
    for dt in TIMES {
        let reach = Band::reach(&space.basis, space.fastest() * dt.abs() / space.x().width(), 1);
        let band = Band { columns: 0..space.columns(), reach: [reach; 2] };
        let of_place = |place| &f[space.x().image(place).0 * per_cell..][..per_cell];
        let halo: Vec<f64> = band.places(OWN).flat_map(of_place).copied().collect();
        let streaming = Streaming { dt, times: 1 };
        rank.stream_interior(&band, streaming)?;
        rank.stream_with_halo(&band, streaming, &Numbers::new(gpu.precision, &halo).bytes)?;
        whole.solver.device().run(Stage::Stream(Stream { closing: Some(dt), ..Stream::default() }));
        f = read_f(whole.solver.device(), all_blocks.clone())?;
    }
    let error = difference(&read_f(rank.as_mut(), own_blocks)?, &f[own_values]);
    Ok(Found::of("f after two streams along x", error, tolerance(gpu.precision), rank.take_kernels()))
}

impl Doctor<'_> {
    pub(super) fn check_halos(&mut self, precision: Precision) -> Result<()> {
        for (name, problem) in [("1D1V with halos", LINE), ("2D2V with halos", PLANE)] {
            self.check(name, precision, |gpu, cpu| stream_with_halos(problem, gpu, cpu))?;
        }
        Ok(())
    }
}
