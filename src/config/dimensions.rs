//! Which axes a run has.

use serde_json::Value;

use super::Component;
use super::formula::parser;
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

/// The number of axes of velocity that a word calls for, if it is the name of one.
fn axes_up_to(name: &str) -> Option<usize> {
    [("v", 1), ("vx", 2), ("vy", 2), ("vz", 3)].into_iter().find(|own| own.0 == name).map(|own| own.1)
}

/// The most axes of velocity that the formulas in a section call for, at any depth. The name of a constant is no axis.
fn axes_in_formulas(section: &Value, constants: &Value) -> Option<usize> {
    match section {
        Value::String(formula) => {
            let words = parser::words(formula).map(|(word, _)| word);
            words.filter(|word| constants[*word].is_null()).filter_map(axes_up_to).max()
        }
        Value::Object(keys) => {
            let formulas = keys.iter().filter(|(key, _)| *key != "file");
            formulas.filter_map(|(_, value)| axes_in_formulas(value, constants)).max()
        }
        _ => None,
    }
}

/// The number of axes of velocity that a list of `species` calls for: those that it gives as keys, and any more that its formulas name.
fn axes_of_species(species: &[Value], constants: &Value) -> usize {
    let as_keys = species.iter().find_map(|own| {
        let given = own.as_object()?.iter().filter(|(_, value)| !value.is_null());
        given.filter_map(|(key, _)| axes_up_to(key)).max()
    });
    let terms = species.iter().flat_map(|own| ["initial", "source", "inflow"].map(|key| &own[key]));
    let in_formulas =
        terms.filter(|term| !is_a_file_name(term)).filter_map(|term| axes_in_formulas(term, constants));
    if as_keys == Some(1) { 1 } else { in_formulas.chain(as_keys).max().unwrap_or(1) }
}

fn is_a_file_name(value: &Value) -> bool {
    value.as_str().is_some_and(|text| text.trim().to_lowercase().ends_with(".npy"))
}

impl Dimensions {
    /// The species decide the axes of velocity. In a run without species, the field components that the config names decide them.
    pub(super) fn read(root: &Entry) -> Result<Self> {
        let velocity = match root.value["species"].as_array().filter(|species| !species.is_empty()) {
            Some(species) => axes_of_species(species, &root.value["constants"]),
            None => 2 + usize::from(names_a_third_axis(root.get("field").value)),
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
