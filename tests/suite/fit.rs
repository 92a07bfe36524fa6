//! `vlamp plot --fit`, on signals whose answer is known.

use fastrand::Rng;
use vlamp::Precision;

use crate::common::*;

/// A run's folder whose first mode is a sum of terms [amplitude, rate, frequency], with noise.
fn with_signal(times: &[f64], terms: &[[f64; 3]], noise: f64) -> Sandbox {
    let (sandbox, mut rng) =
        (ran(&config("landau_linear", "time.end=0"), &cpu(Precision::F64)).0, Rng::with_seed(31));
    let mut table = "t,step,mass,kinetic_energy,gauss_residual,mode_1,phase_1\n".to_owned();
    for (row, t) in times.iter().enumerate() {
        let size = |[amplitude, rate, _]: &[f64; 3]| amplitude * (rate * t).exp();
        let mut part = |wave: fn(f64) -> f64| {
            let exact: f64 = terms.iter().map(|term| size(term) * wave(-term[2] * t)).sum();
            exact + noise * size(&terms[0]) * between(&mut rng, -1.0, 1.0)
        };
        let (real, imaginary) = (part(f64::cos), part(f64::sin));
        table += &format!(
            "{t},{},12.566,6.283,0,{},{}\n",
            100 * row,
            real.hypot(imaginary),
            imaginary.atan2(real)
        );
    }
    sandbox.write("o/diagnostics.csv", table);
    sandbox
}

#[test]
fn ripples_noise_and_uneven_rows_do_not_fool_it() {
    let even: Vec<f64> = (0..=4000).map(|row| 0.01 * f64::from(row)).collect();
    // The first step of 0.07 past each multiple of 0.1.
    let uneven: Vec<f64> = (0..=400).map(|row| 0.07 * (f64::from(row) / 0.7 - 1e-9).ceil()).collect();
    let standing = [[1e-3, -0.05, 1.3], [1e-3, -0.05, -1.3]];
    for (terms, [from, to], noise, tolerance) in [
        (&standing[..], [0.0, 40.0], 0.0, 1e-7),
        (&standing, [0.0, 40.0], 0.02, 1e-3),
        // Two peaks of the amplitude.
        (&standing, [10.0, 14.5], 0.0, 1e-6),
        (&[[1e-3, 0.02, -0.7], [2e-4, 0.0, 1.5]], [0.0, 40.0], 0.0, 1e-7),
        (&[[1e-6, 0.25, 0.0], [1e-5, -0.1, 1.4], [1e-5, -0.1, -1.4]], [5.0, 40.0], 1e-3, 1e-3),
        (
            &[[1e-3, -0.002, 0.2], [1e-3, -0.002, -0.2], [2e-4, 0.0, 1.1], [2e-4, 0.0, -1.1]],
            [0.0, 40.0],
            0.0,
            1e-6,
        ),
    ] {
        for times in [&even, &uneven] {
            let fit = with_signal(times, terms, noise).fit(from, to);
            assert!(fit.reliable && fit.error((terms[0][1], terms[0][2])) < tolerance, "{terms:?}: {fit:?}");
        }
    }
}

#[test]
fn it_knows_when_it_is_wrong() {
    let times = |gap: f64| (0..=(40.0 / gap) as u32).map(|row| gap * f64::from(row)).collect::<Vec<_>>();
    for (gap, terms, noise, doubt) in [
        (0.1, &[[1e-3, 0.0, 1.3]][..], 1.0, "no sum of a few"),
        (0.1, &[[1e-3, 0.0, 1.3], [9e-4, 0.0, 0.6]], 0.0, "nearly as strong"),
        // At these rows, 1.3 looks just like -0.79.
        (3.0, &[[1e-3, 0.0, 1.3]], 0.0, "too far apart"),
    ] {
        let fit = with_signal(&times(gap), terms, noise).fit(0.0, 40.0);
        assert!(!fit.reliable && fit.doubt.as_ref().unwrap().contains(doubt), "{fit:?}");
    }
    let (sandbox, _) = ran(&config("two_beams", ""), &cpu(Precision::F64));
    assert!(sandbox.fit(10.0, 48.0).reliable);
    assert!(
        [[30.0, 80.0], [0.0, 100.0], [55.0, 75.0], [40.0, 40.8]]
            .iter()
            .all(|&[from, to]| !sandbox.fit(from, to).reliable)
    );
    assert!(
        sandbox.ok("plot o --fit 30:80").contains("(a poor fit: ")
            && sandbox.read("o/report.html").contains("a poor fit")
    );
    assert!(sandbox.ok("plot o --fit 30:80 --json").contains("\"reliable\": false"));
}
