//! The peaks, speeds and sharpness of a species' initial f, from which a run's scales and its warnings follow.

use super::given::GivenFunction;
use crate::grid::{
    Axis, Moments, PhaseSpace, ROUNDING, Species, Variation, combinations, lost_in_v, probe_points,
};

#[derive(Debug, Clone, Default)]
pub(crate) struct InitialSpecies {
    pub peak: f64,
    pub lowest: f64,
    pub mean_density: f64,
    pub peak_density: f64,
    /// The peaks and the sharpness of a species' initial f along each axis of space, and along each axis of velocity.
    pub space: Vec<OverSpace>,
    pub velocity: Vec<OverVelocity>,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct OverSpace {
    /// The largest |f| in each cell of the axis.
    pub peaks: Vec<f64>,
    /// How f varies along the axis, from a sampling finer than the grid.
    pub variation: Variation,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct OverVelocity {
    pub peaks: Vec<f64>,
    /// The particles in each cell of the axis, up to a common factor.
    sums: Vec<f64>,
    /// The largest |f| at an end of the axis.
    pub edge: f64,
    /// The largest change of f between neighbouring points of the axis.
    pub jump: f64,
    /// A velocity, if any, near which the grid holds the wrong number of particles, as a finer sampling of the initial f shows.
    pub lost: Option<f64>,
}

fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |peak, f| f.abs().max(peak))
}

/// Estimates |f| at the end of an axis. The `outermost` point lies half a cell inside, so extrapolate its decay from the `next` point.
fn at_edge(outermost: f64, next: f64) -> f64 {
    outermost.abs() * (outermost / next).abs().min(1.0).sqrt()
}

fn largest_step(from: &[f64], to: &[f64]) -> f64 {
    from.iter().zip(to).fold(0.0, |jump, (a, b)| (a - b).abs().max(jump))
}

impl InitialSpecies {
    pub(super) fn blank(space: &PhaseSpace, species: &Species) -> Self {
        let zeros = |axis: &Axis| vec![0.0; axis.cells];
        let over_space = |axis| OverSpace { peaks: zeros(axis), ..Default::default() };
        let over_velocity =
            |axis| OverVelocity { peaks: zeros(axis), sums: zeros(axis), ..Default::default() };
        Self {
            space: space.axes.iter().map(over_space).collect(),
            velocity: species.axes.iter().map(over_velocity).collect(),
            ..Self::default()
        }
    }

    /// Updates the extremes of f, its particles per velocity cell and its largest jumps, from `samples` at one position, `each` to a velocity cell.
    pub(super) fn take_samples(&mut self, cells: &[usize], samples: &[f64], each: usize) {
        let (last, outer) = self.velocity.split_last_mut().expect("a species has an axis");
        let length = last.peaks.len() * each;
        let mut peak = 0.0_f64;
        for (index, line) in samples.chunks(length).enumerate() {
            let mut of_line = 0.0_f64;
            let mut sum_of_line = 0.0;
            for ((cell_peak, sum), cell) in last.peaks.iter_mut().zip(&mut last.sums).zip(line.chunks(each)) {
                let own_peak = largest(cell);
                let own_sum = cell.iter().sum::<f64>().abs();
                *cell_peak = cell_peak.max(own_peak);
                *sum += own_sum;
                of_line = of_line.max(own_peak);
                sum_of_line += own_sum;
            }
            let inward = usize::from(each == 1 && length > 1);
            last.edge = last
                .edge
                .max(at_edge(line[0], line[inward]))
                .max(at_edge(line[length - 1], line[length - 1 - inward]));
            last.jump = last.jump.max(largest_step(line, &line[1..]));
            peak = peak.max(of_line);
            let mut rest = index;
            for over in outer.iter_mut().rev() {
                let cell = rest / each % over.peaks.len();
                rest /= each * over.peaks.len();
                over.peaks[cell] = over.peaks[cell].max(of_line);
                over.sums[cell] += sum_of_line;
            }
        }
        let mut stride = length;
        for over in outer.iter_mut().rev() {
            let along = stride * each * over.peaks.len();
            let inward = if each == 1 && along > stride { stride } else { 0 };
            let top = along - stride;
            for part in samples.chunks(along) {
                for [outermost, next] in [[0, inward], [top, top - inward]] {
                    let [outermost, next] = [outermost, next].map(|first| largest(&part[first..][..stride]));
                    over.edge = over.edge.max(at_edge(outermost, next));
                }
                over.jump = over.jump.max(largest_step(part, &part[stride..]));
            }
            stride = along;
        }
        self.take_peak(cells, peak);
        self.lowest = samples.iter().fold(self.lowest, |lowest, &f| lowest.min(f));
    }

    /// Updates the maxima of |f|, overall and in each cell of space, with its `peak` over velocity at one position, which lies in these `cells`.
    pub(super) fn take_peak(&mut self, cells: &[usize], peak: f64) {
        for (over, &cell) in self.space.iter_mut().zip(cells) {
            over.peaks[cell] = over.peaks[cell].max(peak);
        }
        self.peak = self.peak.max(peak);
    }

    /// Merges in the extremes of f, its particles per velocity cell and its largest jumps, as found in an `other` part of the box.
    pub(super) fn merge(&mut self, other: &Self) {
        let raise = |peaks: &mut [f64], others: &[f64]| {
            peaks.iter_mut().zip(others).for_each(|(a, b)| *a = a.max(*b))
        };
        (self.peak, self.lowest) = (self.peak.max(other.peak), self.lowest.min(other.lowest));
        self.space.iter_mut().zip(&other.space).for_each(|(own, other)| raise(&mut own.peaks, &other.peaks));
        for (own, other) in self.velocity.iter_mut().zip(&other.velocity) {
            raise(&mut own.peaks, &other.peaks);
            own.sums.iter_mut().zip(&other.sums).for_each(|(sum, more)| *sum += more);
            (own.edge, own.jump) = (own.edge.max(other.edge), own.jump.max(other.jump));
        }
    }

    /// Sets the mean and the peak of the density, from the `moments` at every node. Then compares the grid with a finer sampling of `f` along a few
    /// lines, to find where each velocity axis miscounts particles, and how f varies along each axis of space.
    pub(super) fn complete(&mut self, space: &PhaseSpace, f: &GivenFunction, moments: &[Moments]) {
        let volume = space.volume();
        let mut departure = 0.0_f64;
        for (node, &[density, ..]) in moments.iter().enumerate() {
            departure = departure.max((density - moments[0][0]).abs());
            self.mean_density += space.node_weight(node) / volume * density;
            self.peak_density = self.peak_density.max(density);
        }

        let velocity_axes = &f.axes[space.axes.len()..];
        let in_velocity = if velocity_axes.len() == 1 { 16 } else { 4 };
        let of_space = self.space.iter().map(|over| (&over.peaks, 3));
        let peaks = of_space.chain(self.velocity.iter().map(|over| (&over.peaks, in_velocity)));
        let probes: Vec<Vec<f64>> =
            f.axes.iter().zip(peaks).map(|(axis, (peaks, count))| probe_points(axis, peaks, count)).collect();
        let along = |index: usize| {
            let others = combinations(&[&probes[..index], &probes[index + 1..]].concat());
            move |points: &[f64]| f.lines(index, points, &others)
        };
        let landmarks = &f.landmarks();
        for (index, (axis, over)) in velocity_axes.iter().zip(&mut self.velocity).enumerate() {
            over.lost = lost_in_v(axis, &space.basis, landmarks, self.peak, &along(space.axes.len() + index));
        }
        for (index, (axis, over)) in space.axes.iter().zip(&mut self.space).enumerate() {
            over.variation =
                f.without_expected_jumps(Variation::measure(axis, &space.basis, landmarks, &along(index)));
        }
        // Sampling f along a few lines can miss a perturbation that only moves a sharp edge of f. The density still shows such a perturbation.
        let in_density = 0.5 * departure / self.mean_density.abs();
        if self.seed() == 0.0 && (ROUNDING..f64::INFINITY).contains(&in_density) {
            self.space[0].variation.amplitude = in_density.min(1.0);
        }
    }

    /// Whether the grid holds f with no jump, and no edge that is too sharp for it.
    pub fn is_smooth(&self) -> bool {
        self.space.iter().all(|over| !over.variation.is_too_sharp)
            && !self.velocity.iter().any(|over| over.is_too_sharp(self.peak))
    }

    /// The size of the initial perturbation: the largest share of f that varies along an axis of space.
    pub fn seed(&self) -> f64 {
        self.space.iter().fold(0.0, |seed, over| over.variation.amplitude.max(seed))
    }
}

impl OverVelocity {
    /// Whether this velocity axis fails to resolve f: it miscounts particles, or f jumps by most of its `peak` between neighbouring points.
    pub fn is_too_sharp(&self, peak: f64) -> bool {
        self.lost.is_some() || self.jump > 0.7 * peak
    }

    /// The greater of the root mean square velocity and the speed of the fastest beam that has at least a thousandth of the particles.
    pub fn typical_or_beam_speed(&self, v: &Axis) -> f64 {
        let all = self.sums.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        // Sheppard's correction, for velocities that are rounded to the middle of their cells.
        let typical = (mean_power(&self.sums, v, 2) - v.width().powi(2) / 12.0).max(0.0).sqrt();
        let beams = (1..)
            .zip(self.sums.array_windows())
            .filter(|(_, [below, own, above])| own >= below && own >= above && *own > 1e-3 * all);
        beams.map(|(cell, _)| v.point(cell, 0.0).abs() - 0.5 * v.width()).fold(typical, f64::max)
    }

    /// The standard deviation of the velocity, taking each cell's particles at its middle, as on equally spaced points.
    pub fn spread(&self, v: &Axis) -> f64 {
        (mean_power(&self.sums, v, 2) - mean_power(&self.sums, v, 1).powi(2)).max(0.0).sqrt()
    }

    /// The root mean square velocity, with each cell weighted by its peak of f.
    pub fn speed(&self, v: &Axis) -> f64 {
        (mean_power(&self.peaks, v, 2) + v.width().powi(2) / 12.0).sqrt()
    }
}

/// The weighted mean of v to a `power`, over the centres of the velocity cells, with one of the `weights` for each cell.
fn mean_power(weights: &[f64], v: &Axis, power: i32) -> f64 {
    let terms = weights.iter().enumerate().map(|(cell, weight)| weight * v.point(cell, 0.0).powi(power));
    terms.sum::<f64>() / weights.iter().sum::<f64>().max(f64::MIN_POSITIVE)
}
