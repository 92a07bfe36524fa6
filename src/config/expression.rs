//! Formulas in up to two variables, evaluated over a grid.

use std::collections::BTreeMap;

use serde::{Serialize, Serializer};

use super::parser;

/// One operation, whose operands are earlier operations.
#[derive(Debug, Clone, Copy)]
pub(super) enum Operation {
    Number(f64),
    /// 0 is the outer variable of a grid, 1 the inner.
    Variable(usize),
    Unary(fn(f64) -> f64, usize),
    Binary(Operator, usize, usize),
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Other(fn(f64, f64) -> f64),
}

#[derive(Debug, Clone)]
pub(crate) struct Expression {
    source: String,
    /// Each operation, and whether it depends on the outer and on the inner variable.
    program: Vec<(Operation, [bool; 2])>,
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
        let mut program: Vec<(Operation, [bool; 2])> = Vec::new();
        for operation in parser::parse(source, variables, constants)? {
            let uses = [0, 1].map(|variable| match operation {
                Operation::Number(_) => false,
                Operation::Variable(own) => own == variable,
                Operation::Unary(_, a) => program[a].1[variable],
                Operation::Binary(_, a, b) => program[a].1[variable] || program[b].1[variable],
            });
            program.push((operation, uses));
        }
        Ok(Self { source: source.into(), program })
    }

    /// The value of an expression without variables.
    pub(super) fn constant(&self) -> f64 {
        let mut value = [0.0];
        self.evaluate(&[0.0], &[0.0], &mut value, &mut Vec::new());
        value[0]
    }

    /// Fills `out`, row by row, with the value at each pair of an outer and an inner value.
    ///
    /// A part that uses one variable is computed once for many values of the other, so a
    /// separable formula costs little more than a product at each point.
    pub fn evaluate(&self, outer: &[f64], inner: &[f64], out: &mut [f64], registers: &mut Registers) {
        registers.resize(self.program.len(), [0.0; BLOCK]);
        for (block, points) in inner.chunks(BLOCK).enumerate() {
            for (row, &value) in outer.iter().enumerate() {
                for (index, &(operation, [uses_outer, uses_inner])) in self.program.iter().enumerate() {
                    if row > 0 && !uses_outer {
                        continue;
                    }
                    let (earlier, rest) = registers.split_at_mut(index);
                    let result = &mut rest[0][..points.len()];
                    let varying = &mut result[..if uses_inner { points.len() } else { 1 }];
                    match operation {
                        Operation::Number(number) => varying.fill(number),
                        Operation::Variable(0) => varying.fill(value),
                        Operation::Variable(_) => varying.copy_from_slice(points),
                        Operation::Unary(f, a) => combine(varying, &earlier[a], &earlier[a], |a, _| f(a)),
                        Operation::Binary(operator, a, b) => {
                            operator.apply(varying, &earlier[a], &earlier[b])
                        }
                    }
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

impl Operator {
    fn apply(self, out: &mut [f64], a: &[f64], b: &[f64]) {
        match self {
            Self::Add => combine(out, a, b, |a, b| a + b),
            Self::Subtract => combine(out, a, b, |a, b| a - b),
            Self::Multiply => combine(out, a, b, |a, b| a * b),
            Self::Divide => combine(out, a, b, |a, b| a / b),
            Self::Other(f) => combine(out, a, b, f),
        }
    }
}

fn combine(out: &mut [f64], a: &[f64], b: &[f64], f: impl Fn(f64, f64) -> f64) {
    for ((out, &a), &b) in out.iter_mut().zip(a).zip(b) {
        *out = f(a, b);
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
