//! The sizes and the shapes of the drive and of the antenna's current, over the whole run.

use super::time_dependence::TimeDependence;
use crate::config::Expression;
use crate::grid::{Axis, PhaseSpace, Variation, combinations, scattered, spectrum_along};
use crate::initial::divergent_share;
use crate::scheme::{Sampled, sample};
use crate::{Config, Result};

/// All is zero without `field.drive` and `field.current`. The sizes are in the solver's units.
#[derive(Debug, Clone, Default)]
pub(crate) struct DriveScales {
    /// The largest magnitude of the drive's E.
    pub amplitude: f64,
    /// The frequency of that E, between its jumps.
    pub frequency: f64,
    /// The magnitude of its mean over space, averaged over the run.
    pub uniform_part: f64,
    /// The largest magnitude of the drive's B.
    pub magnetic: f64,
    /// That of the antenna's current.
    pub current: f64,
    /// The shares of the drive's B, and of the antenna's current, that have a divergence.
    pub divergent_b: f64,
    pub divergent_current: f64,
    /// The wavenumber of the shortest wave in the antenna's current.
    pub antenna_wavenumber: f64,
    /// The key of each component of all three, and how it varies along each axis.
    pub variations: Vec<(String, Vec<Variation>)>,
}

/// The magnitude of a formula's mean over space, averaged over time.
fn uniform_part(formula: &Expression, space: &PhaseSpace, end: f64) -> f64 {
    // With a prime number of points, few waves can pass for a constant.
    let cells = if space.axes.len() == 1 { 1021 } else { 61 };
    let along = |axis: &Axis| Axis { cells, ..*axis }.points(0..cells, &[0.0]);
    let places = combinations(&space.axes.iter().map(along).collect::<Vec<_>>());
    let times: Vec<f64> = scattered(64, 0.0, end).collect();
    let values = formula.lines(0, &times, &places);
    let at_time = |at: usize| values[at..].iter().step_by(times.len()).sum::<f64>().abs();
    (0..times.len()).map(at_time).filter(|sum| sum.is_finite()).sum::<f64>() / values.len() as f64
}

/// How a formula in t and space varies along each axis, at its strongest and at some other times. For an antenna, `of_its_light` is
/// ω/c. The typical wavenumber is then that of the field which it makes, and it is never too sharp, since a sheet is a sound antenna.
fn variations(
    Sampled { formula, sampling, .. }: &Sampled,
    dependence: &TimeDependence,
    space: &PhaseSpace,
    end: f64,
    of_its_light: Option<f64>,
) -> Vec<Variation> {
    let times: Vec<f64> = dependence.strongest.into_iter().chain(scattered(4, 0.0, end)).collect();
    let along = |(index, axis)| {
        let other_axes = space.axes.iter().filter(|&other| other != axis);
        let across = other_axes.map(|other| scattered(4, other.min, other.max).collect());
        let others = combinations(&[times.clone()].into_iter().chain(across).collect::<Vec<_>>());
        let lines = |points: &[f64]| formula.lines(1 + index, points, &others);
        let found = Variation::measure_field(axis, &space.basis, &formula.landmarks(), &lines);
        let is_a_sheet = sampling.is_thin_along(index);
        let varies = found.wavenumber > 0.0 || found.is_too_sharp || is_a_sheet;
        let Some(radiated) = of_its_light.filter(|_| varies) else { return found };
        let mut waves = spectrum_along(axis, &space.basis, &lines);
        let mut top_wavenumber = found.top_wavenumber;
        if is_a_sheet {
            // It may lie between the samples, and has every wave alike.
            waves.iter_mut().for_each(|[_, amplitude]| *amplitude = 1.0);
            top_wavenumber = waves.last().map_or(0.0, |[wavenumber, _]| *wavenumber);
        }
        let wavenumber = wavenumber_of_the_field(&waves, radiated);
        Variation { wavenumber, top_wavenumber, is_too_sharp: false, ..found }
    };
    space.axes.iter().enumerate().map(along).collect()
}

/// A current's wave of wavenumber k makes a field in proportion to 1/k, if it is shorter than the light that is `radiated`. A step errs on
/// it as k². This is the one wavenumber that would give the same error as all the `waves` of a current.
fn wavenumber_of_the_field(waves: &[[f64; 2]], radiated: f64) -> f64 {
    let energy = |&[wavenumber, current]: &[f64; 2]| (current / wavenumber.max(radiated)).powi(2);
    let error: f64 = waves.iter().map(|wave| energy(wave) * wave[0].powi(4)).sum();
    (error / waves.iter().map(energy).sum::<f64>().max(f64::MIN_POSITIVE)).powf(0.25)
}

/// The largest share of a vector that has a divergence, at some `times`.
fn divergence(space: &PhaseSpace, mut vector: [Option<Sampled>; 3], times: &[f64]) -> Result<f64> {
    times.iter().try_fold(0.0, |largest, &t| {
        let at_nodes = |along| Ok(sample(along, t)?.map_or_else(|| vec![0.0; space.nodes()], Vec::from));
        let values = vector.iter_mut().map(at_nodes).collect::<Result<Vec<_>>>()?;
        Ok(divergent_share(space, &values).max(largest))
    })
}

impl DriveScales {
    /// The largest root mean square wavenumber of a component along an axis.
    pub fn wavenumber(&self) -> f64 {
        let all = self.variations.iter().flat_map(|(_, along)| along);
        all.map(|variation| variation.wavenumber).fold(0.0, f64::max)
    }

    /// The first `dependences` are those of the [`Sampled::external_vectors`].
    pub(super) fn new(
        config: &Config,
        space: &PhaseSpace,
        dependences: &[(TimeDependence, String)],
    ) -> Result<Self> {
        let end = config.time.end;
        let mut scales = Self::default();
        let mut dependences = dependences.iter().map(|(dependence, _)| dependence);
        let vectors = Sampled::external_vectors(config, space);
        // Of each vector: its largest magnitude, its frequency, and the times when its components are strongest.
        let [(amplitude, frequency, _), (magnetic, _, of_b), (current, _, of_current)] =
            vectors.each_ref().map(|vector| {
                let (mut size, mut frequency, mut times) = (0.0_f64, 0.0_f64, Vec::new());
                for (sampled @ Sampled { key, unit, .. }, dependence) in
                    vector.iter().flatten().zip(&mut dependences)
                {
                    size = size.hypot(dependence.amplitude / unit);
                    frequency = frequency.max(dependence.frequency);
                    times.push(dependence.strongest[0]);
                    let light_speed = config.field.light_speed().filter(|_| key.starts_with("field.current"));
                    let of_its_light = light_speed.map(|c| dependence.frequency / c);
                    let mut along = variations(sampled, dependence, space, end, of_its_light);
                    if of_its_light.is_some() {
                        let tops = along.iter_mut().map(|own| std::mem::take(&mut own.top_wavenumber));
                        scales.antenna_wavenumber = scales.antenna_wavenumber.max(tops.fold(0.0, f64::hypot));
                    }
                    scales.variations.push((key.clone(), along));
                }
                (size, frequency, times)
            });
        let [of_electric, of_magnetic, antenna] = vectors;
        let uniform_parts =
            of_electric.iter().flatten().map(|own| uniform_part(&own.formula, space, end) / own.unit);
        Ok(Self {
            amplitude,
            frequency,
            uniform_part: uniform_parts.fold(0.0, f64::hypot),
            magnetic,
            current,
            divergent_b: divergence(space, of_magnetic, &of_b)?,
            divergent_current: divergence(space, antenna, &of_current)?,
            ..scales
        })
    }
}
