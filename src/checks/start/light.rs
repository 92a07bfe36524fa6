//! Warnings and refusals about light, before the first step.

use std::f64::consts::TAU;

use crate::checks::{Finding, finding};
use crate::config::{Component, SIDES};
use crate::error::refuse;
use crate::forecast::{Scales, Setup};
use crate::grid::{Direction, PhaseSpace, Variation, scattered};
use crate::number::rough;
use crate::scheme::{Origin, Sampled, cells_to_absorb};
use crate::{Config, Result};

/// The nodes along x that a wavelength of light needs. With fewer, an incoming wave is off by some per cent.
const VALUES_TO_A_WAVELENGTH: f64 = 8.0;
/// A flaw of a light wave, such as a sudden start or a grazing angle, is ignored if it affects less than this share of the wave.
const NEGLIGIBLE: f64 = 0.01;

pub(super) fn about_light(config: &Config, scales: &Scales) -> Vec<Finding> {
    let Some(c) = config.field.light_speed() else { return Vec::new() };
    let mut findings = Vec::new();
    let needed = cells_to_absorb(config.method.degree + 1);
    if config.field.has_open_end() && config.x.cells < needed {
        findings.push(finding!(Unresolved,
            "the layer that absorbs light beyond an open end has as many cells as the box, and needs {needed}";
            "raise x.cells").along(Direction::Space(0)));
    }
    let is_light = |origin| matches!(origin, Origin::Antenna | Origin::IncomingLight);
    let per_length = (config.x.cells * (config.method.degree + 1)) as f64 / config.x.length;
    for emitted in scales.formulas.iter().filter(|formula| is_light(formula.origin)) {
        let (key, values) = (&emitted.key, TAU * c / emitted.frequency * per_length);
        findings.extend((values < VALUES_TO_A_WAVELENGTH).then(|| {
            finding!(Unresolved,
                "the light of {key} has {} values to a wavelength along x, and needs {VALUES_TO_A_WAVELENGTH}", rough(values);
                "raise x.cells").along(Direction::Space(0))
        }));
    }
    let space = &PhaseSpace::new(config);
    for (side, wave) in Sampled::all_incoming(config, space) {
        findings.extend(about_a_wave(Setup { config, space, scales }, side, wave));
    }
    findings
}

/// Warns if the initial E has a component tangential to a conducting wall that is not zero at that wall.
pub(super) fn about_the_ends(config: &Config, space: &PhaseSpace, fields: &[Vec<f64>]) -> Vec<Finding> {
    let mut findings = Vec::new();
    let Some(is_open) = config.field.open_ends() else { return findings };
    let is_given_along_the_wall =
        |&index: &usize| config.field.initial(index).is_some() && Component::ALL[index].axis != 0;
    for index in Component::electric().filter(is_given_along_the_wall) {
        let field = &fields[index];
        let peak = field.iter().fold(0.0, |peak, value| value.abs().max(peak));
        for (side, at_wall) in space.at_ends(field).into_iter().enumerate() {
            let (name, wall) = (Component::ALL[index].name, SIDES[side]);
            if !is_open[side] && at_wall.abs() > NEGLIGIBLE * peak {
                findings.push(finding!(Doubtful,
                    "field.initial.{name} is not zero at the conducting {wall} wall, which shorts it out with a burst of short waves";
                    "bring it smoothly to zero there"));
            }
        }
    }
    findings
}

/// Refuses light that would come in so nearly along the wall that an open end cannot let it out again.
pub(super) fn check_angles(scales: &Scales) -> Result<()> {
    let Some(light) = scales.incidences.iter().find(|light| light.grazing > NEGLIGIBLE) else {
        return Ok(());
    };
    refuse!(
        "{}: at its frequency, ω = {}, {:.0} % of it runs within 3° of the wall, and an open end would return much of that; turn it toward the normal, or send it along y from an antenna",
        light.key,
        rough(light.frequency),
        100.0 * light.grazing
    )
}

fn about_a_wave(Setup { config, space, scales }: Setup, side: usize, mut wave: Sampled) -> Vec<Finding> {
    let key = wave.key.clone();
    let mut findings = Vec::new();
    let [lowest, highest] = wave.range(config.time.end).unwrap_or_default();
    let at_first = wave.at(0.0).unwrap_or_default().iter().fold(0.0, |peak, field| field.abs().max(peak));
    if at_first > NEGLIGIBLE * highest.max(-lowest) {
        findings.push(finding!(Doubtful,
            "{key} is not zero at t = 0, so it starts with a jump that fills the {} end of the box with short waves", SIDES[side];
            "switch it on smoothly, as with tanh(t/10)^2"));
    }
    let Some(y) = space.axes.get(1) else { return findings };
    let formula = &wave.formula;
    let times = [scattered(8, 0.0, config.time.end).collect()];
    let variation = Variation::measure_field(y, &space.basis, &formula.landmarks(), &|points| {
        formula.lines(1, points, &times)
    });
    findings.extend(super::advice::about_an_axis(&key, space, 1, &variation));
    if let Some(light) =
        scales.incidences.iter().find(|light| light.key == key && light.evanescent > NEGLIGIBLE)
    {
        findings.push(finding!(Doubtful,
            "{:.0} % of {key} varies along y too fast for light of its frequency, ω = {}, and reaches in only as a near field", 100.0 * light.evanescent, rough(light.frequency);
            "widen it, or turn it toward the normal"));
    }
    findings
}
