//! What the field's equations keep in the record of each node of space.

use crate::config::SIDES;
use crate::scheme::{NodeFields, Physics, Role};

/// The places of the entries that every run has, which come first in a node's record.
pub(crate) mod entries {
    /// The place in a record of the electric field Ex.
    pub const FIELD: usize = 0;
    pub const WORK: usize = 1;
    /// The place in a record that counts the iterative solves for the field that did not converge.
    pub const UNSOLVED: usize = 2;

    /// The name of the record entry with the fixed background's charge density less its mean. Only runs with a non-uniform background have it.
    pub const UNEVEN_BACKGROUND: &str = "background/uneven";
}

/// The places of the entries that Poisson's equation adds to a node's record.
///
/// The current is not all that changes the field. Sources add charge in place, the background follows that charge, and a circuit charges the
/// walls. These *imposed* changes do work from outside. With DG along one axis that work is E times the change of the imposed part of E.
/// Otherwise it is φ times the change of the imposed charge.
pub(crate) mod poisson {
    /// The place in a record of the charge density of the uniform neutralising background, or of the Boltzmann electrons.
    pub const BACKGROUND: usize = 3;
    /// The place in a record of the work done on the field since the last kick by sources, the background and the circuit between the walls.
    pub const RECENT_WORK: usize = 4;
    /// The place in a record of E or φ at the last kick. The next entry has the field or the charge that sources, the background and the walls'
    /// circuit had imposed by then. The external work is E or φ times the change of that next entry.
    pub const LAST_FIELD: usize = 5;
    /// The place in a record of φ at the last kick, which is the first guess of the nonlinear Poisson solve with Boltzmann electrons.
    pub const LAST_POTENTIAL: usize = 7;
    /// The place in a record of the left wall's charge, and in the next entry the right wall's. Each is kept in the first cell of space, as a sum at
    /// its first node and that sum's rounding error at its last.
    pub const WALL_CHARGES: usize = 8;
    /// The place in a record of the largest net negative charge density that Boltzmann electrons, being negative too, could not neutralise.
    pub const UNCANCELLED: usize = 10;

    /// The names of two record entries of a 2D run between walls: the mean of Ex, and the uniform field that the walls' circuit imposes, both as of
    /// the last kick. The circuit's work is the mean of Ex times the change of the imposed field.
    pub const CIRCUIT: [&str; 2] = ["poisson/last_uniform", "poisson/last_of_circuit"];
}

/// The entries that a node's record gains if light can leave through an end of x. Their places count from the entry whose name is `FIRST`.
pub(crate) mod outside_entries {
    pub const FIRST: &str = "light/lost_left";
    /// The offset in a record of the net energy of the light that has left through each of the two ends of x. `ENTERED` has the energy sent in.
    pub const LOST: usize = 0;
    pub const ENTERED: usize = 2;
    /// The place of the components of E and B in the light-absorbing layer beyond the box, which has one node for each node of the box. In 2D there
    /// follows, for Ex and any Bx, the running sum D that the perfectly matched layer needs, as [`crate::scheme::Exchange::matched`] defines it.
    pub const FIELDS: usize = 4;
}

impl Physics {
    /// The place in a record of the component of E or B with this index. Ex comes first, and the others follow the entries that have fixed places.
    pub fn place_of(&self, component: usize) -> usize {
        match component {
            0 => entries::FIELD,
            _ if self.poisson => poisson::UNCANCELLED + component,
            _ => entries::UNSOLVED + component,
        }
    }

    /// The places in a record of all components of the field.
    pub fn components(&self) -> Vec<usize> {
        (0..self.dimensions.components().len()).map(|component| self.place_of(component)).collect()
    }

    /// The place in a record after the field's components. Summed over the nodes, that entry has twice the energy that rounding has added to
    /// the fields in vacuum. The next stage in vacuum takes this energy back.
    pub fn vacuum_excess(&self) -> usize {
        self.place_of(self.dimensions.components().len())
    }
}

pub(crate) fn open_entries(record: &mut NodeFields, physics: &Physics) {
    let components = physics.dimensions.components();
    record.open(components[0].name, Role::Field);
    record.open("work", Role::Work);
    record.open("unsolved", Role::Failures);
    if physics.poisson {
        record.open("poisson/background", Role::Private);
        record.open("poisson/recent_work", Role::Work);
        for name in ["last_field", "last_imposed", "last_potential", "left_charge", "right_charge"] {
            record.open(format!("poisson/{name}"), Role::Private);
        }
        record.open("poisson/uncancelled", Role::Uncancelled);
    }
    components[1..].iter().for_each(|component| record.open(component.name, Role::Field));
    if components.iter().any(|component| component.is_magnetic) {
        record.open("vacuum/excess", Role::Private);
    }
    if physics.poisson && physics.boundaries.has_walls() && physics.dimensions.space > 1 {
        poisson::CIRCUIT.into_iter().for_each(|name| record.open(name, Role::Private));
    }
    if physics.boundaries.has_open_end() {
        (0..2).for_each(|side| record.open(format!("light/lost_{}", SIDES[side]), Role::LightLost(side)));
        (0..2).for_each(|side| record.open(format!("light/in_{}", SIDES[side]), Role::LightIn(side)));
        components.iter().for_each(|own| record.open(format!("outside/{}", own.name), Role::Private));
        let stretched = components.iter().filter(|own| own.axis == 0 && physics.dimensions.space > 1);
        stretched.for_each(|own| record.open(format!("outside/unstretched_{}", own.name), Role::Private));
    }
    if physics.uneven_background {
        record.open(entries::UNEVEN_BACKGROUND, Role::Private);
    }
}
