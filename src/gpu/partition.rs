//! How a problem is laid out on a GPU: how f is cut into slabs and spans, and where every other array lies in the buffers.

use std::ops::Range;

use super::arguments::{Grid, Species};
use super::formula::{self, Instruction};
use super::shaders::Variant;
use super::slabs::MOST_SPARES;
use super::tables::Tables;
use super::waves::{AxisTransform, Transforms};
use super::{Limits, Tile, boltzmann, pictures};
use crate::Result;
use crate::error::refuse;
use crate::grid::{FACE_REACH, PhaseSpace, least_variance};
use crate::scheme::{
    CollisionAtNode, Model, Physics, SpeciesTotal, TURNS, Totals, entries, outside_entries, poisson,
};

/// The most output times whose diagnostics the GPU holds before the host must read them.
pub(super) const ROWS_AHEAD: usize = 32;

/// With several axes of velocity, the most cells that one workgroup integrates over. Short spans keep a card busy when a run has few nodes
/// of space.
const SPAN_OF_INTEGRALS: usize = 512;

/// The number of invocations that keeps a large card busy.
const ENOUGH_INVOCATIONS: usize = 1 << 16;

/// The most spans in a sum over space, since every workgroup adds up the partial sums of all spans.
pub(super) const MOST_SPANS_OF_A_SUM: usize = 256;

/// How many numbers the banded LU solve of Dougherty's collision operator stores for each cell face of a line along velocity.
pub(super) const KEPT_OF_A_FACE: usize = 2 * FACE_REACH + 3;
/// The numbers set aside for the LU factors of Dougherty's operator on points. A dispatch takes as many lines as fit in them.
const ROOM_OF_BANDED_SOLVES: usize = 1 << 23;

/// The number of distinct shears into which a magnetic field's rotation of velocities is factored. Each has its own coefficients.
pub(super) fn turns(physics: &Physics) -> usize {
    if physics.field_axis.is_some() { 2 } else { TURNS }
}

/// How many numbers describe a kick's affine map of velocities, for each species at each node. Collisions and the iterative schemes use the
/// same memory as scratch space.
pub(super) fn motion_size(physics: &Physics) -> usize {
    let axes = physics.dimensions.velocity;
    let of_gyration = usize::from(physics.magnetised) * (turns(physics) * axes + 4 * axes + 1);
    let of_collisions = usize::from(physics.dougherty) * 3;
    // The GMRES schemes need at least two numbers at each node of space: the force, and its change in a Jacobian-vector product.
    (axes + of_gyration.max(of_collisions)).max(2)
}

pub(crate) struct Partition {
    pub slabs: Vec<Range<usize>>,
    /// The bytes of f in one x cell, and the x cells of the thickest slab.
    pub cell_bytes: usize,
    pub thickest: usize,
    /// The cells that one workgroup takes of an integral over velocity.
    pub v_span: usize,
    pub grid: Grid,
    pub species: Vec<Species>,
    /// The number of arrays with the size of f, and the number of spare slab buffers, which a shift needs since it cannot work in place.
    pub arrays: usize,
    pub spares: usize,
    /// The FFTs for Gauss's law and for Maxwell's curl equations, and the scratch numbers set aside for the input or the output of one FFT pass.
    pub transforms: [Transforms; 2],
    pub spectrum_room: usize,
    /// The range of the `tables` buffer into which the host uploads each stage's inputs, such as external fields and collision rates.
    pub staging: Range<usize>,
    /// For each of the model's formulas, the instructions that evaluate it and the index of its species.
    pub programs: Vec<(Vec<Instruction>, usize)>,
    /// The sizes of three GPU buffers: read-only tables, records with scratch space, and GMRES's scalar products or Dougherty's LU factors.
    pub bytes: [usize; 3],
    /// The offset in the GPU's scratch buffer of the diagnostics not yet read by the host, and which [`Totals`] are stored at each output time.
    pub rows: usize,
    pub totals: Range<usize>,
}

impl Partition {
    /// Ways to cut f into slabs: first with the thickest slabs, and then others that take ever less memory. Shifts need a few spare slabs,
    /// so where a device has no room for thick spares, thinner ones may still fit.
    pub fn candidates(
        model: &Model,
        variant: Variant,
        largest_binding: u64,
        limits: &Limits,
    ) -> Result<impl Iterator<Item = Self>> {
        let thickest = Self::new(model, variant, largest_binding, limits)?;
        let state_bytes = model.space.dofs() * variant.precision.bytes() as u64;
        let mut least_memory = thickest.memory();
        let thinner = [8, 16, 32, 64].into_iter().filter_map(move |slabs| {
            let limits = Limits { slab_bytes: limits.slab_bytes.min(state_bytes.div_ceil(slabs)), ..*limits };
            let partition = Self::new(model, variant, largest_binding, &limits).ok()?;
            (partition.memory() < least_memory && partition.spares > 0).then(|| {
                least_memory = partition.memory();
                partition
            })
        });
        Ok([thickest].into_iter().chain(thinner))
    }

    fn new(model: &Model, variant: Variant, largest_binding: u64, limits: &Limits) -> Result<Self> {
        let Variant { precision, tile, .. } = variant;
        let Model { space, method, node_fields, budgets, physics, .. } = model;
        let binding = largest_binding.min(u32::MAX.into());
        let cell_bytes = (space.values_per_x_cell() * precision.bytes()) as u64;
        let too_long = |bytes: u64, what: &str| -> Result<()> {
            if bytes > binding {
                refuse!(
                    "{what} would take {} MiB in one buffer, and this adapter binds at most {} MiB; use fewer cells, or `backend` cpu",
                    bytes >> 20,
                    binding >> 20
                );
            }
            Ok(())
        };
        let keys =
            if space.dimensions().is_1d1v() { "species.v.cells" } else { "the cells of the axes besides x" };
        too_long(cell_bytes, &format!("{keys}: one x cell"))?;
        // Each line of f along velocity leaves a few partial sums of its losses or moments, which for short lines take nearly as much memory as f.
        // They share a scratch buffer with much else, so they may fill only half of the largest buffer that can be bound.
        let records_of_a_cell = line_records(model, tile);
        let most_for_records = binding as usize / 2 / (records_of_a_cell * precision.bytes()).max(1);
        let most = ((limits.slab_bytes.min(binding) / cell_bytes) as usize).min(most_for_records).max(1);
        let (slabs, x_span) = slabs_and_span(model, tile, most, limits.span);
        let slab = slabs.iter().map(Range::len).max().unwrap_or(0);
        let slab_bytes = slab as u64 * cell_bytes;
        too_long(slab_bytes, "method.stencil: the points along x that a stream reads together")?;

        let mut v_spans = 0;
        let has_many_lines = physics.dimensions.velocity > 1;
        let v_span = if has_many_lines { limits.span.min(SPAN_OF_INTEGRALS) } else { limits.span };
        let species = space.species.iter().map(|kind| {
            let spans = kind.cell_blocks.div_ceil(v_span);
            v_spans += spans;
            describe(space, kind, v_spans - spans..v_spans)
        });
        let species: Vec<Species> = species.collect();

        let nodes = space.nodes();
        let columns = space.columns();
        let rows = space.shape()[0];
        let y_nodes = space.y_nodes();
        let velocities = Tables::new(&space.basis, precision).values.len();
        let programs = programs(model)?;
        let fourier = velocities + physics.dimensions.velocity * columns;
        let waves = fourier + 2 * space.modes * nodes;
        let transforms = AxisTransform::all(model, waves, limits.span);
        let last_transform = transforms.iter().flat_map(|of_domain| &of_domain.axes).last();
        let first_staged = last_transform.map_or(waves, AxisTransform::end_of_tables);
        // A long ring buffer for uploading the stages' inputs lets one GPU submission hold many stages, but it should take far less memory than f.
        let wished = (256 * nodes).min(1 << 18).min(nodes * columns / 64);
        let staging = first_staged
            ..first_staged + wished.max(most_staged(model, &programs)).max(pictures::tables(space, slab));
        let totals = Totals::in_a_row(model);
        let motions = nodes * node_fields.stride();
        let profiles = motions + nodes * species.len() * motion_size(physics);
        let first_row = profiles + nodes * v_spans * SpeciesTotal::count(physics.dimensions);
        let admitted = first_row + ROWS_AHEAD * totals.len();
        let admits = physics.reacts && physics.boundaries.has_walls();
        let absorbed = admitted + usize::from(admits) * columns;
        let lines_to_walls = usize::from(physics.boundaries.has_walls()) * y_nodes * columns;
        let crossings = absorbed + 2 * lines_to_walls;
        let records = slab * records_of_a_cell;
        let partials = crossings + 2 * lines_to_walls + records;
        let total_parts = nodes.div_ceil(v_span) * totals.len();
        let x_spans: usize = slabs.iter().map(|slab| slab.len().div_ceil(x_span)).sum();
        let of_products = usize::from(method.is_iterative()) * (x_spans * columns).max(v_spans * rows);
        let of_boltzmann = usize::from(physics.boltzmann) * boltzmann::room(space);
        // Scratch memory holds two sets of this many complex arrays, an FFT pass's input and output, and then the field solver's sums over space.
        let arrays = physics.dimensions.components().len().max(3);
        let longest = |Transforms { domain, axes }: &Transforms| {
            axes.iter().map(|own| own.padded(domain.boxes() * nodes)).max()
        };
        let spectrum_room = 2 * arrays * transforms.iter().filter_map(longest).max().unwrap_or(0);
        let of_modes = 2 * spectrum_room + (3 * arrays + 4) * MOST_SPANS_OF_A_SUM;
        // With walls, scratch memory holds the f that flows out of each span along x, and for each span of velocities eight sums of the
        // mass and energy that cross the walls.
        let of_walls =
            x_spans * lines_to_walls + usize::from(physics.boundaries.has_walls()) * 8 * MOST_SPANS_OF_A_SUM;
        let parts = parts_of_lines(model, tile, [slab, x_spans], limits)
            .max(total_parts)
            .max(of_products)
            .max(of_boltzmann)
            .max(pictures::room(space, slab))
            .max(of_walls)
            .max(of_modes);
        let systems = if method.scheme.is_split() { nodes.max(columns) } else { 1 };
        let of_gmres = usize::from(method.is_iterative()) * systems * (method.restart + 2);
        const BANDED_SOLVES: &str = "species.v.cells: the factors of Dougherty's operator";
        let (slots, use_of_slots) = match physics.dougherty && method.is_on_points() {
            true => (room_of_banded_solves(space, slab, limits), BANDED_SOLVES),
            false => (of_gmres, "method.restart: the products of GMRES"),
        };
        let bytes = [staging.end, partials + parts, slots].map(|numbers| numbers * precision.bytes());
        too_long(bytes[0].max(bytes[1] + 2 * precision.bytes()) as u64, "x.cells: the arrays over x")?;
        too_long(bytes[2] as u64, use_of_slots)?;
        let grid = Grid {
            guard: 0,
            x_cells: space.x().cells,
            cells_with_highest_mode: space.cells_with_highest_mode(space.x()),
            nodes,
            y_nodes,
            columns,
            species_count: species.len(),
            x_span,
            x_spans,
            v_spans,
            record_size: node_fields.stride(),
            uneven_background: node_fields.place(entries::UNEVEN_BACKGROUND).unwrap_or(0),
            circuit: node_fields.place(poisson::CIRCUIT[0]).unwrap_or(0),
            outside_entries: node_fields.place(outside_entries::FIRST).unwrap_or(0),
            first_loss: budgets.in_place().start,
            end_of_losses: budgets.in_place().end,
            modes: space.modes,
            velocities,
            fourier,
            motions,
            profiles,
            crossings,
            partials,
            admitted: if admits { admitted } else { 0 },
            absorbed,
            x_width: space.x().width(),
            y_width: space.axes.get(1).map_or(0.0, |y| y.width()),
            volume: space.volume(),
            light_speed: model.light_speed,
            thermal_potential: model.boltzmann_potential.unwrap_or(0.0),
        };
        let spares = match method.scheme.is_exact_shift() {
            true => slabs.len().min(MOST_SPARES),
            false => usize::from(physics.magnetised && tile.room.is_none()),
        };
        Ok(Self {
            slabs,
            cell_bytes: cell_bytes as usize,
            thickest: slab,
            v_span,
            grid,
            species,
            arrays: model.state_arrays(),
            spares,
            transforms,
            spectrum_room,
            staging,
            programs,
            bytes,
            rows: first_row,
            totals,
        })
    }

    /// The number of spans along x in the slabs before this `slab`.
    pub fn spans_before(&self, slab: usize) -> usize {
        self.slabs[..slab].iter().map(|cells| cells.len().div_ceil(self.grid.x_span)).sum()
    }

    /// How many x cells each GPU buffer of f has room for, ending with the spare buffers that shifts write to. Slabs move between the buffers.
    pub fn buffers(&self) -> impl Iterator<Item = usize> {
        let room = |cells: &Range<usize>| if self.spares > 0 { self.thickest } else { cells.len() };
        (0..self.arrays).flat_map(|_| &self.slabs).map(room).chain(vec![self.thickest; self.spares])
    }

    pub fn memory(&self) -> f64 {
        self.buffers().sum::<usize>() as f64 * self.cell_bytes as f64
            + self.bytes.iter().map(|&bytes| bytes as f64).sum::<f64>()
    }
}

/// How many partial sums, of losses or of moments, the velocity lines of one x cell leave for a later dispatch to add up at each node.
fn line_records(Model { space, method, physics, .. }: &Model, tile: Tile) -> usize {
    let axes = physics.dimensions.velocity;
    let of_species = |kind: &crate::grid::Species| {
        let lines = kind.axes.iter().map(|axis| kind.cell_blocks / axis.cells);
        match physics.dougherty {
            true if axes > 1 || method.is_on_points() => (2 + axes) * lines.sum::<usize>(),
            false if axes > 1 && !tile.kicks_whole() => 3 * lines.max().unwrap_or(0),
            _ => 0,
        }
    };
    space.nodes() / space.x().cells * space.species.iter().map(of_species).max().unwrap_or(0)
}

/// Cuts x into slabs of at `most` this number of cells. Also returns the number of cells in a span along x.
fn slabs_and_span(model: &Model, tile: Tile, most: usize, longest_span: usize) -> (Vec<Range<usize>>, usize) {
    let Model { space, method, .. } = model;
    let cells = space.x().cells;
    let count = cells.div_ceil(most);
    if method.scheme.is_exact_shift() {
        // A shift's stencil may reach only into the next slab, so no slab is thinner than that reach, even if it then exceeds its size limit.
        let count = count.min(cells / space.basis.shift_reach()).max(1);
        let slabs = (0..count).map(|slab| slab * cells / count..(slab + 1) * cells / count);
        // Each lane of a shift reads a few cells more than it writes. Many cells per lane save memory traffic, and few keep a whole GPU busy.
        let shortest_run = 8 * space.basis.shift_reach();
        let run = (cells * space.values_per_x_cell() / space.basis.n / ENOUGH_INVOCATIONS)
            .clamp(shortest_run, 4 * shortest_run);
        let slab = cells.div_ceil(count);
        let spans = slab.div_ceil((run * tile.along_space[1]).min(longest_span));
        return (slabs.collect(), slab.div_ceil(spans));
    }
    // In an implicit sweep along x, no span may cross from one slab to the next, and only a line's last span may be shorter than the others.
    let even = cells.div_ceil(count);
    let span = even.min(longest_span);
    let slab = if count == 1 { cells } else { even / span * span };
    ((0..cells).step_by(slab).map(|first| first..cells.min(first + slab)).collect(), span)
}

/// How many numbers to set aside for the LU factors of Dougherty's operator on points. One workgroup's lines always fit.
fn room_of_banded_solves(space: &PhaseSpace, slab: usize, limits: &Limits) -> usize {
    let longest =
        space.species.iter().flat_map(|species| &species.axes).map(|axis| axis.cells).max().unwrap_or(0);
    let of_workgroup = 64 * longest * KEPT_OF_A_FACE;
    let of_slab = slab * space.values_per_x_cell() * KEPT_OF_A_FACE;
    of_workgroup + of_slab.min(ROOM_OF_BANDED_SOLVES).min(limits.slab_bytes as usize / 8)
}

/// A species as the shaders see it. `spans` are the species' spans in an integral over velocity.
fn describe(space: &PhaseSpace, kind: &crate::grid::Species, spans: Range<usize>) -> Species {
    let counts = space.counts(&kind.axes);
    let mut species = Species {
        first_cell: kind.first_block,
        cells: kind.cell_blocks,
        first_span: spans.start,
        spans: spans.len(),
        is_magnetised: kind.is_magnetised,
        charge: kind.charge,
        mass: kind.mass,
        charge_over_mass: kind.charge_over_mass(),
        least_variance: least_variance(&space.basis, kind),
        kick_rate: kind.kick_rate(),
        ..Species::default()
    };
    for (index, axis) in kind.axes.iter().enumerate() {
        species.axis_cells[index] = axis.cells;
        species.axis_stride[index] = counts[index + 1..].iter().product();
        species.v_min[index] = axis.min;
        species.v_max[index] = axis.max;
        species.width[index] = axis.width();
        species.cells_per_velocity[index] = axis.width().recip();
    }
    species
}

/// The most scratch numbers that one stage needs for its lines: the outflowing f of each span of an implicit sweep, or, in Dougherty's
/// collision operator, two for each chunk of cells that a workgroup takes at once.
fn parts_of_lines(model: &Model, tile: Tile, [slab, x_spans]: [usize; 2], limits: &Limits) -> usize {
    let Model { space, method, physics, .. } = model;
    let in_slab = slab * space.values_per_x_cell();
    let n = space.basis.n;
    let within_slab = space.species.iter().flat_map(|species| &species.axes).chain(&space.axes[1..]);
    let of_lines = |each: usize| {
        within_slab.clone().map(move |axis| (axis.cells.div_ceil(each), in_slab / (axis.cells * n)))
    };
    let spans = of_lines(limits.span).chain([(x_spans, space.values_per_x_cell() / n)]);
    let of_sweeps = spans
        .filter(|&(spans, _)| spans > 1 && !method.scheme.is_exact_shift())
        .map(|(spans, lines)| spans * lines);
    let of_chunks = of_lines(tile.along_outer[1].min(tile.along_last[1]))
        .filter(|_| physics.dougherty && !method.is_on_points())
        .map(|(chunks, lines)| 2 * chunks * lines);
    of_sweeps.chain(of_chunks).max().unwrap_or(0)
}

fn programs(model: &Model) -> Result<Vec<(Vec<Instruction>, usize)>> {
    model.formulas.iter().map(|own| Ok((formula::compile(own, &model.measurements)?, own.species))).collect()
}

/// The most input values that the host uploads to the `tables` buffer for one stage.
fn most_staged(model: &Model, programs: &[(Vec<Instruction>, usize)]) -> usize {
    let Model { space, physics, formulas, .. } = model;
    let of_formulas = formulas.iter().zip(programs).filter_map(|(formula, (program, _))| {
        let parts = *formula.separated.starts([space.nodes(), space.columns()]).last()?;
        Some(program.as_flattened().len() + parts)
    });
    let collides = physics.dougherty || physics.bgk;
    let of_collisions = usize::from(collides) * size_of::<CollisionAtNode>() / size_of::<f64>();
    // For each node, a kick uploads the components of the external fields and of the antenna's current. The absorption of light at an open
    // end uploads no more than that.
    let per_node = of_collisions.max(physics.dimensions.components().len() + physics.dimensions.velocity);
    of_formulas.fold((per_node * space.nodes()).max(space.columns()), usize::max)
}
