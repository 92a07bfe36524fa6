//! The fields that a config gives for t = 0, besides that of the charge.

use super::resolution::{Variation, telling_points};
use super::{PhaseSpace, combinations};
use crate::config::{Expression, Field, Over};
use crate::error::refuse;
use crate::{Config, Result};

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
        given.map(|(component, formula, field)| Self::add(space, component, formula, field)).collect()
    }

    fn add(space: &PhaseSpace, component: usize, formula: &Expression, field: &mut [f64]) -> Result<Self> {
        let (key, positions) = (format!("field.initial.{}", Field::COMPONENTS[component]), space.positions());
        let mut values = vec![0.0; field.len()];
        let variables: Vec<Over> = positions.iter().map(|values| Over::Columns(values)).collect();
        formula.tabulate(&variables, field.len(), &mut values, &mut Vec::new());
        if let Some(node) = values.iter().position(|value| !value.is_finite()) {
            let place =
                super::axis::place(space.axes.iter().zip(positions.iter().map(|values| values[node])));
            refuse!("{key}: the value at {place} is {}; it must be finite in the whole box", values[node]);
        }
        values.iter_mut().for_each(|value| *value /= space.field_unit);
        field.iter_mut().zip(&values).for_each(|(field, value)| *field += value);
        let along = |(index, axis)| {
            let others = space.axes.iter().filter(|&other| other != axis);
            let others = combinations(
                &others.map(|other| telling_points(other, &vec![1.0; other.cells], 5)).collect::<Vec<_>>(),
            );
            Variation::measure(axis, &space.basis, &formula.landmarks(), &|points| {
                formula.lines(index, points, &others)
            })
        };
        Ok(Self {
            key,
            component,
            peak: values.iter().fold(0.0, |peak, value| value.abs().max(peak)),
            mean: space.mean(&values),
            variations: space.axes.iter().enumerate().map(along).collect(),
        })
    }
}
