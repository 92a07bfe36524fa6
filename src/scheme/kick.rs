//! The kick: f_t + (q/m) (E + v × B)·∇_v f = 0, with ∂E/∂t = -J unless Gauss's law gives E. Cheng, Christlieb and Zhong call it Scheme-b.

use super::{Background, External, Kick, Model, Operator, Sampled, Stage, Stages, sample};
use crate::config::{Component, MAX_VELOCITIES};
use crate::{Config, Result};

/// The most radians of gyration in one kick. At this angle, f between the rotation's shears needs a tenth more room in velocity than it ends with.
const WIDEST_TURN: f64 = 0.8;

/// A kick of SL2 or SL4 advances E and J by a series in time, with a sub-step for each radian of their fastest oscillation, up to this many.
pub(crate) const MOST_SUB_STEPS: usize = 1 << 12;

/// The components along one axis of the externally applied E and B, of the antenna's current, and of the current that the background cancels.
#[derive(Clone)]
pub(crate) struct Drive {
    electric: Option<Sampled>,
    magnetic: Option<Sampled>,
    antenna: Option<Sampled>,
    background_current: f64,
}

impl Drive {
    pub fn new(config: &Config, model: &Model, background: Background, axis: usize) -> Self {
        Self {
            electric: Sampled::drive(config, &model.space, Component::E[axis]),
            magnetic: Sampled::drive(config, &model.space, Component::B[axis]),
            antenna: Sampled::antenna(config, &model.space, axis),
            background_current: if model.physics.is_electrostatic() { 0.0 } else { background.current[axis] },
        }
    }

    pub fn at(&mut self, t: f64) -> Result<External<'_>> {
        Ok(External {
            drive: sample(&mut self.electric, t)?,
            magnetic: sample(&mut self.magnetic, t)?,
            antenna: sample(&mut self.antenna, t)?,
            current: self.background_current,
        })
    }
}

/// With Ampère's law or Maxwell's equations, ∂E/∂t = J₀ - J is part of the kick. With Poisson's equation E stands still, since a
/// kick leaves the charge density as it is. B always stands still.
pub(super) fn acceleration(config: &Config, model: &Model, background: Background) -> impl Operator + use<> {
    let mut drives: [_; MAX_VELOCITIES] =
        std::array::from_fn(|axis| Drive::new(config, model, background, axis));
    let follows_poisson = model.physics.held_axes() > 0;
    let gyration_rate = model.space.gyration_rate();
    move |stages: &mut Stages, t: f64, dt: f64| {
        let mut kick = Kick { dt, external: Default::default(), follows_poisson };
        for (external, drive) in kick.external.iter_mut().zip(&mut drives) {
            *external = drive.at(t)?;
        }
        let strongest = |values: &[f64]| values.iter().fold(0.0, |peak, value| value.abs().max(peak));
        let driven =
            kick.external.iter().filter_map(|along| along.magnetic).map(strongest).fold(0.0, f64::hypot);
        let radians = (background.gyrofrequency + gyration_rate * driven) * dt.abs();
        let pieces = (radians / WIDEST_TURN).ceil().max(1.0);
        kick.dt /= pieces;
        for _ in 0..pieces as usize {
            stages.run(Stage::Kick(kick));
            kick.follows_poisson = false;
        }
        Ok(())
    }
}
