//! Whether the grid still holds f and the field.

use super::sighting::Sighting;
use super::{Kind, Question, Watch};
use crate::Config;
use crate::grid::Direction;
use crate::number::{rough, short};
use crate::scheme::{SpeciesTotal, Total};

/// Filaments put a few per cent of f into the highest modes. Beyond this, its bulk is unresolved.
const MOST_IN_HIGHEST_MODES: f64 = 0.15;
/// With this share of the field there, its energy or a wall's potential is typically off by a tenth.
const MOST_OF_THE_FIELD: f64 = 0.25;
/// On points the stencil damps a wave with this share by some per cent in each period.
const MOST_OF_THE_FIELD_ON_POINTS: f64 = 0.1;
/// On points, the most that the stencil may take from the amplitude of the field over a whole run.
const MOST_DAMPING: f64 = 0.1;
/// A field does not matter, however rough, if its work over a cell is below this share of a particle's m v².
const WEAKEST_FIELD: f64 = 1e-4;
/// Nor does one below this share of the light that is to come in.
const BEFORE_THE_LIGHT: f64 = 0.01;
/// A field below this share of its peak has died away.
const DEAD: f64 = 1e-3;
/// How far a density may fall below zero, as a share of its peak.
const MOST_NEGATIVE: f64 = 2e-3;
/// How far a density may fall below zero while an inflow fills an empty box. That starts with a jump, whose ripples die away.
const MOST_NEGATIVE_AT_A_FRONT: f64 = 0.3;
const MOST_MASS_LOST: f64 = 1e-4;

impl Sighting<'_> {
    /// Whether most of a species has come in through a wall, and little of it has yet left again.
    fn is_filling(&self, species: usize) -> bool {
        let of_walls = self.row.losses.iter().filter(|loss| loss.cause == crate::scheme::Budgets::WALLS[2]);
        let entered = -of_walls.map(|loss| loss.mass[species]).sum::<f64>();
        (0.5 * entered..2.0 * entered).contains(&self.row.species[species].mass)
    }

    /// The keys of the cells along every axis of space.
    fn keys_of_space(&self) -> String {
        let keys: Vec<String> = self.space().axes.iter().map(|axis| format!("{}.cells", axis.name)).collect();
        keys.join(" and ")
    }
}

impl Watch {
    /// Notes how much of each species has crossed the edge of its velocity grid. Only f itself tells why, so it is looked at each time
    /// that share has doubled.
    pub(super) fn check_losses(&mut self, seen: &Sighting) {
        let row = seen.row;
        self.largest_masses.resize(row.species.len(), 0.0);
        self.edge_losses.resize(row.species.len(), Default::default());
        for (index, species) in row.species.iter().enumerate() {
            let gone: f64 = row.losses.iter().skip(1).map(|loss| loss.mass[index].max(0.0)).sum();
            let largest = self.largest_masses[index].max(species.mass + row.lost_at_edge(index) + gone);
            self.largest_masses[index] = largest;
            let share = row.lost_at_edge(index) / largest;
            if !share.is_finite() {
                continue;
            }
            let loss = &mut self.edge_losses[index];
            loss.held = loss.held.max(species.mass.abs()).max(row.lost_at_edge(index).abs());
            (loss.share, loss.t) = (row.lost_at_edge(index) / loss.held.max(f64::MIN_POSITIVE), row.t);
            if share.abs() > MOST_MASS_LOST.max(2.0 * loss.looked_at) {
                loss.looked_at = share.abs();
                let question = Question::WhyLost { species: index };
                self.questions.extend((!self.questions.contains(&question)).then_some(question));
            }
        }
    }

    /// Gives the warning of each species that has lost much, or brings its figures up to the last row.
    pub(crate) fn renew_losses(&mut self, config: &Config) {
        for (species, loss) in config.species.iter().zip(&mut self.edge_losses) {
            let Some(cure) = &loss.cure else { continue };
            let text = format!(
                "{:.1e} of the mass of {} has {} the velocity grid by t = {}{cure}",
                loss.share.abs(),
                species.name,
                if loss.share < 0.0 { "entered" } else { "left" },
                short(loss.t)
            );
            match loss.warning.and_then(|place| self.warnings.get_mut(place)) {
                Some(earlier) => *earlier = text,
                None => {
                    loss.warning = Some(self.warnings.len());
                    self.warnings.push(text);
                }
            }
        }
    }

    pub(super) fn check_the_field(&mut self, seen: &Sighting) {
        let Sighting { scales, row, .. } = seen;
        let space = seen.space();
        let in_highest_modes = (seen.totals.get(Total::HighestInField) / space.volume()).sqrt();
        let weakest =
            WEAKEST_FIELD * scales.plasma.speed.powi(2) / (scales.charge_over_mass * space.x().width());
        let weakest = if space.is_empty { 0.0 } else { weakest.min(f64::MAX) };
        let strength = seen.field_strength().max(weakest).max(BEFORE_THE_LIGHT * scales.incoming_field);
        let Some(share) = self.rough_field.add(row.step, seen.is_last(), in_highest_modes, strength, DEAD)
        else {
            return;
        };
        self.resolution.highest_mode_field = self.resolution.highest_mode_field.max(share);
        let most = if space.basis.is_points() { MOST_OF_THE_FIELD_ON_POINTS } else { MOST_OF_THE_FIELD };
        self.warn_once(Kind::UnresolvedField, share > most, || {
            let hint = if seen.config.x.absorbs() { ", since a sheath needs cells of a few Debye lengths at most" } else { "" };
            format!(
                "by t = {} the grid does not resolve the field: the highest mode holds {:.0} % of it; raise {}{hint}",
                short(row.t),
                100.0 * share,
                seen.keys_of_space()
            )
        });
        if space.basis.is_points() {
            self.check_damping(seen, share);
        }
    }

    /// A shift damps a wave by about the square of its `share` in the highest mode, for each point that particles cross. That adds up
    /// over a long run, even for a wave that looks well resolved.
    fn check_damping(&mut self, seen: &Sighting, share: f64) {
        let widest = seen.space().axes.iter().map(|axis| axis.width()).fold(0.0, f64::max);
        // A shift by whole points damps nothing, so a long one damps no more than one by a quarter of a point.
        let shifts = if seen.config.method.scheme.order() == 4 { 6.0 } else { 2.0 };
        let rate = (seen.scales.plasma.speed / widest).min(0.25 * shifts / seen.dt);
        let [since, damping] = &mut self.damping;
        *damping += share * share * rate * (seen.row.t - *since);
        *since = seen.row.t;
        let damping = *damping;
        self.warn_once(Kind::UnresolvedField, damping > MOST_DAMPING, || {
            format!(
                "by t = {} the stencil has damped the waves by about {:.0} %, since they have too few points to a wavelength; raise {}, or method.stencil",
                short(seen.row.t),
                -100.0 * (-damping).exp_m1(),
                seen.keys_of_space()
            )
        });
    }

    pub(super) fn check_densities(&mut self, seen: &Sighting) {
        let plasma = &seen.scales.plasma;
        self.largest_densities.resize(seen.row.species.len(), 0.0);
        for (index, species) in seen.space().species.iter().enumerate() {
            let peak =
                self.largest_densities[index].max(seen.totals.of(index, SpeciesTotal::GreatestDensity));
            self.largest_densities[index] = peak;
            let least = seen.totals.of(index, SpeciesTotal::LeastDensity);
            let most = if seen.is_filling(index) { MOST_NEGATIVE_AT_A_FRONT } else { MOST_NEGATIVE };
            // A negative f or source has a warning of its own.
            let is_due = -least > most * peak && !plasma.has_both_signs && !plasma.has_sink;
            self.warn_once(Kind::NegativeDensity, is_due, || {
                format!(
                    "at t = {} the density of {} is negative in places, down to {}, so a front is too steep for the grid; raise {}, and smooth any edge of species.{index}.initial, or set method.positive",
                    short(seen.row.t),
                    species.name,
                    rough(least),
                    seen.keys_of_space()
                )
            });
        }
    }

    pub(super) fn check_highest_modes(&mut self, seen: &Sighting) {
        for (index, species) in seen.space().species.iter().enumerate() {
            let norm = seen.totals.of(index, SpeciesTotal::Enstrophy).max(f64::MIN_POSITIVE);
            for (direction, axis) in seen.space().axes_of(species) {
                let share = (seen.totals.of(index, SpeciesTotal::Highest(direction)) / norm).sqrt();
                let worst = match direction {
                    Direction::Space(_) => &mut self.resolution.highest_mode_x,
                    Direction::Velocity(_) => &mut self.resolution.highest_mode_v,
                };
                *worst = worst.max(share);
                let finding = || {
                    format!(
                        "by t = {} the grid no longer resolves {} along {}: the highest mode holds {:.0} % of f",
                        short(seen.row.t),
                        species.name,
                        axis.name,
                        100.0 * share
                    )
                };
                match direction {
                    _ if share <= MOST_IN_HIGHEST_MODES => {}
                    Direction::Space(_) => {
                        self.warn_once(Kind::UnresolvedInX, !seen.is_filling(index), || {
                            format!("{}; raise {}.cells", finding(), axis.name)
                        })
                    }
                    Direction::Velocity(axis) if self.is_first(Kind::UnresolvedInV) => {
                        self.questions.push(Question::WhyRough { species: index, axis, finding: finding() })
                    }
                    Direction::Velocity(_) => {}
                }
            }
        }
    }
}
