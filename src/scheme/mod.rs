//! The nine time schemes, each written once as a sequence of operations on a [`Device`].

mod device;
mod drive;
mod gmres;
mod newton;
mod profile;
mod totals;

pub(crate) use device::{
    Ampere, Costs, Device, Estimate, External, Factor, Force, Lines, StateArray, Transport, ledger,
};
pub(crate) use drive::Drive;
pub(crate) use newton::Iterations;
use newton::{Coupling, Newton};
pub(crate) use profile::Stage;
pub(crate) use totals::{SpeciesTotal, Total, Totals};

use serde::{Deserialize, Serialize};

use crate::config::{Method, Scheme};
use crate::dg::PhaseSpace;
use crate::{Config, Precision, Result};

/// The outer sub-steps of the fourth-order composition, 1 / (2 - ∛2).
const BETA: f64 = 1.351_207_191_959_657_7;
const TRIPLE_JUMP: [f64; 3] = [BETA, 1.0 - 2.0 * BETA, BETA];

/// Fractions of a step: the streams, and the kicks between them.
struct Splitting {
    streams: &'static [f64],
    kicks: &'static [f64],
}

const STRANG: Splitting = Splitting { streams: &[0.5, 0.5], kicks: &[1.0] };

/// The six-stage, fourth-order splitting of Blanes and Moan (2002).
const BLANES_MOAN: Splitting = {
    const A: [f64; 3] = [0.079_203_696_431_195_7, 0.353_172_906_049_774, -0.042_065_080_357_719_5];
    const B: [f64; 2] = [0.209_515_106_613_362, -0.143_851_773_179_818];
    const MIDDLE_STREAM: f64 = 1.0 - 2.0 * (A[0] + A[1] + A[2]);
    const MIDDLE_KICK: f64 = 0.5 - (B[0] + B[1]);
    Splitting {
        streams: &[A[0], A[1], A[2], MIDDLE_STREAM, A[2], A[1], A[0]],
        kicks: &[B[0], B[1], MIDDLE_KICK, MIDDLE_KICK, B[1], B[0]],
    }
};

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

/// How many arrays the size of the state a method works with.
pub(crate) fn vectors(method: &Method) -> usize {
    match method.scheme {
        _ if method.is_swept() => 1,
        Scheme::One => 2,
        _ => StateArray::krylov(method.restart).0 + 1,
    }
}

/// How many different lengths of stream a step has.
pub(crate) fn distinct_streams(scheme: Scheme) -> usize {
    match scheme {
        Scheme::Sl4 => BLANES_MOAN.streams.len().div_ceil(2),
        Scheme::FourF => TRIPLE_JUMP.len().div_ceil(2),
        _ => 1,
    }
}

/// Takes steps of one scheme.
pub(crate) struct Stepper {
    method: Method,
    drive: Drive,
    newton: Newton,
}

impl Stepper {
    pub fn new(config: &Config, space: &PhaseSpace, precision: Precision, background: Background) -> Self {
        Self {
            method: config.method,
            drive: Drive::new(config, space, background.current),
            newton: Newton::new(config.method, space, precision, background.current_scale),
        }
    }

    pub fn iterations(&mut self) -> &mut Iterations {
        &mut self.newton.iterations
    }

    /// Advances the state from `t` by `dt`.
    pub fn step(&mut self, device: &mut dyn Device, mut t: f64, dt: f64) -> Result<()> {
        let composed = matches!(self.method.scheme, Scheme::TwoF | Scheme::ThreeF | Scheme::FourF);
        for fraction in if composed { &TRIPLE_JUMP[..] } else { &[1.0] } {
            let dt = fraction * dt;
            match self.method.scheme {
                Scheme::One => self.explicit_midpoint(device, t, dt),
                Scheme::Two | Scheme::TwoF => self.implicit_midpoint(device, Lines::Whole, t + 0.5 * dt, dt),
                Scheme::Three | Scheme::ThreeF => self.leapfrog(device, t, dt),
                Scheme::Four | Scheme::FourF | Scheme::Sl2 => self.split(device, &STRANG, t, dt),
                Scheme::Sl4 => self.split(device, &BLANES_MOAN, t, dt),
            }?;
            t += dt;
        }
        Ok(())
    }

    /// The largest field that particles feel at `t`. Waits for the device.
    pub fn max_force(&mut self, device: &mut dyn Device, t: f64) -> Result<f64> {
        device.ampere(StateArray::STATE, Ampere::estimate(Estimate::Explicit, 0.0), self.drive.at(t)?);
        device.max_force()
    }

    /// Time passes in the streams and stands still in the kicks. That makes a driven system
    /// autonomous, so each splitting keeps its order.
    fn split(&mut self, device: &mut dyn Device, splitting: &Splitting, mut t: f64, dt: f64) -> Result<()> {
        for (stage, stream) in splitting.streams.iter().enumerate() {
            self.stream(device, stream * dt)?;
            t += stream * dt;
            if let Some(kick) = splitting.kicks.get(stage) {
                self.kick(device, t, kick * dt)?;
            }
        }
        Ok(())
    }

    /// f_t + v f_x = 0: the paper's Scheme-a.
    fn stream(&mut self, device: &mut dyn Device, dt: f64) -> Result<()> {
        if self.method.is_swept() {
            device.stream(dt);
        } else {
            self.newton.midpoint(device, Lines::AlongX, dt, Coupling::None)?;
            finish(device, Lines::AlongX, dt);
        }
        Ok(())
    }

    /// f_t + (q/m) E f_v = 0 with E_t = -J: the paper's Scheme-b.
    fn kick(&mut self, device: &mut dyn Device, t: f64, dt: f64) -> Result<()> {
        if self.method.is_swept() {
            device.kick(dt, self.drive.at(t)?);
            return Ok(());
        }
        self.implicit_midpoint(device, Lines::AlongV, t, dt)
    }

    /// Scheme-1.
    fn explicit_midpoint(&mut self, device: &mut dyn Device, t: f64, dt: f64) -> Result<()> {
        device.ampere(StateArray::STATE, Ampere::estimate(Estimate::Explicit, 0.0), self.drive.at(t)?);
        device.transport(
            StateArray::MIDPOINT,
            StateArray::STATE,
            Transport { onto_f: true, ..Transport::new(Lines::Whole, dt, -0.5) },
        );
        finish_with_field(device, Lines::Whole, dt, self.drive.at(t + 0.5 * dt)?);
        Ok(())
    }

    /// Scheme-2, or the kick of Scheme-4, with the drive taken at `t`.
    fn implicit_midpoint(&mut self, device: &mut dyn Device, lines: Lines, t: f64, dt: f64) -> Result<()> {
        let external = self.drive.at(t)?;
        device.ampere(StateArray::STATE, Ampere::estimate(Estimate::Implicit, 0.5 * dt), external);
        self.newton.midpoint(device, lines, dt, Coupling::Ampere(external))?;
        finish_with_field(device, lines, dt, external);
        Ok(())
    }

    /// Scheme-3.
    fn leapfrog(&mut self, device: &mut dyn Device, t: f64, dt: f64) -> Result<()> {
        let (half, external) = (0.5 * dt, self.drive.at(t + 0.5 * dt)?);
        device.ampere(
            StateArray::STATE,
            Ampere { estimate: Estimate::Explicit, lead: half, advance: half },
            external,
        );
        self.newton.midpoint(device, Lines::Whole, dt, Coupling::None)?;
        finish(device, Lines::Whole, dt);
        device.ampere(
            StateArray::STATE,
            Ampere { estimate: Estimate::Keep, lead: 0.0, advance: half },
            external,
        );
        Ok(())
    }
}

/// Advances f by the fluxes of the midpoint value, which conserves mass whatever that value is.
fn finish(device: &mut dyn Device, lines: Lines, dt: f64) {
    device.transport(StateArray::STATE, StateArray::MIDPOINT, Transport::new(lines, dt, -1.0));
    if lines != Lines::AlongX {
        device.count_losses(StateArray::MIDPOINT, dt);
    }
}

/// Advances E by the current of the midpoint value too, and f under the mean of the old and the
/// new E. That conserves energy whatever the midpoint value is, so no tolerance enters.
fn finish_with_field(device: &mut dyn Device, lines: Lines, dt: f64, external: External) {
    device.ampere(
        StateArray::MIDPOINT,
        Ampere { estimate: Estimate::Explicit, lead: 0.5 * dt, advance: dt },
        external,
    );
    finish(device, lines, dt);
}
