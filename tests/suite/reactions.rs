//! Sources, sponges, inflows and rates that use the plasma's present state.

use vlamp::{Config, Diagnostics, Hardware, Precision, Simulation};

use crate::common::*;
use crate::config::assert_refused;

/// Every term that can follow the plasma, to follow [`RICH`] and [`WALLS`].
pub const REACTIONS: &str = r#"collisions=[{"between": ["electrons", "ions"], "rate": "0.2 * density_ions / temperature_electrons^1.5"}];
    species.0.collisions={"operator": "bgk", "rate": "density_electrons + flow_ions^2"}; species.1.sponge=0.1 * density_electrons * (x > 9);
    species.0.source=0.05 * density_ions * maxwellian(v, flow_electrons, sqrt(temperature_electrons));
    species.0.inflow.right=(flux_right_ions + 0.3 * density_electrons) * maxwellian(v, -0.3, 1)"#;

/// A uniform, neutral gas of density 2, flow 0.5 and temperature 3.
fn gas(more: &str) -> Config {
    let species = r#"{"name": "gas", "charge": 0, "mass": 3, "v": {"max": 9, "cells": 24}, "initial": "2 * maxwellian(v, 0.5, 1)"}"#;
    config(
        "landau",
        &format!(
            r#"x={{"length": 1, "cells": 1}}; species=[{species}]; method={{"scheme": "SL2"}}; time={{"end": 2}}; {more}"#
        ),
    )
}

const LIKE_THE_GAS: &str = "maxwellian(v, flow_gas, sqrt(temperature_gas/3))";

fn mass_balance(rows: &[Diagnostics]) -> f64 {
    let most = largest(rows.iter().map(|row| row.total.mass));
    largest(rows.iter().map(|row| row.mass_balance() - rows[0].mass_balance())) / most
}

#[test]
fn ionisation_grows_exponentially_at_second_order() {
    for hardware in every_arithmetic() {
        let error = |step: &str| {
            let config = gas(&format!("species.0.source=density_gas * {LIKE_THE_GAS}; x.length=1e3; {step}"));
            let rows = history(&config, &hardware, 10);
            assert!(mass_balance(&rows) < balance_limit(&hardware));
            let mut simulation = finished(&config, &hardware);
            error_of_f(&mut simulation, 0, |_, v| 2.0 * 2_f64.exp() * maxwellian(v, 0.5, 1.0)) / 6.0
        };
        let order = (error("time.dt=0.05") / error("time.dt=0.025")).log2();
        println!(
            "ionisation on {}: order {order:.2}, and {:.1e} at the default step",
            hardware.name(),
            error("")
        );
        assert!((order - 2.0).abs() < 0.1 && error("") < 5e-3);
    }
}

/// With n' = -n², the density is 2 / (1 + 2t).
#[test]
fn recombination_follows_its_rate_equation() {
    for hardware in both_back_ends() {
        let config = gas(&format!("species.0.source=-density_gas^2 * {LIKE_THE_GAS}"));
        let density = finished(&config, &hardware).diagnostics().unwrap().total.mass / 3.0;
        assert!((density / 0.4 - 1.0).abs() < 2e-3, "{density}");
    }
}

/// A rate of the plasma must do what the same rate does as a formula in t. A source doubles the density in unit time.
#[test]
fn rates_follow_the_plasma() {
    let growing = "species.0.source=2 * maxwellian(v, -1, 1); time.dt=0.02";
    let collisions =
        |operator: &str| format!(r#"species.0.collisions={{"operator": "{operator}", "rate": "RATE"}}"#);
    for hardware in both_back_ends() {
        for term in [collisions("bgk"), collisions("dougherty")] {
            let [found, exact] = ["density_gas/2", "1 + t"].map(|rate| {
                finished(&gas(&format!("{growing}; {}", term.replace("RATE", rate))), &hardware)
                    .phase_space(0)
                    .unwrap()
                    .values
            });
            assert!(distance(&found, &exact) < 2e-5, "{term}: {}", distance(&found, &exact));
        }
        // n' = 2 + n (2 - n), whose roots are 1 ± √3.
        let row = finished(&gas(&format!("{growing}; species.0.sponge=density_gas")), &hardware)
            .diagnostics()
            .unwrap();
        let root = 3_f64.sqrt();
        let exact = 1.0 + root * (2.0 * root + root.recip().atanh()).tanh();
        assert!((row.total.mass / 3.0 / exact - 1.0).abs() < 1e-3, "{}", row.total.mass);
    }
}

#[test]
fn each_axis_has_its_flow_in_every_dimension() {
    let source = "species.1.source=density_electrons * (1 + flow_x_electrons + 3*flow_y_electrons + temperature_electrons)
        * maxwellian(vx, 0, 0.3) * maxwellian(vy, 0.1, 0.3)";
    let uniform = r#"time={"end": 1e-6, "dt": 1e-6}; species.0.vx={"max": 7, "cells": 10}; species.0.vy={"max": 7, "cells": 10};
        species.1.vx.cells=7; species.1.vy.cells=7; species.0.initial=2 * maxwellian(vx, 0.3, 1) * maxwellian(vy, -0.2, 1.1)"#;
    let plane = with_vy(&format!("{WITH_Y}; {uniform}; {source}"));
    let cube = with_vz(&format!(
        r#"{uniform} * maxwellian(vz, 0.4, 1.2); species.0.vz={{"max": 8, "cells": 10}}; species.1.vz.cells=6;
        {source} * flow_z_electrons * maxwellian(vz, 0, 0.3)"#
    ));
    let points = on_points(&plane, 3, "");
    for (config, exact) in [(plane, 2.0 * 1.805), (points, 2.0 * 1.805), (cube, 0.8 * (0.7 + 3.65 / 3.0))] {
        for hardware in gpus_in_full(both_back_ends()) {
            let rows = history(&config, &hardware, 1);
            let added = rows[1].losses.iter().find(|loss| loss.cause == "source").unwrap().mass[1];
            let volume = rows[0].species[0].mass / 2.0;
            let rate = -added / (5.0 * volume * 1e-6);
            assert!((rate / exact - 1.0).abs() < 2e-3, "{rate} for {exact}");
        }
    }
}

fn emitting_sheath(hardware: &Hardware) {
    // The flux of |v| f through the wall is 0.3 of what it absorbs.
    let emission = "species.0.inflow.right=0.3 * flux_right_electrons * exp(-v^2/0.5) / 0.25";
    let rows = history(
        &config("sheath", &format!("x.cells=30; species.0.v.cells=48; species.1.v.cells=48; {emission}")),
        hardware,
        200,
    );
    let drop = rows[rows.len() - 1].potential_drop.unwrap();
    println!(
        "the emitting sheath on {}: {drop:.4}, and the mass balance {:.1e}",
        hardware.name(),
        mass_balance(&rows)
    );
    assert!((drop / 3.5_f64.ln() - 1.0).abs() < 0.015 && mass_balance(&rows) < 1e-11);
}

#[test]
fn emission_lowers_the_sheaths_drop() {
    emitting_sheath(&cpu(Precision::F64));
}

#[test]
#[ignore = "full: takes minutes"]
fn the_emitting_sheath_on_the_gpu() {
    emitting_sheath(&gpu(Precision::F64));
}

#[test]
fn a_source_that_returns_the_walls_flux_holds_the_mass() {
    let recycling = r#"x={"length": 10, "cells": 10, "left": "absorb", "right": "absorb"}; time={"end": 20, "dt": 0.1};
        species.0.initial=sin(pi*x/10)^4 * maxwellian(v, 0.5, 1);
        species.0.source=(flux_left_gas + flux_right_gas) * sin(pi*x/10)^2 / 5 * maxwellian(v, 0, 1)"#;
    for hardware in every_arithmetic() {
        let rows = history(&gas(recycling), &hardware, 5);
        let change = drift(&rows, |row| row.total.mass);
        let absorbed: f64 = rows[rows.len() - 1]
            .losses
            .iter()
            .filter(|loss| loss.cause.ends_with("wall"))
            .map(|loss| loss.mass[0])
            .sum();
        println!(
            "recycling on {}: the mass changes by {change:.1e}, and its balance by {:.1e}",
            hardware.name(),
            mass_balance(&rows)
        );
        assert!(
            change < 1e-3 && absorbed > rows[0].total.mass && mass_balance(&rows) < balance_limit(&hardware)
        );
    }
}

#[test]
fn empty_places_give_finite_values() {
    let slab = format!(
        r#"x={{"length": 40, "cells": 20}}; time.dt=0.1; species.0.initial=(abs(x - 20) < 2) * maxwellian(v, 0, 1);
        species.0.collisions={{"operator": "dougherty", "rate": "density_gas / temperature_gas^1.5"}};
        species.0.source=0.1 * density_gas * {LIKE_THE_GAS}; species.0.sponge=1e-3 * abs(log(density_gas))"#
    );
    for hardware in devices(&[Precision::F64, Precision::F32], &[Precision::F32]) {
        let rows = unjudged_history(&gas(&slab), &hardware, 20);
        let growth = rows[1].total.mass / rows[0].total.mass;
        assert!((growth / 0.2_f64.exp() - 1.0).abs() < 0.02, "{growth}");
    }
}

/// The density is 2 + t x / L, and the last node lies at 0.93 L.
#[test]
fn a_rate_that_goes_wrong_stops_the_run_with_its_place() {
    let filling = "x.length=1e6; species.0.source=x/1e6 * maxwellian(v, 0, 1); time.dt=0.1";
    for hardware in devices(&[Precision::F64], &[Precision::F32]) {
        for (term, key) in [
            ("species.0.sponge=1e-6 * (3 - density_gas)", "species.0.sponge"),
            (
                r#"species.0.collisions={"operator": "bgk", "rate": "sqrt(3 - density_gas)"}"#,
                "species.0.collisions.rate",
            ),
        ] {
            let mut simulation = Simulation::new(&gas(&format!("{filling}; {term}")), &hardware).unwrap();
            let error =
                simulation.advance_to(2.0).and_then(|()| simulation.diagnostics()).unwrap_err().to_string();
            assert!(
                error.starts_with(key) && error.contains("x = 93") && error.contains("t = 1.1"),
                "{error}"
            );
        }
    }
}

#[test]
fn every_term_agrees_on_the_gpu_and_resumes() {
    let config =
        tiny(&format!(r#"{RICH}; {WALLS}; {REACTIONS}; method.scheme=SL2; time={{"end": 2, "dt": 0.25}}"#));
    for hardware in devices(&[Precision::F32], &[Precision::F64, Precision::F32]) {
        crate::gpu::assert_agrees(&config, &hardware, "reactions");
    }
    let sandbox = Sandbox::new(&config);
    sandbox.ok("run c.json --out whole --backend cpu");
    sandbox.ok("run c.json --out o --backend cpu --set time.end=1");
    sandbox.ok("resume o --set time.end=2 --backend cpu");
    let last = |folder: &str| sandbox.column(&format!("{folder}/diagnostics.csv"), "kinetic_energy").pop();
    assert_eq!(last("o"), last("whole"));
}

#[test]
fn a_step_that_the_plasma_outruns_is_warned_of() {
    let hardware = cpu(Precision::F64);
    let ionising = |rate: &str| {
        gas(&format!(
            "species.0.source={rate} * density_gas * maxwellian(v, 0, 1); x.length=1e3; time.end=3; time.dt=0.1"
        ))
    };
    assert!(!warnings_of(&ionising("0.3"), &hardware).contains("time.dt"));
    assert!(warnings_of(&ionising("6"), &hardware).contains("too long for species.0.source"));
    // Nothing at the start tells of this one.
    assert!(warnings_of(&ionising("(0.3 + 4 * (density_gas > 3))"), &hardware).contains("changes too fast"));
}

#[test]
fn names_are_checked_and_a_constant_wins() {
    let json = gas("").to_json();
    assert_refused(
        Config::from_json(&json, &["species.0.sponge=density_gaz"]),
        &["species.0.sponge", "density_gas"],
    );
    assert_refused(Config::from_json(&json, &["species.0.sponge=flux_left_gas"]), &["unknown name"]);
    assert_refused(Config::from_json(&json, &["species.0.initial=density_gas"]), &["unknown name"]);
    let in_a_plane =
        with_vy(&format!("{WITH_Y}; {}; x.left=absorb", crate::walls_in_more_axes::TWO_WALLS)).to_json();
    assert_refused(
        Config::from_json(&in_a_plane, &["species.0.inflow.left=density_ions"]),
        &["varies with y"],
    );
    let config = gas("constants.density_gas=5; species.0.source=density_gas * maxwellian(v, 0, 1)");
    let mass = finished(&config, &cpu(Precision::F64)).diagnostics().unwrap().total.mass;
    assert!((mass - 36.0).abs() < 1e-9);
}
