//! The stream: f_t + v·∇f = 0, up to the boundaries. It is the paper's Scheme-a.

use std::ops::Range;

use super::{Limit, Model, Operator, Sampled, Stage, Stages};
use crate::grid::PhaseSpace;
use crate::{Config, Result};

/// The change of the fields in vacuum may be scaled by this many roundings, so that it keeps their energy.
pub(crate) const VACUUM_ROUNDINGS: f64 = 64.0;

/// The most cells that one shift between walls may move. No particle then meets both walls in it, and
/// what a device holds of the outside stays small.
pub(crate) fn wall_reach(space: &PhaseSpace) -> usize {
    space.x().cells.min(32)
}

pub(super) struct FreeStreaming {
    keeps_positive: bool,
    walls: Option<Walls>,
}

impl FreeStreaming {
    pub fn new(config: &Config, model: &Model) -> Self {
        Self {
            keeps_positive: model.method.positive,
            walls: model.physics.boundaries.walls().map(|_| Walls::new(config, model)),
        }
    }
}

impl Operator for FreeStreaming {
    fn apply(&mut self, stages: &mut Stages, t: f64, dt: f64) -> Result<()> {
        let Some(walls) = &mut self.walls else {
            limited(stages, self.keeps_positive, dt, |stages| stages.stream(dt));
            return Ok(());
        };
        let pieces = (dt.abs() / walls.longest).ceil().max(1.0);
        let dt = dt / pieces;
        for piece in 0..pieces as usize {
            // The inflow is held at its value in the middle. A composition's stages stray a little outside their step.
            let middle = (t + (piece as f64 + 0.5) * dt).max(0.0);
            let inflow = walls.inflow(middle)?;
            limited(stages, self.keeps_positive, dt, |stages| stages.stream_between_walls(dt, inflow));
        }
        Ok(())
    }
}

/// Runs a `stream` of `dt`, between the two limiters that keep f positive if it is to be kept so.
fn limited(stages: &mut Stages, keeps_positive: bool, dt: f64, stream: impl FnOnce(&mut Stages)) {
    if keeps_positive {
        stages.run(Stage::Limit(Limit::Pieces(dt)));
    }
    stream(stages);
    if keeps_positive {
        stages.run(Stage::Limit(Limit::Nodes));
    }
}

struct Walls {
    /// The longest time that one stream may take.
    longest: f64,
    /// Each inflow that the host evaluates, with the columns of its species.
    inflows: Vec<(Sampled, Range<usize>)>,
    entering: Vec<f64>,
}

impl Walls {
    fn new(config: &Config, Model { space, method, formulas, .. }: &Model) -> Self {
        let reach = if method.scheme.is_exact_shift() { wall_reach(space) as f64 } else { f64::INFINITY };
        let inflows = space.species.iter().enumerate().flat_map(|(index, species)| {
            Sampled::inflows(config, space, index).map(|inflow| (inflow, space.columns_of(species)))
        });
        Self {
            longest: 0.999 * reach * space.x().width() / space.fastest(),
            inflows: inflows.filter(|(inflow, _)| formulas.iter().all(|own| own.key != inflow.key)).collect(),
            entering: vec![0.0; space.columns()],
        }
    }

    fn inflow(&mut self, t: f64) -> Result<&[f64]> {
        self.entering.fill(0.0);
        for (inflow, columns) in &mut self.inflows {
            self.entering[columns.clone()].iter_mut().zip(inflow.at(t)?).for_each(|(sum, f)| *sum += f);
        }
        Ok(&self.entering)
    }
}
