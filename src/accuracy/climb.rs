//! How a search climbs its ladder.
//!
//! 1. It *settles* on a base: a rung that runs to the end, keeps nearly all of its particles, and is roughly right.
//! 2. From that base it *sweeps* each dial alone, to see how the error from that dial falls. The errors of the dials nearly add, so
//!    these runs can stay at the base along all other axes.
//! 3. It widens the ranges of velocity as far as the base shows that they need.
//! 4. It proposes the run whose twin should just meet the accuracy. If that run's error bar is too wide, it settles anew, higher up.

mod ranges;
mod runs;
mod stall;
mod sweep;

use stall::{Headway, STALL};
use sweep::counts_to_meet;

use super::ladder::{Dial, Ladder, Rung, on_the_ladder};
use super::shortfall::Shortfall;
use super::twin::USUAL_SHARE;
use super::{Accuracy, Goal, Outcome, Record, Search, Task, Trial};

/// A base is roughly right if no dial changes it by more than this many times the accuracy. From a coarser base, the error along one
/// axis would disturb the sweeps along the others.
const ROUGH: f64 = 2.5;
/// A twin is planned for this share of the error that its proof may have, since a proof that fails is costly.
const MARGIN: f64 = 0.7;
/// Once a proof has failed, the problem converges irregularly, and two grids may agree by chance. Then the error bar must be within this
/// share of the accuracy.
const CAUTION: f64 = 0.6;
/// The share of the cells and steps in the twin of a chosen run, if the error falls so fast that a twin this near still has twice the run's error.
const NEAR_SHARE: f64 = 0.75;
/// A gap below this share of the accuracy is not measured again from a higher base, unless its dial resolves filaments.
const NEGLIGIBLE: f64 = 0.2;
/// While the base is far from right, only the dials that change it by this share of the largest change are raised.
const SIGNIFICANT: f64 = 0.3;
/// A dial that has passed is tried again once the work of the base has grown by this factor.
const STALE: f64 = 5.0;
/// The first rungs' step is this many times the shortest default step, which is cautious.
const BOLDER_STEP: f64 = 1.6;
/// The fewest steps of a whole run.
const FEWEST_STEPS: f64 = 12.0;
/// How often a rung that fails is refined along every dial before the failure counts as that of the problem.
const MOST_RETRIES: usize = 4;
/// How often the velocities of a run that meets the accuracy are refined because it warns of a recurrence.
const MOST_AGAINST_RECURRENCE: usize = 2;

/// Why a climb cannot go on.
enum Halt {
    Needs(Task),
    Short(Shortfall),
}

type Step<T> = Result<T, Halt>;

/// One pass up the ladder, through the runs that are finished.
pub(super) struct Climb<'a> {
    search: &'a Search,
    ladder: &'a Ladder,
    goal: &'a Goal,
    /// The finished runs that the climb has used, and their work.
    pub visited: Vec<&'a Record>,
    pub work: f64,
    /// The latest base, and for each dial the count that the twin needs, as far as is known.
    base: Rung,
    counts: Vec<f64>,
    /// Each gap that has been measured since the last proof, with its dial and the lower of its two counts.
    gaps: Vec<(Dial, usize, Accuracy)>,
    has_settled: bool,
    /// Whether all that has been seen says that the error falls fast with every dial.
    converges_fast: bool,
    /// The fewest values of f that have not fitted in memory.
    too_many_values: f64,
    /// The pressure on the edges of the velocity grids that wider ranges have been seen not to relieve.
    harmless_pressure: f64,
}

impl<'a> Climb<'a> {
    pub fn new(search: &'a Search) -> Self {
        let Search { ladder, goal, first, .. } = search;
        Self {
            search,
            ladder,
            goal,
            visited: Vec::new(),
            work: 0.0,
            base: first.clone(),
            counts: Vec::new(),
            gaps: Vec::new(),
            has_settled: false,
            converges_fast: ladder.config.order() == 4 && !ladder.config.x.has_walls(),
            too_many_values: f64::INFINITY,
            harmless_pressure: 0.0,
        }
    }

    /// The rung to take and why it falls short, if it does; or else the run that the climb needs first.
    pub fn conclude(&mut self) -> Result<(Rung, Option<Shortfall>), Task> {
        if self.ladder.judged == 0.0 {
            return Ok((self.base.clone(), None));
        }
        let shortfall = match self.climb() {
            Ok(rung) => return Ok((rung, None)),
            Err(Halt::Needs(task)) => return Err(task),
            Err(Halt::Short(shortfall)) => shortfall,
        };
        self.converges_fast = false;
        let last = self.last_resort()?;
        let best = self.proofs().min_by(|a, b| a.1.error.total_cmp(&b.1.error));
        Ok(match best {
            Some((rung, accuracy)) => {
                (rung.clone(), (!(accuracy.is_met() && self.has_settled)).then_some(shortfall))
            }
            None => (last, Some(shortfall)),
        })
    }

    fn climb(&mut self) -> Step<Rung> {
        let Ladder { dials, .. } = self.ladder;
        self.scout()?;
        let mut aim = self.goal.accuracy;
        let mut headway = Headway::default();
        let mut least_work = 0.0;
        loop {
            self.settle()?;
            let share = aim / dials.len().max(1) as f64;
            let trends = self.sweep_all(share)?;
            self.converges_fast &= trends.iter().all(|trend| trend.is_fast());
            self.counts = counts_to_meet(MARGIN * aim / self.goal.error_per_gap.sqrt(), &trends);
            self.fit_ranges()?;
            while self.ladder.work(&self.candidate(1.0)) < least_work {
                self.counts.iter_mut().for_each(|count| *count *= 1.1);
            }
            let candidate = self.candidate(1.0);
            let work = self.ladder.work(&candidate);
            match self.prove(&candidate)? {
                Ok(accuracy) if accuracy.error <= aim => return self.without_recurrence(candidate, aim),
                Ok(accuracy) => {
                    // With keys that the config gives, one vain refinement shows where the error comes from.
                    let patience = if self.given_keys().is_empty() { STALL } else { 1.0 };
                    if headway.wasted(work, accuracy) > patience || dials.is_empty() {
                        return Err(Halt::Short(self.cause_of_stall(accuracy)));
                    }
                }
                Err(failure) if least_work > 0.0 || dials.is_empty() => return Err(Halt::Short(failure)),
                Err(_) => {}
            }
            (aim, least_work, self.converges_fast) = (CAUTION * self.goal.accuracy, 2.0 * work, false);
            self.gaps.clear();
            let of_the_twin = |(&dial, &count): (&Dial, &f64)| {
                let count = count.max(self.base.count(dial) as f64);
                if dial == Dial::Steps { on_the_ladder(count) as f64 } else { count }
            };
            self.base = self.ladder.with_counts(&self.base, dials.iter().zip(&self.counts).map(of_the_twin));
        }
    }

    /// A `candidate` that has met its `aim`, with more cells in velocity if its run has warned of a recurrence. A recurrence can be too
    /// faint to count in the error of the whole history, and yet swamp a wave that has died down.
    fn without_recurrence(&mut self, mut candidate: Rung, aim: f64) -> Step<Rung> {
        let axes = self.ladder.config.dimensions().velocity;
        for _ in 0..MOST_AGAINST_RECURRENCE {
            let Outcome::Proved { recurring, .. } = self.outcome(Task::Proof(candidate.clone()))? else {
                break;
            };
            let recurs = |&&dial: &&Dial| {
                matches!(dial, Dial::Velocity(axis) if recurring.contains(&(axis / axes)))
                    && self.ladder.resolves_filaments(dial)
            };
            let finer = self
                .ladder
                .dials
                .iter()
                .filter(recurs)
                .fold(candidate.clone(), |rung, &dial| self.ladder.refined(&rung, dial));
            match self.prove(&finer) {
                Ok(Ok(accuracy)) if accuracy.error <= aim => candidate = finer,
                Err(Halt::Needs(task)) => return Err(Halt::Needs(task)),
                _ => break,
            }
        }
        Ok(candidate)
    }

    /// Runs the first grid with the default step, which finds the plasma's fastest moment. The ladder of steps starts from that.
    fn scout(&mut self) -> Step<()> {
        let shortest = self.passable()?.shortest_step;
        if self.ladder.dials.contains(&Dial::Steps) {
            let longest = (BOLDER_STEP * shortest).min(self.ladder.config.time.end / FEWEST_STEPS);
            let steps = self.ladder.judged / longest;
            self.base = self.ladder.stable(Rung { steps: Some(on_the_ladder(steps)), ..self.base.clone() });
        }
        Ok(())
    }

    /// Refines and widens the base until its run reaches the end, and keeps nearly all of its particles. Returns that run.
    fn passable(&mut self) -> Step<&'a Trial> {
        let mut retries = 0;
        loop {
            let trial = self.trial(&self.base.clone())?;
            if let Some(wider) = self.much_wider(trial) {
                self.base = wider;
            } else if let Some(failure) = &trial.failure {
                if retries == MOST_RETRIES {
                    return Err(Halt::Short(Shortfall::Failure(failure.clone())));
                }
                retries += 1;
                // Until the first run has ended, the step is still the default one.
                let dials = self
                    .ladder
                    .dials
                    .iter()
                    .filter(|&&dial| dial != Dial::Steps || self.base.steps.is_some());
                self.base = dials.fold(self.base.clone(), |rung, &dial| self.ladder.refined(&rung, dial));
            } else {
                return Ok(trial);
            }
        }
    }

    /// Raises the base until it is roughly right.
    fn settle(&mut self) -> Step<()> {
        let rough = ROUGH * self.goal.accuracy;
        let all = &self.ladder.dials;
        // Only the dials that were too coarse are tried again, until those pass or the base has grown much. Then all are.
        let mut suspects = all.clone();
        let mut work_of_the_last_survey = 0.0;
        let mut headway = Headway::default();
        self.counts.clear();
        loop {
            self.passable()?;
            let base = self.base.clone();
            let work = self.ladder.work(&base);
            let mut gaps = Vec::new();
            for &dial in &suspects {
                gaps.push((dial, self.gap(&base, dial)?));
            }
            gaps.retain(|(_, gap)| gap.error > rough);
            let Some((_, worst)) = gaps.iter().max_by(|a, b| a.1.error.total_cmp(&b.1.error)) else {
                if suspects == *all {
                    self.has_settled = true;
                    return Ok(());
                }
                suspects.clone_from(all);
                continue;
            };
            if self.has_stalled(&mut headway, work, worst) {
                return Err(Halt::Short(self.cause_of_stall(worst)));
            }
            let significant = gaps.iter().filter(|(_, gap)| gap.error >= SIGNIFICANT * worst.error);
            self.base = significant.fold(base, |rung, &(dial, _)| self.ladder.refined(&rung, dial));
            if suspects == *all {
                work_of_the_last_survey = work;
            }
            let is_stale = self.ladder.work(&self.base) > STALE * work_of_the_last_survey;
            suspects = if is_stale { all.clone() } else { gaps.iter().map(|&(dial, _)| dial).collect() };
        }
    }

    /// How much a rung's history changes when one dial is raised.
    fn gap(&mut self, rung: &Rung, dial: Dial) -> Step<Accuracy> {
        let count = rung.count(dial);
        let negligible = NEGLIGIBLE * self.goal.accuracy;
        if let Some(gap) = self.latest_gap(dial, |own| own == count).map(|(_, gap)| gap)
            && gap.error < negligible
            && !self.ladder.resolves_filaments(dial)
        {
            return Ok(gap.clone());
        }
        let finer = self.ladder.refined(rung, dial);
        // More cells may need more steps to be stable. Then the coarser grid takes those too, so that the cells alone make the gap.
        let steps = if dial == Dial::Steps { rung.steps } else { finer.steps };
        let gap = self.compare(&finer, &Rung { steps, ..rung.clone() })?;
        self.gaps.push((dial, count, gap.clone()));
        Ok(gap)
    }

    /// The latest gap of a dial at a count that is `wanted`, with that count.
    fn latest_gap(&self, dial: Dial, wanted: impl Fn(usize) -> bool) -> Option<(usize, &Accuracy)> {
        self.gaps
            .iter()
            .rfind(|(own, count, _)| *own == dial && wanted(*count))
            .map(|(_, count, gap)| (*count, gap))
    }

    fn compare(&mut self, finer: &Rung, coarser: &Rung) -> Step<Accuracy> {
        let coarse = self.trial(coarser)?;
        Ok(self.goal.compare(&self.trial(finer)?.table, &coarse.table))
    }

    /// The run whose twin has the counts that are known to be needed, each times a `factor`. It is never coarser than the first rung.
    fn candidate(&self, factor: f64) -> Rung {
        let counts = if self.counts.is_empty() { &self.ladder.counts(&self.base) } else { &self.counts };
        let config = &self.ladder.config;
        let twin = config.aim.twin.unwrap_or(if self.converges_fast { NEAR_SHARE } else { USUAL_SHARE });
        let least = |&dial: &Dial| match dial {
            Dial::Steps => self.ladder.implied_steps as f64 / BOLDER_STEP,
            _ => self.search.first.count(dial) as f64,
        };
        let counts = counts
            .iter()
            .zip(self.ladder.dials.iter().map(least))
            .map(|(count, least)| (factor * count / twin).max(least));
        let rung = self.ladder.with_counts(&self.base, counts);
        self.ladder.with_every_row(Rung {
            end: config.time.end,
            steps: self.base.steps.and(rung.steps),
            twin: Some(twin),
            ..rung
        })
    }

    /// After a shortfall, runs the finest candidate that is still affordable, unless one nearly as fine has been run. Returns that candidate.
    fn last_resort(&mut self) -> Result<Rung, Task> {
        let mut factor = 1.0;
        loop {
            let candidate = self.candidate(factor);
            factor *= 0.95;
            let work = self.ladder.work(&candidate);
            let is_the_coarsest = candidate == self.candidate(0.0);
            if self.proofs().any(|(rung, _)| self.ladder.work(rung) > 0.5 * work) {
                return Ok(candidate);
            } else if is_the_coarsest || self.can_afford(&candidate, 1.5 * work) {
                match self.outcome(Task::Proof(candidate.clone())) {
                    Err(Halt::Needs(task)) => return Err(task),
                    Err(Halt::Short(_)) if !is_the_coarsest => {}
                    _ => return Ok(candidate),
                }
            }
        }
    }
}
