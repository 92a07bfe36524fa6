//! The fields that a config gives for t = 0, besides that of the charge.

use super::gridded::Gridded;
use super::profile::Lines;
use super::resolution::{Variation, telling_points};
use super::{PhaseSpace, Spectrum, combinations};
use crate::config::{Field, Initial, Over};
use crate::error::refuse;
use crate::{Config, Error, Result};

/// One component of `field.initial`.
#[derive(Debug, Clone)]
pub(crate) struct GivenField {
    pub key: String,
    pub component: usize,
    /// The largest magnitude, and the mean, in the solver's units.
    pub peak: f64,
    pub mean: f64,
    /// Along each axis of space.
    pub variations: Vec<Variation>,
}

impl GivenField {
    /// Adds each to its component among `fields`.
    pub(super) fn add_all(config: &Config, space: &PhaseSpace, fields: &mut [Vec<f64>]) -> Result<Vec<Self>> {
        let given = fields
            .iter_mut()
            .enumerate()
            .filter_map(|(index, field)| Some((index, config.field.initial(index)?, field)));
        given.map(|(component, initial, field)| Self::read(space, component, initial, field)).collect()
    }

    fn read(space: &PhaseSpace, component: usize, initial: &Initial, field: &mut [f64]) -> Result<Self> {
        let (key, positions) = (format!("field.initial.{}", Field::COMPONENTS[component]), space.positions());
        let mut values = vec![0.0; field.len()];
        let variations = match initial {
            Initial::Formula(formula) => {
                let variables: Vec<Over> = positions.iter().map(|values| Over::Columns(values)).collect();
                formula.tabulate(&variables, field.len(), &mut values, &mut Vec::new());
                variations(space, &formula.landmarks(), &|along, points, others| {
                    formula.lines(along, points, others)
                })
            }
            Initial::File(given) => {
                let gridded = Gridded::read(given, &space.axes, &[], &space.basis)
                    .map_err(|problem| Error::Input(format!("{key}: {problem}")))?;
                gridded.tabulate(&positions, &[], &mut values);
                let mut found =
                    variations(space, &[], &|along, points, others| gridded.lines(along, points, others));
                found.iter_mut().filter(|_| gridded.is_piecewise()).for_each(Variation::excuse_the_ends);
                found
            }
        };
        if let Some(node) = values.iter().position(|value| !value.is_finite()) {
            let place =
                super::axis::place(space.axes.iter().zip(positions.iter().map(|values| values[node])));
            refuse!("{key}: the value at {place} is {}; it must be finite in the whole box", values[node]);
        }
        values.iter_mut().for_each(|value| *value /= space.field_unit);
        field.iter_mut().zip(&values).for_each(|(field, value)| *field += value);
        let peak = values.iter().fold(0.0, |peak, value| value.abs().max(peak));
        Ok(Self { key, component, peak, mean: space.mean(&values), variations })
    }
}

/// Whether the E that was added to the field `of_charge`, to make `fields`, has a divergence beyond the grid's own error.
pub(super) fn adds_divergence(space: &PhaseSpace, of_charge: &[Vec<f64>], fields: &[Vec<f64>]) -> bool {
    let less = |all: &[Vec<f64>], part: &[Vec<f64>]| -> Vec<Vec<f64>> {
        all.iter()
            .zip(part)
            .take(2)
            .map(|(all, part)| all.iter().zip(part).map(|(a, b)| a - b).collect())
            .collect()
    };
    let size =
        |fields: &[Vec<f64>]| fields.iter().take(2).flatten().fold(0.0, |size, value| value.hypot(size));
    let added = less(fields, of_charge);
    if size(&added) == 0.0 {
        return false;
    }
    let mut free = added.clone();
    keep_free_part(space, &mut free);
    size(&less(&added, &free)) > if space.axes.len() == 1 { 1e-4 } else { 0.03 } * size(fields)
}

/// Leaves the part of E that has no divergence.
pub(crate) fn keep_free_part(space: &PhaseSpace, fields: &mut [Vec<f64>]) {
    match space.axes.len() {
        1 => fields[0] = vec![space.mean(&fields[0]); space.nodes()],
        _ => Spectrum::new(space).remove_longitudinal(fields),
    }
}

fn variations(space: &PhaseSpace, landmarks: &[f64], lines: Lines) -> Vec<Variation> {
    let along = |(index, axis)| {
        let others = space.axes.iter().filter(|&other| other != axis);
        let others = combinations(
            &others.map(|other| telling_points(other, &vec![1.0; other.cells], 5)).collect::<Vec<_>>(),
        );
        Variation::measure(axis, &space.basis, landmarks, &|points| lines(index, points, &others))
    };
    space.axes.iter().enumerate().map(along).collect()
}
