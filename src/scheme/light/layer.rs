//! The layer in which light is absorbed beyond an open end. It is the outside of the [`crate::field::FourierDomain`], as long as the box.
//!
//! After each stage in vacuum, the components of E and B along the wall relax there at one rate. Light that comes head-on meets no change
//! of impedance, so none of it returns. That is all that one axis of space needs. In a plane the layer is *perfectly matched*: the
//! components across the wall are stretched as [`crate::scheme::Exchange`] says, and light returns at no angle.

use std::f64::consts::PI;

use super::incoming::cells_from_the_wall;
use super::oblique::highest_oblique;
use super::outside::smooth_step;
use crate::field::{Complex, FourierDomain, Spectrum};
use crate::grid::PhaseSpace;

/// Light that comes head-on loses so many e-folds of its amplitude on the way to the middle of the layer: along one axis, and in a
/// plane. At an angle it loses the cosine times as many.
const E_FOLDS: [f64; 2] = [8.0, 60.0];
/// The nodes across the absorbing part that the matching needs, and those that so steep a fall needs. On fewer than the first it would feed
/// waves, so such a layer only relaxes.
const NODES_TO_MATCH: [f64; 2] = [24.0, 32.0];
/// In a plane, the most e-folds of one relaxation. The matching errs as the square of this.
const MOST_E_FOLDS_AT_ONCE: f64 = 0.6;

pub(super) struct Layer {
    /// The rate of relaxation at each node.
    pub rates: Vec<f64>,
    /// The farthest that light may go in one stage.
    pub longest: f64,
    /// See [`crate::scheme::Exchange::matched`].
    pub matched: Vec<f64>,
    /// The *window* is 1 up to the first of these distances from the wall, in cells, and 0 from the second on. The layer holds an incoming
    /// wave times the window, and the wave is fed in on its slope.
    window: [f64; 2],
    is_in_a_plane: bool,
}

/// The cells along x that an open end needs, with so many `nodes` to each.
pub(crate) fn cells_to_absorb(nodes: usize) -> usize {
    (NODES_TO_MATCH[0] as usize).div_ceil(nodes).max(8) + 4
}

impl Layer {
    pub fn new(space: &PhaseSpace, light_speed: f64, has_waves: bool) -> Self {
        let x = space.x();
        let places = space.positions().swap_remove(0).into_iter().map(|at| (at - x.min) / x.length());
        if space.axes.len() == 1 {
            let peak_rate = 4.0 * E_FOLDS[0] * light_speed / x.length();
            let reach = (x.cells as f64 / 8.0).min(if has_waves { 2.0 } else { f64::INFINITY });
            return Self {
                rates: places.map(|place| peak_rate * (PI * place).sin().powi(2)).collect(),
                longest: reach * x.width(),
                matched: Vec::new(),
                window: [reach, 3.0 * reach],
                is_in_a_plane: false,
            };
        }
        // An oblique wave would be stretched with the layer, so it is fed in before that begins.
        let clear = (x.cells / 6).clamp(1, 2) as f64;
        let margin = (clear / x.cells as f64).min(0.25);
        let nodes = (x.cells * space.basis.n) as f64 - 2.0 * clear * space.basis.n as f64;
        let is_matched = nodes >= NODES_TO_MATCH[0];
        let e_folds =
            if is_matched { E_FOLDS[1] * (nodes / NODES_TO_MATCH[1]).powi(2).min(1.0) } else { E_FOLDS[0] };
        let peak_rate = 16.0 / 3.0 * e_folds * light_speed / ((1.0 - 2.0 * margin) * x.length());
        let rate = |place: f64| {
            peak_rate * (PI * ((place - margin) / (1.0 - 2.0 * margin)).clamp(0.0, 1.0)).sin().powi(4)
        };
        Self {
            rates: places.map(rate).collect(),
            // A mode that turned by much more than a radian in a stage would resonate with the stretching.
            longest: (MOST_E_FOLDS_AT_ONCE * light_speed / peak_rate).min(0.6 / highest_oblique(space)),
            matched: if is_matched { matched_modes(space) } else { Vec::new() },
            window: [0.0, clear],
            is_in_a_plane: true,
        }
    }

    /// The cells from the wall within which a wave is fed in, by stages that may run backward.
    pub fn fed_cells(&self) -> usize {
        (self.window[0] + self.window[1]).ceil() as usize
    }

    pub fn window(&self, cells: f64) -> f64 {
        smooth_step((self.window[1] - cells) / (self.window[1] - self.window[0]))
    }

    /// For each row of nodes from the wall on, the share of a wave that comes under the window while light has `moved` so many cells.
    pub fn slopes(&self, space: &PhaseSpace, moved: f64) -> Vec<f64> {
        let distances = (0..self.fed_cells() * space.basis.n).map(|row| cells_from_the_wall(space, row));
        if !self.is_in_a_plane {
            return distances.map(|cells| self.window(cells) - self.window(cells + moved)).collect();
        }
        // Oblique light does not move rigidly along x, so the feed is a current that acts at the end of each short stage. The wave has the
        // right amplitude if that current has the right integral over the nodes.
        let shape: Vec<f64> = distances.map(|cells| (cells * (self.window[1] - cells)).powi(3)).collect();
        let weights = space.basis.rule.weights.iter().cycle();
        let integral: f64 = shape.iter().zip(weights).map(|(value, weight)| 0.5 * weight * value).sum();
        shape.into_iter().map(|value| value * moved / integral).collect()
    }
}

/// The projection on the modes along y that vary, up to the [`highest_oblique`]: a row for each node of the first cell.
fn matched_modes(space: &PhaseSpace) -> Vec<f64> {
    let mut spectrum = Spectrum::on(FourierDomain::default(), &space.axes[1..], &space.basis, 1);
    let is_matched: Vec<bool> =
        spectrum.wavenumbers().map(|own| 0.0 < own && own <= highest_oblique(space)).collect();
    let count = space.y_nodes();
    let weight = |node: usize| space.basis.rule.weights[node % space.basis.n];
    let row = |node: usize| {
        let unit: Vec<f64> = (0..count).map(|other| f64::from(other == node)).collect();
        let modes = spectrum.modes_of(&unit).iter().zip(&is_matched);
        let modes: Vec<Complex> = modes.map(|(mode, &is_matched)| mode * f64::from(is_matched)).collect();
        // This is a column, and the projection is symmetric but for the weights.
        let column = spectrum.values_of(modes.into_iter());
        column.into_iter().enumerate().map(move |(other, value)| value * weight(other) / weight(node))
    };
    (0..space.basis.n).flat_map(row).collect()
}
