//! One polarisation of the light that enters through one open end.
//!
//! The config gives the light's E at the wall. Along one axis of space, the field at a distance s outside is the field that the wall will see
//! a time s/c later. In a plane, [`Oblique`] finds the field outside.

use super::oblique::Oblique;
use crate::config::Component;
use crate::grid::PhaseSpace;
use crate::scheme::{Model, Sampled};
use crate::{Config, Result};

/// The components of E and of B along the wall for the two polarisations: with E in the x-y plane, and with E along z.
pub(super) const POLARISATIONS: [[usize; 2]; 2] =
    [[Component::E[1], Component::B[2]], [Component::E[2], Component::B[1]]];

/// The values of E or B of incoming light at several distances from the wall: all nodes of y at the first distance, then all at the next.
type Rows = Vec<f64>;

pub(super) struct IncomingWave {
    /// The end through which the wave enters: 0 for the left, 1 for the right.
    pub side: usize,
    /// The indices of the wave's components of E and of B along the wall.
    pub components: [usize; 2],
    at_wall: Sampled,
    light_speed: f64,
    /// Distances from the wall: zero, and then that of each node of the absorbing layer at which the incoming wave is added to the field.
    distances: Vec<f64>,
    oblique: Option<Oblique>,
}

impl IncomingWave {
    /// The light waves of `field.incoming`, one for each end and polarisation. Each is injected within this many `cells` beyond its wall.
    pub fn all(config: &Config, Model { space, light_speed, .. }: &Model, cells: usize) -> Vec<Self> {
        let of_nodes =
            (0..cells * space.basis.n).map(|node| cells_from_the_wall(space, node) * space.x().width());
        let distances: Vec<f64> = [0.0].into_iter().chain(of_nodes).collect();
        let wave = |side: usize, components: [usize; 2]| {
            let oblique = || Oblique::new(space, *light_speed, components == POLARISATIONS[0], &distances);
            Some(Self {
                side,
                components,
                at_wall: Sampled::incoming(config, space, side, components[0])?,
                light_speed: *light_speed,
                distances: distances.clone(),
                oblique: config.y.is_some().then(oblique),
            })
        };
        (0..2).flat_map(|side| POLARISATIONS.map(|components| wave(side, components))).flatten().collect()
    }

    /// The incoming wave's E and c |B| at time `t`, at the entries of `distances` with these `indices`. No light reaches the wall before t = 0.
    fn fields(&mut self, t: f64, indices: std::ops::Range<usize>) -> Result<[Rows; 2]> {
        if let Some(oblique) = &mut self.oblique {
            return Ok(oblique.fields(&self.at_wall, t, indices));
        }
        let mut rows = Vec::new();
        for t in self.distances[indices].iter().map(|distance| t + distance / self.light_speed) {
            rows.push(f64::from(t >= 0.0) * self.at_wall.at(t.max(0.0))?[0]);
        }
        Ok([rows.clone(), rows])
    }

    /// The incoming wave's E and c |B| at time `t`, at the nodes beyond the wall where it is injected, the nearest to the wall first.
    pub fn outside(&mut self, t: f64) -> Result<[Rows; 2]> {
        self.fields(t, 1..self.distances.len())
    }

    /// The energy that this light wave brings in through a unit of the wall's area, between `t` and `t + dt`.
    pub fn energy(&mut self, space: &PhaseSpace, t: f64, dt: f64) -> Result<f64> {
        let shares = space.y_shares();
        let mut flux = 0.0;
        for (xi, weight) in space.basis.rule.pairs() {
            let [electric, magnetic] = self.fields(t + 0.5 * dt * (1.0 + xi), 0..1)?;
            flux += (0..shares.len())
                .map(|node| 0.5 * weight * shares[node] * electric[node] * magnetic[node])
                .sum::<f64>();
        }
        Ok(self.light_speed * dt * flux)
    }
}

/// The sign of B over E in a wave that enters through the left end or the right, and whose E along the wall has this `component`.
pub(super) fn sign_of_b(side: usize, component: usize) -> f64 {
    if (side == 0) == (component == Component::E[1]) { 1.0 } else { -1.0 }
}

/// The distance from a wall, in cells, of the node along x with this index, where index 0 is the node nearest to that wall.
pub(super) fn cells_from_the_wall(space: &PhaseSpace, node: usize) -> f64 {
    let basis = &space.basis;
    (node / basis.n) as f64 + 0.5 * (1.0 + basis.rule.nodes[node % basis.n])
}
