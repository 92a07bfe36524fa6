//! The split step with two axes of velocity: 1D2V and 2D2V. `docs/method.md` derives it.

use super::split::Stream;
use super::{Background, Device, Drive, Ledger, Model, Operator, Physics, PlanarKick, Sampled};
use crate::config::Scheme;
use crate::{Config, Result};

/// The most radians that one kick turns velocities by. Its shears then need a tenth more room than f has.
const WIDEST_TURN: f64 = 0.8;

/// The series of an exact kick takes a sub-step for each radian of its fastest oscillation, up to this many.
pub(crate) const MOST_SUB_STEPS: usize = 1 << 12;

/// The change of the fields in vacuum may be scaled by this many roundings, so that it keeps their energy.
pub(crate) const VACUUM_ROUNDINGS: f64 = 64.0;

/// A move of every line along an axis of velocity. It adds a slope times the other velocity if it `turns`, and an offset if
/// it `pushes`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Shear {
    pub axis: usize,
    pub turns: bool,
    pub pushes: bool,
    /// Whether it is an exact shift, and not a sweep.
    pub exact: bool,
}

/// The shears that make up a kick: along vy, along vx, and the first again. Without a magnetic field the two along vy are one.
///
/// Sweeps only push. Their error grows with the distance moved, so they would tear a gyrating f apart.
pub(crate) fn shears(scheme: Scheme, physics: &Physics) -> Vec<Shear> {
    let exact = scheme.is_exact_shift();
    let push = |axis| Shear { axis, turns: false, pushes: true, exact };
    let turn = |axis| Shear { axis, turns: true, pushes: exact, exact: true };
    match (physics.magnetised, exact) {
        (false, _) => vec![push(0), push(1)],
        (true, true) => vec![turn(1), turn(0), turn(1)],
        (true, false) => vec![push(1), turn(1), turn(0), push(0), turn(1), push(1)],
    }
}

/// How many of them push along vy.
pub(crate) fn pushes_along_vy(shears: &[Shear]) -> usize {
    shears.iter().filter(|shear| shear.axis == 1 && shear.pushes).count()
}

/// Free streaming, and beside it Maxwell's equations in vacuum.
pub(super) struct StreamWithLight(pub Stream);

impl Operator for StreamWithLight {
    fn apply(&mut self, device: &mut dyn Device, t: f64, dt: f64) -> Result<()> {
        device.solve_vacuum(dt);
        self.0.apply(device, t, dt)
    }
}

/// f_t + (q/m) (E + v × B)·∇_v f = 0, with E_t = J₀ - J or with Poisson's equation.
pub(super) struct Gyration {
    drives: [Drive; 2],
    solves_gauss: bool,
    gyrofrequency: f64,
    losses: usize,
}

impl Gyration {
    pub fn new(config: &Config, model: &Model, background: Background) -> Self {
        let currents = background.current.map(|current| if model.physics.poisson { 0.0 } else { current });
        Self {
            drives: [0, 1].map(|axis| Drive {
                field: Sampled::drive(config, &model.space, axis),
                background_current: currents[axis],
            }),
            solves_gauss: model.physics.poisson,
            gyrofrequency: background.gyrofrequency,
            losses: model.ledger.losses(Ledger::VELOCITY_EDGE),
        }
    }
}

impl Operator for Gyration {
    fn apply(&mut self, device: &mut dyn Device, t: f64, dt: f64) -> Result<()> {
        if self.solves_gauss {
            device.solve_gauss();
        }
        let [x, y] = &mut self.drives;
        let pieces = (self.gyrofrequency * dt.abs() / WIDEST_TURN).ceil().max(1.0);
        let kick = PlanarKick {
            dt: dt / pieces,
            external: [x.at(t)?, y.at(t)?],
            losses: self.losses,
            follows_gauss: false,
        };
        for piece in 0..pieces as usize {
            device.kick_in_plane(PlanarKick { follows_gauss: self.solves_gauss && piece == 0, ..kick });
        }
        Ok(())
    }
}
