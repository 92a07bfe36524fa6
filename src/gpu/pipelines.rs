//! Compiles the kernels for a GPU. Kernels with the same WGSL text are compiled only once.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use rayon::prelude::*;

#[cfg(feature = "files")]
use super::cache::Cache;
use super::kernel::Description;
use super::shaders::Variant;

/// A pipeline that the first thread to ask for it compiles. Other threads wait for that pipeline only.
type Slot = Arc<OnceLock<wgpu::ComputePipeline>>;

pub(super) struct Pipelines {
    device: wgpu::Device,
    layout: wgpu::PipelineLayout,
    /// The pipelines, by their WGSL text.
    slots: Mutex<HashMap<String, Slot>>,
    /// Whether kernels must be compiled one at a time. OpenGL has one context for all threads, and wgpu panics if a thread waits long for
    /// it. A browser has only one thread.
    is_serial: bool,
    #[cfg(feature = "files")]
    cache: Option<Cache>,
}

impl Pipelines {
    pub fn new(device: &wgpu::Device, adapter: &wgpu::AdapterInfo, bindings: &wgpu::BindGroupLayout) -> Self {
        let layout = device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            label: None,
            bind_group_layouts: &[Some(bindings)],
            immediate_size: 0,
        });
        Self {
            device: device.clone(),
            layout,
            slots: Mutex::default(),
            is_serial: matches!(adapter.backend, wgpu::Backend::Gl | wgpu::Backend::BrowserWebGpu),
            #[cfg(feature = "files")]
            cache: Cache::open(device, adapter),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.slots.lock().unwrap_or_else(PoisonError::into_inner).is_empty()
    }

    fn slot(&self, source: &str) -> Slot {
        let mut slots = self.slots.lock().unwrap_or_else(PoisonError::into_inner);
        Arc::clone(slots.entry(source.into()).or_default())
    }

    pub fn get(&self, source: &str, kernel: &Description) -> wgpu::ComputePipeline {
        self.slot(source).get_or_init(|| self.compile(source, kernel)).clone()
    }

    /// Compiles the kernels of a run ahead of their use, on all cores. Without threads, each kernel is compiled at its first use.
    pub fn prepare(&self, variant: &Variant) {
        /// Drivers' compilers recurse deeply, and a thread's usual stack is smaller than the main thread's.
        const STACK_BYTES: usize = 1 << 24;
        if self.is_serial {
            return;
        }
        let mut missing: Vec<_> = variant.kernels().map(|kernel| (variant.source(&kernel), kernel)).collect();
        missing.retain(|(source, _)| self.slot(source).get().is_none());
        let start_threads = || rayon::ThreadPoolBuilder::new().stack_size(STACK_BYTES).build().ok();
        let Some(pool) = (!missing.is_empty()).then(start_threads).flatten() else { return };
        pool.install(|| {
            missing.par_iter().with_max_len(1).for_each(|(source, kernel)| _ = self.get(source, kernel))
        });
        #[cfg(feature = "files")]
        self.cache.iter().for_each(Cache::store);
    }

    #[allow(unsafe_code)]
    fn compile(&self, source: &str, kernel: &Description) -> wgpu::ComputePipeline {
        let label = Some(kernel.name);
        let descriptor =
            wgpu::ShaderModuleDescriptor { label, source: wgpu::ShaderSource::Wgsl(source.into()) };
        // wgpu would add a counter to every shader loop to bound it. That keeps drivers from unrolling short loops, and so pushes each cell's values
        // of f out of registers.
        let checks =
            wgpu::ShaderRuntimeChecks { force_loop_bounding: false, ..wgpu::ShaderRuntimeChecks::checked() };
        // SAFETY: every loop in `shaders/` counts to a finite bound. Bounds checks stay on.
        let module = unsafe { self.device.create_shader_module_trusted(descriptor, checks) };
        self.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label,
            layout: Some(&self.layout),
            module: &module,
            entry_point: None,
            compilation_options: wgpu::PipelineCompilationOptions {
                constants: &[],
                zero_initialize_workgroup_memory: false,
            },
            #[cfg(feature = "files")]
            cache: self.cache.as_ref().map(Cache::to_add_to),
            #[cfg(not(feature = "files"))]
            cache: None,
        })
    }
}
