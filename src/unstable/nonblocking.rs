//! The solver for a host that may not block its thread, such as a browser. The public methods block on these.
//!
//! [`Simulation::step`] never waits, unless the scheme is Scheme-1 or solves by GMRES.

use crate::gpu::Adapter;
use crate::run::{Engine, tested};
use crate::{Config, Diagnostics, GridValues, Hardware, HardwareOptions, Result, Simulation};

/// Opens the GPU that the options name, or else the best one. Where a wait is needed it then yields, and does not block.
pub async fn open_gpu(options: &HardwareOptions) -> Result<Hardware> {
    let choice = Adapter::choose(&Adapter::all().await, options.adapter.as_deref())?;
    let hardware = Hardware::open_gpu(options, choice).await?;
    if let Engine::Gpu { context, .. } = &hardware.engine {
        context.never_block();
    }
    Ok(hardware)
}

/// Like [`Simulation::new`], on just this hardware.
pub async fn start(config: &Config, hardware: &Hardware) -> Result<Simulation> {
    tested(config, hardware, None).await?.start(config)
}

/// See [`Simulation::diagnostics`].
pub async fn diagnostics(simulation: &mut Simulation) -> Result<Diagnostics> {
    simulation.read_diagnostics().await
}

/// See [`Simulation::phase_space`].
pub async fn phase_space(simulation: &mut Simulation, species: usize) -> Result<GridValues> {
    simulation.read_phase_space(species).await
}
