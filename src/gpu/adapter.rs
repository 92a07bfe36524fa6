//! Finds the GPU adapters of the machine, and chooses among them.

use std::collections::HashSet;
use std::path::PathBuf;

use pollster::FutureExt;
use serde::Serialize;
use wgpu::{Backend, DeviceType};

use super::scheduler::is_scheduled;
use super::{Allocation, allocate};
use crate::Result;
use crate::error::refuse;

/// The message for a machine without a GPU adapter.
pub(crate) const NO_ADAPTER: &str = "no GPU adapter was found; install your card's Vulkan, Metal or DX12 driver (on Debian that is libvulkan1, with nvidia-vulkan-icd for NVIDIA's cards, or mesa-vulkan-drivers for the others and for a software adapter)";

#[derive(Debug, Clone, Serialize)]
pub(crate) struct Adapter {
    pub index: usize,
    pub name: String,
    /// The type of device: `discrete`, `integrated`, `virtual`, `other` or `software`.
    pub kind: &'static str,
    pub api: String,
    pub driver: String,
    /// The address on the PCI bus, which tells two identical cards apart.
    pub pci_bus: String,
    pub f64: bool,
    pub largest_binding: u64,
    #[serde(skip)]
    pub workgroup_bytes: usize,
    #[serde(skip)]
    vendor: u32,
    #[serde(skip)]
    pub(super) handle: wgpu::Adapter,
}

impl Adapter {
    /// The adapters that can run the kernels, best first. `WGPU_BACKEND` narrows the search.
    pub async fn all() -> Vec<Self> {
        let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle();
        descriptor.flags = wgpu::InstanceFlags::empty();
        descriptor = descriptor.with_env();
        // Without a memory budget, Windows pages an oversized buffer into the host's memory, and crawls. `with_env` would reset the budget.
        descriptor.memory_budget_thresholds.for_resource_creation = Some(97);
        let instance = wgpu::Instance::new(descriptor);
        let mut handles = if cfg!(target_family = "wasm") {
            // A browser offers one adapter, and without this preference that may be the integrated GPU.
            let power_preference = wgpu::PowerPreference::HighPerformance;
            let wish = wgpu::RequestAdapterOptions { power_preference, ..Default::default() };
            instance.request_adapter(&wish).await.into_iter().collect()
        } else {
            instance.enumerate_adapters(wgpu::Backends::all()).await
        };
        handles.retain(has_needed_limits);
        let rank = |kind| match kind {
            DeviceType::DiscreteGpu => (0, "discrete"),
            DeviceType::IntegratedGpu => (1, "integrated"),
            DeviceType::VirtualGpu => (2, "virtual"),
            DeviceType::Other => (3, "other"),
            DeviceType::Cpu => (4, "software"),
        };
        handles.sort_by_cached_key(|handle| {
            let info = handle.get_info();
            let lacks_f64 = !handle.features().contains(wgpu::Features::SHADER_F64);
            (
                rank(info.device_type),
                lacks_f64,
                info.backend == Backend::Gl,
                info.device_pci_bus_id,
                info.name,
            )
        });
        let describe = |(index, handle): (usize, wgpu::Adapter)| {
            let info = handle.get_info();
            let limits = handle.limits();
            Self {
                index,
                name: info.name,
                kind: rank(info.device_type).1,
                api: info.backend.to_string(),
                driver: format!("{} {}", info.driver, info.driver_info).trim().into(),
                pci_bus: info.device_pci_bus_id,
                f64: handle.features().contains(wgpu::Features::SHADER_F64),
                largest_binding: limits.max_storage_buffer_binding_size.min(limits.max_buffer_size),
                workgroup_bytes: limits.max_compute_workgroup_storage_size as usize,
                vendor: info.vendor,
                handle,
            }
        };
        handles.into_iter().enumerate().map(describe).collect()
    }

    /// Chooses the adapter whose index is `wanted`, or the best whose [`Adapter::title`] contains that text, or else the best of all. Among
    /// equal cards it follows a batch scheduler, and returns a notice if the scheduler's choice cannot be followed.
    pub fn choose(all: &[Self], wanted: Option<&str>) -> Result<(Self, Option<String>)> {
        if all.is_empty() {
            refuse!("{NO_ADAPTER}, or use `backend` cpu");
        }
        // The user's choice of adapter may be an index or part of a name. A number too large for an index is a model number, as in "4090".
        let index = wanted.and_then(|text| text.parse::<usize>().ok()).filter(|&index| index < 32);
        let matches = |adapter: &&Self| match index {
            Some(index) => adapter.index == index,
            None => adapter.title().to_lowercase().contains(&wanted.unwrap_or_default().to_lowercase()),
        };
        let Some(best) = all.iter().find(matches) else {
            let known: Vec<String> =
                all.iter().map(|adapter| format!("{}: {}", adapter.index, adapter.title())).collect();
            refuse!(
                "`adapter` {}: no such adapter; choose from {}",
                wanted.unwrap_or_default(),
                known.join("; ")
            );
        };
        let sort = |adapter: &Self| (adapter.vendor, adapter.kind, adapter.api.clone());
        let mut cards: Vec<&Self> = all.iter().filter(|adapter| sort(adapter) == sort(best)).collect();
        cards.sort_by_key(|card| &card.pci_bus);
        match allocate(cards.len(), best.vendor, &|name| std::env::var(name).ok()) {
            Allocation::Card(place) if matches(&cards[place]) => Ok((cards[place].clone(), None)),
            Allocation::Nothing(setting) if wanted.is_none() => {
                refuse!("{setting} allows this process no GPU; use `backend` cpu, or name one with `adapter`")
            }
            Allocation::Unclear(setting, place) if index.is_none() && matches(&cards[place]) => {
                let notice = format!(
                    "{setting} cannot be matched with the adapters, so the run takes adapter {}, which may not be its own; choose with `adapter`",
                    cards[place].index
                );
                Ok((cards[place].clone(), Some(notice)))
            }
            _ => Ok((best.clone(), None)),
        }
    }

    /// The cards that `backend` auto may use: the card that a scheduler has given this process, or else one of each model, on its best API.
    pub fn cards() -> Vec<(Self, Option<String>)> {
        let mut cards = Self::all().block_on();
        cards.retain(|adapter| !adapter.is_software());
        if is_scheduled() {
            return Self::choose(&cards, None).into_iter().collect();
        }
        // OpenGL lists a card under another name, and is never faster than the card's other APIs.
        let has_better = cards.iter().any(|card| card.api != Backend::Gl.to_str());
        let mut seen = HashSet::new();
        cards.retain(|card| {
            !(has_better && card.api == Backend::Gl.to_str()) && seen.insert(card.name.clone())
        });
        cards.into_iter().map(|card| (card, None)).collect()
    }

    pub fn title(&self) -> String {
        format!("{} [{}]", self.name, self.api)
    }

    pub fn is_software(&self) -> bool {
        self.kind == "software"
    }

    /// Whether the adapter can run the kernel that does a whole kick in one dispatch. Of the software adapters only Mesa's can: SwiftShader
    /// needs many minutes for that kernel.
    pub fn takes_whole_kicks(&self) -> bool {
        !self.is_software() || self.name.contains("llvmpipe")
    }

    pub fn shares_host_memory(&self) -> bool {
        self.is_software() || self.kind == "integrated"
    }
}

/// Whether an adapter's limits suffice for the kernels. Each limit that is too low is logged, worded like wgpu's own "hiding adapter" warnings.
fn has_needed_limits(handle: &wgpu::Adapter) -> bool {
    let mut has_all = true;
    super::context::needed_limits().check_limits_with_fail_fn(
        &handle.limits(),
        false,
        |limit, needed, offered| {
            log::warn!(
                "{limit} is {offered} and the kernels need {needed}, hiding adapter: {}",
                handle.get_info().name
            );
            has_all = false;
        },
    );
    has_all
}

/// A warning if DX12 will compile the kernels with the slow compiler FXC, as it does unless DXC is in one of the `folders`.
pub fn slow_start(api: &str, folders: impl IntoIterator<Item = PathBuf>) -> Option<&'static str> {
    let uses_fxc = api == Backend::Dx12.to_str()
        && !folders.into_iter().any(|folder| folder.join("dxcompiler.dll").exists());
    uses_fxc.then_some(
        "DX12 will compile the kernels with FXC, which can take half a minute at every start; to avoid that, set WGPU_BACKEND=vulkan, or put dxcompiler.dll from Microsoft's DirectXShaderCompiler beside vlamp.exe",
    )
}
