//! Field models, which turn the moments of f into the force that moves it in velocity.

use super::{Device, Drive, Ledger, Physics, PoissonSolve, Role, Sampled, SolveFor, sample};
use crate::Result;
use crate::config::Component;

pub(super) trait FieldModel: Send {
    /// Advances the field over a kick of `dt` at time `t`, and leaves that kick's force on the device.
    fn accelerate(&mut self, device: &mut dyn Device, t: f64, dt: f64) -> Result<()>;
}

/// The places of the entries that every field model has. They come first in the ledger.
pub(crate) mod entries {
    pub const FIELD: usize = 0;
    pub const WORK: usize = 1;
    /// Counts the solves for the field that did not converge.
    pub const UNSOLVED: usize = 2;

    /// With two axes of velocity these follow. Each component of the field is at its place in `COMPONENTS`.
    pub const COMPONENTS: [usize; 3] = [FIELD, 3, 4];
    /// At the first node, twice the energy that rounding has added in the vacuum and that is yet to be taken back.
    pub const VACUUM_EXCESS: usize = 5;
}

/// The places of those that Poisson's equation adds in 1D1V.
///
/// E changes by -J dt and by an *imposed* part: that of the circuit, of charge that appears in place,
/// and of the background. E times the change of that part is work from outside.
pub(crate) mod poisson {
    /// The charge density of the uniform background, or of the Boltzmann electrons.
    pub const BACKGROUND: usize = 3;
    /// The work of the imposed part since the last kick.
    pub const RECENT_WORK: usize = 4;
    /// E, its imposed part and the Boltzmann electrons' potential at the last kick.
    pub const LAST_FIELD: usize = 5;
    pub const LAST_IMPOSED: usize = 6;
    pub const LAST_POTENTIAL: usize = 7;
    /// The charge of the left wall, and then of the right: a [`super::super::Ledger::WALLS`] total.
    pub const WALL_CHARGES: usize = 8;
    /// See [`super::Role::Uncancelled`].
    pub const UNCANCELLED: usize = 10;
    /// The losses that happen in place follow, up to those of the walls.
    pub const FIRST_LOSS: usize = 11;
}

pub(super) fn open_entries(ledger: &mut Ledger, physics: &Physics) {
    ledger.open(Component::ALL[0].name, Role::Field);
    ledger.open("work", Role::Work);
    ledger.open("unsolved", Role::Failures);
    if !physics.dimensions.is_1d1v() {
        Component::names()[1..].iter().for_each(|&name| ledger.open(name, Role::Field));
        ledger.open("vacuum/excess", Role::Private);
    } else if physics.poisson {
        ledger.open("poisson/background", Role::Private);
        ledger.open("poisson/recent_work", Role::Work);
        for name in ["last_field", "last_imposed", "last_potential", "left_charge", "right_charge"] {
            ledger.open(format!("poisson/{name}"), Role::Private);
        }
        ledger.open("poisson/uncancelled", Role::Uncancelled);
    }
}

/// E_t = J₀ - J, solved together with the kick.
pub(super) struct Ampere(pub Drive);

impl FieldModel for Ampere {
    fn accelerate(&mut self, device: &mut dyn Device, t: f64, dt: f64) -> Result<()> {
        device.solve_ampere(dt, self.0.at(t)?);
        Ok(())
    }
}

/// E_x = ρ, solved before each kick. A kick leaves the charge as it is, so E stands still in it.
#[derive(Clone)]
pub(super) struct Poisson {
    pub drive: Option<Sampled>,
    pub voltage: Option<Sampled>,
    /// As in [`PoissonSolve`].
    pub cancelled: f64,
    pub stays_neutral: bool,
}

impl Poisson {
    pub fn solve(&mut self, device: &mut dyn Device, t: f64, purpose: SolveFor, dt: f64) -> Result<()> {
        let drive = if purpose == SolveFor::Kick { sample(&mut self.drive, t)? } else { None };
        let voltage = sample(&mut self.voltage, t)?.map(|values| values[0]);
        device.solve_poisson(PoissonSolve {
            purpose,
            dt,
            drive,
            voltage,
            cancelled: self.cancelled,
            stays_neutral: self.stays_neutral,
        });
        Ok(())
    }
}

impl FieldModel for Poisson {
    fn accelerate(&mut self, device: &mut dyn Device, t: f64, dt: f64) -> Result<()> {
        self.solve(device, t, SolveFor::Kick, dt)
    }
}
