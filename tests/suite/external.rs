//! A magnetic drive, unmagnetised species, an uneven background and self-gravity.

use vlamp::{Config, Diagnostics, Hardware, Precision, Simulation};

use crate::common::*;
use crate::config::assert_refused;
use crate::maxwell::assert_close;

/// In a uniform Bz(t), a flow turns by q/m times its integral.
#[test]
fn a_magnetic_drive_turns_the_magnetised_species_alone() {
    let species = r#""vx": {"max": 8, "cells": 10}, "vy": {"max": 8, "cells": 10},
        "initial": "maxwellian(vx, 0.5, 1) * maxwellian(vy, 0, 1)""#;
    let settings = format!(
        r#"x.cells=1; species=[{{{species}}}, {{"charge": 1, "magnetised": false, {species}}}];
        field={{"initial": {{"Bz": 0.3}}, "drive": {{"Bz": "sin(t)"}}}}; method.degree=4; time={{"end": 2, "dt": 0.125}}"#
    );
    let angle = 0.6 + 1.0 - 2_f64.cos();
    for scheme in ["SL4", "4F"] {
        let config = with_vy(&format!("{settings}; method.scheme={scheme}"));
        let row = finished(&config, &cpu(Precision::F64)).diagnostics().unwrap();
        let flows: Vec<f64> =
            row.species.iter().flat_map(|own| [own.momentum / own.mass, own.momentum_y / own.mass]).collect();
        assert!(
            distance(&flows, &[0.5 * angle.cos(), 0.5 * angle.sin(), 0.5, 0.0]) < 1e-4,
            "{scheme}: {flows:?}"
        );
        assert!(warnings_of(&config, &cpu(Precision::F64)).contains("Faraday's law"));
    }
}

/// On fixed ions, cold electrons oscillate at each place with the plasma frequency there.
fn local_oscillation(hardware: &Hardware) {
    let problem = r#"x={"min": -8, "length": 16, "cells": 32}; field={"background_charge": "initial"}; time={"end": 3, "dt": 0.1};
        species.0.v={"max": 7e-4, "cells": 12}; species.0.initial=exp(-x^2/4) * maxwellian(v, 1e-4, 1e-4); method.scheme=SL4"#;
    let walls = "x.left=reflect; x.right=reflect";
    let dg = config("landau", problem);
    for config in
        [on_points(&dg, 3, ""), changed(&dg, walls), changed(&dg, "method.scheme=2F; method.degree=4"), dg]
    {
        let mut simulation = Simulation::new(&config, hardware).unwrap();
        assert!(largest(simulation.field_component("Ex").unwrap().values.into_iter()) < 1e-14);
        simulation.advance_to(3.0).unwrap();
        let frequencies = simulation
            .field_component("Ex")
            .unwrap()
            .axes
            .remove(0)
            .points
            .into_iter()
            .map(|x| (-x * x / 8.0).exp());
        let exact: Vec<f64> =
            frequencies.map(|frequency| 1e-4 * frequency * (3.0 * frequency).sin()).collect();
        let error = relative_error(&simulation.field_component("Ex").unwrap().values, &exact);
        println!("the field on an uneven background is off by {error:.1e}");
        assert!(error < 3e-3 && simulation.diagnostics().unwrap().gauss_residual < 1e-6);
    }
}

#[test]
fn an_uneven_background_holds_a_profile() {
    local_oscillation(&cpu(Precision::F64));
}

/// The rate depends on G and the particles' mass only through G ρ.
fn jeans(hardware: &Hardware) {
    let linear =
        config("jeans", r#"x.cells=4; species.0.v={"max": 7, "cells": 24}; time={"end": 9, "dt": 0.25}"#);
    let heavy = changed(&linear, "species.0.mass=5; field.gravity=1/(20*pi); method.scheme=4F");
    for config in [on_points(&linear, 3, ""), heavy, linear] {
        let rows = history(&config, hardware, 4);
        assert_close(
            "Jeans's rate",
            hardware,
            (rows[9].fields[0].modes[0] / rows[6].fields[0].modes[0]).ln() / 3.0,
            0.68720193,
        );
    }
}

#[test]
fn jeans_instability_grows_as_theory_says() {
    jeans(&cpu(Precision::F64));
}

#[test]
#[ignore = "standard"]
fn jeans_instability_on_the_gpu() {
    let config =
        config("jeans", r#"x.cells=4; species.0.v={"max": 7, "cells": 24}; time={"end": 9, "dt": 0.25}"#);
    let rows = history(&config, &gpu(Precision::F64), 4);
    assert_close(
        "Jeans's rate",
        &gpu(Precision::F64),
        (rows[9].fields[0].modes[0] / rows[6].fields[0].modes[0]).ln() / 3.0,
        0.68720193,
    );
}

#[test]
#[ignore = "full: takes a minute"]
fn gravity_and_the_uneven_background_on_the_gpu() {
    jeans(&gpu(Precision::F64));
    local_oscillation(&gpu(Precision::F64));
}

/// The kinetic energy grows by what the negative energy of the field, a drive and a source bring.
#[test]
fn a_collapse_keeps_its_energy() {
    let settings = r#"x.cells=24; species.0.v.cells=48; species.0.initial=(1 - 0.2*cos(k*x)) * maxwellian(v, 0, 1);
        time={"end": 3, "dt": 0.03}; field.drive=0.2*sin(k*x - t); species.0.source=0.1 * (1 - cos(k*x)) * maxwellian(v, 0, 1)"#;
    let rows = history(&config("jeans", settings), &cpu(Precision::F64), 10);
    let last = &rows[rows.len() - 1];
    assert!(last.field_energy < -rows[0].total.kinetic_energy && last.external_work.abs() > 1.0, "{last:?}");
    assert!(drift(&rows, Diagnostics::energy_balance) < 2e-3);
}

#[test]
fn what_does_not_go_together_is_refused() {
    for setting in ["field.permittivity=2", "field.model=ampere", "field.boltzmann.temperature=1"] {
        assert_refused(
            Config::preset("jeans", &[setting]),
            &["field.gravity", "place of the electric force"],
        );
    }
    assert_refused(Config::preset("sheath", &["field.current.Jx=1"]), &["field.current", "would do nothing"]);
    assert_refused(Config::preset("weibel", &["field.drive.Bx=1"]), &["field.drive.Bx", "vz"]);
    assert_refused(
        Config::preset("landau", &["field.background_charge=first"]),
        &["true or false", "initial"],
    );
}
