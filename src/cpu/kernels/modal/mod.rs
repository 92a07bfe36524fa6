//! The kernels of the unsplit schemes.

pub(super) mod moments;
pub(super) mod precondition;
pub(super) mod transport;
