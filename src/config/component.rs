//! The components of the electromagnetic field.

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Component {
    pub name: &'static str,
    /// The component's direction: 0 for x, 1 for y, 2 for z.
    pub axis: usize,
    pub is_magnetic: bool,
}

impl Component {
    /// A run with one, two or three axes of velocity has the first 1, 3 or 6 of these components of E and B, so a component has the
    /// same index in every run.
    pub const ALL: [Self; 6] = [
        Self { name: "Ex", axis: 0, is_magnetic: false },
        Self { name: "Ey", axis: 1, is_magnetic: false },
        Self { name: "Bz", axis: 2, is_magnetic: true },
        Self { name: "Ez", axis: 2, is_magnetic: false },
        Self { name: "Bx", axis: 0, is_magnetic: true },
        Self { name: "By", axis: 1, is_magnetic: true },
    ];

    /// Where the x, y and z components of E (and, in `B`, of B) stand in the list Ex, Ey, Bz, Ez, Bx, By.
    pub const E: [usize; 3] = [0, 1, 3];
    pub const B: [usize; 3] = [4, 5, 2];

    pub fn names() -> [&'static str; Self::ALL.len()] {
        Self::ALL.map(|component| component.name)
    }

    /// The index of a component of the field, such as "Ey", by its name in any letter case.
    pub fn named(name: &str) -> Option<usize> {
        Self::ALL.iter().position(|component| component.name.eq_ignore_ascii_case(name))
    }

    /// The indices of Ex, Ey and Ez in the list of all components of the field.
    pub fn electric() -> impl Iterator<Item = usize> {
        Self::E.into_iter()
    }

    /// The indices of Bx, By and Bz in the list of all components of the field.
    pub fn magnetic() -> impl Iterator<Item = usize> {
        Self::B.into_iter()
    }

    /// Picks the entries for E from a list that has one entry for each of a run's components of E and B.
    pub fn electric_among<T>(entries: &[T]) -> impl Iterator<Item = &T> {
        Self::electric().filter_map(|index| entries.get(index))
    }

    /// The component's parity under reflection in a conducting wall across x: -1 for tangential E and normal B, and otherwise 1.
    pub fn mirror_sign(self) -> f64 {
        if self.is_magnetic == (self.axis == 0) { -1.0 } else { 1.0 }
    }

    /// The factor that brings the component to the units of E: c for B and 1 for E, as in the energy density ε (E² + c² B²) / 2.
    pub fn energy_unit(self, light_speed: f64) -> f64 {
        if self.is_magnetic { light_speed } else { 1.0 }
    }
}
