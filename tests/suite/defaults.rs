//! Inputs that must give the right answer under the default settings, or else stop with the cause.

use std::f64::consts::TAU;

use vlamp::{Config, Precision, Simulation};

use crate::common::*;
use crate::config::assert_refused;
use crate::faults::{as_typed, fault};

fn start(config: &Config) -> vlamp::Result<Simulation> {
    Simulation::new(config, &cpu(Precision::F64))
}

#[test]
fn a_net_current_or_a_uniform_drive_needs_a_model() {
    for name in ["net_current", "uniform_drive"] {
        let sandbox = Sandbox::new(&as_typed(name, &["time.end=1"]));
        for command in
            ["check c.json", "run c.json --out o", "scan c.json --out o --set x.cells=2,3", "converge c.json"]
        {
            assert_fails(sandbox.run(&format!("{command} --backend cpu")), 2, "say which of these is meant");
        }
        assert!(!sandbox.path("o").exists());
        assert_refused(
            start(&as_typed(name, &[])),
            &["\"poisson\": E has no mean", "\"ampere\": the current"],
        );
        for model in ["field.model=poisson", "field.model=ampere"] {
            assert_no_warnings(start(&as_typed(name, &[model])).unwrap().warnings());
        }
    }
    assert_no_warnings(
        start(&as_typed("net_current", &["field.background_current=true"])).unwrap().warnings(),
    );
}

#[test]
fn poissons_equation_gives_bunemans_root() {
    let (sandbox, _) = ran(
        &as_typed("net_current", &["field.model=poisson", "time.end=120", "x.cells=6"]),
        &cpu(Precision::F64),
    );
    let fit = sandbox.fit(60.0, 120.0);
    assert!(fit.error((0.05328, 0.0283)) < 0.01, "{fit:?}");
}

/// A resolved config of release 4a3f5ac listed the model among its defaults, and gave `background_current` as a plain value.
#[test]
fn a_stored_config_keeps_its_model() {
    let stored = r#"{"x": {"length": 4, "cells": 2}, "species": [{"v": {"max": 8, "cells": 16}, "initial": "maxwellian(v, 0.5, 1)"}],
        "field": {"model": "ampere", "background_current": false}, "time": {"end": 1}, "defaults": {"field.model": "ampere"}}"#;
    let mut simulation = finished(&Config::from_json(stored, &[]).unwrap(), &cpu(Precision::F64));
    assert!((simulation.field_component("Ex").unwrap().values[0] - 0.5 * 1_f64.sin()).abs() < 1e-3);
}

#[test]
fn names_that_would_collide_are_refused() {
    assert_refused(start(&fault("duplicate_variable", &[])), &["temperature_parallel_i", "rename"]);
    assert_refused(start(&tiny(&format!("{RICH}; species.1.name=lost"))), &["mass_lost", "rename"]);
}

#[test]
fn sound_light_and_a_steady_plasma_raise_no_alarm() {
    for (name, end) in
        [("false_energy_warning", 30), ("false_gauss_warning", 3), ("false_unresolved_light", 130)]
    {
        assert_eq!(
            warnings_of(&fault(name, &[&format!("time.end={end}")]), &cpu(Precision::F64)),
            "",
            "{name}"
        );
    }
}

#[test]
fn a_growing_wave_comes_before_a_stronger_one_that_is_damped() {
    let (sandbox, _) = ran(&fault("fit_misses_growth", &[]), &cpu(Precision::F64));
    let fit = sandbox.fit(30.0, 60.0);
    assert!(
        fit.reliable && (fit.rate / 0.0286 - 1.0).abs() < 0.01 && fit.error((0.0286, 0.4860)) < 2e-4,
        "{fit:?}"
    );
    assert!((fit.waves[0]["rate"].as_f64().unwrap() / -0.00025 - 1.0).abs() < 0.01, "{fit:?}");
    assert!(sandbox.ok("plot o --fit 30:60").matches("a wave of rate").count() >= 3);
}

#[test]
fn every_component_of_the_field_is_stored_and_watched() {
    let sandbox = Sandbox::new(&fault("from_drops_fields", &[]));
    sandbox.ok("run c.json --out a");
    sandbox.ok("run c.json --out b --from a");
    sandbox.ok("run b/config.json --out again");
    assert_eq!(sandbox.read("b/diagnostics.csv"), sandbox.read("again/diagnostics.csv"));

    let array = |field: f64| npy("<f8", false, "4,", &[field; 4].map(f64::to_le_bytes).concat());
    let scan = "scan c.json --out s --backend cpu --set field.initial.Bx=bx.npy --set x.cells=8,9";
    sandbox.write("bx.npy", array(0.2));
    sandbox.ok(scan);
    sandbox.write("bx.npy", array(0.3));
    assert_fails(sandbox.run(scan), 2, "initial array that has changed");
}

/// A strip of unit current and half-width a radiates (sin(a)/a)²/8 to each side.
#[test]
fn a_thin_antenna_radiates_its_power_wherever_it_lies() {
    for (profile, power) in [
        ("(abs(x) < 0.1)/0.2", 0.1246),
        ("(abs(x - 0.37) < 0.01)/0.02", 0.125),
        ("maxwellian(x, 1.21, 1e-3)", 0.125),
        ("maxwellian(x, 0, 1e-3)", 0.125),
        ("maxwellian(x, 0, 0.4)", 0.125 * (-0.16_f64).exp()),
    ] {
        let config = fault(
            "thin_antenna",
            &[
                &format!("field.current.Jy={profile}*tanh(t/10)^2*sin(t)"),
                "time.end=26*pi",
                "output.snapshots=[\"22*pi\"]",
            ],
        );
        for hardware in gpus_in_full(both_back_ends()) {
            let mut simulation = Simulation::new(&config, &hardware).unwrap();
            let [before, after] = [11.0 * TAU, 13.0 * TAU].map(|t| {
                simulation.advance_to(t).unwrap();
                simulation.diagnostics().unwrap().light.unwrap().out_left
            });
            let found = (after - before) / (2.0 * TAU);
            println!("{profile}: {found} in {} steps", simulation.steps());
            assert!((found / power - 1.0).abs() < 3e-3, "{profile}: {found}");
            // A sheet drives every wave of the grid, and only a smooth antenna allows long steps.
            assert_eq!(simulation.steps() < 1000, profile.contains("0.4"), "{profile}");
            assert_no_warnings(simulation.warnings());
        }
    }
}

#[test]
fn a_thin_source_adds_its_particles() {
    let points = "method={\"basis\": \"lagrange\"}; x.cells=24; species.0.v.cells=48";
    for (profile, basis) in
        [("maxwellian(x, 5, 0.01)", ""), ("(abs(x - 3.3) < 0.2)/0.4", ""), ("maxwellian(x, 5, 0.01)", points)]
    {
        let config =
            tiny(&format!("species.0.charge=0; species.0.source=0.1*{profile}*maxwellian(v, 0, 1); {basis}"));
        for hardware in both_back_ends() {
            let added = -finished(&config, &hardware).diagnostics().unwrap().total.mass_lost;
            assert!((added / 0.1 - 1.0).abs() < 1e-4, "{profile}: {added}");
        }
    }
    let in_a_plane = with_vy(&format!(
        "{WITH_Y}; {IN_A_FIXED_B}; species.0.source=maxwellian(x, 5, 0.01)*maxwellian(y, 2, 0.02)*(abs(vy) < 9)/60"
    ));
    let row = finished(&in_a_plane, &cpu(Precision::F64)).diagnostics().unwrap();
    assert!((row.losses[1].mass[0] + 1.0).abs() < 1e-4, "{:?}", row.losses[1]);
}

#[test]
fn light_too_weak_for_the_plasma_to_answer_is_refused() {
    assert_refused(
        start(&fault("weak_wave", &[])),
        &["field.current", "lost in f64 rounding", "raise its amplitude"],
    );
    assert_no_warnings(start(&fault("weak_wave", &["constants.J0=1e-3"])).unwrap().warnings());
}

#[test]
#[ignore = "standard"]
fn the_edge_that_loses_particles_is_named_with_the_final_share() {
    let said = warnings_of(&fault("wrong_edge_advice", &[]), &cpu(Precision::F64));
    assert!(
        said.starts_with("by t = 1000 a share of 2.2e-2 of the mass of i has left the velocity grid"),
        "{said}"
    );
    assert!(said.ends_with("; lower species.1.v.min") && said.lines().count() == 1, "{said}");
}

/// Only orbits that touch the wall can be lost. The excess is the grid's, and falls about as its cells do.
#[test]
#[ignore = "standard"]
fn the_leak_across_b_is_an_error_of_the_grid() {
    let [coarse, fine] = [12, 24].map(|cells| {
        let grid =
            format!("x.cells={cells}; species.0.vx.cells={cells}; species.0.vy.cells={cells}; time.end=15");
        let (sandbox, _) = ran(&changed(&fault("leak_across_B", &[]), &grid), &cpu(Precision::F64));
        sandbox.column("o/diagnostics.csv", "mass_lost_left_wall").pop().unwrap() / 1.2533e-6 - 1.0
    });
    assert!(0.0 < fine && fine < 0.6 * coarse, "{coarse}, {fine}");
}

#[test]
fn check_takes_fewer_samples_of_a_costly_formula_and_sees_as_much() {
    let said = Sandbox::new(&fault("slow_check", &[])).notices("check c.json --backend cpu");
    assert!(said.contains("too long for species.0.source") && said.contains("too sharply in x"), "{said}");
}

#[test]
fn a_charge_that_maxwells_equations_would_not_see_fails_the_run() {
    let shape = "0.05*cos(k*x)*maxwellian(vx, 0, 1)*maxwellian(vy, 0, 1)";
    let config = config("bernstein", &format!("x.cells=3; time.end=2; species.0.source={shape}"));
    assert!(failure_of(&config, &cpu(Precision::F64)).contains("that no current has brought"));
    let ions = format!(
        r#"species.1={{"charge": 1, "vx": {{"max": 7, "cells": 14}}, "vy": {{"max": 7, "cells": 14}},
        "initial": "maxwellian(vx, 0, 1)*maxwellian(vy, 0, 1)", "source": "{shape}"}}"#
    );
    assert_eq!(warnings_of(&changed(&config, &ions), &cpu(Precision::F64)), "");
}

#[test]
fn scheme_4f_is_second_order_at_an_absorbing_wall() {
    let drop = |dt: f64| {
        let config = config(
            "sheath",
            &format!(
                "method.scheme=4F; x.cells=6; species.0.v.cells=12; species.1.v.cells=12; time.end=8; time.dt={dt}"
            ),
        );
        finished(&config, &cpu(Precision::F64)).diagnostics().unwrap().potential_drop.unwrap()
    };
    let [long, short, shortest] = [0.2, 0.1, 0.05].map(drop);
    let order = ((long - short) / (short - shortest)).log2();
    assert!((order - 2.0).abs() < 0.2 && (long / shortest - 1.0).abs() < 2e-3, "{order}: {long}, {shortest}");
}

#[cfg(unix)]
#[test]
fn the_command_that_resumes_a_run_can_be_pasted() {
    for name in ["cost$5", "café's \"run\"", "-dash"] {
        let sandbox = Sandbox::new(&tiny(""));
        let stopped = sandbox
            .command("run c.json --backend cpu --wall-limit 0")
            .arg(format!("--out={name}"))
            .output()
            .unwrap();
        let said = text(&stopped.stderr);
        let arguments = said.split_once("continue with: vlamp ").unwrap().1;
        let script = format!("exec \"$0\" {arguments}");
        succeeded(
            child("sh")
                .args(["-c", &script, env!("CARGO_BIN_EXE_vlamp")])
                .current_dir(sandbox.path(""))
                .output()
                .unwrap(),
        );
        assert_eq!(sandbox.json(&format!("{name}/summary.json"))["status"], "done");
    }
}

#[test]
fn a_benchmark_replaces_no_picture_of_its_own_width() {
    let sandbox = Sandbox::new(&tiny(""));
    let mut picture = Vec::new();
    png::Encoder::new(&mut picture, 760, 1).write_header().unwrap().write_image_data(&[0; 760]).unwrap();
    sandbox.write("mine.png", &picture);
    assert_fails(sandbox.run("bench --backend cpu --plot mine.png"), 2, "mine.png");
    assert_eq!(std::fs::read(sandbox.path("mine.png")).unwrap(), picture);
}
