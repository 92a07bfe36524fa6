//! The CPU's operations for the paper's iterative and unsplit schemes.

mod iterative;
pub(crate) mod kernels;
pub(crate) mod krylov;
mod modal;
pub(crate) mod nodal_terms;

pub(crate) use modal::Modal;
