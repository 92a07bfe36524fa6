//! Dougherty's operator on DG cells, by two implicit stages with the same matrix. `docs/method.md` derives it.
//!
//! Cells couple by two numbers: the *trace* of the cell below, which is its f at the common face, and the flux that the cell above
//! sends back. A pass down the line writes the whole flux at each face as `offset - slope × trace`. A pass up then finds the traces.
//! The flux at a lower face follows from the cell's gain of mass, so nothing of the size of ν dt cancels.

pub(super) mod banded;
mod cells;

use cells::{Cell, Matrix, Operator, solve};
use fearless_simd::prelude::*;

use super::collide::Equilibrium;
use super::prefetch::prefetch;
use super::simd::{Part, Real};
use super::{Degree, Tuned};
use crate::cpu::{Block, TileColumn};
use crate::grid::Basis;
use crate::scheme::CARRIED;

/// The indices of the coefficients that couple a velocity cell to its two neighbours in the implicit solve.
mod link {
    /// The collisional flux into a velocity cell from the cell above is this factor times the cell's f at their common face, plus a constant.
    pub const FEEDBACK: usize = 0;
    /// f at a velocity cell's upper face is `BY_TRACE` × (f just below the cell) + `BY_OFFSET` × (the flux there if f there were zero) + `OWN_TRACE`.
    pub const BY_TRACE: usize = 1;
    pub const BY_OFFSET: usize = 2;
    pub const OWN_TRACE: usize = 3;
    /// The collisional flux at a face is a constant + a slope × f. The constant at a cell's bottom gains this factor × the constant at its top.
    pub const PASSED: usize = 4;
    /// The collisional flux at a cell's face if f there were zero: first the cell's own contribution at its lower face, then the total at its top.
    pub const OFFSET: usize = 5;
    /// A velocity cell's own f adds `SCALE` × (its top value if solved alone) to f at its top, and -`DRAIN` × that addition to its bottom flux.
    pub const SCALE: usize = 6;
    pub const DRAIN: usize = 7;
    pub const COUNT: usize = 8;
}

/// How many cells' matrices are LU-factorised together. The factors stay in the first-level cache, and
/// keeping them for the second implicit stage would cost more than making them again.
const BATCH: usize = 8;

/// The blocks of working space that Dougherty's operator needs for a line of `cells` along velocity.
pub(crate) fn dougherty_blocks(basis: &Basis, cells: usize) -> usize {
    cells * if basis.is_points() { banded::kept::COUNT } else { 2 * basis.n + link::COUNT }
}

/// The working arrays of Dougherty's implicit solve, for the lines along velocity in the lanes of one register.
struct Work<'a, const N: usize> {
    part: usize,
    line: &'a [[Block; N]],
    /// f in each cell after an implicit stage, if nothing entered from its neighbours. The final result overwrites these values.
    out: &'a mut [[Block; N]],
    /// How f in each velocity cell responds, in an implicit collision stage, to a unit f at the top of the cell below and to a unit flux from above.
    responses: &'a mut [[[Block; N]; 2]],
    links: &'a mut [[Block; link::COUNT]],
}

/// Applies both implicit stages of Dougherty's operator to a line. Meanwhile it prefetches the next bundle's tiles, from `first_tile` on.
#[inline(always)]
pub(super) fn relax<T: Real, S: Simd, const N: usize>(
    k: &Degree<T, S, N>,
    line: &[Block],
    out: &mut [Block],
    toward: &Equilibrium,
    work: &mut [Block],
    (column, first_tile): (&TileColumn, usize),
) {
    let (line, cells) = (line.as_chunks::<N>().0, line.len() / N);
    let (links, responses) = work[..cells * (2 * N + link::COUNT)].split_at_mut(cells * link::COUNT);
    let links = links.as_chunks_mut().0;
    let responses = responses.as_chunks_mut::<N>().0.as_chunks_mut().0;
    let mut work = Work { part: 0, line, out: &mut out.as_chunks_mut().0[..cells], responses, links };
    let mut factors = [[[k.small(0.0); N]; N]; BATCH];
    for part in 0..Tuned::<T, S>::PARTS {
        work.part = part;
        let (operator, batches) = (Operator::<T, S, N>::new(k, toward, part, cells), cells.div_ceil(BATCH));
        let [mut slope, mut trace] = [k.small(0.0); 2];
        for turn in 0..2 * batches {
            let is_down = turn < batches;
            let first = BATCH * if turn < batches { batches - 1 - turn } else { turn - batches };
            let factors = &mut factors[..BATCH.min(cells - first)];
            operator.factorise(k, first, factors);
            if is_down {
                for (index, factors) in factors.iter().enumerate().rev() {
                    slope = link_cell(k, &mut work, &operator, first + index, factors, slope);
                }
                continue;
            }
            if first == 0 {
                trace = lowest_trace(k, &mut work, slope);
            }
            for (cell, factors) in (first..).zip(&*factors) {
                let mut start = finish_cell(k, &work, cell, &mut trace);
                for q in 0..N {
                    let old = k.part(&line[cell][q], part);
                    let node = cell * N + q;
                    prefetch::<S, false>(
                        k.simd,
                        column.address(first_tile + node / T::LANES).wrapping_add(T::LANES + node % T::LANES),
                    );
                    start[q] = (start[q] - old).mul_add(k.small(CARRIED), old);
                }
                let values = on_its_own(k, part, factors, start, &mut work.links[cell]);
                store(k, &mut work.out[cell], part, values);
            }
        }
        trace = lowest_trace(k, &mut work, slope);
        for cell in 0..cells {
            let values = finish_cell(k, &work, cell, &mut trace);
            store(k, &mut work.out[cell], part, values);
        }
    }
}

/// Stores how collisions couple a velocity cell to its neighbours. Takes `slope` = -d(flux)/df at its upper face, and returns that at its lower face.
#[inline(always)]
fn link_cell<T: Real, S: Simd, const N: usize>(
    k: &Degree<T, S, N>,
    work: &mut Work<N>,
    operator: &Operator<T, S, N>,
    cell: usize,
    factors: &Matrix<T, S, N>,
    slope: Part<T, S>,
) -> Part<T, S> {
    let part = work.part;
    let links = &mut work.links[cell];
    let zero = k.small(0.0);
    let one = k.small(1.0);
    let entering = operator.rise(k, cell).max(zero);
    let rising = operator.rise(k, cell + 1).max(zero);
    let [mut by_trace, mut by_flux] = [[zero; N]; 2];
    for q in 0..N {
        by_trace[q] = operator.diffusion.mul_add(
            k.small(k.diffusion.from_below[q]),
            (entering + entering) * k.small(k.basis.lift[N - 1 - q]),
        );
        by_flux[q] = k.small(k.basis.lift[q]) + k.small(k.basis.lift[q]);
    }
    let (by_trace, by_flux) = (solve::<T, S, N>(factors, by_trace), solve::<T, S, N>(factors, by_flux));
    store(k, &mut work.responses[cell][0], part, by_trace);
    store(k, &mut work.responses[cell][1], part, by_flux);

    let [trace_passed, trace_kept] = trace_and_mean(k, by_trace);
    let [flux_trace, flux_kept] = trace_and_mean(k, by_flux);
    let feedback = rising - slope;
    let scale = one / (-flux_trace).mul_add(feedback, one);
    let drain = flux_kept.mul_add(feedback, slope);
    k.set_part(&mut links[link::FEEDBACK], part, feedback);
    k.set_part(&mut links[link::BY_TRACE], part, trace_passed * scale);
    k.set_part(&mut links[link::BY_OFFSET], part, flux_trace * scale);
    k.set_part(&mut links[link::PASSED], part, (-drain).mul_add(flux_trace * scale, one - flux_kept));
    k.set_part(&mut links[link::SCALE], part, scale);
    k.set_part(&mut links[link::DRAIN], part, drain);
    let values = on_its_own(k, part, factors, load(k, &work.line[cell], part), links);
    store(k, &mut work.out[cell], part, values);
    (trace_passed * drain).mul_add(scale, trace_kept)
}

/// The collisional flux at a face is offset - slope × (f just below). Finds all offsets, and returns the f that makes the lowest face's flux zero.
#[inline(always)]
fn lowest_trace<T: Real, S: Simd, const N: usize>(
    k: &Degree<T, S, N>,
    work: &mut Work<N>,
    slope: Part<T, S>,
) -> Part<T, S> {
    let part = work.part;
    let mut offset = k.small(0.0);
    for links in work.links.iter_mut().rev() {
        let below = k.part(&links[link::PASSED], part).mul_add(offset, k.part(&links[link::OFFSET], part));
        k.set_part(&mut links[link::OFFSET], part, offset);
        offset = below;
    }
    slope.abs().simd_gt(k.small(T::TINY)).select(offset / slope, k.small(0.0))
}

/// f in a cell at the end of an implicit stage. `trace` comes in as f at the top of the cell below, and leaves as f at the top of this cell.
#[inline(always)]
fn finish_cell<T: Real, S: Simd, const N: usize>(
    k: &Degree<T, S, N>,
    work: &Work<N>,
    cell: usize,
    trace: &mut Part<T, S>,
) -> Cell<T, S, N> {
    let part = work.part;
    let links = &work.links[cell];
    let [by_trace, by_flux] = &work.responses[cell];
    let below = *trace;
    let offset = k.part(&links[link::OFFSET], part);
    let own = k.part(&links[link::BY_OFFSET], part).mul_add(offset, k.part(&links[link::OWN_TRACE], part));
    *trace = k.part(&links[link::BY_TRACE], part).mul_add(below, own);
    let flux = k.part(&links[link::FEEDBACK], part).mul_add(*trace, offset);
    let mut values = load(k, &work.out[cell], part);
    for q in 0..N {
        values[q] =
            k.part(&by_trace[q], part).mul_add(below, k.part(&by_flux[q], part).mul_add(flux, values[q]));
    }
    values
}

/// Solves an implicit collision stage in one velocity cell as if nothing entered. `links` gets what that adds to f at its top and to its bottom flux.
#[inline(always)]
fn on_its_own<T: Real, S: Simd, const N: usize>(
    k: &Degree<T, S, N>,
    part: usize,
    factors: &Matrix<T, S, N>,
    start: Cell<T, S, N>,
    links: &mut [Block; link::COUNT],
) -> Cell<T, S, N> {
    let values = solve::<T, S, N>(factors, start);
    let mut trace = k.small(0.0);
    let mut lost = k.small(0.0);
    for q in 0..N {
        trace = values[q].mul_add(k.small(k.basis.right[q]), trace);
        lost = (start[q] - values[q]).mul_add(k.small(k.basis.to_modes[0][q]), lost);
    }
    let trace = trace * k.part(&links[link::SCALE], part);
    let drain = k.part(&links[link::DRAIN], part);
    k.set_part(&mut links[link::OWN_TRACE], part, trace);
    k.set_part(&mut links[link::OFFSET], part, (-drain).mul_add(trace, lost));
    values
}

/// The value of a velocity cell's polynomial at the cell's upper face, and its mean over the cell.
#[inline(always)]
fn trace_and_mean<T: Real, S: Simd, const N: usize>(
    k: &Degree<T, S, N>,
    values: Cell<T, S, N>,
) -> [Part<T, S>; 2] {
    let mut sums = [k.small(0.0); 2];
    for q in 0..N {
        sums = [
            values[q].mul_add(k.small(k.basis.right[q]), sums[0]),
            values[q].mul_add(k.small(k.basis.to_modes[0][q]), sums[1]),
        ];
    }
    sums
}

#[inline(always)]
fn load<T: Real, S: Simd, const N: usize>(
    k: &Degree<T, S, N>,
    blocks: &[Block; N],
    part: usize,
) -> Cell<T, S, N> {
    let mut values = [k.small(0.0); N];
    for q in 0..N {
        values[q] = k.part(&blocks[q], part);
    }
    values
}

#[inline(always)]
fn store<T: Real, S: Simd, const N: usize>(
    k: &Degree<T, S, N>,
    blocks: &mut [Block; N],
    part: usize,
    values: Cell<T, S, N>,
) {
    for q in 0..N {
        k.set_part(&mut blocks[q], part, values[q]);
    }
}
