//! What a run otherwise takes from its initial state: the fixed backgrounds, and the field beyond an open end. `--from` gives them, so
//! that a run goes on with the same physics.

use std::path::Path;

use schemars::JsonSchema;
use serde::Serialize;

use super::external::formulas;
use super::reader::Entry;
use super::schema::Number;
use super::{Component, Dimensions, Expression, Initial, MAX_VELOCITIES, SIDES, resolve};
use crate::Result;

/// A list of so many numbers, which is `what` is expected.
pub(super) fn numbers<const N: usize>(entry: Entry, what: &str) -> Result<[f64; N]> {
    let numbers = entry.list(what)?.iter().map(Entry::real).collect::<Result<Vec<_>>>()?;
    numbers.try_into().map_err(|_| entry.expected(what))
}

/// What the fixed background cancels, in place of what the initial state has.
#[derive(Debug, Clone, Default, PartialEq, Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub(crate) struct Cancelled {
    /// With `background_charge`, the mean charge density. A box that must stay neutral does not use it.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<Number>")]
    pub charge: Option<f64>,
    /// With `background_charge` "initial", the charge density over space, of which only the part that varies is used.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub profile: Option<Initial>,
    /// With `background_current`, the current along x, y and z.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<[Number; 3]>")]
    pub current: Option<[f64; MAX_VELOCITIES]>,
}

impl Cancelled {
    pub(super) fn read(entry: Entry, folder: &Path, dimensions: Dimensions) -> Result<Self> {
        let section = entry.section::<Self>()?;
        Ok(Self {
            charge: section.get("charge").optional(|e| e.real())?,
            profile: section
                .get("profile")
                .optional(|e| resolve::initial(e, folder, dimensions.space_names()))?,
            current: section
                .get("current")
                .optional(|e| numbers(e, "a current along x, y and z, as in [1, 0, 0]"))?,
        })
    }

    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}

formulas! {
    /// A uniform field. Each component is 0 unless it is given.
    UniformField { ex = "Ex", ey = "Ey", ez = "Ez", bx = "Bx", by = "By", bz = "Bz" }
}

/// The field beyond each open end. Default: what that wall has at the start.
#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub(crate) struct OutsideField {
    #[serde(skip_serializing_if = "Option::is_none")]
    left: Option<UniformField>,
    #[serde(skip_serializing_if = "Option::is_none")]
    right: Option<UniformField>,
}

impl OutsideField {
    pub(super) fn read(entry: Entry, is_open: [bool; 2], dimensions: Dimensions) -> Result<Self> {
        let section = entry.section::<Self>()?;
        let beyond = |side: usize| {
            section.get(SIDES[side]).optional(|entry| match is_open[side] {
                true => UniformField::read(entry, &[], dimensions),
                false => Err(entry.error(format!(
                    "only an open end has a field beyond it; set field.ends.{} to \"open\", or remove the key",
                    SIDES[side]
                ))),
            })
        };
        Ok(Self { left: beyond(0)?, right: beyond(1)? })
    }

    /// Each component beyond the left end or the right, if the config gives that.
    pub fn beyond(&self, side: usize) -> Option<[f64; Component::ALL.len()]> {
        let field = [&self.left, &self.right][side].as_ref()?;
        Some(Component::names().map(|name| field.get(name).map_or(0.0, Expression::constant)))
    }
}
