//! The schemes of Cheng, Christlieb and Zhong that have no direct solve along a line: the unsplit Scheme-1, 2 and 3 on
//! Legendre modes, and Scheme-4 by Newton's method and GMRES. They are 1D1V only.

pub(crate) mod cpu;
mod gmres;
mod gpu;
mod midpoint;
mod modal;
mod newton;
mod terms;

pub(crate) use midpoint::Midpoint;
pub(crate) use modal::Modal;
pub(crate) use terms::{Estimate, Factor, FieldUpdate, Force, Lines, StateArray, Transport};
