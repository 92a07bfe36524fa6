//! Linear systems of the size of a cell.

use super::basis::{CellMatrix, MAX_NODES};

/// Solves the first `n` equations for each right-hand side. The matrix must be positive definite.
pub(crate) fn solve(mut matrix: CellMatrix, n: usize, sides: &mut [[f64; MAX_NODES]]) {
    for pivot in 0..n {
        let inverse = matrix[pivot][pivot].recip();
        matrix[pivot].iter_mut().for_each(|entry| *entry *= inverse);
        sides.iter_mut().for_each(|side| side[pivot] *= inverse);
        for row in (0..n).filter(|&row| row != pivot) {
            let factor = matrix[row][pivot];
            let above = matrix[pivot];
            matrix[row].iter_mut().zip(above).for_each(|(entry, above)| *entry -= factor * above);
            sides.iter_mut().for_each(|side| side[row] -= factor * side[pivot]);
        }
    }
}
