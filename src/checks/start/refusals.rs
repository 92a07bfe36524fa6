//! The problems that a new run refuses once it knows its initial state: they are ambiguous, or have no right answer.

use std::collections::BTreeSet;

use super::advice::{cure_for_rounding, most_divergence};
use super::light::check_angles;
use crate::config::{Component, SIDES};
use crate::error::refuse;
use crate::forecast::Setup;
use crate::initial::{InitialState, divergent_share_of_b};
use crate::number::rough;
use crate::run::{column_names, profile_names};
use crate::scheme::Background;
use crate::{Precision, Result};

/// A net current counts as zero below this share of the current that the plasma can carry.
const NEGLIGIBLE_CURRENT: f64 = 1e-6;
/// A uniform part of the drive, or a variation of the initial field at an open end, is ignored below this share of the whole.
const NEGLIGIBLE: f64 = 0.01;
/// The least amplitude of a wave, over f, in machine epsilons. In f32, Landau damping is off by 17 % at 80 epsilons, and by 0.3 % at 800.
pub(crate) const LEAST_WAVE: f64 = 400.0;

pub(crate) fn check(setup: Setup, initial: &InitialState, background: &Background) -> Result<()> {
    check_names(setup)?;
    check_the_model_is_clear(setup, net_current(setup, initial, background))?;
    check_divergences(setup, initial)?;
    check_angles(setup.scales)?;
    check_open_ends(setup, &initial.fields)
}

/// Refuses species whose names, as suffixes, would give two columns or two variables of the output the same name.
fn check_names(Setup { config, space, .. }: Setup) -> Result<()> {
    let variables = config.output.fields_every.map(|_| (profile_names(space), "variables of fields.nc"));
    for (names, what) in [(column_names(config), "columns of diagnostics.csv")].into_iter().chain(variables) {
        let mut seen = BTreeSet::new();
        if let Some(twice) = names.iter().find(|name| !seen.insert(*name)) {
            refuse!("species: their names would call two {what} {twice}; rename a species");
        }
    }
    Ok(())
}

/// The mean current that no background cancels, in the config's units, unless it is negligible.
pub(super) fn net_current(setup: Setup, initial: &InitialState, background: &Background) -> Option<f64> {
    let along_axes =
        initial.mean_current.iter().zip(background.current).map(|(mean, cancelled)| mean - cancelled);
    let current = along_axes.take(setup.config.dimensions().velocity).reduce(f64::hypot)?;
    (current.abs() > NEGLIGIBLE_CURRENT * background.current_scale).then(|| current / setup.space.field_unit)
}

/// In a periodic 1D1V box, Ampère's law and Poisson's equation differ in the mean of E. Refuses a config that must choose, and has not.
fn check_the_model_is_clear(Setup { config, scales, .. }: Setup, net_current: Option<f64>) -> Result<()> {
    let is_unsaid = ["field.model", "field.background_current"].iter().all(|key| config.is_following(key));
    if !(is_unsaid && config.dimensions().is_1d1v() && config.has_a_choice_of_mean_field()) {
        return Ok(());
    }
    if let Some(current) = net_current {
        refuse!(
            "field.model: the plasma carries a net current of {}, so say which of these is meant:
  field.model \"poisson\": E has no mean and the current flows on, as in most textbooks
  field.model \"ampere\": the current makes a uniform E, and the whole drift swings at the plasma frequency
  field.background_current true: Ampère's law, with a fixed return current that cancels the initial one",
            rough(current)
        );
    } else if scales.drive.uniform_part > NEGLIGIBLE * scales.drive.amplitude {
        refuse!(
            "field.model: part of field.drive is uniform in x, so say which of these is meant:
  field.model \"poisson\": E has no mean, so particles feel all of the drive and a current flows, as in most textbooks
  field.model \"ampere\": the current makes a uniform E, which screens the drive"
        );
    }
    Ok(())
}

fn check_divergences(Setup { config, space, scales }: Setup, initial: &InitialState) -> Result<()> {
    let or_resolve = if space.axes.len() == 1 { "" } else { "; if it has none, raise x.cells and y.cells" };
    if initial.is_divergent {
        refuse!(
            "field.initial breaks Gauss's law: it is added to the field of the charge, so it must have no divergence; seed f in its place{or_resolve}"
        );
    }
    let of_b = [
        ("field.initial", divergent_share_of_b(space, &initial.fields)),
        ("field.drive", scales.drive.divergent_b),
    ];
    if let Some((key, share)) = of_b.into_iter().find(|(_, share)| *share > most_divergence(space)) {
        let cure = match space.axes.len() {
            1 => "along x alone, Bx must be uniform",
            _ => "take Bx = ∂A/∂y and By = -∂A/∂x of some A",
        };
        refuse!(
            "{key} gives B a divergence, in {} of the part that varies, and no real field has one; {cure}{or_resolve}",
            rough(share)
        );
    }
    if config.solves_gauss() && scales.drive.divergent_current > most_divergence(space) {
        refuse!(
            "field.current has a divergence, in {} of the part that varies, so charge gathers on the antenna, and beside an absorbing wall Gauss's law would leave out its field; take Jx = ∂A/∂y and Jy = -∂A/∂x of some A, or use reflecting walls with open field.ends",
            rough(scales.drive.divergent_current)
        );
    }
    Ok(())
}

/// Refuses an initial field that varies at an open end, where a passing wave cannot be told from a static field.
fn check_open_ends(Setup { config, space, .. }: Setup, fields: &[Vec<f64>]) -> Result<()> {
    let Some(is_open) = config.field.open_ends() else { return Ok(()) };
    let extremes =
        |values: &[f64]| [f64::min, f64::max].map(|pick| values.iter().copied().fold(values[0], pick));
    let in_a_cell = space.nodes() / space.x().cells;
    for (index, (component, field)) in Component::ALL.iter().zip(fields).enumerate() {
        let [least, most] = extremes(field);
        let negligible = NEGLIGIBLE * (most - least) + 1e-12 * most.max(-least);
        let outermost_cells = [&field[..in_a_cell], &field[field.len() - in_a_cell..]];
        for (side, [low, high]) in outermost_cells.map(extremes).into_iter().enumerate() {
            let is_given = component.axis != 0 && config.field.initial(index).is_some();
            if is_given && is_open[side] && config.field.outside(side).is_none() && high - low > negligible {
                refuse!(
                    "field.initial.{} varies at the open {wall} end, so the field beyond that end is unclear; give it as field.outside.{wall}, as in {{\"Bz\": 0}}, or keep the wave inside the box",
                    component.name,
                    wall = SIDES[side]
                );
            }
        }
    }
    Ok(())
}

/// Refuses light that changes f by less than its rounding. Such light would cross the plasma as if through vacuum.
pub(super) fn check_faint_light(Setup { config, space, scales }: Setup, precision: Precision) -> Result<()> {
    let Some(c) = config.field.light_speed() else { return Ok(()) };
    let plasma_frequency = scales.plasma.plasma_frequency;
    let frequency = scales.imposed_frequency().max(config.time.end.recip());
    let of_antenna = scales.drive.current / frequency.max(c / space.x().length());
    let (field, key) = if of_antenna > scales.incoming_field {
        (of_antenna, "field.current")
    } else {
        (scales.incoming_field, "field.incoming")
    };
    let response = scales.charge_over_mass * field / (frequency.max(plasma_frequency) * scales.plasma.speed);
    let matters = plasma_frequency > 0.03 * frequency;
    if matters && 0.0 < response && response < LEAST_WAVE * precision.epsilon() {
        refuse!(
            "{key}: its light changes f by about {response:.0e} of itself, which is lost in {precision} rounding, so the plasma would not answer it; {}",
            cure_for_rounding(precision)
        );
    }
    Ok(())
}
