//! The jobs of a device, on the CPU.

use std::ops::Range;

use web_time::Instant;

use super::block::Grid;
use super::context::Context;
use super::formula::Evaluator;
use super::nodal::{Target, kick, stream_between_walls, with_bulks};
use super::pair_collision::pair_collision;
use super::{Cpu, plasma};
use crate::number::Numbers;
use crate::paper::cpu::ampere;
use crate::paper::{Factor, FieldUpdate, Force, Lines, StateArray, Transport};
use crate::scheme::{
    Addition, Answer, Background, Costs, Device, External, Extras, FluidMoment, Iterative, Krylov, Limit,
    Profile, Queued, SpeciesTotal, Stage, Stream, Term, Timing, Totals, Transfers,
};
use crate::{Precision, Result, scheme};

impl Cpu {
    fn timed(&mut self, name: &'static str, passes: f64, work: impl FnOnce(&mut Self)) {
        let start = self.stages.is_some().then(Instant::now);
        work(self);
        if let (Some(start), Some(stages)) = (start, &mut self.stages) {
            Timing { name, calls: 1.0, seconds: start.elapsed().as_secs_f64(), passes, ..Timing::default() }
                .add_to(stages);
        }
    }

    /// A species' share of the state.
    fn share_of(&self, species: usize) -> f64 {
        self.context.layout.species[species].len() as f64 / self.context.layout.strips as f64
    }

    fn stream(&mut self, stream: Stream) {
        let (name, passes) = match (stream.times().count(), stream.sums_charge) {
            (0, false) => return,
            (0, true) => ("charge", 1.0),
            _ => ("stream", 2.0),
        };
        self.timed(name, passes, |cpu| {
            let Self { context, streams, arrays, charges, fields, .. } = cpu;
            match stream.closing.zip(fields.walls.as_ref()) {
                Some((dt, walls)) => {
                    let summed = stream.sums_charge.then_some(&*charges);
                    let outflows = stream_between_walls(
                        context,
                        streams,
                        &mut arrays[0],
                        walls,
                        (dt, &fields.inflow(stream.inflow)),
                        summed,
                    );
                    fields.count_outflows(&outflows);
                }
                None => streams.run(context, &mut arrays[0], stream, charges),
            }
            if stream.sums_charge {
                charges.total(&mut fields.charge);
            }
        });
    }

    fn add(&mut self, Addition { species, term, losses }: Addition) {
        let into = Target { species, losses };
        let share = self.share_of(species);
        match term {
            Term::Source { dt, formula } => self.timed("source", 2.0 * share, |cpu| {
                let source = Evaluator::new(&cpu.fields.model, formula);
                into.add_source(&cpu.context, &mut cpu.arrays[0], &mut cpu.fields.nodes, dt, &source)
            }),
            Term::Sponge { shares, recorded, initial } => self.timed("sponge", 3.0 * share, |cpu| {
                let arrays = pair(&mut cpu.arrays, StateArray::STATE, initial).map(|array| &mut array[..]);
                into.damp(&cpu.context, arrays, &mut cpu.fields.nodes, shares, recorded)
            }),
        }
    }

    fn limit(&mut self, limit: Limit) {
        let share = if let Limit::Velocities { species, .. } = limit { self.share_of(species) } else { 1.0 };
        self.timed(
            "limit",
            2.0 * share,
            |Self { context, arrays, limiter, collider, fields, .. }| match limit {
                Limit::Pieces(dt) => limiter.limit(context, &mut arrays[0], Some(dt)),
                Limit::Nodes => limiter.limit(context, &mut arrays[0], None),
                Limit::Velocities { species, excess, losses } => {
                    collider.clip(context, &mut arrays[0], &mut fields.nodes, species, [excess, losses])
                }
            },
        );
    }

    pub(super) fn integrate_over_v(&mut self, f: StateArray, all: bool) {
        self.timed(if all { "integrals" } else { "moments" }, 1.0, |cpu| {
            cpu.form.integrate(&cpu.context, &mut cpu.arrays[f.0], all, &mut cpu.fields.nodes.integrals)
        });
    }
}

fn pair(arrays: &mut [Grid], a: StateArray, b: StateArray) -> [&mut Grid; 2] {
    arrays.get_disjoint_mut([a.0, b.0]).expect("a scheme never writes the array that it reads")
}

impl Device for Cpu {
    fn run(&mut self, stage: Stage) {
        match stage {
            Stage::Stream(stream) => self.stream(stream),
            Stage::Vacuum(vacuum) => self.timed("vacuum", 0.0, |cpu| cpu.fields.advance_in_vacuum(vacuum)),
            Stage::Poisson(solve) => self.timed("poisson", 0.0, |cpu| cpu.fields.solve_poisson(solve)),
            Stage::Kick(stage) => self.timed("kick", 2.0, |cpu| {
                kick(&cpu.context, &mut cpu.arrays[0], &mut cpu.fields.nodes, &stage)
            }),
            Stage::Collide(collision) => {
                self.timed("collide", 2.0 * self.share_of(collision.species), |cpu| {
                    cpu.collider.collide(&cpu.context, &mut cpu.arrays[0], &mut cpu.fields.nodes, collision)
                })
            }
            Stage::Add(addition) => self.add(addition),
            Stage::Measurement(measurement) => self.timed(
                "measurement",
                self.share_of(measurement.species),
                |Self { context, arrays, fields, .. }| {
                    with_bulks(
                        context,
                        &mut arrays[0],
                        &mut fields.nodes,
                        [measurement.species],
                        &|[bulk], record| plasma::measurement(&context.space, measurement, bulk, record),
                    )
                },
            ),
            Stage::Tally(tally) => self.timed("measurement", 0.0, |cpu| cpu.fields.tally(tally)),
            Stage::Rate(rate) => self.timed("rate", 0.0, |Self { fields, .. }| {
                plasma::record_rate(&fields.model, &mut fields.nodes, rate)
            }),
            Stage::Admit(admission) => self.timed("admit", 0.0, |cpu| cpu.fields.admit(admission)),
            Stage::PairCollision(pair) => {
                let passes = self.share_of(pair.species[0]) + self.share_of(pair.species[1]);
                self.timed("pair_collision", passes, |Self { context, arrays, fields, .. }| {
                    with_bulks(context, &mut arrays[0], &mut fields.nodes, pair.species, &|bulks, record| {
                        pair_collision(&context.space, pair, bulks, record)
                    })
                })
            }
            Stage::Limit(limit) => self.limit(limit),
        }
    }

    fn iterative(&mut self) -> Option<&mut dyn Iterative> {
        Some(self)
    }

    fn pictures(&mut self) -> Option<&mut dyn crate::scheme::Pictures> {
        None
    }
}

impl Iterative for Cpu {
    fn update_field(&mut self, f: StateArray, update: FieldUpdate, external: External) {
        if update.needs_current() {
            self.integrate_over_v(f, false);
        }
        ampere::update_field(&self.context, &mut self.fields.nodes, update, external);
    }

    fn max_force(&mut self) -> Result<f64> {
        Ok((0..self.fields.nodes.count())
            .fold(0.0, |max, node| self.fields.nodes.force(node, Force::Actual).abs().max(max)))
    }
    fn transport(&mut self, out: StateArray, f: StateArray, term: Transport) {
        self.timed("transport", term.passes(), |cpu| {
            let [out, f] = pair(&mut cpu.arrays, out, f);
            cpu.form.transport(&cpu.context, out, f, &cpu.fields.nodes, term);
        });
    }

    fn count_losses(&mut self, f: StateArray, dt: f64) {
        ampere::count_losses(&self.context, &*self.form, &self.arrays[f.0], &mut self.fields.nodes, dt);
    }

    fn precondition(&mut self, f: StateArray, lines: Lines, dt: f64) {
        self.timed("precondition", if lines == Lines::Whole { 4.0 } else { 2.0 }, |cpu| {
            cpu.form.precondition(&cpu.context, &mut cpu.arrays[f.0], &cpu.fields.nodes, lines, dt)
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
        self.integrate_over_v(StateArray::STATE, true);
        if extras.ripples {
            self.form.ripples(&self.context, &mut self.arrays[0], &mut self.fields.nodes.integrals);
        }
        let mut totals = self.fields.totals(background);
        for (index, species) in self.context.space.species.iter().enumerate().filter(|_| extras.highest_modes)
        {
            let squares = self.form.highest_modes(&self.context, &mut self.arrays[0], index);
            for ((direction, _), square) in self.context.space.axes_of(species).zip(squares) {
                totals.set(index, SpeciesTotal::Highest(direction), square);
            }
        }
        self.totals.push(totals);
        false
    }

    fn collect_totals(&mut self) -> Answer<'_, Vec<Totals>> {
        Answer::at_once(std::mem::take(&mut self.totals))
    }

    fn read_moments(&mut self) -> Answer<'_, Vec<f64>> {
        let space = &self.context.space;
        let mut moments =
            vec![0.0; space.nodes() * space.species.len() * FluidMoment::all(space.dimensions()).len()];
        self.form.fluid_moments(&self.context, &mut self.arrays[0], &mut moments);
        Answer::at_once(moments)
    }

    fn read(&mut self, array: StateArray, cell_blocks: Range<usize>) -> Answer<'_, Numbers> {
        let Context { space, layout, .. } = &self.context;
        let state = &self.arrays[array.0];
        let mut bytes = vec![0; cell_blocks.len() * space.values_per_block() * layout.precision.bytes()];
        layout.for_each_block(space, cell_blocks, |block, place| {
            let count = place.len();
            bytes[place].copy_from_slice(&state[block].lanes()[..count]);
        });
        Answer::at_once(Numbers { precision: layout.precision, bytes })
    }

    fn write(&mut self, array: StateArray, cell_blocks: Range<usize>, rows: Numbers) -> Result<()> {
        let Context { space, layout, .. } = &self.context;
        let state = &mut self.arrays[array.0];
        let bytes = rows.into_precision(layout.precision).bytes;
        layout.for_each_block(space, cell_blocks, |block, place| {
            state[block].lanes_mut()[..place.len()].copy_from_slice(&bytes[place])
        });
        Ok(())
    }

    fn read_records(&mut self) -> Answer<'_, Numbers> {
        Answer::at_once(Numbers::new(
            Precision::F64,
            &self.fields.nodes.entries().flatten().copied().collect::<Vec<_>>(),
        ))
    }

    fn write_records(&mut self, records: Numbers) -> Result<()> {
        self.fields.nodes.set_records(&records.values());
        Ok(())
    }

    fn read_absorbed(&mut self) -> Answer<'_, Vec<f64>> {
        Answer::at_once(self.fields.absorbed().to_vec())
    }

    fn write_absorbed(&mut self, absorbed: &[f64]) -> Result<()> {
        self.fields.absorbed().copy_from_slice(absorbed);
        Ok(())
    }
}

impl Queued for Cpu {
    fn finish(&mut self) -> Answer<'_, ()> {
        Answer::at_once(())
    }

    fn healthy(&mut self) -> Result<bool> {
        Ok(self.fields.nodes.entries().all(|entries| entries[scheme::entries::FIELD].is_finite()))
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

    fn finish_profile(&mut self) -> Result<Vec<Timing>> {
        Ok(self.stages.take().unwrap_or_default())
    }
}
