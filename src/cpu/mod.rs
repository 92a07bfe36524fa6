//! The CPU back end: SIMD across lines, and threads across bundles of them.

mod block;
mod denormals;
mod field;
mod kernels;
mod kick;
mod krylov;
mod layout;
mod lines;
mod modal;
mod nodal;
mod stream;
mod totals;
mod workers;

use std::ops::Range;
use std::sync::Arc;
use std::time::Instant;

use block::{Block, Grid};
pub(crate) use kernels::InstructionSet;
use kernels::{Ends, Kernels, Weights, stencil_blocks};
use layout::Layout;
use rayon::ThreadPool;
use workers::Workers;

use crate::config::{Boundary, Flux, Method};
use crate::dg::{FOURIER_MODES, PhaseSpace};
use crate::number::Numbers;
use crate::scheme::{
    self, Ampere, Background, Costs, Device, External, Factor, Lines, SpeciesTotal, Stage, StateArray,
    Totals, Transport, ledger,
};
use crate::{Precision, Result};

/// What never changes during a run.
struct Setup {
    space: PhaseSpace,
    method: Method,
    layout: Layout,
    kernels: Kernels,
    workers: Workers,
    weights: Vec<Weights>,
    fourier_weights: Vec<[f64; 2 * FOURIER_MODES]>,
}

/// f is in the run's precision. The arrays over x alone are small, and always f64.
pub(crate) struct Cpu {
    setup: Setup,
    vectors: Vec<Grid>,
    ledger: Vec<f64>,
    /// The force and its perturbation at each x node.
    forces: Vec<[f64; 2]>,
    /// Each species' integrals over v at each x node.
    profiles: Vec<f64>,
    streams: stream::Streams,
    slots: krylov::Slots,
    x_speeds: [Vec<Block>; 2],
    copy_target: Option<Grid>,
    stages: Option<Vec<Stage>>,
}

impl Setup {
    fn velocity_ends(&self) -> Ends {
        match self.method.velocity_boundary {
            Boundary::Outflow => Ends::Outflow,
            Boundary::Closed => Ends::Closed,
        }
    }

    fn ledger_stride(&self) -> usize {
        ledger::stride(self.space.species.len())
    }

    fn profile_stride(&self) -> usize {
        self.space.species.len() * SpeciesTotal::OVER_V
    }

    fn stencil_blocks(&self) -> usize {
        stencil_blocks(self.space.basis.n, self.method.scheme.is_exact_shift())
    }

    /// Divides `speed` between the traces left and right of a face, for motion in `direction`.
    fn split_speed(&self, speed: f64, direction: f64) -> [f64; 2] {
        match self.method.flux {
            Flux::Central => [0.5 * speed; 2],
            Flux::Upwind if direction > 0.0 => [speed, 0.0],
            Flux::Upwind => [0.0, speed],
        }
    }
}

impl Cpu {
    pub fn new(
        space: &PhaseSpace,
        method: Method,
        precision: Precision,
        set: InstructionSet,
        pool: Option<Arc<ThreadPool>>,
    ) -> Result<Self> {
        let layout = Layout::new(space, precision);
        let (nodes, species) = (space.x_nodes(), space.species.len());
        let cell_blocks = if space.modal { space.rows_per_cell() + 3 } else { 1 };
        let line = (layout.velocities.len().max(nodes) + space.basis.n * layout.lanes) * cell_blocks;
        let setup = Setup {
            space: space.clone(),
            method,
            kernels: set.kernels(precision, &space.basis),
            workers: Workers::new(pool, line, species * stencil_blocks(space.basis.n, true))?,
            weights: layout.strip_weights(),
            fourier_weights: space.fourier_weights(),
            layout,
        };
        Ok(Self {
            vectors: (0..scheme::vectors(&method))
                .map(|_| Grid::new(setup.layout.blocks))
                .collect::<Result<_>>()?,
            ledger: vec![0.0; nodes * setup.ledger_stride()],
            forces: vec![[0.0; 2]; nodes],
            profiles: vec![0.0; nodes * setup.profile_stride()],
            streams: stream::Streams::new(&setup)?,
            slots: krylov::Slots::new(&setup),
            x_speeds: [1.0, -1.0].map(|direction| setup.x_speeds(direction)),
            copy_target: None,
            stages: None,
            setup,
        })
    }

    /// About the bytes that [`Cpu::new`] takes.
    pub fn memory(space: &PhaseSpace, method: &Method, precision: Precision, threads: usize) -> f64 {
        let (n, block, size) = (space.basis.n, size_of::<Block>(), precision.bytes());
        let columns =
            space.species.iter().map(|kind| space.columns_of(kind).len().next_multiple_of(block / size));
        let (columns, rows) = (columns.sum::<usize>() as f64, (space.x.cells * space.rows_per_cell()) as f64);
        let per_column = match method.is_swept() {
            true => {
                scheme::distinct_streams(method.scheme) * stencil_blocks(n, method.scheme.is_exact_shift())
            }
            false => 6 * n * n,
        };
        let padded_rows = rows + if space.modal { 0.0 } else { 2.0 * (block / size) as f64 };
        let arrays =
            columns * size as f64 * (padded_rows * scheme::vectors(method) as f64 + per_column as f64 + 8.0);
        let scratch = 2.0
            * (threads * block) as f64
            * rows.max(columns * if space.modal { space.rows_per_cell() } else { 1 } as f64);
        arrays + scratch + (space.x_nodes() * 8 * (16 + 8 * space.species.len())) as f64
    }

    fn timed(&mut self, name: &'static str, passes: f64, work: impl FnOnce(&mut Self)) {
        let start = self.stages.is_some().then(Instant::now);
        work(self);
        if let (Some(start), Some(stages)) = (start, &mut self.stages) {
            Stage { name, calls: 1.0, seconds: start.elapsed().as_secs_f64(), passes, ..Stage::default() }
                .add_to(stages);
        }
    }

    /// Carries out the streams that are waiting. Whatever touches a swept state calls this first.
    fn settle(&mut self) {
        if self.streams.are_waiting() {
            self.timed("stream", 2.0, |cpu| cpu.streams.run(&cpu.setup, &mut cpu.vectors[0]));
        }
    }

    fn integrate_over_v(&mut self, f: StateArray, full: bool) {
        self.timed(if full { "integrals" } else { "moments" }, 1.0, |cpu| match cpu.setup.space.modal {
            true => cpu.setup.integrate_modal(&cpu.vectors[f.0], full, &mut cpu.profiles),
            false => cpu.setup.integrate_nodal(&mut cpu.vectors[f.0], full, &mut cpu.profiles),
        });
    }
}

fn pair(vectors: &mut [Grid], a: StateArray, b: StateArray) -> [&mut Grid; 2] {
    vectors.get_disjoint_mut([a.0, b.0]).expect("a scheme never writes the vector that it reads")
}

impl Device for Cpu {
    fn stream(&mut self, dt: f64) {
        if self.streams.are_full() {
            self.settle();
        }
        self.streams.queue(dt);
    }

    fn kick(&mut self, dt: f64, external: External) {
        self.settle();
        self.timed("kick", 2.0, |cpu| cpu.setup.kick(&mut cpu.vectors[0], &mut cpu.ledger, dt, external));
    }

    fn ampere(&mut self, f: StateArray, update: Ampere, external: External) {
        if update.needs_current() {
            self.integrate_over_v(f, false);
        }
        self.setup.ampere(&self.profiles, &mut self.ledger, &mut self.forces, update, external);
    }

    fn transport(&mut self, out: StateArray, f: StateArray, term: Transport) {
        self.timed("transport", term.passes(), |cpu| {
            let [out, f] = pair(&mut cpu.vectors, out, f);
            match term.lines {
                Lines::Whole => cpu.setup.transport_modal(
                    out,
                    f,
                    &cpu.forces,
                    &cpu.x_speeds[usize::from(term.dt < 0.0)],
                    term,
                ),
                Lines::AlongX => cpu.setup.transport_along_x(out, f, term),
                Lines::AlongV => cpu.setup.transport_along_v(out, f, &cpu.forces, term),
            }
        });
    }

    fn count_losses(&mut self, f: StateArray, dt: f64) {
        self.setup.count_losses(&self.vectors[f.0], &self.forces, &mut self.ledger, dt);
    }

    fn precondition(&mut self, f: StateArray, lines: Lines, dt: f64) {
        self.timed("precondition", if lines == Lines::Whole { 4.0 } else { 2.0 }, |cpu| {
            let f = &mut cpu.vectors[f.0];
            match lines {
                Lines::Whole => cpu.setup.precondition_modal(f, &cpu.forces, dt),
                Lines::AlongX => cpu.setup.precondition_along_x(f, dt),
                Lines::AlongV => cpu.setup.precondition_along_v(f, &cpu.forces, dt),
            }
        });
    }

    fn combine(&mut self, lines: Lines, out: StateArray, keep: bool, factor: Factor, f: StateArray) {
        self.timed("combine", 2.0 + f64::from(keep), |cpu| {
            let [out, f] = pair(&mut cpu.vectors, out, f);
            cpu.slots.combine(&cpu.setup, lines, out, keep, factor, f);
        });
    }

    fn dot(&mut self, lines: Lines, a: StateArray, b: StateArray, slot: usize) {
        self.timed("dot", 1.0 + f64::from(a != b), |cpu| {
            cpu.slots.dot(&cpu.setup, lines, &cpu.vectors[a.0], &cpu.vectors[b.0], slot)
        });
    }

    fn read_slots(&mut self, lines: Lines, count: usize) -> Result<Vec<f64>> {
        Ok(self.slots.values[..count * self.setup.systems(lines)].to_vec())
    }

    fn write_slots(&mut self, values: &[f64]) {
        self.slots.values[..values.len()].copy_from_slice(values);
    }

    fn max_force(&mut self) -> Result<f64> {
        Ok(self.forces.iter().fold(0.0, |max, [force, _]| force.abs().max(max)))
    }

    fn totals(&mut self, background: &Background, highest_modes: bool) -> Result<Totals> {
        self.settle();
        self.integrate_over_v(StateArray::STATE, true);
        let mut totals = self.setup.totals(&self.profiles, &self.ledger, background);
        for species in (0..self.setup.space.species.len()).filter(|_| highest_modes) {
            totals.0[Totals::count(species) + SpeciesTotal::HighestInX as usize..][..2]
                .copy_from_slice(&self.setup.highest_modes(&mut self.vectors[0], species));
        }
        Ok(totals)
    }

    fn read(&mut self, cells: Range<usize>) -> Result<Numbers> {
        self.settle();
        let (Setup { space, layout, .. }, state) = (&self.setup, &self.vectors[0]);
        let mut bytes = vec![0; cells.len() * space.values_per_x_cell() * layout.precision.bytes()];
        layout.for_each_block(space, cells, |block, place| {
            let count = place.len();
            bytes[place].copy_from_slice(&state[block].lanes()[..count]);
        });
        Ok(Numbers { precision: layout.precision, bytes })
    }

    fn write(&mut self, cells: Range<usize>, rows: Numbers) -> Result<()> {
        self.settle();
        let (Setup { space, layout, .. }, state) = (&self.setup, &mut self.vectors[0]);
        let bytes = rows.into_precision(layout.precision).bytes;
        layout.for_each_block(space, cells, |block, place| {
            state[block].lanes_mut()[..place.len()].copy_from_slice(&bytes[place])
        });
        Ok(())
    }

    fn read_ledger(&mut self) -> Result<Numbers> {
        Ok(Numbers::new(Precision::F64, &self.ledger))
    }

    fn write_ledger(&mut self, ledger: Numbers) -> Result<()> {
        self.ledger = ledger.values();
        Ok(())
    }

    fn finish(&mut self) -> Result<()> {
        self.settle();
        Ok(())
    }

    fn healthy(&mut self) -> Result<bool> {
        Ok(self.ledger.iter().step_by(self.setup.ledger_stride()).all(|field| field.is_finite()))
    }

    fn costs(&self) -> Costs {
        Costs::default()
    }

    fn time_copy(&mut self) -> Result<f64> {
        let state = &self.vectors[0];
        let mut target = self.copy_target.take().map_or_else(|| Grid::new(state.len()), Ok)?;
        let (share, start) = (state.len().div_ceil(self.setup.workers.threads()), Instant::now());
        self.setup.workers.chunks(&mut target, share, &|index, to, _| {
            to.copy_from_slice(&state[index * share..][..to.len()])
        });
        self.copy_target = Some(target);
        Ok(start.elapsed().as_secs_f64())
    }

    fn start_profile(&mut self) {
        self.settle();
        self.stages = Some(Vec::new());
    }

    fn finish_profile(&mut self) -> Result<Vec<Stage>> {
        self.settle();
        Ok(self.stages.take().unwrap_or_default())
    }
}
