//! Sources and sponges, which add or remove particles locally, and emission from walls that depends on the plasma's present state.

use super::formulas::{DeviceRate, Parts};
use super::{Addition, Admission, Budgets, Model, Operator, Response, Sampled, Stage, Stages, Term};
use crate::Config;
use crate::config::SIDES;

/// The operator for a species' source term, ∂f/∂t = S, by the midpoint rule.
pub(super) fn source(config: &Config, model: &Model, species: usize) -> Option<impl Operator + use<>> {
    let mut parts = Parts::new(model, &format!("species.{species}.source"))?;
    parts.integrate_thin_profiles(model, config.time.end);
    let losses = model.budgets.losses(Budgets::SOURCE);
    Some(move |stages: &mut Stages, t: f64, dt: f64| {
        let term = Term::Source { dt, formula: parts.at(t + 0.5 * dt) };
        stages.run(Stage::Add(Addition { species, term, losses }));
        Ok(())
    })
}

/// The operator for a sponge, ∂f/∂t = σ (f₀ - f), which relaxes f to the initial f₀. It is exact for the rate σ at the middle of the stage.
pub(super) fn sponge(config: &Config, model: &Model, species: usize) -> Option<impl Operator + use<>> {
    let mut rate = Sampled::sponge(config, &model.space, species)?;
    let mut on_device = DeviceRate::new(model, &rate.key);
    let (initial, losses) = (model.initial_array()?, model.budgets.losses(Budgets::SPONGE));
    let mut shares = Vec::new();
    Some(move |stages: &mut Stages, t: f64, dt: f64| {
        let t = t + 0.5 * dt;
        let recorded = on_device.as_mut().map(|rate| rate.record(stages, t, dt, Response::Share));
        if recorded.is_none() {
            shares.clear();
            shares.extend(rate.at(t)?.iter().map(|rate| Response::Share.to(rate * dt)));
        }
        let term = Term::Sponge { shares: &shares, recorded, initial };
        stages.run(Stage::Add(Addition { species, term, losses }));
        Ok(())
    })
}

/// The operator for an inflow through one wall whose formula depends on the plasma's state. It sets the entering f
/// once a step, to its mid-step value.
pub(super) fn emission(model: &Model, species: usize, side: usize) -> Option<impl Operator + use<>> {
    let mut parts = Parts::new(model, &format!("species.{species}.inflow.{}", SIDES[side]))?;
    Some(move |stages: &mut Stages, t: f64, dt: f64| {
        stages.run(Stage::Admit(Admission { side, formula: parts.at(t + 0.5 * dt) }));
        Ok(())
    })
}
