//! The stream between walls.

use std::ops::Range;

use super::{Advection, Device, Model, Operator, Sampled};
use crate::dg::{Direction, PhaseSpace};
use crate::{Config, Result};

/// The most cells that one shift between walls may move. No particle then meets both walls in it, and
/// what a device holds of the outside stays small.
pub(crate) fn wall_reach(space: &PhaseSpace) -> usize {
    space.x().cells.min(32)
}

/// f_t + v f_x = 0, with the inflow held at its value in the middle of the stage.
pub(super) struct WalledStream {
    advection: Advection,
    /// The longest time that one move may take.
    longest: f64,
    /// Each with the columns of its species.
    inflows: Vec<(Sampled, Range<usize>)>,
    entering: Vec<f64>,
}

impl WalledStream {
    pub fn new(config: &Config, Model { space, method, ledger, .. }: &Model) -> Self {
        let fastest = space.species.iter().map(|species| species.v().reach()).fold(0.0, f64::max);
        let reach = if method.scheme.is_exact_shift() { wall_reach(space) as f64 } else { f64::INFINITY };
        let inflows = space.species.iter().enumerate().flat_map(|(index, species)| {
            Sampled::inflows(config, space, index).map(|inflow| (inflow, space.columns_of(species)))
        });
        Self {
            advection: Advection {
                direction: Direction::Space(0),
                dt: 0.0,
                ends: space.x().ends,
                losses: ledger.first_of_walls(space.species.len()),
            },
            longest: 0.999 * reach * space.x().width() / fastest,
            inflows: inflows.collect(),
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

impl Operator for WalledStream {
    fn apply(&mut self, device: &mut dyn Device, t: f64, dt: f64) -> Result<()> {
        let pieces = (dt.abs() / self.longest).ceil().max(1.0);
        let advection = Advection { dt: dt / pieces, ..self.advection };
        for piece in 0..pieces as usize {
            // A composition's stages stray a little outside their step.
            let middle = (t + (piece as f64 + 0.5) * advection.dt).max(0.0);
            device.advect_between_walls(advection, self.inflow(middle)?);
        }
        Ok(())
    }
}
