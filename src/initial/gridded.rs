//! A function given on a regular grid, interpolated by local polynomials.

use std::sync::Arc;

use crate::config::{ArrayFile, NumpyArray, Points};
use crate::grid::{Axis, Basis, Ends, lagrange_weights};

/// The points of the interpolant along each axis. Six points reproduce degree 5, the highest degree of DG here.
const SUPPORT: usize = 6;

pub(super) struct Gridded {
    array: Arc<NumpyArray>,
    points: Points,
    /// The array's axes of space, and then any of velocity.
    axes: Vec<Axis>,
    basis: Basis,
}

/// The indices along an axis of the points that a value is interpolated from, with their weights.
type Stencil = [(usize, f64); SUPPORT];

/// The shape of an array over some axes, in words for a message.
pub(crate) fn array_shape<'a>(axes: impl Iterator<Item = &'a Axis>) -> String {
    format!("({} points)", axes.map(|axis| axis.name).collect::<Vec<_>>().join(" points, "))
}

impl Gridded {
    /// Reads an array of initial f or field from its file, and checks its shape against the axes. An error says what is wrong with the file.
    pub fn read(given: &ArrayFile, space: &[Axis], velocity: &[Axis], basis: &Basis) -> Result<Self, String> {
        let array = given.read()?;
        let basis = given.degree.map_or_else(|| basis.clone(), Basis::new);
        let covered = velocity
            .iter()
            .enumerate()
            .map(|(at, &own)| given.covers.get(at).map_or(own, |&[min, max]| Axis { min, max, ..own }));
        let (axes, shape): (Vec<Axis>, _) = (space.iter().copied().chain(covered).collect(), &array.shape);
        let is_enough = |(axis, &count): (&Axis, &usize)| count > usize::from(axis.ends != Ends::Periodic);
        let rule = if shape.len() != axes.len() || !axes.iter().zip(shape).all(is_enough) {
            format!("{}, with 2 or more along an axis that is not periodic", array_shape(axes.iter()))
        } else if given.points == Points::Gauss && shape.iter().any(|count| count % basis.n != 0) {
            format!("whole cells of {} Gauss points along each axis, as its degree has it", basis.n)
        } else {
            return Ok(Self { array, points: given.points, axes, basis });
        };
        Err(format!("{}: the shape is {shape:?}; it must be {rule}", given.file.display()))
    }

    /// Whether the array is a polynomial in each of its cells, and so has small jumps between the cells.
    pub fn is_piecewise(&self) -> bool {
        self.points == Points::Gauss
    }

    /// Fills `out` with a row for each of the `positions`, and a column for each of any `velocities`. Both have a list
    /// of coordinates for each axis.
    pub fn tabulate(&self, positions: &[Vec<f64>], velocities: &[Vec<f64>], out: &mut [f64]) {
        let columns = out.len() / positions[0].len();
        let shape = &self.array.shape[positions.len()..];
        let of_column = |column: usize| {
            (positions.len()..).zip(velocities).map(move |(axis, values)| self.stencil(axis, values[column]))
        };
        let in_v: Vec<Stencil> = (0..columns).flat_map(of_column).collect();
        for (row, out) in out.chunks_mut(columns).enumerate() {
            let plane =
                self.at((0..).zip(positions.iter().map(|values| values[row])), shape.iter().product(), 1);
            for (column, out) in out.iter_mut().enumerate() {
                *out = interpolate(&plane, shape, &in_v[column * shape.len()..][..shape.len()]);
            }
        }
    }

    /// Interpolates the array to `points` of the axis `along`, line after line. `others` has each line's coordinate on each other axis.
    pub fn lines(&self, along: usize, points: &[f64], others: &[Vec<f64>]) -> Vec<f64> {
        let stencils: Vec<Stencil> = points.iter().map(|&point| self.stencil(along, point)).collect();
        let of_line = |index: usize| {
            let fixed = (0..).filter(|&axis| axis != along).zip(others.iter().map(|values| values[index]));
            let line = self.at(fixed, self.array.shape[along], self.stride(along));
            stencils.iter().map(move |stencil| interpolate(&line, &[line.len()], &[*stencil]))
        };
        (0..others.first().map_or(1, Vec::len)).flat_map(of_line).collect()
    }

    fn stride(&self, axis: usize) -> usize {
        self.array.shape[axis + 1..].iter().product()
    }

    /// Interpolates the array to `fixed` coordinates on some axes. Returns its `count` values along the other axes, stored a `stride` apart.
    fn at(&self, fixed: impl Iterator<Item = (usize, f64)>, count: usize, stride: usize) -> Vec<f64> {
        let corners = fixed.fold(vec![(0, 1.0)], |corners, (axis, coordinate)| {
            let own = self.stencil(axis, coordinate).into_iter().filter(|&(_, weight)| weight != 0.0);
            let step = self.stride(axis);
            own.flat_map(|(point, weight)| {
                corners.iter().map(move |(start, so_far)| (start + point * step, so_far * weight))
            })
            .collect()
        });
        let mut values = vec![0.0; count];
        for (start, weight) in corners {
            values
                .iter_mut()
                .zip(self.array.values[start..].iter().step_by(stride))
                .for_each(|(sum, f)| *sum += weight * f);
        }
        values
    }

    fn stencil(&self, axis: usize, coordinate: f64) -> Stencil {
        let count = self.array.shape[axis];
        let axis = &self.axes[axis];
        let is_periodic = axis.ends == Ends::Periodic;
        let (offset, steps) = match self.points {
            Points::Centres => (0.5, count),
            Points::Edges => (0.0, count - usize::from(!is_periodic)),
            Points::Gauss => (0.0, count / self.basis.n),
        };
        let position = (coordinate - axis.min) / axis.length() * steps as f64 - offset;
        let (first, weights) = if self.is_piecewise() {
            let cell = position.floor().clamp(0.0, (steps - 1) as f64);
            (cell * self.basis.n as f64, self.basis.lagrange_or_node(2.0 * (position - cell) - 1.0))
        } else {
            // Snap a position that is nearly on a point of the array, so that a run on the same grid takes the array's values exactly.
            let position =
                if (position - position.round()).abs() < 1e-9 { position.round() } else { position };
            let centred = position.floor() - 2.0;
            let width = if is_periodic { SUPPORT } else { SUPPORT.min(count) };
            let first = if is_periodic { centred } else { centred.clamp(0.0, (count - width) as f64) };
            let mut weights = lagrange_weights((0..width).map(|point| point as f64), position - first);
            (first, std::array::from_fn(|_| weights.next().unwrap_or(0.0)))
        };
        let is_covered = is_periodic || axis.walls().is_some() || (axis.min..=axis.max).contains(&coordinate);
        std::array::from_fn(|step| {
            ((first + step as f64).rem_euclid(count as f64) as usize, f64::from(is_covered) * weights[step])
        })
    }
}

/// Interpolates a C-order array of a `shape` to one point, with a stencil for each axis.
fn interpolate(values: &[f64], shape: &[usize], stencils: &[Stencil]) -> f64 {
    let Some((stencil, rest)) = stencils.split_first() else { return values[0] };
    let inner = values.len() / shape[0];
    stencil
        .iter()
        .filter(|(_, weight)| *weight != 0.0)
        .map(|&(point, weight)| weight * interpolate(&values[point * inner..][..inner], &shape[1..], rest))
        .sum()
}
