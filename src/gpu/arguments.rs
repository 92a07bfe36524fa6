//! The arguments of the kernels. A shader reads them all as fields of `params`.
//!
//! Every dispatch has the [`Grid`], a [`Dispatch`] and each [`Species`]. Each other struct names the files of `shaders/` that read it, and
//! a kernel takes the structs of its files. A *place* is an index into `tables` or `work.data`, and an *entry* is an index into the record
//! that each node of space has.

use super::encoding::{Declaration, Shared, Value, Word, shared};
use crate::config::MAX_VELOCITIES;

shared! {
    /// The sizes and places that stay the same for a whole run.
    Grid {
        /// Always zero, but unknown to the shader compiler. Shaders use it to keep the compiler from simplifying rounding errors away.
        guard: usize,
        x_cells: usize,
        /// The x cells whose highest mode is known: see [`crate::grid::PhaseSpace::cells_with_highest_mode`].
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
        /// The number of entries in each node's record.
        record_size: usize,
        /// The record entry with the charge density of an uneven background, and the first of the entries
        /// [`crate::scheme::poisson::CIRCUIT`] and of [`crate::scheme::outside_entries`]. Zero stands for an entry that the run lacks.
        uneven_background: usize,
        circuit: usize,
        outside_entries: usize,
        /// The range of record entries that count the losses which happen in place, and not at a wall. The losses at the velocity edge come
        /// first.
        first_loss: usize,
        end_of_losses: usize,
        /// The number of Fourier modes in a row of diagnostics.
        modes: usize,
        /// Places in `tables`: each column's velocity along one axis after another, and the weights of the Fourier modes.
        velocities: usize,
        fourier: usize,
        /// Places in `work.data`: each node's maps of velocities, each node's integrals over velocity, what each line exchanges with the
        /// outside, and room for the partial results of one stage.
        motions: usize,
        profiles: usize,
        crossings: usize,
        partials: usize,
        /// The place in `work.data` of the f that [`crate::scheme::Admission`]s let into each column, or zero in a run without them.
        admitted: usize,
        /// The place in `work.data` of what a wall has absorbed of each line along x, as a sum and its rounding error.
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
        /// The slab's first node of space, and its first span along x.
        first_node: usize,
        first_span: usize,
        /// The index of the species, and the first cell and the number of cells of velocity to work on.
        kind: usize,
        v_first_cell: usize,
        v_cells: usize,
        /// The axis of space or of velocity that the lines run along. A whole line along space has `axis_cells` cells.
        axis: usize,
        axis_cells: usize,
        /// The number of lines in this dispatch, of cells in a span, and of spans in a whole line.
        lines: usize,
        span: usize,
        spans: usize,
        /// Lines lie in groups of `across` neighbours. The groups are `group_step` apart, from `offset` on.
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
        /// The species' first span of an integral over velocity, and its number of spans.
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
        /// The first entry of a record that counts this stage's losses.
        losses: usize,
    }

    External for "lib/oscillator" {
        /// Along each axis, the places in `tables` of the drive's E, the drive's B and the antenna's current. Zero stands for a missing
        /// array.
        drive: [usize; MAX_VELOCITIES],
        magnetic_drive: [usize; MAX_VELOCITIES],
        antenna: [usize; MAX_VELOCITIES],
        background_current: [f64; MAX_VELOCITIES],
    }

    Movement for "lib/ends" {
        /// The cells crossed per unit of velocity in a stream, or per unit of displacement in a shear.
        rate: f64,
        /// In a kick, the index of the present shear.
        shear: usize,
    }

    Sweep for "move/sweep" {
        /// The share of the change to apply: 1 gives f at the end of the step, and ½ gives f at its midpoint.
        gain: f64,
        /// Which of the two sweeps at the seam of two steps to run: bit 0 for the closing sweep, and bit 1 for the opening sweep.
        sweeps: usize,
    }

    Shift for "move/shift" {
        /// Along a periodic x, which of the two shifts at the seam of two steps to run: bit 0 for the closing shift, and bit 1 for the
        /// opening.
        shifts: usize,
        /// The whole cells that earlier passes of a long shift have moved, and the most that this pass moves, which is zero in the last
        /// pass.
        cells_done: usize,
        most_cells: usize,
    }

    ShiftAlongY for "move/shift_xy" {
        y_rate: f64,
        /// The cells along y that one invocation marches through.
        y_run: usize,
    }

    Walls for "move/walls" {
        /// The place in `tables` of the f that enters each column.
        inflow: usize,
    }

    Kick for "kick/field" {
        dt: f64,
        /// Whether a kick in one dispatch must first integrate the moments of its species.
        takes_moments: bool,
    }

    Poisson for "fields/imposed" {
        /// Why Poisson's equation is solved: a [`crate::scheme::SolveFor`].
        purpose: usize,
        /// The stage to run, where a solve has several spans and so takes a dispatch for each stage.
        stage: usize,
        stays_neutral: bool,
        has_voltage: bool,
        cancelled: f64,
        voltage: f64,
        /// The share of a net charge's field that leaves through the left of two floating walls.
        share_through_left: f64,
    }

    /// One dispatch of Newton's method on several spans.
    Newton for "fields/newton" {
        round: usize,
        /// The part of the round to run: a [`super::boltzmann::NewtonPart`].
        part: usize,
    }

    Spectrum for "fields/spectrum" {
        /// The places in `work.data` of the complex arrays that the dispatch reads, and of those that it writes.
        given: usize,
        found: usize,
        /// The place in `work.data` of the field solver's sums over space.
        sums: usize,
        /// The number of nodes in the [`crate::field::FourierDomain`], and which of its boxes is the mirror image, or zero without a mirror
        /// image.
        domain_nodes: usize,
        mirror: usize,
    }

    /// A pass of the Fourier transform over `length` cells. The input is zero beyond `given_cells`, and only the first `found_cells` of the
    /// output are kept.
    Transform for "fields/transform" {
        length: usize,
        given_cells: usize,
        found_cells: usize,
        /// Where the pass reads its input: a [`super::shaders::Takes`].
        takes: usize,
        arrays: usize,
        /// The factor of the length that this pass handles, and the product of the factors of the earlier passes.
        radix: usize,
        done: usize,
        /// Places in `tables`: the roots of unity, the shapes of the modes, and the factors that multiply the output in Bluestein's method,
        /// or zero.
        roots: usize,
        shapes: usize,
        factors: usize,
        /// Whether the pass leads from the modes to the nodes, and whether it uses the conjugates of the roots of unity.
        backward: bool,
        turns_back: bool,
        /// Whether the pass also converts between a cell's nodes and the cell's modes.
        changes_basis: bool,
    }

    Modes for "fields/modes" {
        /// The place in `tables` of what the derivative along each axis multiplies a mode by.
        slopes: [usize; 2],
        /// The distance that light travels in the stage, c dt.
        distance: f64,
    }

    /// The absorption and the injection of light at open ends: see [`crate::scheme::Exchange`].
    Exchange for "fields/exchange" {
        /// Which box of the Fourier domain is the absorbing layer outside the open ends.
        outside: usize,
        /// The place in `tables` of the absorbed shares. The gains follow, and then the matrix that matches the absorbing layer.
        shares: usize,
        /// The number of columns of the matrix that matches the absorbing layer, which is zero without y.
        matched: usize,
        entering: [f64; 2],
    }

    Collision for "collisions/collide" {
        /// The place in `tables` of a [`crate::scheme::CollisionAtNode`] for each node.
        given: usize,
        has_bath: bool,
        /// The record entries with the collisions' strength and with a [`crate::scheme::Partner`]. Zero stands for a missing entry.
        recorded: usize,
        partner: usize,
        /// The first record entry with the rounding errors that collisions carry to their next stage.
        excess: usize,
    }

    Formula for "lib/formula" {
        /// The place in `tables` of the formula's instructions. The values of its parts over space and over velocity follow them.
        program: usize,
        instructions: usize,
    }

    Addition for "sources" {
        /// The place in `tables` of a sponge's share at each node, and the record entry that has the share instead, or zero.
        shares: usize,
        recorded: usize,
        dt: f64,
    }

    /// A measurement of a species' moments or of its fluxes to the walls: see [`crate::scheme::Measurement`] and [`crate::scheme::Tally`].
    Measurement for "plasma/measurement" {
        first_entry: usize,
        wall_totals: [usize; 2],
        per_total: f64,
        dt: f64,
    }

    /// The evaluation of a rate ν at each node: see [`crate::scheme::Rate`].
    Rate for "plasma/rate" {
        entry: usize,
        /// Whether a rate ν is recorded as the share 1 - exp(-ν dt), and not as `factor` ν dt.
        is_share: bool,
        factor: f64,
        t: f64,
        dt: f64,
    }

    Admission for "plasma/admit" {
        side: usize,
    }

    /// The collisions between two species: see [`crate::scheme::PairCollision`].
    PairCollision for "plasma/pair_collision" {
        pair: [usize; 2],
        rate: usize,
        partners: usize,
        skipped: usize,
    }

    Limit for "move/limit" {
        /// Whether the limiter runs before a stream, and the cells that this stream crosses along each axis per unit of velocity.
        has_pieces: bool,
        rates: [f64; 2],
    }

    /// For each axis, the number of nodes in the slab and their distance in memory. The two axes that a picture keeps come first.
    Projection for "pictures/project" {
        counts: [usize; 2 + MAX_VELOCITIES],
        strides: [usize; 2 + MAX_VELOCITIES],
    }

    Samples for "pictures/sample" {
        /// The place in `tables` of the samples' terms, the number of terms in a sample, and the number of samples along v.
        samples: usize,
        terms: usize,
        v_samples: usize,
    }

    Totals for "totals" {
        /// The first quantity to sum, as an index among the [`crate::scheme::Totals`].
        first_quantity: usize,
        /// The place in `work.data` of the row of totals.
        results: usize,
        background_charge: f64,
        background_current: f64,
    }

    /// The update of the force and of E in an iterative scheme: see [`crate::paper::FieldUpdate`].
    FieldUpdate for "paper/ampere" {
        estimate: usize,
        needs_current: bool,
        lead: f64,
        dt: f64,
    }

    /// A transport term of an iterative scheme: see [`crate::paper::Transport`].
    Transport for "paper/modal/transport" | "paper/modal/precondition" | "paper/nodal/transport" {
        /// The cells crossed along x per unit of velocity, and along v per unit of force.
        x_rate: f64,
        v_rate: f64,
        weight: f64,
        force: usize,
        onto_f: bool,
    }

    Vectors for "paper/vectors" {
        /// The slot of scalar products of GMRES to use, and the number of independent systems, each of which has a number in a slot.
        slot: usize,
        systems: usize,
        /// The [`super::shaders::FactorKind`] of the factor that multiplies the source, and the factor's value if it is a constant.
        factor: usize,
        constant: f64,
        keeps_target: bool,
    }

    Product for "checks" {
        factors: [f64; 2],
    }
}
