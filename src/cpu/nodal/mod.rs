//! Operations on a nodal state, which is stored strip by strip.

mod advect;
mod bundles;
mod charge;
mod collide;
mod halo;
mod kick;
mod plane;
mod shear;
mod sources;
mod stream;
mod terms;
mod walls;

pub(super) use advect::Advector;
pub(super) use charge::Charges;
pub(super) use collide::Collider;
pub(super) use halo::{read_band, reserve_rings};

pub(super) use shear::kick_in_plane;
pub(super) use sources::Target;
pub(super) use walls::Walls;

use super::block::{Block, Lanes, MAX_LANES};
use super::context::Context;
use super::form::Form;
use super::kernels::Sums;
use super::nodes::Nodes;
use crate::dg::{Axis, PhaseSpace};
use crate::scheme::{FluidMoments, Lines, SpeciesTotal, Transport};

pub(super) struct Nodal;

impl Nodal {
    /// All the rows, in whole tiles. An odd number of tiles keeps a column of them from falling
    /// into a few cache sets.
    pub fn strip_step(space: &PhaseSpace, lanes: usize) -> usize {
        (space.nodes().div_ceil(lanes) | usize::from(space.nodes() > 4 * lanes)) * lanes
    }
}

impl Form for Nodal {
    fn integrate(&self, context: &Context, f: &mut [Block], all: bool, integrals: &mut [f64]) {
        let layout = &context.layout;
        let stride = context.space.species.len() * SpeciesTotal::COUNT;
        context.workers.columns(
            [f],
            context.tiling(),
            integrals,
            layout.lanes * stride,
            &|_, [mut column], integrals, _| {
                for (species, strips) in layout.species.iter().enumerate() {
                    let mut rows = [Sums::default(); MAX_LANES];
                    if all {
                        context.kernels.blocks.integrals(
                            &mut column,
                            strips.clone(),
                            &context.weights,
                            &mut rows[..integrals.len() / stride],
                        );
                    } else {
                        let moments =
                            context.kernels.blocks.moments(&mut column, strips.clone(), &context.weights);
                        rows.iter_mut().enumerate().for_each(|(row, sums)| {
                            sums[..2].copy_from_slice(&moments.map(|moment| moment[row]))
                        });
                    }
                    for (at_node, sums) in integrals.chunks_mut(stride).zip(&rows) {
                        at_node[species * SpeciesTotal::COUNT..][..sums.len()].copy_from_slice(sums);
                    }
                    if all && !context.physics.dimensions.is_1d1v() {
                        let [second, flux] =
                            context.kernels.blocks.moments(&mut column, strips.clone(), &context.weights_y);
                        for (row, at_node) in integrals.chunks_mut(stride).enumerate() {
                            at_node[species * SpeciesTotal::COUNT + SpeciesTotal::Second as usize] +=
                                second[row];
                            at_node[species * SpeciesTotal::COUNT + SpeciesTotal::FluxY as usize] = flux[row];
                            at_node[species * SpeciesTotal::COUNT + SpeciesTotal::SecondY as usize] =
                                second[row];
                        }
                    }
                }
            },
        );
    }

    fn ripples(&self, context: &Context, f: &mut [Block], integrals: &mut [f64]) {
        let layout = &context.layout;
        let stride = context.space.species.len() * SpeciesTotal::COUNT;
        context.workers.columns(
            [f],
            context.tiling(),
            integrals,
            layout.lanes * stride,
            &|_, [mut column], integrals, _| {
                for (species, strips) in layout.species.iter().enumerate() {
                    let [ripples, _] = context.kernels.blocks.moments(
                        &mut column,
                        strips.clone(),
                        &context.weights_of_ripples,
                    );
                    for (at_node, ripple) in integrals.chunks_mut(stride).zip(ripples) {
                        at_node[species * SpeciesTotal::COUNT + SpeciesTotal::Ripple as usize] = ripple;
                    }
                }
            },
        );
    }

    fn fluid_moments(&self, context: &Context, f: &mut [Block], moments: &mut [FluidMoments]) {
        let Context { layout, kernels, .. } = context;
        let kinds = context.space.species.len();
        let third = layout.strip_weights(|vx, vy| [vx * vx, vx * (vx * vx + vy * vy)]);
        let mixed = layout.strip_weights(|vx, vy| [vx * vy, vy * (vx * vx + vy * vy)]);
        let pairs =
            [([0, 1], &context.weights), ([3, 6], &third), ([5, 2], &context.weights_y), ([4, 7], &mixed)];
        context.workers.columns(
            [f],
            context.tiling(),
            moments,
            layout.lanes * kinds,
            &|_, [mut column], moments, _| {
                for (species, strips) in layout.species.iter().enumerate() {
                    for (places, weights) in &pairs[..2 * context.physics.dimensions.velocity] {
                        for (place, sums) in
                            places.iter().zip(kernels.blocks.moments(&mut column, strips.clone(), weights))
                        {
                            moments[species..]
                                .iter_mut()
                                .step_by(kinds)
                                .zip(sums)
                                .for_each(|(own, sum)| own[*place] = sum);
                        }
                    }
                }
            },
        );
    }

    fn highest_modes(&self, context: &Context, f: &mut [Block], species: usize) -> Vec<f64> {
        let Context { space, layout, .. } = context;
        let axes = &context.space.species[species].axes;
        let mut of_columns = vec![[0.0; 2]; layout.padded(species).len()];
        let mut of_nodes = vec![[0.0; 2]; space.nodes()];
        context.workers.chunks(&mut of_columns, layout.lanes, &|strip, squares, _| {
            let strip = &f[(layout.species[species].start + strip) * layout.strip_step..];
            highest_squares(context, &strip[..space.nodes()], &space.axes, squares)
        });
        context.workers.columns(
            [f],
            context.tiling(),
            &mut of_nodes,
            layout.lanes,
            &|_, [mut column], squares, scratch| {
                highest_squares(
                    context,
                    context.gather(&mut column, species, &mut scratch.line),
                    axes,
                    squares,
                )
            },
        );
        let weights = &layout.weights[layout.padded(species)];
        let along_space = |axis: usize| {
            of_columns.iter().zip(weights).map(|(squares, weight)| weight * squares[axis]).sum()
        };
        let along_velocity = |axis: usize| {
            of_nodes.iter().enumerate().map(|(node, squares)| space.node_weight(node) * squares[axis]).sum()
        };
        (0..space.axes.len()).map(along_space).chain((0..axes.len()).map(along_velocity)).collect()
    }

    fn edge_value(&self, context: &Context, f: &[Block], node: usize, species: usize, top: bool) -> f64 {
        let basis = &context.space.basis;
        let n = context.space.basis.n;
        let cell = if top { context.space.species[species].v().cells - 1 } else { 0 };
        let value = |m: usize| context.layout.value(f, node, species, cell * n + m);
        (0..n).map(|m| value(m) * basis.right[if top { m } else { n - 1 - m }]).sum()
    }

    fn transport(
        &self,
        context: &Context,
        out: &mut [Block],
        f: &mut [Block],
        nodes: &Nodes,
        term: Transport,
    ) {
        match term.lines {
            Lines::AlongX => terms::transport_along_x(context, out, f, term),
            _ => terms::transport_along_v(context, out, f, nodes, term),
        }
    }

    fn precondition(&self, context: &Context, f: &mut [Block], nodes: &Nodes, lines: Lines, dt: f64) {
        match lines {
            Lines::AlongX => terms::precondition_along_x(context, f, dt),
            _ => terms::precondition_along_v(context, f, nodes, dt),
        }
    }
}

/// For each lane, the integral over a line or a plane of the square of its highest mode along each axis.
fn highest_squares(context: &Context, plane: &[Block], axes: &[Axis], squares: &mut [[f64; 2]]) {
    let space = &context.space;
    let last = axes[axes.len() - 1].cells * context.space.basis.n;
    for (index, axis) in axes.iter().enumerate() {
        let across = axes.get(1 - index);
        for place in 0..across.map_or(1, |across| across.cells * space.basis.n) {
            let (line, step) = if index + 1 == axes.len() {
                (&plane[place * last..][..last], 1)
            } else {
                (&plane[place..], last)
            };
            let sums: Lanes =
                context.kernels.blocks.highest_mode(line, step).unpack(context.layout.precision);
            let weight = across.map_or(1.0, |across| space.weight(across, place)) * axis.width()
                / (2 * space.basis.n - 1) as f64;
            squares.iter_mut().zip(sums).for_each(|(squares, sum)| squares[index] += weight * sum);
        }
    }
}
