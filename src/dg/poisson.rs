//! Gauss's law along x: the field of a charge density, with whatever neutralises it.

use super::PhaseSpace;
use super::boltzmann::Boltzmann;
use crate::Config;

/// The conditions that one solve is under, in the solver's units.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Surroundings {
    /// The mean charge density that the uniform background cancels, unless it cancels whatever there is.
    pub cancelled: Option<f64>,
    /// φ(right) - φ(left). Without it the walls float.
    pub voltage: Option<f64>,
    /// The charge that each wall has taken.
    pub wall_charges: [f64; 2],
}

/// Every array has a value at each x node.
#[derive(Debug, Clone)]
pub(crate) struct Poisson {
    pub field: Vec<f64>,
    /// The charge density of the uniform background, or of the Boltzmann electrons.
    pub background: Vec<f64>,
    /// With Boltzmann electrons: a guess before a solve, and the answer after it.
    pub potential: Vec<f64>,
    /// E at the left end, where that is a wall.
    pub at_left_wall: f64,
    /// Minus the mean charge density, if that is negative and so no Boltzmann electrons can cancel it.
    pub uncancelled: f64,
    boltzmann: Option<Boltzmann>,
}

/// The temperature of the Boltzmann electrons over their charge, in the solver's units.
pub(crate) fn boltzmann_potential(config: &Config, space: &PhaseSpace) -> Option<f64> {
    config.field.boltzmann.map(|electrons| electrons.temperature / space.field_unit)
}

/// How much of any net charge's field leaves through the left of two floating walls. None passes a
/// mirror, unless both are mirrors.
pub(crate) fn share_through_left(space: &PhaseSpace) -> f64 {
    let [left, right] = space
        .x()
        .walls()
        .map_or([0.0; 2], |walls| walls.map(|wall| f64::from(wall == crate::config::End::Absorb)));
    0.5 * (1.0 + left - right)
}

impl Poisson {
    pub fn new(space: &PhaseSpace, boltzmann_potential: Option<f64>) -> Self {
        let zeros = vec![0.0; space.nodes()];
        Self {
            field: zeros.clone(),
            background: zeros.clone(),
            potential: zeros,
            at_left_wall: 0.0,
            uncancelled: 0.0,
            boltzmann: boltzmann_potential.map(|thermal| Boltzmann::new(space, thermal)),
        }
    }

    /// From the charge density of the species. False if the solve did not converge.
    pub fn solve(&mut self, space: &PhaseSpace, charge: &[f64], surroundings: Surroundings) -> bool {
        let mean = space.mean(charge);
        let length = space.x().length();
        if let Some(boltzmann) = &mut self.boltzmann {
            self.uncancelled = (-mean).max(0.0);
            return boltzmann.solve(
                space,
                charge,
                [&mut self.potential, &mut self.field, &mut self.background],
            );
        }
        let Surroundings { cancelled, voltage, wall_charges: [left, right] } = surroundings;
        let has_walls = space.x().walls().is_some();
        let cancelled = cancelled.unwrap_or(mean);
        self.background.fill(-cancelled);
        self.field.iter_mut().zip(charge).for_each(|(field, charge)| *field = charge - cancelled);
        space.accumulate(&mut self.field);
        let at_left = match voltage {
            None if has_walls => {
                left - share_through_left(space) * (left + right + (mean - cancelled) * length)
            }
            _ => -space.mean(&self.field) - voltage.unwrap_or(0.0) / length,
        };
        self.field.iter_mut().for_each(|field| *field += at_left);
        self.at_left_wall = if has_walls { at_left } else { 0.0 };
        true
    }
}
