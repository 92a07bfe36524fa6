//! `vlamp doctor`: what it covers, and what it says of a fault.

use std::collections::BTreeSet;
use std::path::Path;

use serde_json::Value;
use vlamp::Precision;
use vlamp::unstable::{self, Limits};

use crate::common::*;

fn texts(list: &Value) -> Vec<&str> {
    list.as_array().unwrap().iter().map(|text| text.as_str().unwrap()).collect()
}

fn failed(report: &Value) -> Vec<&Value> {
    report["checks"].as_array().unwrap().iter().filter(|check| check["passed"] != true).collect()
}

/// A kernel cannot be compiled without a name.
#[test]
#[ignore = "standard"]
fn every_kernel_is_in_one_of_its_checks() {
    for precision in [Precision::F64, Precision::F32x2, Precision::F32] {
        assert_eq!(
            unstable::kernels_of_the_doctor(&gpu(precision)).unwrap(),
            unstable::kernel_names().collect()
        );
    }
}

#[test]
#[ignore = "standard"]
fn its_checks_of_theory_and_halos_pass() {
    let is_wanted =
        |name: &str| ["Landau", "a wall", "cooling", "light", "halos"].iter().any(|part| name.contains(part));
    let report = unstable::examine(&gpu(Precision::F32), &is_wanted).unwrap();
    assert_eq!(failed(&report), [&Value::Null; 0]);
    assert_eq!(report["checks"].as_array().unwrap().len(), 7);
}

#[test]
#[ignore = "full: takes half an hour"]
fn the_full_form_passes_and_leaves_out_no_kernel() {
    for precision in [Precision::F64, Precision::F32x2, Precision::F32] {
        let is_wanted = |name: &str| {
            !name.contains("4 GiB") && (precision == Precision::F64 || !name.contains("the paper"))
        };
        let report = unstable::examine(&gpu(precision), &is_wanted).unwrap();
        assert_eq!(failed(&report), [&Value::Null; 0]);
        assert_eq!([texts(&report["kernels_not_run"]), texts(&report["skipped"])].concat(), [""; 0]);
        assert_eq!(report["passed"], true);
    }
}

#[test]
#[ignore = "standard"]
fn a_kernel_that_has_not_run_has_not_passed() {
    let report = unstable::examine(&gpu(Precision::F64), &|name| name == "1D1V with halos").unwrap();
    let not_run = texts(&report["kernels_not_run"]);
    assert!(failed(&report).is_empty() && report["passed"] == false, "{report}");
    assert!(not_run.contains(&"whole_kick in f64") && !not_run.contains(&"shift_x in f64"), "{not_run:?}");
}

/// An entry point that no kernel has would escape the count of kernels.
#[test]
fn every_entry_point_of_a_shader_belongs_to_a_kernel() {
    let source = |path: &str| Path::new(env!("CARGO_MANIFEST_DIR")).join(path);
    let kernels = std::fs::read_to_string(source("src/gpu/kernel.rs")).unwrap();
    for (path, bytes) in contents(&source("shaders")) {
        for line in text(&bytes).lines().filter(|line| line.ends_with("(group: u32, local: u32) {")) {
            let name = line.strip_prefix("fn ").unwrap().split('(').next().unwrap();
            assert!(kernels.contains(&format!("=> \"{name}\",")), "{name} of {}", path.display());
        }
    }
    let names: BTreeSet<&str> = unstable::kernel_names().collect();
    assert_eq!(names.len(), unstable::kernel_names().count());
}

/// The check, the planted text, and the kernel and the quantity that must be named.
type Planted = (&'static str, [[&'static str; 2]; 1], &'static str, &'static str);

/// Each is in another shader.
static FAULTS: [Planted; 6] = [
    (
        "1D1V, Scheme-4",
        [["last_face[1] = mul(carried[1], closure);", "last_face[1] = carried[1];"]],
        "sweep_x",
        "f of species e",
    ),
    ("1D1V, SL2", [["c = 0.5 * mul(s, s);", "c = 0.5 * s;"]], "kick_by_shift", "f of species e"),
    (
        "1D1V, SL2",
        [["sums[ENSTROPHY] = mad(share, f,", "sums[ENSTROPHY] = mad(share, 2.0 * f,"]],
        "integrals",
        "the column enstrophy",
    ),
    (
        "1D1V, Boltzmann electrons",
        [["solve_faces(params.span);", "solve_faces(2u * params.span);"]],
        "newton",
        "Ex",
    ),
    ("2D2V, SL2", [["lane + 1u + beyond", "lane + 2u + beyond"]], "shift_xy_at_seam", "f of species e"),
    (
        "2D2V, SL2",
        [["table_entry(params.slopes[1], mode", "table_entry(params.slopes[0], mode"]],
        "vacuum_modes",
        "Ex",
    ),
];

#[test]
#[ignore = "standard"]
fn planted_faults_are_located_and_stop_no_other_check() {
    assert_are_located(&FAULTS[..4]);
}

#[test]
#[ignore = "full: takes minutes"]
fn so_are_those_in_a_plane() {
    assert_are_located(&FAULTS[4..]);
}

fn assert_are_located(faults: &'static [Planted]) {
    const LATER: &str = "theory: cooling by BGK's operator";
    for (name, patches, kernel, quantity) in faults {
        let hardware = unstable::with_limits(&gpu(Precision::F32), Limits { patches, ..Limits::default() });
        let report =
            unstable::examine(&hardware, &|own| own == *name || (own == LATER && *kernel == "newton"))
                .unwrap();
        let [check] = failed(&report)[..] else { panic!("{patches:?}: {report}") };
        let fault = &check["faults"][0];
        println!("{}", check["failures"][0]);
        let suspects = texts(&fault["kernels"]);
        assert!(
            suspects.contains(kernel) && suspects.len() <= 4 && fault["quantity"] == *quantity,
            "{patches:?}: {check}"
        );
        assert!(
            check["failures"][0]
                .as_str()
                .unwrap()
                .contains(&format!("long along {}", fault["axis"].as_str().unwrap()))
        );
        assert_eq!(report["checks"].as_array().unwrap().len(), if *kernel == "newton" { 2 } else { 1 });
    }
}

#[test]
#[ignore = "full: takes minutes and gigabytes"]
fn a_state_above_four_gibibytes() {
    let report = unstable::examine(&gpu(Precision::F64), &|name| name.contains("4 GiB")).unwrap();
    println!("{}", report["checks"]);
    assert_eq!(report["checks"][0]["passed"], true, "{report}");
}

#[test]
#[ignore = "standard"]
fn what_does_not_fit_is_skipped_and_has_not_passed() {
    let small = unstable::with_limits(&gpu(Precision::F64), Limits { memory: 2e9, ..Limits::default() });
    let report = unstable::examine(&small, &|name| name.contains("4 GiB")).unwrap();
    assert!(
        report["checks"] == serde_json::json!([]) && texts(&report["skipped"])[0].contains("memory"),
        "{report}"
    );
}

#[test]
#[ignore = "standard"]
fn a_lost_device_is_opened_again() {
    let lost = private_gpu(None);
    unstable::destroy(&lost);
    let report = unstable::examine(&lost, &|name| {
        name.ends_with("with halos") && name.starts_with("1D1V") || name.contains("flux to a wall")
    })
    .unwrap();
    assert_eq!(report["checks"][1]["passed"], true, "{report}");
}

#[test]
#[ignore = "standard"]
fn a_timing_has_its_rates_and_its_slowest_kernels() {
    let report = unstable::examine(&gpu(Precision::F32), &|name| name == "the timing of 1D1V, DG").unwrap();
    let timing = &report["timings"][0];
    let number = |key: &str| timing[key].as_f64().unwrap();
    let bytes_a_second = |passes: f64, seconds: f64| 4.0 * number("values") * passes / seconds;
    let share = bytes_a_second(number("passes"), number("step_seconds"))
        / bytes_a_second(2.0, number("copy_seconds"));
    assert!((number("bandwidth_share") / share - 1.0).abs() < 1e-12 && number("speedup") > 0.0, "{timing}");
    let slowest: BTreeSet<_> =
        timing["slowest"].as_array().unwrap().iter().map(|part| part[0].as_str().unwrap()).collect();
    assert_eq!(slowest, ["kick", "stream"].into());
    assert_eq!(timing["on_device_clock"], true);
}

#[test]
fn without_an_adapter_nothing_passes() {
    let sandbox = Sandbox::new(&tiny(""));
    let without = |line: &str| sandbox.command(line).env("WGPU_BACKEND", "noop").output().unwrap();
    for line in ["doctor", "doctor --full", "devices --test"] {
        assert_fails(without(line), 1, "install your card's Vulkan");
    }
    let report: Value = serde_json::from_slice(&without("doctor --full --json").stdout).unwrap();
    assert!(
        report["passed"] == false && texts(&report["kernels_not_run"]).contains(&"whole_kick"),
        "{report}"
    );
}

#[test]
#[ignore = "standard"]
fn an_unknown_adapter_is_refused() {
    assert_fails(command(&["doctor", "--adapter", "nonesuch"]).output().unwrap(), 2, "no such adapter");
}

#[test]
#[ignore = "full: takes minutes"]
fn the_short_form_has_every_part_and_writes_no_file() {
    let sandbox = Sandbox::new(&tiny(""));
    let report = sandbox.ok("doctor");
    for part in ["2D2V, SL2", "theory: ", "the paper: ", "Mvalues/s", " passed, 0 failed", "Nothing failed"] {
        assert!(report.contains(part), "{part}: {report}");
    }
    assert_eq!(sandbox.list(""), ["c.json"]);
}
