//! Solves Poisson's equation into the records, and counts the work of imposed changes of the field: see [`crate::scheme::poisson`].

use std::ops::Range;

use super::Nodes;
use crate::config::Component;
use crate::field::{Poisson, Surroundings};
use crate::grid::PhaseSpace;
use crate::scheme::entries::{UNSOLVED, WORK};
use crate::scheme::poisson::*;
use crate::scheme::{Model, PoissonSolve, SolveFor};

pub(super) struct Electrostatics {
    solver: Poisson,
    /// The places in a record of E along each axis of space, and of the losses other than those at walls.
    field_places: Vec<usize>,
    losses: Range<usize>,
    /// The place in a record of the first [`CIRCUIT`] entry, if the run has those entries.
    circuit: Option<usize>,
    imposed: Vec<f64>,
    /// Whether light gives E a part without divergence in the plane of x and y, which a solve must keep.
    has_transverse_part: bool,
}

impl Electrostatics {
    pub fn new(Model { space, physics, budgets, node_fields, boltzmann_potential, .. }: &Model) -> Self {
        Self {
            solver: Poisson::new(space, *boltzmann_potential),
            field_places: Component::electric()
                .take(space.axes.len())
                .map(|index| physics.place_of(index))
                .collect(),
            losses: budgets.in_place(),
            circuit: node_fields.place(CIRCUIT[0]),
            has_transverse_part: physics.light && space.axes.len() > 1,
            imposed: vec![0.0; space.nodes()],
        }
    }

    pub fn solve(&mut self, space: &PhaseSpace, nodes: &mut Nodes, charge: &[f64], solve: PoissonSolve) {
        let solver = &mut self.solver;
        let stride = nodes.stride;
        for (potential, record) in solver.potential.iter_mut().zip(nodes.records.chunks(stride)) {
            *potential = record[LAST_POTENTIAL];
        }
        let of_wall = |side: usize| {
            [0, space.basis.n - 1].map(|node| nodes.records[node * stride + WALL_CHARGES + side])
        };
        let wall_charges = [0, 1].map(|side| of_wall(side).iter().sum());
        let cancelled = (!solve.stays_neutral).then_some(solve.cancelled);
        let is_solved =
            solver.solve(space, charge, Surroundings { cancelled, voltage: solve.voltage, wall_charges });
        nodes.records[UNSOLVED] += f64::from(!is_solved);
        if self.has_transverse_part {
            let at_place = |&place: &usize| nodes.entries().map(|record| record[place]).collect();
            solver.add_transverse_part(space, self.field_places.iter().map(at_place).collect());
        }

        for (node, record) in nodes.records.chunks_mut(stride).enumerate() {
            self.field_places
                .iter()
                .zip(&solver.field)
                .for_each(|(&place, field)| record[place] = field[node]);
            record[BACKGROUND] = solver.background[node];
            record[UNCANCELLED] = record[UNCANCELLED].max(solver.uncancelled);
        }
        let of_circuit = solver.at_left_wall - wall_charges[0];
        self.count_work(space, nodes, of_circuit, solve.purpose);
    }

    /// Counts the work of the charge and the field imposed since the last kick. `of_circuit` is the uniform field that a circuit has added.
    fn count_work(&mut self, space: &PhaseSpace, nodes: &mut Nodes, of_circuit: f64, purpose: SolveFor) {
        let Self { solver, losses, circuit, imposed, .. } = self;
        for (imposed, record) in imposed.iter_mut().zip(nodes.records.chunks(nodes.stride)) {
            let masses = space.species.iter().cycle().zip(record[losses.clone()].iter().step_by(2));
            let lost = masses.map(|(species, mass)| species.charge / species.mass * mass);
            *imposed = record[BACKGROUND] - lost.sum::<f64>();
        }
        let field = if space.solves_for_potential() {
            &solver.potential
        } else {
            space.accumulate(imposed);
            imposed.iter_mut().for_each(|imposed| *imposed += of_circuit);
            &solver.field[0]
        };
        for (node, record) in nodes.records.chunks_mut(nodes.stride).enumerate() {
            let mut recent = 0.0;
            let of_charge = (LAST_FIELD, [field[node], imposed[node]]);
            for (last, now) in [of_charge].into_iter().chain(circuit.zip(Some([solver.uniform, of_circuit])))
            {
                recent += 0.5 * (now[0] + record[last]) * (now[1] - record[last + 1]);
                if purpose != SolveFor::Diagnostics {
                    record[last..last + 2].copy_from_slice(&now);
                }
            }
            if purpose == SolveFor::Diagnostics {
                record[RECENT_WORK] = recent;
                continue;
            }
            record[WORK] += if purpose == SolveFor::Kick { recent } else { 0.0 };
            record[RECENT_WORK] = 0.0;
            record[LAST_POTENTIAL] = solver.potential[node];
        }
    }
}
