//! Holds the tables of `docs/features.md` to what the program accepts.

use serde_json::json;
use vlamp::{Config, Error, Precision, Simulation};

use crate::common::*;

/// A small problem for a column of the tables, which names the dimensions, or else a scheme or a basis in 1D1V.
fn problem(column: &str) -> String {
    let grid = json!({"max": 6, "cells": 8});
    let species = match column {
        "1D2V" | "2D2V" => {
            json!({"vx": grid, "vy": grid, "initial": "(1 + 0.1*cos(x/2))*maxwellian(vx, 0, 1)*maxwellian(vy, 0, 1)"})
        }
        "1D3V" | "2D3V" => {
            let initial = "(1 + 0.1*cos(x/2))*maxwellian(vx, 0, 1)*maxwellian(vy, 0, 1)*maxwellian(vz, 0, 1)";
            json!({"vx": grid, "vy": grid, "vz": grid, "initial": initial})
        }
        _ => json!({"v": grid, "initial": "(1 + 0.1*cos(x/2))*maxwellian(v, 0, 1)"}),
    };
    let scheme = if column.contains('D') { "SL2" } else { column };
    let mut config = json!({"x": {"length": "4*pi", "cells": 4}, "species": [species], "method": {"scheme": scheme, "degree": 2}, "time": {"end": 0.02}});
    if ["dg", "lagrange"].contains(&column) {
        config["method"] = json!({"scheme": "SL2", "basis": column});
    }
    if column.starts_with("2D") {
        config["y"] = json!({"length": 5, "cells": 2});
    }
    config.to_string()
}

#[test]
fn each_yes_runs_and_each_no_is_refused() {
    let hardware = cpu(Precision::F64);
    let mut columns = Vec::new();
    let mut entries = 0;
    for line in include_str!("../../docs/features.md").lines().filter(|line| line.starts_with("| ")) {
        let cells: Vec<&str> = line.trim_matches('|').split('|').map(str::trim).collect();
        if cells[0] == "Feature" {
            columns = cells[2..].to_vec();
            continue;
        }
        let settings: Vec<&str> = cells[1].split('`').skip(1).step_by(2).collect();
        for (column, promise) in columns.iter().zip(&cells[2..]) {
            let outcome = Config::from_json(&problem(column), &settings)
                .and_then(|config| Simulation::new(&config, &hardware)?.advance_to(f64::INFINITY));
            let is_kept = matches!((*promise, &outcome), ("yes", Ok(())) | ("no", Err(Error::Input(_))));
            assert!(is_kept, "{}, {column}: the table says {promise}, but {outcome:?}", cells[0]);
            entries += 1;
        }
    }
    assert!(entries > 100, "the tables were not found");
}
