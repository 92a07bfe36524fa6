//! The angles of incidence at which `field.incoming` sends light into a 2D box.

use std::f64::consts::TAU;

use crate::Config;
use crate::field::{FourierDomain, Spectrum};
use crate::grid::{PhaseSpace, scattered};
use crate::scheme::Sampled;

/// cos 87°. The absorbing layer returns under 1 % of the amplitude of light that comes nearer to the normal than this angle.
const GRAZING: f64 = 0.05;
/// The number of times at which incoming light is sampled to find its frequency.
const SAMPLES: usize = 4096;

/// The angles θ of incidence of one component of incoming light. At its main frequency ω, a mode of wavenumber k along y has cos²θ = 1 - (ck/ω)².
#[derive(Debug, Clone)]
pub(crate) struct Incidence {
    pub key: String,
    pub frequency: f64,
    /// The share of the incoming light's E² that runs almost along the wall: at angles θ to the normal with |cos²θ| below [`GRAZING`]².
    pub grazing: f64,
    /// The share of the incoming light's E² in the modes along y with ck > ω, which cannot travel into the box.
    pub evanescent: f64,
}

impl Incidence {
    pub(super) fn all(config: &Config) -> Vec<Self> {
        let space = &PhaseSpace::new(config);
        Sampled::all_incoming(config, space)
            .filter_map(|(_, light)| Self::new(config, space, light))
            .collect()
    }

    /// Measures the angles of incidence of the light given `at_wall`. Returns `None` in 1D, or if the run ends within two periods of the light.
    fn new(config: &Config, space: &PhaseSpace, mut at_wall: Sampled) -> Option<Self> {
        let c = config.field.light_speed().filter(|_| config.y.is_some())?;
        let end = config.time.end;
        let frequency = Some(main_frequency(space, &at_wall, c, end)).filter(|own| own * end > 2.0 * TAU)?;
        let mut spectrum = Spectrum::on(FourierDomain::default(), &space.axes[1..], &space.basis, 1);
        let squares: Vec<f64> = spectrum.wavenumbers().map(|k| 1.0 - (c * k / frequency).powi(2)).collect();
        let [mut whole, mut grazing, mut evanescent] = [f64::MIN_POSITIVE, 0.0, 0.0];
        for t in scattered(256, 0.0, end) {
            for (mode, cos_squared) in spectrum.modes_of(at_wall.at(t).ok()?).iter().zip(&squares) {
                whole += mode.norm_sqr();
                grazing += f64::from(cos_squared.abs() < GRAZING * GRAZING) * mode.norm_sqr();
                evanescent += f64::from(*cos_squared < 0.0) * mode.norm_sqr();
            }
        }
        Some(Self { key: at_wall.key, frequency, grazing: grazing / whole, evanescent: evanescent / whole })
    }
}

/// The median of √(-E''/E) over the run, weighted by E². This estimate is exact for a sine, and a jump of E does not upset it.
fn main_frequency(space: &PhaseSpace, at_wall: &Sampled, light_speed: f64, end: f64) -> f64 {
    let lag = 0.02 * space.x().width() / light_speed;
    let places: Vec<Vec<f64>> =
        space.axes[1..].iter().map(|y| scattered(16, y.min, y.max).collect()).collect();
    let [before, now, after] = [-lag, 0.0, lag].map(|offset| {
        let times: Vec<f64> = scattered(SAMPLES, lag + offset, lag + end + offset).collect();
        at_wall.formula.lines(0, &times, &places)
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
