//! The field's equation, and what it goes with.

use schemars::JsonSchema;
use serde::Serialize;
use serde_json::Value;

use super::reader::{Section, choice};
use super::schema::Number;
use super::{Domain, Expression, Species};
use crate::Result;

/// The field's equation, and sources from outside the plasma.
#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub(crate) struct Field {
    #[schemars(with = "Option<FieldModel>")]
    pub model: FieldModel,
    /// ε in Gauss's and Ampère's laws. Default: 1.
    #[schemars(with = "Option<Number>")]
    pub permittivity: f64,
    /// Cancel the mean charge with a uniform background. Default: true, unless there are walls or
    /// Boltzmann electrons.
    #[schemars(with = "Option<bool>")]
    pub background_charge: bool,
    /// Subtract the initial mean current in Ampère's law. Default: false.
    #[schemars(with = "Option<bool>")]
    pub background_current: bool,
    /// An external electric field, as an expression in x and t.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<Number>")]
    pub drive: Option<Expression>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub boltzmann: Option<Boltzmann>,
    /// The potential of the right wall less that of the left, as an expression in t. Without it the
    /// walls float.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<Number>")]
    pub voltage: Option<Expression>,
}

choice! {
    /// Default: ampere; poisson with walls, sources, sponges or Boltzmann electrons.
    FieldModel {
        /// Energy is conserved to rounding, and Gauss's law holds to the scheme's order.
        Ampere = "ampere",
        /// Gauss's law is exact, and energy is conserved to the scheme's order.
        Poisson = "poisson",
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
    pub(super) fn read(section: &Section, x: &Domain, species: &[Species]) -> Result<Self> {
        let boltzmann = section.get("boltzmann").optional(|entry| {
            Ok(Boltzmann { temperature: entry.section::<Boltzmann>()?.get("temperature").positive()? })
        })?;
        let needs_poisson = x.has_walls() || boltzmann.is_some();
        let model = Value::from(match needs_poisson || species.iter().any(Species::has_sources) {
            true => "poisson",
            false => "ampere",
        });
        let field = Self {
            model: section.get("model").or_following(&model).choice()?,
            permittivity: section.get("permittivity").or(1.0, |e| e.positive())?,
            background_charge: section
                .get("background_charge")
                .or_following(&(!needs_poisson).into())
                .flag()?,
            background_current: section.get("background_current").or(false, |e| e.flag())?,
            drive: section.get("drive").optional(|e| e.expression(&["t", "x"]))?,
            boltzmann,
            voltage: section.get("voltage").optional(|e| e.expression(&["t"]))?,
        };
        match field.contradiction(x) {
            Some((key, reason)) => Err(section.get(key).error(reason)),
            None => Ok(field),
        }
    }

    /// The key that does not go with the rest, and why.
    fn contradiction(&self, x: &Domain) -> Option<(&'static str, &'static str)> {
        let (is_ampere, has_boltzmann) = (self.model == FieldModel::Ampere, self.boltzmann.is_some());
        let rules = [
            (
                is_ampere && x.has_walls(),
                "model",
                "Ampère's law drifts away from Gauss's law at a wall, until the error is as large as E; use \"poisson\"",
            ),
            (
                is_ampere && has_boltzmann,
                "model",
                "Boltzmann electrons have a density but no current for Ampère's law; use \"poisson\"",
            ),
            (
                self.background_charge && has_boltzmann,
                "background_charge",
                "Boltzmann electrons take the place of the uniform background; remove the key",
            ),
            (
                !self.background_charge && !has_boltzmann && !x.has_walls(),
                "background_charge",
                "a periodic field needs a neutral box, so any mean charge is cancelled; remove the key",
            ),
            (
                self.background_current && x.has_walls(),
                "background_current",
                "between walls the mean field follows from their charge or from field.voltage; remove the key",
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
