//! Times steps against plain copies of the state on the same device.

use std::time::Instant;

use pollster::FutureExt;
use serde::Serialize;

use crate::hardware::{Case, quantile};
use crate::scheme::Timing;
use crate::{Backend, Precision, Result, Simulation};

#[derive(Debug, Clone, Serialize)]
pub(crate) struct Measurement {
    #[serde(flatten)]
    pub case: Case,
    pub device: String,
    pub backend: Backend,
    pub software_adapter: bool,
    pub precision: Precision,
    pub values: u64,
    /// Medians.
    pub step_seconds: f64,
    pub copy_seconds: f64,
    pub row_seconds: f64,
    /// The interquartile range of the step's time, over its median.
    pub spread: f64,
    pub values_per_second: f64,
    pub copies: f64,
    /// The bytes a second of a step's passes, over those of the copy.
    pub bandwidth_share: f64,
    /// Whether the steps were timed on a GPU's own clock, and not on the host's.
    pub on_device_clock: bool,
    /// Over the CPU path in f32, or for the other precisions in f64.
    pub speedup: Option<f64>,
    /// For one step.
    pub dispatches: f64,
    pub passes: f64,
    pub host_waits: f64,
    pub krylov_iterations: f64,
    /// On a GPU, the mean length of a submission in the timed batches.
    pub submission_seconds: Option<f64>,
    pub stages: Vec<Timing>,
}

fn timed(work: impl FnOnce() -> Result<()>) -> Result<f64> {
    let start = Instant::now();
    work().map(|()| start.elapsed().as_secs_f64())
}

/// The seconds of a step in a batch of so many, and whether they are from the device's own clock.
fn batch(simulation: &mut Simulation, steps: u64) -> Result<(f64, bool)> {
    simulation.solver.profiler().start_clock();
    let on_host = simulation.time_steps(steps).block_on()?;
    let on_device = simulation.solver.profiler().stop_clock()?;
    Ok(on_device.map_or((on_host, false), |seconds| (seconds / steps as f64, true)))
}

/// Spends about `seconds` on `samples` batches of steps, after a warm-up. Copies and rows are
/// timed between the batches, so that all see the same machine.
pub(crate) fn measure(
    case: Case,
    mut simulation: Simulation,
    samples: usize,
    seconds: f64,
) -> Result<Measurement> {
    simulation.on_pool(|simulation| {
        batch(simulation, 1)?;
        simulation.solver.profiler().time_copy()?;
        let (of_one, mut on_device_clock) = batch(simulation, 1)?;
        // As between the rows of a real run, the streams at the seams of a batch are fused. That is worth up to half a second.
        let is_software = simulation.hardware.adapter().is_some_and(|adapter| adapter.is_software());
        let fewest =
            if case.scheme.is_split() && !is_software { (0.5 / of_one).clamp(2.0, 8.0) } else { 1.0 };
        let steps = (seconds / samples as f64 / of_one).clamp(fewest, 1e3) as u64;
        let [mut step_times, mut copy_times, mut row_times] = [const { Vec::new() }; 3];
        let mut submissions = 0;
        for _ in 0..samples {
            let before = simulation.solver.profiler().costs().submissions;
            let (step_seconds, is_of_device) = batch(simulation, steps)?;
            step_times.push(step_seconds);
            on_device_clock &= is_of_device;
            submissions += simulation.solver.profiler().costs().submissions - before;
            copy_times.push(simulation.solver.profiler().time_copy()?);
            row_times.push(timed(|| simulation.diagnostics().map(drop))?);
        }
        // Without a wait at either end, the profile is that of steps in the middle of a batch.
        simulation.step()?;
        let before = simulation.progress();
        let profiled = steps.min(8);
        simulation.solver.profiler().start_profile();
        (0..profiled).try_for_each(|_| simulation.step())?;
        let mut stages = simulation.solver.profiler().finish_profile()?;
        let after = simulation.progress();
        let each = |total: f64| total / profiled as f64;
        for stage in &mut stages {
            (stage.calls, stage.seconds, stage.passes) =
                (each(stage.calls), each(stage.seconds), each(stage.passes));
        }
        let [step_seconds, copy_seconds] =
            [&mut step_times, &mut copy_times].map(|times| quantile(times, 0.5));
        let hardware = &simulation.hardware;
        let values = simulation.model.space.dofs();
        let passes = stages.iter().map(|stage| stage.passes).sum();
        Ok(Measurement {
            case,
            device: hardware.name(),
            backend: hardware.backend(),
            software_adapter: is_software,
            precision: hardware.precision,
            values,
            step_seconds,
            copy_seconds,
            row_seconds: quantile(&mut row_times, 0.5),
            spread: (quantile(&mut step_times, 0.75) - quantile(&mut step_times, 0.25)) / step_seconds,
            values_per_second: values as f64 / step_seconds,
            copies: step_seconds / copy_seconds,
            bandwidth_share: 0.5 * passes * copy_seconds / step_seconds,
            on_device_clock,
            speedup: None,
            dispatches: each((after.costs.dispatches - before.costs.dispatches) as f64),
            passes,
            host_waits: each((after.costs.waits - before.costs.waits) as f64),
            krylov_iterations: each((after.iterations.krylov - before.iterations.krylov) as f64),
            submission_seconds: (submissions > 0)
                .then(|| steps as f64 * step_times.iter().sum::<f64>() / submissions as f64),
            stages,
        })
    })
}

impl Measurement {
    /// Fills in the speed-up, if `earlier` has the CPU's figure.
    pub fn compare(&mut self, earlier: &[Self]) {
        let precision = if self.precision == Precision::F32 { Precision::F32 } else { Precision::F64 };
        let cpu = earlier.iter().find(|other| {
            (&other.case, other.backend, other.precision) == (&self.case, Backend::Cpu, precision)
        });
        self.speedup = cpu.map(|cpu| cpu.step_seconds / self.step_seconds);
    }
}
