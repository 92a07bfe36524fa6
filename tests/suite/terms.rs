//! Collisions, walls, sources and Poisson's equation, together with everything else that a run can do.

use vlamp::unstable::{self, Limits};
use vlamp::{Backend, Config, Hardware, Precision, Simulation};

use crate::common::*;
use crate::config::assert_refused;
use crate::gpu::assert_agrees;

fn open(settings: &str) -> Config {
    tiny(&format!("{RICH}; {DISSIPATION}; {WALLS}; {settings}"))
}

fn with_boltzmann(settings: &str) -> Config {
    tiny(&format!("{RICH}; {DISSIPATION}; {BOLTZMANN}; {settings}"))
}

#[test]
#[ignore = "standard"]
fn the_gpu_agrees_whole_and_in_pieces() {
    let cut = Limits { slab_bytes: 4000, span: 2, groups: 2, ..Limits::default() };
    for hardware in [
        gpu(Precision::F64),
        unstable::with_limits(&gpu(Precision::F64), cut),
        gpu(Precision::F32),
        gpu_without_f64(),
    ] {
        for settings in [
            "method.scheme=4F; time.dt=0.5",
            "method.scheme=SL4; time.dt=1",
            "method.scheme=SL2; time={\"end\": 9, \"dt\": 9}; species.0.charge=-0.01; species.1.charge=0.01; field.voltage=null",
        ] {
            assert_agrees(&open(settings), &hardware, settings);
        }
        assert_agrees(&with_boltzmann("method.scheme=SL4; time.dt=0.5"), &hardware, "Boltzmann electrons");
    }
}

#[test]
#[ignore = "full: takes minutes"]
fn the_gpu_agrees_at_every_degree_and_size() {
    for hardware in [gpu(Precision::F64), gpu(Precision::F32x2), gpu(Precision::F32)] {
        for (degree, x, v, scheme) in
            [(1, 1, 5, "4"), (2, 2, 300, "SL2"), (3, 700, 9, "4"), (4, 70, 130, "SL4"), (5, 70, 130, "4F")]
        {
            let settings = format!(
                "method.degree={degree}; method.scheme={scheme}; x.cells={x}; species.0.v.cells={v}; time.end=0.2"
            );
            assert_agrees(&open(&settings), &hardware, &settings);
            assert_agrees(&with_boltzmann(&settings), &hardware, &settings);
        }
    }
}

#[test]
fn with_amperes_law_every_term_is_in_the_balances() {
    for hardware in gpus_in_full(every_arithmetic()) {
        for method in ["scheme=SL2", "scheme=4"]
            .iter()
            .chain((hardware.backend() == Backend::Cpu).then_some(&"flux=central"))
        {
            let rows = history(
                &tiny(&format!("{RICH}; {DISSIPATION}; field.model=ampere; method.{method}; time.end=3")),
                &hardware,
                10,
            );
            let losses = &rows[3].losses;
            assert_eq!(
                losses.iter().map(|loss| loss.cause).collect::<Vec<_>>(),
                ["velocity_edge", "bath", "source", "sponge"]
            );
            assert!(losses.iter().all(|loss| loss.energy.iter().sum::<f64>().abs() > 1e-3));
            assert_balanced(&rows, &hardware, method);
        }
    }
}

#[test]
fn threads_and_instruction_sets_change_nothing() {
    for scheme in ["4F", "SL4"] {
        let config =
            open(&format!("x.cells=101; species.0.v.cells=130; method.scheme={scheme}; time.end=0.2"));
        let result = |hardware: &Hardware| state(&mut finished(&config, hardware));
        let expected = result(&cpu(Precision::F64));
        assert!(result(&Hardware::open(&options(Backend::Cpu, None, 3)).unwrap()) == expected);
        for (precision, limit) in [(Precision::F64, 1e-12), (Precision::F32, 1e-4)] {
            for hardware in unstable::on_each_instruction_set(&cpu(precision)) {
                assert!(distance(&result(&hardware), &expected) < limit, "{}", hardware.name());
            }
        }
    }
}

#[test]
fn looking_changes_nothing() {
    for hardware in both_back_ends() {
        for config in
            [open("method.scheme=4F"), with_boltzmann("method.scheme=SL4"), tiny("field.model=poisson")]
        {
            let [watched, left_alone] = [1, u64::MAX].map(|stride| history(&config, &hardware, stride).pop());
            assert_eq!(watched, left_alone);
        }
    }
}

#[test]
#[ignore = "standard"]
fn a_resumed_run_is_the_same_run() {
    for (config, device) in [
        (open(""), "cpu"),
        (with_boltzmann("method.scheme=SL4"), "cpu"),
        (open("method.scheme=SL2"), "gpu --precision f32"),
    ] {
        let sandbox = Sandbox::new(&config);
        sandbox.ok(&format!("run c.json --out whole --backend {device} --set output.snapshots=[0.5]"));
        sandbox.ok(&format!(
            "run c.json --out o --backend {device} --set output.snapshots=[0.5] --set time.end=0.5"
        ));
        sandbox.ok("resume o --set time.end=1");
        assert_eq!(sandbox.read("o/diagnostics.csv"), sandbox.read("whole/diagnostics.csv"));
        assert_eq!(
            sandbox.json("o/summary.json")["mass_drift"],
            sandbox.json("whole/summary.json")["mass_drift"]
        );
    }
}

#[test]
#[ignore = "standard"]
fn formulas_in_t_never_make_the_host_wait() {
    let waits = |end: u32| {
        ran(
            &open(&format!("time.end={end}; output.diagnostics_every=100; output.checkpoints=false")),
            &gpu(Precision::F64),
        )
        .1
        .host_waits
    };
    assert_eq!(waits(1), waits(8));
}

#[test]
fn the_report_the_scan_and_converge_know_the_sheath() {
    let sandbox = Sandbox::new(&config(
        "sheath",
        "time.end=6; x.cells=8; species.0.v.cells=12; species.1.v.cells=12; output.snapshots=[3, 6]",
    ));
    let said = sandbox.ok("run c.json --out o --backend cpu");
    assert!(said.contains("from Poisson's equation, so energy is kept only to the scheme's order"), "{said}");
    assert!(
        ["potential.png", "potential_drop.png", "losses.png"]
            .iter()
            .all(|name| sandbox.list("o/plots").contains(&name.to_string()))
    );
    let last = |name: &str| *sandbox.column("o/diagnostics.csv", name).last().unwrap();
    let parts: f64 = ["velocity_edge", "left_wall", "right_wall", "inflow"]
        .iter()
        .map(|cause| last(&format!("mass_lost_{cause}")))
        .sum();
    assert!(
        (parts - last("mass_lost")).abs() < 1e-12
            && (last("mass_lost_inflow_ions") / (-6.0 * 25.0 * 0.079788) - 1.0).abs() < 1e-3
    );

    sandbox.ok("scan c.json --out s --backend cpu --no-plots --set field.voltage=-1,-2");
    assert!((sandbox.column("s/field.voltage=-2/diagnostics.csv", "potential_drop")[3] - 2.0).abs() < 1e-12);

    let estimate: serde_json::Value =
        serde_json::from_str(&sandbox.ok("converge c.json --column potential_drop --json")).unwrap();
    sandbox.ok("run c.json --out fine --backend cpu --no-plots --set x.cells=64 --set species.0.v.cells=96 --set species.1.v.cells=96 --set time.dt=0.01");
    let [given, fine] =
        ["o", "fine"].map(|run| sandbox.column(&format!("{run}/diagnostics.csv"), "potential_drop"));
    let error = given.iter().zip(&fine).fold(0.0, |norm, (a, b)| (a - b).hypot(norm))
        / fine.iter().fold(0.0, |norm, b| b.hypot(norm));
    let ratio = estimate["error"].as_f64().unwrap() / error;
    assert!((0.5..2.0).contains(&ratio), "{estimate} against {error}");
}

#[test]
fn what_cannot_work_is_refused_with_the_reason() {
    let (walls, bgk) = ("x.left=absorb; x.right=absorb", "species.0.collisions.operator=bgk");
    for (settings, needles) in [
        (format!("{walls}; field.model=ampere"), &["field.model", "Gauss's law at a wall"][..]),
        ("x.left=reflect; x.right=reflect; species.0.v.min=-7".into(), &["species.0.v.min", "symmetric"]),
        ("x.left=absorb".into(), &["x.right", "cannot be periodic"]),
        (format!("{bgk}; species.0.collisions.rate=-1"), &["species.0.collisions.rate", "negative rate"]),
        (
            format!("{bgk}; species.0.collisions.rate=50 - t"),
            &["species.0.collisions.rate", "t = 50.0977", "0 or more"],
        ),
        ("species.0.sponge=sin(x)".into(), &["species.0.sponge", "0 or more"]),
        (bgk.into(), &["species.0.collisions.rate", "missing"]),
        (
            format!("{bgk}; species.0.collisions.rate=1; method.scheme=2"),
            &["species.0.collisions", "Scheme-2 is not split"],
        ),
        ("species.0.source=1; method.scheme=1".into(), &["species.0.source", "Scheme-1 is not split"]),
        (format!("{walls}; method.scheme=3"), &["method.scheme", "Poisson", "4, 4F, SL2 or SL4"]),
        ("field.model=poisson; method.flux=central".into(), &["method.flux", "upwind"]),
        (
            format!("{bgk}; species.0.collisions.rate=1; species.0.collisions.flow=1"),
            &["flow", "temperature too"],
        ),
        (
            format!("{bgk}; species.0.collisions.rate=1; species.0.collisions.temperature=1e-6"),
            &["temperature", "cannot hold the bath"],
        ),
        (
            format!(
                "{bgk}; species.0.collisions.rate=1; species.0.collisions.temperature=1; species.0.collisions.flow=9"
            ),
            &["flow", "within species.0.v"],
        ),
        ("species.0.inflow.left=1".into(), &["species.0.inflow.left", "x.left"]),
        (format!("{walls}; species.0.inflow.left=sqrt(3 - v)"), &["species.0.inflow.left", "NaN"]),
        (format!("{walls}; species.0.inflow.left=x"), &["species.0.inflow.left", "unknown name"]),
        ("species.0.source=log(x - v)".into(), &["species.0.source", "NaN"]),
        ("field.voltage=1".into(), &["field.voltage", "no walls"]),
        (format!("{walls}; field.voltage=1/t"), &["field.voltage", "t = 0"]),
        (format!("{walls}; field.background_current=true"), &["field.background_current"]),
        ("field.background_charge=false".into(), &["field.background_charge", "neutral"]),
        ("field.boltzmann.temperature=1".into(), &["field.boltzmann", "positive charge"]),
        ("field.boltzmann.temperature=1; field.model=ampere".into(), &["field.model", "no current"]),
        (format!("{walls}; field.boltzmann.temperature=1; field.voltage=1"), &["field.voltage", "uncharged"]),
        (format!("{walls}; species.0.initial=0"), &["species.initial", "no inflow or source"]),
        ("species.0.source=1e300".into(), &["species.0.source", "largest f"]),
    ] {
        let overrides: Vec<&str> = ["method.scheme=4", "x.cells=4", "species.0.v.cells=16"]
            .into_iter()
            .chain(settings.split(';'))
            .collect();
        assert_refused(
            Config::preset("landau", &overrides)
                .and_then(|config| Simulation::new(&config, &cpu(Precision::F64))),
            needles,
        );
    }
}

#[test]
fn what_could_mislead_is_warned_of_or_fails() {
    let (walls, gas) = ("x.left=absorb; x.right=absorb; field.background_charge=true", "maxwellian(v, 0, 1)");
    for (settings, needle) in [
        ("x.left=reflect; x.right=reflect".into(), "field.background_charge"),
        (format!("species.0.source=-0.8*{gas}"), "has taken more than there was"),
        ("species.0.sponge=20".into(), "too long for the sponge (σ = 20)"),
        (format!("{walls}; species.0.inflow.right=maxwellian(v, 3, 1)"), "check the sign of its flow"),
        (
            format!("{walls}; species.0.inflow.left=maxwellian(v, 7, 1)"),
            "species.0.inflow.left is not negligible at the velocity edge",
        ),
        (
            format!("{walls}; species.0.inflow.left=maxwellian(v, 3.1, 0.01)"),
            "species.0.inflow.left changes too sharply in v",
        ),
        (format!("{walls}; field.voltage=sin(20*t)"), "too long for field.voltage"),
        (format!("species.0.source=1e-3*sin(20*t - x/2)*{gas}"), "too long for species.0.source"),
        (
            format!("species.0.source=maxwellian(x, 5, 0.01)*{gas}"),
            "species.0.source changes too sharply in x",
        ),
        (format!("species.0.source=0.1*{gas}"), "which the background follows"),
        (format!("species.0.source=0.1*cos(x/2)*{gas}; field.model=ampere"), "set field.model to poisson"),
        (
            r#"species.0.collisions={"operator": "bgk", "rate": 0.1, "temperature": 9}"#.into(),
            "2.67 thermal speeds",
        ),
        (
            "x.left=absorb; x.right=absorb; field.boltzmann.temperature=1; species.0.charge=1".into(),
            "no sheath forms",
        ),
    ] {
        let warnings = complaints_of(&tiny(&settings), &cpu(Precision::F64));
        assert!(warnings.contains(needle), "{settings}: {warnings}");
    }
}

/// The step is set from the whole run's supply, and so it is when a resume makes the run longer.
#[test]
fn the_step_foresees_the_plasma_of_a_source() {
    let pair = r#"species.0.initial=0; species.0.source=maxwellian(v, 0, 1); time={"end": 1}; method.scheme=SL2;
        species.1={"charge": 1, "v": {"max": 8, "cells": 16}, "initial": 0, "source": "maxwellian(v, 0, 1)"}"#;
    let (_, long) = ran(&tiny(&format!("{pair}; time.end=50")), &cpu(Precision::F64));
    // The plasma frequency ends at 10, and a step stays until it is a fifth too long. The next one leaves room, and is rounded down.
    let suits_the_end = |dt: f64| (0.1 / 1.5..=0.1 * 1.2).contains(&(10.0 * dt));
    assert!(suits_the_end(long.dt) && long.warnings.is_empty(), "{long:?}");
    let (sandbox, _) = ran(&tiny(pair), &cpu(Precision::F64));
    assert_eq!(sandbox.notices("resume o --set time.end=50"), "");
    let resumed = sandbox.json("o/summary.json")["dt"].as_f64().unwrap();
    assert!(suits_the_end(resumed), "{resumed}");
}

#[test]
fn steps_land_on_the_jumps_of_every_formula() {
    let config =
        tiny("species.0.charge=0; species.0.source=(t < 0.537) * maxwellian(v, 0, 1); method.degree=5");
    let added = -finished(&config, &cpu(Precision::F64)).diagnostics().unwrap().total.mass_lost;
    assert!((added / (0.537 * 4.0 * std::f64::consts::PI) - 1.0).abs() < 1e-9);
}
