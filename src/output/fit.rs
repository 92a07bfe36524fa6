//! Fits exp(γt - iωt) to a Fourier mode of the field.

use std::f64::consts::{PI, TAU};
use std::ops::Range;
use std::str::FromStr;

use serde::Serialize;

use super::Table;
use super::exponentials::{Complex, Signal, Sum, Term};
use crate::config::Component;
use crate::error::refuse;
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
        match ends {
            Some((from, to)) if from < to => Ok(Self { from, to }),
            _ => Err("expected two rising times, as in 10:30"),
        }
    }
}

/// What to fit.
#[derive(Debug, Clone, Copy)]
pub(crate) struct FitRequest {
    /// Without it, the one with the most energy in that mode and window.
    pub component: Option<usize>,
    pub mode: usize,
    pub window: Window,
}

#[derive(Debug, Clone, Serialize)]
pub(crate) struct Fit {
    pub component: &'static str,
    pub mode: usize,
    pub window: Window,
    /// γ, of the amplitude. The field energy changes at twice this.
    pub rate: f64,
    /// ω. Negative for a wave that travels toward lower x.
    pub frequency: f64,
    /// The root mean square misfit, relative to the amplitude.
    pub scatter: f64,
    pub reliable: bool,
    /// Why it is not.
    pub doubt: Option<String>,
    /// Every wave that was found, from the strongest on.
    pub waves: Vec<FoundWave>,
    /// The logarithm of the wave's envelope at t = 0.
    #[serde(skip)]
    pub intercept: f64,
    #[serde(skip)]
    names_component: bool,
}

/// One term of a fit. A standing wave is two, of opposite frequencies.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct FoundWave {
    pub rate: f64,
    pub frequency: f64,
    /// Its part of the mode, in the middle of the window.
    pub amplitude: f64,
}

/// A wave grows if it gains so many e-folds within the window.
const LEAST_GROWTH: f64 = 0.1;
/// A term is a wave in the signal if it has so many times the misfit, and this share of the signal, in the L² norm.
const ABOVE_THE_MISFIT: f64 = 10.0;
const FAINTEST: f64 = 1e-4;
/// A growing term with this share of the signal comes first, even if its rate is not sure.
const UNMISTAKABLE: f64 = 0.05;

/// What the plasma of a run can do at one wavenumber, when it is at its fullest.
struct Plasma {
    /// The frequency of the plasma's fastest wave, or of its drive.
    frequency: f64,
    /// The field that a wave in all of its charge would have.
    field: f64,
}

impl Plasma {
    fn new(config: &Config, table: &Table, mode: usize) -> Result<Self> {
        let space = PhaseSpace::new(config);
        let k = wavenumber(config, mode);
        let mut squares = [0.0_f64; 3];
        let mut field = 0.0;
        let magnetic = table
            .column(crate::run::strongest_b_column(config))
            .map_or(0.0, |values| values.iter().copied().fold(0.0, f64::max));
        for species in &space.species {
            let own = if config.species.len() > 1 { format!("_{}", species.name) } else { String::new() };
            let [mass, energy] = ["mass", "kinetic_energy"].map(|name| table.column(&format!("{name}{own}")));
            let mass = mass?;
            let energy = energy?;
            // A run may start empty, or fill as it goes.
            let fullest =
                (0..mass.len()).fold(0, |best, row| if mass[row] > 1.01 * mass[best] { row } else { best });
            let mass = mass[fullest];
            let energy = energy[fullest];
            let charge = (species.charge * mass / species.mass).abs() / space.volume();
            squares = [
                squares[0] + charge * species.charge_over_mass().abs(),
                squares[1].max(6.0 * k * k * energy / mass),
                squares[2].max((species.gyration_rate() * magnetic / space.field_unit).powi(2)),
            ];
            field += space.field_unit * charge / k;
        }
        squares[0] = controller::shielded_frequency(config, squares[0].sqrt(), k).powi(2);
        let light = config.field.light_speed().unwrap_or(0.0) * k;
        Ok(Self {
            frequency: (squares.iter().sum::<f64>() + light * light).sqrt().max(imposed_frequency(config)?),
            field,
        })
    }
}

/// The frequency of the fastest wave that a run's plasma has in a Fourier mode, or of what drives it.
pub(super) fn fastest_frequency(config: &Config, table: &Table, mode: usize) -> Result<f64> {
    Ok(Plasma::new(config, table, mode)?.frequency)
}

fn wavenumber(config: &Config, mode: usize) -> f64 {
    let along = config.domains().zip(config.mode_direction()).map(|((_, axis), count)| count / axis.length);
    TAU * mode as f64 * along.fold(0.0, f64::hypot)
}

/// What turns a component into an electric field of the same energy.
fn unit(config: &Config, component: usize) -> f64 {
    Component::ALL[component].energy_unit(config.field.light_speed().unwrap_or(0.0))
}

impl FitRequest {
    /// Refuses a component that the config does not have.
    pub fn check(&self, config: &Config) -> Result<()> {
        match self.component {
            _ if !(1..=config.output.modes).contains(&self.mode) => refuse!(
                "`mode` {}: the run has modes 1 to {}; raise output.modes",
                self.mode,
                config.output.modes
            ),
            Some(index) if index >= config.dimensions().components().len() => {
                let known: Vec<_> =
                    config.dimensions().components().iter().map(|component| component.name).collect();
                refuse!(
                    "`component` {}: a {} run has only {}",
                    Component::ALL[index].name,
                    config.dimensions(),
                    known.join(", ")
                )
            }
            Some(index) if Component::ALL[index].is_magnetic && config.field.light_speed().is_none() => {
                refuse!("`component` {}: Poisson's equation holds it fixed", Component::ALL[index].name)
            }
            _ => Ok(()),
        }
    }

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

/// The wave of a sum that a fit reports first.
struct Wave {
    index: usize,
    /// The term that runs the other way, as in a standing wave.
    mirror: Option<Term>,
    /// Another term that is nearly as strong.
    rival: Option<Term>,
}

impl Wave {
    /// The strongest of the terms that count, unless none does.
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

/// Some rows of a mode, as a signal without its overall growth, so that all times weigh alike.
struct Levelled {
    signal: Signal,
    start: f64,
    length: f64,
    /// The logarithm of what was divided out: at the start, and its rise to the end.
    level: f64,
    growth: f64,
}

impl Levelled {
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

    /// Whether the first and the last two thirds of the window agree on the term with this `index`.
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

    /// Why a wave of a sum does not describe the signal, if it does not.
    fn doubt(&self, sum: &Sum, wave: &Wave) -> Option<String> {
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

/// Why the run's steps or rows cannot show a wave of this frequency, if they cannot.
fn sampling_doubt(
    config: &Config,
    table: &Table,
    rows: &Range<usize>,
    plasma: &Plasma,
    found: f64,
) -> Result<Option<String>> {
    let span = |name: &str| table.column(name).map(|values| values[rows.end - 1] - values[rows.start]);
    let step = span("t")? / span("step")?;
    let gap = span("t")? / (rows.len() - 1) as f64;
    // The nearest alias of what was found must be faster than any wave of this plasma.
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
    /// Fits a sum of exponentials to the complex mode, and reports the strongest. But a wave that grows will outlast the others, so it
    /// comes before any that does not.
    pub fn new(
        config: &Config,
        table: &Table,
        summary: Option<&Summary>,
        request: FitRequest,
    ) -> Result<Self> {
        let t = table.column("t")?;
        let FitRequest { mode, window, .. } = request;
        if !t.is_sorted_by(|a, b| a < b) {
            refuse!("`fit`: the times of the rows do not rise; restore {}", super::Folder::DIAGNOSTICS);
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
        let plasma = Plasma::new(config, table, mode)?;
        let levelled = Levelled::new(&t[rows.clone()], &amplitude[rows.clone()], &phase[rows.clone()]);
        let Some(sum) = levelled.signal.as_sum(1.5 * plasma.frequency * levelled.length) else {
            refuse!("`fit`: no exponential fits mode {mode} in this window; try another");
        };
        // Where Gauss's law has slipped, a static field stays behind, and outlasts a damped wave.
        let slipped = f64::from(component < config.dimensions().space)
            * table.column("gauss_residual")?[rows.end - 1]
            / wavenumber(config, mode);
        let is_true = |term: &Term| {
            (term.exponent + levelled.growth).norm() >= 0.3
                || (levelled.level + term.log_amplitude).exp() >= slipped
        };
        let is_growing = |term: &Term| {
            is_true(term)
                && levelled.grows(term)
                && term.share.sqrt() > FAINTEST.max(ABOVE_THE_MISFIT * sum.misfit)
        };
        let strongest = Wave::of(&sum, is_true);
        // A term that only takes up a bend of the signal, such as a recurrence makes, changes with the window.
        let growing = Wave::of(&sum, is_growing);
        let is_unstable = !levelled.grows(&sum.terms[strongest.index])
            && is_growing(&sum.terms[growing.index])
            && (levelled.is_steady(&sum, growing.index)
                || sum.terms[growing.index].share.sqrt() > UNMISTAKABLE);
        let wave = if is_unstable { growing } else { strongest };
        let main = sum.terms[wave.index];
        let FoundWave { rate, frequency, .. } = levelled.wave_of(&main);
        let mut terms: Vec<Term> = sum.terms.iter().copied().filter(is_true).collect();
        terms.sort_by(|a, b| b.share.total_cmp(&a.share));
        let opposed = wave.mirror.map_or(0.0, |mirror| (mirror.share / main.share).sqrt());

        let precision = summary.map_or(Precision::F64, |summary| summary.precision);
        // Rounding damps a faint wave. The factor is measured, on Landau damping in f32.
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
            .or(levelled.doubt(&sum, &wave));
        Ok(Self {
            component: Component::ALL[component].name,
            names_component: config.dimensions().components().len() > 1,
            mode,
            window,
            rate,
            // A standing wave runs both ways.
            frequency: if opposed > 0.8 { frequency.abs() } else { frequency },
            scatter: sum.misfit,
            reliable: doubt.is_none(),
            doubt,
            waves: terms.iter().map(|term| levelled.wave_of(term)).collect(),
            intercept: levelled.level + main.log_amplitude + opposed.ln_1p() - rate * levelled.start,
        })
    }
}

impl std::fmt::Display for Fit {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        // Both parts of the exponent get the same decimals, so that rounding noise reads as zero.
        let part = |value: f64| match self.rate.hypot(self.frequency) {
            1e-3..1e4 => format!("{value:.6}"),
            _ => short(value),
        };
        let [from, to] = [self.window.from, self.window.to].map(short);
        let rate = part(self.rate);
        let frequency = part(self.frequency);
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
