//! What a run notices about itself, and what it must not cry wolf about.

use vlamp::{Config, Precision, Simulation};

use crate::common::*;

const LONG_PRESETS: [&str; 8] = [
    "raman",
    "perpendicular_shock",
    "magnetised_sheath",
    "weibel",
    "streaming_weibel",
    "filamentation",
    "whistler",
    "reconnection",
];

#[test]
#[ignore = "full: runs most presets"]
fn no_preset_warns() {
    presets_are_silent(false);
}

#[test]
#[ignore = "full: takes ten minutes"]
fn nor_do_the_long_presets() {
    presets_are_silent(true);
}

fn presets_are_silent(long: bool) {
    for name in vlamp_ok(&["init", "--list"]).lines().filter(|name| LONG_PRESETS.contains(name) == long) {
        let config = config(name, "output.checkpoints=false");
        for precision in [Precision::F64, Precision::F32] {
            let said = complaints_of(&config, &cpu(precision));
            // These two waves are too faint for f32, in which the ion-acoustic rate is off by 6 %.
            let must_fail = precision == Precision::F32 && ["landau_linear", "ion_acoustic"].contains(&name);
            let is_right =
                if must_fail { said.contains("has sunk into f32 rounding") } else { said.is_empty() };
            assert!(is_right, "{name} in {precision}: {said}");
        }
    }
}

/// For f = 1 + a P₂(ξ) + b P₂(η) in every cell, the highest modes have the mean squares a²/5 and b²/5.
#[test]
#[ignore = "standard"]
fn the_highest_modes_have_their_closed_form() {
    let legendre = |place: &str| format!("(1.5*(2*mod({place}, 1) - 1)^2 - 0.5)");
    let initial = format!("species.0.initial=1 + 0.3*{} + 0.1*{}", legendre("x"), legendre("v"));
    let norm = (1.0_f64 + (0.09 + 0.01) / 5.0).sqrt();
    for hardware in [cpu(Precision::F64), cpu(Precision::F32), gpu(Precision::F64), gpu(Precision::F32x2)] {
        for scheme in ["4", "2"] {
            let grid =
                "x={\"length\": 11, \"cells\": 11}; species.0.v={\"min\": -3, \"max\": 4, \"cells\": 7}";
            let mut simulation =
                Simulation::new(&tiny(&format!("{grid}; {initial}; method.scheme={scheme}")), &hardware)
                    .unwrap();
            simulation.diagnostics().unwrap();
            let found = simulation.resolution();
            let expected = [0.3, 0.1].map(|amplitude| amplitude / 5_f64.sqrt() / norm);
            assert!(
                distance(&[found.highest_mode_x, found.highest_mode_v], &expected) < 1e-6,
                "{scheme}: {found:?}"
            );
        }
    }
}

#[test]
fn what_goes_wrong_on_the_way_is_said_once_even_across_a_resume() {
    let cold = "species.0.initial=(1 + 0.5*cos(0.5*x)) * maxwellian(v, 0, 0.3); species.0.v={\"max\": 4, \"cells\": 24}";
    for (settings, needle) in [
        (format!("{cold}; x.cells=4"), "no longer resolves electrons along x"),
        (format!("{cold}; method.scheme=SL2; time.dt=3"), "misses Gauss's law"),
        ("species.0.v.max=5.5; field.drive=2*sin(0.5*x - 2*t)".into(), "has left the velocity grid"),
    ] {
        for hardware in both_back_ends() {
            let (sandbox, summary) = ran(&tiny(&format!("{settings}; time.end=12")), &hardware);
            assert_eq!(
                summary.warnings.iter().filter(|text| text.contains(needle)).count(),
                1,
                "{summary:?}"
            );
            // The share that has left is brought up to date.
            let said = sandbox.notices("resume o --no-plots --backend cpu --set time.end=15");
            assert_eq!(said.matches(needle).count(), usize::from(needle.contains("has left")), "{said}");
            assert_eq!(sandbox.read("o/summary.json").matches(needle).count(), 1);
        }
    }
}

#[test]
fn a_wave_near_the_rounding_fails_the_run_unless_it_grows() {
    let warnings = |amplitude: &str, precision| {
        let initial = format!("species.0.initial=(1 + {amplitude}*cos(k*x)) * maxwellian(v, 0, 1)");
        complaints_of(&config("landau_linear", &initial), &cpu(precision))
    };
    assert!(warnings("1e-5", Precision::F32).contains("never grew beyond"));
    assert!(warnings("1e-18", Precision::F64).contains("f64 rounding damps a wave"));
    assert!(
        failure_of(&config("landau_linear", ""), &cpu(Precision::F32)).contains("has sunk into f32 rounding")
    );
    assert_eq!([warnings("1e-5", Precision::F64), warnings("0", Precision::F32)], ["", ""]);
    let driven = config("keen", "time.end=1; field.drive=1e-9*sin(k*x - t)");
    assert!(
        Simulation::new(&driven, &cpu(Precision::F32)).unwrap().warnings()[0].contains("seed of field.drive")
    );
}

#[test]
fn the_start_is_checked_against_a_finer_sampling() {
    let warnings = |initial: &str| {
        let config = Config::preset(
            "landau_linear",
            &[&format!("species.0.initial={initial}"), "field.background_current=true"],
        );
        Simulation::new(&config.unwrap(), &cpu(Precision::F64))
            .map_or_else(|error| error.to_string(), |run| run.warnings().join("\n"))
    };
    for (initial, needle) in [
        ("maxwellian(v, 0, 1) + 1e-3*maxwellian(v, 4.37, 0.004)", "too sharply in v"),
        ("maxwellian(v, 0, 1) + 0.01*maxwellian(v, 0.75, 0.002)", "too sharply in v"),
        ("maxwellian(v, 0, 1) + 0.1*maxwellian(v, 3.3, 1e-9)", "near v = 3.3"),
        ("maxwellian(v, 3, 1e-4)", "too sharply in v"),
        ("(1 + 1e-7*cos(64*k*x)) * maxwellian(v, 0, 1)", "too sharply in x"),
        ("maxwellian(v, 0, 1) + 0.01*(1 + 1e-4*cos(20*k*x)) * maxwellian(v, 4, 0.5)", "too sharply in x"),
        ("(1 + 0.1*exp(-((x - 5.5)/0.01)^2)) * maxwellian(v, 0, 1)", "too sharply in x"),
        ("(1 + 1e-8*cos(0.7*k*x)) * maxwellian(v, 0, 1)", "not periodic"),
        ("(1 + 0.1*sin(1.5*k*x)) * maxwellian(v, 0, 1)", "its slope differs"),
    ] {
        assert!(warnings(initial).contains(needle), "{initial}: {}", warnings(initial));
    }
    for sound in [
        "(1 + 0.01*noise(k*x, 4, 1)) * maxwellian(v, 0, 1)",
        "(sin(k*x)^2 + cos(k*x)^2 + 0.1*exp(-(x - 2*pi)^2/2)) * maxwellian(v, 0, 1)",
        "max(0, 1 - (v/3.1)^2)",
        "sin(v)^2/v^2 * maxwellian(v, 0, 1)",
        "maxwellian(v, 0.1*sin(k*x), 0.25)",
    ] {
        assert_eq!(warnings(sound), "", "{sound}");
    }
}

#[test]
fn recurrence_spoils_a_lasting_wave_only_if_particles_move_with_it() {
    let driven = "species.0.initial=maxwellian(v, 0, 1); species.0.v={\"max\": 6, \"cells\": 24}; time.end=100; time.dt=0.25";
    for (case, settings, is_spoilt) in [
        ("ion_acoustic", "species.0.v.cells=48".into(), true),
        ("landau_linear", format!("{driven}; field.drive=1e-4*tanh(t/10)*sin(k*x - t)"), true),
        ("landau_linear", "constants.k=0.1; species.0.v.cells=24; time.end=400; time.dt=0.5".into(), false),
    ] {
        let warnings = ran(&config(case, &settings), &cpu(Precision::F64)).1.warnings.join("\n");
        assert_eq!(warnings.contains("recurrence time"), is_spoilt, "{settings}: {warnings}");
    }
    let edge = config("landau_linear", "species.0.initial=(abs(v) < 1 + 0.03*cos(k*x))/2");
    assert!(!Simulation::new(&edge, &cpu(Precision::F64)).unwrap().warnings().join("").contains("rounding"));
}

/// Strong Landau damping on too few cells in v, whose highest modes fill up for the whole run.
const FILAMENTS: &str = "x.cells=16; species.0.v.cells=8; time.end=30; output.snapshots=[]";

#[test]
fn a_warning_quotes_the_worst_figure_and_a_resume_does_not_repeat_it() {
    let about_v = |summary: &serde_json::Value| {
        let all =
            summary["warnings"].as_array().unwrap().iter().map(|text| text.as_str().unwrap().to_owned());
        all.filter(|text| text.contains("no longer resolves electrons along v")).collect::<Vec<_>>()
    };
    let sandbox = Sandbox::new(&config("landau", FILAMENTS));
    sandbox.ok("run c.json --out o --backend cpu --no-plots --set time.end=4.5");
    let early = about_v(&sandbox.json("o/summary.json"));
    sandbox.ok("resume o --no-plots --set time.end=30");
    let summary = sandbox.json("o/summary.json");
    let late = about_v(&summary);
    let worst = format!(
        "holds {:.0} % of f (first seen at t = ",
        100.0 * summary["resolution"]["highest_mode_v"].as_f64().unwrap()
    );
    assert!(early.len() == 1 && late.len() == 1 && early != late, "{early:?}, {late:?}");
    assert!(late[0].contains(&worst) && late[0].ends_with("raise species.0.v.cells"), "{late:?}");
}
