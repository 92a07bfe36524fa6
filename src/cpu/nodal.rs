//! Operators on a nodal state: integrals over v, and what the iterative solver needs.

use super::Setup;
use super::block::{Block, Lanes};
use super::kernels::Ends;
use super::lines::lanes_of;
use super::workers::pieces;
use crate::scheme::{Force, SpeciesTotal, Transport};

impl Setup {
    /// Fills in the density and flux of `profiles`, and with `full` all the rest.
    pub(super) fn survey_nodal(&self, f: &mut [Block], full: bool, profiles: &mut [f64]) {
        let (layout, stride) = (&self.layout, self.profile_stride());
        self.workers.columns(
            [f],
            self.tiling(),
            profiles,
            layout.lanes * stride,
            &|_, [mut column], profiles, scratch| {
                for species in 0..self.space.species.len() {
                    let (moments, census) = (
                        self.gather(&mut column, species, &mut scratch.line),
                        full.then(|| {
                            let (line, columns) =
                                (self.v_line(&mut scratch.line, species), layout.padded(species));
                            self.kernels.blocks.census(
                                line,
                                &layout.weights[columns.clone()],
                                &layout.velocities[columns],
                            )
                        }),
                    );
                    let sums = census.as_ref().map_or(&moments[..], |census| census);
                    for (lane, profile) in profiles.chunks_mut(stride).enumerate() {
                        for (value, sum) in profile[species * SpeciesTotal::OVER_V..].iter_mut().zip(sums) {
                            *value = sum.get(layout.precision, lane);
                        }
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
                    self.gather(&mut out, species, &mut scratch.line);
                    self.gather(&mut f, species, &mut scratch.spare);
                    let [courant, direction] = [term.force, Force::Actual]
                        .map(|which| self.kick_courant(forces, bundle, species, term.dt, which));
                    let (sum, line) =
                        (self.v_line(&mut scratch.line, species), self.v_line(&mut scratch.spare, species));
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
            self.kernels.cells.sweep(
                &mut line[..self.space.x_nodes()],
                &scratch.stencils,
                Ends::Periodic,
                0.5,
            );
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
                    self.gather(&mut column, species, &mut scratch.line);
                    self.build_stencil(
                        &self.kick_courant(forces, bundle, species, dt, Force::Actual),
                        &mut scratch.stencils,
                    );
                    self.kernels.cells.sweep(
                        self.v_line(&mut scratch.line, species),
                        &scratch.stencils,
                        self.velocity_ends(),
                        0.5,
                    );
                    self.scatter(&scratch.line, species, &mut column);
                }
            },
        );
    }
}
