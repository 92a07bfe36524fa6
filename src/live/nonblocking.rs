//! The solver for a host that may not block its thread, such as a browser. The methods of [`Simulation`] block on the same futures.
//!
//! [`Simulation::step`] never waits for the GPU either, if the run was made by [`start`] and its config sets the time step.

use crate::error::refuse;
use crate::gpu::Adapter;
use crate::run::AllocatedDevice;
use crate::{Config, Diagnostics, GridValues, Hardware, HardwareOptions, Result, Simulation};

/// Opens the GPU that the options name, or else the best GPU. Its futures yield where they would otherwise block.
///
/// In a browser wgpu seldom learns an adapter's name, so the host may give it one.
pub async fn open_gpu(options: &HardwareOptions, name: Option<String>) -> Result<Hardware> {
    let (mut adapter, notice) = Adapter::choose(&Adapter::all().await, options.adapter.as_deref())?;
    adapter.name = name.unwrap_or(adapter.name);
    let hardware = Hardware::open_gpu(options, (adapter, notice)).await?;
    if let Some(context) = hardware.context() {
        context.never_block();
    }
    Ok(hardware)
}

/// Starts a simulation without blocking, on exactly this `hardware`. Unlike [`Simulation::new`], it chooses no other device or precision.
pub async fn start(config: &Config, hardware: &Hardware) -> Result<Simulation> {
    let method = config.method;
    if hardware.adapter().is_some() && !method.is_direct_split() {
        let why = if method.is_iterative() { "is solved by GMRES here, which waits" } else { "waits" };
        refuse!(
            "method: {} {why} for the GPU within a step, and a browser cannot wait; use `backend` cpu, or method.scheme SL2, SL4, or 4 or 4F with the direct solver",
            method.scheme.title()
        );
    }
    AllocatedDevice::tested(config, hardware, None).await?.start(config)
}

/// The energies, other totals and field modes at the current time, read without blocking the thread.
pub async fn diagnostics(simulation: &mut Simulation) -> Result<Diagnostics> {
    simulation.read_diagnostics().await
}

/// f of the `species` with this index, over the axes of space and then of velocity, read without blocking the thread.
pub async fn phase_space(simulation: &mut Simulation, species: usize) -> Result<GridValues> {
    simulation.read_phase_space(species).await
}
