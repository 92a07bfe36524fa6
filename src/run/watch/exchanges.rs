//! What can go wrong only as plasma comes and goes.

use super::{Kind, Sighting, Watch};
use crate::number::{rough, short};
use crate::scheme::Role;

/// How far the density that formulas see may lie from the true one, as a share of all particles.
const MOST_LAG: f64 = 0.02;
/// A box that starts empty changes by all that it has in each of its first steps.
const STEPS_OF_A_START: u64 = 10;

impl Watch {
    pub(super) fn check_exchanges(&mut self, seen: &Sighting) {
        let Sighting { config, row, scales, .. } = seen;
        let space = seen.space();
        let added = seen.mean_charge() - seen.background.charge;
        let is_cancelled = config.stays_neutral()
            && config.field.gravity.is_none()
            && config.species.iter().any(|species| species.source.is_some());
        self.warn_once(Kind::NetCharge, is_cancelled && added.abs() > 0.01 * scales.plasma.charge_density, || {
            format!(
                "by t = {} the sources have added a mean charge density of {}, which the background follows, since the box must stay neutral; give another species a source that cancels it",
                short(row.t), rough(added / space.field_unit)
            )
        });
        for (index, (species, own)) in config.species.iter().zip(&row.species).enumerate() {
            let lag =
                seen.totals.booked(seen.model, Role::Lag(index)) * species.mass / self.largest_masses[index];
            self.warn_once(Kind::Lagging, lag > MOST_LAG && row.step > STEPS_OF_A_START, || {
                format!(
                    "at t = {} the density of {} changes too fast for the formulas that follow the plasma's state: the one that they used in the last step was off by {} of it; shorten time.dt",
                    short(row.t), species.name, rough(lag)
                )
            });
            // The enstrophy over the number is a typical f.
            let is_negative = own.mass < 0.0 || own.min_f * own.mass < -0.05 * own.enstrophy * species.mass;
            self.warn_once(Kind::Overdrawn, is_negative && species.source.is_some() && scales.plasma.has_sink, || {
                format!(
                    "by t = {} species.{index}.source has taken more than there was, and f is down to {:.1e}; for a sink in proportion to f, use a sponge",
                    short(row.t), own.min_f
                )
            });
        }
        let absorbed: f64 =
            row.losses.iter().filter(|loss| loss.cause.ends_with("wall")).flat_map(|loss| &loss.mass).sum();
        self.warn_once(Kind::NoSheath, config.field.boltzmann.is_some() && absorbed > 0.01 * row.total.mass.abs(), || {
            "Boltzmann electrons follow each ion into a wall, so no sheath forms and nothing draws the ions there: their flux, the density and the potential are not those of a real wall; move the wall out of their reach, or make the electrons a species in place of field.boltzmann".into()
        });
    }
}
