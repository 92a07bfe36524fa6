//! The amplitudes and wavenumbers of the external fields (`field.drive`) and of the antenna's current (`field.current`), over the whole run.

use super::time_dependence::TimeDependence;
use crate::config::Expression;
use crate::grid::{Axis, PhaseSpace, Variation, combinations, scattered, spectrum_along};
use crate::initial::divergent_share;
use crate::scheme::{Origin, Sampled, sample};
use crate::{Config, Result};

/// The sizes of `field.drive` and `field.current`, in the solver's units. All are zero in a config without those keys.
#[derive(Debug, Clone, Default)]
pub(crate) struct DriveScales {
    /// The largest magnitude of the external E of `field.drive`.
    pub amplitude: f64,
    /// The frequency of the external E of `field.drive`, apart from any jumps in time.
    pub frequency: f64,
    /// The magnitude of the spatial mean of the external E of `field.drive`, averaged over the run.
    pub uniform_part: f64,
    /// The largest magnitude of the external B of `field.drive`.
    pub magnetic: f64,
    /// The largest magnitude of the antenna's current, `field.current`.
    pub current: f64,
    /// The shares of the external B of `field.drive`, and of the antenna's current, that are not divergence-free.
    pub divergent_b: f64,
    pub divergent_current: f64,
    /// The wavenumber of the shortest wave in the antenna's current.
    pub antenna_wavenumber: f64,
    /// The config key of each component of the external field and of the antenna's current, with its wavenumbers along each axis of space.
    pub variations: Vec<(String, Vec<Variation>)>,
}

/// The magnitude of a formula's mean over space, averaged over time.
fn uniform_part(formula: &Expression, space: &PhaseSpace, end: f64) -> f64 {
    // Sample the formula at a prime number of points along each axis of space, so that few waves alias to a constant and pass for a mean.
    let cells = if space.axes.len() == 1 { 1021 } else { 61 };
    let along = |axis: &Axis| Axis { cells, ..*axis }.points(0..cells, &[0.0]);
    let places = combinations(&space.axes.iter().map(along).collect::<Vec<_>>());
    let times: Vec<f64> = scattered(64, 0.0, end).collect();
    let values = formula.lines(0, &times, &places);
    let at_time = |at: usize| values[at..].iter().step_by(times.len()).sum::<f64>().abs();
    (0..times.len()).map(at_time).filter(|sum| sum.is_finite()).sum::<f64>() / values.len() as f64
}

/// The wavenumbers of a formula along each axis of space, at the times when it is largest and a few others. For an antenna, `light_wavenumber`
/// is ω/c. The typical wavenumber is then that of the field it radiates, and no profile counts as too sharp, since a current sheet is valid.
fn variations(
    Sampled { formula, sampling, .. }: &Sampled,
    dependence: &TimeDependence,
    space: &PhaseSpace,
    end: f64,
    light_wavenumber: Option<f64>,
) -> Vec<Variation> {
    let times: Vec<f64> = dependence.strongest.into_iter().chain(scattered(4, 0.0, end)).collect();
    let along = |(index, axis)| {
        let other_axes = space.axes.iter().filter(|&other| other != axis);
        let across = other_axes.map(|other| scattered(4, other.min, other.max).collect());
        let others = combinations(&[times.clone()].into_iter().chain(across).collect::<Vec<_>>());
        let lines = |points: &[f64]| formula.lines(1 + index, points, &others);
        let Some(radiated) = light_wavenumber else {
            return Variation::measure_field(axis, &space.basis, &formula.landmarks(), &lines);
        };
        let found = Variation::measure(axis, &space.basis, &formula.landmarks(), &lines);
        let is_a_sheet = sampling.is_thin_along(index);
        let has_waves = found.wavenumber > 0.0 || is_a_sheet;
        if !has_waves && !found.is_too_sharp {
            return found;
        }
        let mut waves = spectrum_along(axis, &space.basis, &lines);
        // An antenna's current sheet may fall between the sampled points, so give it a delta function's spectrum: equal at every wavenumber.
        waves.iter_mut().filter(|_| is_a_sheet).for_each(|[_, amplitude]| *amplitude = 1.0);
        let strongest = waves.iter().fold(0.0, |strongest, [_, amplitude]| amplitude.max(strongest));
        let top = waves.iter().rfind(|[_, amplitude]| has_waves && *amplitude > 0.009 * strongest);
        let (wavenumber, top_wavenumber) =
            (wavenumber_of_the_field(&waves, radiated), top.map_or(0.0, |wave| wave[0]));
        Variation { wavenumber, top_wavenumber, is_too_sharp: false, ..found }
    };
    space.axes.iter().enumerate().map(along).collect()
}

/// The single wavenumber that would give a step the same error as all the `waves` of a current. A wave of wavenumber k makes a field in
/// proportion to 1/max(k, `radiated`), and a step's error in that field goes as k².
fn wavenumber_of_the_field(waves: &[[f64; 2]], radiated: f64) -> f64 {
    let energy = |&[wavenumber, current]: &[f64; 2]| (current / wavenumber.max(radiated)).powi(2);
    let error: f64 = waves.iter().map(|wave| energy(wave) * wave[0].powi(4)).sum();
    (error / waves.iter().map(energy).sum::<f64>().max(f64::MIN_POSITIVE)).powf(0.25)
}

/// The share of a vector field that is not divergence-free, at whichever of some `times` that share is largest.
fn divergence(space: &PhaseSpace, times: Vec<f64>, mut vector: [Option<Sampled>; 3]) -> Result<f64> {
    times.into_iter().try_fold(0.0, |largest, t| {
        let at_nodes = |along| Ok(sample(along, t)?.map_or_else(|| vec![0.0; space.nodes()], Vec::from));
        let values = vector.iter_mut().map(at_nodes).collect::<Result<Vec<_>>>()?;
        Ok(divergent_share(space, &values).max(largest))
    })
}

impl DriveScales {
    /// The largest root mean square wavenumber of any component of the external field or of the antenna's current, along any axis.
    pub fn wavenumber(&self) -> f64 {
        let all = self.variations.iter().flat_map(|(_, along)| along);
        all.map(|variation| variation.wavenumber).fold(0.0, f64::max)
    }

    pub(super) fn new(config: &Config, space: &PhaseSpace, formulas: &[TimeDependence]) -> Result<Self> {
        let end = config.time.end;
        let over_time = |sampled: &Sampled| {
            formulas.iter().find(|own| own.key == sampled.key).expect("every formula has been sampled")
        };
        let [electric, magnetic, antenna] = Sampled::external_vectors(config, space);
        let mut scales = Self::default();
        for sampled in [&electric, &magnetic, &antenna].into_iter().flatten().flatten() {
            let light_speed = config.field.light_speed().filter(|_| sampled.origin == Origin::Antenna);
            let radiated = light_speed.map(|c| over_time(sampled).frequency / c);
            let mut along = variations(sampled, over_time(sampled), space, end, radiated);
            if radiated.is_some() {
                let tops = along.iter_mut().map(|own| std::mem::take(&mut own.top_wavenumber));
                scales.antenna_wavenumber = scales.antenna_wavenumber.max(tops.fold(0.0, f64::hypot));
            }
            scales.variations.push((sampled.key.clone(), along));
        }
        let each = |vector: &[Option<Sampled>], figure: &dyn Fn(&Sampled) -> f64| {
            Vec::from_iter(vector.iter().flatten().map(figure))
        };
        let magnitude = |components: Vec<f64>| components.into_iter().fold(0.0, f64::hypot);
        let amplitude = |own: &Sampled| over_time(own).amplitude / own.unit;
        let strongest = |own: &Sampled| over_time(own).strongest[0];
        Ok(Self {
            amplitude: magnitude(each(&electric, &amplitude)),
            frequency: electric.iter().flatten().map(|own| over_time(own).frequency).fold(0.0, f64::max),
            uniform_part: magnitude(each(&electric, &|own| {
                uniform_part(&own.formula, space, end) / own.unit
            })),
            magnetic: magnitude(each(&magnetic, &amplitude)),
            current: magnitude(each(&antenna, &amplitude)),
            divergent_b: divergence(space, each(&magnetic, &strongest), magnetic)?,
            divergent_current: divergence(space, each(&antenna, &strongest), antenna)?,
            ..scales
        })
    }
}
