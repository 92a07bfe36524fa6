//! Compiles WGSL to a Radeon's machine code, on the null device of Mesa's RADV driver.

use std::collections::BTreeMap;
use std::error::Error;
use std::ffi::{CStr, CString};
use std::path::Path;

use ash::khr::pipeline_executable_properties as executables;
use ash::vk;
use naga::back::spv;
use naga::proc::{BoundsCheckPolicies, BoundsCheckPolicy};
use naga::valid::{Capabilities, ValidationFlags, Validator};

pub type Result<T> = std::result::Result<T, Box<dyn Error + Send + Sync>>;

const BINDINGS: u32 = 8;

pub struct Compiled {
    /// By the driver's names, such as `VGPRs` and `Spilled VGPRs`.
    pub statistics: BTreeMap<String, u64>,
    pub assembly: String,
}

impl Compiled {
    /// The registers that did not fit, and the bytes of any array that an invocation keeps in memory.
    pub fn spills(&self) -> u64 {
        ["Spilled VGPRs", "Spilled SGPRs", "Scratch size"].iter().map(|&name| self.statistics[name]).sum()
    }
}

/// The process ends soon after, so nothing is destroyed.
pub struct Compiler {
    device: ash::Device,
    executables: executables::Device,
    layout: vk::PipelineLayout,
    _library: ash::Entry,
}

/// The SPIR-V that wgpu gives a driver with robust buffer access.
fn spirv(source: &str) -> Result<Vec<u32>> {
    let module = naga::front::wgsl::parse_str(source)?;
    let info = Validator::new(ValidationFlags::all(), Capabilities::all()).validate(&module)?;
    let options = spv::Options {
        lang_version: (1, 3),
        bounds_check_policies: BoundsCheckPolicies {
            index: BoundsCheckPolicy::Restrict,
            ..Default::default()
        },
        zero_initialize_workgroup_memory: spv::ZeroInitializeWorkgroupMemoryMode::None,
        force_loop_bounding: false,
        ..spv::Options::default()
    };
    let pipeline =
        spv::PipelineOptions { shader_stage: naga::ShaderStage::Compute, entry_point: "main".into() };
    Ok(spv::write_vec(&module, &info, &options, Some(&pipeline))?)
}

#[allow(unsafe_code)]
impl Compiler {
    /// For a family such as `navi21`. No other thread may be running.
    pub fn new(family: &str) -> Result<Self> {
        let manifest = |driver: &str| {
            let names =
                [format!("{driver}_icd.{}.json", std::env::consts::ARCH), format!("{driver}_icd.json")];
            let paths = names.map(|name| format!("/usr/share/vulkan/icd.d/{name}"));
            paths
                .into_iter()
                .find(|path| Path::new(path).exists())
                .ok_or(format!("Mesa's {driver} driver is missing"))
        };
        // Lavapipe is there to hold the buffers of a run.
        let drivers = format!("{}:{}", manifest("radeon")?, manifest("lvp")?);
        // SAFETY: the caller has no other thread, and each call is given structures that outlive it.
        unsafe {
            for (name, value) in
                [("RADV_FORCE_FAMILY", family), ("VK_ICD_FILENAMES", &drivers), ("NODEVICE_SELECT", "1")]
            {
                std::env::set_var(name, value);
            }
            let library = ash::Entry::load()?;
            let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_2);
            let instance = library
                .create_instance(&vk::InstanceCreateInfo::default().application_info(&application), None)?;
            let is_amd = |&card: &_| instance.get_physical_device_properties(card).vendor_id == 0x1002;
            let card = instance
                .enumerate_physical_devices()?
                .into_iter()
                .find(is_amd)
                .ok_or("RADV offers no null device")?;
            let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
            let extensions = [executables::NAME.as_ptr(), ash::ext::robustness2::NAME.as_ptr()];
            let features =
                vk::PhysicalDeviceFeatures::default().robust_buffer_access(true).shader_float64(true);
            let mut robust = vk::PhysicalDeviceRobustness2FeaturesEXT::default().robust_buffer_access2(true);
            let mut reports = vk::PhysicalDevicePipelineExecutablePropertiesFeaturesKHR::default()
                .pipeline_executable_info(true);
            let wanted = vk::DeviceCreateInfo::default()
                .queue_create_infos(&queues)
                .enabled_extension_names(&extensions)
                .enabled_features(&features)
                .push_next(&mut robust)
                .push_next(&mut reports);
            let device = instance.create_device(card, &wanted, None)?;
            let binding = |index: u32| {
                let kind = if index == 0 {
                    vk::DescriptorType::STORAGE_BUFFER_DYNAMIC
                } else {
                    vk::DescriptorType::STORAGE_BUFFER
                };
                let binding = vk::DescriptorSetLayoutBinding::default().binding(index).descriptor_type(kind);
                binding.descriptor_count(1).stage_flags(vk::ShaderStageFlags::COMPUTE)
            };
            let bindings: Vec<_> = (0..BINDINGS).map(binding).collect();
            let sets = [device.create_descriptor_set_layout(
                &vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings),
                None,
            )?];
            let layout = device
                .create_pipeline_layout(&vk::PipelineLayoutCreateInfo::default().set_layouts(&sets), None)?;
            Ok(Self {
                executables: executables::Device::new(&instance, &device),
                device,
                layout,
                _library: library,
            })
        }
    }

    pub fn compile(&self, source: &str) -> Result<Compiled> {
        let words = spirv(source)?;
        let name = CString::new("main")?;
        let flags = vk::PipelineCreateFlags::CAPTURE_STATISTICS_KHR
            | vk::PipelineCreateFlags::CAPTURE_INTERNAL_REPRESENTATIONS_KHR;
        // SAFETY: each call is given structures that outlive it, and each buffer has the size asked for.
        unsafe {
            let module = self
                .device
                .create_shader_module(&vk::ShaderModuleCreateInfo::default().code(&words), None)?;
            let stage = vk::PipelineShaderStageCreateInfo::default()
                .stage(vk::ShaderStageFlags::COMPUTE)
                .module(module)
                .name(&name);
            let wanted =
                vk::ComputePipelineCreateInfo::default().flags(flags).stage(stage).layout(self.layout);
            let pipelines = self.device.create_compute_pipelines(vk::PipelineCache::null(), &[wanted], None);
            let executable =
                vk::PipelineExecutableInfoKHR::default().pipeline(pipelines.map_err(|(_, cause)| cause)?[0]);
            let mut statistics = BTreeMap::new();
            for statistic in self.executables.get_pipeline_executable_statistics(&executable)? {
                statistics.insert(statistic.name_as_c_str()?.to_str()?.into(), statistic.value.u64);
            }
            // The first call gives the sizes of the texts, and the second fills them in.
            let mut texts = self.executables.get_pipeline_executable_internal_representations(&executable)?;
            let mut buffers: Vec<Vec<u8>> = texts.iter().map(|text| vec![0; text.data_size]).collect();
            texts
                .iter_mut()
                .zip(&mut buffers)
                .for_each(|(text, buffer)| text.p_data = buffer.as_mut_ptr().cast());
            let fill = self.executables.fp().get_pipeline_executable_internal_representations_khr;
            let mut count = texts.len() as u32;
            fill(self.device.handle(), &executable, &mut count, texts.as_mut_ptr()).result()?;
            let assembly = texts
                .iter()
                .position(|text| text.name_as_c_str() == Ok(c"Assembly"))
                .ok_or("RADV gave no assembly")?;
            Ok(Compiled {
                statistics,
                assembly: CStr::from_bytes_until_nul(&buffers[assembly])?.to_str()?.into(),
            })
        }
    }
}
