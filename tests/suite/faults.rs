//! Inputs that look sound and are not. Each must give the right result, or say what is wrong.

use vlamp::{Config, Error, Precision, Simulation};

use crate::common::*;
use crate::theory::LANDAU;

pub fn fault(name: &str, overrides: &[&str]) -> Config {
    with_its_current(overrides, |overrides| as_typed(name, overrides))
}

pub fn as_typed(name: &str, overrides: &[&str]) -> Config {
    Config::load(format!("{}/tests/data/faults/{name}.json", env!("CARGO_MANIFEST_DIR")), overrides).unwrap()
}

#[test]
fn each_warning_comes_once_and_reaches_the_summary_and_the_report() {
    for (name, needles) in [
        ("charge_minus_e", &["species.0.charge", "elementary charge"][..]),
        ("drive_not_periodic", &["field.drive is not periodic", "x.length"]),
        ("f16_snapshots", &["h5py", "not with openPMD-api", "output.snapshot_precision"]),
        ("narrow_beam_lost", &["too sharply in v", "near v = 4", "species.0.v.cells"]),
        ("recurrence", &["recurrence time is 50.3", "species.0.v.cells"]),
        ("seed_aliased", &["too sharply in x", "x.cells"]),
    ] {
        let sandbox = Sandbox::new(&fault(name, &[]));
        let said = sandbox.notices("run c.json --out o --backend cpu");
        let (summary, report) = (sandbox.json("o/summary.json"), sandbox.read("o/report.html"));
        let lines: Vec<&str> = said.lines().filter(|line| line.contains(needles[0])).collect();
        assert!(lines.len() == 1 && lines[0].starts_with("warning: "), "{name}: {said}");
        for text in [lines[0], summary["warnings"][0].as_str().unwrap(), &report] {
            assert!(needles.iter().all(|needle| text.contains(needle)), "{name}: {said}");
        }
    }
}

#[test]
fn a_broken_balance_fails_the_run() {
    for &backend in backend_names() {
        let sandbox = Sandbox::new(&fault("broken_balance", &[]));
        let output = sandbox.run(&format!("run c.json --out o --backend {backend} --precision f32"));
        let needle = if backend == "cpu" { "energy balance is off" } else { "error: " };
        assert_fails(output, 1, needle);
        assert_eq!(sandbox.json("o/summary.json")["status"], "failed");
    }
}

#[test]
fn exact_shifts_raise_no_false_instability() {
    let (sandbox, summary) = ran(&fault("false_instability", &[]), &cpu(Precision::F64));
    let last = |name: &str| *sandbox.column("o/diagnostics.csv", name).last().unwrap();
    // A field in mode 1 alone has the energy L mode_1².
    let in_mode_1 = 20.0 * std::f64::consts::PI / 3.0 * last("mode_1").powi(2) / last("field_energy");
    assert!(last("field_energy") < 1.0 && in_mode_1 > 0.9 && last("gauss_residual") < 1e-3, "{summary:?}");
    assert_eq!(summary.warnings, [""; 0]);

    let warnings =
        ran(&fault("false_instability", &["time.cfl=5"]), &cpu(Precision::F64)).1.warnings.join("\n");
    assert!(
        warnings.contains("resonance of exact shifts") && warnings.contains("misses Gauss's law"),
        "{warnings}"
    );
}

#[test]
fn fits_are_right_or_say_that_they_are_not() {
    let hardware = cpu(Precision::F64);
    let sparse = ran(&fault("fit_aliased_rows", &[]), &hardware).0.fit(10.0, 40.0);
    assert!(!sparse.reliable && sparse.doubt.unwrap().contains("output.diagnostics_every"));

    let (sandbox, summary) = ran(&fault("fit_ion_acoustic", &[]), &hardware);
    let slow = sandbox.fit(500.0, 6000.0);
    assert!(slow.reliable && (slow.frequency / 0.00275 - 1.0).abs() < 0.005, "{slow:?}");
    // The electrons' grid recurs every 335, which puts mode_1 off by 29 % over the run.
    assert!(matches!(&summary.warnings[..], [text] if text.contains("recurrence")), "{summary:?}");

    let sandbox = Sandbox::new(&fault("seed_below_f32", &[]));
    let output = sandbox.run("run c.json --out o --backend cpu --precision f32");
    assert!(text(&output.stderr).contains("1e-8 of f, is below f32 rounding"));
    assert_fails(output, 1, "never grew beyond");
    let faint = sandbox.fit(12.0, 39.0);
    assert!(!faint.reliable && faint.doubt.unwrap().contains("f32 rounding"));
    assert!(ran(&fault("seed_below_f32", &[]), &hardware).0.fit(12.0, 40.0).error(LANDAU[0].1) < 1e-5);
}

#[test]
fn a_scan_marks_a_poor_fit() {
    let sandbox = Sandbox::new(&fault("scan_poor_fit", &[]));
    let said =
        sandbox.notices("scan c.json --out o --backend cpu --no-plots --set constants.k=0.5,0.9 --fit 12:40");
    let table = sandbox.read("o/scan.csv");
    let rows: Vec<&str> = table.lines().collect();
    assert!(said.contains("poor fit in 1 of 2") && rows[0].ends_with("reliable,warnings,folder"), "{said}");
    assert!(
        rows[1].contains(",true,,") && rows[2].contains(",false,") && rows[2].contains("recurrence"),
        "{table}"
    );
}

#[cfg(target_os = "linux")]
#[test]
fn a_huge_snapshot_is_counted_and_refused() {
    let sandbox = Sandbox::new(&fault("huge_snapshot", &[]));
    assert_fails(sandbox.limited("-v 1000000", "run c.json --out o --backend cpu"), 2, "output");
    assert!(!sandbox.path("o").exists());
    let printed = sandbox.ok("check c.json --backend cpu --set output.snapshot_points=[5000,5000]");
    assert!(printed.contains("200.3 MB on the host for a snapshot"), "{printed}");
}

#[test]
fn only_npy_arrays_are_read() {
    let json = include_str!("../data/faults/npz_message.json");
    for name in ["f0.npz", "data/f0.txt", "F0.H5"] {
        let error = Config::from_json(&json.replace("f0.npz", name), &[]).unwrap_err();
        assert!(
            matches!(&error, Error::Input(text) if text.contains("only .npy arrays are read")),
            "{error}"
        );
    }
}

#[test]
fn resume_honours_an_edited_config() {
    let (sandbox, _) = ran(&fault("resume_after_edit", &[]), &cpu(Precision::F64));
    let edited =
        format!("// longer\n{}", sandbox.read("o/config.json").replace("\"end\": 1.0", "\"end\": 2"));
    sandbox.write("o/config.json", &edited);
    sandbox.ok("resume o --no-plots");
    assert!(sandbox.json("o/summary.json")["steps"] == 20 && sandbox.read("o/config.json") == edited);

    let edited = edited.replace("\"cells\": 8", "\"cells\": 9");
    sandbox.write("o/config.json", &edited);
    assert_fails(sandbox.run("resume o"), 2, "config.json: a resumed run cannot change x");
    assert_eq!(sandbox.read("o/config.json"), edited);
}

#[test]
#[ignore = "standard"]
fn si_units_get_rows_and_times_of_their_own_scale() {
    let plasma_frequency = 5.641_460e10;
    let root = (LANDAU[2].1.0 * plasma_frequency, LANDAU[2].1.1 * plasma_frequency);
    let sandbox = Sandbox::new(&fault("si_units", &[]));
    let said = sandbox.notices("run c.json --out o --backend cpu --no-plots");
    assert!(said.contains("to t = 7.09036e-10,") && !said.contains("warning"), "{said}");
    assert_eq!(sandbox.column("o/diagnostics.csv", "t").len(), 401);
    assert!(sandbox.fit(2e-10, 7e-10).error(root) < 1e-5);
    assert!(sandbox.ok("plot o --fit 2e-10:7e-10").contains("rate -8.65"));

    // With the permittivity, E is in volts a metre: n₀ e a / (ε k) at the start.
    let in_volts = fault("si_units", &["species.0.charge=-qe", "field.permittivity=eps0"]);
    for hardware in gpus_in_full(vec![cpu(Precision::F64), gpu(Precision::F64), gpu(Precision::F32x2)]) {
        let (sandbox, summary) = ran(&in_volts, &hardware);
        let field = 2.0 * sandbox.column("o/diagnostics.csv", "mode_1")[0];
        assert!(
            (field / 85.076_91 - 1.0).abs() < 1e-5 && summary.energy_drift < 1e-11,
            "{field}, {summary:?}"
        );
        assert!(sandbox.fit(2e-10, 7e-10).error(root) < 1e-5);
    }
}

#[test]
fn the_default_step_follows_the_drive() {
    let mut simulation = finished(&fault("step_ignores_drive", &[]), &cpu(Precision::F64));
    let f = simulation.phase_space(0).unwrap();
    // The Gauss weights of degree 3, on cells of width 12/64.
    let weight = |node: usize| {
        6.0 / 64.0 * if matches!(node % 4, 0 | 3) { 0.347_854_845_137_453_9 } else { 0.652_145_154_862_546_1 }
    };
    let current = |line: &[f64]| {
        line.iter().zip(&f.axes[1].points).enumerate().map(|(node, (f, v))| weight(node) * f * v).sum::<f64>()
    };
    let largest = f.values.chunks(f.axes[1].points.len()).map(|line| current(line).abs()).fold(0.0, f64::max);
    // A cold plasma answers with ω E / (ω² - 1).
    assert!((largest / (0.1 / 99.0) - 1.0).abs() < 0.01, "{largest}");
}

#[test]
fn the_default_step_follows_the_plasma_frequency() {
    let hardware = cpu(Precision::F64);
    let fit = ran(&fault("step_ignores_plasma_frequency", &[]), &hardware).0.fit(15.0, 60.0);
    assert!(fit.reliable && fit.error((0.0, 1.003_76)) < 5e-4, "{fit:?}");

    let long = fault("step_ignores_plasma_frequency", &["time.cfl=5"]);
    assert!(
        Simulation::new(&long, &hardware).unwrap().warnings()[0]
            .contains("too long for the plasma frequency")
    );
    assert!(ran(&long, &hardware).0.fit(15.0, 60.0).doubt.unwrap().contains("smaller time.dt"));
}
