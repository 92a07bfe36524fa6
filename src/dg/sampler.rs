//! Evaluates polynomials on cells at a grid of points.

use super::space::Species;
use super::{Axis, Basis, MAX_NODES, PhaseSpace, Quadrature};

/// For one species' f in 1D1V, of either form.
pub(crate) struct Sampler<'a> {
    space: &'a PhaseSpace,
    species: &'a Species,
    /// For each v point, its cell and the value there of each basis function.
    in_v: Vec<(usize, [f64; MAX_NODES])>,
    /// f at one x, as n coefficients for each v cell.
    line: Vec<f64>,
}

impl<'a> Sampler<'a> {
    /// Each v point is a cell and a place in it.
    pub fn new(space: &'a PhaseSpace, species: usize, v_points: &[(usize, f64)]) -> Self {
        let species = &space.species[species];
        let in_v = v_points.iter().map(|&(cell, xi)| (cell, space.form.basis_at(&space.basis, xi))).collect();
        Self { space, species, in_v, line: vec![0.0; species.v().cells * space.basis.n] }
    }

    /// f at every v point, at the place `xi` of the x cell with these rows.
    pub fn at(&mut self, rows: &[f64], xi: f64) -> impl Iterator<Item = f64> {
        let n = self.space.basis.n;
        self.line.fill(0.0);
        self.space.form.add_line(self.space, self.species, rows, xi, &mut self.line);
        let line = &self.line;
        self.in_v
            .iter()
            .map(move |(cell, basis)| line[cell * n..][..n].iter().zip(basis).map(|(f, b)| f * b).sum())
    }
}

/// For one axis of nodal values: its cells, and for each new point the cells that it comes from, with the weights of their nodes.
pub(crate) type Resampling = (usize, Vec<Vec<(usize, [f64; MAX_NODES])>>);

/// Values in C order, with `n` nodes to a cell, at the new points of each axis.
pub(crate) fn resampled(n: usize, values: &[f64], axes: &[Resampling]) -> Vec<f64> {
    let mut inner = values.len();
    let mut values = std::borrow::Cow::from(values);
    for (cells, points) in axes {
        inner /= cells * n;
        let mut next = vec![0.0; values.len() / (cells * n) * points.len()];
        for (old, new) in values.chunks(cells * n * inner).zip(next.chunks_mut((points.len() * inner).max(1)))
        {
            for (sums, sources) in new.chunks_mut(inner).zip(points) {
                for (nodes, weight) in sources
                    .iter()
                    .flat_map(|(cell, weights)| old[cell * n * inner..].chunks(inner).zip(&weights[..n]))
                {
                    sums.iter_mut().zip(nodes).for_each(|(sum, value)| *sum += weight * value);
                }
            }
        }
        values = next.into();
    }
    values.into_owned()
}

/// The L² projection from one mesh and degree to another, which keeps the moments of what the new mesh covers.
pub(crate) fn projection((from, old): (&Axis, &Basis), (to, new): (&Axis, &Basis)) -> Resampling {
    let rule = Quadrature::gauss(MAX_NODES);
    let place = |axis: &Axis, cell: usize, x: f64| 2.0 * (x - axis.point(cell, 0.0)) / axis.width();
    let of_node = |node: usize| {
        let cell = node / new.n;
        let q = node % new.n;
        let [lower, upper] = [-1.0, 1.0].map(|xi| to.point(cell, xi));
        let [first, last] =
            [lower, upper].map(|x| (((x - from.min) / from.width()) as usize).min(from.cells - 1));
        let overlap = |source: usize| {
            let start = lower.max(from.point(source, -1.0));
            let end = upper.min(from.point(source, 1.0));
            let mut weights = [0.0; MAX_NODES];
            for (x, weight) in
                rule.pairs().map(|(xi, weight)| (0.5 * (start + end + (end - start) * xi), weight))
            {
                let share = weight * (end - start) / to.width() * new.lagrange(place(to, cell, x))[q]
                    / new.rule.weights[q];
                weights
                    .iter_mut()
                    .zip(old.lagrange(place(from, source, x)))
                    .for_each(|(sum, value)| *sum += share * value);
            }
            (end > start).then_some((source, weights))
        };
        (first..=last).filter_map(overlap).collect()
    };
    (from.cells, (0..to.cells * new.n).map(of_node).collect())
}
