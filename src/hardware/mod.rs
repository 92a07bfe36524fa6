//! The CPU or GPU that a run computes on: opening it, choosing among several, testing it, and budgeting its memory.

mod autotuner;
mod host_memory;
mod host_needs;
mod open;
pub(crate) mod ranks;
mod resources;
pub(crate) mod self_test;
mod trial;

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

pub(crate) use autotuner::{Autotuner, Timer};
pub(crate) use host_needs::{WAITING_PIECES, peak_bytes, snapshot_bytes, snapshot_points};
pub(crate) use ranks::{follow, largest_share};
use rayon::{ThreadPool, ThreadPoolBuilder};
pub(crate) use resources::check_resources;
pub use trial::trial;
pub(crate) use trial::{Case, median_and_spread, trial_with, usual_velocities};

use crate::cpu::{Cpu, InstructionSet};
use crate::gpu::{Adapter, Context, Gpu, Limits, Tile};
use crate::grid::PhaseSpace;
use crate::scheme::{Model, Subdomain};
use crate::{Precision, Result};

/// With fewer values of f than this, handing work to another thread costs more than it saves.
const VALUES_FOR_THREADS: u64 = 80_000;

/// The kind of device.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Backend {
    /// The CPU for a small grid, and otherwise whichever device a brief trial shows to be fastest.
    #[default]
    Auto,
    /// A GPU, or a software adapter if there is none.
    Gpu,
    /// The CPU, with its vector instructions.
    Cpu,
}

/// What to compute on. Start from `HardwareOptions::default()` and set what matters.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct HardwareOptions {
    /// The kind of device.
    pub backend: Backend,
    /// The arithmetic. `None` takes f64, or f32x2 where a GPU lacks f64 or is faster in f32x2.
    pub precision: Option<Precision>,
    /// A GPU, by its index or by part of its name as `vlamp devices` lists them.
    pub adapter: Option<String>,
    /// Threads of the CPU path. `None` takes every core.
    pub threads: Option<usize>,
    /// The cells that one GPU thread takes in a sweep of Scheme-4 or 4F: 1, 2 or 4. `None` lets a brief trial choose.
    pub tile: Option<usize>,
}

impl HardwareOptions {
    /// Whether the options leave the choice of device to vlamp.
    pub(crate) fn is_automatic(&self) -> bool {
        self.backend == Backend::Auto && self.adapter.is_none()
    }
}

/// An open CPU or GPU. Clones share the device, with its threads and compiled shaders.
///
/// What the options leave open is chosen for each grid: see [`crate::Simulation::hardware`]. Until
/// a run has made that choice, [`Backend::Auto`] shows as the CPU.
#[derive(Clone)]
pub struct Hardware {
    pub(crate) options: HardwareOptions,
    pub(crate) precision: Precision,
    pub(crate) engine: Engine,
    pub(crate) limits: Limits,
    /// Warnings about the device, which every run on it passes on to the user.
    pub(crate) notices: Vec<String>,
    /// Times candidates for the device, precision and GPU workgroup shape that the options leave open. `None` once nothing is left to choose.
    pub(crate) autotuner: Option<Arc<Autotuner>>,
    /// Why this device was chosen, if the options left the choice open. A run's summary gives it as `chosen_because`.
    pub(crate) reason: Option<String>,
    /// Once a GPU has passed the self-test for a run: its largest difference from the CPU path.
    pub(crate) self_test: Option<f64>,
}

#[derive(Clone)]
pub(crate) enum Engine {
    Cpu {
        set: InstructionSet,
        pool: Option<Arc<ThreadPool>>,
    },
    Gpu {
        context: Arc<Context>,
        /// The self-test's verdict on each set of GPU kernels that has passed it, so that no set is tested twice.
        tested: Arc<Mutex<HashMap<String, self_test::Verdict>>>,
    },
}

impl Hardware {
    /// The precisions that the device offers, the most accurate last.
    pub(crate) fn precisions(&self) -> Vec<Precision> {
        let lacking = match self.adapter() {
            None => Some(Precision::F32x2),
            Some(adapter) => (!adapter.f64).then_some(Precision::F64),
        };
        Precision::ALL.into_iter().filter(|&precision| Some(precision) != lacking).collect()
    }

    /// The kind of device: [`Backend::Cpu`] or [`Backend::Gpu`], and never [`Backend::Auto`].
    pub fn backend(&self) -> Backend {
        if self.adapter().is_some() { Backend::Gpu } else { Backend::Cpu }
    }

    /// The arithmetic in use.
    pub fn precision(&self) -> Precision {
        self.precision
    }

    /// The name of the GPU's adapter, or the CPU's instruction set and threads.
    pub fn name(&self) -> String {
        match &self.engine {
            Engine::Gpu { context, .. } => context.adapter.title(),
            Engine::Cpu { set, pool: None } => format!("CPU ({}, 1 thread)", set.name()),
            Engine::Cpu { set, pool: Some(pool) } => {
                format!("CPU ({}, {} threads)", set.name(), pool.current_num_threads())
            }
        }
    }

    /// The open GPU, or `None` on the CPU.
    pub(crate) fn context(&self) -> Option<&Context> {
        match &self.engine {
            Engine::Gpu { context, .. } => Some(context),
            Engine::Cpu { .. } => None,
        }
    }

    pub(crate) fn adapter(&self) -> Option<&Adapter> {
        self.context().map(|context| &context.adapter)
    }

    /// Whether the device is a software adapter, which imitates a GPU on the CPU.
    pub(crate) fn is_software(&self) -> bool {
        self.adapter().is_some_and(Adapter::is_software)
    }

    /// False once a GPU has been lost or has failed. The GPU must then be opened again.
    #[doc(hidden)]
    pub fn is_sound(&self) -> bool {
        self.context().is_none_or(|context| context.check().is_ok())
    }

    /// A notice for the user, if compiling the GPU's kernels is about to take long.
    pub(crate) fn slow_start(&self) -> Option<&'static str> {
        self.context()?.slow_start()
    }

    /// The CPU path's threads, if the grid is large enough to gain from them.
    pub(crate) fn pool(&self, space: &PhaseSpace) -> Option<Arc<ThreadPool>> {
        match &self.engine {
            Engine::Cpu { pool, .. } if space.dofs() >= VALUES_FOR_THREADS => pool.clone(),
            _ => None,
        }
    }

    /// The threads that build a run's initial state. A GPU has no pool of threads, so one is started for the purpose.
    pub(crate) fn host_pool(&self, space: &PhaseSpace) -> Option<Arc<ThreadPool>> {
        let threads = self.options.threads.unwrap_or(0);
        match self.adapter() {
            _ if space.chunks().nth(1).is_none() => None,
            Some(_) => ThreadPoolBuilder::new().num_threads(threads).build().ok().map(Arc::new),
            None => self.pool(space),
        }
    }

    /// On a GPU, the shapes of the workgroups for a grid.
    pub(crate) fn tile(&self, model: &Model) -> Option<Tile> {
        self.adapter().map(|adapter| self.gpu_tile(adapter, model))
    }

    fn gpu_tile(&self, adapter: &Adapter, model: &Model) -> Tile {
        let Limits { tile, workgroup_bytes, span, .. } = self.limits;
        let cells = self.options.tile.unwrap_or(Tile::CELLS[0]);
        let workgroup_bytes = workgroup_bytes.unwrap_or(adapter.workgroup_bytes);
        let longest_kicked = if adapter.takes_whole_kicks() { span } else { 0 };
        tile.unwrap_or_else(|| Tile::new(model, self.precision, workgroup_bytes, longest_kicked, cells))
    }

    /// Allocates a model's arrays on the CPU or the GPU. They hold no plasma yet.
    pub(crate) async fn device(&self, model: &Model) -> Result<Box<dyn Subdomain>> {
        Ok(match &self.engine {
            Engine::Cpu { set, .. } => {
                Box::new(Cpu::new(model, self.precision, *set, self.pool(&model.space))?)
            }
            Engine::Gpu { context, .. } => {
                let tile = self.gpu_tile(&context.adapter, model);
                let limits = self.gpu_limits(&context.adapter, model);
                Box::new(Gpu::new(context, model, self.precision, tile, &limits).await?)
            }
        })
    }
}
