//! Which axes a run has.

use serde_json::Value;

use super::Component;
use super::reader::Entry;
use crate::Result;

/// The most axes of velocity. Arrays over the axes have this size, and are zero beyond those of the run.
pub(crate) const MAX_VELOCITIES: usize = 3;

/// The number of axes of space, and of velocity. A run has at least as many of velocity as of space.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Dimensions {
    pub space: usize,
    pub velocity: usize,
}

/// Whether a section gives Ez, Bx, By or Jz at any depth. Only a run with three axes of velocity has those components.
fn names_a_third_axis(section: &Value) -> bool {
    let mut given = section.as_object().into_iter().flatten().filter(|(_, value)| !value.is_null());
    given.any(|(key, value)| ["Ez", "Bx", "By", "Jz"].contains(&key.as_str()) || names_a_third_axis(value))
}

impl Dimensions {
    /// The first species decides the axes of velocity. In a run without species, the field components that the config names decide them.
    pub(super) fn read(root: &Entry) -> Result<Self> {
        let first = &root.get("species").value[0];
        let has = |key: &str| !first[key].is_null();
        let velocity = match first.is_null() {
            true => 2 + usize::from(names_a_third_axis(root.get("field").value)),
            false if has("vz") => 3,
            false => 1 + usize::from(has("vx") || has("vy")),
        };
        let y = root.get("y");
        y.only_if(
            velocity > 1,
            "two axes of space need two of velocity; give each species vx and vy in place of v",
        )?;
        Ok(Self { space: 1 + usize::from(y.is_given()), velocity })
    }

    pub fn is_1d1v(self) -> bool {
        self.velocity == 1
    }

    /// The components of the field that act on the run's velocities: E along each axis of velocity, and B across each pair.
    pub fn components(self) -> &'static [Component] {
        &Component::ALL[..self.velocity * (self.velocity + 1) / 2]
    }

    pub fn space_names(self) -> &'static [&'static str] {
        &["x", "y"][..self.space]
    }

    pub fn velocity_names(self) -> &'static [&'static str] {
        if self.is_1d1v() { &["v"] } else { &["vx", "vy", "vz"][..self.velocity] }
    }

    pub(super) fn phase_space_names(self) -> Vec<&'static str> {
        [self.space_names(), self.velocity_names()].concat()
    }

    /// Names a `key` of all velocity grids of a species for a message, as in "species.0.vx.max and vy.max".
    pub fn velocity_keys(self, species: usize, key: &str) -> String {
        let keys: Vec<String> = self.velocity_names().iter().map(|name| format!("{name}.{key}")).collect();
        format!("species.{species}.{}", keys.join(" and "))
    }

    /// The variables of a formula in time and space.
    pub(super) fn in_time_and_space(self) -> &'static [&'static str] {
        &["t", "x", "y"][..=self.space]
    }
}

impl std::fmt::Display for Dimensions {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "{}D{}V", self.space, self.velocity)
    }
}
