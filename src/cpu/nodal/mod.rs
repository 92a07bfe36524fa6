//! Operations on an f that is stored as values at nodes, strip by strip, rather than as Legendre coefficients.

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
mod walls;

pub(super) use bulks::with_bulks;
pub(super) use charge::Charges;
pub(super) use collide::{clip, collide, points};
pub(super) use halo::{read_band, reserve_for_halo, stream_with_halo};
pub(super) use kick::kick;
pub(super) use limit::Limiter;
pub(super) use sources::add_term;
pub(super) use stream::Streams;
pub(super) use walls::stream_between_walls;

use super::kernels::{Sums, Weights};
use super::{Block, Context, Form, MAX_LANES, Nodes};
use crate::config::MAX_VELOCITIES;
use crate::grid::{Axis, PhaseSpace, line_starts};
use crate::paper::cpu::nodal_terms;
use crate::paper::{Lines, Transport};
use crate::scheme::{FluidMoment, SpeciesTotal};

pub(super) struct Nodal;

impl Nodal {
    /// The rows of the state, rounded up to whole tiles. An odd number of tiles to a strip keeps a bundle's tiles from falling into a few cache sets.
    pub fn strip_step(space: &PhaseSpace, lanes: usize) -> usize {
        (space.nodes().div_ceil(lanes) | usize::from(space.nodes() > 4 * lanes)) * lanes
    }
}

/// Each strip's weights for two integrals of f over velocity, and the indices of the two results among a species' outputs at a node.
type TwoIntegrals<'a> = (&'a [Weights], [usize; 2]);

/// Writes the `wanted` integrals of each species over velocity at each node. With `pointwise`, the diagnostics (∫f, ∫f², entropy, ...) come first.
fn integrate(context: &Context, f: &mut [Block], pointwise: bool, wanted: &[TwoIntegrals], out: &mut [f64]) {
    let Context { space, layout, kernels, weights, .. } = context;
    let stride = out.len() / space.nodes();
    context.for_each_bundle([f], out, &|_, [mut column], out, _| {
        for (first, strips) in (0..).step_by(stride / layout.species.len()).zip(&layout.species) {
            if pointwise {
                let rows = &mut [Sums::default(); MAX_LANES][..out.len() / stride];
                kernels.blocks.integrals(&mut column, strips.clone(), weights, rows);
                for (at_node, sums) in out.chunks_mut(stride).zip(rows) {
                    at_node[first..][..sums.len()].copy_from_slice(sums);
                }
            }
            for (weights, places) in wanted {
                for (place, sums) in
                    places.iter().zip(kernels.blocks.moments(&mut column, strips.clone(), weights))
                {
                    out.chunks_mut(stride).zip(sums).for_each(|(at_node, sum)| at_node[first + place] = sum);
                }
            }
        }
    });
}

impl Form for Nodal {
    fn integrate(&self, context: &Context, f: &mut [Block], all: bool, integrals: &mut [f64]) {
        if !all {
            let places = [SpeciesTotal::Number.place(), SpeciesTotal::Flux(0).place()];
            return integrate(context, f, false, &[(&context.weights, places)], integrals);
        }
        let places = (1..).map(|axis| [SpeciesTotal::Second(axis).place(), SpeciesTotal::Flux(axis).place()]);
        let further: Vec<_> = context.further_weights.iter().map(Vec::as_slice).zip(places).collect();
        integrate(context, f, true, &further, integrals);
    }

    fn ripples(&self, context: &Context, f: &mut [Block], integrals: &mut [f64]) {
        let wanted = (&context.weights_of_ripples[..], [SpeciesTotal::Ripple.place(); 2]);
        integrate(context, f, false, &[wanted], integrals);
    }

    fn fluid_moments(&self, context: &Context, f: &mut [Block], moments: &mut [f64]) {
        let all = FluidMoment::all(context.physics.dimensions);
        // The integration kernel takes f's velocity moments in pairs, so with an odd number of moments the last is paired with itself.
        let places = (0..all.len()).step_by(2).map(|place| [place, (place + 1).min(all.len() - 1)]);
        let of_two =
            |places: [usize; 2]| context.layout.strip_weights(|v| places.map(|at| all[at].factor(v)));
        let weights = context.weights_of_fluid.get_or_init(|| places.clone().map(of_two).collect());
        integrate(context, f, false, &Vec::from_iter(weights.iter().map(Vec::as_slice).zip(places)), moments);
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
        context.for_each_bundle([f], &mut of_nodes, &|_, [mut column], squares, scratch| {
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
        let cell = if top { context.space.species[species].v().cells - 1 } else { 0 };
        basis.trace(top, |q| context.layout.value(f, node, species, cell * basis.n + q))
    }

    fn transport(&self, context: &Context, [out, f]: [&mut [Block]; 2], nodes: &Nodes, term: Transport) {
        match term.lines {
            Lines::AlongX => nodal_terms::transport_along_x(context, out, f, term),
            _ => nodal_terms::transport_along_v(context, out, f, nodes, term),
        }
    }

    fn precondition(&self, context: &Context, f: &mut [Block], nodes: &Nodes, lines: Lines, dt: f64) {
        match lines {
            Lines::AlongX => nodal_terms::precondition_along_x(context, f, dt),
            _ => nodal_terms::precondition_along_v(context, f, nodes, dt),
        }
    }
}

/// For each lane and each of some `axes`, the part of ∫f² over all those axes that lies in the grid's shortest-wave mode along that axis.
fn highest_squares(
    context: &Context,
    blocks: &[Block],
    axes: &[Axis],
    squares: &mut [[f64; MAX_VELOCITIES]],
) {
    let Context { space, layout, kernels, .. } = context;
    let counts = space.counts(axes);
    let strides: Vec<usize> = (1..=axes.len()).map(|later| counts[later..].iter().product()).collect();
    for (index, (axis, &stride)) in axes.iter().zip(&strides).enumerate() {
        let cells = space.cells_with_highest_mode(axis);
        for start in line_starts(blocks.len(), counts[index], stride) {
            let line = &blocks[start..][..(counts[index] - 1) * stride + 1];
            let sums = kernels.blocks.highest_mode(line, stride, cells).unpack(layout.precision);
            let across = (0..axes.len())
                .filter(|&other| other != index)
                .map(|other| space.weight(&axes[other], start / strides[other]));
            let weight = across.product::<f64>() * axis.width() / (2 * space.basis.n - 1) as f64;
            squares.iter_mut().zip(sums).for_each(|(squares, sum)| squares[index] += weight * sum);
        }
    }
}
