//! Formulas, evaluated over a grid of two variables.

use std::collections::BTreeMap;

use serde::{Serialize, Serializer};

use super::parser;
use super::program::{Operation, Operator};

/// One in three variables must be [rearranged](Expression::rearranged) before it is evaluated.
#[derive(Debug, Clone)]
pub(crate) struct Expression {
    source: String,
    /// Each operation, and whether it depends on each variable: first the outer, then the inner.
    pub(super) program: Vec<(Operation, [bool; 3])>,
}

/// What a variable becomes.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Binding {
    Outer,
    Inner,
    Fixed(f64),
}

/// Inner values evaluated at a time.
const BLOCK: usize = 128;

/// Working space, which a caller may keep between evaluations.
pub(crate) type Registers = Vec<[f64; BLOCK]>;

impl Expression {
    pub(super) fn parse(
        source: &str,
        variables: &[&str],
        constants: &BTreeMap<String, f64>,
    ) -> Result<Self, String> {
        Ok(Self::new(source, parser::parse(source, variables, constants)?))
    }

    fn new(source: &str, operations: impl IntoIterator<Item = Operation>) -> Self {
        let mut program: Vec<(Operation, [bool; 3])> = Vec::new();
        for operation in operations {
            let uses = [0, 1, 2].map(|variable| match operation {
                Operation::Variable(own) => own == variable,
                _ => operation.operands().into_iter().any(|operand| program[operand].1[variable]),
            });
            program.push((operation, uses));
        }
        Self { source: source.into(), program }
    }

    fn operations(&self) -> impl Iterator<Item = Operation> {
        self.program.iter().map(|&(operation, _)| operation)
    }

    pub fn uses_outer(&self) -> bool {
        self.program[self.program.len() - 1].1[0]
    }

    /// The value of an expression without variables, and NaN for any other.
    pub(super) fn constant(&self) -> f64 {
        self.program[self.program.len() - 1].0.number().unwrap_or(f64::NAN)
    }

    /// Whether it should vary with the outer variable: that appears in it, and nothing is switched
    /// off by a factor of zero.
    pub fn is_meant_to_vary(&self) -> bool {
        let is_zero = |operand: usize| self.program[operand].0.number() == Some(0.0);
        let switches_off = |operation| matches!(operation, Operation::Binary(Operator::Multiply, a, b) if is_zero(a) || is_zero(b));
        self.uses_outer() && !self.program.iter().any(|&(operation, _)| switches_off(operation))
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

    /// The same formula, with each variable in turn bound anew.
    pub fn rearranged(&self, bindings: &[Binding]) -> Self {
        let bind = |operation| match operation {
            Operation::Variable(variable) => match bindings[variable] {
                Binding::Outer => Operation::Variable(0),
                Binding::Inner => Operation::Variable(1),
                Binding::Fixed(value) => Operation::Number(value),
            },
            _ => operation,
        };
        Self::new(&self.source, self.operations().map(bind))
    }

    /// The formula where the inner variable has the sign of `side`, and zero elsewhere.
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

    /// Fills `out`, row by row, with the value at each pair of an outer and an inner value.
    ///
    /// A part that uses one variable is computed once for many values of the other, so a
    /// separable formula costs little more than a product at each point.
    pub fn evaluate(&self, outer: &[f64], inner: &[f64], out: &mut [f64], registers: &mut Registers) {
        registers.resize(self.program.len(), [0.0; BLOCK]);
        for (block, points) in inner.chunks(BLOCK).enumerate() {
            for (row, &value) in outer.iter().enumerate() {
                for (index, &(operation, [uses_outer, uses_inner, _])) in self.program.iter().enumerate() {
                    if row > 0 && !uses_outer {
                        continue;
                    }
                    let (earlier, rest) = registers.split_at_mut(index);
                    let result = &mut rest[0][..points.len()];
                    let varying = &mut result[..if uses_inner { points.len() } else { 1 }];
                    operation.run(varying, (value, points), |operand| &earlier[operand]);
                    if !uses_inner {
                        result.fill(result[0]);
                    }
                }
                let values = &registers[self.program.len() - 1][..points.len()];
                out[row * inner.len() + block * BLOCK..][..points.len()].copy_from_slice(values);
            }
        }
    }
}

impl PartialEq for Expression {
    fn eq(&self, other: &Self) -> bool {
        self.source == other.source
    }
}

impl Serialize for Expression {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.source)
    }
}
