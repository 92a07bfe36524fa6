//! A problem of any size, for timing a device. An empty state would not do: it has no field, so its kicks move nothing.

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

/// With so many cells along each axis of 1D1V, 1D2V or 2D2V, and then some more `settings`.
pub fn trial(cells: &[usize], settings: &[&str]) -> Result<Config> {
    let axes: &[&str] = match cells.len() {
        2 => &["x", "species.0.v"],
        3 => &["x", "species.0.vx", "species.0.vy"],
        _ => &["x", "y", "species.0.vx", "species.0.vy"],
    };
    let sizes: Vec<String> =
        axes.iter().zip(cells).map(|(axis, cells)| format!("{axis}.cells={cells}")).collect();
    let mut all: Vec<&str> =
        sizes.iter().map(String::as_str).chain(["time.end=1e6", r#"output={"snapshots": []}"#]).collect();
    all.extend(axes.contains(&"y").then_some("y.length=4*pi"));
    all.extend(settings);
    if cells.len() == 2 { Config::preset("landau", &all) } else { Config::from_json(MAGNETISED, &all) }
}
