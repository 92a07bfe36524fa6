//! What the binary and the tests need beyond the public API. It may change in any release.

pub use crate::cli::main;
use crate::gpu::{self, Gpu, Tile};
pub use crate::gpu::{Allocation, Limits, allocate, seconds_between, shared_structs};
use crate::output::{Fit, Folder, Table, Window};
use crate::run::Engine;
use crate::scheme::{Model, Step, Transfers};
use crate::{Config, Hardware, Precision, Result, Summary};

/// The same device with the state cut finer.
pub fn with_limits(hardware: &Hardware, limits: Limits) -> Hardware {
    Hardware { limits, ..hardware.clone() }
}

/// The same GPU, as if `Backend::Auto` had chosen it.
pub fn as_automatic(hardware: &Hardware) -> Hardware {
    Hardware { options: crate::HardwareOptions::default(), ..hardware.clone() }
}

/// The CPU path on each instruction set that this CPU has.
pub fn on_each_instruction_set(hardware: &Hardware) -> Vec<Hardware> {
    let sets = crate::cpu::InstructionSet::available().into_iter();
    sets.map(|set| Hardware { engine: Engine::Cpu { set, pool: None }, ..hardware.clone() }).collect()
}

/// The threads that a simulation shares its work among.
pub fn threads(simulation: &crate::Simulation) -> usize {
    simulation.hardware.pool(&simulation.model.space).map_or(1, |pool| pool.current_num_threads())
}

/// Does to a GPU what a driver's watchdog would.
pub fn destroy(hardware: &Hardware) {
    if let Engine::Gpu { context, .. } = &hardware.engine {
        context.destroy();
    }
}

/// Runs the start-up trial, which software adapters otherwise skip. Returns the cells to a lane,
/// and whether the state is still empty.
pub fn tile_trial(config: &Config, hardware: &Hardware) -> Result<(usize, bool)> {
    let Engine::Gpu { context, .. } = &hardware.engine else { crate::error::refuse!("the CPU has no tile") };
    let (model, precision) = (Model::new(config), hardware.precision);
    let mut gpu = Gpu::new(context, &model, precision, Tile::new(&model.space, 1), &hardware.limits)?;
    let tile = gpu.choose_tile(&mut Step::undriven(&model, precision), 0.1)?;
    Ok((tile.cells, gpu.read(0..config.x.cells)?.values().iter().all(|&f| f == 0.0)))
}

/// The entry point and the WGSL of every kernel that a config's method can use.
pub fn shaders(config: &Config, precision: Precision) -> Vec<(&'static str, String)> {
    gpu::sources(config.method, precision)
}

/// What `vlamp plot --fit WINDOW --json` prints, without the figures.
pub fn fit(folder: &std::path::Path, window: [f64; 2]) -> Result<serde_json::Value> {
    let (folder, [from, to]) = (Folder::unlocked(folder), window);
    let (config, table) =
        (Config::load(folder.file(Folder::CONFIG), &[])?, Table::read(&folder.file(Folder::DIAGNOSTICS))?);
    Ok(serde_json::json!(Fit::new(
        &config,
        &table,
        Summary::read(&folder).ok().as_ref(),
        1,
        Window { from, to }
    )?))
}
