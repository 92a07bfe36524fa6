//! Collisions and inflows.

use schemars::JsonSchema;
use serde::Serialize;

use super::measured::Vocabulary;
use super::reader::{Entry, choice};
use super::schema::Number;
use super::{Dimensions, Domain, End, Expression, MAX_VELOCITIES, Quantity, suggest};
use crate::Result;

/// Collisions of a species with itself or, given a temperature, with a fixed bath.
#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub(crate) struct Collisions {
    pub operator: CollisionOperator,
    /// ν, as an expression in space, t and the plasma's state.
    #[schemars(with = "Number")]
    pub rate: Expression,
    /// The bath's mean velocity along x, as an expression in space and t. Default: 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<Number>")]
    pub flow: Option<Expression>,
    /// The bath's mean velocity along y, as an expression in space and t. Default: 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<Number>")]
    pub flow_y: Option<Expression>,
    /// The bath's mean velocity along z, as an expression in space and t. Default: 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<Number>")]
    pub flow_z: Option<Expression>,
    /// The bath's temperature, as an expression in space and t.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<Number>")]
    pub temperature: Option<Expression>,
}

choice! {
    /// The form of the collisions.
    CollisionOperator {
        /// Drag and diffusion in v, also named after Lenard and Bernstein.
        Dougherty = "dougherty",
        /// Relaxation to a Maxwellian at one rate for all velocities.
        Bgk = "bgk",
    }
}

/// Dougherty collisions between two species.
#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub(crate) struct Pair {
    /// Their names.
    pub between: [String; 2],
    /// The rate at which the first one's flow relaxes to the second's, as an expression in space, t and the plasma's state.
    #[schemars(with = "Number")]
    pub rate: Expression,
    /// Their indices.
    #[serde(skip)]
    pub species: [usize; 2],
}

/// The f that enters through each absorbing end, as an expression in velocity, t and the plasma's state there.
#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub(crate) struct Inflow {
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<Number>")]
    pub left: Option<Expression>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<Number>")]
    pub right: Option<Expression>,
}

impl Collisions {
    pub(super) fn read(entry: Entry, dimensions: Dimensions, plasma: &Vocabulary) -> Result<Self> {
        let section = entry.section::<Self>()?;
        let formula = |key| section.get(key).optional(|e| e.expression(dimensions.in_time_and_space()));
        let collisions = Self {
            operator: section.get("operator").choice()?,
            rate: rate(section.get("rate"), dimensions, plasma)?,
            flow: formula("flow")?,
            flow_y: formula("flow_y")?,
            flow_z: formula("flow_z")?,
            temperature: formula("temperature")?,
        };
        if let Some((key, _)) =
            collisions.flows()[dimensions.velocity..].iter().find(|(_, flow)| flow.is_some())
        {
            let axis = key.replace("flow_", "v");
            return Err(section.get(key).error(format!("the species has no {axis} axis; remove the key")));
        }
        if let Some((key, _)) =
            collisions.flows().into_iter().find(|(_, flow)| flow.is_some() && !collisions.has_bath())
        {
            return Err(section
                .get(key)
                .error("a bath needs a temperature too; add one, or remove the flow"));
        }
        Ok(collisions)
    }

    /// Along each axis, with its key.
    pub fn flows(&self) -> [(&'static str, Option<&Expression>); MAX_VELOCITIES] {
        [("flow", self.flow.as_ref()), ("flow_y", self.flow_y.as_ref()), ("flow_z", self.flow_z.as_ref())]
    }

    pub fn has_bath(&self) -> bool {
        self.temperature.is_some()
    }
}

impl Pair {
    /// `names` are those of all species.
    pub(super) fn read_all(
        entry: Entry,
        names: &[String],
        dimensions: Dimensions,
        plasma: &Vocabulary,
    ) -> Result<Vec<Self>> {
        const NAMES: &str = "the names of two species, as in [\"electrons\", \"ions\"]";
        let known: Vec<&str> = names.iter().map(String::as_str).collect();
        let find = |entry: &Entry| {
            let name = entry.text()?.trim();
            let index = known.iter().position(|known| *known == name);
            index.ok_or_else(|| {
                entry.error(format!("no species is named {name:?}; {}", suggest(name, &known)))
            })
        };
        let mut all: Vec<Self> = Vec::new();
        for item in entry.list("a list of pairs, as in [{\"between\": [NAME, NAME], \"rate\": 0.1}]")? {
            let section = item.section::<Self>()?;
            let between = section.get("between");
            let species = match &between.list(NAMES)?[..] {
                [first, second] => [find(first)?, find(second)?],
                _ => return Err(between.expected(NAMES)),
            };
            if species[0] == species[1] {
                return Err(between.error(format!(
                    "these are one species; for its collisions with itself, use species.{}.collisions",
                    species[0]
                )));
            }
            if all.iter().any(|earlier| species.iter().all(|own| earlier.species.contains(own))) {
                return Err(between.error(
                    "this pair is listed already, and one entry acts on both species: the second's rate follows from the conservation of momentum; remove one",
                ));
            }
            let rate = rate(section.get("rate"), dimensions, plasma)?;
            all.push(Self { between: species.map(|index| names[index].clone()), rate, species });
        }
        Ok(all)
    }
}

/// A rate in space, t and the plasma's state. Its sign is checked here if it is a number, and otherwise where it is evaluated.
pub(super) fn rate(entry: Entry, dimensions: Dimensions, plasma: &Vocabulary) -> Result<Expression> {
    let formula = entry.expression_of_plasma(dimensions.in_time_and_space(), plasma)?;
    if formula.constant() < 0.0 {
        return Err(
            entry.error("a negative rate would run a relaxation backward, which blows up; give 0 or more")
        );
    }
    Ok(formula)
}

impl Inflow {
    pub(super) fn read(
        entry: Entry,
        x: &Domain,
        dimensions: Dimensions,
        plasma: &Vocabulary,
    ) -> Result<Self> {
        let section = entry.section::<Self>()?;
        let formula = |entry: Entry| {
            let formula =
                entry.expression_of_plasma(&[&["t"], dimensions.velocity_names()].concat(), plasma)?;
            if dimensions.space == 2
                && formula.measured().any(|own| !matches!(own.quantity, Quantity::Flux(_)))
            {
                return Err(entry.error(
                    "an inflow is the same all along its wall, and a density, a flow or a temperature varies with y; use the fluxes, which are means over y, or a source beside the wall",
                ));
            }
            Ok(formula)
        };
        let through = |side: &str, end: End| {
            section.get(side).optional(|entry| match end {
                End::Absorb => formula(entry),
                _ => Err(entry
                    .error(format!("particles enter only through an open end; set x.{side} to \"absorb\""))),
            })
        };
        Ok(Self { left: through("left", x.left)?, right: through("right", x.right)? })
    }

    /// Each side that has one: its name, the sign of the velocities that enter there, and the formula.
    pub fn sides(&self) -> impl Iterator<Item = (&'static str, f64, &Expression)> {
        let sides = [("left", 1.0, &self.left), ("right", -1.0, &self.right)];
        sides.into_iter().filter_map(|(side, inward, formula)| Some((side, inward, formula.as_ref()?)))
    }
}
