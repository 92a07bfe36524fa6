//! The Rust side of the structs in `shaders/lib/common.wgsl`. A test compares the layouts.

use bytemuck::{Pod, Zeroable};

/// A `real` of any precision, in eight bytes.
pub(super) type Real = [u8; 8];

/// Defines a struct that shaders read, and lists its fields for the layout test.
macro_rules! shared {
    ($(#[$doc:meta])* $name:ident { $($(#[$note:meta])* $field:ident: $kind:ty,)* }) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, Default, Pod, Zeroable)]
        #[repr(C)]
        pub(super) struct $name {
            $($(#[$note])* pub $field: $kind,)*
        }

        impl $name {
            pub const FIELDS: &[(&str, usize)] = &[$((stringify!($field), std::mem::offset_of!($name, $field))),*];
        }
    };
}

shared! {
    /// The arguments of one dispatch. A [`Species`] for each species follows them.
    Params {
        /// Zero, which no compiler can know.
        guard: u32,
        /// Workgroups in all, and in one row of the dispatch.
        groups: u32,
        groups_per_row: u32,
        /// The whole state.
        x_cells: u32,
        columns: u32,
        species_count: u32,
        v_spans: u32,
        /// Places in `tables`.
        velocities: u32,
        fourier: u32,
        /// Places in `work.data`.
        forces: u32,
        profiles: u32,
        partials: u32,
        /// The x cells of the target slab, of the source slab, and of the one before the source.
        first_cell: u32,
        cells: u32,
        source_first_cell: u32,
        source_cells: u32,
        before_cells: u32,
        /// The v cells to work on, and their species.
        v_first_cell: u32,
        v_cells: u32,
        kind: u32,
        /// Lines in this dispatch, cells in a span, and spans in a whole line.
        lines: u32,
        span: u32,
        spans: u32,
        /// The place of this stage's drive in `tables`, or zero.
        drive: u32,
        /// Choices, which each kernel describes.
        mode: u32,
        keep: u32,
        /// A slot of GMRES, and the numbers in one.
        slot: u32,
        systems: u32,
        x_width: Real,
        dt: Real,
        /// Cells crossed in this stage: along v per unit force, and along x per unit velocity.
        rate: Real,
        x_rate: Real,
        weight: Real,
        lead: Real,
        /// The background current and charge.
        current: Real,
        charge: Real,
    }
}

shared! {
    Species {
        first_cell: u32,
        cells: u32,
        first_span: u32,
        spans: u32,
        charge: Real,
        mass: Real,
        charge_over_mass: Real,
        v_min: Real,
        v_max: Real,
        width: Real,
        kick_rate: Real,
    }
}

shared! {
    /// The start of the `work` buffer, which comes back with every readback.
    Work {
        ticks: u32,
        truncated: u32,
    }
}
