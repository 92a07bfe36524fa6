//! Reads a species' f as values at the Gauss points, whether the device stores nodal values or Legendre coefficients.

use pollster::FutureExt;

use super::StateArrays;
use crate::grid::{Axis, PhaseSpace, Sampler};
use crate::number::Numbers;
use crate::paper::StateArray;
use crate::scheme::{Device, Model};
use crate::{Precision, Result};

/// An array of f or of a field, with its axes: the values at the Gauss points of the grid.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct GridValues {
    /// The axes of the array of values, from the slowest-varying index to the fastest.
    pub axes: Vec<GridAxis>,
    /// The values of f or of a field in C order: the last axis is contiguous.
    pub values: Vec<f64>,
}

/// One axis of an array of f or of a field: its name, its Gauss points and their quadrature weights.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct GridAxis {
    /// The axis's name in the config, such as `x` or `v`.
    pub name: &'static str,
    /// The coordinates of the grid's nodes along this axis, in ascending order.
    pub points: Vec<f64>,
    /// The weight of each point in an integral along the axis.
    pub weights: Vec<f64>,
}

impl GridAxis {
    pub(crate) fn new(space: &PhaseSpace, axis: &Axis) -> Self {
        let points = space.points(axis);
        let weights = (0..points.len()).map(|node| space.weight(axis, node)).collect();
        Self { name: axis.name, points, weights }
    }
}

/// The weight of each Gauss point of a species' velocity grid in an integral over velocity.
pub(super) fn velocity_weights(space: &PhaseSpace, species: usize) -> Vec<f64> {
    space.species[species].axes.iter().fold(vec![1.0], |outer, axis| {
        let inner = GridAxis::new(space, axis).weights;
        outer.iter().flat_map(|outer| inner.iter().map(move |inner| outer * inner)).collect()
    })
}

/// ∫f dv at one node of space.
pub(super) fn density(weights: &[f64], f: &[f64]) -> f64 {
    weights.iter().zip(f).map(|(weight, f)| weight * f).sum()
}

/// Hands to `visit` a species' f over velocity, at each node of space in turn.
pub(crate) async fn visit_nodes(
    Model { space, method, .. }: &Model,
    f: &mut impl StateArrays,
    species: usize,
    mut visit: impl FnMut(&[f64]),
) -> Result<()> {
    if !method.scheme.is_split() {
        return visit_samples(space, f, species, &space.basis.rule.nodes, visit).await;
    }
    for cell_blocks in space.chunks() {
        let rows = f.read(StateArray::STATE, cell_blocks).await?.values();
        space.rows_of(&rows, &space.species[species]).for_each(&mut visit);
    }
    Ok(())
}

/// In 1D1V, hands to `visit` a species' f over velocity at each place in x. `xi` has the places to sample within each cell, from -1 to 1.
pub(super) async fn visit_samples(
    space: &PhaseSpace,
    f: &mut impl StateArrays,
    species: usize,
    xi: &[f64],
    mut visit: impl FnMut(&[f64]),
) -> Result<()> {
    let mut sampler = Sampler::new(space, species, &space.species[species].v().in_every_cell(xi));
    for cells in space.chunks() {
        for rows in f.read(StateArray::STATE, cells).await?.values().chunks(space.values_per_x_cell()) {
            xi.iter().for_each(|&xi| visit(&Vec::from_iter(sampler.at(rows, xi))));
        }
    }
    Ok(())
}

/// A species' f at all its nodes, in C order.
pub(super) async fn values_of(model: &Model, f: &mut impl StateArrays, species: usize) -> Result<Vec<f64>> {
    let mut values = Vec::new();
    visit_nodes(model, f, species, |at_node| values.extend(at_node)).await?;
    Ok(values)
}

/// Mirrors each species' f about the middle of its velocity grid, which reverses time.
pub(crate) fn reverse_velocities(space: &PhaseSpace, device: &mut dyn Device) -> Result<()> {
    let signs = space.form.mirror_signs(space.basis.n);
    for cells in space.chunks() {
        let mut values = device.read(StateArray::STATE, cells.clone()).block_on()?.values();
        for (row, sign) in values.chunks_mut(space.columns()).zip(signs.iter().cycle()) {
            space.species.iter().for_each(|species| row[space.columns_of(species)].reverse());
            row.iter_mut().for_each(|f| *f *= sign);
        }
        device.write(StateArray::STATE, cells, Numbers::new(Precision::F64, &values))?;
    }
    Ok(())
}
