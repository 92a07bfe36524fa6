//! Takes a formula in space, velocity and t apart, so that only small arrays need be made for each time.

use super::expression::PLASMA;
use crate::config::{Binding, Dimensions, Expression, Operation, Operator};

#[derive(Debug, Clone)]
pub(crate) struct Separated {
    /// The largest parts that lack space or velocity, and do not use the plasma's state.
    pub parts: Vec<Part>,
    /// What joins them, with the result last. Its variables are the parts, by their index.
    pub program: Vec<Operation>,
}

/// A formula in t, and then in the axes of velocity or else in those of space.
#[derive(Debug, Clone)]
pub(crate) struct Part {
    pub formula: Expression,
    pub is_over_v: bool,
}

/// Whether an operation that `uses` these variables depends on space, and whether on velocity.
fn runs_over(uses: &[bool], dimensions: Dimensions) -> [bool; 2] {
    let (of_space, rest) = uses.split_at(dimensions.space);
    [of_space.contains(&true), rest[..dimensions.velocity].contains(&true)]
}

impl Separated {
    pub fn new(formula: &Expression, dimensions: Dimensions) -> Self {
        let mut separated = Self { parts: Vec::new(), program: Vec::new() };
        let mut places = vec![None; formula.program.len()];
        for (index, (operation, uses)) in formula.program.iter().enumerate() {
            if uses[PLASMA] || runs_over(uses, dimensions) == [true; 2] {
                let joined = operation.renumbered(|operand| {
                    places[operand].unwrap_or_else(|| separated.take(formula, operand, dimensions))
                });
                places[index] = Some(separated.push(joined));
            }
        }
        if separated.program.is_empty() {
            separated.take(formula, places.len() - 1, dimensions);
        }
        separated
    }

    /// Where each part starts among the values of all, and last where they end. `lengths` are those of
    /// a part over space and over velocity.
    pub fn starts(&self, lengths: [usize; 2]) -> Vec<usize> {
        let mut starts = vec![0];
        for part in &self.parts {
            starts.push(starts[starts.len() - 1] + lengths[usize::from(part.is_over_v)]);
        }
        starts
    }

    /// Whether the result is in proportion to a part, apart from terms that lack it.
    pub fn is_linear_in(&self, part: usize) -> bool {
        // For each operation: None if it lacks the part, and otherwise whether it is linear in it.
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

    /// Makes a part of an operation, unless it is a number.
    fn take(&mut self, formula: &Expression, index: usize, dimensions: Dimensions) -> usize {
        let (operation, uses) = formula.program[index];
        let [_, is_over_v] = runs_over(&uses, dimensions);
        if operation.number().is_some() {
            return self.push(operation);
        }
        let coordinates = (1..=dimensions.space).chain(1..=dimensions.velocity);
        let formula = formula.part(index).rearranged(coordinates.chain([0]).map(Binding::Variable));
        self.parts.push(Part { formula, is_over_v });
        self.push(Operation::Variable(self.parts.len() - 1))
    }
}
