//! The tables with which the GPU takes the fields to their Fourier modes and back.

use std::f64::consts::TAU;

use crate::dg::{Axis, Complex, PhaseSpace, Waves};

fn transformed_axes(space: &PhaseSpace) -> impl Iterator<Item = &Axis> {
    space.axes.iter().filter(|_| !space.dimensions().is_1d1v())
}

/// What the `spectrum` kernel needs of each axis.
pub(super) fn wave_tables(space: &PhaseSpace) -> impl Iterator<Item = f64> {
    let of_axis = |axis: &Axis| {
        let Waves { shapes, slopes } = Waves::new(axis, &space.basis);
        let cells = axis.cells;
        let roots = (0..cells).map(move |index| Complex::cis(TAU * index as f64 / cells as f64));
        slopes
            .into_iter()
            .chain(shapes.into_iter().flat_map(|shape| shape.into_iter().take(space.basis.n)))
            .chain(roots)
    };
    transformed_axes(space).flat_map(of_axis).flat_map(|value| [value.re, value.im])
}

/// The length of those tables.
pub(super) fn wave_numbers(space: &PhaseSpace) -> usize {
    let n = space.basis.n;
    transformed_axes(space).map(|axis| 2 * axis.cells * (n + n * n + 1)).sum()
}
