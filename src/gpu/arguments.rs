//! The arguments of the kernels. A shader reads them all as fields of `params`.
//!
//! Every dispatch has the [`Grid`], a [`Dispatch`] and each [`Species`]. Each other struct names the files of `shaders/` that read it, and
//! a kernel takes the structs of its files. A *place* is an index into `tables` or `work.data`, and an *entry* is an index into the record
//! that each node of space has.

use super::encoding::{Declaration, Shared, Value, Word, shared};
use crate::config::MAX_VELOCITIES;

shared! {
    /// The kernel arguments that stay the same for a whole run: the sizes of the grid, and the offsets of arrays in the GPU's buffers.
    Grid {
        /// Always zero, but unknown to the shader compiler. Shaders use it to keep the compiler from simplifying rounding errors away.
        guard: usize,
        x_cells: usize,
        /// The number of x cells in which f's shortest waves along x are measured. On points, a rank's last cells would need the next rank's f.
        cells_with_highest_mode: usize,
        /// The number of nodes of space, and the number along y, which is 1 without y.
        nodes: usize,
        y_nodes: usize,
        columns: usize,
        species_count: usize,
        /// The cells that one workgroup takes of a line along x, and the number of such spans.
        x_span: usize,
        x_spans: usize,
        /// The number of spans into which an integral over velocity is cut, summed over the species.
        v_spans: usize,
        record_size: usize,
        /// Indices in a node's record: of the charge density of a non-uniform background, of the first entry for the work of the circuit
        /// between the walls, and of the first entry for light at open ends. Zero stands for an entry that the run lacks.
        uneven_background: usize,
        circuit: usize,
        outside_entries: usize,
        /// The range of record entries that count the mass and energy lost inside the box, and not at a wall. Those for what leaves through
        /// the edge of the velocity grid come first in the range.
        first_loss: usize,
        end_of_losses: usize,
        /// The number of Fourier modes of the field that the diagnostics report at each output time.
        modes: usize,
        /// Offsets in the `tables` buffer: of each column's velocity, one axis after another, and of the weights that give the field's Fourier modes.
        velocities: usize,
        fourier: usize,
        /// Offsets in the buffer `work.data`: of each node's affine velocity maps for a kick, of each node's integrals over velocity, of
        /// the f that enters or leaves at the ends of each line, and of scratch space for the partial results of one stage.
        motions: usize,
        profiles: usize,
        crossings: usize,
        partials: usize,
        /// The offset in `work.data` of each column's inflowing f at a wall, where that depends on the plasma's state. It is zero in other runs.
        admitted: usize,
        /// The offset in the buffer `work.data` of the f that a wall has absorbed from each line along x, kept as a sum and its rounding error.
        absorbed: usize,
        x_width: f64,
        y_width: f64,
        volume: f64,
        light_speed: f64,
        /// The Boltzmann electrons' temperature over their charge, T/e.
        thermal_potential: f64,
    }

    /// The part of the state that one dispatch works on. `shaders/lib/lines.wgsl` explains lines, spans and lanes.
    Dispatch {
        /// The index of this dispatch's first workgroup, where the work is divided among several dispatches, and its number of workgroups.
        first_group: usize,
        groups: usize,
        /// The slab's first x cell and its number of x cells, and the number of x cells in the slabs before and after it.
        first_cell: usize,
        cells: usize,
        before_cells: usize,
        after_cells: usize,
        /// The indices, in the whole box, of the slab's first node of space and of its first span along x.
        first_node: usize,
        first_span: usize,
        /// The index of the species that the dispatch works on, and the first of its velocity cells and their number.
        kind: usize,
        v_first_cell: usize,
        v_cells: usize,
        /// The axis of space or of velocity that the lines run along. A whole line along space has `axis_cells` cells.
        axis: usize,
        axis_cells: usize,
        /// The number of lines of f in this dispatch, of cells in a span, and of spans in a whole line.
        lines: usize,
        span: usize,
        spans: usize,
        /// The lines of f lie in memory in groups of `across` adjacent lines. The groups start `group_step` apart, from the index `offset` on.
        across: usize,
        group_step: usize,
        offset: usize,
        /// The distance in memory between neighbouring values of a strided line.
        stride: usize,
    }

    Species {
        /// The species' first cell block of columns, and its number of blocks. With one axis of velocity a block is a cell.
        first_cell: usize,
        cells: usize,
        /// Integrals over velocity are cut into spans, numbered across all species. These are the species' first span and its number of spans.
        first_span: usize,
        spans: usize,
        is_magnetised: bool,
        /// For each axis of velocity: the number of cells, and the distance in columns between neighbouring nodes.
        axis_cells: [usize; MAX_VELOCITIES],
        axis_stride: [usize; MAX_VELOCITIES],
        v_min: [f64; MAX_VELOCITIES],
        v_max: [f64; MAX_VELOCITIES],
        width: [f64; MAX_VELOCITIES],
        cells_per_velocity: [f64; MAX_VELOCITIES],
        charge: f64,
        mass: f64,
        charge_over_mass: f64,
        least_variance: f64,
        /// The cells along vx that a particle crosses per unit of force and time: (q/m) / Δv.
        kick_rate: f64,
    }

    Losses for "lib/losses" {
        /// The index, in a node's record, of the first running total of the mass and energy that the stage removes from f.
        losses: usize,
    }

    External for "lib/oscillator" {
        /// For each axis, the offsets in the `tables` buffer of the external E, the external B and the antenna's current. Zero
        /// stands for a missing array.
        drive: [usize; MAX_VELOCITIES],
        magnetic_drive: [usize; MAX_VELOCITIES],
        antenna: [usize; MAX_VELOCITIES],
        background_current: [f64; MAX_VELOCITIES],
    }

    Movement for "lib/ends" {
        /// The cells that f moves: in a stream, per unit of velocity; in a kick's shear, per unit of change of velocity.
        rate: f64,
        /// The index of the shear being applied, among the shifts along one velocity axis each that make up a kick.
        shear: usize,
    }

    Sweep for "move/sweep" {
        /// How much of an implicit midpoint step's change of f to apply: 1 gives f at the end of the step, and ½ gives f at its midpoint.
        gain: f64,
        /// Which streams to run in one pass over f: bit 0 for the stream that ends a time step, and bit 1 for the stream that begins the next step.
        sweeps: usize,
    }

    Shift for "move/shift" {
        /// Along a periodic x, which streams to run in one pass over f: bit 0 for the stream that ends a time step, and bit 1 for the
        /// stream that begins the next step.
        shifts: usize,
        /// A stream that reaches beyond the neighbouring slabs takes several passes. These are the whole cells by which earlier passes have
        /// moved f, and the most by which this pass moves it, which is zero in the last pass.
        cells_done: usize,
        most_cells: usize,
    }

    ShiftAlongY for "move/shift_xy" {
        y_rate: f64,
        /// The number of cells along y that one invocation shifts, one after another, in a stream along x and y.
        y_run: usize,
    }

    Walls for "move/walls" {
        /// The offset in the `tables` buffer of the f that enters through a wall, with a value for each node of velocity.
        inflow: usize,
    }

    Kick for "kick/field" {
        dt: f64,
        /// Whether a kick that is a single dispatch must first integrate f for its density and current. A Poisson solve just before has done that.
        takes_moments: bool,
    }

    Poisson for "fields/imposed" {
        /// Why Poisson's equation is solved, as a [`crate::scheme::SolveFor`]: to start the run, for diagnostics, or for a kick.
        purpose: usize,
        /// Which phase of the Poisson solve to run. On a grid of several spans each phase is a dispatch, since it needs sums over all spans.
        stage: usize,
        stays_neutral: bool,
        has_voltage: bool,
        cancelled: f64,
        voltage: f64,
        /// With a net charge between two electrically floating walls, the share of its electric flux that leaves through the left wall.
        share_through_left: f64,
    }

    /// The arguments of one dispatch of Newton's method for the potential with Boltzmann electrons, on a grid of several spans.
    Newton for "fields/newton" {
        round: usize,
        /// Which part of a Newton iteration for the potential to run: condense each span's equations, join the spans,
        /// update the potential, or finish.
        part: usize,
    }

    Spectrum for "fields/spectrum" {
        /// The offsets in the buffer `work.data` of the complex field arrays that a dispatch of the spectral solver reads, and
        /// of those that it writes.
        given: usize,
        found: usize,
        /// The offset in the buffer `work.data` of the spectral field solver's sums over space.
        sums: usize,
        /// The number of nodes in the periodic domain of the field's FFT, which is made of copies of the box; and the index of the copy
        /// that is the box's mirror image in a wall, or zero if there is none.
        domain_nodes: usize,
        mirror: usize,
    }

    /// A pass of the Fourier transform over `length` cells. The input is zero beyond `given_cells`, and only the first `found_cells` of the
    /// output are kept.
    Transform for "fields/transform" {
        length: usize,
        given_cells: usize,
        found_cells: usize,
        /// Where a pass of the FFT reads its input, as a [`super::shaders::Takes`]: the previous pass's output, the fields, or the charge density.
        takes: usize,
        arrays: usize,
        /// The radix of this pass of the FFT, and the product of the radices of the earlier passes.
        radix: usize,
        done: usize,
        /// Offsets in the `tables` buffer for the FFT: of the roots of unity, of each Fourier mode's values at a cell's nodes, and of the
        /// factors that multiply the output in Bluestein's method, or zero without those.
        roots: usize,
        shapes: usize,
        factors: usize,
        /// Whether the pass belongs to the inverse FFT, from modes to nodes, and whether it uses the conjugates of the roots of unity.
        backward: bool,
        turns_back: bool,
        /// Whether this pass of the FFT over cells also converts between the values at a cell's DG nodes and the amplitudes of the modes.
        changes_basis: bool,
    }

    Modes for "fields/modes" {
        /// For each axis of space, the offset in the `tables` buffer of the factors ik by which a derivative multiplies the Fourier modes.
        slopes: [usize; 2],
        /// The distance that light travels in the stage, c dt.
        distance: f64,
    }

    /// The arguments of the kernel that absorbs outgoing light and injects incoming light at the open ends of x.
    Exchange for "fields/exchange" {
        /// The FFT's periodic domain is made of copies of the box. This is the index of the copy that absorbs light beyond the open ends.
        outside: usize,
        /// The offset in `tables` of the share of the field that each node of the layer beyond an open end absorbs. The gains for incoming
        /// light follow, and then the matrix of the perfectly matched layer.
        shares: usize,
        /// The number of columns in the matrix of the perfectly matched layer, which absorbs light at open ends. It is zero without y.
        matched: usize,
        entering: [f64; 2],
    }

    Collision for "collisions/collide" {
        /// The offset in the `tables` buffer of each node's collision parameters: the strength, and the variance and mean velocity of any heat bath.
        given: usize,
        has_bath: bool,
        /// Indices in a node's record: of the collisions' strength, and of the Maxwellian toward which collisions with another species
        /// drive f. Zero stands for a missing entry.
        recorded: usize,
        partner: usize,
        /// The index in a node's record of the rounding errors in f's moments that one stage of collisions leaves for the next to make up.
        excess: usize,
    }

    Formula for "lib/formula" {
        /// The offset in the `tables` buffer of a formula's instructions. The values of its subexpressions in space alone
        /// and in velocity alone follow.
        program: usize,
        instructions: usize,
    }

    Addition for "sources" {
        /// A sponge layer moves f a share of the way to its target at each node. These are the offset of those shares in the `tables` buffer, and
        /// the index in a node's record that holds the share instead, or zero if there is none.
        shares: usize,
        recorded: usize,
        dt: f64,
    }

    /// The arguments of the kernels that store a species' density, flow and temperature, or its fluxes to the walls, for formulas to read.
    Measurement for "plasma/measurement" {
        first_entry: usize,
        wall_totals: [usize; 2],
        per_total: f64,
        dt: f64,
    }

    /// The arguments of the kernel that evaluates a rate ν, such as a collision frequency, from the plasma's state at each node.
    Rate for "plasma/rate" {
        entry: usize,
        /// Whether a rate ν is stored in a node's record as 1 - exp(-ν dt), the share of f that it replaces in a time dt, and not as `factor` ν dt.
        is_share: bool,
        factor: f64,
        t: f64,
        dt: f64,
    }

    Admission for "plasma/admit" {
        side: usize,
    }

    /// The arguments of the kernel that finds the Maxwellians toward which two colliding species relax each other.
    PairCollision for "plasma/pair_collision" {
        pair: [usize; 2],
        rate: usize,
        partners: usize,
        skipped: usize,
    }

    Limit for "move/limit" {
        /// Whether the positivity limiter runs before a stream, and the cells that this stream crosses along each axis per unit of velocity.
        has_pieces: bool,
        rates: [f64; 2],
    }

    /// For integrating f down to a 2D picture: each axis' number of nodes in the slab, and its stride in memory. The picture's two axes come first.
    Projection for "pictures/project" {
        counts: [usize; 2 + MAX_VELOCITIES],
        strides: [usize; 2 + MAX_VELOCITIES],
    }

    Samples for "pictures/sample" {
        /// For interpolating f to a picture: the offset in `tables` of the weights, the number of cells that a sample reads along an axis,
        /// and the number of samples along v.
        samples: usize,
        terms: usize,
        v_samples: usize,
    }

    Totals for "totals" {
        /// The first diagnostic to sum over space, as an index in the list of all such sums, [`crate::scheme::Totals`].
        first_quantity: usize,
        /// The offset in the buffer `work.data` at which to store the diagnostics' sums over space for one output time.
        results: usize,
        background_charge: f64,
        background_current: f64,
    }

    /// The arguments of the kernel that estimates the force and advances E by Ampère's law, in the paper's iterative schemes.
    FieldUpdate for "paper/ampere" {
        estimate: usize,
        needs_current: bool,
        lead: f64,
        dt: f64,
    }

    /// The arguments of the kernels that apply or precondition the Vlasov equation's advection terms, in the paper's iterative schemes.
    Transport for "paper/modal/transport" | "paper/modal/precondition" | "paper/nodal/transport" {
        /// The cells crossed along x per unit of velocity, and along v per unit of force.
        x_rate: f64,
        v_rate: f64,
        weight: f64,
        force: usize,
        onto_f: bool,
    }

    Vectors for "paper/vectors" {
        /// GMRES solves many independent linear `systems` at once. `slot` is the index of a stored array of scalar products, one for each system.
        slot: usize,
        systems: usize,
        /// In target = factor × source, the kind of factor: a constant, minus a stored scalar product, or one over the root of such a
        /// product. `constant` is the factor's value if it is a constant.
        factor: usize,
        constant: f64,
        keeps_target: bool,
    }

    Product for "checks" {
        factors: [f64; 2],
    }
}
