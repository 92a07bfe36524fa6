//! Operations on a nodal state, which is stored strip by strip.

mod bulks;
mod bundles;
mod charge;
mod collide;
mod edge_search;
mod halo;
mod kick;
mod limit;
mod shear;
mod sources;
mod stream;
mod terms;
mod walls;

pub(super) use bulks::with_bulks;
pub(super) use charge::Charges;
pub(super) use collide::Collider;
pub(super) use halo::{read_band, reserve_rings, stream_with_halo};

pub(super) use kick::kick;
pub(super) use limit::Limiter;
pub(super) use sources::Target;
pub(super) use stream::Streams;
pub(super) use walls::stream_between_walls;

use super::block::{Block, Lanes, MAX_LANES};
use super::context::Context;
use super::form::Form;
use super::kernels::Sums;
use super::nodes::Nodes;
use crate::config::MAX_VELOCITIES;
use crate::grid::{Axis, PhaseSpace};
use crate::paper::{Lines, Transport};
use crate::scheme::{FluidMoment, SpeciesTotal};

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
        let stride = context.space.species.len() * context.totals_per_species();
        context.for_each_bundle([f], integrals, stride, &|_, [mut column], integrals, _| {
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
                    at_node[species * context.totals_per_species()..][..sums.len()].copy_from_slice(sums);
                }
                for (axis, weights) in (1..).zip(&context.further_weights).filter(|_| all) {
                    let [second, flux] = context.kernels.blocks.moments(&mut column, strips.clone(), weights);
                    for (row, at_node) in integrals.chunks_mut(stride).enumerate() {
                        let own = &mut at_node[species * context.totals_per_species()..];
                        own[SpeciesTotal::Flux(axis).place()] = flux[row];
                        own[SpeciesTotal::Second(axis).place()] = second[row];
                    }
                }
            }
        });
    }

    fn ripples(&self, context: &Context, f: &mut [Block], integrals: &mut [f64]) {
        let layout = &context.layout;
        let stride = context.space.species.len() * context.totals_per_species();
        context.for_each_bundle([f], integrals, stride, &|_, [mut column], integrals, _| {
            for (species, strips) in layout.species.iter().enumerate() {
                let [ripples, _] =
                    context.kernels.blocks.moments(&mut column, strips.clone(), &context.weights_of_ripples);
                for (at_node, ripple) in integrals.chunks_mut(stride).zip(ripples) {
                    at_node[species * context.totals_per_species() + SpeciesTotal::Ripple.place()] = ripple;
                }
            }
        });
    }

    fn fluid_moments(&self, context: &Context, f: &mut [Block], moments: &mut [f64]) {
        let Context { layout, kernels, .. } = context;
        let all = FluidMoment::all(context.physics.dimensions);
        let stride = layout.species.len() * all.len();
        // The kernel takes two at a time.
        let of_pair = |pair: &[FluidMoment]| {
            layout.strip_weights(|v| [pair[0], pair[pair.len() - 1]].map(|moment| moment.factor(v)))
        };
        let weights = context.weights_of_fluid.get_or_init(|| all.chunks(2).map(of_pair).collect());
        context.for_each_bundle([f], moments, stride, &|_, [mut column], moments, _| {
            for (species, strips) in layout.species.iter().enumerate() {
                let found = weights
                    .iter()
                    .flat_map(|weights| kernels.blocks.moments(&mut column, strips.clone(), weights));
                for (place, sums) in (species * all.len()..).zip(found).take(all.len()) {
                    moments[place..]
                        .iter_mut()
                        .step_by(stride)
                        .zip(sums)
                        .for_each(|(moment, sum)| *moment = sum);
                }
            }
        });
    }

    fn highest_modes(&self, context: &Context, f: &mut [Block], species: usize) -> Vec<f64> {
        let Context { space, layout, .. } = context;
        let axes = &context.space.species[species].axes;
        let mut of_columns = vec![[0.0; MAX_VELOCITIES]; layout.padded(species).len()];
        let mut of_nodes = vec![[0.0; MAX_VELOCITIES]; space.nodes()];
        context.workers.chunks(&mut of_columns, layout.lanes, &|strip, squares, _| {
            let strip = &f[(layout.species[species].start + strip) * layout.strip_step..];
            highest_squares(context, &strip[..space.nodes()], &space.axes, squares)
        });
        context.for_each_bundle([f], &mut of_nodes, 1, &|_, [mut column], squares, scratch| {
            highest_squares(context, context.gather(&mut column, species, &mut scratch.line), axes, squares)
        });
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

/// For each lane, the integral over some axes of the square of the highest mode along each of them.
fn highest_squares(
    context: &Context,
    blocks: &[Block],
    axes: &[Axis],
    squares: &mut [[f64; MAX_VELOCITIES]],
) {
    let space = &context.space;
    let counts = space.counts(axes);
    let strides: Vec<usize> = (1..=axes.len()).map(|later| counts[later..].iter().product()).collect();
    for (index, (axis, &stride)) in axes.iter().zip(&strides).enumerate() {
        let length = counts[index] * stride;
        for start in (0..blocks.len() / counts[index]).map(|line| line / stride * length + line % stride) {
            let line = &blocks[start..][..length - stride + 1];
            let sums: Lanes = context
                .kernels
                .blocks
                .highest_mode(line, stride, space.cells_with_highest_mode(axis))
                .unpack(context.layout.precision);
            let across = (0..axes.len())
                .filter(|&other| other != index)
                .map(|other| space.weight(&axes[other], start / strides[other]));
            let weight = across.product::<f64>() * axis.width() / (2 * space.basis.n - 1) as f64;
            squares.iter_mut().zip(sums).for_each(|(squares, sum)| squares[index] += weight * sum);
        }
    }
}
