//! The CPU's operations on an f that is stored as Legendre coefficients, one x cell after another.

use std::ops::Range;

use super::kernels::modal_transport::{ModalCell, Speeds};
use crate::cpu::{Block, Context, Form, MAX_LANES, Nodes, lanes_of};
use crate::grid::Ends;
use crate::paper::modal::{mode_index, modes};
use crate::paper::{Force, Lines, Transport};
use crate::scheme::SpeciesTotal;

pub(crate) struct Modal {
    /// Each strip's matrices that turn f's Legendre modes on a face in x into the flux v f, for a step forward in time and for one backward.
    x_speeds: [Vec<Block>; 2],
}

impl Modal {
    pub fn new(context: &Context) -> Self {
        Self { x_speeds: [1.0, -1.0].map(|direction| x_speeds(context, direction)) }
    }
}

fn cell_blocks(context: &Context) -> usize {
    context.space.rows_per_cell() * context.layout.strips
}

/// The range of a species' blocks within an x cell, given the species' `strips`.
fn blocks_of(context: &Context, strips: &Range<usize>) -> Range<usize> {
    strips.start * context.layout.strip_step..strips.end * context.layout.strip_step
}

/// The matrices that turn f's Legendre modes along a face into the flux. `at_node` gives the speed and flow direction at each Gauss node.
fn speeds(context: &Context, at_node: impl Fn(usize) -> (f64, f64)) -> Speeds {
    let basis = &context.space.basis;
    let mut speeds = Speeds::default();
    for q in 0..basis.n {
        let (speed, direction) = at_node(q);
        let [from_left, from_right] = context.split_speed(speed, direction);
        let shares = speeds.iter_mut().zip([from_left, from_right, speed]);
        for (matrix, share) in shares.filter(|(_, share)| *share != 0.0) {
            for t in 0..basis.n {
                let weight = share * basis.to_modes[t][q];
                matrix[t].iter_mut().zip(basis.to_nodes[q]).for_each(|(entry, p)| *entry += weight * p);
            }
        }
    }
    speeds
}

/// Each strip's matrices that turn f's Legendre modes on a face in x into the flux v f, for time steps with the sign of `direction`.
fn x_speeds(context: &Context, direction: f64) -> Vec<Block> {
    let layout = &context.layout;
    let basis = &context.space.basis;
    let mut blocks = Vec::new();
    for species in &context.space.species {
        for first in (0..species.v().cells).step_by(layout.lanes) {
            let of_cell = |cell| {
                let v = |q: usize| species.v().point(cell, basis.rule.nodes[q]);
                speeds(context, |q| (v(q), direction * v(q)))
            };
            let lanes: Vec<Speeds> = (first..species.v().cells).take(layout.lanes).map(of_cell).collect();
            for (side, t) in (0..3).flat_map(|side| (0..basis.n).map(move |t| (side, t))) {
                blocks
                    .extend((0..basis.n).map(|u| layout.pack(lanes.iter().map(|speeds| speeds[side][t][u]))));
            }
        }
    }
    blocks
}

impl Form for Modal {
    fn integrate(&self, context: &Context, f: &mut [Block], all: bool, integrals: &mut [f64]) {
        let layout = &context.layout;
        let basis = &context.space.basis;
        let per_species = SpeciesTotal::count(context.physics.dimensions);
        let stride = context.space.species.len() * per_species;
        context.workers.chunks(integrals, basis.n * stride, &|cell, integrals, _| {
            for (index, (species, strips)) in context.space.species.iter().zip(&layout.species).enumerate() {
                let blocks = &f[cell * cell_blocks(context)..][blocks_of(context, strips)];
                let weights = &context.weights[strips.clone()];
                let width = species.v().width();
                let at_nodes = integrals[index * per_species..].chunks_mut(stride).enumerate();
                if all {
                    for (q, at_node) in at_nodes {
                        let sums = context.kernels.blocks.modal_integrals(blocks, weights, q, width);
                        at_node[..sums.len()].copy_from_slice(&sums);
                    }
                    continue;
                }
                let in_x = context.kernels.cells().modal_moments(blocks, weights, width);
                for (q, at_node) in at_nodes {
                    for moment in 0..2 {
                        at_node[moment] = (0..basis.n).map(|a| in_x[a][moment] * basis.to_nodes[q][a]).sum();
                    }
                }
            }
        });
    }

    /// Integrates over v the coefficient of f's highest Legendre mode in v, which measures grid-scale ripple. It is constant over an x cell.
    fn ripples(&self, context: &Context, f: &mut [Block], integrals: &mut [f64]) {
        let space = &context.space;
        let n = space.basis.n;
        let per_species = SpeciesTotal::count(context.physics.dimensions);
        let stride = space.species.len() * per_species;
        for (x_cell, integrals) in integrals.chunks_mut(n * stride).enumerate() {
            let row = x_cell * space.rows_per_cell() + mode_index(n, 0, n - 1);
            for (index, v) in space.species.iter().map(|species| species.v()).enumerate() {
                let sum: f64 = (0..v.cells).map(|cell| context.layout.value(f, row, index, cell)).sum();
                for at_node in integrals.chunks_mut(stride) {
                    at_node[index * per_species + SpeciesTotal::Ripple.place()] = sum * v.width();
                }
            }
        }
    }

    fn fluid_moments(&self, context: &Context, f: &mut [Block], moments: &mut [f64]) {
        let Context { space, layout, .. } = context;
        let f = &*f;
        let kinds = context.space.species.len();
        let basis = &space.basis;
        // In 1D1V the fluid moments are the integrals of f times v⁰ to v³.
        context.workers.chunks(moments.as_chunks_mut::<4>().0, basis.n * kinds, &|x_cell, moments, _| {
            for (index, v) in space.species.iter().map(|species| species.v()).enumerate() {
                for (row, (a, b)) in (x_cell * space.rows_per_cell()..).zip(modes(basis.n)) {
                    let mut sums = [0.0; 4];
                    for (cell, m) in (0..v.cells).flat_map(|cell| (0..basis.n).map(move |m| (cell, m))) {
                        let amount =
                            space.weight(v, m) * basis.to_nodes[m][b] * layout.value(f, row, index, cell);
                        (0..).zip(&mut sums).for_each(|(power, sum)| {
                            *sum += amount * v.point(cell, basis.rule.nodes[m]).powi(power)
                        });
                    }
                    for (q, own) in moments[index..].iter_mut().step_by(kinds).enumerate() {
                        own.iter_mut()
                            .zip(sums)
                            .for_each(|(moment, sum)| *moment += basis.to_nodes[q][a] * sum);
                    }
                }
            }
        });
    }

    fn highest_modes(&self, context: &Context, f: &mut [Block], species: usize) -> Vec<f64> {
        let space = &context.space;
        let n = context.space.basis.n;
        let v = context.space.species[species].v();
        [mode_index(n, n - 1, 0), mode_index(n, 0, n - 1)]
            .map(|mode| {
                let rows = (0..space.x().cells).map(|cell| cell * space.rows_per_cell() + mode);
                let modes = rows.flat_map(|row| (0..v.cells).map(move |cell| (row, cell)));
                let squares: f64 =
                    modes.map(|(row, cell)| context.layout.value(f, row, species, cell).powi(2)).sum();
                space.x().width() * v.width() * squares / (2 * n - 1) as f64
            })
            .into()
    }

    fn edge_value(&self, context: &Context, f: &[Block], node: usize, species: usize, top: bool) -> f64 {
        let space = &context.space;
        let n = context.space.basis.n;
        let cell = if top { space.species[species].v().cells - 1 } else { 0 };
        let terms = modes(n).enumerate().map(|(row, (a, b))| {
            let sign = if top || b % 2 == 0 { 1.0 } else { -1.0 };
            sign * space.basis.to_nodes[node % n][a]
                * context.layout.value(f, node / n * space.rows_per_cell() + row, species, cell)
        });
        terms.sum()
    }

    fn transport(&self, context: &Context, [out, f]: [&mut [Block]; 2], nodes: &Nodes, term: Transport) {
        let f = &*f;
        let x_speeds = &self.x_speeds[usize::from(term.dt < 0.0)];
        let size = cell_blocks(context);
        let cells = context.space.x().cells;
        let n = context.space.basis.n;
        context.workers.chunks(out, size, &|cell, out, scratch| {
            if term.onto_f {
                out.copy_from_slice(&f[cell * size..][..size]);
            }
            let force = |q: usize, which: Force| nodes.force(cell * n + q, which);
            for (species, strips) in context.space.species.iter().zip(&context.layout.species) {
                let rate = term.dt * species.kick_rate();
                let cell = ModalCell {
                    strips: [cell + cells - 1, cell, cell + 1]
                        .map(|cell| &f[cell % cells * size..][blocks_of(context, strips)]),
                    v_cells: species.v().cells,
                    along_x: term.along_x().then_some((
                        &x_speeds[strips.start * 3 * n * n..],
                        term.weight * term.dt / context.space.x().width(),
                    )),
                    along_v: speeds(context, |q| {
                        (term.weight * rate * force(q, term.force), rate * force(q, Force::Actual))
                    }),
                    closed: species.v().ends == Ends::Closed,
                };
                context.kernels.cells().transport_modal(
                    &mut out[blocks_of(context, strips)],
                    &cell,
                    &mut scratch.line,
                );
            }
        });
    }

    /// GMRES's preconditioner: solves implicit upwind advection cell by cell along v, and then along x.
    fn precondition(&self, context: &Context, f: &mut [Block], nodes: &Nodes, _: Lines, dt: f64) {
        let layout = &context.layout;
        let basis = &context.space.basis;
        let kernels = &context.kernels.blocks;
        let lanes = layout.lanes;
        let modes = context.space.rows_per_cell();
        let size = cell_blocks(context);
        context.workers.chunks(f, lanes * size, &|bundle, cells, scratch| {
            let mean = |cell: usize| {
                let weights = basis.rule.weights.iter().enumerate();
                weights.map(|(q, weight)| 0.5 * weight * nodes.force(cell * basis.n + q, Force::Actual)).sum()
            };
            let force = lanes_of((bundle * lanes..context.space.x().cells).take(lanes).map(mean));
            let [mut tile, mut turned] = [[Block::default(); MAX_LANES]; 2];
            let tiles = || (0..layout.strips).flat_map(|strip| (0..modes).map(move |mode| (strip, mode)));
            for (strip, mode) in tiles() {
                tile.iter_mut()
                    .zip(cells.chunks(size))
                    .for_each(|(block, cell)| *block = cell[strip * modes + mode]);
                kernels.transpose(&tile, &mut turned);
                (0..lanes)
                    .for_each(|lane| scratch.line[(strip * lanes + lane) * modes + mode] = turned[lane]);
            }
            for (index, species) in context.space.species.iter().enumerate() {
                let line =
                    &mut scratch.line[layout.padded(index).start * modes..][..species.v().cells * modes];
                kernels.precondition(line, &force.map(|force| force * dt * species.kick_rate()), false);
            }
            for (strip, mode) in tiles() {
                (0..lanes)
                    .for_each(|lane| turned[lane] = scratch.line[(strip * lanes + lane) * modes + mode]);
                kernels.transpose(&turned, &mut tile);
                tile.iter()
                    .zip(cells.chunks_mut(size))
                    .for_each(|(block, cell)| cell[strip * modes + mode] = *block);
            }
        });
        let strips = &mut vec![(); layout.strips];
        context.workers.columns([f], (modes, size), strips, 1, &|strip, [mut column], _, scratch| {
            let line = &mut scratch.line[..context.space.x().cells * modes];
            (0..).zip(line.chunks_mut(modes)).for_each(|(cell, own)| own.copy_from_slice(column.tile(cell)));
            kernels.precondition(line, &context.stream_courant(0, strip, dt), true);
            (0..).zip(line.chunks(modes)).for_each(|(cell, own)| column.tile(cell).copy_from_slice(own));
        });
    }
}
