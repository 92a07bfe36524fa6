//! The axes of space, and what particles meet at their ends.

use super::reader::Entry;
use super::section::{choice, section};
use crate::Result;

/// The most cells along one axis, of space or of velocity.
pub(super) const MAX_CELLS: usize = 10_000_000;

/// The names of the lower and the upper end of x. A `side` is an index into this list.
pub(crate) const SIDES: [&str; 2] = ["left", "right"];

section! {
    /// An axis of space: the interval from `min` to `min + length`, in equal cells.
    Domain(key) requires [length] {
        /// The lower end of the axis. Default: 0.
        min: f64 = key.or(0.0, Entry::real)?,
        length: f64 = key.positive()?,
        /// Default: chosen to meet `method.accuracy`.
        cells: usize = key.or_chosen(1, |e| e.count(MAX_CELLS))?,
        left: End = key.or(End::Periodic, Entry::choice)?,
        right: End = key.or(End::Periodic, Entry::choice)?,
    }
}

choice! {
    /// What particles meet at an end of x. Default: periodic.
    End {
        Periodic = "periodic",
        /// A wall that absorbs every particle that reaches it. An inflow may enter through such a wall.
        Absorb = "absorb",
        /// A wall that reverses the velocity along x.
        Reflect = "reflect",
    }
}

impl Domain {
    pub(super) fn read(section: &Entry) -> Result<Self> {
        let domain @ Self { min, length, left, right, .. } = Self::from_keys(section)?;
        section.get("min").refuse_if(
            min.abs() > 1e6 * length || !(min + length).is_finite(),
            "is over a million lengths from 0, where x would lose its digits",
        )?;
        section.get(if left == End::Periodic { "left" } else { "right" }).refuse_if(
            (left == End::Periodic) != (right == End::Periodic),
            "the other end is a wall, so this one cannot be periodic; give \"absorb\" or \"reflect\"",
        )?;
        Ok(domain)
    }

    pub fn ends(&self) -> [End; 2] {
        [self.left, self.right]
    }

    pub fn absorbs(&self) -> bool {
        self.ends().contains(&End::Absorb)
    }

    pub fn has_walls(&self) -> bool {
        self.left != End::Periodic
    }
}
