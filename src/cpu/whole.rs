//! The CPU's field solves without any f, for a run whose f is divided among processes.

use super::nodes::Nodes;
use super::outflows::{Outflow, count_outflows};
use super::poisson::Electrostatics;
use super::totals::totals;
use super::vacuum::Vacuum;
use crate::scheme::{Background, Force, Model, PoissonSolve, SpeciesTotal, Totals};

pub(crate) struct WholeFields {
    model: Model,
    nodes: Nodes,
    electrostatics: Electrostatics,
    /// With two axes of velocity.
    vacuum: Option<Vacuum>,
    fourier_weights: Vec<f64>,
}

impl WholeFields {
    pub fn new(model: &Model) -> Self {
        Self {
            model: model.clone(),
            nodes: Nodes::new(model),
            electrostatics: Electrostatics::new(model),
            vacuum: (!model.physics.dimensions.is_1d1v()).then(|| Vacuum::new(model)),
            fourier_weights: model.space.fourier_weights(),
        }
    }

    /// The entries of each node.
    pub fn ledger(&self) -> impl Iterator<Item = &[f64]> {
        self.nodes.ledger()
    }

    pub fn set_ledger(&mut self, values: &[f64]) {
        self.nodes.set_ledger(values);
    }

    /// As [`crate::scheme::Subdomain::read_densities`] gives them.
    pub fn set_densities(&mut self, densities: &[[f64; 2]]) {
        for (integrals, moments) in self.nodes.integrals.chunks_mut(SpeciesTotal::COUNT).zip(densities) {
            [integrals[SpeciesTotal::Number as usize], integrals[SpeciesTotal::Flux as usize]] = *moments;
        }
        let species = &self.model.space.species;
        for (charge, at_node) in self.electrostatics.charge.iter_mut().zip(densities.chunks(species.len())) {
            *charge =
                species.iter().zip(at_node).map(|(species, [density, _])| species.charge * density).sum();
        }
    }

    pub fn solve_poisson(&mut self, solve: PoissonSolve) {
        self.electrostatics.solve(&self.model.space, &mut self.nodes, solve);
    }

    /// The force at a node, from the last solve for a kick.
    pub fn force(&self, node: usize) -> f64 {
        self.nodes.force(node, Force::Actual)
    }

    pub fn solve_gauss(&mut self) {
        self.vacuum
            .as_mut()
            .expect("the run is planar")
            .solve_gauss(&mut self.nodes, &self.electrostatics.charge);
    }

    pub fn solve_vacuum(&mut self, dt: f64) {
        self.vacuum.as_mut().expect("the run is planar").advance(&mut self.nodes, dt);
    }

    pub fn count_outflows(&mut self, losses: usize, outflows: impl Iterator<Item = Outflow>) {
        count_outflows(&self.model.space, &mut self.nodes, losses, outflows);
    }

    /// The species' blocks are for the caller to fill.
    pub fn totals(&self, background: &Background) -> Totals {
        totals(
            &self.model.space,
            &self.model.physics,
            self.model.light_speed,
            &self.nodes,
            &self.fourier_weights,
            background,
        )
    }
}
