//! The dispatches of a kick: the moments, the field, and then each shear.

use super::Gpu;
use super::arguments::{self, External, Losses, Movement, Shift, Sweep};
use super::kernel::{Along, Kernel};
use super::launch::Piece;
use super::shaders::FIRST_SWEEP;
use crate::scheme::{self, Kick, Shear, StateArray, shears};

impl Gpu {
    pub(super) fn kick(&mut self, kick: Kick) {
        let external = self.send_external(&kick.external);
        let field = arguments::Kick { dt: kick.dt, takes_moments: !kick.follows_poisson };
        let fused = self.fused_species();
        // The fused species comes first, since it advances the field for all.
        let (mut pieces, others): (Vec<Piece>, Vec<Piece>) =
            self.pieces().partition(|&(_, kind)| Some(kind) == fused);
        if field.takes_moments {
            self.integrate_pieces(Kernel::Moments, StateArray::STATE, &others);
        }
        for slab in self.slabs().filter(|_| fused.is_none()) {
            let nodes = self.nodes_of(slab).len();
            self.launch(Kernel::Field, slab)
                .with(external)
                .with(field)
                .writing(StateArray::STATE)
                .on_whole_lines(nodes);
        }
        pieces.extend(others);
        for (index, shear) in
            shears(self.variant.method.scheme, &self.variant.physics).into_iter().enumerate()
        {
            for &(slab, kind) in &pieces {
                self.shear((slab, kind), index, shear, (Some(kind) == fused).then_some((external, field)));
            }
            if shear.exact {
                self.adopt_shifted();
            }
        }
    }

    /// Sends the drive along each axis ahead, in one piece.
    pub(super) fn send_external(&mut self, axes: &[scheme::External]) -> External {
        let drives: Vec<f64> = axes.iter().filter_map(|along| along.drive).flatten().copied().collect();
        let mut place = if drives.is_empty() { 0 } else { self.send(&drives) };
        let mut external = External::default();
        for (axis, along) in axes.iter().enumerate() {
            external.background_current[axis] = along.current;
            if let Some(drive) = along.drive {
                external.drive[axis] = place;
                place += drive.len();
            }
        }
        external
    }

    /// The largest species whose whole kick one workgroup can do at a node: it must have one line there, of one span.
    fn fused_species(&self) -> Option<usize> {
        let can_fuse = self.limits.fused && self.variant.physics.dimensions.velocity == 1;
        let species =
            self.partition.species.iter().enumerate().filter(|(_, species)| can_fuse && species.spans == 1);
        species.max_by_key(|(_, species)| species.cells).map(|(kind, _)| kind)
    }

    /// One shear of one species in one slab, and the sum of its losses. With `field`, the same dispatch first does
    /// the rest of the kick.
    fn shear(
        &mut self,
        piece @ (slab, kind): Piece,
        index: usize,
        shear: Shear,
        field: Option<(External, arguments::Kick)>,
    ) {
        let Shear { axis, exact, .. } = shear;
        let state = StateArray::STATE;
        let shifted = self.shifted();
        let along = Along::velocity(axis, &self.variant.physics);
        let movement = Movement { rate: self.space.species[kind].axes[axis].width().recip(), shear: index };
        let losses = Losses { losses: self.partition.losses_in_place.start };
        let sweep = Sweep { gain: 1.0, sweeps: FIRST_SWEEP, counts_losses: true };
        if !exact {
            self.find_span_outflows(state, piece, axis, movement);
        }
        let span = self.partition.line_span;
        let mut launch = match field {
            Some((external, field)) => {
                let passes = 2.0 + f64::from(field.takes_moments);
                self.launch(Kernel::FusedKick { exact }, slab).with(external).with(field).passes(passes)
            }
            None => {
                self.launch(if exact { Kernel::Shift(along) } else { Kernel::Sweep(along) }, slab).passes(2.0)
            }
        };
        launch = match exact {
            true => launch.with(Shift::default()).writing(shifted).reading(state),
            false => launch.with(sweep).writing(state),
        };
        launch.with(movement).with(losses).along_velocity(kind, axis, span).on_lines();

        // A node's only line counts its losses itself.
        if self.variant.physics.dimensions.velocity > 1 {
            let nodes = self.nodes_of(slab).len();
            self.launch(Kernel::ShearLosses, slab)
                .with(movement)
                .with(losses)
                .of_species(kind)
                .on_whole_lines(nodes);
        }
    }

    /// Where a sweep along velocity has several spans, finds what each passes on.
    pub(super) fn find_span_outflows(
        &mut self,
        f: StateArray,
        (slab, kind): Piece,
        axis: usize,
        movement: Movement,
    ) {
        let span = self.partition.line_span;
        if self.space.species[kind].axes[axis].cells > span {
            let kernel = Kernel::SpanOutflows(Along::velocity(axis, &self.variant.physics));
            let launch =
                self.launch(kernel, slab).with(movement).with(Losses::default()).with(Sweep::default());
            launch.writing(f).along_velocity(kind, axis, span).on_lines();
        }
    }
}
