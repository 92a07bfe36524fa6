//! Evaluates polynomials on cells at a grid of points.

use super::space::Species;
use super::{MAX_NODES, PhaseSpace};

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

/// For one axis of nodal values: its cells, and for each new point its cell and the weights of that cell's nodes.
pub(crate) type Resampling = (usize, Vec<(usize, [f64; MAX_NODES])>);

/// Values in C order, with `n` nodes to a cell, at the new points of each axis.
pub(crate) fn resampled(n: usize, values: &[f64], axes: &[Resampling]) -> Vec<f64> {
    let (mut inner, mut values) = (values.len(), std::borrow::Cow::from(values));
    for (cells, points) in axes {
        inner /= cells * n;
        let mut next = vec![0.0; values.len() / (cells * n) * points.len()];
        for (old, new) in values.chunks(cells * n * inner).zip(next.chunks_mut((points.len() * inner).max(1)))
        {
            for (sums, (cell, weights)) in new.chunks_mut(inner).zip(points) {
                for (nodes, weight) in old[cell * n * inner..].chunks(inner).zip(&weights[..n]) {
                    sums.iter_mut().zip(nodes).for_each(|(sum, value)| *sum += weight * value);
                }
            }
        }
        values = next.into();
    }
    values.into_owned()
}
