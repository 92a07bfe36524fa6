//! The limiter of `method.positive`.

use vlamp::{Config, Diagnostics, Hardware, Precision, Simulation};

use crate::common::*;
use crate::config::assert_refused;

fn least(rows: &[Diagnostics]) -> f64 {
    rows.iter().flat_map(|row| &row.species).map(|own| own.min_f).fold(f64::INFINITY, f64::min)
}

/// f goes negative without the limiter, and with it neither does that nor loses its balances. Returns the share of the
/// energy that the limiter has taken.
fn assert_kept_positive(what: &str, config: &Config, hardware: &Hardware) -> f64 {
    let plain = least(&history(config, &cpu(Precision::F64), 4));
    let rows = history(&changed(config, "method.positive=true"), hardware, 1);
    println!("{what}: the least f is {:e} in place of {plain:.1e}", least(&rows));
    assert!(plain < -1e-4 && least(&rows) >= 0.0);
    assert_balanced(&rows, hardware, what);
    let last = &rows[rows.len() - 1];
    let taken: f64 = last.losses.iter().find(|loss| loss.cause == "limiter").unwrap().energy.iter().sum();
    println!("{what}: the limiter has taken {:.1e} of the energy", taken / last.total.kinetic_energy);
    taken / last.total.kinetic_energy
}

fn strong_landau(scheme: &str) -> Config {
    config(
        "landau",
        &format!(
            r#"x.cells=12; species.0.v.cells=48; method={{"scheme": "{scheme}"}}; time={{"end": 30, "dt": 0.5}}"#
        ),
    )
}

fn weibel(more: &str) -> Config {
    let coarse = r#"x.cells=6; species.0.vx.cells=10; species.0.vy.cells=10; method={"scheme": "SL2", "degree": 2}; time={"end": 400, "dt": 2}"#;
    config("weibel", &format!("{coarse}; {more}"))
}

#[test]
fn strong_landau_damping_stays_positive() {
    for hardware in every_arithmetic() {
        let taken = assert_kept_positive("Landau damping, SL2", &strong_landau("SL2"), &hardware);
        assert!(taken.abs() < balance_limit(&hardware));
    }
    assert!(
        assert_kept_positive("Landau damping, SL4", &strong_landau("SL4"), &cpu(Precision::F64)).abs()
            < 1e-12
    );
}

#[test]
fn so_do_runs_with_more_axes_and_every_term() {
    let steep = "species.1.initial=(x > 3) * (x < 8) * exp(-2*v^2)";
    let every_term = tiny(&format!(
        r#"{RICH}; {DISSIPATION}; {steep}; field.model=ampere; method.scheme=SL4; time={{"end": 2, "dt": 0.25}}"#
    ));
    let blob =
        "species.1.initial=exp(-(x - 5)^2 - (y - 7)^2) * maxwellian(vx, 0, 0.5) * maxwellian(vy, 0.1, 0.5)";
    let slab = "species.1.initial=exp(-(x - 5)^2 - 2*(vx^2 + vy^2 + vz^2))";
    for hardware in gpus_in_full(both_back_ends()) {
        assert!(assert_kept_positive("Weibel", &weibel(""), &hardware).abs() < 1e-12);
        assert_kept_positive("every term", &every_term, &hardware);
        assert_kept_positive("2D2V", &with_vy(&format!("{WITH_Y}; y.cells=4; x.cells=4; {blob}")), &hardware);
        assert_kept_positive("1D3V", &with_vz(slab), &hardware);
    }
}

#[test]
fn an_inflow_into_an_empty_box_stays_positive() {
    for hardware in both_back_ends() {
        let rows = history(&config("sheath", "time.end=3; method.positive=true"), &hardware, 1);
        let last = &rows[rows.len() - 1];
        assert!(least(&rows) >= 0.0 && last.mass_balance().abs() < 1e-12 * last.total.mass, "{last:?}");
    }
}

#[test]
fn a_smooth_positive_f_is_left_alone() {
    let smooth = |positive: bool| {
        let settings = format!(
            "time.end=2; species.0.v.max=4; field=null; species.0.charge=0; method.positive={positive}"
        );
        finished(&changed(&strong_landau("SL4"), &settings), &cpu(Precision::F64))
            .phase_space(0)
            .unwrap()
            .values
    };
    assert!(distance(&smooth(true), &smooth(false)) < 1e-14);
}

/// Mora (2003): n = exp(-x/t - 1), in units of the sound speed.
fn expansion(hardware: &Hardware) {
    let mut simulation = Simulation::new(&config("expansion", ""), hardware).unwrap();
    let mut rows = vec![simulation.diagnostics().unwrap()];
    for t in 1..=50 {
        simulation.advance_to(t.into()).unwrap();
        rows.push(simulation.diagnostics().unwrap());
    }
    let f = simulation.phase_space(0).unwrap();
    let weights =
        [0.347_854_845_137_454, 0.652_145_154_862_546, 0.652_145_154_862_546, 0.347_854_845_137_454];
    let densities = f.values.chunks(f.axes[1].points.len()).map(|line| {
        line.iter().zip(weights.iter().cycle()).map(|(f, weight)| f * weight).sum::<f64>() * 2.0 * 18.0
            / f.axes[1].points.len() as f64
    });
    let pairs = densities.zip(f.axes[0].points.iter().map(|x| (-x / 50.0 - 1.0).exp().min(1.0)));
    let error = largest(pairs.filter(|(_, exact)| *exact > 0.01).map(|(found, exact)| found / exact - 1.0));
    let balances = [drift(&rows, Diagnostics::mass_balance), drift(&rows, Diagnostics::energy_balance)];
    println!("the expansion on {}: off by {error:.3}, with balances {balances:?}", hardware.name());
    assert!(error < 0.1 && least(&rows) >= 0.0 && balances[0] < 1e-12);
}

#[test]
#[ignore = "standard"]
fn a_plasma_expands_as_mora_says() {
    expansion(&cpu(Precision::F64));
}

#[test]
#[ignore = "full: takes minutes"]
fn the_expansion_on_the_gpu() {
    expansion(&gpu(Precision::F64));
}

#[test]
fn what_cannot_be_kept_positive_is_refused() {
    let refused = |preset: &str, setting: &str, needle: &str| {
        let outcome = Config::preset(preset, &[setting, "method.positive=true"])
            .and_then(|config| Simulation::new(&config, &cpu(Precision::F64)));
        assert_refused(outcome, &["method.positive", needle]);
    };
    refused("landau", "method.scheme=4", "SL2 or SL4");
    refused("landau_fast", "time.end=1", "method.basis dg");
    refused("sheath", "method.scheme=SL4", "backward");
    refused("shock", "species.0.initial=(0.1 + v) * exp(-v^2)", "negative");
}
