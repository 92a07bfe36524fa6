//! Light at open ends. Beyond them lies the outside of the [`crate::dg::Ring`], which is as long as the box.
//!
//! After each stage in vacuum, the components of E and B across x relax there at one rate. Light that comes head-on meets no change
//! of impedance, so none of it returns. They relax toward the *ambient* field, which the wall had at the start, plus any incoming
//! wave under a *window*. The window is 1 at the wall and 0 a few cells away, and the wave is fed in on its slope.

use std::f64::consts::PI;

use super::incoming::cells_from_the_wall;
use super::{Background, Exchange, IncomingWave, Model, Operator, Stage, Stages, Vacuum};
use crate::config::Component;
use crate::dg::PhaseSpace;
use crate::{Config, Result};

/// Light loses so many e-folds of its amplitude on the way to the middle of the outside. With more, oblique light would be reflected more.
const E_FOLDS: f64 = 8.0;

/// Rises from 0 to 1 as `x` does, with three continuous derivatives.
fn smooth_step(x: f64) -> f64 {
    let x = x.clamp(0.0, 1.0);
    x.powi(4) * (35.0 + x * (-84.0 + x * (70.0 - 20.0 * x)))
}

/// One end of the outside.
#[derive(Clone, Copy)]
struct Face {
    /// The wall that it touches: 0 for the left.
    side: usize,
    /// Whether that is the wall of the mirror image, and not of the box.
    is_image: bool,
}

impl Face {
    fn sign(self, component: usize) -> f64 {
        if self.is_image { Component::ALL[component].mirror_sign() } else { 1.0 }
    }
}

pub(crate) struct Outside {
    space: PhaseSpace,
    light_speed: f64,
    /// Its lower end, and its upper.
    faces: [Face; 2],
    /// The most cells that light may cross in one stage. The window is 1 that far from the wall, and 0 from three times as far.
    reach: f64,
    /// The rate of relaxation at each node.
    rates: Vec<f64>,
    /// Each component in turn, at each node.
    ambient: Vec<f64>,
    waves: Vec<IncomingWave>,
    /// Those of the last [`Exchange`].
    shares: Vec<f64>,
    gains: Vec<f64>,
}

impl Outside {
    /// None, unless the run has an open end.
    pub fn new(config: &Config, model: &Model, background: Background) -> Option<Self> {
        let Model { space, physics, light_speed, .. } = model;
        let is_open = physics.open_ends.filter(|_| physics.has_open_end())?;
        // In a ring, the lower end of the outside follows the right wall.
        let faces = [1, 0].map(|side| match is_open[side] {
            true => Face { side, is_image: false },
            false => Face { side: 1 - side, is_image: true },
        });
        let x = space.x();
        let places: Vec<f64> = space.positions()[0].iter().map(|at| (at - x.min) / x.length()).collect();
        let of_component = |component: usize| {
            let [lower, upper] =
                faces.map(|face| face.sign(component) * background.ambient[face.side][component]);
            places.iter().map(move |place| lower + (upper - lower) * smooth_step(4.0 * place - 1.5))
        };
        let waves = IncomingWave::all(config, model);
        let peak_rate = 4.0 * E_FOLDS * light_speed / x.length();
        let eighth = x.cells as f64 / 8.0;
        Some(Self {
            space: space.clone(),
            light_speed: *light_speed,
            faces,
            // An oblique wave is fed in as if its envelope moved with its phase, so it must not have far to go.
            reach: if waves.is_empty() { eighth } else { eighth.min(2.0) },
            rates: places.iter().map(|place| peak_rate * (PI * place).sin().powi(2)).collect(),
            ambient: (0..physics.components().len()).flat_map(of_component).collect(),
            waves,
            shares: Vec::new(),
            gains: Vec::new(),
        })
    }

    /// Each component in turn at each node, at t = 0.
    pub fn initial(mut self) -> Result<Vec<f64>> {
        self.shares = vec![1.0; self.rates.len()];
        self.gains = self.ambient.clone();
        self.feed(0.0, 0.0).map(|()| self.gains)
    }

    /// For a stage of length `dt` from `t` on. Light that goes backward in time is not absorbed.
    fn exchange(&mut self, t: f64, dt: f64) -> Result<Exchange<'_>> {
        self.shares.clear();
        self.shares.extend(self.rates.iter().map(|rate| -(-rate * dt.max(0.0)).exp_m1()));
        self.gains.clear();
        for (component, ambient) in Component::ALL.iter().zip(self.ambient.chunks(self.rates.len())) {
            let relaxes = f64::from(component.axis != 0);
            self.gains.extend(ambient.iter().zip(&self.shares).map(|(field, share)| relaxes * share * field));
        }
        self.feed(t + dt, dt)?;
        let mut entering = [0.0; 2];
        for wave in &mut self.waves {
            entering[wave.side] += wave.energy(&self.space, t, dt)? / self.space.x().length();
        }
        Ok(Exchange { shares: &self.shares, gains: &self.gains, entering })
    }

    /// Adds the incoming waves to the gains of a stage of length `dt` that ends at `t`.
    fn feed(&mut self, t: f64, dt: f64) -> Result<()> {
        let Self { space, light_speed, faces, reach, waves, shares, gains, .. } = self;
        let window = |cells: f64| smooth_step(1.5 - 0.5 * cells / *reach);
        let moved = *light_speed * dt / space.x().width();
        let y_nodes = space.y_nodes();
        let nodes = shares.len();
        for wave in waves {
            let fields = wave.outside(space, t, (4.0 * *reach).ceil() as usize)?;
            let factors = [1.0, wave.sign_of_b() / *light_speed];
            for (end, face) in faces.iter().enumerate().filter(|(_, face)| face.side == wave.side) {
                for at in 0..fields[0].len() {
                    let row = at / y_nodes;
                    let node = if end == 0 { at } else { nodes - (row + 1) * y_nodes + at % y_nodes };
                    let distance = cells_from_the_wall(space, row);
                    let slope = window(distance) - window(distance + moved);
                    // The slope of the window feeds E with the wave's B, and B with its E, as a sheet of currents would.
                    for (own, &component) in wave.components.iter().enumerate() {
                        let gain = shares[node] * window(distance) * fields[own][at]
                            + (1.0 - shares[node]) * slope * fields[1 - own][at];
                        gains[component * nodes + node] += face.sign(component) * factors[own] * gain;
                    }
                }
            }
        }
        Ok(())
    }
}

impl Operator for Outside {
    fn apply(&mut self, stages: &mut Stages, t: f64, dt: f64) -> Result<()> {
        let pieces = (self.light_speed * dt.abs() / (self.reach * self.space.x().width())).ceil().max(1.0);
        let dt = dt / pieces;
        for piece in 0..pieces as usize {
            let exchange = Some(self.exchange(t + piece as f64 * dt, dt)?);
            stages.run(Stage::Vacuum(Vacuum { dt, exchange }));
        }
        Ok(())
    }
}
