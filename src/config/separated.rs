//! Takes a formula in x, v and t apart, so that only small arrays need be made for each time.

use super::{Binding, Expression, Operation};

#[derive(Debug, Clone)]
pub(crate) struct Separated {
    /// The largest parts that lack x or v.
    pub parts: Vec<Part>,
    /// What joins them, with the result last. Its variables are the parts, by their index.
    pub program: Vec<Operation>,
}

/// A formula in t, and in v or else in x.
#[derive(Debug, Clone)]
pub(crate) struct Part {
    pub formula: Expression,
    pub is_over_v: bool,
}

impl Separated {
    pub fn new(formula: &Expression) -> Self {
        let mut separated = Self { parts: Vec::new(), program: Vec::new() };
        let mut places = vec![None; formula.program.len()];
        for (index, &(operation, [x, v, ..])) in formula.program.iter().enumerate() {
            if x && v {
                let joined = operation.renumbered(|operand| {
                    places[operand].unwrap_or_else(|| separated.take(formula, operand))
                });
                places[index] = Some(separated.push(joined));
            }
        }
        if separated.program.is_empty() {
            separated.take(formula, places.len() - 1);
        }
        separated
    }

    /// Where each part starts among the values of all, and last where they end. `lengths` are those of
    /// a part over x and over v.
    pub fn starts(&self, lengths: [usize; 2]) -> Vec<usize> {
        let mut starts = vec![0];
        for part in &self.parts {
            starts.push(starts[starts.len() - 1] + lengths[usize::from(part.is_over_v)]);
        }
        starts
    }

    fn push(&mut self, operation: Operation) -> usize {
        self.program.push(operation);
        self.program.len() - 1
    }

    /// Makes a part of an operation, unless it is a number.
    fn take(&mut self, formula: &Expression, index: usize) -> usize {
        let (operation, [_, is_over_v, ..]) = formula.program[index];
        if operation.number().is_some() {
            return self.push(operation);
        }
        let formula = formula.part(index).rearranged(&[Binding::Inner, Binding::Inner, Binding::Outer]);
        self.parts.push(Part { formula, is_over_v });
        self.push(Operation::Variable(self.parts.len() - 1))
    }
}
