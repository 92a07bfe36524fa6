//! A step, as a list of operators that each take a share of it.

use super::field::Ampere;
use super::implicit::Midpoint;
use super::split::{Kick, Stream};
use super::splitting::{Splitting, splitting, sub_steps};
use super::unsplit::Unsplit;
use super::{
    Background, Device, Drive, Estimate, FieldUpdate, Iterations, Lines, Model, Operator, StateArray,
};
use crate::{Config, Precision, Result};

/// One use of an operator. Its start and its length are fractions of the step.
#[derive(Debug, Clone, Copy)]
struct Turn {
    operator: usize,
    start: f64,
    length: f64,
}

pub(crate) struct Step {
    operators: Vec<Box<dyn Operator>>,
    turns: Vec<Turn>,
    drive: Drive,
}

impl Step {
    pub fn new(config: &Config, model: &Model, precision: Precision, background: Background) -> Self {
        let drive = Drive::new(config.field.drive.clone(), &model.space, background.current);
        let mut step = Self::vlasov(model, drive, precision, background.current_scale);
        dissipative_operators(config, model).into_iter().for_each(|operator| step.surround(operator));
        step
    }

    /// The scheme's step for the Vlasov equation and its field.
    fn vlasov(model: &Model, drive: Drive, precision: Precision, current_scale: f64) -> Self {
        let method = model.method;
        let midpoint = |lines| Midpoint::new(model, lines, drive.clone(), precision, current_scale);
        let mut step = Self { operators: Vec::new(), turns: Vec::new(), drive: drive.clone() };
        let (sub_steps, splitting) = (sub_steps(method.scheme), splitting(method.scheme));
        if method.is_swept() {
            let field = Box::new(Ampere(drive.clone()));
            step.alternate(Stream::new(model), Kick::new(model, field), sub_steps, &splitting);
        } else if method.scheme.is_split() {
            step.alternate(midpoint(Lines::AlongX), midpoint(Lines::AlongV), sub_steps, &splitting);
        } else {
            step.repeat(Unsplit { scheme: method.scheme, midpoint: midpoint(Lines::Whole) }, sub_steps);
        }
        step
    }

    fn add(&mut self, operator: Box<dyn Operator>) -> usize {
        self.operators.push(operator);
        self.operators.len() - 1
    }

    /// Time passes in the streams and stands still in the kicks. That makes a driven system
    /// autonomous, so each splitting keeps its order.
    fn alternate(
        &mut self,
        stream: impl Operator + 'static,
        kick: impl Operator + 'static,
        sub_steps: &[f64],
        splitting: &Splitting,
    ) {
        let (stream, kick, mut start) = (self.add(Box::new(stream)), self.add(Box::new(kick)), 0.0);
        for sub_step in sub_steps {
            for (stage, length) in splitting.streams.iter().enumerate() {
                self.turns.push(Turn { operator: stream, start, length: sub_step * length });
                start += sub_step * length;
                let turn = |length: &f64| Turn { operator: kick, start, length: sub_step * length };
                self.turns.extend(splitting.kicks.get(stage).map(turn));
            }
        }
    }

    fn repeat(&mut self, operator: impl Operator + 'static, sub_steps: &[f64]) {
        let (operator, mut start) = (self.add(Box::new(operator)), 0.0);
        for &length in sub_steps {
            self.turns.push(Turn { operator, start, length });
            start += length;
        }
    }

    /// Puts half a step of an operator before all the others, and half a step after them.
    fn surround(&mut self, operator: Box<dyn Operator>) {
        let operator = self.add(operator);
        self.turns.insert(0, Turn { operator, start: 0.0, length: 0.5 });
        self.turns.push(Turn { operator, start: 0.5, length: 0.5 });
    }

    /// Advances the state from `t` by `dt`.
    pub fn take(&mut self, device: &mut dyn Device, t: f64, dt: f64) -> Result<()> {
        self.turns.iter().try_for_each(|turn| {
            self.operators[turn.operator].apply(device, t + turn.start * dt, turn.length * dt)
        })
    }

    pub fn iterations(&self) -> Iterations {
        self.operators
            .iter()
            .map(|operator| operator.iterations())
            .fold(Iterations::default(), Iterations::plus)
    }

    /// The largest field that particles feel at `t`. Waits for the device.
    pub fn max_force(&mut self, device: &mut dyn Device, t: f64) -> Result<f64> {
        device.update_field(
            StateArray::STATE,
            FieldUpdate::estimate(Estimate::Explicit, 0.0),
            self.drive.at(t)?,
        );
        device.max_force()
    }
}

/// The operators that cannot run backward, and so stay outside the splitting. The Vlasov equation
/// alone has none.
fn dissipative_operators(_: &Config, _: &Model) -> Vec<Box<dyn Operator>> {
    Vec::new()
}
