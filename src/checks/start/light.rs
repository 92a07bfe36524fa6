//! What is amiss with the light of a problem before its first step.

use std::f64::consts::TAU;

use crate::checks::{Finding, finding};
use crate::config::{Component, SIDES};
use crate::error::refuse;
use crate::field::{FourierDomain, Spectrum};
use crate::forecast::Scales;
use crate::grid::{PhaseSpace, Variation, scattered};
use crate::number::rough;
use crate::scheme::{Sampled, cells_to_absorb};
use crate::{Config, Result};

/// The values along x that a wavelength needs. With fewer, an incoming wave is off by some per cent.
const VALUES_TO_A_WAVELENGTH: f64 = 8.0;
/// The layer returns under 1 % of the amplitude of light whose angle to the normal has a cosine above this, which is 87°.
const GRAZING: f64 = 0.05;
/// The times at which incoming light is looked at, for its frequency.
const SAMPLES: usize = 4096;
/// Shares of a wave below this are not worth a warning.
const NEGLIGIBLE: f64 = 0.01;

pub(super) fn about_light(config: &Config, scales: &Scales) -> Vec<Finding> {
    let Some(c) = config.field.light_speed() else { return Vec::new() };
    let mut findings = Vec::new();
    let needed = cells_to_absorb(config.method.degree + 1);
    if config.field.has_open_end() && config.x.cells < needed {
        findings.push(finding!(Unresolved,
            "the layer that absorbs light beyond an open end has as many cells as the box, and needs {needed}";
            "raise x.cells"));
    }
    let emitted = scales
        .frequencies
        .iter()
        .filter(|(_, key)| key.starts_with("field.current") || key.starts_with("field.incoming"));
    let per_length = (config.x.cells * (config.method.degree + 1)) as f64 / config.x.length;
    for (frequency, key) in emitted {
        let values = TAU * c / frequency * per_length;
        findings.extend((values < VALUES_TO_A_WAVELENGTH).then(|| {
            finding!(Unresolved,
                "the light of {key} has {} values to a wavelength along x, and needs {VALUES_TO_A_WAVELENGTH}", rough(values);
                "raise x.cells")
        }));
    }
    let space = PhaseSpace::new(config);
    findings
        .extend(incoming(config, &space).flat_map(|(side, wave)| about_a_wave(config, &space, side, wave)));
    findings
}

/// About the initial field at the walls.
pub(super) fn about_the_ends(config: &Config, space: &PhaseSpace, fields: &[Vec<f64>]) -> Vec<Finding> {
    let mut findings = Vec::new();
    let Some(is_open) = config.field.open_ends() else { return findings };
    let given = Component::ALL
        .iter()
        .zip(fields)
        .enumerate()
        .filter(|(index, _)| config.field.initial(*index).is_some());
    for (_, (component, field)) in given.filter(|(_, (component, _))| component.axis != 0) {
        let peak = field.iter().fold(0.0, |peak, value| value.abs().max(peak));
        for (side, at_wall) in space.at_ends(field).into_iter().enumerate() {
            let (name, wall) = (component.name, SIDES[side]);
            if !is_open[side] && !component.is_magnetic && at_wall.abs() > NEGLIGIBLE * peak {
                findings.push(finding!(Doubtful,
                    "field.initial.{name} is not zero at the conducting {wall} wall, which shorts it out with a burst of short waves";
                    "bring it smoothly to zero there"));
            }
        }
    }
    findings
}

/// Each component of the light that enters, with its side.
fn incoming<'a>(config: &'a Config, space: &'a PhaseSpace) -> impl Iterator<Item = (usize, Sampled)> + 'a {
    (0..2)
        .flat_map(move |side| {
            Component::E.map(|index| Some((side, Sampled::incoming(config, space, side, index)?)))
        })
        .flatten()
}

/// The median of √(-E''/E) over the run, weighted by E². It is exact for a sine, and no jump upsets it.
fn main_frequency(config: &Config, space: &PhaseSpace, at_wall: &Sampled, light_speed: f64) -> f64 {
    let lag = 0.02 * space.x().width() / light_speed;
    let places: Vec<Vec<f64>> =
        space.axes[1..].iter().map(|y| scattered(16, y.min, y.max).collect()).collect();
    let [before, now, after] = [-lag, 0.0, lag].map(|offset| {
        let times: Vec<f64> = scattered(SAMPLES, lag + offset, lag + config.time.end + offset).collect();
        at_wall.formula.lines(0, &times, &places)
    });
    let samples = (0..now.len())
        .map(|at| ((2.0 - (before[at] + after[at]) / now[at]) / (lag * lag), now[at] * now[at]));
    let mut samples: Vec<_> =
        samples.filter(|(square, weight)| square.is_finite() && weight.is_finite()).collect();
    samples.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut left = 0.5 * samples.iter().map(|(_, weight)| weight).sum::<f64>();
    let median = samples.iter().find(|(_, weight)| {
        left -= weight;
        left <= 0.0
    });
    median.map_or(0.0, |(square, _)| square.max(0.0).sqrt())
}

/// In a plane: the main frequency of incoming light, and the share of its E² in the modes whose angle then has a squared cosine in
/// a `range`. That is negative for a mode which cannot travel. There is none in a run that ends within some periods.
fn share_at_angles(
    config: &Config,
    space: &PhaseSpace,
    at_wall: &mut Sampled,
    range: std::ops::Range<f64>,
) -> Option<[f64; 2]> {
    let light_speed = config.field.light_speed().filter(|_| config.y.is_some())?;
    let frequency = Some(main_frequency(config, space, at_wall, light_speed))
        .filter(|own| own * config.time.end > 2.0 * TAU)?;
    let mut spectrum = Spectrum::on(FourierDomain::default(), &space.axes[1..], &space.basis, 1);
    let is_within: Vec<bool> = spectrum
        .wavenumbers()
        .map(|k| range.contains(&(1.0 - (light_speed * k / frequency).powi(2))))
        .collect();
    let [mut whole, mut within] = [f64::MIN_POSITIVE, 0.0];
    for t in scattered(256, 0.0, config.time.end) {
        for (mode, &is_within) in spectrum.modes_of(at_wall.at(t).ok()?).iter().zip(&is_within) {
            whole += mode.norm_sqr();
            within += f64::from(is_within) * mode.norm_sqr();
        }
    }
    Some([frequency, within / whole])
}

/// Refuses light that would come in so nearly along the wall that an open end cannot let it out again.
pub(super) fn check_angles(config: &Config, space: &PhaseSpace) -> Result<()> {
    for (_, mut wave) in incoming(config, space) {
        let grazing = share_at_angles(config, space, &mut wave, -GRAZING * GRAZING..GRAZING * GRAZING);
        if let Some([frequency, share]) = grazing.filter(|[_, share]| *share > NEGLIGIBLE) {
            refuse!(
                "{}: at its frequency, ω = {}, {:.0} % of it runs within 3° of the wall, and an open end would return much of that; turn it toward the normal, or send it along y from an antenna",
                wave.key,
                rough(frequency),
                100.0 * share
            );
        }
    }
    Ok(())
}

fn about_a_wave(config: &Config, space: &PhaseSpace, side: usize, mut wave: Sampled) -> Vec<Finding> {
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
    findings.extend(super::advice::about_an_axis(&key, y.name, &variation));
    let evanescent = share_at_angles(config, space, &mut wave, f64::NEG_INFINITY..0.0);
    if let Some([frequency, share]) = evanescent.filter(|[_, share]| *share > NEGLIGIBLE) {
        findings.push(finding!(Doubtful,
            "{:.0} % of {key} varies along y too fast for light of its frequency, ω = {}, and reaches in only as a near field", 100.0 * share, rough(frequency);
            "widen it, or turn it toward the normal"));
    }
    findings
}
