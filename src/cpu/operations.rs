//! The CPU's implementation of the traits of a device.

use std::ops::Range;

use web_time::Instant;

use super::nodal::{
    add_term, clip, collide, kick, read_band, reserve_for_halo, stream_between_walls, stream_with_halo,
    with_bulks,
};
use super::pair_collision::pair_collision;
use super::{Block, BlockArray, Context, Cpu, Layout, density_and_flux, plasma};
use crate::number::Numbers;
use crate::paper::StateArray;
use crate::scheme::{
    Addition, Answer, Background, Band, Costs, Device, Extras, FluidMoment, Iterative, Limit, Queued,
    SpeciesTotal, Stage, Stream, Streaming, Subdomain, Term, Timing, Totals, Transfers,
};
use crate::{Precision, Result, scheme};

impl Cpu {
    pub(crate) fn timed(&mut self, name: &'static str, passes: f64, work: impl FnOnce(&mut Self)) {
        let start = self.stages.is_some().then(Instant::now);
        work(self);
        if let (Some(start), Some(stages)) = (start, &mut self.stages) {
            Timing { name, calls: 1.0, seconds: start.elapsed().as_secs_f64(), passes, ..Timing::default() }
                .add_to(stages);
        }
    }

    /// A stage's name in a profile, and how many times over the stage reads or writes the state.
    fn cost_of(&self, stage: &Stage) -> (&'static str, f64) {
        let Layout { species, strips, .. } = &self.context.layout;
        let share = |index: usize| species[index].len() as f64 / *strips as f64;
        match *stage {
            Stage::Stream(stream) if stream.times().count() == 0 => ("charge", 1.0),
            Stage::Stream(_) => ("stream", 2.0),
            Stage::Vacuum(_) => ("vacuum", 0.0),
            Stage::Poisson(_) => ("poisson", 0.0),
            Stage::Kick(_) => ("kick", 2.0),
            Stage::Collide(collision) => ("collide", 2.0 * share(collision.species)),
            Stage::Add(Addition { species, term: Term::Source { .. }, .. }) => {
                ("source", 2.0 * share(species))
            }
            Stage::Add(Addition { species, .. }) => ("sponge", 3.0 * share(species)),
            Stage::Measurement(measurement) => ("measurement", share(measurement.species)),
            Stage::Tally(_) => ("measurement", 0.0),
            Stage::Rate(_) => ("rate", 0.0),
            Stage::Admit(_) => ("admit", 0.0),
            Stage::PairCollision(pair) => ("pair_collision", share(pair.species[0]) + share(pair.species[1])),
            Stage::Limit(Limit::Velocities { species, .. }) => ("limit", 2.0 * share(species)),
            Stage::Limit(_) => ("limit", 2.0),
        }
    }

    fn execute(&mut self, stage: Stage) {
        let Self { context, arrays, fields, streams, limiter, charges, .. } = self;
        let state = &mut arrays[0];
        let nodes = &mut fields.nodes;
        match stage {
            Stage::Stream(stream) => {
                if let Some((dt, walls)) = stream.closing.zip(fields.walls.as_ref()) {
                    let summed = stream.sums_charge.then_some(&*charges);
                    let inflow = &fields.inflow(stream.inflow);
                    let outflows = stream_between_walls(context, streams, state, walls, (dt, inflow), summed);
                    fields.count_outflows(&outflows);
                } else {
                    streams.run(context, state, stream, charges);
                }
                if stream.sums_charge {
                    charges.total(&mut fields.charge);
                }
            }
            Stage::Vacuum(vacuum) => fields.advance_in_vacuum(vacuum),
            Stage::Poisson(solve) => fields.solve_poisson(solve),
            Stage::Kick(stage) => kick(context, state, nodes, &stage),
            Stage::Collide(collision) => collide(context, state, nodes, collision),
            Stage::Add(addition) => add_term(context, arrays, fields, addition),
            Stage::Measurement(stage) => {
                with_bulks(context, state, nodes, [stage.species], &|[bulk], record| {
                    plasma::measure(&context.space, stage, bulk, record)
                })
            }
            Stage::Tally(tally) => fields.tally(tally),
            Stage::Rate(rate) => fields.record_rate(rate),
            Stage::Admit(admission) => fields.admit(admission),
            Stage::PairCollision(pair) => {
                with_bulks(context, state, nodes, pair.species, &|bulks, record| {
                    pair_collision(&context.space, pair, bulks, record)
                })
            }
            Stage::Limit(Limit::Pieces(dt)) => limiter.limit(context, state, Some(dt)),
            Stage::Limit(Limit::Nodes) => limiter.limit(context, state, None),
            Stage::Limit(Limit::Velocities { species, excess, losses }) => {
                clip(context, state, nodes, species, [excess, losses])
            }
        }
    }

    pub(crate) fn integrate_over_v(&mut self, f: StateArray, all: bool) {
        self.timed(if all { "integrals" } else { "moments" }, 1.0, |cpu| {
            cpu.form.integrate(&cpu.context, &mut cpu.arrays[f.0], all, &mut cpu.fields.nodes.integrals)
        });
    }
}

pub(crate) fn pair(arrays: &mut [BlockArray], a: StateArray, b: StateArray) -> [&mut [Block]; 2] {
    let both = arrays.get_disjoint_mut([a.0, b.0]).expect("a scheme never writes the array that it reads");
    both.map(|array| &mut array[..])
}

impl Device for Cpu {
    fn run(&mut self, stage: Stage) {
        if !matches!(stage, Stage::Stream(Stream { closing: None, opening: None, sums_charge: false, .. })) {
            let (name, passes) = self.cost_of(&stage);
            self.timed(name, passes, |cpu| cpu.execute(stage));
        }
    }

    fn iterative(&mut self) -> Option<&mut dyn Iterative> {
        Some(self)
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
        let entries: Vec<f64> = self.fields.nodes.entries().flatten().copied().collect();
        Answer::at_once(Numbers::new(Precision::F64, &entries))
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

impl Subdomain for Cpu {
    fn read_band(&mut self, columns: Range<usize>, cells: Range<usize>, rows: &mut [u8]) -> Result<()> {
        read_band(&self.context, &self.arrays[0], columns, cells, rows);
        Ok(())
    }

    /// Only reserves scratch space. The CPU streams a band's interior together with its ends, once its halo has come, while the next band's travels.
    fn stream_interior(&mut self, band: &Band, _: Streaming) -> Result<()> {
        reserve_for_halo(&mut self.context, band.reach)
    }

    fn stream_with_halo(&mut self, band: &Band, streaming: Streaming, halo: &[u8]) -> Result<()> {
        stream_with_halo(&self.context, &mut self.streams, &mut self.arrays[0], band, streaming, halo, None);
        Ok(())
    }

    fn read_densities(&mut self) -> Result<Vec<[f64; 2]>> {
        self.integrate_over_v(StateArray::STATE, false);
        Ok(self.fields.nodes.integrals.chunks(self.fields.nodes.per_species).map(density_and_flux).collect())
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

    fn time_copy(&mut self) -> Result<f64> {
        let state = &self.arrays[0];
        let mut target = self.copy_target.take().map_or_else(|| BlockArray::new(state.len()), Ok)?;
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
