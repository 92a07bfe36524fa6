//! The steps of `vlamp bench --scheme SL2`, timed without blocking.

use serde::Serialize;

use super::host::Browser;
use crate::accuracy::Host;
use crate::config::Scheme;
use crate::error::refuse;
use crate::hardware::{Case, median_and_spread};
use crate::{Hardware, Precision, Result};

/// The seconds that a timed batch of steps should take, so that waiting for the device to finish is a small part of it.
const BATCH_SECONDS: f64 = 0.2;
const MOST_STEPS_IN_A_BATCH: u64 = 4096;

/// The measured time per step of a device, on one of the benchmark's grids.
#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Timing {
    pub device: String,
    pub precision: Precision,
    pub is_software_adapter: bool,
    /// The largest difference between the GPU's results and the CPU's on the small test problems run at start-up. None on the CPU.
    pub self_test: Option<f64>,
    pub cells: [usize; 2],
    pub values: u64,
    /// The wall time of one step in seconds, as the median over several timed batches of steps.
    pub step_seconds: f64,
    /// The interquartile range of a step's time, over its median.
    pub spread: f64,
    /// Whether the benchmark has a larger grid that would not take too long.
    pub has_more: bool,
}

/// Times SL2 steps on the benchmark's grid with this `index`, in no more than `most_bytes` of memory. Index 0 is the smallest grid.
pub async fn time_a_grid(index: usize, hardware: &Hardware, most_bytes: f64) -> Result<Timing> {
    let Some(&cells) = Case::GRIDS.get(index) else { refuse!("the benchmark has no grid {index}") };
    let case = Case { scheme: Scheme::Sl2, degree: 3, stencil: None, cells: cells.into(), velocities: 1 };
    let mut simulation =
        Browser { hardware, most_bytes, announce: &|_| {} }.launch(&case.config(&[])?).await?;

    // Diagnostics before and after the timed steps check the conservation laws, so that a wrong step cannot pass for a fast step.
    simulation.read_diagnostics().await?;
    // The first step compiles the kernels.
    simulation.time_steps(1).await?;
    let mut steps = 1;
    while simulation.time_steps(steps).await? * (steps as f64) < BATCH_SECONDS
        && steps < MOST_STEPS_IN_A_BATCH
    {
        steps *= 2;
    }
    let mut times = Vec::new();
    for _ in 0..Case::SAMPLES {
        times.push(simulation.time_steps(steps).await?);
    }
    simulation.read_diagnostics().await?;

    let (step_seconds, spread) = median_and_spread(&mut times);
    Ok(Timing {
        device: hardware.name(),
        precision: hardware.precision,
        is_software_adapter: hardware.is_software(),
        self_test: simulation.hardware.self_test,
        cells,
        values: simulation.model.space.dofs(),
        step_seconds,
        spread,
        has_more: index + 1 < Case::GRIDS.len() && Case::has_time_for_more(step_seconds),
    })
}
