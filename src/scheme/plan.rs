//! The plan of a step: a list of operators, each with the share of the step that it takes.

use super::field::{self, FieldSolver};
use super::fusion::{Fusion, Observer};
use super::kick::{Drive, acceleration};
use super::splitting::{Splitting, splitting, sub_steps};
use super::stream::free_streaming;
use super::{
    Background, Budgets, Device, Iterations, Limit, Model, Operator, SolveFor, Stage, Stages, collisions,
    measurements, pair_collisions, sources,
};
use crate::paper::{Estimate, FieldUpdate, Lines, Midpoint, StateArray};
use crate::{Config, Precision, Result};

/// A kick at the start or the end of a step samples the drive this share of dt inside the step, so that it is on the
/// correct side of any jump in time.
const INSIDE: f64 = 1e-9;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Part {
    Stream,
    Kick,
    Other,
}

/// One use of an operator in a step. Its start and its length are fractions of the step.
#[derive(Debug, Clone, Copy)]
struct Entry {
    operator: usize,
    start: f64,
    length: f64,
}

pub(crate) struct Plan {
    operators: Vec<(Part, Box<dyn Operator>)>,
    entries: Vec<Entry>,
    fusion: Fusion,
    /// The externally applied fields along x. [`Plan::max_force`] adds the applied Ex to the self-consistent Ex.
    drive: Drive,
    field: Box<dyn FieldSolver>,
    /// With `method.positive`, each species' positivity limiter along velocity. The positivity limiters along space are part of the stream.
    limits: Vec<Limit>,
}

impl Plan {
    /// Plans the step of a run. `fuses` is false only in the tests which show that fusing streams changes no result.
    pub fn new(
        config: &Config,
        model: &Model,
        precision: Precision,
        background: Background,
        fuses: bool,
    ) -> Self {
        let limit = |species| {
            let (excess, losses) =
                (collisions::excess_place(model, species)?, model.budgets.losses(Budgets::LIMITER));
            Some(Limit::Velocities { species, excess, losses })
        };
        let mut plan = Self {
            operators: Vec::new(),
            entries: Vec::new(),
            fusion: Fusion::new(fuses),
            drive: Drive::new(config, model, background, 0),
            field: field::solver(config, model, background),
            limits: (0..config.species.len()).filter(|_| model.method.positive).filter_map(limit).collect(),
        };
        let (scheme, drive) = (model.method.scheme, plan.drive.clone());
        let midpoint =
            |lines| Midpoint::new(model, lines, drive.clone(), precision, background.current_scale);
        if model.method.is_direct_split() {
            plan.alternate(free_streaming(config, model), acceleration(config, model, background), model);
        } else if scheme.is_split() {
            plan.alternate(midpoint(Lines::AlongX), midpoint(Lines::AlongV), model);
        } else {
            plan.repeat(midpoint(Lines::Whole), sub_steps(model));
        }
        for (species, own) in config.species.iter().enumerate() {
            // A species' self-collisions, unlike those with a fixed bath, conserve current and are Galilean invariant, so they commute with kicks.
            let commutes = own.collisions.iter().all(|own| !own.has_bath());
            match collisions::of_species(config, model, species) {
                Some(collisions) if commutes && scheme.order() == 2 => plan.follow_kick(collisions),
                collisions => plan.surround(collisions),
            }
            plan.surround(sources::source(config, model, species));
            plan.surround(sources::sponge(config, model, species));
        }
        for pair in 0..config.collisions.len() {
            plan.surround(pair_collisions::between(config, model, pair));
        }
        plan.limit_before_streams();
        for species in 0..config.species.len() {
            (0..2).for_each(|side| plan.begin_with(sources::emission(model, species, side)));
        }
        plan.begin_with(measurements::measure(config, model));
        plan
    }

    fn add(&mut self, part: Part, operator: impl Operator + 'static) -> usize {
        self.operators.push((part, Box::new(operator)));
        self.operators.len() - 1
    }

    /// Alternates streams and kicks by the scheme's splitting. Time passes in the streams and stands still in the kicks. That makes a driven
    /// system autonomous, so each splitting keeps its order.
    fn alternate(&mut self, stream: impl Operator + 'static, kick: impl Operator + 'static, model: &Model) {
        let [stream, kick] = [self.add(Part::Stream, stream), self.add(Part::Kick, kick)];
        let mut start = 0.0_f64;
        let Splitting { streams, kicks } = splitting(model);
        for sub_step in sub_steps(model) {
            for index in 0..streams.len() + kicks.len() {
                if (index % 2 == 0) == (streams.len() > kicks.len()) {
                    let length = sub_step * streams[index / 2];
                    self.entries.push(Entry { operator: stream, start, length });
                    start += length;
                } else {
                    let start = start.clamp(INSIDE, 1.0 - INSIDE);
                    self.entries.push(Entry { operator: kick, start, length: sub_step * kicks[index / 2] });
                }
            }
        }
    }

    fn repeat(&mut self, operator: impl Operator + 'static, sub_steps: &[f64]) {
        let operator = self.add(Part::Other, operator);
        let mut start = 0.0;
        for &length in sub_steps {
            self.entries.push(Entry { operator, start, length });
            start += length;
        }
    }

    /// Puts half a step of an operator at the start of the plan and half a step at its end, so that the operator never runs backward in time.
    fn surround(&mut self, operator: Option<impl Operator + 'static>) {
        let Some(operator) = operator.map(|operator| self.add(Part::Other, operator)) else { return };
        self.entries.insert(0, Entry { operator, start: 0.0, length: 0.5 });
        self.entries.push(Entry { operator, start: 0.5, length: 0.5 });
    }

    /// Puts a whole step of an operator at the start of the plan.
    fn begin_with(&mut self, operator: Option<impl Operator + 'static>) {
        let Some(operator) = operator.map(|operator| self.add(Part::Other, operator)) else { return };
        self.entries.insert(0, Entry { operator, start: 0.0, length: 1.0 });
    }

    /// With `method.positive`, adds the limiter that keeps f from being negative after each sequence of the plan's operators other than streams.
    fn limit_before_streams(&mut self) {
        let Some(limits) = Some(self.limits.clone()).filter(|limits| !limits.is_empty()) else { return };
        let limiter = move |stages: &mut Stages, _: f64, _: f64| {
            limits.iter().for_each(|&limit| stages.run(Stage::Limit(limit)));
            Ok(())
        };
        let limit = Entry { operator: self.add(Part::Other, limiter), start: 0.0, length: 0.0 };
        let is_local = |entry: &Entry| self.operators[entry.operator].0 != Part::Stream;
        let runs = self.entries.chunk_by(|a, b| is_local(a) && is_local(b));
        self.entries =
            runs.flat_map(|run| run.iter().copied().chain(is_local(&run[0]).then_some(limit))).collect();
    }

    /// Puts a whole step of an operator after the one kick of Strang's splitting.
    fn follow_kick(&mut self, operator: impl Operator + 'static) {
        let operator = self.add(Part::Other, operator);
        let kick =
            self.entries.iter().position(|entry| entry.length == 1.0).expect("the kick takes the whole step");
        self.entries.insert(kick + 1, Entry { operator, start: 0.0, length: 1.0 });
    }

    /// Advances the state from `t` by `dt`. The step's last stream may be held back, to be fused with the first stream of the next step.
    pub fn take(&mut self, device: &mut dyn Device, t: f64, dt: f64) -> Result<()> {
        let stages = &mut self.fusion.on(device);
        for entry in &self.entries {
            let (part, operator) = &mut self.operators[entry.operator];
            let (start, length) = (t + entry.start * dt, entry.length * dt);
            match part {
                Part::Stream => self.field.beside_stream(stages, start, length)?,
                Part::Kick => self.field.before_kick(stages, start)?,
                Part::Other => {}
            }
            operator.apply(stages, start, length)?;
        }
        self.field.after_step(stages, t + dt)
    }

    /// Has the `observer` called with every later stage, just after the device is given that stage.
    pub fn observe(&mut self, observer: Observer) {
        self.fusion.observer = Some(observer);
    }

    /// Whether the last step's final stream is still held back for fusing with the next step, so that f is out of date until [`Plan::settle`].
    pub fn is_waiting(&self) -> bool {
        self.fusion.is_waiting()
    }

    pub fn settle(&mut self, device: &mut dyn Device) {
        self.fusion.on(device).settle();
    }

    /// Solves Gauss's law for the present f, if the run takes its field from the charge. At the start of a run,
    /// any positivity limiter acts on f first.
    pub fn renew_field(&mut self, device: &mut dyn Device, t: f64, purpose: SolveFor) -> Result<()> {
        let stages = &mut self.fusion.on(device);
        if purpose == SolveFor::Start && !self.limits.is_empty() {
            [Limit::Nodes].iter().chain(&self.limits).for_each(|&limit| stages.run(Stage::Limit(limit)));
        }
        self.field.renew(stages, t, purpose)
    }

    pub fn iterations(&self) -> Iterations {
        self.operators.iter().fold(Iterations::default(), |sum, (_, own)| sum.plus(own.iterations()))
    }

    /// The largest |E| that particles feel at `t`, drive included. Blocks until the device has found it.
    pub fn max_force(&mut self, device: &mut dyn Device, t: f64) -> Result<f64> {
        let mut stages = self.fusion.on(device);
        let device = stages.iterative()?;
        let update = FieldUpdate::estimate(Estimate::Explicit, 0.0);
        device.update_field(StateArray::STATE, update, self.drive.at(t)?);
        device.max_force()
    }
}
