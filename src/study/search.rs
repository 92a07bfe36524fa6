//! Looks for a cheap config whose error meets a target.
//!
//! The error has four *parts*, from the step, the cells in x, the cells in v and the velocity range. Each part has a share of the
//! target, and a *dial* that sets its fineness. A round turns every dial by what the part's order of convergence predicts, within
//! the bounds that earlier rounds have shown to be too coarse or fine enough.

use std::sync::atomic::Ordering;

use super::converge::{Estimate, Study};
use super::points::settings_for_points;
use crate::config::{Dimensions, Scheme};
use crate::error::fail;
use crate::forecast::Start;
use crate::number::rough;
use crate::run::time_step::round_down;
use crate::{Config, Result};

const MOST_ROUNDS: usize = 16;
const LEAST_STEPS: f64 = 16.0;
/// The search for a cheap config aims at this share of the target error, since a config's error is only estimated.
const MARGIN: f64 = 0.8;
/// The shares of the target error that are allowed to the time step, the cells in x, the cells in v and the velocity range. Their squares add
/// up to a little less than 1.
const SHARES: [f64; 4] = [0.55, 0.5, 0.55, 0.2];
/// The search for a config that meets a target error refines no further than this much work: the time steps times the number of values of f.
const MOST_WORK: f64 = 3e12;

/// The state of the search for the factor by which one resolution, such as the time step, must be refined to meet its share of a target error.
#[derive(Debug, Clone, Copy)]
struct Dial {
    order: f64,
    /// The largest factor by which the search for a cheap, accurate config may refine the step, the cells or the velocity range in one iteration.
    largest_turn: f64,
    too_coarse: f64,
    fine_enough: f64,
}

impl Dial {
    /// The next factor by which to refine one resolution of the user's config. `excess` is the error from that resolution at the present factor,
    /// `fineness`, divided by the error that it is allowed.
    fn turn(&mut self, fineness: f64, excess: f64) -> f64 {
        if excess > 1.0 {
            self.too_coarse = fineness;
            self.fine_enough =
                if self.fine_enough > 1.05 * fineness { self.fine_enough } else { f64::INFINITY };
        } else {
            self.fine_enough = fineness;
            self.too_coarse = if self.too_coarse < fineness { self.too_coarse } else { 0.0 };
        }
        let predicted = fineness
            * (excess / 0.8)
                .powf(1.0 / self.order)
                .clamp(1.0 / self.largest_turn.min(2.0), self.largest_turn);
        let next = match self.too_coarse < predicted && predicted < self.fine_enough || self.too_coarse == 0.0
        {
            true => predicted,
            false => (self.too_coarse * self.fine_enough).sqrt(),
        };
        match excess > 1.0 {
            true => next.max(1.08 * fineness).min(self.fine_enough),
            // Coarsening the step or the grid by less than 8 % is not worth the runs of another error estimate.
            false if next > 0.92 * fineness => fineness,
            false => next,
        }
    }
}

/// The given config with the step, the cells in x, the cells in v and the velocity range each refined by its own factor.
fn scaled(given: &Estimate, [time, x, v, range]: [f64; 4], study: &Study) -> Result<Config> {
    let config = &given.config;
    let fewest = if config.method.is_on_points() { 4.0 } else { 2.0 };
    let mut settings = Vec::new();
    for (name, axis) in config.domains() {
        settings.push(format!("{name}.cells={}", (axis.cells as f64 * x).ceil().max(fewest)));
    }
    if config.method.scheme == Scheme::One {
        let start = Start::forecast(config, study.hardware.precision)?;
        let default = start.progress.controller.as_ref().map(|controller| controller.first_cfl);
        let cfl = config.time.cfl.or(default).unwrap_or_else(|| start.cfl(config, start.step.dt));
        settings.push(format!("time.cfl={cfl}"));
    } else {
        // Keep at least `LEAST_STEPS` steps, so that enough rows of diagnostics are compared, and round dt to a number that is easy to read.
        let dt = (given.dt / time).min(given.dt.max(config.time.end / LEAST_STEPS));
        let dt = if round_down(dt) > 0.9 * dt { round_down(dt) } else { rough(dt).parse().unwrap_or(dt) };
        settings.push(format!("time.dt={dt:e}"));
    }
    for (path, grid) in config.grids() {
        settings.push(format!("{path}.cells={}", (grid.cells as f64 * v * range).ceil().max(2.0 * fewest)));
        if range != 1.0 {
            let middle = 0.5 * (grid.min + grid.max);
            let half = 0.5 * range * (grid.max - grid.min);
            let unit = 10_f64.powf(half.log10().floor() - 1.0);
            let end = |v: f64| format!("{:.9e}", (v / unit).round() * unit);
            let min = if middle == 0.0 { "null".into() } else { end(middle - half) };
            settings.extend([format!("{path}.max={}", end(middle + half)), format!("{path}.min={min}")]);
        }
    }
    config.with_settings(&settings)
}

/// Searches for the cheapest config whose estimated error meets the `target`. `tried` is called with each estimate on the way. For SL2 and SL4, the
/// search tries DG first, and then equally spaced points.
pub(crate) fn cheapest(
    study: &Study,
    given: &Estimate,
    target: f64,
    tried: &dyn Fn(&Estimate),
) -> Result<Estimate> {
    let found = cheapest_in_its_basis(study, given, target, tried);
    let start = &found.as_ref().unwrap_or(given).config;
    let Some(settings) = settings_for_points(start).filter(|_| start.method.scheme.is_exact_shift()) else {
        return found;
    };
    let on_points =
        start.with_settings(&settings).and_then(|config| study.estimate(&config, None)).and_then(|first| {
            tried(&first);
            cheapest_in_its_basis(study, &first, target, tried)
        });
    match on_points {
        Err(error) if study.interrupt.load(Ordering::Relaxed) => Err(error),
        Ok(other)
            if other.warnings.len() <= given.warnings.len()
                && found.as_ref().ok().is_none_or(|found| other.work < found.work) =>
        {
            Ok(other)
        }
        _ => found,
    }
}

fn cheapest_in_its_basis(
    study: &Study,
    given: &Estimate,
    target: f64,
    tried: &dyn Fn(&Estimate),
) -> Result<Estimate> {
    let goal = MARGIN * target;
    let method = &given.config.method;
    let dial = |order: f64, largest_turn: f64| Dial {
        order,
        largest_turn,
        too_coarse: 0.0,
        fine_enough: f64::INFINITY,
    };
    let in_space = method.stencil.unwrap_or(method.degree + 2) as f64;
    let mut dials =
        [dial(given.config.order().into(), 8.0), dial(in_space, 2.0), dial(in_space, 2.0), dial(25.0, 1.25)];
    // Which of the step, the cells in x, the cells in v and the velocity range the search for a cheap config may not vary. Scheme-1's step follows
    // the mesh, and a wider velocity range would stretch an initial f given as an array.
    let is_fixed = [method.scheme == Scheme::One, false, false, given.config.arrays().next().is_some()];
    let warnings = |fineness: [f64; 4]| {
        let start = scaled(given, fineness, study)
            .and_then(|config| Start::forecast(&config, study.hardware.precision));
        start.map_or(usize::MAX, |start| start.findings.len())
    };
    let mut fineness = [1.0; 4];
    let mut latest = given.clone();
    let mut squeeze = 1.0;
    let mut stalls = 0;
    let mut best = Some(given.clone()).filter(|given| given.error <= goal);
    let mut known = vec![given.clone()];
    for _ in 0..MOST_ROUNDS {
        for (dial, seen) in dials.iter_mut().zip(latest.orders) {
            dial.order = seen.map_or(dial.order, |seen| seen.min(dial.order));
        }
        let excesses: Vec<f64> =
            latest.parts.iter().zip(SHARES).map(|(error, share)| error / (share * goal)).collect();
        // If the step, x, v and the velocity range each meet their share of the target error but the total is still too large, shrink all the shares.
        let worst = excesses.iter().copied().fold(0.0, f64::max);
        if latest.error > goal && worst * squeeze <= 1.0 {
            squeeze = 1.2 * latest.error / goal / worst.max(1e-3);
        }
        let before = fineness;
        for part in (0..4).filter(|&part| !is_fixed[part]) {
            let mut next = fineness;
            next[part] = dials[part].turn(fineness[part], squeeze * excesses[part]);
            // Coarsen neither the step nor the grid until the search has found a config that meets the target error.
            if next[part] < fineness[part] && best.is_none() {
                continue;
            }
            // If coarsening the step or the grid this far would add a warning about either, coarsen half as much, or not at all if that warns too.
            if next[part] < fineness[part] && warnings(next) > warnings(fineness) {
                dials[part].too_coarse = next[part];
                next[part] = (next[part] * fineness[part]).sqrt();
                if warnings(next) > warnings(fineness) || next[part] > 0.92 * fineness[part] {
                    continue;
                }
            }
            fineness = next;
        }
        let Dimensions { space, velocity } = given.config.dimensions();
        let [time, x, v, range] = fineness;
        let growth = time * x.powi(space as i32) * (v * range).powi(velocity as i32);
        if fineness == before || given.work * growth > MOST_WORK.max(given.work) {
            break;
        }
        let config = scaled(given, fineness, study)?;
        // Cell counts are rounded and have a minimum, so new factors of refinement may give a config whose error has already been estimated.
        let (_, dt) = Start::forecast(&config, study.hardware.precision)?.progress.clock.forecast(&config);
        let is_same = |other: &&Estimate| {
            other.dt == dt
                && other.config.domains().eq(config.domains())
                && other.config.grids().eq(config.grids())
        };
        if let Some(estimate) = known.iter().find(is_same) {
            latest = estimate.clone();
            continue;
        }
        let estimate = study.estimate(&config, Some(goal))?;
        tried(&estimate);
        known.push(estimate.clone());
        let is_cheaper = best.as_ref().is_none_or(|best| estimate.work < best.work);
        if estimate.error <= goal && is_cheaper && estimate.warnings.len() <= given.warnings.len() {
            best = Some(estimate.clone());
        }
        stalls = if best.is_none() && estimate.error > 0.7 * latest.error { stalls + 1 } else { 0 };
        latest = estimate;
        if stalls == 2 {
            break;
        }
    }
    let Some(best) = best else {
        let cause = match latest.parts[3] > goal && is_fixed[3] {
            true => "the initial array covers too few velocities".into(),
            false => format!(
                "{} rounding or chaos may be the limit; try a larger `target`, a shorter `window` or a higher method.{}",
                study.hardware.precision(),
                if method.is_on_points() { "stencil" } else { "degree" }
            ),
        };
        fail!(
            "no config was found with an error of {target:.1e}; the last had {:.1e}, and {cause}",
            latest.error
        );
    };
    Ok(best)
}
