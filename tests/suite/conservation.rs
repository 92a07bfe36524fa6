//! The balances of mass and energy in real runs.

use vlamp::{Hardware, Precision};

use crate::common::*;

fn papers_cases(hardware: &Hardware, schemes: &[(&str, usize)], end: f64) {
    for case in ["landau", "two_stream", "bump_on_tail"] {
        for (scheme, degree) in schemes {
            let settings = format!(
                "x.cells=40; species.0.v.cells=80; method.scheme={scheme}; method.degree={degree}; time.end={end}"
            );
            let rows = history(&config(case, &settings), hardware, 4);
            assert_balanced(&rows, hardware, &format!("{case}, {scheme}, degree {degree}"));
            assert!(enstrophy_rise(&rows) <= balance_limit(hardware), "{case}: {:e}", enstrophy_rise(&rows));
        }
    }
}

const SPLIT: [(&str, usize); 4] = [("4", 2), ("4", 3), ("4F", 2), ("4F", 3)];

#[test]
fn papers_cases_on_the_cpu() {
    [Precision::F64, Precision::F32]
        .iter()
        .for_each(|&precision| papers_cases(&cpu(precision), &SPLIT, 100.0));
}

#[test]
#[ignore = "standard"]
fn papers_cases_on_the_gpu() {
    [Precision::F64, Precision::F32]
        .iter()
        .for_each(|&precision| papers_cases(&gpu(precision), &[("4", 2)], 8.0));
}

#[test]
#[ignore = "full: takes minutes"]
fn papers_cases_on_the_gpu_in_full() {
    [Precision::F64, Precision::F32]
        .iter()
        .for_each(|&precision| papers_cases(&gpu(precision), &SPLIT, 100.0));
    [gpu(Precision::F32x2), gpu_without_f64()]
        .iter()
        .for_each(|hardware| papers_cases(hardware, &SPLIT[..1], 100.0));
}

#[test]
fn steps_far_beyond_the_papers_solver() {
    for hardware in both_back_ends() {
        for (cfl, steps) in [(300, 13), (1000, 4)] {
            let rows = history(
                &config("landau", &format!("method.scheme=4; method.degree=2; time.end=50; time.cfl={cfl}")),
                &hardware,
                1,
            );
            assert_eq!(rows.len() - 1, steps);
            assert_balanced(&rows, &hardware, &format!("cfl {cfl}"));
        }
    }
}

/// At long steps much of the plasma leaves in one kick, and the residual of Ampère's law turns over.
#[test]
#[ignore = "standard"]
fn long_steps_with_a_crowded_edge() {
    for hardware in [cpu(Precision::F64), cpu(Precision::F32), gpu(Precision::F64)] {
        for (scheme, dt) in [("4", 8), ("4F", 3), ("SL2", 2), ("SL2", 40)] {
            let rows = history(
                &tiny(&format!("{RICH}; method.scheme={scheme}; time.dt={dt}; time.end={}", 4 * dt)),
                &hardware,
                1,
            );
            assert!(rows[4].total.mass_lost.abs() > 1e-3);
            assert_balanced(&rows, &hardware, &format!("{scheme} at dt {dt}"));
        }
    }
}

fn species_and_drive(hardware: &Hardware, schemes: &[&str], steps: u32) {
    for scheme in schemes {
        let dt = if *scheme == "1" { 0.005 } else { 0.1 };
        let time = format!("method.scheme={scheme}; time.dt={dt}; time.end={}", dt * f64::from(steps));
        assert_balanced(
            &history(&tiny(&format!("x.cells=16; species.0.v.cells=32; {time}")), hardware, 20),
            hardware,
            scheme,
        );
        let rows = history(&tiny(&format!("{RICH}; {time}")), hardware, 20);
        let last = rows.last().unwrap();
        assert!(
            last.external_work.abs() > 1e-4 && last.total.energy_lost.abs() > 1e-4,
            "{scheme} has nothing to count"
        );
        assert_balanced(&rows, hardware, &format!("{scheme} with two species and a drive"));
    }
}

#[test]
fn species_and_drive_on_the_cpu() {
    for hardware in [cpu(Precision::F64), cpu(Precision::F32)] {
        species_and_drive(&hardware, &["SL2", "SL4", "4", "4F", "1"], 1000);
        species_and_drive(&hardware, &["2", "2F", "3"], 100);
    }
}

#[test]
#[ignore = "full: long runs on a software adapter"]
fn species_and_drive_on_the_gpu() {
    for precision in [Precision::F64, Precision::F32x2, Precision::F32] {
        // More stages than the ring of drives has rows.
        species_and_drive(&gpu(precision), &["SL4"], 50);
        species_and_drive(&gpu(precision), &["4", "1"], 20);
    }
}

#[test]
#[ignore = "full: takes minutes"]
fn species_and_drive_on_the_gpu_in_full() {
    for precision in [Precision::F64, Precision::F32x2, Precision::F32] {
        species_and_drive(&gpu(precision), &["SL2", "SL4", "4", "4F", "1"], 1000);
        species_and_drive(&gpu(precision), &["2", "2F", "3"], 20);
    }
}

#[test]
fn a_loose_tolerance_costs_no_conservation() {
    for method in ["method.scheme=2", "method.solver=gmres; method.flux=central"] {
        let hardware = cpu(Precision::F64);
        assert_balanced(
            &history(&tiny(&format!("{RICH}; {method}; method.tolerance=1e-3")), &hardware, 1),
            &hardware,
            method,
        );
    }
}

#[test]
fn unsplit_schemes_at_cfl_10() {
    for scheme in ["2", "3"] {
        let settings = format!(
            "x.cells=50; species.0.v.cells=100; method.scheme={scheme}; method.degree=2; time.cfl=10; time.end=5"
        );
        assert_balanced(
            &history(&config("landau", &settings), &cpu(Precision::F64), 1),
            &cpu(Precision::F64),
            scheme,
        );
    }
}
