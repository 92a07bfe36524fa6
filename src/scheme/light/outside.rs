//! Light at open ends. Beyond them lies a [`Layer`], whose field relaxes toward the *ambient* field plus any incoming wave near the wall. The
//! ambient field is uniform at each end. It is `field.outside`, or else the field that the wall had at the start.

use super::incoming::{IncomingWave, POLARISATIONS, cells_from_the_wall, sign_of_b};
use super::layer::Layer;
use crate::config::Component;
use crate::grid::PhaseSpace;
use crate::scheme::{Background, Exchange, Model, Stage, Stages, Vacuum};
use crate::{Config, Result};

/// Rises from 0 to 1 as `x` does, with three continuous derivatives.
pub(super) fn smooth_step(x: f64) -> f64 {
    let x = x.clamp(0.0, 1.0);
    x.powi(4) * (35.0 + x * (-84.0 + x * (70.0 - 20.0 * x)))
}

/// One of the two ends along x of the layer that absorbs light outside the box.
#[derive(Clone, Copy)]
struct Face {
    /// The wall that this end of the absorbing layer touches: 0 for the left, 1 for the right.
    side: usize,
    /// Whether this end of the absorbing layer touches not the box but its mirror image, by which the FFT of light models a conducting wall.
    is_image: bool,
}

impl Face {
    fn sign(self, component: usize) -> f64 {
        if self.is_image { Component::ALL[component].mirror_sign() } else { 1.0 }
    }
}

/// The index of the absorbing layer's node that lies `rows` nodes along x from its lower (0) or upper (1) `end`, and is node `y` along y.
fn node_from(space: &PhaseSpace, end: usize, rows: usize, y: usize) -> usize {
    y + if end == 0 { rows * space.y_nodes() } else { space.nodes() - (rows + 1) * space.y_nodes() }
}

pub(crate) struct Outside {
    space: PhaseSpace,
    light_speed: f64,
    /// The absorbing layer's lower end along x, and its upper end, each with the wall of the box that it touches.
    faces: [Face; 2],
    layer: Layer,
    /// The static field toward which the absorbing layer relaxes: each component of E and B in turn, at each node of the layer.
    ambient: Vec<f64>,
    waves: Vec<IncomingWave>,
    /// The share of the field that each node of the absorbing layer loses in the latest stage. `gains` has what is then added to the field there.
    shares: Vec<f64>,
    gains: Vec<f64>,
}

impl Outside {
    /// The layer that absorbs light beyond the open ends of x, or `None` if the run has no open end.
    pub fn new(config: &Config, model: &Model, background: Background) -> Option<Self> {
        let Model { space, physics, light_speed, .. } = model;
        let is_open = physics.boundaries.open_ends().filter(|_| physics.boundaries.has_open_end())?;
        // The periodic FFT domain of light has the absorbing layer after the box, so the layer's lower end touches the right wall, if that is open.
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
        let layer = Layer::new(space, *light_speed, config.field.incoming.is_some());
        Some(Self {
            space: space.clone(),
            light_speed: *light_speed,
            faces,
            ambient: (0..physics.components().len()).flat_map(of_component).collect(),
            waves: IncomingWave::all(config, model, layer.fed_cells().min(x.cells)),
            layer,
            shares: Vec::new(),
            gains: Vec::new(),
        })
    }

    /// E and B in the absorbing layer at t = 0, component by component, when the box has these `fields`.
    pub fn initial(mut self, config: &Config, fields: &[Vec<f64>]) -> Result<Vec<f64>> {
        self.shares = vec![1.0; self.layer.rates.len()];
        self.gains = self.ambient.clone();
        for end in 0..2 {
            if config.field.outside(self.faces[end].side).is_some() {
                self.continue_light(end, fields);
            }
        }
        self.feed(0.0, 0.0).map(|()| self.gains)
    }

    /// Tapers the light in the absorbing layer to zero away from the walls, by [`Layer::window`]. `fields` has each component in turn at each node.
    pub fn put_under_the_window(&self, fields: &mut [f64]) {
        let rows = self.space.nodes() / self.space.y_nodes();
        for (at, (field, ambient)) in fields.iter_mut().zip(&self.ambient).enumerate() {
            let [row, _] = self.space.place_of(at % self.space.nodes());
            let cells = cells_from_the_wall(&self.space, row.min(rows - 1 - row));
            *field = ambient + self.layer.window(cells) * (*field - ambient);
        }
    }

    /// Smoothly continues the light that is leaving the box at t = 0 into one `end` of the absorbing layer. A jump there would shed short waves.
    fn continue_light(&mut self, end: usize, fields: &[Vec<f64>]) {
        let Self { space, light_speed, faces, ambient, gains, .. } = self;
        let face = faces[end];
        let nodes = space.nodes();
        let reach = (space.x().cells as f64 / 4.0).min(3.0);
        for [electric, magnetic] in POLARISATIONS.into_iter().filter(|[_, magnetic]| *magnetic < fields.len())
        {
            let b_per_e = -sign_of_b(face.side, electric) / *light_speed;
            let excess = |component: usize, row: usize, y: usize| {
                let beyond = face.sign(component) * ambient[component * nodes + node_from(space, end, 0, y)];
                fields[component][node_from(space, face.side, row, y)] - beyond
            };
            let leaving = |row, y| 0.5 * (excess(electric, row, y) + excess(magnetic, row, y) / b_per_e);
            for y in 0..space.y_nodes() {
                let at_wall: f64 = (0..space.basis.n)
                    .map(|row| space.basis.right[space.basis.n - 1 - row] * leaving(row, y))
                    .sum();
                for row in 0..reach.ceil() as usize * space.basis.n {
                    let field = (2.0 * at_wall - leaving(row, y))
                        * smooth_step(1.0 - cells_from_the_wall(space, row) / reach);
                    for (component, factor) in [(electric, 1.0), (magnetic, b_per_e)] {
                        gains[component * nodes + node_from(space, end, row, y)] +=
                            face.sign(component) * factor * field;
                    }
                }
            }
        }
    }

    /// What light the absorbing layer removes and injects over a stage of length `dt` from time `t`. Nothing is absorbed if `dt` is negative.
    fn exchange(&mut self, t: f64, dt: f64) -> Result<Exchange<'_>> {
        self.shares.clear();
        self.shares.extend(self.layer.rates.iter().map(|rate| -(-rate * dt.max(0.0)).exp_m1()));
        self.gains.clear();
        for (component, ambient) in Component::ALL.iter().zip(self.ambient.chunks(self.layer.rates.len())) {
            let relaxes = f64::from(component.axis != 0);
            self.gains.extend(ambient.iter().zip(&self.shares).map(|(field, share)| relaxes * share * field));
        }
        self.feed(t + dt, dt)?;
        let mut entering = [0.0; 2];
        for wave in &mut self.waves {
            entering[wave.side] += wave.energy(&self.space, t, dt)? / self.space.x().length();
        }
        Ok(Exchange { shares: &self.shares, gains: &self.gains, matched: &self.layer.matched, entering })
    }

    /// Adds the incoming light to `gains`, which the field in the absorbing layer receives after a stage of length `dt` that ends at `t`.
    fn feed(&mut self, t: f64, dt: f64) -> Result<()> {
        let Self { space, light_speed, faces, layer, waves, shares, gains, .. } = self;
        let slopes = layer.slopes(space, *light_speed * dt / space.x().width());
        for wave in waves {
            let fields = wave.outside(t)?;
            let factors = [1.0, sign_of_b(wave.side, wave.components[0]) / *light_speed];
            for (end, face) in faces.iter().enumerate().filter(|(_, face)| face.side == wave.side) {
                for at in 0..fields[0].len() {
                    let [row, y] = space.place_of(at);
                    let node = node_from(space, end, row, y);
                    let window = layer.window(cells_from_the_wall(space, row));
                    // Inject the incoming light where its taper beyond the wall slopes: there E gains a multiple of the incoming wave's B, and B a
                    // multiple of its E, as from a sheet of electric and magnetic currents.
                    for (own, &component) in wave.components.iter().enumerate() {
                        let gain = shares[node] * window * fields[own][at]
                            + (1.0 - shares[node]) * slopes[row] * fields[1 - own][at];
                        gains[component * shares.len() + node] += face.sign(component) * factors[own] * gain;
                    }
                }
            }
        }
        Ok(())
    }

    /// Advances Maxwell's equations in vacuum, in stages short enough for the layer beyond the open ends to absorb the light.
    pub fn advance(&mut self, stages: &mut Stages, t: f64, dt: f64) -> Result<()> {
        let pieces = (self.light_speed * dt.abs() / self.layer.longest).ceil().max(1.0);
        let dt = dt / pieces;
        for piece in 0..pieces as usize {
            let exchange = Some(self.exchange(t + piece as f64 * dt, dt)?);
            stages.run(Stage::Vacuum(Vacuum { dt, exchange }));
        }
        Ok(())
    }
}
