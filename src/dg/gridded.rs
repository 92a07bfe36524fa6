//! A distribution given on a regular grid, interpolated by local polynomials.

use super::Axis;
use crate::config::{NumpyArray, Points};

/// Points of the interpolant in each direction. Six reproduce degree 5, our highest.
const SUPPORT: usize = 6;

pub(super) struct Gridded {
    pub array: NumpyArray,
    pub points: Points,
    pub x: Axis,
    pub v: Axis,
}

impl Gridded {
    /// Fills `out` with a row of values for each of `xs`.
    pub fn evaluate(&self, xs: &[f64], vs: &[f64], out: &mut [f64]) {
        let [rows, columns] = self.array.shape;
        let is_periodic = self.x.walls().is_none();
        let (offset, x_steps, v_steps) = match self.points {
            Points::Centres => (0.5, rows, columns),
            Points::Edges => (0.0, rows - usize::from(!is_periodic), columns - 1),
        };
        let in_v = vs.iter().map(|v| {
            let position = (v - self.v.min) / self.v.length() * v_steps as f64 - offset;
            let (first, width) = within(position, columns);
            let covered = f64::from((self.v.min..=self.v.max).contains(v));
            (first as usize, weights(position - first, width).map(|weight| covered * weight))
        });
        let in_v: Vec<_> = in_v.collect();
        let mut line = vec![0.0; columns];
        for (x, out) in xs.iter().zip(out.chunks_mut(vs.len())) {
            let position = (x - self.x.min) / self.x.length() * x_steps as f64 - offset;
            let (first, count) = match is_periodic {
                true => (position.floor() - 2.0, SUPPORT),
                false => within(position, rows),
            };
            line.fill(0.0);
            for (step, weight) in weights(position - first, count).into_iter().enumerate() {
                let row = (first + step as f64).rem_euclid(rows as f64) as usize;
                line.iter_mut()
                    .zip(&self.array.values[row * columns..])
                    .for_each(|(sum, f)| *sum += weight * f);
            }
            for (out, (first, weights)) in out.iter_mut().zip(&in_v) {
                *out = weights.iter().zip(&line[*first..]).map(|(weight, f)| weight * f).sum();
            }
        }
    }
}

/// The first and the number of the points around `position`, of an axis that ends after `points`.
fn within(position: f64, points: usize) -> (f64, usize) {
    let count = SUPPORT.min(points);
    ((position.floor() - 2.0).clamp(0.0, (points - count) as f64), count)
}

/// Lagrange weights at `position` for the points 0, 1, ... `count` - 1.
fn weights(position: f64, count: usize) -> [f64; SUPPORT] {
    std::array::from_fn(|i| {
        let others = (0..count).filter(|&j| j != i);
        f64::from(i < count) * others.map(|j| (position - j as f64) / (i as f64 - j as f64)).product::<f64>()
    })
}
