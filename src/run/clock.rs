//! Divides time into steps. A *stop* is a snapshot, a jump of a formula, the end of a [`Leg`] or of the run,
//! and equal steps land exactly on the next stop.

use serde::{Deserialize, Serialize};

use crate::Config;
use crate::config::{Interval, Leg, Snapshots};

/// A time step may exceed the longest allowed step by this relative amount, and two times this close count as the same.
const SLACK: f64 = 1e-9;

/// The output that is due after a step.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Due {
    pub row: bool,
    pub snapshot: bool,
    /// Whether the fields are due to be appended to `fields.nc`.
    pub fields: bool,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Clock {
    pub steps: u64,
    /// The longest time step allowed.
    pub limit: f64,
    /// The time between rows of diagnostics.
    pub row_interval: f64,
    /// The times at which a formula jumps, in order. A step across a jump would be only first order. A resume finds these times anew.
    #[serde(skip)]
    pub switches: Vec<f64>,
    /// Time now runs from `origin` to `stop` (a snapshot, a formula's jump or the end) in `count` equal steps, of which `taken` are done.
    origin: f64,
    stop: f64,
    count: u64,
    taken: u64,
}

impl Clock {
    pub fn new(config: &Config, limit: f64, row_interval: f64, switches: Vec<f64>) -> Self {
        let mut clock =
            Self { steps: 0, limit, row_interval, switches, origin: 0.0, stop: 0.0, count: 1, taken: 1 };
        clock.plan(config);
        clock
    }

    pub fn time(&self) -> f64 {
        if self.taken >= self.count { self.stop } else { self.origin + self.taken as f64 * self.dt() }
    }

    /// The length of the latest time step, or at the start of a run that of the first step.
    pub fn dt(&self) -> f64 {
        (self.stop - self.origin) / self.count as f64
    }

    pub fn is_finished(&self, config: &Config) -> bool {
        self.time() >= config.time.end
    }

    /// Whether a clock read from a file could have come from a run of this config.
    pub fn is_sound(&self, config: &Config) -> bool {
        let counts = self.taken <= self.count && self.count >= 1 && self.count.max(self.steps) < 1 << 60;
        counts
            && self.limit > 0.0
            && 0.0 <= self.origin
            && self.origin <= self.stop
            && self.time() <= config.time.end
    }

    fn next_stop(&self, config: &Config) -> f64 {
        let t = self.time();
        let output = next_output(config, t).min(leg_after(config, t).map_or(f64::INFINITY, |leg| leg.until));
        let switch = self.switches.get(self.switches.partition_point(|&switch| switch <= t * (1.0 + SLACK)));
        *switch.filter(|&&switch| switch < output * (1.0 - SLACK)).unwrap_or(&output)
    }

    /// Divides the time until the next snapshot, jump of a formula or end of the run into equal steps, none longer than the step limit.
    fn plan(&mut self, config: &Config) {
        if !self.is_finished(config) {
            let origin = self.time();
            let stop = self.next_stop(config);
            let limit = leg_after(config, origin).and_then(|leg| leg.dt).unwrap_or(self.limit);
            let count = ((stop - origin) / limit * (1.0 - SLACK)).ceil().max(1.0) as u64;
            (self.origin, self.stop, self.count, self.taken) = (origin, stop, count, 0);
        }
    }

    /// Takes a new `limit` on the time step, or a changed config. The steps until the next snapshot, jump of a formula or end of the run are planned
    /// anew only if the limit or that target time has changed.
    pub fn revise(&mut self, config: &Config, limit: f64) {
        let changed =
            std::mem::replace(&mut self.limit, limit) != limit || self.next_stop(config) != self.stop;
        if changed && self.taken < self.count {
            self.plan(config);
        }
    }

    /// The start and the length of the next step.
    pub fn next_step(&mut self, config: &Config) -> (f64, f64) {
        if self.taken >= self.count {
            self.plan(config);
        }
        (self.time(), self.dt())
    }

    pub fn tick(&mut self, config: &Config) -> Due {
        let before = self.time();
        (self.steps, self.taken) = (self.steps + 1, self.taken + 1);
        let passes = |interval: f64| {
            let multiples = |t: f64| (t / interval * (1.0 + 1e-14) + SLACK).floor();
            self.dt() >= interval || multiples(self.time()) > multiples(before)
        };
        let ends_a_leg =
            self.taken == self.count && leg_after(config, before) != leg_after(config, self.stop);
        Due {
            fields: config.output.fields_every.is_some_and(passes),
            row: passes(self.row_interval) || ends_a_leg || self.is_finished(config),
            snapshot: self.is_at_a_snapshot(config),
        }
    }

    pub fn is_at_a_snapshot(&self, config: &Config) -> bool {
        self.taken == self.count && wants_snapshot(config, self.stop)
    }

    /// The output that is due before the first step.
    pub fn at_start(config: &Config) -> Due {
        Due { row: true, fields: config.output.fields_every.is_some(), snapshot: wants_snapshot(config, 0.0) }
    }

    /// The number of time steps in the whole run if the longest allowed step stays as it is, and the longest of the steps to come.
    pub fn forecast(mut self, config: &Config) -> (u64, f64) {
        let mut longest = 0.0_f64;
        loop {
            if self.taken < self.count {
                longest = longest.max(self.dt());
                (self.steps, self.taken) = (self.steps.saturating_add(self.count - self.taken), self.count);
            }
            if self.is_finished(config) {
                return (self.steps, longest);
            }
            self.plan(config);
        }
    }
}

fn leg_after(config: &Config, t: f64) -> Option<Leg> {
    config.role.leg_after(t * (1.0 + SLACK))
}

/// The time of the next snapshot after `t`, or else of the end.
fn next_output(config: &Config, t: f64) -> f64 {
    let end = config.time.end;
    let later = t * (1.0 + SLACK);
    let snapshot = match &config.output.snapshots {
        None => end,
        Some(Snapshots::At(times)) => {
            *times.get(times.partition_point(|&time| time <= later)).unwrap_or(&end)
        }
        Some(Snapshots::Every(Interval { every })) => ((later / every).floor() + 1.0) * every,
    };
    if snapshot < end * (1.0 - SLACK) { snapshot } else { end }
}

fn wants_snapshot(config: &Config, t: f64) -> bool {
    let near = |time: f64| (time - t).abs() <= SLACK * t;
    match &config.output.snapshots {
        None => t == 0.0 || t == config.time.end,
        Some(Snapshots::At(times)) => times.iter().copied().any(near),
        Some(Snapshots::Every(Interval { every })) => near((t / every).round() * every),
    }
}
