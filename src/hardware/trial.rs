//! A problem of any size, for timing a device. An empty state would not do: it has no field, so its kicks move nothing.

use serde::Serialize;

use crate::config::{Choice, Scheme};
use crate::error::refuse;
use crate::{Config, Result};

/// Strong Landau damping across a magnetic field.
const MAGNETISED: &str = r#"{
    "x": {"length": "4*pi"},
    "species": [{
        "vx": {"max": 8}, "vy": {"max": 8},
        "initial": "(1 + 0.5*cos(x/2)) * maxwellian(vx, 0, 1) * maxwellian(vy, 0, 1)"
    }],
    "field": {"c": 5, "initial": {"Bz": "0.2 + 0.1*cos(x/2)"}},
    "time": {}
}"#;

const WITH_VZ: [&str; 3] = [
    "species.0.vz.max=8",
    "species.0.initial=(1 + 0.5*cos(x/2)) * maxwellian(vx, 0, 1) * maxwellian(vy, 0, 1) * maxwellian(vz, 0, 1)",
    "field.initial.Bx=0.1",
];

/// The axes of velocity that a grid with so many axes in all is taken to have. 1D3V has to be asked for.
pub(crate) fn usual_velocities(axes: usize) -> usize {
    axes.div_ceil(2)
}

/// With so many cells along each axis of 1D1V, 1D2V, 2D2V or 2D3V, and then some more `settings`.
pub fn trial(cells: &[usize], settings: &[&str]) -> Result<Config> {
    trial_with(usual_velocities(cells.len()), cells, settings)
}

/// The same, where the last so many axes are `velocities`.
pub fn trial_with(velocities: usize, cells: &[usize], settings: &[&str]) -> Result<Config> {
    let in_space = cells.len().saturating_sub(velocities);
    if !(1..=velocities.min(2)).contains(&in_space) {
        refuse!(
            "`velocities`: a grid of {} axes cannot have {velocities} of velocity; it needs one or two of space, and no more of those",
            cells.len()
        );
    }
    let of_velocity = if velocities == 1 {
        &["species.0.v"][..]
    } else {
        &["species.0.vx", "species.0.vy", "species.0.vz"][..velocities]
    };
    let axes = [&["x", "y"][..in_space], of_velocity].concat();
    let sizes: Vec<String> =
        axes.iter().zip(cells).map(|(axis, cells)| format!("{axis}.cells={cells}")).collect();
    let mut all: Vec<&str> =
        sizes.iter().map(String::as_str).chain(["time.end=1e6", r#"output={"snapshots": []}"#]).collect();
    all.extend(axes.contains(&"y").then_some("y.length=4*pi"));
    all.extend(WITH_VZ.iter().filter(|_| velocities == 3));
    all.extend(settings);
    if cells.len() == 2 { Config::preset("landau", &all) } else { Config::from_json(MAGNETISED, &all) }
}

/// The [`trial`] at cfl 5, on points at cfl 20, or for Scheme-1 at its default step.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub(crate) struct Case {
    pub scheme: Scheme,
    /// It is 0 on points, which have a stencil.
    pub degree: usize,
    pub stencil: Option<usize>,
    pub cells: Vec<usize>,
    /// How many of those axes are of velocity.
    pub velocities: usize,
}

impl Case {
    /// The cells of a benchmark in 1D1V. Each grid has 16 times as many as the one before.
    pub const GRIDS: [[usize; 2]; 4] = [[16, 32], [64, 128], [256, 512], [1024, 2048]];
    /// The batches of steps that are timed on each.
    pub const SAMPLES: usize = 5;

    /// Whether the next of the grids is worth the wait, after one whose step took so long.
    pub fn has_time_for_more(step_seconds: f64) -> bool {
        const LONGEST_STEP: f64 = 0.25;
        16.0 * step_seconds <= LONGEST_STEP
    }

    pub fn config(&self) -> Result<Config> {
        self.config_with(&[])
    }

    /// With some more `settings`.
    pub fn config_with(&self, settings: &[&str]) -> Result<Config> {
        let (basis, cfl) = match self.stencil {
            Some(stencil) => (format!(r#""basis": "lagrange", "stencil": {stencil}"#), "20"),
            None => (
                format!(r#""degree": {}"#, self.degree),
                if self.scheme == Scheme::One { "null" } else { "5" },
            ),
        };
        let method = format!(r#"method={{"scheme": "{}", {basis}}}"#, self.scheme.name());
        trial_with(
            self.velocities,
            &self.cells,
            &[&[&method, &format!("time.cfl={cfl}")[..]], settings].concat(),
        )
    }
}

/// Sorts the samples, and returns the one at a fraction of the way up.
pub(crate) fn quantile(samples: &mut [f64], fraction: f64) -> f64 {
    samples.sort_by(f64::total_cmp);
    samples[(fraction * (samples.len() - 1) as f64).round() as usize]
}
