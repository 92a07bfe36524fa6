//! The work along v, a bundle of x nodes at a time. A kick takes the moments, solves for the field
//! and moves the lines while the bundle is in cache; either half also runs on its own.

use crate::cpu::block::{Block, Lanes, MAX_LANES, lanes_of};
use crate::cpu::context::Context;
use crate::cpu::field::Search;
use crate::cpu::kernels::Shear;
use crate::cpu::nodes::{Nodes, Oscillator, add_losses, add_work, force};
use crate::cpu::workers::{Scratch, TileColumn};
use crate::dg::Ends;
use crate::scheme::{Advection, External, Force, entries};

/// Shifts take lines of up to so many nodes, over all species, out of their tiles whole. Longer ones would not stay in cache.
const LONGEST_GATHERED: usize = 2048;

/// The arguments of [`crate::scheme::Fields::solve_ampere`].
pub(super) struct AmpereKick {
    dt: f64,
    current: f64,
    drive: Vec<f64>,
}

impl AmpereKick {
    pub fn new(context: &Context) -> Self {
        Self { dt: 0.0, current: 0.0, drive: Vec::with_capacity(context.space.nodes()) }
    }

    pub fn set(&mut self, dt: f64, external: External) {
        (self.dt, self.current) = (dt, external.current);
        self.drive.clear();
        self.drive.extend(external.drive.unwrap_or_default());
    }
}

pub(super) fn along_v(
    context: &Context,
    state: &mut [Block],
    nodes: &mut Nodes,
    kick: Option<&AmpereKick>,
    advection: Option<Advection>,
) {
    let lanes = context.layout.lanes;
    let stride = nodes.stride;
    let is_exact = context.method.scheme.is_exact_shift();
    let gathers = is_exact && context.layout.velocities.len() <= LONGEST_GATHERED;
    context.workers.columns(
        [state],
        context.tiling(),
        &mut nodes.records,
        lanes * stride,
        &|index, [mut column], records, scratch| {
            let mut bundle = Bundle { context, records, stride, gathers };
            let column = &mut column;

            kick.iter().for_each(|kick| bundle.solve_ampere(kick, index * lanes, column, scratch));
            match advection {
                None => {}
                Some(advection) if is_exact => bundle.shift(advection, kick.is_some(), column, scratch),
                // The search for the field has left the stencils of its answer.
                Some(advection) => {
                    bundle.sweep(advection, kick.is_some_and(|kick| kick.dt == advection.dt), column, scratch)
                }
            }
        },
    );
}

/// As many nodes as a block has lanes, or the last few.
struct Bundle<'a> {
    context: &'a Context,
    records: &'a mut [f64],
    stride: usize,
    /// Whether its lines are short enough to work on in scratch space. The solve for the field leaves them there.
    gathers: bool,
}

impl Bundle<'_> {
    fn forces(&mut self) -> Lanes {
        lanes_of(self.records.chunks_mut(self.stride).map(|record| *force(record, Force::Actual)))
    }

    fn solve_ampere(
        &mut self,
        kick: &AmpereKick,
        first_node: usize,
        column: &mut TileColumn,
        scratch: &mut Scratch,
    ) {
        let context = self.context;
        let mut nodes = [Oscillator::default(); MAX_LANES];
        let drive = |lane: usize| kick.drive.get(first_node + lane).copied().unwrap_or(0.0);
        let nodes = &mut nodes[..self.records.len() / self.stride];
        for (lane, node) in nodes.iter_mut().enumerate() {
            *node = Oscillator::new(
                self.records[lane * self.stride + entries::FIELD] + drive(lane),
                kick.current,
            );
        }
        for (index, (species, plane)) in context.space.species.iter().zip(&context.planes).enumerate() {
            let [density, flux] = if self.gathers {
                let [density, flux, _] = plane.gather(context, column, &mut scratch.line);
                [density, flux]
            } else {
                context.kernels.blocks.moments(
                    column,
                    context.layout.species[index].clone(),
                    &context.weights,
                )
            };
            for (lane, node) in nodes.iter_mut().enumerate() {
                node.add(species.charge, species.mass, density[lane], flux[lane]);
            }
        }
        let searched =
            (!context.method.scheme.is_exact_shift()).then(|| self.search(nodes, kick.dt, column, scratch));
        for (lane, (record, node)) in self.records.chunks_mut(self.stride).zip(nodes).enumerate() {
            let (mean_force, field_change) = match &searched {
                Some([force, change]) => (force[lane], change[lane]),
                None => node.exact(kick.dt),
            };
            *force(record, Force::Actual) = mean_force;
            add_work(record, field_change, kick.dt * mean_force, drive(lane), kick.current);
        }
    }

    /// The mean force and the change of field in an implicit midpoint kick. The closed form is the
    /// answer unless particles leave the grid; then the current that they take with them is fed back
    /// until Ampère's law holds to rounding.
    fn search(
        &mut self,
        nodes: &[Oscillator],
        dt: f64,
        column: &mut TileColumn,
        scratch: &mut Scratch,
    ) -> [Lanes; 2] {
        let context = self.context;
        let stride = self.stride;
        let half = 0.5 * dt;
        let size = context.stencil_blocks();
        let precision = context.layout.precision;
        let mut searches = [Search::default(); MAX_LANES];
        searches.iter_mut().zip(nodes).for_each(|(search, node)| *search = Search::new(node, half));
        let mut force = Lanes::default();
        for round in 0..Search::MAX_ROUNDS {
            force = lanes_of(nodes.iter().zip(&searches).map(|(node, search)| node.force + search.change));
            let mut missing = Lanes::default();
            for (index, (species, stencil)) in
                context.space.species.iter().zip(scratch.stencils.chunks_mut(size)).enumerate()
            {
                let rate = dt * species.kick_rate();
                context.build_stencil(&force.map(|force| force * rate), stencil);
                if species.v().ends == Ends::Outflow {
                    let traces = context
                        .kernels
                        .cells
                        .outflow(context.tiled(column, index, &mut scratch.line), stencil);
                    for lane in 0..nodes.len() {
                        let shift = force[lane] * rate * species.v().width();
                        let edge = if shift > 0.0 { species.v().max } else { species.v().min };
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
                        true => self.records[lane * stride + entries::UNSOLVED] += 1.0,
                        false => search.change = next,
                    }
                }
            }
            if all_found {
                break;
            }
        }
        [force, searches.map(|search| 2.0 * search.change)]
    }

    fn sweep(
        &mut self,
        advection: Advection,
        has_stencils: bool,
        column: &mut TileColumn,
        scratch: &mut Scratch,
    ) {
        let context = self.context;
        let force = self.forces();
        let Advection { dt, ends, losses, .. } = advection;
        let stencils = scratch.stencils.chunks_mut(context.stencil_blocks());
        for (index, (species, stencil)) in context.space.species.iter().zip(stencils).enumerate() {
            if !has_stencils {
                let rate = dt * species.kick_rate();
                context.build_stencil(&force.map(|force| force * rate), stencil);
            }
            let traces = context.kernels.cells.sweep(
                context.tiled(column, index, &mut scratch.line),
                stencil,
                ends,
                &[],
                1.0,
            );
            for (lane, record) in self.records.chunks_mut(self.stride).enumerate() {
                let shift = dt * force[lane] * species.charge / species.mass;
                let edge = if shift > 0.0 { species.v().max } else { species.v().min };
                add_losses(
                    record,
                    losses,
                    index,
                    species.mass * shift.abs() * traces.get(context.layout.precision, lane),
                    edge,
                );
            }
        }
    }

    /// What crosses the edge is counted at the velocity that it ends with.
    fn shift(
        &mut self,
        advection: Advection,
        follows_solve: bool,
        column: &mut TileColumn,
        scratch: &mut Scratch,
    ) {
        let context = self.context;
        let force = self.forces();
        let Advection { dt, losses, .. } = advection;
        let precision = context.layout.precision;
        for (index, species) in context.space.species.iter().enumerate() {
            let v = species.v();
            let rate = dt * species.kick_rate();
            let courant = force.map(|force| force * rate);
            let Scratch { line, spare, stencils, .. } = scratch;
            context.build_stencil(&courant, stencils);
            // Moves of whole cells need the whole line at hand.
            let [amount, second] = if self.gathers || courant.iter().any(|c| c.abs() >= 1.0) {
                let plane = &context.planes[index];
                if !(self.gathers && follows_solve) {
                    context.gather(column, index, plane.blocks(line, 0));
                }
                let shear = Shear {
                    axis: v,
                    spacing: plane.spacing(1, 1),
                    across: &[[0.0, 1.0]],
                    distances: None,
                    keeps_stencils: false,
                    ahead: 0..0,
                };
                let [amount, _, second, ..] =
                    context.kernels.cells.shear(plane.blocks(line, 0), &shear, stencils, spare, column);
                plane.scatter(context, column, plane.whole(), line);
                [amount, second]
            } else {
                let [amount, _, second] =
                    context.kernels.cells.push(context.tiled(column, index, line), stencils, v, spare);
                [amount, second]
            };
            for (lane, record) in self.records.chunks_mut(self.stride).enumerate() {
                record[losses + 2 * index] += species.mass * amount.get(precision, lane);
                record[losses + 2 * index + 1] += 0.5 * species.mass * second.get(precision, lane);
            }
        }
    }
}
