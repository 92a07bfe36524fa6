//! Configs as people write them, right and wrong.

use std::f64::consts::PI;

use fastrand::Rng;

use vlamp::{Config, Error, Precision, Simulation};

use crate::common::*;

const CLEAN: &str = r#"{
  "x": {"length": "4*pi", "cells": 10},
  "species": [{"name": "électrons", "v": {"max": 8, "cells": 20}, "initial": "exp(-v^2/2)"}],
  "method": {"scheme": "4F", "flux": "upwind"},
  "time": {"end": 1.5}
}"#;

fn load(bytes: &[u8]) -> vlamp::Result<Config> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("my config.json"), bytes).unwrap();
    Config::load(folder.path().join("my config.json"), &[])
}

#[track_caller]
pub fn assert_refused(outcome: vlamp::Result<impl Sized>, needles: &[&str]) {
    match outcome {
        Err(Error::Input(message)) => {
            assert!(needles.iter().all(|needle| message.contains(needle)), "{needles:?} not in: {message}");
            assert!(
                !message.contains(" --") && !message.starts_with("--"),
                "a flag in the library: {message}"
            );
        }
        Err(error) => panic!("not an input error: {error}"),
        Ok(_) => panic!("accepted; expected {needles:?}"),
    }
}

fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(order).collect()
}

fn windows_1252(text: &str) -> Vec<u8> {
    encoding_rs::WINDOWS_1252.encode(text).0.into()
}

#[test]
fn a_config_is_read_as_editors_save_it() {
    let expected = Config::from_json(CLEAN, &[]).unwrap();
    assert_eq!(expected.to_json().matches("\"électrons\"").count(), 1);
    for line_end in ["\n", "\r\n", "\r"] {
        let text = CLEAN.replace('\n', &format!(" /* 20 °C*/ // “thin”, in µ{line_end}"));
        let marked = format!("\u{feff}{text}");
        for bytes in [
            windows_1252(&text.replace('é', "\\u00e9")),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(&text, u16::to_le_bytes),
            utf16(&text, u16::to_be_bytes),
            marked.into(),
            text.into(),
        ] {
            assert_eq!(load(&bytes).unwrap(), expected, "{bytes:?}");
        }
    }
}

#[test]
fn bytes_that_cannot_be_decoded_are_refused_outside_comments() {
    let ascii = CLEAN.replace('é', "e");
    for (clean, other, needles) in [
        ("electrons", "électrons", ["line 3", "\"\u{fffd}lectrons\""]),
        ("exp(-v^2/2)", "données.npy", ["line 3", "es.npy"]),
        ("4*pi", "4*µ", ["line 2", "4*"]),
        ("\"time\"", "\"constants\": {\"µ\": 1}, \"time\"", ["line 5", "encoding"]),
        ("\"time\"", "“time”", ["line 5", "quote"]),
        ("1.5", "\u{a0}1.5", ["line 5", "no-break space"]),
    ] {
        for line_end in ["\n", "\r\n", "\r"] {
            let bytes = windows_1252(&ascii.replace(clean, other).replace('\n', line_end));
            assert_refused(load(&bytes), &[needles[0], needles[1], "save the file as UTF-8"]);
        }
    }
    let utf32 =
        format!("\u{feff}{CLEAN}").chars().flat_map(|c| u32::from(c).to_le_bytes()).collect::<Vec<_>>();
    assert_refused(load(&utf32), &["UTF-32", "UTF-8"]);
    // In a file that is sound UTF-8, U+FFFD is a character like any other.
    let named = load(CLEAN.replace('é', "\u{fffd}").as_bytes()).unwrap();
    assert!(named.to_json().contains("\"\u{fffd}lectrons\""));
}

#[test]
fn other_spellings_give_the_same_config() {
    for (clean, other) in [
        ("\"x\":", "/* space */ \"$schema\": \"s.json\", \"x\":"),
        ("1.5}", "1.5,},"),
        ("10}", "10.0}"),
        ("10}", "\"10\"}"),
        ("10}", "1e1}"),
        ("\"4F\"", "\" 4f\""),
        ("upwind", "UpWind"),
        ("é", "\\u00e9"),
        ("4*pi", "4 * π"),
    ] {
        let variant = CLEAN.replace(clean, other);
        assert_eq!(load(variant.as_bytes()).unwrap(), load(CLEAN.as_bytes()).unwrap(), "{variant}");
    }
    assert_eq!(
        load(CLEAN.replace("\"4F\"", "4").as_bytes()).unwrap(),
        Config::from_json(CLEAN, &["method.scheme=\"4\""]).unwrap()
    );
}

#[test]
fn ambiguous_text_is_refused_with_its_line() {
    for (clean, wrong, needles) in [
        ("1.5", "1,5", &["line 5", "decimal comma"][..]),
        ("1.5", "\"1,5\"", &["time.end (line 5)", "decimal comma"]),
        ("\"cells\": 10", "\"cells\": 10,\n\"cells\": 12", &["x.cells (line 3)", "duplicate", "line 2"]),
        ("10}", "\"1.000\"}", &["x.cells", "thousands"]),
        ("\"4*pi\"", "4*pi", &["line 2", "quotes"]),
        ("\"time\"", "“time”", &["line 5", "quotes"]),
        ("1.5", "1e999", &["time.end", "finite"]),
        ("1.5", "NaN", &["time.end", "finite"]),
        ("\"flux\"", "\"flx\"", &["method.flx (line 4)", "did you mean \"flux\""]),
    ] {
        assert_refused(load(CLEAN.replace(clean, wrong).as_bytes()), needles);
    }
    assert_refused(load(b""), &["empty"]);
}

#[test]
fn limits_are_stated() {
    assert_refused(load(&vec![b' '; 2 << 20]), &["1 MiB"]);
    assert_refused(load(format!("{}{}", "[".repeat(100), "]".repeat(100)).as_bytes()), &["16 deep"]);
    assert_refused(load("[".repeat(500_000).as_bytes()), &["nesting"]);
    for (formula, needle) in [
        ("1+".repeat(3000) + "1", "4096"),
        ("(".repeat(2000), "64 deep"),
        ("-".repeat(4000), "64 deep"),
        ("2^".repeat(2000), "64 deep"),
    ] {
        assert_refused(
            Config::from_json(CLEAN, &[&format!("species.0.initial={formula}")]),
            &["species.0.initial", needle],
        );
    }
}

#[test]
fn wrong_values_name_the_key_and_the_cure() {
    for (settings, needles) in [
        ("x.cells=-4", &["x.cells", "whole number"][..]),
        ("x.cells=2.5", &["x.cells", "2.5"]),
        ("x.length=0", &["x.length", "above 0"]),
        ("x.length=1/0", &["x.length", "finite"]),
        ("x.length=[1]", &["x.length", "a list"]),
        ("x.min=1e12", &["x.min", "digits"]),
        ("field.permittivity=0", &["field.permittivity", "above 0"]),
        ("defaults=3", &["defaults"]),
        ("x=null", &["x.length", "missing"]),
        ("species=[]", &["species"]),
        ("species.3.mass=1", &["species.3.mass", "list of 1"]),
        ("species.0.mass=0", &["species.0.mass"]),
        ("species.0.v.min=9", &["species.0.v.max", "v.min"]),
        ("species.0.initial=exp(-w^2)", &["species.0.initial", "\"w\""]),
        ("species.0.initial=2pi", &["2*pi"]),
        ("species.0.initial=exp(-v²/2)", &["write v^2"]),
        ("species.0.initial=exp(-(v - 1)²)", &["(…)^2"]),
        ("species.0.initial=maxwellian(v, 1)", &["3 arguments"]),
        ("species.0.initial=maxwellian(v, 0, -1)", &["NaN"]),
        ("species.0.initial=noise(x, v, 1)", &["modes", "seed"]),
        ("species.0.initial=epx(v)", &["epx", "exp"]),
        ("species.0.initial=sqrt(v)", &["species.0.initial", "NaN", "x = ", "v = -7"]),
        ("species.0.initial=max(0, log(v))", &["NaN"]),
        ("species.0.initial=-1<v<1", &["chain"]),
        ("species.0.initial=0", &["species.initial"]),
        ("species.0.initial=none.npy", &["species.0.initial", "none.npy"]),
        ("species.1={\"name\": \"lost\", \"v\": {\"max\": 1, \"cells\": 2}, \"initial\": 1}", &["mass_lost"]),
        ("constants={\"a\": \"b\", \"b\": \"2*a\"}", &["constants.a", "circle"]),
        ("constants.x=1", &["constants.x", "taken"]),
        ("field.drive=sqrt(1 - t)", &["field.drive", "t = 1.0"]),
        ("field.drive=v", &["field.drive", "\"v\""]),
        ("method.degree=6", &["method.degree", "1 to 5"]),
        ("method.scheme=5", &["method.scheme", "SL4"]),
        ("method.flux=centrall", &["did you mean \"central\""]),
        ("method.flux=central; method.solver=direct", &["method.solver", "central"]),
        ("method.scheme=2; method.solver=direct", &["method.solver", "couples"]),
        ("method.scheme=1; method.solver=gmres", &["method.solver", "explicit"]),
        ("method.scheme=SL2; method.flux=central", &["method.flux"]),
        ("method.scheme=SL4; method.velocity_boundary=closed", &["method.velocity_boundary"]),
        ("method.scheme=1; time.cfl=5", &["time.cfl", "unstable"]),
        ("method.scheme=1; method.flux=central; time.cfl=0.07; time.end=100", &["unstable", "central"]),
        ("method.scheme=2; method.tolerance=1e-20", &["method.tolerance"]),
        ("time.cfl=1; time.dt=1", &["time.cfl", "time.dt"]),
        ("time.dt=1e-300", &["time.dt"]),
        ("time.end=-1", &["time.end"]),
        ("output.snapshots=3", &["output.snapshots", "every"]),
        ("output.snapshot_points=[5e7, 5e7]", &["snapshot_points", "GB"]),
        ("x.cells=1e6; species.0.v.cells=1e6", &["x.cells", "GB"]),
        ("degree", &["PATH=VALUE"]),
    ] {
        let overrides: Vec<&str> = settings.split(';').collect();
        assert_refused(
            Config::from_json(CLEAN, &overrides)
                .and_then(|config| Simulation::new(&config, &cpu(Precision::F64))),
            needles,
        );
    }
}

#[test]
fn expressions_mean_what_a_physicist_means() {
    for (formula, value) in [
        ("-2^2", -4.0),
        ("2**3**2", 512.0),
        ("2^-1*4", 2.0),
        ("-a^2/2", -4.5),
        ("1 - 2 - 3", -4.0),
        ("8/4/2", 1.0),
        ("2*-3", -6.0),
        ("b + 1.5e-1 + .05", 6.2),
        ("max(1, min(a, 2)) + (a > 2) + (a <= 2)", 3.0),
        ("cos(PI) + np.exp(0) + SQRT(4) + np.arctan(1)*4/np.pi + math.log(math.e)", 4.0),
        ("1d-3 + 2.5D1", 25.001),
        ("gamma(5)/24 + gamma(0.5)^2/pi + erf(0.5) + erfc(0.5)", 3.0),
        ("erf(1)", 0.842_700_792_949_714_9),
        ("maxwellian(3, 1, 2)", 0.120_985_362_259_571_68),
        ("where(a > 2, 1, log(-1)) + where(0, 5, 2)", 3.0),
        ("log(e) + sech(0) + cos(pi) + mod(-1, 3)", 3.0),
    ] {
        let settings =
            ["constants={\"b\": \"2*a\", \"a\": 3}", &format!("species.0.initial=9 + ({formula})")];
        let mut simulation =
            Simulation::new(&Config::from_json(CLEAN, &settings).unwrap(), &cpu(Precision::F64)).unwrap();
        let found = simulation.diagnostics().unwrap().total.min_f - 9.0;
        assert!((found - value).abs() < 1e-14, "{formula} = {found}");
    }
}

#[test]
fn a_resolved_config_reads_back_the_same() {
    for name in vlamp_ok(&["init", "--list"]).lines() {
        let config = Config::from_json(&vlamp_ok(&["init", name]), &[]).unwrap();
        assert_eq!(Config::from_json(&config.to_json(), &[]).unwrap(), config);
    }
}

#[test]
fn a_resolved_config_still_follows_its_constants() {
    let changes = ["constants.k=0.3", "constants.m=100"];
    let resolved = Config::preset("ion_acoustic", &[]).unwrap().to_json();
    assert_eq!(
        Config::from_json(&resolved, &changes).unwrap(),
        Config::preset("ion_acoustic", &changes).unwrap()
    );
    assert!(Config::from_json(&resolved, &["method.scheme=2"]).is_ok(), "the solver must stay automatic");
    assert_refused(Config::from_json(&resolved, &["constants.K=0.3"]), &["constants.K", "no expression"]);
}

#[test]
fn warnings_appear_when_due_and_not_otherwise() {
    let warnings =
        |config: Config| Simulation::new(&config, &cpu(Precision::F64)).unwrap().warnings().join("\n");
    for (settings, needle) in [
        ("species.0.v.max=3", "velocity edge"),
        ("method.degree=1", "forfeits energy"),
        ("method.scheme=3F", "only to its order"),
        ("species.0.initial=exp(-100*v^2)", "too sharply"),
        ("species.0.initial=(2 + cos(0.7*x))*exp(-v^2)", "not periodic"),
        ("species.0.initial=exp(-(v - 1)^2)", "uniform oscillation"),
        ("species.0.initial=cos(x)*exp(-v^2)", "negative"),
        ("output.snapshots=[2]", "ends before"),
        ("output.snapshots={\"every\": 0.01}", "shortens"),
    ] {
        assert!(warnings(tiny(settings)).contains(needle), "{settings}");
    }
    for name in vlamp_ok(&["init", "--list"]).lines() {
        assert_eq!(warnings(Config::preset(name, &[]).unwrap()), "", "{name}");
    }
}

#[test]
fn an_array_gives_the_state_that_its_formula_does() {
    let (sandbox, hardware) = (Sandbox::new(&tiny("")), cpu(Precision::F64));
    let start = |bytes: &[u8], points: &str| {
        std::fs::write(sandbox.path("f 0.npy"), bytes).unwrap();
        let initial = format!("species.0.initial={{\"file\": \"f 0.npy\", \"points\": \"{points}\"}}");
        Simulation::new(&Config::load(sandbox.path("c.json"), &[&initial])?, &hardware)?.phase_space(0)
    };
    let expected = Simulation::new(&tiny("species.0.initial=(2 + sin(x/2)) * exp(-(v - 1)^2/2)"), &hardware)
        .unwrap()
        .phase_space(0)
        .unwrap();
    for (points, offset, steps, fortran) in [("centres", 0.5, 200.0, false), ("edges", 0.0, 199.0, true)] {
        let f = |i: usize, j: usize| {
            (2.0 + (2.0 * PI * (i as f64 + offset) / 50.0).sin())
                * (-(16.0 * (j as f64 + offset) / steps - 9.0).powi(2) / 2.0).exp()
        };
        let values =
            (0..50 * 200).map(|at| if fortran { f(at % 50, at / 50) } else { f(at / 200, at % 200) });
        let bytes = match fortran {
            true => npy(
                ">f4",
                true,
                "50, 200",
                &values.flat_map(|f| (f as f32).to_be_bytes()).collect::<Vec<_>>(),
            ),
            false => npy("<f8", false, "50, 200", &values.flat_map(f64::to_le_bytes).collect::<Vec<_>>()),
        };
        assert!(distance(&start(&bytes, points).unwrap().values, &expected.values) < 5e-7, "{points}");
    }
    for (bytes, needle) in [
        (npy("<f8", false, "4,", &[0; 32]), "shape"),
        (npy("<f8", false, "4, 4", &[0; 32]), "cut short"),
        (npy("<f8", false, "4000000000, 4000000000", &[]), "cut short"),
        (npy("<c16", false, "1, 2", &[0; 32]), "astype"),
        (npy("<f8", false, "1, 2", &[0xff; 16]), "[0, 0] is NaN"),
        (b"1 2 3".into(), "numpy.save"),
    ] {
        assert_refused(start(&bytes, "centres"), &["species.0.initial", needle]);
    }
}

#[test]
fn no_text_makes_the_reader_panic() {
    let pieces = [
        "{", "}", "[", "]", ",", ":", "\"", "\\", "\\ud800", "/*", "//", "-", "e", "1e308", "0", ".", "(",
        ")", "^", "π", "\0", "\n", "null", "é", "\u{feff}",
    ];
    let (mut rng, mut accepted) = (Rng::with_seed(11), 0);
    let source: Vec<char> = tiny(RICH).to_json().chars().collect();
    for _ in 0..20_000 {
        let mut text = source.clone();
        for _ in 0..rng.usize(1..4) {
            let at = rng.usize(..text.len());
            text.splice(at..text.len().min(at + rng.usize(..4)), pieces[rng.usize(..pieces.len())].chars());
        }
        match Config::from_json(&text.into_iter().collect::<String>(), &[]) {
            Ok(_) => accepted += 1,
            Err(error) => assert!(matches!(error, Error::Input(_))),
        }
    }
    for _ in 0..300 {
        assert!(
            load(
                &(0..rng.usize(..40))
                    .map(|_| [0, 0xff, 0xfe, 0xd8, b'{', rng.u8(..)][rng.usize(..6)])
                    .collect::<Vec<u8>>()
            )
            .is_err()
        );
    }
    assert!(accepted > 100);
}

/// Absurd sizes may be refused or may fail, but only with a message.
#[test]
fn no_value_makes_a_run_panic() {
    let keys = [
        "x.length",
        "species.0.charge",
        "species.0.mass",
        "species.0.v.max",
        "species.0.v.min",
        "species.0.initial",
        "field.drive",
        "time.dt",
        "time.end",
        "output.diagnostics_every",
        "output.snapshots.every",
    ];
    let values =
        ["0", "-1", "1e-320", "1e-300", "1e-30", "1e-8", "3", "1e8", "1e30", "1e300", "-1e300", "1.7e308"];
    let (mut rng, mut completed) = (Rng::with_seed(12), 0);
    for _ in 0..1500 {
        let mut settings = vec![
            format!("method.scheme={}", ["1", "2", "3", "4", "SL2"][rng.usize(..5)]),
            "x.cells=3".into(),
            "species.0.v.cells=4".into(),
            "time.dt=0.01".into(),
        ];
        settings.extend(
            (0..rng.usize(1..4))
                .map(|_| format!("{}={}", keys[rng.usize(..keys.len())], values[rng.usize(..values.len())])),
        );
        let run = || {
            let config = Config::from_json(
                CLEAN,
                &settings.iter().map(String::as_str).chain(["method.max_iterations=50"]).collect::<Vec<_>>(),
            )?;
            let mut simulation = Simulation::new(&config, &cpu(Precision::F64))?;
            simulation.step().and_then(|()| simulation.step()).and_then(|()| simulation.diagnostics())
        };
        completed +=
            usize::from(std::panic::catch_unwind(run).unwrap_or_else(|_| panic!("{settings:?}")).is_ok());
    }
    assert!(completed > 100);
}

#[test]
fn the_published_schema_is_current() {
    assert_eq!(
        vlamp_ok(&["schema"]),
        include_str!("../../docs/config.schema.json"),
        "run: vlamp schema > docs/config.schema.json"
    );
}

#[test]
fn a_constant_may_be_named_like_a_function() {
    let constants =
        r#"constants={"gamma": "gamma(3)", "PI": 3, "noise": "gamma*PI", "where": "noise + erf(0)"}"#;
    let config = Config::from_json(CLEAN, &[constants, "species.0.initial=where + gamma(gamma)"]).unwrap();
    assert_eq!(
        Simulation::new(&config, &cpu(Precision::F64)).unwrap().diagnostics().unwrap().total.min_f,
        7.0
    );
}

/// Each of the 3 modes has the density a √(2/3) cos(kx + φ), and so the field of that over k.
#[test]
fn noise_is_seeded_band_limited_and_the_same_on_any_mesh() {
    let first_row = |cells: usize, seed: u32| {
        let initial = format!("species.0.initial=(1 + 0.01*noise(x/2, 3, {seed})) * maxwellian(v, 0, 1)");
        let config = tiny(&format!("x.cells={cells}; species.0.v.cells=32; method.degree=5; {initial}"));
        Simulation::new(&config, &cpu(Precision::F64)).unwrap().diagnostics().unwrap()
    };
    let (row, finer, other) = (first_row(24, 7), first_row(37, 7), first_row(24, 8));
    let amplitude = 0.01 * (2.0_f64 / 3.0).sqrt();
    assert!(
        distance(&row.fields[0].modes, &[amplitude, amplitude / 2.0, amplitude / 3.0, 0.0]) < 1e-10,
        "{row:?}"
    );
    assert!(distance(&row.fields[0].phases[..3], &finer.fields[0].phases[..3]) < 1e-7);
    assert!(distance(&row.fields[0].phases[..3], &other.fields[0].phases[..3]) > 0.1);
}

#[test]
fn a_default_that_follows_another_key_goes_on_following_it() {
    let source = Config::from_json(CLEAN, &["species.0.name=null"]).unwrap();
    let sandbox = Sandbox::new(&source);
    sandbox.ok("run c.json --out o --backend cpu --no-plots");
    let (stored, resolved) = (sandbox.json("o/config.json"), sandbox.read("o/config.json"));
    assert!(
        stored["species"][0]["v"]["min"] == -8.0
            && stored["output"]["diagnostics_every"] == 0.1
            && stored["time"]["cfl"].is_f64()
    );
    for change in ["species.0.v.max=12", "method.scheme=1", "species.0.charge=1", "species.0.mass=1e-6"] {
        let [from_resolved, from_source] =
            [&resolved, &source.to_json()].map(|json| Config::from_json(json, &[change]).unwrap());
        assert_eq!(from_resolved, Config::from_json(CLEAN, &["species.0.name=null", change]).unwrap());
        assert_eq!(from_resolved, from_source);
    }
    let edited = resolved.replace("\"min\": -8.0", "\"min\": -7");
    assert!(Config::from_json(&edited, &["species.0.v.max=12"]).unwrap().to_json().contains("\"min\": -7.0"));
}

#[test]
fn arrays_of_any_real_type_and_one_transposed() {
    let sandbox = Sandbox::new(&tiny(""));
    let start = |bytes: Vec<u8>| {
        sandbox.write("f.npy", bytes);
        Simulation::new(
            &Config::load(sandbox.path("c.json"), &["species.0.initial=f.npy"]).unwrap(),
            &cpu(Precision::F64),
        )
        .unwrap()
    };
    for (kind, three) in [
        ("<i8", &3_i64.to_le_bytes()[..]),
        (">i4", &[0, 0, 0, 3]),
        ("<u2", &[3, 0]),
        ("|i1", &[3]),
        ("<f2", &[0, 0x42]),
    ] {
        let f = start(npy(kind, false, "2, 3", &three.repeat(6))).phase_space(0).unwrap();
        assert!(f.values.iter().all(|f| (f - 3.0).abs() < 1e-13), "{kind}");
    }
    let rows = (0..64).flat_map(|row| [(-0.5 * (f64::from(row) / 4.0 - 7.875).powi(2)).exp(); 20]);
    let transposed = start(npy("<f8", false, "64, 20", &rows.flat_map(f64::to_le_bytes).collect::<Vec<_>>()));
    assert!(transposed.warnings()[0].contains("transposed") && !transposed.warnings()[0].contains("v.max"));
}

/// The wave is the same function of x on either interval, and so are its Fourier modes.
#[test]
fn the_interval_may_start_anywhere() {
    for hardware in both_back_ends() {
        let [mut from_zero, mut shifted] = ["0", "-1.5*pi"]
            .map(|min| finished(&tiny(&format!("x.min={min}; field.drive=0.1*sin(x - t)")), &hardware));
        let [a, b] = [&mut from_zero, &mut shifted].map(|simulation| simulation.diagnostics().unwrap());
        assert!(
            distance(&a.fields[0].modes, &b.fields[0].modes)
                .max(distance(&a.fields[0].phases[..2], &b.fields[0].phases[..2]))
                < 1e-12
        );
        assert!(
            (shifted.field_component("Ex").unwrap().axes[0].points[0]
                - from_zero.field_component("Ex").unwrap().axes[0].points[0]
                + 1.5 * PI)
                .abs()
                < 1e-12
        );
    }
}

/// With four times the density and the permittivity, the field and the motion are as they were.
#[test]
fn the_permittivity_enters_as_it_should() {
    let row = |factor: f64| {
        let initial = format!("species.0.initial={factor} * (1 + 0.5*cos(x/2)) * maxwellian(v, 0, 1)");
        let config = tiny(&format!("{initial}; field.permittivity={factor}; field.drive=0.1*sin(x - t)"));
        let mut simulation = finished(&config, &cpu(Precision::F64));
        let row = simulation.diagnostics().unwrap();
        let integrals =
            [row.field_energy, row.total.kinetic_energy, row.external_work].map(|energy| energy / factor);
        [
            &simulation.field_component("Ex").unwrap().values[..],
            &row.fields[0].modes,
            &[row.max_field, row.gauss_residual],
            &integrals,
        ]
        .concat()
    };
    assert!(distance(&row(1.0), &row(4.0)) < 1e-13);
}

#[test]
fn the_manual_has_every_key() {
    let schema: serde_json::Value = serde_json::from_str(&vlamp_ok(&["schema"])).unwrap();
    let sections = schema["$defs"].as_object().unwrap().values().chain([&schema]);
    let keys: Vec<&String> = sections
        .filter_map(|section| section["properties"].as_object())
        .flat_map(|keys| keys.keys())
        .collect();
    assert!(keys.len() > 40);
    for key in keys {
        let spellings = [format!(".{key}`"), format!("`{key}`"), format!("`{key}."), format!("\"{key}\"")];
        assert!(
            spellings.iter().any(|spelling| include_str!("../../docs/config.md").contains(spelling)),
            "{key}"
        );
    }
}
