//! What a device is built for.

use serde::{Deserialize, Serialize};

use super::{Ledger, StateArray, field};
use crate::Config;
use crate::config::{Method, Scheme};
use crate::dg::PhaseSpace;

/// The grid, the method, and the arrays over space that the equations keep beside f.
#[derive(Debug, Clone)]
pub(crate) struct Model {
    pub space: PhaseSpace,
    pub method: Method,
    pub ledger: Ledger,
}

impl Model {
    pub fn new(config: &Config) -> Self {
        let mut ledger = Ledger::default();
        field::open_entries(&mut ledger);
        ledger.open_losses(Ledger::VELOCITY_EDGE, config.species.len());
        Self { space: PhaseSpace::new(config), method: config.method, ledger }
    }

    /// How many arrays the size of the state the method works with.
    pub fn state_arrays(&self) -> usize {
        match self.method.scheme {
            _ if self.method.is_swept() => 1,
            Scheme::One => 2,
            _ => StateArray::krylov(self.method.restart).0 + 1,
        }
    }
}

/// Constants of a run that follow from its initial state.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Background {
    /// The mean charge density, which the fixed background cancels.
    pub charge: f64,
    /// The current subtracted in Ampère's law.
    pub current: f64,
    /// A bound on the current that the plasma can carry, which sets the rounding error of J.
    pub current_scale: f64,
}
