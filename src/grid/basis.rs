//! How a cell represents a function, on the reference cell [-1, 1].
//!
//! With DG a cell holds a polynomial, as values at Gauss nodes or as Legendre modes. On equally spaced points a cell holds the value at
//! its centre: one node, as at degree 0. Between those points, f is the polynomial through the nearest points.

use std::array::from_fn;

use super::axis::{Axis, Ends};
use super::interpolation::Interpolation;
use super::quadrature::{Quadrature, legendre};
use crate::config::Method;

/// The number of nodes in a cell at the highest DG degree. Arrays over a cell's nodes have this size, and are zero beyond the degree in use.
pub(crate) const MAX_NODES: usize = crate::config::MAX_DEGREE + 1;

pub(crate) type CellMatrix = [[f64; MAX_NODES]; MAX_NODES];

#[derive(Debug, Clone)]
pub(crate) struct Basis {
    /// The nodes of a cell along one axis: the degree + 1.
    pub n: usize,
    pub rule: Quadrature,
    /// `[q][m]`: the Legendre polynomial P_m at node q.
    pub to_nodes: CellMatrix,
    /// `[m][q]`: the weight of node q in Legendre coefficient m. This matrix is the inverse of `to_nodes`.
    pub to_modes: CellMatrix,
    /// The Lagrange polynomials at ξ = 1. Read backwards, they are those at ξ = -1.
    pub right: [f64; MAX_NODES],
    /// Each Lagrange polynomial at ξ = 1 over its node's quadrature weight: what a unit flux through the face at ξ = 1 does to that node.
    pub lift: [f64; MAX_NODES],
    /// The volume term of the weak derivative, W⁻¹ Dᵀ W, where W has the quadrature weights and D differentiates.
    pub weak: CellMatrix,
    /// `[q][m]`: the integral of Lagrange polynomial m from -1 up to node q.
    pub up_to: CellMatrix,
    /// How f is interpolated between equally spaced points, or nothing with DG.
    pub interpolation: Option<Interpolation>,
    /// The weights that give a cell's *highest mode*, from its first node on. With DG that mode is the last Legendre
    /// coefficient. On points it is the part of f in the shortest waves, which takes in the next few cells too.
    pub highest: Vec<f64>,
}

impl Basis {
    pub fn of(method: &Method) -> Self {
        let cell = Self::new(method.degree);
        match method.stencil.map(|width| Interpolation { width }) {
            Some(points) => Self { interpolation: Some(points), highest: points.high_pass(), ..cell },
            None => cell,
        }
    }

    /// The DG basis of a `degree`.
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
        let highest = to_modes[degree][..n].to_vec();
        let mut up_to = CellMatrix::default();
        for (row, xi) in up_to.iter_mut().zip(&rule.nodes) {
            *row = weights_up_to(&to_modes, 0.5 * (xi + 1.0)).map(|weight| 2.0 * weight);
        }
        Self { n, rule, to_nodes, to_modes, right, lift, weak, up_to, interpolation: None, highest }
    }

    /// The Lagrange polynomial of each node, at the place `xi` of the cell.
    pub fn lagrange(&self, xi: f64) -> [f64; MAX_NODES] {
        let p = legendre::<MAX_NODES>(xi);
        from_fn(|q| (0..self.n).map(|m| p[m] * self.to_modes[m][q]).sum())
    }

    /// The Lagrange polynomials at `xi`, which are exactly 1 and 0 if `xi` is within rounding of a node.
    pub fn lagrange_or_node(&self, xi: f64) -> [f64; MAX_NODES] {
        match self.rule.nodes.iter().position(|node| (node - xi).abs() < 1e-8) {
            Some(node) => from_fn(|q| f64::from(q == node)),
            None => self.lagrange(xi),
        }
    }

    /// A cell's value at its `upper` face or its lower one, from the `value` at each of its nodes.
    pub fn trace(&self, upper: bool, value: impl Fn(usize) -> f64) -> f64 {
        (0..self.n).map(|q| self.right[if upper { q } else { self.n - 1 - q }] * value(q)).sum()
    }

    /// Fills `slopes` with the derivative at each node of a `line` of cells of some `width`. With DG this is the weak
    /// derivative, which takes the values at the `faces`. On points it is the central difference of a periodic line.
    pub fn differentiate(&self, line: &[f64], faces: &[f64], width: f64, slopes: &mut [f64]) {
        if let Some(points) = self.interpolation {
            return slopes
                .iter_mut()
                .zip(points.slopes(line))
                .for_each(|(slope, rise)| *slope = rise / width);
        }
        let n = self.n;
        let cells = line.chunks(n).zip(faces.array_windows());
        for ((values, [left, right]), slopes) in cells.zip(slopes.chunks_mut(n)) {
            let level = values[0];
            for q in 0..n {
                let volume: f64 = (1..n).map(|m| self.weak[q][m] * (values[m] - level)).sum();
                let of_faces = self.lift[q] * (right - level) - self.lift[n - 1 - q] * (left - level);
                slopes[q] = 2.0 / width * (of_faces - volume);
            }
        }
    }

    pub fn is_points(&self) -> bool {
        self.interpolation.is_some()
    }

    /// How many neighbouring cells on each side are read to interpolate f at a point. With DG it is zero.
    pub fn reach(&self) -> usize {
        self.interpolation.map_or(0, Interpolation::reach)
    }

    /// How many cells upstream a shift by a fraction of a cell reads.
    pub fn shift_reach(&self) -> usize {
        self.reach().max(1)
    }

    /// The cells from which the value at `xi` is interpolated, as offsets from the cell of `xi`, each with the weights of its nodes.
    pub fn around(&self, xi: f64) -> Vec<(isize, [f64; MAX_NODES])> {
        let Some(points) = self.interpolation else { return vec![(0, self.lagrange(xi))] };
        let of_one_node = |(cell, weight)| (cell, from_fn(|node| if node == 0 { weight } else { 0.0 }));
        points.weights(0.5 * xi).into_iter().map(of_one_node).collect()
    }

    /// The cells of an axis from which the value at a place in a cell is interpolated, with their nodes' weights. Beyond an end f is zero.
    pub fn at_point(&self, axis: &Axis, (cell, xi): (usize, f64)) -> Vec<(usize, [f64; MAX_NODES])> {
        let on_the_axis = |(offset, weights)| {
            let place = cell as isize + offset;
            let exists = axis.ends == Ends::Periodic || (0..axis.cells as isize).contains(&place);
            exists.then(|| (axis.image(place).0, weights))
        };
        self.around(xi).into_iter().filter_map(on_the_axis).collect()
    }

    /// The weights that interpolate values at the nodes of an axis to some `places` in its cells.
    pub fn resampling(&self, axis: &Axis, places: &[(usize, f64)]) -> super::sampler::Resampling {
        (axis.cells, places.iter().map(|&place| self.at_point(axis, place)).collect())
    }

    /// The grid-scale part of f in one cell of a periodic line, which has `count` nodes with a `value` at each. With DG it is the last
    /// Legendre coefficient, and on points the result of a high-pass filter.
    pub fn highest_mode(&self, cell: usize, count: usize, value: impl Fn(usize) -> f64) -> f64 {
        (cell * self.n..).zip(&self.highest).map(|(node, weight)| weight * value(node % count)).sum()
    }

    /// The weight of a node in measuring the grid-scale ripple of f along a line. With DG the ripple is the mean over the cells of their last
    /// Legendre coefficient. On points it is the amplitude of the Nyquist mode.
    pub fn ripple_weight(&self, node: usize) -> f64 {
        match self.interpolation {
            Some(_) => 1.0 - 2.0 * (node % 2) as f64,
            // A Legendre coefficient is (2m + 1) times the mean of f P_m.
            None => (2 * self.n - 1) as f64 * self.to_nodes[node % self.n][self.n - 1],
        }
    }
}

/// The weight of each node in the integral over the first `share` of a cell of width 1. A share above 1 is the whole cell.
#[inline]
pub(crate) fn weights_up_to(to_modes: &CellMatrix, share: f64) -> [f64; MAX_NODES] {
    if share >= 1.0 {
        return to_modes[0];
    }
    // The integral of P_m from -1 on is (P_{m+1} - P_{m-1}) / (2m + 1).
    let xi = 2.0 * share - 1.0;
    let mut weights = to_modes[0].map(|weight| share * weight);
    let [mut lower, mut own] = [1.0, xi];
    for m in 1..MAX_NODES {
        let order = m as f64;
        let higher = ((2.0 * order + 1.0) * xi * own - order * lower) * (1.0 / (order + 1.0));
        let integral = (higher - lower) * (0.5 / (2.0 * order + 1.0));
        weights.iter_mut().zip(to_modes[m]).for_each(|(weight, of_node)| *weight += integral * of_node);
        [lower, own] = [own, higher];
    }
    weights
}

/// `[m][j]`: ∫ P_j P_m' / ∫ P_m², which is nonzero only if j is below m and of the other parity.
pub(super) fn weak_in_modes() -> CellMatrix {
    from_fn(|m| from_fn(|j| if j < m && (m - j) % 2 == 1 { (2 * m + 1) as f64 } else { 0.0 }))
}

pub(super) fn product(a: &CellMatrix, b: &CellMatrix) -> CellMatrix {
    from_fn(|i| from_fn(|j| (0..MAX_NODES).map(|k| a[i][k] * b[k][j]).sum()))
}
