//! Fits exp(γt - iωt) to a Fourier mode of E.

use std::f64::consts::{PI, TAU};
use std::str::FromStr;

use serde::Serialize;

use super::Table;
use crate::Result;
use crate::error::refuse;

/// The times to fit over, written `FROM:TO`.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub(crate) struct Window {
    pub from: f64,
    pub to: f64,
}

impl FromStr for Window {
    type Err = &'static str;

    fn from_str(text: &str) -> std::result::Result<Self, Self::Err> {
        let ends = text
            .split_once(':')
            .and_then(|(from, to)| Some((from.trim().parse().ok()?, to.trim().parse().ok()?)));
        match ends {
            Some((from, to)) if from < to => Ok(Self { from, to }),
            _ => Err("expected two rising times, as in 10:30"),
        }
    }
}

#[derive(Debug, Clone, Copy, Serialize)]
pub(crate) struct Fit {
    pub mode: usize,
    pub window: Window,
    /// γ, of the amplitude. The field energy changes at twice this.
    pub rate: f64,
    /// ω. Negative for a wave that travels toward lower x.
    pub frequency: f64,
    /// The root mean square misfit of ln(amplitude).
    pub scatter: f64,
    /// ln(amplitude) of the fitted line at t = 0.
    #[serde(skip)]
    pub intercept: f64,
}

impl Fit {
    /// A standing wave is fitted at the peaks of its amplitude, two to a period. Anything else is
    /// fitted at every row, with the frequency from the turning of its phase.
    pub fn new(table: &Table, mode: usize, window: Window) -> Result<Self> {
        let (t, amplitude, phase) = (
            table.column("t")?,
            table.column(&format!("mode_{mode}"))?,
            table.column(&format!("phase_{mode}"))?,
        );
        let rows: Vec<usize> = (0..t.len())
            .filter(|&row| (window.from..=window.to).contains(&t[row]) && amplitude[row] > 0.0)
            .collect();
        if rows.len() < 3 {
            refuse!(
                "--fit: mode {mode} has {} rows from t = {} to {}, and a fit needs 3; the run goes to t = {}",
                rows.len(),
                window.from,
                window.to,
                t[t.len() - 1]
            );
        }
        let points: Vec<[f64; 2]> = rows.iter().map(|&row| [t[row], amplitude[row].ln()]).collect();
        let mut turned = 0.0;
        let phases = rows.iter().map(|&row| {
            turned += (phase[row] - turned + PI).rem_euclid(TAU) - PI;
            [t[row], turned]
        });
        let mut frequency = -line(&phases.collect::<Vec<_>>()).0;
        let (mut rate, mut intercept, mut scatter) = line(&points);
        let peaks: Vec<[f64; 2]> = points.array_windows().filter_map(peak).collect();
        // A standing wave's amplitude falls to zero between peaks, far from any line.
        if peaks.len() >= 2 && scatter > 0.1 {
            if rows.iter().filter(|&&row| (peaks[0][0]..peaks[peaks.len() - 1][0]).contains(&t[row])).count()
                < 3 * (peaks.len() - 1)
            {
                refuse!(
                    "--fit: the rows are too far apart to follow this wave; run with a smaller output.diagnostics_every"
                );
            }
            (rate, intercept, scatter) = line(&peaks);
            frequency = PI
                / line(
                    &(0..).zip(&peaks).map(|(count, peak)| [f64::from(count), peak[0]]).collect::<Vec<_>>(),
                )
                .0;
        }
        Ok(Self { mode, window, rate, frequency, scatter, intercept })
    }
}

impl std::fmt::Display for Fit {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        let Self { mode, window: Window { from, to }, rate, frequency, scatter, .. } = self;
        write!(
            formatter,
            "mode {mode}, t = {from} to {to}: rate {rate:.6}, frequency {frequency:.6}, scatter {scatter:.1e}"
        )?;
        if *scatter > 0.1 { write!(formatter, " (a poor fit: try another window)") } else { Ok(()) }
    }
}

/// The top of the parabola through three points, if the middle one is the highest.
fn peak([a, b, c]: &[[f64; 2]; 3]) -> Option<[f64; 2]> {
    (b[1] > a[1] && b[1] >= c[1]).then(|| {
        let (rise, fall) = ((b[1] - a[1]) / (b[0] - a[0]), (c[1] - b[1]) / (c[0] - b[0]));
        let curvature = (fall - rise) / (c[0] - a[0]);
        let t = 0.5 * (a[0] + b[0] - rise / curvature);
        [t, a[1] + (t - a[0]) * (rise + curvature * (t - b[0]))]
    })
}

/// Slope, intercept and root mean square misfit, by least squares.
fn line(points: &[[f64; 2]]) -> (f64, f64, f64) {
    let mean = |of: &dyn Fn(&[f64; 2]) -> f64| points.iter().map(of).sum::<f64>() / points.len() as f64;
    let (x, y) = (mean(&|p| p[0]), mean(&|p| p[1]));
    let slope = mean(&|p| (p[0] - x) * (p[1] - y)) / mean(&|p| (p[0] - x).powi(2));
    (slope, y - slope * x, mean(&|p| (p[1] - y - slope * (p[0] - x)).powi(2)).sqrt())
}
