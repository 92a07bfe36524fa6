//! Runs the stages of a step on one rank. A stage's arguments cover the whole box, and are cut down to the rank's subdomain.

use super::{Cutting, DistributedDevice};
use crate::scheme::{
    Addition, Collision, Device, Formula, Kick, Pictures, Rate, Stage, Stream, Streaming, Term,
};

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
                let nodes = all.nodes.get(nodes).unwrap_or_default();
                self.subdomain.run(Stage::Collide(Collision { nodes, ..all }));
            }
            Stage::Add(addition) => self.add(addition),
            Stage::Rate(rate) => {
                let parts = &self.own_parts(rate.formula);
                self.subdomain.run(Stage::Rate(Rate { formula: Formula { parts, ..rate.formula }, ..rate }))
            }
            Stage::Tally(tally) => self.update_fields(|fields| fields.tally(tally)),
            Stage::Admit(admission) => self.update_fields(|fields| fields.admit(admission)),
            Stage::Measurement(_) | Stage::PairCollision(_) | Stage::Limit(_) => self.subdomain.run(stage),
        }
    }

    fn pictures(&mut self) -> Option<&mut dyn Pictures> {
        self.subdomain.pictures().is_some().then_some(self)
    }
}

impl DistributedDevice {
    fn stream_all(&mut self, stream: Stream) {
        let inflow = &self.fields.inflow(stream.inflow);
        let outcome = match stream.repeated().filter(|_| matches!(self.cutting, Cutting::Bands(_))) {
            Some(dt) => self.stream(Streaming { dt, times: 2 }, inflow),
            None => stream.times().try_for_each(|dt| self.stream(Streaming { dt, times: 1 }, inflow)),
        };
        self.communicator.or_abort(outcome);
        if stream.sums_charge {
            self.gather_densities();
        }
    }

    fn add(&mut self, addition: Addition) {
        let own;
        let term = match addition.term {
            Term::Sponge { shares, recorded, initial } => {
                Term::Sponge { shares: shares.get(self.nodes()).unwrap_or_default(), recorded, initial }
            }
            Term::Source { dt, formula } => {
                own = self.own_parts(formula);
                Term::Source { dt, formula: Formula { parts: &own, ..formula } }
            }
        };
        self.subdomain.run(Stage::Add(Addition { term, ..addition }));
    }

    /// The sampled values of a formula's subexpressions, each over space or over velocity. Those over space are cut down to this rank's nodes.
    fn own_parts(&self, Formula { index, parts }: Formula) -> Vec<f64> {
        let space = &self.model.space;
        let formula = &self.model.formulas[index];
        let velocities = space.columns_of(&space.species[formula.species]).len();
        let starts = formula.separated.starts([space.nodes(), velocities]);
        let mut own = Vec::new();
        for (part, start) in formula.separated.parts.iter().zip(starts) {
            own.extend(&parts[start..][if part.is_over_v { 0..velocities } else { self.nodes() }]);
        }
        own
    }
}
