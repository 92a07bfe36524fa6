//! What acts on the plasma from outside: a drive, and an antenna's current.

use schemars::JsonSchema;
use serde::Serialize;

use super::reader::Entry;
use super::schema::Number;
use super::{Component, Dimensions, Expression};
use crate::Result;

/// Defines a section whose keys each have an expression or none.
macro_rules! formulas {
    ($(#[$doc:meta])* $name:ident { $($field:ident = $key:literal),* }) => {
        $(#[$doc])*
        #[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
        #[schemars(deny_unknown_fields)]
        pub(crate) struct $name {$(
            #[serde(rename = $key, skip_serializing_if = "Option::is_none")]
            #[schemars(with = "Option<Number>")]
            $field: Option<Expression>,
        )*}

        impl $name {
            /// Reads expressions in some `variables`. A key may name only a component that a run of these `dimensions` has.
            pub(super) fn read(entry: Entry, variables: &[&str], dimensions: Dimensions) -> Result<Self> {
                let section = entry.section::<Self>()?;
                Ok(Self {$(
                    $field: section.get($key).optional(|entry| {
                        $crate::config::external::check_component(&entry, $key, dimensions)?;
                        entry.expression(variables)
                    })?,
                )*})
            }

            pub fn get(&self, key: &str) -> Option<&Expression> {
                match key {
                    $($key => self.$field.as_ref(),)*
                    _ => None,
                }
            }
        }
    };
}
pub(super) use formulas;

/// Refuses a component of E, B or J that acts on an axis of velocity which the run lacks.
pub(super) fn check_component(entry: &Entry, name: &str, dimensions: Dimensions) -> Result<()> {
    let count = dimensions.components().len();
    let Some(index) = Component::named(&name.replace('J', "E")).filter(|&index| index >= count) else {
        return Ok(());
    };
    let axis = if index < 3 { "y" } else { "z" };
    Err(entry.error(format!(
        "{name} acts on motion along {axis}, and the species have no v{axis}; add that axis, or remove the key"
    )))
}

/// An external field, in space and t.
#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
#[serde(untagged)]
pub(crate) enum Drive {
    /// An expression for Ex.
    AlongX(#[schemars(with = "Number")] Expression),
    ByComponent(Box<DriveComponents>),
}

formulas! {
    /// With several axes of velocity, an expression for each component.
    DriveComponents { ex = "Ex", ey = "Ey", ez = "Ez", bx = "Bx", by = "By", bz = "Bz" }
}

formulas! {
    /// The current density of an antenna, in space and t.
    Antenna { jx = "Jx", jy = "Jy", jz = "Jz" }
}

impl Drive {
    pub(super) fn read(entry: Entry, dimensions: Dimensions) -> Result<Self> {
        let variables = dimensions.in_time_and_space();
        if !entry.value.is_object() || dimensions.is_1d1v() {
            return entry.expression(variables).map(Self::AlongX);
        }
        Ok(Self::ByComponent(DriveComponents::read(entry, variables, dimensions)?.into()))
    }

    /// The key and the formula of the component with this index.
    pub fn component(&self, index: usize) -> Option<(String, &Expression)> {
        let name = Component::ALL[index].name;
        match self {
            Self::AlongX(formula) => (index == 0).then(|| ("field.drive".into(), formula)),
            Self::ByComponent(drive) => Some((format!("field.drive.{name}"), drive.get(name)?)),
        }
    }
}
