//! The terms of the Vlasov equation beyond streaming and the force: collisions, sources and inflows.

use super::reader::Entry;
use super::resolve::Scope;
use super::section::{choice, section};
use super::{End, Expression, MAX_VELOCITIES, Quantity, suggest};
use crate::Result;

section! {
    /// Collisions of a species with itself or, given a temperature, with a fixed bath.
    Collisions(key, scope: &Scope, of_bath: &[&str]) requires [operator, rate] {
        operator: CollisionOperator = key.choice()?,
        /// The collision frequency ν, as an expression in space, t and the plasma's state.
        rate: Expression = rate(&key, scope)?,
        /// The bath's mean velocity along x, as an expression in space and t. Default: 0.
        flow: Option<Expression> = key.optional(|e| e.expression(of_bath))?,
        /// The bath's mean velocity along y, as an expression in space and t. Default: 0.
        flow_y: Option<Expression> = key.optional(|e| e.expression(of_bath))?,
        /// The bath's mean velocity along z, as an expression in space and t. Default: 0.
        flow_z: Option<Expression> = key.optional(|e| e.expression(of_bath))?,
        /// The bath's temperature, as an expression in space and t.
        temperature: Option<Expression> = key.optional(|e| e.expression(of_bath))?,
    }
}

choice! {
    /// The collision operator.
    CollisionOperator {
        /// Drag and diffusion in v, also named after Lenard and Bernstein.
        Dougherty = "dougherty",
        /// Relaxation to a Maxwellian at one rate for all velocities.
        Bgk = "bgk",
    }
}

impl Collisions {
    pub(super) fn read(section: &Entry, scope: &Scope) -> Result<Self> {
        let collisions = Self::from_keys(section, scope, scope.dimensions.in_time_and_space())?;
        for (axis, (key, _)) in collisions.flows().into_iter().enumerate() {
            let flow = section.get(key);
            let no_axis = format!("the species has no {} axis; remove the key", key.replace("flow_", "v"));
            flow.only_if(axis < scope.dimensions.velocity, no_axis)?;
            flow.only_if(
                collisions.has_bath(),
                "a bath needs a temperature too; add one, or remove the flow",
            )?;
        }
        Ok(collisions)
    }

    /// The mean velocity along each axis of the fixed bath that a species collides with, and the config key of each.
    pub fn flows(&self) -> [(&'static str, Option<&Expression>); MAX_VELOCITIES] {
        [("flow", self.flow.as_ref()), ("flow_y", self.flow_y.as_ref()), ("flow_z", self.flow_z.as_ref())]
    }

    pub fn has_bath(&self) -> bool {
        self.temperature.is_some()
    }
}

section! {
    /// Dougherty collisions between two species.
    Pair(key, indices: [usize; 2], names: &[String], scope: &Scope) requires [between, rate] {
        /// The names of the two species.
        between: [String; 2] = indices.map(|index| names[index].clone()),
        /// The rate at which the first species' flow relaxes to the second's, as an expression in space, t and the plasma's state.
        rate: Expression = rate(&key, scope)?,
        /// The indices of the two species.
        #[serde(skip)]
        species: [usize; 2] = indices,
    }
}

impl Pair {
    /// Reads the config's list of pairs of species that collide, in a run whose species have the given `names`.
    pub(super) fn read_all(list: &Entry, names: &[String], scope: &Scope) -> Result<Vec<Self>> {
        let known: Vec<&str> = names.iter().map(String::as_str).collect();
        let index_of = |entry: &Entry| {
            let name = entry.text()?.trim();
            let index = known.iter().position(|known| *known == name);
            index.ok_or_else(|| {
                entry.error(format!("no species is named {name:?}; {}", suggest(name, &known)))
            })
        };
        let mut pairs: Vec<Self> = Vec::new();
        for section in list.list("a list of pairs, as in [{\"between\": [NAME, NAME], \"rate\": 0.1}]")? {
            section.check_keys::<Self>()?;
            let between = section.get("between");
            let [a, b] =
                between.array("the names of two species, as in [\"electrons\", \"ions\"]", index_of)?;
            between.refuse_if(
                a == b,
                format!("these are one species; for its collisions with itself, use species.{a}.collisions"),
            )?;
            between.refuse_if(
                pairs.iter().any(|earlier| [[a, b], [b, a]].contains(&earlier.species)),
                "this pair is listed already, and one entry acts on both species: the second's rate follows from the conservation of momentum; remove one",
            )?;
            pairs.push(Self::from_keys(&section, [a, b], names, scope)?);
        }
        Ok(pairs)
    }
}

/// Reads a collision or relaxation rate, a formula in space, t and plasma quantities. If it varies, its sign is checked where it is evaluated.
pub(super) fn rate(entry: &Entry, scope: &Scope) -> Result<Expression> {
    let rate = entry.expression_of_plasma(scope.dimensions.in_time_and_space(), scope.plasma)?;
    let negative = "a negative rate would run a relaxation backward, which blows up; give 0 or more";
    entry.refuse_if(rate.constant() < 0.0, negative).map(|()| rate)
}

/// Reads a source of particles, a formula in space, velocity, t and plasma quantities such as a density.
pub(super) fn source(entry: &Entry, scope: &Scope) -> Result<Expression> {
    entry.expression_of_plasma(&[scope.dimensions.phase_space_names(), vec!["t"]].concat(), scope.plasma)
}

section! {
    /// The f that enters through each absorbing wall, as an expression in velocity, t and the plasma's state at that wall.
    Inflow(key, scope: &Scope) {
        left: Option<Expression> = key.optional(|e| inflow(e, scope.x.left, scope))?,
        right: Option<Expression> = key.optional(|e| inflow(e, scope.x.right, scope))?,
    }
}

fn inflow(entry: &Entry, wall: End, &Scope { dimensions, plasma, .. }: &Scope) -> Result<Expression> {
    let closed = format!("particles enter only through an open end; set x.{} to \"absorb\"", entry.key());
    entry.only_if(wall == End::Absorb, closed)?;
    let formula = entry.expression_of_plasma(&[&["t"], dimensions.velocity_names()].concat(), plasma)?;
    entry.refuse_if(
        dimensions.space == 2 && formula.measured().any(|own| !matches!(own.quantity, Quantity::Flux(_))),
        "an inflow is the same all along its wall, and a density, a flow or a temperature varies with y; use the fluxes, which are means over y, or a source beside the wall",
    )?;
    Ok(formula)
}

impl Inflow {
    /// Each wall with an inflow: the wall's name, the sign of the velocities that enter there, and the formula.
    pub fn sides(&self) -> impl Iterator<Item = (&'static str, f64, &Expression)> {
        let sides = [("left", 1.0, &self.left), ("right", -1.0, &self.right)];
        sides.into_iter().filter_map(|(side, inward, formula)| Some((side, inward, formula.as_ref()?)))
    }
}
