//! The external field, evaluated on the host for each stage.

use crate::Result;
use crate::config::{Expression, Registers};
use crate::dg::PhaseSpace;
use crate::error::fail;
use crate::number::short;

/// Sources in one stage.
#[derive(Debug, Clone, Copy)]
pub(crate) struct External<'a> {
    /// The drive at the x nodes.
    pub drive: Option<&'a [f64]>,
    /// The background current J₀.
    pub current: f64,
}

#[derive(Clone)]
pub(crate) struct Drive {
    formula: Option<Expression>,
    field_unit: f64,
    background_current: f64,
    points: Vec<f64>,
    values: Vec<f64>,
    registers: Registers,
}

impl Drive {
    pub fn new(formula: Option<Expression>, space: &PhaseSpace, background_current: f64) -> Self {
        let points = if formula.is_some() { space.points(space.x()) } else { Vec::new() };
        Self {
            formula,
            field_unit: space.field_unit,
            background_current,
            values: points.clone(),
            points,
            registers: Registers::new(),
        }
    }

    pub fn at(&mut self, t: f64) -> Result<External<'_>> {
        if let Some(formula) = &self.formula {
            formula.evaluate(&[t], &self.points, &mut self.values, &mut self.registers);
            if let Some(node) = self.values.iter().position(|value| !value.is_finite()) {
                let (x, value) = (self.points[node], self.values[node]);
                fail!(
                    "field.drive: the value at x = {}, t = {} is {value}; it must be finite for the whole run",
                    short(x),
                    short(t)
                );
            }
            self.values.iter_mut().for_each(|value| *value /= self.field_unit);
        }
        Ok(External {
            drive: self.formula.is_some().then_some(&self.values),
            current: self.background_current,
        })
    }
}
