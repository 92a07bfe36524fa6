//! Legendre polynomials and Gauss quadrature on [-1, 1].

use std::f64::consts::PI;

/// P_0(x) to P_(N-1)(x), normalised so that P(1) = 1.
pub(crate) fn legendre<const N: usize>(x: f64) -> [f64; N] {
    let mut p = [1.0; N];
    for m in 1..N {
        let before = if m > 1 { p[m - 2] } else { 0.0 };
        p[m] = ((2 * m - 1) as f64 * x * p[m - 1] - (m - 1) as f64 * before) / m as f64;
    }
    p
}

#[derive(Debug, Clone)]
pub(crate) struct Quadrature {
    pub nodes: Vec<f64>,
    pub weights: Vec<f64>,
}

impl Quadrature {
    /// The Gauss rule of up to 16 points, ascending and exactly symmetric.
    pub fn gauss(n: usize) -> Self {
        let slope = |x: f64| {
            let p = legendre::<17>(x);
            n as f64 * (p[n - 1] - x * p[n]) / (1.0 - x * x)
        };
        let mut nodes = vec![0.0; n];
        let mut weights = vec![0.0; n];
        for q in 0..n.div_ceil(2) {
            let mut x = if 2 * q + 1 == n { 0.0 } else { (PI * (q as f64 + 0.75) / (n as f64 + 0.5)).cos() };
            for _ in 0..8 {
                x -= legendre::<17>(x)[n] / slope(x);
            }
            (nodes[q], nodes[n - 1 - q]) = (-x, x);
            weights[q] = 2.0 / ((1.0 - x * x) * slope(x).powi(2));
            weights[n - 1 - q] = weights[q];
        }
        Self { nodes, weights }
    }

    pub fn pairs(&self) -> impl Iterator<Item = (f64, f64)> {
        self.nodes.iter().copied().zip(self.weights.iter().copied())
    }
}
