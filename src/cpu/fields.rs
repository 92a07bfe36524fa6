//! The fields at the nodes of space, their solvers on the host, and the walls. None of these needs f, so the ranks of
//! a distributed run use them too.

use std::borrow::Cow;

use super::Nodes;
use super::vacuum::Vacuum;
use super::walls::Walls;
use crate::field::Poisson;
use crate::scheme::{self, Model, SpeciesTotal};

pub(crate) struct HostFields {
    pub(super) model: Model,
    pub nodes: Nodes,
    /// The charge density of all species at each node. A Poisson solve adds any nonuniform background to it in place, so each solve needs it anew.
    pub(super) charge: Vec<f64>,
    pub(super) poisson: Option<Poisson>,
    /// Scratch for the energy balance: the charge at each node that the background and lost particles have imposed, or the field of that charge.
    pub(super) imposed: Vec<f64>,
    vacuum: Option<Vacuum>,
    pub walls: Option<Walls>,
    /// For each column, the f that enters through a wall by an inflow formula that depends on the plasma's state, as last evaluated.
    pub(super) admitted: Vec<f64>,
    pub(super) fourier_weights: Vec<f64>,
}

impl HostFields {
    pub fn new(model: &Model) -> Self {
        Self {
            model: model.clone(),
            nodes: Nodes::new(model),
            charge: vec![0.0; model.space.nodes()],
            poisson: model.physics.poisson.then(|| Poisson::new(&model.space, model.boltzmann_potential)),
            imposed: vec![0.0; usize::from(model.physics.poisson) * model.space.nodes()],
            vacuum: model.physics.light.then(|| Vacuum::new(model)),
            walls: Walls::new(model),
            admitted: Vec::new(),
            fourier_weights: model.space.fourier_weights(),
        }
    }

    /// Sets the charge density. `densities` has, for each node of space in turn, each species' density and its flux along x.
    pub fn set_densities(&mut self, densities: &[[f64; 2]]) {
        for (integrals, moments) in self.nodes.integrals.chunks_mut(self.nodes.per_species).zip(densities) {
            [integrals[SpeciesTotal::Number.place()], integrals[SpeciesTotal::Flux(0).place()]] = *moments;
        }
        let species = &self.model.space.species;
        for (charge, at_node) in self.charge.iter_mut().zip(densities.chunks(species.len())) {
            *charge =
                species.iter().zip(at_node).map(|(species, [density, _])| species.charge * density).sum();
        }
    }

    pub fn advance_in_vacuum(&mut self, scheme::Vacuum { dt, exchange }: scheme::Vacuum) {
        let vacuum = self.vacuum.as_mut().expect("only a run with light plans this stage");
        match exchange {
            Some(exchange) => vacuum.advance_and_exchange(&self.model, &mut self.nodes, dt, exchange),
            None => vacuum.advance(&self.model, &mut self.nodes, dt),
        }
    }

    /// The f that enters each column through a wall: the prescribed inflow `given`, plus any inflow that depends on the plasma's state.
    pub fn inflow<'a>(&self, given: &'a [f64]) -> Cow<'a, [f64]> {
        match self.admitted.is_empty() {
            true => given.into(),
            false => given.iter().zip(&self.admitted).map(|(given, admitted)| given + admitted).collect(),
        }
    }

    pub fn count_outflows(&mut self, outflows: &[[f64; 2]]) {
        self.walls.iter_mut().for_each(|walls| walls.count(&mut self.nodes, outflows));
    }

    /// For each column, the time integral of |vx| f at the absorbing wall that the column leads to. Without walls it is empty.
    pub fn absorbed(&mut self) -> &mut [f64] {
        self.walls.as_mut().map_or(&mut [], |walls| &mut walls.absorbed)
    }
}
