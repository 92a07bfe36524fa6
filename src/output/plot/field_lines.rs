//! The lines of B in the plane of x and y. They are the contours of A, where Bx = ∂A/∂y and By = -∂A/∂x.

use super::heat_map::Samples;
use crate::Result;
use crate::grid::Axis;
use crate::output::openpmd::Frame;

/// The lines from the least A to the greatest.
const LINES: f64 = 14.0;

/// The integral from the first of some equally spaced values to each, by the trapezoidal rule, less its mean.
fn integral(values: &[f64], spacing: f64) -> Vec<f64> {
    let mut sums = vec![0.0];
    for [before, after] in values.array_windows() {
        sums.push(sums[sums.len() - 1] + 0.5 * spacing * (before + after));
    }
    let level = mean(&sums);
    sums.iter().map(|sum| sum - level).collect()
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// A, in units of the flux from one line to the next.
pub(super) fn flux(frame: &Frame, [x, y]: [Axis; 2]) -> Result<Samples> {
    let (bx, columns) = frame.mesh("B/x")?;
    let (by, _) = frame.mesh("B/y")?;
    // By gives the mean of A over y, and Bx the rest.
    let mean_by: Vec<f64> = by.chunks(columns).map(mean).collect();
    let along_x = integral(&mean_by, x.length() / mean_by.len() as f64);
    let row = |(bx, along_x): (&[f64], f64)| {
        integral(bx, y.length() / columns as f64).into_iter().map(move |along_y| along_y - along_x)
    };
    let potential: Vec<f64> = bx.chunks(columns).zip(along_x).flat_map(row).collect();
    let least = potential.iter().copied().fold(f64::INFINITY, f64::min);
    let range = potential.iter().map(|value| value - least).fold(f64::MIN_POSITIVE, f64::max);
    let values = potential.iter().map(|value| 0.5 + LINES * (value - least) / range).collect();
    Ok(Samples { values, columns })
}
