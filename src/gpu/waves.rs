//! The tables with which the GPU takes the fields to their Fourier modes and back.

use std::f64::consts::TAU;

use crate::dg::{Axis, Complex, Waves};
use crate::scheme::Model;

/// Light needs the transform, and so does Poisson's equation in a box with two axes or on points.
fn transformed_axes(Model { space, light_speed, physics, .. }: &Model) -> &[Axis] {
    if *light_speed > 0.0 || physics.poisson && space.solves_for_potential() { &space.axes } else { &[] }
}

/// What the `spectrum` kernel needs of each axis.
pub(super) fn wave_tables(model: &Model) -> impl Iterator<Item = f64> {
    let space = &model.space;
    let of_axis = |axis: &Axis| {
        let Waves { shapes, slopes } = Waves::new(axis, &space.basis);
        let cells = axis.cells;
        let roots = (0..cells).map(move |index| Complex::cis(TAU * index as f64 / cells as f64));
        slopes
            .into_iter()
            .chain(shapes.into_iter().flat_map(|shape| shape.into_iter().take(space.basis.n)))
            .chain(roots)
    };
    transformed_axes(model).iter().flat_map(of_axis).flat_map(|value| [value.re, value.im])
}

/// The length of those tables.
pub(super) fn wave_numbers(model: &Model) -> usize {
    let n = model.space.basis.n;
    transformed_axes(model).iter().map(|axis| 2 * axis.cells * (n + n * n + 1)).sum()
}
