//! Counts and timings of a device's work, which show where the time of a step goes.

/// Running counts of what a GPU was asked to do. All stay zero on the CPU.
#[derive(Debug, Clone, Copy, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Costs {
    pub dispatches: u64,
    /// The bytes read back from the GPU, not counting transfers of f.
    pub readback_bytes: u64,
    /// Times that the host stood still until the device had finished.
    pub waits: u64,
    /// The submissions to the GPU in this process, for benchmarks. A checkpoint does not keep the count.
    #[serde(skip)]
    pub submissions: u64,
    /// The most bytes that one submission of this process has uploaded to the GPU.
    #[serde(skip)]
    pub largest_upload: u64,
}

/// The time and the memory traffic of one kernel, summed over all its calls while a device is profiled.
#[derive(Debug, Clone, Default, serde::Serialize)]
pub(crate) struct Timing {
    pub name: &'static str,
    pub calls: f64,
    pub seconds: f64,
    /// How many times the kernel has read or written an array the size of f.
    pub passes: f64,
    /// On a GPU, the number of invocations that had work to do in the kernel's smallest dispatch.
    pub invocations: Option<u64>,
    pub workgroup_bytes: Option<u64>,
}

impl Timing {
    /// Adds this timing to the entry of the same name in `stages`, or else appends it.
    pub fn add_to(self, stages: &mut Vec<Self>) {
        match stages.iter_mut().find(|stage| stage.name == self.name) {
            Some(stage) => {
                stage.calls += self.calls;
                stage.seconds += self.seconds;
                stage.passes += self.passes;
                stage.invocations = stage.invocations.min(self.invocations);
            }
            None => stages.push(self),
        }
    }
}
