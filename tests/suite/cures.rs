//! Each warning, refusal or failure that names a key: it comes, and it goes once that key is changed as it says.

use vlamp::{Config, Precision};

use crate::common::*;
use crate::faults::fault;

/// What brings the warning, some of its words, and the cure. The warning must name the first key of the cure.
type Case = (&'static str, &'static str, &'static str);

#[track_caller]
fn assert_cured(base: &Config, precision: Precision, cases: &[Case]) {
    let mut failures = Vec::new();
    for (cause, words, cure) in cases {
        let ill = changed(base, cause);
        let key = cure.split('=').next().unwrap();
        let before = complaints_of(&ill, &cpu(precision));
        let after = complaints_of(&changed(&ill, cure), &cpu(precision));
        // Where a warning names two keys of a species, or one of any, it leaves out the path.
        let names_it = |line: &str| line.contains(key) || line.contains(&key.replacen("species.0.", "", 1));
        if !before.lines().any(|line| line.contains(words) && names_it(line)) || after.contains(words) {
            failures.push(format!("{cause}, cured by {cure}:\n  before: {before}\n  after: {after}"));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

fn landau(settings: &str) -> Config {
    let grid =
        r#"x.cells=6; species.0.v={"max": 7, "cells": 28}; time={"end": 1, "dt": 0.1}; method.scheme=SL2"#;
    changed(&config("landau_linear", grid), settings)
}

#[test]
fn of_the_initial_state() {
    assert_cured(
        &landau(""),
        Precision::F64,
        &[
            ("species.0.charge=-e", "elementary charge", "species.0.charge=-1"),
            ("species.0.v.max=4", "not negligible at the velocity edge", "species.0.v.max=7"),
            ("species.0.initial=maxwellian(v, 0, 0.05)", "too sharply in v", "species.0.v.cells=280"),
            ("species.0.initial=(1 + 0.1*cos(9*k*x))*maxwellian(v, 0, 1)", "too sharply in x", "x.cells=54"),
            ("x.length=10", "not periodic", "x.length=4*pi"),
            (
                "species.0.initial=(1 + 2*cos(k*x))*maxwellian(v, 0, 1)",
                "negative in places",
                "species.0.initial=(1 + 0.5*cos(k*x))*maxwellian(v, 0, 1)",
            ),
            ("species.0.initial=maxwellian(v, 0.5, 1)", "net current", "field.background_current=true"),
            (
                "field.initial.Ex=0.1*sin(k*x)",
                "breaks Gauss's law",
                "field.initial=null; species.0.initial=(1 + 0.05*cos(k*x))*maxwellian(v, 0, 1)",
            ),
            ("x.left=reflect; x.right=reflect", "nothing cancels", "field.background_charge=true"),
            ("x.left=reflect; x.right=reflect", "nothing cancels", "field.background_charge=false"),
        ],
    );
    let stronger = "species.0.initial=(1 + 1e-2*cos(k*x))*maxwellian(v, 0, 1)";
    let faint = [
        ("species.0.initial=(1 + 1e-8*cos(k*x))*maxwellian(v, 0, 1)", "f32 rounding damps", stronger),
        ("species.0.initial=(1 + 1e-5*cos(k*x))*maxwellian(v, 0, 1)", "never grew beyond", stronger),
    ];
    assert_cured(&landau(""), Precision::F32, &faint);
    for (cause, words, _) in faint {
        assert!(!complaints_of(&landau(cause), &cpu(Precision::F64)).contains(words));
    }
}

#[test]
fn of_the_method_and_the_output() {
    assert_cured(
        &landau(""),
        Precision::F64,
        &[
            ("method.degree=1", "forfeits energy conservation", "method.degree=2"),
            ("method.scheme=3F", "only to its order", "method.scheme=2F"),
            ("time.dt=1", "too long for", "time.dt=0.1"),
            ("time.dt=1", "too long for", "time.dt=null"),
            ("output.snapshots=[5]", "ends before", "output.snapshots=[1]"),
            (
                r#"output.snapshots={"every": 0.02}"#,
                "steps land on each snapshot",
                r#"output.snapshots={"every": 0.5}"#,
            ),
            (
                "output.snapshots=[1]; output.snapshot_precision=f16",
                "not with openPMD-api",
                "output.snapshot_precision=f32",
            ),
            (
                "output.snapshots=[1]; output.snapshot_precision=f16; species.0.initial=1e-8*maxwellian(v, 0, 1)",
                "few digits",
                "output.snapshot_precision=f32",
            ),
        ],
    );
}

#[test]
fn of_drives_sources_and_baths() {
    assert_cured(
        &landau(""),
        Precision::F64,
        &[
            ("field.drive=0.01*sin(0.7*x - t)", "not periodic", "x.length=40*pi"),
            ("field.drive=0.01*sin(9*k*x - t)", "too sharply in x", "x.cells=54"),
            ("field.drive=0.01", "screens the uniform part", "field.model=poisson"),
            ("field.drive=0.01*sin(t); species.0.sponge=1e-3", "does not screen", "field.model=ampere"),
            ("field.drive=0.01*sin(t); species.0.sponge=1e-3", "does not screen", "field.model=poisson"),
            ("species.0.source=1e-3*maxwellian(v, 5, 1)", "part of it is cut off", "species.0.v.max=12"),
            ("species.0.source=1e-3*maxwellian(v, 1, 0.03)", "too sharply in v", "species.0.v.cells=400"),
            (
                r#"species.0.collisions={"operator": "bgk", "rate": 0.1, "temperature": 4}"#,
                "cools it",
                "species.0.v.max=10",
            ),
            (
                r#"species.0.source=0.1*maxwellian(v, 0, 1); species.1={"charge": 1, "v": {"max": 7, "cells": 28}, "initial": "maxwellian(v, 0, 1)"}"#,
                "sources have added a mean charge",
                "species.0.source=0.1*maxwellian(v, 0, 1); species.1.source=0.1*maxwellian(v, 0, 1)",
            ),
            (
                "species.0.source=-2*maxwellian(v, 0, 1)",
                "taken more than there was",
                "species.0.source=null; species.0.sponge=2",
            ),
            (
                "field.model=ampere; species.0.source=1e-3*cos(k*x)*maxwellian(v, 0, 1)",
                "misses Gauss's law",
                "field.model=poisson",
            ),
        ],
    );
    let fills =
        r#"x.left=absorb; x.right=absorb; species.0.charge=0; species.0.inflow.left=maxwellian(v, 1, 1)"#;
    assert_cured(
        &landau(fills),
        Precision::F64,
        &[
            (
                "species.0.inflow.left=maxwellian(v, -3, 1)",
                "lead into the box",
                "species.0.inflow.left=maxwellian(v, 3, 1)",
            ),
            (
                "species.0.inflow.left=(2 - v)*maxwellian(v, 1, 1)",
                "negative in places",
                "species.0.inflow.left=maxwellian(v, 1, 1)",
            ),
        ],
    );
}

#[test]
fn of_what_shows_during_a_run() {
    let strong = "species.0.initial=(1 + 0.5*cos(k*x))*maxwellian(v, 0, 1); time.end=12";
    assert_cured(
        &landau(strong),
        Precision::F64,
        &[
            (
                "field.drive=sin(k*x - 2.5*t)",
                "has left the velocity grid",
                "species.0.v.max=14; species.0.v.cells=56",
            ),
            ("species.0.v.cells=6; method.degree=2", "in ripples", "species.0.v.cells=28"),
            ("species.0.v.cells=6; method.degree=2", "resolves electrons along v", "species.0.v.cells=56"),
            (
                "method.scheme=4; field.model=poisson; field.drive=0.5; method.velocity_boundary=closed",
                "piled up",
                "species.0.v.max=14; species.0.v.cells=56",
            ),
            (
                "species.0.initial=(1 + 0.5*cos(k*x))*maxwellian(v, 0, 0.5); x.cells=3; method.degree=2",
                "resolves electrons along x",
                "x.cells=48",
            ),
            ("time.dt=3", "misses Gauss's law", "time.dt=0.2"),
        ],
    );
    assert_cured(
        &landau("time.end=60; time.dt=0.25"),
        Precision::F64,
        &[("", "recurrence time", "species.0.v.cells=140"), ("", "recurrence time", "time.end=15")],
    );
    let focused = "species.0.initial=maxwellian(v, 0, 0.3); x.cells=32; species.0.v.cells=56; field.drive=-0.6*sin(k*x); time.end=6.5";
    assert_cured(
        &landau(focused),
        Precision::F64,
        &[("method.scheme=4F; time.dt=0.65", "grown so dense", "time.dt=0.2")],
    );
}

#[test]
fn of_walls_collisions_and_boltzmann_electrons() {
    let sheath = fault("sheath_unresolved", &["x.length=80", "x.cells=4", "time.end=10"]);
    assert_cured(&sheath, Precision::F64, &[("", "does not resolve the field", "x.cells=32")]);
    assert_cured(
        &fault("collisions_off_later", &["x.cells=32"]),
        Precision::F64,
        &[("", "gone without", "species.0.v.cells=64")],
    );
    assert_cured(
        &fault("boltzmann_joules", &["time.end=1e-7"]),
        Precision::F64,
        &[("", "electronvolts", "field.boltzmann.temperature=3")],
    );
    let expansion =
        fault("negative_density", &["x.length=80", "x.cells=40", "species.0.v.cells=120", "time.end=8"]);
    assert_cured(
        &expansion,
        Precision::F64,
        &[(
            "",
            "is negative in places",
            "x.cells=160; species.0.initial=(1 - tanh(x/2))/2*maxwellian(v, 0, 0.05)",
        )],
    );
    let kinetic =
        r#"field.boltzmann=null; species.1={"v": {"max": 6, "cells": 16}, "initial": "maxwellian(v, 0, 1)"}"#;
    assert_cured(
        &fault("converge_wall", &["time.end=20"]),
        Precision::F64,
        &[("", "no sheath forms", kinetic)],
    );
}

#[test]
fn of_magnetic_fields() {
    let plasma = r#"x.cells=3; method.degree=2; time={"end": 2, "dt": 0.25}; field={"c": 1};
        species=[{"vx": {"max": 0.9, "cells": 12}, "vy": {"max": 0.9, "cells": 12}, "initial": "maxwellian(vx, 0, 0.12)*maxwellian(vy, 0, 0.12)"}]"#;
    assert_cured(
        &config("weibel", plasma),
        Precision::F64,
        &[
            ("field.model=poisson", "has no effect", "field.c=null"),
            ("field.model=poisson", "has no effect", "field.model=maxwell"),
            ("field.c=0.3", "typical speeds reach", "field.c=3"),
            (
                r#"field.drive={"Ey": "0.5*cos(t)"}"#,
                "typical speeds have grown",
                r#"field.drive={"Ey": "0.03*cos(t)"}"#,
            ),
            (
                "species.0.mass=0.01; species.0.charge=-0.05; field.initial.Ey=0.6*cos(k*x); method.scheme=SL2; time.dt=0.3",
                "B has grown so strong",
                "time.dt=0.05",
            ),
            (r#"field={"drive": "0.01*sin(t)"}"#, "does not screen", "field.c=1"),
        ],
    );
}

#[test]
fn of_other_commands() {
    let (sandbox, _) =
        ran(&landau("time.end=30; species.0.v.cells=56; output.diagnostics_every=3"), &cpu(Precision::F64));
    let from = |more: &str| {
        sandbox.notices(&format!("run c.json --from o --out next --force --no-plots --set time.end=0 {more}"))
    };
    assert!(
        from("--set species.0.v.max=3")
            .contains("beyond the new velocity grid, and is left out; raise species.0.v.max")
    );
    assert!(!from("--set species.0.v.max=8").contains("beyond the new"));

    assert!(sandbox.fit(9.0, 30.0).doubt.unwrap().contains("smaller output.diagnostics_every"));
    sandbox.ok("run c.json --out o --force --no-plots --set output.diagnostics_every=0.2");
    assert!(sandbox.fit(9.0, 30.0).reliable);

    let converge = |column: &str| {
        sandbox.notices(&format!("converge c.json --window 0:7 --backend cpu --column {column}"))
    };
    assert!(
        converge("kinetic_energy").contains("try another --column, such as mode_1")
            && !converge("mode_1").contains("warning")
    );
}
