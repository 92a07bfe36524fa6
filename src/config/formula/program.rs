//! A formula as a list of operations in order of evaluation, which the parser writes and the evaluator runs.

use super::measured::Measured;

/// One operation of a formula. Its operands are the indices of earlier operations, and a function comes with its name.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Operation {
    Number(f64),
    /// A variable, by its index among the formula's variables.
    Variable(usize),
    /// A quantity of the plasma's present state, whose value only the device has.
    Measured(Measured),
    Unary(&'static str, fn(f64) -> f64, usize),
    Binary(Operator, usize, usize),
    Ternary(&'static str, fn(f64, f64, f64) -> f64, [usize; 3]),
}

/// A function of two operands. + - * / have their own variants, so that the compiler can vectorise their loops.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Other(&'static str, fn(f64, f64) -> f64),
}

impl Operation {
    pub fn operands(self) -> Vec<usize> {
        match self {
            Self::Number(_) | Self::Variable(_) | Self::Measured(_) => Vec::new(),
            Self::Unary(_, _, a) => vec![a],
            Self::Binary(_, a, b) => vec![a, b],
            Self::Ternary(_, _, operands) => operands.into(),
        }
    }

    /// A copy of a formula's operation, with the index of each operand mapped by `place`.
    pub(super) fn renumbered(self, mut place: impl FnMut(usize) -> usize) -> Self {
        match self {
            Self::Number(_) | Self::Variable(_) | Self::Measured(_) => self,
            Self::Unary(name, f, a) => Self::Unary(name, f, place(a)),
            Self::Binary(operator, a, b) => Self::Binary(operator, place(a), place(b)),
            Self::Ternary(name, f, operands) => Self::Ternary(name, f, operands.map(place)),
        }
    }

    pub fn number(self) -> Option<f64> {
        if let Self::Number(number) = self { Some(number) } else { None }
    }

    /// Evaluates the operation at many points. `variable` and `of` give the values there of a variable and of an operand, by index.
    pub fn run<'a>(
        self,
        out: &mut [f64],
        variable: impl Fn(usize) -> &'a [f64],
        of: impl Fn(usize) -> &'a [f64],
    ) {
        match self {
            Self::Number(number) => out.fill(number),
            Self::Variable(index) => out.copy_from_slice(variable(index)),
            Self::Measured(_) => out.fill(f64::NAN),
            Self::Unary(_, f, a) => combine(out, of(a), of(a), |a, _| f(a)),
            Self::Binary(Operator::Add, a, b) => combine(out, of(a), of(b), |a, b| a + b),
            Self::Binary(Operator::Subtract, a, b) => combine(out, of(a), of(b), |a, b| a - b),
            Self::Binary(Operator::Multiply, a, b) => combine(out, of(a), of(b), |a, b| a * b),
            Self::Binary(Operator::Divide, a, b) => combine(out, of(a), of(b), |a, b| a / b),
            Self::Binary(Operator::Other(_, f), a, b) => combine(out, of(a), of(b), f),
            Self::Ternary(_, f, operands) => {
                let [a, b, c] = operands.map(of);
                out.iter_mut().enumerate().for_each(|(at, out)| *out = f(a[at], b[at], c[at]));
            }
        }
    }

    /// Constant folding: the operation's value if all its operands in `program` are numbers, and otherwise the operation itself.
    pub fn folded(self, program: &[Self]) -> Self {
        let value = |operand: usize| match &program[operand] {
            Self::Number(number) => std::slice::from_ref(number),
            _ => &[],
        };
        if matches!(self, Self::Variable(_) | Self::Measured(_))
            || self.operands().into_iter().any(|a| value(a).is_empty())
        {
            return self;
        }
        let mut result = [0.0];
        self.run(&mut result, |_| &[], value);
        Self::Number(result[0])
    }
}

fn combine(out: &mut [f64], a: &[f64], b: &[f64], f: impl Fn(f64, f64) -> f64) {
    for ((out, &a), &b) in out.iter_mut().zip(a).zip(b) {
        *out = f(a, b);
    }
}
