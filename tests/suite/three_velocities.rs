//! 1D3V and 2D3V, against theory and against another solver. A software adapter needs minutes for most of these, so the GPU's
//! turns are in the full tier, but for one comparison with the CPU.

use serde_json::Value;
use vlamp::{Config, Diagnostics, FieldDiagnostics, Hardware, Precision, Simulation, unstable};

use crate::common::*;
use crate::config::assert_refused;
use crate::maxwell::{assert_close, peak};
use crate::two_velocities::{config_agrees_with_the_cpu, cut};

const COMPONENTS: [&str; 6] = ["Ex", "Ey", "Bz", "Ez", "Bx", "By"];
const WHISTLER_RATE: f64 = 0.04026387;
const WHISTLER_FREQUENCY: f64 = 0.31786073;

/// For [`with_vz`]: a second axis of space, with a B that has no divergence.
const IN_A_PLANE: &str = r#"y={"length": "5*pi", "cells": 2}; field.initial.Bz=0.5 + 0.2*cos(x/2 - 0.4*y);
    field.initial.Bx=0.4 + 0.1*cos(0.4*y)"#;
/// For [`with_vz`]: Poisson's equation.
const FIXED: &str = "field.c=null; field.initial.Ey=null; field.initial.Ez=null";
/// For [`with_vz`]: both collision operators, a source and a sponge.
const TERMS: &str = r#"species.0.collisions={"operator": "dougherty", "rate": "0.5 + 0.4*sin(x/2 + t)"};
    species.1.collisions={"operator": "bgk", "rate": 2, "flow_z": 0.1, "temperature": 0.8}; species.1.sponge=0.5 + 0.4*cos(x/2);
    species.0.source=0.05 * maxwellian(vx, sin(x/2 - t), 1) * maxwellian(vy, 0.3, 0.8) * maxwellian(vz, -0.2, 1)"#;

fn index_of(component: &str) -> usize {
    COMPONENTS.iter().position(|name| *name == component).unwrap()
}

fn energy(row: &Diagnostics, component: &str) -> f64 {
    row.fields[index_of(component)].energy
}

/// Settings that give the first species so many cells up to these speeds.
fn velocities(axes: [(f64, usize); 3]) -> String {
    let axis = |(name, (max, cells))| format!(r#"species.0.{name}={{"max": {max}, "cells": {cells}}};"#);
    ["vx", "vy", "vz"].into_iter().zip(axes).map(axis).collect()
}

/// `tests/data/three_velocity_runs.json` comes from a Fourier-series solver.
fn reference_run(index: usize, hardware: &Hardware, is_on_points: bool) {
    let entry =
        &serde_json::from_str::<Value>(include_str!("../data/three_velocity_runs.json")).unwrap()[index];
    let mut config = Config::from_json(&entry["config"].to_string(), &[]).unwrap();
    if is_on_points {
        config = on_points(&config, 3, "method.stencil=14");
    }
    let row = finished(&config, hardware).diagnostics().unwrap();
    let found = COMPONENTS.map(|name| (format!("energy_{name}"), energy(&row, name)));
    let found = found.into_iter().chain([("kinetic_energy".into(), row.total.kinetic_energy)]);
    let worst = largest(found.map(|(name, found)| found / entry["end"][name].as_f64().unwrap() - 1.0));
    println!("{}, on points: {is_on_points}, on {}: {worst:.1e}", entry["name"], hardware.name());
    assert!(worst < entry["tolerance"].as_f64().unwrap());
}

#[test]
#[ignore = "standard"]
fn the_reference_runs() {
    for (index, is_on_points) in [(0, false), (0, true), (1, true)] {
        reference_run(index, &cpu(Precision::F64), is_on_points);
    }
}

#[test]
#[ignore = "full: takes a minute"]
fn the_reference_run_in_a_plane_with_dg() {
    reference_run(1, &cpu(Precision::F64), false);
}

#[test]
#[ignore = "full: takes minutes"]
fn the_reference_runs_on_points_on_the_gpu() {
    (0..2).for_each(|index| reference_run(index, &gpu(Precision::F64), true));
}

#[test]
#[ignore = "full: takes ten minutes"]
fn the_reference_runs_with_dg_on_the_gpu() {
    (0..2).for_each(|index| reference_run(index, &gpu(Precision::F64), false));
}

/// The slope of the straight line that fits some points best.
fn slope(points: &[(f64, f64)]) -> f64 {
    let middle = points.iter().map(|(t, _)| t).sum::<f64>() / points.len() as f64;
    let covariance: f64 = points.iter().map(|(t, value)| (t - middle) * value).sum();
    covariance / points.iter().map(|(t, _)| (t - middle).powi(2)).sum::<f64>()
}

/// The rate is that of the energy in the wave's B, from t = 70 on. Its frequency is how fast that B turns.
fn whistler(what: &str, config: &Config, hardware: &Hardware) {
    let mut simulation = Simulation::new(config, hardware).unwrap();
    let is_oblique = simulation.field_component("Bz").unwrap().axes.len() == 2;
    let (mut sizes, mut angles) = (Vec::new(), Vec::<(f64, f64)>::new());
    for t in (56..=96).map(|step| 1.25 * f64::from(step)) {
        simulation.advance_to(t).unwrap();
        let [bx, by, bz] = ["Bx", "By", "Bz"].map(|name| simulation.field_component(name).unwrap().values);
        // In a plane, k and the mean B have the direction (4, 3).
        let across = |node: usize| if is_oblique { 0.8 * by[node] - 0.6 * bx[node] } else { by[node] };
        let squares: f64 = (0..bz.len()).map(|node| across(node).powi(2) + bz[node].powi(2)).sum();
        sizes.push((t, 0.5 * squares.ln()));
        let before = angles.last().map_or(0.0, |(_, angle)| *angle);
        let turn = (bz[0].atan2(across(0)) - before).rem_euclid(std::f64::consts::TAU);
        angles.push((t, before + turn));
    }
    assert_close(&format!("{what}, rate"), hardware, slope(&sizes), WHISTLER_RATE);
    assert_close(&format!("{what}, frequency"), hardware, slope(&angles), WHISTLER_FREQUENCY);
}

#[test]
#[ignore = "standard"]
fn the_whistler_grows_and_turns_as_theory_says() {
    whistler("the preset", &config("whistler", ""), &cpu(Precision::F64));
}

#[test]
#[ignore = "full: takes a minute"]
fn so_it_does_with_dg() {
    let grid = velocities([(0.55, 11), (1.1, 7), (1.1, 7)]);
    let settings = format!(r#"method={{"scheme": "SL4", "degree": 4}}; x.cells=2; {grid}"#);
    whistler("DG", &config("whistler", &settings), &cpu(Precision::F64));
}

fn oblique_whistler() -> Config {
    let settings = r#"x={"length": "2*pi/(0.8*k)", "cells": 5}; y={"length": "2*pi/(0.6*k)", "cells": 5};
        species.0.initial=maxwellian(0.8*vx + 0.6*vy, 0, along) * maxwellian(0.8*vy - 0.6*vx, 0, across) * maxwellian(vz, 0, across);
        field.initial={"Bx": 0.4, "By": 0.3, "Bz": "1e-5*cos(k*(0.8*x + 0.6*y))"}; method.stencil=14"#;
    config("whistler", &format!("{settings}; {}", velocities([(0.8, 40), (0.96, 40), (1.12, 22)])))
}

#[test]
#[ignore = "full: takes minutes"]
fn so_it_does_at_an_angle_to_the_mesh() {
    whistler("at an angle", &oblique_whistler(), &cpu(Precision::F64));
}

/// Electrons of unit spread, on a grid that is fine enough for waves far faster than they are.
fn warm(settings: &str) -> Config {
    let electrons = "species.0.initial=maxwellian(vx, 0, 1) * maxwellian(vy, 0, 1) * maxwellian(vz, 0, 1)";
    config("whistler", &format!("{electrons}; x.cells=6; {} {settings}", velocities([(6.0, 20); 3])))
}

fn waves(hardware: &Hardware) {
    // Each seed is one circularly polarised wave, or one plane wave, and its reflection.
    let along_b = r#""Bx": 0.8, "Ey": "1e-4*cos(k*x)", "Ez""#;
    for (what, initial, component, guess, exact) in [
        ("with the electrons", format!(r#"{along_b}: "-1e-4*sin(k*x)""#), "Ey", 2.37, 2.37421339),
        ("against the electrons", format!(r#"{along_b}: "1e-4*sin(k*x)""#), "Ey", 2.18, 2.17838895),
        ("ordinary", r#""Bz": 0.8, "Ez": "1e-4*cos(k*x)""#.into(), "Ez", 2.25, 2.24435167),
    ] {
        let settings = format!(
            r#"constants.k=0.4; field={{"c": 5, "initial": {{{initial}}}}}; time={{"end": 30, "dt": 0.25}}"#
        );
        let rows = history(&warm(&settings), hardware, 1);
        assert_close(what, hardware, peak(&rows, index_of(component), guess), exact);
    }
}

/// B lies in the plane of x and y, in that of x and z, and in neither.
fn oblique_damping(hardware: &Hardware, planes: &[[f64; 2]]) {
    for [y, z] in planes {
        let settings = format!(
            r#"constants.k=0.3; constants.b=1.5/sqrt(2); field={{"initial": {{"Bx": "b", "By": "{y}*b", "Bz": "{z}*b"}}}};
            species.0.initial=(1 + 1e-4*cos(k*x)) * maxwellian(vx, 0, 1) * maxwellian(vy, 0, 1) * maxwellian(vz, 0, 1);
            {} time={{"end": 50, "dt": 0.25}}"#,
            velocities([(6.5, 40); 3])
        );
        let rows = history(&warm(&settings), hardware, 1);
        // The wave's complex amplitude under a window that is moved on in time. That keeps other branches out.
        let (frequency, rate) = (0.74557074, -0.01868363);
        let amplitude = |first: usize| {
            let terms = rows[first..first + 160].iter().enumerate().map(|(index, row)| {
                let window = (std::f64::consts::PI * index as f64 / 160.0).sin().powi(6);
                let (sine, cosine) = (row.fields[0].phases[0] + frequency * row.t).sin_cos();
                [cosine, sine].map(|part| window * row.fields[0].modes[0] * part)
            });
            terms.fold([0.0; 2], |sum, term| [sum[0] + term[0], sum[1] + term[1]])
        };
        let [[a, b], [c, d]] = [20, 40].map(amplitude);
        let found_rate = (c.hypot(d) / a.hypot(b)).ln() / 5.0;
        let found_frequency = frequency - (a * d - b * c).atan2(a * c + b * d) / 5.0;
        assert_close("oblique frequency", hardware, found_frequency, frequency);
        println!("oblique damping: {found_rate:.8}, off by {:.3} %", 100.0 * (found_rate / rate - 1.0));
        assert!((found_rate / rate - 1.0).abs() < 0.01);
    }
}

#[test]
#[ignore = "standard"]
fn light_along_and_across_b() {
    waves(&cpu(Precision::F64));
}

#[test]
#[ignore = "full: takes minutes"]
fn damping_at_an_angle_to_b() {
    oblique_damping(&cpu(Precision::F64), &[[1.0, 0.0], [0.0, 1.0], [0.6, -0.8]]);
}

#[test]
#[ignore = "full: takes minutes"]
fn linear_theory_on_the_gpu() {
    whistler("the preset", &config("whistler", ""), &gpu(Precision::F64));
    waves(&gpu(Precision::F64));
}

#[test]
#[ignore = "full: takes minutes"]
fn oblique_damping_on_the_gpu() {
    oblique_damping(&gpu(Precision::F64), &[[0.6, -0.8]]);
}

#[test]
#[ignore = "full: takes minutes"]
fn the_oblique_whistler_on_the_gpu() {
    whistler("at an angle", &oblique_whistler(), &gpu(Precision::F64));
}

fn balances(hardware: &Hardware) {
    let settings = format!(
        "{} method.scheme=SL2; field.initial.By=2e-3*cos(k*x); time={{\"end\": 250, \"dt\": 1}}",
        velocities([(0.7, 16), (1.1, 14), (1.1, 14)])
    );
    let rows = history(&config("whistler", &settings), hardware, 10);
    let of_wave: Vec<f64> = rows.iter().map(|row| energy(row, "By") + energy(row, "Bz")).collect();
    assert!(of_wave[25] > 100.0 * of_wave[0] && of_wave[25] < 2.0 * of_wave[20], "{of_wave:?}");
    assert_balanced(&rows, hardware, "through saturation");
    // |B| is 1.5, so that Ω dt is 3.
    let oblique = r#"field.initial.Bx=1; field.initial.By=-1 + 0.01*sin(x/2); field.initial.Bz=0.5; time={"end": 40, "dt": 2}"#;
    for scheme in ["SL4", "4"] {
        let config = with_vz(&format!("{oblique}; method.scheme={scheme}"));
        assert_balanced(&history(&config, hardware, 5), hardware, &format!("long steps, {scheme}"));
    }
}

#[test]
fn the_balances_hold() {
    for hardware in [cpu(Precision::F64), cpu(Precision::F32)] {
        balances(&hardware);
        let config = with_vz(&format!("{IN_A_PLANE}; {TERMS}"));
        for config in [on_points(&config, 3, ""), changed(&config, "method.scheme=4F"), config] {
            assert_balanced(&history(&config, &hardware, 1), &hardware, "every term");
        }
    }
}

#[test]
#[ignore = "full: takes minutes"]
fn the_balances_hold_on_the_gpu() {
    [Precision::F64, Precision::F32x2, Precision::F32].map(gpu).iter().for_each(balances);
}

fn divergence(hardware: &Hardware) {
    let config = with_vz(&format!("{IN_A_PLANE}; time.end=2"));
    for config in [on_points(&config, 3, ""), config] {
        let found = unstable::divergence_of_b(&mut finished(&config, hardware)).unwrap();
        println!("∇·B on {}: {found:.1e}", hardware.name());
        assert!(found < 1e-12);
    }
}

fn orders(hardware: &Hardware, cases: &[(&str, &str, u32, f64)]) {
    let electrons = r#"species=[{"vx": {"max": 7, "cells": 6}, "vy": {"max": 7, "cells": 6}, "vz": {"max": 7, "cells": 6},
        "initial": "(1 + 0.2*cos(x/2)) * maxwellian(vx, 0.3, 1.2) * maxwellian(vy, -0.2, 1.1) * maxwellian(vz, 0.4, 1.3)"}];
        x.cells=3; method.degree=5; field.c=2"#;
    for (scheme, field, steps, order) in cases {
        let [coarse, medium, fine] = [1, 2, 4].map(|factor| {
            let config = with_vz(&format!(
                "{electrons}; {field}; method.scheme={scheme}; time.dt=1/{}",
                steps * factor
            ));
            let config =
                if scheme.starts_with("SL") { on_points(&config, 5, "method.stencil=14") } else { config };
            // Light at the scale of the grid turns by many radians in a step, so only long waves show the order.
            let fields = finished(&config, hardware).diagnostics().unwrap().fields;
            let parts = |field: &FieldDiagnostics| {
                [f64::cos, f64::sin].map(|part| field.modes[0] * part(field.phases[0]))
            };
            fields.iter().flat_map(parts).collect::<Vec<_>>()
        });
        let found = (distance(&coarse, &medium) / distance(&medium, &fine)).log2();
        println!("{scheme} {field} on {}: order {found:.2}", hardware.name());
        assert!((found - order).abs() < 0.25, "{scheme}: {found}");
    }
}

const ORDERS: [(&str, &str, u32, f64); 5] =
    [("SL2", "", 4, 2.0), ("SL4", "", 2, 4.0), ("SL4", FIXED, 2, 4.0), ("4", "", 4, 2.0), ("4F", "", 4, 4.0)];

fn idle_vz(hardware: &Hardware) {
    let in_plane = "(1 + 0.3*cos(x/2)) * maxwellian(vx, 0.3, 1) * maxwellian(vy, -0.2, 1.1)";
    let flat = with_vy(&format!(
        r#"species=[{{"vx": {{"max": 13, "cells": 16}}, "vy": {{"max": 13, "cells": 16}}, "initial": "{in_plane}"}}]; time.end=0.5"#
    ));
    let flat = on_points(&flat, 3, "");
    let deep = changed(
        &flat,
        &format!(
            r#"species.0.vz={{"max": 8, "cells": 24}}; species.0.initial={in_plane} * maxwellian(vz, 0, 1)"#
        ),
    );
    let [flat, deep] = [flat, deep].map(|config| {
        let mut simulation = finished(&config, hardware);
        ["Ex", "Ey", "Bz"].map(|name| simulation.field_component(name).unwrap().values).concat()
    });
    println!("1D3V differs from 1D2V by {:.1e} on {}", distance(&flat, &deep), hardware.name());
    assert!(distance(&flat, &deep) < 1e-12);
}

#[test]
fn b_keeps_no_divergence() {
    divergence(&cpu(Precision::F64));
}

#[test]
#[ignore = "standard"]
fn the_orders_in_time() {
    orders(&cpu(Precision::F64), &ORDERS);
}

#[test]
fn with_b_along_z_the_third_velocity_changes_nothing() {
    idle_vz(&cpu(Precision::F64));
}

#[test]
#[ignore = "full: takes minutes"]
fn orders_divergence_and_an_idle_vz_on_the_gpu() {
    divergence(&gpu(Precision::F64));
    idle_vz(&gpu(Precision::F64));
    orders(&gpu(Precision::F64), &ORDERS[..2]);
}

#[test]
#[ignore = "standard"]
fn the_gpu_agrees_with_the_cpu() {
    config_agrees_with_the_cpu(&with_vz("time.end=0.5"), "an oblique B", &gpu(Precision::F32));
}

#[test]
#[ignore = "full: takes minutes"]
fn the_gpu_agrees_in_every_basis_and_precision() {
    let config = with_vz(&format!("{TERMS}; time.end=0.5"));
    let along_x = format!("{FIXED}; field.initial.By=null; field.initial.Bz=null");
    for (what, config, hardware) in [
        ("in a plane", changed(&config, IN_A_PLANE), gpu(Precision::F64)),
        ("cut", config.clone(), cut(&gpu(Precision::F64))),
        ("points", on_points(&config, 3, ""), gpu(Precision::F32)),
        ("sweeps", changed(&config, "method.scheme=4"), gpu(Precision::F64)),
        ("B along x", changed(&config, &along_x), gpu(Precision::F32)),
        ("pairs", with_vz("time.end=0.5"), gpu(Precision::F32x2)),
    ] {
        config_agrees_with_the_cpu(&config, what, &hardware);
    }
}

/// An electron in B gyrates by the right-hand rule about it. The flow along B stays.
#[test]
fn a_flow_gyrates_about_a_fixed_b_of_any_direction() {
    for b in [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0], [2.0 / 3.0, -2.0 / 3.0, 1.0 / 3.0]] {
        let settings = format!(
            r#"x.cells=1; field={{"initial": {{"Bx": {}, "By": {}, "Bz": {}}}}}; time={{"end": 2, "dt": 1}}; {}
            species.0.initial=maxwellian(vx, 0.5, 1) * maxwellian(vy, -0.3, 1) * maxwellian(vz, 0.2, 1)"#,
            b[0],
            b[1],
            b[2],
            velocities([(10.0, 32); 3])
        );
        let total = finished(&warm(&settings), &cpu(Precision::F64)).diagnostics().unwrap().total;
        let found =
            [total.momentum, total.momentum_y, total.momentum_z].map(|momentum| momentum / total.mass);
        let (u, (sine, cosine)) = ([0.5, -0.3, 0.2], 2_f64.sin_cos());
        let along: f64 = (0..3).map(|axis| u[axis] * b[axis]).sum();
        let exact = [0, 1, 2].map(|axis| {
            let (next, last) = ((axis + 1) % 3, (axis + 2) % 3);
            u[axis] * cosine
                + (b[next] * u[last] - b[last] * u[next]) * sine
                + b[axis] * along * (1.0 - cosine)
        });
        assert!(distance(&found, &exact) < 1e-6, "{b:?}: {found:?} for {exact:?}");
    }
}

#[test]
fn what_cannot_be_trusted_is_warned_of() {
    let warnings = |settings: &str| {
        complaints_of(&config("whistler", &format!("time.end=14; {settings}")), &cpu(Precision::F64))
    };
    assert_eq!(warnings(""), "");
    assert!(warnings("field.initial.Bx=0.5 + 0.01*cos(k*x)").contains("gives B a divergence"));
    let in_plane = r#"y={"length": 5, "cells": 6}; time.end=1; field.initial.By=1e-5*cos(2*pi*y/5)"#;
    assert!(warnings(in_plane).contains("gives B a divergence"));
    assert!(warnings("species.0.vy.cells=12").contains("its gyration needs"));
}

#[test]
fn an_axis_or_a_component_out_of_place_is_refused() {
    assert_refused(Config::preset("weibel", &["field.initial.By=1"]), &["vz"]);
}

#[test]
fn a_resumed_run_ends_as_an_unbroken_one_and_the_report_has_its_figures() {
    let sandbox = Sandbox::new(&with_vz(&format!(
        "{IN_A_PLANE}; output.plots=true; output.snapshots=[1, 2]; output.fields_every=0.25; output.diagnostics_every=0.25; time.end=2"
    )));
    sandbox.ok("run c.json --out whole --backend cpu");
    sandbox.ok("run c.json --out parts --backend cpu --set time.end=1");
    sandbox.ok("resume parts --set time.end=2");
    for column in ["energy_By", "energy_Ez", "momentum_z", "max_B"] {
        assert_eq!(
            sandbox.column("whole/diagnostics.csv", column),
            sandbox.column("parts/diagnostics.csv", column)
        );
    }
    let report = sandbox.read("whole/report.html");
    assert!(report.contains("The lines of B") && report.contains("each wavenumber and frequency"));
}
