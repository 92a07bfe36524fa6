//! How a climb looks up the runs that it needs, and counts their work against the bound.

use super::{Climb, Halt, Step};
use crate::accuracy::ladder::Rung;
use crate::accuracy::shortfall::Shortfall;
use crate::accuracy::{Accuracy, Outcome, Task, Trial};

/// A trial must leave this many times its own work for the run that is proposed in the end.
const RESERVE: f64 = 4.0;

impl<'a> Climb<'a> {
    /// The proposed runs that have ended, each with its error bar.
    pub(super) fn proofs(&self) -> impl Iterator<Item = (&'a Rung, &'a Accuracy)> {
        self.visited.iter().filter_map(|record| match (&record.task, &record.outcome) {
            (Task::Proof(rung), Outcome::Proved { accuracy, .. }) => Some((rung, accuracy)),
            _ => None,
        })
    }

    pub(super) fn can_afford(&self, rung: &Rung, work: f64) -> bool {
        self.work + work <= self.search.max_work && self.ladder.values(rung) < self.too_many_values
    }

    pub(super) fn trial(&mut self, rung: &Rung) -> Step<&'a Trial> {
        match self.if_affordable(Task::Trial(rung.clone()), 1.0 + RESERVE)? {
            Outcome::Tried(trial) => Ok(trial),
            other => Err(Halt::Short(Shortfall::Failure(other.failure()))),
        }
    }

    /// The error bar of a proposed run, or else how that run has failed.
    pub(super) fn prove(&mut self, rung: &Rung) -> Step<Result<&'a Accuracy, Shortfall>> {
        Ok(match self.if_affordable(Task::Proof(rung.clone()), 1.5)? {
            Outcome::Proved { accuracy, .. } => Ok(accuracy),
            other => Err(Shortfall::Failure(other.failure())),
        })
    }

    /// The outcome of a task, if the bound on the work leaves room for `times` its run.
    fn if_affordable(&mut self, task: Task, times: f64) -> Step<&'a Outcome> {
        let (Task::Trial(rung) | Task::Proof(rung)) = &task;
        let is_known = self.visited.iter().any(|record| record.task == task);
        if !is_known && self.work + times * self.ladder.work(rung) > self.search.max_work {
            return Err(Halt::Short(Shortfall::Work(self.search.max_work)));
        }
        self.outcome(task)
    }

    /// The outcome of a task, or else the request to carry it out.
    pub(super) fn outcome(&mut self, task: Task) -> Step<&'a Outcome> {
        let Some(record) = self.search.records.iter().find(|record| record.task == task) else {
            return Err(Halt::Needs(task));
        };
        let (Task::Trial(rung) | Task::Proof(rung)) = &task;
        if let Outcome::TooLarge(cause) = &record.outcome {
            self.too_many_values = self.too_many_values.min(self.ladder.values(rung));
            return Err(Halt::Short(Shortfall::Memory(cause.clone())));
        }
        if !self.visited.iter().any(|known| known.task == task) {
            let dimensions = self.ladder.config.dimensions();
            let of_the_twin =
                rung.twin.unwrap_or(0.0).powi((dimensions.space + dimensions.velocity + 1) as i32);
            self.work += self.ladder.work(rung) * (1.0 + of_the_twin);
            self.visited.push(record);
        }
        Ok(&record.outcome)
    }
}
