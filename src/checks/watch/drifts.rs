//! How far the balances of mass and energy have drifted over the rows of diagnostics.

use serde::{Deserialize, Serialize};

use crate::Diagnostics;

/// The relative drifts of the conserved quantities since the first row of diagnostics. That of the mass is relative to the most mass that
/// the run has held. That of the energy is relative to the most energy that the run has held, exchanged or taken in as work.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Drifts {
    /// The mass balance, the energy balance and ∫∫f² in the first row of diagnostics.
    first: Option<[f64; 3]>,
    /// The largest mass and energy that the run has had, by which the errors of its balances are divided.
    #[serde(default)]
    measures: [f64; 2],
    /// The largest relative drifts so far of the balances of mass and of energy.
    pub mass: f64,
    pub energy: f64,
    /// At the latest diagnostics: the relative change of ∫∫f², and the share of the mass that has left the velocity grid.
    pub enstrophy: f64,
    pub mass_lost: f64,
}

impl Drifts {
    /// Whether the error of the energy exceeds the whole initial energy, unless that was zero.
    pub fn exceeds_the_initial_energy(&self) -> bool {
        self.first
            .is_some_and(|[_, energy, _]| energy != 0.0 && self.energy * self.measures[1] > energy.abs())
    }

    /// The mass that has entered or left the grid, over the most mass that the run has held at once. A ratio below 1 gives 1.
    pub fn turnover(&self, row: &Diagnostics) -> f64 {
        let exchanged: f64 = row.losses.iter().flat_map(|loss| &loss.mass).map(|mass| mass.abs()).sum();
        (exchanged / self.measures[0]).max(1.0)
    }

    pub fn add(&mut self, row: &Diagnostics) {
        let now = [row.mass_balance(), row.energy_balance(), row.total.enstrophy];
        let first = *self.first.get_or_insert(now);
        let before = [0, 1].map(|index| self.measures[index].max(first[index].abs()));
        let exchanged: f64 = row.losses.iter().flat_map(|loss| &loss.energy).map(|energy| energy.abs()).sum();
        let mass = if row.losses.is_empty() { 0.0 } else { row.total.mass };
        let put_in = row.external_work.abs().max(row.light.map_or(0.0, |light| light.entered));
        let is_driven = put_in != 0.0 || !row.losses.is_empty();
        let energy = if is_driven { row.total_energy().max(exchanged).max(put_in) } else { 0.0 };
        // Under gravity the field energy is negative, and the total energy may be near zero.
        let held = [mass, if row.field_energy < 0.0 { energy.max(row.total.kinetic_energy) } else { energy }];
        self.measures = [0, 1].map(|index| before[index].max(held[index]));
        let relative =
            |change: f64, measure: f64| if measure.is_normal() { change / measure } else { change };
        for (index, drift) in [&mut self.mass, &mut self.energy].into_iter().enumerate() {
            let has_grown = before[index] < self.measures[index];
            let so_far = if has_grown { *drift * before[index] / self.measures[index] } else { *drift };
            *drift = so_far.max(relative(now[index] - first[index], self.measures[index]).abs());
        }
        self.enstrophy = relative(now[2] - first[2], first[2]);
        self.mass_lost =
            relative((0..row.species.len()).map(|species| row.lost_at_edge(species)).sum(), self.measures[0]);
    }
}
