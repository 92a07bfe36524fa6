//! The light that enters a plane, at any mix of frequencies and angles.
//!
//! The config gives E along the wall. For a mode of wavenumber k along y that goes as exp(p t), the field at a distance s before the wall is
//! E exp(κ s / c), with κ² = p² + c² k². The mode's c B along the wall is E p/κ if E lies in the plane, and E κ/p if not. These factors are
//! applied to the Laplace transform of the whole history of E. So they are exact from head-on to grazing, and also for a mode that only
//! reaches in as a near field.

use std::f64::consts::{PI, TAU};

use rustfft::FftPlanner;

use super::outside::smooth_step;
use crate::field::{Complex, FourierDomain, Spectrum};
use crate::grid::PhaseSpace;
use crate::scheme::Sampled;

/// The time between samples of the incoming light's E, divided by the time in which light goes from one node of x to the next.
const SPACING: f64 = 0.6;
/// The number of time samples in the first Laplace transform of the incoming light. As the run goes on, each later transform has twice as many. Only
/// the first half of each is used.
const FIRST_SAMPLES: usize = 1024;
/// Before its Fourier transform in time, the incoming E is weighted by exp(-η t), which falls by this many e-folds over the transformed interval. So
/// the interval's end does not wrap round to its start.
const E_FOLDS: f64 = 18.0;
/// The number of time samples in the Lagrange interpolation that gives the incoming light's field between two samples.
const STENCIL: usize = 6;
/// A Fourier mode along y of the incoming light is left out if it has less than this share of the strongest mode's amplitude.
const NEGLIGIBLE: f64 = 1e-7;

/// The highest wavenumber along y at which open ends send in and absorb oblique light correctly: four nodes per wavelength on the coarser axis.
pub(crate) fn highest_oblique(space: &PhaseSpace) -> f64 {
    let widest = space.axes.iter().map(|axis| axis.width()).fold(0.0, f64::max);
    0.51 * PI * space.basis.n as f64 / widest
}

/// The fields of the incoming light outside the wall, over one stretch of time.
struct History {
    samples: usize,
    /// The index of the earliest stored time sample of the incoming light. Sample 0 is at t = 0, so the index is negative at the start of a run.
    first: isize,
    /// Each Fourier mode along y of the incoming light that is not negligible, with its index. For each distance from the wall it has a time series
    /// of E, and then one of c |B|.
    modes: Vec<(usize, Vec<Vec<Complex>>)>,
}

pub(super) struct Oblique {
    spectrum: Spectrum,
    is_in_the_plane: bool,
    /// The time that light takes to reach the wall from each node at which it is injected. `cutoffs` has c k for each mode along y that may enter.
    delays: Vec<f64>,
    cutoffs: Vec<Option<f64>>,
    spacing: f64,
    /// The incoming light's fields, precomputed over two successive windows of time. The earlier is kept since a stage may run backward.
    histories: Vec<History>,
}

impl Oblique {
    /// Prepares to compute the E and B of obliquely incoming light at some `distances` outside the wall through which it enters.
    pub fn new(space: &PhaseSpace, light_speed: f64, is_in_the_plane: bool, distances: &[f64]) -> Self {
        let spectrum = Spectrum::on(FourierDomain::default(), &space.axes[1..], &space.basis, 1);
        let cutoff =
            |wavenumber: f64| (wavenumber <= highest_oblique(space)).then_some(light_speed * wavenumber);
        Self {
            cutoffs: spectrum.wavenumbers().map(cutoff).collect(),
            spectrum,
            is_in_the_plane,
            delays: distances.iter().map(|distance| distance / light_speed).collect(),
            spacing: SPACING * space.x().width() / (space.basis.n as f64 * light_speed),
            histories: Vec::new(),
        }
    }

    /// The time series of each y mode of the incoming E at the wall, damped for a Laplace transform and tapered to zero after half of the `samples`.
    fn record(&mut self, at_wall: &Sampled, samples: usize) -> Vec<Vec<Complex>> {
        let mut records: Vec<Vec<Complex>> = vec![Vec::new(); self.cutoffs.len()];
        let mut values = Vec::new();
        let mut registers = Vec::new();
        for sample in 0..samples * 5 / 8 {
            let place = sample as f64 / samples as f64;
            // The incoming light is switched on at t = 0, and in a Fourier sum a sample that lies on a jump counts half.
            let weight = (-E_FOLDS * place).exp() * smooth_step(10.0 - 16.0 * place)
                / if sample == 0 { 2.0 } else { 1.0 };
            let t = sample as f64 * self.spacing;
            at_wall.sampling.evaluate(&at_wall.formula, t, &mut values, &mut registers);
            // The incoming light's formula is sampled past the end of the run, where it need not be defined, so a non-finite value counts as zero.
            values.iter_mut().for_each(|field| {
                *field = if field.is_finite() { *field * weight / at_wall.unit } else { 0.0 }
            });
            let modes = self.spectrum.modes_of(&values);
            for ((record, mode), cutoff) in records.iter_mut().zip(modes).zip(&self.cutoffs) {
                record.extend(cutoff.map(|_| *mode));
            }
        }
        records
    }

    fn history(&mut self, at_wall: &Sampled, samples: usize) -> History {
        let records = self.record(at_wall, samples);
        let growth = |sample: isize| (E_FOLDS * sample as f64 / samples as f64).exp();
        let peak = |record: &Vec<Complex>| {
            (0..).zip(record).fold(0.0, |peak, (at, mode)| (mode.norm() * growth(at)).max(peak))
        };
        let peaks: Vec<f64> = records.iter().map(peak).collect();
        let strongest = peaks.iter().copied().fold(0.0, f64::max);
        let first =
            if samples == FIRST_SAMPLES { -(samples as isize) / 8 } else { (samples / 4 - STENCIL) as isize };
        let kept = first..(samples / 2 + STENCIL) as isize;

        let mut planner = FftPlanner::new();
        let span = samples as f64 * self.spacing;
        let mut modes = Vec::new();
        for (index, mut record) in records.into_iter().enumerate() {
            let Some(cutoff) = self.cutoffs[index].filter(|_| peaks[index] > NEGLIGIBLE * strongest) else {
                continue;
            };
            record.resize(samples, Complex::ZERO);
            planner.plan_fft_forward(samples).process(&mut record);
            let mut field = |delay: f64, is_magnetic: bool| {
                let filtered = |(harmonic, term): (usize, &Complex)| {
                    let turns = harmonic as f64 - if 2 * harmonic > samples { samples as f64 } else { 0.0 };
                    let p = Complex::new(E_FOLDS, TAU * turns) / span;
                    let kappa = (p * p + cutoff * cutoff).sqrt();
                    let admittance = match is_magnetic {
                        false => Complex::ONE,
                        true if self.is_in_the_plane => p / kappa,
                        true => kappa / p,
                    };
                    // Filter out the incoming light's frequencies near the Nyquist limit, which would otherwise ring long before the light arrives.
                    let resolved = -30.0 * (2.0 * turns / samples as f64).powi(16);
                    term * admittance * (kappa * delay + resolved).exp() / samples as f64
                };
                let mut field: Vec<Complex> = record.iter().enumerate().map(filtered).collect();
                planner.plan_fft_inverse(samples).process(&mut field);
                kept.clone().map(|at| field[at.rem_euclid(samples as isize) as usize] * growth(at)).collect()
            };
            let fields = self.delays.iter().flat_map(|&delay| [field(delay, false), field(delay, true)]);
            modes.push((index, fields.collect()));
        }
        History { samples, first, modes }
    }

    /// The incoming light's E and c |B| at time `t`, at all nodes of y, for each of the distances from the wall that have these `indices`.
    pub fn fields(&mut self, at_wall: &Sampled, t: f64, indices: std::ops::Range<usize>) -> [Vec<f64>; 2] {
        let place = t / self.spacing;
        let samples = (2 * place.max(0.0) as usize + 1).next_power_of_two().max(FIRST_SAMPLES);
        if self.histories.iter().all(|history| history.samples != samples) {
            self.histories.drain(..self.histories.len().saturating_sub(1));
            let history = self.history(at_wall, samples);
            self.histories.push(history);
        }
        let history =
            self.histories.iter().find(|history| history.samples == samples).expect("it has just been made");
        let lowest = place.floor() - (STENCIL / 2 - 1) as f64;
        let weights: [f64; STENCIL] = std::array::from_fn(|own| {
            let others = (0..STENCIL).filter(|&other| other != own);
            others.map(|other| (place - lowest - other as f64) / (own as f64 - other as f64)).product()
        });
        // A time before the earliest stored sample lies long before t = 0, when there is no incoming light, so `None` stands for a zero field.
        let start = usize::try_from(lowest as isize - history.first).ok();
        [0, 1].map(|which| {
            let of_row = |row: usize| {
                let mut modes = vec![Complex::ZERO; self.cutoffs.len()];
                for (index, fields) in &history.modes {
                    let around = start.map_or(&[][..], |start| &fields[2 * row + which][start..]);
                    modes[*index] = around.iter().zip(weights).map(|(value, weight)| value * weight).sum();
                }
                self.spectrum.values_of(modes.into_iter())
            };
            indices.clone().flat_map(of_row).collect()
        })
    }
}
