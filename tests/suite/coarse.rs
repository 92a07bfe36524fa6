//! Random coarse configs against much finer runs: the error bar must cover the true error, and not by far too much.
//!
//! Late times are left out, because chaos parts any two grids there: a run lasts at most five periods of its plasma
//! wave, three of its sound wave, a third of a crossing of its box by sound, or the linear phase of its instability.

use std::f64::consts::TAU;

use fastrand::Rng;
use serde_json::{Value, json};
use vlamp::{Config, Precision, Simulation};

use crate::common::*;

struct Draw(Rng);

impl Draw {
    fn evenly(&mut self, low: f64, high: f64) -> f64 {
        between(&mut self.0, low, high)
    }

    /// Evenly in the logarithm.
    fn scale(&mut self, low: f64, high: f64) -> f64 {
        self.evenly(low.ln(), high.ln()).exp()
    }

    fn cells(&mut self, low: f64, high: f64) -> usize {
        self.scale(low, high).round() as usize
    }

    /// For a Maxwellian of this spread, with some `room` for its flow.
    fn grid(&mut self, spread: f64, room: f64, [low, high]: [f64; 2]) -> Value {
        json!({"max": self.evenly(5.5, 7.0) * spread + room, "cells": 2 * self.cells(low / 2.0, high / 2.0)})
    }

    fn collisions(&mut self) -> Value {
        json!({"operator": self.0.choice(["bgk", "dougherty"]), "rate": self.scale(0.003, 1.0)})
    }

    /// One wavelength of a Maxwellian with a seed, as its box and the factor on f.
    fn wave(&mut self, wavenumber: f64, most_cells: f64) -> (Value, String) {
        let x = json!({"length": TAU / wavenumber, "cells": self.cells(2.0, most_cells)});
        (x, format!("(1 + {}*cos({wavenumber}*x))", self.scale(1e-3, 0.2)))
    }

    fn collisional_wave(&mut self) -> Value {
        let wavenumber = self.evenly(0.2, 0.6);
        let (x, seed) = self.wave(wavenumber, 16.0);
        let species = json!({"v": self.grid(1.0, 0.0, [6.0, 64.0]), "initial": format!("{seed}*maxwellian(v, 0, 1)"), "collisions": self.collisions()});
        json!({"x": x, "species": [species], "time": {"end": self.evenly(10.0, 30.0)}})
    }

    fn between_walls(&mut self) -> Value {
        let mass = self.scale(4.0, 400.0);
        let spread = (self.scale(0.2, 1.0) / mass).sqrt();
        let electrons = json!({"v": self.grid(1.0, 0.0, [6.0, 64.0]), "initial": "maxwellian(v, 0, 1)"});
        let grid = self.grid(spread, 3.0 / mass.sqrt(), [6.0, 64.0]);
        let ions = json!({"name": "ions", "charge": 1, "mass": mass, "v": grid, "initial": format!("maxwellian(v, 0, {spread})")});
        let x = json!({"length": self.scale(10.0, 400.0), "cells": self.cells(4.0, 48.0), "left": "absorb", "right": self.0.choice(["absorb", "reflect"])});
        json!({"x": x, "species": [electrons, ions], "time": {"end": self.evenly(10.0, 30.0)}})
    }

    /// A plasma that drains, fills an empty box, or is biased.
    fn sheath(&mut self) -> Value {
        let mut config = self.between_walls();
        match self.0.usize(..3) {
            0 => config["field"] = json!({"voltage": format!("{}*tanh(t/3)", self.evenly(0.5, 3.0))}),
            1 => {
                for species in config["species"].as_array_mut().unwrap() {
                    species["inflow"] = json!({"left": std::mem::replace(&mut species["initial"], json!(0))});
                }
            }
            _ => {}
        }
        config
    }

    fn source(&mut self) -> Value {
        let mut config = self.between_walls();
        let mut length = config["x"]["length"].as_f64().unwrap();
        let mut width = self.scale(0.05, 0.3);
        if self.0.bool() {
            (length, width) = (length / 4.0, width * 2.0 / 3.0);
            config["x"] = json!({"length": length, "cells": self.cells(4.0, 32.0)});
        }
        let profile = format!("{}*exp(-((x/{length} - 0.5)/{width})^2)", self.scale(0.003, 0.1));
        for species in config["species"].as_array_mut().unwrap() {
            species["source"] = format!("{profile}*{}", species["initial"].as_str().unwrap()).into();
        }
        config
    }

    /// A sound wave, or a step in the density.
    fn boltzmann(&mut self) -> Value {
        let spread = self.scale(0.1, 0.6);
        let (x, profile, grid, end) = if self.0.bool() {
            let wavenumber = self.scale(0.1, 1.0);
            let (x, seed) = self.wave(wavenumber, 16.0);
            (x, seed, self.grid(spread, 0.3, [6.0, 64.0]), self.evenly(5.0, 20.0) / wavenumber)
        } else {
            let length = self.scale(30.0, 150.0);
            let x = json!({"length": length, "cells": self.cells(6.0, 64.0), "left": "reflect", "right": "reflect"});
            let step = format!(
                "(1 + {}*(1 - tanh((x/{length} - 0.5)/{})))",
                self.scale(0.15, 2.0),
                self.scale(0.02, 0.1)
            );
            (x, step, self.grid(spread, 1.5, [12.0, 96.0]), self.evenly(0.1, 0.3) * length)
        };
        let ions = json!({"name": "ions", "charge": 1, "v": grid, "initial": format!("{profile}*maxwellian(v, 0, {spread})")});
        json!({"x": x, "species": [ions], "field": {"boltzmann": {"temperature": 1}}, "time": {"end": end}})
    }

    /// A wave across a fixed B, or the Weibel instability.
    fn magnetic(&mut self) -> Value {
        if self.0.bool() {
            let wavenumber = self.evenly(0.2, 0.6);
            let (x, seed) = self.wave(wavenumber, 6.0);
            let initial = format!("{seed}*maxwellian(vx, 0, 1)*maxwellian(vy, 0, 1)");
            let species = json!({"vx": self.grid(1.0, 0.0, [6.0, 20.0]), "vy": self.grid(1.0, 0.0, [6.0, 20.0]), "initial": initial});
            return json!({"x": x, "species": [species], "field": {"initial": {"Bz": self.scale(0.1, 1.2)}}, "time": {"end": self.evenly(8.0, 20.0)}});
        }
        let (wavenumber, along) = (self.evenly(0.7, 1.5), self.evenly(0.03, 0.06));
        let across = along * self.evenly(1.0, 3.5);
        let initial = format!("maxwellian(vx, 0, {along})*maxwellian(vy, 0, {across})");
        let species = json!({"vx": self.grid(along, 0.0, [6.0, 24.0]), "vy": self.grid(across, 0.0, [6.0, 16.0]), "initial": initial});
        let field =
            json!({"c": 1, "initial": {"Bz": format!("{}*cos({wavenumber}*x)", self.scale(1e-5, 1e-3))}});
        json!({"x": self.wave(wavenumber, 6.0).0, "species": [species], "field": field, "time": {"end": self.evenly(10.0, 40.0)}})
    }
}

/// With the default step.
fn coarse_config(seed: u64) -> Value {
    let mut draw = Draw(Rng::with_seed(seed));
    let kinds = [Draw::collisional_wave, Draw::sheath, Draw::source, Draw::boltzmann, Draw::magnetic];
    let mut config = kinds[seed as usize % kinds.len()](&mut draw);
    let has_two_velocities = config["species"][0]["v"].is_null();
    if !has_two_velocities && draw.0.f64() < 0.3 {
        config["species"][0]["collisions"] = draw.collisions();
    }
    // Scheme-4F is always warned of at an absorbing wall.
    let schemes = &["4", "SL2", "SL4", "4F"][..if config["x"]["left"] == "absorb" { 3 } else { 4 }];
    config["method"] = json!({"scheme": draw.0.choice(schemes), "degree": draw.0.usize(2..if has_two_velocities { 4 } else { 5 })});
    config
}

/// One of the periodic problems, with two points in the place of each cell.
fn coarse_config_on_points(seed: u64) -> Value {
    let mut config = (0..)
        .map(|turn| coarse_config(seed + 1001 * turn))
        .find(|config| config["x"]["left"].is_null())
        .unwrap();
    let double = |axis: &mut Value| axis["cells"] = (2 * axis["cells"].as_u64().unwrap()).into();
    double(&mut config["x"]);
    for species in config["species"].as_array_mut().unwrap() {
        species
            .as_object_mut()
            .unwrap()
            .iter_mut()
            .filter(|(key, _)| key.starts_with('v'))
            .for_each(|(_, grid)| double(grid));
    }
    let mut rng = Rng::with_seed(seed);
    config["method"] =
        json!({"basis": "lagrange", "scheme": rng.choice(["SL2", "SL4"]), "stencil": 2 * rng.usize(3..=7)});
    config
}

/// Degree 4, a fifth more range in velocity, and in 1D1V at least three times the cells and half the step.
fn fine_config(coarse: &Value, dt: f64, times: &[f64]) -> Value {
    let mut fine = coarse.clone();
    let has_two_velocities = coarse["species"][0]["v"].is_null();
    let absorbs = coarse["x"]["left"] == "absorb";
    let refine = |axis: &mut Value, factor: u64, least: u64| {
        let cells = axis["cells"].as_u64().unwrap();
        // Five values take the place of two points.
        axis["cells"] =
            if coarse["method"]["basis"] == "lagrange" { cells / 2 } else { factor * cells }.max(least).into()
    };
    let for_the_sheath = if absorbs { coarse["x"]["length"].as_f64().unwrap() as u64 / 3 } else { 0 };
    let ([in_x, in_v], [least_in_x, least_in_v], step) = match has_two_velocities {
        true => ([2, 2], [6, 24], dt.min(0.5)),
        false => ([3, 4], [for_the_sheath.max(16), 96], (0.5 * dt).min(if absorbs { 0.05 } else { 0.2 })),
    };

    refine(&mut fine["x"], in_x, least_in_x);
    for species in fine["species"].as_array_mut().unwrap() {
        for (_, grid) in species.as_object_mut().unwrap().iter_mut().filter(|(key, _)| key.starts_with('v')) {
            grid["max"] = (1.2 * grid["max"].as_f64().unwrap()).into();
            refine(grid, in_v, least_in_v);
        }
    }
    fine["method"] = json!({"scheme": if absorbs { "SL2" } else { "SL4" }, "degree": 4});
    fine["time"] = json!({"end": times.last(), "dt": step});
    fine["output"] = json!({"snapshots": times});
    fine
}

/// What a coarse run says of itself, beside its true error.
struct Verdict {
    error: f64,
    bound: f64,
    has_warnings: bool,
}

/// None if the run fails, and so claims no result.
fn verdict(config: &Value) -> Option<Verdict> {
    let read = |json: &Value| Config::from_json(&json.to_string(), &[]).unwrap();
    let coarse = changed(&read(config), "output.snapshots=[]; output.checkpoints=false; output.plots=false");
    let sandbox = Sandbox::new(&coarse);
    let summary = vlamp::run(&coarse, &cpu(Precision::F64), sandbox.path("o"), &Default::default()).ok()?;
    let accuracy = summary.accuracy.unwrap();
    assert_eq!(accuracy.column, "field_energy", "{config}");
    let [times, found] = ["t", "field_energy"].map(|name| {
        let all = sandbox.column("o/diagnostics.csv", name);
        Vec::from_iter(all.iter().copied().step_by((all.len() / 150).max(1)))
    });
    let mut fine =
        Simulation::new(&read(&fine_config(config, summary.dt, &times)), &cpu(Precision::F64)).unwrap();
    let energy_at = |&t: &f64| fine.advance_to(t).and_then(|()| fine.diagnostics()).unwrap().field_energy;
    let truth: Vec<f64> = times.iter().map(energy_at).collect();
    Some(Verdict {
        error: relative_error(&found, &truth),
        bound: accuracy.error,
        has_warnings: !summary.warnings.is_empty(),
    })
}

/// The share of the runs whose bound is below half of their error, and the median of the bound over the error.
fn census(seeds: std::ops::Range<u64>, draw: fn(u64) -> Value) -> [f64; 2] {
    let mut ratios = Vec::new();
    let [mut wrong, mut passed, mut unwarned] = [0; 3];
    for seed in seeds.clone() {
        let Some(Verdict { error, bound, has_warnings }) = verdict(&draw(seed)) else { continue };
        if bound < 0.5 * error {
            println!("seed {seed}: a bound of {bound:.1e} for an error of {error:.1e}\n{}", draw(seed));
        }
        ratios.push(bound / error);
        wrong += usize::from(error > 0.05);
        passed += usize::from(error > 0.05 && bound <= 0.01);
        unwarned += usize::from(error > 0.05 && !has_warnings);
    }
    ratios.sort_by(f64::total_cmp);
    let runs = ratios.len();
    let [too_low, below] = [0.5, 1.0].map(|share| ratios.partition_point(|&ratio| ratio < share));
    let [median, high] = [50, 95].map(|percent| ratios[runs * percent / 100]);
    println!(
        "of seeds {seeds:?}, {runs} ran. The bound is below the error in {below}, and below half of it in {too_low}."
    );
    println!("Over the error it is {median:.1} in the median, and {high:.0} at the 95th percentile.");
    println!("{wrong} are wrong by over 5 %. Of those, {passed} claim 1 %, and {unwarned} have no warning.");
    assert!(wrong > 0 && 10 * runs >= 9 * seeds.count(), "the configs are not coarse, or too many fail");
    [too_low as f64 / runs as f64, median]
}

#[test]
#[ignore = "standard"]
fn a_sample_of_coarse_configs() {
    let [too_low, median] = census(0..15, coarse_config);
    assert!(too_low < 0.1 && median <= 5.0);
}

#[test]
#[ignore = "full: takes minutes"]
fn two_hundred_coarse_configs() {
    let [too_low, median] = census(0..220, coarse_config);
    assert!(too_low <= 0.03 && median <= 5.0);
}

#[test]
#[ignore = "full: takes minutes"]
fn two_hundred_coarse_configs_on_points() {
    // On points the error falls so fast that the twin's is often many times the run's. So the bound is safe, but not tight.
    let [too_low, _] = census(0..220, coarse_config_on_points);
    assert!(too_low <= 0.03);
}
