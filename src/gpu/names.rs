//! Every kernel, with the name that reports give it.

use super::kernel::Along::{LastVelocity, OuterVelocity, Space};
use super::kernel::Kernel;
use crate::config::CollisionOperator::{Bgk, Dougherty};
use crate::paper::Lines::{AlongV, AlongX, Whole};

/// A kernel cannot be compiled until it is in this list, and `vlamp doctor --full` fails unless it has run them all.
const NAMES: &[(Kernel, &str)] = &[
    (Kernel::SpanOutflows(Space), "sweep_outflows_x"),
    (Kernel::SpanOutflows(OuterVelocity), "sweep_outflows_outer_v"),
    (Kernel::SpanOutflows(LastVelocity), "sweep_outflows_last_v"),
    (Kernel::OutflowsAlongY, "sweep_outflows_y"),
    (Kernel::Sweep(Space), "sweep_x"),
    (Kernel::Sweep(OuterVelocity), "sweep_outer_v"),
    (Kernel::Sweep(LastVelocity), "sweep_last_v"),
    (Kernel::SweepAlongY, "sweep_y"),
    (Kernel::Shift(Space), "shift_x"),
    (Kernel::Shift(OuterVelocity), "shift_outer_v"),
    (Kernel::Shift(LastVelocity), "shift_last_v"),
    (Kernel::ShiftXy { at_seam: false }, "shift_xy"),
    (Kernel::ShiftXy { at_seam: true }, "shift_xy_at_seam"),
    (Kernel::ShiftOutflows, "shift_outflows_x"),
    (Kernel::Walls, "walls"),
    (Kernel::WallTotals, "wall_totals"),
    (Kernel::Field, "kick_field"),
    (Kernel::FusedKick { exact: false }, "kick_by_sweep"),
    (Kernel::FusedKick { exact: true }, "kick_by_shift"),
    (Kernel::WholeKick, "whole_kick"),
    (Kernel::ShearLosses, "shear_losses"),
    (Kernel::Poisson, "poisson_x"),
    (Kernel::Newton, "newton"),
    (Kernel::Transform, "transform"),
    (Kernel::Modes { of_charge: true }, "gauss_modes"),
    (Kernel::Modes { of_charge: false }, "vacuum_modes"),
    (Kernel::BetweenWalls, "gauss_between_walls"),
    (Kernel::PoissonByModes, "poisson_from_modes"),
    (Kernel::VacuumSums, "vacuum_sums"),
    (Kernel::Vacuum, "vacuum"),
    (Kernel::Exchange, "open_ends"),
    (Kernel::Collide(Bgk), "bgk"),
    (Kernel::Collide(Dougherty), "dougherty"),
    (Kernel::Equilibrium, "equilibrium"),
    (Kernel::Diffuse(OuterVelocity), "diffuse_outer_v"),
    (Kernel::Diffuse(LastVelocity), "diffuse_last_v"),
    (Kernel::Restore, "restore_moments"),
    (Kernel::Source, "source"),
    (Kernel::Sponge, "sponge"),
    (Kernel::Measurement, "measurement"),
    (Kernel::PairCollision, "pair_collision"),
    (Kernel::Tally, "tally"),
    (Kernel::Rate, "rate"),
    (Kernel::Admit, "admit"),
    (Kernel::Limit, "limit_in_space"),
    (Kernel::Clip, "limit_in_velocity"),
    (Kernel::Moments, "moments"),
    (Kernel::Integrals, "integrals"),
    (Kernel::Fluid, "fluid_moments"),
    (Kernel::PartialTotals, "partial_totals"),
    (Kernel::Totals, "totals"),
    (Kernel::Project(OuterVelocity), "project_onto_last_v"),
    (Kernel::Project(LastVelocity), "project_along_last_v"),
    (Kernel::Sample, "sample"),
    (Kernel::Ampere, "ampere"),
    (Kernel::Losses, "edge_losses"),
    (Kernel::Transport(AlongX), "transport_x"),
    (Kernel::Transport(AlongV), "transport_v"),
    (Kernel::Transport(Whole), "transport"),
    (Kernel::Precondition(AlongX), "precondition_x"),
    (Kernel::Precondition(AlongV), "precondition_v"),
    (Kernel::PartialDots(AlongX), "partial_dots_x"),
    (Kernel::PartialDots(AlongV), "partial_dots_v"),
    (Kernel::PartialDots(Whole), "partial_dots"),
    (Kernel::Dots, "dots"),
    (Kernel::Combine(AlongX), "combine_x"),
    (Kernel::Combine(AlongV), "combine_v"),
    (Kernel::Combine(Whole), "combine"),
    (Kernel::Product, "product"),
    (Kernel::Seal, "seal"),
    (Kernel::Copy, "copy"),
];

/// The names of all kernels.
pub fn kernel_names() -> impl Iterator<Item = &'static str> {
    NAMES.iter().map(|&(_, name)| name)
}

/// Whether the kernel with this name only prepares numbers for another, so that a fault in it shows in a later stage.
pub(crate) fn only_prepares(name: &str) -> bool {
    use Kernel::{Admit, Fluid, Measurement, Moments, PairCollision, Rate, Tally};
    [Moments, Fluid, Measurement, Tally, Rate, Admit, PairCollision]
        .iter()
        .any(|kernel| kernel.name() == name)
}

impl Kernel {
    pub(super) fn name(self) -> &'static str {
        let entry = NAMES.iter().find(|&&(kernel, _)| kernel == self);
        entry.unwrap_or_else(|| panic!("{self:?} needs a name in src/gpu/names.rs")).1
    }
}
