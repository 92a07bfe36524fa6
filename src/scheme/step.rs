//! A step, as a list of operators that each take a share of it.

use super::collisions::Collisions;
use super::field::{Ampere, FieldModel, Poisson};
use super::implicit::Midpoint;
use super::planar::{Gyration, StreamWithLight};
use super::sources::{Source, Sponge};
use super::split::{Kick, Stream};
use super::splitting::{Splitting, splitting, sub_steps};
use super::unsplit::Unsplit;
use super::walls::WalledStream;
use super::{
    Background, Device, Drive, Estimate, FieldUpdate, Iterations, Lines, Model, Operator, Sampled, SolveFor,
    StateArray,
};
use crate::{Config, Precision, Result};

/// A kick at either end of a step is timed this far inside it, on the right side of any jump of the drive.
const INSIDE: f64 = 1e-9;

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
    poisson: Option<Poisson>,
    /// Whether Poisson's equation is that of two dimensions.
    solves_gauss: bool,
}

impl Step {
    pub fn new(config: &Config, model: &Model, precision: Precision, background: Background) -> Self {
        let mut step = Self::vlasov(config, model, precision, background);
        for species in 0..config.species.len() {
            match Collisions::new(config, model, species) {
                Some(collisions) if collisions.commute_with_kicks() && model.method.scheme.order() == 2 => {
                    step.follow_kick(collisions)
                }
                collisions => step.surround(collisions),
            }
            step.surround(Source::new(model, species));
            step.surround(Sponge::new(config, model, species));
        }
        step
    }

    /// The scheme's step for the Vlasov equation and its field.
    fn vlasov(config: &Config, model: &Model, precision: Precision, background: Background) -> Self {
        let method = model.method;
        let drive = Sampled::drive(config, &model.space, 0);
        let poisson = model.physics.integrates_charge().then(|| Poisson {
            drive: drive.clone(),
            voltage: Sampled::voltage(config, &model.space),
            cancelled: background.charge,
            stays_neutral: config.stays_neutral(),
        });
        let drive = Drive { field: drive, background_current: background.current[0] };
        let midpoint =
            |lines| Box::new(Midpoint::new(model, lines, drive.clone(), precision, background.current_scale));
        let is_planar = !model.physics.dimensions.is_1d1v();
        let solves_gauss = model.physics.poisson && poisson.is_none();
        let mut step = Self {
            operators: Vec::new(),
            turns: Vec::new(),
            drive: drive.clone(),
            poisson: poisson.clone(),
            solves_gauss,
        };
        let sub_steps = sub_steps(method.scheme);
        let splitting = splitting(model);
        if is_planar {
            let stream: Box<dyn Operator> = match solves_gauss {
                true => Box::new(Stream::new(model)),
                false => Box::new(StreamWithLight(Stream::new(model))),
            };
            step.alternate(stream, Box::new(Gyration::new(config, model, background)), sub_steps, &splitting);
        } else if method.is_swept() {
            let stream: Box<dyn Operator> = match model.physics.walls {
                Some(_) => Box::new(WalledStream::new(config, model)),
                None => Box::new(Stream::new(model)),
            };
            let field: Box<dyn FieldModel> = match poisson {
                Some(poisson) => Box::new(poisson),
                None => Box::new(Ampere(drive.clone())),
            };
            step.alternate(stream, Box::new(Kick::new(model, field)), sub_steps, &splitting);
        } else if method.scheme.is_split() {
            step.alternate(midpoint(Lines::AlongX), midpoint(Lines::AlongV), sub_steps, &splitting);
        } else {
            step.repeat(Unsplit { scheme: method.scheme, midpoint: *midpoint(Lines::Whole) }, sub_steps);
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
        stream: Box<dyn Operator>,
        kick: Box<dyn Operator>,
        sub_steps: &[f64],
        splitting: &Splitting,
    ) {
        let stream = self.add(stream);
        let kick = self.add(kick);
        let mut start = 0.0_f64;
        let Splitting { streams, kicks } = splitting;
        for sub_step in sub_steps {
            for turn in 0..streams.len() + kicks.len() {
                if (turn % 2 == 0) == (streams.len() > kicks.len()) {
                    self.turns.push(Turn { operator: stream, start, length: sub_step * streams[turn / 2] });
                    start += sub_step * streams[turn / 2];
                } else {
                    let start = start.clamp(INSIDE, 1.0 - INSIDE);
                    self.turns.push(Turn { operator: kick, start, length: sub_step * kicks[turn / 2] });
                }
            }
        }
    }

    fn repeat(&mut self, operator: impl Operator + 'static, sub_steps: &[f64]) {
        let operator = self.add(Box::new(operator));
        let mut start = 0.0;
        for &length in sub_steps {
            self.turns.push(Turn { operator, start, length });
            start += length;
        }
    }

    /// Puts half a step of an operator before all the others, and half a step after them. There it never
    /// has to run backward.
    fn surround(&mut self, operator: Option<impl Operator + 'static>) {
        if let Some(operator) = operator.map(|operator| self.add(Box::new(operator))) {
            self.turns.insert(0, Turn { operator, start: 0.0, length: 0.5 });
            self.turns.push(Turn { operator, start: 0.5, length: 0.5 });
        }
    }

    /// Puts a whole step of an operator after the one kick of Strang's splitting.
    fn follow_kick(&mut self, operator: impl Operator + 'static) {
        let operator = self.add(Box::new(operator));
        let kick =
            self.turns.iter().position(|turn| turn.length == 1.0).expect("the kick takes the whole step");
        self.turns.insert(kick + 1, Turn { operator, start: 0.0, length: 1.0 });
    }

    /// Advances the state from `t` by `dt`.
    pub fn take(&mut self, device: &mut dyn Device, t: f64, dt: f64) -> Result<()> {
        self.turns.iter().try_for_each(|turn| {
            self.operators[turn.operator].apply(device, t + turn.start * dt, turn.length * dt)
        })
    }

    /// Gives the device the field of the present charge, where that is not carried along with f.
    pub fn renew_field(&mut self, device: &mut dyn Device, t: f64, purpose: SolveFor) -> Result<()> {
        if self.solves_gauss {
            device.solve_gauss();
        }
        self.poisson.as_mut().map_or(Ok(()), |poisson| poisson.solve(device, t, purpose, 0.0))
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
