//! When a DG config would be cheaper on equally spaced points, and on how many.

use crate::Config;
use crate::config::{Boundary, Flux};
use crate::scheme::Physics;

/// For the same error in a smooth problem, DG needs about this many times as many values along each axis.
const VALUES_FOR_A_POINT: f64 = 1.45;

/// Gyration shears all of f at every kick, so the axes of velocity then save less.
const VALUES_FOR_A_GYRATING_POINT: f64 = 1.25;

/// The settings that put a DG config on points of about its accuracy, unless it needs DG.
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
    settings.extend(
        config
            .domains()
            .map(|(name, axis)| format!("{name}.cells={}", points(axis.cells, VALUES_FOR_A_POINT))),
    );
    settings.extend(
        config.grids().map(|(path, grid)| format!("{path}.cells={}", points(grid.cells, in_velocity))),
    );
    // The cfl counts cells.
    settings.extend(
        config
            .time
            .cfl
            .map(|cfl| format!("time.cfl={}", (cfl * points(1000, VALUES_FOR_A_POINT)).round() / 1000.0)),
    );
    Some(settings)
}
