//! The jobs of a device, on the CPU.

use std::ops::Range;
use std::time::Instant;

use super::block::Grid;
use super::context::Context;
use super::nodal::{Target, kick_in_plane};
use super::{Cpu, ampere, totals};
use crate::dg::Direction;
use crate::number::Numbers;
use crate::scheme::{
    self, Addition, Advect, Advection, Background, Collision, Costs, Dissipate, External, Extras, Factor,
    FieldUpdate, Fields, FluidMoments, Force, Krylov, Lines, Planar, PlanarKick, PoissonSolve, Profile,
    Queued, SpeciesTotal, Stage, StateArray, Terms, Totals, Transfers, Transport,
};
use crate::{Precision, Result};

impl Cpu {
    fn timed(&mut self, name: &'static str, passes: f64, work: impl FnOnce(&mut Self)) {
        let start = self.stages.is_some().then(Instant::now);
        work(self);
        if let (Some(start), Some(stages)) = (start, &mut self.stages) {
            Stage { name, calls: 1.0, seconds: start.elapsed().as_secs_f64(), passes, ..Stage::default() }
                .add_to(stages);
        }
    }

    /// Carries out what has been put off. Whatever touches a swept state calls this first.
    fn settle(&mut self) {
        if let Some(stage) = self.advector.waiting() {
            self.timed(stage, 2.0, |cpu| {
                cpu.advector.run(&cpu.context, &mut cpu.arrays[0], &mut cpu.nodes, None)
            });
        }
    }

    /// A species' share of the state.
    fn share_of(&self, species: usize) -> f64 {
        self.context.layout.species[species].len() as f64 / self.context.layout.strips as f64
    }

    /// Sums the charge, in the pass of any stream that is waiting.
    fn take_charge(&mut self) {
        let joins_stream = self.fuses && self.advector.waiting() == Some("stream");
        if !joins_stream {
            self.settle();
        }
        self.timed(if joins_stream { "stream" } else { "charge" }, 1.0 + f64::from(joins_stream), |cpu| {
            cpu.advector.take_charge(&cpu.context, &mut cpu.arrays[0], &cpu.charges);
            cpu.charges.total(&mut cpu.electrostatics.charge)
        });
    }

    pub(super) fn integrate_over_v(&mut self, f: StateArray, all: bool) {
        self.timed(if all { "integrals" } else { "moments" }, 1.0, |cpu| {
            cpu.form.integrate(&cpu.context, &mut cpu.arrays[f.0], all, &mut cpu.nodes.integrals)
        });
    }
}

fn pair(arrays: &mut [Grid], a: StateArray, b: StateArray) -> [&mut Grid; 2] {
    arrays.get_disjoint_mut([a.0, b.0]).expect("a scheme never writes the array that it reads")
}

impl Advect for Cpu {
    fn advect(&mut self, advection: Advection) {
        if !(self.fuses && self.advector.can_join(advection.direction)) {
            self.settle();
        }
        match advection.direction {
            Direction::Space(axis) => self.advector.stream(axis, advection.dt),
            Direction::Velocity(_) => self.timed("kick", 2.0, |cpu| {
                cpu.advector.run(&cpu.context, &mut cpu.arrays[0], &mut cpu.nodes, Some(advection))
            }),
        }
    }

    fn advect_between_walls(&mut self, advection: Advection, inflow: &[f64]) {
        self.settle();
        self.timed("stream", 2.0, |cpu| {
            let stencils = cpu.advector.stream_stencils(&cpu.context, advection.dt);
            cpu.walls.stream(&cpu.context, &mut cpu.arrays[0], &mut cpu.nodes, stencils, advection, inflow)
        });
    }
}

impl Dissipate for Cpu {
    fn collide(&mut self, collision: Collision) {
        self.settle();
        self.timed("collide", 2.0 * self.share_of(collision.species), |cpu| {
            cpu.collider.collide(&cpu.context, &mut cpu.arrays[0], &mut cpu.nodes, collision)
        });
    }

    fn add(&mut self, species: usize, addition: Addition, losses: usize) {
        self.settle();
        let into = Target { species, losses };
        let share = self.share_of(species);
        match addition {
            Addition::Source { dt, formula, parts } => self.timed("source", 2.0 * share, |cpu| {
                into.add_source(&cpu.context, &mut cpu.arrays[0], &mut cpu.nodes, dt, formula, parts)
            }),
            Addition::Sponge { shares, initial } => self.timed("sponge", 3.0 * share, |cpu| {
                let arrays = pair(&mut cpu.arrays, StateArray::STATE, initial).map(|array| &mut array[..]);
                into.damp(&cpu.context, arrays, &mut cpu.nodes, shares)
            }),
        }
    }
}

impl Fields for Cpu {
    fn solve_ampere(&mut self, dt: f64, external: External) {
        self.settle();
        self.advector.solve_ampere(dt, external);
    }

    fn solve_poisson(&mut self, solve: PoissonSolve) {
        self.take_charge();
        if solve.drive.is_some() {
            self.integrate_over_v(StateArray::STATE, false);
        }
        self.timed("poisson", 0.0, |cpu| cpu.electrostatics.solve(&cpu.context.space, &mut cpu.nodes, solve));
    }

    fn update_field(&mut self, f: StateArray, update: FieldUpdate, external: External) {
        if update.needs_current() {
            self.integrate_over_v(f, false);
        }
        ampere::update_field(&self.context, &mut self.nodes, update, external);
    }

    fn max_force(&mut self) -> Result<f64> {
        Ok((0..self.nodes.count())
            .fold(0.0, |max, node| self.nodes.force(node, Force::Actual).abs().max(max)))
    }
}

impl Planar for Cpu {
    fn kick_in_plane(&mut self, kick: PlanarKick) {
        self.settle();
        self.timed("kick", 2.0, |cpu| kick_in_plane(&cpu.context, &mut cpu.arrays[0], &mut cpu.nodes, kick));
    }

    fn solve_vacuum(&mut self, dt: f64) {
        self.timed("vacuum", 0.0, |cpu| {
            cpu.vacuum.as_mut().expect("the run is planar").advance(&mut cpu.nodes, dt)
        });
    }

    fn solve_gauss(&mut self) {
        self.take_charge();
        self.timed("poisson", 0.0, |cpu| {
            cpu.vacuum
                .as_mut()
                .expect("the run is planar")
                .solve_gauss(&mut cpu.nodes, &cpu.electrostatics.charge)
        });
    }
}

impl Terms for Cpu {
    fn transport(&mut self, out: StateArray, f: StateArray, term: Transport) {
        self.timed("transport", term.passes(), |cpu| {
            let [out, f] = pair(&mut cpu.arrays, out, f);
            cpu.form.transport(&cpu.context, out, f, &cpu.nodes, term);
        });
    }

    fn count_losses(&mut self, f: StateArray, dt: f64, losses: usize) {
        ampere::count_losses(&self.context, &*self.form, &self.arrays[f.0], &mut self.nodes, dt, losses);
    }

    fn precondition(&mut self, f: StateArray, lines: Lines, dt: f64) {
        self.timed("precondition", if lines == Lines::Whole { 4.0 } else { 2.0 }, |cpu| {
            cpu.form.precondition(&cpu.context, &mut cpu.arrays[f.0], &cpu.nodes, lines, dt)
        });
    }
}

impl Krylov for Cpu {
    fn combine(&mut self, lines: Lines, out: StateArray, keep: bool, factor: Factor, f: StateArray) {
        self.timed("combine", 2.0 + f64::from(keep), |cpu| {
            let [out, f] = pair(&mut cpu.arrays, out, f);
            cpu.slots.combine(&cpu.context, lines, out, keep, factor, f);
        });
    }

    fn dot(&mut self, lines: Lines, a: StateArray, b: StateArray, slot: usize) {
        self.timed("dot", 1.0 + f64::from(a != b), |cpu| {
            cpu.slots.dot(&cpu.context, lines, &cpu.arrays[a.0], &cpu.arrays[b.0], slot)
        });
    }

    fn read_slots(&mut self, lines: Lines, count: usize) -> Result<Vec<f64>> {
        Ok(self.slots.values[..count * self.context.systems(lines)].to_vec())
    }

    fn write_slots(&mut self, values: &[f64]) {
        self.slots.values[..values.len()].copy_from_slice(values);
    }
}

impl Transfers for Cpu {
    fn request_totals(&mut self, background: &Background, extras: Extras) -> bool {
        self.settle();
        self.integrate_over_v(StateArray::STATE, true);
        if extras.ripples {
            self.form.ripples(&self.context, &mut self.arrays[0], &mut self.nodes.integrals);
        }
        let mut totals = totals::totals(
            &self.context.space,
            &self.context.physics,
            self.context.light_speed,
            &self.nodes,
            &self.fourier_weights,
            background,
        );
        for (index, species) in self.context.space.species.iter().enumerate().filter(|_| extras.highest_modes)
        {
            let squares = self.form.highest_modes(&self.context, &mut self.arrays[0], index);
            for ((direction, _), square) in self.context.space.axes_of(species).zip(squares) {
                totals.0[Totals::block(index) + SpeciesTotal::highest(direction) as usize] = square;
            }
        }
        self.totals.push(totals);
        false
    }

    fn collect_totals(&mut self) -> Result<Vec<Totals>> {
        Ok(std::mem::take(&mut self.totals))
    }

    fn read_moments(&mut self) -> Result<Vec<FluidMoments>> {
        self.settle();
        let mut moments =
            vec![FluidMoments::default(); self.nodes.count() * self.context.space.species.len()];
        self.form.fluid_moments(&self.context, &mut self.arrays[0], &mut moments);
        Ok(moments)
    }

    fn read(&mut self, array: StateArray, cell_blocks: Range<usize>) -> Result<Numbers> {
        self.settle();
        let Context { space, layout, .. } = &self.context;
        let state = &self.arrays[array.0];
        let mut bytes = vec![0; cell_blocks.len() * space.values_per_block() * layout.precision.bytes()];
        layout.for_each_block(space, cell_blocks, |block, place| {
            let count = place.len();
            bytes[place].copy_from_slice(&state[block].lanes()[..count]);
        });
        Ok(Numbers { precision: layout.precision, bytes })
    }

    fn write(&mut self, array: StateArray, cell_blocks: Range<usize>, rows: Numbers) -> Result<()> {
        self.settle();
        let Context { space, layout, .. } = &self.context;
        let state = &mut self.arrays[array.0];
        let bytes = rows.into_precision(layout.precision).bytes;
        layout.for_each_block(space, cell_blocks, |block, place| {
            state[block].lanes_mut()[..place.len()].copy_from_slice(&bytes[place])
        });
        Ok(())
    }

    fn read_ledger(&mut self) -> Result<Numbers> {
        self.settle();
        Ok(Numbers::new(Precision::F64, &self.nodes.ledger().flatten().copied().collect::<Vec<_>>()))
    }

    fn write_ledger(&mut self, ledger: Numbers) -> Result<()> {
        self.settle();
        self.nodes.set_ledger(&ledger.values());
        Ok(())
    }
}

impl Queued for Cpu {
    fn settle(&mut self) {
        Cpu::settle(self);
    }

    fn finish(&mut self) -> Result<()> {
        self.settle();
        Ok(())
    }

    fn healthy(&mut self) -> Result<bool> {
        Ok(self.nodes.ledger().all(|entries| entries[scheme::entries::FIELD].is_finite()))
    }

    fn costs(&self) -> Costs {
        Costs::default()
    }
}

impl Profile for Cpu {
    fn time_copy(&mut self) -> Result<f64> {
        let state = &self.arrays[0];
        let mut target = self.copy_target.take().map_or_else(|| Grid::new(state.len()), Ok)?;
        let share = state.len().div_ceil(self.context.workers.threads());
        let start = Instant::now();
        self.context.workers.chunks(&mut target, share, &|index, to, _| {
            to.copy_from_slice(&state[index * share..][..to.len()])
        });
        self.copy_target = Some(target);
        Ok(start.elapsed().as_secs_f64())
    }

    fn start_profile(&mut self) {
        self.stages = Some(Vec::new());
    }

    fn finish_profile(&mut self) -> Result<Vec<Stage>> {
        Ok(self.stages.take().unwrap_or_default())
    }
}
