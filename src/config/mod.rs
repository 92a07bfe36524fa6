//! From text to a validated [`Config`].
//!
//! `text` turns a file into a JSON tree, `overrides` changes the tree, and `resolve` reads the sections from it. Each section
//! declares its keys, with their defaults and bounds, in a `section!` of the file that is named after its subject.

mod adjustable;
mod aim;
mod array;
mod array_file;
mod component;
mod defaults;
mod dimensions;
mod domain;
mod external;
mod field;
mod field_rules;
mod files;
mod formula;
mod grid;
mod method;
mod output;
mod overrides;
pub(crate) mod presets;
mod reader;
mod resolve;
#[cfg(feature = "files")]
mod resumable;
mod role;
mod schema;
mod section;
mod species;
mod suggest;
mod terms;
mod text;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use schemars::JsonSchema;
use serde::Serialize;
use serde_json::Value;

pub use adjustable::AdjustableConstant;
pub(crate) use adjustable::adjustable_constants;
use aim::Aim;
pub(crate) use array::NumpyArray;
pub(crate) use array_file::{ArrayFile, Initial, Points};
pub(crate) use component::Component;
pub(crate) use dimensions::{Dimensions, MAX_VELOCITIES};
pub(crate) use domain::{Domain, End, SIDES};
pub(crate) use field::{Field, FieldModel};
pub(crate) use formula::expression::Expression;
pub(crate) use formula::measured::{Measured, Quantity};
pub(crate) use formula::program::{Operation, Operator};
pub(crate) use formula::separated::{Part, Separated};
pub(crate) use formula::table::{Over, Registers};
pub(crate) use grid::Grid;
pub(crate) use method::{BasisKind, Boundary, Flux, MAX_DEGREE, Method, Scheme, USUAL_STENCIL};
pub(crate) use output::{Interval, Output, Snapshots, Storage, Time};
pub(crate) use overrides::split_list;
pub(crate) use role::{Leg, Role};
pub(crate) use schema::json_schema;
pub(crate) use section::Choice;
pub(crate) use species::{Species, Velocities};
pub(crate) use suggest::suggest;
pub(crate) use terms::{CollisionOperator, Collisions, Inflow, Pair};
use text::Document;

use crate::Result;

/// A validated description of a run: plasma, grid, method, times and output.
///
/// The keys are listed in `docs/config.md`.
#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
#[schemars(title = "vlamp config", description = "A run of the vlamp solver.")]
#[schemars(extend("required" = ["x", "time"]))]
pub struct Config {
    /// Named numbers for use in every expression.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) constants: BTreeMap<String, f64>,
    pub(crate) x: Domain,
    /// A second axis of space, which is periodic and needs two or three axes of velocity.
    pub(crate) y: Option<Domain>,
    /// The kinds of particle. With `field.c` the list may be empty, for light in an empty box.
    #[serde(serialize_with = "without_placeholder")]
    pub(crate) species: Vec<Species>,
    /// Collisions between two species.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) collisions: Vec<Pair>,
    pub(crate) field: Field,
    pub(crate) method: Method,
    #[serde(skip)]
    pub(crate) aim: Aim,
    pub(crate) time: Time,
    pub(crate) output: Output,
    /// The formula of each number that depends on a constant, by its dotted path. `to_json` writes the formulas and not their
    /// values, so that a later change of a constant reaches every number that uses it.
    #[serde(skip)]
    formulas: BTreeMap<String, String>,
    #[serde(skip)]
    followers: defaults::Followers,
    /// The dotted paths of the keys that vlamp is to choose, such as `x.cells`. Until it has, they hold stand-ins, and the config cannot run.
    #[serde(skip)]
    left_out: BTreeSet<String>,
    #[serde(skip)]
    pub(crate) role: Role,
    /// Warnings about settings that are legal but probably not meant.
    #[serde(skip)]
    pub(crate) doubts: Vec<String>,
}

fn without_placeholder<S: serde::Serializer>(
    species: &[Species],
    serializer: S,
) -> std::result::Result<S::Ok, S::Error> {
    serializer.collect_seq(species.iter().filter(|own| !own.is_placeholder))
}

/// Removes the keys whose value is null, at any depth.
fn remove_nulls(json: &mut Value) {
    match json {
        Value::Array(items) => items.iter_mut().for_each(remove_nulls),
        Value::Object(keys) => {
            keys.retain(|_, value| !value.is_null());
            keys.values_mut().for_each(remove_nulls);
        }
        _ => {}
    }
}

impl Config {
    /// Reads a config file, then applies overrides such as `"method.degree=3"`.
    pub fn load(path: impl AsRef<Path>, overrides: &[&str]) -> Result<Self> {
        Self::from_document(Document::read(path.as_ref())?, overrides)
    }

    /// Reads a config from JSON text, then applies overrides such as `"method.degree=3"`. Relative paths start from the working folder.
    pub fn from_json(json: &str, overrides: &[&str]) -> Result<Self> {
        Self::from_json_in(Path::new(""), json, overrides)
    }

    /// Reads a config from JSON text, then applies the overrides. Relative paths in the text start from `folder`.
    pub(crate) fn from_json_in(folder: &Path, json: &str, overrides: &[&str]) -> Result<Self> {
        Self::from_document(Document { folder: folder.into(), ..Document::parse(json)? }, overrides)
    }

    /// Reads one of the example configs that `vlamp init` prints, then applies overrides such as `"method.degree=3"`.
    pub fn preset(name: &str, overrides: &[&str]) -> Result<Self> {
        Self::from_json(presets::text(name)?, overrides)
    }

    /// The config as JSON with its defaults filled in, but for the time step and the interval of diagnostics, whose defaults depend on the
    /// initial state, and for what is left to vlamp's choice. Numbers are evaluated, unless they use one of the config's `constants`.
    pub fn to_json(&self) -> String {
        self.to_json_with(&[])
    }

    /// The config as JSON with its defaults filled in. `more_defaults` has the paths and values of those that depend on the initial state.
    pub(crate) fn to_json_with(&self, more_defaults: &[(&str, f64)]) -> String {
        let mut json = self.to_tree();
        for (path, source) in &self.formulas {
            if let Some(number) = json.pointer_mut(&text::pointer(path)) {
                *number = source.as_str().into();
            }
        }
        defaults::record(&mut json, &self.followers.0, more_defaults);
        format!("{json:#}\n")
    }

    /// The config as a JSON tree, with every number evaluated and without the keys that have no value.
    fn to_tree(&self) -> Value {
        let mut json = serde_json::json!(self);
        for (key, value) in serde_json::json!(self.aim).as_object().into_iter().flatten() {
            json["method"][key] = value.clone();
        }
        for path in &self.left_out {
            json.pointer_mut(&text::pointer(path)).map(Value::take);
        }
        remove_nulls(&mut json);
        json
    }

    /// The value of `time.end` as JSON: its formula if that uses a constant, and otherwise the number.
    pub(crate) fn end_json(&self) -> String {
        self.formulas
            .get("time.end")
            .map_or_else(|| format!("{:?}", self.time.end), |source| format!("{source:?}"))
    }

    /// Reads a config whose defaults are filled in as if the user had typed them, which is how releases without a `defaults` section stored it.
    pub(crate) fn as_given(json: &str) -> Result<Self> {
        let mut document = Document::parse(json)?;
        // Releases without a `defaults` section had no keys for the field's model and backgrounds, so those keys keep their mark as defaults.
        let listed = document.root[defaults::SECTION].as_object_mut();
        listed.into_iter().for_each(|listed| listed.retain(|path, _| path.starts_with("field.")));
        Self::from_document(document, &[])
    }

    /// Whether two configs differ in nothing but `time.end`.
    pub(crate) fn same_but_for_end(&self, other: &Self) -> bool {
        Self::from_json(&self.to_json(), &[&format!("time.end={}", other.end_json())])
            .is_ok_and(|extended| Self { doubts: other.doubts.clone(), ..extended } == *other)
    }

    /// The axes of space, each with its key in the config: "x" or "y".
    pub(crate) fn domains(&self) -> impl Iterator<Item = (&'static str, &Domain)> {
        [("x", &self.x)].into_iter().chain(self.y.iter().map(|y| ("y", y)))
    }

    /// The velocity grids of all species, each with its path in the config, such as `species.0.vx`.
    pub(crate) fn grids(&self) -> impl Iterator<Item = (String, &Velocities)> {
        let species = self.species.iter().enumerate();
        species.flat_map(|(index, species)| {
            species.grids().map(move |(name, grid)| (format!("species.{index}.{name}"), grid))
        })
    }

    pub(crate) fn dimensions(&self) -> Dimensions {
        Dimensions { space: self.domains().count(), velocity: self.species[0].grids().count() }
    }

    /// Whether a species collides: with itself, with a bath or with another species.
    pub(crate) fn collides(&self, species: usize) -> bool {
        self.species[species].collisions.is_some()
            || self.collisions.iter().any(|pair| pair.species.contains(&species))
    }

    /// Every plasma quantity, such as `density_ions`, that the config's formulas use, as often as it appears.
    pub(crate) fn measured(&self) -> impl Iterator<Item = Measured> {
        let of_species = self.species.iter().flat_map(|own| {
            let inflows = own.inflow.iter().flat_map(Inflow::sides).map(|(_, _, formula)| formula);
            inflows.chain(&own.source).chain(&own.sponge).chain(own.collisions.iter().map(|own| &own.rate))
        });
        of_species.chain(self.collisions.iter().map(|pair| &pair.rate)).flat_map(Expression::measured)
    }

    /// Whether the run has only electromagnetic waves in vacuum, and no species.
    pub(crate) fn is_empty(&self) -> bool {
        self.species[0].is_placeholder
    }

    /// How many wavelengths the first Fourier mode of the diagnostics has across the box, along x and along y.
    pub(crate) fn mode_direction(&self) -> [f64; 2] {
        self.output.mode_direction.unwrap_or([1, 0]).map(f64::from)
    }

    /// Whether the mean of E is the user's choice: Poisson's equation holds it at zero, while Ampère's law lets a net current change it.
    /// Walls, Boltzmann electrons and gravity leave no such choice.
    pub(crate) fn has_a_choice_of_mean_field(&self) -> bool {
        !self.x.has_walls() && self.field.boltzmann.is_none() && self.field.gravity.is_none()
    }

    /// Whether the uniform background charge keeps cancelling the plasma's mean charge as that changes. A periodic field needs a neutral box,
    /// and a box between two floating, reflecting walls is half of a periodic box.
    pub(crate) fn stays_neutral(&self) -> bool {
        self.field.background_charge.exists() && !self.x.absorbs() && self.field.voltage.is_none()
    }

    /// A copy of the config with overrides such as `"method.degree=3"`, checked anew.
    pub(crate) fn with_settings(&self, settings: &[String]) -> Result<Self> {
        Self::from_json(&self.to_json(), &settings.iter().map(String::as_str).collect::<Vec<_>>())
    }

    /// Whether the key at a dotted path was not given, and took a default that depends on other keys, as `v.min` does on `v.max`.
    pub(crate) fn is_following(&self, path: &str) -> bool {
        self.followers.0.iter().any(|follower| follower == path)
    }

    /// Whether the walls limit every scheme to second order in time. A higher order needs backward steps, and absorbed particles
    /// cannot come back. In a magnetic field a wall is no plane of symmetry, so the force on a reflected particle jumps.
    pub(crate) fn walls_limit_the_order(&self) -> bool {
        let is_magnetised = self.field.light_speed().is_some() || self.field.has_given_b();
        self.x.absorbs() || self.x.has_walls() && is_magnetised
    }

    /// The run's order of accuracy in time. Collisions, sources and absorbing walls cannot run backward, which limits it to 2.
    pub(crate) fn order(&self) -> i32 {
        let dissipates = |index: usize| self.collides(index) || self.species[index].has_sources();
        let is_limited = self.walls_limit_the_order() || (0..self.species.len()).any(dissipates);
        if is_limited { 2 } else { self.method.scheme.order() }
    }

    /// Whether the longitudinal field is found from the charge, by Gauss's law. Advancing it by Ampère's law instead would violate Gauss's
    /// law at an absorbing wall, and could not impose a voltage between the walls.
    pub(crate) fn solves_gauss(&self) -> bool {
        self.field.model == FieldModel::Poisson || self.x.absorbs() || self.field.voltage.is_some()
    }

    /// The end of the time within which the accuracy is asked for.
    pub(crate) fn judged_until(&self) -> f64 {
        self.aim.accuracy_until.map_or(self.time.end, |until| until.min(self.time.end))
    }

    /// Whether the energy balance holds to rounding, whatever the time step.
    pub(crate) fn conserves_energy(&self) -> bool {
        self.method.conserves_energy() && !self.solves_gauss()
    }

    /// The method and the grid in one line of text, as in "Scheme-4F, degree 3, 100 x 200 cells".
    pub(crate) fn outline(&self) -> String {
        let of_velocity = (0..self.dimensions().velocity).filter(|_| !self.is_empty()).map(|axis| {
            let grids = self.species.iter().filter_map(|species| species.grids().nth(axis));
            grids.map(|(_, grid)| grid.cells.to_string()).collect::<Vec<_>>().join("+")
        });
        let cells: Vec<String> =
            self.domains().map(|(_, axis)| axis.cells.to_string()).chain(of_velocity).collect();
        let Method { scheme, degree, stencil, flux, .. } = self.method;
        if let Some(stencil) = stencil {
            return format!("{}, stencil {stencil}, {} points", scheme.title(), cells.join(" x "));
        }
        let flux = if flux == Flux::Central { ", central flux" } else { "" };
        let positive = if self.method.positive { ", kept positive" } else { "" };
        format!("{}, degree {degree}{flux}{positive}, {} cells", scheme.title(), cells.join(" x "))
    }

    fn from_document(mut document: Document, overrides: &[&str]) -> Result<Self> {
        // Drop the keys that the section `defaults` marks as defaults, so that they are derived anew. An override may add such marks, so drop twice.
        defaults::forget(&mut document)?;
        overrides::apply(&mut document, overrides)?;
        defaults::forget(&mut document)?;
        let config = resolve::config(&document)?;
        overrides::check_constants_are_used(&document, overrides).map(|()| config)
    }
}
