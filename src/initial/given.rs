//! A function that a config gives for t = 0, as a formula or as an array in a file.

use super::gridded::Gridded;
use crate::config::{Expression, Initial, Over};
use crate::error::refuse;
use crate::grid::{Axis, PhaseSpace, Variation, place};
use crate::{Error, Result};

/// A function of space, or of space and velocity.
pub(super) struct GivenFunction<'a> {
    /// The config key that gave this function, for error messages.
    key: String,
    /// The function's arguments: the axes of space, and then any axes of velocity.
    pub axes: Vec<Axis>,
    values: Values<'a>,
}

enum Values<'a> {
    Formula(&'a Expression),
    Gridded(Box<Gridded>),
}

impl<'a> GivenFunction<'a> {
    /// The function that the config's `key` gives: a formula, or an array that is read here from its file. For a field, `velocity` has no axes.
    pub fn new(space: &PhaseSpace, velocity: &[Axis], key: &str, initial: &'a Initial) -> Result<Self> {
        let values = match initial {
            Initial::Formula(formula) => Values::Formula(formula),
            Initial::File(file) => Gridded::read(file, &space.axes, velocity, &space.basis)
                .map(|gridded| Values::Gridded(gridded.into()))
                .map_err(|problem| Error::Input(format!("{key}: {problem}")))?,
        };
        Ok(Self { key: key.into(), axes: [&space.axes, velocity].concat(), values })
    }

    /// The function's values, with a row for each of the `positions` and a column for each of any `velocities`. Both have a list
    /// of coordinates for each axis. A value that is not finite is refused.
    pub fn table(&self, positions: &[Vec<f64>], velocities: &[Vec<f64>]) -> Result<Vec<f64>> {
        let columns = velocities.first().map_or(1, Vec::len);
        let mut values = vec![0.0; positions[0].len() * columns];
        match &self.values {
            Values::Formula(formula) => {
                // A formula is evaluated one row of its output array at a time, so a function of space alone puts all its positions in one long row.
                let (down, across) =
                    if velocities.is_empty() { (&[][..], positions) } else { (positions, velocities) };
                let rows = down.iter().map(|list| Over::Rows(list));
                let variables: Vec<Over> =
                    rows.chain(across.iter().map(|list| Over::Columns(list))).collect();
                formula.tabulate(&variables, across[0].len(), &mut values, &mut Vec::new());
            }
            Values::Gridded(gridded) => gridded.tabulate(positions, velocities, &mut values),
        }
        let Some(at) = values.iter().position(|value| !value.is_finite()) else { return Ok(values) };
        let position = positions.iter().map(|list| list[at / columns]);
        let point = position.chain(velocities.iter().map(|list| list[at % columns]));
        let rule = match velocities {
            [] => "it must be finite in the whole box",
            _ => "f must be finite on the whole grid",
        };
        refuse!("{}: the value at {} is {}; {rule}", self.key, place(self.axes.iter().zip(point)), values[at])
    }

    /// The function's values at `points` of the axis `along`, on one line after another. `others` lists, for each other axis, each line's coordinate.
    pub fn lines(&self, along: usize, points: &[f64], others: &[Vec<f64>]) -> Vec<f64> {
        match &self.values {
            Values::Formula(formula) => formula.lines(along, points, others),
            Values::Gridded(gridded) => gridded.lines(along, points, others),
        }
    }

    /// The constants in a formula, with both signs, such as ±3 in `exp(-(v - 3)^2)`. A narrow beam or pulse is likely to be centred on one.
    pub fn landmarks(&self) -> Vec<f64> {
        if let Values::Formula(formula) = self.values { formula.landmarks() } else { Vec::new() }
    }

    /// Clears any jump or kink found between the ends of the box if the function is an array of DG polynomials, which jumps at every face anyway.
    pub fn without_expected_jumps(&self, variation: Variation) -> Variation {
        match &self.values {
            Values::Gridded(gridded) if gridded.is_piecewise() => {
                Variation { step_at_ends: None, bends_at_ends: false, ..variation }
            }
            _ => variation,
        }
    }
}
