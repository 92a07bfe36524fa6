//! Which axes a run has, and what works only with one axis of velocity.

use serde_json::Value;

use super::reader::Section;
use super::{Boundary, Component, Flux, Method};
use crate::Result;

/// The most axes of velocity. Arrays over the axes have this size, and are zero beyond those of the run.
pub(crate) const MAX_VELOCITIES: usize = 3;

/// The number of axes of space, and of velocity. There are never more of space.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Dimensions {
    pub space: usize,
    pub velocity: usize,
}

/// Whether a section gives a component that only a run with three velocities has.
fn names_a_third_axis(section: &Value) -> bool {
    let mut given = section.as_object().into_iter().flatten().filter(|(_, value)| !value.is_null());
    given.any(|(key, value)| ["Ez", "Bx", "By", "Jz"].contains(&key.as_str()) || names_a_third_axis(value))
}

impl Dimensions {
    /// The first species decides the axes of velocity. In an empty box, the components of the field do.
    pub(super) fn read(root: &Section) -> Result<Self> {
        let first = &root.get("species").value[0];
        let has = |key: &str| !first[key].is_null();
        let velocity = match first.is_null() {
            true => 2 + usize::from(names_a_third_axis(root.get("field").value)),
            false if has("vz") => 3,
            false => 1 + usize::from(has("vx") || has("vy")),
        };
        let space = if root.get("y").value.is_null() { 1 } else { 2 };
        if space > velocity {
            return Err(root
                .get("y")
                .error("two axes of space need two of velocity; give each species vx and vy in place of v"));
        }
        Ok(Self { space, velocity })
    }

    pub fn is_1d1v(self) -> bool {
        self.velocity == 1
    }

    /// The components of the field that act on these velocities: E along each axis, and B across each pair of axes.
    pub fn components(self) -> &'static [Component] {
        &Component::ALL[..self.velocity * (self.velocity + 1) / 2]
    }

    pub fn space_names(self) -> &'static [&'static str] {
        &["x", "y"][..self.space]
    }

    pub fn velocity_names(self) -> &'static [&'static str] {
        if self.is_1d1v() { &["v"] } else { &["vx", "vy", "vz"][..self.velocity] }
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

    pub(super) fn check_method(self, section: &Section, method: &Method) -> Result<()> {
        let (key, reason) = match method {
            _ if self.is_1d1v() => return Ok(()),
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
