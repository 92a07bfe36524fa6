//! Strong Landau damping on a grid of any size, for timing a device. With f = 0 there would be no field, and kicks would move nothing.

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

/// How many of a grid's `axes` are of velocity by default: 2 to 5 axes are read as 1D1V, 1D2V, 2D2V and 2D3V.
pub(crate) fn usual_velocities(axes: usize) -> usize {
    axes.div_ceil(2)
}

/// A config for timing, with the given `cells` along each axis of 1D1V, 1D2V, 2D2V or 2D3V, and then the overrides in `settings`.
pub fn trial(cells: &[usize], settings: &[&str]) -> Result<Config> {
    trial_with(usual_velocities(cells.len()), cells, settings)
}

/// A config for timing a device, with these `cells` along each axis of phase space. The last `velocities` axes are of velocity.
pub(crate) fn trial_with(velocities: usize, cells: &[usize], settings: &[&str]) -> Result<Config> {
    let in_space = cells.len().saturating_sub(velocities);
    if !(1..=velocities.min(2)).contains(&in_space) {
        refuse!(
            "`velocities`: a grid of {} axes cannot have {velocities} of velocity; it needs one or two of space, and no more of those",
            cells.len()
        );
    }
    let of_velocity = if velocities == 1 { &["v"] } else { &["vx", "vy", "vz"][..velocities] };
    let of_space = ["x", "y"][..in_space].iter().map(ToString::to_string);
    let axes = of_space.chain(of_velocity.iter().map(|axis| format!("species.0.{axis}")));
    let sizes: Vec<String> = axes.zip(cells).map(|(axis, cells)| format!("{axis}.cells={cells}")).collect();
    let mut all: Vec<&str> = sizes.iter().map(String::as_str).collect();
    all.extend(["time.end=1e6", r#"output={"snapshots": []}"#]);
    all.extend((in_space == 2).then_some("y.length=4*pi"));
    all.extend(WITH_VZ.iter().filter(|_| velocities == 3));
    all.extend(settings);
    if cells.len() == 2 { Config::preset("landau", &all) } else { Config::from_json(MAGNETISED, &all) }
}

/// A case of the benchmark: strong Landau damping with one method on one grid. Its cfl is 5, or 20 on points. Scheme-1 has its default step.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub(crate) struct Case {
    pub scheme: Scheme,
    /// The polynomial degree of DG. On equally spaced points it is 0, and `stencil` is given.
    pub degree: usize,
    pub stencil: Option<usize>,
    pub cells: Vec<usize>,
    /// How many of the benchmark grid's axes are of velocity. They come last in its list of cells.
    pub velocities: usize,
}

impl Case {
    /// The cells along x and v of the benchmark's usual grids. Each grid has 16 times as many cells as the grid before.
    pub const GRIDS: [[usize; 2]; 4] = [[16, 32], [64, 128], [256, 512], [1024, 2048]];
    /// How many batches of steps a benchmark times on each grid.
    pub const SAMPLES: usize = 5;

    /// Whether the benchmark has time for its next larger grid, whose step will take about 16 times as long as `step_seconds`.
    pub fn has_time_for_more(step_seconds: f64) -> bool {
        const LONGEST_STEP: f64 = 0.25;
        16.0 * step_seconds <= LONGEST_STEP
    }

    /// The config that benchmarks this method on this grid, with the overrides in `settings`.
    pub fn config(&self, settings: &[&str]) -> Result<Config> {
        let (basis, cfl) = match self.stencil {
            Some(stencil) => (format!(r#""basis": "lagrange", "stencil": {stencil}"#), "time.cfl=20"),
            None => (format!(r#""degree": {}"#, self.degree), "time.cfl=5"),
        };
        let cfl = if self.scheme == Scheme::One { "time.cfl=null" } else { cfl };
        let method = format!(r#"method={{"scheme": "{}", {basis}}}"#, self.scheme.name());
        trial_with(self.velocities, &self.cells, &[&[method.as_str(), cfl], settings].concat())
    }
}

/// Sorts some times, and returns their median and their spread: the interquartile range over the median.
pub(crate) fn median_and_spread(times: &mut [f64]) -> (f64, f64) {
    times.sort_by(f64::total_cmp);
    let quantile = |fraction: f64| times[(fraction * (times.len() - 1) as f64).round() as usize];
    (quantile(0.5), (quantile(0.75) - quantile(0.25)) / quantile(0.5))
}
