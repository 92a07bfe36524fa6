//! Field models, which turn the moments of f into the force that moves it in velocity.

use super::{Device, Drive, Ledger, Role};
use crate::Result;

pub(super) trait FieldModel: Send {
    /// Advances the field over a kick of `dt` at time `t`, and leaves that kick's force on the device.
    fn accelerate(&mut self, device: &mut dyn Device, t: f64, dt: f64) -> Result<()>;
}

/// The places of Ampère's entries. A field model's come first in the ledger.
pub(crate) mod ampere {
    pub const FIELD: usize = 0;
    pub const WORK: usize = 1;
    /// Counts kicks whose correction for the velocity edge did not converge.
    pub const UNSOLVED: usize = 2;
}

pub(super) fn open_entries(ledger: &mut Ledger) {
    ledger.open("Ex", Role::Field);
    ledger.open("work", Role::Work);
    ledger.open("unsolved", Role::Failures);
}

/// E_t = J₀ - J, solved together with the kick.
pub(super) struct Ampere(pub Drive);

impl FieldModel for Ampere {
    fn accelerate(&mut self, device: &mut dyn Device, t: f64, dt: f64) -> Result<()> {
        device.solve_ampere(dt, self.0.at(t)?);
        Ok(())
    }
}
