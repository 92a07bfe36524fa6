//! Dougherty's operator on equally spaced points. `docs/method.md` derives it.
//!
//! The unknowns are the fluxes through the faces between the points. So mass is kept, and the matrix stays well conditioned at any ν
//! dt. The matrix is banded, and its factors serve both implicit stages and all the lines along an axis at a node.

use fearless_simd::prelude::*;

use super::super::Tuned;
use super::super::collide::Equilibrium;
use super::super::simd::{Part, Real};
use crate::cpu::Block;
use crate::grid::FACE_REACH as REACH;
use crate::scheme::CARRIED;

/// Where the LU factors and the fluxes lie in the array that the banded solve keeps for each face between two points of velocity.
pub(super) mod kept {
    use super::REACH;

    /// Each face between points of velocity has one row of the banded matrix. These index that row's entries of L, those of U, and 1 / its pivot.
    pub const LOWER: usize = 0;
    pub const UPPER: usize = REACH;
    pub const SCALE: usize = 2 * REACH;
    /// The indices, among the numbers kept for a face in velocity, of the first implicit stage's flux Φ, and of (implicit matrix)⁻¹ Φ for the second.
    pub const FLUX: usize = SCALE + 1;
    pub const AGAIN: usize = FLUX + 1;
    pub const COUNT: usize = AGAIN + 1;
}

type Face = [Block; kept::COUNT];

/// The weights of f at the points around a face in the collisional flux through it, over one implicit stage. Face i lies between points i and i + 1.
#[inline(always)]
fn flux_weights<T: Real, S: Simd>(
    k: &Tuned<T, S>,
    toward: &Equilibrium,
    part: usize,
    points: usize,
    face: usize,
) -> [Part<T, S>; 2 * REACH] {
    let time = k.part(&toward.strength, part);
    let diffusion = time * k.part(&toward.variance, part);
    let at_face = k.small((face + 1) as f64 - 0.5 * points as f64) - k.part(&toward.means[0], part);
    let mut weights = [time; 2 * REACH];
    for point in 0..2 * REACH {
        let drift = time * (at_face + k.small(point as f64 + 0.5 - REACH as f64));
        weights[point] =
            drift.mul_add(k.small(k.faces.value[point]), diffusion * k.small(k.faces.slope[point]));
    }
    weights
}

/// LU-factorises the implicit collision matrix for a velocity axis of this many `points`. Its symmetric part is positive, so it needs no pivoting.
#[inline(always)]
pub(crate) fn factorise<T: Real, S: Simd>(
    k: &Tuned<T, S>,
    points: usize,
    toward: &Equilibrium,
    work: &mut [Block],
) {
    let faces: &mut [Face] = &mut work.as_chunks_mut().0[..points - 1];
    for part in 0..Tuned::<T, S>::PARTS {
        for face in 0..faces.len() {
            let weights = flux_weights(k, toward, part, points, face);
            // This face's row of the implicit matrix for the fluxes. A face's flux adds to f at the point below it, and takes from the point above.
            let mut row = [k.small(0.0); 2 * REACH + 1];
            for point in 0..2 * REACH {
                row[point] += weights[point];
                row[point + 1] = -weights[point];
            }
            row[REACH] += k.small(1.0);
            for column in 0..REACH {
                let Some(earlier) = (face + column).checked_sub(REACH) else { continue };
                for later in 0..REACH {
                    let upper = k.part(&faces[earlier][kept::UPPER + later], part);
                    row[column + 1 + later] = (-row[column]).mul_add(upper, row[column + 1 + later]);
                }
            }
            let scale = k.small(1.0) / row[REACH];
            k.set_part(&mut faces[face][kept::SCALE], part, scale);
            for column in 0..REACH {
                k.set_part(&mut faces[face][kept::LOWER + column], part, row[column] * scale);
                k.set_part(&mut faces[face][kept::UPPER + column], part, row[REACH + 1 + column] * scale);
            }
        }
    }
}

/// Solves the LU-factorised system for the collisional fluxes. Each face has its right-hand side at index `given`, and gets its solution at `found`.
#[inline(always)]
fn solve<T: Real, S: Simd>(k: &Tuned<T, S>, faces: &mut [Face], part: usize, given: usize, found: usize) {
    // The fluxes that the forward or back substitution has found at the last `REACH` faces, with the newest at the end.
    let mut recent = [k.small(0.0); REACH];
    for face in &mut *faces {
        let mut value = k.part(&face[given], part) * k.part(&face[kept::SCALE], part);
        for column in 0..REACH {
            value = (-k.part(&face[kept::LOWER + column], part)).mul_add(recent[column], value);
            recent[column] = if column + 1 < REACH { recent[column + 1] } else { value };
        }
        k.set_part(&mut face[found], part, value);
    }
    recent = [k.small(0.0); REACH];
    for face in faces.iter_mut().rev() {
        let mut value = k.part(&face[found], part);
        for column in 0..REACH {
            value = (-k.part(&face[kept::UPPER + REACH - 1 - column], part)).mul_add(recent[column], value);
            recent[column] = if column + 1 < REACH { recent[column + 1] } else { value };
        }
        k.set_part(&mut face[found], part, value);
    }
}

/// Takes both SDIRK stages of Dougherty's operator on a line of f along velocity, with the LU factors that [`factorise`] left in `work`.
#[inline(always)]
pub(crate) fn relax<T: Real, S: Simd>(
    k: &Tuned<T, S>,
    line: &[Block],
    out: &mut [Block],
    toward: &Equilibrium,
    work: &mut [Block],
) {
    let faces: &mut [Face] = &mut work.as_chunks_mut().0[..line.len() - 1];
    for part in 0..Tuned::<T, S>::PARTS {
        for (index, face) in faces.iter_mut().enumerate() {
            let weights = flux_weights(k, toward, part, line.len(), index);
            let mut flux = k.small(0.0);
            for point in 0..2 * REACH {
                if let Some(value) = line.get((index + 1 + point).wrapping_sub(REACH)) {
                    flux = weights[point].mul_add(k.part(value, part), flux);
                }
            }
            k.set_part(&mut face[kept::FLUX], part, flux);
        }
        solve(k, faces, part, kept::FLUX, kept::FLUX);
        solve(k, faces, part, kept::FLUX, kept::AGAIN);
        let mut below = k.small(0.0);
        for (point, value) in line.iter().enumerate() {
            let above = match faces.get(point) {
                Some(face) => k
                    .part(&face[kept::AGAIN], part)
                    .mul_add(k.small(CARRIED), k.part(&face[kept::FLUX], part)),
                None => k.small(0.0),
            };
            k.set_part(&mut out[point], part, k.part(value, part) + (above - below));
            below = above;
        }
    }
}
