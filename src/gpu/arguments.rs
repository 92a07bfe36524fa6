//! What the kernels are told. A shader reads all of it as fields of `params`.
//!
//! Every dispatch has the [`Grid`], a [`Dispatch`] and each [`Species`]. Each of the other structs belongs to one file of
//! `shaders/`, and a kernel takes those of its files: see [`super::kernel`].

use super::encoding::{Declaration, Shared, Value, Word, shared};
use crate::config::MAX_VELOCITIES;

shared! {
    /// What is the same for a whole run.
    Grid {
        /// Zero, which no compiler can know.
        guard: usize,
        x_cells: usize,
        /// See [`crate::grid::PhaseSpace::cells_with_highest_mode`].
        cells_with_highest_mode: usize,
        /// The nodes of space, and those along y, or else 1.
        nodes: usize,
        y_nodes: usize,
        columns: usize,
        species_count: usize,
        /// The spans of all species, into which an integral over velocity is cut.
        v_spans: usize,
        /// The entries of each node's record.
        record_size: usize,
        /// The entry that has an uneven background, or zero.
        uneven_background: usize,
        /// The Fourier modes in a row of diagnostics.
        modes: usize,
        /// Places in `tables`: each column's velocity along one axis after another, and the weights of the Fourier modes.
        velocities: usize,
        fourier: usize,
        /// Places in `work.data`: what moves each node's f in velocity, each node's integrals over velocity, what each
        /// line exchanges with the outside, and room for the partial results of one stage.
        motions: usize,
        profiles: usize,
        crossings: usize,
        partials: usize,
        x_width: f64,
        y_width: f64,
        light_speed: f64,
    }

    /// The part of the state that one dispatch works on. `shaders/lib/lines.wgsl` draws it.
    Dispatch {
        /// The number of its first workgroup among all that the work has, and how many it runs.
        first_group: usize,
        groups: usize,
        /// The x cells of the slab, and of those before and after it.
        first_cell: usize,
        cells: usize,
        before_cells: usize,
        after_cells: usize,
        /// The slab's first node, and its first span along x.
        first_node: usize,
        first_span: usize,
        /// The species, and the cells of velocity to work on.
        kind: usize,
        v_first_cell: usize,
        v_cells: usize,
        /// The axis of space or of velocity that the lines run along. A whole line along space has `axis_cells`.
        axis: usize,
        axis_cells: usize,
        /// The lines of this dispatch, the cells in a span, and the spans in a whole line.
        lines: usize,
        span: usize,
        spans: usize,
        /// Lines lie in groups of `across` neighbours. The groups are `group_step` apart, from `offset` on.
        across: usize,
        group_step: usize,
        offset: usize,
        /// From one value of a strided line to the next.
        stride: usize,
    }

    Species {
        /// Its cell blocks of columns, among those of all species. With one axis of velocity they are its cells.
        first_cell: usize,
        cells: usize,
        /// Its spans, likewise.
        first_span: usize,
        spans: usize,
        is_magnetised: bool,
        /// For each axis of velocity: its cells, and the columns from one of its nodes to the next.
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
        /// Cells of its first axis crossed per unit of force and time.
        kick_rate: f64,
    }

    Losses for "lib/losses" {
        /// The first entry of a record that counts this stage's losses.
        losses: usize,
    }

    External for "lib/oscillator" {
        /// Along each axis, the places in `tables` of the drive's E, of its B and of the antenna's current. Each is zero where there is none.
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
        /// 1 for the new value, and ½ for the midpoint value.
        gain: f64,
        /// A bit for each of the two sweeps at the seam of two steps.
        sweeps: usize,
        counts_losses: bool,
    }

    Shift for "move/shift" {
        /// Along a periodic x, a bit for each of the two shifts at the seam of two steps.
        shifts: usize,
        /// The whole cells that earlier passes have moved. Unless it is the last pass, the most that this one moves.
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
        /// See [`super::partition::Partition::admitted`], and the place that follows it there.
        admitted: usize,
        absorbed: usize,
        /// The cells in a span along x, and the spans that have left their outflows.
        x_span: usize,
        x_spans: usize,
    }

    Kick for "kick/field" {
        dt: f64,
        /// Whether a fused kick must take the moments of its species.
        takes_moments: bool,
    }

    Poisson for "fields/imposed" {
        /// A [`crate::scheme::SolveFor`].
        purpose: usize,
        /// The entries of a record that count the losses which happen in place.
        first_loss: usize,
        end_of_losses: usize,
        /// The first of any [`crate::scheme::poisson::CIRCUIT`] entries.
        circuit: usize,
        stays_neutral: bool,
        cancelled: f64,
    }

    /// Of Poisson's equation, where it has sums over several spans.
    PoissonStage for "fields/poisson" | "fields/between_walls" {
        stage: usize,
    }

    Gauss for "fields/wall_voltage" {
        has_voltage: bool,
        voltage: f64,
        /// See [`crate::field::share_through_left`].
        share_through_left: f64,
    }

    Boltzmann for "fields/boltzmann" {
        /// The electrons' temperature over their charge.
        thermal_potential: f64,
        /// From `partials`, the place of what the solve keeps of each cell.
        first_kept: usize,
    }

    /// One dispatch of Newton's method on several spans.
    Newton for "fields/newton" {
        round: usize,
        /// A [`super::boltzmann::NewtonPart`].
        part: usize,
    }

    Spectrum for "fields/spectrum" {
        /// The places in `work.data` of the complex arrays that it reads, and of those that it writes.
        given: usize,
        found: usize,
        /// The place there of some sums over space.
        sums: usize,
        /// The nodes of the [`crate::field::FourierDomain`], and the place in it of its mirror image, or zero.
        domain_nodes: usize,
        mirror: usize,
        /// The first of any [`crate::scheme::outside_entries`].
        outside_entries: usize,
        volume: f64,
    }

    /// A pass of the Fourier transform over `length` cells. Beyond the `given_cells` there is nothing, and only the first
    /// `found_cells` are kept.
    Transform for "fields/transform" {
        length: usize,
        given_cells: usize,
        found_cells: usize,
        /// A [`super::shaders::Takes`].
        takes: usize,
        arrays: usize,
        /// Its factor of the length, and the product of those of the passes before it.
        radix: usize,
        done: usize,
        /// Places in `tables`: the roots of unity, the shapes of the modes, and any factors of the found cells.
        roots: usize,
        shapes: usize,
        factors: usize,
        /// Whether it is on the way from the modes to the nodes, and whether it takes the conjugates of the roots.
        backward: bool,
        turns_back: bool,
        /// Whether it also goes between a cell's nodes and its modes.
        changes_basis: bool,
    }

    Modes for "fields/modes" {
        /// The place in `tables` of what the derivative along each axis multiplies a mode by.
        slopes: [usize; 2],
        /// How far light goes.
        distance: f64,
    }

    /// See [`crate::scheme::Exchange`].
    Exchange for "fields/exchange" {
        /// The place of the outside in the ring.
        outside: usize,
        /// The place in `tables` of the shares, which the gains and then the matrix follow.
        shares: usize,
        /// The columns of that matrix, which are none outside a plane.
        matched: usize,
        entering: [f64; 2],
    }

    Collision for "collisions/collide" {
        /// The place in `tables` of a [`crate::scheme::CollisionAtNode`] for each node.
        given: usize,
        has_bath: bool,
        /// The entries of a record that have the strength, and a [`crate::scheme::Partner`]. Each is zero where there is none.
        recorded: usize,
        partner: usize,
        /// See [`crate::scheme::Collision::excess`].
        excess: usize,
    }

    Formula for "lib/formula" {
        /// The place in `tables` of its instructions, which its parts follow.
        program: usize,
        instructions: usize,
    }

    Addition for "sources" {
        /// The place in `tables` of a sponge's share at each node, unless an entry of the records has that.
        shares: usize,
        recorded: usize,
        dt: f64,
    }

    /// See [`crate::scheme::Measurement`] and [`crate::scheme::Tally`].
    Measurement for "plasma/measurement" {
        first_entry: usize,
        wall_totals: [usize; 2],
        per_total: f64,
        dt: f64,
    }

    /// See [`crate::scheme::Rate`].
    Rate for "plasma/rate" {
        entry: usize,
        /// Whether the response is a share, and otherwise its factor.
        is_share: bool,
        factor: f64,
        t: f64,
        dt: f64,
    }

    Admission for "plasma/admit" {
        side: usize,
        /// See [`super::partition::Partition::admitted`].
        admitted: usize,
    }

    /// See [`crate::scheme::PairCollision`].
    PairCollision for "plasma/pair_collision" {
        pair: [usize; 2],
        rate: usize,
        partners: usize,
        skipped: usize,
    }

    Limit for "move/limit" {
        /// Whether a stream follows, and the cells that it crosses along each axis per unit of velocity.
        has_pieces: bool,
        rates: [f64; 2],
    }

    /// The nodes along each axis in the slab, and the values from one to the next. The two axes that are kept come first.
    Projection for "pictures/project" {
        counts: [usize; 2 + MAX_VELOCITIES],
        strides: [usize; 2 + MAX_VELOCITIES],
    }

    Samples for "pictures/sample" {
        /// The place in `tables` of their terms, the terms of each, and how many of them are along v.
        samples: usize,
        terms: usize,
        v_samples: usize,
    }

    Totals for "totals" {
        /// The quantity of the first line, by its place among the [`crate::scheme::Totals`].
        first_quantity: usize,
        /// The place in `work.data` of the results.
        results: usize,
        background_charge: f64,
        background_current: f64,
    }

    /// See [`crate::paper::FieldUpdate`].
    FieldUpdate for "paper/ampere" {
        estimate: usize,
        needs_current: bool,
        lead: f64,
        dt: f64,
    }

    /// See [`crate::paper::Transport`].
    Transport for "paper/modal/transport" | "paper/modal/precondition" | "paper/nodal/transport" {
        /// The cells crossed along x per unit of velocity, and along v per unit of force.
        x_rate: f64,
        v_rate: f64,
        weight: f64,
        force: usize,
        onto_f: bool,
    }

    Vectors for "paper/vectors" {
        /// A slot of GMRES, and the numbers in one.
        slot: usize,
        systems: usize,
        /// A [`super::shaders::FactorKind`], and its value if it is a constant.
        factor: usize,
        constant: f64,
        keeps_target: bool,
    }

    Product for "checks" {
        factors: [f64; 2],
    }
}
