//! Which history is judged, and how far two runs of one problem disagree on it.

use serde::{Deserialize, Serialize};

use crate::config::{Component, suggest};
use crate::error::refuse;
use crate::forecast::PlasmaScales;
use crate::number::{rough, short};
use crate::run::{Table, column_names};
use crate::{Config, Precision, Result};

/// A field is rounding noise if the charge density behind it is within this many machine epsilons of the plasma's own.
const NOISE: f64 = 100.0;
/// A column that varies in time by less than this share of its size says little about a run's error.
const LEAST_VARIATION: f64 = 0.01;

/// A run's error bar, from the comparison with its coarser twin.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Accuracy {
    /// The column of `diagnostics.csv` whose history is judged.
    pub column: String,
    /// The bound on the relative L² error of that history, up to `judged_until`.
    pub error: f64,
    /// The latest time up to which the history meets the `target`.
    pub holds_until: f64,
    /// The relative error that was asked for, `method.accuracy`.
    pub target: f64,
    /// The end of the run, or `method.accuracy_until` if that is earlier.
    pub judged_until: f64,
    /// The constant that is taken off the column before it is judged: the energy of any mean B, which could hide the error of the waves.
    pub baseline: f64,
    /// The wall time that the twin spent on its steps, in seconds.
    pub twin_seconds: f64,
}

impl Accuracy {
    /// Whether the error is within the target.
    pub fn is_met(&self) -> bool {
        self.error <= self.target
    }
}

impl std::fmt::Display for Accuracy {
    fn fmt(&self, text: &mut std::fmt::Formatter) -> std::fmt::Result {
        let Self { column, error, .. } = self;
        let [target, holds_until] = [self.target, self.holds_until].map(rough);
        let size = if *error < 1.0 { format!("is below {error:.1e}") } else { "may be 100 % or more".into() };
        write!(text, "the relative error of {column} {size} up to t = {}", short(self.judged_until))?;
        match self.holds_until {
            _ if self.is_met() && self.holds_until <= self.judged_until => {
                write!(text, ", which meets the accuracy of {target}")
            }
            0.0 => write!(text, "; the accuracy of {target} holds at no time"),
            _ => write!(text, "; the accuracy of {target} holds until t = {holds_until}"),
        }
    }
}

/// Refuses a column that the config's run lacks, or whose relative error means nothing. `key` is the option that names it.
pub(crate) fn check_column(config: &Config, key: &str, column: &str) -> Result<()> {
    let names = column_names(config);
    if !names.iter().any(|name| name == column) {
        let names: Vec<&str> = names.iter().map(String::as_str).collect();
        refuse!("{key} {column}: no such column; {}", suggest(column, &names));
    } else if ["t", "step"].contains(&column) || column.starts_with("phase_") {
        refuse!("{key} {column}: a relative error of it means nothing; take another, such as mode_1");
    }
    Ok(())
}

/// What is asked of a run: a relative error of one column's history, within a window of time.
#[derive(Debug, Clone)]
pub(crate) struct Goal {
    pub accuracy: f64,
    pub window: [f64; 2],
    /// The columns that may be judged, in order of preference. It is only one if the config names it.
    pub columns: Vec<String>,
    /// The bound on a run's error, over its gap to its twin. It is 2 with an absorbing wall, where f jumps and the error can fall as slowly as
    /// the first power of the cells. A twin with 2/3 of them then has only 3/2 of the run's error.
    pub error_per_gap: f64,
    /// The energy of the mean of Bx, By and Bz.
    steady_energies: [f64; 3],
    /// The energy of a field that is only rounding noise.
    noise: f64,
}

impl Goal {
    pub fn new(config: &Config, plasma: &PlasmaScales, precision: Precision) -> Self {
        let volume: f64 = config.domains().map(|(_, axis)| axis.length).product();
        let energy_of = |field: f64| 0.5 * field * field * volume;
        let steady_energies =
            plasma.mean_b.map(|mean| energy_of(config.field.light_speed().unwrap_or(0.0) * mean));
        let rounding = NOISE * precision.epsilon();
        let of_charge = energy_of(rounding * plasma.charge_density * config.x.length / std::f64::consts::TAU);
        let names = column_names(config);
        let with_stem = |stem: &'static str| {
            let of_species = config.species.iter().map(move |own| format!("{stem}_{}", own.name));
            [stem.into()].into_iter().chain(of_species)
        };
        let of_components = Component::ALL.iter().map(|component| format!("energy_{}", component.name));
        let of_the_field = ["field_energy".into()].into_iter().chain(of_components);
        let usual = of_the_field.chain(["kinetic_energy", "enstrophy"].into_iter().flat_map(with_stem));
        Self {
            accuracy: config.aim.accuracy,
            window: [0.0, config.judged_until()],
            columns: match &config.aim.accuracy_of {
                Some(column) => vec![column.clone()],
                None => usual.filter(|name| names.contains(name)).collect(),
            },
            error_per_gap: if config.x.absorbs() { 2.0 } else { 1.0 },
            steady_energies,
            noise: of_charge + rounding * steady_energies.iter().sum::<f64>(),
        }
    }

    /// The part of a column that is the energy of the mean of B.
    pub fn baseline(&self, column: &str) -> f64 {
        let is_counted = |&(index, _): &(usize, f64)| {
            column == "field_energy" || column.strip_prefix("energy_") == Some(Component::ALL[index].name)
        };
        Component::magnetic()
            .zip(self.steady_energies)
            .filter(is_counted)
            .fold(0.0, |sum, (_, energy)| sum + energy)
    }

    /// The column by which to judge a run: the first that varies in time, of those that are more than rounding noise. So it is the field energy,
    /// unless there is no field, or that energy is constant, as it is for light in a closed box.
    pub fn column_for(&self, run: &Table) -> &str {
        let history =
            |name: &str| Vec::from_iter(run.values(name).iter().map(|value| value - self.baseline(name)));
        let is_noise = |name: &str| {
            let is_of_the_field = name == "field_energy" || name.starts_with("energy_");
            is_of_the_field && history(name).iter().all(|energy| energy.abs() <= self.noise)
        };
        let real = || self.columns.iter().filter(|name| !is_noise(name));
        real()
            .find(|name| variation(&history(name)) > LEAST_VARIATION)
            .or(real().next())
            .unwrap_or(&self.columns[0])
    }

    /// A warning, if the judged `history` of a `column` is so nearly constant that its error says little about the run.
    pub fn doubt_about(column: &str, history: &[f64]) -> Option<String> {
        let share = variation(history);
        (history.len() > 1 && share < LEAST_VARIATION).then(|| {
            format!(
                "{column} varies by only {share:.0e} of its size, so its error can be far below that of the waves; try another `column`, such as mode_1"
            )
        })
    }

    /// The error bar of a `run`, from its gap to its `twin`.
    pub fn error_bar(&self, run: &Table, twin: &Table) -> Accuracy {
        self.gap_times(self.error_per_gap, run, twin)
    }

    /// The gap between the histories of a `fine` run and a `coarse` one.
    pub fn compare(&self, fine: &Table, coarse: &Table) -> Accuracy {
        self.gap_times(1.0, fine, coarse)
    }

    /// The gap between two runs, times a `factor`. If the coarse run has stopped early, that is at least 1.
    fn gap_times(&self, factor: f64, fine: &Table, coarse: &Table) -> Accuracy {
        let column = self.column_for(fine);
        let [from, to] = self.window;
        let mut gaps = self.gaps_so_far(column, fine, coarse);
        gaps.iter_mut().for_each(|[_, gap]| *gap = (factor * *gap).min(f64::MAX));
        let at_the_end = gaps.iter().find(|[t, _]| *t >= to * (1.0 - 1e-9));
        let holding = gaps.iter().rfind(|[_, gap]| *gap <= self.accuracy);
        Accuracy {
            column: column.into(),
            error: at_the_end
                .map_or_else(|| gaps.last().map_or(1.0, |[_, gap]| gap.max(1.0)), |[_, gap]| *gap),
            holds_until: holding.map_or(from, |[t, _]| *t),
            target: self.accuracy,
            judged_until: to,
            baseline: self.baseline(column),
            twin_seconds: 0.0,
        }
    }

    /// Each time that two runs have in common, with the relative L² gap of a `column` from the start of the window until then.
    fn gaps_so_far(&self, column: &str, fine: &Table, coarse: &Table) -> Vec<[f64; 2]> {
        let (times, ours, theirs) = (fine.values("t"), fine.values(column), coarse.values(column));
        let baseline = self.baseline(column);
        let first_row = times.partition_point(|&t| t < self.window[0] * (1.0 - 1e-9));
        let mut common = fine.rows_in_common(coarse);
        common.retain(|&[row, partner]| (first_row..ours.len()).contains(&row) && partner < theirs.len());
        // `hypot` keeps the norms finite where the squares of values in SI units would overflow.
        let (mut gap, mut size) = (0.0_f64, 0.0_f64);
        let mut last: Option<(usize, f64)> = None;
        let so_far = |[row, partner]: [usize; 2]| {
            let difference = ours[row] - theirs[partner];
            let (next_row, earlier) =
                last.map_or((first_row, difference), |(row, earlier)| (row + 1, earlier));
            // The fine run's rows that have no partner count with the mean square of the differences on either side of them.
            let between = earlier.hypot(difference) * (0.5 * (row - next_row) as f64).sqrt();
            gap = gap.hypot(difference).hypot(between);
            size = ours[next_row..=row].iter().fold(size, |size, value| size.hypot(value - baseline));
            last = Some((row, difference));
            [times[row], if gap == 0.0 { 0.0 } else { gap / size }]
        };
        common.into_iter().map(so_far).collect()
    }
}

/// The norm of a history less its mean, over the norm of the history.
fn variation(history: &[f64]) -> f64 {
    let mean = history.iter().sum::<f64>() / history.len() as f64;
    let norm_about = |centre: f64| history.iter().fold(0.0, |norm, value| (value - centre).hypot(norm));
    norm_about(mean) / norm_about(0.0)
}
