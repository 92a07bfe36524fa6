//! Gauss's law: the field of a charge density, with whatever neutralises it.
//!
//! With DG along one axis, the field is the integral of the charge. Otherwise the field is found mode by mode.

use super::boltzmann::Boltzmann;
use super::spectrum::Spectrum;
use crate::Config;
use crate::config::Component;
use crate::grid::PhaseSpace;

/// The neutralising background and the walls' voltage or charges, for one solve of Gauss's law, in the solver's units.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Surroundings {
    /// The mean charge density that the uniform background cancels. `None` cancels the mean of the charge that is being solved for.
    pub cancelled: Option<f64>,
    /// φ(right) - φ(left). Without a voltage the walls float.
    pub voltage: Option<f64>,
    /// The charge per unit area that the left wall and the right wall have taken.
    pub wall_charges: [f64; 2],
}

/// A solver of Gauss's law, with its last solution. Every array has a value at each node of space.
pub(crate) struct Poisson {
    /// E along each axis of space.
    pub field: Vec<Vec<f64>>,
    /// The charge density of the uniform background, or of the Boltzmann electrons.
    pub background: Vec<f64>,
    /// The potential, unless E is found by integrating the charge. With Boltzmann electrons it is also the next solve's first guess.
    pub potential: Vec<f64>,
    /// Ex at the left wall, or zero without walls.
    pub at_left_wall: f64,
    /// In 2D between walls, the mean of Ex. The potential includes this uniform field, and is zero at the right wall.
    pub uniform: f64,
    /// Minus the mean charge density if that mean is negative, since Boltzmann electrons cannot cancel it. Otherwise zero.
    pub uncancelled: f64,
    boltzmann: Option<Boltzmann>,
    spectrum: Option<Spectrum>,
}

/// The temperature of the Boltzmann electrons over their charge, in the solver's units.
pub(crate) fn boltzmann_potential(config: &Config, space: &PhaseSpace) -> Option<f64> {
    config.field.boltzmann.map(|electrons| electrons.temperature / space.field_unit)
}

/// The share of a net charge's field that leaves through the left of two floating walls. No field passes a reflecting
/// wall, unless both reflect.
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
            field: vec![zeros.clone(); space.axes.len()],
            spectrum: space.solves_for_potential().then(|| Spectrum::new(space)),
            background: zeros.clone(),
            potential: zeros,
            at_left_wall: 0.0,
            uniform: 0.0,
            uncancelled: 0.0,
            boltzmann: boltzmann_potential.map(|thermal| Boltzmann::new(space, thermal)),
        }
    }

    /// Solves for the field of the species' `charge` density. Returns whether the solve converged.
    pub fn solve(&mut self, space: &PhaseSpace, charge: &[f64], surroundings: Surroundings) -> bool {
        let mean = space.mean(charge);
        let length = space.x().length();
        if let Some(boltzmann) = &mut self.boltzmann {
            self.uncancelled = (-mean).max(0.0);
            return boltzmann.solve(
                space,
                charge,
                [&mut self.potential, &mut self.field[0], &mut self.background],
            );
        }
        let Surroundings { cancelled, voltage, wall_charges: [left, right] } = surroundings;
        let has_walls = space.x().walls().is_some();
        let cancelled = cancelled.unwrap_or(mean);
        self.background.fill(-cancelled);
        let floating = left - share_through_left(space) * (left + right + (mean - cancelled) * length);
        if let Some(spectrum) = &mut self.spectrum {
            spectrum.solve_gauss(
                charge.iter().map(|charge| if has_walls { charge - cancelled } else { *charge }),
            );
            for (index, values) in
                self.field.iter_mut().enumerate().chain([(Spectrum::POTENTIAL, &mut self.potential)])
            {
                values.iter_mut().zip(spectrum.result(index)).for_each(|(value, found)| *value = found);
            }
            if has_walls {
                // E has been found for grounded walls, with a mean Ex of zero. Add the uniform Ex due to the walls' voltage or floating charge.
                let depths: Vec<f64> = space.positions()[0].iter().map(|x| space.x().max - x).collect();
                let moments: Vec<f64> =
                    charge.iter().zip(&depths).map(|(charge, depth)| (charge - cancelled) * depth).collect();
                let if_grounded = -space.mean(&moments);
                self.uniform = voltage.map_or(floating - if_grounded, |voltage| -voltage / length);
                self.at_left_wall = if_grounded + self.uniform;
                self.field[0].iter_mut().for_each(|field| *field += self.uniform);
                self.potential
                    .iter_mut()
                    .zip(depths)
                    .for_each(|(potential, depth)| *potential += self.uniform * depth);
            }
            return true;
        }
        let field = &mut self.field[0];
        field.iter_mut().zip(charge).for_each(|(field, charge)| *field = charge - cancelled);
        space.accumulate(field);
        let at_left = match voltage {
            None if has_walls => floating,
            _ => -space.mean(field) - voltage.unwrap_or(0.0) / length,
        };
        field.iter_mut().for_each(|field| *field += at_left);
        self.at_left_wall = if has_walls { at_left } else { 0.0 };
        true
    }

    /// In 2D between walls, adds to the solved E the divergence-free part of a given `field`, less its mean Ex, which the walls fix.
    pub fn add_transverse_part(&mut self, space: &PhaseSpace, mut field: Vec<Vec<f64>>) {
        self.spectrum.iter_mut().for_each(|spectrum| spectrum.remove_longitudinal(&mut field));
        let means = [space.mean(&field[0]), 0.0];
        for ((sums, parts), mean) in self.field.iter_mut().zip(field).zip(means) {
            sums.iter_mut().zip(parts).for_each(|(sum, part)| *sum += part - mean);
        }
    }

    /// Every component of E and B that the run has. The components that a charge does not make are zero.
    pub fn into_components(self, space: &PhaseSpace) -> Vec<Vec<f64>> {
        let mut components = vec![vec![0.0; space.nodes()]; space.dimensions().components().len()];
        Component::electric().zip(self.field).for_each(|(index, field)| components[index] = field);
        components
    }
}
