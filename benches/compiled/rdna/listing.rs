//! Reads the listing of a kernel.

use std::collections::HashMap;

use super::arithmetic::{Comparison, Formula, formula};
use super::repair::repaired;
use crate::radv::Result;

/// Among the scalar registers: the mask of a comparison, the one that is always zero, the mask of active lanes, and the
/// scalar condition.
pub const VCC: usize = 106;
const NULL: usize = 125;
pub const EXEC: usize = 126;
pub const SCC: usize = 253;

#[derive(Debug, Clone, Copy)]
pub enum Place {
    Scalar(usize),
    Vector(usize),
    Constant(u64),
}

#[derive(Debug, Clone, Copy)]
pub struct Operand {
    pub place: Place,
    /// The registers that it has, of 32 bits each.
    pub words: usize,
    pub is_absolute: bool,
    pub is_negated: bool,
}

#[derive(Debug, Clone, Copy)]
pub enum Operation {
    /// It says what the scalar condition becomes, from the result before it is cut.
    Scalar(Formula, Option<fn(u64, usize) -> bool>),
    CompareScalars(Comparison),
    /// Keeps the mask of active lanes in the destination, and narrows it.
    NarrowLanes,
    Branch {
        target: usize,
        on: Option<(Operand, bool)>,
    },
    /// It says whether the third source is a mask with a bit for each lane.
    Vector(Formula, bool),
    CompareVectors(Comparison),
    FirstLane,
    /// Adds the number of the lane, as far as it lies in the lower or the upper half of the wave.
    CountLanes {
        upper: bool,
    },
    Swap,
    LoadDescriptor,
    LoadScalars,
    Load,
    Store,
    /// On workgroup memory. With a unit it moves two values, at offsets of that many bytes.
    ReadShared(Option<usize>),
    WriteShared(Option<usize>),
    Barrier,
    Nothing,
    End,
}

#[derive(Debug, Clone)]
pub struct Instruction {
    pub operation: Operation,
    /// Any destination comes first.
    pub operands: Vec<Operand>,
    pub offsets: [usize; 2],
    /// What a result in f32 is multiplied by, and whether it is then held between 0 and 1.
    pub scale: f32,
    pub is_clamped: bool,
    /// Whether a load passes by the cache of its compute unit.
    pub is_coherent: bool,
    pub is_vector: bool,
    pub is_f64: bool,
}

pub struct Program(pub Vec<Instruction>);

fn scalar(register: usize, words: usize) -> Operand {
    Operand { place: Place::Scalar(register), words, is_absolute: false, is_negated: false }
}

/// `name` is that of its instruction, whose type decides the bits of a constant.
fn operand(text: &str, name: &str) -> Option<Operand> {
    let is_negated = text.starts_with('-') && !text[1..].starts_with(|c: char| c.is_ascii_digit());
    let text = &text[usize::from(is_negated)..];
    let is_absolute = text.starts_with('|');
    let text = text.trim_matches('|');
    let is_wide = name.ends_with("64");
    let constant = |bits: u64| {
        (Place::Constant(if is_wide { bits } else { bits & 0xffff_ffff }), 1 + usize::from(is_wide))
    };
    let (place, words) = match text {
        "vcc" => (Place::Scalar(VCC), 2),
        "vcc_lo" | "vcc_hi" => (Place::Scalar(VCC + usize::from(text == "vcc_hi")), 1),
        "exec" => (Place::Scalar(EXEC), 2),
        "src_scc" => (Place::Scalar(SCC), 1),
        "null" | "off" => (Place::Scalar(NULL), 1),
        _ if text.starts_with(['s', 'v']) => {
            let range = text[1..].trim_matches(['[', ']']);
            let (first, last) = range.split_once(':').unwrap_or((range, range));
            let first: usize = first.parse().ok()?;
            let file = if text.starts_with('s') { Place::Scalar } else { Place::Vector };
            (file(first), last.parse::<usize>().ok()? + 1 - first)
        }
        _ if text.starts_with("0x") => match u64::from_str_radix(&text[2..], 16).ok()? {
            bits if name.ends_with("k_i32") || name.contains("cmpk") && name.ends_with("i32") => {
                constant(bits as i16 as u64)
            }
            bits if name.ends_with("f64") && bits >> 32 == 0 => constant(bits << 32),
            bits => constant(bits),
        },
        _ if text.contains('.') && is_wide => constant(text.parse::<f64>().ok()?.to_bits()),
        _ if text.contains('.') => constant(text.parse::<f32>().ok()?.to_bits().into()),
        _ => constant(text.parse::<i64>().ok()? as u64),
    };
    Some(Operand { place, words, is_absolute, is_negated })
}

/// Also completes the `operands` with those that the listing leaves out.
fn scalar_operation(name: &str, operands: &mut Vec<Operand>) -> Option<Operation> {
    if let Some(relation) = name.strip_prefix("cmp_").or(name.strip_prefix("cmpk_")) {
        return Comparison::new(relation).map(Operation::CompareScalars);
    }
    let family = name.split('_').next()?;
    let condition: Option<fn(u64, usize) -> bool> = match family {
        "mov" | "movk" | "mul" | "mulk" | "cselect" | "bfm" | "brev" | "flbit" => None,
        "add" | "sub" => Some(|result, _| result >> 32 != 0),
        _ => Some(|result, words| result << (64 - 32 * words) != 0),
    };
    Some(match family {
        "waitcnt" | "clause" | "nop" | "inst" | "sendmsg" => Operation::Nothing,
        "barrier" => Operation::Barrier,
        "endpgm" => Operation::End,
        "load" => Operation::LoadDescriptor,
        "buffer" => Operation::LoadScalars,
        _ if name == "and_saveexec_b64" => Operation::NarrowLanes,
        _ => {
            match family {
                "addk" | "mulk" => operands.push(operands[0]),
                "cselect" => operands.push(scalar(SCC, 1)),
                _ => {}
            }
            Operation::Scalar(formula(name)?, condition)
        }
    })
}

fn vector_operation(name: &str, operands: &mut Vec<Operand>) -> Option<Operation> {
    let (family, rest) = name.split_once('_')?;
    let has_carry = name.contains("_co_ci_");
    match family {
        "cmpx" => operands.insert(0, scalar(EXEC, 2)),
        "fmac" => operands.push(operands[0]),
        // Nothing reads the carry that comes out.
        _ if has_carry => drop(operands.remove(1)),
        _ => {}
    }
    Some(match family {
        "cmp" | "cmpx" => Operation::CompareVectors(Comparison::new(rest)?),
        "readfirstlane" => Operation::FirstLane,
        "mbcnt" => Operation::CountLanes { upper: rest.starts_with("hi") },
        "swap" => Operation::Swap,
        _ => Operation::Vector(formula(name)?, family == "cndmask" || has_carry),
    })
}

fn branch(name: &str, target: usize) -> Option<Operation> {
    // The register to look at, and whether the branch is taken when it is zero.
    let on = match name {
        "s_branch" => None,
        "s_cbranch_scc0" | "s_cbranch_scc1" => Some((scalar(SCC, 1), name.ends_with('0'))),
        "s_cbranch_execz" | "s_cbranch_execnz" => Some((scalar(EXEC, 2), !name.ends_with("nz"))),
        "s_cbranch_vccz" | "s_cbranch_vccnz" => Some((scalar(VCC, 2), !name.ends_with("nz"))),
        _ => return None,
    };
    Some(Operation::Branch { target, on })
}

fn instruction(line: &str, labels: &HashMap<&str, usize>) -> Option<Instruction> {
    let words: Vec<&str> = line.split([' ', ',']).filter(|word| !word.is_empty()).collect();
    let name = words[0].trim_end_matches("_e32").trim_end_matches("_e64");
    let number = |key: &str| words.iter().find_map(|word| word.strip_prefix(key)?.parse::<usize>().ok());
    let mut operands: Vec<Operand> = words[1..].iter().map_while(|word| operand(word, name)).collect();
    let unit = || {
        let bytes = if name.ends_with("b64") { 8 } else { 4 };
        (name.contains("read2") || name.contains("write2")).then_some(if name.contains("st64") {
            64 * bytes
        } else {
            bytes
        })
    };
    let operation = match name.split_once('_')? {
        _ if name.contains("branch") => branch(name, *labels.get(words[1])?)?,
        ("s", rest) => scalar_operation(rest, &mut operands)?,
        ("v", rest) => vector_operation(rest, &mut operands)?,
        ("buffer", rest) if rest.starts_with("load_dword") => Operation::Load,
        ("buffer", rest) if rest.starts_with("store_dword") => Operation::Store,
        // Dropping a cache would only make more writes visible.
        ("buffer", "gl0_inv" | "gl1_inv") => Operation::Nothing,
        ("ds", rest) if rest.starts_with("read") => Operation::ReadShared(unit()),
        ("ds", rest) if rest.starts_with("write") => Operation::WriteShared(unit()),
        _ => return None,
    };
    Some(Instruction {
        operation,
        operands,
        offsets: [number("offset:").or(number("offset0:")), number("offset1:")]
            .map(Option::unwrap_or_default),
        scale: number("mul:").unwrap_or(1) as f32 / number("div:").unwrap_or(1) as f32,
        is_clamped: words.contains(&"clamp"),
        is_coherent: words.contains(&"glc"),
        is_vector: name.starts_with("v_"),
        is_f64: name.contains("_f64"),
    })
}

impl Program {
    pub fn new(assembly: &str) -> Result<Self> {
        let mut written_out: Vec<&str> = Vec::new();
        // Constant data follows the code.
        for line in assembly.lines().map(str::trim).take_while(|line| !line.starts_with("/*")) {
            match line.strip_prefix("(then repeated ") {
                Some(rest) => {
                    let times: usize = rest.trim_end_matches(" times)").parse()?;
                    written_out.extend(vec![written_out[written_out.len() - 1]; times]);
                }
                None => written_out.extend(Some(line).filter(|line| !line.is_empty())),
            }
        }
        let texts = repaired(&written_out)?;
        let mut lines: Vec<&str> = Vec::new();
        let mut labels = HashMap::new();
        for text in &texts {
            match text.strip_suffix(':') {
                Some(label) => drop(labels.insert(label, lines.len())),
                None => lines.push(text),
            }
        }
        let read = |line: &str| instruction(line, &labels).ok_or(format!("cannot run `{line}`").into());
        lines.into_iter().map(read).collect::<Result<_>>().map(Self)
    }
}
