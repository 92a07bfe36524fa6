//! The default step, which follows the run.

use fastrand::Rng;
use pollster::FutureExt;
use serde_json::{Value, json};
use vlamp::live::LiveRun;
use vlamp::unstable;
use vlamp::{Config, Diagnostics, Precision, Result, Simulation};

use crate::common::*;
use crate::faults::fault;

fn last(sandbox: &Sandbox, folder: &str, column: &str) -> f64 {
    sandbox.column(&format!("{folder}/diagnostics.csv"), column).pop().unwrap()
}

/// The first two values are exact, and the others are from runs with far shorter steps.
#[test]
fn plasmas_that_outgrow_their_first_step_get_their_right_values() {
    for (name, column, expected) in [
        ("step_avalanche", "mass_el", 0.964_076 * 2e3 * std::f64::consts::PI),
        ("step_ionisation", "mass_e", 5069.6),
        ("step_pair_rate", "field_energy", 0.003_765),
        ("step_recycling", "mass", 0.834),
        ("step_after_from", "field_energy", 0.265),
    ] {
        let (sandbox, _) = ran(&fault(name, &[]), &cpu(Precision::F64));
        let found = last(&sandbox, "o", column);
        assert!((found / expected - 1.0).abs() < 3e-3, "{name}: {found}");
    }
}

#[test]
fn a_start_from_arrays_measures_its_rates() {
    let sandbox = Sandbox::new(&fault("step_after_from", &["output.plots=false"]));
    sandbox.ok("run c.json --out first --set time.end=1e-6");
    sandbox.ok("run c.json --out second --from first");
    assert!((last(&sandbox, "second", "field_energy") / 0.265 - 1.0).abs() < 3e-3);
}

/// The source is n ω_p (1 - 9 n²) in the mean, with n in units of 1e16, and ω_p t ends at 4. So n ends at tanh(12) / 3.
#[test]
fn an_empty_start_in_si_units_runs() {
    let (sandbox, summary) = ran(&fault("step_empty_si", &[]), &cpu(Precision::F64));
    let density = last(&sandbox, "o", "mass_e") / (9.109e-31 * 9.342_882_526_876_285e-4 * 1e16);
    assert!((3.0 * density - 1.0).abs() < 3e-3 && summary.steps < 1500, "{density}: {summary:?}");
}

#[test]
fn the_step_lengthens_again() {
    let decaying = "species.0.initial=(100 + cos(x/2)) * maxwellian(v, 0, 1); species.0.sponge=0.25; species.0.sponge_target=0;
        time={\"end\": 24}; method.scheme=SL2";
    let mut simulation = Simulation::new(&tiny(decaying), &cpu(Precision::F64)).unwrap();
    let times = step_times(&mut simulation).unwrap();
    let [first, latest] = [0, times.len() - 2].map(|step| times[step + 1] - times[step]);
    let changes = times.array_windows().filter(|[a, b, c]| ((c - b) / (b - a) - 1.0).abs() > 0.1).count();
    assert!(latest > 4.0 * first && changes <= 4, "{first} to {latest}, in {changes} changes");
    let mass = simulation.diagnostics().unwrap().total.mass;
    assert!((mass / (400.0 * std::f64::consts::PI * (-6.0_f64).exp()) - 1.0).abs() < 1e-4, "{mass}");
}

#[test]
fn neither_rows_nor_a_resume_nor_the_device_nor_the_page_changes_a_step() {
    let config = fault(
        "step_recycling",
        &["time.end=14", "species.0.v.cells=6", "species.1.v.cells=6", "output.plots=false"],
    );
    let config = changed(
        &config,
        "species.0.initial=0.1*maxwellian(v, 0, 1); species.1.initial=0.1*maxwellian(v, 0, 1); time.end=12",
    );
    let mut alone = Simulation::new(&config, &cpu(Precision::F64)).unwrap();
    let times = step_times(&mut alone).unwrap();
    assert!(times[1] > 1.4 * (12.0 - times[times.len() - 2]), "the step must change");
    let mass = alone.diagnostics().unwrap().total.mass;
    for hardware in both_back_ends() {
        let (sandbox, summary) = ran(&changed(&config, "output.diagnostics_every=0.7"), &hardware);
        assert!(summary.steps == alone.steps() && (last(&sandbox, "o", "mass") / mass - 1.0).abs() < 1e-11);
        let mut live = LiveRun::start(&config.to_json(), &hardware, 1e9, &|_| {}).block_on().unwrap();
        let turns = std::iter::repeat_with(|| live.take_a_turn(f64::INFINITY, 0.05).block_on());
        let end = turns.into_iter().find(|turn| turn.is_finished || turn.failure.is_some()).unwrap();
        assert_eq!((end.steps, end.failure), (alone.steps(), None));
    }

    let (whole, _) = ran(&config, &cpu(Precision::F64));
    let parts = Sandbox::new(&config);
    let mut options = vlamp::RunOptions::default();
    let interrupt = options.interrupt.clone();
    let reports = std::sync::atomic::AtomicUsize::new(0);
    options.listener = Some(std::sync::Arc::new(move |_| {
        let count = reports.fetch_add(1, std::sync::atomic::Ordering::Relaxed);
        interrupt.store(count % 13 == 12, std::sync::atomic::Ordering::Relaxed);
    }));
    let mut summary = vlamp::run(&config, &cpu(Precision::F64), parts.path("o"), &options).unwrap();
    let mut stops = 0;
    while summary.status != vlamp::Status::Done {
        summary = vlamp::resume(
            parts.path("o"),
            &[],
            &crate::common::options(vlamp::Backend::Cpu, None, 1),
            &options,
        )
        .unwrap();
        stops += 1;
    }
    assert!(stops > 5, "{stops}");
    ["o/diagnostics.csv", "o/config.json"]
        .into_iter()
        .for_each(|name| assert_eq!(parts.read(name), whole.read(name)));
}

#[test]
fn converge_measures_the_error_of_the_steps_that_were_taken() {
    let sandbox = Sandbox::new(&fault(
        "step_ionisation",
        &["time.end=40", "species.0.v.cells=12", "species.1.v.cells=12", "x.cells=2"],
    ));
    let report: Value =
        serde_json::from_str(&sandbox.ok("converge c.json --backend cpu --column mass_e --json")).unwrap();
    sandbox.ok("run c.json --out o --no-plots");
    let [t, mass] = ["t", "mass_e"].map(|name| sandbox.column("o/diagnostics.csv", name));
    let exact: Vec<f64> = t.iter().map(|t| mass[0] * (0.05 * t).exp()).collect();
    let ratio = report["parts"]["time"].as_f64().unwrap() / relative_error(&mass, &exact);
    assert!((0.8..1.25).contains(&ratio), "{ratio}: {report}");
}

#[test]
fn a_given_step_that_goes_unstable_fails_the_run() {
    for (name, step, needle) in [
        ("step_avalanche", "time.dt=8", "time.dt"),
        ("step_ionisation", "time.dt=0.25", "temperature of e is negative"),
    ] {
        let said = failure_of(&fault(name, &[step]), &cpu(Precision::F64));
        assert!(said.contains(needle), "{said}");
    }
    let cold = "field.model=poisson; species.0.initial=(1 + 1e-3*cos(x/20)) * maxwellian(v, 0, 1); x.length=40*pi; time={\"end\": 100, \"dt\": 2.5}";
    assert!(failure_of(&tiny(cold), &cpu(Precision::F64)).contains("steps of 2.5 have gone unstable"));
    let stiff = "species.0.source=30*(1.5 - density_electrons)*maxwellian(v, 0, 1); species.0.charge=0; species.0.name=electrons; time.end=3";
    let said = failure_of(&tiny(stiff), &cpu(Precision::F64));
    assert!(said.contains("time.dt") || said.contains("taken more"), "{said}");
    let mut following = finished(&tiny(&format!("{stiff}; time.dt=null")), &cpu(Precision::F64));
    assert!((following.diagnostics().unwrap().total.mass / (6.0 * std::f64::consts::PI) - 1.0).abs() < 1e-3);
}

#[test]
fn a_plasma_that_runs_away_fails_with_the_cause() {
    let explosive = "species.0.source=density_electrons^2*maxwellian(v, 0, 1); species.0.charge=0; x.cells=1; time={\"end\": 2}";
    let said = failure_of(&tiny(explosive), &cpu(Precision::F64));
    assert!(said.contains("species.0.source") && said.contains("running away"), "{said}");
}

/// A uniform plasma is an oscillator, which each jump of the drive sets ringing.
#[test]
fn steps_land_on_jumps_that_the_formula_does_not_name() {
    let period = 1.7;
    for wave in ["sign(sin(2*pi*t/1.7))", "2*(mod(t, 1.7) < 0.85) - 1", "cos(pi*floor(t/0.85))"] {
        let settings = format!(
            "field.drive=0.01*({wave}); field.model=ampere; species.0.initial=maxwellian(v, 0, 1); time={{\"end\": 9}}"
        );
        let mut simulation = finished(&config("landau_linear", &settings), &cpu(Precision::F64));
        let jump = |index: i32| if index == 0 { 0.01 } else { 0.02 * (-1.0_f64).powi(index) };
        let exact: f64 =
            (0..=10).map(|index| jump(index) * ((9.0 - 0.5 * period * f64::from(index)).cos() - 1.0)).sum();
        assert!(
            (simulation.field_component("Ex").unwrap().values[0] - exact).abs() < 1e-12
                && simulation.steps() < 50,
            "{wave}"
        );
    }
    let endless = config("landau_linear", "field.drive=sign(sin(1e5*t))*cos(k*x)");
    crate::config::assert_refused(
        Simulation::new(&endless, &cpu(Precision::F64)),
        &["field.drive", "jumps more than"],
    );
}

/// Runs to the end, and gives the time at the start and after each step.
fn step_times(simulation: &mut Simulation) -> Result<Vec<f64>> {
    let mut times = vec![0.0];
    while !simulation.is_finished() {
        simulation.step()?;
        times.push(simulation.time());
    }
    Ok(times)
}

const KINDS: [&str; 10] = [
    "ionisation",
    "filling",
    "recombination",
    "recycling",
    "late source",
    "heating",
    "rising rate",
    "pair",
    "rising drive",
    "inflow",
];

/// Electrons and ions whose density, temperature, field or rate changes a hundredfold by the end. n, speeds and times are in the units
/// N, S and T of the densest state, which are 1 or those of SI.
fn changing_plasma(rng: &mut Rng, kind: &str) -> Value {
    let (density, speed, charge, mass, permittivity) = if rng.bool() {
        (1e16, 4.2e5, 1.602e-19, 9.109e-31, 8.854e-12)
    } else {
        (1.0, 1.0, 1.0, 1.0, 1.0_f64)
    };
    let time = (permittivity * mass / density).sqrt() / charge;
    let end = between(rng, 10.0, 40.0);
    let maxwellian = |ratio: f64| format!("maxwellian(v, 0, S/{})", ratio.sqrt());
    let ratios = [1.0, between(rng, 4.0, 100.0)];
    let species = |index: usize| {
        let shape = maxwellian(ratios[index]);
        let seeded = format!("(1 + {}*cos(k*x))", [0.05, 0.0][index]);
        let (first, source) = match kind {
            "ionisation" => (0.01, "4.6/D*density_e".into()),
            "filling" => (0.0, format!("N/D*{seeded}*(2 - density_e/N)")),
            "recombination" => (1.0, "-100/D*density_e*density_i/N".into()),
            "recycling" => (0.01, "gain*(flux_left_i + flux_right_i)*k/(2*pi)".into()),
            "late source" => (0.01, format!("N*{seeded}*(t > 0.4*D)*(t < 0.6*D)/(0.2*D)")),
            "pair" => (0.01, "N/D".into()),
            "inflow" => (0.0, String::new()),
            _ => (1.0, String::new()),
        };
        let mut own = json!({"name": (["e", "i"][index]), "charge": ([-charge, charge][index]), "mass": ratios[index] * mass,
            "v": {"max": format!("7*S/{}", ratios[index].sqrt()), "cells": 16}, "initial": format!("{first}*N*{seeded}*{shape}")});
        if !source.is_empty() {
            own["source"] = format!("{source}*{shape}").into();
        }
        own
    };
    let mut config = json!({
        "constants": {"N": density, "S": speed, "T": time, "D": end * time, "E": mass * speed / (charge * time),
            "k": between(rng, 0.15, 0.4) / (speed * time), "nu": 10_f64.powf(between(rng, -1.0, 0.5)) / time, "w": between(rng, 0.3, 1.5) / time},
        "x": {"length": "2*pi/k", "cells": 4}, "species": [species(0), species(1)], "field": {"permittivity": permittivity},
        "time": {"end": "D"}, "output": {"snapshots": []},
    });
    let operator = ["bgk", "dougherty"][rng.usize(0..2)];
    let drive = "0.02*E*cos(k*x)*sin(w*t)";
    match kind {
        "recombination" => {
            // A bath keeps f in the shape of the sink, which would otherwise take particles that are not there.
            for species in config["species"].as_array_mut().unwrap() {
                species["collisions"] =
                    json!({"operator": "bgk", "rate": "0.5/T", "temperature": mass * speed * speed});
            }
        }
        "recycling" => {
            config["species"][1] = config["species"][0].clone();
            config["species"][1]["name"] = "i".into();
            config["species"][1]["charge"] = charge.into();
            config["constants"]["k"] = (between(rng, 1.0, 2.0) / (speed * time)).into();
            config["constants"]["gain"] = between(rng, 1.8, 2.4).into();
            config["constants"]["D"] = (20.0 * time).into();
        }
        "heating" => {
            config["species"][0]["initial"] = "N*(1 + 0.05*cos(k*x))*maxwellian(v, 0, 0.3*S)".into();
            config["species"][0]["v"] = json!({"max": "18*S", "cells": 64});
            config["species"][0]["collisions"] = json!({"operator": operator, "rate": "nu", "temperature": format!("{}*0.09*100^(t/D)", mass * speed * speed)});
            config["field"]["drive"] = drive.into();
        }
        "rising rate" => {
            config["species"][0]["collisions"] = json!({"operator": operator, "rate": "nu*100^(t/D - 1)", "temperature": mass * speed * speed});
            config["field"]["drive"] = drive.into();
        }
        "pair" => {
            config["collisions"] = json!([{"between": ["e", "i"], "rate": "nu*density_i/N"}]);
            config["field"]["drive"] = drive.into();
        }
        "rising drive" => config["field"]["drive"] = "0.3*E*100^(t/D - 1)*cos(k*x)*sin(w*t)".into(),
        "inflow" => (0..2).for_each(|index| {
            config["species"][index]["inflow"] =
                json!({"left": format!("N*100^(t/D - 1)*{}", maxwellian(ratios[index]))});
        }),
        _ => {}
    }
    let has_walls = ["recycling", "inflow"].contains(&kind);
    if has_walls {
        (config["x"]["left"], config["x"]["right"]) = ("absorb".into(), "absorb".into());
    }
    let schemes = [json!({}), json!({"scheme": "SL2"}), json!({"scheme": "SL4"}), json!({"scheme": "4"})];
    config["method"] = schemes[rng.usize(0..schemes.len())].clone();
    config
}

/// The rows at each eighth of a run. Its steps are the default ones, or else `limit` gives them for each time. Also the times of its steps.
fn sampled(
    start: &dyn Fn() -> Result<Simulation>,
    end: f64,
    limit: Option<&dyn Fn(f64) -> f64>,
) -> Result<(Vec<Diagnostics>, Vec<f64>)> {
    let mut simulation = start()?;
    let (mut rows, mut times) = (vec![simulation.diagnostics()?], vec![0.0]);
    while !simulation.is_finished() {
        limit.into_iter().for_each(|limit| {
            let now = limit(simulation.time());
            unstable::hold_step(&mut simulation, now)
        });
        simulation.step()?;
        times.push(simulation.time());
        if simulation.time() > end * (rows.len() as f64 / 8.0 - 1e-9) {
            rows.push(simulation.diagnostics()?);
        }
    }
    Ok((rows, times))
}

/// The largest error of each species' mass and kinetic energy, each against its value at the time, and that of the field energy against
/// its peak. A field of less than a billionth of the energy is noise.
fn error(found: &[Diagnostics], truth: &[Diagnostics]) -> f64 {
    let peak = largest(truth.iter().map(|row| row.field_energy.max(1e-9 * row.total.kinetic_energy)));
    let of_rows = |(found, truth): (&Diagnostics, &Diagnostics)| {
        let of_species = found.species.iter().zip(&truth.species);
        let errors =
            of_species.flat_map(|(a, b)| [a.mass / b.mass - 1.0, a.kinetic_energy / b.kinetic_energy - 1.0]);
        largest(errors.chain([(found.field_energy - truth.field_energy) / peak]))
    };
    largest(found.iter().zip(truth).skip(1).map(of_rows))
}

/// With `costs`, it also looks for the longest fixed step that is within 1 %.
fn default_steps_follow_changing_plasmas(count: usize, costs: bool) {
    let (mut rng, hardware) = (Rng::with_seed(34), cpu(Precision::F64));
    let (mut worst, mut ratios, mut failures) = (0.0_f64, Vec::new(), Vec::new());
    for problem in 0..count {
        let kind = KINDS[problem % KINDS.len()];
        let mut json = changing_plasma(&mut rng, kind);
        let end = json["constants"]["D"].as_f64().unwrap();
        json["output"]["snapshots"] = json!({"every": end / 8.0});
        let config = Config::from_json(&json.to_string(), &[]).unwrap();
        let is_from_arrays = rng.usize(0..3) == 0;
        let start = || {
            let mut simulation = Simulation::new(&config, &hardware)?;
            if is_from_arrays {
                let f = simulation.phase_space(0)?.values;
                simulation.set_distribution(0, &f)?;
            }
            Ok(simulation)
        };
        let (found, times) =
            sampled(&start, end, None).unwrap_or_else(|error| panic!("{kind}: {error} in {json}"));
        let an_eighth = |t: f64| {
            let step = times.partition_point(|&time| time <= t * (1.0 + 1e-12)).min(times.len() - 1);
            (times[step] - times[step - 1]) / 8.0
        };
        let (truth, _) = sampled(&start, end, Some(&an_eighth)).unwrap();
        let own = error(&found, &truth);
        let is_good = |steps: &usize| {
            sampled(&start, end, Some(&|_| end / *steps as f64))
                .is_ok_and(|(rows, _)| error(&rows, &truth) < 0.01)
        };
        let mut ladder = (0..).map(|rung| 8 * 1.25_f64.powi(rung).round() as usize);
        let ratio = costs.then(|| (times.len() - 1) as f64 / ladder.find(is_good).unwrap() as f64);
        println!(
            "{problem} {kind}, {}: {own:.1e} in {} steps, {ratio:.2?} times the best",
            json["method"],
            times.len() - 1
        );
        ratios.extend(ratio);
        worst = worst.max(own);
        failures.extend((own >= 0.01).then(|| format!("{kind}: {own} in {json}")));
    }
    ratios.sort_by(f64::total_cmp);
    println!("the worst error is {worst:.1e}, and the median cost {:.2?}", ratios.get(ratios.len() / 2));
    assert!(failures.is_empty(), "{failures:#?}");
}

#[test]
fn random_changing_plasmas() {
    default_steps_follow_changing_plasmas(KINDS.len(), false);
}

#[test]
#[ignore = "full: takes minutes"]
fn many_random_changing_plasmas() {
    default_steps_follow_changing_plasmas(120, true);
}
