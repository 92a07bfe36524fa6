//! The default step, and the warning about one that is too long.

use fastrand::Rng;
use vlamp::{Config, Precision, Simulation};

use crate::common::*;

/// A plasma of unit thermal speed with a faint wave, and the window in which to fit it.
fn random_problem(rng: &mut Rng, kind: usize) -> (String, [f64; 2]) {
    let density = 10_f64.powf(between(rng, -2.0, 2.0));
    let (plasma, kappa) = (density.sqrt(), between(rng, 0.05, 0.6));
    let (k, seed) = (kappa * plasma, format!("(1 + 1e-7*cos({}*x))", kappa * plasma));
    let (initial, drive) = match kind {
        0 => (format!("{seed} * maxwellian(v, 0, 1)"), "null".into()),
        // Two beams, with k u inside the unstable band where they are cold enough.
        1 => {
            let u = (between(rng, 0.3, 0.7) / kappa).min(6.0);
            (format!("{seed} * (maxwellian(v, {u}, 1) + maxwellian(v, -{u}, 1))/2"), "null".into())
        }
        2 => {
            let (share, u) = (between(rng, 0.03, 0.15), between(rng, 3.5, 5.5));
            (
                format!(
                    "{seed} * ({} * maxwellian(v, 0, 1) + {share} * maxwellian(v, {u}, 0.6))",
                    1.0 - share
                ),
                "null".into(),
            )
        }
        // A pulse at some frequency starts the wave.
        _ => {
            let frequency = plasma * between(rng, 0.5, 3.0);
            let pulse = format!("\"1e-7*{plasma} * sin({k}*x - {frequency}*t) * exp(-({plasma}*t - 4)^2)\"");
            ("maxwellian(v, 0, 1)".into(), pulse)
        }
    };
    let cells = 2_f64.powf(between(rng, 2.0, 6.0)).round();
    let json = format!(
        r#"{{"x": {{"length": "2*pi/{k}", "cells": {cells}}}, "time": {{"end": {}}},
        "species": [{{"v": {{"max": 13, "cells": 112}}, "initial": "{density} * {initial}"}}],
        "field": {{"drive": {drive}, "background_current": true}}, "output": {{"snapshots": [], "checkpoints": false}}}}"#,
        32.0 / plasma
    );
    (json, [12.0 / plasma, 32.0 / plasma])
}

fn default_steps_give_the_frequency(problems: usize) {
    let (mut rng, hardware, mut worst, mut compared) =
        (Rng::with_seed(21), cpu(Precision::F64), [0.0_f64; 6], 0);
    for problem in 0..problems {
        let (json, [from, to]) = random_problem(&mut rng, problem % 4);
        let run = |settings: &[&str]| {
            let (sandbox, summary) = ran(&Config::from_json(&json, settings).unwrap(), &hardware);
            (sandbox.fit(from, to), summary)
        };
        // Its error is 4000 times below that of SL4 at its longest default step.
        let (reference, _) = run(&["method.scheme=SL4", &format!("time.dt={}", to / 32.0 / 12.0)]);
        if !reference.reliable {
            continue;
        }
        compared += 1;
        let points = format!(
            "x.cells={}",
            3 * serde_json::from_str::<serde_json::Value>(&json).unwrap()["x"]["cells"].as_u64().unwrap()
        );
        let bases: [&[&str]; 2] = [&[], &["method.basis=lagrange", &points, "species.0.v.cells=320"]];
        for ((scheme, basis), worst) in
            [("4", 0), ("4F", 0), ("SL2", 0), ("SL4", 0), ("SL2", 1), ("SL4", 1)].into_iter().zip(&mut worst)
        {
            let (fit, summary) = run(&[&[format!("method.scheme={scheme}").as_str()], bases[basis]].concat());
            let error = fit.error((reference.rate, reference.frequency));
            assert!(error < 0.01, "{scheme}: {fit:?} for {reference:?}, at dt {} in {json}", summary.dt);
            assert!(summary.warnings.iter().all(|text| text.contains("recurrence")), "{summary:?} in {json}");
            *worst = worst.max(error);
        }
    }
    println!(
        "{compared} problems; the largest errors of 4, 4F, SL2 and SL4, and of the last two on points, are {worst:.5?}"
    );
    assert!(5 * compared >= 4 * problems, "only {compared} problems have one clear wave");
}

#[test]
#[ignore = "standard"]
fn random_linear_problems() {
    default_steps_give_the_frequency(32);
}

#[test]
#[ignore = "full: takes minutes"]
fn many_random_linear_problems() {
    default_steps_give_the_frequency(400);
}

#[test]
fn check_says_what_set_the_step() {
    let sandbox =
        Sandbox::new(&Config::preset("landau_linear", &["time.dt=null", "method.scheme=4F"]).unwrap());
    for (settings, cause) in [
        ("", "the plasma frequency"),
        ("--set x.cells=100", "the mesh (cfl 5)"),
        ("--set constants.k=3", "streaming"),
        ("--set field.drive=1e-3*sin(k*x-30*t)", "the drive (ω = 30)"),
        ("--set field.drive=50*sin(k*x)", "bouncing"),
        ("--set method.scheme=SL2 --set x.cells=48", "resonance"),
        ("--set time.dt=0.1", "time.dt"),
    ] {
        let printed = sandbox.ok(&format!("check c.json --backend cpu {settings}"));
        let line = printed.lines().find(|line| line.starts_with("// the step is set by")).unwrap();
        assert!(line.contains(cause), "{settings}: {line}");
    }
}

/// These are the counts at cfl 5.
#[test]
fn the_papers_cases_keep_their_steps() {
    for (case, steps) in [("landau", 1540), ("two_stream", 1300), ("bump_on_tail", 1280)] {
        let sandbox = Sandbox::new(&Config::preset(case, &[]).unwrap());
        for scheme in ["4F", "4", "2", "3"] {
            let printed = sandbox.ok(&format!("check c.json --backend cpu --set method.scheme={scheme}"));
            assert!(
                printed.contains(&format!("// steps: {steps},")) && printed.contains("the mesh"),
                "{printed}"
            );
        }
    }
}

#[test]
fn a_given_step_is_obeyed_and_warned_of() {
    for (settings, cause) in [
        ("method.scheme=4F; time.dt=2", "the plasma frequency"),
        ("method.scheme=4; time.cfl=10", "the plasma frequency"),
        ("time.dt=0.5; field.drive=1e-3*cos(k*x)*cos(10*t)", "the drive"),
        // A pulse much shorter than the gaps between the samples of the run.
        ("time.dt=0.5; field.drive=cos(k*x)*exp(-((t - 20)/0.001)^2)", "the drive"),
    ] {
        let mut simulation =
            Simulation::new(&config("landau_linear", settings), &cpu(Precision::F64)).unwrap();
        simulation.step().unwrap();
        let warnings = simulation.warnings();
        assert!(simulation.time() >= 0.5 && warnings.len() == 1, "{settings}: {warnings:?}");
        assert!(
            warnings[0].contains(&format!("too long for {cause}")) && warnings[0].contains("time.dt"),
            "{warnings:?}"
        );
    }
}

#[test]
fn a_longer_run_meets_a_faster_drive_with_a_shorter_step() {
    let chirp = "time={\"end\": 2}; method.scheme=SL4; field.drive=1e-3*sin(k*x - t^3/30)";
    let (sandbox, before) = ran(&config("landau_linear", chirp), &cpu(Precision::F64));
    sandbox.ok("resume o --no-plots --set time.end=20");
    // The frequency is 40 by then.
    assert!(before.dt > 0.4 && sandbox.json("o/summary.json")["dt"].as_f64().unwrap() < 0.06);
}

/// A uniform plasma is an oscillator, which each jump of the drive sets ringing.
#[test]
fn steps_land_on_the_jumps_of_a_drive() {
    for step in ["time.dt=null", "time.dt=0.2"] {
        let pulse = format!(
            "field.drive=0.01*(t > 5.07)*(t < 5.4); species.0.initial=maxwellian(v, 0, 1); time.end=9; {step}"
        );
        let mut simulation = finished(&config("landau_linear", &pulse), &cpu(Precision::F64));
        let exact = 0.01 * ((9.0_f64 - 5.07).cos() - (9.0_f64 - 5.4).cos());
        assert!((simulation.field_component("Ex").unwrap().values[0] - exact).abs() < 1e-12, "{step}");
        assert!(simulation.steps() < 50 && simulation.warnings().is_empty(), "{:?}", simulation.warnings());
    }
}
