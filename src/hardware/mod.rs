//! Chooses and opens the device that a run computes on.

mod autotuner;
mod host_memory;
mod host_needs;
pub(crate) mod ranks;
mod resources;
pub(crate) mod self_test;
mod trial;

pub(crate) use autotuner::{Autotuner, Timer};
pub(crate) use host_needs::{WAITING_PIECES, peak_bytes, snapshot_bytes};
pub(crate) use ranks::{follow, largest_share};
pub(crate) use resources::{check_resources, snapshot_points};
pub(crate) use self_test::{Fault, difference, tolerance};
pub(crate) use trial::{Case, quantile, usual_velocities};
pub use trial::{trial, trial_with};

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use pollster::FutureExt;
use rayon::ThreadPool;

use crate::cpu::{Cpu, InstructionSet};
use crate::error::refuse;
use crate::gpu::{Adapter, Context, Gpu, Limits, Tile};
use crate::grid::PhaseSpace;
use crate::scheme::{Model, Subdomain};
use crate::{Config, Error, Precision, Result};
use host_memory::{check_host_memory, host_memory_for};
use self_test::Verdict;

/// Below this many values, handing work to another thread costs more than it saves.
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
    /// The SIMD path.
    Cpu,
}

/// What to compute on. Start from `HardwareOptions::default()` and set what matters.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct HardwareOptions {
    /// The kind of device.
    pub backend: Backend,
    /// `None` takes f64, or f32x2 where a GPU lacks f64 or is faster in pairs.
    pub precision: Option<Precision>,
    /// A GPU, by its index or by part of its name as `vlamp devices` lists them.
    pub adapter: Option<String>,
    /// Threads of the CPU path. `None` takes every core.
    pub threads: Option<usize>,
    /// Cells that a lane of a GPU sweep holds: 1, 2 or 4. `None` lets a brief trial choose.
    pub tile: Option<usize>,
}

impl HardwareOptions {
    /// Whether the device is ours to choose.
    pub(super) fn is_automatic(&self) -> bool {
        self.backend == Backend::Auto && self.adapter.is_none()
    }
}

/// An open device. Clones share it, and with it their threads and compiled shaders.
///
/// What the options leave open is chosen for each grid: see [`crate::Simulation::hardware`]. Until
/// then, [`Backend::Auto`] shows as the CPU.
#[derive(Clone)]
pub struct Hardware {
    pub(crate) options: HardwareOptions,
    pub(crate) precision: Precision,
    pub(crate) engine: Engine,
    pub(crate) limits: Limits,
    pub(crate) notices: Vec<String>,
    /// Makes the choices that are still open.
    pub(crate) autotuner: Option<Arc<Autotuner>>,
    /// Why the autotuner chose this device.
    pub(crate) reason: Option<String>,
    /// Once a GPU has passed the self-test for a run: its largest difference from the CPU path.
    pub(crate) self_test: Option<f64>,
}

/// Bytes. Where the device shares the host's memory, `on_host` includes `on_device`.
pub(crate) struct Memory {
    pub on_device: f64,
    pub on_host: f64,
}

#[derive(Clone)]
pub(crate) enum Engine {
    Cpu {
        set: InstructionSet,
        pool: Option<Arc<ThreadPool>>,
    },
    /// With the verdict on each set of kernels that has passed the self-test.
    Gpu {
        context: Arc<Context>,
        tested: Arc<Mutex<HashMap<String, Verdict>>>,
    },
}

fn best_card() -> Option<(Adapter, Option<String>)> {
    Adapter::cards().into_iter().next()
}

impl Hardware {
    /// Opens the device that the options ask for.
    pub fn open(options: &HardwareOptions) -> Result<Self> {
        if options.threads.is_some_and(|threads| !(1..=4096).contains(&threads)) {
            refuse!("`threads`: expected a whole number from 1 to 4096");
        }
        if options.tile.is_some_and(|cells| !Tile::CELLS.contains(&cells)) {
            refuse!("`tile`: expected 1, 2 or 4");
        }
        match (options.backend, options.adapter.as_deref()) {
            (Backend::Cpu, Some(_)) => {
                refuse!("`adapter` names a GPU, but `backend` is cpu; drop one of them")
            }
            (Backend::Cpu, None) => Self::open_cpu(options),
            (Backend::Auto, None) => {
                // The CPU has no pairs.
                let needs_card = options.precision == Some(Precision::F32x2);
                match needs_card.then(best_card).flatten() {
                    Some(card) => Self::open_gpu(options, card).block_on(),
                    None => Ok(Self { autotuner: Some(Arc::default()), ..Self::open_cpu(options)? }),
                }
            }
            (_, wanted) => {
                Self::open_gpu(options, Adapter::choose(&Adapter::all().block_on(), wanted)?).block_on()
            }
        }
    }

    /// The best card in place of `auto`, or the CPU if there is none. A GPU that fails must then
    /// fail, and cannot hand over to the CPU.
    pub(crate) fn pinned_to_a_card(self) -> Result<Self> {
        let options = HardwareOptions { backend: Backend::Gpu, ..self.options.clone() };
        let card = self.options.is_automatic().then(best_card).flatten();
        Ok(Self {
            autotuner: None,
            ..card.map_or(Ok(self), |card| Self::open_gpu(&options, card).block_on())?
        })
    }

    pub(super) fn open_cpu(options: &HardwareOptions) -> Result<Self> {
        let precision = options.precision.unwrap_or(Precision::F64);
        if precision == Precision::F32x2 {
            refuse!(
                "`precision` f32x2 is for GPUs without f64, and this run is on the CPU; use f64, or `backend` gpu"
            );
        }
        let threads =
            options.threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
        let pool =
            (threads > 1).then(|| rayon::ThreadPoolBuilder::new().num_threads(threads).build().map(Arc::new));
        let pool = pool.transpose().map_err(|cause| {
            Error::Input(format!("`threads`: cannot start {threads} threads ({cause}); ask for fewer"))
        })?;
        let engine = Engine::Cpu { set: InstructionSet::choose()?, pool };
        Ok(Self {
            options: options.clone(),
            precision,
            engine,
            limits: Limits::default(),
            notices: Vec::new(),
            autotuner: None,
            reason: None,
            self_test: None,
        })
    }

    pub(crate) async fn open_gpu(
        options: &HardwareOptions,
        (adapter, notice): (Adapter, Option<String>),
    ) -> Result<Self> {
        let notices = adapter.is_software().then(|| {
            format!(
                "{} is a software adapter: it runs the GPU kernels on the CPU, far slower than `backend` cpu",
                adapter.title()
            )
        });
        let autotuner = (!adapter.is_software()).then(Arc::default);
        let engine = Engine::Gpu { context: Arc::new(Context::open(adapter).await?), tested: Arc::default() };
        let hardware = Self {
            options: options.clone(),
            precision: Precision::F32x2,
            engine,
            limits: Limits::default(),
            notices: notices.into_iter().chain(notice).collect(),
            autotuner,
            reason: None,
            self_test: None,
        };
        let precision = *hardware.precisions().last().unwrap_or(&Precision::F32x2);
        options
            .precision
            .map_or(Ok(Self { precision, ..hardware.clone() }), |wanted| hardware.with_precision(wanted))
    }

    /// Opens this device in another precision.
    pub fn with_precision(&self, precision: Precision) -> Result<Self> {
        let options = HardwareOptions { precision: Some(precision), ..self.options.clone() };
        if self.options.is_automatic() && self.adapter().is_none() && precision == Precision::F32x2 {
            return Self::open(&options);
        } else if !self.precisions().contains(&precision) {
            let offered: Vec<&str> = self.precisions().into_iter().map(Precision::name).collect();
            refuse!(
                "`precision` {precision}: {} does not have it; use {}, or another `backend` or `adapter`",
                self.name(),
                offered.join(" or ")
            );
        }
        Ok(Self { options, precision, ..self.clone() })
    }

    /// What the device offers, the most accurate last.
    pub(crate) fn precisions(&self) -> Vec<Precision> {
        let lacking = match self.adapter() {
            None => Some(Precision::F32x2),
            Some(adapter) => (!adapter.f64).then_some(Precision::F64),
        };
        Precision::ALL.into_iter().filter(|&precision| Some(precision) != lacking).collect()
    }

    /// [`Backend::Cpu`] or [`Backend::Gpu`].
    pub fn backend(&self) -> Backend {
        if self.adapter().is_some() { Backend::Gpu } else { Backend::Cpu }
    }

    /// The arithmetic in use.
    pub fn precision(&self) -> Precision {
        self.precision
    }

    /// The adapter, or the CPU's instruction set and threads.
    pub fn name(&self) -> String {
        match &self.engine {
            Engine::Gpu { context, .. } => context.adapter.title(),
            Engine::Cpu { set, pool: None } => format!("CPU ({}, 1 thread)", set.name()),
            Engine::Cpu { set, pool: Some(pool) } => {
                format!("CPU ({}, {} threads)", set.name(), pool.current_num_threads())
            }
        }
    }

    pub(crate) fn adapter(&self) -> Option<&Adapter> {
        match &self.engine {
            Engine::Gpu { context, .. } => Some(&context.adapter),
            Engine::Cpu { .. } => None,
        }
    }

    /// The threads that a grid is worth.
    pub(crate) fn pool(&self, space: &PhaseSpace) -> Option<Arc<ThreadPool>> {
        match &self.engine {
            Engine::Cpu { pool, .. } if space.dofs() >= VALUES_FOR_THREADS => pool.clone(),
            _ => None,
        }
    }

    /// The threads that build a run's initial state. Beside a GPU they are started for that purpose.
    pub(super) fn host_pool(&self, space: &PhaseSpace) -> Option<Arc<ThreadPool>> {
        let start = || {
            rayon::ThreadPoolBuilder::new()
                .num_threads(self.options.threads.unwrap_or(0))
                .build()
                .ok()
                .map(Arc::new)
        };
        match self.adapter() {
            _ if space.chunks().nth(1).is_none() => None,
            Some(_) => start(),
            None => self.pool(space),
        }
    }

    /// What a run needs. Refuses a grid that is known not to fit.
    pub(crate) fn memory(&self, model: &Model) -> Result<Memory> {
        let Model { space, method, .. } = model;
        let threads = self.pool(space).map_or(1, |pool| pool.current_num_threads());
        let on_device = match self.adapter() {
            Some(adapter) => Gpu::memory(
                adapter,
                model,
                self.precision,
                self.gpu_tile(adapter, model),
                &self.gpu_limits(adapter, model),
            )?,
            None => Cpu::memory(model, self.precision, threads),
        };
        let systems = if method.is_iterative() && method.scheme.is_split() {
            space.nodes().max(space.columns())
        } else {
            0
        };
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

    /// The bytes that the process of a whole run takes at its peak, with its output.
    pub(crate) fn peak_on_host(&self, config: &Config, model: &Model) -> Result<f64> {
        let threads = self.pool(&model.space).map_or(1, |pool| pool.current_num_threads());
        Ok(peak_bytes(config, model, self.memory(model)?.on_host, threads))
    }

    /// Whether the device has had no fault, after which it would be of no use.
    pub(crate) fn is_sound(&self) -> bool {
        match &self.engine {
            Engine::Gpu { context, .. } => context.check().is_ok(),
            Engine::Cpu { .. } => true,
        }
    }

    /// A word of warning, if compiling the kernels is about to take long.
    pub(crate) fn slow_start(&self) -> Option<&'static str> {
        match &self.engine {
            Engine::Gpu { context, .. } => context.slow_start(),
            Engine::Cpu { .. } => None,
        }
    }

    /// On a GPU, the shapes of the workgroups for a grid.
    pub(crate) fn tile(&self, model: &Model) -> Option<Tile> {
        self.adapter().map(|adapter| self.gpu_tile(adapter, model))
    }

    /// A GPU that shares the host's memory may not notice when that runs out, so its slabs are fitted to what the host has.
    fn gpu_limits(&self, adapter: &Adapter, model: &Model) -> Limits {
        let state = model.space.dofs() as f64 * self.precision.bytes() as f64;
        let of_host = adapter.shares_host_memory().then(|| host_memory_for(state)).flatten();
        Limits {
            memory: of_host.map_or(self.limits.memory, |bytes| self.limits.memory.min(bytes)),
            ..self.limits
        }
    }

    fn gpu_tile(&self, adapter: &Adapter, model: &Model) -> Tile {
        let Limits { tile, workgroup_bytes, span, .. } = self.limits;
        let cells = self.options.tile.unwrap_or(Tile::CELLS[0]);
        let workgroup_bytes = workgroup_bytes.unwrap_or(adapter.workgroup_bytes);
        let longest_kicked = if adapter.takes_whole_kicks() { span } else { 0 };
        tile.unwrap_or_else(|| Tile::new(model, self.precision, workgroup_bytes, longest_kicked, cells))
    }

    /// A device with an empty state.
    pub(crate) async fn device(&self, model: &Model) -> Result<Box<dyn Subdomain>> {
        match &self.engine {
            Engine::Cpu { set, .. } => {
                Ok(Box::new(Cpu::new(model, self.precision, *set, self.pool(&model.space))?))
            }
            Engine::Gpu { context, .. } => Ok(Box::new(
                Gpu::new(
                    context,
                    model,
                    self.precision,
                    self.gpu_tile(&context.adapter, model),
                    &self.gpu_limits(&context.adapter, model),
                )
                .await?,
            )),
        }
    }
}
