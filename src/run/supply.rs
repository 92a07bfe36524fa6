//! The plasma that inflows and sources bring. A run may start empty, and then they set its scales.

use super::time_dependence::TimeDependence;
use crate::config::{Binding, Expression, Inflow};
use crate::dg::{Axis, InitialSpecies, PhaseSpace};
use crate::error::refuse;
use crate::number::short;
use crate::scheme::Sampled;
use crate::{Config, Result};

/// Besides the time when it is strongest, a supply is looked at so often at most.
const MOST_OTHER_TIMES: usize = 8;

/// An inflow or a source, at its strongest.
pub(super) struct Supply {
    pub key: String,
    pub species: usize,
    /// For an inflow, the share of its formula's particles that lead into the box.
    pub entering: Option<f64>,
    pub shape: InitialSpecies,
    /// Its shapes at some other times, at which it is not negligible.
    pub at_other_times: Vec<InitialSpecies>,
    /// The f that builds up is about this times the shape.
    pub gain: f64,
}

/// The time and the velocity at which a species' source is strongest, from a coarse look. Refuses one that
/// is plainly undefined somewhere.
pub(super) fn peak_of_source(
    config: &Config,
    space: &PhaseSpace,
    species: usize,
    source: &Expression,
) -> Result<[f64; 2]> {
    // Some of an axis's nodes, then the places that the formula names; and how many of them are nodes.
    let places_along = |axis: &Axis, most: usize| {
        let nodes = space.points(axis);
        let mut places: Vec<f64> = nodes.iter().copied().step_by(nodes.len().div_ceil(most)).collect();
        let count = places.len();
        places.extend(source.landmarks_within(axis.min, axis.max));
        (places, count)
    };
    let (xs, x_nodes) = places_along(space.x(), 61);
    let (vs, v_nodes) = places_along(space.species[species].v(), 4093);
    let end = config.time.end;
    let mut values = vec![0.0; xs.len() * vs.len()];
    let mut peak = (0.0, [0.5 * end, 0.0]);
    // No stage is timed at the very start or end.
    for t in (0..16).map(|sample| end * (f64::from(sample) + 0.5) / 16.0).chain(source.pulse_times(end)) {
        let at_once = source.rearranged(&[Binding::Outer, Binding::Inner, Binding::Fixed(t)]);
        at_once.evaluate(&xs, &vs, &mut values, &mut Vec::new());
        for (at, value) in values.iter().enumerate() {
            let x = xs[at / vs.len()];
            let v = vs[at % vs.len()];
            if value.is_finite() && value.abs() > peak.0 {
                peak = (value.abs(), [t, v]);
            } else if !value.is_finite() && at / vs.len() < x_nodes && at % vs.len() < v_nodes {
                refuse!(
                    "species.{species}.source: the value at x = {}, v = {}, t = {} is {value}; it must be finite for the whole run",
                    short(x),
                    short(v),
                    short(t)
                );
            }
        }
    }
    Ok(peak.1)
}

/// The shapes of a formula just after each time that it names and near both ends of the run, beside its `strongest`.
fn at_other_times(
    formula: &Expression,
    end: f64,
    strongest: &InitialSpecies,
    shape_at: &dyn Fn(f64) -> Result<InitialSpecies>,
) -> Result<Vec<InitialSpecies>> {
    let named = formula.landmarks_within(0.0, end).map(|t| t * (1.0 + 1e-9));
    let mut times: Vec<f64> = named.chain([1e-3 * end, 0.999 * end]).collect();
    times.sort_by(|a, b| b.total_cmp(a));
    let shapes = times.into_iter().take(MOST_OTHER_TIMES).map(shape_at).collect::<Result<Vec<_>>>()?;
    Ok(shapes.into_iter().filter(|shape| shape.peak > 0.01 * strongest.peak).collect())
}

pub(super) fn supplies(config: &Config, space: &PhaseSpace) -> Result<Vec<Supply>> {
    let mut all = Vec::new();
    for (species, given) in config.species.iter().enumerate() {
        let inflows =
            given.inflow.iter().flat_map(Inflow::sides).zip(Sampled::inflows(config, space, species));
        for ((_, inward, whole), Sampled { key, formula, .. }) in inflows {
            let [t, ..] =
                TimeDependence::new(&formula, &space.species[species].axes, config.time.end).strongest;
            let shape_of = |formula: &Expression, t: f64| {
                InitialSpecies::of_formula(
                    space,
                    species,
                    &key,
                    &formula.rearranged(&[Binding::Fixed(t), Binding::Inner]),
                )
            };
            // The other half need not even be defined.
            let unused = shape_of(&whole.one_sided(-inward), t).unwrap_or_default();
            let shape = shape_of(&formula, t)?;
            let at_other_times = match formula.uses(0) {
                true => at_other_times(&formula, config.time.end, &shape, &|t| shape_of(&formula, t))?,
                false => Vec::new(),
            };
            let entering =
                Some(shape.mean_density.abs() / (shape.mean_density.abs() + unused.mean_density.abs()));
            // An inflow fills half of the velocities, and the field turns much of it back.
            all.push(Supply { key, species, entering, shape, at_other_times, gain: 2.0 });
        }
        if let Some(source) = &given.source {
            let [t, _] = peak_of_source(config, space, species, source)?;
            let key = format!("species.{species}.source");
            let shape_at = |t: f64| {
                let at_once = source.rearranged(&[Binding::Outer, Binding::Inner, Binding::Fixed(t)]);
                InitialSpecies::of_formula(space, species, &key, &at_once)
            };
            let shape = shape_at(t)?;
            let at_other_times = match source.uses(2) {
                true => at_other_times(source, config.time.end, &shape, &shape_at)?,
                false => Vec::new(),
            };
            all.push(Supply { key, species, entering: None, shape, at_other_times, gain: 0.0 });
        }
    }
    // A source's plasma stays until the slowest of it has reached a wall.
    let speeds = all.iter().map(|supply| supply.shape.velocity[0].speed(space.species[supply.species].v()));
    let transit = space.x().length() / speeds.fold(f64::INFINITY, f64::min);
    let stay = if config.x.absorbs() { config.time.end.min(transit) } else { config.time.end };
    all.iter_mut().filter(|supply| supply.entering.is_none()).for_each(|supply| supply.gain = stay);
    Ok(all)
}
