//! The matrix of each DG cell in an implicit stage of Dougherty's operator, and its LU factors.

use std::hint::black_box;
use std::ops::Range;

use fearless_simd::prelude::*;

use crate::cpu::kernels::simd::{Part, Real};
use crate::cpu::kernels::{Degree, Equilibrium};

pub(super) type Cell<T, S, const N: usize> = [Part<T, S>; N];
pub(super) type Matrix<T, S, const N: usize> = [Cell<T, S, N>; N];

/// Each DG cell's matrix in Dougherty's operator, for one register's lanes. Friction is in proportion to the distance from the mean velocity.
pub(crate) struct Operator<T: Real, S: Simd, const N: usize> {
    time: Part<T, S>,
    pub diffusion: Part<T, S>,
    /// The mean velocity of the Maxwellian that f relaxes to, in cells from the bottom of the velocity grid.
    mean: Part<T, S>,
    /// In a velocity cell above (index 0) or below (index 1) the mean velocity of every lane, the matrix of an implicit collision
    /// stage is `common` plus `by_drift` times friction's downward drift at the cell's face nearer to the mean.
    common: [Matrix<T, S, N>; 2],
    by_drift: [[[T; N]; N]; 2],
    /// What a unit of frictional drift out of a velocity cell's upper face adds to the cell's implicit matrix.
    face: [[T; N]; N],
    /// The velocity cells that contain some lane's mean velocity. Friction pulls toward the mean, so within these cells it acts both up and down.
    mixed: Range<usize>,
}

impl<T: Real, S: Simd, const N: usize> Operator<T, S, N> {
    #[inline(always)]
    pub fn new(k: &Degree<T, S, N>, toward: &Equilibrium, part: usize, cells: usize) -> Self {
        let basis = &k.basis;
        let time = k.part(&toward.strength, part);
        let mean = k.part(&toward.means[0], part) + k.small(0.5 * cells as f64);
        let [lowest, highest]: [f64; 2] = [mean.reduce_min().into(), mean.reduce_max().into()];
        let mut own = Self {
            time,
            diffusion: time * k.part(&toward.variance, part),
            mean,
            common: [[[time; N]; N]; 2],
            by_drift: [[[T::of(0.0); N]; N]; 2],
            face: [[T::of(0.0); N]; N],
            mixed: lowest as usize..highest as usize + 1,
        };
        for q in 0..N {
            for m in 0..N {
                let faces = [basis.lift[N - 1 - q] * basis.right[N - 1 - m], -basis.lift[q] * basis.right[m]];
                for (side, from_face) in [1.0, -1.0].into_iter().enumerate() {
                    let drift = time.mul_add(
                        k.small(basis.weak[q][m] * (basis.rule.nodes[m] + from_face)),
                        k.small(f64::from(q == m)),
                    );
                    own.common[side][q][m] = own.diffusion.mul_add(k.small(k.diffusion.inside[q][m]), drift);
                    own.by_drift[side][q][m] = T::of(2.0 * (basis.weak[q][m] + faces[side]));
                }
                own.face[q][m] = T::of(-2.0 * faces[1]);
            }
        }
        own
    }

    /// The upward drift in velocity that friction gives at a cell's lower face, in cells per implicit stage.
    #[inline(always)]
    pub fn rise(&self, k: &Degree<T, S, N>, cell: usize) -> Part<T, S> {
        self.time * (self.mean - k.small(cell as f64))
    }

    #[inline(always)]
    fn matrix(&self, k: &Degree<T, S, N>, cell: usize) -> Matrix<T, S, N> {
        let side = usize::from(cell < self.mixed.start);
        // Hide from the compiler whether the cell lies above or below the mean velocity, or it would load the matrices of both cases.
        let (common, by_drift) = black_box((&self.common[side], &self.by_drift[side]));
        let fall = -self.rise(k, cell + side);
        let mut matrix = *common;
        for q in 0..N {
            for m in 0..N {
                matrix[q][m] = fall.mul_add(by_drift[q][m], matrix[q][m]);
            }
        }
        if self.mixed.contains(&cell) {
            let [entering, rising] =
                [self.rise(k, cell).max(k.small(0.0)), self.rise(k, cell + 1).max(k.small(0.0))];
            let face = black_box(&self.face);
            for q in 0..N {
                for m in 0..N {
                    matrix[q][m] = entering
                        .mul_add(face[N - 1 - q][N - 1 - m], rising.mul_add(face[q][m], matrix[q][m]));
                }
            }
        }
        matrix
    }

    /// The LU factors of the matrices of the cells from `first` on, with the reciprocals of the pivots. The
    /// eliminations of the cells are interleaved, to hide the latency of each pivot's division.
    #[inline(always)]
    pub fn factorise(&self, k: &Degree<T, S, N>, first: usize, factors: &mut [Matrix<T, S, N>]) {
        for (cell, factors) in (first..).zip(&mut *factors) {
            let mut matrix = self.matrix(k, cell);
            eliminate(k, &mut matrix, 0..1);
            *factors = matrix;
        }
        for factors in &mut *factors {
            eliminate(k, factors, 1..N / 2 + 1);
        }
        for factors in factors {
            eliminate(k, factors, N / 2 + 1..N);
        }
    }
}

#[inline(always)]
fn eliminate<T: Real, S: Simd, const N: usize>(
    k: &Degree<T, S, N>,
    matrix: &mut Matrix<T, S, N>,
    pivots: Range<usize>,
) {
    for pivot in pivots {
        matrix[pivot][pivot] = k.small(1.0) / matrix[pivot][pivot];
        for row in pivot + 1..N {
            matrix[row][pivot] *= matrix[pivot][pivot];
            for column in pivot + 1..N {
                matrix[row][column] =
                    (-matrix[row][pivot]).mul_add(matrix[pivot][column], matrix[row][column]);
            }
        }
    }
}

#[inline(always)]
pub(super) fn solve<T: Real, S: Simd, const N: usize>(
    factors: &Matrix<T, S, N>,
    mut values: Cell<T, S, N>,
) -> Cell<T, S, N> {
    for row in 1..N {
        for column in 0..row {
            values[row] = (-factors[row][column]).mul_add(values[column], values[row]);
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
