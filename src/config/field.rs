//! The field's equation, and what it goes with.

use std::path::Path;

use schemars::JsonSchema;
use serde::Serialize;
use serde_json::Value;

use super::carried::{Cancelled, OutsideField, numbers};
use super::external::{Antenna, Drive};
use super::light::{Incoming, LightEnds};
use super::reader::{Entry, Section, choice};
use super::schema::Number;
use super::{Component, Dimensions, Domain, Expression, Initial, Species, resolve};
use crate::Result;

/// The field's equation, and sources from outside the plasma.
#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub(crate) struct Field {
    #[schemars(with = "Option<FieldModel>")]
    pub model: FieldModel,
    /// The speed of light, in Maxwell's equations.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<Number>")]
    pub c: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub initial: Option<InitialField>,
    /// ε in Gauss's and Ampère's laws. Default: 1.
    #[schemars(with = "Option<Number>")]
    pub permittivity: f64,
    /// Default: true, unless there are walls or Boltzmann electrons.
    #[schemars(with = "Option<BackgroundCharge>")]
    pub background_charge: BackgroundCharge,
    /// Subtract the initial mean current in Ampère's law. Default: false.
    #[schemars(with = "Option<bool>")]
    pub background_current: bool,
    #[serde(skip_serializing_if = "Cancelled::is_empty")]
    #[schemars(with = "Option<Cancelled>")]
    pub cancelled: Cancelled,
    /// The charge on a unit of area of the left wall and of the right, at the start. Default: none.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<[Number; 2]>")]
    pub wall_charges: Option<[f64; 2]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    outside: Option<OutsideField>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub drive: Option<Drive>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub current: Option<Antenna>,
    #[serde(skip_serializing_if = "Option::is_none")]
    ends: Option<LightEnds>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub incoming: Option<Incoming>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub boltzmann: Option<Boltzmann>,
    /// Newton's G. The particles then attract one another by their masses, and their charges play no part.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<Number>")]
    pub gravity: Option<f64>,
    /// The potential of the right wall less that of the left, as an expression in t. Without it the
    /// walls float.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<Number>")]
    pub voltage: Option<Expression>,
}

choice! {
    /// Default: maxwell with `c`; poisson with several axes of velocity, walls, sources, sponges, gravity or Boltzmann electrons;
    /// otherwise ampere.
    FieldModel {
        /// Energy is conserved to rounding, and Gauss's law holds to the scheme's order.
        Ampere = "ampere",
        /// Gauss's law is exact, and energy is conserved to the scheme's order.
        Poisson = "poisson",
        /// Ex, Ey and Bz with two axes of velocity, and all six components with three. Energy is conserved to rounding.
        Maxwell = "maxwell",
    }
}

/// Fixed charges that neutralise the plasma.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, JsonSchema)]
#[serde(untagged)]
pub(crate) enum BackgroundCharge {
    /// Whether a uniform background cancels the mean charge.
    Uniform(bool),
    Uneven(BackgroundProfile),
}

choice! {
    /// What an uneven background follows.
    BackgroundProfile {
        /// It cancels the initial charge at every place.
        Initial = "initial",
    }
}

impl BackgroundCharge {
    fn read(entry: Entry) -> Result<Self> {
        let either = entry.flag().map(Self::Uniform).or_else(|_| entry.choice().map(Self::Uneven));
        either.map_err(|_| entry.expected("true or false, or \"initial\""))
    }

    pub fn exists(self) -> bool {
        self != Self::Uniform(false)
    }

    pub fn is_uneven(self) -> bool {
        matches!(self, Self::Uneven(_))
    }
}

/// Expressions or arrays over space, which are added to the field of the initial charge.
#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub(crate) struct InitialField {
    #[serde(rename = "Ex", skip_serializing_if = "Option::is_none")]
    ex: Option<Initial>,
    #[serde(rename = "Ey", skip_serializing_if = "Option::is_none")]
    ey: Option<Initial>,
    #[serde(rename = "Ez", skip_serializing_if = "Option::is_none")]
    ez: Option<Initial>,
    /// With Poisson's equation, B stays as it is.
    #[serde(rename = "Bx", skip_serializing_if = "Option::is_none")]
    bx: Option<Initial>,
    #[serde(rename = "By", skip_serializing_if = "Option::is_none")]
    by: Option<Initial>,
    #[serde(rename = "Bz", skip_serializing_if = "Option::is_none")]
    bz: Option<Initial>,
}

impl InitialField {
    fn read(entry: Entry, folder: &Path, dimensions: Dimensions) -> Result<Self> {
        let section = entry.section::<Self>()?;
        let component =
            |key| section.get(key).optional(|e| resolve::initial(e, folder, dimensions.space_names()));
        let [ex, ey, bz, ez, bx, by] = Component::names().map(component);
        Ok(Self { ex: ex?, ey: ey?, ez: ez?, bx: bx?, by: by?, bz: bz? })
    }
}

/// Electrons of charge -1 whose density is in proportion to exp(φ / temperature).
#[derive(Debug, Clone, Copy, PartialEq, Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub(crate) struct Boltzmann {
    #[schemars(with = "Number")]
    pub temperature: f64,
}

impl Field {
    pub(super) fn read(
        section: &Section,
        folder: &Path,
        (x, dimensions): (&Domain, Dimensions),
        species: &[Species],
    ) -> Result<Self> {
        let c = section.get("c").optional(|e| e.positive())?;
        let boltzmann = section.get("boltzmann").optional(|entry| {
            Ok(Boltzmann { temperature: entry.section::<Boltzmann>()?.get("temperature").positive()? })
        })?;
        let gravity = section.get("gravity").optional(|e| e.positive())?;
        let needs_poisson = x.has_walls() || boltzmann.is_some() || gravity.is_some();
        let has_background = boltzmann.is_none() && (!x.has_walls() || gravity.is_some() && !x.absorbs());
        let model = Value::from(
            match needs_poisson || !dimensions.is_1d1v() || species.iter().any(Species::has_sources) {
                _ if c.is_some() => "maxwell",
                true => "poisson",
                false => "ampere",
            },
        );
        let model = section.get("model").or_following(&model).choice()?;
        let ends = LightEnds::read(section.get("ends"), x, model == FieldModel::Maxwell)?;
        let is_open = ends.map_or([false; 2], LightEnds::are_open);
        let field = Self {
            model,
            ends,
            incoming: section.get("incoming").optional(|e| Incoming::read(e, is_open, dimensions))?,
            c,
            initial: section.get("initial").optional(|e| InitialField::read(e, folder, dimensions))?,
            permittivity: section.get("permittivity").or(1.0, |e| e.positive())?,
            background_charge: BackgroundCharge::read(
                section.get("background_charge").or_following(&has_background.into()),
            )?,
            background_current: section.get("background_current").or_following(&false.into()).flag()?,
            cancelled: Cancelled::read(section.get("cancelled"), folder, dimensions)?,
            wall_charges: section
                .get("wall_charges")
                .optional(|e| numbers(e, "two charges, as in [-0.5, 0]"))?,
            outside: section.get("outside").optional(|e| OutsideField::read(e, is_open, dimensions))?,
            drive: section.get("drive").optional(|e| Drive::read(e, dimensions))?,
            current: section
                .get("current")
                .optional(|e| Antenna::read(e, dimensions.in_time_and_space(), dimensions))?,
            boltzmann,
            gravity,
            voltage: section.get("voltage").optional(|e| e.expression(&["t"]))?,
        };
        match field.contradiction(x, dimensions) {
            Some((key, reason)) => Err(section.get(key).error(reason)),
            None => Ok(field),
        }
    }

    /// What is given of a component at the start.
    pub fn initial(&self, component: usize) -> Option<&Initial> {
        let InitialField { ex, ey, ez, bx, by, bz } = self.initial.as_ref()?;
        [ex, ey, bz, ez, bx, by][component].as_ref()
    }

    pub(super) fn initials_mut(&mut self) -> impl Iterator<Item = &mut Initial> {
        self.initial
            .iter_mut()
            .flat_map(|InitialField { ex, ey, ez, bx, by, bz }| [ex, ey, bz, ez, bx, by])
            .chain([&mut self.cancelled.profile])
            .flatten()
    }

    /// Each component of the field beyond the left end or the right, if the config gives that.
    pub fn outside(&self, side: usize) -> Option<[f64; Component::ALL.len()]> {
        self.outside.as_ref()?.beyond(side)
    }

    /// The key and the formula of the drive's component with this index.
    pub fn drive(&self, component: usize) -> Option<(String, &Expression)> {
        self.drive.as_ref()?.component(component)
    }

    /// The key and the formula of the antenna's current along an axis.
    pub fn current(&self, axis: usize) -> Option<(String, &Expression)> {
        let name = ["Jx", "Jy", "Jz"][axis];
        Some((format!("field.current.{name}"), self.current.as_ref()?.get(name)?))
    }

    /// For light between walls, whether the left end is open, and the right.
    pub fn open_ends(&self) -> Option<[bool; 2]> {
        self.ends.map(LightEnds::are_open)
    }

    pub fn has_open_end(&self) -> bool {
        self.open_ends().is_some_and(|is_open| is_open.contains(&true))
    }

    /// The speed of light, if the field's equations have one.
    pub fn light_speed(&self) -> Option<f64> {
        self.c.filter(|_| self.model == FieldModel::Maxwell)
    }

    pub(super) fn doubt(&self) -> Option<String> {
        let text = "field.c has no effect, since Poisson's equation has no light and holds B fixed; remove it, or set field.model to maxwell";
        (self.c != self.light_speed()).then(|| text.into())
    }

    /// The key that does not go with the rest, and why.
    fn contradiction(&self, x: &Domain, dimensions: Dimensions) -> Option<(&'static str, &'static str)> {
        let is_ampere = self.model == FieldModel::Ampere;
        let has_boltzmann = self.boltzmann.is_some();
        let is_maxwell = self.model == FieldModel::Maxwell;
        let is_1d1v = dimensions.is_1d1v();
        let is_electric = self.model != FieldModel::Poisson
            || self.c.is_some()
            || self.permittivity != 1.0
            || self.voltage.is_some()
            || has_boltzmann
            || Component::magnetic()
                .any(|index| self.initial(index).is_some() || self.drive(index).is_some());
        let is_ex_held = is_maxwell && dimensions.space == 1 && (x.absorbs() || self.voltage.is_some());
        let rules = [
            (
                self.gravity.is_some() && is_electric,
                "gravity",
                "gravity takes the place of the electric force and obeys Poisson's equation, so it goes with no other field.model, no B, and none of field.c, permittivity, voltage and boltzmann; remove those",
            ),
            (
                self.gravity.is_some() && x.has_walls() && dimensions.space > 1,
                "gravity",
                "in a plane each wall is a conductor, and nothing screens gravity as a conductor screens E; make x periodic",
            ),
            (
                (is_maxwell || self.c.is_some()) && is_1d1v,
                if self.c.is_some() { "c" } else { "model" },
                "a magnetic field turns velocities, so Maxwell's equations need two axes of them; give each species vx and vy in place of v",
            ),
            (
                is_maxwell && self.c.is_none(),
                "c",
                "missing; Maxwell's equations need the speed of light, in the units of vx and vy",
            ),
            (
                is_ampere && !is_1d1v,
                "model",
                "with several axes of velocity, Ampère's law without a magnetic field is neither electrostatic nor electromagnetic; use \"poisson\", or \"maxwell\" with field.c",
            ),
            (
                self.initial(1).or(self.initial(2)).is_some() && is_1d1v,
                "initial",
                "in 1D1V the field has only Ex; for Ey and Bz, give each species vx and vy",
            ),
            (
                (dimensions.components().len()..Component::ALL.len())
                    .any(|index| self.initial(index).is_some()),
                "initial",
                "Ez, Bx and By move particles along z, and the species have no vz; give each species vx, vy and vz, or remove those components",
            ),
            (
                self.model == FieldModel::Poisson
                    && Component::electric().any(|index| self.initial(index).is_some()),
                "initial",
                "Poisson's equation takes E from the charge alone, so only B can be given; use field.drive for an external E, or set field.c",
            ),
            (
                self.current.is_some() && self.model == FieldModel::Poisson,
                "current",
                "Poisson's equation takes E from the charge alone, so a current would do nothing; give field.c, or use field.drive",
            ),
            (
                is_maxwell && self.voltage.is_some() && dimensions.space > 1,
                "voltage",
                "in a plane, light changes the voltage between the walls from one y to the next, so no circuit can hold it; let the walls float, or use Poisson's equation",
            ),
            (
                is_ex_held && self.initial(0).is_some(),
                "initial",
                "with an absorbing or a biased wall, Ex follows from the charge and the walls; remove field.initial.Ex, or use field.voltage",
            ),
            (
                is_ex_held && self.current(0).is_some(),
                "current",
                "with an absorbing or a biased wall, Ex follows from the charge and the walls, so Jx would do nothing; remove it, or use field.drive",
            ),
            (
                is_ampere && x.has_walls(),
                "model",
                "Ampère's law drifts away from Gauss's law at a wall, until the error is as large as E; use \"poisson\"",
            ),
            (
                self.model != FieldModel::Poisson && has_boltzmann,
                "model",
                "Boltzmann electrons have a density but no current for Ampère's law; use \"poisson\"",
            ),
            (
                has_boltzmann && dimensions.space > 1,
                "boltzmann",
                "their nonlinear equation is solved along one axis of space; remove y, or make the electrons a species",
            ),
            (
                self.background_charge.exists() && has_boltzmann,
                "background_charge",
                "Boltzmann electrons take the place of the uniform background; remove the key",
            ),
            (
                !self.background_charge.exists() && !has_boltzmann && !x.has_walls(),
                "background_charge",
                "a periodic field needs a neutral box, so any mean charge is cancelled; remove the key",
            ),
            (
                self.background_current && x.has_walls(),
                "background_current",
                "between walls the mean field follows from their charge or from field.voltage; remove the key",
            ),
            (
                self.cancelled.charge.is_some() && !self.background_charge.exists()
                    || self.cancelled.profile.is_some() && !self.background_charge.is_uneven()
                    || self.cancelled.current.is_some() && !self.background_current,
                "cancelled",
                "its charge needs field.background_charge, its profile needs that to be \"initial\", and its current needs field.background_current; remove what is not used",
            ),
            (
                self.wall_charges.is_some()
                    && (!x.has_walls()
                        || self.voltage.is_some()
                        || has_boltzmann
                        || is_maxwell && !x.absorbs()),
                "wall_charges",
                "only floating walls whose field follows from Gauss's law keep a charge, and none does with Boltzmann electrons; remove the key",
            ),
            (
                self.voltage.is_some() && !x.has_walls(),
                "voltage",
                "a periodic box has no walls to bias; set x.left and x.right, or apply a uniform field.drive",
            ),
            (
                self.voltage.is_some() && has_boltzmann,
                "voltage",
                "Boltzmann electrons carry no current that a circuit could draw, so the walls stay uncharged; make the electrons a species",
            ),
        ];
        rules.into_iter().find(|(is_broken, ..)| *is_broken).map(|(_, key, reason)| (key, reason))
    }
}
