//! The field half of a kick, at one node: exact for a shift, and by a search for a sweep.

use super::nodes::Oscillator;

impl Oscillator {
    /// The mean force over `dt`, and the change of force.
    pub fn exact(&self, dt: f64) -> (f64, f64) {
        // S = sin(√z)/√z and C = (1 - cos √z)/z are entire in z = (ω dt)², so their series serve
        // ω² ≤ 0 too. Quarter z until the series is short, then double the angle back.
        let z = self.frequency_squared * dt * dt;
        let mut small = z;
        let mut doublings = 0;
        while small.abs() > 0.25 && doublings < 60 {
            (small, doublings) = (0.25 * small, doublings + 1);
        }
        let mut s = 1.0;
        let mut c = 1.0;
        for term in (1..=7).rev().map(f64::from) {
            s = 1.0 - s * small * (1.0 / ((2.0 * term) * (2.0 * term + 1.0)));
            c = 1.0 - c * small * (1.0 / ((2.0 * term + 1.0) * (2.0 * term + 2.0)));
        }
        c *= 0.5;
        for _ in 0..doublings {
            (s, c, small) = (s * (1.0 - small * c), 0.5 * s * s, 4.0 * small);
        }
        (self.force * s - self.current * dt * c, -self.current * dt * s - self.force * z * c)
    }
}

/// A secant search for the midpoint change of force, kept inside a bracket once there is one.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Search {
    pub change: f64,
    /// The answer when nothing leaves the grid, and the slope of the residual then.
    closed_form: f64,
    stiffness: f64,
    previous: Option<(f64, f64)>,
    bracket: [f64; 2],
    found: bool,
}

impl Search {
    pub const MAX_ROUNDS: usize = 80;

    pub fn new(node: &Oscillator, half: f64) -> Self {
        let change = node.midpoint_change(half);
        let bracket = [f64::NEG_INFINITY, f64::INFINITY];
        Self {
            change,
            closed_form: change,
            stiffness: node.stiffness(half),
            previous: None,
            bracket,
            found: false,
        }
    }

    /// A better guess, if the present one is not yet right. `missing` is the change of force that
    /// the departed particles no longer make.
    pub fn refine(&mut self, missing: f64, force: f64, epsilon: f64) -> Option<f64> {
        let residual = self.stiffness * (self.change - self.closed_form) - missing;
        let slope = self
            .previous
            .map_or(self.stiffness, |(change, before)| (residual - before) / (self.change - change));
        self.previous = Some((self.change, residual));
        self.bracket[usize::from(residual > 0.0)] = self.change;
        // Far from the root the residual can turn over; in the end its slope is 1.
        let mut next = self.change - residual / if slope > 0.05 { slope } else { 1.0 };
        // What is left has one sign step after step, so it must be well below the rounding of the force.
        let matters =
            |next: f64| (next - self.change).abs() > epsilon * (force.abs() / 32.0 + self.change.abs());
        if matters(next) && !(self.bracket[0] < next && next < self.bracket[1]) {
            next = 0.5 * (self.bracket[0] + self.bracket[1]);
        }
        // The force cannot feel this last correction, but E can be far smaller than a drive, and it does.
        if !self.found && !matters(next) {
            self.change = next;
            self.found = true;
        }
        (!self.found).then_some(next)
    }
}
