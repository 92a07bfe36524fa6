//! Against `tests/data/short_runs.json`, which comes from an independent float64 implementation.

use serde_json::Value;
use vlamp::{Config, Hardware, Precision};

use crate::common::*;

fn check(hardware: &Hardware, wanted: impl Fn(&str) -> bool) {
    let entries: Vec<Value> = serde_json::from_str(include_str!("../data/short_runs.json")).unwrap();
    let entries: Vec<&Value> =
        entries.iter().filter(|entry| wanted(entry["name"].as_str().unwrap())).collect();
    assert!(!entries.is_empty());
    for entry in entries {
        // The bounds of `docs/verification.md`. The file's own tolerance marks the unsplit schemes.
        let tolerance = match hardware.precision() {
            Precision::F32 => 4e-6,
            _ if entry["tolerance"] == 1e-6 => 3e-9,
            _ => 2e-13,
        };
        let rows = history(
            &Config::from_json(&entry["config"].to_string(), &["field.model=ampere"]).unwrap(),
            hardware,
            u64::MAX,
        );
        let mut worst = 0.0_f64;
        for (row, expected) in rows.iter().zip([&entry["start"], &entry["end"]]) {
            let total = &row.total;
            for (name, found) in [
                ("mass", total.mass),
                ("momentum", total.momentum),
                ("kinetic_energy", total.kinetic_energy),
                ("field_energy", row.field_energy),
                ("enstrophy", total.enstrophy),
            ] {
                let scale = expected[if name == "momentum" { "mass" } else { name }].as_f64().unwrap();
                let error = (found - expected[name].as_f64().unwrap()).abs() / scale;
                assert!(
                    error <= tolerance,
                    "{}: {name} is off by {error:e} on {}",
                    entry["name"],
                    hardware.name()
                );
                worst = worst.max(error);
            }
        }
        println!("{}, {} on {}: {worst:.1e}", entry["name"], hardware.precision(), hardware.name());
    }
}

/// One entry for each family of kernels.
fn is_core(name: &str) -> bool {
    [
        "landau-4-k2-16",
        "narrow_box-4-k2-12x16-upwind-outflow",
        "SL2",
        "k2-8x20-central",
        "landau-2-k2-24x48-upwind",
    ]
    .iter()
    .any(|part| name.contains(part))
}

#[test]
fn cpu_on_every_instruction_set() {
    for precision in [Precision::F64, Precision::F32] {
        vlamp::unstable::on_each_instruction_set(&cpu(precision))
            .iter()
            .for_each(|hardware| check(hardware, |_| true));
    }
}

#[test]
#[ignore = "full: runs every reference on a software adapter"]
fn gpu_f64() {
    check(&gpu(Precision::F64), |_| true);
}

#[test]
#[ignore = "standard"]
fn gpu_f32() {
    check(&gpu(Precision::F32), |name| name.contains("-4") || is_core(name));
}

#[test]
#[ignore = "standard"]
fn gpu_f32x2() {
    check(&gpu(Precision::F32x2), |name| is_core(name) || name.contains("closed") || name.contains("-4F-k3"));
}

#[test]
#[ignore = "full: compiles many shaders"]
fn gpu_that_lacks_f64() {
    check(&gpu_without_f64(), is_core);
    check(&gpu_without_f64().with_precision(Precision::F32).unwrap(), is_core);
}

#[test]
#[ignore = "full: takes minutes"]
fn every_entry_in_every_precision() {
    [gpu(Precision::F32), gpu(Precision::F32x2), gpu_without_f64()]
        .iter()
        .for_each(|hardware| check(hardware, |_| true));
}

#[test]
#[ignore = "standard"]
fn gmres_agrees_with_the_direct_solve() {
    let cases = [
        "method.scheme=4F",
        "method.preconditioner=false; method.restart=8",
        "method.velocity_boundary=closed; time.end=0.4",
    ];
    for (hardware, cases) in [(cpu(Precision::F64), &cases[..]), (gpu(Precision::F64), &cases[..1])] {
        for case in cases {
            let end = |solver| {
                state(&mut finished(
                    &tiny(&format!("{RICH}; time.dt=0.2; {case}; method.solver={solver}")),
                    &hardware,
                ))
            };
            let difference = distance(&end("gmres"), &end("direct"));
            println!("{case} on {}: {difference:.1e}", hardware.name());
            assert!(difference < 1e-9, "{case}: {difference:e}");
        }
    }
}
