//! The lines of B in the plane of x and y, as contours of the vector potential A, where Bx = ∂A/∂y and By = -∂A/∂x.

use super::heat_map::Samples;
use crate::Result;
use crate::grid::Axis;
use crate::output::openpmd::SnapshotFile;

/// The number of magnetic field lines drawn between the least value of the vector potential A and its greatest.
const LINES: f64 = 14.0;

/// The antiderivative with zero mean of equally spaced values, by the trapezoidal rule.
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

/// The vector potential A over x and y, scaled so that the magnetic field lines to be drawn lie at its whole values.
pub(super) fn flux(snapshot: &SnapshotFile, [x, y]: [Axis; 2]) -> Result<Samples> {
    let (bx, columns) = snapshot.mesh("B/x")?;
    let (by, _) = snapshot.mesh("B/y")?;
    // Integrating -By along x gives the mean over y of the vector potential A. Integrating Bx along y gives the rest of A.
    let mean_by: Vec<f64> = by.chunks(columns).map(mean).collect();
    let along_x = integral(&mean_by, x.length() / mean_by.len() as f64);
    let row = |(bx, along_x): (&[f64], f64)| {
        integral(bx, y.length() / columns as f64).into_iter().map(move |along_y| along_y - along_x)
    };
    let potential: Vec<f64> = bx.chunks(columns).zip(along_x).flat_map(row).collect();
    let [least, most] = super::bounds(potential.iter().copied());
    let range = (most - least).max(f64::MIN_POSITIVE);
    let values = potential.iter().map(|value| 0.5 + LINES * (value - least) / range).collect();
    Ok(Samples { values, columns })
}
