//! Solves Poisson's equation, writes E into the records, and counts the work done by changes of the imposed charge and voltage.

use super::HostFields;
use crate::config::Component;
use crate::field::Surroundings;
use crate::scheme::entries::{UNEVEN_BACKGROUND, UNSOLVED, WORK};
use crate::scheme::poisson::*;
use crate::scheme::{Model, PoissonSolve, SolveFor};

impl HostFields {
    pub fn solve_poisson(&mut self, solve: PoissonSolve) {
        let Self { model: Model { space, physics, node_fields, .. }, nodes, charge, .. } = self;
        let solver = self.poisson.as_mut().expect("only a run with Poisson's equation plans this stage");
        if let Some(place) = node_fields.place(UNEVEN_BACKGROUND) {
            charge.iter_mut().zip(nodes.entries()).for_each(|(charge, record)| *charge += record[place]);
        }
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
        let places = &Component::E.map(|component| physics.place_of(component))[..space.axes.len()];
        // In 2D with Maxwell's equations, (Ex, Ey) has a divergence-free part, which the Poisson solve must keep.
        if physics.light && space.axes.len() > 1 {
            let at_place = |&place: &usize| nodes.entries().map(|record| record[place]).collect();
            solver.add_transverse_part(space, places.iter().map(at_place).collect());
        }

        for (node, record) in nodes.records.chunks_mut(stride).enumerate() {
            places.iter().zip(&solver.field).for_each(|(&place, field)| record[place] = field[node]);
            record[BACKGROUND] = solver.background[node];
            record[UNCANCELLED] = record[UNCANCELLED].max(solver.uncancelled);
        }
        let of_circuit = solver.at_left_wall - wall_charges[0];
        self.count_work(of_circuit, solve.purpose);
    }

    /// Records the work done by changes of imposed charge and voltage since the last kick. `of_circuit` is the uniform Ex of an external circuit.
    fn count_work(&mut self, of_circuit: f64, purpose: SolveFor) {
        let Self { model, nodes, imposed, poisson: Some(solver), .. } = self else { return };
        let space = &model.space;
        let losses = model.budgets.in_place();
        let circuit = model.node_fields.place(CIRCUIT[0]);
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
