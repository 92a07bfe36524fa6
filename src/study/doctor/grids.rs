//! Checks grids that take several GPU buffers. Each grid repeats a small periodic problem along x, so the CPU has to solve only one copy.

use pollster::FutureExt;

use super::{Doctor, Found, read_f, with_small_buffers};
use crate::hardware::self_test::{difference, tolerance};
use crate::number::Numbers;
use crate::scheme::Model;
use crate::{Config, Hardware, Precision, Result, Simulation};

/// One step of strong Landau damping, to be repeated along x in a large box. With a prime number of x cells, an address that is off by a power of two
/// cannot land on the same value in another repetition.
const LINE: &str = r#"{
    "x": {"length": "4*pi", "cells": 37},
    "species": [{"v": {"max": 6, "cells": 2048}, "initial": "(1 + 0.5*cos(x/2)) * maxwellian(v, 0, 1)"}],
    "field": {"model": "ampere"},
    "method": {"scheme": "SL2", "degree": 3}, "time": {"end": 0.3, "dt": 0.3}, "output": {"snapshots": []}
}"#;

/// A 2D2V problem of two steps with Maxwell's equations. It has 64² velocities, the size for which the GPU's kick is tuned.
pub(super) const PLANE: &str = r#"{
    "x": {"length": "4*pi", "cells": 7}, "y": {"length": "4*pi", "cells": 2},
    "species": [{
        "vx": {"max": 6, "cells": 16}, "vy": {"max": 6, "cells": 16},
        "initial": "(1 + 0.3*cos(x/2 + y/2)) * maxwellian(vx, 0.2, 1) * maxwellian(vy, -0.1, 1.1)"
    }],
    "field": {"c": 3, "initial": {"Bz": "0.5 + 0.2*cos(x/2 - y/2)"}},
    "method": {"scheme": "SL2", "degree": 3}, "time": {"end": 0.6, "dt": 0.3}, "output": {"snapshots": []}
}"#;

/// The config of a `small` periodic problem, repeated in a box that is `copies` times as long along x.
fn repeated(small: &Config, copies: usize) -> Result<Config> {
    small.with_settings(&[format!("x.length={copies} * 4*pi"), format!("x.cells={}", copies * small.x.cells)])
}

/// Runs `copies`, a GPU simulation that repeats a `small` problem along x, and compares each repetition with the CPU's solution of the small problem.
fn compare(small: &Config, mut copies: Simulation, cpu: &Hardware) -> Result<Found> {
    let mut on_cpu = Simulation::new(small, cpu)?;
    // The GPU's box repeats a small problem along x. A Poisson solve over so long a box gathers rounding errors, so tile the small problem's own E.
    let records = on_cpu.solver.device().read_records().block_on()?.values();
    let records = records.repeat(copies.config.x.cells / small.x.cells);
    copies.solver.device().write_records(Numbers::new(Precision::F64, &records))?;
    on_cpu.advance_to(f64::INFINITY)?;
    copies.advance_to(f64::INFINITY)?;
    let blocks = on_cpu.model.space.cell_blocks();
    let expected = read_f(on_cpu.solver.device(), 0..blocks)?;
    let mut worst = (0.0, "f");
    for first in (0..copies.model.space.cell_blocks()).step_by(blocks) {
        let found = read_f(copies.solver.device(), first..first + blocks)?;
        worst.0 = difference(&found, &expected).max(worst.0);
    }
    for (found, expected) in copies.fields().block_on()?.iter().zip(on_cpu.fields().block_on()?) {
        let error = found.chunks(expected.len()).map(|copy| difference(copy, &expected)).fold(0.0, f64::max);
        worst = if error > worst.0 { (error, "the field") } else { worst };
    }
    copies.diagnostics()?;
    let kernels = copies.solver.profiler().take_kernels();
    Ok(Found::of(worst.1, worst.0, tolerance(copies.hardware.precision), kernels))
}

impl Doctor<'_> {
    pub(super) fn check_buffers(&mut self, precision: Precision) -> Result<()> {
        const COPIES: usize = 3;
        const BUFFERS: u64 = 4;
        self.check("2D2V in several buffers", precision, |gpu, cpu| {
            let small = Config::from_json(PLANE, &[])?;
            let config = repeated(&small, COPIES)?;
            let slab_bytes = Model::new(&config).space.dofs() * precision.bytes() as u64 / BUFFERS;
            let mut copies =
                Simulation::untested(&config, &with_small_buffers(gpu, slab_bytes)).block_on()?;
            // Also run the kernel that copies f for the benchmarks. It verifies its own result.
            copies.solver.profiler().time_copy()?;
            compare(&small, copies, cpu)
        })
    }

    /// Checks an f of more than 2³² bytes, where a 32-bit address would overflow. The check is skipped if the GPU has no room.
    pub(super) fn check_beyond_four_gibibytes(&mut self, precision: Precision) -> Result<()> {
        const NAME: &str = "1D1V above 4 GiB";
        if !(self.wanted)(NAME) {
            return Ok(());
        }
        let small = Config::from_json(LINE, &[])?;
        let bytes = Model::new(&small).space.dofs() * precision.bytes() as u64;
        let config = repeated(&small, ((1 << 32) / bytes + 1) as usize)?;
        let Some(device) = self.allocate(NAME, &config, precision).transpose() else { return Ok(()) };
        self.check(NAME, precision, |_, cpu| compare(&small, device?.start(&config)?, cpu))
    }
}
