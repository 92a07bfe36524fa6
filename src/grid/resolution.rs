//! Compares what the grid holds of a function with a much finer sampling of it, along a few lines.

use std::f64::consts::TAU;
use std::ops::Range;

use rustfft::FftPlanner;

use super::axis::{Axis, Ends};
use super::basis::Basis;
use super::quadrature::Quadrature;
use crate::field::Complex;

/// Evaluates a function at the given points of an axis, on each of several lines parallel to that axis, one line after another. Callers pass over
/// values that are not finite: a formula need be defined only at the points of the grid.
pub(crate) type Lines<'a> = &'a dyn Fn(&[f64]) -> Vec<f64>;

/// How many samples along an axis of space or of velocity test whether the grid resolves a function. An axis of very many cells gets more.
const X_SAMPLES: usize = 1 << 12;
const V_SAMPLES: usize = 1 << 15;
const LEAST_SAMPLES_IN_A_CELL: usize = 9;
/// A formula that varies by less than this share of its values counts as uniform, since the variation may be its own rounding.
pub(crate) const ROUNDING: f64 = 1e-13;

/// A jump between the ends of a periodic axis is not reported below this share of the amplitude of the function's variation.
const LEAST_STEP: f64 = 0.01;

/// One cell of one line, where fine samples of a function are compared with what the grid holds.
struct Cell<'a> {
    line: usize,
    index: usize,
    /// The values of the function under test at the cell's Gauss points.
    nodes: &'a [f64],
    /// Over fine samples of a function in the cell: the means of |sample|, of the sample less the grid's interpolant, and of that error squared.
    magnitude: f64,
    excess: f64,
    excess_squared: f64,
}

/// The points of a cell at which a function's variation is measured. A single point to a cell would understate the slopes.
fn inspection_rule(basis: &Basis) -> Quadrature {
    if basis.is_points() { Quadrature::gauss(4) } else { basis.rule.clone() }
}

fn for_each_cell(axis: &Axis, basis: &Basis, samples: usize, lines: Lines, mut visit: impl FnMut(Cell)) {
    let count = samples.div_ceil(axis.cells).max(LEAST_SAMPLES_IN_A_CELL);
    let fine: Vec<f64> = (0..count).map(|index| (2 * index + 1) as f64 / count as f64 - 1.0).collect();
    // Weights that interpolate from the nodes of a cell, and of its stencil's neighbours, to each of the closely spaced test points in `fine`.
    let width = (2 * basis.reach() + 1) * basis.n;
    let mut stencils = vec![0.0; count * width];
    for (stencil, &xi) in stencils.chunks_mut(width).zip(&fine) {
        for (offset, weights) in basis.around(xi) {
            stencil[basis.reach().wrapping_add_signed(offset) * basis.n..][..basis.n]
                .copy_from_slice(&weights[..basis.n]);
        }
    }
    let places = [inspection_rule(basis).nodes, fine].concat();
    let at_once = (4096 / places.len()).max(1);
    for first in (0..axis.cells).step_by(at_once) {
        let cells = first..axis.cells.min(first + at_once);
        let held = held_around(axis, basis, cells.clone(), lines);
        for (at, values) in lines(&axis.points(cells.clone(), &places)).chunks(places.len()).enumerate() {
            let line = at / cells.len();
            let index = first + at % cells.len();
            let around = &held[(at + 2 * line * basis.reach()) * basis.n..][..width];
            let (nodes, samples) = values.split_at(places.len() - count);
            let mut sums = [0.0; 3];
            for (sample, stencil) in samples.iter().zip(stencils.chunks(width)) {
                let excess = sample - around.iter().zip(stencil).map(|(f, weight)| f * weight).sum::<f64>();
                if excess.is_finite() {
                    sums = [sums[0] + sample.abs(), sums[1] + excess, sums[2] + excess * excess];
                }
            }
            let [magnitude, excess, excess_squared] = sums.map(|sum| sum / count as f64);
            visit(Cell { line, index, nodes, magnitude, excess, excess_squared });
        }
    }
}

/// The values of a function at the nodes of some `cells`, and of the neighbouring cells that interpolation within them needs.
fn held_around(axis: &Axis, basis: &Basis, cells: Range<usize>, lines: Lines) -> Vec<f64> {
    let reach = basis.reach() as isize;
    let of_cell = |place: isize| {
        let cell = axis.image(place).0;
        let beyond =
            if axis.ends == Ends::Periodic { 0.0 } else { (place - cell as isize) as f64 * axis.width() };
        basis.rule.nodes.iter().map(move |&xi| axis.point(cell, xi) + beyond)
    };
    lines(&(cells.start as isize - reach..cells.end as isize + reach).flat_map(of_cell).collect::<Vec<_>>())
}

/// Finds a spike that the grid misses: a constant in a formula, as 3 in exp(-(v-3)²), at which the formula exceeds twice its `peak` on the grid.
fn spike(axis: &Axis, landmarks: &[f64], peak: f64, lines: Lines) -> Option<f64> {
    let inside: Vec<f64> = landmarks.iter().copied().filter(|at| axis.min < *at && *at < axis.max).collect();
    let values = if inside.is_empty() { Vec::new() } else { lines(&inside) };
    values.iter().position(|f| f.is_finite() && f.abs() > 2.0 * peak).map(|at| inside[at % inside.len()])
}

/// A velocity near which the grid has the wrong number of particles, if there is one. `peak` is the largest f on the grid.
pub(crate) fn lost_in_v(v: &Axis, basis: &Basis, landmarks: &[f64], peak: f64, lines: Lines) -> Option<f64> {
    // For each velocity cell, the number of particles and the grid's error in that number, summed over the lines on which f is sampled.
    let mut cells = vec![[0.0; 2]; v.cells];
    let mut excesses = Vec::new();
    for_each_cell(v, basis, V_SAMPLES, lines, |cell| {
        excesses.resize(excesses.len().max((cell.line + 1) * v.cells), 0.0);
        excesses[cell.line * v.cells + cell.index] = cell.excess;
        cells[cell.index][0] += cell.magnitude;
    });
    // Equally spaced points integrate f far better than they interpolate it, so average the signed errors of density over five neighbours.
    let shares: &[f64] = if basis.is_points() { &[0.0625, 0.25, 0.375, 0.25, 0.0625] } else { &[1.0] };
    for line in excesses.chunks(v.cells) {
        for (index, [_, error]) in cells.iter_mut().enumerate() {
            let near = |(offset, share): (usize, &f64)| {
                Some(share * line.get((index + offset).checked_sub(shares.len() / 2)?)?)
            };
            *error += shares.iter().enumerate().filter_map(near).sum::<f64>().abs();
        }
    }
    let all: f64 = cells.iter().map(|[held, _]| held).sum();
    // Judge a velocity cell's error in particle number against that cell's content as well as the total, since even a faint beam matters.
    let matters = |[held, error]: [f64; 2]| error > 2e-3 * all || error > (0.1 * held).max(1e-4 * all);
    let worst = (0..v.cells)
        .filter(|&cell| matters(cells[cell]))
        .max_by(|&a, &b| cells[a][1].total_cmp(&cells[b][1]));
    spike(v, landmarks, peak, lines).or(worst.map(|cell| v.point(cell, 0.0)))
}

/// How a function varies along an axis of space.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Variation {
    /// Half the largest peak-to-peak range of a function along an axis of space, as a share of the function's largest magnitude.
    pub amplitude: f64,
    /// The root mean square wavenumber of the function less its mean, or zero if the function is uniform.
    pub wavenumber: f64,
    /// The highest wavenumber on the grid at which a given field has at least about a hundredth of the amplitude of its strongest Fourier mode.
    pub top_wavenumber: f64,
    /// Whether the grid fails to resolve a function: it misses a spike, or a hundredth of the function's variance.
    pub is_too_sharp: bool,
    /// The largest jump of the function between the two ends of a periodic axis, unless that jump is negligible.
    pub step_at_ends: Option<f64>,
    /// Whether the slopes at the two ends of a periodic axis differ, as they do for half a wavelength of a sine.
    pub bends_at_ends: bool,
}

/// Running sums of a function along one line, from which its variance and its range follow.
#[derive(Clone, Copy)]
struct Line {
    /// A function's first sample along a line. It is subtracted from the later samples, so that a faint perturbation is not lost to cancellation.
    first: f64,
    last: [f64; 2],
    range: [f64; 2],
    sum: f64,
    squares: f64,
}

impl Variation {
    pub fn measure(x: &Axis, basis: &Basis, landmarks: &[f64], lines: Lines) -> Self {
        let mut sums = Vec::new();
        let mut peak = 0.0_f64;
        let mut missed = 0.0;
        let mut slopes = 0.0;
        let mut steepest = 0.0_f64;
        let rule = inspection_rule(basis);
        for_each_cell(x, basis, X_SAMPLES, lines, |cell| {
            if cell.line == sums.len() {
                let first = cell.nodes[0];
                sums.push(Line { first, last: [f64::NAN; 2], range: [0.0; 2], sum: 0.0, squares: 0.0 });
            }
            let line = &mut sums[cell.line];
            missed += cell.excess_squared * x.width();
            for (q, &f) in cell.nodes.iter().enumerate().filter(|(_, f)| f.is_finite()) {
                let at = x.point(cell.index, rule.nodes[q]);
                let weight = 0.5 * x.width() * rule.weights[q];
                let rise = f - line.first;
                let slope = (f - line.last[1]) / (at - line.last[0]);
                if slope.is_finite() {
                    slopes += slope * slope * (at - line.last[0]);
                    steepest = steepest.max(slope.abs());
                }
                (line.last, peak) = ([at, f], peak.max(f.abs()));
                line.range = [line.range[0].min(rise), line.range[1].max(rise)];
                (line.sum, line.squares) = (line.sum + weight * rise, line.squares + weight * rise * rise);
            }
        });
        let varying: f64 = sums.iter().map(|line| line.squares - line.sum * line.sum / x.length()).sum();
        let amplitude = sums.iter().map(|line| 0.5 * (line.range[1] - line.range[0])).fold(0.0, f64::max);
        let noise = (ROUNDING * peak).powi(2) * x.length() * sums.len() as f64;

        let nudge = 1e-4 * x.width();
        let ends = lines(&[x.min, x.min + nudge, x.max - nudge, x.max]);
        let largest = |of: fn(&[f64; 4]) -> f64| {
            let sizes = ends.as_chunks().0.iter().map(|line| of(line).abs());
            sizes.filter(|size| size.is_finite()).fold(0.0, f64::max)
        };
        let (step, bend) = match x.walls() {
            None => (largest(|f| f[3] - f[0]), largest(|f| (f[3] - f[2]) - (f[1] - f[0]))),
            Some(_) => (0.0, 0.0),
        };
        Self {
            amplitude: if peak > 0.0 { amplitude / peak } else { 0.0 },
            wavenumber: if varying > noise { (slopes / varying).sqrt() } else { 0.0 },
            top_wavenumber: 0.0,
            is_too_sharp: missed > 0.01 * varying + noise || spike(x, landmarks, peak, lines).is_some(),
            step_at_ends: Some(step).filter(|&step| step > LEAST_STEP * amplitude + ROUNDING * peak),
            bends_at_ends: bend > 0.5 * steepest * nudge + ROUNDING * peak,
        }
    }

    /// Measures the amplitude and sharpness of an initial or driving field along an axis, and the highest wavenumber at which it is strong.
    pub fn measure_field(x: &Axis, basis: &Basis, landmarks: &[f64], lines: Lines) -> Self {
        let found = Self::measure(x, basis, landmarks, lines);
        let waves = if found.wavenumber > 0.0 { spectrum_along(x, basis, lines) } else { Vec::new() };
        let strongest = waves.iter().fold(0.0, |strongest, [_, amplitude]| amplitude.max(strongest));
        let top = waves.iter().rfind(|[_, amplitude]| *amplitude > 0.009 * strongest);
        Self { top_wavenumber: top.map_or(0.0, |[wavenumber, _]| *wavenumber), ..found }
    }
}

/// A function's spectrum: each positive wavenumber of the grid, with its largest amplitude on any of the `lines`, up to a common factor.
pub(crate) fn spectrum_along(x: &Axis, basis: &Basis, lines: Lines) -> Vec<[f64; 2]> {
    let finite = |points: &[f64]| {
        lines(points).into_iter().map(|f| if f.is_finite() { f } else { 0.0 }).collect::<Vec<_>>()
    };
    let count = 4 * (x.cells * basis.n / 2).min(X_SAMPLES / 4);
    let mut samples = finite(&x.centres(count));
    let mut boxes = 1;
    if x.walls().is_some() {
        // For an FFT between walls, make the samples periodic with no jump or kink: subtract the chord between the ends, and append the odd image.
        let smoothed = |(line, ends): (&[f64], &[f64])| {
            let straight = |at: usize| ends[0] + (ends[1] - ends[0]) * (at as f64 + 0.5) / count as f64;
            let rounding = ROUNDING * ends[0].abs().max(ends[1].abs());
            let rest = line.iter().enumerate().map(|(at, f)| f - straight(at));
            let rest: Vec<f64> = rest.map(|f| if f.abs() > rounding { f } else { 0.0 }).collect();
            rest.iter().copied().chain(rest.iter().rev().map(|f| -f)).collect::<Vec<_>>()
        };
        samples = samples.chunks(count).zip(finite(&[x.min, x.max]).chunks(2)).flat_map(smoothed).collect();
        boxes = 2;
    }
    let cells = boxes * count;
    let modes = cells / 4;
    let mut waves: Vec<Complex> = samples.into_iter().map(Complex::from).collect();
    FftPlanner::new().plan_fft_forward(cells).process(&mut waves);
    let amplitude =
        |mode: usize| waves[mode..].iter().step_by(cells).fold(0.0, |size, wave| wave.norm().max(size));
    (1..=modes).map(|mode| [mode as f64 * TAU / (boxes as f64 * x.length()), amplitude(mode)]).collect()
}

/// Up to `count` points of an axis through which f is sampled finely along other axes. Their density follows the square root of the `peaks` of f in
/// each cell, which gives a faint beam its share. No point is at the middle of a cell, where symmetry could hide a term.
pub(crate) fn probe_points(axis: &Axis, peaks: &[f64], count: usize) -> Vec<f64> {
    let running = peaks.iter().scan(0.0, |sum, peak| {
        *sum += peak.sqrt().max(f64::MIN_POSITIVE);
        Some(*sum)
    });
    let running: Vec<f64> = running.collect();
    let cell = |index: usize| {
        running.partition_point(|&sum| sum < running[axis.cells - 1] * (index as f64 + 0.5) / count as f64)
    };
    let mut points: Vec<f64> = (0..count).map(|index| axis.point(cell(index), 0.3)).collect();
    points.dedup();
    points
}
