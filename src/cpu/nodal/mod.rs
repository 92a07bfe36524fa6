//! Operations on a nodal state, which is stored strip by strip.

mod advect;
mod bundles;
mod charge;
mod collide;
mod kick;
mod sources;
mod stream;
mod terms;
mod walls;

pub(super) use advect::Advector;
pub(super) use charge::Charges;
pub(super) use collide::Collider;
pub(super) use sources::Target;
pub(super) use walls::Walls;

use super::block::{Block, MAX_LANES};
use super::context::Context;
use super::form::Form;
use super::kernels::Sums;
use super::nodes::Nodes;
use crate::dg::PhaseSpace;
use crate::scheme::{Lines, SpeciesTotal, Transport};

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
        let (layout, stride) = (&context.layout, context.space.species.len() * SpeciesTotal::COUNT);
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
                }
            },
        );
    }

    fn highest_modes(&self, context: &Context, f: &mut [Block], species: usize) -> [f64; 2] {
        let (space, layout, v) = (&context.space, &context.layout, context.space.species[species].v());
        let mean_square = 1.0 / (2 * space.basis.n - 1) as f64;
        let measure = |line: &[Block], squares: &mut [f64]| {
            let sums = context.kernels.blocks.highest_mode(line);
            squares.iter_mut().enumerate().for_each(|(lane, sum)| *sum = sums.get(layout.precision, lane));
        };
        let (mut along_x, mut along_v) = (vec![0.0; layout.padded(species).len()], vec![0.0; space.nodes()]);
        context.workers.chunks(&mut along_x, layout.lanes, &|strip, squares, _| {
            measure(
                &f[(layout.species[species].start + strip) * layout.strip_step..][..space.nodes()],
                squares,
            )
        });
        context.workers.columns(
            [f],
            context.tiling(),
            &mut along_v,
            layout.lanes,
            &|_, [mut column], squares, scratch| {
                measure(context.gather(&mut column, species, &mut scratch.line), squares)
            },
        );
        [(along_x, v, space.x()), (along_v, space.x(), v)].map(|(squares, across, along)| {
            let weighted =
                squares.iter().enumerate().map(|(node, square)| space.weight(across, node) * square);
            mean_square * along.width() * weighted.sum::<f64>()
        })
    }

    fn edge_value(&self, context: &Context, f: &[Block], node: usize, species: usize, top: bool) -> f64 {
        let (basis, n) = (&context.space.basis, context.space.basis.n);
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
