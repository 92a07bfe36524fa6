//! The fields and currents that the config prescribes: an external driving field, an antenna's current, and light at the walls.

use schemars::JsonSchema;
use serde::Serialize;

use super::reader::Entry;
use super::section::{choice, section};
use super::{Choice, Component, Dimensions, Domain, End, Expression, SIDES};
use crate::Result;

/// Declares a section whose keys are components of E, B or J, each with an optional expression.
macro_rules! components {
    ($(#[$about:meta])* $name:ident { $($field:ident),* }) => {
        section! {
            $(#[$about])*
            $name(key, variables: &[&str], dimensions: Dimensions) {
                $($field: Option<Expression> = key.optional(|e| component(e, variables, dimensions))?,)*
            }
        }

        impl $name {
            pub fn get(&self, component: &str) -> Option<&Expression> {
                match component {
                    $(stringify!($field) => self.$field.as_ref(),)*
                    _ => None,
                }
            }
        }
    };
}

/// Reads a component of E, B or J, and refuses one that acts on an axis of velocity which the run lacks.
fn component(entry: &Entry, variables: &[&str], dimensions: Dimensions) -> Result<Expression> {
    let name = entry.key();
    let index = Component::named(&name.replace('J', "E"));
    let axis = if matches!(name, "Ey" | "Bz" | "Jy") { "y" } else { "z" };
    entry.refuse_if(
        index.is_some_and(|index| index >= dimensions.components().len()),
        format!("{name} acts on motion along {axis}, and the species have no v{axis}; add that axis, or remove the key"),
    )?;
    entry.expression(variables)
}

/// An external field, in space and t, which acts on the particles and is not part of E or B.
#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
#[serde(untagged)]
pub(crate) enum Drive {
    /// An expression for the drive's Ex.
    AlongX(Expression),
    ByComponent(Box<DriveComponents>),
}

components! {
    /// With several axes of velocity, an expression for each component of the drive.
    DriveComponents { Ex, Ey, Ez, Bx, By, Bz }
}

impl Drive {
    pub(super) fn read(entry: &Entry, dimensions: Dimensions) -> Result<Self> {
        let variables = dimensions.in_time_and_space();
        if !entry.value.is_object() || dimensions.is_1d1v() {
            return entry.expression(variables).map(Self::AlongX);
        }
        Ok(Self::ByComponent(DriveComponents::from_keys(entry, variables, dimensions)?.into()))
    }
}

components! {
    /// The current density of an antenna, in space and t.
    Antenna { Jx, Jy, Jz }
}

choice! {
    /// What light meets at a wall. Default: open where particles are absorbed, and conducting where they are reflected.
    LightEnd {
        /// Light leaves through the wall, and may enter through it.
        Open = "open",
        /// A perfect conductor, which reflects all light.
        Conducting = "conducting",
    }
}

section! {
    /// What light meets at each wall.
    #[derive(Copy)]
    LightEnds(key, usual: [LightEnd; 2]) {
        left: LightEnd = key.or_following(&usual[0].name().into()).choice()?,
        right: LightEnd = key.or_following(&usual[1].name().into()).choice()?,
    }
}

impl LightEnds {
    /// Reads `field.ends`, which says whether each wall is open or conducting. Only a run with Maxwell's equations and walls has that key.
    pub(super) fn read(section: &Entry, x: &Domain, has_light: bool) -> Result<Option<Self>> {
        if has_light && x.has_walls() {
            let usual = |wall| if wall == End::Absorb { LightEnd::Open } else { LightEnd::Conducting };
            return Self::from_keys(section, x.ends().map(usual)).map(Some);
        }
        section.check_keys::<Self>()?;
        section.refuse_if(
            SIDES.iter().any(|side| section.get(side).is_given()),
            "only light between walls has ends; give field.c, x.left and x.right, or remove the key",
        )?;
        Ok(None)
    }

    /// Whether each end of x is open to light, the left end first.
    pub fn are_open(self) -> [bool; 2] {
        [self.left, self.right].map(|end| end == LightEnd::Open)
    }
}

section! {
    /// The light that enters through each open end.
    Incoming(key, is_open: [bool; 2], dimensions: Dimensions) {
        left: Option<IncomingField> = incoming(&key, is_open[0], dimensions)?,
        right: Option<IncomingField> = incoming(&key, is_open[1], dimensions)?,
    }
}

components! {
    /// The electric field of the light that enters, tangential to the wall, in t and y.
    IncomingField { Ey, Ez }
}

fn incoming(entry: &Entry, is_open: bool, dimensions: Dimensions) -> Result<Option<IncomingField>> {
    let cure = format!("give field.c and walls, and set field.ends.{} to \"open\"", entry.key());
    entry.only_if(is_open, format!("light enters only through an open end; {cure}"))?;
    entry.optional(|e| IncomingField::from_keys(e, &["t", "y"][..dimensions.space], dimensions))
}

impl Incoming {
    /// The key and the formula of one component, such as "Ey", of the light that enters at one side of x.
    pub fn component(&self, side: usize, name: &str) -> Option<(String, &Expression)> {
        let formula = [&self.left, &self.right][side].as_ref()?.get(name)?;
        Some((format!("field.incoming.{}.{name}", SIDES[side]), formula))
    }
}

section! {
    /// The field beyond each open end. Default: the field at that wall at t = 0.
    OutsideField(key, is_open: [bool; 2], dimensions: Dimensions) {
        left: Option<UniformField> = outside(&key, is_open[0], dimensions)?,
        right: Option<UniformField> = outside(&key, is_open[1], dimensions)?,
    }
}

components! {
    /// A uniform field. Each component is 0 unless it is given.
    UniformField { Ex, Ey, Ez, Bx, By, Bz }
}

fn outside(entry: &Entry, is_open: bool, dimensions: Dimensions) -> Result<Option<UniformField>> {
    let cure = format!("set field.ends.{} to \"open\", or remove the key", entry.key());
    entry.only_if(is_open, format!("only an open end has a field beyond it; {cure}"))?;
    entry.optional(|e| UniformField::from_keys(e, &[], dimensions))
}
