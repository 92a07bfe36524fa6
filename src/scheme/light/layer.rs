//! The layer that absorbs light beyond an open end of x. It is as long as the box, and is part of the periodic [`crate::field::FourierDomain`].
//!
//! After each stage in vacuum, the components of E and B along the wall relax in the layer at the same rate. Light that comes head-on meets
//! no change of impedance, so none returns, which is enough for one axis of space. In a plane the layer is *perfectly matched*: the
//! components across the wall are stretched as [`crate::scheme::Exchange`] says, so that oblique light does not return either.

use std::f64::consts::PI;

use super::incoming::cells_from_the_wall;
use super::oblique::highest_oblique;
use super::outside::smooth_step;
use crate::field::{Complex, FourierDomain, Spectrum};
use crate::grid::PhaseSpace;

/// The e-folds of amplitude that light at normal incidence loses up to the middle of the absorbing layer: with one axis of space, and with two. Light
/// at an angle θ loses cos θ times as many.
const E_FOLDS: [f64; 2] = [8.0, 60.0];
/// The nodes along x that the light-absorbing layer needs to be a perfectly matched layer (PML), and those that it needs to reach its full damping,
/// [`E_FOLDS`]. On too few nodes a PML would amplify waves, so the layer then only damps the field.
const NODES_TO_MATCH: [f64; 2] = [24.0, 32.0];
/// In 2D, the most e-folds by which the perfectly matched layer damps light in one stage. The matching's error goes as the square of this number.
const MOST_E_FOLDS_AT_ONCE: f64 = 0.6;

pub(super) struct Layer {
    /// The rate at which E and B are damped, at each node of the absorbing layer.
    pub rates: Vec<f64>,
    /// The farthest that light may travel in one stage of Maxwell's equations in vacuum, if the absorbing layer is to work.
    pub longest: f64,
    /// The matrix that projects Ex or Bx onto the Fourier modes along y for which the absorbing layer is perfectly matched. Empty if there are none.
    pub matched: Vec<f64>,
    /// The absorbing layer holds incoming light times a smooth *window*, and the light is injected where the window slopes. The window is 1 up to the
    /// first of these distances from the wall, in cells, and 0 from the second on.
    window: [f64; 2],
}

/// The fewest cells along x with which the layer beyond an open end absorbs light well, if each cell has this many `nodes`.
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
            };
        }
        // A perfectly matched layer would distort oblique incoming light, so that light is injected in a few cells near the wall that do not absorb.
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
            // A light wave whose phase advanced by much more than a radian in one stage would resonate with the perfectly matched layer.
            longest: (MOST_E_FOLDS_AT_ONCE * light_speed / peak_rate).min(0.6 / highest_oblique(space)),
            matched: if is_matched { matched_modes(space) } else { Vec::new() },
            window: [0.0, clear],
        }
    }

    /// The number of cells beyond the wall within which incoming light is injected, with room for stages that run backward in time.
    pub fn fed_cells(&self) -> usize {
        (self.window[0] + self.window[1]).ceil() as usize
    }

    pub fn window(&self, cells: f64) -> f64 {
        smooth_step((self.window[1] - cells) / (self.window[1] - self.window[0]))
    }

    /// For each node along x beyond the wall, the share of the incoming wave that is injected there while light has `moved` this many cells.
    pub fn slopes(&self, space: &PhaseSpace, moved: f64) -> Vec<f64> {
        let distances = (0..self.fed_cells() * space.basis.n).map(|row| cells_from_the_wall(space, row));
        if space.axes.len() == 1 {
            return distances.map(|cells| self.window(cells) - self.window(cells + moved)).collect();
        }
        // Oblique light does not move rigidly along x, so it is injected by a bump of current beyond the wall, after each stage in vacuum. The wave
        // has the right amplitude if the bump's integral along x is the number of cells that light has `moved` in the stage.
        let shape: Vec<f64> = distances.map(|cells| (cells * (self.window[1] - cells)).powi(3)).collect();
        let weights = space.basis.rule.weights.iter().cycle();
        let integral: f64 = shape.iter().zip(weights).map(|(value, weight)| 0.5 * weight * value).sum();
        shape.into_iter().map(|value| value * moved / integral).collect()
    }
}

/// The matrix that projects a field along y onto its Fourier modes with 0 < k ≤ [`highest_oblique`]. Only the first y cell's rows are returned.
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
        // Build the matrix that projects a field along y onto the Fourier modes that the perfectly matched layer treats. Dropping all other modes
        // from a unit vector gives one column. The matrix is symmetric but for the Gauss weights, which turn that column into a row.
        let column = spectrum.values_of(modes.into_iter());
        column.into_iter().enumerate().map(move |(other, value)| value * weight(other) / weight(node))
    };
    (0..space.basis.n).flat_map(row).collect()
}
