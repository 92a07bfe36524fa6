//! The named numbers that are kept at each node of space, beside f.
//!
//! Devices hold, integrate and transfer every entry alike, and a checkpoint stores each under its
//! name. So new physics opens the entries that it needs, and their roles put them in the balances.

/// What an entry means. The work and the losses are running totals per unit of space.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    /// A component of the field.
    Field,
    /// Energy put in from outside.
    Work,
    /// A count of solves that did not converge.
    Failures,
    /// The collisions that the species with this index has gone without: see [`super::skipped_collisions`].
    Skipped(usize),
    /// The most negative net charge density that Boltzmann electrons have been asked to cancel, as a magnitude.
    Uncancelled,
    /// What an operator keeps for itself.
    Private,
    /// What the species with this index has lost.
    MassLost(usize),
    EnergyLost(usize),
}

#[derive(Debug, Clone)]
pub(crate) struct Entry {
    /// Checkpoints rely on it, so it must never change.
    pub name: String,
    pub role: Role,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Ledger {
    pub entries: Vec<Entry>,
    /// The names of the causes of loss, in their order.
    pub causes: Vec<&'static str>,
}

impl Ledger {
    /// The causes of losses that happen in place.
    pub const VELOCITY_EDGE: &str = "velocity_edge";
    pub const BATH: &str = "bath";
    pub const SOURCE: &str = "source";
    pub const SPONGE: &str = "sponge";
    /// The causes at absorbing walls, which come last: the lines that lead out of each, and those that lead in.
    /// Such a total is kept in the first cell. Its first node has the sum, and its last node, whose weight
    /// is the same, has what rounding took from that.
    pub const WALLS: [&str; 3] = ["left_wall", "right_wall", "inflow"];

    pub(super) fn open(&mut self, name: impl Into<String>, role: Role) {
        self.entries.push(Entry { name: name.into(), role });
    }

    /// Opens the mass and then the energy that each species in turn loses to one cause.
    pub(super) fn open_losses(&mut self, cause: &'static str, species: usize) {
        self.causes.push(cause);
        for index in 0..species {
            self.open(format!("{cause}/mass/{index}"), Role::MassLost(index));
            self.open(format!("{cause}/energy/{index}"), Role::EnergyLost(index));
        }
    }

    /// The place of the first of those entries.
    pub fn losses(&self, cause: &str) -> usize {
        self.place(&format!("{cause}/mass/0")).expect("the model opens the losses of its operators")
    }

    /// The places of the losses that happen in place. Any at walls follow them.
    pub fn losses_in_place(&self, species: usize) -> std::ops::Range<usize> {
        let causes = self.causes.iter().filter(|cause| !Self::WALLS.contains(cause)).count();
        let first = self.losses(Self::VELOCITY_EDGE);
        first..first + 2 * causes * species
    }

    pub fn place(&self, name: &str) -> Option<usize> {
        self.entries.iter().position(|entry| entry.name == name)
    }

    /// The entries with a role, and their places.
    pub fn with_role(&self, role: Role) -> impl Iterator<Item = (usize, &Entry)> {
        self.entries.iter().enumerate().filter(move |(_, entry)| entry.role == role)
    }

    /// The numbers from one node to the next.
    pub fn stride(&self) -> usize {
        self.entries.len()
    }
}
