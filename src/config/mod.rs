//! From text to a validated problem. Every check of a config lives here.

mod adjustable;
mod array;
mod array_file;
mod carried;
mod component;
mod defaults;
mod dimensions;
mod expression;
mod external;
mod field;
mod files;
mod functions;
mod light;
mod measured;
mod method;
mod overrides;
mod parser;
pub(crate) mod presets;
mod program;
mod reader;
mod resolve;
#[cfg(feature = "files")]
mod resumable;
mod schema;
mod separated;
mod suggest;
mod terms;
mod text;

use std::collections::BTreeMap;
use std::path::Path;

use schemars::JsonSchema;
use serde::Serialize;

pub use adjustable::AdjustableConstant;
pub(crate) use adjustable::adjustable_constants;
pub(crate) use array::NumpyArray;
pub(crate) use array_file::{ArrayFile, Points};
pub(crate) use component::Component;
pub(crate) use dimensions::{Dimensions, MAX_VELOCITIES};
pub(crate) use expression::{Binding, Expression, Over, Registers};
pub(crate) use field::{Field, FieldModel};
pub(crate) use light::SIDES;
pub(crate) use measured::{Measured, Quantity};
pub(crate) use method::{BasisKind, Boundary, Flux, MAX_DEGREE, Method, Scheme, USUAL_STENCIL};
pub(crate) use overrides::split_list;
pub(crate) use program::{Operation, Operator};
pub(crate) use reader::Choice;
use reader::choice;
pub(crate) use schema::json_schema;
use schema::{Count, Number};
pub(crate) use separated::{Part, Separated};
pub(crate) use suggest::suggest;
pub(crate) use terms::{CollisionOperator, Collisions, Inflow, Pair};
use text::Document;

use crate::Result;

/// A validated description of a run: plasma, grid, method, times and output.
///
/// The keys are listed in `docs/config.md`.
#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
#[schemars(title = "vlamp config", description = "A run of the vlamp solver.")]
#[schemars(deny_unknown_fields)]
pub struct Config {
    /// Named numbers for use in every expression.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    #[schemars(with = "Option<BTreeMap<String, Number>>")]
    pub(crate) constants: BTreeMap<String, f64>,
    pub(crate) x: Domain,
    /// A second axis of space, which is periodic. It needs two or three axes of velocity.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) y: Option<Domain>,
    /// With `field.c` there need be none.
    #[serde(serialize_with = "without_placeholder")]
    #[schemars(with = "Option<Vec<Species>>")]
    pub(crate) species: Vec<Species>,
    /// Collisions between two species.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schemars(with = "Option<Vec<Pair>>")]
    pub(crate) collisions: Vec<Pair>,
    #[schemars(with = "Option<Field>")]
    pub(crate) field: Field,
    #[schemars(with = "Option<Method>")]
    pub(crate) method: Method,
    pub(crate) time: Time,
    #[schemars(with = "Option<Output>")]
    pub(crate) output: Output,
    /// The text of each number that depends on a constant, by its path. Were these written back as
    /// numbers, changing a constant would change only half of a config.
    #[serde(skip)]
    formulas: BTreeMap<String, String>,
    /// The paths that took a default which follows another key.
    #[serde(skip)]
    followers: defaults::Followers,
    /// Warnings about what is legal and probably not meant.
    #[serde(skip)]
    pub(crate) doubts: Vec<String>,
}

/// The interval from `min` to `min + length`.
#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub(crate) struct Domain {
    /// Default: 0.
    #[schemars(with = "Option<Number>")]
    pub min: f64,
    #[schemars(with = "Number")]
    pub length: f64,
    #[schemars(with = "Count")]
    pub cells: usize,
    #[schemars(with = "Option<End>")]
    pub left: End,
    #[schemars(with = "Option<End>")]
    pub right: End,
}

choice! {
    /// What particles meet at an end of x. Default: periodic.
    End {
        Periodic = "periodic",
        /// A wall that keeps what reaches it, and through which an inflow may enter.
        Absorb = "absorb",
        /// A wall that reverses the velocity along x.
        Reflect = "reflect",
    }
}

impl Domain {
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

/// One kind of particle.
#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub(crate) struct Species {
    /// Labels its columns, snapshots and pictures.
    #[schemars(with = "Option<String>")]
    pub name: String,
    /// Default: -1.
    #[schemars(with = "Option<Number>")]
    pub charge: f64,
    /// Default: 1.
    #[schemars(with = "Option<Number>")]
    pub mass: f64,
    /// With false, the species feels no magnetic field. Default: true.
    #[serde(skip_serializing_if = "Clone::clone")]
    #[schemars(with = "Option<bool>")]
    pub magnetised: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub v: Option<Velocities>,
    /// With `vy`, in place of `v`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub vx: Option<Velocities>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub vy: Option<Velocities>,
    /// A third axis of velocity, beside `vx` and `vy`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub vz: Option<Velocities>,
    pub initial: Initial,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub collisions: Option<Collisions>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub inflow: Option<Inflow>,
    /// An expression in space, velocity and t, which is added to the rate of change of f. It may use the plasma's state.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<Number>")]
    pub source: Option<Expression>,
    /// A rate in space and t at which f relaxes to its initial value. It may use the plasma's state.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<Number>")]
    pub sponge: Option<Expression>,
    /// The f to which the sponge relaxes, in place of `initial`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sponge_target: Option<Initial>,
    /// The solver always has a species. In an empty box that is one without particles, which no output shows.
    #[serde(skip)]
    pub is_placeholder: bool,
}

fn without_placeholder<S: serde::Serializer>(
    species: &[Species],
    serializer: S,
) -> std::result::Result<S::Ok, S::Error> {
    serializer.collect_seq(species.iter().filter(|own| !own.is_placeholder))
}

impl Species {
    /// Its velocity grids, each with its key.
    pub fn grids(&self) -> impl Iterator<Item = (&'static str, &Velocities)> {
        let grids = [("v", &self.v), ("vx", &self.vx), ("vy", &self.vy), ("vz", &self.vz)];
        grids.into_iter().filter_map(|(name, grid)| Some((name, grid.as_ref()?)))
    }

    pub fn grids_mut(&mut self) -> impl Iterator<Item = &mut Velocities> {
        [&mut self.v, &mut self.vx, &mut self.vy, &mut self.vz].into_iter().flatten()
    }

    /// Whether particles appear or vanish where they are.
    pub fn has_sources(&self) -> bool {
        self.source.is_some() || self.sponge.is_some()
    }
}

/// A velocity grid of a species.
#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub(crate) struct Velocities {
    /// Default: `-max`.
    #[schemars(with = "Option<Number>")]
    pub min: f64,
    #[schemars(with = "Number")]
    pub max: f64,
    #[schemars(with = "Count")]
    pub cells: usize,
}

/// A distribution or a field at t = 0.
#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
#[serde(untagged)]
pub(crate) enum Initial {
    /// An expression in its axes.
    Formula(#[schemars(with = "Number")] Expression),
    File(ArrayFile),
}

/// How far to go, and in what steps. Without `cfl` or `dt` the step follows the mesh and the physics.
#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub(crate) struct Time {
    #[schemars(with = "Number")]
    pub end: f64,
    /// Sets the step from the grid and the initial field.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<Number>")]
    pub cfl: Option<f64>,
    /// The longest step.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<Number>")]
    pub dt: Option<f64>,
}

impl Time {
    /// The key that gives the step, if one does.
    pub fn given_key(&self) -> Option<&'static str> {
        self.dt.map(|_| "time.dt").or(self.cfl.map(|_| "time.cfl"))
    }
}

/// What to write.
#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub(crate) struct Output {
    /// Simulated time between rows of `diagnostics.csv`. Default: about 0.1 / the plasma frequency.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<Number>")]
    pub diagnostics_every: Option<f64>,
    /// The Fourier modes in each of those rows. Default: 4.
    #[schemars(with = "Option<Count>")]
    pub modes: usize,
    /// Simulated time between rows of `fields.nc`, the history of the fields and the moments. Default: no history.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<Number>")]
    pub fields_every: Option<f64>,
    /// Default: the start and the end.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub snapshots: Option<Snapshots>,
    /// Sample points of a snapshot along each axis of space and each of velocity. Default: cells × (degree + 1), at
    /// most 2048.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<[Count; 2]>")]
    pub snapshot_points: Option<[usize; 2]>,
    #[schemars(with = "Option<Storage>")]
    pub snapshot_precision: Storage,
    /// Also store the exact Legendre coefficients in each snapshot. Default: false.
    #[schemars(with = "Option<bool>")]
    pub snapshot_coefficients: bool,
    /// With several axes of velocity, store the whole f in each snapshot, beside its projections. Default: false.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    #[schemars(with = "Option<bool>")]
    pub snapshot_whole_f: bool,
    /// With two axes of space, the wavelengths of the first Fourier mode along x and along y. Default: [1, 0].
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<[Number; 2]>")]
    pub mode_direction: Option<[i32; 2]>,
    /// Draw the figures and the report when the run ends. Default: true.
    #[schemars(with = "Option<bool>")]
    pub plots: bool,
    /// Write checkpoints. Default: true.
    #[schemars(with = "Option<bool>")]
    pub checkpoints: bool,
    /// Wall-clock seconds between checkpoints. Default: 600.
    #[schemars(with = "Option<Number>")]
    pub checkpoint_seconds: f64,
}

impl Output {
    pub const USUAL_MODES: usize = 4;
}

/// When to store the whole state.
#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
#[serde(untagged)]
pub(crate) enum Snapshots {
    /// At these times.
    At(#[schemars(with = "Vec<Number>")] Vec<f64>),
    Every(Interval),
}

/// At each multiple of an interval.
#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub(crate) struct Interval {
    #[schemars(with = "Number")]
    pub every: f64,
}

choice! {
    /// The number type of f in a snapshot. Default: f64.
    Storage {
        F64 = "f64",
        F32 = "f32",
        F16 = "f16",
    }
}

impl Config {
    /// Reads a config file, then applies overrides such as `"method.degree=3"`.
    pub fn load(path: impl AsRef<Path>, overrides: &[&str]) -> Result<Self> {
        let path = path.as_ref();
        let folder = path.parent().unwrap_or(Path::new(""));
        Self::from_document(Document::read(path)?, overrides, folder)
    }

    /// Like [`Config::load`], from JSON text. File names in it start from the working folder.
    pub fn from_json(json: &str, overrides: &[&str]) -> Result<Self> {
        Self::from_json_in(Path::new(""), json, overrides)
    }

    /// Like [`Config::from_json`], with file names that start from `folder`.
    pub(crate) fn from_json_in(folder: &Path, json: &str, overrides: &[&str]) -> Result<Self> {
        Self::from_document(Document::parse(json)?, overrides, folder)
    }

    /// Like [`Config::load`], from one of the cases that `vlamp init` prints.
    pub fn preset(name: &str, overrides: &[&str]) -> Result<Self> {
        Self::from_json(presets::text(name)?, overrides)
    }

    /// The config with its defaults filled in, but for the step and the time between rows, whose
    /// defaults follow the initial state. Numbers are evaluated, unless they use a constant.
    pub fn to_json(&self) -> String {
        self.to_json_with(&[])
    }

    /// Like [`Config::to_json`], with the values that some other paths have by default.
    pub(crate) fn to_json_with(&self, more_defaults: &[(&str, f64)]) -> String {
        let mut json = serde_json::json!(self);
        for (path, source) in &self.formulas {
            json.pointer_mut(&text::pointer(path))
                .into_iter()
                .for_each(|number| *number = source.as_str().into());
        }
        defaults::record(&mut json, &self.followers.0, more_defaults);
        format!("{json:#}\n")
    }

    /// `time.end` as it would be written.
    pub(crate) fn end_json(&self) -> String {
        self.formulas
            .get("time.end")
            .map_or_else(|| format!("{:?}", self.time.end), |source| format!("{source:?}"))
    }

    /// A resolved config, with its defaults taken as if they had been chosen.
    pub(crate) fn as_given(json: &str) -> Result<Self> {
        let mut document = Document::parse(json)?;
        // A release that wrote its defaults as plain values had no choice of field.
        let listed = document.root[defaults::SECTION].as_object_mut();
        listed.into_iter().for_each(|listed| listed.retain(|path, _| path.starts_with("field.")));
        Self::from_document(document, &[], Path::new(""))
    }

    pub(crate) fn same_but_for_end(&self, other: &Self) -> bool {
        Self::from_json(&self.to_json(), &[&format!("time.end={}", other.end_json())])
            .is_ok_and(|extended| Self { doubts: other.doubts.clone(), ..extended } == *other)
    }

    /// The axes of space, each with its key.
    pub(crate) fn domains(&self) -> impl Iterator<Item = (&'static str, &Domain)> {
        [("x", &self.x)].into_iter().chain(self.y.iter().map(|y| ("y", y)))
    }

    /// The velocity grids of all species, each with its path.
    pub(crate) fn grids(&self) -> impl Iterator<Item = (String, &Velocities)> {
        let species = self.species.iter().enumerate();
        species.flat_map(|(index, species)| {
            species.grids().map(move |(name, grid)| (format!("species.{index}.{name}"), grid))
        })
    }

    pub(crate) fn dimensions(&self) -> Dimensions {
        Dimensions { space: self.domains().count(), velocity: self.species[0].grids().count() }
    }

    /// Whether a species collides: with itself, with a bath or with another.
    pub(crate) fn collides(&self, species: usize) -> bool {
        self.species[species].collisions.is_some()
            || self.collisions.iter().any(|pair| pair.species.contains(&species))
    }

    /// Every quantity of the plasma that a formula uses, as often as it appears.
    pub(crate) fn measured(&self) -> impl Iterator<Item = Measured> {
        let of_species = self.species.iter().flat_map(|own| {
            let inflows = own.inflow.iter().flat_map(Inflow::sides).map(|(_, _, formula)| formula);
            inflows.chain(&own.source).chain(&own.sponge).chain(own.collisions.iter().map(|own| &own.rate))
        });
        of_species.chain(self.collisions.iter().map(|pair| &pair.rate)).flat_map(Expression::measured)
    }

    /// Whether the box has light and no species.
    pub(crate) fn is_empty(&self) -> bool {
        self.species[0].is_placeholder
    }

    /// The wavelengths of the first Fourier mode along x and along y.
    pub(crate) fn mode_direction(&self) -> [f64; 2] {
        self.output.mode_direction.unwrap_or([1, 0]).map(f64::from)
    }

    /// Whether Poisson's equation, whose field has no mean, is only one of the equations that the field could obey.
    pub(crate) fn has_a_choice_of_mean_field(&self) -> bool {
        !self.x.has_walls() && self.field.boltzmann.is_none() && self.field.gravity.is_none()
    }

    /// Whether the uniform background follows the mean charge. A periodic field needs that, and two
    /// floating mirrors are half of a periodic box.
    pub(crate) fn stays_neutral(&self) -> bool {
        self.field.background_charge.exists() && !self.x.absorbs() && self.field.voltage.is_none()
    }

    /// A copy with some overrides, checked anew.
    pub(crate) fn with_settings(&self, settings: &[String]) -> Result<Self> {
        Self::from_json(&self.to_json(), &settings.iter().map(String::as_str).collect::<Vec<_>>())
    }

    /// Whether a key took a default that follows others.
    pub(crate) fn is_following(&self, path: &str) -> bool {
        self.followers.0.iter().any(|follower| follower == path)
    }

    /// Whether no scheme is better than second order. What a wall has absorbed cannot come back. And in a magnetic field a wall is no
    /// plane of symmetry, so the force jumps for a particle that it reflects.
    pub(crate) fn walls_limit_the_order(&self) -> bool {
        let has_b =
            |component| self.field.initial(component).is_some() || self.field.drive(component).is_some();
        let is_magnetised = self.field.light_speed().is_some() || Component::magnetic().any(has_b);
        self.x.absorbs() || self.x.has_walls() && is_magnetised
    }

    /// The order in time. What cannot run backward limits it.
    pub(crate) fn order(&self) -> i32 {
        let dissipates = |index: usize| self.collides(index) || self.species[index].has_sources();
        let is_limited = self.walls_limit_the_order() || (0..self.species.len()).any(dissipates);
        if is_limited { 2 } else { self.method.scheme.order() }
    }

    /// Whether the longitudinal field is found from the charge. Ampère's law would lose Gauss's law at an absorbing wall, and
    /// knows nothing of a circuit.
    pub(crate) fn solves_gauss(&self) -> bool {
        self.field.model == FieldModel::Poisson || self.x.absorbs() || self.field.voltage.is_some()
    }

    /// Whether the energy balance holds to rounding, whatever the steps.
    pub(crate) fn conserves_energy(&self) -> bool {
        self.method.conserves_energy() && !self.solves_gauss()
    }

    /// The method and the grid in a line.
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

    fn from_document(mut document: Document, overrides: &[&str], folder: &Path) -> Result<Self> {
        defaults::forget(&mut document)?;
        overrides::apply(&mut document, overrides)?;
        defaults::forget(&mut document)?;
        let config = resolve::config(&document, folder)?;
        overrides::check_constants_are_used(&document, overrides).map(|()| config)
    }
}
