//! Puts a function of space on the nodes. A function that is too thin for the nodes is integrated over the cells, and not sampled.
//!
//! Samples of a current sheet or of a narrow source can have any integral, from zero to many times the true one. The L²
//! projection has the right integral, and acts on every wave of the grid as the function itself does.

use super::axis::{Axis, combinations, scattered};
use super::basis::Basis;
use super::quadrature::Quadrature;
use super::resolution::Lines;
use super::space::PhaseSpace;
use crate::config::{Expression, Registers};

/// A function is L²-projected, and not sampled, if the nodes miss these shares of its integral: as |Σ cell's error|, or as Σ |cell's error|.
const MOST_MISSED: [f64; 2] = [4e-3, 2e-2];
/// Adaptive quadrature halves an interval until its integral is known to this share of the integral along the whole axis.
const TOLERANCE: f64 = 1e-6;
/// The limits of adaptive quadrature: the most halvings of a cell, and the most intervals that they may add to an axis.
const MOST_HALVINGS: usize = 40;
const MOST_ADDED_PANELS: usize = 2048;

/// An interval within a cell, with its ends in the cell's coordinate from -1 to 1.
#[derive(Clone, Copy)]
struct Panel {
    cell: usize,
    ends: [f64; 2],
}

impl Panel {
    fn whole_cells(axis: &Axis) -> Vec<Self> {
        (0..axis.cells).map(|cell| Self { cell, ends: [-1.0, 1.0] }).collect()
    }

    /// The points of a quadrature `rule` on this part of a cell, in the cell's coordinate from -1 to 1, each with its weight.
    fn places(self, rule: &Quadrature) -> impl Iterator<Item = (f64, f64)> {
        let half = 0.5 * (self.ends[1] - self.ends[0]);
        rule.pairs().map(move |(xi, weight)| (self.ends[0] + half * (1.0 + xi), half * weight))
    }

    fn cut_at(self, xi: f64) -> [Self; 2] {
        [[self.ends[0], xi], [xi, self.ends[1]]].map(|ends| Self { ends, ..self })
    }
}

/// A function's integral by a quadrature `rule` over each of the intervals `panels`, on each of its `lines`. Non-finite values count as zero.
fn integrals(axis: &Axis, panels: &[Panel], rule: &Quadrature, lines: Lines) -> Vec<Vec<f64>> {
    let in_panel =
        |&panel: &Panel| panel.places(rule).map(move |(xi, weight)| (axis.point(panel.cell, xi), weight));
    let (points, weights): (Vec<f64>, Vec<f64>) = panels.iter().flat_map(in_panel).unzip();
    let each = rule.nodes.len();
    let of_panel = |(values, weights): (&[f64], &[f64])| {
        values.iter().zip(weights).map(|(value, weight)| value * weight).filter(|term| term.is_finite()).sum()
    };
    let of_line = |line: &[f64]| line.chunks(each).zip(weights.chunks(each)).map(of_panel).collect();
    lines(&points).chunks(points.len()).map(of_line).collect()
}

/// Intervals for adaptive quadrature: cells cut at the `landmarks`, where a spike may lie, and halved until the `rule` integrates a function well.
fn fitted_panels(axis: &Axis, rule: &Quadrature, landmarks: &[f64], lines: Lines) -> Vec<Panel> {
    let mut panels = Panel::whole_cells(axis);
    for landmark in landmarks {
        let place = (landmark - axis.min) / axis.width();
        let xi = 2.0 * place.fract() - 1.0;
        let holds_it =
            |panel: &Panel| panel.cell == place as usize && panel.ends[0] < xi && xi < panel.ends[1];
        if let Some(at) = panels.iter().position(holds_it) {
            panels.splice(at..=at, panels[at].cut_at(xi));
        }
    }
    // A spike may be centred on a constant in the formula, so intervals are cut there. Lobatto's rule samples their ends, and cannot miss it.
    let inner = (3.0_f64 / 7.0).sqrt();
    let lobatto = Quadrature {
        nodes: vec![-1.0, -inner, 0.0, inner, 1.0],
        weights: [9.0, 49.0, 64.0, 49.0, 9.0].map(|weight| weight / 90.0).into(),
    };
    for _ in 0..MOST_HALVINGS {
        let mut is_rough = vec![false; panels.len()];
        for (gauss, other) in
            integrals(axis, &panels, rule, lines).iter().zip(integrals(axis, &panels, &lobatto, lines))
        {
            let whole: f64 = other.iter().map(|part| part.abs()).sum();
            (0..panels.len())
                .for_each(|at| is_rough[at] |= (gauss[at] - other[at]).abs() > TOLERANCE * whole);
        }
        let count = is_rough.iter().filter(|&&is_rough| is_rough).count();
        if count == 0 || panels.len() + count > axis.cells + MOST_ADDED_PANELS {
            break;
        }
        let halved = |(panel, is_rough): (Panel, bool)| match is_rough {
            true => panel.cut_at(panel.ends[0].midpoint(panel.ends[1])).into(),
            false => vec![panel],
        };
        panels = panels.into_iter().zip(is_rough).flat_map(halved).collect();
    }
    panels
}

/// The L² projection on the nodes of an axis, from a function's values at many quadrature points.
#[derive(Debug, Clone)]
struct Projection {
    nodes: usize,
    points: Vec<f64>,
    /// For each quadrature point, the nodes that the point adds to, each with its weight.
    shares: Vec<Vec<(usize, f64)>>,
}

impl Projection {
    /// The L² projection on the nodes for the function that `lines` evaluates, or `None` if samples at the nodes already have the right integral.
    fn new(axis: &Axis, basis: &Basis, landmarks: &[f64], lines: Lines) -> Option<Self> {
        let rule = Quadrature::gauss(basis.n.max(4));
        let panels = fitted_panels(axis, &rule, landmarks, lines);
        let is_missed = |(mut errors, exact): (Vec<f64>, Vec<f64>)| {
            panels.iter().zip(&exact).for_each(|(panel, part)| errors[panel.cell] -= part);
            let whole: f64 = exact.iter().map(|part| part.abs()).sum();
            // Equally spaced points integrate a smooth function well only over a whole line, so the error in each cell is judged only with DG.
            errors.iter().sum::<f64>().abs() > MOST_MISSED[0] * whole
                || !basis.is_points()
                    && errors.iter().map(|error| error.abs()).sum::<f64>() > MOST_MISSED[1] * whole
        };
        let sampled = integrals(axis, &Panel::whole_cells(axis), &basis.rule, lines);
        if !sampled.into_iter().zip(integrals(axis, &panels, &rule, lines)).any(is_missed) {
            return None;
        }
        let places = panels.iter().flat_map(|panel| panel.places(&rule).map(|place| (panel.cell, place)));
        let of_place = |(cell, (xi, weight)): (usize, (f64, f64))| {
            let of_cell = |(cell, values): (usize, [f64; _])| {
                (0..basis.n).map(move |q| (cell * basis.n + q, weight * values[q] / basis.rule.weights[q]))
            };
            (axis.point(cell, xi), basis.at_point(axis, (cell, xi)).into_iter().flat_map(of_cell).collect())
        };
        let (points, shares) = places.map(of_place).unzip();
        Some(Self { nodes: axis.cells * basis.n, points, shares })
    }

    /// L²-projects a C-order array from the quadrature points of one axis onto its nodes. `inner` is the number of values over all later axes.
    fn apply(&self, values: &[f64], inner: usize) -> Vec<f64> {
        let mut projected = vec![0.0; values.len() / self.points.len() * self.nodes];
        for (from, to) in
            values.chunks(self.points.len() * inner).zip(projected.chunks_mut(self.nodes * inner))
        {
            for (at_point, shares) in from.chunks(inner).zip(&self.shares) {
                for &(node, share) in shares {
                    to[node * inner..]
                        .iter_mut()
                        .zip(at_point)
                        .for_each(|(sum, value)| *sum += share * value);
                }
            }
        }
        projected
    }
}

/// The points at which a config's formula is evaluated, and the map from its values there to values at the grid's nodes.
#[derive(Debug, Clone)]
pub(crate) struct Sampling {
    /// The coordinates of every point at which a formula is evaluated, as a list for each axis.
    pub points: Vec<Vec<f64>>,
    /// For each axis, the number of points at which a formula is evaluated, and their L² projection onto the grid if they are not its nodes.
    axes: Vec<(usize, Option<Projection>)>,
}

impl Sampling {
    /// Samples a formula at the nodes of some `axes`.
    pub fn at_nodes(space: &PhaseSpace, axes: &[Axis]) -> Self {
        Self::new(space, axes, vec![None; axes.len()])
    }

    /// Samples a `formula` at the nodes of space, or L²-projects it onto them along an axis where they miss a narrow peak before the time `end`.
    pub fn fitted(space: &PhaseSpace, formula: &Expression, end: f64) -> Self {
        let times: Vec<f64> = match formula.uses_time() {
            true => scattered(4, 0.0, end).chain(formula.pulse_times(end)).collect(),
            false => vec![0.0],
        };
        let along = |(index, axis): (usize, &Axis)| {
            let across = space.axes.iter().filter(|&other| other != axis).map(|other| {
                scattered(3, other.min, other.max)
                    .chain(formula.landmarks_within(other.min, other.max))
                    .collect()
            });
            let others = combinations(&[times.clone()].into_iter().chain(across).collect::<Vec<_>>());
            let landmarks: Vec<f64> = formula.landmarks_within(axis.min, axis.max).collect();
            let lines = |points: &[f64]| formula.lines(1 + index, points, &others);
            formula.uses(1 + index).then(|| Projection::new(axis, &space.basis, &landmarks, &lines)).flatten()
        };
        Self::new(space, &space.axes, space.axes.iter().enumerate().map(along).collect())
    }

    fn new(space: &PhaseSpace, axes: &[Axis], projections: Vec<Option<Projection>>) -> Self {
        let along = |(axis, projection): (&Axis, &Option<Projection>)| {
            projection.as_ref().map_or_else(|| space.points(axis), |own| own.points.clone())
        };
        let lists: Vec<Vec<f64>> = axes.iter().zip(&projections).map(along).collect();
        Self { points: combinations(&lists), axes: lists.iter().map(Vec::len).zip(projections).collect() }
    }

    pub fn is_thin_along(&self, axis: usize) -> bool {
        self.axes[axis].1.is_some()
    }

    /// Fills `values` with a formula's values at the sampling points, at the time `t`.
    pub fn evaluate(&self, formula: &Expression, t: f64, values: &mut Vec<f64>, registers: &mut Registers) {
        values.resize(self.points.first().map_or(1, Vec::len), 0.0);
        formula.at_time(t, &self.points, values, registers);
    }

    /// Turns a formula's `values` at the points where it was evaluated into values at the nodes, by L² projection along any axis that needs it.
    pub fn take_to_nodes(&self, values: &mut Vec<f64>) {
        let mut inner = values.len();
        for (count, projection) in &self.axes {
            inner /= count;
            if let Some(projection) = projection {
                *values = projection.apply(values, inner);
            }
        }
    }
}
