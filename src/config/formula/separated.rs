//! Takes a formula in space, velocity and t apart, so that each time needs only arrays over space and arrays over
//! velocity, and no array over all of phase space.

use super::expression::PLASMA;
use crate::config::{Dimensions, Expression, Operation, Operator};

/// A formula as parts over space, parts over velocity, and the operations that join them.
#[derive(Debug, Clone)]
pub(crate) struct Separated {
    /// The largest subexpressions that depend on at most one of space and velocity, and not on the plasma's state.
    pub parts: Vec<Part>,
    /// The operations that combine a formula's subexpressions over space and over velocity, the result last. `Variable(i)` is subexpression i.
    pub program: Vec<Operation>,
}

/// A subexpression whose variables are t and the axes of velocity, or else t and the axes of space.
#[derive(Debug, Clone)]
pub(crate) struct Part {
    pub formula: Expression,
    pub is_over_v: bool,
}

/// Whether an operation of a formula depends on space, and whether on velocity. `uses` marks the variables on which it depends.
fn depends_on(uses: &[bool], dimensions: Dimensions) -> [bool; 2] {
    let (of_space, rest) = uses.split_at(dimensions.space);
    [of_space.contains(&true), rest[..dimensions.velocity].contains(&true)]
}

impl Separated {
    pub fn new(formula: &Expression, dimensions: Dimensions) -> Self {
        let mut separated = Self { parts: Vec::new(), program: Vec::new() };
        let mut places = vec![None; formula.program.len()];
        for (index, (operation, uses)) in formula.program.iter().enumerate() {
            if uses[PLASMA] || depends_on(uses, dimensions) == [true; 2] {
                let joined = operation.renumbered(|operand| {
                    places[operand].unwrap_or_else(|| separated.add_part(formula, operand, dimensions))
                });
                places[index] = Some(separated.push(joined));
            }
        }
        if separated.program.is_empty() {
            separated.add_part(formula, places.len() - 1, dimensions);
        }
        separated
    }

    /// Where each subexpression's values start in one array that holds those of all, and last that array's length. `lengths` are the
    /// number of values of a subexpression over space, and of one over velocity.
    pub fn starts(&self, lengths: [usize; 2]) -> Vec<usize> {
        let mut starts = vec![0];
        for part in &self.parts {
            starts.push(starts[starts.len() - 1] + lengths[usize::from(part.is_over_v)]);
        }
        starts
    }

    /// Whether the formula is a p + b, where p is the subexpression with the index `part`, and neither a nor b depends on p.
    pub fn is_linear_in(&self, part: usize) -> bool {
        // For each operation: `None` if it does not depend on the subexpression `part`, and otherwise whether it is linear in that subexpression.
        let mut found: Vec<Option<bool>> = Vec::new();
        for &operation in &self.program {
            found.push(match operation {
                Operation::Variable(own) if own == part => Some(true),
                Operation::Binary(Operator::Add | Operator::Subtract | Operator::Multiply, a, b) => {
                    found[a].or(found[b])
                }
                Operation::Binary(Operator::Divide, a, b) if found[b].is_none() => found[a],
                _ => operation.operands().into_iter().find_map(|operand| found[operand]).map(|_| false),
            });
        }
        found.last() == Some(&Some(true))
    }

    fn push(&mut self, operation: Operation) -> usize {
        self.program.push(operation);
        self.program.len() - 1
    }

    /// Adds the subexpression at `index` of `formula` to those tabulated over space or velocity, unless it is a plain number.
    /// Returns the index of the operation that stands for it.
    fn add_part(&mut self, formula: &Expression, index: usize, dimensions: Dimensions) -> usize {
        let (operation, uses) = formula.program[index];
        let [_, is_over_v] = depends_on(&uses, dimensions);
        if operation.number().is_some() {
            return self.push(operation);
        }
        let coordinates = (1..=dimensions.space).chain(1..=dimensions.velocity);
        let formula = formula.part(index).rearranged(coordinates.chain([0]).map(Operation::Variable));
        self.parts.push(Part { formula, is_over_v });
        self.push(Operation::Variable(self.parts.len() - 1))
    }
}
