//! What must work in 1D2V and 2D2V as it does in 1D1V: the devices, the files, the commands and the warnings.

use serde_json::Value;
use vlamp::unstable::{self, Limits};
use vlamp::{Config, Error, Hardware, Precision, Simulation};

use crate::common::*;
use crate::config::assert_refused;

fn agrees_with_the_cpu(settings: &str, hardware: &Hardware) {
    config_agrees_with_the_cpu(&with_vy(settings), settings, hardware);
}

pub fn config_agrees_with_the_cpu(config: &Config, settings: &str, hardware: &Hardware) {
    let [expected, found] = [&cpu(Precision::F64), hardware].map(|hardware| {
        let mut simulation = finished(config, hardware);
        let (row, resolution) = (simulation.diagnostics().unwrap(), simulation.resolution());
        let modes = row.fields.iter().flat_map(|field| field.modes.clone());
        let others = [
            row.total.momentum_y / 100.0,
            row.max_magnetic_field,
            row.gauss_residual,
            resolution.highest_mode_x,
            resolution.highest_mode_v,
        ];
        state(&mut simulation).into_iter().chain(modes).chain(others).collect::<Vec<_>>()
    });
    let difference = distance(&expected, &found);
    println!("{} on {}: {difference:.1e}", hardware.precision(), hardware.name());
    assert!(
        difference < if hardware.precision() == Precision::F32 { 3e-5 } else { 1e-11 },
        "{settings}: {difference:e}"
    );
}

/// With each x cell in a buffer of its own, and every line in spans.
pub fn cut(hardware: &Hardware) -> Hardware {
    unstable::with_limits(hardware, Limits { slab_bytes: 1, span: 1, groups: 7, ..Limits::default() })
}

#[test]
#[ignore = "standard"]
fn the_gpu_agrees_with_the_cpu() {
    agrees_with_the_cpu(
        &format!("{WITH_Y}; {MORE_COLLISIONS}; {MORE_SOURCES}; time.end=0.5"),
        &cut(&gpu(Precision::F64)),
    );
    agrees_with_the_cpu(
        &format!("{WITH_Y}; {IN_A_FIXED_B}; method.scheme=4; time.end=0.5"),
        &cut(&gpu(Precision::F32)),
    );
    agrees_with_the_cpu("method.scheme=4", &gpu(Precision::F32x2));
}

#[test]
#[ignore = "full: takes half an hour"]
fn the_gpu_agrees_at_every_degree_and_in_every_precision() {
    for (degree, scheme) in (1..=5).zip(["4F", "SL4", "4", "SL2", "SL2"]) {
        for (precision, more) in
            [(Precision::F64, WITH_Y), (Precision::F32x2, MORE_COLLISIONS), (Precision::F32, "field={}")]
        {
            agrees_with_the_cpu(
                &format!("{more}; method.degree={degree}; method.scheme={scheme}; time.end=0.5"),
                &gpu(precision),
            );
        }
    }
    agrees_with_the_cpu(WITH_Y, &gpu_without_f64());
}

#[test]
fn every_instruction_set_and_degree_keeps_the_balances() {
    for precision in [Precision::F64, Precision::F32] {
        for hardware in unstable::on_each_instruction_set(&cpu(precision)) {
            for (degree, scheme) in (2..=5).zip(["4F", "SL4", "4", "SL2"]) {
                let y = if degree < 4 { WITH_Y } else { "" };
                let settings = format!(
                    "{y}; {MORE_COLLISIONS}; {MORE_SOURCES}; method.degree={degree}; method.scheme={scheme}; time.dt=1; time.end=2"
                );
                assert_balanced(&history(&with_vy(&settings), &hardware, 1), &hardware, scheme);
                agrees_with_the_cpu(&settings, &hardware);
            }
        }
    }
}

fn collisions_keep_the_balances(hardware: &Hardware, steps: u32) {
    for (operator, rate) in [("dougherty", 1e-3), ("dougherty", 300.0), ("bgk", 1.0)] {
        let collisions = format!(r#"species.0.collisions={{"operator": "{operator}", "rate": {rate}}}"#);
        let config = with_vy(&format!("{MORE_COLLISIONS}; {collisions}; time.end={}", steps / 4));
        assert_balanced(&history(&config, hardware, 20), hardware, operator);
    }
}

#[test]
fn collisions_keep_the_balances_on_the_cpu() {
    [Precision::F64, Precision::F32]
        .into_iter()
        .for_each(|precision| collisions_keep_the_balances(&cpu(precision), 1000));
}

#[test]
#[ignore = "full: takes minutes"]
fn collisions_keep_the_balances_on_the_gpu() {
    [Precision::F64, Precision::F32]
        .into_iter()
        .for_each(|precision| collisions_keep_the_balances(&gpu(precision), 1000));
}

#[test]
fn neither_threads_nor_rows_change_a_result() {
    let config = with_vy(&format!("{WITH_Y}; x.cells=40; y.cells=4; time.end=0.5"));
    let mut alone = finished(&config, &cpu(Precision::F64));
    let mut shared =
        Simulation::new(&config, &Hardware::open(&options(vlamp::Backend::Cpu, None, 3)).unwrap()).unwrap();
    assert_eq!(unstable::threads(&shared), 3);
    while !shared.is_finished() {
        shared.step().unwrap();
        shared.diagnostics().unwrap();
    }
    assert!(state(&mut alone) == state(&mut shared));
}

#[test]
#[ignore = "standard"]
fn a_resumed_run_is_the_same_run() {
    for (settings, device) in [
        (format!("{WITH_Y}; {MORE_COLLISIONS}; {MORE_SOURCES}"), "cpu"),
        (format!("{IN_A_FIXED_B}; method.scheme=SL4"), "cpu"),
        ("method.scheme=4".into(), "gpu --precision f32x2"),
    ] {
        let sandbox = Sandbox::new(&with_vy(&format!("{settings}; output.snapshots=[0.5]")));
        sandbox.ok(&format!("run c.json --out whole --backend {device}"));
        sandbox.ok(&format!("run c.json --out o --backend {device} --set time.end=0.5"));
        sandbox.ok("resume o --set time.end=1");
        assert_eq!(sandbox.read("o/diagnostics.csv"), sandbox.read("whole/diagnostics.csv"));
    }
}

#[test]
fn the_columns_and_the_report() {
    for (settings, figure) in [("", "field.png"), (WITH_Y, "field_animation.gif")] {
        let sandbox = Sandbox::new(&with_vy(&format!(
            "{settings}; field.permittivity=4; output.snapshots=[0, 0.5, 1]; output.plots=true"
        )));
        sandbox.ok("run c.json --out o");
        let first = |name: &str| sandbox.column("o/diagnostics.csv", name)[0];
        let volume =
            4.0 * std::f64::consts::PI * if settings.is_empty() { 1.0 } else { 5.0 * std::f64::consts::PI };
        assert!((first("energy_Bz") / (0.5 * 4.0 * 9.0 * volume * 0.27) - 1.0).abs() < 1e-4);
        assert!(
            (first("energy_Ex") + first("energy_Ey") + first("energy_Bz") - first("field_energy")).abs()
                < 1e-12
        );
        assert!((first("mode_1_Ey") - 0.05).abs() < 1e-3 && (first("max_Bz") - 0.7).abs() < 0.02);
        assert!((first("momentum_y_ions") / first("mass_ions") - 0.1).abs() < 5e-3);
        let figures = sandbox.list("o/plots");
        assert!(
            [figure, "projections_ions.png", "energies.png"]
                .iter()
                .all(|name| figures.contains(&name.to_string())),
            "{figures:?}"
        );
    }
}

#[test]
fn any_component_can_be_fitted_scanned_and_converged() {
    let light = r#"x.cells=2; species.0.vx={"max": 6, "cells": 5}; species.0.vy={"max": 6, "cells": 5}; time.end=8;
        species.0.initial=maxwellian(vx, 0, 1) * maxwellian(vy, 0, 1); field.initial.Bz=1e-4*cos(k*x); output.plots=false"#;
    let sandbox = Sandbox::new(&config("bernstein", light));
    sandbox.ok("run c.json --out o");
    for component in ["Ey", "Bz"] {
        let fit: Value =
            serde_json::from_str(&sandbox.ok(&format!("plot o --fit 1:8 --component {component} --json")))
                .unwrap();
        assert!(
            fit["component"] == component && (fit["frequency"].as_f64().unwrap() - 2.244).abs() < 2e-3,
            "{fit}"
        );
    }
    sandbox.ok("scan c.json --out s --set field.c=4,5 --fit 1:8 --component Ey");
    let frequencies = sandbox.column("s/scan.csv", "frequency");
    assert!(distance(&frequencies, &[1.899, 2.244]) < 0.01, "{frequencies:?}");

    let report: Value = serde_json::from_str(&sandbox.ok(
        "converge c.json --column energy_Ey --window 0:2 --set method.scheme=SL2 --set time.dt=0.25 --json",
    ))
    .unwrap();
    let [coarse, fine] = ["method.scheme=SL2; time.dt=0.25", "x.cells=4; time.dt=0.25"].map(|settings| {
        let rows = history(
            &config("bernstein", &format!("{light}; time.end=2; {settings}")),
            &cpu(Precision::F64),
            1,
        );
        rows.iter().map(|row| row.fields[1].energy).collect::<Vec<_>>()
    });
    let error = coarse.iter().zip(&fine).fold(0.0, |sum, (a, b)| (a - b).hypot(sum))
        / fine.iter().copied().fold(0.0, f64::hypot);
    assert!((report["error"].as_f64().unwrap() / error - 1.0).abs() < 0.1, "{report} for {error}");

    let line = Sandbox::new(&tiny(""));
    line.ok("run c.json --out o");
    assert_fails(line.run("plot o --fit 0:1 --component Bz"), 2, "only Ex");
}

#[test]
fn an_array_of_four_axes_gives_the_state_that_its_formula_does() {
    let formula = "(2 + sin(x/2) + cos(0.4*y)) * (5 + vx) * (17 - vy^2)";
    let centres = |from: f64, length: f64, count: u32| {
        (0..count).map(move |index| from + length * (f64::from(index) + 0.5) / f64::from(count))
    };
    let mut values = Vec::new();
    for x in centres(0.0, 4.0 * std::f64::consts::PI, 24) {
        for y in centres(0.0, 5.0 * std::f64::consts::PI, 20) {
            for vx in centres(-3.5, 7.5, 3) {
                values.extend(
                    centres(-4.0, 8.0, 7)
                        .map(|vy| (2.0 + (x / 2.0).sin() + (0.4 * y).cos()) * (5.0 + vx) * (17.0 - vy * vy)),
                );
            }
        }
    }
    let sandbox = Sandbox::new(&with_vy(""));
    sandbox.write("f.npy", npy("<f8", false, "24, 20, 3, 7", bytemuck::cast_slice(&values)));
    let (file, hardware) = (sandbox.path("f.npy").display().to_string(), cpu(Precision::F64));
    let [array, exact] = [&file, formula].map(|initial| {
        Simulation::new(&with_vy(&format!("{WITH_Y}; species.0.initial={initial}")), &hardware)
            .unwrap()
            .phase_space(0)
            .unwrap()
            .values
    });
    assert!(distance(&array, &exact) < 1e-3);
    assert_refused(
        Simulation::new(&with_vy(&format!("species.0.initial={file}")), &hardware),
        &["(x points, vx points, vy points)"],
    );
}

#[test]
fn what_cannot_work_is_refused_with_the_reason() {
    let base = with_vy("").to_json();
    for (settings, needles) in [
        ("x.left=reflect;x.right=reflect", ["species.0.vx.min", "symmetric"]),
        ("method.scheme=2", ["method.scheme", "unsplit"]),
        ("method.scheme=4;method.solver=gmres", ["method.solver", "GMRES"]),
        ("method.scheme=4;method.flux=central", ["method.flux", "GMRES"]),
        ("method.scheme=4;method.velocity_boundary=closed", ["velocity_boundary", "gyration"]),
        (r#"species.1.v={"max": 1, "cells": 4}"#, ["species.1.v", "both vx and vy"]),
        ("species.0.source=v", ["species.0.source", "vx"]),
        ("species.0.source=sqrt(vy)", ["species.0.source", "vy = -"]),
        ("field.boltzmann.temperature=1", ["field.model", "no current"]),
        ("field.model=ampere", ["field.model", "neither electrostatic"]),
        ("field.model=maxwell;field.c=null", ["field.c", "speed of light"]),
        ("field.c=null", ["field.initial", "only B can"]),
        ("field.c=0", ["field.c", "above 0"]),
        ("field.initial.Bx=1", ["field.initial", "no vz"]),
        ("field.initial.Bz=y", ["field.initial.Bz", "unknown name"]),
        ("field.initial.Bz=sqrt(x - 1)", ["field.initial.Bz", "finite"]),
        ("field.initial.Bz=1e5", ["time.dt", "gyrate"]),
        ("constants.vx=1;x.min=vx", ["vx is an axis", "rename"]),
        ("output.mode_direction=[1, 1]", ["mode_direction", "no y axis"]),
        ("x.cells=1e7;species.0.vx.cells=1e7;species.0.vy.cells=1e7", ["species", "beyond any memory"]),
    ] {
        let config = Config::from_json(&base, &settings.split(';').collect::<Vec<_>>());
        assert_refused(config.and_then(|config| Simulation::new(&config, &cpu(Precision::F64))), &needles);
    }
    for (setting, needle) in [
        ("field.c=1", "vx and vy"),
        ("field.initial.Bz=1", "1D1V"),
        (r#"y={"length": 1, "cells": 1}"#, "two of velocity"),
    ] {
        assert_refused(Config::preset("landau", &[setting]), &[needle]);
    }
}

#[test]
fn a_guide_field_hides_no_error_from_converge() {
    let sandbox = Sandbox::new(&config(
        "bernstein",
        "x.cells=2; species.0.vx.cells=6; species.0.vy.cells=6; time.end=4; method.scheme=SL2; time.dt=0.2",
    ));
    let [all, electric, kinetic] = ["field_energy", "energy_Ex", "kinetic_energy"].map(|column| {
        serde_json::from_str::<Value>(&sandbox.ok(&format!("converge c.json --json --column {column}")))
            .unwrap()
    });
    let ratio = all["error"].as_f64().unwrap() / electric["error"].as_f64().unwrap();
    assert!((0.5..2.0).contains(&ratio), "{all} and {electric}");
    let is_flat = |report: &Value| report["warnings"].to_string().contains("varies by only");
    assert!(is_flat(&kinetic) && !is_flat(&all), "{kinetic} and {all}");
}

#[test]
fn each_way_to_a_wrong_answer_has_its_warning() {
    const SMALL: &str = r#"x.cells=3; species.0.vx.cells=8; species.0.vy.cells=8; time.end=1"#;
    let warnings = |preset: &str, settings: &str| {
        complaints_of(&config(preset, &format!("{SMALL}; {settings}")), &cpu(Precision::F64))
    };
    let oblique = r#"y={"length": "2*pi/k", "cells": 2}; time.end=0.1; field.initial.Ex=0.01*cos(k*(x + y))"#;
    assert_eq!(warnings("bernstein", ""), "");
    assert_eq!(warnings("bernstein", &format!("{oblique}; field.initial.Ey=-0.01*cos(k*(x + y))")), "");
    for (settings, needle) in [
        ("field.c=50; time.dt=0.5", "too long for light waves"),
        ("field.initial.Bz=20; time.dt=0.5", "too long for the gyrofrequency"),
        ("field.c=1", "not relativistic"),
        (r#"field.c=5; field.drive={"Ey": 3}"#, "typical speeds have grown"),
        ("field.initial.Ex=0.1*sin(k*x)", "no divergence"),
        ("field.initial.Ex=1e-4*sin(k*x); field.initial.Ey=0.01*sin(k*x)", "no divergence"),
        (&format!("{oblique}; field.initial.Ey=-0.007*cos(k*(x + y))"), "no divergence"),
        ("field.initial.Bz=0.8 + x/100", "field.initial.Bz is not periodic"),
        ("field.initial.Ey=0.01*sin(30*k*x)", "field.initial.Ey changes too sharply in x"),
        (r#"y={"length": 1, "cells": 2}; field.drive={"Ey": "0.1*y"}"#, "make y.length a whole number"),
        ("species.0.vy.max=3", "raise species.0.vy.max"),
        ("species.0.initial=maxwellian(vx, 0, 1) * maxwellian(vy, 0, 0.05)", "raise species.0.vy.cells"),
        ("species.0.initial=maxwellian(vx, 0, 1) * maxwellian(vy, 0.5, 1)", "net current"),
        ("field.model=poisson", "field.c has no effect"),
        // A drift along vy turns into one along vx, where the grid has no room for it.
        (
            "species.0.vy={\"min\": -2, \"max\": 12, \"cells\": 8}; species.0.initial=maxwellian(vx, 0, 1) * maxwellian(vy, 5, 1)",
            "has left the velocity grid",
        ),
        // A light wave whose Bz starts as zero.
        ("field.initial={\"Ey\": \"30*sin(k*x)\"}; method.scheme=SL2; time.dt=0.2", "B has grown so strong"),
    ] {
        let found = warnings("bernstein", settings);
        assert!(found.contains(needle), "{settings}: {found}");
    }
}

#[test]
fn a_uniform_plasma_does_not_miss_gausss_law() {
    let uniform = "x.cells=2; time.end=2; species.0.initial=maxwellian(vx, 0, 1) * maxwellian(vy, 0, 1)";
    let (_, summary) = ran(&config("bernstein", uniform), &cpu(Precision::F64));
    assert!(summary.resolution.unwrap().gauss_error < 1e-6, "{summary:?}");
}

#[test]
fn the_default_step_follows_light_and_gyration() {
    let sandbox = Sandbox::new(&config("bernstein", ""));
    assert!(sandbox.ok("check c.json --set field.c=100").contains("set by light waves (ω = 40)"));
    // A weak wave counts as much as a strong one.
    for key in ["initial.Bz", "drive"] {
        let said = sandbox
            .ok(&format!("check c.json --set field.c=100 --set field.{key}=1e-3*cos(k*x)+2e-5*sin(4*k*x)"));
        assert!(said.contains("set by light waves (ω = 160)"), "{said}");
    }
    assert!(
        sandbox.ok("check c.json --set field.initial.Bz=50").contains("set by the gyrofrequency (ω = 50.1)")
    );
}

const FAULTS: [[[&str; 2]; 1]; 6] = [
    [["params.species[present_kind].axis_cells[axis] * N + place % stride", "N + place % stride"]],
    [["root += root_step;", "root += 2u * root_step;"]],
    [["add(turned_by(node, kind, shear, outcome), pushed)", "pushed"]],
    [["var later = index + 1u;", "var later = index + 2u;"]],
    [["table_entry(params.slopes[1], mode", "table_entry(params.slopes[0], mode"]],
    [["toward.means[0] = div(toward.means[back], aspect(back));", ""]],
];

#[test]
#[ignore = "full: compiles many shaders"]
fn the_self_test_catches_planted_faults() {
    let (config, sound) = (with_vy(&format!("{WITH_Y}; {MORE_COLLISIONS}")), gpu(Precision::F64));
    for fault in &FAULTS {
        assert!(
            unstable::shaders(&config, Precision::F64).iter().any(|(_, text)| text.contains(fault[0][0])),
            "{fault:?} is stale"
        );
        let outcome = Simulation::new(
            &config,
            &unstable::with_limits(&sound, Limits { patches: fault, ..Limits::default() }),
        )
        .err();
        assert!(
            matches!(&outcome, Some(Error::Failed(text)) if text.contains("self-test")),
            "{fault:?}: {outcome:?}"
        );
    }
}

#[test]
fn bench_takes_grids_of_three_and_four_axes() {
    let report: Value = serde_json::from_str(
        &Sandbox::new(&tiny(""))
            .ok("bench --backend cpu --precision f64 --cells 2x4x4,2x2x3x3 --seconds 0.01 --json"),
    )
    .unwrap();
    let values: Vec<_> = report["results"]
        .as_array()
        .unwrap()
        .iter()
        .map(|result| result["values"].as_u64().unwrap())
        .collect();
    assert_eq!(values, [2048, 9216, 2048, 9216]);
}
