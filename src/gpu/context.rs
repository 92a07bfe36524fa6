//! An open device with its compiled pipelines, which any number of runs may share.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::task::{Poll, Waker};

use super::buffer::OwnedBuffer;
use super::pipelines::Pipelines;
use super::{Adapter, slow_start};
use crate::error::fail;
use crate::{Error, Result};

/// For each binding of `shaders/lib/common.wgsl`, whether kernels write to it.
const WRITABLE: [bool; 8] = [false, false, true, true, true, false, false, false];

/// The limits that the kernels need of an adapter. They are no more than WebGPU grants by default.
pub(super) fn needed_limits() -> wgpu::Limits {
    wgpu::Limits {
        max_storage_buffers_per_shader_stage: WRITABLE.len() as u32,
        ..wgpu::Limits::downlevel_defaults()
    }
}

thread_local! {
    static CATCHING: Cell<bool> = const { Cell::new(false) };
}

/// Whether a panic on this thread will become an [`Error`], and so needs no message of its own.
pub(crate) fn is_catching_panics() -> bool {
    CATCHING.get()
}

pub(crate) struct Context {
    pub adapter: Adapter,
    pub(super) device: wgpu::Device,
    pub(crate) queue: wgpu::Queue,
    pub(super) bindings: wgpu::BindGroupLayout,
    pub(super) pipelines: Pipelines,
    /// The first error that the device has reported. A device is of no use after an error.
    fault: Arc<OnceLock<String>>,
    may_block: AtomicBool,
    /// Whether the device's `fma` gives the exact error of a product. Unset until a run has probed that.
    pub fuses_products: OnceLock<bool>,
    /// The bytes that all runs have read back from the device.
    pub bytes_read: AtomicU64,
}

impl Context {
    pub async fn open(adapter: Adapter) -> Result<Self> {
        let offered = adapter.handle.limits();
        let descriptor = wgpu::DeviceDescriptor {
            required_features: adapter.handle.features()
                & (wgpu::Features::SHADER_F64
                    | wgpu::Features::TIMESTAMP_QUERY
                    | wgpu::Features::PIPELINE_CACHE
                    | wgpu::Features::MEMORY_DECORATION_COHERENT),
            required_limits: wgpu::Limits {
                max_buffer_size: offered.max_buffer_size,
                max_storage_buffer_binding_size: offered.max_storage_buffer_binding_size,
                max_compute_workgroup_storage_size: offered.max_compute_workgroup_storage_size,
                ..needed_limits()
            },
            memory_hints: wgpu::MemoryHints::MemoryUsage,
            ..Default::default()
        };
        let (device, queue) = adapter.handle.request_device(&descriptor).await.map_err(|cause| {
            Error::Failed(format!(
                "cannot open {}: {cause}; try another `adapter`, or `backend` cpu",
                adapter.title()
            ))
        })?;
        let fault = Arc::new(OnceLock::new());
        let on_loss = Arc::clone(&fault);
        let on_error = Arc::clone(&fault);
        device.set_device_lost_callback(move |reason, detail| {
            on_loss.get_or_init(|| {
                format!("the GPU device was lost ({})", format!("{reason:?} {detail}").trim())
            });
        });
        device.on_uncaptured_error(Arc::new(move |error| {
            on_error.get_or_init(|| match error {
                wgpu::Error::OutOfMemory { .. } => "the GPU ran out of memory".into(),
                other => format!("the GPU failed: {}", one_line(&other.to_string())),
            });
        }));
        let entry = |(binding, writable): (u32, bool)| wgpu::BindGroupLayoutEntry {
            binding,
            visibility: wgpu::ShaderStages::COMPUTE,
            ty: wgpu::BindingType::Buffer {
                ty: wgpu::BufferBindingType::Storage { read_only: !writable },
                has_dynamic_offset: binding == 0,
                min_binding_size: None,
            },
            count: None,
        };
        let entries: Vec<_> = (0..).zip(WRITABLE).map(entry).collect();
        let bindings = device
            .create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries: &entries });
        Ok(Self {
            pipelines: Pipelines::new(&device, &adapter.handle.get_info(), &bindings),
            adapter,
            device,
            queue,
            bindings,
            fault,
            may_block: true.into(),
            fuses_products: OnceLock::new(),
            bytes_read: 0.into(),
        })
    }

    /// Whether a buffer can be declared coherent. Every Vulkan device allows that, and needs it: there a barrier alone does not show one
    /// invocation's writes to another (wgpu#9221). On the other APIs a barrier is enough.
    pub(super) fn has_coherent_buffers(&self) -> bool {
        self.device.features().contains(wgpu::Features::MEMORY_DECORATION_COHERENT)
    }

    /// A warning to show if no kernel has been compiled yet and DX12 will use its slow shader compiler, FXC.
    pub fn slow_start(&self) -> Option<&'static str> {
        let beside = std::env::current_exe().ok().and_then(|path| Some(path.parent()?.into()));
        let path = std::env::var_os("PATH").unwrap_or_default();
        slow_start(&self.adapter.api, std::env::split_paths(&path).chain(beside))
            .filter(|_| self.pipelines.is_empty())
    }

    /// A zeroed buffer, or `None` if the device has no room.
    pub(super) async fn buffer(&self, bytes: usize, usage: wgpu::BufferUsages) -> Option<OwnedBuffer> {
        // When memory runs out, wgpu returns an invalid buffer and reports the error to the innermost error scope.
        let scope = self.device.push_error_scope(wgpu::ErrorFilter::OutOfMemory);
        let buffer = self.device.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size: bytes.max(16) as u64,
            usage,
            mapped_at_creation: false,
        });
        scope.pop().await.is_none().then_some(OwnedBuffer(buffer))
    }

    pub fn may_block(&self) -> bool {
        self.may_block.load(Ordering::Relaxed) && !cfg!(target_family = "wasm")
    }

    pub fn never_block(&self) {
        self.may_block.store(false, Ordering::Relaxed);
    }

    /// Maps the start of a buffer for reading, once all work has run. Returns false if the mapping fails.
    pub(super) async fn map(&self, buffer: &wgpu::Buffer, bytes: u64) -> bool {
        self.bytes_read.fetch_add(bytes, Ordering::Relaxed);
        let state = Arc::new(Mutex::new((None, None::<Waker>)));
        let shared = Arc::clone(&state);
        buffer.map_async(wgpu::MapMode::Read, ..bytes, move |outcome| {
            let (answer, waker) = &mut *shared.lock().unwrap_or_else(PoisonError::into_inner);
            *answer = Some(outcome.is_ok());
            waker.take().into_iter().for_each(Waker::wake);
        });
        std::future::poll_fn(|task| {
            let has_waited = self.wait(None);
            let (answer, waker) = &mut *state.lock().unwrap_or_else(PoisonError::into_inner);
            if answer.is_some() || self.fault.get().is_some() {
                return Poll::Ready(answer.unwrap_or(false));
            }
            // A browser, or another thread that waits on the same device, runs the callback of `map_async` and so wakes this task. Otherwise
            // this task must poll the device again until the buffer is mapped.
            *waker = Some(task.waker().clone());
            if !has_waited && !cfg!(target_family = "wasm") {
                task.waker().wake_by_ref();
            }
            Poll::Pending
        })
        .await
    }

    /// Waits for one submission, or for all, if the thread may block. Returns whether it has waited.
    pub(super) fn wait(&self, submission_index: Option<wgpu::SubmissionIndex>) -> bool {
        let may_block = self.may_block.load(Ordering::Relaxed);
        let timeout = Some(std::time::Duration::from_secs(600));
        let wait =
            if may_block { wgpu::PollType::Wait { submission_index, timeout } } else { wgpu::PollType::Poll };
        // wgpu panics in `poll` when the driver reports a lost device.
        CATCHING.set(true);
        let outcome = catch_unwind(AssertUnwindSafe(|| self.device.poll(wait)));
        CATCHING.set(false);
        match outcome {
            Ok(Ok(_)) => {}
            Ok(Err(cause)) => self.report(&format!("the GPU stopped answering ({cause})")),
            Err(panic) => self.report(&format!(
                "the GPU device was lost ({})",
                one_line(panic.downcast_ref::<String>().map_or("", |text| text))
            )),
        }
        may_block
    }

    pub(super) fn report(&self, fault: &str) {
        self.fault.get_or_init(|| fault.into());
    }

    pub fn check(&self) -> Result<()> {
        match self.fault.get() {
            Some(fault) => fail!(
                "{fault}; on {}, try a smaller grid, another driver or `backend` cpu",
                self.adapter.title()
            ),
            None => Ok(()),
        }
    }

    /// Destroys the device, as a driver's watchdog would. Tests use it.
    pub fn destroy(&self) {
        self.device.destroy();
    }
}

fn one_line(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}
