//! The CPU back end: SIMD across lines, and threads across bundles of them.

mod block;
mod context;
#[cfg(target_arch = "x86_64")]
mod denormals;
mod fields;
mod form;
mod formula;
mod gathered;
mod gyration;
pub(crate) mod kernels;
mod layout;
mod nodal;
mod nodes;
mod operations;
mod oscillator;
mod pair_collision;
mod plasma;
mod poisson;
mod totals;
mod vacuum;
mod walls;
mod workers;

use std::sync::Arc;

use rayon::ThreadPool;

pub(crate) use block::{Block, Lanes, MAX_LANES, lanes_of};
pub(crate) use context::Context;
pub(crate) use fields::HostFields;
pub(crate) use form::Form;
pub(crate) use kernels::InstructionSet;
pub(crate) use nodes::{Nodes, add_losses, density_and_flux, external_work, force};
pub(crate) use operations::pair;
pub(crate) use oscillator::Oscillator;

use block::BlockArray;
use gathered::Gathered;
use kernels::{dougherty_blocks, spare_blocks, stencil_blocks};
use layout::Layout;
use nodal::{Charges, Limiter, Nodal, Streams, reserve_for_halo};
use oscillator::Integrals;
use workers::{Scratch, TileColumn, Workers};

use crate::field::FourierDomain;
use crate::paper::cpu::{Modal, krylov};
use crate::scheme::{Budgets, Model, SpeciesTotal, Timing, Totals, distinct_streams, shears, wall_reach};
use crate::{Precision, Result};

pub(crate) struct Cpu {
    pub context: Context,
    pub form: Box<dyn Form>,
    /// The state, and then any work arrays of the same shape, in the run's precision.
    pub arrays: Vec<BlockArray>,
    pub fields: HostFields,
    streams: Streams,
    limiter: Limiter,
    charges: Charges,
    pub slots: krylov::Slots,
    totals: Vec<Totals>,
    copy_target: Option<BlockArray>,
    stages: Option<Vec<Timing>>,
}

/// How many rows of a strip are contiguous in memory, and how many blocks of a thread's scratch space each column of the state needs.
fn strip_step_and_scratch(model: &Model, precision: Precision) -> (usize, usize) {
    match model.method.scheme.is_split() {
        true => (Nodal::strip_step(&model.space, Block::lanes_in(precision)), 1),
        false => (model.space.rows_per_cell(), model.space.rows_per_cell() + 3),
    }
}

/// The most ghost cells beyond a wall that a semi-Lagrangian shift along x reads.
fn wall_cells(Model { space, method, physics, .. }: &Model) -> usize {
    if physics.boundaries.has_walls() && method.scheme.is_exact_shift() { wall_reach(space) } else { 0 }
}

/// The blocks of working space that a thread needs: for Dougherty's operator on the longest line, or to evaluate the longest formula.
fn work_blocks(Model { space, physics, formulas, .. }: &Model) -> usize {
    let cells = space.species.iter().flat_map(|species| &species.axes).map(|axis| axis.cells).max();
    let registers = formulas.iter().map(|formula| formula.separated.program.len()).max().unwrap_or(0);
    dougherty_blocks(&space.basis, cells.filter(|_| physics.dougherty).unwrap_or(0))
        .max(registers * size_of::<formula::Register>() / size_of::<Block>())
}

impl Cpu {
    pub fn new(
        model: &Model,
        precision: Precision,
        set: InstructionSet,
        pool: Option<Arc<ThreadPool>>,
    ) -> Result<Self> {
        let Model { space, method, physics, .. } = model;
        let (strip_step, per_column) = strip_step_and_scratch(model, precision);
        let layout = Layout::new(space, precision, strip_step);
        let along_x = space.nodes();
        let (gathered, when_gathered) = Gathered::all(space, layout.lanes);
        let along_v = when_gathered.max(layout.weights.len());
        // Beyond 1D1V a line of f along one axis may not be contiguous in memory, so each thread needs a buffer for a copy of the longest line.
        let axes = space.species.iter().flat_map(|species| space.axes_of(species));
        let most_nodes = axes.map(|(_, axis)| axis.cells * space.basis.n).max().unwrap_or(0);
        let longest = if space.dimensions().is_1d1v() { 0 } else { most_nodes };
        // A thread's buffer for lines of f needs a ghost cell at each end, and two transposed pieces at once for a line shifted in its tiles.
        let in_a_cube = gathered.iter().filter(|_| space.dimensions().velocity == 3);
        let stride = in_a_cube.map(Gathered::widest_stride).fold(layout.lanes.max(longest + 1), usize::max);
        let line = (along_v.max(along_x) + 2 * space.basis.n * stride) * per_column;
        let line = line.max(spare_blocks(&space.basis, most_nodes));
        let stencils = space.species.len().max(longest + 1) * stencil_blocks(&space.basis, true);
        let needs_energy = physics.source || physics.sponge || physics.reacts || physics.pair_collisions;
        let colliding = space.species.iter().filter(|_| physics.dougherty || physics.bgk || method.positive);
        let mut context = Context {
            space: space.clone(),
            method: *method,
            physics: model.physics,
            shears: shears(method.scheme, &model.physics),
            edge_losses: model.budgets.losses(Budgets::VELOCITY_EDGE),
            kernels: set.kernels(precision, &space.basis),
            workers: Workers::new(pool, [line, 2 * longest, stencils, work_blocks(model)])?,
            weights: layout.strip_weights(|v| [1.0, v[0]]),
            further_weights: (1..space.dimensions().velocity)
                .map(|axis| layout.strip_weights(|v| [v[axis] * v[axis], v[axis]]))
                .collect(),
            weights_of_energy: match needs_energy {
                true => layout.strip_weights(|v| [1.0, v.iter().map(|v| v * v).sum()]),
                false => Vec::new(),
            },
            weights_of_ripples: layout.ripple_weights(space),
            weights_of_fluid: Default::default(),
            points: colliding.map(|species| nodal::points(space, species)).collect(),
            layout,
            gathered,
        };
        reserve_for_halo(&mut context, [wall_cells(model); 2])?;
        Ok(Self {
            form: if method.scheme.is_split() { Box::new(Nodal) } else { Box::new(Modal::new(&context)) },
            arrays: (0..model.state_arrays())
                .map(|_| BlockArray::new(context.layout.blocks))
                .collect::<Result<_>>()?,
            fields: HostFields::new(model),
            streams: Streams::new(&context, model)?,
            limiter: Limiter::new(model),
            charges: Charges::new(&context),
            slots: krylov::Slots::new(&context),
            totals: Vec::new(),
            copy_target: None,
            stages: None,
            context,
        })
    }

    /// An estimate of the bytes that a run touches. GMRES touches only as many of its vectors as it takes iterations.
    pub fn memory(model: &Model, precision: Precision, threads: usize) -> f64 {
        let Model { space, method, node_fields, physics, .. } = model;
        let (strip_step, per_column) = strip_step_and_scratch(model, precision);
        let n = space.basis.n;
        let lanes = Block::lanes_in(precision);
        let nodes = space.nodes() as f64;
        let columns: usize =
            space.species.iter().map(|kind| space.columns_of(kind).len().next_multiple_of(lanes)).sum();

        let rows = space.shape()[0].next_multiple_of(strip_step) * model.state_arrays()
            + 2 * wall_cells(model) * n * space.y_nodes()
            + usize::from(method.positive) * distinct_streams(model) * space.axes.len() * 2 * n;
        let per_stencil = match method.is_direct_split() {
            true => {
                distinct_streams(model)
                    * space.axes.len()
                    * stencil_blocks(&space.basis, method.scheme.is_exact_shift())
            }
            false => 6 * n * n,
        };
        // Strips with the same velocities along an axis of space share the coefficients of their stream along it.
        let lines: usize = space
            .species
            .iter()
            .map(|kind| 2 * lanes * space.counts(&kind.axes).into_iter().max().unwrap_or(0))
            .sum();
        const WEIGHTS_OF_A_COLUMN: f64 = 18.0;
        let arrays =
            columns as f64 * (rows as f64 + WEIGHTS_OF_A_COLUMN) + (per_stencil * columns.min(lines)) as f64;

        // Each thread needs scratch space for a bundle's lines along velocity, and for a line along space if it sums the charge density.
        let groups = usize::from(physics.poisson) * Charges::groups(columns / lanes);
        let along_velocity =
            (1 + usize::from(physics.dougherty || physics.bgk || method.positive)) * per_column * columns
                + work_blocks(model);
        let along_space = groups.min(threads);
        let scratch = lanes as f64 * ((threads * along_velocity) as f64).max(along_space as f64 * nodes);

        let [of_gauss, of_light] =
            if space.axes.len() == 1 { [6, 23] } else { [12 * FourierDomain::of_charge(space).boxes(), 7] };
        let of_the_solver = usize::from(physics.poisson) * of_gauss
            + usize::from(physics.light) * of_light * physics.boundaries.domain_of_light().boxes();
        let of_the_field = 4 + 2 * space.modes + of_the_solver + groups;
        let per_node = node_fields.stride()
            + of_the_field
            + SpeciesTotal::count(physics.dimensions) * space.species.len();
        (arrays + scratch) * precision.bytes() as f64 + 8.0 * nodes * per_node as f64
    }
}
