//! A run's twin: the same problem on fewer cells, with longer steps that land on rows of the run's diagnostics.

use super::{Accuracy, Goal, Host, Trial};
use crate::checks::{Finding, Findings, Kind};
use crate::config::{Boundary, Grid, Leg, Role, Scheme, Velocities};
use crate::run::Table;
use crate::{Config, Result};

/// The share of a run's cells along each axis, and of its steps, that its twin has. That makes 30 % of the work in 1D1V, and 13 % in 2D2V.
pub(super) const USUAL_SHARE: f64 = 2.0 / 3.0;
/// An edge of the velocity grid can cause an error near the accuracy once f there, or the mass lost there, is this share of the accuracy.
pub(super) const CUT_OFF: f64 = 0.05;

/// The config of the twin of a run that has written this `table`, and whose checks have made these `findings`.
pub(crate) fn twin_of(config: &Config, table: &Table, findings: &Findings) -> Config {
    let share = config.aim.twin.unwrap_or(USUAL_SHARE);
    let fewer = |cells: usize| ((cells as f64 * share).round() as usize).min(cells - 1).max(1);
    let grid = config.grid();
    let coarser = |(index, axis): (usize, &Velocities)| {
        // Two runs with the same range would share the error of an edge that cuts f off. So the twin then has a wider range.
        let is_cut_off = |finding: &Finding| {
            matches!(finding.kind, Kind::CutOff | Kind::EdgeLoss)
                && finding.species == Some(index / config.dimensions().velocity)
                && finding.size > Some(CUT_OFF * config.aim.accuracy)
        };
        let is_open = config.method.velocity_boundary == Boundary::Outflow;
        let axis = &if is_open && findings.iter().any(is_cut_off) { axis.wider() } else { *axis };
        let is_across_the_walls = config.x.absorbs() && index % config.dimensions().velocity == 0;
        match is_across_the_walls && axis.has_a_face_at_zero() && axis.cells > 2 {
            true => Velocities { cells: 2 * fewer(axis.cells / 2), ..*axis }.with_a_face_at_zero(),
            false => Velocities { cells: fewer(axis.cells), ..*axis },
        }
    };
    let coarse = Grid {
        space: grid.space.iter().copied().map(fewer).collect(),
        velocity: grid.velocity.iter().enumerate().map(coarser).collect(),
    };
    let mut twin = config.on_grid(&coarse).without_extra_output();
    if grid.space.contains(&1) && twin.method.degree > 2 {
        // An axis of one cell can be made coarser only by the degree.
        twin.method.degree -= 1;
    }
    let modes = coarse.space.iter().max().unwrap_or(&1) * (twin.method.degree + 1) / 2;
    twin.output.modes = twin.output.modes.min(modes.max(crate::config::Output::USUAL_MODES));
    let mut legs = legs_along(table, share);
    if config.method.scheme == Scheme::One && config.time.dt.is_none() {
        // The explicit Scheme-1 keeps its CFL number, at which its step grows with the cells.
        legs.iter_mut().for_each(|leg| leg.dt = None);
    } else if let Some(dt) = legs.first().and_then(|leg| leg.dt) {
        twin.set_step(dt);
    }
    twin.role = Role { legs, is_twin: true };
    twin
}

/// Divides a run's time at some of its rows, and gives each part about a `share` of the steps that the run took in it.
fn legs_along(table: &Table, share: f64) -> Vec<Leg> {
    let fewest_steps = (1.0 / (1.0 - share)).round();
    let mut rows = table.values("t").iter().zip(table.values("step")).peekable();
    let (mut legs, mut start) = (Vec::new(), (0.0, 0.0));
    while let Some((&t, &step)) = rows.next() {
        // Every third leg is a step longer, so that the times of comparison cannot keep in phase with a wave.
        let wanted = fewest_steps + f64::from(legs.len() % 3 == 2);
        let taken = step - start.1;
        if taken >= wanted || rows.peek().is_none() && taken > 0.0 {
            let steps = match taken < fewest_steps {
                false => (taken * share).round(),
                // A whole run of so few steps cannot be taken in fewer. Twice as many show its error as well.
                true if legs.is_empty() => 2.0 * taken,
                true => taken,
            };
            legs.push(Leg { until: t, dt: Some((t - start.0) / steps) });
            start = (t, step);
        }
    }
    legs
}

/// Runs the twin of a run in memory. Returns the run's error bar, and why the twin failed, if it did.
pub(crate) async fn measure_error(
    config: &Config,
    (table, findings): (&Table, &Findings),
    goal: &Goal,
    host: &impl Host,
) -> Result<(Accuracy, Option<String>)> {
    let twin = Trial::run(&twin_of(config, table, findings), goal, host).await?;
    Ok((Accuracy { twin_seconds: twin.seconds, ..goal.error_bar(table, &twin.table) }, twin.failure))
}
