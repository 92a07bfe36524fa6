//! Compiles a formula into instructions for `shaders/lib/formula.wgsl`. They combine the subexpressions in x alone and in v alone,
//! which the host evaluates beforehand.

use crate::Result;
use crate::config::{Operation, Operator};
use crate::error::refuse;
use crate::scheme::{DeviceFormula, Measurements};

pub(super) const REGISTERS: usize = 16;

/// An instruction of a compiled formula: its operation, the register of its result, and the registers of three operands. In place of
/// operands, a constant has its value, and a measured plasma quantity has its record entry. A subexpression that the host tabulates has the
/// counts of the earlier such tables over x and over v, and whether it is over v itself.
pub(super) type Instruction = [f64; 5];

/// Each operation's names in a formula, and its constant in the shader. An operation's code is its index here.
pub(super) const OPERATIONS: [(&[&str], &str); 29] = [
    (&[], "OP_NUMBER"),
    (&[], "OP_PART"),
    (&[], "OP_ENTRY"),
    (&["+"], "OP_ADD"),
    (&["minus"], "OP_SUBTRACT"),
    (&["*"], "OP_MULTIPLY"),
    (&["/"], "OP_DIVIDE"),
    (&["-"], "OP_NEGATE"),
    (&["pow"], "OP_POWER"),
    (&["<"], "OP_BELOW"),
    (&[">"], "OP_ABOVE"),
    (&["<="], "OP_AT_MOST"),
    (&[">="], "OP_AT_LEAST"),
    (&["min"], "OP_MIN"),
    (&["max"], "OP_MAX"),
    (&["abs"], "OP_ABS"),
    (&["sign"], "OP_SIGN"),
    (&["floor"], "OP_FLOOR"),
    (&["where"], "OP_WHERE"),
    (&["sqrt"], "OP_SQRT"),
    (&["exp"], "OP_EXP"),
    (&["log", "ln"], "OP_LOG"),
    (&["sin"], "OP_SIN"),
    (&["cos"], "OP_COS"),
    (&["maxwellian"], "OP_MAXWELLIAN"),
    (&["sinh"], "OP_SINH"),
    (&["cosh"], "OP_COSH"),
    (&["tanh"], "OP_TANH"),
    (&["sech"], "OP_SECH"),
];

/// Compiles a formula, or refuses it if it nests too deeply or has a function that the shader lacks.
pub(super) fn compile(
    DeviceFormula { key, separated: formula, .. }: &DeviceFormula,
    measurements: &Measurements,
) -> Result<Vec<Instruction>> {
    let mut is_taken = [false; REGISTERS];
    let mut registers = Vec::new();
    let mut instructions = Vec::new();
    for &operation in &formula.program {
        let mut operands = [0.0; 3];
        // A formula is an expression tree, so each intermediate result is an operand only once, and its register is then free.
        for (place, operand) in operands.iter_mut().zip(operation.operands()) {
            let register: usize = registers[operand];
            (*place, is_taken[register]) = (register as f64, false);
        }
        let (code, operands) = match operation {
            Operation::Number(number) => (0, [number, 0.0, 0.0]),
            Operation::Variable(part) => {
                let over_v = formula.parts[..part].iter().filter(|part| part.is_over_v).count();
                (1, [(part - over_v) as f64, over_v as f64, formula.parts[part].is_over_v.into()])
            }
            Operation::Measured(measured) => (2, [measurements.place(measured) as f64, 0.0, 0.0]),
            Operation::Unary(name, ..) | Operation::Ternary(name, ..) => (code(key, name)?, operands),
            Operation::Binary(operator, ..) => (code(key, name(operator))?, operands),
        };
        let Some(register) = is_taken.iter().position(|is_taken| !is_taken) else {
            refuse!(
                "{key}: on a GPU, what has both position and velocity, or the plasma's state, may nest {REGISTERS} deep; simplify it, or use `backend` cpu"
            );
        };
        is_taken[register] = true;
        registers.push(register);
        instructions.push([code as f64, register as f64, operands[0], operands[1], operands[2]]);
    }
    Ok(instructions)
}

fn name(operator: Operator) -> &'static str {
    match operator {
        Operator::Add => "+",
        Operator::Subtract => "minus",
        Operator::Multiply => "*",
        Operator::Divide => "/",
        Operator::Other(name, _) => name,
    }
}

fn code(key: &str, name: &str) -> Result<usize> {
    match OPERATIONS.iter().position(|(names, _)| names.contains(&name)) {
        Some(code) => Ok(code),
        None => refuse!(
            "{key}: a GPU cannot take {name} of both position and velocity, nor of the plasma's state; give it only one of them, or use `backend` cpu"
        ),
    }
}
