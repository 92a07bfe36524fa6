//! Tables from which a device builds the update of a line that moves `c` cells in a stage.
//!
//! Each table is a list of terms. A line's matrices are a weighted sum of the terms, so that no kernel inverts or integrates anything. All
//! tables are for motion to the right, and motion to the left is the mirror image. `docs/method.md` derives them.

use std::array::from_fn;
use std::f64::consts::PI;

use super::basis::{Basis, CellMatrix, MAX_NODES, product, weak_in_modes};

#[derive(Debug, Clone)]
pub(crate) struct Stencils {
    /// The table of an implicit midpoint step by c cells. With d a cell's n values less the value that flows in at its
    /// face, the values gain B d and the face value gains g·d. Term j of n + 1 is `[B, g, det]`; its weight is s^j (1 -
    /// s)^(n - j) with s = c / (1 + c), and the sum is divided by its last entry.
    pub midpoint: Vec<f64>,
    /// The table of the exact shift by θ < 1 cells. A cell's n values gain the matrix `own` times themselves, and `upstream` times the values of the
    /// upstream cell. Term j of 2n - 1 is `[own, upstream]`, with weight θ T_j(2θ - 1), where T_j is a Chebyshev polynomial.
    pub shift: Vec<f64>,
    /// The table of (I + cK)⁻¹ for a move of c cells, where K is the upwind derivative on the first 1, 2, ... n Legendre modes. For `size` modes
    /// there are n + 1 terms `[inverse, det]`, padded with zeros, with weights s^j (1 - s)^(size - j), where s = c / (1 + c).
    pub inverse: Vec<f64>,
}

impl Stencils {
    /// The error of rounding each entry of a table to f32. That error is the same for every line and step, so it would
    /// add up to a drift of energy. Once a kernel adds it back, the remaining rounding is random.
    pub fn remainders(table: &[f64]) -> impl Iterator<Item = f64> {
        table.iter().map(|&entry| entry - f64::from(entry as f32))
    }

    pub fn new(basis: &Basis) -> Self {
        let n = basis.n;
        let flat =
            |matrix: CellMatrix| matrix.into_iter().take(n).flat_map(move |row| row.into_iter().take(n));
        let mut midpoint = Vec::new();
        for (adjugate, determinant) in resolvent(n) {
            let gain = from_fn(|m| from_fn(|j| 2.0 * (adjugate[m][j] - f64::from(m == j) * determinant)));
            midpoint.extend(flat(product(&product(&basis.to_nodes, &gain), &basis.to_modes)));
            let from_nodes = product(&adjugate, &basis.to_modes);
            midpoint.extend((0..n).map(|q| from_nodes.iter().map(|row| row[q]).sum::<f64>()));
            midpoint.push(determinant);
        }
        let mut inverse = Vec::new();
        for size in 1..=n {
            for (adjugate, determinant) in resolvent(size) {
                inverse.extend(flat(adjugate).chain([determinant]));
            }
            inverse.resize(size * (n + 1) * (n * n + 1), 0.0);
        }
        Self { midpoint, shift: shift_series(basis), inverse }
    }
}

/// The coefficients of c^0 to c^size in the adjugate and the determinant of I + cK, where K is the
/// upwind derivative on `size` Legendre modes. This is the Faddeev-LeVerrier recurrence, and it
/// is exact in f64 because K holds small multiples of one half.
fn resolvent(size: usize) -> Vec<(CellMatrix, f64)> {
    let weak = weak_in_modes();
    let inside = |m: usize, j: usize| f64::from(m < size && j < size);
    let k = from_fn(|m| from_fn(|j| inside(m, j) * (m as f64 + 0.5 - weak[m][j])));
    let mut terms = vec![(from_fn(|m| from_fn(|j| inside(m, j) * f64::from(m == j))), 1.0)];
    for power in 1..=size {
        let next = product(&k, &terms[power - 1].0);
        let determinant = (0..size).map(|m| next[m][m]).sum::<f64>() / power as f64;
        let adjugate = from_fn(|m| from_fn(|j| inside(m, j) * f64::from(m == j) * determinant - next[m][j]));
        terms.push((adjugate, determinant));
    }
    terms
}

/// The Chebyshev series in θ of the two matrices that shift f by θ < 1 cells: one acts on a cell's n values, and one on its upstream neighbour's.
/// Divided by θ, both are polynomials of degree 2n - 2, so 2n - 1 Chebyshev samples fix them.
fn shift_series(basis: &Basis) -> Vec<f64> {
    let n = basis.n;
    let terms = 2 * basis.n - 1;
    let mut series = vec![0.0; terms * 2 * n * n];
    for sample in 0..terms {
        let angle = PI * (sample as f64 + 0.5) / terms as f64;
        let theta = 0.5 * (1.0 + angle.cos());
        let seam = 2.0 * theta - 1.0;
        let mut own = overlap(basis, seam, 1.0, -2.0 * theta);
        (0..n).for_each(|q| own[q][q] -= 1.0);
        let matrices = [own, overlap(basis, -1.0, seam, 2.0 - 2.0 * theta)];
        for (j, term) in series.chunks_mut(2 * n * n).enumerate() {
            let weight = (j as f64 * angle).cos() * if j == 0 { 1.0 } else { 2.0 } / (terms as f64 * theta);
            for (at, entry) in term.iter_mut().enumerate() {
                *entry += weight * matrices[at / (n * n)][at / n % n][at % n];
            }
        }
    }
    series
}

/// `[q][m]`: ∫ L_q(ξ) L_m(ξ + offset) dξ / w_q over `from..to`, where L_q is node q's Lagrange polynomial and w_q its weight.
fn overlap(basis: &Basis, from: f64, to: f64, offset: f64) -> CellMatrix {
    let mut matrix = CellMatrix::default();
    for (node, weight) in basis.rule.pairs() {
        let xi = 0.5 * (from + to + (to - from) * node);
        let test = basis.lagrange(xi);
        let trial = basis.lagrange(xi + offset);
        for q in 0..basis.n {
            for m in 0..MAX_NODES {
                matrix[q][m] += 0.5 * (to - from) * weight * test[q] * trial[m] / basis.rule.weights[q];
            }
        }
    }
    matrix
}
