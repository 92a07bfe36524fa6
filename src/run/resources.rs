//! Whether the device and the machine can hold a run, before any of it is built.

use std::collections::HashSet;

use super::host_memory::check_host_memory;
use super::{Hardware, column_names};
use crate::config::Snapshots;
use crate::dg::PhaseSpace;
use crate::error::refuse;
use crate::scheme::Model;
use crate::{Config, Result};

/// Sample points of a snapshot along an axis, unless the config says otherwise.
const MAX_DEFAULT_POINTS: usize = 2048;

/// The sample points of a snapshot: in x, and in v for each species.
pub(crate) fn snapshot_points(config: &Config) -> (usize, Vec<usize>) {
    let points = |axis: usize, cells: usize| {
        config
            .output
            .snapshot_points
            .map_or((cells * (config.method.degree + 1)).min(MAX_DEFAULT_POINTS), |points| points[axis])
    };
    (points(0, config.x.cells), config.species.iter().map(|species| points(1, species.v.cells)).collect())
}

/// The host memory that a snapshot takes while it is written or drawn.
pub(crate) fn snapshot_bytes(config: &Config, space: &PhaseSpace) -> f64 {
    let (x_points, v_points) = snapshot_points(config);
    let mut values = x_points as f64 * (v_points.iter().sum::<usize>() + 8) as f64;
    if config.output.snapshot_coefficients {
        values += (space.nodes() * space.basis.n) as f64 * space.v_cells() as f64;
    }
    if config.output.snapshots == Some(Snapshots::At(Vec::new())) { 0.0 } else { 8.0 * values }
}

/// The checks that need no initial state.
pub(super) fn check_resources(config: &Config, model: &Model, hardware: &Hardware) -> Result<()> {
    let (method, precision) = (&config.method, hardware.precision);
    let (state, snapshot) = (hardware.memory(model)?, snapshot_bytes(config, &model.space));
    let cure = "lower output.snapshot_points, or switch off output.snapshot_coefficients";
    check_host_memory(state.on_host + snapshot, "output: the grid with a snapshot", cure)?;
    // A limit on the address space shows only in a failed allocation. Untouched pages cost nothing.
    if Vec::<u8>::new().try_reserve_exact(snapshot as usize).is_err() {
        refuse!("output: cannot allocate {:.0} MB for a snapshot; {cure}", snapshot / 1e6);
    }
    if method.is_iterative() && method.tolerance.is_some_and(|tolerance| tolerance < precision.epsilon()) {
        refuse!(
            "method.tolerance: {precision} cannot get below {:.1e}; raise it, or remove the key",
            precision.epsilon()
        );
    }
    let mut seen = HashSet::new();
    if let Some(twice) = column_names(config).into_iter().find(|name| !seen.insert(name.clone())) {
        refuse!("species.name: two columns of diagnostics.csv would be called {twice:?}; rename the species");
    }
    Ok(())
}
