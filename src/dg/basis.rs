//! Polynomials on the reference cell [-1, 1], as values at Gauss nodes or as Legendre modes.

use std::array::from_fn;

use super::{Quadrature, legendre};

/// Nodes of the highest degree. Arrays have this size, and are zero beyond the degree in use.
pub(crate) const MAX_NODES: usize = crate::config::MAX_DEGREE + 1;

pub(crate) type CellMatrix = [[f64; MAX_NODES]; MAX_NODES];

#[derive(Debug, Clone)]
pub(crate) struct Basis {
    /// Degree + 1.
    pub n: usize,
    pub rule: Quadrature,
    /// `[q][m]`: P_m at node q.
    pub to_nodes: CellMatrix,
    /// The inverse of `to_nodes`.
    pub to_modes: CellMatrix,
    /// The Lagrange polynomials at ξ = 1. Read backwards, they are those at ξ = -1.
    pub right: [f64; MAX_NODES],
    /// `right` over the weights: what a unit flux through that face does to each node.
    pub lift: [f64; MAX_NODES],
    /// The volume term of the weak derivative, W⁻¹ Dᵀ W.
    pub weak: CellMatrix,
    /// `[q][m]`: the integral of Lagrange polynomial m from -1 up to node q.
    pub up_to: CellMatrix,
}

impl Basis {
    pub fn new(degree: usize) -> Self {
        let n = degree + 1;
        let rule = Quadrature::gauss(n);
        let [mut to_nodes, mut to_modes] = [CellMatrix::default(); 2];
        for (q, (xi, weight)) in rule.pairs().enumerate() {
            for (m, p) in legendre::<MAX_NODES>(xi).into_iter().enumerate().take(n) {
                to_nodes[q][m] = p;
                to_modes[m][q] = (m as f64 + 0.5) * weight * p;
            }
        }
        let right: [f64; MAX_NODES] = from_fn(|q| to_modes.iter().map(|row| row[q]).sum());
        let lift = from_fn(|q| rule.weights.get(q).map_or(0.0, |weight| right[q] / weight));
        let weak = product(&product(&to_nodes, &weak_in_modes()), &to_modes);
        let mut basis = Self { n, rule, to_nodes, to_modes, right, lift, weak, up_to: CellMatrix::default() };
        for q in 0..n {
            let scale = 0.5 * (basis.rule.nodes[q] + 1.0);
            let terms = |m| {
                basis.rule.pairs().map(|(xi, w)| w * basis.lagrange(scale * (xi + 1.0) - 1.0)[m]).sum::<f64>()
            };
            basis.up_to[q] = from_fn(|m| scale * terms(m));
        }
        basis
    }

    /// The Lagrange polynomials at `xi`.
    pub fn lagrange(&self, xi: f64) -> [f64; MAX_NODES] {
        let p = legendre::<MAX_NODES>(xi);
        from_fn(|q| (0..self.n).map(|m| p[m] * self.to_modes[m][q]).sum())
    }

    /// The Lagrange polynomials at `xi`. They are exactly 1 and 0 if `xi` is within rounding of a node.
    pub fn lagrange_or_node(&self, xi: f64) -> [f64; MAX_NODES] {
        match self.rule.nodes.iter().position(|node| (node - xi).abs() < 1e-8) {
            Some(node) => from_fn(|q| f64::from(q == node)),
            None => self.lagrange(xi),
        }
    }

    /// The polynomial with these values at the nodes, at `xi`.
    pub fn interpolate(&self, values: &[f64], xi: f64) -> f64 {
        self.lagrange(xi).iter().zip(values).map(|(l, value)| l * value).sum()
    }

    /// Each point's cell, with the Lagrange polynomials at its place there.
    pub fn at_points(&self, points: &[(usize, f64)]) -> Vec<Vec<(usize, [f64; MAX_NODES])>> {
        points.iter().map(|&(cell, xi)| vec![(cell, self.lagrange(xi))]).collect()
    }

    /// `lift` and `right` for the face at ξ = -1.
    pub fn at_left(&self) -> [[f64; MAX_NODES]; 2] {
        [self.lift, self.right].map(|mut values| {
            values[..self.n].reverse();
            values
        })
    }

    /// An operator on Legendre modes, as one on nodal values.
    pub(super) fn at_nodes(&self, operator: &CellMatrix) -> CellMatrix {
        product(&product(&self.to_nodes, operator), &self.to_modes)
    }
}

/// `[m][j]`: ∫ P_j P_m' / ∫ P_m². Only the lower modes of the other parity contribute.
pub(super) fn weak_in_modes() -> CellMatrix {
    from_fn(|m| from_fn(|j| if j < m && (m - j) % 2 == 1 { (2 * m + 1) as f64 } else { 0.0 }))
}

pub(super) fn product(a: &CellMatrix, b: &CellMatrix) -> CellMatrix {
    from_fn(|i| from_fn(|j| (0..MAX_NODES).map(|k| a[i][k] * b[k][j]).sum()))
}
