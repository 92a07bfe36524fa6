//! Converts a DG config to one on equally spaced points with about the same accuracy, which is usually cheaper.

use crate::Config;
use crate::config::{Boundary, Flux};
use crate::scheme::Physics;

/// For the same error in a smooth problem, DG needs about this many values for each equally spaced point, along every axis.
const VALUES_FOR_A_POINT: f64 = 1.45;

/// With a magnetic field, DG needs about this many values along each axis of velocity for each equally spaced point, at the same error. Points save
/// less than without B, since every kick shears all of f.
const VALUES_FOR_A_GYRATING_POINT: f64 = 1.25;

/// The overrides that put a DG config on points with about the same accuracy. `None` if the config is on points already, or needs DG.
pub(crate) fn settings_for_points(config: &Config) -> Option<Vec<String>> {
    let method = &config.method;
    let needs_cells = config.x.has_walls()
        || method.positive
        || method.flux == Flux::Central
        || method.velocity_boundary == Boundary::Closed;
    if method.is_on_points() || needs_cells || method.is_iterative() {
        return None;
    }
    let is_magnetised = Physics::new(config).magnetised;
    let in_velocity = if is_magnetised { VALUES_FOR_A_GYRATING_POINT } else { VALUES_FOR_A_POINT };
    let points = |cells: usize, each: f64| ((cells * (method.degree + 1)) as f64 / each).ceil();
    let mut settings = vec!["method.basis=lagrange".into(), "method.degree=null".into()];
    settings.extend(is_magnetised.then(|| "method.stencil=14".into()));
    settings.extend((!method.scheme.is_exact_shift()).then(|| "method.scheme=SL4".into()));
    for (name, axis) in config.domains() {
        settings.push(format!("{name}.cells={}", points(axis.cells, VALUES_FOR_A_POINT)));
    }
    for (path, grid) in config.grids() {
        settings.push(format!("{path}.cells={}", points(grid.cells, in_velocity)));
    }
    // `time.cfl` counts the cells crossed in a step. On points each point is a cell, so scale it with the number of cells to keep the same step.
    if let Some(cfl) = config.time.cfl {
        settings.push(format!("time.cfl={}", (cfl * points(1000, VALUES_FOR_A_POINT)).round() / 1000.0));
    }
    Some(settings)
}
