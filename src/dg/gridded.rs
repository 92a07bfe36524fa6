//! A distribution given on a regular grid, interpolated by local polynomials.

use super::{Axis, Ends};
use crate::config::{NumpyArray, Points};

/// Points of the interpolant in each direction. Six reproduce degree 5, our highest.
const SUPPORT: usize = 6;

pub(super) struct Gridded {
    pub array: NumpyArray,
    pub points: Points,
    /// Those of space, and then those of velocity.
    pub axes: Vec<Axis>,
}

/// The points of an axis that a value comes from, with their weights.
type Stencil = [(usize, f64); SUPPORT];

impl Gridded {
    /// Fills `out` with a row for each of the `positions`, and a column for each of the `velocities`. Both have a list
    /// for each axis.
    pub fn tabulate(&self, positions: &[Vec<f64>], velocities: &[Vec<f64>], out: &mut [f64]) {
        let of_column = |column: usize| {
            (positions.len()..).zip(velocities).map(move |(axis, values)| self.stencil(axis, values[column]))
        };
        let in_v: Vec<Stencil> = (0..velocities[0].len()).flat_map(of_column).collect();
        for (row, out) in out.chunks_mut(velocities[0].len()).enumerate() {
            let plane = self.at((0..).zip(positions.iter().map(|values| values[row])));
            for (out, stencils) in out.iter_mut().zip(in_v.chunks(velocities.len())) {
                *out = interpolate(&plane, &self.array.shape[positions.len()..], stencils);
            }
        }
    }

    /// As [`crate::config::Expression::lines`].
    pub fn lines(&self, along: usize, points: &[f64], others: &[Vec<f64>]) -> Vec<f64> {
        let stencils: Vec<Stencil> = points.iter().map(|&point| self.stencil(along, point)).collect();
        let of_line = |index: usize| {
            let fixed = (0..).filter(|&axis| axis != along).zip(others.iter().map(|values| values[index]));
            let line = self.at(fixed);
            stencils.iter().map(move |stencil| interpolate(&line, &[line.len()], &[*stencil]))
        };
        (0..others[0].len()).flat_map(of_line).collect()
    }

    /// The array over the axes that are left when some are `fixed`, in rising order.
    fn at(&self, fixed: impl Iterator<Item = (usize, f64)>) -> Vec<f64> {
        let mut values = std::borrow::Cow::from(&self.array.values);
        for (axis, coordinate) in fixed {
            let (inner, count) =
                (self.array.shape[axis + 1..].iter().product::<usize>(), self.array.shape[axis]);
            let (stencil, mut fewer) = (self.stencil(axis, coordinate), vec![0.0; values.len() / count]);
            for (sums, block) in fewer.chunks_mut(inner).zip(values.chunks(inner * count)) {
                for (point, weight) in stencil {
                    sums.iter_mut().zip(&block[point * inner..]).for_each(|(sum, f)| *sum += weight * f);
                }
            }
            values = fewer.into();
        }
        values.into_owned()
    }

    fn stencil(&self, axis: usize, coordinate: f64) -> Stencil {
        let (count, axis) = (self.array.shape[axis], &self.axes[axis]);
        let is_periodic = axis.ends == Ends::Periodic;
        let (offset, steps) = match self.points {
            Points::Centres => (0.5, count),
            Points::Edges => (0.0, count - usize::from(!is_periodic)),
        };
        let position = (coordinate - axis.min) / axis.length() * steps as f64 - offset;
        let (first, width) =
            if is_periodic { (position.floor() - 2.0, SUPPORT) } else { within(position, count) };
        let is_covered = is_periodic || axis.walls().is_some() || (axis.min..=axis.max).contains(&coordinate);
        let weights = weights(position - first, width);
        std::array::from_fn(|step| {
            ((first + step as f64).rem_euclid(count as f64) as usize, f64::from(is_covered) * weights[step])
        })
    }
}

/// With a stencil for each axis of the `shape`.
fn interpolate(values: &[f64], shape: &[usize], stencils: &[Stencil]) -> f64 {
    let Some((stencil, rest)) = stencils.split_first() else { return values[0] };
    let inner = values.len() / shape[0];
    stencil
        .iter()
        .map(|&(point, weight)| weight * interpolate(&values[point * inner..][..inner], &shape[1..], rest))
        .sum()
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
