//! What is amiss with the light of a problem before its first step.

use std::f64::consts::TAU;

use super::Scales;
use crate::Config;
use crate::config::{Component, SIDES};
use crate::dg::{PhaseSpace, Variation, scattered};
use crate::number::rough;
use crate::scheme::{IncomingWave, Model};

/// The values along x that a wavelength needs. With fewer, an incoming wave is off by some per cent.
const VALUES_TO_A_WAVELENGTH: f64 = 8.0;
/// The cells along x that the layer beyond an open end needs.
const CELLS_TO_ABSORB: usize = 12;
/// In a box of so many wavelengths, an open end returns under 1 % of the power at 45°.
const WAVELENGTHS_TO_ABSORB: f64 = 3.0;
/// Shares of a wave below this are not worth a warning.
const NEGLIGIBLE: f64 = 0.01;

pub(super) fn about_light(config: &Config, scales: &Scales) -> Vec<String> {
    let Some(c) = config.field.light_speed() else { return Vec::new() };
    let mut warnings = Vec::new();
    if config.field.has_open_end() && config.x.cells < CELLS_TO_ABSORB {
        warnings.push(format!(
            "the layer that absorbs light beyond an open end has as many cells as the box, and needs {CELLS_TO_ABSORB}; raise x.cells"
        ));
    }
    let emitted = scales
        .frequencies
        .iter()
        .filter(|(_, key)| key.starts_with("field.current") || key.starts_with("field.incoming"));
    let per_length = (config.x.cells * (config.method.degree + 1)) as f64 / config.x.length;
    for (frequency, key) in emitted {
        let values = TAU * c / frequency * per_length;
        warnings.extend((values < VALUES_TO_A_WAVELENGTH).then(|| {
            format!(
                "the light of {key} has {} values to a wavelength along x, and needs {VALUES_TO_A_WAVELENGTH}; raise x.cells",
                rough(values)
            )
        }));
    }
    if config.field.incoming.is_some() {
        let model = Model::new(config);
        for wave in IncomingWave::all(config, &model) {
            warnings.extend(about_a_wave(config, &model, wave));
        }
    }
    warnings
}

/// About the initial field at the walls.
pub(super) fn about_the_ends(config: &Config, space: &PhaseSpace, fields: &[Vec<f64>]) -> Vec<String> {
    let mut warnings = Vec::new();
    let Some(is_open) = config.field.open_ends() else { return warnings };
    let range = |values: &[f64]| {
        let [least, most] = [f64::min, f64::max].map(|pick| values.iter().copied().fold(values[0], pick));
        most - least
    };
    let in_a_cell = space.nodes() / space.x().cells;
    let given = Component::ALL
        .iter()
        .zip(fields)
        .enumerate()
        .filter(|(index, _)| config.field.initial(*index).is_some());
    for (_, (component, field)) in given.filter(|(_, (component, _))| component.axis != 0) {
        let peak = field.iter().fold(0.0, |peak, value| value.abs().max(peak));
        for (side, last_cell) in
            [&field[..in_a_cell], &field[field.len() - in_a_cell..]].into_iter().enumerate()
        {
            let (name, wall) = (component.name, SIDES[side]);
            if is_open[side] && range(last_cell) > NEGLIGIBLE * range(field) + 1e-12 * peak {
                warnings.push(format!(
                    "field.initial.{name} varies at the open {wall} end, and beyond that end it will stay what it is at the wall; keep a wave inside the box, or send it in with field.incoming"
                ));
            } else if !is_open[side]
                && !component.is_magnetic
                && space.at_ends(field)[side].abs() > NEGLIGIBLE * peak
            {
                warnings.push(format!(
                    "field.initial.{name} is not zero at the conducting {wall} wall, which shorts it out with a burst of short waves; bring it smoothly to zero there"
                ));
            }
        }
    }
    warnings
}

fn about_a_wave(
    config: &Config,
    Model { space, light_speed, .. }: &Model,
    mut wave: IncomingWave,
) -> Vec<String> {
    let key = wave.at_wall.key.clone();
    let mut warnings = Vec::new();
    let [lowest, highest] = wave.at_wall.range(config.time.end).unwrap_or_default();
    let at_first =
        wave.at_wall.at(0.0).unwrap_or_default().iter().fold(0.0, |peak, field| field.abs().max(peak));
    if at_first > NEGLIGIBLE * highest.max(-lowest) {
        warnings.push(format!(
            "{key} is not zero at t = 0, so it starts with a jump that fills the {} end of the box with short waves; switch it on smoothly, as with tanh(t/10)^2",
            SIDES[wave.side]
        ));
    }
    let Some(y) = space.axes.get(1) else { return warnings };
    let formula = &wave.at_wall.formula;
    let times = [scattered(8, 0.0, config.time.end).collect()];
    let variation = Variation::measure_field(y, &space.basis, &formula.landmarks(), &|points| {
        formula.lines(1, points, &times)
    });
    warnings.extend(super::advice::about_an_axis(&key, y.name, &variation));
    if wave.left_out > NEGLIGIBLE {
        warnings.push(format!(
            "{:.0} % of {key} varies along y too fast for light of its frequency, ω = {}, to enter, and is left out; widen it, or turn it toward the normal",
            100.0 * wave.left_out,
            rough(wave.frequency)
        ));
    }
    let wavelengths = space.x().length() * wave.frequency / (TAU * light_speed);
    if wave.oblique > NEGLIGIBLE && wavelengths < WAVELENGTHS_TO_ABSORB {
        warnings.push(format!(
            "{key} comes in at an angle, and the box is {} of its wavelengths long, so an open end returns some per cent of it; raise x.length to {WAVELENGTHS_TO_ABSORB} wavelengths",
            rough(wavelengths)
        ));
    }
    warnings
}
