//! The search for what a config leaves out: the runs that it has finished, and the next one that it needs.
//!
//! The search keeps no other state. Each time that it is asked, it climbs anew from the first rung through the finished runs. So it can
//! stop and go on anywhere, and its choice depends on those runs alone, and not on the machine's speed.

use serde::{Deserialize, Serialize};

use super::climb::Climb;
use super::first_rung::first_rung;
use super::ladder::{Ladder, Rung};
use super::{Accuracy, Goal, Host, Trial, measure_error};
use crate::checks::{Findings, Kind};
use crate::{Config, Precision, Result};

/// The default bound on the steps times the values of f, over all runs of a search. That is up to about ten minutes on one core.
const USUAL_MAX_WORK: f64 = 2e10;

/// What vlamp chose for a config that left keys out, and what the choice cost.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Choice {
    /// The method, the cells, the step and the ranges of velocity, in one line of text.
    pub outline: String,
    /// The number of runs that the search took, with the chosen one.
    pub rungs: usize,
    /// The steps times the values of f, over all those runs and their twins.
    pub work: f64,
    /// The wall time spent on the steps of all those runs and their twins, in seconds.
    pub step_seconds: f64,
}

/// A run that a search needs.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Task {
    /// A run that is only compared with its neighbours on the ladder.
    Trial(Rung),
    /// A run that is proposed as the result, with its twin.
    Proof(Rung),
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Outcome {
    Tried(Trial),
    /// A proposed run has ended.
    Proved {
        accuracy: Accuracy,
        /// The wall time of its own steps.
        seconds: f64,
        /// The species of whose recurrence it has warned.
        recurring: Vec<usize>,
    },
    /// A proposed run has failed, with this message.
    Failed(String),
    /// The grid does not fit in memory, for this reason.
    TooLarge(String),
}

impl Outcome {
    pub fn proved(accuracy: Accuracy, seconds: f64, findings: &Findings) -> Self {
        let of_recurrence = findings.iter().filter(|finding| finding.kind == Kind::Recurrence);
        Self::Proved {
            accuracy,
            seconds,
            recurring: of_recurrence.filter_map(|finding| finding.species).collect(),
        }
    }

    /// Why the run has no result. The text is empty if it has one.
    pub(super) fn failure(&self) -> String {
        if let Self::Failed(text) | Self::TooLarge(text) = self { text.clone() } else { String::new() }
    }

    fn seconds(&self) -> f64 {
        match self {
            Self::Tried(trial) => trial.seconds,
            Self::Proved { accuracy, seconds, .. } => seconds + accuracy.twin_seconds,
            Self::Failed(_) | Self::TooLarge(_) => 0.0,
        }
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Record {
    pub task: Task,
    pub outcome: Outcome,
}

/// The result of a search.
pub(crate) struct Chosen {
    pub config: Config,
    pub choice: Choice,
    /// The same problem on ever fewer cells and steps. The first has an error near the accuracy, like the chosen run's twin.
    pub coarser: Vec<Config>,
    /// Why the accuracy is not met, if it is not: a message with the cause, how far the result holds, and the cures.
    pub shortfall: Option<String>,
}

pub(crate) struct Search {
    pub(super) ladder: Ladder,
    pub(super) first: Rung,
    pub(super) precision: Precision,
    pub(super) max_work: f64,
    pub goal: Goal,
    pub records: Vec<Record>,
}

impl Search {
    /// Checks a config that leaves keys out, and finds its first rung. Nothing is run yet.
    pub fn new(config: &Config, precision: Precision) -> Result<Self> {
        config
            .aim
            .accuracy_of
            .iter()
            .try_for_each(|column| super::check_column(config, "method.accuracy_of", column))?;
        let max_work = config.aim.max_work.unwrap_or(USUAL_MAX_WORK);
        let (ladder, first) = first_rung(config, precision, max_work)?;
        let goal = Goal::new(config, &ladder.scales.plasma, precision);
        Ok(Self { ladder, first, precision, max_work, goal, records: Vec::new() })
    }

    /// The user's config on the first grid of the search.
    pub fn first_config(&self) -> Config {
        self.ladder.candidate(&self.first)
    }

    /// In words, what the search aims at and where it starts.
    pub fn plan(&self) -> String {
        let (accuracy, first) = (self.goal.accuracy, Ladder::describe(&self.first_config()));
        format!(
            "vlamp chooses what the config leaves out, for an error of {accuracy}, and starts from {first}"
        )
    }

    /// The result of the search, or else the run that it needs next.
    pub fn next(&self) -> std::result::Result<Chosen, Task> {
        let mut climb = Climb::new(self);
        let (rung, shortfall) = climb.conclude()?;
        let config = self.ladder.candidate(&rung);
        let proof =
            self.records.iter().find(|record| matches!(&record.task, Task::Proof(own) if *own == rung));
        let shortfall = match proof.map(|record| &record.outcome) {
            Some(Outcome::Proved { accuracy, .. }) => shortfall.map(|cause| cause.explain(accuracy)),
            Some(Outcome::Failed(text) | Outcome::TooLarge(text)) => Some(text.clone()),
            _ => None,
        };
        let scaled = |share: f64| {
            let counts = self.ladder.counts(&rung).into_iter().map(|count| share * count);
            self.ladder.candidate(&self.ladder.with_counts(&rung, counts))
        };
        let coarser = [0.75, 0.65, 0.56, 0.48, 0.41, 0.35].map(scaled).into();
        let choice = Choice {
            outline: Ladder::describe(&config),
            rungs: climb.visited.len(),
            work: climb.work,
            step_seconds: climb.visited.iter().map(|record| record.outcome.seconds()).sum(),
        };
        Ok(Chosen { config, choice, coarser, shortfall })
    }

    /// Does a task, and keeps its outcome. `prove` runs a proposed config and its twin.
    pub async fn carry_out(
        &mut self,
        task: Task,
        host: &impl Host,
        prove: impl AsyncFnOnce(&Config, &Goal) -> Result<Outcome>,
    ) -> Result<&Record> {
        let (config, label) = match &task {
            Task::Trial(rung) => (self.ladder.trial(rung), ""),
            Task::Proof(rung) => (self.ladder.candidate(rung), ", with its twin"),
        };
        host.announce(&format!("rung {}{label}: {}", self.records.len() + 1, Ladder::describe(&config)));
        let outcome = match (host.check_memory(&config), &task) {
            (Err(error), _) => Outcome::TooLarge(error.to_string()),
            (Ok(()), Task::Trial(_)) => Outcome::Tried(Trial::run(&config, &self.goal, host).await?),
            (Ok(()), Task::Proof(_)) => prove(&config, &self.goal).await?,
        };
        self.records.push(Record { task, outcome });
        Ok(&self.records[self.records.len() - 1])
    }
}

/// Carries a search to its end, with every run in memory.
pub(crate) async fn choose(mut search: Search, host: &impl Host) -> Result<Chosen> {
    let prove = async |config: &Config, goal: &Goal| {
        let run = Trial::run(config, goal, host).await?;
        if let Some(failure) = run.failure {
            return Ok(Outcome::Failed(failure));
        }
        let (accuracy, _) = measure_error(config, (&run.table, &run.findings), goal, host).await?;
        Ok(Outcome::proved(accuracy, run.seconds, &run.findings))
    };
    loop {
        match search.next() {
            Ok(chosen) => return Ok(chosen),
            Err(task) => _ = search.carry_out(task, host, &prove).await?,
        }
    }
}

/// The config itself if it gives its whole grid, and otherwise the one that a search chooses. A run of that warns if it misses the accuracy.
pub(crate) async fn completed(config: &Config, precision: Precision, host: &impl Host) -> Result<Config> {
    if config.is_complete() {
        return Ok(config.clone());
    }
    let Chosen { mut config, shortfall, .. } = choose(Search::new(config, precision)?, host).await?;
    config.doubts.extend(shortfall);
    Ok(config)
}
