//! The grammar of expressions, by precedence climbing.
//!
//! It is written here because physicists' formulas need `-v^2` to mean `-(v^2)`, and because
//! the evaluator needs the operations as a list in order to lift one-variable parts out of loops.

use std::collections::BTreeMap;
use std::f64::consts::{E, PI};

use super::expression::{Operation, Operator};
use super::reader::suggest;

const MAX_LENGTH: usize = 4096;
const MAX_DEPTH: usize = 64;

type Unary = fn(f64) -> f64;
type Binary = fn(f64, f64) -> f64;

const NUMBERS: &[(&str, f64)] = &[("pi", PI), ("π", PI), ("e", E)];

const UNARY: &[(&str, Unary)] = &[
    ("sin", f64::sin),
    ("cos", f64::cos),
    ("tan", f64::tan),
    ("asin", f64::asin),
    ("acos", f64::acos),
    ("atan", f64::atan),
    ("sinh", f64::sinh),
    ("cosh", f64::cosh),
    ("tanh", f64::tanh),
    ("sech", |a| 1.0 / a.cosh()),
    ("exp", f64::exp),
    ("log", f64::ln),
    ("ln", f64::ln),
    ("log10", f64::log10),
    ("sqrt", f64::sqrt),
    ("abs", f64::abs),
    ("sign", |a| if a == 0.0 { 0.0 } else { a.signum() }),
    ("floor", f64::floor),
    ("ceil", f64::ceil),
    ("round", f64::round),
];

const BINARY: &[(&str, Binary)] = &[
    ("min", |a, b| keep_nan(a, b, a.min(b))),
    ("max", |a, b| keep_nan(a, b, a.max(b))),
    ("pow", power),
    ("atan2", f64::atan2),
    ("mod", f64::rem_euclid),
];

/// Symbol, how tightly it binds, and meaning. A longer symbol precedes its prefix.
const INFIX: &[(&str, u8, Operator)] = &[
    ("<=", 1, Operator::Other(|a, b| keep_nan(a, b, f64::from(a <= b)))),
    (">=", 1, Operator::Other(|a, b| keep_nan(a, b, f64::from(a >= b)))),
    ("<", 1, Operator::Other(|a, b| keep_nan(a, b, f64::from(a < b)))),
    (">", 1, Operator::Other(|a, b| keep_nan(a, b, f64::from(a > b)))),
    ("+", 2, Operator::Add),
    ("-", 2, Operator::Subtract),
    ("**", POWER, Operator::Other(power)),
    ("^", POWER, Operator::Other(power)),
    ("*", 3, Operator::Multiply),
    ("/", 3, Operator::Divide),
];
const POWER: u8 = 4;

fn power(base: f64, exponent: f64) -> f64 {
    if exponent == 2.0 { base * base } else { base.powf(exponent) }
}

/// An undefined operand must show in the result, or the fault in the formula would go unseen.
fn keep_nan(a: f64, b: f64, result: f64) -> f64 {
    if a.is_nan() || b.is_nan() { f64::NAN } else { result }
}

fn in_name(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

pub(super) fn check_constant_name(name: &str) -> Result<(), &'static str> {
    if ["x", "v", "t", "pi", "π"].contains(&name) {
        Err("that name is taken; choose another")
    } else if name.starts_with(|c: char| !c.is_numeric()) && name.chars().all(in_name) {
        Ok(())
    } else {
        Err("a name is letters, digits and _, and does not start with a digit")
    }
}

/// Every word of an expression, among which are the names that it uses.
pub(super) fn words(source: &str) -> impl Iterator<Item = &str> {
    source.split(|c| !in_name(c))
}

/// The operations of `source`, the result last.
pub(super) fn parse(
    source: &str,
    variables: &[&str],
    constants: &BTreeMap<String, f64>,
) -> Result<Vec<Operation>, String> {
    if source.chars().count() > MAX_LENGTH {
        return Err(format!("an expression may have at most {MAX_LENGTH} characters"));
    }
    let source = source.replace('−', "-");
    let mut parser = Parser { source: &source, rest: &source, variables, constants, program: Vec::new() };
    parser.expression(0, 0)?;
    if parser.rest.trim_start().is_empty() {
        Ok(parser.program)
    } else {
        Err(parser.unexpected("an operator"))
    }
}

struct Parser<'a> {
    source: &'a str,
    rest: &'a str,
    variables: &'a [&'a str],
    constants: &'a BTreeMap<String, f64>,
    program: Vec<Operation>,
}

impl Parser<'_> {
    fn push(&mut self, operation: Operation) -> usize {
        self.program.push(operation);
        self.program.len() - 1
    }

    fn eat(&mut self, symbol: &str) -> bool {
        self.rest = self.rest.trim_start();
        self.rest.strip_prefix(symbol).map(|rest| self.rest = rest).is_some()
    }

    fn expect(&mut self, symbol: &str) -> Result<(), String> {
        if self.eat(symbol) { Ok(()) } else { Err(self.unexpected(&format!("\"{symbol}\""))) }
    }

    fn unexpected(&self, wanted: &str) -> String {
        let rest = self.rest.trim_start();
        let before = &self.source[..self.source.len() - rest.len()];
        let place = format!("at character {}", before.chars().count() + 1);
        let digit = |c: char| c.is_ascii_digit();
        let after_operand = before.trim_end().ends_with(|c| in_name(c) || c == ')');
        match rest.chars().next() {
            None => format!("the expression ends where {wanted} should be"),
            Some(',') if before.ends_with(digit) && rest[1..].starts_with(digit) => {
                format!(
                    "a decimal comma or thousands separator {place}; write 0.5, not 0,5, and 1000, not 1,000"
                )
            }
            Some(c) if after_operand && (in_name(c) || c == '(') => {
                format!("an operator is missing {place}; write a product with *, as in 4*pi")
            }
            Some(c) => format!("found {c:?} {place}, where {wanted} should be"),
        }
    }

    /// Reads operators that bind at least as tightly as `weakest`.
    fn expression(&mut self, weakest: u8, depth: usize) -> Result<usize, String> {
        if depth > MAX_DEPTH {
            return Err(format!("an expression may nest at most {MAX_DEPTH} deep"));
        }
        let mut left = self.operand(depth + 1)?;
        let mut compared = false;
        loop {
            self.rest = self.rest.trim_start();
            match INFIX.iter().find(|(symbol, ..)| self.rest.starts_with(symbol)) {
                Some(&(symbol, binding, operator)) if binding >= weakest => {
                    if binding == 1 && std::mem::replace(&mut compared, true) {
                        return Err("comparisons do not chain; write (a < v) * (v < b)".into());
                    }
                    self.eat(symbol);
                    let right = self.expression((binding + 1).min(POWER), depth + 1)?;
                    left = self.push(Operation::Binary(operator, left, right));
                }
                _ => return Ok(left),
            }
        }
    }

    fn operand(&mut self, depth: usize) -> Result<usize, String> {
        if self.eat("-") {
            let inner = self.expression(POWER, depth)?;
            Ok(self.push(Operation::Unary(|a| -a, inner)))
        } else if self.eat("+") {
            self.expression(POWER, depth)
        } else if self.eat("(") {
            let inner = self.expression(0, depth)?;
            self.expect(")").map(|()| inner)
        } else if self.rest.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
            self.number()
        } else if self.rest.starts_with(in_name) {
            let (name, rest) = self.rest.split_at(self.rest.find(|c| !in_name(c)).unwrap_or(self.rest.len()));
            self.rest = rest;
            if self.eat("(") { self.call(name, depth) } else { self.name(name) }
        } else {
            Err(self.unexpected("a number, a name or \"(\""))
        }
    }

    fn number(&mut self) -> Result<usize, String> {
        let mut rest = self.rest.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.');
        if let Some(exponent) = rest.strip_prefix(['e', 'E']) {
            let digits = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
            if digits.starts_with(|c: char| c.is_ascii_digit()) {
                rest = digits.trim_start_matches(|c: char| c.is_ascii_digit());
            }
        }
        let text = &self.rest[..self.rest.len() - rest.len()];
        self.rest = rest;
        let number = text.parse().map_err(|_| format!("\"{text}\" is not a number"))?;
        Ok(self.push(Operation::Number(number)))
    }

    fn name(&mut self, name: &str) -> Result<usize, String> {
        let built_in = NUMBERS.iter().find(|(known, _)| *known == name).map(|(_, number)| number);
        if let Some(index) = self.variables.iter().position(|known| *known == name) {
            Ok(self.push(Operation::Variable(index)))
        } else if let Some(&number) = self.constants.get(name).or(built_in) {
            Ok(self.push(Operation::Number(number)))
        } else {
            let constants = self.constants.keys().take(100).map(String::as_str);
            let known: Vec<&str> =
                self.variables.iter().copied().chain(["pi", "e"]).chain(constants).collect();
            Err(format!("unknown name \"{name}\"; define it in \"constants\", or {}", suggest(name, &known)))
        }
    }

    fn call(&mut self, name: &str, depth: usize) -> Result<usize, String> {
        let operation = if let Some(&(_, f)) = UNARY.iter().find(|(known, _)| *known == name) {
            Operation::Unary(f, self.expression(0, depth)?)
        } else if let Some(&(_, f)) = BINARY.iter().find(|(known, _)| *known == name) {
            let first = self.expression(0, depth)?;
            self.expect(",")?;
            Operation::Binary(Operator::Other(f), first, self.expression(0, depth)?)
        } else {
            let known: Vec<&str> = UNARY.iter().map(|f| f.0).chain(BINARY.iter().map(|f| f.0)).collect();
            return Err(format!("unknown function \"{name}\"; {}", suggest(name, &known)));
        };
        self.expect(")")?;
        Ok(self.push(operation))
    }
}
