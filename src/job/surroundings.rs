//! Turns the walls' charges, the fixed backgrounds and the field beyond the open ends of a state into the settings of a new run.

use serde_json::{Map, Value, json};

use crate::Config;
use crate::config::{Component, FieldModel, SIDES};
use crate::run::{State, StateArrays};
use crate::scheme::{Background, entries, poisson};

/// Whether two configs have the same species and charges. Only then is the old run's neutralising background right for the new run.
fn has_the_same_charges(old: &Config, new: &Config) -> bool {
    let is_known = |own: &crate::config::Species| {
        old.species.iter().any(|known| (&known.name, known.charge) == (&own.name, own.charge))
    };
    old.species.len() == new.species.len()
        && new.species.iter().all(is_known)
        && old.field.gravity.is_some() == new.field.gravity.is_some()
}

/// For `field.cancelled.profile`: the charge density that the `old` run's uneven background cancels at each node, if the new `config` needs it.
pub(super) fn cancelled_profile(old: &State<impl StateArrays>, config: &Config) -> Option<Vec<f64>> {
    let is_needed = config.field.background_charge.is_uneven() && config.field.cancelled.profile.is_none();
    let place = old.model.node_fields.place(entries::UNEVEN_BACKGROUND)?;
    let cancelled = old.entry(place).into_iter().map(|charge| -charge / old.model.space.field_unit);
    (is_needed && has_the_same_charges(&old.config, config)).then(|| cancelled.collect())
}

/// The charge of each wall. A circuit also charges biased walls, so their charge is read from the field at the wall.
fn wall_charges(old: &State<impl StateArrays>) -> Option<[f64; 2]> {
    let model = &old.model;
    model.physics.boundaries.walls().filter(|_| old.config.field.boltzmann.is_none())?;
    if model.physics.poisson && old.config.field.voltage.is_none() {
        return Some([0, 1].map(|side| old.entry(poisson::WALL_CHARGES + side).iter().sum()));
    }
    let [left, right] = model.space.at_ends(&old.entry(entries::FIELD));
    Some([left, -right])
}

/// Config overrides that carry over the `old` run's wall charges, backgrounds and fields beyond open ends, unless the new `config` gives them.
pub(super) fn settings(old: &State<impl StateArrays>, config: &Config) -> Vec<String> {
    let Background { charge, current, ambient, .. } = old.progress.background;
    let unit = old.model.space.field_unit;
    let [before, now] = [&old.config.field, &config.field];
    let mut settings: Vec<(String, Value)> = Vec::new();
    if has_the_same_charges(&old.config, config) {
        let is_fixed = now.background_charge.exists() && !config.stays_neutral();
        if is_fixed && before.background_charge.exists() && now.cancelled.charge.is_none() {
            settings.push(("cancelled.charge".into(), json!(charge / unit)));
        }
        let had_one = before.background_current && before.model != FieldModel::Poisson;
        if now.background_current && had_one && now.cancelled.current.is_none() {
            settings.push(("cancelled.current".into(), json!(current.map(|along| along / unit))));
        }
    }
    let floats =
        config.x.has_walls() && config.solves_gauss() && now.voltage.is_none() && now.boltzmann.is_none();
    if let Some(charges) = wall_charges(old).filter(|_| floats && now.wall_charges.is_none()) {
        settings.push(("wall_charges".into(), json!(charges.map(|charge| charge / unit))));
    }
    for (side, name) in SIDES.into_iter().enumerate() {
        let is_open =
            [before, now].iter().all(|field| field.open_ends().is_some_and(|is_open| is_open[side]));
        if is_open && now.outside(side).is_none() {
            let components = config.dimensions().components().iter().zip(ambient[side]);
            let field: Map<_, _> = components
                .map(|(Component { name, .. }, own)| (name.to_string(), json!(own * unit)))
                .collect();
            settings.push((format!("outside.{name}"), field.into()));
        }
    }
    // Set `field.model` explicitly: the inherited state may carry a net current, and for such a state a new run refuses to guess the model.
    if config.dimensions().is_1d1v() && config.has_a_choice_of_mean_field() && before.model == now.model {
        settings.push(("model".into(), json!(now.model)));
    }
    settings.into_iter().map(|(key, value)| format!("field.{key}={value}")).collect()
}
