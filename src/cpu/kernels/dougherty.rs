//! Dougherty's operator, by two implicit stages with one factorisation. `docs/method.md` derives it.
//!
//! Cells couple by two numbers: the trace of the cell below, and the flux that the cell above sends back.
//! Going down the line finds, at each face, the whole flux as `offset - slope × trace`. Going up then
//! finds the traces. The flux at a lower face follows from the cell's gain of mass, so nothing of the
//! size of ν dt cancels.

use fearless_simd::prelude::*;

use super::collide::Equilibrium;
use super::simd::{Part, Real};
use super::{Degree, Tuned};
use crate::cpu::block::Block;
use crate::scheme::CARRIED;

/// The numbers that link a cell to its neighbours, as places among its blocks.
mod link {
    /// The flux sent back is this times the cell's own trace, plus the offset above.
    pub const FEEDBACK: usize = 0;
    /// The cell's trace: for a unit trace below, for a unit offset above, and for neither.
    pub const BY_TRACE: usize = 1;
    pub const BY_OFFSET: usize = 2;
    pub const OWN_TRACE: usize = 3;
    /// The offset at the lower face, for a unit offset above.
    pub const PASSED: usize = 4;
    /// The offset at the lower face for none above; and once that is used, the offset above.
    pub const OFFSET: usize = 5;
    /// What turns the trace of the cell on its own into `OWN_TRACE`, and that into an offset.
    pub const SCALE: usize = 6;
    pub const DRAIN: usize = 7;
    pub const COUNT: usize = 8;
}

/// The working space for a line: each cell's factors, its two responses, and its links.
pub(crate) const fn work_blocks(n: usize, cells: usize) -> usize {
    cells * ((n + 2) * n + link::COUNT)
}

type Cell<T, S, const N: usize> = [Part<T, S>; N];

#[inline(always)]
pub(super) fn relax<T: Real, S: Simd, const N: usize>(
    k: &Degree<T, S, N>,
    line: &[Block],
    out: &mut [Block],
    toward: &Equilibrium,
    work: &mut [Block],
) {
    let (line, out) = (line.as_chunks::<N>().0, out.as_chunks_mut::<N>().0);
    let (links, rows) = work[..work_blocks(N, line.len())].split_at_mut(line.len() * link::COUNT);
    let (links, rows) = (links.as_chunks_mut().0, rows.as_chunks_mut::<N>().0);
    for part in 0..Tuned::<T, S>::PARTS {
        let slope = factorise(k, part, line, out, toward, links, rows);
        for is_last in [false, true] {
            let mut offset = k.small(0.0);
            for links in links.iter_mut().rev() {
                let below =
                    k.part(&links[link::PASSED], part).mul_add(offset, k.part(&links[link::OFFSET], part));
                k.set_part(&mut links[link::OFFSET], part, offset);
                offset = below;
            }
            // No flux passes the lowest face.
            let mut trace = slope.abs().simd_gt(k.small(T::TINY)).select(offset / slope, k.small(0.0));
            for (((old, new), links), rows) in
                line.iter().zip(&mut *out).zip(&mut *links).zip(rows.chunks_exact(N + 2))
            {
                let (below, offset) = (trace, k.part(&links[link::OFFSET], part));
                let own = k
                    .part(&links[link::BY_OFFSET], part)
                    .mul_add(offset, k.part(&links[link::OWN_TRACE], part));
                trace = k.part(&links[link::BY_TRACE], part).mul_add(below, own);
                let (flux, mut values) =
                    (k.part(&links[link::FEEDBACK], part).mul_add(trace, offset), load(k, new, part));
                for q in 0..N {
                    values[q] = k
                        .part(&rows[N][q], part)
                        .mul_add(below, k.part(&rows[N + 1][q], part).mul_add(flux, values[q]));
                }
                if !is_last {
                    let mut factors = [values; N];
                    for q in 0..N {
                        values[q] = (values[q] - k.part(&old[q], part))
                            .mul_add(k.small(CARRIED), k.part(&old[q], part));
                        factors[q] = load(k, &rows[q], part);
                    }
                    values = on_its_own(k, part, &factors, values, links);
                }
                store(k, new, part, values);
            }
        }
    }
}

/// Goes down the line, and leaves in `out` what each cell would become on its own. Returns the slope at
/// the lowest face.
#[inline(always)]
fn factorise<T: Real, S: Simd, const N: usize>(
    k: &Degree<T, S, N>,
    part: usize,
    line: &[[Block; N]],
    out: &mut [[Block; N]],
    toward: &Equilibrium,
    links: &mut [[Block; link::COUNT]],
    rows: &mut [[Block; N]],
) -> Part<T, S> {
    let (basis, zero, one) = (&k.basis, k.small(0.0), k.small(1.0));
    let (time, mean) = (k.part(&toward.strength, part), k.part(&toward.mean, part));
    let diffusion = time * k.part(&toward.variance, part);
    // What all cells have in common, and what a unit of drift adds inside one and at its upper face.
    let (mut common, [mut weak, mut face]) = ([[zero; N]; N], [[[T::of(0.0); N]; N]; 2]);
    for q in 0..N {
        for m in 0..N {
            let drift =
                time.mul_add(k.small(basis.weak[q][m] * basis.rule.nodes[m]), k.small(f64::from(q == m)));
            common[q][m] = diffusion.mul_add(k.small(k.diffusion.inside[q][m]), drift);
            (weak[q][m], face[q][m]) =
                (T::of(2.0 * basis.weak[q][m]), T::of(2.0 * basis.lift[q] * basis.right[m]));
        }
    }
    let (mut slope, bottom) = (zero, -0.5 * line.len() as f64);
    for cell in (0..line.len()).rev() {
        let (rows, links, lower) =
            (&mut rows[cell * (N + 2)..][..N + 2], &mut links[cell], bottom + cell as f64);
        // Particles drift toward the mean: up where this is negative.
        let (at_lower, at_middle) = (time * (k.small(lower) - mean), time * (k.small(lower + 0.5) - mean));
        let (sinking, entering) = (at_lower.max(zero), (-at_lower).max(zero));
        let rising = (time * (mean - k.small(lower + 1.0))).max(zero);
        let (mut factors, [mut by_trace, mut by_flux]) = (common, [[zero; N]; 2]);
        for q in 0..N {
            for m in 0..N {
                let inside = at_middle.mul_add(weak[q][m], factors[q][m]);
                factors[q][m] =
                    sinking.mul_add(face[N - 1 - q][N - 1 - m], rising.mul_add(face[q][m], inside));
            }
            by_trace[q] = diffusion
                .mul_add(k.small(k.diffusion.from_below[q]), entering * k.small(2.0 * basis.lift[N - 1 - q]));
            by_flux[q] = k.small(2.0 * basis.lift[q]);
        }
        decompose(k, &mut factors);
        let (by_trace, by_flux) = (solve::<T, S, N>(&factors, by_trace), solve::<T, S, N>(&factors, by_flux));
        for q in 0..N {
            store(k, &mut rows[q], part, factors[q]);
        }
        store(k, &mut rows[N], part, by_trace);
        store(k, &mut rows[N + 1], part, by_flux);

        let ([trace_passed, trace_kept], [flux_trace, flux_kept]) =
            (trace_and_mean(k, by_trace), trace_and_mean(k, by_flux));
        let feedback = rising - slope;
        let (scale, drain) = (one / (-flux_trace).mul_add(feedback, one), flux_kept.mul_add(feedback, slope));
        slope = (trace_passed * scale).mul_add(drain, trace_kept);
        k.set_part(&mut links[link::FEEDBACK], part, feedback);
        k.set_part(&mut links[link::BY_TRACE], part, trace_passed * scale);
        k.set_part(&mut links[link::BY_OFFSET], part, flux_trace * scale);
        k.set_part(&mut links[link::PASSED], part, one - flux_kept - drain * flux_trace * scale);
        k.set_part(&mut links[link::SCALE], part, scale);
        k.set_part(&mut links[link::DRAIN], part, drain);
        let values = on_its_own(k, part, &factors, load(k, &line[cell], part), links);
        store(k, &mut out[cell], part, values);
    }
    slope
}

/// Solves a cell that nothing enters, and notes what its neighbours feel of that.
#[inline(always)]
fn on_its_own<T: Real, S: Simd, const N: usize>(
    k: &Degree<T, S, N>,
    part: usize,
    factors: &[Cell<T, S, N>; N],
    start: Cell<T, S, N>,
    links: &mut [Block; link::COUNT],
) -> Cell<T, S, N> {
    let values = solve::<T, S, N>(factors, start);
    let ([trace, after], [_, before]) = (trace_and_mean(k, values), trace_and_mean(k, start));
    let (trace, drain) = (trace * k.part(&links[link::SCALE], part), k.part(&links[link::DRAIN], part));
    k.set_part(&mut links[link::OWN_TRACE], part, trace);
    k.set_part(&mut links[link::OFFSET], part, (-drain).mul_add(trace, before - after));
    values
}

/// LU factors in place, with the reciprocals of the pivots.
#[inline(always)]
fn decompose<T: Real, S: Simd, const N: usize>(k: &Degree<T, S, N>, matrix: &mut [Cell<T, S, N>; N]) {
    for pivot in 0..N {
        matrix[pivot][pivot] = k.small(1.0) / matrix[pivot][pivot];
        for row in pivot + 1..N {
            matrix[row][pivot] = -matrix[row][pivot] * matrix[pivot][pivot];
            for column in pivot + 1..N {
                matrix[row][column] = matrix[row][pivot].mul_add(matrix[pivot][column], matrix[row][column]);
            }
        }
    }
}

#[inline(always)]
fn solve<T: Real, S: Simd, const N: usize>(
    factors: &[Cell<T, S, N>; N],
    mut values: Cell<T, S, N>,
) -> Cell<T, S, N> {
    for row in 1..N {
        for column in 0..row {
            values[row] = factors[row][column].mul_add(values[column], values[row]);
        }
    }
    for row in (0..N).rev() {
        for column in (row + 1..N).rev() {
            values[row] = (-factors[row][column]).mul_add(values[column], values[row]);
        }
        values[row] *= factors[row][row];
    }
    values
}

/// At the upper face, and over the cell.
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
