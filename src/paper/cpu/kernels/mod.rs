//! The SIMD kernels of the paper's schemes. `cpu/kernels/mod.rs` compiles them with all the others.

pub(crate) mod modal_moments;
pub(crate) mod modal_transport;
pub(crate) mod nodal_transport;
pub(crate) mod precondition;
pub(crate) mod vectors;
