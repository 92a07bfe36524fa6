//! What can go wrong only as plasma comes and goes.

use super::sighting::Sighting;
use super::{Kind, Watch};
use crate::Result;
use crate::error::fail;
use crate::number::{rough, short};

/// The share of the ions that may reach an absorbing wall beside Boltzmann electrons, which form no sheath there.
const MOST_WITHOUT_A_SHEATH: f64 = 0.01;

impl Watch {
    pub(super) fn check_exchanges(&mut self, seen: &Sighting) -> Result<()> {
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
