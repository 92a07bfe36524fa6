//! Whether the device and the machine can hold a run, before any of it is built.

use std::collections::HashSet;

use super::host_memory::check_host_memory;
use super::{Hardware, column_names};
use crate::config::Snapshots;
use crate::dg::{Axis, Direction, PhaseSpace};
use crate::error::refuse;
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

/// The host memory that a snapshot takes while it is written or drawn. The whole f of a planar run, and any
/// coefficients, pass through it one x cell at a time.
pub(crate) fn snapshot_bytes(config: &Config, space: &PhaseSpace) -> f64 {
    let of_species = |species| {
        let sampled =
            space.axes_of(species).map(|(direction, axis)| snapshot_points(config, direction, axis) as f64);
        let sampled: Vec<f64> = sampled.collect();
        let pairs: f64 =
            (1..sampled.len()).map(|axis| sampled[axis] * sampled[..axis].iter().sum::<f64>()).sum();
        let of_x_cell = (sampled[0] / space.x().cells as f64).ceil() * sampled[1..].iter().product::<f64>();
        match space.dimensions().is_planar() {
            true => {
                3.0 * pairs
                    + 8.0 * sampled[..space.axes.len()].iter().product::<f64>()
                    + f64::from(config.output.snapshot_whole_f) * 2.0 * of_x_cell
            }
            false => pairs + 8.0 * sampled[0] / space.species.len() as f64,
        }
    };
    let is_whole = config.output.snapshot_coefficients || config.output.snapshot_whole_f;
    let values = space.species.iter().map(of_species).sum::<f64>()
        + f64::from(is_whole) * 3.0 * space.values_per_x_cell() as f64;
    if config.output.snapshots == Some(Snapshots::At(Vec::new())) { 0.0 } else { 8.0 * values }
}

/// The checks that need no initial state. The `model` is what the device holds.
pub(super) fn check_resources(config: &Config, model: &Model, hardware: &Hardware) -> Result<()> {
    let (method, precision) = (&config.method, hardware.precision);
    let (state, snapshot) = (hardware.memory(model)?, snapshot_bytes(config, &PhaseSpace::new(config)));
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
