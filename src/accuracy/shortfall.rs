//! Why a search could not meet the accuracy, and what the user can do about it.

use super::Accuracy;
use crate::Precision;
use crate::number::two_digits;

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Shortfall {
    /// Finer grids part from one another at about the same time as coarser ones.
    Chaos,
    Rounding(Precision),
    /// A wave grows from rounding noise, which differs from grid to grid.
    Unseeded(Precision),
    /// No two grids agree on the judged column at any time.
    Noise,
    /// The next grid does not fit in memory, for the reason given.
    Memory(String),
    /// The next run would pass this bound on the work.
    Work(f64),
    /// Refining what is left to vlamp no longer helps, and the config gives these other keys.
    Given(Vec<String>),
    /// Refining has not kept the run from failing, with this message.
    Failure(String),
}

impl Shortfall {
    /// The message for a search whose best run has this error bar.
    pub fn explain(&self, best: &Accuracy) -> String {
        let (cause, cure) = match self {
            Self::Chaos => ("finer grids part from one another as early as coarser ones, as in chaos or turbulence, or when an unseeded mode grows from noise".into(), None),
            Self::Rounding(precision) => (format!("{precision} rounding keeps the error from falling"), (*precision == Precision::F32).then(|| "use `precision` f64".into())),
            Self::Unseeded(precision) => (
                format!("the field grows from {precision} rounding noise, which no two grids share"),
                Some("seed the wave in species.initial".into()),
            ),
            Self::Noise => (
                format!("no two grids agree on {} at any time, as when it holds only noise", best.column),
                Some("judge another column by method.accuracy_of".into()),
            ),
            Self::Memory(cause) => (format!("a finer grid does not fit in memory ({cause})"), None),
            Self::Work(bound) => (
                format!("a finer grid would pass the bound on the work, {bound:e} steps times values of f"),
                Some("raise method.max_work, which a resume may do".into()),
            ),
            Self::Given(keys) => (
                format!("the error that is left comes from what the config gives: {}", keys.join(", ")),
                Some("refine that or leave it to vlamp".into()),
            ),
            Self::Failure(message) => (format!("other grids fail ({message})"), None),
        };
        let shorter = (best.holds_until > 0.0 && !best.is_met()).then(|| {
            format!(
                "set method.accuracy_until to {} for a run that is judged only that far",
                two_digits(best.holds_until, f64::floor)
            )
        });
        let cures: Vec<String> =
            cure.into_iter().chain(shorter).chain(["ask for less with method.accuracy".into()]).collect();
        let verdict = if best.is_met() { "could not be confirmed" } else { "is not met" };
        format!(
            "the accuracy {verdict}, because {cause}. In the best run, which is kept, {best}. To go on, {}",
            cures.join(", or ")
        )
    }
}
