//! The periodic domain on which the fields of a box are solved by their Fourier modes.
//!
//! It is a *Fourier domain* of copies of the box's grid along x, of which the box is the first. Beyond a conducting wall lies the box's
//! mirror image. Beyond an open end lies the *outside*, a layer in which light is absorbed.
//!
//! ```text
//! periodic      │ box │
//! conductors    │ box │ mirror  │
//! both open     │ box │ outside │
//! right open    │ box │ outside │ mirror  │
//! left open     │ box │ mirror  │ outside │
//! ```

use crate::grid::{Axis, Ends, PhaseSpace};

/// The places in a Fourier domain of the parts that it has besides the box.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct FourierDomain {
    pub mirror: Option<usize>,
    pub outside: Option<usize>,
}

impl FourierDomain {
    /// For the field of a charge, to which every wall is a conductor.
    pub fn of_charge(space: &PhaseSpace) -> Self {
        Self { mirror: space.x().walls().map(|_| 1), outside: None }
    }

    /// For light between walls, of which the left one or the right may be open.
    pub fn of_light(is_open: [bool; 2]) -> Self {
        let (mirror, outside) = match is_open {
            [false, false] => (Some(1), None),
            [true, true] => (None, Some(1)),
            [false, true] => (Some(2), Some(1)),
            [true, false] => (Some(1), Some(2)),
        };
        Self { mirror, outside }
    }

    pub fn has_walls(self) -> bool {
        self != Self::default()
    }

    /// How many times as long as the box it is.
    pub fn boxes(self) -> usize {
        1 + self.mirror.iter().chain(&self.outside).count()
    }

    /// Its axes, given those of the box.
    pub fn axes(self, of_box: &[Axis]) -> Vec<Axis> {
        let mut axes = of_box.to_vec();
        let x = &mut axes[0];
        x.max += (self.boxes() - 1) as f64 * x.length();
        x.cells *= self.boxes();
        x.ends = Ends::Periodic;
        axes
    }
}
