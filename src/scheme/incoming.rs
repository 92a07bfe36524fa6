//! One polarisation of the light that enters through one open end.
//!
//! The config gives its E at the wall. The field at a distance outside is the one that the wall will see later. In a plane, each
//! Fourier mode along y comes in at its own angle, whose sine is c k / ω. That ω is the wave's main frequency.

use super::{Model, Sampled};
use crate::config::Component;
use crate::dg::{Complex, PhaseSpace, Ring, Spectrum, scattered};
use crate::{Config, Result};

/// A mode that would come in further from the normal than this sine, 82°, is left out.
const MOST_OBLIQUE: f64 = 0.99;
/// The times at which the wave is looked at, for its frequency.
const SAMPLES: usize = 4096;

/// Values for each of some rows, with a row's nodes of y together.
type Rows = Vec<f64>;

pub(crate) struct IncomingWave {
    /// 0 for the left end.
    pub side: usize,
    /// The indices of its components of E and of B along the wall.
    pub components: [usize; 2],
    pub frequency: f64,
    /// The share of its E² in modes that are left out, and the share in modes that come in at an angle.
    pub left_out: f64,
    pub oblique: f64,
    pub at_wall: Sampled,
    light_speed: f64,
    /// With a y: its modes, and the cosine of each one's angle.
    along_y: Option<(Spectrum, Vec<f64>)>,
}

impl IncomingWave {
    pub fn all(config: &Config, model: &Model) -> Vec<Self> {
        let polarisations = [[Component::E[1], Component::B[2]], [Component::E[2], Component::B[1]]];
        let of_side =
            |side| polarisations.into_iter().filter_map(move |own| Self::new(config, model, side, own));
        (0..2).flat_map(of_side).collect()
    }

    fn new(config: &Config, model: &Model, side: usize, components: [usize; 2]) -> Option<Self> {
        let Model { space, light_speed, .. } = model;
        let at_wall = Sampled::incoming(config, space, side, components[0])?;
        // The span goes up in steps, so that a run which is made a little longer keeps its angles.
        let crossing = space.x().length() / light_speed;
        let span = crossing * 4_f64.powf((config.time.end / crossing).log(4.0).ceil().max(2.0));
        let frequency = main_frequency(&at_wall, space, span, 0.02 * space.x().width() / light_speed);
        let mut wave = Self {
            side,
            components,
            frequency,
            left_out: 0.0,
            oblique: 0.0,
            at_wall,
            light_speed: *light_speed,
            along_y: None,
        };
        if space.axes.len() > 1 {
            wave.find_angles(space, span);
        }
        Some(wave)
    }

    fn find_angles(&mut self, space: &PhaseSpace, span: f64) {
        let mut spectrum = Spectrum::on(Ring::default(), &space.axes[1..], &space.basis, 1);
        let cosine =
            |wavenumber: f64| match self.light_speed * wavenumber / self.frequency.max(f64::MIN_POSITIVE) {
                sine if sine < MOST_OBLIQUE => (1.0 - sine * sine).sqrt(),
                _ => 0.0,
            };
        let cosines: Vec<f64> = spectrum.wavenumbers().map(cosine).collect();
        let [mut whole, mut left_out, mut oblique] = [f64::MIN_POSITIVE, 0.0, 0.0];
        for t in scattered(256, 0.0, span) {
            // Where the formula is undefined the run itself will say so.
            let Ok(values) = self.at_wall.at(t) else { continue };
            for (mode, &cosine) in spectrum.modes_of(values).iter().zip(&cosines) {
                whole += mode.norm_sqr();
                left_out += f64::from(cosine == 0.0) * mode.norm_sqr();
                oblique += f64::from(cosine < 0.95) * mode.norm_sqr();
            }
        }
        self.left_out = left_out / whole;
        self.oblique = oblique / whole;
        self.along_y = Some((spectrum, cosines));
    }

    /// The sign of its B over its E.
    pub fn sign_of_b(&self) -> f64 {
        if (self.side == 0) == self.is_in_the_plane() { 1.0 } else { -1.0 }
    }

    fn is_in_the_plane(&self) -> bool {
        self.components[0] == Component::E[1]
    }

    /// E at the wall at some `times`. There is no light before t = 0.
    fn electric(&mut self, times: impl Iterator<Item = f64>) -> Result<Rows> {
        let mut rows = Vec::new();
        for t in times {
            rows.extend(self.at_wall.at(t.max(0.0))?.iter().map(|field| f64::from(t >= 0.0) * field));
        }
        Ok(rows)
    }

    /// E and c |B| along the wall, from the modes of E in each row.
    fn of_modes(&mut self, rows: &[Vec<Complex>]) -> [Rows; 2] {
        let is_in_the_plane = self.is_in_the_plane();
        let Some((spectrum, cosines)) = &mut self.along_y else { return Default::default() };
        let factors = |cosine: f64| match cosine {
            0.0 => [0.0; 2],
            _ => [1.0, if is_in_the_plane { cosine.recip() } else { cosine }],
        };
        [0, 1].map(|which| {
            let of_row = |modes: &Vec<Complex>| {
                spectrum.values_of(
                    modes.iter().zip(&*cosines).map(|(mode, &cosine)| factors(cosine)[which] * mode),
                )
            };
            rows.iter().flat_map(of_row).collect()
        })
    }

    /// E and c |B| at time `t`, at the nodes of so many `cells` outside, from the wall on.
    pub fn outside(&mut self, space: &PhaseSpace, t: f64, cells: usize) -> Result<[Rows; 2]> {
        let basis = &space.basis;
        let places: Vec<f64> = (0..cells * basis.n).map(|node| cells_from_the_wall(space, node)).collect();
        let delay = space.x().width() / self.light_speed;
        let head_on = self.electric(places.iter().map(|place| t + place * delay))?;
        let Some((spectrum, cosines)) = &mut self.along_y else { return Ok([head_on.clone(), head_on]) };
        // At an angle, a mode's phase changes along x more slowly by the cosine.
        let modes: Vec<Vec<Complex>> =
            head_on.chunks(cosines.len()).map(|row| spectrum.modes_of(row).into()).collect();
        let at_place = |place: &f64| {
            let of_mode = |(mode, cosine): (usize, &f64)| {
                let nearer = place * cosine;
                let rows = &modes[nearer as usize * basis.n..][..basis.n];
                rows.iter()
                    .zip(basis.lagrange(2.0 * nearer.fract() - 1.0))
                    .map(|(row, weight)| weight * row[mode])
                    .sum()
            };
            cosines.iter().enumerate().map(of_mode).collect()
        };
        let stretched: Vec<Vec<Complex>> = places.iter().map(at_place).collect();
        Ok(self.of_modes(&stretched))
    }

    /// The energy that enters through a unit of the wall's area, in `dt` from `t` on.
    pub fn energy(&mut self, space: &PhaseSpace, t: f64, dt: f64) -> Result<f64> {
        let rule = &space.basis.rule;
        let field = self.electric(rule.nodes.iter().map(|xi| t + 0.5 * dt * (1.0 + xi)))?;
        let shares = space.y_shares();
        let [electric, magnetic] = match &mut self.along_y {
            None => [field.clone(), field],
            Some((spectrum, _)) => {
                let modes: Vec<_> =
                    field.chunks(shares.len()).map(|row| spectrum.modes_of(row).into()).collect();
                self.of_modes(&modes)
            }
        };
        let weights =
            rule.weights.iter().flat_map(|weight| shares.iter().map(move |share| 0.5 * weight * share));
        let flux: f64 =
            weights.zip(electric.iter().zip(&magnetic)).map(|(weight, (e, b))| weight * e * b).sum();
        Ok(self.light_speed * dt * flux)
    }
}

/// How many cells from a wall the node with this index lies, counting from that wall.
pub(super) fn cells_from_the_wall(space: &PhaseSpace, node: usize) -> f64 {
    let basis = &space.basis;
    (node / basis.n) as f64 + 0.5 * (1.0 + basis.rule.nodes[node % basis.n])
}

/// The median of √(-E''/E) over a `span` of time, weighted by E². It is exact for a sine, and no jump upsets it. E'' is a
/// difference over the `lag`.
fn main_frequency(at_wall: &Sampled, space: &PhaseSpace, span: f64, lag: f64) -> f64 {
    let places: Vec<Vec<f64>> =
        space.axes[1..].iter().map(|y| scattered(16, y.min, y.max).collect()).collect();
    let [before, now, after] = [-lag, 0.0, lag].map(|offset| {
        at_wall.formula.lines(
            0,
            &scattered(SAMPLES, lag + offset, span + offset).collect::<Vec<_>>(),
            &places,
        )
    });
    let samples = (0..now.len())
        .map(|at| ((2.0 - (before[at] + after[at]) / now[at]) / (lag * lag), now[at] * now[at]));
    let mut samples: Vec<_> =
        samples.filter(|(square, weight)| square.is_finite() && weight.is_finite()).collect();
    samples.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut left = 0.5 * samples.iter().map(|(_, weight)| weight).sum::<f64>();
    let median = samples.iter().find(|(_, weight)| {
        left -= weight;
        left <= 0.0
    });
    median.map_or(0.0, |(square, _)| square.max(0.0).sqrt())
}
