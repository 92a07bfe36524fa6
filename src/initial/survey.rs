//! The moments of an f that is too large to visit in full.
//!
//! f is written as a short sum of products a(x) u(v), by cross approximation. The shapes u come from whole rows of f
//! at some places, and the weights a at every node from f at one velocity for each shape. The result is exact for a
//! formula which is such a sum, as most are, and converges fast for a smooth formula.

use super::given::GivenFunction;
use super::species::InitialSpecies;
use super::state::ProfileAndMoments;
use crate::Result;
use crate::grid::{Moments, PhaseSpace, Species, combinations, moments_of, scattered};

const MOST_SHAPES: usize = 12;
/// The most values of f to evaluate when sampling all velocities at a few positions, to find the u(v) in f ≈ Σ a(x) u(v).
const VALUES_IN_ROWS: usize = 1 << 22;
/// The number of velocities at which all of space is searched for the extremes of f.
const PROBES: usize = 8;

/// One factor u(v) of the cross approximation f ≈ Σ a(x) u(v): 1 at its pivot column, and 0 at the pivots of the factors before it.
struct Shape {
    pivot: usize,
    values: Vec<f64>,
}

/// The coordinates along each axis of the `points` with these `indices`.
fn chosen(points: &[Vec<f64>], indices: &[usize]) -> Vec<Vec<f64>> {
    points.iter().map(|along| indices.iter().map(|&index| along[index]).collect()).collect()
}

fn spread_over(count: usize, wanted: usize) -> impl Iterator<Item = usize> {
    scattered(wanted, 0.0, count as f64).map(|place| place as usize)
}

/// Estimates a species' peaks of f and its moments at each node of space, from a low-rank approximation. `space` must hold f as nodal values.
pub(super) fn survey(space: &PhaseSpace, species: &Species, f: &GivenFunction) -> Result<ProfileAndMoments> {
    let positions = space.positions();
    let velocities = space.velocities(species);
    let columns = velocities[0].len();

    let mut places = extreme_nodes(space, species, f)?;
    places.extend(spread_over(space.nodes(), (VALUES_IN_ROWS / columns).clamp(4, 256)));
    let rows = f.table(&chosen(&positions, &places), &velocities)?;
    let mut profile = InitialSpecies::blank(space, species);
    for (&node, row) in places.iter().zip(rows.chunks(columns)) {
        profile.take_samples(&space.cells_at(node), row, space.basis.n);
    }

    let shapes = shapes_of(rows, columns);
    let mut moments = vec![Moments::default(); space.nodes()];
    if shapes.is_empty() {
        return Ok((profile, moments));
    }
    let weights = space.column_weights(species);
    let of_shapes: Vec<Moments> =
        shapes.iter().map(|shape| moments_of(&shape.values, &velocities, &weights)).collect();
    let pivots: Vec<usize> = shapes.iter().map(|shape| shape.pivot).collect();
    let mut at_pivots = f.table(&positions, &chosen(&velocities, &pivots))?;
    for (node, left) in at_pivots.chunks_mut(shapes.len()).enumerate() {
        profile.take_peak(&space.cells_at(node), left.iter().fold(0.0, |peak, value| value.abs().max(peak)));
        for (index, (shape, of_shape)) in shapes.iter().zip(&of_shapes).enumerate() {
            let weight = left[index];
            left.iter_mut().zip(&pivots).for_each(|(value, &pivot)| *value -= weight * shape.values[pivot]);
            moments[node].iter_mut().zip(of_shape).for_each(|(sum, own)| *sum += weight * own);
        }
    }
    Ok((profile, moments))
}

/// The nodes of space at which f is greatest and least, for each of a few velocities.
fn extreme_nodes(space: &PhaseSpace, species: &Species, f: &GivenFunction) -> Result<Vec<usize>> {
    let landmarks = &f.landmarks();
    let near_landmarks = species.axes.iter().map(|axis| {
        let points = space.points(axis);
        let inside = [0.0].iter().chain(landmarks).filter(|at| (axis.min..axis.max).contains(at));
        let mut nodes: Vec<usize> = inside.map(|at| points.partition_point(|v| v < at)).collect();
        nodes.extend(spread_over(points.len(), PROBES));
        nodes
            .into_iter()
            .take(if species.axes.len() < 3 { PROBES * PROBES } else { 2 * PROBES })
            .map(|node| points[node.min(points.len() - 1)])
            .collect()
    });
    // Space is searched for the extremes of f at only a few velocities: choose those at which |f|, summed over a sample of nodes, is greatest.
    let candidates = combinations(&near_landmarks.collect::<Vec<_>>());
    let positions = space.positions();
    let count = candidates[0].len();
    let glance =
        f.table(&chosen(&positions, &Vec::from_iter(spread_over(space.nodes(), 256))), &candidates)?;
    let strength =
        |column: &usize| glance[*column..].iter().step_by(count).map(|value| value.abs()).sum::<f64>();
    let mut ranked: Vec<(f64, usize)> = (0..count).map(|column| (strength(&column), column)).collect();
    ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
    let probes: Vec<usize> = ranked.iter().take(PROBES).map(|&(_, column)| column).collect();

    let values = f.table(&positions, &chosen(&candidates, &probes))?;
    let mut places = Vec::new();
    for probe in 0..probes.len() {
        let order = |a: &usize, b: &usize| {
            values[a * probes.len() + probe].total_cmp(&values[b * probes.len() + probe])
        };
        places.extend((0..space.nodes()).max_by(order));
        places.extend((0..space.nodes()).min_by(order));
    }
    places.sort_unstable();
    places.dedup();
    Ok(places)
}

/// Functions of velocity that span some `rows` of f, by Gaussian elimination with full pivoting until only rounding is left.
fn shapes_of(mut rows: Vec<f64>, columns: usize) -> Vec<Shape> {
    let mut shapes = Vec::new();
    let mut first_size = None;
    while shapes.len() < MOST_SHAPES {
        let (at, size) = rows
            .iter()
            .map(|value| value.abs())
            .enumerate()
            .fold((0, 0.0), |best, next| if next.1 > best.1 { next } else { best });
        if size <= 1e-14 * *first_size.get_or_insert(size) {
            break;
        }
        let pivot = at % columns;
        let values: Vec<f64> = rows[at - pivot..][..columns].iter().map(|value| value / rows[at]).collect();
        for row in rows.chunks_mut(columns) {
            let weight = row[pivot];
            row.iter_mut().zip(&values).for_each(|(left, value)| *left -= weight * value);
        }
        shapes.push(Shape { pivot, values });
    }
    shapes
}
