//! The figures that come from the history of the fields: over x and t, and over k and ω.

use std::f64::consts::{PI, TAU};

use rustfft::FftPlanner;

use super::heat_map::{HeatMap, LARGE, MapScales, Palette, Samples};
use super::{Figures, Scale};
use crate::field::Complex;
use crate::grid::lagrange_weights;
use crate::output::fit::PlasmaScales;
use crate::output::{FieldsLayout, Folder, Table};
use crate::{Config, Result};

/// The decades of power that an ω-k diagram shows.
const DECADES: f64 = 6.0;
/// A `fields.nc` with fewer output times than this gets no x-t or ω-k diagram.
const LEAST_ROWS: usize = 8;
/// The number of output times of `fields.nc` through which a polynomial is laid, to interpolate the field in time.
const SUPPORT: usize = 14;

pub(super) fn add(figures: &mut Figures, folder: &Folder, config: &Config, table: &Table) -> Result<()> {
    if config.output.fields_every.is_none() {
        return Ok(());
    }
    let names: &[&str] = match (config.field.light_speed(), config.dimensions().velocity) {
        (None, _) => &["Ex"],
        (Some(_), 3) => &["Ex", "By", "Bz"],
        (Some(_), _) => &["Ex", "Bz"],
    };
    let (times, fields) = FieldsLayout::new(config).read(&folder.file(Folder::FIELDS), names)?;
    if times.len() < LEAST_ROWS {
        return Ok(());
    }
    let x = &config.x;
    let [start, end] = [times[0], times[times.len() - 1]];
    let averaged = if config.y.is_some() { ", averaged over y" } else { "" };
    let mut maps = Vec::new();
    let mut spectra = Vec::new();
    for (name, rows) in names.iter().zip(&fields) {
        let less_mean = name.starts_with('B');
        let what = format!("{name}{}{averaged}", if less_mean { " − its mean" } else { "" });
        let samples = [SUPPORT, SUPPORT - 2].map(|support| evenly_in_time(&times, rows, less_mean, support));
        let axes = [Scale::linear("x", x.min, x.min + x.length), Scale::linear("t", start, end)];
        let scales = MapScales::new(axes, samples[0].about_zero(name), Palette::Diverging);
        maps.push(scales.paint(&what, &samples[0], LARGE));
        spectra.push(Spectrum::new(what, samples.each_ref().map(amplitudes)));
    }
    figures.add("x_t", "The field over space and time.", &maps)?;

    if let [_, by, bz] = &spectra[..] {
        let polarised = Spectrum::circular(by, bz);
        spectra.splice(1.., polarised);
    }
    let longest_gap = times.array_windows().map(|[a, b]| b - a).fold(0.0, f64::max);
    let is_aliased = PlasmaScales::new(config, table, 1)?.frequency * longest_gap > PI;
    let label = if is_aliased { "ω (aliased: lower output.fields_every)" } else { "ω" };
    let count = times.len() as f64;
    let spacing = [TAU / x.length, TAU * (count - 1.0) / (count * (end - start))];
    let maps: Vec<HeatMap> = spectra.iter().map(|spectrum| spectrum.paint(spacing, label)).collect();
    let caption = "Its power at each wavenumber and frequency, with a Hann window in time. A wave toward lower x has ω < 0. For the widest range of power, make output.fields_every a multiple of time.dt.";
    figures.add("omega_k", caption, &maps)
}

/// Resamples a field at equal intervals of time, because `fields.nc` is written after whole steps and so may be a little late. The values come from
/// polynomials through up to `support` output times. Linear interpolation would add false waves.
fn evenly_in_time(times: &[f64], rows: &[f64], less_mean: bool, support: usize) -> Samples {
    let count = times.len();
    let points = rows.len() / count;
    let level = f64::from(less_mean) * rows[..points].iter().sum::<f64>() / points as f64;
    let stencil = |index: usize| {
        let t = times[0] + (times[count - 1] - times[0]) * index as f64 / (count - 1) as f64;
        let after = times.partition_point(|&time| time <= t).clamp(1, count - 1);
        // Interpolate through equally many output times before and after t, because a lopsided polynomial swings widely.
        let reach = (support / 2).min(after).min(count - after);
        let around = times[after - reach..after + reach].iter().copied();
        (after - reach, lagrange_weights(around, t).collect::<Vec<f64>>())
    };
    let stencils: Vec<_> = (0..count).map(stencil).collect();
    let line = |point: usize| {
        stencils.iter().map(move |(first, weights)| {
            let values = rows[first * points + point..].iter().step_by(points);
            values.zip(weights).map(|(value, weight)| weight * (value - level)).sum::<f64>()
        })
    };
    Samples { values: (0..points).flat_map(line).collect(), columns: count }
}

/// For each wavenumber from 0 up, the amplitude of exp(ikx - iωt) at each frequency, in the order of a discrete Fourier transform.
type Amplitudes = Vec<Vec<Complex>>;

fn amplitudes(samples: &Samples) -> Amplitudes {
    let points = samples.rows();
    let count = samples.columns;
    let mut planner = FftPlanner::new();
    let window = |row: usize| (PI * row as f64 / (count - 1) as f64).sin().powi(2);
    let mut rows: Vec<Complex> = (0..count * points)
        .map(|at| (window(at / points) * samples.values[at % points * count + at / points]).into())
        .collect();
    planner.plan_fft_forward(points).process(&mut rows);
    let in_time = planner.plan_fft_inverse(count);
    let of_mode = |mode: usize| {
        let mut line: Vec<Complex> = rows[mode..].iter().step_by(points).copied().collect();
        in_time.process(&mut line);
        line
    };
    (0..=points / 2).map(of_mode).collect()
}

/// The Fourier transform of a component of the field, over wavenumber and frequency.
struct Spectrum {
    what: String,
    /// The field's ω-k amplitudes, found twice: with a higher and a lower order of interpolation in time. Their difference estimates the error.
    amplitudes: [Amplitudes; 2],
    /// The power |amplitude|² that gets the brightest colour of the ω-k diagram.
    peak: f64,
}

impl Spectrum {
    fn new(what: String, amplitudes: [Amplitudes; 2]) -> Self {
        let peak = amplitudes[0].iter().flatten().map(Complex::norm_sqr).fold(f64::MIN_POSITIVE, f64::max);
        Self { what, amplitudes, peak }
    }

    /// The ω-k spectra of the two circular polarisations of B, on one colour scale. Where Bx is positive, electrons turn from y to z.
    fn circular(by: &Self, bz: &Self) -> [Self; 2] {
        let senses = [("B that turns from y to z", 1.0), ("B that turns from z to y", -1.0)];
        let both = senses.map(|(what, sense)| {
            let of_mode = |(by, bz): (&Vec<Complex>, &Vec<Complex>)| {
                let sign_of_omega = |bin: usize| if 2 * bin < by.len() { 1.0 } else { -1.0 };
                let of_bin = |bin: usize| by[bin] - Complex::I * sense * sign_of_omega(bin) * bz[bin];
                (0..by.len()).map(of_bin).collect()
            };
            let mixed =
                |kind: usize| by.amplitudes[kind].iter().zip(&bz.amplitudes[kind]).map(of_mode).collect();
            Self::new(what.into(), [0, 1].map(mixed))
        });
        let peak = both[0].peak.max(both[1].peak);
        both.map(|spectrum| Self { peak, ..spectrum })
    }

    /// The ω-k diagram, cropped to where there is power. `k` and `omega` are the Fourier transform's steps in wavenumber and in frequency.
    fn paint(&self, [k, omega]: [f64; 2], omega_label: &str) -> HeatMap {
        let [amplitudes, rougher] = &self.amplitudes;
        let power = |amplitude: Complex| amplitude.norm_sqr() / self.peak;
        let differences =
            amplitudes.iter().flatten().zip(rougher.iter().flatten()).map(|(a, b)| power(a - b));
        // The least power that the ω-k diagram shows, since less may be an artefact of uneven output times. Interpolation in time converges slowly,
        // so its error can be ten times the difference between two orders, and the error's power 100 times.
        let floor = (100.0 * differences.fold(0.0, f64::max)).clamp(10_f64.powf(-DECADES), 0.1);
        let count = amplitudes[0].len();
        let mut modes = 4;
        let mut bins = 4;
        for (mode, line) in amplitudes.iter().enumerate() {
            for bin in (0..count).filter(|&bin| power(line[bin]) > 10.0 * floor) {
                modes = modes.max(mode + 1);
                bins = bins.max(bin.min(count - bin) * 6 / 5);
            }
        }
        let modes = modes.min(amplitudes.len() - 1);
        let bins = bins.min((count - 1) / 2);
        let shown = amplitudes[..=modes].iter().flat_map(|line| {
            (count - bins..=count + bins).map(|bin| power(line[bin % count]).max(floor).log10())
        });
        let samples = Samples { values: shown.collect(), columns: 2 * bins + 1 };
        let [most_k, most_omega] = [(modes as f64 + 0.5) * k, (bins as f64 + 0.5) * omega];
        let axes =
            [Scale::linear("k", -0.5 * k, most_k), Scale::linear(omega_label, -most_omega, most_omega)];
        let scales = MapScales::new(axes, Scale::linear("log₁₀", floor.log10(), 0.0), Palette::Rising);
        scales.paint(&format!("The power of {}", self.what), &samples, LARGE)
    }
}
