//! The figures that come from the history of the fields: over x and t, and over k and ω.

use std::f64::consts::{PI, TAU};

use rustfft::FftPlanner;

use super::canvas::Picture;
use super::frames::SINGLE;
use super::heat_map::{HeatMap, Samples, shades};
use super::{Figure, Scale};
use crate::field::Complex;
use crate::grid::Axis;
use crate::output::fit::fastest_frequency;
use crate::output::{FieldsLayout, Folder, Table};
use crate::{Config, Result};

/// The powers of ten of the power that a diagram shows.
const DECADES: f64 = 6.0;
/// Fewer rows make no picture.
const LEAST_ROWS: usize = 8;
/// The rows through which a polynomial is laid, to find the field between them.
const SUPPORT: usize = 14;

pub(super) fn figures(folder: &Folder, config: &Config, table: &Table, x: &Axis) -> Result<Vec<Figure>> {
    let names: &[&str] = match (config.field.light_speed(), config.dimensions().velocity) {
        (None, _) => &["Ex"],
        (Some(_), 3) => &["Ex", "By", "Bz"],
        (Some(_), _) => &["Ex", "Bz"],
    };
    let read = config
        .output
        .fields_every
        .map(|_| FieldsLayout::new(config).read(&folder.file(Folder::FIELDS), names));
    let Some((times, fields)) = read.transpose()?.filter(|(times, _)| times.len() >= LEAST_ROWS) else {
        return Ok(Vec::new());
    };
    let span = [times[0], times[times.len() - 1]];
    let longest_gap = times.array_windows().map(|[a, b]| b - a).fold(0.0, f64::max);
    let fastest = fastest_frequency(config, table, 1)?;
    let mut pictures = [Vec::new(), Vec::new()];
    let averaged = if config.y.is_some() { ", averaged over y" } else { "" };
    let mut signals = Vec::new();
    for (name, rows) in names.iter().zip(&fields) {
        let less_mean = name.starts_with('B');
        let what = format!("{name}{}{averaged}", if less_mean { " − its mean" } else { "" });
        let samples = [SUPPORT, SUPPORT - 2].map(|support| evenly_in_time(&times, rows, less_mean, support));
        pictures[0].push(over_x_and_t(name, &what, &samples[0], x, span)?);
        signals.push(Signal::new(what, samples.each_ref().map(amplitudes)));
    }
    if let [_, by, bz] = &signals[..] {
        let polarised = Signal::circular(by, bz);
        signals.splice(1.., polarised);
    }
    for signal in signals {
        let mut spectrum = Spectrum::new(&signal, x.length(), span[1] - span[0]);
        spectrum.is_aliased = fastest * longest_gap > PI;
        pictures[1].push(spectrum.draw(&signal.what)?);
    }
    let captions = [
("x_t", "The field over space and time.".to_owned()),
("omega_k", "Its power at each wavenumber and frequency, with a Hann window in time. A wave toward lower x has ω < 0. For the widest range of power, make output.fields_every a multiple of time.dt.".into()),
];
    let figure = |((name, caption), pictures): ((&str, String), Vec<Picture>)| {
        Ok(Figure {
            wide: pictures.len() > 1,
            ..Figure::png(name, &caption, Picture::tiled(&pictures, pictures.len()).png()?)
        })
    };
    captions.into_iter().zip(pictures).map(figure).collect()
}

/// A line in time for each x, at equal intervals. A row comes after a whole step, so its time may be a little late.
/// The values come from polynomials through up to `support` rows. Straight lines would add false waves.
fn evenly_in_time(times: &[f64], rows: &[f64], less_mean: bool, support: usize) -> Samples {
    let count = times.len();
    let points = rows.len() / count;
    let level = f64::from(less_mean) * rows[..points].iter().sum::<f64>() / points as f64;
    let stencil = |index: usize| {
        let t = times[0] + (times[count - 1] - times[0]) * index as f64 / (count - 1) as f64;
        let after = times.partition_point(|&time| time <= t).clamp(1, count - 1);
        // As many rows on each side: a lopsided polynomial swings widely.
        let reach = (support / 2).min(after).min(count - after);
        let nodes = &times[after - reach..after + reach];
        let weight = |own: &f64| {
            nodes.iter().filter(|&other| other != own).map(|other| (t - other) / (own - other)).product()
        };
        (after - reach, nodes.iter().map(weight).collect::<Vec<f64>>())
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

fn over_x_and_t(
    name: &str,
    title: &str,
    samples: &Samples,
    x: &Axis,
    [from, to]: [f64; 2],
) -> Result<Picture> {
    let size = samples.values.iter().fold(0.0, |size, value| value.abs().max(size));
    let map = HeatMap {
        x: Scale::linear("x", x.min, x.max),
        v: Scale::linear("t", from, to),
        shown: [0.0, 1.0],
        colour: Scale::linear(name, -size, size),
        shades: shades(colorous::RED_BLUE, true),
    };
    map.draw(title, samples, SINGLE)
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

/// What one diagram shows.
struct Signal {
    what: String,
    /// As they are, and from a rougher interpolation in time. The difference shows the error of that.
    amplitudes: [Amplitudes; 2],
    /// The power that has the brightest colour.
    peak: f64,
}

impl Signal {
    fn new(what: String, amplitudes: [Amplitudes; 2]) -> Self {
        let peak = amplitudes[0].iter().flatten().map(Complex::norm_sqr).fold(f64::MIN_POSITIVE, f64::max);
        Self { what, amplitudes, peak }
    }

    /// The two circular polarisations of B, on one scale. Where Bx is positive, electrons turn from y to z.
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
        both.map(|signal| Self { peak, ..signal })
    }
}

/// The power of a field over wavenumber and frequency.
struct Spectrum {
    /// In the order of [`Amplitudes`], over its peak.
    power: Vec<Vec<f64>>,
    /// The least power that is shown. Below it, waves may be artefacts of rows at uneven times.
    floor: f64,
    /// From one wavenumber to the next, and from one frequency to the next.
    spacing: [f64; 2],
    /// Whether the plasma has waves that turn by more than half a period between two rows.
    is_aliased: bool,
}

impl Spectrum {
    fn new(
        Signal { amplitudes: [amplitudes, rougher], peak, .. }: &Signal,
        length: f64,
        duration: f64,
    ) -> Self {
        let count = amplitudes[0].len();
        let differences = amplitudes.iter().flatten().zip(rougher.iter().flatten());
        let error = differences.map(|(a, b)| (a - b).norm_sqr()).fold(0.0, f64::max);
        let power =
            amplitudes.iter().map(|line| line.iter().map(|own| own.norm_sqr() / peak).collect()).collect();
        Self {
            power,
            // The error falls slowly with the support, so it can be some times that difference.
            floor: (100.0 * error / peak).clamp(10_f64.powf(-DECADES), 0.1),
            spacing: [TAU / length, TAU * (count - 1) as f64 / (count as f64 * duration)],
            is_aliased: false,
        }
    }

    /// It shows the wavenumbers and the frequencies at which there is something to see.
    fn draw(&self, what: &str) -> Result<Picture> {
        let count = self.power[0].len();
        let mut modes = 4;
        let mut bins = 4;
        for (mode, line) in self.power.iter().enumerate() {
            for (bin, _) in line.iter().enumerate().filter(|(_, own)| **own > 10.0 * self.floor) {
                modes = modes.max(mode + 1);
                bins = bins.max(bin.min(count - bin) * 6 / 5);
            }
        }
        let modes = modes.min(self.power.len() - 1);
        let bins = bins.min((count - 1) / 2);
        let shown = self.power[..=modes].iter().flat_map(|line| {
            (count - bins..=count + bins).map(|bin| line[bin % count].max(self.floor).log10())
        });
        let [k, omega] = self.spacing;
        let label = if self.is_aliased { "ω (aliased: lower output.fields_every)" } else { "ω" };
        let map = HeatMap {
            x: Scale::linear("k", -0.5 * k, (modes as f64 + 0.5) * k),
            v: Scale::linear(label, -(bins as f64 + 0.5) * omega, (bins as f64 + 0.5) * omega),
            shown: [0.0, 1.0],
            colour: Scale::linear("log₁₀", self.floor.log10(), 0.0),
            shades: shades(colorous::INFERNO, false),
        };
        map.draw(
            &format!("The power of {what}"),
            &Samples { values: shown.collect(), columns: 2 * bins + 1 },
            SINGLE,
        )
    }
}
