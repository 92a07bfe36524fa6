//! The signs of a run that has plainly gone wrong. Each fails it.

use super::Observation;
use super::Watch;
use crate::Result;
use crate::error::fail;
use crate::number::{rough, short};
use crate::scheme::{Budgets, SpeciesTotal};

/// A mass or a thermal energy may be negative by this share of the most that a species has had, as ripples make it.
const RIPPLES: f64 = 1e-3;
/// A sink has taken too much if the least density is below minus this share of the greatest so far, or the least f below minus the next
/// share of a typical one. The ripples of a nonlinear run reach a tenth.
const OVERDRAWN: [f64; 2] = [0.01, 0.3];

impl Watch {
    pub(super) fn check_for_ruin(&mut self, seen: &Observation) -> Result<()> {
        let Observation { config, row, scales, .. } = seen;
        // An f that is given with both signs may have any moments.
        if scales.plasma.has_both_signs && !scales.plasma.has_sink {
            return Ok(());
        }
        let t = || short(row.t);
        for (index, (species, own)) in config.species.iter().zip(&row.species).enumerate() {
            let largest = self.largest_masses[index];
            let has_negative_mass = own.mass < -RIPPLES * largest;
            // The enstrophy over the number is a typical f.
            let is_overdrawn = seen.totals.of(index, SpeciesTotal::LeastDensity)
                < -OVERDRAWN[0] * self.largest_densities[index]
                || own.mass > RIPPLES * largest
                    && own.min_f * own.mass < -OVERDRAWN[1] * own.enstrophy * species.mass;
            let taken = row
                .losses
                .iter()
                .find(|loss| loss.cause == Budgets::SOURCE)
                .map_or(0.0, |loss| loss.mass[index]);
            if is_overdrawn && species.source.is_some() && (scales.plasma.has_sink || taken > 0.0) {
                fail!(
                    "by t = {} species.{index}.source has taken more than there was, and f is down to {:.1e}; for a sink in proportion to f, use a sponge whose sponge_target is 0",
                    t(),
                    own.min_f
                );
            }
            let of_flow =
                0.5 * own.momenta().iter().map(|momentum| momentum * momentum).sum::<f64>() / own.mass;
            let thermal = own.kinetic_energy - of_flow;
            let has_negative_temperature = own.mass > RIPPLES * largest && thermal < -RIPPLES * of_flow;
            if has_negative_mass || has_negative_temperature {
                let (what, value) = match has_negative_mass {
                    true => ("mass", own.mass),
                    false => (
                        "temperature",
                        2.0 * thermal * species.mass / (own.mass * config.dimensions().velocity as f64),
                    ),
                };
                let sink = species.source.as_ref().map(|_| {
                    format!("check that species.{index}.source takes only particles that are there")
                });
                let step = config.time.given_key().map(|key| format!("shorten or remove {key}"));
                let cures: Vec<String> =
                    sink.into_iter().chain(step).chain(["raise the cells".into()]).collect();
                fail!(
                    "by t = {} the {what} of {} is negative, at {}, so the result is wrong; {}",
                    t(),
                    species.name,
                    rough(value),
                    cures.join(", or ")
                );
            }
        }
        Ok(())
    }
}
