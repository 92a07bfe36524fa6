//! The figures that come from the history of the fields: over x and t, and over k and ω.

use std::f64::consts::{PI, TAU};

use rustfft::FftPlanner;

use super::canvas::Picture;
use super::frames::SINGLE;
use super::heat_map::{HeatMap, Samples, shades};
use super::{Figure, Scale};
use crate::dg::{Axis, Complex};
use crate::output::{FieldsLayout, Folder};
use crate::{Config, Result};

/// The powers of ten of the power that a diagram shows.
const DECADES: f64 = 6.0;
/// Fewer rows make no picture.
const LEAST_ROWS: usize = 8;

pub(super) fn figures(folder: &Folder, config: &Config, x: &Axis) -> Result<Vec<Figure>> {
    let names = &["Ex", "Bz"][..1 + usize::from(config.field.light_speed().is_some())];
    let read = config
        .output
        .fields_every
        .map(|_| FieldsLayout::new(config).read(&folder.file(Folder::FIELDS), names));
    let Some((times, fields)) = read.transpose()?.filter(|(times, _)| times.len() >= LEAST_ROWS) else {
        return Ok(Vec::new());
    };
    let (span, mut pictures) = ([times[0], times[times.len() - 1]], [Vec::new(), Vec::new()]);
    for (name, rows) in names.iter().zip(&fields) {
        let samples = evenly_in_time(&times, rows, *name == "Bz");
        pictures[0].push(over_x_and_t(name, &samples, x, span)?);
        pictures[1].push(over_k_and_omega(name, &samples, x.length(), span[1] - span[0])?);
    }
    let averaged = if config.y.is_some() { ", averaged over y" } else { "" };
    let captions = [
        ("x_t", format!("The field{averaged}{}.", if names.len() > 1 { ", with Bz less its mean" } else { "" })),
        ("omega_k", "Its power at each wavenumber and frequency, with a Hann window in time. A wave toward lower x has ω < 0.".into()),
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
fn evenly_in_time(times: &[f64], rows: &[f64], less_mean: bool) -> Samples {
    let (count, points) = (times.len(), rows.len() / times.len());
    let level = f64::from(less_mean) * rows[..points].iter().sum::<f64>() / points as f64;
    let between = |index: usize| {
        let t = times[0] + (times[count - 1] - times[0]) * index as f64 / (count - 1) as f64;
        let before = times.partition_point(|&time| time <= t).clamp(1, count - 1) - 1;
        (before, (t - times[before]) / (times[before + 1] - times[before]))
    };
    let places: Vec<_> = (0..count).map(between).collect();
    let line = |point: usize| {
        places.iter().map(move |&(row, share)| {
            (1.0 - share) * rows[row * points + point] + share * rows[(row + 1) * points + point] - level
        })
    };
    Samples { values: (0..points).flat_map(line).collect(), columns: count }
}

fn over_x_and_t(name: &str, samples: &Samples, x: &Axis, [from, to]: [f64; 2]) -> Result<Picture> {
    let size = samples.values.iter().fold(0.0, |size, value| value.abs().max(size));
    let map = HeatMap {
        x: Scale::linear("x", x.min, x.max),
        v: Scale::linear("t", from, to),
        shown: [0.0, 1.0],
        colour: Scale::linear(name, -size, size),
        shades: shades(colorous::RED_BLUE, true),
    };
    map.draw(&format!("{name}(x, t)"), samples, SINGLE)
}

/// For each wavenumber from 0 up, the power at each frequency in the order of a discrete Fourier transform.
fn power(samples: &Samples) -> Vec<Vec<f64>> {
    let (points, count, mut planner) = (samples.rows(), samples.columns, FftPlanner::new());
    let window = |row: usize| (PI * row as f64 / (count - 1) as f64).sin().powi(2);
    let mut rows: Vec<Complex> = (0..count * points)
        .map(|at| (window(at / points) * samples.values[at % points * count + at / points]).into())
        .collect();
    planner.plan_fft_forward(points).process(&mut rows);
    let in_time = planner.plan_fft_inverse(count);
    let of_mode = |mode: usize| {
        let mut line: Vec<Complex> = rows[mode..].iter().step_by(points).copied().collect();
        in_time.process(&mut line);
        line.iter().map(Complex::norm_sqr).collect()
    };
    (0..=points / 2).map(of_mode).collect()
}

/// It shows the wavenumbers and the frequencies at which there is something to see.
fn over_k_and_omega(name: &str, samples: &Samples, length: f64, duration: f64) -> Result<Picture> {
    let (power, count) = (power(samples), samples.columns);
    let peak = power.iter().flatten().copied().fold(f64::MIN_POSITIVE, f64::max);
    let (mut modes, mut bins) = (4, 4);
    for (mode, line) in power.iter().enumerate() {
        for (bin, _) in line.iter().enumerate().filter(|(_, own)| **own > peak * 10_f64.powf(1.0 - DECADES)) {
            (modes, bins) = (modes.max(mode + 1), bins.max(bin.min(count - bin) * 6 / 5));
        }
    }
    let (modes, bins) = (modes.min(power.len() - 1), bins.min((count - 1) / 2));
    let shown = power[..=modes].iter().flat_map(|line| {
        (count - bins..=count + bins).map(|bin| (line[bin % count] / peak).log10().max(-DECADES))
    });
    let (k, omega) = (TAU / length, TAU * (count - 1) as f64 / (count as f64 * duration));
    let map = HeatMap {
        x: Scale::linear("k", -0.5 * k, (modes as f64 + 0.5) * k),
        v: Scale::linear("ω", -(bins as f64 + 0.5) * omega, (bins as f64 + 0.5) * omega),
        shown: [0.0, 1.0],
        colour: Scale::linear("log₁₀", -DECADES, 0.0),
        shades: shades(colorous::INFERNO, false),
    };
    map.draw(
        &format!("The power of {name}(k, ω)"),
        &Samples { values: shown.collect(), columns: 2 * bins + 1 },
        SINGLE,
    )
}
