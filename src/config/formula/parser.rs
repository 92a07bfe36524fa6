//! The grammar of expressions, by precedence climbing.
//!
//! The parser is not a library's, because physicists' formulas need `-v^2` to mean `-(v^2)`, and because
//! the evaluator needs the operations as a list in order to lift one-variable parts out of loops.

use std::collections::BTreeMap;
use std::f64::consts::{E, PI};

use super::functions::{self, Function, MAX_NOISE_MODES, keep_nan, power};
use super::measured::Vocabulary;
use super::program::{Operation, Operator};
use crate::config::{Expression, suggest};

const MAX_LENGTH: usize = 4096;
const MAX_DEPTH: usize = 64;

const NUMBERS: &[(&str, f64)] = &[("pi", PI), ("π", PI), ("PI", PI), ("Pi", PI), ("e", E)];
/// The module prefixes that may stand before a built-in name, in a formula pasted from Python.
const MODULES: [&str; 5] = ["np.", "numpy.", "jnp.", "math.", "scipy.special."];
const SUPERSCRIPTS: &str = "⁰¹²³⁴⁵⁶⁷⁸⁹";

/// Each infix operator's symbol, precedence and meaning. The first match wins, so `<=` comes before `<`, and `**` before `*`.
const INFIX: &[(&str, u8, Operator)] = &[
    ("<=", 1, Operator::Other("<=", |a, b| keep_nan(a, b, f64::from(a <= b)))),
    (">=", 1, Operator::Other(">=", |a, b| keep_nan(a, b, f64::from(a >= b)))),
    ("<", 1, Operator::Other("<", |a, b| keep_nan(a, b, f64::from(a < b)))),
    (">", 1, Operator::Other(">", |a, b| keep_nan(a, b, f64::from(a > b)))),
    ("+", 2, Operator::Add),
    ("-", 2, Operator::Subtract),
    ("**", POWER, Operator::Other("pow", power)),
    ("^", POWER, Operator::Other("pow", power)),
    ("*", 3, Operator::Multiply),
    ("/", 3, Operator::Divide),
];
const POWER: u8 = 4;

fn is_name_char(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

pub fn check_constant_name(name: &str) -> Result<(), &'static str> {
    if ["x", "v", "t", "pi", "π"].contains(&name) {
        Err("that name is taken; choose another")
    } else if name.starts_with(|c: char| !c.is_numeric()) && name.chars().all(is_name_char) {
        Ok(())
    } else {
        Err("a name is letters, digits and _, and does not start with a digit")
    }
}

/// The words of an expression that may name a constant, each with the text that follows it.
pub fn words(source: &str) -> impl Iterator<Item = (&str, &str)> {
    let starts = source.char_indices().filter(|&(at, c)| {
        is_name_char(c) && !source[..at].ends_with(|before| is_name_char(before) || before == '.')
    });
    starts
        .map(|(at, _)| split_name(&source[at..]))
        .map(|(word, rest)| (word, rest.trim_start()))
        .filter(|(_, rest)| !rest.starts_with('('))
}

/// Whether a formula's `e` could be meant as the elementary charge: alone or squared, but not as in `e^(-x)`.
pub fn uses_bare_e(source: &str) -> bool {
    words(source).filter(|(word, _)| *word == "e").any(|(_, rest)| {
        let exponent = rest.strip_prefix('^').or(rest.strip_prefix("**"));
        exponent.is_none_or(|exponent| split_name(exponent.trim_start()).0 == "2")
    })
}

fn split_name(text: &str) -> (&str, &str) {
    text.split_at(text.find(|c| !is_name_char(c)).unwrap_or(text.len()))
}

/// If `text` ends in a superscript, as `v²` does, a message that says to write `v^2`.
fn superscript_advice(text: &str) -> Option<String> {
    let base = text.trim_end_matches(|c| SUPERSCRIPTS.contains(c));
    let digit = |c| SUPERSCRIPTS.chars().position(|raised| raised == c).map(|digit| digit.to_string());
    let exponent: String = text[base.len()..].chars().filter_map(digit).collect();
    (!exponent.is_empty()).then(|| format!("a power takes ^, so write {base}^{exponent}, not {text}"))
}

pub fn parse(
    source: &str,
    variables: &[&str],
    plasma: &Vocabulary,
    constants: &BTreeMap<String, f64>,
) -> Result<Expression, String> {
    if source.chars().count() > MAX_LENGTH {
        return Err(format!("an expression may have at most {MAX_LENGTH} characters"));
    }
    let plain = source.replace('−', "-");
    let mut parser =
        Parser { source: &plain, rest: &plain, variables, plasma, constants, program: Vec::new() };
    parser.expression(0, 0)?;
    if parser.rest.trim_start().is_empty() {
        Ok(Expression::new(source, parser.program))
    } else {
        Err(parser.unexpected("an operator"))
    }
}

struct Parser<'a> {
    source: &'a str,
    rest: &'a str,
    variables: &'a [&'a str],
    plasma: &'a Vocabulary,
    constants: &'a BTreeMap<String, f64>,
    program: Vec<Operation>,
}

impl Parser<'_> {
    fn push(&mut self, operation: Operation) -> usize {
        self.program.push(operation.folded(&self.program));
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
        let after_operand = before.trim_end().ends_with(|c| is_name_char(c) || c == ')');
        match rest.chars().next() {
            None => format!("the expression ends where {wanted} should be"),
            Some(',') if before.ends_with(digit) && rest[1..].starts_with(digit) => {
                format!(
                    "a decimal comma or thousands separator {place}; write 0.5, not 0,5, and 1000, not 1,000"
                )
            }
            Some(c) if after_operand && (is_name_char(c) || c == '(') => {
                let left = before.trim_end().rsplit(|c| !is_name_char(c) && c != '.').next();
                let left = left.filter(|left| !left.is_empty()).unwrap_or("(…)");
                let right = if c == '(' { "(…)" } else { split_name(rest).0 };
                superscript_advice(&format!("{left}{right}"))
                    .filter(|_| SUPERSCRIPTS.contains(c))
                    .unwrap_or_else(|| {
                        format!(
                            "an operator is missing {place}; write a product with *, as in {left}*{right}"
                        )
                    })
            }
            Some(c) => format!("found {c:?} {place}, where {wanted} should be"),
        }
    }

    /// Reads operands and the operators between them, up to the first operator whose precedence is below `weakest`.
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
            Ok(self.push(Operation::Unary("-", |a| -a, inner)))
        } else if self.eat("+") {
            self.expression(POWER, depth)
        } else if self.eat("(") {
            let inner = self.expression(0, depth)?;
            self.expect(")").map(|()| inner)
        } else if self.rest.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
            self.number()
        } else if self.rest.starts_with(is_name_char) {
            let qualified = MODULES.iter().any(|module| self.eat(module));
            let name;
            (name, self.rest) = split_name(self.rest);
            if self.eat("(") { self.call(name, depth) } else { self.name(name, qualified) }
        } else {
            Err(self.unexpected("a number, a name or \"(\""))
        }
    }

    fn number(&mut self) -> Result<usize, String> {
        let mut rest = self.rest.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.');
        if let Some(exponent) = rest.strip_prefix(['e', 'E', 'd', 'D']) {
            let digits = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
            if digits.starts_with(|c: char| c.is_ascii_digit()) {
                rest = digits.trim_start_matches(|c: char| c.is_ascii_digit());
            }
        }
        let text = &self.rest[..self.rest.len() - rest.len()];
        self.rest = rest;
        // Accept Fortran's way to write the exponent of a number, as in 1.5d-3.
        let number =
            text.replace(['d', 'D'], "e").parse().map_err(|_| format!("\"{text}\" is not a number"))?;
        Ok(self.push(Operation::Number(number)))
    }

    /// Reads the name of a variable, a constant or a plasma quantity. A `qualified` name, such as `np.e`, is never the config's constant.
    fn name(&mut self, name: &str, qualified: bool) -> Result<usize, String> {
        let built_in = NUMBERS.iter().find(|(known, _)| *known == name).map(|(_, number)| number);
        if let Some(index) = self.variables.iter().position(|known| *known == name) {
            Ok(self.push(Operation::Variable(index)))
        } else if let Some(&number) = self.constants.get(name).filter(|_| !qualified).or(built_in) {
            Ok(self.push(Operation::Number(number)))
        } else if let Some(&(_, measured)) = self.plasma.iter().find(|(known, _)| known == name) {
            Ok(self.push(Operation::Measured(measured)))
        } else if let Some(spelling) = superscript_advice(name) {
            Err(spelling)
        } else {
            let constants = self.constants.keys().take(100).map(String::as_str);
            let plasma = self.plasma.iter().take(100).map(|(known, _)| known.as_str());
            let known: Vec<&str> =
                self.variables.iter().copied().chain(["pi", "e"]).chain(constants).chain(plasma).collect();
            Err(format!("unknown name \"{name}\"; define it in \"constants\", or {}", suggest(name, &known)))
        }
    }

    fn call(&mut self, name: &str, depth: usize) -> Result<usize, String> {
        let Some((name, function)) = functions::find(name) else {
            let known: Vec<&str> = functions::ALL.iter().map(|(known, _)| *known).collect();
            return Err(format!("unknown function \"{name}\"; {}", suggest(name, &known)));
        };
        let mut arguments = vec![self.expression(0, depth)?];
        while self.eat(",") {
            arguments.push(self.expression(0, depth)?);
        }
        self.expect(")")?;
        let operation = match (function, &arguments[..]) {
            (Function::One(f), &[a]) => Operation::Unary(name, f, a),
            (Function::Two(f), &[a, b]) => Operation::Binary(Operator::Other(name, f), a, b),
            (Function::Three(f), &[a, b, c]) => Operation::Ternary(name, f, [a, b, c]),
            (Function::One(_), _) => return Err(miscounted(name, "1 argument", arguments.len())),
            (Function::Two(_), _) => return Err(miscounted(name, "2 arguments", arguments.len())),
            (Function::Three(_), _) => return Err(miscounted(name, "3 arguments", arguments.len())),
        };
        let is_whole = |argument: usize, least: f64, most: f64| {
            let number = self.program[arguments[argument]].number();
            number.is_some_and(|number| number.fract() == 0.0 && (least..=most).contains(&number))
        };
        if name == "noise" && !(is_whole(1, 1.0, MAX_NOISE_MODES) && is_whole(2, 0.0, u32::MAX.into())) {
            return Err(format!(
                "noise(phase, modes, seed) needs 1 to {MAX_NOISE_MODES} modes and a whole seed from 0 to {}, as in noise(k*x, 16, 1)",
                u32::MAX
            ));
        }
        Ok(self.push(operation))
    }
}

fn miscounted(function: &str, wanted: &str, found: usize) -> String {
    format!("{function} takes {wanted}, and has {found}; a decimal comma would add one")
}
