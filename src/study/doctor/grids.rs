//! Checks of grids that take several buffers. Each is a row of copies of a small periodic problem, so the CPU has to solve only that one.

use pollster::FutureExt;

use super::{Doctor, Found};
use crate::gpu::Limits;
use crate::hardware::{difference, tolerance};
use crate::number::Numbers;
use crate::paper::StateArray;
use crate::scheme::Model;
use crate::{Config, Hardware, Precision, Result, Simulation};

/// Strong Landau damping, for one step. A prime number of cells cannot hide an address that is off by a power of two.
const LINE: &str = r#"{
    "x": {"length": "4*pi", "cells": 37},
    "species": [{"v": {"max": 6, "cells": 2048}, "initial": "(1 + 0.5*cos(x/2)) * maxwellian(v, 0, 1)"}],
    "field": {"model": "ampere"},
    "method": {"scheme": "SL2", "degree": 3}, "time": {"end": 0.3, "dt": 0.3}, "output": {"snapshots": []}
}"#;

/// Two steps with Maxwell's equations, on the 64² velocities for which a kick is tuned.
pub(super) const PLANE: &str = r#"{
    "x": {"length": "4*pi", "cells": 7}, "y": {"length": "4*pi", "cells": 2},
    "species": [{
        "vx": {"max": 6, "cells": 16}, "vy": {"max": 6, "cells": 16},
        "initial": "(1 + 0.3*cos(x/2 + y/2)) * maxwellian(vx, 0.2, 1) * maxwellian(vy, -0.1, 1.1)"
    }],
    "field": {"c": 3, "initial": {"Bz": "0.5 + 0.2*cos(x/2 - y/2)"}},
    "method": {"scheme": "SL2", "degree": 3}, "time": {"end": 0.6, "dt": 0.3}, "output": {"snapshots": []}
}"#;

/// The problem in a box that is so many times as long.
fn repeated(small: &Config, copies: usize) -> Result<Config> {
    let settings = [format!("x.length={copies} * 4*pi"), format!("x.cells={}", copies * small.x.cells)];
    Config::from_json(&small.to_json(), &settings.each_ref().map(String::as_str))
}

/// Runs copies of a `small` problem to their end, and compares each with the CPU's one.
fn compare(small: &Config, mut copies: Simulation, cpu: &Hardware) -> Result<Found> {
    let mut on_cpu = Simulation::new(small, cpu)?;
    // The integral of the charge along a long box gathers rounding errors, so each copy starts from the small problem's field.
    let records = on_cpu.solver.device().read_records().block_on()?.values();
    let records = records.repeat(copies.config.x.cells / small.x.cells);
    copies.solver.device().write_records(Numbers::new(Precision::F64, &records))?;
    on_cpu.advance_to(f64::INFINITY)?;
    copies.advance_to(f64::INFINITY)?;
    let blocks = on_cpu.model.space.cell_blocks();
    let expected = on_cpu.solver.device().read(StateArray::STATE, 0..blocks).block_on()?.values();
    let mut worst = (0.0, "f");
    for first in (0..copies.model.space.cell_blocks()).step_by(blocks) {
        let found =
            copies.solver.device().read(StateArray::STATE, first..first + blocks).block_on()?.values();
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
            let gpu = Hardware { limits: Limits { slab_bytes, ..gpu.limits }, ..gpu.clone() };
            let mut copies = Simulation::untested(&config, &gpu).block_on()?;
            // The copy that timings rest on checks itself.
            copies.solver.profiler().time_copy()?;
            compare(&small, copies, cpu)
        })
    }

    /// A state with more bytes than 32 bits can count, unless the device has no room for it.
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
