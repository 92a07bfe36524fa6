//! Runs with walls, collisions, Boltzmann electrons or magnetic fields that look sound and are not, and sound ones that
//! must not be warned of. A run that is warned of is also repeated with the cure, and must then give the right value.

use std::f64::consts::TAU;

use vlamp::{Precision, Simulation};

use crate::common::*;
use crate::faults::fault;

fn warnings(name: &str, settings: &str) -> String {
    complaints_of(&changed(&fault(name, &[]), settings), &cpu(Precision::F64))
}

/// A variable of `fields.nc` at the end of a run, with its points.
fn profile(simulation: &mut Simulation, name: &str) -> Vec<f64> {
    let all = vlamp::unstable::bridge::profiles(simulation).unwrap();
    all.into_iter().find(|(own, _)| own == name).unwrap().1
}

#[test]
fn boltzmann_electrons_in_joules_are_warned_of() {
    assert!(warnings("boltzmann_joules", "time.end=1e-6").contains("electronvolts"));
    let (sandbox, summary) =
        ran(&fault("boltzmann_joules", &["field.boltzmann.temperature=3"]), &cpu(Precision::F64));
    let fit = sandbox.fit(5e-6, 4e-5);
    assert!(summary.warnings.is_empty() && (fit.frequency / 885_891.0 - 1.0).abs() < 1e-3, "{fit:?}");
}

#[test]
fn a_negative_net_charge_fails_the_run_even_between_rows() {
    let for_a_while =
        "species.1.source=0.4*(1 - 2*(t > 4))*maxwellian(v, 0, 1); time.end=8; output.diagnostics_every=8";
    for hardware in both_back_ends() {
        for settings in ["", for_a_while] {
            let sandbox = Sandbox::new(&changed(&fault("boltzmann_negative", &[]), settings));
            let config = vlamp::Config::load(sandbox.path("c.json"), &[]).unwrap();
            let error = vlamp::run(&config, &hardware, sandbox.path("o"), &Default::default()).unwrap_err();
            assert!(error.to_string().contains("net charge of the species has turned negative"), "{error}");
            assert!(!sandbox.read("o/summary.json").contains("wall"));
        }
    }
}

#[test]
fn a_sink_in_a_periodic_box_is_no_wall() {
    let config = changed(
        &fault("boltzmann_negative", &[]),
        "species.1.charge=0; species.1.source=-0.3*maxwellian(v, 0, 1)",
    );
    let said = failure_of(&config, &cpu(Precision::F64));
    assert!(said.contains("taken more than there was") && !said.contains("wall"), "{said}");
}

#[test]
fn the_step_follows_the_sound_waves_that_the_grid_has() {
    let (sandbox, summary) = ran(&fault("boltzmann_step", &[]), &cpu(Precision::F64));
    let fit = sandbox.fit(50.0, 400.0);
    assert!(summary.dt == 0.25 && summary.warnings.is_empty(), "{summary:?}");
    assert!(fit.reliable && (fit.frequency - 0.101_519_8).abs() < 2e-6, "{fit:?}");
    // Noise at the scale of the grid stays small under the default step of every scheme and degree.
    for scheme in ["4", "4F", "SL2", "SL4"] {
        for degree in 2..=5 {
            let settings = format!("method.scheme={scheme}; method.degree={degree}; time.end=150");
            let (sandbox, summary) =
                ran(&changed(&fault("boltzmann_step", &[]), &settings), &cpu(Precision::F64));
            let energy = sandbox.column("o/diagnostics.csv", "field_energy");
            assert!(
                summary.warnings.is_empty() && energy.iter().all(|own| *own < 1.05 * energy[0]),
                "{settings}: {summary:?}"
            );
        }
    }
    assert!(warnings("boltzmann_step", "time.dt=0.6; time.end=0.6").contains("shortest sound waves"));
}

#[test]
fn a_sheath_has_no_wave_to_set_its_step() {
    let short_box = "x.length=2; x.cells=4; time.end=100; species.1.inflow.left=maxwellian(v, 0.3, 0.1)";
    let sandbox = Sandbox::new(&config("sheath", short_box));
    let printed = sandbox.ok("check c.json --backend cpu");
    assert!(printed.contains("set by the plasma frequency"), "{printed}");
    let [default, short] = ["", "time.dt=0.02"]
        .map(|step| ran(&config("sheath", &format!("{short_box}; {step}")), &cpu(Precision::F64)));
    let drop = |sandbox: &Sandbox| *sandbox.column("o/diagnostics.csv", "potential_drop").last().unwrap();
    assert!(
        default.1.steps <= 1600 && (drop(&default.0) / drop(&short.0) - 1.0).abs() < 2e-3,
        "{:?}",
        default.1
    );
}

#[test]
fn collisions_that_are_skipped_are_counted() {
    for hardware in both_back_ends() {
        // Every stage is skipped, so the count is ν t.
        let config = fault(
            "collisions_off",
            &["species.0.collisions.operator=bgk", "time.dt=0.01", "output.diagnostics_every=1"],
        );
        let said = failure_of(&changed(&config, "method.scheme=SL2"), &hardware);
        assert!(said.contains("gone without 0.995 collisions a particle"), "{said}");
        assert!(
            failure_of(&fault("collisions_off_later", &["method.scheme=SL2"]), &hardware)
                .contains("species.0.v.cells")
        );
    }
    assert!(warnings("collisions_off", "").contains("gone without"));

    let mut finer = finished(
        &fault("collisions_off", &["species.0.vx.cells=64", "species.0.vy.cells=64"]),
        &cpu(Precision::F64),
    );
    let f = finer.phase_space(0).unwrap();
    let [x, y] = [&f.axes[1], &f.axes[2]];
    let term = |(at, f): (usize, &f64)| {
        let (i, j) = (at / y.points.len(), at % y.points.len());
        f * x.weights[i] * y.weights[j] * (y.points[j].powi(2) - x.points[i].powi(2))
    };
    let anisotropy: f64 = f.values[..x.points.len() * y.points.len()].iter().enumerate().map(term).sum();
    assert!((anisotropy / (0.185_f64.powi(2) - 0.175_f64.powi(2)) / (-2.0_f64).exp() - 1.0).abs() < 0.01);

    let mut finer =
        finished(&fault("collisions_off_later", &["species.0.v.cells=128"]), &cpu(Precision::F64));
    finer.diagnostics().unwrap();
    assert_no_warnings(finer.warnings());
    let temperature = profile(&mut finer, "temperature_gas")[0];
    assert!((temperature / 0.0162 - 1.0).abs() < 0.03, "{temperature}");
}

#[test]
fn test_particles_keep_their_balance() {
    let tracers = "field.permittivity=1; species.0.initial=1e-12*maxwellian(v, 0, 1)";
    for hardware in gpus_in_full(both_back_ends()) {
        for (settings, density) in [("", 1.0), ("method.scheme=4; time.dt=0.05", 1.0), (tracers, 1e-12)] {
            let (sandbox, summary) = ran(&changed(&fault("false_balance_failure", &[]), settings), &hardware);
            let energy =
                sandbox.column("o/diagnostics.csv", "kinetic_energy").last().unwrap() / (TAU * density);
            assert!((energy - 0.7510).abs() < 3e-4 && summary.energy_drift < 1e-12, "{energy}: {summary:?}");
            assert_no_warnings(&summary.warnings);
        }
    }
}

/// The particles end with 400 times the energy that they had, and the error of the step is a share of that.
#[test]
fn a_drift_is_judged_against_the_work_that_was_done() {
    let settings = r#"field.model=poisson; field.permittivity=1; field.drive=1 + 0.3*sin(x); method.scheme=SL2; time={"end": 2, "dt": 0.1};
        species.0.v={"min": -4, "max": 1, "cells": 120}; species.0.initial=maxwellian(v, 0, 0.05); x.cells=12"#;
    let (sandbox, summary) =
        ran(&changed(&fault("false_balance_failure", &[]), settings), &cpu(Precision::F64));
    let [energy, lost, work] = ["total_energy", "energy_lost", "external_work"]
        .map(|name| sandbox.column("o/diagnostics.csv", name));
    let errors = (0..energy.len()).map(|row| (energy[row] + lost[row] - work[row] - energy[0]).abs());
    assert!(errors.fold(0.0, f64::max) > 0.01 * energy[0] && summary.energy_drift < 1e-3, "{summary:?}");
}

#[test]
fn sound_runs_raise_no_alarm() {
    for name in ["false_not_periodic", "false_recurrence", "gauss_contradiction"] {
        assert_eq!(warnings(name, ""), "", "{name}");
    }
    assert_eq!(warnings("false_harris", "time.end=2"), "");
}

#[test]
#[ignore = "standard"]
fn an_equilibrium_does_not_recur() {
    assert_eq!(warnings("false_harris", ""), "");
}

#[test]
fn fast_beams_are_warned_of_from_a_quarter_of_c() {
    let at_start = |settings: &str| {
        warnings("fast_beams", &format!("time.end=0; {settings}")).contains("not relativistic")
    };
    let weak_beam = "species.0.initial=(maxwellian(vx, 0, 0.05) + 0.01*maxwellian(vx, 0.6, 0.02))*maxwellian(vy, 0, 0.02)";
    assert!(
        at_start("") && at_start("constants.u=0.27") && at_start(weak_beam) && !at_start("constants.u=0.23")
    );
}

#[test]
fn the_closing_lines_say_one_true_thing_of_gauss_law() {
    let sandbox = Sandbox::new(&fault("gauss_contradiction", &[]));
    let printed = sandbox.ok("run c.json --out o --backend cpu --no-plots");
    assert_eq!(printed.matches("Gauss").count(), 1, "{printed}");
    assert!(sandbox.json("o/summary.json")["resolution"]["gauss_error"].as_f64().unwrap() < 1e-6);
}

#[test]
fn a_negative_density_is_warned_of() {
    assert!(warnings("negative_density", "time.end=3").contains("density of ions is negative"));
    // From a smooth edge, the front steepens only later.
    let smooth = "species.0.initial=(1 - tanh(x/2))/2 * maxwellian(v, 0, 0.05); x.length=80; x.cells=40";
    assert!(warnings("negative_density", &format!("{smooth}; time.end=9")).contains("is negative"));
    assert_eq!(warnings("negative_density", &format!("{smooth}; time.end=3")), "");
}

#[test]
fn a_recurrence_that_only_dents_a_wave_is_warned_of() {
    assert!(warnings("recurrence_missed", "time.end=360").contains("recurrence time is 168"));
    let (sandbox, summary) =
        ran(&fault("recurrence_missed", &["species.0.v.cells=384", "time.end=360"]), &cpu(Precision::F64));
    let peak = sandbox.column("o/diagnostics.csv", "mode_1")[1280..].iter().copied().fold(0.0, f64::max);
    assert!(summary.warnings.is_empty() && (peak / 0.0119 - 1.0).abs() < 0.02, "{peak}: {summary:?}");
}

/// Free streaming is known exactly: the density has decayed to nothing long before the grid brings it back.
#[test]
fn recurrence_is_measured_in_every_form_and_along_every_axis() {
    let neutral = "species.0.charge=0; species.0.v.cells=16; method.scheme=SL2; time.dt=0.25; time.end=30";
    let unsplit = "method.scheme=1; method.degree=2; species.0.v.cells=16; time={\"end\": 30}";
    let along_y = r#"x.cells=1; y={"length": "4*pi", "cells": 3}; time.dt=0.5; time.end=18; method.scheme=SL2; method.degree=2;
        species=[{"vx": {"max": 6, "cells": 6}, "vy": {"max": 6, "cells": 8},
        "initial": "(1 + 1e-3*cos(y/2))*maxwellian(vx, 0, 1)*maxwellian(vy, 0, 1)"}]"#;
    for hardware in gpus_in_full(both_back_ends()) {
        for settings in [neutral, unsplit, along_y] {
            let config = config("landau_linear", settings);
            assert!(warnings_of(&config, &hardware).contains("recurrence time"), "{settings}");
            assert!(
                !warnings_of(&changed(&config, "time.end=4"), &hardware).contains("recurrence time"),
                "{settings}"
            );
        }
    }
}

#[test]
fn an_unresolved_sheath_is_warned_of() {
    for hardware in both_back_ends() {
        let said = warnings_of(
            &fault("sheath_unresolved", &["time.end=6", "x.length=200", "x.cells=10"]),
            &hardware,
        );
        assert!(said.contains("does not resolve the field") && said.contains("x.cells"), "{said}");
    }
    let (sandbox, summary) =
        ran(&fault("sheath_unresolved", &["x.length=1000", "x.cells=400"]), &cpu(Precision::F64));
    let drops = sandbox.column("o/diagnostics.csv", "potential_drop");
    let mean = drops[drops.len() / 2..].iter().sum::<f64>() / (drops.len() - drops.len() / 2) as f64;
    assert!(summary.warnings.is_empty() && (mean / -3.225 - 1.0).abs() < 0.02, "{mean}: {summary:?}");
}

/// For E = 1 + a P₂(ξ) in every cell, the highest mode has the mean square a²/5. Likewise for c Bz along y.
#[test]
fn the_fields_highest_mode_has_its_closed_form() {
    let legendre = |place: &str| format!("(1.5*(2*mod({place}, 1) - 1)^2 - 0.5)");
    // That is the field of this charge.
    let along_x = tiny(
        r#"x={"length": 5, "cells": 5}; species.0.initial=(1 - 1.8*(2*mod(x, 1) - 1))/16; field.initial.Ex=1"#,
    );
    let along_y = with_vy(&format!(
        r#"y={{"length": 2, "cells": 2}}; species.0.initial=1; species.1.initial=1; field={{"c": 3, "initial": {{"Ey": 1, "Bz": "7 + 0.1*{}"}}}}"#,
        legendre("y")
    ));
    for hardware in both_back_ends() {
        for config in [&along_x, &along_y] {
            let mut simulation =
                Simulation::new(&changed(config, "time.end=1e-9; time.dt=1e-9"), &hardware).unwrap();
            simulation.step().and_then(|()| simulation.diagnostics()).unwrap();
            let found = simulation.resolution().highest_mode_field;
            assert!((found - (0.018_f64 / 1.018).sqrt()).abs() < 1e-6, "{found}");
        }
    }
}

#[test]
fn the_user_is_told_what_the_fields_equation_does_to_a_uniform_drive() {
    let said = |settings: &str| warnings("sponge_changes_model", &format!("time.end=100; {settings}"));
    assert!(said("").contains("does not screen the uniform part"));
    assert!(said("species.0.sponge=null; field.drive=0.01").contains("screens the uniform part of a steady"));
    assert_eq!([said("field.model=ampere"), said("field.drive=1e-4*sin(0.3*x - 2*t)")], ["", ""]);
}

#[test]
#[ignore = "standard"]
fn mass_that_ripples_carry_over_the_edge_names_the_cells() {
    let said = warnings("wrong_cure", "time.end=250");
    assert!(said.contains("has entered") && said.ends_with("raise species.0.vy.cells"), "{said}");
    assert_eq!(warnings("wrong_cure", "time.end=250; species.0.vy.cells=20"), "");
}
