//! Opens the CPU or the GPU that the options ask for.

use std::sync::Arc;

use pollster::FutureExt;
use rayon::ThreadPoolBuilder;

use super::{Backend, Engine, Hardware, HardwareOptions};
use crate::cpu::InstructionSet;
use crate::error::refuse;
use crate::gpu::{Adapter, Context, Limits, Tile};
use crate::{Error, Precision, Result};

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
                // Only a GPU has f32x2, so a request for that precision makes the automatic choice of device look for a graphics card.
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

    /// Replaces `auto` by the best card, or by the CPU if there is no card. A run that fails on the card then cannot fall back to the CPU.
    pub(crate) fn pinned_to_a_card(self) -> Result<Self> {
        let options = HardwareOptions { backend: Backend::Gpu, ..self.options.clone() };
        let card = self.options.is_automatic().then(best_card).flatten();
        let pinned = card.map_or(Ok(self), |card| Self::open_gpu(&options, card).block_on())?;
        Ok(Self { autotuner: None, ..pinned })
    }

    pub(crate) fn open_cpu(options: &HardwareOptions) -> Result<Self> {
        let precision = options.precision.unwrap_or(Precision::F64);
        if precision == Precision::F32x2 {
            refuse!(
                "`precision` f32x2 is for GPUs without f64, and this run is on the CPU; use f64, or `backend` gpu"
            );
        }
        let threads =
            options.threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
        let pool = (threads > 1).then(|| ThreadPoolBuilder::new().num_threads(threads).build().map(Arc::new));
        let pool = pool.transpose().map_err(|cause| {
            Error::Input(format!("`threads`: cannot start {threads} threads ({cause}); ask for fewer"))
        })?;
        Ok(Self::new(options, precision, Engine::Cpu { set: InstructionSet::choose()?, pool }))
    }

    /// Opens an adapter, and keeps for the user any `notice` about how the adapter was chosen.
    pub(crate) async fn open_gpu(
        options: &HardwareOptions,
        (adapter, notice): (Adapter, Option<String>),
    ) -> Result<Self> {
        let most_accurate = if adapter.f64 { Precision::F64 } else { Precision::F32x2 };
        let engine = Engine::Gpu { context: Arc::new(Context::open(adapter).await?), tested: Arc::default() };
        let mut gpu = Self::new(options, most_accurate, engine);
        if gpu.is_software() {
            gpu.notices.push(format!(
                "{} is a software adapter: it runs the GPU kernels on the CPU, far slower than `backend` cpu",
                gpu.name()
            ));
        } else {
            gpu.autotuner = Some(Arc::default());
        }
        gpu.notices.extend(notice);
        options.precision.map_or(Ok(gpu.clone()), |wanted| gpu.with_precision(wanted))
    }

    fn new(options: &HardwareOptions, precision: Precision, engine: Engine) -> Self {
        Self {
            options: options.clone(),
            precision,
            engine,
            limits: Limits::default(),
            notices: Vec::new(),
            autotuner: None,
            reason: None,
            self_test: None,
        }
    }
}
