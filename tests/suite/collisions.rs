//! Collisions, against closed forms and the roots of the collisional dispersion relation.

use vlamp::{Config, Hardware, Precision, Simulation};

use crate::common::*;

/// The operator, ν, and the rate and frequency of a Maxwellian's wave at k = 0.5.
pub const ROOTS: [(&str, f64, (f64, f64)); 5] = [
    ("dougherty", 0.01, (-0.14640345, 1.41271498)),
    ("dougherty", 0.1, (-0.10536898, 1.38872921)),
    ("dougherty", 1.0, (-0.03161173, 1.33105693)),
    ("bgk", 0.1, (-0.13269817, 1.40193007)),
    ("bgk", 1.0, (-0.06517598, 1.35174962)),
];

/// At the default step.
fn damped_waves(hardware: &Hardware, scheme: &str) {
    for (operator, nu, (rate, frequency)) in ROOTS {
        let settings = format!(
            "constants.nu={nu}; species.0.collisions.operator={operator}; method.scheme={scheme}; x.cells=4; time.end=36;
            species.0.initial=(1 + 1e-4*cos(k*x)) * maxwellian(v, 0, 1)"
        );
        let (sandbox, summary) = ran(&config("landau_collisional", &settings), hardware);
        let fit = sandbox.fit(12.0, 36.0);
        let errors = [fit.rate / rate - 1.0, fit.frequency / frequency - 1.0].map(|error| 100.0 * error);
        println!("{operator} at {nu}, {scheme} on {}: {errors:+.3?} %", hardware.name());
        assert!(errors.iter().all(|error| error.abs() < 0.5) && fit.reliable, "{fit:?}");
        assert_no_warnings(&summary.warnings);
    }
}

#[test]
fn collisional_landau_damping_on_the_cpu() {
    ["SL4", "4F", "SL2", "4"].iter().for_each(|scheme| damped_waves(&cpu(Precision::F64), scheme));
}

#[test]
#[ignore = "full: a long run on a software adapter"]
fn collisional_landau_damping_on_the_gpu() {
    damped_waves(&gpu(Precision::F64), "SL4");
}

/// A neutral species that is the same everywhere, so that nothing but its collisions acts.
pub fn uniform(settings: &str) -> Config {
    let initial = "0.7*maxwellian(v, 1.5, 0.6) + 0.3*maxwellian(v, -2, 0.9)";
    tiny(&format!(
        r#"x.cells=1; species.0={{"charge": 0, "mass": 3, "v": {{"min": -12, "max": 13, "cells": 70}}, "initial": "{initial}"}};
        method.degree=5; method.scheme=SL4; {settings}"#
    ))
}

/// The share, the mean and the variance of each Maxwellian above; and the mean and variance of both.
const BEAMS: [[f64; 3]; 2] = [[0.7, 1.5, 0.36], [0.3, -2.0, 0.81]];
pub const TOGETHER: [f64; 2] = [0.45, 0.7 * (0.36 + 2.25) + 0.3 * (0.81 + 4.0) - 0.45 * 0.45];

/// f after ∫ν dt = `age`, on its way to a Maxwellian.
pub fn relaxed(operator: &str, v: f64, age: f64, [mean, variance]: [f64; 2]) -> f64 {
    let left = (-age).exp();
    let of_beam = |[share, own_mean, own_variance]: [f64; 3]| match operator {
        "bgk" => {
            share
                * (left * maxwellian(v, own_mean, own_variance)
                    + (1.0 - left) * maxwellian(v, mean, variance))
        }
        _ => {
            share
                * maxwellian(
                    v,
                    mean + (own_mean - mean) * left,
                    variance + (own_variance - variance) * left * left,
                )
        }
    };
    BEAMS.map(of_beam).iter().sum()
}

#[test]
fn two_maxwellians_relax_at_second_order() {
    let bath = r#", "flow": -0.5, "temperature": 4.5"#;
    for hardware in both_back_ends() {
        for (operator, bath, toward) in [
            ("dougherty", "", TOGETHER),
            ("bgk", "", TOGETHER),
            ("dougherty", bath, [-0.5, 1.5]),
            ("bgk", bath, [-0.5, 1.5]),
        ] {
            let errors = [0.1, 0.05].map(|dt| {
                let collisions = format!(r#"{{"operator": "{operator}", "rate": "1.5*t^2 + 0.25"{bath}}}"#);
                let mut simulation = finished(
                    &uniform(&format!("species.0.collisions={collisions}; time.dt={dt}")),
                    &hardware,
                );
                error_of_f(&mut simulation, 0, |_, v| relaxed(operator, v, 0.75, toward))
            });
            let order = (errors[0] / errors[1]).log2();
            println!("{operator}{bath} on {}: {errors:?}, order {order:.2}", hardware.name());
            assert!(errors[1] < 2e-5 && (order - 2.0).abs() < 0.1);
        }
    }
}

#[test]
fn one_step_of_any_length_reaches_the_maxwellian() {
    for hardware in gpus_in_full(every_arithmetic()) {
        for (operator, rate) in [("dougherty", 1e5), ("dougherty", 1e30), ("bgk", 1e30)] {
            let settings = format!(
                r#"species.0.collisions={{"operator": "{operator}", "rate": {rate:e}}}; time.dt=1; method.degree=3"#
            );
            let error = error_of_f(&mut finished(&uniform(&settings), &hardware), 0, |_, v| {
                maxwellian(v, TOGETHER[0], TOGETHER[1])
            });
            println!(
                "{operator} at {rate:e} in {} on {}: {error:.1e}",
                hardware.precision(),
                hardware.name()
            );
            assert!(error < if hardware.precision() == Precision::F32 { 2e-5 } else { 1e-6 });
        }
    }
}

/// So slow that they hardly move, the particles at each x relax at the rate of that place.
#[test]
fn the_rate_and_the_bath_are_those_of_each_place() {
    for hardware in both_back_ends() {
        let collisions = r#"{"operator": "bgk", "rate": "x/1e9 * (x > 3e8)", "temperature": "3 + 3*x/1e9"}"#;
        let settings = format!("x={{\"length\": 1e9, \"cells\": 10}}; species.0.collisions={collisions}");
        let exact = |x: f64, v| relaxed("bgk", v, if x > 3e8 { x / 1e9 } else { 0.0 }, [0.0, 1.0 + x / 1e9]);
        assert!(error_of_f(&mut finished(&uniform(&settings), &hardware), 0, exact) < 1e-6);
    }
}

fn balances(hardware: &Hardware, operators: &[&str], strengths: &[f64]) {
    for (operator, strength) in
        operators.iter().flat_map(|operator| strengths.iter().map(move |strength| (operator, strength)))
    {
        // In the narrow box, f at the edge is a hundredth of its peak.
        for (scheme, max, charge) in [("4", 3, -1), ("SL2", 6, -1), ("SL2", 3, 0)] {
            let settings = format!(
                r#"x.cells=4; species.0.v={{"max": {max}, "cells": 8}}; species.0.charge={charge}; method.degree=3; method.scheme={scheme};
                species.0.initial=(1 + 0.5*cos(x/2)) * maxwellian(v, 0.3*sin(x/2) + 0.1, 1); field.background_current=true;
                species.0.collisions={{"operator": "{operator}", "rate": {}}}; time.end=100"#,
                10.0 * strength
            );
            let rows = unjudged_history(&tiny(&settings), hardware, 25);
            assert_eq!(rows[rows.len() - 1].step, 1000);
            assert_balanced(
                &rows,
                hardware,
                &format!("{operator} at ν dt = {strength}, {scheme} within {max}"),
            );
            if charge == 0 {
                let momenta: Vec<f64> =
                    rows.iter().map(|row| row.total.momentum / rows[0].total.mass).collect();
                let drift = distance(&momenta, &vec![momenta[0]; momenta.len()]);
                println!("momentum {drift:.1e}");
                assert!(drift < balance_limit(hardware));
            }
        }
    }
}

const STRENGTHS: [f64; 4] = [1e-4, 1e-2, 1.0, 100.0];

#[test]
fn balances_on_the_cpu() {
    for precision in [Precision::F64, Precision::F32] {
        balances(&cpu(precision), &["dougherty", "bgk"], &STRENGTHS);
    }
}

#[test]
#[ignore = "full: compiles many shaders"]
fn balances_on_the_gpu() {
    balances(&gpu(Precision::F64), &["dougherty"], &[100.0]);
    balances(&gpu(Precision::F32), &["dougherty", "bgk"], &[1e-2]);
}

#[test]
#[ignore = "full: takes minutes"]
fn balances_on_the_gpu_in_full() {
    for precision in [Precision::F64, Precision::F32x2, Precision::F32] {
        balances(&gpu(precision), &["dougherty", "bgk"], &STRENGTHS);
    }
}

/// The density, the velocity and the pressure at x / t in Sod's shock tube, for γ = 3.
fn riemann(speed: f64) -> [f64; 3] {
    let ([dense, high], [thin, low]) = ([1.0, 1.0], [0.125, 0.1]);
    let sound = (3.0_f64 * high / dense).sqrt();
    let behind_fan = |pressure: f64| sound * (1.0 - (pressure / high).cbrt());
    let behind_shock = |pressure: f64| (pressure - low) * (0.5 / thin / (pressure + 0.5 * low)).sqrt();
    let [pressure, _] = (0..60).fold([low, high], |[below, above], _| {
        let middle = 0.5 * (below + above);
        if behind_shock(middle) < behind_fan(middle) { [middle, above] } else { [below, middle] }
    });
    let (flow, shocked) = (behind_fan(pressure), thin * (pressure + 0.5 * low) / (0.5 * pressure + low));
    if speed > flow * shocked / (shocked - thin) {
        [thin, 0.0, low]
    } else if speed > flow {
        [shocked, flow, pressure]
    } else {
        let velocity = (0.5 * (sound + speed)).clamp(0.0, flow);
        let ratio = 1.0 - velocity / sound;
        [dense * ratio, velocity, high * ratio.powi(3)]
    }
}

#[test]
fn a_neutral_gas_solves_the_riemann_problem() {
    for (hardware, operator) in gpus_in_full(both_back_ends())
        .iter()
        .flat_map(|hardware| [(hardware, "dougherty"), (hardware, "bgk")])
    {
        let config = tiny(&format!(
            r#"x={{"min": -0.5, "length": 1, "cells": 48, "left": "reflect", "right": "reflect"}}; method={{"scheme": "SL2"}};
            species.0={{"charge": 0, "v": {{"max": 7, "cells": 15}}, "collisions": {{"operator": "{operator}", "rate": 1e6}},
                "initial": "where(x < 0, maxwellian(v, 0, 1), 0.125*maxwellian(v, 0, sqrt(0.8)))"}};
            time={{"end": 0.15, "dt": 1e-3}}"#
        ));
        let f = finished(&config, hardware).phase_space(0).unwrap();
        let (x, v, mut sums) = (&f.axes[0], &f.axes[1], [[0.0; 2]; 3]);
        for ((place, weight), line) in x.points.iter().zip(&x.weights).zip(f.values.chunks(v.points.len())) {
            let moment = |power| {
                line.iter()
                    .zip(&v.points)
                    .zip(&v.weights)
                    .map(|((f, v), weight)| f * v.powi(power) * weight)
                    .sum::<f64>()
            };
            let found = [moment(0), moment(1) / moment(0), moment(2) - moment(1).powi(2) / moment(0)];
            for ((sums, found), exact) in sums.iter_mut().zip(found).zip(riemann(place / 0.15)) {
                *sums = [sums[0] + weight * (found - exact).abs(), sums[1] + weight * exact];
            }
        }
        let errors = sums.map(|[error, size]| 100.0 * error / size);
        println!("{operator} on {}: density, velocity and pressure off by {errors:.2?} %", hardware.name());
        assert!(errors.iter().all(|&error| error < 2.0));
    }
}

/// A slab expands into a vacuum, where f is zero, then tiny, then of both signs.
#[test]
fn nearly_empty_cells_stay_finite() {
    for (hardware, operator) in gpus_in_full(every_arithmetic())
        .iter()
        .flat_map(|hardware| [(hardware, "dougherty"), (hardware, "bgk")])
    {
        let config = tiny(&format!(
            r#"x.cells=7; species.0.v.cells=8; species.0.charge=0; method={{"scheme": "SL2"}}; time.end=3;
            species.0.initial=(abs(x - 6) < 1) * maxwellian(v, 1, 0.9); species.0.collisions={{"operator": "{operator}", "rate": 1e4}}"#
        ));
        let rows = unjudged_history(&config, hardware, 5);
        assert!(rows.iter().any(|row| row.total.min_f < -1e-3));
        assert!(rows.iter().all(|row| row.total.enstrophy < 1.1 * rows[0].total.enstrophy));
        assert_balanced(&rows, hardware, operator);
    }
}

#[test]
fn the_step_follows_the_rate() {
    let warnings = |settings: &str| {
        Simulation::new(&config("landau_collisional", settings), &cpu(Precision::F64))
            .unwrap()
            .warnings()
            .join("\n")
    };
    assert!(warnings("constants.nu=100; time.dt=0.1").contains("too long for the collisions (ν = 100)"));
    assert_eq!(warnings("constants.nu=1; time.dt=0.05"), "");
    assert_eq!(warnings("constants.nu=1e6"), "");
}

#[test]
#[ignore = "standard"]
fn the_gpu_solves_each_line_with_many_invocations() {
    let config = config("landau_collisional", "x.cells=256; species.0.v.cells=512; method.scheme=SL2");
    let stages =
        vlamp::unstable::stages(&mut Simulation::new(&config, &gpu(Precision::F32)).unwrap()).unwrap();
    let collide = stages.as_array().unwrap().iter().find(|stage| stage["name"] == "collide").unwrap();
    assert!(collide["invocations"] == 65_536 && collide["calls"] == 1.0, "{stages}");
}

/// A wave in the density decays at k²T / (m ν), which a step of 1/ν would miss by far.
#[test]
fn the_default_step_gives_the_diffusion_through_a_bath() {
    for operator in ["dougherty", "bgk"] {
        let config = tiny(&format!(
            r#"x.cells=4; method={{"scheme": "SL2"}}; time={{"end": 0.5}}; field.permittivity=1e12;
            species.0.collisions={{"operator": "{operator}", "rate": 1000, "temperature": 1}}"#
        ));
        let rows = history(&config, &cpu(Precision::F64), 2000);
        let rate =
            (rows[1].fields[0].modes[0] / rows[rows.len() - 1].fields[0].modes[0]).ln() / (0.5 - rows[1].t);
        assert!((rate / 2.5e-4 - 1.0).abs() < 5e-3, "{operator}: {rate:e}");
    }
}
