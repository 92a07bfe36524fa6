//! The refinements of a config that `vlamp converge` runs: a shorter step, more cells, or a wider velocity range.

use crate::Config;
use crate::config::{Leg, Scheme};
use crate::forecast::Start;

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

    /// The `config` with its cells or velocity range refined, which follows the `legs` of the unrefined run in shorter steps.
    pub fn apply(self, config: &Config, start: &Start, legs: &[Leg]) -> Config {
        let mut grid = config.grid();
        grid.space.iter_mut().zip(self.space).for_each(|(cells, factor)| *cells *= factor);
        let factors = self.velocity[..config.dimensions().velocity].iter().cycle();
        for (axis, factor) in grid.velocity.iter_mut().zip(factors) {
            *axis = if self.has_wider_range { axis.wider() } else { *axis };
            axis.cells *= factor;
        }
        let (_, dt) = start.progress.clock.clone().forecast(config);
        let dt = dt / self.time as f64;
        let mut refined = config.on_grid(&grid).without_extra_output();
        // Scheme-1 is explicit, so its step must follow the mesh and the field through `time.cfl`.
        let is_explicit = config.method.scheme == Scheme::One;
        (refined.time.cfl, refined.time.dt) =
            if is_explicit { (Some(start.cfl(config, dt)), None) } else { (None, Some(dt)) };
        let divided =
            |leg: &Leg| Leg { dt: leg.dt.filter(|_| !is_explicit).map(|dt| dt / self.time as f64), ..*leg };
        refined.role.legs = legs.iter().map(divided).collect();
        refined.set_end(legs.last().map_or(config.time.end, |leg| leg.until));
        refined.output.diagnostics_every = Some(refined.time.end);
        refined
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
