//! 1D2V and 2D2V against theory and against another solver. A software adapter needs minutes for most of these, so the GPU's
//! turns are ignored by default, and `two_velocities.rs` compares it with the CPU.

use std::f64::consts::{PI, TAU};

use serde_json::Value;
use vlamp::{Config, Diagnostics, Hardware, Precision};

use crate::common::*;

fn energies(row: &Diagnostics) -> [(&'static str, f64); 4] {
    let [x, y, z] = [0, 1, 2].map(|component| row.fields[component].energy);
    [("energy_Ex", x), ("energy_Ey", y), ("energy_Bz", z), ("kinetic_energy", row.total.kinetic_energy)]
}

/// Puts a problem in a basis. Its cells are those of DG.
type Basis<'a> = &'a dyn Fn(Config) -> Config;
const DG: Basis = &|config| config;
const POINTS: Basis = &|config| on_points(&config, 3, "method.stencil=14");

/// `tests/data/maxwell_runs.json` comes from a Fourier-series solver.
fn reference_run(index: usize, hardware: &Hardware, basis: Basis) {
    let entry = &serde_json::from_str::<Value>(include_str!("../data/maxwell_runs.json")).unwrap()[index];
    let rows =
        history(&basis(Config::from_json(&entry["config"].to_string(), &[]).unwrap()), hardware, u64::MAX);
    let errors = rows.iter().zip([&entry["start"], &entry["end"]]).flat_map(|(row, expected)| {
        energies(row).map(|(name, found)| (found / expected[name].as_f64().unwrap() - 1.0).abs())
    });
    let worst = errors.max_by(f64::total_cmp).unwrap();
    println!("{}, {} on {}: {worst:.1e}", entry["name"], hardware.precision(), hardware.name());
    assert!(worst < entry["tolerance"].as_f64().unwrap());
}

#[test]
fn the_reference_runs() {
    (0..2).for_each(|index| reference_run(index, &cpu(Precision::F64), DG));
}

#[test]
#[ignore = "full: takes half an hour"]
fn the_reference_runs_on_the_gpu() {
    for precision in [Precision::F64, Precision::F32x2] {
        (0..2).for_each(|index| reference_run(index, &gpu(precision), DG));
    }
}

fn reference_runs_on_points(hardware: &Hardware) {
    for (index, [space, velocity]) in [[24, 64], [14, 40]].into_iter().enumerate() {
        let more = [
            format!("species.1.vx.cells={velocity}; species.1.vy.cells={velocity}"),
            format!("y.cells={space}"),
        ];
        let grid = format!(
            "x.cells={space}; species.0.vx.cells={velocity}; species.0.vy.cells={velocity}; {}",
            more[index]
        );
        reference_run(index, hardware, &|config| on_points(&config, 1, &grid));
    }
}

#[test]
fn the_reference_runs_on_points() {
    reference_runs_on_points(&cpu(Precision::F64));
}

#[test]
#[ignore = "full: takes minutes"]
fn the_reference_runs_on_points_on_the_gpu() {
    reference_runs_on_points(&gpu(Precision::F64));
}

#[track_caller]
pub fn assert_close(what: &str, hardware: &Hardware, found: f64, exact: f64) {
    println!("{what} on {}: {found:.8}, off by {:.3} %", hardware.name(), 100.0 * (found / exact - 1.0));
    assert!((found / exact - 1.0).abs() < 3e-3, "{what}: {found} for {exact}");
}

fn growth_rate(what: &str, hardware: &Hardware, config: &Config, [from, to]: [f64; 2], exact: f64) {
    let fit = ran(config, hardware).0.fit(from, to);
    assert!(fit.reliable, "{what}: {fit:?}");
    assert_close(what, hardware, fit.rate, exact);
}

const WEIBEL: f64 = 0.02783712;

fn instabilities(hardware: &Hardware, basis: Basis) {
    let weibel = r#"x.cells=3; species.0.vx={"max": 0.08, "cells": 10}; species.0.vy={"max": 0.28, "cells": 6};
        field.initial.Bz=1e-6*cos(k*x); time={"end": 90, "dt": 0.625}; output.diagnostics_every=0.5"#;
    growth_rate("Weibel", hardware, &basis(config("weibel", weibel)), [50.0, 90.0], WEIBEL);
    let streaming = r#"x.cells=3; species.0.vx={"max": 0.42, "cells": 6}; species.0.vy={"min": -0.7, "max": 0.9, "cells": 12};
        field.initial.Bz=1e-6*sin(k*x); time.end=50"#;
    for (beams, exact) in
        [("", 0.0556625), ("constants.share=1/6; constants.forward=0.5; constants.backward=-0.1", 0.03998788)]
    {
        growth_rate(
            "streaming Weibel",
            hardware,
            &basis(config(
                "streaming_weibel",
                &format!("method={{\"scheme\": \"SL4\"}}; {streaming}; {beams}"),
            )),
            [20.0, 50.0],
            exact,
        );
    }
}

/// k and f are turned together, to the direction (4, 3).
fn oblique_weibel(hardware: &Hardware, basis: Basis) {
    let settings = r#"x={"length": "2*pi/(0.8*k)", "cells": 3}; y={"length": "2*pi/(0.6*k)", "cells": 3};
        species.0.vx={"max": 0.15, "cells": 9}; species.0.vy={"max": 0.19, "cells": 9};
        species.0.initial=maxwellian(0.8*vx + 0.6*vy, 0, spread) * maxwellian(0.8*vy - 0.6*vx, 0, sqrt(anisotropy)*spread);
        field.initial.Bz=1e-6*cos(k*(0.8*x + 0.6*y)); time={"end": 80, "dt": 0.625}; output.diagnostics_every=0.5;
        output.mode_direction=[1, 1]"#;
    growth_rate("oblique Weibel", hardware, &basis(config("weibel", settings)), [45.0, 80.0], WEIBEL);
}

/// The frequency, within 3 % of a guess, at which the spectrum of the first mode of a component has its peak.
pub fn peak(rows: &[Diagnostics], component: usize, guess: f64) -> f64 {
    let strength = |frequency: f64| {
        let terms = rows.iter().map(|row| {
            let (field, window) =
                (&row.fields[component], (PI * row.t / rows[rows.len() - 1].t).sin().powi(4));
            let (sine, cosine) = (field.phases[0] + frequency * row.t).sin_cos();
            [cosine, sine].map(|part| window * field.modes[0] * part)
        });
        let [real, imaginary] = terms.fold([0.0; 2], |sum, term| [sum[0] + term[0], sum[1] + term[1]]);
        real.hypot(imaginary)
    };
    (-3000..=3000)
        .map(|step| guess * (1.0 + 1e-5 * f64::from(step)))
        .max_by(|&a, &b| strength(a).total_cmp(&strength(b)))
        .unwrap()
}

fn waves(hardware: &Hardware, basis: Basis) {
    const GRID: &str =
        r#"x.cells=2; species.0.vx={"max": 6, "cells": 8}; species.0.vy={"max": 6, "cells": 8}"#;
    let light = "species.0.initial=maxwellian(vx, 0, 1) * maxwellian(vy, 0, 1); field.initial.Bz=1e-4*cos(k*x); time.end=20";
    let rows = history(&basis(config("bernstein", &format!("{GRID}; {light}"))), hardware, 1);
    assert_close("light", hardware, peak(&rows, 2, 2.25), 2.24397929);
    let rows = history(&basis(config("bernstein", &format!("{GRID}; time.end=130"))), hardware, 1);
    for (guess, exact) in [(1.12, 1.13081314), (1.61, 1.6250964), (2.25, 2.2610778), (2.45, 2.43559773)] {
        assert_close("across B", hardware, peak(&rows, 0, guess), exact);
    }
}

#[test]
fn the_rows_of_linear_theory() {
    for basis in [DG, POINTS] {
        instabilities(&cpu(Precision::F64), basis);
        waves(&cpu(Precision::F64), basis);
    }
}

#[test]
fn the_weibel_rate_at_an_angle_to_the_mesh() {
    oblique_weibel(&cpu(Precision::F64), DG);
    oblique_weibel(&cpu(Precision::F64), POINTS);
}

#[test]
#[ignore = "full: takes ten minutes"]
fn linear_theory_on_the_gpu() {
    [instabilities, waves, oblique_weibel].iter().for_each(|check| check(&gpu(Precision::F64), DG));
}

#[test]
#[ignore = "full: takes minutes"]
fn linear_theory_on_points_on_the_gpu() {
    [instabilities, waves, oblique_weibel].iter().for_each(|check| check(&gpu(Precision::F64), POINTS));
}

fn balances_through_saturation(hardware: &Hardware) {
    let grid = r#"x.cells=3; species.0.vx={"max": 0.14, "cells": 8}; species.0.vy={"max": 0.25, "cells": 5}"#;
    for scheme in ["SL2", "4"] {
        let rows = history(
            &config("weibel", &format!("{grid}; method.scheme={scheme}; time.end=400; time.dt=0.4")),
            hardware,
            20,
        );
        let magnetic: Vec<f64> = rows.iter().map(|row| row.fields[2].energy).collect();
        let largest = magnetic.iter().copied().fold(0.0, f64::max);
        assert!(largest > 1e4 * magnetic[0] && magnetic[magnetic.len() - 1] < largest);
        assert_balanced(&rows, hardware, &format!("Weibel, {scheme}"));
    }
}

/// Light crosses 50 cells in a step, and the electrons turn by 3 radians. The waves have a good part of the energy.
fn balances_at_long_steps(hardware: &Hardware, steps: u32) {
    let fields =
        r#"field={"c": "50*(4*pi/3)/2", "initial": {"Ey": "2*sin(x/2)", "Bz": "1.5 + 0.002*cos(x)"}}"#;
    for (scheme, y) in [("SL2", ""), ("4", ""), ("SL4", ""), ("4F", r#"y={"length": 5, "cells": 1}"#)] {
        let end = if scheme.len() == 2 || scheme == "SL4" { steps / 2 } else { 2 * steps };
        let config = with_vy(&format!("{fields}; {y}; method.scheme={scheme}; time.dt=2; time.end={end}"));
        assert_balanced(&history(&config, hardware, 5), hardware, &format!("long steps, {scheme}"));
    }
}

/// With no plasma to speak of, the whole energy is the waves'.
fn light_keeps_its_energy(hardware: &Hardware) {
    let vacuum = r#"species=[{"charge": 0, "vx": {"max": 1e-3, "cells": 1}, "vy": {"max": 1e-3, "cells": 1}, "initial": 1}];
        field={"c": 77, "initial": {"Bz": "cos(x/2 + 0.4*y) + sin(x)"}}; y={"length": "5*pi", "cells": 2}; time={"end": 1000, "dt": 1}"#;
    assert_balanced(&history(&with_vy(vacuum), hardware, 50), hardware, "light");
}

#[test]
fn the_balances_hold() {
    for hardware in [cpu(Precision::F64), cpu(Precision::F32)] {
        balances_through_saturation(&hardware);
        balances_at_long_steps(&hardware, 200);
        light_keeps_its_energy(&hardware);
    }
}

/// Only a GPU holds the fields themselves in f32.
#[test]
#[ignore = "full: a long run on a software adapter"]
fn light_keeps_its_energy_on_the_gpu_in_f32() {
    light_keeps_its_energy(&gpu(Precision::F32));
}

#[test]
#[ignore = "full: takes ten minutes"]
fn the_balances_hold_on_the_gpu() {
    for hardware in [Precision::F64, Precision::F32x2, Precision::F32].map(gpu) {
        balances_through_saturation(&hardware);
        balances_at_long_steps(&hardware, 100);
        light_keeps_its_energy(&hardware);
    }
}

fn orders(hardware: &Hardware, on_points: bool) {
    let grid = r#"x.cells=6; method.degree=5; species=[{"vx": {"max": 7, "cells": 14}, "vy": {"max": 7, "cells": 14},
        "initial": "(1 + 0.2*cos(x/2)) * maxwellian(vx, 0.3, 1) * maxwellian(vy, -0.2, 1.1)"}]; field.c=2"#;
    for (scheme, field, steps, order) in [
        ("SL2", "", 4, 2.0),
        ("4", "", 4, 2.0),
        ("SL4", "", 2, 4.0),
        ("4F", "", 4, 4.0),
        ("SL4", IN_A_FIXED_B, 2, 4.0),
    ] {
        if on_points && !scheme.starts_with("SL") {
            continue;
        }
        let [coarse, medium, fine] = [1, 2, 4].map(|factor| {
            let config =
                with_vy(&format!("{grid}; {field}; method.scheme={scheme}; time.dt=1/{}", steps * factor));
            let config = if on_points { POINTS(config) } else { config };
            let mut simulation = finished(&config, hardware);
            ["Ex", "Ey", "Bz"].map(|name| simulation.field_component(name).unwrap().values).concat()
        });
        let found = (distance(&coarse, &medium) / distance(&medium, &fine)).log2();
        println!("{scheme} {field} on {}: order {found:.2}", hardware.name());
        assert!((found - order).abs() < 0.25, "{scheme}: {found}");
    }
}

#[test]
fn the_orders_in_time() {
    orders(&cpu(Precision::F64), false);
    orders(&cpu(Precision::F64), true);
}

/// Each run adds an axis along which nothing happens.
fn fewer_dimensions(hardware: &Hardware, cases: &[(&str, &str)]) {
    const ALONG_VY: &str = r#"species.0.vy={"max": 6, "cells": 3}"#;
    for (scheme, model) in cases {
        let common = format!(
            r#"x.cells=4; method.degree=2; method.scheme={scheme}; time={{"end": 1, "dt": 0.25}}; field.drive=0.1*sin(x/2 - t)"#
        );
        let along_x = "(1 + 0.3*cos(x/2)) * maxwellian(V, 0, 1)";
        let line = tiny(&format!(
            r#"{common}; species.0.v={{"max": 14, "cells": 56}}; species.0.initial={}; field.model={}"#,
            along_x.replace('V', "v"),
            model.replace("maxwell", "ampere")
        ));
        // The Gauss rule is exact for this function of vy, whose integral is 1.
        let plane = format!(
            r#"{common}; species.0.v=null; species.0.vx={{"max": 14, "cells": 56}}; {ALONG_VY};
            species.0.initial={} * (36 - vy^2) / 288; field.model={model}; field.c={}"#,
            along_x.replace('V', "vx"),
            if *model == "maxwell" { "3" } else { "null" }
        );
        let [line, plane] = [line, tiny(&plane)]
            .map(|config| finished(&config, hardware).field_component("Ex").unwrap().values);
        println!(
            "{scheme}, {model} on {}: 1D2V differs from 1D1V by {:.1e}",
            hardware.name(),
            distance(&line, &plane)
        );
        assert!(distance(&line, &plane) < 1e-12);

        let field = if *model == "poisson" { IN_A_FIXED_B } else { "" };
        let [line, plane] = ["", r#"y={"length": 3, "cells": 2}"#].map(|y| {
            let mut simulation =
                finished(&with_vy(&format!("{field}; {y}; method.scheme={scheme}; time.end=0.5")), hardware);
            ["Ex", "Ey", "Bz"].map(|name| simulation.field_component(name).unwrap().values).concat()
        });
        let repeated: Vec<f64> = line.iter().flat_map(|&value| [value; 6]).collect();
        println!(
            "{scheme}, {model} on {}: 2D2V differs from 1D2V by {:.1e}",
            hardware.name(),
            distance(&repeated, &plane)
        );
        assert!(distance(&repeated, &plane) < 1e-12);
    }
}

const SCHEMES_AND_MODELS: [(&str, &str); 4] =
    [("SL4", "maxwell"), ("4F", "maxwell"), ("SL4", "poisson"), ("4", "poisson")];

#[test]
fn an_idle_axis_changes_nothing() {
    fewer_dimensions(&cpu(Precision::F64), &SCHEMES_AND_MODELS);
}

fn gyration(hardware: &Hardware) {
    for scheme in ["SL2", "4"] {
        let settings = format!(
            r#"x.cells=1; method.scheme={scheme}; field={{"initial": {{"Bz": 1}}}}; time={{"end": "200*pi", "dt": "2*pi/9"}};
            species=[{{"vx": {{"max": 20, "cells": 60}}, "vy": {{"max": 20, "cells": 60}}, "initial": "maxwellian(vx, 1, 1) * maxwellian(vy, 0, 1)"}}];
            method.degree=2"#
        );
        let rows = history(&with_vy(&settings), hardware, 100);
        let temperature = |Diagnostics { total, .. }: &Diagnostics| {
            (total.kinetic_energy - 0.5 * (total.momentum.powi(2) + total.momentum_y.powi(2)) / total.mass)
                / total.mass
        };
        let (first, last) = (&rows[0].total, &rows[rows.len() - 1].total);
        println!(
            "{scheme} on {}: the temperature changes by {:.1e}",
            hardware.name(),
            drift(&rows, temperature)
        );
        assert!(drift(&rows, temperature) < 1e-12);
        // The midpoint rule turns by 2 atan(Ω dt / 2) in a step. Electrons turn from vx to vy.
        let angle = if scheme == "4" { 1800.0 * (PI / 9.0).atan() } else { 100.0 * TAU };
        assert!(
            (last.momentum - first.momentum * angle.cos())
                .hypot(last.momentum_y - first.momentum * angle.sin())
                < 1e-9
        );
    }
}

#[test]
fn a_hundred_gyrations_keep_the_temperature() {
    gyration(&cpu(Precision::F64));
}

#[test]
#[ignore = "full: takes minutes"]
fn the_orders_in_time_on_points_on_the_gpu() {
    orders(&gpu(Precision::F64), true);
}

#[test]
#[ignore = "full: takes ten minutes"]
fn orders_dimensions_and_gyration_on_the_gpu() {
    orders(&gpu(Precision::F64), false);
    fewer_dimensions(&gpu(Precision::F64), &SCHEMES_AND_MODELS);
    gyration(&gpu(Precision::F64));
}

/// Landau damping at k = 0.5, in the direction (4, 3).
#[test]
fn poissons_equation_in_a_plane() {
    let settings = r#"x={"length": "2*pi/0.4", "cells": 3}; y={"length": "2*pi/0.3", "cells": 3}; field={}; method.degree=3;
        species=[{"vx": {"max": 6, "cells": 10}, "vy": {"max": 6, "cells": 8},
            "initial": "(1 + 1e-4*cos(0.4*x + 0.3*y)) * maxwellian(vx, 0, 1) * maxwellian(vy, 0, 1)"}];
        method.scheme=SL4; time={"end": 16, "dt": 0.4}; output.mode_direction=[1, 1]"#;
    let fit = ran(&with_vy(settings), &cpu(Precision::F64)).0.fit(5.0, 16.0);
    assert!(fit.error((-0.1533594669, 1.4156618886)) < 1e-3, "{fit:?}");
}

/// In a uniform plasma, the means go as exp(-νt). The anisotropy goes as exp(-2νt) under Dougherty's operator, and as
/// exp(-νt) under BGK's.
#[test]
fn collisions_relax_both_axes_to_one_temperature() {
    for (operator, bath, rate) in
        [("dougherty", "", 2.0), ("bgk", "", 1.0), ("dougherty", r#", "flow_y": 0.5, "temperature": 1"#, 2.0)]
    {
        let settings = format!(
            r#"x.cells=1; field={{}}; method.degree=3; time={{"end": 1, "dt": 0.02}};
            species=[{{"charge": 0, "vx": {{"min": -7, "max": 8, "cells": 18}}, "vy": {{"max": 9, "cells": 13}},
                "initial": "maxwellian(vx, 0.5, 0.7) * maxwellian(vy, -0.3, 1.3)", "collisions": {{"operator": "{operator}", "rate": 0.8{bath}}}}}]"#
        );
        let f = finished(&with_vy(&settings), &cpu(Precision::F64)).phase_space(0).unwrap();
        let [vx, vy] = [&f.axes[1], &f.axes[2]];
        let moment = |[a, b]: [i32; 2]| {
            let places = (0..vx.points.len()).flat_map(|i| (0..vy.points.len()).map(move |j| (i, j)));
            places
                .zip(&f.values)
                .map(|((i, j), f)| {
                    f * vx.weights[i] * vy.weights[j] * vx.points[i].powi(a) * vy.points[j].powi(b)
                })
                .sum::<f64>()
        };
        let (means, decay) = ([moment([1, 0]), moment([0, 1])], (-0.8_f64).exp());
        let (flow, variance) = if bath.is_empty() { ([0.5, -0.3], 1.09) } else { ([0.0, 0.5], 1.0) };
        let found =
            [means[0], means[1], moment([2, 0]) - means[0].powi(2), moment([0, 2]) - means[1].powi(2)];
        let [narrow, wide] = [0.49, 1.69].map(|start| variance + (start - variance) * decay.powf(rate));
        let exact = [flow[0] + (0.5 - flow[0]) * decay, flow[1] + (-0.3 - flow[1]) * decay, narrow, wide];
        assert!(distance(&found, &exact) < 2e-5, "{operator}{bath}: {found:?} for {exact:?}");
    }
}
