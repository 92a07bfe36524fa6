//! How a climb widens the ranges of velocity, each end by itself, until they hold the particles for the whole run.
//!
//! The *pressure* on an end is the share of a species that has crossed it, or would have if it could.

use super::{Climb, Step};
use crate::accuracy::ladder::{Dial, Rung, is_reflected, tidy};
use crate::accuracy::twin::CUT_OFF;
use crate::accuracy::{Outcome, Trial};
use crate::number::{to_digits, two_digits};

/// Under this pressure an end is plainly too near, even on a coarse grid.
const HEAVY_PRESSURE: f64 = 3e-3;
/// Under less than this pressure, and less than a tenth of the accuracy, an end is far enough out.
const LIGHT_PRESSURE: f64 = 4e-5;
/// The shares of its span by which an end moves outward, under heavy pressure and under light pressure.
const WIDENING: [f64; 2] = [0.3, 0.1];
/// The share of the accuracy that the ranges may take.
const SHARE_OF_THE_RANGES: f64 = 0.3;
/// A wider range has relieved the pressure if that has fallen by this factor. If not, it came from the ripples of a coarse grid.
const RELIEF: f64 = 3.0;

impl<'a> Climb<'a> {
    /// The base with much wider ranges, if its run has pressed heavily on some end.
    pub(super) fn much_wider(&self, trial: &Trial) -> Option<Rung> {
        (self.pressure(trial) > HEAVY_PRESSURE).then(|| self.widened(trial, HEAVY_PRESSURE, WIDENING[0]))
    }

    /// Widens the ranges of the base for as long as that relieves the ends, or changes the history by more than their share of the accuracy.
    /// The cells that the twin needs grow with the ranges.
    pub(super) fn fit_ranges(&mut self) -> Step<()> {
        let light = LIGHT_PRESSURE.min(0.1 * self.goal.accuracy);
        let end = self.ladder.config.time.end;
        let whole = |rung: &Rung| Rung { end, ..rung.clone() };
        loop {
            let base = whole(&self.base);
            let trial = self.trial(&base)?;
            let pressure = self.pressure(trial);
            if pressure <= light.max(2.0 * self.harmless_pressure) {
                return Ok(());
            }
            let wider = self
                .much_wider(trial)
                .unwrap_or_else(|| self.widened(trial, light.max(0.1 * pressure), WIDENING[1]));
            let eased = self.trial(&whole(&wider))?;
            let is_relieved = pressure > HEAVY_PRESSURE || self.pressure(eased) < pressure / RELIEF;
            if !is_relieved
                && self.compare(&whole(&wider), &base)?.error <= SHARE_OF_THE_RANGES * self.goal.accuracy
            {
                self.harmless_pressure = pressure;
                return Ok(());
            }
            for (count, &dial) in self.counts.iter_mut().zip(&self.ladder.dials) {
                if let Dial::Velocity(axis) = dial {
                    *count *= wider.grid.velocity[axis].span() / base.grid.velocity[axis].span();
                }
            }
            self.base = wider;
        }
    }

    /// The keys of the ends of velocity that were pressed hard enough to matter in the latest trial.
    pub(super) fn pressed_ends(&self) -> Vec<String> {
        let pressures = self.visited.iter().rev().find_map(|record| match &record.outcome {
            Outcome::Tried(trial) => Some(trial.edges.pressures()),
            _ => None,
        });
        let keys = self
            .ladder
            .config
            .grids()
            .flat_map(|(path, _)| ["min", "max"].map(|end| format!("{path}.{end}")));
        let ends = keys.zip(pressures.unwrap_or_default().into_flattened());
        ends.filter(|(_, pressure)| *pressure > CUT_OFF * self.goal.accuracy).map(|(key, _)| key).collect()
    }

    /// For each axis of velocity, the pressure in a run on each end that the search may move.
    fn pressures(&self, trial: &Trial) -> impl Iterator<Item = [f64; 2]> {
        let of_free_ends = |(pressures, is_free): ([f64; 2], [bool; 2])| {
            [0, 1].map(|end| f64::from(is_free[end]) * pressures[end])
        };
        trial.edges.pressures().into_iter().zip(self.ladder.free_ends()).map(of_free_ends)
    }

    fn pressure(&self, trial: &Trial) -> f64 {
        self.pressures(trial).flatten().fold(0.0, f64::max)
    }

    /// The base with each end whose pressure is above `least` moved outward by a `share` of its span. The cells keep about their width.
    fn widened(&self, trial: &Trial, least: f64, share: f64) -> Rung {
        let config = &self.ladder.config;
        let mut rung = self.base.clone();
        for (index, (axis, [on_min, on_max])) in
            rung.grid.velocity.iter_mut().zip(self.pressures(trial)).enumerate()
        {
            let is_balanced = axis.is_symmetric() && on_min.min(on_max) > 0.3 * on_min.max(on_max);
            let moves = match is_reflected(config, index) || is_balanced {
                true => [on_min.max(on_max) > least; 2],
                false => [on_min > least, on_max > least],
            };
            let before = axis.span();
            let margin = two_digits(share * before, f64::round);
            let [min, max] = [axis.min - margin, axis.max + margin].map(|end| to_digits(end, 10));
            axis.min = if moves[0] { min } else { axis.min };
            axis.max = if moves[1] { max } else { axis.max };
            if self.ladder.dials.contains(&Dial::Velocity(index)) {
                axis.cells = tidy(config, Dial::Velocity(index), axis.cells as f64 * axis.span() / before);
            }
        }
        rung
    }
}
