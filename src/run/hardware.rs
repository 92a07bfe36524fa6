//! Chooses and opens the device that a run computes on.

use std::collections::HashSet;
use std::sync::{Arc, Mutex};

use rayon::ThreadPool;

use super::host_memory::check_host_memory;
use super::time_step::crossing_rate;
use crate::cpu::{Cpu, InstructionSet};
use crate::dg::PhaseSpace;
use crate::error::refuse;
use crate::gpu::{Adapter, Context, Gpu, Limits, Tile};
use crate::scheme::{Device, Model, Step};
use crate::{Error, Precision, Result};

/// Below this many values, handing work to another thread costs more than it saves.
const VALUES_FOR_THREADS: u64 = 80_000;
/// Below this many values, a GPU's step is all latency and no tile shape is better than another.
const VALUES_FOR_TRIAL: u64 = 4_000_000;

/// The kind of device.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Backend {
    /// A hardware GPU if there is one, otherwise the CPU.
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
    /// `None` takes f64 where the device has it, and otherwise f32x2.
    pub precision: Option<Precision>,
    /// A GPU, by its index or by part of its name as `vlamp devices` lists them.
    pub adapter: Option<String>,
    /// Threads of the CPU path. `None` takes every core.
    pub threads: Option<usize>,
    /// Cells that a lane of a GPU sweep holds: 1, 2 or 4. `None` lets a brief trial choose.
    pub tile: Option<usize>,
}

/// An open device. Clones share it, and with it their threads and compiled shaders.
#[derive(Clone)]
pub struct Hardware {
    pub(crate) options: HardwareOptions,
    pub(crate) precision: Precision,
    pub(crate) engine: Engine,
    pub(crate) limits: Limits,
    pub(crate) notices: Vec<String>,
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
    /// With the kernels that have passed the self-test.
    Gpu {
        context: Arc<Context>,
        tested: Arc<Mutex<HashSet<String>>>,
    },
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
                let cards: Vec<Adapter> =
                    Adapter::all().into_iter().filter(|adapter| !adapter.is_software()).collect();
                match Adapter::choose(&cards, None) {
                    Ok(choice) => {
                        Self::open_gpu(options, choice).or_else(|error| Self::fall_back(options, error))
                    }
                    Err(_) => Self::open_cpu(options),
                }
            }
            (_, wanted) => Self::open_gpu(options, Adapter::choose(&Adapter::all(), wanted)?),
        }
    }

    /// The CPU in place of a GPU that failed, if the choice was ours to make.
    pub(super) fn fall_back(options: &HardwareOptions, error: Error) -> Result<Self> {
        let ours = options.backend == Backend::Auto
            && options.adapter.is_none()
            && options.precision != Some(Precision::F32x2);
        if !ours || matches!(error, Error::Input(_)) {
            return Err(error);
        }
        Ok(Self { notices: vec![format!("using the CPU, because {error}")], ..Self::open_cpu(options)? })
    }

    fn open_cpu(options: &HardwareOptions) -> Result<Self> {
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
        })
    }

    pub(crate) fn open_gpu(
        options: &HardwareOptions,
        (adapter, notice): (Adapter, Option<String>),
    ) -> Result<Self> {
        let notices = adapter.is_software().then(|| {
            format!(
                "{} is a software adapter: it runs the GPU kernels on the CPU, far slower than `backend` cpu",
                adapter.title()
            )
        });
        let engine = Engine::Gpu { context: Arc::new(Context::open(adapter)?), tested: Arc::default() };
        let hardware = Self {
            options: options.clone(),
            precision: Precision::F32x2,
            engine,
            limits: Limits::default(),
            notices: notices.into_iter().chain(notice).collect(),
        };
        let best = *hardware.precisions().last().unwrap_or(&Precision::F32x2);
        hardware.with_precision(options.precision.unwrap_or(best))
    }

    /// The same device in another precision.
    pub fn with_precision(&self, precision: Precision) -> Result<Self> {
        if !self.precisions().contains(&precision) {
            let offered: Vec<&str> = self.precisions().into_iter().map(Precision::name).collect();
            refuse!(
                "`precision` {precision}: {} does not have it; use {}, or another `backend` or `adapter`",
                self.name(),
                offered.join(" or ")
            );
        }
        Ok(Self { precision, ..self.clone() })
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

    /// What a run needs. Refuses a grid that is known not to fit.
    pub(crate) fn memory(&self, model: &Model) -> Result<Memory> {
        let Model { space, method, .. } = model;
        let threads = self.pool(space).map_or(1, |pool| pool.current_num_threads());
        let on_device = match self.adapter() {
            Some(adapter) => Gpu::memory(adapter, model, self.precision, &self.limits)?,
            None => Cpu::memory(model, self.precision, threads),
        };
        let systems = if method.is_iterative() && method.scheme.is_split() {
            space.nodes().max(space.columns())
        } else {
            0
        };
        let mut on_host =
            (systems * 4 * method.restart.pow(2)) as f64 + 40.0 * space.values_per_x_cell() as f64;
        if self.adapter().is_none_or(Adapter::shares_host_memory) {
            on_host += on_device;
        }
        check_host_memory(
            on_host,
            "x.cells and species.v.cells: this grid",
            "use fewer cells, a lower method.degree or `precision` f32",
        )?;
        Ok(Memory { on_device, on_host })
    }

    /// A device with an empty state, and on a GPU its tile.
    pub(super) fn device(&self, model: &Model) -> Result<(Box<dyn Device>, Option<Tile>)> {
        let Model { space, method, .. } = model;
        match &self.engine {
            Engine::Cpu { set, .. } => {
                let mut cpu = Cpu::new(model, self.precision, *set, self.pool(space))?;
                cpu.fuses = self.limits.fused;
                Ok((Box::new(cpu), None))
            }
            Engine::Gpu { context, .. } => {
                let suited = Tile::new(space, self.options.tile.unwrap_or(Tile::CELLS[0]));
                let mut tile = self.limits.tile.unwrap_or(suited);
                let mut gpu = Gpu::new(context, model, self.precision, tile, &self.limits)?;
                let shape_matters =
                    method.is_swept() && !method.scheme.is_exact_shift() && space.dofs() >= VALUES_FOR_TRIAL;
                if shape_matters && self.options.tile.is_none() && !context.adapter.is_software() {
                    tile = gpu.choose_tile(
                        &mut Step::undriven(model, self.precision),
                        5.0 / crossing_rate(space, 0.0, 1.0),
                    )?;
                }
                Ok((Box::new(gpu), Some(tile)))
            }
        }
    }
}
