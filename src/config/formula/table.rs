//! Evaluates a formula over a table of points, in which each variable varies either from row to row or from column to column.

use super::expression::{Expression, MAX_VARIABLES, PLASMA};
use super::measured::Measured;
use super::program::Operation;

/// The values of one variable of a formula that is evaluated on a 2D table of points: they vary either by row or by column.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Over<'a> {
    /// The variable has one value for each row of the table of points at which a formula is evaluated.
    Rows(&'a [f64]),
    Columns(&'a [f64]),
}

/// At how many points of a table's row a formula is evaluated at a time.
const BLOCK: usize = 128;

/// Working space for evaluating a formula. A caller may keep it between evaluations, to save allocations.
pub(crate) type Registers = Vec<[f64; BLOCK]>;

impl Expression {
    /// Evaluates a formula in t and some coordinates at one time. `points` has a list for each coordinate, with its value at each point.
    pub fn at_time(&self, t: f64, points: &[Vec<f64>], out: &mut [f64], registers: &mut Registers) {
        let time = [t];
        let variables: [Over; MAX_VARIABLES] = std::array::from_fn(|index| match index {
            0 => Over::Rows(&time),
            _ => Over::Columns(points.get(index - 1).map_or(&[], Vec::as_slice)),
        });
        self.tabulate(&variables[..=points.len()], out.len(), out, registers);
    }

    /// Fills `out`, row by row, with the formula's values in a table that has the given number of `columns`.
    ///
    /// A part that is the same down a column is computed once for many rows, so a separable formula
    /// costs little more than a product at each point.
    pub fn tabulate(&self, variables: &[Over], columns: usize, out: &mut [f64], registers: &mut Registers) {
        self.tabulate_in(&|_, _| f64::NAN, variables, columns, out, registers);
    }

    /// Fills `out`, row by row, with a table of a formula's values. `plasma` gives each plasma quantity, such as a density, in each row of the table.
    pub fn tabulate_in(
        &self,
        plasma: &dyn Fn(Measured, usize) -> f64,
        variables: &[Over],
        columns: usize,
        out: &mut [f64],
        registers: &mut Registers,
    ) {
        let runs = |uses: &[bool], down: bool| {
            down && uses[PLASMA]
                || variables
                    .iter()
                    .zip(uses)
                    .any(|(over, &is_used)| is_used && matches!(over, Over::Rows(_)) == down)
        };
        registers.resize(self.program.len(), [0.0; BLOCK]);
        for first in (0..columns).step_by(BLOCK) {
            let count = BLOCK.min(columns - first);
            for (row, out) in out.chunks_mut(columns).enumerate() {
                for (index, (operation, uses)) in self.program.iter().enumerate() {
                    if row > 0 && !runs(uses, true) {
                        continue;
                    }
                    let with_column = runs(uses, false);
                    let (earlier, rest) = registers.split_at_mut(index);
                    let result = &mut rest[0][..count];
                    let variable = |variable: usize| match variables[variable] {
                        Over::Rows(values) => &values[row..=row],
                        Over::Columns(values) => &values[first..first + count],
                    };
                    let operation = match *operation {
                        Operation::Measured(measured) => Operation::Number(plasma(measured, row)),
                        other => other,
                    };
                    operation.run(&mut result[..if with_column { count } else { 1 }], variable, |operand| {
                        &earlier[operand]
                    });
                    if !with_column {
                        result.fill(result[0]);
                    }
                }
                out[first..][..count].copy_from_slice(&registers[self.program.len() - 1][..count]);
            }
        }
    }

    /// The formula's values on lines in the direction of the variable `along`, one line after another, each sampled at `points`.
    /// `others` has a list for each other variable, with that variable's value on each line.
    pub fn lines(&self, along: usize, points: &[f64], others: &[Vec<f64>]) -> Vec<f64> {
        let mut variables: Vec<Over> = others.iter().map(|values| Over::Rows(values)).collect();
        variables.insert(along, Over::Columns(points));
        let mut values = vec![0.0; others.first().map_or(1, Vec::len) * points.len()];
        self.tabulate(&variables, points.len(), &mut values, &mut Vec::new());
        values
    }
}
