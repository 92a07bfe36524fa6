//! How fast a plasma moves: its frequencies and its rates, from its measured state.

use super::Fluids;
use super::probe::{Feed, Probe};
use crate::Config;
use crate::config::{Expression, Inflow};
use crate::forecast::Setup;
use crate::grid::{Moments, PhaseSpace};

/// When rates are forecast a few steps ahead to choose the time step, the config's formulas are sampled at up to this many of their jumps in t.
const MOST_JUMPS: usize = 4;

/// A plasma's greatest frequencies and rates, over space and over the next few steps, in the solver's units.
#[derive(Debug, Clone, Default)]
pub(crate) struct Pace {
    pub plasma_frequency: f64,
    /// The root mean square velocity of the fastest species, along one axis.
    pub speed: f64,
    /// The largest |E| in the box, without the external drive.
    pub field: f64,
    pub gyrofrequency: f64,
    /// For each species, the greatest rate of: its collisions; its sponge (absorbing layer); the response of its source and inflows to the plasma.
    pub collisions: Vec<f64>,
    pub sponges: Vec<f64>,
    pub feedbacks: Vec<f64>,
    /// For each pair of species that collide, the rate at which the difference of their flows decays.
    pub pairs: Vec<f64>,
}

/// The largest plasma frequency among some places, from the `moments` of each species at each place.
fn plasma_frequency(space: &PhaseSpace, moments: &[Vec<Moments>]) -> f64 {
    let square = |place: usize| {
        let of_each = space.species.iter().zip(moments);
        of_each.map(|(own, moments)| own.charge * own.charge_over_mass() * moments[place][0]).sum::<f64>()
    };
    (0..moments[0].len()).map(square).map(f64::abs).fold(0.0, f64::max).sqrt()
}

/// Every source and every inflow at a wall in the config, each with the index of its species.
fn feeds(config: &Config) -> impl Iterator<Item = (usize, Feed<'_>)> {
    config.species.iter().enumerate().flat_map(|(index, species)| {
        let inflows =
            species.inflow.iter().flat_map(Inflow::sides).map(|(_, inward, own)| Feed::Inflow(own, inward));
        species.source.iter().map(Feed::Source).chain(inflows).map(move |feed| (index, feed))
    })
}

/// Whether a config has a source, an inflow, a sponge or a varying collision rate, which can change quickly between reviews of the time step.
pub(super) fn has_changing_terms(config: &Config) -> bool {
    let of_species = config.species.iter().filter_map(|own| own.collisions.as_ref().map(|own| &own.rate));
    let mut rates = of_species.chain(config.collisions.iter().map(|pair| &pair.rate));
    feeds(config).next().is_some()
        || config.species.iter().any(|own| own.sponge.is_some())
        || rates.any(|rate| rate.uses_time() || rate.uses_plasma())
}

/// The plasma's moments `now`, plus the most that sources and inflows can add in a `span` of time. Their formulas are sampled at `times`.
fn filled<'a>(config: &Config, now: &Probe<'a>, times: &dyn Fn(bool) -> Vec<f64>, span: f64) -> Probe<'a> {
    let mut later = now.clone();
    for (species, feed) in feeds(config) {
        let fuller = |a: Moments, b: Moments| if b[0] > a[0] { b } else { a };
        let mut most = vec![Moments::default(); now.rows_of(feed).len()];
        for t in times(feed.uses_time(config.dimensions())) {
            most.iter_mut()
                .zip(now.brought(species, feed, t))
                .for_each(|(most, own)| *most = fuller(*most, own));
        }
        for (row, moments) in later.moments[species].iter_mut().enumerate() {
            *moments = match feed {
                Feed::Source(_) => std::array::from_fn(|kind| moments[kind] + span * most[row][kind]),
                // Foresee the plasma that an inflow at a wall builds as twice its moments: it fills only half of
                // the velocities, and the field turns much of it back.
                Feed::Inflow(..) => fuller(*moments, most[0].map(|moment| 2.0 * moment)),
            };
        }
    }
    later
}

impl Pace {
    /// The plasma's greatest frequencies and rates over a `span` of time that starts when its moments, the `fluids`, were measured.
    pub fn new(setup @ Setup { config, space, scales }: Setup, fluids: &Fluids, span: f64) -> Self {
        let speed = |moments: &Vec<Moments>| {
            let [number, second] =
                [0, moments[0].len() - 1].map(|kind| moments.iter().map(|own| own[kind].abs()).sum::<f64>());
            (second / (number * space.dimensions().velocity as f64)).sqrt()
        };
        let zeros = vec![0.0; config.species.len()];
        let mut pace = Self {
            plasma_frequency: plasma_frequency(space, &fluids.moments),
            speed: fluids.moments.iter().map(speed).fold(scales.plasma.speed, f64::max),
            field: fluids.electric,
            gyrofrequency: space.gyration_rate() * (fluids.magnetic + scales.drive.magnetic),
            collisions: zeros.clone(),
            sponges: zeros.clone(),
            feedbacks: zeros,
            pairs: vec![0.0; config.collisions.len()],
        };
        if has_changing_terms(config) || (0..config.species.len()).any(|species| config.collides(species)) {
            pace.add_rates(setup, fluids, span.min(config.time.end - fluids.t));
        }
        pace
    }

    fn add_rates(&mut self, Setup { config, space, scales }: Setup, fluids: &Fluids, span: f64) {
        let times = |varies: bool| {
            let later =
                scales.switches[scales.switches.partition_point(|&switch| switch < fluids.t)..].iter();
            let jumps =
                later.take(MOST_JUMPS).map(|switch| switch * (1.0 + 1e-12)).filter(|&t| t < fluids.t + span);
            // Sample the config's formulas strictly inside the next few steps, since no stage evaluates one at exactly t = 0 or `time.end`.
            let all = [0.5, 0.01, 0.99].map(|share| fluids.t + share * span).into_iter().chain(jumps);
            all.take(if varies { usize::MAX } else { 1 }).collect::<Vec<f64>>()
        };
        let now = Probe::new(space, fluids, &scales.source_peaks);
        let later = filled(config, &now, &times, span);
        self.plasma_frequency = self.plasma_frequency.max(plasma_frequency(space, &later.moments));

        let greatest = |rate: &Expression, weights: &dyn Fn(&Probe) -> Vec<f64>| {
            let mut greatest = 0.0_f64;
            for probe in [&later, &now].into_iter().take(1 + usize::from(rate.uses_plasma())) {
                let weights = weights(probe);
                for t in times(rate.uses_time()) {
                    let weighted =
                        probe.rates(rate, t).into_iter().zip(&weights).map(|(rate, weight)| rate * weight);
                    greatest = weighted.fold(greatest, f64::max);
                }
            }
            greatest
        };
        for (index, species) in config.species.iter().enumerate() {
            if let Some(collisions) = &species.collisions {
                self.collisions[index] = greatest(&collisions.rate, &|probe| probe.presence(index));
            }
            if let Some(sponge) = &species.sponge {
                self.sponges[index] = greatest(sponge, &|probe| vec![1.0; probe.moments[index].len()]);
            }
        }
        for (index, pair) in config.collisions.iter().enumerate() {
            self.pairs[index] = greatest(&pair.rate, &|probe| {
                let masses = pair.species.map(|species| space.species[species].mass);
                let [first, second] = pair.species.map(|species| probe.densities(species));
                let presence = pair.species.map(|species| probe.presence(species));
                let both_ways = |row: usize| 1.0 + masses[0] * first[row] / (masses[1] * second[row]);
                (0..first.len()).map(|row| both_ways(row) * presence[0][row] * presence[1][row]).collect()
            });
        }
        for (species, feed) in feeds(config).filter(|(_, feed)| feed.formula().uses_plasma()) {
            let times = times(feed.uses_time(config.dimensions())).into_iter();
            self.feedbacks[species] += times.map(|t| later.feedback(species, feed, t)).fold(0.0, f64::max);
        }
    }
}
