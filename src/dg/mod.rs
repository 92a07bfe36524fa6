//! The discretisation in phase space: meshes, bases, reference matrices and the initial state.
//! All of it is f64 and none of it knows a device.

mod axis;
mod basis;
mod boltzmann;
mod dense;
mod diffusion;
mod form;
mod gridded;
mod initial;
mod initial_field;
mod interpolation;
mod modal;
mod nodal;
mod poisson;
mod profile;
mod projections;
mod quadrature;
mod resolution;
mod ring;
mod sampler;
mod space;
mod spectrum;
mod stencils;
mod survey;

pub(crate) use axis::{Axis, Direction, Ends, combinations, place, scattered};
pub(crate) use basis::{Basis, CellMatrix, MAX_NODES};
pub(crate) use boltzmann::{Laplacian, MAX_NEWTON_ROUNDS};
pub(crate) use diffusion::{Diffusion, FACE_REACH, FaceStencil, least_variance};
pub(crate) use form::Form;
pub(crate) use gridded::array_shape;
pub(crate) use initial::{InitialState, evaluate_cells};
pub(crate) use initial_field::GivenField;
pub(crate) use initial_field::{divergent_share, divergent_share_of_b, keep_free_part};
pub(crate) use interpolation::{Interpolation, factorial, signed_binomial};
pub(crate) use modal::{Modal, mode_index, modes};
pub(crate) use nodal::Nodal;
pub(crate) use poisson::{Poisson, Surroundings, boltzmann_potential, share_through_left};
pub(crate) use profile::InitialSpecies;
pub(crate) use projections::{Pair, Projections, pairs};
pub(crate) use quadrature::{Quadrature, legendre};
pub(crate) use resolution::Variation;
pub(crate) use ring::Ring;
pub(crate) use sampler::{Resampling, RollingSampler, Sampler, Sources, projection, resampled, restricted};
pub(crate) use space::{PhaseSpace, Species};
pub(crate) use spectrum::{Complex, Spectrum, Waves};
pub(crate) use stencils::Stencils;
