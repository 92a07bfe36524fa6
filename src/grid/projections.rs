//! The integrals of f over all axes but two, summed on the host as the rows of the state come.

use std::borrow::Cow;

use super::axis::{Axis, Direction};
use super::space::{PhaseSpace, Species};

pub(crate) type Pair<'a> = [(Direction, &'a Axis); 2];

/// The pairs of axes that f is projected on: each axis of space with each of velocity, and then each pair of velocities.
pub(crate) fn pairs<'a>(space: &'a PhaseSpace, species: &'a Species) -> Vec<Pair<'a>> {
    let all: Vec<_> = space.axes_of(species).collect();
    let with_later_velocities = |(index, &first): (usize, &(Direction, &'a Axis))| {
        all[space.axes.len().max(index + 1)..].iter().map(move |&second| [first, second])
    };
    all.iter().enumerate().flat_map(with_later_velocities).collect()
}

/// The integrals of one species' f over all axes but two, for each plane of phase space, as they accumulate row by row.
pub(crate) struct Projections<'a> {
    space: &'a PhaseSpace,
    species: &'a Species,
    /// The quadrature weights of the nodes along each axis of velocity.
    weights: Vec<Vec<f64>>,
    /// For each plane of phase space, its two axes and the integral so far of f over the other axes, at the plane's nodes.
    sums: Vec<(Pair<'a>, Vec<f64>)>,
    next_node: usize,
}

impl<'a> Projections<'a> {
    pub fn new(space: &'a PhaseSpace, species: &'a Species) -> Self {
        let weights =
            |axis: &Axis| (0..axis.cells * space.basis.n).map(|node| space.weight(axis, node)).collect();
        let with_zeros = |pair @ [(_, first), (_, second)]: Pair<'a>| {
            (pair, vec![0.0; first.cells * second.cells * space.basis.n.pow(2)])
        };
        Self {
            space,
            species,
            weights: species.axes.iter().map(weights).collect(),
            sums: pairs(space, species).into_iter().map(with_zeros).collect(),
            next_node: 0,
        }
    }

    /// Integrates f at one node of space over every axis of velocity but those that are `kept`.
    fn integrated<'f>(&self, f: &'f [f64], kept: &[usize]) -> Cow<'f, [f64]> {
        let mut values = Cow::from(f);
        let mut inner = f.len();
        for (axis, weights) in self.weights.iter().enumerate() {
            inner /= weights.len();
            if kept.contains(&axis) {
                continue;
            }
            let mut sums = vec![0.0; values.len() / weights.len()];
            for (sums, values) in sums.chunks_mut(inner).zip(values.chunks(inner * weights.len())) {
                if let [sum] = sums {
                    *sum = values.iter().zip(weights).map(|(value, weight)| weight * value).sum();
                    continue;
                }
                for (values, weight) in values.chunks(inner).zip(weights) {
                    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
                }
            }
            values = sums.into();
        }
        values
    }

    /// Adds the next `rows` of the state to the integrals of f on each plane of phase space. Rows must come in order.
    pub fn add(&mut self, rows: &[f64]) {
        let space = self.space;
        for f in space.rows_of(rows, self.species) {
            let node = self.next_node;
            self.next_node += 1;
            let lines: Vec<_> = (0..self.weights.len()).map(|axis| self.integrated(f, &[axis])).collect();
            for index in 0..self.sums.len() {
                let mut weight = space.node_weight(node);
                let (first, values) = match self.sums[index].0 {
                    [(Direction::Space(along), axis), (Direction::Velocity(across), _)] => {
                        let place = space.place_of(node)[along];
                        weight /= space.weight(axis, place);
                        (place * lines[across].len(), Cow::from(&*lines[across]))
                    }
                    pair => (0, self.integrated(f, &pair.map(|(direction, _)| direction.index()))),
                };
                let sums = &mut self.sums[index].1[first..];
                sums.iter_mut().zip(&*values).for_each(|(sum, value)| *sum += weight * value);
            }
        }
    }

    pub fn finish(self) -> Vec<Vec<f64>> {
        self.sums.into_iter().map(|(_, values)| values).collect()
    }
}
