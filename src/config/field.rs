//! The section `field`: the field's equation, its initial value, and the fixed backgrounds.

use schemars::JsonSchema;
use serde::Serialize;

use super::external::{Antenna, Drive, Incoming, LightEnds, OutsideField};
use super::reader::Entry;
use super::resolve::Scope;
use super::section::{choice, section};
use super::{Choice, Component, Dimensions, Expression, Initial, MAX_VELOCITIES, Species};
use crate::Result;

section! {
    /// The field's equation, and sources from outside the plasma.
    Field(key, equation: FieldModel, walls: Option<LightEnds>, has_background: bool, dimensions: Dimensions) {
        model: FieldModel = equation,
        /// The speed of light, in Maxwell's equations.
        c: Option<f64> = key.optional(Entry::positive)?,
        initial: Option<InitialField> =
            key.optional(|e| InitialField::from_keys(e, dimensions.space_names()))?,
        /// ε in Gauss's and Ampère's laws. Default: 1.
        permittivity: f64 = key.or(1.0, Entry::positive)?,
        /// Cancel the plasma's charge with a fixed background. Default: true, unless there are walls or Boltzmann electrons.
        background_charge: BackgroundCharge =
            BackgroundCharge::read(&key.or_following(&has_background.into()))?,
        /// Subtract the initial mean current in Ampère's law. Default: false.
        background_current: bool = key.or_following(&false.into()).flag()?,
        #[serde(skip_serializing_if = "Cancelled::is_empty")]
        cancelled: Cancelled = Cancelled::from_keys(&key, dimensions)?,
        /// The charge per unit area on the left wall and on the right wall, at t = 0. Default: none.
        wall_charges: Option<[f64; 2]> =
            key.optional(|e| e.array("two charges, as in [-0.5, 0]", Entry::real))?,
        outside: Option<OutsideField> =
            key.optional(|e| OutsideField::from_keys(e, are_open(walls), dimensions))?,
        drive: Option<Drive> = key.optional(|e| Drive::read(e, dimensions))?,
        current: Option<Antenna> =
            key.optional(|e| Antenna::from_keys(e, dimensions.in_time_and_space(), dimensions))?,
        ends: Option<LightEnds> = walls,
        incoming: Option<Incoming> = key.optional(|e| Incoming::from_keys(e, are_open(walls), dimensions))?,
        boltzmann: Option<Boltzmann> = key.optional(Boltzmann::from_keys)?,
        /// Newton's constant G. With gravity the particles attract one another by their masses, and their charges play no part.
        gravity: Option<f64> = key.optional(Entry::positive)?,
        /// φ(right wall) - φ(left wall), as an expression in t. Without a voltage the walls float.
        voltage: Option<Expression> = key.optional(|e| e.expression(&["t"]))?,
    }
}

fn are_open(ends: Option<LightEnds>) -> [bool; 2] {
    ends.map_or([false; 2], LightEnds::are_open)
}

choice! {
    /// The equation for the field. Default: maxwell with `c`; poisson with several axes of velocity, walls, sources, sponges,
    /// gravity or Boltzmann electrons; otherwise ampere.
    FieldModel {
        /// Ampère's law. Energy is conserved to rounding, and Gauss's law holds to the scheme's order.
        Ampere = "ampere",
        /// Poisson's equation. Gauss's law is exact, and energy is conserved to the scheme's order.
        Poisson = "poisson",
        /// Maxwell's equations: Ex, Ey and Bz with two axes of velocity, and all six components with three. Energy is conserved
        /// to rounding.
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
    /// The shape of a background charge that varies in space.
    BackgroundProfile {
        /// The background cancels the initial charge at every place.
        Initial = "initial",
    }
}

impl BackgroundCharge {
    fn read(entry: &Entry) -> Result<Self> {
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

section! {
    /// The charge and the current that the fixed backgrounds cancel. Default: those of the initial state. `--from` sets them,
    /// so that the new run keeps the backgrounds of the earlier run.
    #[derive(Default)]
    Cancelled(key, dimensions: Dimensions) {
        /// With `background_charge`, the mean charge density to cancel. A box that must stay neutral ignores this key.
        charge: Option<f64> = key.optional(Entry::real)?,
        /// With `background_charge` "initial", the charge density over space to cancel. Only its departure from its mean is used.
        profile: Option<Initial> = key.optional(|e| Initial::read(e, dimensions.space_names()))?,
        /// With `background_current`, the current to cancel, along x, y and z.
        current: Option<[f64; MAX_VELOCITIES]> =
            key.optional(|e| e.array("a current along x, y and z, as in [1, 0, 0]", Entry::real))?,
    }
}

impl Cancelled {
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}

section! {
    /// The field at t = 0, as expressions or arrays over space, which are added to the field of the initial charge.
    InitialField(key, axes: &[&str]) {
        Ex: Option<Initial> = key.optional(|e| Initial::read(e, axes))?,
        Ey: Option<Initial> = key.optional(|e| Initial::read(e, axes))?,
        Ez: Option<Initial> = key.optional(|e| Initial::read(e, axes))?,
        /// With Poisson's equation, B keeps its initial value.
        Bx: Option<Initial> = key.optional(|e| Initial::read(e, axes))?,
        By: Option<Initial> = key.optional(|e| Initial::read(e, axes))?,
        Bz: Option<Initial> = key.optional(|e| Initial::read(e, axes))?,
    }
}

section! {
    /// Electrons of charge -1 whose density is in proportion to exp(φ / temperature).
    #[derive(Copy)]
    Boltzmann(key) requires [temperature] {
        temperature: f64 = key.positive()?,
    }
}

impl Field {
    pub(super) fn read(section: &Entry, species: &[Species], scope: &Scope) -> Result<Self> {
        let Scope { x, dimensions, .. } = *scope;
        section.check_keys::<Self>()?;
        let has = |key| section.get(key).is_given();
        let needs_poisson = x.has_walls() || has("boltzmann") || has("gravity");
        let usual = match needs_poisson || !dimensions.is_1d1v() || species.iter().any(Species::has_sources) {
            _ if has("c") => FieldModel::Maxwell,
            true => FieldModel::Poisson,
            false => FieldModel::Ampere,
        };
        let model = section.get("model").or_following(&usual.name().into()).choice()?;
        let ends = LightEnds::read(&section.get("ends"), x, model == FieldModel::Maxwell)?;
        let has_background = !has("boltzmann") && (!x.has_walls() || has("gravity") && !x.absorbs());
        let field = Self::from_keys(section, model, ends, has_background, dimensions)?;
        field.check_equation(section, scope)?;
        field.check_walls_and_backgrounds(section, scope).map(|()| field)
    }

    /// The initial value that the config gives for a component of the field, by its index in the order Ex, Ey, Bz, Ez, Bx, By.
    pub fn initial(&self, component: usize) -> Option<&Initial> {
        let InitialField { Ex, Ey, Ez, Bx, By, Bz } = self.initial.as_ref()?;
        [Ex, Ey, Bz, Ez, Bx, By][component].as_ref()
    }

    /// The formulas or arrays that the config gives for the initial E and B, and then for the profile of the background charge.
    pub(super) fn initials_mut(&mut self) -> impl Iterator<Item = &mut Initial> {
        self.initial
            .iter_mut()
            .flat_map(|InitialField { Ex, Ey, Ez, Bx, By, Bz }| [Ex, Ey, Bz, Ez, Bx, By])
            .chain([&mut self.cancelled.profile])
            .flatten()
    }

    /// Each component of E and B outside the box at the left (0) or the right (1) end of x, if `field.outside` gives that side.
    pub fn outside(&self, side: usize) -> Option<[f64; Component::ALL.len()]> {
        let OutsideField { left, right } = self.outside.as_ref()?;
        let field = [left, right][side].as_ref()?;
        Some(Component::names().map(|name| field.get(name).map_or(0.0, Expression::constant)))
    }

    /// The config key and the formula of a component of the external driving field, by its index in the order Ex, Ey, Bz, Ez, Bx, By.
    pub fn drive(&self, component: usize) -> Option<(String, &Expression)> {
        let name = Component::ALL[component].name;
        match self.drive.as_ref()? {
            Drive::AlongX(formula) => (component == 0).then(|| ("field.drive".into(), formula)),
            Drive::ByComponent(drive) => Some((format!("field.drive.{name}"), drive.get(name)?)),
        }
    }

    /// Whether the config gives a magnetic field, as an initial value or as an external driving field.
    pub(super) fn has_given_b(&self) -> bool {
        Component::magnetic().any(|index| self.initial(index).is_some() || self.drive(index).is_some())
    }

    /// The config key and the formula of the antenna's prescribed current density along an axis.
    pub fn current(&self, axis: usize) -> Option<(String, &Expression)> {
        let name = ["Jx", "Jy", "Jz"][axis];
        Some((format!("field.current.{name}"), self.current.as_ref()?.get(name)?))
    }

    /// With Maxwell's equations between walls, whether electromagnetic waves can leave through each end of x, the left end first.
    pub fn open_ends(&self) -> Option<[bool; 2]> {
        self.ends.map(LightEnds::are_open)
    }

    pub fn has_open_end(&self) -> bool {
        are_open(self.ends).contains(&true)
    }

    /// The speed of light, if the field obeys Maxwell's equations.
    pub fn light_speed(&self) -> Option<f64> {
        self.c.filter(|_| self.model == FieldModel::Maxwell)
    }

    /// A warning if the config gives a speed of light that the field's equation does not use.
    pub(super) fn doubt(&self) -> Option<String> {
        let text = "field.c has no effect, since Poisson's equation has no light and holds B fixed; remove it, or set field.model to maxwell";
        (self.c != self.light_speed()).then(|| text.into())
    }
}
