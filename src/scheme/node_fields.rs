//! The named numbers that are kept at each node of space, beside f. Together they are the node's *record*.
//!
//! Devices hold, integrate and transfer every entry alike, and a checkpoint stores each under its name. So new physics only adds the entries
//! that it needs, and the role of each entry puts it in the balances.

/// What an entry of a node's record means. The work and the losses are running totals per unit of space.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Field,
    /// The entry sums the work done on the plasma and its field from outside, as by a drive or an antenna.
    Work,
    /// The energy of the light that has entered through the left end or the right.
    LightIn(usize),
    /// The electromagnetic energy that has left through the left end or the right, less what has entered there.
    LightLost(usize),
    /// The entry counts the iterative solves for the field that did not converge.
    Failures,
    /// Sums the collisions that the species with this index has missed, because no Maxwellian at the node fitted its velocity grid.
    Skipped(usize),
    /// For the colliding pair of species with this index, sums the first species' density times min(ν dt, 1) over the stages that had to be skipped.
    SkippedByPair(usize),
    /// The first time at which the collision or sponge rate with this index in [`super::Model::formulas`] was negative or not finite, or else zero.
    Fault(usize),
    /// For the species with this index, the error of the density that was extrapolated to the middle of the last step for the config's formulas.
    Lag(usize),
    /// The most negative net charge density that Boltzmann electrons have been asked to cancel, as a magnitude.
    Uncancelled,
    /// A number that an operator keeps for itself, and that enters no balance.
    Private,
    /// The mass that the species with this index has lost. `EnergyLost` is the kinetic energy that the species has lost.
    MassLost(usize),
    EnergyLost(usize),
}

#[derive(Debug, Clone)]
pub(crate) struct Entry {
    /// Checkpoints store the entry under this name, so the name must never change.
    pub name: String,
    pub role: Role,
}

/// The names and roles of a record's entries, in order: those of the field, the totals of lost mass and energy, and those of collisions and formulas.
#[derive(Debug, Clone, Default)]
pub(crate) struct NodeFields {
    pub entries: Vec<Entry>,
}

impl NodeFields {
    pub(super) fn open(&mut self, name: impl Into<String>, role: Role) {
        self.entries.push(Entry { name: name.into(), role });
    }

    pub fn place(&self, name: &str) -> Option<usize> {
        self.entries.iter().position(|entry| entry.name == name)
    }

    /// The entries that have this `role`, with their places in a record.
    pub fn with_role(&self, role: Role) -> impl Iterator<Item = (usize, &Entry)> {
        self.entries.iter().enumerate().filter(move |(_, entry)| entry.role == role)
    }

    /// The entry at one `place` of the `records`, at each node.
    pub fn at_nodes(&self, records: &[f64], place: usize) -> Vec<f64> {
        records.chunks(self.stride()).map(|record| record[place]).collect()
    }

    /// The number of entries in one node's record.
    pub fn stride(&self) -> usize {
        self.entries.len()
    }
}
