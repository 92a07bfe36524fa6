//! What each instruction computes, by its name. Operands and results are bits.

pub type Formula = fn([u64; 3]) -> u64;

fn float(bits: u64) -> f32 {
    f32::from_bits(bits as u32)
}

fn of_float(value: f32) -> u64 {
    value.to_bits().into()
}

fn signed(bits: u64) -> i32 {
    bits as i32
}

fn low(bits: u64) -> u64 {
    bits & 0xffff_ffff
}

/// A formula on f32.
macro_rules! singles {
    (|$operands:pat_param| $value:expr) => {
        |bits| {
            let $operands = bits.map(float);
            of_float($value)
        }
    };
}

/// A formula on f64.
macro_rules! doubles {
    (|$operands:pat_param| $value:expr) => {
        |bits| {
            let $operands = bits.map(f64::from_bits);
            f64::to_bits($value)
        }
    };
}

/// For a name without its `v_` or `s_`. A result is cut to the width of its register.
pub fn formula(name: &str) -> Option<Formula> {
    floating(name).or_else(|| integer(name)).or_else(|| bitwise(name))
}

fn floating(name: &str) -> Option<Formula> {
    Some(match name {
        "add_f32" => singles!(|[a, b, _]| a + b),
        "sub_f32" => singles!(|[a, b, _]| a - b),
        "subrev_f32" => singles!(|[a, b, _]| b - a),
        "mul_f32" => singles!(|[a, b, _]| a * b),
        "fma_f32" | "fmac_f32" | "fmamk_f32" | "fmaak_f32" => singles!(|[a, b, c]| a.mul_add(b, c)),
        "min_f32" => singles!(|[a, b, _]| a.min(b)),
        "max_f32" => singles!(|[a, b, _]| a.max(b)),
        "min3_f32" => singles!(|[a, b, c]| a.min(b).min(c)),
        "max3_f32" => singles!(|[a, b, c]| a.max(b).max(c)),
        "med3_f32" => singles!(|[a, b, c]| a.min(b).max(a.max(b).min(c))),
        "rcp_f32" => singles!(|[a, ..]| a.recip()),
        "rsq_f32" => singles!(|[a, ..]| a.sqrt().recip()),
        "sqrt_f32" => singles!(|[a, ..]| a.sqrt()),
        "log_f32" => singles!(|[a, ..]| a.log2()),
        "exp_f32" => singles!(|[a, ..]| a.exp2()),
        "rndne_f32" => singles!(|[a, ..]| a.round_ties_even()),
        "floor_f32" => singles!(|[a, ..]| a.floor()),
        "fract_f32" => singles!(|[a, ..]| a - a.floor()),
        "add_f64" => doubles!(|[a, b, _]| a + b),
        "mul_f64" => doubles!(|[a, b, _]| a * b),
        "fma_f64" => doubles!(|[a, b, c]| a.mul_add(b, c)),
        "cvt_f32_f64" => |[a, ..]| of_float(f64::from_bits(a) as f32),
        "cvt_f64_f32" => |[a, ..]| f64::from(float(a)).to_bits(),
        "cvt_f32_i32" => |[a, ..]| of_float(signed(a) as f32),
        "cvt_f32_u32" => |[a, ..]| of_float(a as f32),
        "cvt_f32_ubyte0" => |[a, ..]| of_float(f32::from(a as u8)),
        "cvt_i32_f32" => |[a, ..]| float(a) as i32 as u64,
        "cvt_u32_f32" => |[a, ..]| (float(a) as u32).into(),
        _ => return None,
    })
}

fn integer(name: &str) -> Option<Formula> {
    Some(match name {
        "add_nc_u32" | "add_u32" | "add_i32" | "addk_i32" | "add3_u32" | "add_co_ci_u32" => {
            |[a, b, c]| a + b + c
        }
        "sub_nc_u32" | "sub_u32" | "sub_i32" | "sub_co_ci_u32" => |[a, b, c]| a.wrapping_sub(b + c),
        "subrev_nc_u32" | "subrev_co_ci_u32" => |[a, b, c]| b.wrapping_sub(a + c),
        "mul_lo_u32" | "mul_i32" | "mulk_i32" => |[a, b, _]| a * b,
        "mul_hi_u32" => |[a, b, _]| (a * b) >> 32,
        "mul_u32_u24" | "mad_u32_u24" => |[a, b, c]| (a & 0xff_ffff) * (b & 0xff_ffff) + c,
        "min_u32" => |[a, b, _]| a.min(b),
        "max_u32" => |[a, b, _]| a.max(b),
        "min3_u32" => |[a, b, c]| a.min(b).min(c),
        "max3_u32" => |[a, b, c]| a.max(b).max(c),
        "med3_u32" => |[a, b, c]| a.min(b).max(a.max(b).min(c)),
        "min_i32" => |[a, b, _]| signed(a).min(signed(b)) as u64,
        "max_i32" => |[a, b, _]| signed(a).max(signed(b)) as u64,
        "med3_i32" => |bits| {
            let [a, b, c] = bits.map(signed);
            a.min(b).max(a.max(b).min(c)) as u64
        },
        "add_lshl_u32" => |[a, b, c]| low(a + b) << (c & 31),
        "lshl_add_u32" => |[a, b, c]| (a << (b & 31)) + c,
        "lshl1_add_u32" => |[a, b, _]| 2 * a + b,
        "lshl2_add_u32" => |[a, b, _]| 4 * a + b,
        "lshl3_add_u32" => |[a, b, _]| 8 * a + b,
        "lshl4_add_u32" => |[a, b, _]| 16 * a + b,
        "xad_u32" => |[a, b, c]| (a ^ b) + c,
        _ => return None,
    })
}

fn bitwise(name: &str) -> Option<Formula> {
    Some(match name.trim_end_matches("_b32").trim_end_matches("_b64") {
        "mov" | "movk_i32" => |[a, ..]| a,
        "not" => |[a, ..]| !a,
        "and" => |[a, b, _]| a & b,
        "or" | "or3" => |[a, b, c]| a | b | c,
        "xor" | "xor3" => |[a, b, c]| a ^ b ^ c,
        "andn2" => |[a, b, _]| a & !b,
        "orn2" => |[a, b, _]| a | !b,
        "nand" => |[a, b, _]| !(a & b),
        "nor" => |[a, b, _]| !(a | b),
        "xnor" => |[a, b, _]| !(a ^ b),
        "and_or" => |[a, b, c]| a & b | c,
        "lshl_or" => |[a, b, c]| a << (b & 31) | c,
        "bfi" => |[a, b, c]| a & b | !a & c,
        "lshl" => |[a, b, _]| a << (b & 31),
        "lshr" => |[a, b, _]| a >> (b & 31),
        "lshlrev" => |[a, b, _]| b << (a & 31),
        "lshrrev" => |[a, b, _]| b >> (a & 31),
        "ashrrev_i32" => |[a, b, _]| (signed(b) >> (a & 31)) as u64,
        "ashr_i32" => |[a, b, _]| (signed(a) >> (b & 31)) as u64,
        // The scalar instruction has the width in the upper half of its second operand.
        "bfe_u32" => |[a, b, c]| a >> (b & 31) & ((1 << ((c | b >> 16) & 63)) - 1),
        "bfm" => |[a, b, _]| ((1 << (a & 63)) - 1) << (b & 63),
        "brev" | "bfrev" => |[a, ..]| (a as u32).reverse_bits().into(),
        "flbit_i32" | "ffbh_u32" => {
            |[a, ..]| if a == 0 { u64::MAX } else { (a as u32).leading_zeros().into() }
        }
        "bcnt1_i32" | "bcnt_u32" => |[a, b, _]| u64::from(a.count_ones()) + b,
        "abs_i32" => |[a, ..]| signed(a).unsigned_abs().into(),
        "cndmask" => |[a, b, c]| if c == 1 { b } else { a },
        "cselect" => |[a, b, c]| if c == 1 { a } else { b },
        _ => return None,
    })
}

/// A comparison, such as `lt_f32`.
#[derive(Debug, Clone, Copy)]
pub struct Comparison {
    order: fn(u64, u64) -> Option<std::cmp::Ordering>,
    /// Whether it holds for less, equal, greater and unordered.
    holds: [bool; 4],
}

impl Comparison {
    pub fn new(name: &str) -> Option<Self> {
        let (relation, kind) = name.split_once('_')?;
        let order: fn(u64, u64) -> _ = match kind {
            "f32" => |a, b| float(a).partial_cmp(&float(b)),
            "f64" => |a, b| f64::from_bits(a).partial_cmp(&f64::from_bits(b)),
            "i32" => |a, b| Some(signed(a).cmp(&signed(b))),
            "u32" | "u64" => |a, b| Some(a.cmp(&b)),
            _ => return None,
        };
        let negated = relation.strip_prefix('n').filter(|rest| rest.len() == 2);
        let holds = match negated.unwrap_or(relation) {
            "lt" => [true, false, false, false],
            "le" => [true, true, false, false],
            "eq" => [false, true, false, false],
            "ge" => [false, true, true, false],
            "gt" => [false, false, true, false],
            "ne" | "lg" => [true, false, true, false],
            _ => return None,
        };
        Some(Self { order, holds: holds.map(|holds| holds != negated.is_some()) })
    }

    pub fn holds(self, a: u64, b: u64) -> bool {
        self.holds[(self.order)(a, b).map_or(3, |order| (order as i8 + 1) as usize)]
    }
}
