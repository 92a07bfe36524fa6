//! What the checks have found, as data. Code tells findings apart by their kind, and never by their text.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::grid::Direction;
use crate::number::short;

/// A warning whose figure has grown by this factor since it was shown is shown again at the end of the run.
const MUCH_WORSE: f64 = 1.5;

/// The kind of trouble that a check has found. Checkpoints store these names.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Kind {
    /// An initial f, an inflow, a source or a bath is cut off at the edge of its velocity grid.
    CutOff,
    /// Particles have crossed the edge of their velocity grid.
    EdgeLoss,
    /// The cells along an axis are too few for f, or for a formula.
    Unresolved,
    UnresolvedField,
    /// The velocity grid has brought back a wave that had phase-mixed away.
    Recurrence,
    NotPeriodic,
    NegativeF,
    NegativeDensity,
    GaussLaw,
    /// The step that the config gives is too long for the initial plasma.
    StepTooLong,
    /// The plasma frequency has outgrown the step that the config gives.
    GrownDense,
    /// The gyrofrequency has outgrown the step that the config gives.
    GrownMagnetic,
    /// The plasma changes too much in a step for the formulas that use its density, flow or temperature, which are extrapolated in time.
    Lagging,
    /// The particles' speeds are near that of light, and vlamp is not relativistic.
    Relativistic,
    NetCharge,
    /// The initial perturbation that should start a wave is lost in the rounding of f.
    LostSeed,
    Snapshots,
    /// The config's physics is allowed, but is probably not what was meant.
    Doubtful,
    /// A remark about the device, a file or the config's text. A checkpoint's kind of finding that this release lacks is read as a notice too.
    #[default]
    #[serde(other)]
    Notice,
}

/// A trouble that a check has found. The macro [`finding!`] makes one, and its `Display` is the warning that users read.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Finding {
    pub kind: Kind,
    pub species: Option<usize>,
    pub axis: Option<Direction>,
    /// The number that the warning quotes, such as a relative error. A larger number is worse.
    pub size: Option<f64>,
    /// The times at which the trouble was first seen and at which it had the quoted size. None for a finding made before the first step.
    pub times: Option<[f64; 2]>,
    pub symptom: String,
    /// What the user should change to cure the trouble, in terms of the config's keys.
    pub cure: Option<String>,
}

/// Makes a warning: `finding!(Kind, "symptom {}", value; "cure {}", value)`, where each half is as for `format!`. The cure may be left out.
macro_rules! finding {
    ($kind:ident, $($symptom:expr),+ $(; $($cure:expr),+)?) => {
        $crate::checks::Finding {
            kind: $crate::checks::Kind::$kind,
            $(cure: Some(format!($($cure),+)),)?
            ..$crate::checks::Finding::notice(format!($($symptom),+))
        }
    };
}
pub(crate) use finding;

impl Finding {
    pub fn notice(text: impl Into<String>) -> Self {
        Self { symptom: text.into(), ..Self::default() }
    }

    pub fn of(self, species: usize) -> Self {
        Self { species: Some(species), ..self }
    }

    pub fn along(self, axis: Direction) -> Self {
        Self { axis: Some(axis), ..self }
    }

    pub fn sized(self, size: f64) -> Self {
        Self { size: Some(size), ..self }
    }

    /// Marks the finding as seen in the row of diagnostics at time `t`.
    pub fn by(self, t: f64) -> Self {
        Self { times: Some([t; 2]), ..self }
    }

    /// Whether the finding only names the axis or the step from which an error may come. A search that has met its accuracy has tested those.
    pub fn is_an_explanation(&self) -> bool {
        let of_the_step = [Kind::StepTooLong, Kind::GrownDense, Kind::GrownMagnetic, Kind::Lagging];
        let of_the_grid = [Kind::Unresolved, Kind::UnresolvedField, Kind::GaussLaw];
        of_the_step.contains(&self.kind) || of_the_grid.contains(&self.kind) && self.times.is_some()
    }

    pub fn is_much_worse_than(&self, earlier: &Self) -> bool {
        // The warning of mass lost at the velocity edge quotes a running total, whose final value matters, so any growth of it is reported again.
        let factor = if self.kind == Kind::EdgeLoss { 1.0 } else { MUCH_WORSE };
        self.size > earlier.size.map(|size| factor * size)
    }

    /// Whether two findings from during the run are of the same kind, species and axis, whatever their sizes.
    fn repeats(&self, other: &Self) -> bool {
        let subject = |own: &Self| (own.kind, own.species, own.axis, own.times.is_some());
        self.times.is_some() && subject(self) == subject(other)
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, text: &mut fmt::Formatter) -> fmt::Result {
        match self.times {
            None => write!(text, "{}", self.symptom)?,
            Some([first, t]) if first == t => write!(text, "by t = {} {}", short(t), self.symptom)?,
            Some([first, t]) => {
                write!(text, "by t = {} {} (first seen at t = {})", short(t), self.symptom, short(first))?
            }
        }
        self.cure.iter().try_for_each(|cure| write!(text, "; {cure}"))
    }
}

/// A run's warnings, in the order in which they were first made.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "Vec<Finding>", into = "Vec<Finding>")]
pub(crate) struct Findings {
    all: Vec<Finding>,
    texts: Vec<String>,
}

impl Findings {
    /// Adds a finding. If it repeats an earlier finding, only the worse of the two is kept, in the earlier one's place.
    pub fn note(&mut self, finding: Finding) {
        let Some(place) = self.all.iter().position(|known| finding.repeats(known)) else {
            let text = finding.to_string();
            if !self.texts.contains(&text) {
                self.all.push(finding);
                self.texts.push(text);
            }
            return;
        };
        let known = &mut self.all[place];
        if finding.size > known.size {
            let times = known.times.zip(finding.times).map(|([first, _], [_, now])| [first, now]);
            *known = Finding { times, ..finding };
            self.texts[place] = known.to_string();
        }
    }

    pub fn extend(&mut self, findings: impl IntoIterator<Item = Finding>) {
        findings.into_iter().for_each(|finding| self.note(finding));
    }

    pub fn iter(&self) -> impl Iterator<Item = &Finding> {
        self.all.iter()
    }

    /// The warning of each finding, as users read it.
    pub fn texts(&self) -> &[String] {
        &self.texts
    }
}

impl From<Vec<Finding>> for Findings {
    fn from(all: Vec<Finding>) -> Self {
        Self { texts: all.iter().map(Finding::to_string).collect(), all }
    }
}

impl From<Findings> for Vec<Finding> {
    fn from(findings: Findings) -> Self {
        findings.all
    }
}
