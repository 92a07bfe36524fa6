//! What can go wrong only as plasma comes and goes.

use super::Observation;
use super::Watch;
use crate::Result;
use crate::checks::finding;
use crate::error::fail;
use crate::number::{rough, short};

/// The share of the ions that may reach an absorbing wall beside Boltzmann electrons, which form no sheath there.
const MOST_WITHOUT_A_SHEATH: f64 = 0.01;

impl Watch {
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
