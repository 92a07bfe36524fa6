//! The operations of a step on a subdomain. Every rank calls them, with the values of the whole box.

use std::ops::Range;

use super::{Cutting, DistributedDevice};
use crate::Result;
use crate::dg::Direction;
use crate::scheme::{
    Addition, Advect, Advection, Collision, Dissipate, External, Factor, FieldUpdate, Fields, Krylov, Lines,
    Planar, PlanarKick, PoissonSolve, SolveFor, StateArray, Streaming, Terms, Transport,
};

fn within(external: External, nodes: Range<usize>) -> External {
    External { drive: external.drive.map(|drive| &drive[nodes]), ..external }
}

impl Advect for DistributedDevice {
    fn advect(&mut self, advection: Advection) {
        let once = Streaming { dt: advection.dt, times: 1 };
        match advection.direction {
            Direction::Space(0)
                if self.waiting == Some(once) && matches!(self.cutting, Cutting::Bands(_)) =>
            {
                self.waiting = Some(Streaming { times: 2, ..once });
            }
            Direction::Space(0) => {
                self.stream_now();
                self.waiting = Some(once);
            }
            // It belongs to the stream that the move along x has just begun.
            Direction::Space(_) => assert!(self.waiting.is_some_and(|waiting| waiting.dt == advection.dt)),
            Direction::Velocity(_) => {
                self.stream_now();
                self.subdomain.advect(advection);
            }
        }
    }

    fn advect_between_walls(&mut self, advection: Advection, inflow: &[f64]) {
        self.count_outflows(advection, inflow);
        self.stream(Streaming { dt: advection.dt, times: 1 }, inflow);
    }
}

impl Fields for DistributedDevice {
    fn solve_ampere(&mut self, dt: f64, external: External) {
        self.stream_now();
        self.subdomain.solve_ampere(dt, within(external, self.nodes()));
    }

    fn solve_poisson(&mut self, solve: PoissonSolve) {
        self.gather_densities();
        self.update_fields(|fields| fields.solve_poisson(solve));
        if solve.purpose == SolveFor::Kick {
            self.subdomain
                .write_forces(&self.nodes().map(|node| self.fields.force(node)).collect::<Vec<_>>());
        }
    }

    fn update_field(&mut self, _: StateArray, _: FieldUpdate, _: External) {
        of_other_schemes()
    }

    fn max_force(&mut self) -> Result<f64> {
        of_other_schemes()
    }
}

impl Planar for DistributedDevice {
    fn kick_in_plane(&mut self, kick: PlanarKick) {
        self.stream_now();
        let external = kick.external.map(|external| within(external, self.nodes()));
        self.subdomain.kick_in_plane(PlanarKick { external, ..kick });
    }

    fn solve_vacuum(&mut self, dt: f64) {
        self.update_fields(|fields| fields.solve_vacuum(dt));
    }

    fn solve_gauss(&mut self) {
        self.gather_densities();
        self.update_fields(|fields| fields.solve_gauss());
    }
}

impl Dissipate for DistributedDevice {
    fn collide(&mut self, collision: Collision) {
        self.stream_now();
        self.subdomain.collide(Collision { nodes: &collision.nodes[self.nodes()], ..collision });
    }

    fn add(&mut self, species: usize, addition: Addition, losses: usize) {
        self.stream_now();
        let space = &self.model.space;
        let nodes = self.nodes();
        let mut own = Vec::new();
        let addition = match addition {
            Addition::Sponge { shares, initial } => Addition::Sponge { shares: &shares[nodes], initial },
            Addition::Source { dt, formula, parts } => {
                let velocities = space.columns_of(&space.species[species]).len();
                for (subdomain, start) in
                    formula.parts.iter().zip(formula.starts([space.nodes(), velocities]))
                {
                    own.extend(
                        &parts[start..][if subdomain.is_over_v { 0..velocities } else { nodes.clone() }],
                    );
                }
                Addition::Source { dt, formula, parts: &own }
            }
        };
        self.subdomain.add(species, addition, losses);
    }
}

fn of_other_schemes() -> ! {
    unreachable!("a distributed run takes exact shifts only")
}

impl Terms for DistributedDevice {
    fn transport(&mut self, _: StateArray, _: StateArray, _: Transport) {
        of_other_schemes()
    }

    fn count_losses(&mut self, _: StateArray, _: f64, _: usize) {
        of_other_schemes()
    }

    fn precondition(&mut self, _: StateArray, _: Lines, _: f64) {
        of_other_schemes()
    }
}

impl Krylov for DistributedDevice {
    fn combine(&mut self, _: Lines, _: StateArray, _: bool, _: Factor, _: StateArray) {
        of_other_schemes()
    }

    fn dot(&mut self, _: Lines, _: StateArray, _: StateArray, _: usize) {
        of_other_schemes()
    }

    fn read_slots(&mut self, _: Lines, _: usize) -> Result<Vec<f64>> {
        of_other_schemes()
    }

    fn write_slots(&mut self, _: &[f64]) {
        of_other_schemes()
    }
}
