//! Which axes a run has, and what goes with two of velocity.

use super::reader::{Entry, Section};
use super::{Boundary, Domain, Flux, Method};
use crate::Result;

/// 1D1V, 1D2V or 2D2V.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Dimensions {
    pub space: usize,
    pub velocity: usize,
}

impl Dimensions {
    /// The first species decides the axes of velocity.
    pub(super) fn read(root: &Section) -> Result<Self> {
        let first = &root.get("species").value[0];
        let velocity = if first["vx"].is_null() && first["vy"].is_null() { 1 } else { 2 };
        let space = if root.get("y").value.is_null() { 1 } else { 2 };
        if space > velocity {
            return Err(root
                .get("y")
                .error("two axes of space need two of velocity; give each species vx and vy in place of v"));
        }
        Ok(Self { space, velocity })
    }

    /// Whether velocities lie in a plane.
    pub fn is_planar(self) -> bool {
        self.velocity == 2
    }

    pub fn space_names(self) -> &'static [&'static str] {
        &["x", "y"][..self.space]
    }

    pub fn velocity_names(self) -> &'static [&'static str] {
        if self.is_planar() { &["vx", "vy"] } else { &["v"] }
    }

    /// A key of each velocity grid of a species, in words.
    pub fn velocity_keys(self, species: usize, key: &str) -> String {
        let keys: Vec<String> = self.velocity_names().iter().map(|name| format!("{name}.{key}")).collect();
        format!("species.{species}.{}", keys.join(" and "))
    }

    /// The variables of a formula in time and space.
    pub(super) fn in_time_and_space(self) -> &'static [&'static str] {
        &["t", "x", "y"][..=self.space]
    }

    /// Refuses a key that has a value, in two dimensions of velocity.
    pub(super) fn only_in_1d1v(self, entry: Entry, what: &str) -> Result<()> {
        match self.is_planar() && !entry.value.is_null() {
            true => Err(entry.error(format!("{what} only in 1D1V, and this run is {self}; remove the key"))),
            false => Ok(()),
        }
    }

    pub(super) fn check_ends(self, section: &Section, domain: &Domain) -> Result<()> {
        match self.is_planar() && domain.has_walls() {
            true => Err(section.get("left").error(format!(
                "the fields of {self} are solved in a periodic box, so it can have no walls; remove the key and its partner"
            ))),
            false => Ok(()),
        }
    }

    pub(super) fn check_method(self, section: &Section, method: &Method) -> Result<()> {
        let (key, reason) = match method {
            _ if !self.is_planar() => return Ok(()),
            _ if !method.scheme.is_split() => {
                ("scheme", "the unsplit schemes couple x and v in 1D1V alone; use 4, 4F, SL2 or SL4")
            }
            Method { flux: Flux::Central, .. } => {
                ("flux", "the central flux needs GMRES, which solves only in 1D1V; use \"upwind\"")
            }
            _ if method.is_iterative() => {
                ("solver", "GMRES solves only in 1D1V, and each line here has a direct solve; use \"auto\"")
            }
            Method { velocity_boundary: Boundary::Closed, .. } => (
                "velocity_boundary",
                "a closed edge would stop particles in the middle of a gyration, and take their energy; use \"outflow\"",
            ),
            _ => return Ok(()),
        };
        Err(section.get(key).error(format!("this run is {self}: {reason}")))
    }
}

impl std::fmt::Display for Dimensions {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "{}D{}V", self.space, self.velocity)
    }
}
