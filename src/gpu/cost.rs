//! What each kernel costs, counted from above. With the measured speed, that sizes dispatches and submissions.
//!
//! The `compiled` benchmark fails if the machine code of a kernel takes more.

use super::kernel::Kernel;
use super::shaders::Variant;
use super::waves::LARGEST_RADIX;
use crate::Precision;
use crate::config::CollisionOperator;
use crate::scheme::Limit;

/// Multiply-adds and their like.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Operations {
    /// For each value of the state that a dispatch covers.
    pub per_value: f64,
    /// For each of its invocations, besides.
    pub per_invocation: f64,
}

/// The operations of one instruction of a formula, at the most. A power takes a logarithm and an exponential.
pub(super) const OF_A_FUNCTION: f64 = 100.0;

impl Variant {
    /// The time of an operation, in instructions on f32. With f32 that includes finding addresses. A GeForce takes 64 times
    /// as long for f64. Where that is too much, the [`super::pacer`] finds the device to be so much the faster.
    pub fn instructions_per_operation(&self) -> f64 {
        match self.precision {
            Precision::F32 => 4.0,
            Precision::F32x2 => 32.0,
            Precision::F64 => 64.0,
        }
    }

    pub fn operations(&self, kernel: Kernel) -> Operations {
        let n = (self.method.degree + 1) as f64;
        let axes = self.physics.dimensions.velocity as f64;
        // One move of a line, and the building of its stencil.
        let shift = self.method.stencil.map_or(2.0 * n + 6.0, |points| points as f64 + 8.0);
        let sweep = n + 10.0;
        let stencil = 4.0 * n.powi(3) + 200.0;
        let field = if self.physics.magnetised { 1000.0 * axes } else { 500.0 };
        let moments = 8.0 * axes;
        let maxwellian = 100.0 * axes;
        let diffusion = if self.method.is_on_points() { 200.0 } else { 100.0 * n };
        let pass_of_a_transform = 5.0 * n * LARGEST_RADIX as f64;
        let (per_value, per_invocation) = match kernel {
            Kernel::SpanOutflows(_) | Kernel::OutflowsAlongY | Kernel::ShiftOutflows => (sweep, stencil),
            Kernel::Sweep(_) | Kernel::SweepAlongY => (3.0 * sweep, stencil),
            Kernel::Shift(_) => (3.0 * shift, stencil),
            Kernel::ShiftXy { at_seam } => (if at_seam { 8.0 } else { 4.0 } * shift, 2.0 * stencil),
            Kernel::FusedKick { .. } => (moments + 2.0 * shift.max(sweep), field + stencil),
            Kernel::WholeKick => {
                (moments + (4.0 * axes - 2.0) * shift.max(sweep), field + 2.0 * axes * stencil)
            }
            Kernel::Field => (1.0, field),
            // It adds up a record for each line, and a cube of velocities has many.
            Kernel::ShearLosses => (5.0 * axes, 5000.0),
            Kernel::Moments => (moments + n, 100.0),
            Kernel::Integrals | Kernel::Fluid => ((50.0 + 2.0 * shift) * axes + n * n, 500.0),
            Kernel::Collide(CollisionOperator::Bgk) => (2.0 * maxwellian, 1000.0),
            Kernel::Collide(CollisionOperator::Dougherty) => (maxwellian + diffusion, 5000.0),
            Kernel::Equilibrium | Kernel::Restore => (maxwellian, 1000.0),
            Kernel::Diffuse(_) => (diffusion, 5000.0),
            Kernel::Source | Kernel::Sponge => (20.0 * axes, 200.0),
            Kernel::Clip => (Limit::ROUNDS as f64 * maxwellian, 3000.0),
            Kernel::Limit => (80.0, 20.0 * stencil),
            Kernel::Transport(_) | Kernel::Precondition(_) => (50.0 * n, stencil),
            Kernel::PartialDots(_) | Kernel::Combine(_) => (20.0, 100.0),
            Kernel::Project(_) => (15.0 * axes, 100.0),
            Kernel::Sample => {
                (0.0, 10.0 * self.method.stencil.map_or(n, |points| points as f64).powi(2) + 50.0)
            }
            Kernel::Transform => (0.0, pass_of_a_transform),
            Kernel::Modes { .. } => (0.0, 6.0 * pass_of_a_transform + 5000.0),
            Kernel::Copy => (0.0, 10.0),
            Kernel::Measurement
            | Kernel::PairCollision
            | Kernel::Tally
            | Kernel::Rate
            | Kernel::Admit
            | Kernel::Walls
            | Kernel::WallTotals
            | Kernel::Poisson
            | Kernel::Newton
            | Kernel::PoissonByModes
            | Kernel::BetweenWalls
            | Kernel::VacuumSums
            | Kernel::Vacuum
            | Kernel::Exchange
            | Kernel::PartialTotals
            | Kernel::Totals
            | Kernel::Ampere
            | Kernel::Losses
            | Kernel::Dots
            | Kernel::Product
            | Kernel::Seal => (0.0, 5000.0),
        };
        Operations { per_value, per_invocation }
    }
}
