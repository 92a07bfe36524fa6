//! Formulas in up to two variables, evaluated over a grid.

use std::collections::BTreeMap;

use serde::{Serialize, Serializer};

use super::parser;
use super::program::{Operation, Operator};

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
                Operation::Variable(own) => own == variable,
                _ => operation.operands().into_iter().any(|operand| program[operand].1[variable]),
            });
            program.push((operation, uses));
        }
        Ok(Self { source: source.into(), program })
    }

    /// The value of an expression without variables.
    pub(super) fn constant(&self) -> f64 {
        self.program[self.program.len() - 1].0.number().unwrap_or(f64::NAN)
    }

    /// Whether it should vary with the outer variable: that appears in it, and nothing is switched
    /// off by a factor of zero.
    pub fn is_meant_to_vary(&self) -> bool {
        let is_zero = |operand: usize| self.program[operand].0.number() == Some(0.0);
        let switches_off = |operation| matches!(operation, Operation::Binary(Operator::Multiply, a, b) if is_zero(a) || is_zero(b));
        self.program[self.program.len() - 1].1[0]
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

    /// The same formula, with the outer and the inner variable exchanged.
    pub fn transposed(&self) -> Self {
        let exchange = |&(operation, [outer, inner]): &(Operation, [bool; 2])| match operation {
            Operation::Variable(variable) => (Operation::Variable(1 - variable), [inner, outer]),
            _ => (operation, [inner, outer]),
        };
        Self { source: self.source.clone(), program: self.program.iter().map(exchange).collect() }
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
