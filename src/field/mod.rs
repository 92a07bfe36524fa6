//! The field's equations on the host, in f64: for the initial field, for the output and for the CPU path.

mod boltzmann;
mod fourier_domain;
mod poisson;
mod spectrum;

pub(crate) use boltzmann::{Laplacian, MAX_NEWTON_ROUNDS};
pub(crate) use fourier_domain::FourierDomain;
pub(crate) use poisson::{Poisson, Surroundings, boltzmann_potential, share_through_left};
pub(crate) use spectrum::{Complex, Spectrum, Waves};
