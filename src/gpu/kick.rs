//! The dispatches of a kick: the moments of f, the advance of E, and each shear of velocity space. One dispatch does all three where the grid allows.

use super::Gpu;
use super::arguments::{self, External, Losses, Movement, Shift, Sweep};
use super::kernel::{Along, Kernel};
use super::launch::Piece;
use super::shaders::FIRST_SWEEP;
use crate::paper::StateArray;
use crate::scheme::{self, Kick, Shear, shears};

impl Gpu {
    pub(super) fn kick(&mut self, kick: Kick) {
        let external = self.send_external(&kick.external);
        let field = arguments::Kick { dt: kick.dt, takes_moments: !kick.follows_poisson };
        if self.variant.tile.kicks_whole() {
            return self.kick_whole(external, field);
        }
        let fused = self.fused_species();
        // One species may have its moments, the advance of E and its shift fused in one dispatch. It goes first, since the rest need that E.
        let mut kinds: Vec<usize> = (0..self.space.species.len()).collect();
        kinds.sort_by_key(|&kind| Some(kind) != fused);
        if field.takes_moments {
            self.integrate_species(Kernel::Moments, StateArray::STATE, |kind| Some(kind) != fused);
        }
        let shears = shears(self.variant.method.scheme, &self.variant.physics);
        for slab in self.slabs() {
            if fused.is_none() {
                self.launch(Kernel::Field, slab).with(external).with(field).in_place().on_nodes();
            }
            for (index, &shear) in shears.iter().enumerate() {
                for &kind in &kinds {
                    let rest_of_kick = (Some(kind) == fused).then_some((external, field));
                    self.shear((slab, kind), index, shear, rest_of_kick);
                }
                if shear.exact {
                    self.slab_map.replace(slab);
                }
            }
        }
    }

    /// Kicks every species in one dispatch for each slab, in workgroup memory.
    fn kick_whole(&mut self, external: External, field: arguments::Kick) {
        let losses = Losses { losses: self.partition.grid.first_loss };
        let read_twice = self.space.species.last().map_or(0, |last| last.first_block);
        let passes = 2.0 + read_twice as f64 / self.space.column_blocks() as f64;
        for slab in self.slabs() {
            let launch = self.launch(Kernel::WholeKick, slab).with(losses).with(external).with(field);
            launch.in_place().passes(passes).on_nodes();
        }
    }

    /// Uploads the external E and B and the antenna's current along each axis to the `tables` buffer, in one write, and returns their offsets there.
    pub(crate) fn send_external(&mut self, axes: &[scheme::External]) -> External {
        let arrays = || axes.iter().flat_map(|along| [along.drive, along.magnetic, along.antenna]);
        let values: Vec<f64> = arrays().flatten().flatten().copied().collect();
        let mut next = if values.is_empty() { 0 } else { self.send(&values) };
        let mut place = |array: Option<&[f64]>| {
            array.map_or(0, |array| {
                next += array.len();
                next - array.len()
            })
        };
        let mut external = External::default();
        for (axis, along) in axes.iter().enumerate() {
            external.drive[axis] = place(along.drive);
            external.magnetic_drive[axis] = place(along.magnetic);
            external.antenna[axis] = place(along.antenna);
            external.background_current[axis] = along.current;
        }
        external
    }

    /// In 1V, the species with the most velocity cells among those that fit in one span, so that one workgroup can do its whole kick at a node.
    fn fused_species(&self) -> Option<usize> {
        let can_fuse = self.limits.fused && self.variant.physics.dimensions.velocity == 1;
        let species =
            self.partition.species.iter().enumerate().filter(|(_, species)| can_fuse && species.spans == 1);
        species.max_by_key(|(_, species)| species.cells).map(|(kind, _)| kind)
    }

    /// Shifts one species' f in one slab along one velocity axis, and sums what leaves the grid. With `field`, the same dispatch first
    /// takes the moments of f and advances E.
    fn shear(
        &mut self,
        piece @ (slab, kind): Piece,
        index: usize,
        shear: Shear,
        field: Option<(External, arguments::Kick)>,
    ) {
        let Shear { axis, exact, .. } = shear;
        let state = StateArray::STATE;
        let spare = exact.then(|| self.slab_map.spare());
        let along = Along::velocity(axis, &self.variant.physics);
        let movement = Movement { rate: self.space.species[kind].axes[axis].width().recip(), shear: index };
        let losses = Losses { losses: self.partition.grid.first_loss };
        let sweep = Sweep { gain: 1.0, sweeps: FIRST_SWEEP };
        if !exact {
            self.find_span_outflows(state, piece, axis, movement);
        }
        // On points, the shift along the last velocity axis loads several values as one vector, so a span must be a whole number of such vectors.
        let span = self.limits.span.next_multiple_of(if exact { self.variant.tile.pack } else { 1 });
        let [fused, alone] = match exact {
            true => [Kernel::KickByShift, Kernel::Shift(along)],
            false => [Kernel::KickBySweep, Kernel::Sweep(along)],
        };
        let passes = 2.0 + f64::from(field.is_some_and(|(_, field)| field.takes_moments));
        let launch = match field {
            Some((external, field)) => self.launch(fused, slab).with(external).with(field),
            None => self.launch(alone, slab),
        };
        let launch = match spare {
            Some(spare) => launch.with(Shift::default()).writing_buffer(spare).reading(state),
            None => launch.with(sweep).in_place(),
        };
        launch.with(movement).with(losses).passes(passes).along_velocity(kind, axis, span).on_lines();

        // In 1V, the kernel that shifts f along v has already counted what left the velocity grid. In 2V and 3V, a further dispatch sums it.
        if self.variant.physics.dimensions.velocity > 1 {
            self.launch(Kernel::ShearLosses, slab).with(movement).with(losses).of_species(kind).on_nodes();
        }
    }

    /// Where an implicit upwind sweep along velocity has several spans, finds f at each span's outflow face, which is the next span's inflow.
    pub(crate) fn find_span_outflows(
        &mut self,
        f: StateArray,
        piece: Piece,
        axis: usize,
        movement: Movement,
    ) {
        let (slab, kind) = piece;
        let span = self.limits.span;
        if self.space.species[kind].axes[axis].cells > span {
            let kernel = Kernel::SpanOutflows(Along::velocity(axis, &self.variant.physics));
            let launch =
                self.launch(kernel, slab).with(movement).with(Losses::default()).with(Sweep::default());
            launch.writing(f).along_velocity(kind, axis, span).on_lines();
        }
    }
}
