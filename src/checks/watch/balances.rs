//! The laws that a run should keep: the balances of mass and energy, Gauss's law, and neutrality as plasma comes and goes.

use super::{Observation, Watch};
use crate::Result;
use crate::checks::advice::most_divergence;
use crate::checks::finding;
use crate::config::Species;
use crate::error::fail;
use crate::number::{rough, short};
use crate::run::crossing_rate;
use crate::scheme::Total;

/// The residual of Gauss's law that gets a warning, as a share of the charge density.
const MOST_GAUSS_ERROR: f64 = 0.3;
/// The share of the ions that may reach an absorbing wall in a run with Boltzmann electrons, which form no sheath there.
const MOST_WITHOUT_A_SHEATH: f64 = 0.01;

impl Watch {
    /// Fails if the balance of mass or of energy is broken.
    pub(super) fn check_balances(&self, seen: &Observation) -> Result<()> {
        let Observation { config, row, .. } = seen;
        // If f has both signs, its mass or its energy may be near zero, and a relative drift means nothing.
        if seen.scales.plasma.has_both_signs {
            return Ok(());
        }
        // The tolerance on the drifts of mass and energy is far more than rounding can cause, even if all its errors had one sign.
        let operations =
            row.step as f64 + row.t * crossing_rate(seen.space(), seen.scales.initial_field, 1.0);
        let rounding = (self.epsilon * (1000.0 + operations)).max(1e-9);
        let drifts = self.drifts;
        let is_energy_broken = drifts.energy > rounding
            || row.losses.is_empty() && row.light.is_none() && drifts.exceeds_the_initial_energy();
        let broken = [
            ("mass", drifts.mass, drifts.mass > rounding * drifts.turnover(row)),
            ("energy", drifts.energy, is_energy_broken && config.conserves_energy()),
        ];
        if let Some((name, drift, _)) = broken.into_iter().find(|&(.., is_broken)| is_broken) {
            fail!(
                "the {name} balance is off by {drift:.1e} of its value at t = {}, so the result is wrong; check the sizes of field.drive and the step, or try `precision` f64 with `backend` cpu",
                short(row.t)
            );
        }
        Ok(())
    }

    /// The residual of Gauss's law, as a charge density, that rounding and losses at the velocity edge can explain.
    fn noise_of_gauss_law(&self, seen: &Observation) -> f64 {
        let space = seen.space();
        // Rounding errors build up in E, and the derivative in ∇·E magnifies them on a fine mesh.
        let slope_per_field: f64 =
            space.axes.iter().map(|axis| (space.basis.n as f64).powi(2) / axis.width()).sum();
        let steepest = seen.totals.get(Total::MaxField) * slope_per_field;
        let rounding = self.rounding(seen) * (seen.scales.plasma.charge_density + steepest);
        // Charge that has left the velocity grid also shows in the residual of Gauss's law, and has a warning of its own.
        let of_species = space.species.iter().enumerate();
        let lost: f64 = of_species
            .map(|(index, species)| (species.charge_over_mass() * seen.row.lost_at_edge(index)).abs())
            .sum();
        rounding.max(10.0 * lost / space.volume())
    }

    pub(super) fn check_gauss_law(&mut self, seen: &Observation) {
        let Observation { config, scales, totals, .. } = seen;
        let [residual, charge] = [Total::GaussSquared, Total::ChargeSquared]
            .map(|total| (totals.get(total) / seen.space().volume()).sqrt());
        let noise = self.noise_of_gauss_law(seen);
        // The residual of Gauss's law is relative to the largest of several charge densities. The net charge alone is too small at the
        // start, where the species nearly cancel, beside charged walls, and where most of the force comes from currents.
        let strongest = totals.get(Total::MaxField);
        let magnetic =
            scales.plasma.speed * (totals.get(Total::MaxMagnetic) - scales.plasma.magnetic_field[1]);
        let measures = [
            if charge > noise { charge } else { 0.0 },
            0.05 * scales.stirred_charge(),
            // With no perturbation or drive, the residual of Gauss's law is grid-scale noise that spoils no wave. It is then measured against at
            // least 0.1 % of the plasma's charge density.
            if scales.stirred_charge() == 0.0 { 1e-3 * scales.plasma.charge_density } else { 0.0 },
            0.1 * scales.wavenumber * scales.incoming_field,
            if config.x.has_walls() { strongest / config.x.length } else { 0.0 },
            config.field.light_speed().map_or(0.0, |_| scales.wavenumber * (strongest + magnetic)),
        ];
        self.largest_charge = measures.into_iter().fold(self.largest_charge, f64::max);
        let error = residual / self.largest_charge.max(noise).max(f64::MIN_POSITIVE);
        // In a uniform plasma the residual of Gauss's law and the charge are both noise, so their ratio is not recorded.
        if self.largest_charge > noise || error > MOST_GAUSS_ERROR {
            self.resolution.gauss_error = self.resolution.gauss_error.max(error);
        }
        let has_unseen_sources =
            !config.solves_gauss() && config.species.iter().any(|own| own.source.is_some());
        if has_unseen_sources && self.wants_highest_modes(config, seen.row.t, seen.row.step) {
            self.charge_to_judge = Some(self.largest_charge.max(noise));
        }
        // An antenna with a divergence breaks Gauss's law, and was warned of at the start. So was a divergent `field.initial`, which only
        // an old checkpoint can hold.
        let is_explained =
            scales.plasma.is_divergent || scales.drive.divergent_current > most_divergence(seen.space());
        if error > MOST_GAUSS_ERROR && !is_explained {
            let cure = match config.method.scheme.is_exact_shift() {
                _ if config.solves_gauss() => "raise the cells along each axis of space",
                _ if config.species.iter().any(Species::has_sources) => {
                    "Ampère's law does not see the charge that a source or a sponge adds: use field.model poisson, or have another species gain the opposite charge"
                }
                true if config.method.is_on_points() => {
                    "raise the points along each axis of space, or shorten a time.dt that carries particles over a whole wavelength"
                }
                true => {
                    "exact shifts do that when a step carries particles over a whole wavelength: shorten time.dt, or else raise x.cells"
                }
                false => "shorten time.dt, or raise x.cells",
            };
            let found = finding!(GaussLaw,
                "E misses Gauss's law by {:.0} % of the charge, so part of the field is false", 100.0 * error; "{cure}");
            self.note(seen, found.sized(error));
        }
    }

    pub(super) fn check_exchanges(&mut self, seen: &Observation) -> Result<()> {
        let Observation { config, row, scales, .. } = seen;
        let space = seen.space();
        let added = seen.mean_charge() - seen.background.charge;
        let is_cancelled = config.stays_neutral()
            && config.field.gravity.is_none()
            && config.species.iter().any(|species| species.source.is_some());
        if is_cancelled && added.abs() > 0.01 * scales.plasma.charge_density {
            let found = finding!(NetCharge,
                "the sources have added a mean charge density of {}, which the background follows, since the box must stay neutral", rough(added / space.field_unit);
                "give another species a source that cancels it");
            self.note(seen, found.sized(added.abs()));
        }
        let absorbed: f64 =
            row.losses.iter().filter(|loss| loss.cause.ends_with("wall")).flat_map(|loss| &loss.mass).sum();
        if config.field.boltzmann.is_some() && absorbed > MOST_WITHOUT_A_SHEATH * row.total.mass.abs() {
            fail!(
                "by t = {} ions have reached an absorbing wall. Boltzmann electrons follow each into it, so no sheath forms, and the flux, the density and the potential are not those of a real wall; move the wall out of their reach, or make the electrons a species in place of field.boltzmann",
                short(row.t)
            );
        }
        Ok(())
    }
}
