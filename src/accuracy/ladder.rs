//! The resolutions at which a search may run a problem: its *rungs*, and the *dials* that lead from one rung to the next.

use serde::{Deserialize, Serialize};

use super::twin::USUAL_SHARE;
use crate::Config;
use crate::config::{End, Grid, Leg, Scheme, Velocities};
use crate::forecast::{Scales, Setup};
use crate::grid::PhaseSpace;
use crate::number::{rough, two_digits};
use crate::run::controller::longest_stable_step;
use crate::run::{StepLimit, crossing_rate, round_down};

/// The most rows of diagnostics that a rung has within the judged time.
const MOST_ROWS: usize = 384;
/// The rows that a rung has after the judged time, if it goes on to the end of the run.
const LATER_ROWS: usize = 32;
/// A chosen run has at least this many rows, if that takes no more than `CHEAP_WORK` steps times values of f, which is about a second.
const USUAL_ROWS: f64 = 100.0;
const CHEAP_WORK: f64 = 3e7;
/// The most that a chosen step is shortened to give the rows that a config asks for. A far shorter interval only asks for a row at every step.
const MOST_FOR_ROWS: f64 = 8.0;

/// One resolution that the search may raise by itself.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Dial {
    Steps,
    /// The cells along the axis with this index in [`Grid::space`].
    Space(usize),
    /// The cells along the axis with this index in [`Grid::velocity`].
    Velocity(usize),
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Rung {
    pub grid: Grid,
    /// The number of steps within the judged time, or `None` for the step that the config implies.
    pub steps: Option<usize>,
    /// The time at which the rung's run ends.
    pub end: f64,
    /// For a rung that is proposed as the result, the share of its cells and steps that its twin has.
    pub twin: Option<f64>,
}

impl Rung {
    pub(super) fn count(&self, dial: Dial) -> usize {
        match dial {
            Dial::Steps => self.steps.unwrap_or(1),
            Dial::Space(axis) => self.grid.space[axis],
            Dial::Velocity(axis) => self.grid.velocity[axis].cells,
        }
    }

    pub(super) fn set(&mut self, dial: Dial, count: usize) {
        match dial {
            Dial::Steps => self.steps = Some(count),
            Dial::Space(axis) => self.grid.space[axis] = count,
            Dial::Velocity(axis) => self.grid.velocity[axis].cells = count,
        }
    }
}

/// The least of 2, 3, 4, 6, 8, 12 and so on that is at least `count`. Two runs with such numbers of steps share many of their times.
pub(super) fn on_the_ladder(count: f64) -> usize {
    let power = (count.ceil() as usize).clamp(2, 1 << 30).next_power_of_two();
    if (power / 4 * 3) as f64 >= count && power > 2 { power / 4 * 3 } else { power }
}

/// A problem, with all that a search needs to turn a rung into a config.
pub(super) struct Ladder {
    /// The user's config, with its basis and scheme settled.
    pub config: Config,
    pub scales: Scales,
    pub dials: Vec<Dial>,
    /// The end of the time within which the accuracy is asked for.
    pub judged: f64,
    /// The steps within the judged time on the first grid, with the step that the config implies.
    pub implied_steps: usize,
}

impl Ladder {
    /// Whether the search may move the lower end and the upper end of each axis of velocity.
    pub fn free_ends(&self) -> Vec<[bool; 2]> {
        free_ends(&self.config)
    }

    /// Whether a dial is of space, or of a velocity along space. Streaming winds f into filaments in those planes, so the error from
    /// each of these dials depends much on the others.
    pub fn resolves_filaments(&self, dial: Dial) -> bool {
        let dimensions = self.config.dimensions();
        match dial {
            Dial::Steps => false,
            Dial::Space(_) => true,
            Dial::Velocity(axis) => axis % dimensions.velocity < dimensions.space,
        }
    }

    /// The next rung along a dial, which has about √2 times the cells or steps.
    pub fn refined(&self, rung: &Rung, dial: Dial) -> Rung {
        let mut finer = rung.clone();
        let count = rung.count(dial);
        finer.set(
            dial,
            match dial {
                Dial::Steps => on_the_ladder(count as f64 + 1.0),
                _ => tidy(&self.config, dial, 1.33 * count as f64),
            },
        );
        self.stable(finer)
    }

    /// The rung whose dials have at least these `counts`, and that is otherwise like `base`.
    pub fn with_counts(&self, base: &Rung, counts: impl IntoIterator<Item = f64>) -> Rung {
        let mut rung = base.clone();
        self.dials
            .iter()
            .zip(counts)
            .for_each(|(&dial, count)| rung.set(dial, tidy(&self.config, dial, count)));
        self.stable(rung)
    }

    pub fn counts(&self, rung: &Rung) -> Vec<f64> {
        self.dials.iter().map(|&dial| rung.count(dial) as f64).collect()
    }

    /// The rung with more steps, if its grid's shortest waves need them.
    pub fn stable(&self, mut rung: Rung) -> Rung {
        let config = &self.config.on_grid(&rung.grid);
        let longest =
            longest_stable_step(Setup { config, space: &PhaseSpace::new(config), scales: &self.scales });
        if rung.steps.is_some_and(|steps| self.judged / steps as f64 > longest) {
            rung.steps = Some(on_the_ladder(self.judged / longest));
        }
        rung
    }

    /// The number of values of f on a rung's grid.
    pub fn values(&self, rung: &Rung) -> f64 {
        let nodes = |cells: usize| (cells * (self.config.method.degree + 1)) as f64;
        let of_species = rung.grid.velocity.chunks(self.config.dimensions().velocity);
        let columns: f64 =
            of_species.map(|axes| axes.iter().map(|axis| nodes(axis.cells)).product::<f64>()).sum();
        // An empty box has no f, but its field costs about as much as a few dozen velocities would.
        rung.grid.space.iter().copied().map(nodes).product::<f64>() * columns.max(32.0)
    }

    /// The steps of a rung's run times its values of f.
    pub fn work(&self, rung: &Rung) -> f64 {
        let config = &self.config.on_grid(&rung.grid);
        let space = &PhaseSpace::new(config);
        let dt = match (rung.steps, StepLimit::given(Setup { config, space, scales: &self.scales })) {
            (Some(steps), _) => self.judged / steps as f64,
            (None, Some(given)) => given.dt,
            (None, None) => {
                let of_the_mesh =
                    config.method.default_cfl() / crossing_rate(space, self.scales.initial_field, 1.0);
                of_the_mesh.min(self.judged / self.implied_steps as f64)
            }
        };
        self.values(rung) * (rung.end / dt).ceil()
    }

    /// The config of a rung that is only compared with other rungs. Its rows fall at times that it shares with its neighbours.
    pub fn trial(&self, rung: &Rung) -> Config {
        let mut config = on_rung(&self.config, rung).without_extra_output();
        config.set_end(rung.end);
        config.output.diagnostics_every = Some(rung.end);
        let dt = rung.steps.map(|steps| self.judged / steps as f64);
        dt.into_iter().for_each(|dt| config.set_step(dt));
        let steps = rung.steps.unwrap_or(self.implied_steps);
        let judged = (0..steps).step_by(steps.div_ceil(MOST_ROWS).next_power_of_two()).skip(1);
        let judged = judged.map(|step| self.judged * step as f64 / steps as f64).chain([self.judged]);
        let later = (1..LATER_ROWS)
            .map(|row| self.judged + (rung.end - self.judged) * row as f64 / LATER_ROWS as f64);
        let mut times: Vec<f64> = judged.chain(later).chain([rung.end]).collect();
        times.dedup();
        config.role.legs = times.into_iter().map(|until| Leg { until, dt }).collect();
        config
    }

    /// The config of a rung that is proposed as the run itself, with all its output and its twin.
    pub fn candidate(&self, rung: &Rung) -> Config {
        let mut config = on_rung(&self.config, rung);
        if let Some(steps) = rung.steps {
            config.set_step(self.round_step(self.judged / steps as f64));
        }
        config.aim.twin = config.aim.twin.or(rung.twin.filter(|&share| share != USUAL_SHARE));
        config
    }

    /// The least time between rows of `diagnostics.csv` or `fields.nc` that the config asks for.
    fn row_interval(&self) -> Option<f64> {
        let output = &self.config.output;
        [output.diagnostics_every, output.fields_every].into_iter().flatten().reduce(f64::min)
    }

    /// The rung with more steps, if the config asks for more rows than it has. A cheap run gets enough of them for a figure or a fit in any case.
    pub fn with_every_row(&self, rung: Rung) -> Rung {
        let rows = match self.row_interval() {
            Some(every) => (self.judged / every * (1.0 - 1e-9)).ceil(),
            None if self.values(&rung) * USUAL_ROWS <= CHEAP_WORK => {
                (USUAL_ROWS * self.judged / rung.end).ceil()
            }
            None => 0.0,
        };
        let enough = |steps: usize| {
            if rows <= MOST_FOR_ROWS * steps as f64 { steps.max(rows as usize) } else { steps }
        };
        Rung { steps: rung.steps.map(enough), ..rung }
    }

    /// A round step of about `longest`, which lands on the times of the rows if that costs little.
    fn round_step(&self, longest: f64) -> f64 {
        let every = self.row_interval();
        let dividing = every.map(|every| every / (every / longest * 0.97).ceil());
        let mut round = dividing.into_iter().chain([round_down(longest)]);
        round.find(|&dt| dt >= 0.8 * longest).unwrap_or(two_digits(longest, f64::floor))
    }

    /// A rung's method, cells, step and ranges of velocity, in one line of text.
    pub fn describe(config: &Config) -> String {
        let range = |axis: &Velocities| format!("{} to {}", rough(axis.min), rough(axis.max));
        let ranges: Vec<String> = config.grid().velocity.iter().map(range).collect();
        let of_velocity = (!ranges.is_empty()).then(|| format!("v from {}", ranges.join(" and ")));
        let step = config.time.dt.map(|dt| format!("dt {}", rough(dt)));
        Vec::from_iter([config.outline()].into_iter().chain(step).chain(of_velocity)).join(", ")
    }
}

/// The dials of a config: its step unless that is given, and each number of cells that it leaves out.
pub(super) fn dials_of(config: &Config) -> Vec<Dial> {
    let is_free = |axis: &str| config.leaves_out(&format!("{axis}.cells"));
    let space = config.domains().enumerate().filter(|(_, (name, _))| is_free(name));
    let velocity = config.grids().enumerate().filter(|(_, (path, _))| is_free(path));
    // The step of the explicit Scheme-1 follows its cells.
    let steps =
        (config.time.given_key().is_none() && config.method.scheme != Scheme::One).then_some(Dial::Steps);
    let of_grid =
        space.map(|(axis, _)| Dial::Space(axis)).chain(velocity.map(|(axis, _)| Dial::Velocity(axis)));
    of_grid.chain(steps).collect()
}

pub(super) fn free_ends(config: &Config) -> Vec<[bool; 2]> {
    let paths = config.grids().filter(|_| !config.is_empty());
    paths.map(|(path, _)| ["min", "max"].map(|end| config.leaves_out(&format!("{path}.{end}")))).collect()
}

/// Whether a wall reverses the velocity along the axis with this index in [`Grid::velocity`], so that its range must be symmetric.
pub(super) fn is_reflected(config: &Config, axis: usize) -> bool {
    config.x.ends().contains(&End::Reflect) && axis.is_multiple_of(config.dimensions().velocity)
}

/// The least number of cells or steps from `count` on that suits a dial. Points come in whole blocks of the CPU, once that costs little.
pub(super) fn tidy(config: &Config, dial: Dial, count: f64) -> usize {
    let unit = match dial {
        Dial::Steps => 1,
        Dial::Space(_) if !config.method.is_on_points() => 1,
        _ if !config.method.is_on_points() || count <= 24.0 => 2,
        _ if count <= 48.0 => 4,
        _ => 8,
    };
    ((count * (1.0 - 1e-9)).ceil() as usize).clamp(2, 1 << 30).next_multiple_of(unit)
}

/// A config on a rung's grid. Where a wall absorbs, the free ends of each vx move a little so that v = 0 lies between two cells.
pub(super) fn on_rung(config: &Config, rung: &Rung) -> Config {
    let mut grid = rung.grid.clone();
    let across_the_walls =
        grid.velocity.iter_mut().zip(free_ends(config)).step_by(config.dimensions().velocity);
    for (axis, _) in across_the_walls.filter(|(_, is_free)| config.x.absorbs() && *is_free == [true; 2]) {
        let shifted = axis.with_a_face_at_zero();
        *axis = if shifted.cells == axis.cells { shifted } else { *axis };
    }
    config.on_grid(&grid)
}
