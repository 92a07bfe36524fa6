//! The benchmark: times a solver step, and compares that with the time of a plain memory copy of f on the same device.

use std::time::Instant;

use pollster::FutureExt;
use serde::Serialize;

use crate::hardware::{Case, median_and_spread};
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
    /// The median time of a step.
    pub step_seconds: f64,
    /// The median time of one plain copy of f on the same device.
    pub copy_seconds: f64,
    /// The median time to compute a row of diagnostics.
    pub row_seconds: f64,
    /// The interquartile range of the step's time, over its median.
    pub spread: f64,
    pub values_per_second: f64,
    /// The time of a step over the time of a copy of f.
    pub copies: f64,
    /// The rate at which a step reads and writes the bytes of f, as a share of the rate of a plain memory copy of f.
    pub bandwidth_share: f64,
    /// Whether the steps were timed on a GPU's own clock, and not on the host's.
    pub on_device_clock: bool,
    /// The CPU's time for the same step, divided by this device's time. f32 is compared with the CPU's f32, and other precisions with its f64.
    pub speedup: Option<f64>,
    /// The GPU kernels launched in one step.
    pub dispatches: f64,
    /// How many times one step reads or writes an array the size of f.
    pub passes: f64,
    pub host_waits: f64,
    pub krylov_iterations: f64,
    /// On a GPU, the mean time of the work in one submission to its queue.
    pub submission_seconds: Option<f64>,
    pub stages: Vec<Timing>,
}

/// Times a batch of `steps`. Returns the seconds a step, and whether the device's own clock measured them.
fn batch(simulation: &mut Simulation, steps: u64) -> Result<(f64, bool)> {
    simulation.solver.profiler().start_clock();
    let on_host = simulation.time_steps(steps).block_on()?;
    let on_device = simulation.solver.profiler().stop_clock()?;
    Ok(on_device.map_or((on_host, false), |seconds| (seconds / steps as f64, true)))
}

/// Spends about `seconds` on `samples` batches of steps, after a warm-up. Copies of f and rows of diagnostics are
/// timed between the batches, so that a change in the machine's load affects all three alike.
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
        // A split step's last stream is fused with the next step's first, so time at least 2 to 8 steps in a row: as many as fit in half a second.
        let is_software = simulation.hardware.is_software();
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
            let start = Instant::now();
            simulation.diagnostics()?;
            row_times.push(start.elapsed().as_secs_f64());
        }
        // Take one step before profiling and do not wait for it, so that the profiled steps have their streams fused as in a real run.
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
        let (step_seconds, spread) = median_and_spread(&mut step_times);
        let (copy_seconds, _) = median_and_spread(&mut copy_times);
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
            row_seconds: median_and_spread(&mut row_times).0,
            spread,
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
    /// Sets the speed-up over the CPU, if the `earlier` benchmarks include the same scheme and grid on the CPU.
    pub fn compare(&mut self, earlier: &[Self]) {
        let precision = if self.precision == Precision::F32 { Precision::F32 } else { Precision::F64 };
        let cpu = earlier.iter().find(|other| {
            (&other.case, other.backend, other.precision) == (&self.case, Backend::Cpu, precision)
        });
        self.speedup = cpu.map(|cpu| cpu.step_seconds / self.step_seconds);
    }
}
