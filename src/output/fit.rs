//! Fits exp(γt - iωt) to a Fourier mode of the field.

use std::f64::consts::{PI, TAU};
use std::ops::Range;
use std::str::FromStr;

use serde::Serialize;

use super::exponentials::{Signal, Sum, Term};
use super::{Folder, Table};
use crate::config::Component;
use crate::error::refuse;
use crate::field::Complex;
use crate::forecast::imposed_frequency;
use crate::grid::PhaseSpace;
use crate::number::{rough, short};
use crate::run::{controller, mode_column};
use crate::{Config, Precision, Result, Summary};

/// A stretch of time, written `FROM:TO`.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub(crate) struct Window {
    pub from: f64,
    pub to: f64,
}

impl Window {
    pub fn new(from: f64, to: f64) -> Result<Self> {
        if from < to { Ok(Self { from, to }) } else { refuse!("`window`: expected two rising times") }
    }
}

impl FromStr for Window {
    type Err = &'static str;

    fn from_str(text: &str) -> std::result::Result<Self, Self::Err> {
        let ends = text
            .split_once(':')
            .and_then(|(from, to)| Some((from.trim().parse().ok()?, to.trim().parse().ok()?)));
        ends.and_then(|(from, to)| Self::new(from, to).ok()).ok_or("expected two rising times, as in 10:30")
    }
}

/// The Fourier mode of the field to fit, and the times to fit it over.
#[derive(Debug, Clone, Copy)]
pub(crate) struct FitRequest {
    /// The index of the component of E or B to fit. The default is the one whose Fourier mode has the most energy over the fitted times.
    pub component: Option<usize>,
    pub mode: usize,
    pub window: Window,
}

#[derive(Debug, Clone, Serialize)]
pub(crate) struct Fit {
    pub component: &'static str,
    pub mode: usize,
    pub window: Window,
    /// The growth rate γ of the amplitude. The field energy grows at 2γ.
    pub rate: f64,
    /// The frequency ω, which is negative for a wave that travels toward lower x.
    pub frequency: f64,
    /// How far the rate and the frequency of the run's coarser twin are from these, which bounds the errors that the grid and the step
    /// make in them. None without a twin.
    pub rate_error: Option<f64>,
    pub frequency_error: Option<f64>,
    /// The root mean square difference between the Fourier mode and its fit, relative to the mode's amplitude.
    pub scatter: f64,
    pub reliable: bool,
    /// Why the fitted growth rate and frequency are not reliable, or None if they are.
    pub doubt: Option<String>,
    /// Every wave that the fit has found in the Fourier mode, strongest first.
    pub waves: Vec<FoundWave>,
    /// The logarithm of the fitted wave's envelope, extrapolated to t = 0.
    #[serde(skip)]
    pub intercept: f64,
    #[serde(skip)]
    names_component: bool,
}

/// One exponential exp(γt - iωt) that a fit has found in a Fourier mode. A standing wave is two of them, with opposite frequencies.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct FoundWave {
    pub rate: f64,
    pub frequency: f64,
    /// The wave's amplitude in the middle of the fitted time interval.
    pub amplitude: f64,
}

/// The e-folds that a wave must gain within the fitted time interval to count as growing.
const LEAST_GROWTH: f64 = 0.1;
/// A growing exponential counts as a wave only if its L² norm is at least this multiple of the norm of the fit's residual.
const ABOVE_THE_MISFIT: f64 = 10.0;
/// A growing exponential counts as a wave only if its L² norm is at least this share of that of the Fourier mode being fitted.
const FAINTEST: f64 = 1e-4;
/// A growing exponential with this share of the Fourier mode's L² norm is reported as an instability, even if its rate is not steady.
const UNMISTAKABLE: f64 = 0.05;

/// The scales of a run's plasma at one wavenumber, at the time when each species has the most mass.
pub(super) struct PlasmaScales {
    /// The frequency of the plasma's fastest wave, or of its drive.
    pub frequency: f64,
    /// The electric field of a wave of wavenumber k that modulates the plasma's whole charge density ρ: E = ρ/(εk).
    field: f64,
}

impl PlasmaScales {
    pub fn new(config: &Config, table: &Table, mode: usize) -> Result<Self> {
        let space = PhaseSpace::new(config);
        let k = wavenumber(config, mode);
        // The squares of the plasma frequency, of the thermal term √3 k v_th, and of the cyclotron frequency.
        let [mut plasma, mut thermal, mut cyclotron] = [0.0_f64; 3];
        let mut field = 0.0;
        let magnetic = table
            .column(crate::run::strongest_b_column(config))
            .map_or(0.0, |values| values.iter().copied().fold(0.0, f64::max));
        for species in &space.species {
            let own = if config.species.len() > 1 { format!("_{}", species.name) } else { String::new() };
            let mass = table.column(&format!("mass{own}"))?;
            let energy = table.column(&format!("kinetic_energy{own}"))?;
            // Take the row of diagnostics in which the species has the most mass, because a run may start empty and fill as it goes.
            let fullest =
                (0..mass.len()).fold(0, |best, row| if mass[row] > 1.01 * mass[best] { row } else { best });
            let mass = mass[fullest];
            let energy = energy[fullest];
            let charge = (species.charge * mass / species.mass).abs() / space.volume();
            plasma += charge * species.charge_over_mass().abs();
            thermal = thermal.max(6.0 * k * k * energy / mass);
            cyclotron = cyclotron.max((species.gyration_rate() * magnetic / space.field_unit).powi(2));
            field += space.field_unit * charge / k;
        }
        let plasma = controller::shielded_frequency(config, plasma.sqrt(), k).powi(2);
        let light = config.field.light_speed().unwrap_or(0.0) * k;
        let fastest = (plasma + thermal + cyclotron + light * light).sqrt();
        Ok(Self { frequency: fastest.max(imposed_frequency(config)?), field })
    }
}

fn wavenumber(config: &Config, mode: usize) -> f64 {
    let along = config.domains().zip(config.mode_direction()).map(|((_, axis), count)| count / axis.length);
    TAU * mode as f64 * along.fold(0.0, f64::hypot)
}

/// The factor that turns a component of the field into an electric field of the same energy: c for B, and 1 for E.
fn unit(config: &Config, component: usize) -> f64 {
    Component::ALL[component].energy_unit(config.field.light_speed().unwrap_or(0.0))
}

impl FitRequest {
    /// Refuses a mode or a component that a run of the config does not record.
    pub fn check(&self, config: &Config) -> Result<()> {
        let Self { mode, .. } = *self;
        if !(1..=config.output.modes).contains(&mode) {
            refuse!("`mode` {mode}: the run has modes 1 to {}; raise output.modes", config.output.modes);
        }
        let Some(index) = self.component else { return Ok(()) };
        let name = Component::ALL[index].name;
        let known: Vec<_> = config.dimensions().components().iter().map(|component| component.name).collect();
        if index >= known.len() {
            refuse!("`component` {name}: a {} run has only {}", config.dimensions(), known.join(", "));
        }
        if Component::ALL[index].is_magnetic && config.field.light_speed().is_none() {
            refuse!("`component` {name}: Poisson's equation holds it fixed");
        }
        Ok(())
    }

    /// The index of the requested component of the field, or else of the one whose mode has the most energy in these `rows` of diagnostics.
    fn component(&self, config: &Config, table: &Table, rows: &Range<usize>) -> Result<usize> {
        self.check(config)?;
        let size = |component: usize| {
            let values = table
                .column(&mode_column("mode", self.mode, component))
                .map_or(&[][..], |values| &values[rows.clone()]);
            unit(config, component) * values.iter().copied().fold(0.0, f64::hypot)
        };
        Ok(self.component.unwrap_or_else(|| {
            (1..config.dimensions().components().len())
                .fold(0, |best, next| if size(next) > size(best) { next } else { best })
        }))
    }
}

/// Among the exponentials fitted to a Fourier mode, the one whose growth rate and frequency are reported as the result.
struct MainWave {
    index: usize,
    /// The fitted exponential with the same rate as the reported wave and the opposite frequency, as in a standing wave.
    mirror: Option<Term>,
    /// A fitted exponential that is nearly as strong as the reported wave, and is not its counterpart of opposite frequency.
    rival: Option<Term>,
}

impl MainWave {
    /// Picks the wave to report: the strongest exponential of the fitted `sum` that the filter `counts` accepts, or the last if it accepts none.
    fn of(sum: &Sum, counts: impl Fn(&Term) -> bool) -> Self {
        let share = |term: &Term| if counts(term) { term.share } else { 0.0 };
        let terms = || sum.terms.iter().enumerate();
        let (index, main) =
            terms().max_by(|a, b| share(a.1).total_cmp(&share(b.1))).expect("a sum has a term");
        let is_mirror =
            |term: &Term| (term.exponent.conj() - main.exponent).norm() < 0.1 * main.exponent.im.abs();
        let others = || terms().filter(|(other, _)| *other != index).map(|(_, term)| *term);
        Self {
            index,
            mirror: others().filter(is_mirror).max_by(|a, b| a.share.total_cmp(&b.share)),
            rival: others().find(|term| !is_mirror(term) && share(term) > 0.3 * main.share),
        }
    }
}

/// A Fourier mode over the fitted time interval, divided by its overall growth so that all times weigh alike in the fit.
struct Detrended {
    signal: Signal,
    start: f64,
    length: f64,
    /// To remove its trend, the Fourier mode was divided by exp(level + growth × s), where s runs from 0 to 1 over the fitted times.
    level: f64,
    growth: f64,
}

impl Detrended {
    fn new(t: &[f64], amplitude: &[f64], phase: &[f64]) -> Self {
        let start = t[0];
        let length = t[t.len() - 1] - t[0];
        let times: Vec<f64> = t.iter().map(|t| (t - start) / length).collect();
        let logs: Vec<f64> = amplitude.iter().map(|size| size.max(f64::MIN_POSITIVE).ln()).collect();
        let top = |logs: &[f64]| logs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let growth = 2.0 * (top(&logs[logs.len() / 2..]) - top(&logs[..logs.len().div_ceil(2)]));
        let logs: Vec<f64> = logs.iter().zip(&times).map(|(log, time)| log - growth * time).collect();
        let level = top(&logs);
        let values = logs
            .iter()
            .zip(phase)
            .map(|(log, &phase)| Complex::from_polar((log - level).exp(), phase))
            .collect();
        Self { signal: Signal { times, values }, start, length, level, growth }
    }

    /// Whether fits to the first and to the last two thirds of the time interval agree on the exponent of the `sum`'s term with this `index`.
    fn is_steady(&self, sum: &Sum, index: usize) -> bool {
        let exponent = sum.terms[index].exponent;
        let whole = exponent + self.growth;
        [[0.0, 0.65], [0.35, 1.0]].into_iter().all(|[from, to]| {
            let part = self.signal.part(from, to).fit(sum.terms.iter().map(|term| term.exponent).collect());
            part.map(|part| part.terms[index].exponent - exponent).is_some_and(|change| {
                change.norm() < 0.02 * whole.norm() && change.re.abs() < 0.05 * whole.re.abs() + 0.03
            })
        })
    }

    fn grows(&self, term: &Term) -> bool {
        term.exponent.re + self.growth > LEAST_GROWTH
    }

    fn wave_of(&self, term: &Term) -> FoundWave {
        let exponent = term.exponent + self.growth;
        FoundWave {
            rate: exponent.re / self.length,
            frequency: -exponent.im / self.length,
            amplitude: (self.level + term.log_amplitude + 0.5 * exponent.re).exp(),
        }
    }

    /// A reason, if there is one, to doubt that the reported `wave` describes the history of the Fourier mode.
    fn doubt(&self, sum: &Sum, wave: &MainWave) -> Option<String> {
        let exponent = sum.terms[wave.index].exponent;
        if self.signal.times.len() < 4 * sum.terms.len() + 4 {
            Some("the window has too few rows; widen it".into())
        } else if sum.misfit > 0.1 {
            Some("the mode is no sum of a few exponentials here; try another window".into())
        } else if wave.mirror.is_some() && exponent.im.abs() < PI {
            Some("the window holds less than half a period, which a bend would fit as well; widen it".into())
        } else if let Some(rival) = wave.rival {
            let rival = self.wave_of(&rival);
            let [rate, frequency] = [rival.rate, rival.frequency].map(rough);
            Some(format!(
                "another wave, of rate {rate} and frequency {frequency}, is nearly as strong; if it is a transient, start the window later"
            ))
        } else if !self.is_steady(sum, wave.index) {
            Some("the two ends of the window give different answers; try another".into())
        } else {
            None
        }
    }
}

/// A reason to doubt the fitted frequency `found`, if the run's steps or rows of diagnostics are too far apart in time to resolve it.
fn sampling_doubt(
    config: &Config,
    table: &Table,
    rows: &Range<usize>,
    plasma: &PlasmaScales,
    found: f64,
) -> Result<Option<String>> {
    let span = |name: &str| table.column(name).map(|values| values[rows.end - 1] - values[rows.start]);
    let step = span("t")? / span("step")?;
    let gap = span("t")? / (rows.len() - 1) as f64;
    // With samples `gap` apart in time, the fitted frequency ω has the alias 2π/gap − |ω|, which must be faster than any wave of the plasma.
    let is_ambiguous = TAU / gap - found.abs() < 1.5 * plasma.frequency;
    let is_too_long = step * plasma.frequency > controller::radians_in_a_step(config)[1];
    let (what, size, key) = match is_too_long || is_ambiguous && gap < 1.01 * step {
        true => ("steps", step, "time.dt"),
        false => ("rows", gap, "output.diagnostics_every"),
    };
    Ok((is_ambiguous || is_too_long).then(|| {
        format!(
            "the {what}, at {}, are too far apart to follow waves of frequency {}; run with a smaller {key}",
            rough(size),
            rough(plasma.frequency)
        )
    }))
}

impl Fit {
    /// Fits a Fourier mode of the run in a folder, and takes the error of the result from the same fit to the run's twin.
    pub fn of_folder(folder: &Folder, request: FitRequest) -> Result<Self> {
        let config = Config::load(folder.file(Folder::CONFIG), &[])?;
        let summary = Summary::read(folder).ok();
        let fit_to = |folder: &Folder, request| {
            Self::new(&config, &Table::read(&folder.file(Folder::DIAGNOSTICS))?, summary.as_ref(), request)
        };
        let mut fit = fit_to(folder, request)?;
        // Only the summary of a run that has ended tells that the twin has gone as far.
        let has_twin = summary.as_ref().is_some_and(|summary| summary.accuracy.is_some());
        let of_twin = has_twin.then(|| {
            fit_to(&folder.twin(), FitRequest { component: Component::named(fit.component), ..request })
        });
        let gaps = |wave: &FoundWave| {
            [wave.rate - fit.rate, wave.frequency.abs() - fit.frequency.abs()].map(f64::abs)
        };
        let waves = of_twin.and_then(Result::ok).map(|twin| twin.waves).unwrap_or_default();
        if let Some([rate, frequency]) =
            waves.iter().map(gaps).min_by(|a, b| a[0].hypot(a[1]).total_cmp(&b[0].hypot(b[1])))
        {
            (fit.rate_error, fit.frequency_error) = (Some(rate), Some(frequency));
        }
        Ok(fit)
    }

    /// Fits a sum of exponentials to the history of a Fourier mode of the field, and reports the strongest term. A growing wave will outlast the
    /// others, so it is preferred to any wave that does not grow.
    fn new(config: &Config, table: &Table, summary: Option<&Summary>, request: FitRequest) -> Result<Self> {
        let t = table.column("t")?;
        let FitRequest { mode, window, .. } = request;
        if !t.is_sorted_by(|a, b| a < b) {
            refuse!("`fit`: the times of the rows do not rise; restore {}", Folder::DIAGNOSTICS);
        }
        let rows = t.partition_point(|&t| t < window.from)..t.partition_point(|&t| t <= window.to);
        let component = request.component(config, table, &rows)?;
        let amplitude = table.column(&mode_column("mode", mode, component))?;
        let phase = table.column(&mode_column("phase", mode, component))?;
        let count = amplitude[rows.clone()].iter().filter(|&&size| size > 0.0).count();
        if count < 3 {
            refuse!(
                "`fit`: mode {mode} has {count} rows from t = {} to {}, and a fit needs 3; the run goes to t = {}",
                short(window.from),
                short(window.to),
                short(t[t.len() - 1])
            );
        }
        let plasma = PlasmaScales::new(config, table, mode)?;
        let detrended = Detrended::new(&t[rows.clone()], &amplitude[rows.clone()], &phase[rows.clone()]);
        let Some(sum) = detrended.signal.as_sum(1.5 * plasma.frequency * detrended.length) else {
            refuse!("`fit`: no exponential fits mode {mode} in this window; try another");
        };
        // An error in Gauss's law leaves a static field of residual/k, which outlasts a damped wave but is not physical.
        let spurious_field = f64::from(component < config.dimensions().space)
            * table.column("gauss_residual")?[rows.end - 1]
            / wavenumber(config, mode);
        let is_physical = |term: &Term| {
            (term.exponent + detrended.growth).norm() >= 0.3
                || (detrended.level + term.log_amplitude).exp() >= spurious_field
        };
        let is_growing = |term: &Term| {
            is_physical(term)
                && detrended.grows(term)
                && term.share.sqrt() > FAINTEST.max(ABOVE_THE_MISFIT * sum.misfit)
        };
        let strongest = MainWave::of(&sum, is_physical);
        // A growing exponential in the fit may be no instability, but a damped wave's rise toward a recurrence. Its rate then varies with time.
        let growing = MainWave::of(&sum, is_growing);
        let is_unstable = !detrended.grows(&sum.terms[strongest.index])
            && is_growing(&sum.terms[growing.index])
            && (detrended.is_steady(&sum, growing.index)
                || sum.terms[growing.index].share.sqrt() > UNMISTAKABLE);
        let wave = if is_unstable { growing } else { strongest };
        let main = sum.terms[wave.index];
        let FoundWave { rate, frequency, .. } = detrended.wave_of(&main);
        let mut terms: Vec<Term> = sum.terms.iter().copied().filter(is_physical).collect();
        terms.sort_by(|a, b| b.share.total_cmp(&a.share));
        let opposed = wave.mirror.map_or(0.0, |mirror| (mirror.share / main.share).sqrt());

        let precision = summary.map_or(Precision::F64, |summary| summary.precision);
        // Rounding damps a faint wave at about 0.07 ω ε / (δn/n), with ε the machine epsilon, as measured on Landau damping in f32.
        let largest = unit(config, component) * amplitude[rows.clone()].iter().copied().fold(0.0, f64::max);
        let damping = 0.07 * plasma.frequency * precision.epsilon() * plasma.field / largest;
        let is_noise = damping > 0.03 * rate.abs() + 1e-4 * plasma.frequency;
        let or_turn =
            if config.y.is_some() { ", or run with the output.mode_direction of the seed" } else { "" };
        let doubt = is_noise
            .then(|| {
                format!("the mode is too faint for {precision} rounding; seed it more strongly{or_turn}")
            })
            .or(sampling_doubt(config, table, &rows, &plasma, frequency)?)
            .or(detrended.doubt(&sum, &wave));
        Ok(Self {
            component: Component::ALL[component].name,
            names_component: config.dimensions().components().len() > 1,
            mode,
            window,
            rate,
            // A standing wave has both ω and −ω, and is reported with the positive sign.
            frequency: if opposed > 0.8 { frequency.abs() } else { frequency },
            rate_error: None,
            frequency_error: None,
            scatter: sum.misfit,
            reliable: doubt.is_none(),
            doubt,
            waves: terms.iter().map(|term| detrended.wave_of(term)).collect(),
            intercept: detrended.level + main.log_amplitude + opposed.ln_1p() - rate * detrended.start,
        })
    }
}

impl std::fmt::Display for Fit {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        // The growth rate and the frequency are printed with the same number of decimals, so that rounding noise in either reads as zero.
        let part = |value: f64| match self.rate.hypot(self.frequency) {
            1e-3..1e4 => format!("{value:.6}"),
            _ => short(value),
        };
        let [from, to] = [self.window.from, self.window.to].map(short);
        let with_error = |value: f64, error: Option<f64>| {
            error.map_or(part(value), |error| format!("{} ± {error:.1e}", part(value)))
        };
        let rate = with_error(self.rate, self.rate_error);
        let frequency = with_error(self.frequency, self.frequency_error);
        write!(
            formatter,
            "mode {}{}, t = {from} to {to}: rate {rate}, frequency {frequency}, scatter {:.1e}",
            self.mode,
            if self.names_component { format!(" of {}", self.component) } else { String::new() },
            self.scatter
        )?;
        self.doubt.iter().try_for_each(|doubt| write!(formatter, " (a poor fit: {doubt})"))
    }
}

impl std::fmt::Display for FoundWave {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        let Self { rate, frequency, amplitude } = *self;
        write!(formatter, "rate {}, frequency {}, amplitude {amplitude:.1e}", short(rate), short(frequency))
    }
}
