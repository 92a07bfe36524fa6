//! Checks that the numbers of a run fit the precision of its device, and the precision of its snapshots.

use std::ops::RangeInclusive;

use super::{advice, refusals};
use crate::checks::{Finding, finding};
use crate::config::{Snapshots, Storage};
use crate::error::refuse;
use crate::forecast::Setup;
use crate::{Precision, Result};

/// The range allowed for the largest f. The square of f, and of a small residual of f, must neither overflow nor underflow.
pub(crate) fn range_of_f(precision: Precision) -> RangeInclusive<f64> {
    if precision == Precision::F64 { 1e-20..=1e30 } else { 1e-6..=1e15 }
}

/// Refuses an f whose `peak` is so large or small that its square could overflow or underflow. `key` is the config's key that gives this f.
pub(crate) fn check_peak(peak: f64, key: &str, precision: Precision) -> Result<()> {
    let range = range_of_f(precision);
    if !range.contains(&peak) {
        refuse!(
            "{key}: the largest f is {peak:.1e}, and {precision} needs it from {:.0e} to {:.0e}; use units in which the density is near 1",
            range.start(),
            range.end()
        );
    }
    Ok(())
}

/// The name and the typical size of each kind of number that the device forms in a step or for the diagnostics.
fn magnitudes(Setup { config, space, scales }: Setup, dt: f64) -> Vec<(&'static str, f64)> {
    let plasma = &scales.plasma;
    // A velocity grid typically reaches six thermal speeds.
    let speeds = || space.species.iter().map(|species| species.v().reach() / 6.0);
    let speed = speeds().fold(0.0, f64::max);
    // An f of both signs may have zero density, but the terms of ∫f dv still have about the size of f times a thermal speed.
    let slowest = speeds().fold(f64::INFINITY, f64::min);
    let density =
        plasma.peak_density.max(1e-3 * plasma.peak * slowest.powi(space.dimensions().velocity as i32));
    let mass = space.species.iter().map(|species| species.mass).fold(0.0, f64::max);
    let of_space = [
        ("∫f dv", density),
        ("∫f v² dv", density * speed.powi(2)),
        ("∫f² dv", density * plasma.peak),
        ("the mass density", mass * density),
        ("the energy density", mass * density * speed.powi(2)),
    ];
    let mut all = vec![("the square of the step", dt * dt), ("a cell's width", space.x().width())];
    all.extend(config.field.boltzmann.map(|_| ("the square of a cell's width", space.x().width().powi(2))));
    all.push(("∫f² dx", plasma.peak.powi(2) * space.volume()));
    all.extend(of_space);
    all.extend(of_space.map(|(name, size)| (name, size * space.volume())));
    all.extend(speeds().map(|speed| ("the square of a velocity", speed * speed)));
    all.extend(space.species.iter().map(|species| ("a particle's mass", species.mass)));
    all.extend(config.output.fields_every.map(|_| ("the heat flux", density * speed.powi(3))));
    // The field, the charge and the plasma frequency may be zero, as for test particles, so they are checked only for overflow.
    let field = scales.initial_field.max(scales.voltage / space.x().length());
    let light_speed = config.field.light_speed().unwrap_or(0.0);
    let may_vanish = [
        ("the square of the plasma frequency", plasma.plasma_frequency.powi(2)),
        ("the square of the charge density", plasma.charge_density.powi(2) * space.volume().max(1.0)),
        ("the square of the current", (plasma.charge_density * speed).powi(2) * space.volume().max(1.0)),
        (
            "the square of the field",
            field.hypot(plasma.magnetic_field[0] * light_speed).powi(2) * space.volume().max(1.0),
        ),
        ("the square of the speed of light", light_speed.powi(2)),
        ("the charge over the mass", scales.charge_over_mass),
    ];
    all.retain(|(_, size)| *size != 0.0 || !space.is_empty);
    all.extend(may_vanish.map(|(name, size)| (name, size.max(1.0))));
    all
}

/// Refuses a run with steps of `dt` if some number would overflow or lose its digits, and warns if only its initial perturbation or snapshots would.
pub(crate) fn check_sizes(setup: Setup, dt: f64, precision: Precision) -> Result<Vec<Finding>> {
    refusals::check_faint_light(setup, precision)?;
    let (range, other) = match precision {
        Precision::F64 => (1e-290..=1e300, ""),
        _ => (1e-31..=1e36, ", or `precision` f64"),
    };
    if let Some((name, size)) = magnitudes(setup, dt).into_iter().find(|(_, size)| !range.contains(size)) {
        refuse!(
            "in the config's units {name} is about {size:.0e}, which is beyond the range of {precision}; use units in which the density, the speeds and the lengths are near 1{other}"
        );
    }
    Ok(check_snapshots(setup)?.into_iter().chain(advice::lost_seed(setup, precision)).collect())
}

/// Refuses snapshots that would overflow, and warns of those that would lose their digits.
fn check_snapshots(Setup { config, scales, .. }: Setup) -> Result<Option<Finding>> {
    let output = &config.output;
    if output.snapshots == Some(Snapshots::At(Vec::new())) || output.snapshot_precision != Storage::F16 {
        return Ok(None);
    }
    let plasma = &scales.plasma;
    let sizes = match (config.dimensions().is_1d1v(), output.snapshot_whole_f) {
        (true, _) => vec![plasma.peak],
        (false, false) => vec![plasma.peak_over_space],
        (false, true) => vec![plasma.peak, plasma.peak_over_space],
    };
    const CURE: &str = "set output.snapshot_precision to f32";
    if let Some(size) = sizes.iter().find(|&&size| size > half::f16::MAX.into()) {
        refuse!(
            "output.snapshot_precision: the snapshots would have values of {size:.1e}, and f16 ends at 65504; {CURE}"
        );
    }
    let smallest = sizes.into_iter().find(|&size| 0.0 < size && size < half::f16::MIN_POSITIVE.into());
    Ok(smallest.map(|size| {
        finding!(Snapshots,
        "the largest value in a snapshot is about {size:.0e}, of which f16 keeps few digits or none";
        "{CURE}")
    }))
}
