//! A *supply* is an inflow or a source. In a run that starts empty, the supplies set the scales.

use super::time_dependence::TimeDependence;
use crate::config::{Expression, Inflow, Operation, Over};
use crate::error::refuse;
use crate::grid::{Axis, PhaseSpace, combinations, place};
use crate::initial::InitialSpecies;
use crate::number::short;
use crate::scheme::{Origin, Sampled, estimated};
use crate::{Config, Result};

/// The profile in phase space of an inflow or a source is checked at the time when it is strongest, and at up to this many other times.
const MOST_OTHER_TIMES: usize = 8;

/// A supply of particles, which is an inflow through a wall or a source term, at the time when it is strongest.
pub(crate) struct Supply {
    pub key: String,
    pub species: usize,
    /// For an inflow through a wall, the share of the particles in its formula for f whose velocity points into the box.
    pub entering: Option<f64>,
    pub shape: InitialSpecies,
    /// Summaries of the inflow's or the source's f at times other than that of its peak. Times at which it is negligible are left out.
    pub at_other_times: Vec<InitialSpecies>,
    /// The f that an inflow or a source builds up in the box is about this factor times the value of its formula.
    pub gain: f64,
}

pub(super) struct SourcePeak {
    pub t: f64,
    /// The node of space that is nearest to the source's peak.
    pub node: usize,
    pub velocity: Vec<f64>,
}

/// Finds the peak of a species' source on a coarse grid. Refuses a source that is not finite at a node.
pub(super) fn peak_of_source(
    config: &Config,
    space: &PhaseSpace,
    species: usize,
    source: &Expression,
) -> Result<SourcePeak> {
    // About `most` points at which to sample the source over some axes: a subset of the nodes, and each constant of the formula that is
    // within an axis' range, since a narrow peak may lie there. Returns the points' coordinates, and whether each point is a node.
    let points_over = |axes: &[Axis], most: f64| {
        let along = |axis: &Axis| {
            let nodes = space.points(axis);
            let step = nodes.len().div_ceil(most.powf(1.0 / axes.len() as f64) as usize);
            let named = source.landmarks_within(axis.min, axis.max).map(|place| (place, 0.0));
            nodes.into_iter().step_by(step).map(|place| (place, 1.0)).chain(named).unzip()
        };
        let (places, marks): (Vec<Vec<f64>>, Vec<Vec<f64>>) = axes.iter().map(along).unzip();
        let marks = combinations(&marks);
        let is_node: Vec<bool> =
            (0..marks[0].len()).map(|point| marks.iter().all(|marks| marks[point] > 0.0)).collect();
        (combinations(&places), is_node)
    };
    let own = &space.species[species];
    let (positions, is_row_a_node) = points_over(&space.axes, 61.0);
    let (velocities, is_column_a_node) = points_over(&own.axes, 4093.0);
    let rows = positions.iter().map(|values| Over::Rows(values));
    let variables: Vec<Over> = rows.chain(velocities.iter().map(|values| Over::Columns(values))).collect();
    let columns = is_column_a_node.len();
    let end = config.time.end;
    let mut values = vec![0.0; is_row_a_node.len() * columns];
    let mut peak = 0.0;
    let mut found = (0.5 * end, 0, vec![0.0; own.axes.len()]);
    // Sample inside the run only, since no stage evaluates a source at exactly t = 0 or `time.end`.
    for t in (0..16).map(|sample| end * (f64::from(sample) + 0.5) / 16.0).chain(source.pulse_times(end)) {
        at_time(source, variables.len(), t).tabulate(&variables, columns, &mut values, &mut Vec::new());
        for (at, value) in values.iter().enumerate() {
            let velocity = || velocities.iter().map(|along| along[at % columns]);
            if value.is_finite() && value.abs() > peak {
                peak = value.abs();
                found = (t, at / columns, velocity().collect());
            } else if !value.is_finite() && is_row_a_node[at / columns] && is_column_a_node[at % columns] {
                let point = positions.iter().map(|along| along[at / columns]).chain(velocity());
                refuse!(
                    "species.{species}.source: the value at {}, t = {} is {value}; it must be finite for the whole run",
                    place(space.axes.iter().chain(&own.axes).zip(point)),
                    short(t)
                );
            }
        }
    }
    let (t, row, velocity) = found;
    let node = space.axes.iter().zip(&positions).fold(0, |outer, (axis, along)| {
        let nodes = space.points(axis);
        let nearest = nodes.array_windows().filter(|[a, b]| a.midpoint(*b) < along[row]).count();
        outer * nodes.len() + nearest
    });
    Ok(SourcePeak { t, node, velocity })
}

/// A source at time `t`, as a formula in its `coordinates` of space and velocity.
fn at_time(source: &Expression, coordinates: usize, t: f64) -> Expression {
    source.rearranged((0..coordinates).map(Operation::Variable).chain([Operation::Number(t)]))
}

/// The times at which to check the profile of an inflow or a source, latest first: just after each time that appears as a number in its
/// formula, and near both ends of the run.
fn other_times(formula: &Expression, end: f64) -> Vec<f64> {
    let named = formula.landmarks_within(0.0, end).map(|t| t * (1.0 + 1e-9));
    let mut times: Vec<f64> = named.chain([1e-3 * end, 0.999 * end]).collect();
    times.sort_by(|a, b| b.total_cmp(a));
    times.truncate(MOST_OTHER_TIMES);
    times
}

/// Summarises the f of an inflow or a source at the time when it is `strongest`, and at any `other_times` when it is not negligible.
fn shapes(
    strongest: f64,
    other_times: Option<Vec<f64>>,
    shape_at: impl Fn(f64) -> Result<InitialSpecies>,
) -> Result<(InitialSpecies, Vec<InitialSpecies>)> {
    let shape = shape_at(strongest)?;
    let mut others = other_times.into_iter().flatten().map(shape_at).collect::<Result<Vec<_>>>()?;
    others.retain(|other| other.peak > 0.01 * shape.peak);
    Ok((shape, others))
}

pub(crate) fn supplies(config: &Config, space: &PhaseSpace) -> Result<Vec<Supply>> {
    let end = config.time.end;
    let mut all = Vec::new();
    for (species, given) in config.species.iter().enumerate() {
        let inflows =
            given.inflow.iter().flat_map(Inflow::sides).zip(Sampled::inflows(config, space, species));
        for ((_, inward, whole), Sampled { key, formula, .. }) in inflows {
            let axes = &space.species[species].axes;
            let [t, ..] = TimeDependence::new(key.clone(), Origin::Other, &formula, axes, end).strongest;
            let shape_of = |formula: &Expression, t: f64| {
                let velocity =
                    (space.axes.len()..).take(space.dimensions().velocity).map(Operation::Variable);
                let in_phase_space = formula.rearranged([Operation::Number(t)].into_iter().chain(velocity));
                InitialSpecies::of_formula(space, species, &key, &in_phase_space)
            };
            // An inflow's formula need not be defined at the velocities that lead out of the box, so an error there is ignored.
            let unused = shape_of(&estimated(config, space, whole).one_sided(-inward), t).unwrap_or_default();
            let times = formula.uses(0).then(|| other_times(&formula, end));
            let (shape, at_other_times) = shapes(t, times, |t| shape_of(&formula, t))?;
            let entering =
                Some(shape.mean_density.abs() / (shape.mean_density.abs() + unused.mean_density.abs()));
            // f in the box builds up to about twice the inflow's f, since an inflow fills half of the velocities, and the field
            // turns much of it back.
            all.push(Supply { key, species, entering, shape, at_other_times, gain: 2.0 });
        }
        if let Some(source) = &given.source {
            let source = &estimated(config, space, source);
            let t = peak_of_source(config, space, species, source)?.t;
            let key = format!("species.{species}.source");
            let coordinates = space.axes.len() + space.dimensions().velocity;
            let shape_at =
                |t: f64| InitialSpecies::of_formula(space, species, &key, &at_time(source, coordinates, t));
            let times = source.uses(coordinates).then(|| other_times(source, end));
            let (shape, at_other_times) = shapes(t, times, shape_at)?;
            all.push(Supply { key, species, entering: None, shape, at_other_times, gain: 0.0 });
        }
    }
    // A source's plasma builds up until its slowest species has reached an absorbing wall, or else for the whole run.
    let speeds = all.iter().map(|supply| supply.shape.velocity[0].speed(space.species[supply.species].v()));
    let transit = space.x().length() / speeds.fold(f64::INFINITY, f64::min);
    let stay = if config.x.absorbs() { end.min(transit) } else { end };
    all.iter_mut().filter(|supply| supply.entering.is_none()).for_each(|supply| supply.gain = stay);
    Ok(all)
}
