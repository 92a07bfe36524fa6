//! The shift of one line of equally spaced points by less than a point: Lagrange interpolation on W points, in flux form.
//!
//! Each face between two points passes on a weighted sum of the W points around it. So mass is kept however the weights
//! are rounded.

use fearless_simd::prelude::*;

use super::prefetch::Ahead;
use super::simd::{MAX_PARTS, Part, Real};
use super::{Points, Tuned};
use crate::cpu::Block;
use crate::grid::{factorial, signed_binomial};

/// Indices into the coefficients of a shift: the whole number of grid points that each lane moves, and the start of the weights of a face's flux.
pub(super) const WHOLE: usize = 0;
pub(super) const WEIGHTS: usize = 1;

/// How many faces have their fluxes summed in registers at once.
pub(super) const FACES: usize = 4;

/// Computes the flux weights of a shift from the two `parts` of each lane's distance: a fraction of a point, and whole points.
#[inline(always)]
pub(super) fn stencil<T: Real, S: Simd, const W: usize>(
    k: &Points<T, S, W>,
    parts: &[Block; 2],
    stencil: &mut [Block],
) {
    let [mut fraction, mut whole] = [k.load(&parts[0]), k.load(&parts[1])];
    // Let the fractional part of a shift have either sign, so that lanes with nearly equal shifts share one whole part, which saves a pass over f.
    if whole.abs().simd_gt(k.number(0.0)).any_true() {
        let shared = k.splat((whole + fraction).reduce_max()).floor();
        let rest = (whole - shared) + fraction;
        let is_near = rest.abs().simd_lt(k.number(1.0));
        fraction = is_near.select(rest, fraction);
        whole = is_near.select(shared, whole);
    }
    let stencil = &mut stencil[..WEIGHTS + W];
    stencil[WHOLE] = k.block(whole);

    let binomials = const {
        let mut all = [0.0; W];
        let mut point = 0;
        while point < W {
            all[point] = signed_binomial(W - 1, point);
            point += 1;
        }
        all
    };
    let fraction = k.block(fraction);
    for part in 0..Tuned::<T, S>::PARTS {
        // In a forward shift by a fraction θ, point m of the W in the stencil lies θ + m - W/2 spacings from the departure point. Its Lagrange
        // weight is ± binomial(W - 1, m) times the product of the other points' distances from there, over (W - 1)!.
        let theta = k.part(&fraction, part).abs();
        let mut products = [theta; W];
        let mut before = k.small(1.0);
        let mut after = theta / k.small(const { factorial(W - 1) });
        for point in 0..W {
            products[point] = before;
            if point != W / 2 {
                before *= theta + k.small(point as f64 - (W / 2) as f64);
            }
        }
        for point in (0..W).rev() {
            products[point] *= after;
            if point != W / 2 {
                after *= theta + k.small(point as f64 - (W / 2) as f64);
            }
        }

        // A point's weight in the flux through a face is a partial sum of the Lagrange weights, taken from the nearer end of the stencil.
        let mut weights = [k.small(0.0); W];
        let mut sum = k.small(0.0);
        for point in 0..W / 2 {
            sum = products[point].mul_add(k.small(binomials[point]), sum);
            weights[point] = sum;
        }
        sum = k.small(0.0);
        for point in (W / 2 + 1..W).rev() {
            sum = products[point].mul_add(k.small(-binomials[point]), sum);
            weights[point - 1] = sum;
        }
        let is_backward = k.part(&fraction, part).simd_lt(k.small(0.0));
        for point in 0..W {
            k.set_part(
                &mut stencil[WEIGHTS + point],
                part,
                is_backward.select(-weights[W - 1 - point], weights[point]),
            );
        }
    }
}

/// The W weights of the flux through a face. They are held in registers if one register takes a whole block.
pub(super) struct Flux<'a, T: Real, S: Simd, const W: usize> {
    weights: &'a [Block],
    held: [Part<T, S>; W],
}

impl<'a, T: Real, S: Simd, const W: usize> Flux<'a, T, S, W> {
    #[inline(always)]
    pub fn new(k: &Points<T, S, W>, stencil: &'a [Block]) -> Self {
        let weights = &stencil[WEIGHTS..][..W];
        let mut held = [k.small(0.0); W];
        for point in 0..W {
            held[point] = k.part(&weights[point], 0);
        }
        Self { weights, held }
    }

    /// The flux through R faces in a row. The `points` start W/2 before the first face.
    #[inline(always)]
    fn through<const R: usize>(&self, k: &Points<T, S, W>, points: &[Block], part: usize) -> [Part<T, S>; R] {
        let points = &points[..W + R - 1];
        let mut sums = [k.small(0.0); R];
        for point in 0..W {
            let weight =
                if Tuned::<T, S>::PARTS == 1 { self.held[point] } else { k.part(&self.weights[point], part) };
            for face in 0..R {
                let value = k.part(&points[point + face], part);
                sums[face] = if point == 0 { weight * value } else { weight.mul_add(value, sums[face]) };
            }
        }
        sums
    }

    /// f after a shift with a stencil of width W, at R consecutive points from index W/2 of `points` on. `entering` comes in as
    /// the flux into the first of those points, and leaves as the flux out of the last.
    #[inline(always)]
    fn moved<const R: usize>(
        &self,
        k: &Points<T, S, W>,
        points: &[Block],
        entering: &mut [Part<T, S>; MAX_PARTS],
    ) -> [Block; R] {
        let points = &points[..W + R];
        let mut moved = [Block::default(); R];
        for part in 0..Tuned::<T, S>::PARTS {
            let leaving = self.through::<R>(k, &points[1..], part);
            for point in 0..R {
                k.set_part(
                    &mut moved[point],
                    part,
                    k.part(&points[W / 2 + point], part) + (entering[part] - leaving[point]),
                );
                entering[part] = leaving[point];
            }
        }
        moved
    }
}

/// Where in `blocks` a shifted line of f is written, and where the next line lies, which is copied to a buffer meanwhile.
pub(super) struct Route<'a> {
    pub blocks: &'a mut [Block],
    pub start: usize,
    pub next_start: usize,
    pub stride: usize,
    /// The buffer into which the next line is copied during this shift. It is empty if no line follows.
    pub next_copy: &'a mut [Block],
}

impl Route<'_> {
    /// Writes R shifted values of f from `index` on, and copies the same points of the line that will be shifted next into that line's input buffer.
    #[inline(always)]
    fn put<const R: usize>(&mut self, index: usize, moved: [Block; R]) {
        let stride = self.stride;
        let out = &mut self.blocks[self.start + index * stride..][..(R - 1) * stride + 1];
        for point in 0..R {
            out[point * stride] = moved[point];
        }
        if let Some(copy) = self.next_copy.get_mut(index..index + R) {
            let next = &self.blocks[self.next_start + index * stride..][..(R - 1) * stride + 1];
            for point in 0..R {
                copy[point] = next[point * stride];
            }
        }
    }
}

/// Shifts a line of f by less than a grid spacing, reading it from `padded`, which has W/2 more points at each end. It also copies
/// the line that will be shifted next into a buffer, which costs little here since the arithmetic takes longer than the loads and stores.
#[inline(always)]
pub(super) fn shift<T: Real, S: Simd, const W: usize>(
    k: &Points<T, S, W>,
    flux: &Flux<T, S, W>,
    padded: &[Block],
    mut route: Route,
    ahead: &mut Ahead,
) {
    assert!(route.stride >> 30 == 0);
    let mut entering = [k.small(0.0); MAX_PARTS];
    for part in 0..Tuned::<T, S>::PARTS {
        [entering[part]] = flux.through::<1>(k, padded, part);
    }
    let mut points = padded;
    let mut index = 0;
    while points.len() >= W + FACES {
        route.put(index, flux.moved::<FACES>(k, points, &mut entering));
        ahead.fetch::<S, FACES>(k.simd);
        points = &points[FACES..];
        index += FACES;
    }
    while points.len() > W {
        route.put(index, flux.moved::<1>(k, points, &mut entering));
        points = &points[1..];
        index += 1;
    }
}
