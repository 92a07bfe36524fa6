//! How a climb tells that refining no longer helps, and why.

use super::Climb;
use crate::accuracy::Accuracy;
use crate::accuracy::ladder::Ladder;
use crate::accuracy::shortfall::Shortfall;
use crate::checks::refusals::LEAST_WAVE;

/// Refining has stalled if this many times the work has neither halved the error, nor lengthened the time for which the accuracy holds by `LONGER`.
pub(super) const STALL: f64 = 30.0;
const LONGER: f64 = 1.3;
/// An accuracy that holds for less than this share of the judged time has hardly begun to hold, and a gain in that time counts for nothing.
const EARLY: f64 = 0.02;
/// A gap of this many machine epsilons is rounding.
const ROUNDING: f64 = 10.0;
/// Two histories with a gap of more than this have little in common.
const UNRELATED: f64 = 0.5;

/// The work and the error of the last run at which refining still helped.
#[derive(Default)]
pub(super) struct Headway(Option<(f64, Accuracy)>);

impl Headway {
    /// Takes the `work` and the error of the next run. Returns by what factor the work has grown since refining last helped.
    pub fn wasted(&mut self, work: f64, now: &Accuracy) -> f64 {
        match &self.0 {
            Some((then, before))
                if now.error > 0.5 * before.error
                    && now.holds_until <= LONGER * before.holds_until.max(EARLY * now.judged_until) =>
            {
                work / then
            }
            _ => {
                self.0 = Some((work, now.clone()));
                1.0
            }
        }
    }
}

impl Climb<'_> {
    /// Whether raising the base has stopped helping, now that it takes this `work` and its largest gap is `worst`.
    pub(super) fn has_stalled(&self, headway: &mut Headway, work: f64, worst: &Accuracy) -> bool {
        // If the runs disagree from the start, the grid has yet to resolve something, unless they are compared on noise.
        let is_telling = worst.holds_until > self.goal.window[0] || self.is_noise(worst);
        let is_rounding = worst.error < ROUNDING * self.search.precision.epsilon();
        let is_unseeded = self.is_seeded_by_rounding() && worst.error > UNRELATED;
        headway.wasted(work, worst) > STALL && is_telling || is_rounding || is_unseeded
    }

    pub(super) fn cause_of_stall(&self, gap: &Accuracy) -> Shortfall {
        let precision = self.search.precision;
        match self.given_keys() {
            _ if self.is_noise(gap) => Shortfall::Noise,
            _ if self.is_seeded_by_rounding() => Shortfall::Unseeded(precision),
            _ if gap.error < precision.epsilon().sqrt() => Shortfall::Rounding(precision),
            keys if !keys.is_empty() && self.has_settled => Shortfall::Given(keys),
            _ => Shortfall::Chaos,
        }
    }

    /// Whether two runs disagree wholly, and from the start, on a column that the user has named.
    fn is_noise(&self, gap: &Accuracy) -> bool {
        self.ladder.config.aim.accuracy_of.is_some()
            && gap.error > UNRELATED
            && gap.holds_until <= self.goal.window[0]
    }

    /// Whether nothing but rounding noise could start a wave.
    fn is_seeded_by_rounding(&self) -> bool {
        let Ladder { config, scales, .. } = self.ladder;
        let is_stirred = config.x.has_walls() || !scales.formulas.is_empty();
        !is_stirred && scales.seed().0 < LEAST_WAVE * self.search.precision.epsilon()
    }

    /// The keys of the step and the cells that the config gives, and those of any given end of velocity that particles press on.
    pub(super) fn given_keys(&self) -> Vec<String> {
        let config = &self.ladder.config;
        let of_velocity = config.grids().filter(|_| !config.is_empty()).map(|(path, _)| path);
        let cells = config
            .domains()
            .map(|(name, _)| name.into())
            .chain(of_velocity)
            .map(|axis| format!("{axis}.cells"));
        let given = cells.chain(self.pressed_ends()).filter(|key| !config.leaves_out(key));
        given.chain(config.time.dt.map(|_| "time.dt".into())).collect()
    }
}
