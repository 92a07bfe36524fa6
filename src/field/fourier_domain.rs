//! The periodic domain on which the fields of a box are solved by their Fourier modes.
//!
//! The domain is two or three copies of the box's grid along x, of which the box is the first, or else the periodic box alone. Beyond a
//! conducting wall lies the box's mirror image. Beyond an open end lies the *outside*, a layer in which light is absorbed.
//!
//! ```text
//! periodic      │ box │
//! conductors    │ box │ mirror  │
//! both open     │ box │ outside │
//! right open    │ box │ outside │ mirror  │
//! left open     │ box │ mirror  │ outside │
//! ```

use crate::grid::{Axis, Ends, PhaseSpace};

/// A periodic domain made of copies of the box along x: which copy is its mirror image, and which is an absorbing layer, if any. The box is copy 0.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct FourierDomain {
    pub mirror: Option<usize>,
    pub outside: Option<usize>,
}

impl FourierDomain {
    /// The periodic domain on which Gauss's law is solved: the box, with its mirror image if it has walls, since every wall is a conductor.
    pub fn of_charge(space: &PhaseSpace) -> Self {
        Self { mirror: space.x().walls().map(|_| 1), outside: None }
    }

    /// The periodic domain on which light is advanced, given whether the left wall and the right wall are open to light or are conductors.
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

    /// The length along x of the periodic domain of the Fourier solve, in lengths of the simulation box.
    pub fn boxes(self) -> usize {
        1 + self.mirror.iter().chain(&self.outside).count()
    }

    /// The axes of the periodic domain of the Fourier solve, given the axes of the simulation box.
    pub fn axes(self, of_box: &[Axis]) -> Vec<Axis> {
        let mut axes = of_box.to_vec();
        let x = &mut axes[0];
        x.max += (self.boxes() - 1) as f64 * x.length();
        x.cells *= self.boxes();
        x.ends = Ends::Periodic;
        axes
    }
}
