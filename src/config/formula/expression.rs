//! A parsed formula, what can be learnt from its structure, and the formulas that are derived from it.

use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::{Serialize, Serializer};

use super::measured::Measured;
use super::program::{Operation, Operator};
use crate::config::MAX_VELOCITIES;

#[derive(Debug, Clone)]
pub(crate) struct Expression {
    source: String,
    /// The formula's operations in order of evaluation, the result last, each with the variables on which it depends.
    pub(super) program: Vec<(Operation, [bool; MAX_VARIABLES])>,
}

/// The most variables of a formula: t, two axes of space, the axes of velocity, and one that stands for all plasma quantities.
pub(super) const MAX_VARIABLES: usize = 4 + MAX_VELOCITIES;

/// The index of the one variable that stands for all plasma quantities in a formula, such as `density_ions`.
pub(super) const PLASMA: usize = MAX_VARIABLES - 1;

impl Expression {
    pub(super) fn new(source: &str, operations: impl IntoIterator<Item = Operation>) -> Self {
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

    /// Whether the formula depends on a variable, by its index.
    pub fn uses(&self, variable: usize) -> bool {
        self.program[self.program.len() - 1].1[variable]
    }

    /// Whether a formula whose first variable is t depends on t.
    pub fn uses_time(&self) -> bool {
        self.uses(0)
    }

    /// Whether the formula depends on the plasma's present state, so that only a device can evaluate it.
    pub fn uses_plasma(&self) -> bool {
        self.uses(PLASMA)
    }

    pub fn measured(&self) -> impl Iterator<Item = Measured> {
        self.operations().filter_map(|operation| match operation {
            Operation::Measured(measured) => Some(measured),
            _ => None,
        })
    }

    /// A formula for the magnitude of this one, with `typical` values in place of plasma quantities such as a density. A result that
    /// is not finite becomes 0, since the run may never have those values.
    pub fn estimate(&self, typical: impl Fn(Measured) -> f64) -> Self {
        let bind = |operation| match operation {
            Operation::Measured(measured) => Operation::Number(typical(measured)),
            _ => operation,
        };
        let size = |value: f64| if value.is_finite() { value.abs() } else { 0.0 };
        let last = Operation::Unary("size", size, self.program.len() - 1);
        Self::new(&self.source, self.operations().map(bind).chain([last]))
    }

    /// The value of an expression without variables, and NaN for an expression with variables.
    pub fn constant(&self) -> f64 {
        self.program[self.program.len() - 1].0.number().unwrap_or(f64::NAN)
    }

    /// Whether the formula is meant to vary with one of its first `count` variables: such a variable appears, and no term is
    /// switched off by a factor of zero.
    pub fn is_meant_to_vary(&self, count: usize) -> bool {
        let is_zero = |operand: usize| self.program[operand].0.number() == Some(0.0);
        let switches_off = |operation| match operation {
            Operation::Binary(Operator::Multiply, a, b) => is_zero(a) || is_zero(b),
            _ => false,
        };
        self.program[self.program.len() - 1].1[..count].contains(&true)
            && !self.operations().any(switches_off)
    }

    /// The formula's landmarks: the numbers that it combines with its variables, with both signs, such as ±3 in
    /// `exp(-(v - 3)^2)`. A beam or a pulse, however narrow, is nearly always centred on a landmark.
    pub fn landmarks(&self) -> Vec<f64> {
        let operands = self.program.iter().flat_map(|(operation, _)| operation.operands());
        let numbers = operands.filter_map(|operand| self.program[operand].0.number());
        let mut numbers: Vec<f64> = numbers.flat_map(|number| [number, -number]).collect();
        numbers.sort_by(f64::total_cmp);
        numbers.dedup();
        numbers
    }

    /// The lowest 16 numbers between `from` and `to` that appear in the formula with either sign. A narrow beam or pulse may be centred on one.
    pub fn landmarks_within(&self, from: f64, to: f64) -> impl Iterator<Item = f64> + use<> {
        self.landmarks().into_iter().filter(move |&at| from < at && at < to).take(16)
    }

    /// The times before `end` at which a short pulse may lie: at, just before or just after a number in the formula.
    pub fn pulse_times(&self, end: f64) -> impl Iterator<Item = f64> + use<> {
        self.landmarks_within(0.0, end).flat_map(|t| [1.0, 1.0 - 1e-9, 1.0 + 1e-9].map(|factor| factor * t))
    }

    /// The subexpressions of a formula that are step functions of t alone, such as `t > 5` or `sign(sin(t))`. Whenever the whole formula
    /// jumps at all places at once, one of these subexpressions jumps.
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

    /// A rough count of the operations in one evaluation of the formula. Each Fourier mode of the function `noise` counts as one.
    pub fn cost(&self) -> f64 {
        let of_one = |operation| match operation {
            Operation::Ternary("noise", _, [_, modes, _]) => self.program[modes].0.number().unwrap_or(1.0),
            _ => 1.0,
        };
        self.operations().map(of_one).sum()
    }

    /// The formula with its variables renumbered or fixed: variable i is replaced by the i-th of the `bindings`,
    /// each of which is a variable or a number.
    pub fn rearranged(&self, bindings: impl IntoIterator<Item = Operation>) -> Self {
        let bindings: Vec<Operation> = bindings.into_iter().collect();
        let bind = |operation| match operation {
            Operation::Variable(variable) => bindings[variable],
            _ => operation,
        };
        Self::new(&self.source, self.operations().map(bind))
    }

    /// For an inflow in t and velocity: the formula where the velocity along x has the sign of `side`, and zero elsewhere.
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

    /// The subexpression whose result is the operation at `index`.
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
