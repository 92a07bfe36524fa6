//! What follows from a config once its initial state is known: the step, and what is amiss.

use std::collections::HashSet;
use std::ops::Range;

use super::hardware::check_host_memory;
use super::{Clock, Hardware, column_names};
use crate::config::{Boundary, Flux, Scheme, Snapshots};
use crate::dg::{InitialState, PhaseSpace};
use crate::error::refuse;
use crate::scheme::{Background, Drive};
use crate::{Config, Error, Precision, Result};

/// Sample points of a snapshot along an axis, unless the config says otherwise.
const MAX_DEFAULT_POINTS: usize = 2048;
/// Relative sizes above this are worth a warning.
const NEGLIGIBLE: f64 = 1e-6;

/// The start of a run, checked.
pub(crate) struct Outline {
    pub initial: InitialState,
    pub background: Background,
    pub clock: Clock,
    pub warnings: Vec<String>,
}

/// The cells crossed in unit time, in x and v together, by the fastest particle under `force`.
/// With a `power` other than 1 it is the paper's rule for its accuracy tables.
pub(crate) fn crossing_rate(space: &PhaseSpace, force: f64, power: f64) -> f64 {
    let rates = space.species.iter().map(|species| {
        species.v.reach() / space.x.width().powf(power)
            + (species.charge / species.mass).abs() * force / species.v.width().powf(power)
    });
    rates.fold(0.0, f64::max)
}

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

/// The checks that need no initial state. Returns the bytes needed on the device.
pub(super) fn check_means(config: &Config, space: &PhaseSpace, hardware: &Hardware) -> Result<f64> {
    let (method, precision) = (&config.method, hardware.precision);
    let memory = hardware.memory(space, method)?;
    let (x_points, v_points) = snapshot_points(config);
    let mut stored = x_points as f64 * (v_points.iter().sum::<usize>() + 8) as f64;
    if config.output.snapshot_coefficients {
        stored += (space.x_nodes() * space.basis.n) as f64 * space.v_cells() as f64;
    }
    check_host_memory(
        8.0 * stored,
        "output: a snapshot",
        "lower output.snapshot_points, or switch off output.snapshot_coefficients",
    )?;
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
    const DRIVE_SAMPLES: u32 = 32;
    let mut drive = Drive::new(config, space, 0.0);
    for sample in 0..=DRIVE_SAMPLES {
        drive
            .at(config.time.end * f64::from(sample) / f64::from(DRIVE_SAMPLES))
            .map_err(|error| Error::Input(error.to_string()))?;
    }
    Ok(memory)
}

/// The longest step that the config allows, given the initial field.
pub(super) fn step_limit(config: &Config, space: &PhaseSpace, initial_field: f64) -> Result<f64> {
    let (rate, time) = (crossing_rate(space, initial_field, 1.0), &config.time);
    let (key, limit) = time.dt.map_or(("time.cfl", time.cfl.unwrap_or(1.0) / rate), |dt| ("time.dt", dt));
    let (steps, cfl) = (time.end / limit, limit.min(time.end) * rate);
    if !(steps <= 1e12 && limit.is_normal()) {
        refuse!(
            "{key}: steps of {limit:.1e} would never reach time.end; check the step, the end and the sizes of the cells"
        );
    }
    if cfl > 1e6 {
        refuse!(
            "{key}: particles would cross {cfl:.1e} cells in a step, and the limit is a million; shorten it"
        );
    }
    if config.method.scheme == Scheme::One {
        let radius = config.method.spectral_radius();
        let stable = match config.method.flux {
            Flux::Upwind => 2.0 / radius,
            // Undamped modes grow by (radius × cfl)⁴ / 8 a step. Allow e^20 in all, from rounding.
            Flux::Central => (160.0 / (radius * rate * time.end)).cbrt().min(1.0) / radius,
        };
        if cfl > stable {
            let flux = if config.method.flux == Flux::Central {
                " with the central flux, which damps nothing,"
            } else {
                ""
            };
            refuse!(
                "{key}: the explicit Scheme-1{flux} is unstable at cfl {cfl:.3}; here it needs cfl ≤ {stable:.3} (dt ≤ {:.3e}), or use an implicit scheme",
                stable / rate
            );
        }
    }
    Ok(limit)
}

impl Outline {
    /// Checks a config in full without running it. Also returns the bytes needed on the device.
    pub fn check(config: &Config, hardware: &Hardware) -> Result<(Self, f64)> {
        let space = PhaseSpace::new(config);
        let memory = check_means(config, &space, hardware)?;
        Ok((Self::new(config, &space, hardware.precision, |_, _| Ok(()))?, memory))
    }

    /// Hands the initial f to `sink` on the way.
    pub(super) fn new(
        config: &Config,
        space: &PhaseSpace,
        precision: Precision,
        sink: impl FnMut(Range<usize>, &[f64]) -> Result<()>,
    ) -> Result<Self> {
        let initial = InitialState::project(config, space, sink)?;
        let peak = initial.species.iter().map(|species| species.peak).fold(0.0, f64::max);
        // The square of f, and of a small residual of it, must be a normal number.
        let range = if precision == Precision::F64 { 1e-20..=1e30 } else { 1e-6..=1e15 };
        if !range.contains(&peak) || !initial.field.iter().all(|field| field.is_finite()) {
            refuse!(
                "species.initial: the largest f is {peak:.1e}, and {precision} needs it from {:.0e} to {:.0e} with a finite field; use units in which the density is near 1",
                range.start(),
                range.end()
            );
        }
        let currents = space
            .species
            .iter()
            .zip(&initial.species)
            .map(|(species, f)| (species.charge * f.mean_density).abs() * species.v.reach());
        let background = Background {
            charge: initial.mean_charge,
            current: if config.field.background_current { initial.mean_current } else { 0.0 },
            current_scale: 0.25 * currents.sum::<f64>(),
        };
        let clock = Clock::new(config, step_limit(config, space, initial.max_field())?);
        let mut outline = Self { initial, background, clock, warnings: Vec::new() };
        outline.warnings = outline.advise(config);
        Ok(outline)
    }

    fn advise(&self, config: &Config) -> Vec<String> {
        let mut warnings = config.doubts.clone();
        for (index, f) in self.initial.species.iter().enumerate() {
            if f.edge > NEGLIGIBLE * f.peak {
                let fate = match config.method.velocity_boundary {
                    Boundary::Outflow => "particles will leave the grid",
                    Boundary::Closed => "particles will pile up there",
                };
                warnings.push(format!("f is not negligible at the velocity edge ({:.1e} of its peak), so {fate}; raise species.{index}.v.max", f.edge / f.peak));
            }
            if f.jump > 0.7 * f.peak {
                warnings.push(format!("species.{index}.initial changes too sharply in v for the grid; raise species.{index}.v.cells, or smooth it"));
            }
            if f.seam > NEGLIGIBLE * f.peak {
                warnings.push(format!("species.{index}.initial is not periodic: it differs by {:.1e} between x = 0 and x.length", f.seam));
            }
            if f.lowest < -NEGLIGIBLE * f.peak {
                warnings
                    .push(format!("species.{index}.initial is negative in places, down to {:.2e}", f.lowest));
            }
        }
        if config.method.degree == 1 {
            warnings.push("degree 1 forfeits energy conservation, because v² is not in its basis; use method.degree 2 or more".into());
        }
        if config.method.scheme == Scheme::ThreeF {
            warnings.push(
                "Scheme-3F conserves energy only to its order in dt; 2F and 4F conserve it to rounding"
                    .into(),
            );
        }
        let current = self.initial.mean_current - self.background.current;
        if current.abs() > NEGLIGIBLE * self.background.current_scale {
            warnings.push(format!("the net current of {current:.3} will drive a uniform oscillation of E; set field.background_current to true to cancel it"));
        }
        if let Some(Snapshots::At(times)) = &config.output.snapshots
            && let Some(late) = times.iter().find(|&&time| time > config.time.end * (1.0 + 1e-9))
        {
            warnings.push(format!("the run ends before the snapshots from t = {late} on"));
        }
        let (_, longest) = self.clock.clone().forecast(config);
        if longest < 0.5 * self.clock.limit.min(config.time.end) {
            warnings.push(format!("steps land on each snapshot, which shortens them from {:.3} to {longest:.3}; space output.snapshots wider", self.clock.limit));
        }
        warnings
    }
}
