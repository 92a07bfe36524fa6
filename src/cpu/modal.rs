//! Operators on a modal state.

use std::ops::Range;

use super::Setup;
use super::block::lanes_of;
use super::block::{Block, MAX_LANES};
use super::kernels::{Ends, ModalCell, Speeds};
use super::workers::pieces;

use crate::scheme::{SpeciesTotal, Transport};

impl Setup {
    fn cell_blocks(&self) -> usize {
        self.space.rows_per_cell() * self.layout.strips
    }

    /// Where a species' strips lie within an x cell.
    fn blocks_of(&self, strips: &Range<usize>) -> Range<usize> {
        strips.start * self.layout.strip_step..strips.end * self.layout.strip_step
    }

    /// Multiplication by a speed, given with its direction at each Gauss node across a face, as
    /// matrices on the modes across.
    fn speeds(&self, at_node: impl Fn(usize) -> (f64, f64)) -> Speeds {
        let (basis, mut speeds) = (&self.space.basis, Speeds::default());
        for q in 0..basis.n {
            let (speed, direction) = at_node(q);
            for (matrix, share) in speeds
                .iter_mut()
                .zip(self.split_speed(speed, direction).into_iter().chain([speed]))
                .filter(|(_, share)| *share != 0.0)
            {
                for t in 0..basis.n {
                    let weight = share * basis.to_modes[t][q];
                    matrix[t].iter_mut().zip(basis.to_nodes[q]).for_each(|(entry, p)| *entry += weight * p);
                }
            }
        }
        speeds
    }

    /// The [`Speeds`] of v in every strip, for steps with the sign of `direction`.
    pub(super) fn x_speeds(&self, direction: f64) -> Vec<Block> {
        let (layout, basis, mut blocks) = (&self.layout, &self.space.basis, Vec::new());
        for species in self.space.species.iter().filter(|_| self.space.modal) {
            for first in (0..species.v.cells).step_by(layout.lanes) {
                let of_cell = |cell| {
                    let v = |q: usize| species.v.point(cell, basis.rule.nodes[q]);
                    self.speeds(|q| (v(q), direction * v(q)))
                };
                let lanes: Vec<Speeds> = (first..species.v.cells).take(layout.lanes).map(of_cell).collect();
                for entry in 0..3 * basis.n * basis.n {
                    let (side, t, u) =
                        (entry / (basis.n * basis.n), entry / basis.n % basis.n, entry % basis.n);
                    blocks.push(Block::pack(
                        layout.precision,
                        &lanes_of(lanes.iter().map(|speeds| speeds[side][t][u])),
                    ));
                }
            }
        }
        blocks
    }

    pub(super) fn transport_modal(
        &self,
        out: &mut [Block],
        f: &[Block],
        forces: &[[f64; 2]],
        x_speeds: &[Block],
        term: Transport,
    ) {
        let (size, cells, n) = (self.cell_blocks(), self.space.x.cells, self.space.basis.n);
        self.workers.chunks(out, size, &|cell, out, scratch| {
            if term.onto_f {
                out.copy_from_slice(&f[cell * size..][..size]);
            }
            let forces = &forces[cell * n..];
            for (species, strips) in self.space.species.iter().zip(&self.layout.species) {
                let rate = term.dt * species.kick_rate();
                let cell = ModalCell {
                    strips: [cell + cells - 1, cell, cell + 1]
                        .map(|cell| &f[cell % cells * size..][self.blocks_of(strips)]),
                    v_cells: species.v.cells,
                    along_x: term.along_x().then_some((
                        &x_speeds[strips.start * 3 * n * n..],
                        term.weight * term.dt / self.space.x.width(),
                    )),
                    along_v: self.speeds(|q| {
                        (term.weight * rate * forces[q][term.force as usize], rate * forces[q][0])
                    }),
                    closed: self.velocity_ends() == Ends::Closed,
                };
                self.kernels.cells.transport_modal(
                    &mut out[self.blocks_of(strips)],
                    &cell,
                    &mut scratch.line,
                );
            }
        });
    }

    /// Fills in the density and flux of `profiles`, and with `full` all the rest.
    pub(super) fn integrate_modal(&self, f: &[Block], full: bool, profiles: &mut [f64]) {
        let (layout, basis, stride) = (&self.layout, &self.space.basis, self.profile_stride());
        self.workers.chunks(profiles, basis.n * stride, &|cell, profiles, _| {
            for (index, (species, strips)) in self.space.species.iter().zip(&layout.species).enumerate() {
                let (blocks, weights) =
                    (&f[cell * self.cell_blocks()..][self.blocks_of(strips)], &self.weights[strips.clone()]);
                let in_x =
                    (!full).then(|| self.kernels.cells.modal_moments(blocks, weights, species.v.width()));
                for (q, profile) in profiles.chunks_mut(stride).enumerate() {
                    let profile = &mut profile[index * SpeciesTotal::OVER_V..][..SpeciesTotal::POINTWISE];
                    match &in_x {
                        Some(in_x) => (0..2).for_each(|moment| {
                            profile[moment] =
                                (0..basis.n).map(|a| in_x[a][moment] * basis.to_nodes[q][a]).sum()
                        }),
                        None => profile.copy_from_slice(&self.kernels.blocks.modal_integrals(
                            blocks,
                            weights,
                            q,
                            species.v.width(),
                        )),
                    }
                }
            }
        });
    }

    /// Sweeps along v, then along x.
    pub(super) fn precondition_modal(&self, f: &mut [Block], forces: &[[f64; 2]], dt: f64) {
        let (layout, basis, kernels) = (&self.layout, &self.space.basis, &self.kernels.blocks);
        let (lanes, modes, size) = (layout.lanes, self.space.rows_per_cell(), self.cell_blocks());
        self.workers.chunks(f, lanes * size, &|bundle, cells, scratch| {
            let mean = |nodes: &[[f64; 2]]| {
                nodes.iter().zip(&basis.rule.weights).map(|([force, _], w)| 0.5 * w * force).sum()
            };
            let force = lanes_of(forces.chunks(basis.n).skip(bundle * lanes).take(lanes).map(mean));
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
            for (index, species) in self.space.species.iter().enumerate() {
                let line = &mut scratch.line[layout.padded(index).start * modes..][..species.v.cells * modes];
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
        self.workers.columns(
            [f],
            (modes, size),
            &mut pieces(layout.strips),
            1,
            &|strip, [mut column], _, scratch| {
                let line = &mut scratch.line[..self.space.x.cells * modes];
                line.chunks_mut(modes)
                    .enumerate()
                    .for_each(|(cell, blocks)| blocks.copy_from_slice(column.tile(cell)));
                kernels.precondition(line, &self.stream_courant(strip, dt), true);
                line.chunks(modes)
                    .enumerate()
                    .for_each(|(cell, blocks)| column.tile(cell).copy_from_slice(blocks));
            },
        );
    }
}
