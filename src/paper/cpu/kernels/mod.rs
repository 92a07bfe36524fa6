//! The SIMD kernels of the unsplit and the GMRES schemes. `cpu/kernels/mod.rs` compiles them together with the other schemes' kernels.

pub(crate) mod modal_moments;
pub(crate) mod modal_transport;
pub(crate) mod nodal_transport;
pub(crate) mod precondition;
pub(crate) mod vectors;
