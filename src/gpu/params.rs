//! The Rust side of the structs in `shaders/lib/common.wgsl`. A test compares the layouts.

use bytemuck::{Pod, Zeroable};

use crate::Precision;

/// A `real` of any precision, in eight bytes. An f32 is sent without the four that it leaves empty.
pub(super) type Encoded = [u8; 8];

/// The name, offset and size of each field of a struct.
type Fields = &'static [(&'static str, usize, usize)];

/// A struct that shaders read.
pub(super) trait Shared: Pod {
    const FIELDS: Fields;

    fn send(&self, precision: Precision, bytes: &mut Vec<u8>) {
        for &(_, offset, size) in Self::FIELDS {
            bytes.extend(&bytemuck::bytes_of(self)[offset..][..size.min(precision.bytes())]);
        }
    }

    /// The offset of each field as sent, and the size of all.
    fn layout(precision: Precision) -> (Vec<(&'static str, usize)>, usize) {
        let mut end = 0;
        let place = |&(name, _, size): &(&'static str, usize, usize)| {
            let offset = end;
            end += size.min(precision.bytes());
            (name, offset)
        };
        (Self::FIELDS.iter().map(place).collect(), end)
    }
}

macro_rules! shared {
    ($(#[$doc:meta])* $name:ident { $($(#[$note:meta])* $field:ident: $kind:ty,)* }) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, Default, Pod, Zeroable)]
        #[repr(C)]
        pub(super) struct $name {
            $($(#[$note])* pub $field: $kind,)*
        }

        impl Shared for $name {
            const FIELDS: Fields = &[$((stringify!($field), std::mem::offset_of!($name, $field), size_of::<$kind>())),*];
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
        /// The Fourier modes in a row of diagnostics.
        modes: u32,
        /// The whole state.
        x_cells: u32,
        /// The nodes of space, and those along y, or else 1.
        nodes: u32,
        y_nodes: u32,
        columns: u32,
        species_count: u32,
        v_spans: u32,
        /// Entries of the ledger at each node, and the first of those that count this stage's losses.
        ledger_stride: u32,
        losses: u32,
        /// Places in `tables`.
        velocities: u32,
        fourier: u32,
        /// Places in `work.data`.
        forces: u32,
        profiles: u32,
        partials: u32,
        crossings: u32,
        /// The x cells of the target slab, of the source slab, and of the one before the source.
        first_cell: u32,
        cells: u32,
        source_first_cell: u32,
        source_cells: u32,
        before_cells: u32,
        /// The target slab's first node.
        first_node: u32,
        /// Where the lines of a planar run lie: see `shaders/lib/lines.wgsl`.
        across: u32,
        plane_step: u32,
        offset: u32,
        /// The present shear and those to come, from the lowest bits up: whether each is along vy, turns, and pushes.
        shears: u32,
        /// Where the fields' modes are read in `work.data`, and their place in `tables`.
        origin: u32,
        waves: u32,
        /// The v cells to work on, and their species.
        v_first_cell: u32,
        v_cells: u32,
        kind: u32,
        /// Lines in this dispatch, cells in a span, and spans in a whole line.
        lines: u32,
        span: u32,
        spans: u32,
        /// The place of this stage's drive in `tables`, or zero, and that of any other values that it is sent.
        drive: u32,
        staged: u32,
        /// Choices, which each kernel describes.
        mode: u32,
        keep: u32,
        /// Where results go: a slot of GMRES or a place in `work.data`. Then the numbers in a slot.
        slot: u32,
        systems: u32,
        x_width: Encoded,
        y_width: Encoded,
        dt: Encoded,
        /// Cells crossed in this stage: along v per unit force, and along x per unit velocity.
        rate: Encoded,
        x_rate: Encoded,
        weight: Encoded,
        lead: Encoded,
        /// The background current and charge.
        current: Encoded,
        charge: Encoded,
    }
}

shared! {
    Species {
        first_cell: u32,
        cells: u32,
        first_span: u32,
        spans: u32,
        last_cells: u32,
        outer_nodes: u32,
        charge: Encoded,
        mass: Encoded,
        charge_over_mass: Encoded,
        v_min: Encoded,
        v_max: Encoded,
        width: Encoded,
        last_min: Encoded,
        last_max: Encoded,
        last_width: Encoded,
        least_variance: Encoded,
        kick_rate: Encoded,
    }
}

shared! {
    /// The start of the `work` buffer, which comes back with every readback.
    Work {
        ticks: u32,
        truncated: u32,
    }
}
