//! Upper bounds on the sizes of GPU buffers, dispatches and transfers. Tests lower them, so that small grids reach the code for large ones.

use super::{StandIn, Tile};

/// Upper bounds on the sizes of GPU buffers, dispatches and transfers, and switches with which tests alter the kernels.
#[derive(Debug, Clone, Copy)]
pub struct Limits {
    /// The most bytes of the state in one buffer, unless the adapter's own limit is lower.
    pub slab_bytes: u64,
    /// The bytes after which an allocation fails, as if the device had no more.
    pub memory: f64,
    /// The bytes of workgroup memory to assume, in place of what the device has.
    pub workgroup_bytes: Option<usize>,
    /// The most workgroups in one dispatch.
    pub groups: usize,
    /// The most machine instructions in one dispatch before the device's speed is measured, as estimated in `src/gpu/kernel.rs`.
    pub instructions: f64,
    /// The seconds that a dispatch may take once the device's speed is known. A driver resets a device whose dispatch takes too long.
    pub dispatch_seconds: f64,
    /// The most bytes that one submission brings from the host or takes to it. Transfers pass through a heap that may have only 256 MiB.
    pub staging_bytes: usize,
    /// The most cells of a line that one workgroup takes, which bounds its loops.
    pub span: usize,
    /// Whether f32x2 arithmetic (a number as two f32) is shielded from the shader compiler, which would optimise away the
    /// rounding errors that it tracks.
    pub guarded: bool,
    /// Whether f32x2 products may use `fma`, on a device that fuses it.
    pub fma: bool,
    /// Pairs of a piece of WGSL and its replacement, applied to every kernel. Tests plant faults in this way.
    pub patches: &'static [[&'static str; 2]],
    /// Whether several operations, such as the moments and the shift of a kick, may be fused into one pass over f.
    pub fused: bool,
    /// Workgroup shapes to use in place of those that suit the grid.
    pub tile: Option<Tile>,
    /// An emulator that runs the dispatches in place of the device.
    pub stand_in: Option<&'static dyn StandIn>,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            slab_bytes: 1 << 31,
            memory: f64::INFINITY,
            workgroup_bytes: None,
            groups: 65_535,
            // This much work in one dispatch takes about 0.13 s on the weakest integrated GPUs, by their nominal peak. Windows allows a dispatch 2 s.
            instructions: 2e10,
            dispatch_seconds: 0.05,
            staging_bytes: 1 << 24,
            span: 4096,
            guarded: true,
            fma: true,
            patches: &[],
            fused: true,
            tile: None,
            stand_in: None,
        }
    }
}
