//! Ampère's law and the losses at the velocity edge, for the schemes that take transport terms and no sweeps.

use crate::cpu::{
    Block, Context, Form, Nodes, Oscillator, add_losses, density_and_flux, external_work, force,
};
use crate::grid::Ends;
use crate::paper::{Estimate, FieldUpdate, Force};
use crate::scheme::{External, entries};

/// Sets the force at each node from the species' density and flux, and then advances E, as an `update` says.
pub(crate) fn update_field(context: &Context, nodes: &mut Nodes, update: FieldUpdate, external: External) {
    let integrals = nodes.integrals.chunks(context.space.species.len() * nodes.per_species);
    for (index, (record, integrals)) in nodes.records.chunks_mut(nodes.stride).zip(integrals).enumerate() {
        let drive = external.drive_at(index);
        let integrals = if update.needs_current() { integrals } else { &[] };
        let moments = integrals.chunks(nodes.per_species).map(density_and_flux);
        let background = external.current_at(index);
        let node =
            Oscillator::new(record[entries::FIELD] + drive, background, &context.space.species, moments);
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

/// Counts what the force drives out of each species' grid in `dt`.
pub(crate) fn count_losses(context: &Context, form: &dyn Form, f: &[Block], nodes: &mut Nodes, dt: f64) {
    let losses = context.edge_losses;
    let open =
        context.space.species.iter().enumerate().filter(|(_, species)| species.v().ends == Ends::Outflow);
    for (index, species) in open {
        for (node, record) in nodes.records.chunks_mut(nodes.stride).enumerate() {
            let shift = dt * *force(record, Force::Actual) * species.charge / species.mass;
            let [from_left, from_right] = context.split_speed(shift, shift);
            let [bottom, top] = [false, true].map(|top| form.edge_value(context, f, node, index, top));
            add_losses(record, losses, index, species.mass * from_left * top, species.v().max);
            add_losses(record, losses, index, -species.mass * from_right * bottom, species.v().min);
        }
    }
}
