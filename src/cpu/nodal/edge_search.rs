//! Solves Ampère's law during a kick of the implicit midpoint schemes, when particles can leave the velocity grid.
//!
//! The implicit midpoint rule has a closed form only if no particle leaves. Otherwise a secant search feeds back the
//! current that the particles take with them, until Ampère's law holds to rounding.

use super::kick::Bundle;
use crate::cpu::{Integrals, Lanes, MAX_LANES, Oscillator, lanes_of};
use crate::grid::Ends;
use crate::scheme::entries::UNSOLVED;

const MAX_ROUNDS: usize = 80;

impl Bundle<'_, '_> {
    /// Finds the change of E and the impulse over a kick at each node. Leaves in scratch space each species' advection matrices for that impulse.
    pub(super) fn search(&mut self, nodes: &[Oscillator], dt: f64) -> [Integrals<f64>; MAX_LANES] {
        let half = 0.5 * dt;
        let epsilon = self.context.layout.precision.epsilon();
        let mut searches = [Search::default(); MAX_LANES];
        searches.iter_mut().zip(nodes).for_each(|(search, node)| *search = Search::new(node, half));
        let mut force = Lanes::default();
        for round in 1..=MAX_ROUNDS {
            force = lanes_of(nodes.iter().zip(&searches).map(|(node, search)| node.force + search.change));
            let missing = self.missing_current(&force, dt);
            let mut all_found = true;
            for (lane, search) in searches.iter_mut().enumerate().take(nodes.len()) {
                if let Some(next) = search.refine(half * missing[lane], force[lane], epsilon) {
                    all_found = false;
                    match round {
                        MAX_ROUNDS => self.records[lane * self.stride + UNSOLVED] += 1.0,
                        _ => search.change = next,
                    }
                }
            }
            if all_found {
                break;
            }
        }
        std::array::from_fn(|lane| Integrals {
            change: 2.0 * searches[lane].change,
            impulse: dt * force[lane],
        })
    }

    /// The current, averaged over a kick, that is lost with the particles which a trial electric field `force` drives off the velocity grid.
    fn missing_current(&mut self, force: &Lanes, dt: f64) -> Lanes {
        let Self { context, column, scratch, .. } = self;
        let mut missing = Lanes::default();
        let stencils = scratch.stencils.chunks_mut(context.stencil_blocks());
        for (index, (species, stencil)) in context.space.species.iter().zip(stencils).enumerate() {
            let v = species.v();
            let rate = dt * species.kick_rate();
            context.build_stencil(&force.map(|force| force * rate), stencil);
            if v.ends != Ends::Outflow {
                continue;
            }
            let traces =
                context.kernels.cells().outflow(context.tiled(column, index, &mut scratch.line), stencil);
            for lane in 0..context.layout.lanes {
                let shift = force[lane] * rate * v.width();
                let edge = if shift > 0.0 { v.max } else { v.min };
                let amount = shift.abs() * traces.get(context.layout.precision, lane);
                missing[lane] += 0.5 * species.charge * amount * (edge + 0.5 * shift);
            }
        }
        missing
    }
}

/// A secant solve of Ampère's law for the change of E over the first half of a kick, kept inside a bracket once one is known.
#[derive(Debug, Clone, Copy, Default)]
struct Search {
    change: f64,
    /// The change of E over half a kick if no particle leaves the velocity grid, and the slope of the residual of Ampère's law in that case.
    closed_form: f64,
    stiffness: f64,
    previous: Option<(f64, f64)>,
    bracket: [f64; 2],
    found: bool,
}

impl Search {
    fn new(node: &Oscillator, half: f64) -> Self {
        let change = node.midpoint_change(half);
        let bracket = [f64::NEG_INFINITY, f64::INFINITY];
        Self { change, closed_form: change, stiffness: node.stiffness(half), bracket, ..Self::default() }
    }

    /// One secant step on Ampère's law: returns a better guess of the change of E over half a kick, unless the iteration has converged.
    /// `missing` is the change of E that the current of the particles which left the velocity grid would have made.
    fn refine(&mut self, missing: f64, force: f64, epsilon: f64) -> Option<f64> {
        let residual = self.stiffness * (self.change - self.closed_form) - missing;
        let slope = self
            .previous
            .map_or(self.stiffness, |(change, before)| (residual - before) / (self.change - change));
        self.previous = Some((self.change, residual));
        self.bracket[usize::from(residual > 0.0)] = self.change;
        // In the secant solve of Ampère's law, the residual's slope can be tiny or negative far from the root. Then use 1, its limit at large E.
        let mut next = self.change - residual / if slope > 0.05 { slope } else { 1.0 };
        // The secant search for E errs with the same sign in every time step, so its tolerance is well below the rounding of E + external field.
        let matters =
            |next: f64| (next - self.change).abs() > epsilon * (force.abs() / 32.0 + self.change.abs());
        if matters(next) && !(self.bracket[0] < next && next < self.bracket[1]) {
            next = 0.5 * (self.bracket[0] + self.bracket[1]);
        }
        // Apply even a secant correction to E that is below the rounding of E + external field, since E alone can be far smaller than that sum.
        if !self.found && !matters(next) {
            self.change = next;
            self.found = true;
        }
        (!self.found).then_some(next)
    }
}
