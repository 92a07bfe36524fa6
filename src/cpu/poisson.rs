//! Poisson's equation at the nodes, and the work that comes with it.

use super::nodes::{Nodes, Oscillator, force};
use crate::dg::{PhaseSpace, Poisson, Surroundings};
use crate::scheme::entries::{FIELD, UNSOLVED, WORK};
use crate::scheme::poisson::*;
use crate::scheme::{Force, Model, PoissonSolve, SolveFor, SpeciesTotal};

pub(super) struct Electrostatics {
    solver: Poisson,
    /// The density of the species' charge, for the caller to set.
    pub charge: Vec<f64>,
    imposed: Vec<f64>,
    /// Where the losses that happen in place end.
    last_loss: usize,
}

impl Electrostatics {
    pub fn new(model: &Model) -> Self {
        let zeros = vec![0.0; model.space.nodes()];
        Self {
            solver: Poisson::new(&model.space, model.boltzmann_potential),
            charge: zeros.clone(),
            imposed: zeros,
            last_loss: model.ledger.first_of_walls(model.space.species.len()),
        }
    }

    /// With a drive, the nodes must have the density and flux of the state.
    pub fn solve(&mut self, space: &PhaseSpace, nodes: &mut Nodes, solve: PoissonSolve) {
        let Self { solver, charge, imposed, last_loss } = self;
        let per_node = space.species.len() * SpeciesTotal::COUNT;
        let stride = nodes.stride;

        for (potential, record) in solver.potential.iter_mut().zip(nodes.records.chunks(stride)) {
            *potential = record[LAST_POTENTIAL];
        }
        let of_wall = |side: usize| {
            [0, space.basis.n - 1].map(|node| nodes.records[node * stride + WALL_CHARGES + side])
        };
        let wall_charges = [0, 1].map(|side| of_wall(side).iter().sum());
        let surroundings = Surroundings {
            cancelled: (!solve.stays_neutral).then_some(solve.cancelled),
            voltage: solve.voltage,
            wall_charges,
        };
        nodes.records[UNSOLVED] += f64::from(!solver.solve(space, charge, surroundings));
        if solver.uncancelled > 0.0 {
            for record in nodes.records.chunks_mut(stride) {
                record[UNCANCELLED] = record[UNCANCELLED].max(solver.uncancelled);
            }
        }

        for (node, record) in nodes.records.chunks(stride).enumerate() {
            let masses = record[FIRST_LOSS..*last_loss].iter().step_by(2);
            let lost = space
                .species
                .iter()
                .cycle()
                .zip(masses)
                .map(|(species, mass)| species.charge_over_mass() * mass);
            imposed[node] = solver.background[node] - lost.sum::<f64>();
        }
        space.accumulate(imposed);
        for (node, (record, integrals)) in
            nodes.records.chunks_mut(stride).zip(nodes.integrals.chunks(per_node)).enumerate()
        {
            let field = solver.field[node];
            let imposed = imposed[node] + solver.at_left_wall - wall_charges[0];
            let recent = 0.5 * (field + record[LAST_FIELD]) * (imposed - record[LAST_IMPOSED]);
            (record[FIELD], record[BACKGROUND]) = (field, solver.background[node]);
            record[RECENT_WORK] = if solve.purpose == SolveFor::Diagnostics { recent } else { 0.0 };
            if solve.purpose != SolveFor::Diagnostics {
                (record[LAST_FIELD], record[LAST_IMPOSED], record[LAST_POTENTIAL]) =
                    (field, imposed, solver.potential[node]);
            }
            if solve.purpose == SolveFor::Kick {
                let drive = solve.drive.map_or(0.0, |drive| drive[node]);
                let plasma = Oscillator::of_integrals(space, integrals, field + drive, 0.0);
                let mean_current = plasma.current + 0.5 * solve.dt * plasma.frequency_squared * plasma.force;
                record[WORK] += recent + solve.dt * drive * mean_current;
                *force(record, Force::Actual) = plasma.force;
            }
        }
    }
}
