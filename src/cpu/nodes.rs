//! What is kept at each node of space: its record, its force, and its integrals over velocity. These arrays are small, and always f64.

use crate::paper::Force;
use crate::scheme::{Model, SpeciesTotal};

pub(crate) struct Nodes {
    /// Each node's record, followed by two more entries: the trial E that the GMRES schemes iterate on, and its perturbation in a linear solve.
    pub records: Vec<f64>,
    pub stride: usize,
    /// For each node of space and each species, the integrals of f over velocity that the diagnostics need, such as density and flux.
    pub integrals: Vec<f64>,
    pub per_species: usize,
}

impl Nodes {
    pub fn new(model: &Model) -> Self {
        let nodes = model.space.nodes();
        let stride = model.node_fields.stride() + 2;
        let per_species = SpeciesTotal::count(model.physics.dimensions);
        let integrals = vec![0.0; nodes * model.space.species.len() * per_species];
        Self { records: vec![0.0; nodes * stride], stride, integrals, per_species }
    }

    pub fn count(&self) -> usize {
        self.records.len() / self.stride
    }

    /// Each node's record, without the two scratch entries at its end that only the iterative schemes use.
    pub fn entries(&self) -> impl Iterator<Item = &[f64]> {
        self.records.chunks(self.stride).map(|record| &record[..self.stride - 2])
    }

    pub fn set_records(&mut self, values: &[f64]) {
        for (record, entries) in self.records.chunks_mut(self.stride).zip(values.chunks(self.stride - 2)) {
            record[..entries.len()].copy_from_slice(entries);
        }
    }

    pub fn force(&self, node: usize, which: Force) -> f64 {
        self.records[(node + 1) * self.stride - 2 + which as usize]
    }
}

/// The trial electric field on which the GMRES schemes iterate, or its perturbation in a linear solve: the last two entries of a node's record.
pub(crate) fn force(record: &mut [f64], which: Force) -> &mut f64 {
    &mut record[record.len() - 2 + which as usize]
}

/// The work ∫(drive J + J₀ E) dt of an external field and a background current J₀ along one axis, from ∫(J₀ - J) dt and ∫(E + drive) dt.
pub(crate) fn external_work(change: f64, impulse: f64, drive: f64, background_current: f64) -> f64 {
    background_current * impulse - drive * change
}

/// The density and the flux along x, picked from the `integrals` over velocity of one species at one node.
pub(crate) fn density_and_flux(integrals: &[f64]) -> [f64; 2] {
    [SpeciesTotal::Number, SpeciesTotal::Flux(0)].map(|total| integrals[total.place()])
}

/// Adds `mass` that a species has lost at the velocity `v`, and its kinetic energy, to the running totals that start at `record[losses]`.
pub(crate) fn add_losses(record: &mut [f64], losses: usize, species: usize, mass: f64, v: f64) {
    record[losses + 2 * species] += mass;
    record[losses + 2 * species + 1] += 0.5 * mass * v * v;
}
