//! The discretisation in phase space: meshes, bases, reference matrices and the initial state.
//! All of it is f64 and none of it knows a device.

mod axis;
mod basis;
mod gridded;
mod initial;
mod quadrature;
mod resolution;
mod sampler;
mod space;
mod stencils;

pub(crate) use axis::Axis;
pub(crate) use basis::{Basis, MAX_NODES, mode_index, modes};
pub(crate) use initial::{InitialSpecies, InitialState, evaluate_cells};
pub(crate) use quadrature::{Quadrature, legendre};
pub(crate) use resolution::AlongX;
pub(crate) use sampler::Sampler;
pub(crate) use space::{CellMatrix, FOURIER_MODES, PhaseSpace};
pub(crate) use stencils::Stencils;
