//! The memory that a run needs, and whether the device and the machine have it. All is known before any array is allocated.

use std::collections::HashSet;

use super::Hardware;
use super::host_memory::{available_memory, check_host_memory};
use super::host_needs::{peak_bytes, snapshot_bytes};
use crate::accuracy::check_column;
use crate::cpu::Cpu;
use crate::error::refuse;
use crate::gpu::{Adapter, Gpu, Limits};
use crate::grid::PhaseSpace;
use crate::run::column_names;
use crate::scheme::Model;
use crate::{Config, Result};

/// The bytes that the solver needs. Where the device shares the host's memory, `on_host` includes `on_device`.
pub(crate) struct Memory {
    pub on_device: f64,
    pub on_host: f64,
}

impl Hardware {
    /// The memory that the solver needs for a model. Refuses a grid that is known not to fit.
    pub(crate) fn memory(&self, model: &Model) -> Result<Memory> {
        let Model { space, method, .. } = model;
        let on_device = match self.adapter() {
            Some(adapter) => {
                let limits = self.gpu_limits(adapter, model);
                Gpu::memory(adapter, model, self.precision, self.gpu_tile(adapter, model), &limits)?
            }
            None => Cpu::memory(model, self.precision, self.threads(space)),
        };
        // An iterative split scheme runs one GMRES for each line of f, and each GMRES keeps a triangular matrix of f64 on the host.
        let is_by_line = method.is_iterative() && method.scheme.is_split();
        let systems = if is_by_line { space.nodes().max(space.columns()) } else { 0 };
        let mut on_host = (systems * 4 * method.restart.pow(2)) as f64;
        if self.adapter().is_none_or(Adapter::shares_host_memory) {
            on_host += on_device;
        }
        check_host_memory(
            on_host,
            &format!("x.cells and species.{}.cells: this grid", space.species[0].v().name),
            "use fewer cells, a lower method.degree or `precision` f32",
        )?;
        Ok(Memory { on_device, on_host })
    }

    /// The bytes that the process takes at its peak, for the solver and the output together.
    pub(crate) fn peak_on_host(&self, config: &Config, model: &Model) -> Result<f64> {
        Ok(peak_bytes(config, model, self.memory(model)?.on_host, self.threads(&model.space)))
    }

    /// The number of CPU threads that share the work of a time step on this grid.
    pub(crate) fn threads(&self, space: &PhaseSpace) -> usize {
        self.pool(space).map_or(1, |pool| pool.current_num_threads())
    }

    /// A GPU that shares the host's memory may not notice when the memory runs out, so it is limited to 90 % of what the host has.
    pub(super) fn gpu_limits(&self, adapter: &Adapter, model: &Model) -> Limits {
        let state = model.space.dofs() as f64 * self.precision.bytes() as f64;
        let of_host = adapter.shares_host_memory().then(|| available_memory(state)).flatten();
        let memory = of_host.map_or(f64::INFINITY, |(bytes, _)| 0.9 * bytes as f64);
        Limits { memory: memory.min(self.limits.memory), ..self.limits }
    }
}

/// Refuses a run that the hardware cannot do, as for lack of memory, before its initial state is built. `model` is this device's part of it.
pub(crate) fn check_resources(config: &Config, model: &Model, hardware: &Hardware) -> Result<()> {
    let method = &config.method;
    let precision = hardware.precision;
    let snapshot = snapshot_bytes(config, &PhaseSpace::new(config));
    let cure = "lower output.snapshot_points, or switch off output.snapshot_coefficients";
    check_host_memory(
        hardware.peak_on_host(config, model)?.max(snapshot),
        "output: the grid with a snapshot",
        cure,
    )?;
    // A limit on the address space, as by `ulimit -v`, shows only when an allocation fails. Pages that are never touched cost nothing.
    if Vec::<u8>::new().try_reserve_exact(snapshot as usize).is_err() {
        refuse!("output: cannot allocate {:.0} MB for a snapshot; {cure}", snapshot / 1e6);
    }
    if method.is_iterative() && method.tolerance.is_some_and(|tolerance| tolerance < precision.epsilon()) {
        refuse!(
            "method.tolerance: {precision} cannot get below {:.1e}; raise it, or remove the key",
            precision.epsilon()
        );
    }
    config
        .aim
        .accuracy_of
        .iter()
        .try_for_each(|column| check_column(config, "method.accuracy_of", column))?;
    let mut seen = HashSet::new();
    if let Some(twice) = column_names(config).into_iter().find(|name| !seen.insert(name.clone())) {
        refuse!("species.name: two columns of diagnostics.csv would be called {twice:?}; rename the species");
    }
    Ok(())
}
