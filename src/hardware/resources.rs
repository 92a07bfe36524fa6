//! Whether the device and the machine can hold a run, before any of it is built.

use std::collections::HashSet;

use super::Hardware;
use super::host_memory::check_host_memory;
use super::host_needs::snapshot_bytes;
use crate::run::column_names;

use crate::error::refuse;
use crate::grid::{Axis, Direction, PhaseSpace};
use crate::scheme::Model;
use crate::{Config, Result};

/// Sample points of a snapshot along an axis, unless the config says otherwise.
const MAX_DEFAULT_POINTS: usize = 2048;

/// The sample points of a snapshot along an axis.
pub(crate) fn snapshot_points(config: &Config, direction: Direction, axis: &Axis) -> usize {
    let usual = (axis.cells * (config.method.degree + 1)).min(MAX_DEFAULT_POINTS);
    config
        .output
        .snapshot_points
        .map_or(usual, |points| points[usize::from(matches!(direction, Direction::Velocity(_)))])
}

/// The checks that need no initial state. The `model` is what the device holds.
pub(crate) fn check_resources(config: &Config, model: &Model, hardware: &Hardware) -> Result<()> {
    let method = &config.method;
    let precision = hardware.precision;
    let snapshot = snapshot_bytes(config, &PhaseSpace::new(config));
    let cure = "lower output.snapshot_points, or switch off output.snapshot_coefficients";
    check_host_memory(
        hardware.peak_on_host(config, model)?.max(snapshot),
        "output: the grid with a snapshot",
        cure,
    )?;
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
