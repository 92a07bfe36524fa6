//! The precisions in which a device computes, arrays in those precisions, and numbers as text.

use serde::{Deserialize, Serialize};

/// The arithmetic that a run uses.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Precision {
    /// Single precision: about 7 digits.
    F32,
    /// A pair of f32: about 14 digits on a GPU that has no f64.
    F32x2,
    /// Double precision: about 16 digits.
    F64,
}

impl Precision {
    pub(crate) const ALL: [Self; 3] = [Self::F32, Self::F32x2, Self::F64];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::F32 => "f32",
            Self::F32x2 => "f32x2",
            Self::F64 => "f64",
        }
    }

    pub(crate) fn bytes(self) -> usize {
        if self == Self::F32 { 4 } else { 8 }
    }

    /// The machine epsilon: the relative spacing of floating-point numbers in this precision, and so the error of one operation.
    pub(crate) fn epsilon(self) -> f64 {
        match self {
            Self::F32 => f32::EPSILON.into(),
            Self::F32x2 => f64::from(f32::EPSILON).powi(2),
            Self::F64 => f64::EPSILON,
        }
    }

    /// The smallest squared norm of a vector that is trusted in this precision. A smaller one has lost digits to underflow, and counts as zero.
    pub(crate) fn least_square(self) -> f64 {
        if self == Self::F64 { 1e-280 } else { 1e-34 }
    }

    /// `value` as the CPU stores it in this precision: rounded to f32 in single precision, and otherwise unchanged.
    pub(crate) fn rounded(self, value: f64) -> f64 {
        if self == Self::F32 { f64::from(value as f32) } else { value }
    }

    /// Element `index` of an array that is stored as `bytes` in this precision.
    #[inline]
    pub(crate) fn value_at(self, bytes: &[u8], index: usize) -> f64 {
        let single = |index: usize| f64::from(f32::from_le_bytes(bytes.as_chunks().0[index]));
        match self {
            Self::F32 => single(index),
            Self::F32x2 => single(2 * index) + single(2 * index + 1),
            Self::F64 => f64::from_le_bytes(bytes.as_chunks().0[index]),
        }
    }

    /// A number as eight little-endian bytes: an f64, a pair of f32, or an f32 followed by zeros.
    pub(crate) fn encode(self, value: f64) -> [u8; 8] {
        let high = value as f32;
        let low = match self {
            Self::F64 => return value.to_le_bytes(),
            Self::F32x2 => (value - f64::from(high)) as f32,
            Self::F32 => 0.0,
        };
        bytemuck::cast([high.to_le_bytes(), low.to_le_bytes()])
    }
}

impl std::fmt::Display for Precision {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.pad(self.name())
    }
}

/// An array exactly as a device holds it. A pair of f32 can carry bits that an f64 cannot, so
/// a checkpoint keeps the bytes and not their values in f64.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Numbers {
    pub precision: Precision,
    pub bytes: Vec<u8>,
}

impl Numbers {
    pub fn new(precision: Precision, values: &[f64]) -> Self {
        let bytes = match precision {
            Precision::F32 => {
                values.iter().map(|&value| (value as f32).to_le_bytes()).collect::<Vec<_>>().into_flattened()
            }
            _ => values.iter().map(|&value| precision.encode(value)).collect::<Vec<_>>().into_flattened(),
        };
        Self { precision, bytes }
    }

    pub fn values(&self) -> Vec<f64> {
        let count = self.bytes.len() / self.precision.bytes();
        (0..count).map(|index| self.precision.value_at(&self.bytes, index)).collect()
    }

    pub fn into_precision(self, precision: Precision) -> Self {
        if precision == self.precision { self } else { Self::new(precision, &self.values()) }
    }
}

/// A number for people to read: six digits at most, with an exponent if it is very large or small.
pub(crate) fn short(value: f64) -> String {
    rounded(value, 6)
}

/// An estimate for people to read: three digits at most, with an exponent if it is very large or small.
pub(crate) fn rough(value: f64) -> String {
    rounded(value, 3)
}

fn rounded(value: f64, digits: usize) -> String {
    let value = to_digits(value, digits);
    if value == 0.0 || (1e-4..1e6).contains(&value.abs()) { format!("{value}") } else { format!("{value:e}") }
}

/// A value other than zero, rounded to two significant digits by `round`, such as [`f64::ceil`].
pub(crate) fn two_digits(value: f64, round: fn(f64) -> f64) -> f64 {
    let exponent = value.abs().log10().floor() - 1.0;
    format!("{}e{exponent}", round(value / 10_f64.powf(exponent))).parse().unwrap_or(value)
}

/// The number nearest to `value` that has so many significant decimal `digits`, so that 0.1 + 0.2 becomes 0.3.
pub(crate) fn to_digits(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}
