//! The refinements of a config that `vlamp converge` runs: a shorter step, more cells, or a wider velocity range.

use crate::Config;
use crate::config::{Initial, Scheme, Snapshots};
use crate::forecast::Start;

/// When a convergence study widens the velocity range, it adds this share of the range at each end.
const WIDER: f64 = 0.125;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Refinement {
    /// The factor by which the refined run multiplies the number of time steps.
    pub time: usize,
    /// The factor by which the refined run multiplies the cells along each axis of space. A factor for an axis that the config lacks is ignored.
    space: [usize; 3],
    /// The factor by which the refined run multiplies the cells along each axis of velocity.
    velocity: [usize; 3],
    has_wider_range: bool,
}

impl Refinement {
    pub const NONE: Self = Self { time: 1, space: [1; 3], velocity: [1; 3], has_wider_range: false };
    pub const ALL: Self = Self { time: 2, space: [2; 3], velocity: [2; 3], has_wider_range: true };

    /// One refinement for each source of error: the step, the cells in space and the cells in velocity, by a `factor`; and the velocity range.
    pub fn of_each_part(factor: usize) -> [Self; 4] {
        [
            Self { time: factor, ..Self::NONE },
            Self { space: [factor; 3], ..Self::NONE },
            Self { velocity: [factor; 3], ..Self::NONE },
            Self { has_wider_range: true, ..Self::NONE },
        ]
    }

    /// Splits a refinement into runs that refine one axis each, and whose effects add up to about that of the
    /// whole. `axes` counts the axes of velocity.
    pub fn axis_by_axis(self, axes: usize) -> Vec<Self> {
        let only = |factors: [usize; 3], axis: usize| {
            std::array::from_fn(|own| if own == axis { factors[own] } else { 1 })
        };
        let along =
            |axis| Self { space: only(self.space, axis), velocity: only(self.velocity, axis), ..self };
        let mut runs = (0..axes.max(2)).map(along).collect::<Vec<_>>();
        // Drop the run that would refine a third axis of space, since no config has one.
        runs.retain(|run| run.space[2] == 1);
        runs.dedup();
        runs
    }

    /// The `config` with its step, cells or velocity range refined. Its steps land on each of the `times`, and it ends at the last of them.
    pub fn apply(self, config: &Config, start: &Start, times: &[f64]) -> Config {
        let mut config = config.clone();
        let (_, dt) = start.progress.clock.clone().forecast(&config);
        let dt = dt / self.time as f64;
        (config.time.cfl, config.time.dt) = match config.method.scheme {
            // Scheme-1 is explicit, so its step must follow the mesh and the field through `time.cfl`.
            Scheme::One => (Some(start.cfl(&config, dt)), None),
            _ => (None, Some(dt)),
        };
        config.time.end = times[times.len() - 1];
        let output = &mut config.output;
        output.snapshots = Some(Snapshots::At(times.to_vec()));
        output.snapshot_points = Some([1, 1]);
        output.snapshot_precision = crate::config::Storage::F64;
        output.snapshot_coefficients = false;
        output.snapshot_whole_f = false;
        output.fields_every = None;

        for (axis, factor) in [&mut config.x].into_iter().chain(&mut config.y).zip(self.space) {
            axis.cells *= factor;
        }
        for species in &mut config.species {
            let covered: Vec<_> = species.grids().map(|(_, grid)| [grid.min, grid.max]).collect();
            for given in [&mut species.initial].into_iter().chain(&mut species.sponge_target) {
                if let Initial::File(array) = given
                    && array.covers.is_empty()
                {
                    array.covers.clone_from(&covered);
                }
            }
            for (grid, factor) in species.grids_mut().zip(self.velocity) {
                // Widen the velocity range by whole cells, so that the existing cells stay where they are.
                let more = (f64::from(self.has_wider_range) * WIDER * grid.cells as f64).ceil();
                let margin = more * (grid.max - grid.min) / grid.cells as f64;
                grid.min -= margin;
                grid.max += margin;
                grid.cells = (grid.cells + 2 * more as usize) * factor;
            }
        }
        config
    }
}

impl std::fmt::Display for Refinement {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        let times = |factors: [usize; 3]| format!("{} times", factors.into_iter().fold(1, usize::max));
        match *self {
            Self::NONE => write!(formatter, "the config as given"),
            Self::ALL => write!(formatter, "all of them refined"),
            Self { has_wider_range: true, .. } => write!(formatter, "a wider velocity range"),
            Self { time: time @ 2.., .. } => write!(formatter, "{time} times the steps"),
            Self { space: [1, 1, 1], velocity, .. } => {
                write!(formatter, "{} the cells in velocity", times(velocity))
            }
            Self { space, .. } => write!(formatter, "{} the cells in space", times(space)),
        }
    }
}
