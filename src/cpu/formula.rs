//! Evaluates a config's formula at one node of space, from its subexpressions tabulated over space and over velocity.
//! `shaders/lib/formula.wgsl` does so on a GPU.

use std::ops::Range;

use crate::config::{Operation, Separated};
use crate::scheme::{Formula, Measurements, Model};

/// How many velocities a formula is evaluated for at a time.
pub(super) const RUN: usize = 128;

/// The result of one operation of a formula, at up to [`RUN`] velocities.
pub(super) type Register = [f64; RUN];

pub(super) struct Evaluator<'a> {
    separated: &'a Separated,
    measurements: &'a Measurements,
    parts: &'a [f64],
    starts: Vec<usize>,
    /// For each operation of a formula: whether its result varies with velocity, and whether a later operation reads it at every velocity.
    varies: Vec<bool>,
    is_spread: Vec<bool>,
}

impl<'a> Evaluator<'a> {
    pub fn new(
        Model { space, formulas, measurements, .. }: &'a Model,
        Formula { index, parts }: Formula<'a>,
    ) -> Self {
        let separated = &formulas[index].separated;
        let mut varies: Vec<bool> = Vec::new();
        let mut is_spread = vec![true; separated.program.len()];
        for &operation in &separated.program {
            let own = match operation {
                Operation::Variable(part) => separated.parts[part].is_over_v,
                _ => operation.operands().into_iter().any(|operand| varies[operand]),
            };
            operation.operands().into_iter().for_each(|operand| is_spread[operand] = own);
            varies.push(own);
        }
        let velocities = space.columns_of(&space.species[formulas[index].species]).len();
        Self {
            separated,
            measurements,
            parts,
            starts: separated.starts([space.nodes(), velocities]),
            varies,
            is_spread,
        }
    }

    /// Allocates the scratch space for evaluating the formula: one array of results for each of its operations.
    pub fn registers(&self) -> Vec<Register> {
        vec![[0.0; RUN]; self.varies.len()]
    }

    /// The formula's values at one node of space, for up to [`RUN`] velocities. The node's `record` supplies plasma quantities such as the density.
    pub fn at<'r>(
        &self,
        node: usize,
        record: &[f64],
        columns: Range<usize>,
        registers: &'r mut [Register],
    ) -> &'r [f64] {
        for (index, &operation) in self.separated.program.iter().enumerate() {
            let (earlier, rest) = registers.split_at_mut(index);
            let all = &mut rest[0][..columns.len()];
            let result = if self.varies[index] { &mut *all } else { &mut all[..1] };
            match operation {
                Operation::Variable(part) if self.varies[index] => {
                    result.copy_from_slice(&self.parts[self.starts[part]..][columns.clone()])
                }
                Operation::Variable(part) => result[0] = self.parts[self.starts[part] + node],
                Operation::Measured(measured) => result[0] = record[self.measurements.place(measured)],
                _ => operation.run(result, |_| &[], |operand| &earlier[operand]),
            }
            if self.is_spread[index] && !self.varies[index] {
                all.fill(all[0]);
            }
        }
        &registers[self.varies.len() - 1][..columns.len()]
    }
}
