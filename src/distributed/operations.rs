//! The stages of a step on a subdomain. Every rank runs them, with the arguments of the whole box.

use super::{Cutting, DistributedDevice};
use crate::scheme::{Addition, Collision, Device, Iterative, Kick, Pictures, Stage, Stream, Streaming, Term};

impl Device for DistributedDevice {
    fn run(&mut self, stage: Stage) {
        let nodes = self.nodes();
        match stage {
            Stage::Stream(stream) => self.stream_all(stream),
            Stage::Vacuum(vacuum) => self.update_fields(|fields| fields.advance_in_vacuum(vacuum)),
            Stage::Poisson(solve) => self.update_fields(|fields| fields.solve_poisson(solve)),
            Stage::Kick(kick) => {
                let external = kick.external.map(|all| all.within(&nodes));
                self.subdomain.run(Stage::Kick(Kick { external, ..kick }));
            }
            Stage::Collide(all) => {
                self.subdomain.run(Stage::Collide(Collision { nodes: &all.nodes[nodes], ..all }))
            }
            Stage::Add(addition) => self.add(addition),
        }
    }

    fn iterative(&mut self) -> Option<&mut dyn Iterative> {
        None
    }

    fn pictures(&mut self) -> Option<&mut dyn Pictures> {
        self.subdomain.pictures().is_some().then_some(self)
    }
}

impl DistributedDevice {
    fn stream_all(&mut self, stream: Stream) {
        match stream.repeated().filter(|_| matches!(self.cutting, Cutting::Bands(_))) {
            Some(dt) => self.stream(Streaming { dt, times: 2 }, stream.inflow),
            None => stream.times().for_each(|dt| self.stream(Streaming { dt, times: 1 }, stream.inflow)),
        }
        if stream.sums_charge {
            self.gather_densities();
        }
    }

    fn add(&mut self, addition: Addition) {
        let space = &self.model.space;
        let nodes = self.nodes();
        let mut own = Vec::new();
        let term = match addition.term {
            Term::Sponge { shares, initial } => Term::Sponge { shares: &shares[nodes], initial },
            Term::Source { dt, formula, parts } => {
                let velocities = space.columns_of(&space.species[addition.species]).len();
                for (part, start) in formula.parts.iter().zip(formula.starts([space.nodes(), velocities])) {
                    own.extend(&parts[start..][if part.is_over_v { 0..velocities } else { nodes.clone() }]);
                }
                Term::Source { dt, formula, parts: &own }
            }
        };
        self.subdomain.run(Stage::Add(Addition { term, ..addition }));
    }
}
