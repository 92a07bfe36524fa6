//! What is kept at each node of space: its ledger, its force, and its integrals over v. These
//! arrays are small, and always f64.

use crate::dg::PhaseSpace;
use crate::scheme::{Force, Model, SpeciesTotal, entries};

pub(super) struct Nodes {
    /// For each node, its entries of the ledger, and then the force and its perturbation.
    pub records: Vec<f64>,
    pub stride: usize,
    /// For each node, each species' [`SpeciesTotal`]s.
    pub integrals: Vec<f64>,
}

impl Nodes {
    pub fn new(model: &Model) -> Self {
        let nodes = model.space.nodes();
        let stride = model.ledger.stride() + 2;
        let integrals = vec![0.0; nodes * model.space.species.len() * SpeciesTotal::COUNT];
        Self { records: vec![0.0; nodes * stride], stride, integrals }
    }

    pub fn count(&self) -> usize {
        self.records.len() / self.stride
    }

    /// Each node's entries of the ledger.
    pub fn ledger(&self) -> impl Iterator<Item = &[f64]> {
        self.records.chunks(self.stride).map(|record| &record[..self.stride - 2])
    }

    pub fn set_ledger(&mut self, values: &[f64]) {
        for (record, entries) in self.records.chunks_mut(self.stride).zip(values.chunks(self.stride - 2)) {
            record[..entries.len()].copy_from_slice(entries);
        }
    }

    pub fn force(&self, node: usize, which: Force) -> f64 {
        self.records[(node + 1) * self.stride - 2 + which as usize]
    }
}

/// The force, or its perturbation, in a node's record.
pub(super) fn force(record: &mut [f64], which: Force) -> &mut f64 {
    &mut record[record.len() - 2 + which as usize]
}

/// Advances E, and counts the work ∫(drive J + J₀ E) dt. With E' = J₀ - J that is
/// J₀ ∫force dt - drive ΔE.
pub(super) fn add_work(
    record: &mut [f64],
    field_change: f64,
    impulse: f64,
    drive: f64,
    background_current: f64,
) {
    record[entries::FIELD] += field_change;
    record[entries::WORK] += background_current * impulse - drive * field_change;
}

/// Counts mass that a species has lost at the velocity `v`, in the entries from `losses` on.
pub(super) fn add_losses(record: &mut [f64], losses: usize, species: usize, mass: f64, v: f64) {
    record[losses + 2 * species] += mass;
    record[losses + 2 * species + 1] += 0.5 * mass * v * v;
}

/// During a kick the density is fixed, so force and current obey F' = -J and J' = ω² F.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Oscillator {
    pub force: f64,
    /// Less the background current.
    pub current: f64,
    pub frequency_squared: f64,
}

impl Oscillator {
    pub fn new(force: f64, background_current: f64) -> Self {
        Self { force, current: -background_current, frequency_squared: 0.0 }
    }

    /// From a node's [`SpeciesTotal`]s.
    pub fn of_integrals(space: &PhaseSpace, integrals: &[f64], force: f64, background_current: f64) -> Self {
        let mut node = Self::new(force, background_current);
        for (species, sums) in space.species.iter().zip(integrals.chunks(SpeciesTotal::COUNT)) {
            let [density, flux] =
                [SpeciesTotal::Number, SpeciesTotal::Flux].map(|total| sums[total as usize]);
            node.add(species.charge, species.mass, density, flux);
        }
        node
    }

    pub fn add(&mut self, charge: f64, mass: f64, density: f64, flux: f64) {
        self.current += charge * flux;
        self.frequency_squared += charge * charge / mass * density;
    }

    pub fn stiffness(&self, half: f64) -> f64 {
        1.0 + half * half * self.frequency_squared
    }

    /// The change of force over the first `half` of an implicit midpoint step.
    pub fn midpoint_change(&self, half: f64) -> f64 {
        -half * (self.current + half * self.frequency_squared * self.force) / self.stiffness(half)
    }
}
