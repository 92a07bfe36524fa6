//! A config's grid as one value, the keys that are left to vlamp's choice, and copies of a config at other resolutions.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::method::USUAL_DEGREE;
use super::text::pointer;
use super::{BasisKind, Config, Initial, Output, Snapshots, Storage, Velocities};

/// The cells along each axis of space, and each axis of velocity of one species after another.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Grid {
    pub space: Vec<usize>,
    pub velocity: Vec<Velocities>,
}

impl Config {
    /// Whether the config gives its whole grid, so that it runs with no search.
    pub(crate) fn is_complete(&self) -> bool {
        self.left_out.is_empty()
    }

    /// Whether vlamp is to choose the key at a dotted path, such as `species.0.v.max`.
    pub(crate) fn leaves_out(&self, path: &str) -> bool {
        self.left_out.contains(path)
    }

    /// The grid of the config. An empty box has no axes of velocity in it.
    pub(crate) fn grid(&self) -> Grid {
        Grid {
            space: self.domains().map(|(_, axis)| axis.cells).collect(),
            velocity: self.grids().filter(|_| !self.is_empty()).map(|(_, grid)| *grid).collect(),
        }
    }

    /// The same problem on another `grid`, with nothing left to choose.
    pub(crate) fn on_grid(&self, grid: &Grid) -> Self {
        let mut config = self.with_stand_ins(grid);
        config.left_out.clear();
        config
    }

    /// The same problem on another `grid`, which only stands in for the keys that are left to vlamp's choice.
    pub(crate) fn with_stand_ins(&self, grid: &Grid) -> Self {
        let mut config = self.clone();
        for ((name, old), &cells) in self.domains().zip(&grid.space) {
            if old.cells != cells {
                config.detach(&format!("{name}.cells"));
            }
        }
        for ((path, old), new) in self.grids().zip(&grid.velocity) {
            if old.cells != new.cells {
                config.detach(&format!("{path}.cells"));
            }
            if (old.min, old.max) != (new.min, new.max) {
                config.detach(&format!("{path}.min"));
                config.detach(&format!("{path}.max"));
            }
        }
        for (axis, &cells) in [&mut config.x].into_iter().chain(&mut config.y).zip(&grid.space) {
            axis.cells = cells;
        }
        for (species, axes) in config.species.iter_mut().zip(grid.velocity.chunks(self.dimensions().velocity))
        {
            // An array spans the ends of its species' grid unless it says otherwise, so it must say so before those ends move.
            let ends: Vec<_> = species.grids().map(|(_, old)| [old.min, old.max]).collect();
            let has_moved = ends.iter().zip(axes).any(|(ends, new)| *ends != [new.min, new.max]);
            for given in [&mut species.initial].into_iter().chain(&mut species.sponge_target) {
                if let Initial::File(array) = given
                    && array.covers.is_empty()
                    && has_moved
                {
                    array.covers.clone_from(&ends);
                }
            }
            species.grids_mut().zip(axes).for_each(|(old, new)| *old = *new);
        }
        config
    }

    /// The overrides that give this config the grid, the step, the basis and the scheme of an `other` config of the same problem.
    pub(crate) fn settings_toward(&self, other: &Self) -> Vec<String> {
        let of_method = ["scheme", "basis", "degree", "stencil"].map(|key| format!("method.{key}"));
        let of_space = other.domains().map(|(name, _)| format!("{name}.cells"));
        let of_velocity =
            other.grids().flat_map(|(path, _)| ["min", "max", "cells"].map(|key| format!("{path}.{key}")));
        let [before, after] = [self, other].map(Self::to_tree);
        let change = |path: String| {
            let [old, new] =
                [&before, &after].map(|tree| tree.pointer(&pointer(&path)).unwrap_or(&Value::Null));
            // A lower end that follows the upper one must be given too, in case the upper one moves.
            let is_needed = old != new
                || path.ends_with(".min") && self.is_following(&path) && !other.is_following(&path);
            is_needed
                .then(|| format!("{path}={}", new.as_str().map_or_else(|| new.to_string(), String::from)))
        };
        of_method
            .into_iter()
            .chain(["time.dt".into()])
            .chain(of_space)
            .chain(of_velocity)
            .filter_map(change)
            .collect()
    }

    /// Makes the key at a dotted path keep its present value, as if the user had typed that. It then follows no formula and no other key.
    pub(crate) fn detach(&mut self, path: &str) {
        self.formulas.remove(path);
        self.followers.0.retain(|follower| follower != path);
    }

    pub(crate) fn set_step(&mut self, dt: f64) {
        (self.time.cfl, self.time.dt) = (None, Some(dt));
        self.detach("time.dt");
    }

    pub(crate) fn set_end(&mut self, end: f64) {
        self.time.end = end;
        self.detach("time.end");
    }

    /// Takes the dg basis in place of equally spaced points, at the usual degree.
    pub(crate) fn set_basis_to_dg(&mut self) {
        (self.method.basis, self.method.degree, self.method.stencil) = (BasisKind::Dg, USUAL_DEGREE, None);
    }

    /// Switches off all output but the diagnostics and the checkpoints, for a run that only serves to measure an error.
    pub(crate) fn without_extra_output(mut self) -> Self {
        self.output = Output {
            fields_every: None,
            snapshots: Some(Snapshots::At(Vec::new())),
            snapshot_points: Some([1, 1]),
            snapshot_precision: Storage::F64,
            snapshot_coefficients: false,
            snapshot_whole_f: false,
            error_bar: false,
            plots: false,
            ..self.output
        };
        self.formulas.retain(|path, _| !path.starts_with("output."));
        self
    }
}
