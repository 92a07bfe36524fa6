//! Operators on a nodal state: integrals over v, and what the iterative solver needs.

use super::Setup;
use super::block::lanes_of;
use super::block::{Block, Lanes, MAX_LANES};
use super::kernels::{Ends, Line, Sums};
use super::workers::pieces;
use crate::scheme::{Force, SpeciesTotal, Transport};

impl Setup {
    /// Fills in the density and flux of `profiles`, and with `full` all the rest.
    pub(super) fn integrate_nodal(&self, f: &mut [Block], full: bool, profiles: &mut [f64]) {
        let (layout, stride) = (&self.layout, self.profile_stride());
        self.workers.columns(
            [f],
            self.tiling(),
            profiles,
            layout.lanes * stride,
            &|_, [mut column], profiles, _| {
                for (species, strips) in layout.species.iter().enumerate() {
                    let mut rows = [Sums::default(); MAX_LANES];
                    if full {
                        self.kernels.blocks.integrals(
                            &mut column,
                            strips.clone(),
                            &self.weights,
                            &mut rows[..profiles.len() / stride],
                        );
                    } else {
                        let moments = self.kernels.blocks.moments(&mut column, strips.clone(), &self.weights);
                        rows.iter_mut().enumerate().for_each(|(row, sums)| {
                            sums[..2].copy_from_slice(&moments.map(|moment| moment[row]))
                        });
                    }
                    for (profile, sums) in profiles.chunks_mut(stride).zip(&rows) {
                        profile[species * SpeciesTotal::OVER_V..][..sums.len()].copy_from_slice(sums);
                    }
                }
            },
        );
    }

    /// The two shares of each lane's speed, in reference cells of width 2.
    fn shares(&self, courant: &Lanes, direction: &Lanes, weight: f64) -> [Block; 2] {
        [0, 1].map(|side| {
            let shares = courant
                .iter()
                .zip(direction)
                .map(|(c, &direction)| self.split_speed(2.0 * weight * c, direction)[side]);
            Block::pack(self.layout.precision, &lanes_of(shares))
        })
    }

    fn kick_courant(
        &self,
        forces: &[[f64; 2]],
        bundle: usize,
        species: usize,
        dt: f64,
        which: Force,
    ) -> Lanes {
        let (lanes, rate) = (self.layout.lanes, dt * self.space.species[species].kick_rate());
        lanes_of(forces[bundle * lanes..].iter().take(lanes).map(|pair| rate * pair[which as usize]))
    }

    pub(super) fn transport_along_x(&self, out: &mut [Block], f: &[Block], term: Transport) {
        let (step, nodes) = (self.layout.strip_step, self.space.x_nodes());
        self.workers.chunks(out, step, &|strip, out, _| {
            let courant = self.stream_courant(strip, term.dt);
            let shares = self.shares(&courant, &courant, term.weight);
            if term.onto_f {
                out.copy_from_slice(&f[strip * step..][..step]);
            }
            self.kernels.cells.transport_nodal(
                &mut out[..nodes],
                &f[strip * step..][..nodes],
                &shares,
                Ends::Periodic,
            );
        });
    }

    pub(super) fn transport_along_v(
        &self,
        out: &mut [Block],
        f: &mut [Block],
        forces: &[[f64; 2]],
        term: Transport,
    ) {
        self.workers.columns(
            [out, f],
            self.tiling(),
            &mut pieces(forces.len()),
            self.layout.lanes,
            &|bundle, [mut out, mut f], _, scratch| {
                for species in 0..self.space.species.len() {
                    let [courant, direction] = [term.force, Force::Actual]
                        .map(|which| self.kick_courant(forces, bundle, species, term.dt, which));
                    let sum =
                        self.gather(if term.onto_f { &mut f } else { &mut out }, species, &mut scratch.line);
                    let line = self.gather(&mut f, species, &mut scratch.spare);
                    self.kernels.cells.transport_nodal(
                        sum,
                        line,
                        &self.shares(&courant, &direction, term.weight),
                        self.velocity_ends(),
                    );
                    self.scatter(&scratch.line, species, &mut out);
                }
            },
        );
    }

    pub(super) fn precondition_along_x(&self, f: &mut [Block], dt: f64) {
        self.workers.chunks(f, self.layout.strip_step, &|strip, line, scratch| {
            self.build_stencil(&self.stream_courant(strip, dt), &mut scratch.stencils);
            let line = Line::Contiguous {
                ahead: line.as_ptr_range().end,
                blocks: &mut line[..self.space.x_nodes()],
            };
            self.kernels.cells.sweep(line, &scratch.stencils, Ends::Periodic, 0.5);
        });
    }

    pub(super) fn precondition_along_v(&self, f: &mut [Block], forces: &[[f64; 2]], dt: f64) {
        self.workers.columns(
            [f],
            self.tiling(),
            &mut pieces(forces.len()),
            self.layout.lanes,
            &|bundle, [mut column], _, scratch| {
                for species in 0..self.space.species.len() {
                    self.build_stencil(
                        &self.kick_courant(forces, bundle, species, dt, Force::Actual),
                        &mut scratch.stencils,
                    );
                    self.kernels.cells.sweep(
                        self.tiled(&mut column, species, &mut scratch.line),
                        &scratch.stencils,
                        self.velocity_ends(),
                        0.5,
                    );
                }
            },
        );
    }
}
