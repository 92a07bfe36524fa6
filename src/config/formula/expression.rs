//! Formulas, evaluated over a table whose variables each run down its rows or along them.

use std::collections::BTreeMap;

use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::{Serialize, Serializer};

use super::measured::{Measured, Vocabulary};
use super::parser;
use super::program::{Operation, Operator};
use crate::config::MAX_VELOCITIES;

#[derive(Debug, Clone)]
pub(crate) struct Expression {
    source: String,
    /// Each operation, and whether it depends on each variable.
    pub(super) program: Vec<(Operation, [bool; MAX_VARIABLES])>,
}

/// Time, two axes of space, those of velocity, and last the [`PLASMA`].
const MAX_VARIABLES: usize = 4 + MAX_VELOCITIES;

/// The variable that stands for every [`Measured`] quantity.
pub(super) const PLASMA: usize = MAX_VARIABLES - 1;

/// The values of one variable in a table.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Over<'a> {
    /// One for each row.
    Rows(&'a [f64]),
    Columns(&'a [f64]),
}

/// What a variable becomes.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Binding {
    /// The variable with this index.
    Variable(usize),
    Fixed(f64),
}

/// Inner values evaluated at a time.
const BLOCK: usize = 128;

/// Working space, which a caller may keep between evaluations.
pub(crate) type Registers = Vec<[f64; BLOCK]>;

impl Expression {
    pub fn parse(
        source: &str,
        variables: &[&str],
        plasma: &Vocabulary,
        constants: &BTreeMap<String, f64>,
    ) -> Result<Self, String> {
        Ok(Self::new(source, parser::parse(source, variables, plasma, constants)?))
    }

    fn new(source: &str, operations: impl IntoIterator<Item = Operation>) -> Self {
        let mut program: Vec<(Operation, [bool; MAX_VARIABLES])> = Vec::new();
        for operation in operations {
            let uses = std::array::from_fn(|variable| match operation {
                Operation::Variable(own) => own == variable,
                Operation::Measured(_) => variable == PLASMA,
                _ => operation.operands().into_iter().any(|operand| program[operand].1[variable]),
            });
            program.push((operation, uses));
        }
        Self { source: source.into(), program }
    }

    fn operations(&self) -> impl Iterator<Item = Operation> {
        self.program.iter().map(|&(operation, _)| operation)
    }

    /// Whether it depends on the variable with this index.
    pub fn uses(&self, variable: usize) -> bool {
        self.program[self.program.len() - 1].1[variable]
    }

    /// For a formula whose first variable is t.
    pub fn uses_time(&self) -> bool {
        self.uses(0)
    }

    /// Whether it depends on the plasma's present state, so that only a device can evaluate it.
    pub fn uses_plasma(&self) -> bool {
        self.uses(PLASMA)
    }

    pub fn measured(&self) -> impl Iterator<Item = Measured> {
        self.operations().filter_map(|operation| match operation {
            Operation::Measured(measured) => Some(measured),
            _ => None,
        })
    }

    /// About the size of this formula, in a plasma that has the `typical` values. It is finite and not negative everywhere,
    /// since a fault at those values need not be one of the run.
    pub fn estimate(&self, typical: impl Fn(Measured) -> f64) -> Self {
        let bind = |operation| match operation {
            Operation::Measured(measured) => Operation::Number(typical(measured)),
            _ => operation,
        };
        let size = |value: f64| if value.is_finite() { value.abs() } else { 0.0 };
        let last = Operation::Unary("size", size, self.program.len() - 1);
        Self::new(&self.source, self.operations().map(bind).chain([last]))
    }

    /// The value of an expression without variables, and NaN for any other.
    pub fn constant(&self) -> f64 {
        self.program[self.program.len() - 1].0.number().unwrap_or(f64::NAN)
    }

    /// Whether it should vary with one of its first `count` variables: that appears in it, and nothing is
    /// switched off by a factor of zero.
    pub fn is_meant_to_vary(&self, count: usize) -> bool {
        let is_zero = |operand: usize| self.program[operand].0.number() == Some(0.0);
        let switches_off = |operation| matches!(operation, Operation::Binary(Operator::Multiply, a, b) if is_zero(a) || is_zero(b));
        self.program[self.program.len() - 1].1[..count].contains(&true)
            && !self.program.iter().any(|&(operation, _)| switches_off(operation))
    }

    /// The numbers that meet its variables, with both signs. A beam or a pulse, however narrow, is
    /// nearly always centred on one of them.
    pub fn landmarks(&self) -> Vec<f64> {
        let operands = self.program.iter().flat_map(|(operation, _)| operation.operands());
        let numbers = operands.filter_map(|operand| self.program[operand].0.number());
        let mut numbers: Vec<f64> = numbers.flat_map(|number| [number, -number]).collect();
        numbers.sort_by(f64::total_cmp);
        numbers.dedup();
        numbers
    }

    /// Some of its landmarks that lie between two values.
    pub fn landmarks_within(&self, from: f64, to: f64) -> impl Iterator<Item = f64> + use<> {
        self.landmarks().into_iter().filter(move |&at| from < at && at < to).take(16)
    }

    /// The times before `end` at which a short pulse may lie: at a landmark, or just before or after one.
    pub fn pulse_times(&self, end: f64) -> impl Iterator<Item = f64> + use<> {
        self.landmarks_within(0.0, end).flat_map(|t| [1.0, 1.0 - 1e-9, 1.0 + 1e-9].map(|factor| factor * t))
    }

    /// The parts of a formula in t that depend on t alone and are constant between jumps, such as `t > 5` or `sign(sin(t))`. Every
    /// jump of the whole formula at all places at once is a jump of one of these.
    pub fn staircases(&self) -> Vec<Self> {
        let in_time = (0..self.program.len())
            .filter(|&at| matches!(self.program[at].1, [true, rest @ ..] if !rest.contains(&true)));
        let staircase = |at: usize| match self.program[at].0 {
            Operation::Unary("sign" | "floor" | "ceil" | "round", ..)
            | Operation::Binary(Operator::Other("<" | "<=" | ">" | ">=", _), ..) => Some(self.part(at)),
            Operation::Binary(Operator::Other("mod", _), a, b) => {
                let periods = Operation::Binary(Operator::Other("periods", f64::div_euclid), a, b);
                Some(Self::new(&self.source, self.operations().take(at).chain([periods])).part(at))
            }
            _ => None,
        };
        in_time.filter_map(staircase).collect()
    }

    /// About the work of one evaluation, in operations. Each mode of a `noise` counts as one.
    pub fn cost(&self) -> f64 {
        let of_one = |operation| match operation {
            Operation::Ternary("noise", _, [_, modes, _]) => self.program[modes].0.number().unwrap_or(1.0),
            _ => 1.0,
        };
        self.operations().map(of_one).sum()
    }

    /// This formula, with each variable in turn bound anew.
    pub fn rearranged(&self, bindings: impl IntoIterator<Item = Binding>) -> Self {
        let bindings: Vec<Binding> = bindings.into_iter().collect();
        let bind = |operation| match operation {
            Operation::Variable(variable) => match bindings[variable] {
                Binding::Variable(index) => Operation::Variable(index),
                Binding::Fixed(value) => Operation::Number(value),
            },
            _ => operation,
        };
        Self::new(&self.source, self.operations().map(bind))
    }

    /// The formula where its second variable has the sign of `side`, and zero elsewhere.
    pub fn one_sided(&self, side: f64) -> Self {
        let result = self.program.len() - 1;
        let keep = |side: f64, inner: f64, value: f64| if side * inner > 0.0 { value } else { 0.0 };
        let mask = [
            Operation::Number(side),
            Operation::Variable(1),
            Operation::Ternary("one_sided", keep, [result + 1, result + 2, result]),
        ];
        Self::new(&self.source, self.operations().chain(mask))
    }

    /// What the operation at `index` computes.
    pub(super) fn part(&self, index: usize) -> Self {
        let mut is_needed = vec![false; index + 1];
        is_needed[index] = true;
        for at in (0..=index).rev() {
            if is_needed[at] {
                self.program[at].0.operands().into_iter().for_each(|operand| is_needed[operand] = true);
            }
        }
        let place = |operand: usize| is_needed[..operand].iter().filter(|&&is_needed| is_needed).count();
        let needed = self.operations().zip(&is_needed).filter(|(_, is_needed)| **is_needed);
        Self::new(&self.source, needed.map(|(operation, _)| operation.renumbered(place)))
    }

    /// The values at one time of a formula in t and some coordinates. `points` has a list for each of those.
    pub fn at_time(&self, t: f64, points: &[Vec<f64>], out: &mut [f64], registers: &mut Registers) {
        let time = [t];
        let variables: [Over; MAX_VARIABLES] = std::array::from_fn(|index| match index {
            0 => Over::Rows(&time),
            _ => Over::Columns(points.get(index - 1).map_or(&[], Vec::as_slice)),
        });
        self.tabulate(&variables[..=points.len()], out.len(), out, registers);
    }

    /// Fills `out` row by row, with so many `columns`.
    ///
    /// A part that is the same down a column is computed once for many rows, so a separable formula
    /// costs little more than a product at each point.
    pub fn tabulate(&self, variables: &[Over], columns: usize, out: &mut [f64], registers: &mut Registers) {
        self.tabulate_in(&|_, _| f64::NAN, variables, columns, out, registers);
    }

    /// Like [`Expression::tabulate`], in a `plasma` that gives the value of each of its quantities in each row.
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

    /// Lines along the variable `along`, at these `points` of it. `others` has a list for each other variable,
    /// with its value on each line.
    pub fn lines(&self, along: usize, points: &[f64], others: &[Vec<f64>]) -> Vec<f64> {
        let mut variables: Vec<Over> = others.iter().map(|values| Over::Rows(values)).collect();
        variables.insert(along, Over::Columns(points));
        let mut values = vec![0.0; others.first().map_or(1, Vec::len) * points.len()];
        self.tabulate(&variables, points.len(), &mut values, &mut Vec::new());
        values
    }
}

impl PartialEq for Expression {
    fn eq(&self, other: &Self) -> bool {
        self.source == other.source
    }
}

impl JsonSchema for Expression {
    fn schema_name() -> std::borrow::Cow<'static, str> {
        "Real".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        schemars::json_schema!({"type": ["number", "string"]})
    }
}

impl Serialize for Expression {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.source)
    }
}
