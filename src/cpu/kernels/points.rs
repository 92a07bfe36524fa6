//! Streams and shears on equally spaced points.
//!
//! Each line is copied into spare space, with a margin at both ends, and interpolated from there back into its place.
//! Two such copies take turns, so that one copy is filled while the other is read.

use fearless_simd::prelude::*;

use super::edge::{Departed, LineMoments, LostMoments, add_line};
use super::interpolate::{self, FACES, Flux, Route, WEIGHTS, WHOLE};
use super::line::Spacing;
use super::prefetch::Ahead;
use super::shift::Shear;
use super::simd::{Mask, Real, Vector};
use super::{Points, Tuned};
use crate::cpu::{Block, TileColumn};
use crate::grid::{Axis, Basis};

/// The spare blocks that a shift on points needs for a line of `nodes`. With DG this is zero.
pub(crate) fn spare_blocks(basis: &Basis, nodes: usize) -> usize {
    basis.interpolation.map_or(0, |points| 4 * (nodes + 2 * points.width))
}

/// Sorts the lanes of a shift into groups that move by the same whole number of grid points. Mostly there is only one group.
#[derive(Clone, Copy)]
struct Groups<T: Real, S: Simd> {
    whole: Vector<T, S>,
    waiting: Mask<T, S>,
}

impl<T: Real, S: Simd> Groups<T, S> {
    #[inline(always)]
    fn new(k: &Tuned<T, S>, stencil: &[Block]) -> Self {
        Self { whole: k.load(&stencil[WHOLE]), waiting: k.number(0.0).simd_eq(k.number(0.0)) }
    }

    /// Takes the next group of lanes that move by equally many whole points, and returns that number and the lanes. NaN joins the first group.
    #[inline(always)]
    fn next(&mut self, k: &Tuned<T, S>) -> (isize, Mask<T, S>) {
        let most = self.waiting.select(self.whole, k.number(f64::NEG_INFINITY)).reduce_max();
        let later = self.whole.simd_lt(k.splat(most));
        let lanes = self.waiting & !later;
        self.waiting &= later;
        ((most.into() as i32) as isize, lanes)
    }
}

#[inline(always)]
fn copy_line(blocks: &[Block], stride: usize, copy: &mut [Block]) {
    let mut from = 0;
    for block in copy {
        *block = blocks[from];
        from += stride;
    }
}

/// Streams f along one periodic axis of space, in all lines of the `plane` of space that one strip holds.
#[inline(always)]
pub(super) fn stream<T: Real, S: Simd, const W: usize>(
    k: &Points<T, S, W>,
    plane: &mut [Block],
    spacing: &Spacing,
    stencil: &[Block],
    spare: &mut [Block],
    ahead: &mut Ahead,
) {
    let Spacing { lines, apart, nodes, stride } = *spacing;
    let around = |distance: isize| distance.rem_euclid(nodes as isize) as usize;
    let mut groups = Groups::new(k, stencil);
    // Shift all lanes by the largest lane's whole number of points, which only offsets the reads from a padded copy. Other lanes are put right below.
    let (whole, _) = groups.next(k);
    let first = nodes as isize / 2 - around(whole + nodes as isize / 2) as isize - (W / 2) as isize;
    let below = (-first).max(0) as usize;
    let above = (first + W as isize).max(0) as usize;
    let (mut padded, mut next) = spare[..2 * (below + nodes + above)].split_at_mut(below + nodes + above);

    let flux = Flux::new(k, stencil);
    let mut fetching = ahead.in_steps_of(FACES);
    copy_line(plane, stride, &mut padded[below..][..nodes]);
    for index in 0..lines {
        for point in (0..below).rev() {
            padded[point] = padded[point + nodes];
        }
        for point in below..below + above {
            padded[point + nodes] = padded[point];
        }
        let next_copy = &mut next[below..][..if index + 1 < lines { nodes } else { 0 }];
        let route =
            Route { blocks: plane, start: index * apart, next_start: (index + 1) * apart, stride, next_copy };
        interpolate::shift(
            k,
            &flux,
            &padded[below.wrapping_add_signed(first)..][..nodes + W],
            route,
            &mut fetching,
        );
        (padded, next) = (next, padded);
    }
    ahead.skip_to(fetching);

    while groups.waiting.any_true() {
        let (own, lanes) = groups.next(k);
        let first = around(whole - own);
        for index in 0..lines {
            let line = &mut plane[index * apart..];
            copy_line(line, stride, &mut padded[..nodes]);
            let mut from = first;
            for point in 0..nodes {
                line[point * stride] = k.block(lanes.select(k.load(&padded[from]), k.load(&padded[point])));
                from = if from + 1 < nodes { from + 1 } else { 0 };
            }
        }
    }
}

/// Shifts lines along an axis of velocity. Returns the moments of what leaves the grid, taken at its velocity after the shift.
#[inline(always)]
pub(super) fn shear<T: Real, S: Simd, const W: usize>(
    k: &Points<T, S, W>,
    blocks: &mut [Block],
    shear: &Shear,
    stencils: &mut [Block],
    spare: &mut [Block],
    column: &TileColumn,
) -> LostMoments {
    let Spacing { nodes, stride, .. } = shear.spacing;
    let (copies, moved) = spare[..3 * nodes + 5 * W].split_at_mut(2 * (nodes + 2 * W));
    let (mut padded, mut next) = copies.split_at_mut(nodes + 2 * W);
    for copy in [&mut *padded, &mut *next] {
        for point in 0..W {
            copy[point] = Block::default();
            copy[nodes + W + point] = Block::default();
        }
    }
    copy_line(&blocks[shear.lines[0].start..], stride, &mut padded[W..][..nodes]);
    let mut lost = LostMoments::default();
    for (index, line) in shear.lines.iter().enumerate() {
        shear.prefetch(k, column, index);
        let stencil = shear.stencil(stencils, WEIGHTS + W, index);
        if let Some(parts) = shear.distance(k, line) {
            interpolate::stencil(k, &parts, stencil);
        }
        let next_start = shear.lines.get(index + 1).map(|next| next.start);
        let next_copy = &mut next[W..][..if next_start.is_some() { nodes } else { 0 }];
        let next_start = next_start.unwrap_or(0);
        let later = blocks.as_ptr().wrapping_add(line.start + shear.to_later_line(index));

        // A line that moves by a grid spacing or more takes two passes: the fraction of a spacing, into padded scratch space, then the rest.
        let is_fraction = k.load(&stencil[WHOLE]).simd_eq(k.number(0.0)).all_true();
        let (source, route) = if is_fraction {
            (
                &padded[W / 2..][..nodes + W],
                Route { blocks, start: line.start, next_start, stride, next_copy },
            )
        } else {
            copy_line(&blocks[next_start..], stride, next_copy);
            (&*padded, Route { blocks: moved, start: 0, next_start: 0, stride: 1, next_copy: &mut [] })
        };
        interpolate::shift(
            k,
            &Flux::new(k, stencil),
            source,
            route,
            &mut Ahead::spaced(later, stride, (FACES * stride) as isize),
        );
        let departed = if is_fraction {
            through_the_ends(k, stencil, source, shear.axis)
        } else {
            place(k, stencil, moved, (&mut blocks[line.start..], stride), shear.axis)
        };
        add_line(k, &mut lost, &departed, line);
        (padded, next) = (next, padded);
    }
    lost
}

/// The moments of the f that a shift by less than a grid spacing takes off the velocity grid. They follow from the fluxes through the faces
/// at each end and beyond, which depend on only a few points. `padded` is the line with W/2 points of margin.
#[inline(always)]
fn through_the_ends<T: Real, S: Simd, const W: usize>(
    k: &Points<T, S, W>,
    stencil: &[Block],
    padded: &[Block],
    axis: &Axis,
) -> LineMoments {
    let weights = &stencil[WEIGHTS..][..W];
    let ends = [&padded[..W], &padded[padded.len() - W..]];
    let width = axis.width();
    let mut moments = LineMoments::default();
    for part in 0..Tuned::<T, S>::PARTS {
        let mut sums = [k.small(0.0); 3];
        for (end, step, nearest) in [(0, -width, axis.min - 0.5 * width), (1, width, axis.max + 0.5 * width)]
        {
            // Σ f_j, Σ j f_j and Σ j² f_j, where f_j is what the shift puts at point j = 0, 1, ... beyond this end. The fluxes give them, by parts.
            let mut powers = [k.small(0.0); 3];
            for face in 0..W / 2 {
                let mut flux = k.small(0.0);
                for inside in face..W / 2 {
                    let point = if end == 0 { W - 1 - inside } else { inside };
                    let weight = if end == 0 { point + face } else { point - face };
                    flux = k.part(&weights[weight], part).mul_add(k.part(&ends[end][point], part), flux);
                }
                if face == 0 {
                    powers[0] = flux;
                } else {
                    powers[1] += flux;
                    powers[2] = flux.mul_add(k.small((2 * face - 1) as f64), powers[2]);
                }
            }
            // Point j beyond the grid has velocity `nearest` + j `step`. One more factor `step` gives the flux its outward sign and a cell's width.
            let factors = [
                [1.0, 0.0, 0.0],
                [nearest, step, 0.0],
                [nearest * nearest, 2.0 * nearest * step, step * step],
            ];
            for moment in 0..3 {
                for power in 0..=moment {
                    sums[moment] =
                        powers[power].mul_add(k.small(step * factors[moment][power]), sums[moment]);
                }
            }
        }
        for moment in 0..3 {
            k.set_part(&mut moments[moment], part, sums[moment]);
        }
    }
    moments
}

/// Completes a shift along velocity: copies `moved`, already shifted by the fractional part, into the line at each lane's
/// offset in whole points. Returns the moments of the f that falls off the grid. `moved` has W/2 points of margin.
#[inline(always)]
fn place<T: Real, S: Simd, const W: usize>(
    k: &Points<T, S, W>,
    stencil: &[Block],
    moved: &[Block],
    (line, stride): (&mut [Block], usize),
    axis: &Axis,
) -> LineMoments {
    let mut departed = Departed::<T, S, 1>::new(k, axis);
    let mut groups = Groups::new(k, stencil);
    while groups.waiting.any_true() {
        let (whole, lanes) = groups.next(k);
        let first = (W / 2) as isize - whole;
        for point in 0..axis.cells {
            let value = match moved.get(point.wrapping_add_signed(first)) {
                Some(block) => k.load(block),
                None => k.number(0.0),
            };
            line[point * stride] = k.block(lanes.select(value, k.load(&line[point * stride])));
        }
        let within = |point: isize| point.clamp(0, moved.len() as isize) as usize;
        for outside in [0..within(first), within(first + axis.cells as isize)..moved.len()] {
            for point in outside {
                departed.add(
                    k,
                    &[moved[point]],
                    groups.whole + k.number(point as f64 - (W / 2) as f64),
                    Some(lanes),
                );
            }
        }
    }
    departed.take(k)
}
