//! The components of the electromagnetic field.

/// One component of E or of B.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Component {
    pub name: &'static str,
    /// The direction that it points in: 0 for x, 1 for y, 2 for z.
    pub axis: usize,
    pub is_magnetic: bool,
}

impl Component {
    /// Each further axis of velocity brings the next components of this list. So a component has the same
    /// index in every run.
    pub const ALL: [Self; 6] = [
        Self { name: "Ex", axis: 0, is_magnetic: false },
        Self { name: "Ey", axis: 1, is_magnetic: false },
        Self { name: "Bz", axis: 2, is_magnetic: true },
        Self { name: "Ez", axis: 2, is_magnetic: false },
        Self { name: "Bx", axis: 0, is_magnetic: true },
        Self { name: "By", axis: 1, is_magnetic: true },
    ];

    /// The indices of the components of E and of B, along x, y and z.
    pub const E: [usize; 3] = [0, 1, 3];
    pub const B: [usize; 3] = [4, 5, 2];

    pub fn names() -> [&'static str; Self::ALL.len()] {
        Self::ALL.map(|component| component.name)
    }

    /// The index of the component with this name, in upper or lower case.
    pub fn named(name: &str) -> Option<usize> {
        Self::ALL.iter().position(|component| component.name.eq_ignore_ascii_case(name))
    }

    /// The indices of the components of E, from x on.
    pub fn electric() -> impl Iterator<Item = usize> {
        Self::E.into_iter()
    }

    /// The indices of the components of B, from x on.
    pub fn magnetic() -> impl Iterator<Item = usize> {
        Self::B.into_iter()
    }

    /// Picks the entries for E from a list that has one for each component of a run.
    pub fn electric_among<T>(entries: &[T]) -> impl Iterator<Item = &T> {
        Self::electric().filter_map(|index| entries.get(index))
    }

    /// What its mirror image in a conducting wall across x is multiplied by. The tangential E and the normal B are odd.
    pub fn mirror_sign(self) -> f64 {
        if self.is_magnetic == (self.axis == 0) { -1.0 } else { 1.0 }
    }

    /// The component times this factor has an energy density of half its square.
    pub fn energy_unit(self, light_speed: f64) -> f64 {
        if self.is_magnetic { light_speed } else { 1.0 }
    }
}
