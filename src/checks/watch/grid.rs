//! Checks that the grid still resolves f and the field.

use super::{Observation, Watch};
use crate::checks::finding;
use crate::grid::Direction;
use crate::number::rough;
use crate::scheme::{SpeciesTotal, Total};

/// Filaments put a few per cent of f's L² norm into the grid's shortest waves. Beyond this share, the bulk of f is unresolved.
const MOST_IN_HIGHEST_MODES: f64 = 0.15;
/// With this share of the field's amplitude in the grid's shortest waves, the field energy or a wall's potential is typically off by a tenth.
const MOST_OF_THE_FIELD: f64 = 0.25;
/// On points, interpolation damps a field by some per cent in each period if this share of its amplitude is in the grid's shortest waves.
const MOST_OF_THE_FIELD_ON_POINTS: f64 = 0.1;
/// An unresolved field gets no warning if its work over a cell is below this share of a particle's m v².
const WEAKEST_FIELD: f64 = 1e-4;
/// An unresolved field gets no warning if it is below this share of the incoming light's amplitude.
const BEFORE_THE_LIGHT: f64 = 0.01;
/// A field below this share of its peak over the run has died away. Its grid-scale part is then compared with that level, and not with the field.
const DIED_AWAY: f64 = 1e-3;
/// How far a species' density may fall below zero without a warning, as a share of its peak.
const MOST_NEGATIVE: f64 = 2e-3;
/// The share of its peak by which a density may fall below zero while an inflow fills an empty box. The ripples of the front die away.
const MOST_NEGATIVE_AT_A_FRONT: f64 = 0.3;

impl Observation<'_> {
    /// Whether most of a species has come in through a wall, and little of it has yet left again.
    fn is_filling(&self, species: usize) -> bool {
        let of_walls = self.row.losses.iter().filter(|loss| loss.cause == crate::scheme::Budgets::WALLS[2]);
        let entered = -of_walls.map(|loss| loss.mass[species]).sum::<f64>();
        (0.5 * entered..2.0 * entered).contains(&self.row.species[species].mass)
    }

    /// The config keys that set the number of cells in space, as text for a warning: "x.cells", or "x.cells and y.cells".
    fn keys_of_space(&self) -> String {
        let keys: Vec<String> = self.space().axes.iter().map(|axis| format!("{}.cells", axis.name)).collect();
        keys.join(" and ")
    }
}

impl Watch {
    /// Updates the largest mass that each species has had, and the mass that has crossed the edge of its velocity grid.
    pub(super) fn check_losses(&mut self, seen: &Observation) {
        let row = seen.row;
        self.largest_masses.resize(row.species.len(), 0.0);
        self.velocity_grids.resize(row.species.len(), Default::default());
        for (index, species) in row.species.iter().enumerate() {
            let gone: f64 = row.losses.iter().skip(1).map(|loss| loss.mass[index].max(0.0)).sum();
            let largest = self.largest_masses[index].max(species.mass + row.lost_at_edge(index) + gone);
            self.largest_masses[index] = largest;
            self.velocity_grids[index].count_loss(row.t, species.mass, row.lost_at_edge(index), largest);
        }
    }

    pub(super) fn check_the_field(&mut self, seen: &Observation) {
        let Observation { scales, row, .. } = seen;
        let space = seen.space();
        let in_highest_modes = (seen.totals.get(Total::HighestInField) / space.volume()).sqrt();
        let weakest =
            WEAKEST_FIELD * scales.plasma.speed.powi(2) / (scales.charge_over_mass * space.x().width());
        let weakest = if space.is_empty { 0.0 } else { weakest.min(f64::MAX) };
        let strength = seen.field_strength().max(weakest).max(BEFORE_THE_LIGHT * scales.incoming_field);
        let Some(share) =
            self.rough_field.add(row.step, seen.is_last(), in_highest_modes, strength, DIED_AWAY)
        else {
            return;
        };
        self.resolution.highest_mode_field = self.resolution.highest_mode_field.max(share);
        let most = if space.basis.is_points() { MOST_OF_THE_FIELD_ON_POINTS } else { MOST_OF_THE_FIELD };
        if share > most {
            let sheath = ", since a sheath needs cells of a few Debye lengths at most";
            let hint = if seen.config.x.absorbs() { sheath } else { "" };
            let found = finding!(UnresolvedField,
                "the grid does not resolve the field: the highest mode holds {:.0} % of it", 100.0 * share;
                "raise {}{hint}", seen.keys_of_space());
            self.note(seen, found.sized(share));
        }
    }

    pub(super) fn check_densities(&mut self, seen: &Observation) {
        let plasma = &seen.scales.plasma;
        self.largest_densities.resize(seen.row.species.len(), 0.0);
        for (index, species) in seen.space().species.iter().enumerate() {
            let peak =
                self.largest_densities[index].max(seen.totals.of(index, SpeciesTotal::GreatestDensity));
            self.largest_densities[index] = peak;
            let least = seen.totals.of(index, SpeciesTotal::LeastDensity);
            let most = if seen.is_filling(index) { MOST_NEGATIVE_AT_A_FRONT } else { MOST_NEGATIVE };
            // An initial f or a source that is itself negative has a warning of its own, so its negative density gets no second one.
            if -least > most * peak && !plasma.has_both_signs && !plasma.has_sink {
                let found = finding!(NegativeDensity,
                    "the density of {} is negative in places, down to {}, so a front is too steep for the grid", species.name, rough(least);
                    "raise {}, and smooth any edge of species.{index}.initial, or set method.positive", seen.keys_of_space());
                self.note(seen, found.of(index).sized(-least));
            }
        }
    }

    pub(super) fn check_highest_modes(&mut self, seen: &Observation) {
        for (index, species) in seen.space().species.iter().enumerate() {
            let norm = seen.totals.of(index, SpeciesTotal::Enstrophy).max(f64::MIN_POSITIVE);
            for (direction, axis) in seen.space().axes_of(species) {
                let share = (seen.totals.of(index, SpeciesTotal::Highest(direction)) / norm).sqrt();
                let worst = match direction {
                    Direction::Space(_) => &mut self.resolution.highest_mode_x,
                    Direction::Velocity(_) => &mut self.resolution.highest_mode_v,
                };
                *worst = worst.max(share);
                if share > MOST_IN_HIGHEST_MODES {
                    let found = finding!(Unresolved,
                        "the grid no longer resolves {} along {}: the highest mode holds {:.0} % of f", species.name, axis.name, 100.0 * share;
                        "raise {}.cells", axis.name);
                    let found = found.of(index).along(direction).sized(share).by(seen.row.t);
                    match direction {
                        Direction::Velocity(axis) => {
                            self.velocity_grids[index].unresolved.push((axis, found))
                        }
                        Direction::Space(_) if seen.is_filling(index) => {}
                        Direction::Space(_) => self.findings.note(found),
                    }
                }
            }
        }
    }
}
