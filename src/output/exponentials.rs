//! Writes a complex signal as a sum of a few exponentials c exp(st).
//!
//! A matrix pencil finds the exponents from the signal resampled at equal times, and damped
//! Gauss-Newton steps then fit the exponents to the original samples.

use nalgebra::{DMatrix, DVector, Schur};

use crate::field::Complex;
use crate::grid::{lagrange_weights, scattered};

const MOST_TERMS: usize = 8;
const MOST_SAMPLES: usize = 500;
/// The most rows and columns of the two Hankel matrices of samples from which the matrix pencil method finds a signal's exponents.
const PENCIL: [usize; 2] = [120, 40];

/// Samples of a complex signal whose magnitude varies little, at times that rise from 0 to 1.
#[derive(Clone)]
pub(super) struct Signal {
    pub times: Vec<f64>,
    pub values: Vec<Complex>,
}

/// One exponential c exp(st), whose `exponent` is s.
#[derive(Debug, Clone, Copy)]
pub(super) struct Term {
    pub exponent: Complex,
    /// ln |c|, for the term c exp(st).
    pub log_amplitude: f64,
    /// This exponential's share of the power of the signal being fitted: Σ|c exp(st)|² / Σ|signal|², over the samples.
    pub share: f64,
}

#[derive(Debug, Clone)]
pub(super) struct Sum {
    pub terms: Vec<Term>,
    /// The relative error of the fitted sum of exponentials: ‖signal − sum‖ / ‖signal‖, over the samples.
    pub misfit: f64,
}

impl Sum {
    /// Fitted exponentials that cancel, or that the signal is too short to tell apart, only mimic a curved envelope, and are not waves.
    fn is_of_distinct_waves(&self) -> bool {
        let is_apart = |(index, term): (usize, &Term)| {
            self.terms[..index].iter().all(|other| (other.exponent - term.exponent).norm() > 1.0)
        };
        self.terms.iter().map(|term| term.share).sum::<f64>() < 3.0
            && self.terms.iter().enumerate().all(is_apart)
    }
}

/// The indices `0..count`, thinned to at most `most` at irregular intervals so that no wave is aliased.
fn some_of(count: usize, most: usize) -> Vec<usize> {
    if count <= most {
        (0..count).collect()
    } else {
        scattered(most, 0.0, count as f64).map(|at| at as usize).collect()
    }
}

impl Signal {
    /// Fits the signal by the fewest exponentials whose error is near the least that any number gives. `fastest` is the highest frequency to expect.
    pub fn as_sum(&self, fastest: f64) -> Option<Sum> {
        let thinned = self.part(0.0, 1.0);
        let mut sums = Vec::new();
        for exponents in self.pencil(fastest) {
            sums.extend(thinned.fit(exponents).filter(Sum::is_of_distinct_waves));
            if sums.last().is_some_and(|sum| sum.misfit < 1e-7) {
                break;
            }
        }
        let best = sums.iter().map(|sum| sum.misfit).fold(f64::INFINITY, f64::min);
        sums.into_iter().find(|sum| sum.misfit <= 1.5 * best)
    }

    /// The signal's samples between two times, thinned to at most `MOST_SAMPLES` of them.
    pub fn part(&self, from: f64, to: f64) -> Self {
        let [first, end] =
            [self.times.partition_point(|&t| t < from), self.times.partition_point(|&t| t <= to)];
        let chosen = some_of(end - first, MOST_SAMPLES)
            .into_iter()
            .map(|at| (self.times[first + at], self.values[first + at]));
        let (times, values) = chosen.unzip();
        Self { times, values }
    }

    /// The signal at any time, from the polynomial through the six nearest samples.
    fn at(&self, t: f64) -> Complex {
        let count = self.times.len().min(6);
        let first =
            self.times.partition_point(|&time| time < t).saturating_sub(3).min(self.times.len() - count);
        let weights = lagrange_weights(self.times[first..][..count].iter().copied(), t);
        weights.zip(&self.values[first..]).map(|(weight, value)| value * weight).sum()
    }

    /// Guesses of the exponents s for fits by 1, 2, ... terms c exp(st), from a matrix pencil. Delaying a sum of p exponentials is a linear
    /// map on a space of p dimensions, and that map's eigenvalues are exp(s × delay).
    fn pencil(&self, fastest: f64) -> Vec<Vec<Complex>> {
        let mut gaps: Vec<f64> = self.times.array_windows().map(|[a, b]| b - a).collect();
        gaps.sort_by(f64::total_cmp);
        let gap = gaps[gaps.len() / 2];
        let count = (1.0 / gap + 1e-6) as usize + 1;
        // The matrix pencil compares the signal with a delayed copy. A longer delay is less sensitive to noise, as long as it aliases no frequency.
        let delay = ((1.5 / (fastest * gap)) as usize).min(count / 8).max(1);
        let lags = (count - delay).div_ceil(3).max(1);
        let rows = some_of((count + 1 - delay - lags).max(1), PENCIL[0]);
        let columns = some_of(lags, PENCIL[1]);
        let [now, later] = [0, delay].map(|delay| {
            DMatrix::from_fn(rows.len(), columns.len(), |i, j| {
                self.at(gap * (rows[i] + columns[j] + delay) as f64)
            })
        });
        let Some(svd) = now.try_svd(true, true, 1e-14, 10_000) else { return Vec::new() };
        let (Some(left), Some(right)) = (&svd.u, &svd.v_t) else { return Vec::new() };
        let map = left.adjoint() * later * right.adjoint();
        let exponents = |terms: usize| {
            let map = DMatrix::from_fn(terms, terms, |i, j| map[(i, j)] / svd.singular_values[i]);
            let factors = Schur::try_new(map, 1e-14, 10_000)?.unpack().1.diagonal();
            Some(factors.iter().map(|factor| factor.ln() / (gap * delay as f64)).collect())
        };
        let usable =
            svd.singular_values.iter().filter(|&&value| value > 1e-12 * svd.singular_values[0]).count();
        (1..=usable.min(MOST_TERMS).min((self.times.len() / 3).max(1))).filter_map(exponents).collect()
    }

    /// The sum of exponentials that fits the signal best, by damped Gauss-Newton steps from a guess of its `exponents`.
    pub fn fit(&self, mut exponents: Vec<Complex>) -> Option<Sum> {
        let terms = exponents.len();
        let mut best = self.project(&exponents)?;
        let mut damping = 1e-6;
        for _ in 0..60 {
            let slopes = DMatrix::from_fn(self.times.len(), 2 * terms, |row, column| {
                match column.checked_sub(terms) {
                    None => best.waves[(row, column)],
                    Some(term) => best.waves[(row, term)] * best.weights[term] * self.times[row],
                }
            });
            let step = least_squares(&slopes, &best.residual, damping)?;
            let moved: Vec<Complex> =
                exponents.iter().zip(&step.as_slice()[terms..]).map(|(s, step)| s + step).collect();
            match self.project(&moved).filter(|next| next.residual.norm() < best.residual.norm()) {
                Some(next) => {
                    let is_settled = next.residual.norm() > (1.0 - 1e-5) * best.residual.norm();
                    (exponents, best, damping) = (moved, next, 0.1 * damping);
                    if is_settled {
                        break;
                    }
                }
                None if damping > 1.0 => break,
                None => damping = (100.0 * damping).max(1e-10),
            }
        }
        let squares: f64 = self.values.iter().map(Complex::norm_sqr).sum();
        let term = |(index, &exponent): (usize, &Complex)| Term {
            exponent,
            log_amplitude: best.weights[index].norm().ln() - exponent.re.max(0.0),
            share: best.weights[index].norm_sqr() * best.waves.column(index).norm_squared() / squares,
        };
        Some(Sum {
            terms: exponents.iter().enumerate().map(term).collect(),
            misfit: best.residual.norm() / squares.sqrt(),
        })
    }

    fn project(&self, exponents: &[Complex]) -> Option<Projection> {
        let waves = DMatrix::from_fn(self.times.len(), exponents.len(), |row, term| {
            (exponents[term] * self.times[row] - exponents[term].re.max(0.0)).exp()
        });
        let values = DVector::from_column_slice(&self.values);
        let weights = least_squares(&waves, &values, 1e-14)?;
        let residual = values - &waves * &weights;
        residual.norm().is_finite().then_some(Projection { waves, weights, residual })
    }
}

/// The least-squares fit of a signal by exponentials with fixed exponents, each of which is scaled to a largest magnitude of 1.
struct Projection {
    waves: DMatrix<Complex>,
    weights: DVector<Complex>,
    residual: DVector<Complex>,
}

fn least_squares(
    matrix: &DMatrix<Complex>,
    target: &DVector<Complex>,
    damping: f64,
) -> Option<DVector<Complex>> {
    let mut normal = matrix.ad_mul(matrix);
    (0..normal.nrows()).for_each(|index| normal[(index, index)] *= 1.0 + damping.max(1e-14));
    Some(normal.cholesky()?.solve(&matrix.ad_mul(target)))
}
