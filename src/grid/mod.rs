//! The discretisation of phase space: meshes, bases and reference matrices. Everything here is f64, and knows no device.

mod axis;
mod basis;
mod bulk;
mod diffusion;
mod form;
mod interpolation;
mod nodal;
mod projections;
mod quadrature;
mod resolution;
mod sampler;
mod space;
mod stencils;
mod thin;

pub(crate) use axis::{Axis, Direction, Ends, combinations, line_starts, place, scattered};
pub(crate) use basis::{Basis, CellMatrix, MAX_NODES, weights_up_to};
pub(crate) use bulk::{Bulk, LEAST_DENSITY, Moments, moments_of, variances_held};
pub(crate) use diffusion::{Diffusion, FACE_REACH, FaceStencil, least_variance};
pub(crate) use form::{Form, NodeMoments};
pub(crate) use interpolation::{Interpolation, factorial, lagrange_weights, signed_binomial};
pub(crate) use nodal::Nodal;
pub(crate) use projections::{Pair, Projections, pairs};
pub(crate) use quadrature::{Quadrature, legendre};
pub(crate) use resolution::{ROUNDING, Variation, lost_in_v, probe_points, spectrum_along};
pub(crate) use sampler::{Resampling, RollingSampler, Sampler, Sources, projection, resampled, restricted};
pub(crate) use space::{PhaseSpace, Species};
pub(crate) use stencils::Stencils;
pub(crate) use thin::Sampling;
