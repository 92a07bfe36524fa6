//! Ampère's law, the transport terms and the losses at the velocity grid's edge on the CPU, for the unsplit and the GMRES schemes.

use crate::Result;
use crate::cpu::{Cpu, Oscillator, add_losses, density_and_flux, external_work, force, pair};
use crate::grid::Ends;
use crate::paper::{Estimate, FieldUpdate, Force, Lines, StateArray, Transport};
use crate::scheme::{External, Iterative, entries};

impl Iterative for Cpu {
    fn update_field(&mut self, f: StateArray, update: FieldUpdate, external: External) {
        if update.needs_current() {
            self.integrate_over_v(f, false);
        }
        let species = &self.context.space.species;
        let nodes = &mut self.fields.nodes;
        let integrals = nodes.integrals.chunks(species.len() * nodes.per_species);
        for (index, (record, integrals)) in nodes.records.chunks_mut(nodes.stride).zip(integrals).enumerate()
        {
            let drive = external.drive_at(index);
            let integrals = if update.needs_current() { integrals } else { &[] };
            let moments = integrals.chunks(nodes.per_species).map(density_and_flux);
            let background = external.current_at(index);
            let node = Oscillator::new(record[entries::FIELD] + drive, background, species, moments);
            match update.estimate {
                Estimate::Keep => {}
                Estimate::Explicit => *force(record, Force::Actual) = node.force - update.lead * node.current,
                Estimate::Implicit => {
                    *force(record, Force::Actual) = node.force + node.midpoint_change(update.lead)
                }
                Estimate::Perturbation => *force(record, Force::Perturbation) = -update.lead * node.current,
            }
            if update.advance != 0.0 {
                let impulse = update.advance * *force(record, Force::Actual);
                let change = -update.advance * node.current;
                record[entries::FIELD] += change;
                record[entries::WORK] += external_work(change, impulse, drive, background);
            }
        }
    }

    fn max_force(&mut self) -> Result<f64> {
        let nodes = &self.fields.nodes;
        Ok((0..nodes.count()).fold(0.0, |max, node| nodes.force(node, Force::Actual).abs().max(max)))
    }

    fn transport(&mut self, out: StateArray, f: StateArray, term: Transport) {
        self.timed("transport", term.passes(), |cpu| {
            cpu.form.transport(&cpu.context, pair(&mut cpu.arrays, out, f), &cpu.fields.nodes, term);
        });
    }

    fn precondition(&mut self, f: StateArray, lines: Lines, dt: f64) {
        self.timed("precondition", if lines == Lines::Whole { 4.0 } else { 2.0 }, |cpu| {
            cpu.form.precondition(&cpu.context, &mut cpu.arrays[f.0], &cpu.fields.nodes, lines, dt)
        });
    }

    fn count_losses(&mut self, f: StateArray, dt: f64) {
        let Self { context, form, arrays, fields, .. } = self;
        let losses = context.edge_losses;
        let open =
            context.space.species.iter().enumerate().filter(|(_, species)| species.v().ends == Ends::Outflow);
        for (index, species) in open {
            for (node, record) in fields.nodes.records.chunks_mut(fields.nodes.stride).enumerate() {
                let shift = dt * *force(record, Force::Actual) * species.charge / species.mass;
                let [from_left, from_right] = context.split_speed(shift, shift);
                let [bottom, top] =
                    [false, true].map(|top| form.edge_value(context, &arrays[f.0], node, index, top));
                add_losses(record, losses, index, species.mass * from_left * top, species.v().max);
                add_losses(record, losses, index, -species.mass * from_right * bottom, species.v().min);
            }
        }
    }
}
