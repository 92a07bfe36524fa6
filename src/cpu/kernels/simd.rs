//! Blocks as SIMD vectors of f32 or f64.
//!
//! Everything that touches a vector must be inlined into its kernel, or it is compiled without the instruction set.
//! For that reason kernels use plain loops, and no iterator closures.

use std::hint::black_box;

use bytemuck::Pod;
use fearless_simd::prelude::*;
use fearless_simd::{f32x16, f64x8};

use super::Tuned;
use crate::cpu::Block;

pub(crate) trait Real: Pod + SimdFloatElement + Into<f64> + Send + Sync {
    /// A whole block: one AVX-512 register, two of AVX2, four of NEON.
    type Vector<S: Simd>: SimdFloat<S, Element = Self>;
    /// One register: a *part* of a block.
    type Part<S: Simd>: SimdFloat<S, Element = Self>;
    const LANES: usize = size_of::<Block>() / size_of::<Self>();
    /// -ln ε, where ε is the relative rounding error of the type.
    const DIGITS: f64;
    /// How many terms of the series for ln x bring its error down to this type's rounding. The number must be even.
    const LOG_TERMS: usize;

    /// The degree of the Taylor polynomial for exp x that brings its error down to this type's rounding.
    const EXP_TERMS: usize;
    /// A tiny number whose square is not yet denormal.
    const TINY: f64;

    fn of(value: f64) -> Self;

    /// The whole number n nearest to each lane's value, and 2^n, which must be a normal number.
    fn whole_and_power<S: Simd>(value: Self::Part<S>) -> [Self::Part<S>; 2];

    /// Splits each positive value into e and m, such that the value is 2^e m with m from √½ to √2.
    fn exponent_and_mantissa<S: Simd>(value: Self::Part<S>) -> [Self::Part<S>; 2];
}

macro_rules! real {
    ($real:ty, $vector:ident, $part:ident, digits: $digits:literal, log_terms: $terms:literal, exp_terms: $exp:literal, tiny: $tiny:literal) => {
        impl Real for $real {
            type Vector<S: Simd> = $vector<S>;
            type Part<S: Simd> = S::$part;
            const DIGITS: f64 = $digits;
            const LOG_TERMS: usize = $terms;
            const EXP_TERMS: usize = $exp;
            const TINY: f64 = $tiny;

            #[inline(always)]
            fn whole_and_power<S: Simd>(value: S::$part) -> [S::$part; 2] {
                const SHIFT: u32 = <$real>::MANTISSA_DIGITS - 1;
                // Adding `ROUNDER` rounds a value to a whole number n, and leaves the biased exponent of 2^n in the low bits.
                const ROUNDER: $real = ((3_u64 << (SHIFT - 1)) + <$real>::MAX_EXP as u64 - 1) as $real;
                let rounded = value + ROUNDER;
                [rounded - ROUNDER, S::$part::from_bits(rounded.to_bits() << SHIFT)]
            }

            #[inline(always)]
            fn of(value: f64) -> Self {
                value as Self
            }

            #[inline(always)]
            fn exponent_and_mantissa<S: Simd>(value: S::$part) -> [S::$part; 2] {
                const SHIFT: u32 = <$real>::MANTISSA_DIGITS - 1;
                // An integer put in the low bits of `INTEGER` adds to its value, which saves a conversion to floating point.
                const INTEGER: $real = (1_u64 << SHIFT) as $real;
                let root_half = (std::f64::consts::FRAC_1_SQRT_2 as $real).to_bits();
                let bits = value.to_bits() + (<$real>::to_bits(1.0) - root_half);
                let exponent = S::$part::from_bits((bits >> SHIFT) | INTEGER.to_bits());
                let mantissa = S::$part::from_bits((bits & ((1 << SHIFT) - 1)) + root_half);
                [exponent - (INTEGER + (<$real>::MAX_EXP - 1) as $real), mantissa]
            }
        }
    };
}

real!(f64, f64x8, f64s, digits: 37.0, log_terms: 10, exp_terms: 13, tiny: 1e-140);
real!(f32, f32x16, f32s, digits: 17.0, log_terms: 6, exp_terms: 7, tiny: 1e-17);

pub(crate) type Vector<T, S> = <T as Real>::Vector<S>;
pub(super) type Mask<T, S> = <Vector<T, S> as SimdBase<S>>::Mask;

pub(crate) type Part<T, S> = <T as Real>::Part<S>;

/// The most registers that a block can take, which is with 128-bit registers.
pub(super) const MAX_PARTS: usize = 4;

impl<T: Real, S: Simd> Tuned<T, S> {
    /// The number of registers that a block takes. The hottest loops work on one of them after another, so that they need fewer registers.
    pub const PARTS: usize = T::LANES / Part::<T, S>::LEN;

    #[inline(always)]
    pub fn part(&self, block: &Block, part: usize) -> Part<T, S> {
        let width = Part::<T, S>::LEN;
        Part::<T, S>::from_slice(self.simd, &block.lanes()[part * width..][..width])
    }

    /// One register with `value` in every lane. [`Tuned::number`] fills a whole block.
    #[inline(always)]
    pub fn small(&self, value: f64) -> Part<T, S> {
        Part::<T, S>::splat(self.simd, T::of(value))
    }

    #[inline(always)]
    pub fn set_part(&self, block: &mut Block, part: usize, value: Part<T, S>) {
        let width = Part::<T, S>::LEN;
        value.store_slice(&mut block.lanes_mut()[part * width..][..width]);
    }

    /// Stops the compiler from hoisting the loads of a `matrix` out of a loop, if a block takes several SIMD registers. The matrix
    /// cannot fit in the registers then, and hoisting would only copy it about.
    #[inline(always)]
    pub fn pinned<'a, M: ?Sized>(&self, matrix: &'a M) -> &'a M {
        if Self::PARTS > 1 { black_box(matrix) } else { matrix }
    }

    #[inline(always)]
    pub fn load(&self, block: &Block) -> Vector<T, S> {
        Vector::<T, S>::from_slice(self.simd, block.lanes())
    }

    #[inline(always)]
    pub fn block(&self, vector: Vector<T, S>) -> Block {
        let mut block = Block::default();
        vector.store_slice(block.lanes_mut());
        block
    }

    #[inline(always)]
    pub fn splat(&self, value: T) -> Vector<T, S> {
        Vector::<T, S>::splat(self.simd, value)
    }

    #[inline(always)]
    pub fn number(&self, value: f64) -> Vector<T, S> {
        self.splat(T::of(value))
    }

    /// The lanes whose line moves in the given direction.
    #[inline(always)]
    pub fn moving(&self, courant: Vector<T, S>, backward: bool) -> Mask<T, S> {
        if backward { courant.simd_lt(self.number(0.0)) } else { courant.simd_gt(self.number(0.0)) }
    }

    /// How many cells downstream a value at a face is still felt above rounding, when each cell passes on 1 - `leak` of that value.
    #[inline(always)]
    pub fn reach(&self, leak: Vector<T, S>, lanes: Mask<T, S>, cells: usize) -> usize {
        let kept: f64 = lanes.select((self.number(1.0) - leak).abs(), self.number(0.0)).reduce_max().into();
        if kept < 1.0 { ((-T::DIGITS / kept.ln()) as usize).saturating_add(1).min(cells) } else { cells }
    }

    /// 1 - (1 - `leak`)^`cells`, without cancellation at a small `leak`: the fraction of an inflow that stays in `cells`, if each keeps `leak`.
    #[inline(always)]
    pub fn leak_over(&self, mut leak: Vector<T, S>, mut cells: usize) -> Vector<T, S> {
        let mut total = self.number(0.0);
        while cells > 0 {
            if cells % 2 == 1 {
                total += (-leak).mul_add(total, leak);
            }
            leak = leak * (self.number(2.0) - leak);
            cells /= 2;
        }
        total
    }
}

/// Aligns the caller's stack frame to a cache line. The compiler does that for a variable, but not
/// for a register that it spills, and a spill across two lines takes twice as long to load.
#[inline(always)]
pub(super) fn align_stack() {
    black_box(&std::mem::MaybeUninit::<Block>::uninit());
}

/// The `index` among `count` items, counted from the far end if going `backward`.
#[inline(always)]
pub(crate) fn along(index: usize, count: usize, backward: bool) -> usize {
    if backward { count - 1 - index } else { index }
}
