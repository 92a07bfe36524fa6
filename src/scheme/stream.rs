//! The stream: f_t + v·∇f = 0, with its boundary conditions. Cheng, Christlieb and Zhong call it Scheme-a.

use super::{Limit, Model, Operator, Sampled, Stage, Stages};
use crate::Config;
use crate::grid::PhaseSpace;

/// A stage of Maxwell's equations in vacuum may rescale its change of E and B by up to this many rounding errors, to keep their energy exact.
pub(crate) const VACUUM_ROUNDINGS: f64 = 64.0;

/// The most cells along x that one shift may move f between walls. No particle then meets both walls in a shift, and the halo at a wall stays small.
pub(crate) fn wall_reach(space: &PhaseSpace) -> usize {
    space.x().cells.min(32)
}

pub(super) fn free_streaming(config: &Config, model: &Model) -> impl Operator + use<> {
    let Model { space, method, physics, formulas, .. } = model;
    let (keeps_positive, has_walls) = (method.positive, physics.boundaries.has_walls());
    let reach = if method.scheme.is_exact_shift() { wall_reach(space) as f64 } else { f64::INFINITY };
    let longest = if has_walls { 0.999 * reach * space.x().width() / space.fastest() } else { f64::INFINITY };
    let inflows = space.species.iter().enumerate().flat_map(|(index, species)| {
        Sampled::inflows(config, space, index).map(|inflow| (inflow, space.columns_of(species)))
    });
    // Leave out each inflow whose formula depends on the plasma's state, since the device evaluates those and not the host.
    let mut inflows =
        Vec::from_iter(inflows.filter(|(inflow, _)| formulas.iter().all(|own| own.key != inflow.key)));
    let mut entering = vec![0.0; if has_walls { space.columns() } else { 0 }];
    move |stages: &mut Stages, t: f64, dt: f64| {
        let pieces = (dt.abs() / longest).ceil().max(1.0);
        let dt = dt / pieces;
        for piece in 0..pieces as usize {
            // The f that enters through the walls is held at its value at the middle of each sub-interval of the stream. A fourth-order step may
            // stray to before t = 0, so clamp the time.
            let middle = (t + (piece as f64 + 0.5) * dt).max(0.0);
            entering.fill(0.0);
            for (inflow, columns) in &mut inflows {
                entering[columns.clone()].iter_mut().zip(inflow.at(middle)?).for_each(|(sum, f)| *sum += f);
            }
            if keeps_positive {
                stages.run(Stage::Limit(Limit::Pieces(dt)));
            }
            stages.stream(dt, &entering);
            if keeps_positive {
                stages.run(Stage::Limit(Limit::Nodes));
            }
        }
        Ok(())
    }
}
