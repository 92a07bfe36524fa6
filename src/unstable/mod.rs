//! What the binary, the Python package, the browser page and the tests need beyond the public API. It may change in any release.

#[cfg(feature = "files")]
pub mod bridge;

#[cfg(feature = "files")]
pub use crate::cli::main_with;
pub use crate::gpu::{
    Allocation, Dispatched, Limits, Memory, StandIn, allocate, kernel_names, seconds_between, slow_start,
    workgroups_in_a_dispatch,
};
pub use crate::hardware::trial;
use crate::hardware::{Autotuner, Engine, Timer};
pub use crate::live::nonblocking;
#[cfg(feature = "files")]
pub use crate::study::doctor::planned_kernels as kernels_of_the_doctor;
use crate::{Config, Hardware, Precision, Result, Simulation, gpu};

/// A copy of the hardware with other `limits`, with which tests make a GPU cut f into smaller slabs and spans.
pub fn with_limits(hardware: &Hardware, limits: Limits) -> Hardware {
    Hardware { limits, ..hardware.clone() }
}

/// A copy of the hardware that behaves as if `Backend::Auto` had chosen it.
pub fn as_automatic(hardware: &Hardware) -> Hardware {
    Hardware { options: crate::HardwareOptions::default(), ..hardware.clone() }
}

/// A copy of the hardware that chooses the fastest device among the CPU and the GPU `cards`. It times trial steps on them only if the grid has at
/// least `smallest` values of f. A test may give a `timer` to fake those times.
pub fn with_contest(
    hardware: &Hardware,
    cards: Vec<Result<Hardware>>,
    smallest: u64,
    timer: Option<Timer>,
) -> Hardware {
    let usual = Autotuner::default();
    let autotuner = Autotuner { cards: cards.into(), smallest, timer: timer.unwrap_or(usual.timer), ..usual };
    Hardware { autotuner: Some(autotuner.into()), ..hardware.clone() }
}

/// The cells of a line that each GPU invocation handles, if the hardware's options set that number.
pub fn tile(hardware: &Hardware) -> Option<usize> {
    hardware.options.tile
}

/// Whether a GPU may use `fma` to find the rounding error of a product.
pub fn allows_fma(hardware: &Hardware) -> bool {
    hardware.limits.fma
}

/// A CPU `Hardware` for each SIMD instruction set that this processor supports.
pub fn on_each_instruction_set(hardware: &Hardware) -> Vec<Hardware> {
    let sets = crate::cpu::InstructionSet::available().into_iter();
    sets.map(|set| Hardware { engine: Engine::Cpu { set, pool: None }, ..hardware.clone() }).collect()
}

/// The threads that a simulation shares its work among.
pub fn threads(simulation: &Simulation) -> usize {
    simulation.hardware.threads(&simulation.model.space)
}

/// What `vlamp doctor --full --json` reports, in the hardware's precision alone, of the checks and timings whose names are `wanted`.
#[cfg(feature = "files")]
pub fn examine(hardware: &Hardware, wanted: &dyn Fn(&str) -> bool) -> Result<serde_json::Value> {
    use crate::study::doctor::{Depth, Doctor};
    Ok(serde_json::json!(Doctor::new(hardware, Depth::Full, &|_| Ok(()))?.only(wanted).examine()?))
}

/// A simulation's present row of diagnostics, without the checks, such as those of conservation, that may fail the run.
pub fn unjudged_row(simulation: &mut Simulation) -> Result<crate::Diagnostics> {
    pollster::block_on(simulation.unjudged_row())
}

/// Has a simulation take steps of at most `limit` from now on.
pub fn hold_step(simulation: &mut Simulation, limit: f64) {
    simulation.hold_step(limit);
}

/// The number of values of f in a simulation.
pub fn values(simulation: &Simulation) -> u64 {
    simulation.model.space.dofs()
}

/// Takes one step, and returns the calls and the time of each of its kernels, as `vlamp bench --json` gives them.
pub fn stages(simulation: &mut Simulation) -> Result<serde_json::Value> {
    simulation.solver.profiler().start_profile();
    simulation.step()?;
    Ok(serde_json::json!(simulation.solver.profiler().finish_profile()?))
}

/// The most bytes that a simulation has uploaded to its GPU in one submission to the queue.
pub fn largest_upload(simulation: &mut Simulation) -> u64 {
    simulation.solver.profiler().costs().largest_upload
}

/// The bytes that all runs have read back from a GPU.
pub fn bytes_read_back(hardware: &Hardware) -> u64 {
    hardware.context().map_or(0, |context| context.bytes_read.load(std::sync::atomic::Ordering::Relaxed))
}

/// A species' f projected on each pair of axes that a snapshot stores, one array after another. In 1D1V it is f at `samples` points along each axis.
pub fn pictures(simulation: &mut Simulation, species: usize, samples: usize) -> Result<Vec<f64>> {
    Ok(pollster::block_on(simulation.read_pictures(species, &|_, _| samples))?.concat())
}

/// The norm of the part of B that has a divergence, divided by the norm of B less its mean.
pub fn divergence_of_b(simulation: &mut Simulation) -> Result<f64> {
    let fields = pollster::block_on(simulation.fields())?;
    Ok(crate::initial::divergent_share_of_b(&simulation.model.space, &fields))
}

/// Destroys a GPU's device, as a driver's watchdog would.
pub fn destroy(hardware: &Hardware) {
    if let Some(context) = hardware.context() {
        context.destroy();
    }
}

/// The entry point and the WGSL of every kernel that a config can use.
pub fn shaders(config: &Config, precision: Precision) -> Vec<(&'static str, String)> {
    gpu::sources(&crate::scheme::Model::new(config), precision)
}
