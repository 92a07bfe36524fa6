//! The kick: for each bundle of x nodes, take the moments, solve for the field, and move along v.

use super::Setup;
use super::block::{Block, Lanes, MAX_LANES, lanes_of};
use super::field::{Oscillator, Search, add_losses, add_work};
use super::kernels::{Ends, Line};
use super::lines::whole;
use super::workers::{Scratch, TileColumn};
use crate::dg::MAX_NODES;
use crate::scheme::{External, ledger};

/// What a kick does at each node of a bundle.
#[derive(Default)]
struct Solution {
    /// The mean force over the stage.
    force: Lanes,
    field_change: Lanes,
}

impl Setup {
    pub(super) fn kick(&self, state: &mut [Block], ledger: &mut [f64], dt: f64, external: External) {
        let (lanes, stride) = (self.layout.lanes, self.ledger_stride());
        self.workers.columns(
            [state],
            self.tiling(),
            ledger,
            lanes * stride,
            &|bundle, [mut column], ledger, scratch| {
                let drive = |lane: usize| external.drive.map_or(0.0, |drive| drive[bundle * lanes + lane]);
                let mut nodes = [Oscillator::default(); MAX_LANES];
                let nodes = &mut nodes[..ledger.len() / stride];
                for (lane, node) in nodes.iter_mut().enumerate() {
                    *node = Oscillator::new(
                        ledger[lane * stride + ledger::FIELD] + drive(lane),
                        external.current,
                    );
                }
                for (index, species) in self.space.species.iter().enumerate() {
                    let [density, flux] = self.kernels.blocks.moments(
                        &mut column,
                        self.layout.species[index].clone(),
                        &self.weights,
                    );
                    for (lane, node) in nodes.iter_mut().enumerate() {
                        node.add(species.charge, species.mass, density[lane], flux[lane]);
                    }
                }
                let solution = match self.method.scheme.is_exact_shift() {
                    true => self.shift_in_v(nodes, dt, ledger, &mut column, scratch),
                    false => self.sweep_in_v(nodes, dt, ledger, &mut column, scratch),
                };
                for (lane, record) in ledger.chunks_mut(stride).enumerate() {
                    add_work(
                        record,
                        solution.field_change[lane],
                        dt * solution.force[lane],
                        drive(lane),
                        external.current,
                    );
                }
            },
        );
    }

    /// The implicit midpoint kick. The closed form is the answer unless particles leave the grid;
    /// then the current that they take with them is fed back until Ampère's law holds to rounding.
    fn sweep_in_v(
        &self,
        nodes: &[Oscillator],
        dt: f64,
        ledger: &mut [f64],
        column: &mut TileColumn,
        scratch: &mut Scratch,
    ) -> Solution {
        let (half, size, precision) = (0.5 * dt, self.stencil_blocks(), self.layout.precision);
        let (stride, ends) = (self.ledger_stride(), self.velocity_ends());
        let mut searches = [Search::default(); MAX_LANES];
        searches.iter_mut().zip(nodes).for_each(|(search, node)| *search = Search::new(node, half));
        let mut force = Lanes::default();
        for round in 0..Search::MAX_ROUNDS {
            force = lanes_of(nodes.iter().zip(&searches).map(|(node, search)| node.force + search.change));
            let mut missing = Lanes::default();
            for (index, (species, stencil)) in
                self.space.species.iter().zip(scratch.stencils.chunks_mut(size)).enumerate()
            {
                let rate = dt * species.kick_rate();
                self.build_stencil(&force.map(|force| force * rate), stencil);
                if ends == Ends::Outflow {
                    let traces =
                        self.kernels.cells.outflow(self.tiled(column, index, &mut scratch.line), stencil);
                    for lane in 0..nodes.len() {
                        let shift = force[lane] * rate * species.v.width();
                        let edge = if shift > 0.0 { species.v.max } else { species.v.min };
                        missing[lane] += 0.5
                            * species.charge
                            * shift.abs()
                            * traces.get(precision, lane)
                            * (edge + 0.5 * shift);
                    }
                }
            }
            let mut all_found = true;
            for (lane, search) in searches.iter_mut().enumerate().take(nodes.len()) {
                if let Some(next) = search.refine(half * missing[lane], force[lane], precision.epsilon()) {
                    all_found = false;
                    match round + 1 == Search::MAX_ROUNDS {
                        true => ledger[lane * stride + ledger::UNSOLVED] += 1.0,
                        false => search.change = next,
                    }
                }
            }
            if all_found {
                break;
            }
        }
        for (index, (species, stencil)) in
            self.space.species.iter().zip(scratch.stencils.chunks(size)).enumerate()
        {
            let traces =
                self.kernels.cells.sweep(self.tiled(column, index, &mut scratch.line), stencil, ends, 1.0);
            for (lane, record) in ledger.chunks_mut(stride).enumerate() {
                let shift = dt * force[lane] * species.charge / species.mass;
                let edge = if shift > 0.0 { species.v.max } else { species.v.min };
                add_losses(record, index, species.mass * shift.abs() * traces.get(precision, lane), edge);
            }
        }
        Solution { force, field_change: searches.map(|search| 2.0 * search.change) }
    }

    /// The exact kick. What crosses the edge is counted at the velocity that it ends with.
    fn shift_in_v(
        &self,
        nodes: &[Oscillator],
        dt: f64,
        ledger: &mut [f64],
        column: &mut TileColumn,
        scratch: &mut Scratch,
    ) -> Solution {
        let (basis, precision) = (&self.space.basis, self.layout.precision);
        let mut solution = Solution::default();
        for (lane, node) in nodes.iter().enumerate() {
            (solution.force[lane], solution.field_change[lane]) = node.exact(dt);
        }
        for (index, species) in self.space.species.iter().enumerate() {
            let (v, rate) = (&species.v, dt * species.kick_rate());
            let courant = solution.force.map(|force| force * rate);
            let mut beyond = [Block::default(); MAX_NODES];
            self.build_stencil(&courant, &mut scratch.stencils);
            // Moves of whole cells need the whole line at hand.
            let rolls = courant.iter().any(|c| c.abs() >= 1.0);
            let line = if rolls { self.gather(column, index, &mut scratch.line) } else { &mut [] };
            let cells = match rolls {
                true => Line::Contiguous { ahead: line.as_ptr(), blocks: line },
                false => self.tiled(column, index, &mut scratch.spare),
            };
            self.kernels.cells.shift(cells, &scratch.stencils, Ends::Outflow, 0, &mut beyond);
            for (lane, record) in ledger.chunks_mut(self.ledger_stride()).enumerate() {
                let (cells, forward) = (whole(courant[lane]).abs(), courant[lane] > 0.0);
                let (edge, step) = if forward { (v.max, v.width()) } else { (v.min, -v.width()) };
                // Counted back from the cell beyond the edge, these are the ones that the roll drops.
                for back in 0..=(cells as usize).min(v.cells) {
                    for (q, (xi, weight)) in basis.rule.pairs().enumerate() {
                        let block = match back {
                            0 => &beyond[if forward { q } else { basis.n - 1 - q }],
                            _ if forward => &line[line.len() - back * basis.n + q],
                            _ => &line[back * basis.n - 1 - q],
                        };
                        let mass = species.mass * 0.5 * weight * step.abs() * block.get(precision, lane);
                        add_losses(
                            record,
                            index,
                            mass,
                            edge + step * (cells - back as f64 + 0.5 * (1.0 + xi)),
                        );
                    }
                }
            }
            if rolls {
                self.roll(line, &courant, Ends::Outflow, &mut scratch.spare);
                self.scatter(&scratch.line, index, column);
            }
        }
        solution
    }
}
