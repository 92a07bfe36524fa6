//! The functions and operators that expressions may use.

use std::f64::consts::TAU;

/// A function, by the number of its arguments.
#[derive(Debug, Clone, Copy)]
pub(super) enum Function {
    One(fn(f64) -> f64),
    Two(fn(f64, f64) -> f64),
    Three(fn(f64, f64, f64) -> f64),
}

use Function::{One, Three, Two};

pub(super) const ALL: &[(&str, Function)] = &[
    ("sin", One(f64::sin)),
    ("cos", One(f64::cos)),
    ("tan", One(f64::tan)),
    ("asin", One(f64::asin)),
    ("acos", One(f64::acos)),
    ("atan", One(f64::atan)),
    ("sinh", One(f64::sinh)),
    ("cosh", One(f64::cosh)),
    ("tanh", One(f64::tanh)),
    ("sech", One(|a| 1.0 / a.cosh())),
    ("exp", One(f64::exp)),
    ("log", One(f64::ln)),
    ("ln", One(f64::ln)),
    ("log10", One(f64::log10)),
    ("sqrt", One(f64::sqrt)),
    ("abs", One(f64::abs)),
    ("sign", One(|a| if a == 0.0 { 0.0 } else { a.signum() })),
    ("floor", One(f64::floor)),
    ("ceil", One(f64::ceil)),
    ("round", One(f64::round)),
    ("gamma", One(libm::tgamma)),
    ("erf", One(libm::erf)),
    ("erfc", One(libm::erfc)),
    ("min", Two(|a, b| keep_nan(a, b, a.min(b)))),
    ("max", Two(|a, b| keep_nan(a, b, a.max(b)))),
    ("pow", Two(power)),
    ("atan2", Two(f64::atan2)),
    ("mod", Two(f64::rem_euclid)),
    ("maxwellian", Three(maxwellian)),
    ("where", Three(choose)),
    ("noise", Three(noise)),
];

/// NumPy's name of a function and vlamp's name, where the two differ.
const ALIASES: [(&str, &str); 7] = [
    ("arcsin", "asin"),
    ("arccos", "acos"),
    ("arctan", "atan"),
    ("arctan2", "atan2"),
    ("minimum", "min"),
    ("maximum", "max"),
    ("power", "pow"),
];

/// The most Fourier modes that the function `noise` of a formula may have. Each mode costs one cosine at every point.
pub(super) const MAX_NOISE_MODES: f64 = 4096.0;

/// Looks a function up by its name in any letter case or by NumPy's name, and gives vlamp's name with it.
pub(super) fn find(name: &str) -> Option<(&'static str, Function)> {
    let name = ALIASES.iter().find(|(alias, _)| *alias == name).map_or(name, |(_, own)| own);
    ALL.iter().copied().find(|(known, _)| known.eq_ignore_ascii_case(name))
}

pub(super) fn power(base: f64, exponent: f64) -> f64 {
    if exponent == 2.0 { base * base } else { base.powf(exponent) }
}

/// `result`, or NaN if `a` or `b` is NaN. Comparisons, `min` and `max` would otherwise hide an undefined part of a formula.
pub(super) fn keep_nan(a: f64, b: f64, result: f64) -> f64 {
    if a.is_nan() || b.is_nan() { f64::NAN } else { result }
}

fn maxwellian(v: f64, flow: f64, spread: f64) -> f64 {
    if spread > 0.0 { (-0.5 * ((v - flow) / spread).powi(2)).exp() / (spread * TAU.sqrt()) } else { f64::NAN }
}

/// `where(condition, then, otherwise)`. The branch that is not taken may be NaN.
fn choose(condition: f64, then: f64, otherwise: f64) -> f64 {
    keep_nan(condition, 0.0, if condition != 0.0 { then } else { otherwise })
}

/// √(2/modes) Σ cos(m phase + φ_m) over m = 1 to `modes`, whose root mean square is 1. Each φ_m is
/// a hash of m and the seed. Stored configs rely on the phases, so the hash must never change.
fn noise(phase: f64, modes: f64, seed: f64) -> f64 {
    let wave = |mode: u64| {
        // Hash the seed and the mode's number into a random phase, by the output function of SplitMix64.
        let mut bits = ((seed as u64) << 32 | mode).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        (mode as f64 * phase + TAU * (bits ^ bits >> 31) as f64 / 2_f64.powi(64)).cos()
    };
    (2.0 / modes).sqrt() * (1..=modes as u64).map(wave).sum::<f64>()
}
