//! What lies beyond each end of x, for particles and for light. An axis y is always periodic.

use crate::Config;
use crate::config::End;
use crate::field::FourierDomain;

/// What lies beyond one end of x.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Boundary {
    /// The box is periodic, so its other end lies beyond.
    Periodic,
    /// A wall that absorbs or reflects `particles`. With Maxwell's equations it `is_open` to light, or else is a conductor.
    Wall { particles: End, is_open: Option<bool> },
    /// Beyond this end of x lie the cells of another rank of a distributed run. They arrive as a halo, which also stands in for any wall.
    Rank,
}

/// The left boundary of x and the right. The operators and both devices learn of the ends only through this type.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Boundaries(pub [Boundary; 2]);

impl Boundaries {
    pub fn new(config: &Config) -> Self {
        Self([0, 1].map(|side| match config.x.ends()[side] {
            End::Periodic => Boundary::Periodic,
            particles => {
                Boundary::Wall { particles, is_open: config.field.open_ends().map(|is_open| is_open[side]) }
            }
        }))
    }

    /// What each wall does to particles, if the ends are walls.
    pub fn walls(self) -> Option<[End; 2]> {
        match self.0 {
            [Boundary::Wall { particles: left, .. }, Boundary::Wall { particles: right, .. }] => {
                Some([left, right])
            }
            _ => None,
        }
    }

    pub fn has_walls(self) -> bool {
        self.walls().is_some()
    }

    /// Whether particles leave the box, which makes a stream irreversible.
    pub fn absorbs(self) -> bool {
        self.walls().is_some_and(|walls| walls.contains(&End::Absorb))
    }

    /// Whether the left and the right wall let light out. None unless Maxwell's equations are solved between walls.
    pub fn open_ends(self) -> Option<[bool; 2]> {
        match self.0 {
            [Boundary::Wall { is_open: left, .. }, Boundary::Wall { is_open: right, .. }] => {
                Some([left?, right?])
            }
            _ => None,
        }
    }

    pub fn has_open_end(self) -> bool {
        self.open_ends().is_some_and(|is_open| is_open.contains(&true))
    }

    /// The periodic domain on which Maxwell's equations in vacuum are solved.
    pub fn domain_of_light(self) -> FourierDomain {
        self.open_ends().map_or(FourierDomain::default(), FourierDomain::of_light)
    }
}
