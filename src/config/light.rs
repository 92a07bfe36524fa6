//! What light meets at the walls, and the light that enters there.

use schemars::JsonSchema;
use serde::Serialize;
use serde_json::Value;

use super::external::formulas;
use super::reader::{Choice, Entry, choice};
use super::schema::Number;
use super::{Dimensions, Domain, End, Expression};
use crate::Result;

/// The names of the lower and the upper end of x.
pub(crate) const SIDES: [&str; 2] = ["left", "right"];

choice! {
    /// What light meets at a wall. Default: open where particles are absorbed, and conducting where they are reflected.
    LightEnd {
        /// Light leaves, and may enter.
        Open = "open",
        /// A perfect conductor, which reflects all light.
        Conducting = "conducting",
    }
}

/// What light meets at each wall.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub(crate) struct LightEnds {
    #[schemars(with = "Option<LightEnd>")]
    left: LightEnd,
    #[schemars(with = "Option<LightEnd>")]
    right: LightEnd,
}

impl LightEnds {
    /// There are none unless the run `has_light` and walls.
    pub(super) fn read(entry: Entry, x: &Domain, has_light: bool) -> Result<Option<Self>> {
        let section = entry.clone().section::<Self>()?;
        if !(has_light && x.has_walls()) {
            return match SIDES.iter().all(|side| section.get(side).value.is_null()) {
                true => Ok(None),
                false => Err(entry.error(
                    "only light between walls has ends; give field.c, x.left and x.right, or remove the key",
                )),
            };
        }
        let at = |side: &str, wall: End| {
            let usual = if wall == End::Absorb { LightEnd::Open } else { LightEnd::Conducting };
            section.get(side).or_following(&Value::from(usual.name())).choice()
        };
        Ok(Some(Self { left: at("left", x.left)?, right: at("right", x.right)? }))
    }

    /// Whether the left end is open, and the right.
    pub fn are_open(self) -> [bool; 2] {
        [self.left, self.right].map(|end| end == LightEnd::Open)
    }
}

formulas! {
    /// The electric field along the wall of the light that enters, in t and y.
    IncomingField { ey = "Ey", ez = "Ez" }
}

/// The light that enters through each open end.
#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub(crate) struct Incoming {
    #[serde(skip_serializing_if = "Option::is_none")]
    left: Option<IncomingField>,
    #[serde(skip_serializing_if = "Option::is_none")]
    right: Option<IncomingField>,
}

impl Incoming {
    pub(super) fn read(entry: Entry, is_open: [bool; 2], dimensions: Dimensions) -> Result<Self> {
        let section = entry.section::<Self>()?;
        let through = |side: usize| {
            section.get(SIDES[side]).optional(|entry| match is_open[side] {
                true => IncomingField::read(entry, &["t", "y"][..dimensions.space], dimensions),
                false => Err(entry.error(format!(
                    "light enters only through an open end; give field.c and walls, and set field.ends.{} to \"open\"",
                    SIDES[side]
                ))),
            })
        };
        Ok(Self { left: through(0)?, right: through(1)? })
    }

    /// The key and the formula of the component with this `name`, at the left end or the right.
    pub fn component(&self, side: usize, name: &str) -> Option<(String, &Expression)> {
        let formula = [&self.left, &self.right][side].as_ref()?.get(name)?;
        Some((format!("field.incoming.{}.{name}", SIDES[side]), formula))
    }
}
