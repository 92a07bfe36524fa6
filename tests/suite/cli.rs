//! The command line and the output folder.

use vlamp::{Precision, Simulation};

use crate::common::*;

#[test]
fn a_run_writes_what_the_contract_lists() {
    let sandbox =
        Sandbox::new(&tiny("output.plots=true; output.snapshots=[0, 0.25, 1]; output.diagnostics_every=0.3"));
    let closing = sandbox.ok("run c.json --backend cpu");
    assert!(
        ["device", "precision", "speed", "mass balance", "energy balance", "report.html"]
            .iter()
            .all(|fact| closing.contains(fact)),
        "{closing}"
    );
    assert_eq!(
        sandbox.list("runs/c"),
        [
            ".lock",
            ".plot.lock",
            "checkpoint.bin",
            "checkpoint.previous.bin",
            "config.json",
            "diagnostics.csv",
            "plots",
            "report.html",
            "snapshots",
            "summary.json"
        ]
    );
    assert!(sandbox.read("runs/c/diagnostics.csv").starts_with(
        "t,step,mass,momentum,kinetic_energy,field_energy,total_energy,enstrophy,entropy,min_f,max_field,gauss_residual,mass_lost,energy_lost,external_work,mode_1,mode_2,mode_3,mode_4,"
    ));
    // Three steps to the stop at 0.25, then eight; a row at the first step past each multiple of 0.3.
    assert_eq!(sandbox.column("runs/c/diagnostics.csv", "t"), [0.0, 0.34375, 0.625, 0.90625, 1.0]);
    assert_eq!(
        sandbox.list("runs/c/snapshots"),
        ["data_00000000.h5", "data_00000003.h5", "data_00000011.h5"]
    );
    assert_eq!(sandbox.list("runs/c/plots").len(), 13);
    let summary = sandbox.json("runs/c/summary.json");
    for key in [
        "version",
        "adapter",
        "step_seconds",
        "newton_iterations",
        "krylov_iterations",
        "dispatches",
        "readback_bytes",
        "mass_drift",
        "energy_drift",
    ] {
        assert!(!summary[key].is_null(), "{key}");
    }
    assert_eq!(
        serde_json::json!(["status", "backend", "precision", "steps", "dofs"].map(|key| &summary[key])),
        serde_json::json!(["done", "cpu", "f64", 11, 1152])
    );

    assert_eq!(sandbox.ok("run runs/c/config.json --out again --backend cpu --quiet"), "");
    assert_eq!(sandbox.read("again/diagnostics.csv"), sandbox.read("runs/c/diagnostics.csv"));
}

#[test]
fn check_forecasts_the_run_and_prints_a_config() {
    let config = config("landau", "method.scheme=4; time.end=50");
    let printed = Sandbox::new(&config).ok("check c.json --backend cpu");
    // dt = 5 / (8 / (4π/100) + 1 / 0.08)
    assert!(printed.contains("// steps: 762,") && printed.contains("320000 values"), "{printed}");
    assert_eq!(vlamp::Config::from_json(&printed, &[]).unwrap(), config);
}

#[test]
fn nothing_is_overwritten_unasked_or_for_bad_input() {
    let sandbox = Sandbox::new(&tiny("output.snapshots=[0.5]"));
    sandbox.ok("run c.json --out o --backend cpu");
    std::fs::write(sandbox.path("o/notes.txt"), "mine").unwrap();
    let rows = sandbox.read("o/diagnostics.csv");
    assert_fails(sandbox.run("run c.json --out o --backend cpu"), 2, "--force");
    assert_fails(
        sandbox.run("run c.json --out o --backend cpu --force --set species.0.initial=log(v)"),
        2,
        "NaN",
    );
    assert_eq!(sandbox.read("o/diagnostics.csv"), rows);
    sandbox.ok("run c.json --out o --backend cpu --force --set output.snapshots=[]");
    assert!(sandbox.list("o/snapshots").is_empty() && sandbox.read("o/notes.txt") == "mine");

    let own = format!("// mine\n{}", sandbox.read("c.json"));
    std::fs::write(sandbox.path("config.json"), &own).unwrap();
    assert_fails(sandbox.run("run config.json --out . --backend cpu --force"), 2, "another --out");
    assert_eq!(sandbox.read("config.json"), own);
}

#[test]
#[ignore = "standard"]
fn bad_requests_exit_with_2() {
    let sandbox = Sandbox::new(&tiny(""));
    for (line, needle) in [
        ("run missing.json", "missing.json"),
        ("run c.json --backend cpu --precision f32x2", "f32x2"),
        ("run c.json --backend cpu --adapter 0", "--adapter"),
        ("run c.json --adapter nonesuch", "choose from"),
        ("run c.json --threads 0", "--threads"),
        ("run c.json --backend cpu --out c.json/o", "--out"),
        ("run c.json --wall-limit soon", "12h"),
        ("init landua", "did you mean \"landau\""),
        ("resume nowhere", "holds no run"),
        ("plot nowhere", "holds no run"),
    ] {
        assert_fails(sandbox.run(line), 2, needle);
    }
    assert_eq!(sandbox.list(""), ["c.json"]);
}

#[test]
fn a_run_that_blows_up_stops_and_keeps_its_rows() {
    for &backend in backend_names() {
        let sandbox =
            Sandbox::new(&tiny("method.scheme=1; time.dt=0.02; time.end=50; field.drive=1e200 * (t > 0.55)"));
        assert_fails(sandbox.run(&format!("run c.json --out o --backend {backend}")), 1, "not finite");
        let (times, masses) =
            (sandbox.column("o/diagnostics.csv", "t"), sandbox.column("o/diagnostics.csv", "mass"));
        assert!((6..20).contains(&times.len()) && masses.iter().all(|mass| mass.is_finite()));
        assert_eq!(sandbox.json("o/summary.json")["status"], "failed");
    }
}

#[test]
fn scheme_1_shortens_its_step_as_the_field_grows() {
    let config = tiny("method.scheme=1; time.cfl=0.13; time.end=4; field.drive=10 * t * sin(8*t)");
    let mut simulation = Simulation::new(&config, &cpu(Precision::F64)).unwrap();
    simulation.step().unwrap();
    let first = simulation.time();
    simulation.advance_to(4.0).unwrap();
    assert!(simulation.time() == 4.0 && simulation.steps() as f64 > 2.0 * 4.0 / first);

    let fixed = tiny("method.scheme=1; time.dt=0.02; time.end=4; field.drive=10 * t * sin(8*t)");
    let error = Simulation::new(&fixed, &cpu(Precision::F64)).unwrap().advance_to(4.0).unwrap_err();
    assert!(error.to_string().contains("give time.cfl"), "{error}");
}

#[test]
fn a_solve_that_does_not_converge_says_what_to_change() {
    let sandbox =
        Sandbox::new(&tiny("method.scheme=2; method.preconditioner=false; method.max_iterations=3"));
    let output = sandbox.run("run c.json --out o --backend cpu");
    assert!(text(&output.stderr).contains("method.preconditioner"));
    assert_fails(output, 1, "relative residual is");
    sandbox.ok("resume o --set method.max_iterations=500");
    assert_eq!(sandbox.column("o/diagnostics.csv", "t").len(), 11);
}

#[test]
fn names_stay_text() {
    let name = "<script>\\\"a,b\\\"/../é";
    let sandbox = Sandbox::new(&tiny(&format!(
        "{RICH}; species.1.name=\"{name}\"; output.snapshots=[0, 1]; output.plots=true"
    )));
    sandbox.ok("run c.json --out o --backend cpu");
    let report = sandbox.read("o/report.html");
    assert!(!report.contains("<script") && report.contains("&lt;script&gt;") && !report.contains("http"));
    assert_eq!(sandbox.column("o/diagnostics.csv", "mass_<script>\"a,b\"/../é").len(), 11);
    assert!(sandbox.list("o/plots").contains(&"phase_space_1__script__a_b______.png".into()));
}

#[test]
fn a_run_of_no_steps_can_be_plotted() {
    let sandbox = Sandbox::new(&tiny(
        "time.end=0; output.snapshots=null; output.plots=true; species.0.initial=1; output.snapshot_points=[1, 1]",
    ));
    sandbox.ok("run c.json --out o --backend cpu");
    assert_eq!(sandbox.column("o/diagnostics.csv", "t"), [0.0]);
    assert_fails(sandbox.run("plot o --fit 0:1"), 2, "--fit");
}

#[test]
fn verify_holds_on_the_cpu() {
    let report: serde_json::Value =
        serde_json::from_str(&vlamp_ok(&["verify", "--backend", "cpu", "--json"])).unwrap();
    let rows = report["tables"].as_array().unwrap();
    assert!(report["passed"] == true && rows.len() >= 20 && rows.iter().all(|row| row["passed"] == true));
    assert_eq!(report["conservation"].as_array().unwrap().len(), 9);
}

#[test]
fn completions_know_the_commands() {
    assert!(
        ["bash", "zsh", "fish", "powershell"]
            .iter()
            .all(|shell| vlamp_ok(&["completions", shell]).contains("wall-limit"))
    );
}

#[cfg(not(feature = "mpi"))]
#[test]
fn a_build_without_mpi_says_how_to_get_it() {
    let sandbox = Sandbox::new(&tiny("method.scheme=SL2"));
    for line in ["run c.json --distributed", "resume o --distributed"] {
        assert_fails(sandbox.run(line), 2, "--features mpi");
    }
}
