//! Jacobian-free Newton for the midpoint value y = f - (dt/2) × transport(y).
//!
//! Ampère's law gives the midpoint force outright from the current of y, so y is the only unknown. The equation is
//! then bilinear, and its Jacobian is two transport terms, with no finite difference.

use super::gmres::Gmres;
use super::terms::{Estimate, Factor, FieldUpdate, Force, Lines, StateArray, Transport};
use crate::config::Method;
use crate::error::fail;
use crate::grid::PhaseSpace;
use crate::scheme::{External, Iterations, Iterative};
use crate::{Precision, Result};

const MAX_NEWTON_STEPS: usize = 40;

/// The implicit midpoint rule's equation for f at the middle of a step. Each grid line along x or v, or all of f, is an independent system.
#[derive(Clone, Copy)]
pub(super) struct Equation<'a> {
    pub lines: Lines,
    dt: f64,
    /// The drive and the background current, if the force follows the unknown mid-step f by Ampère's law. None if the force is fixed.
    ampere: Option<External<'a>>,
    pub method: Method,
}

impl Equation<'_> {
    /// Puts the implicit midpoint equation's residual in `RESIDUAL`. Returns its norm and the norm of f, for each independent system of equations.
    fn residual(&self, device: &mut dyn Iterative) -> Result<(Vec<f64>, Vec<f64>)> {
        if let Some(external) = self.ampere {
            let update = FieldUpdate::estimate(Estimate::Explicit, 0.5 * self.dt);
            device.update_field(StateArray::MIDPOINT, update, external);
        }
        device.copy(StateArray::RESIDUAL, StateArray::STATE);
        self.add(device, StateArray::RESIDUAL, -1.0, StateArray::MIDPOINT);
        let term = Transport::new(self.lines, self.dt, -0.5);
        device.transport(StateArray::RESIDUAL, StateArray::MIDPOINT, term);
        device.dot(self.lines, StateArray::RESIDUAL, StateArray::RESIDUAL, 0);
        device.dot(self.lines, StateArray::STATE, StateArray::STATE, 1);
        let mut norms: Vec<f64> = device.read_slots(self.lines, 2)?.into_iter().map(f64::sqrt).collect();
        let sizes = norms.split_off(norms.len() / 2);
        Ok((norms, sizes))
    }

    /// `out` += `factor` × `f`.
    pub fn add(&self, device: &mut dyn Iterative, out: StateArray, factor: f64, f: StateArray) {
        device.combine(self.lines, out, true, Factor::Constant(factor), f);
    }

    /// Multiplies the array `DIRECTION` by the Jacobian of the implicit midpoint equation, and puts the product in the array `IMAGE`.
    pub fn apply_jacobian(&self, device: &mut dyn Iterative) {
        let term = Transport::new(self.lines, self.dt, 0.5);
        device.transport(StateArray::IMAGE, StateArray::DIRECTION, Transport { onto_f: true, ..term });
        if self.ampere.is_some() {
            let update = FieldUpdate::estimate(Estimate::Perturbation, 0.5 * self.dt);
            device.update_field(StateArray::DIRECTION, update, External::default());
            let of_perturbation = Transport { force: Force::Perturbation, ..term };
            device.transport(StateArray::IMAGE, StateArray::MIDPOINT, of_perturbation);
        }
    }

    /// Applies the inverse of GMRES's preconditioner to the array `DIRECTION`, in place.
    pub fn precondition(&self, device: &mut dyn Iterative) {
        if self.method.preconditioner {
            device.precondition(StateArray::DIRECTION, self.lines, self.dt);
        }
    }
}

pub(super) struct Newton {
    pub iterations: Iterations,
    method: Method,
    precision: Precision,
    gmres: Gmres,
    /// The most cells crossed in unit time: along x, and along v under a unit force.
    rates: [f64; 2],
    current_scale: f64,
}

impl Newton {
    pub fn new(method: Method, space: &PhaseSpace, precision: Precision, current_scale: f64) -> Self {
        let rates = space.species.iter().fold([0.0_f64; 2], |[x, v], species| {
            [x.max(species.v().reach() / space.x().width()), v.max(species.kick_rate().abs())]
        });
        Self {
            iterations: Iterations::default(),
            method,
            precision,
            gmres: Gmres::default(),
            rates,
            current_scale,
        }
    }

    /// Solves the implicit midpoint rule for f at the middle of a step, and leaves it in the array `MIDPOINT`. The device must already hold the force
    /// on the particles: a fixed one, or with `ampere` a first guess, which Ampère's law then corrects.
    pub fn midpoint(
        &mut self,
        device: &mut dyn Iterative,
        lines: Lines,
        dt: f64,
        ampere: Option<External>,
    ) -> Result<()> {
        let tolerance = self.tolerance(device, lines, dt)?;
        let linear = Equation { lines, dt, ampere: None, method: self.method };
        let mut budget = self.method.max_iterations;
        device.copy(StateArray::MIDPOINT, StateArray::STATE);
        if ampere.is_none() {
            return self.iterate(device, linear, tolerance, true, &mut budget);
        }
        // At large steps Newton's method can diverge from a poor guess, so first solve the linear problem for f with E held at its first estimate.
        self.iterate(device, linear, tolerance.max(1e-4 / (1.0 + dt * dt)), true, &mut budget)?;
        self.iterate(device, Equation { ampere, ..linear }, tolerance, false, &mut budget)
    }

    /// The relative tolerance of an implicit midpoint solve: the config's, or the rounding error of the residual if that is larger.
    fn tolerance(&self, device: &mut dyn Iterative, lines: Lines, dt: f64) -> Result<f64> {
        let half = 0.5 * dt.abs();
        let mut rate = if lines == Lines::AlongV { 0.0 } else { self.rates[0] };
        if lines != Lines::AlongX {
            rate += self.rates[1] * (device.max_force()? + half * self.current_scale);
        }
        let rounding = self.precision.epsilon() * (1.0 + half * rate * self.method.spectral_radius());
        let default = if self.precision == Precision::F32 { 1e-6 } else { 1e-12 };
        if rounding > 0.01 {
            fail!(
                "a step of {dt:.3e} is too long to solve in {}: rounding would swamp it; shorten it",
                self.precision
            );
        }
        Ok(self.method.tolerance.unwrap_or(default).max(rounding))
    }

    /// Takes Newton steps until the residual is within `tolerance`. From the old f (`fresh`) it takes at least one, or the scheme would be explicit.
    fn iterate(
        &mut self,
        device: &mut dyn Iterative,
        equation: Equation,
        tolerance: f64,
        fresh: bool,
        budget: &mut usize,
    ) -> Result<()> {
        let coupled = equation.ampere.is_some();
        let mut step = 0;
        loop {
            let (norms, sizes) = equation.residual(device)?;
            // A grid line far out in a tail of f has its residual measured against the norm of f on a typical line, and
            // not against its own tiny norm.
            let typical = (sizes.iter().map(|size| size * size).sum::<f64>() / sizes.len() as f64).sqrt();
            let scales = || sizes.iter().map(|size| size.max(typical).max(f64::MIN_POSITIVE));
            let worst = norms.iter().zip(scales()).map(|(norm, scale)| norm / scale).fold(0.0, f64::max);
            if !norms.iter().all(|norm| norm.is_finite()) {
                return self.give_up(f64::NAN, tolerance, *budget);
            } else if worst <= tolerance && (step > 0 || !fresh) {
                return Ok(());
            } else if step == MAX_NEWTON_STEPS || *budget == 0 {
                return self.give_up(worst, tolerance, *budget);
            }
            // Ask GMRES for no more accuracy than the linearisation has: the forcing term of an inexact Newton method.
            let forcing = if coupled { worst.min(1e-2) } else { 0.0 };
            let targets: Vec<f64> = norms
                .iter()
                .zip(scales())
                .map(|(norm, scale)| (forcing * norm).max(0.3 * tolerance * scale))
                .collect();
            let taken = self.gmres.solve(device, &equation, &targets, *budget)?;
            equation.add(device, StateArray::MIDPOINT, 1.0, StateArray::CORRECTION);
            *budget -= taken;
            self.iterations.krylov += taken as u64;
            self.iterations.newton += u64::from(coupled);
            step += 1;
        }
    }

    fn give_up(&self, residual: f64, tolerance: f64, budget: usize) -> Result<()> {
        let taken = self.method.max_iterations - budget;
        let cure = if self.method.preconditioner { "" } else { "set method.preconditioner to true, " };
        fail!(
            "the implicit solve did not converge: the relative residual is {residual:.2e} after {taken} GMRES iterations, and the tolerance is {tolerance:.1e}; {cure}shorten the step (time.cfl or time.dt), or raise method.restart, method.max_iterations or method.tolerance"
        )
    }
}
