//! Configs that leave their grid to vlamp: what is chosen meets the accuracy, repeats, resumes, or says why not.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use fastrand::Rng;
use pollster::FutureExt;
use serde_json::{Value, json};
use vlamp::live::LiveRun;
use vlamp::{Config, Hardware, Precision, Report, RunOptions, Simulation, Status, Summary};

use crate::common::*;

const AXES: [&str; 4] = ["v", "vx", "vy", "vz"];

/// Strong Landau damping with no grid, and then some overrides.
pub fn gridless(overrides: &str) -> Config {
    let json = r#"{"x": {"length": "4*pi"}, "species": [{"initial": "(1 + 0.5*cos(x/2)) * maxwellian(v, 0, 1)"}], "time": {"end": 15}}"#;
    changed(&Config::from_json(json, &["output.plots=false"]).unwrap(), overrides)
}

/// A preset without its cells, its velocity grids, its method and its step.
fn stripped(preset: &str, overrides: &str) -> Config {
    let mut json: Value = serde_json::from_str(&config(preset, "output.plots=false").to_json()).unwrap();
    for axis in ["x", "y"] {
        json.get_mut(axis).into_iter().for_each(|axis| axis["cells"] = Value::Null);
    }
    for species in json["species"].as_array_mut().unwrap() {
        AXES.iter().for_each(|axis| species[axis] = Value::Null);
    }
    (json["method"], json["time"]) = (Value::Null, json!({"end": json["time"]["end"]}));
    json["defaults"]
        .as_object_mut()
        .into_iter()
        .for_each(|defaults| defaults.retain(|path, _| path.starts_with("field.")));
    changed(&Config::from_json(&json.to_string(), &[]).unwrap(), overrides)
}

/// The error of the judged column of the run in `o` up to a time, against a run at half the step, with 3/2 the cells in space and twice
/// the cells over 6/5 the range in velocity.
fn true_error(sandbox: &Sandbox, until: f64) -> f64 {
    let (mut fine, summary) = (sandbox.json("o/config.json"), sandbox.json("o/summary.json"));
    let refine = |axis: &mut Value, factor: f64| {
        axis["cells"] = (2.0 * (0.5 * factor * axis["cells"].as_f64().unwrap()).ceil()).into()
    };
    for axis in ["x", "y"] {
        fine.get_mut(axis).into_iter().for_each(|axis| refine(axis, 1.5));
    }
    for species in fine["species"].as_array_mut().unwrap() {
        for (_, axis) in
            species.as_object_mut().unwrap().iter_mut().filter(|(key, _)| AXES.contains(&key.as_str()))
        {
            refine(axis, 2.0);
            ["min", "max"].iter().for_each(|end| axis[end] = (1.2 * axis[end].as_f64().unwrap()).into());
        }
    }
    let times = sandbox.column("o/diagnostics.csv", "t");
    let times = &times[..times.partition_point(|&t| t <= until)];
    fine["time"] = json!({"end": times.last(), "dt": 0.5 * summary["dt"].as_f64().unwrap()});
    fine["output"] = json!({"snapshots": times, "modes": fine["output"]["modes"]});
    let mut simulation =
        Simulation::new(&Config::from_json(&fine.to_string(), &[]).unwrap(), &cpu(Precision::F64)).unwrap();
    let column = summary["accuracy"]["column"].as_str().unwrap();
    let value_at = |&t: &f64| {
        simulation.advance_to(t).unwrap();
        vlamp::unstable::bridge::row(&mut simulation)
            .unwrap()
            .into_iter()
            .find(|(name, _)| name == column)
            .unwrap()
            .1
    };
    let [found, truth] = [sandbox.column("o/diagnostics.csv", column), times.iter().map(value_at).collect()]
        .map(|values| {
            Vec::from_iter(
                values[..times.len()]
                    .iter()
                    .map(|value| value - summary["accuracy"]["baseline"].as_f64().unwrap()),
            )
        });
    relative_error(&found, &truth)
}

/// Runs a config with no grid, and checks the choice against a finer run.
#[track_caller]
fn assert_meets(config: &Config, hardware: &Hardware) -> (Sandbox, Summary) {
    let (sandbox, summary) = ran(config, hardware);
    let (accuracy, choice) = (summary.accuracy.as_ref().unwrap(), summary.choice.as_ref().unwrap());
    let error = true_error(&sandbox, accuracy.judged_until);
    println!(
        "{}: an error of {error:.1e} within a bound of {:.1e}, after {} runs",
        choice.outline, accuracy.error, choice.rungs
    );
    assert!(
        accuracy.is_met() && accuracy.holds_until >= accuracy.judged_until && error <= accuracy.target,
        "{error:e}: {summary:?}"
    );
    (sandbox, summary)
}

#[test]
fn the_choice_meets_the_accuracy_and_its_config_repeats_the_run() {
    let mut sizes = Vec::new();
    for accuracy in [1e-2, 1e-6] {
        let config = gridless(&format!("method.accuracy={accuracy}"));
        let (sandbox, summary) = assert_meets(&config, &cpu(Precision::F64));
        assert_eq!(summary.warnings, [""; 0]);
        sizes.push(summary.dofs * summary.steps);
        let said = sandbox.notices("run o/config.json --out again --backend cpu");
        assert!(!said.contains("rung") && !sandbox.path("again/search.jsonl").exists(), "{said}");
        assert_eq!(sandbox.read("again/diagnostics.csv"), sandbox.read("o/diagnostics.csv"));
        assert_eq!(sandbox.json("again/summary.json")["accuracy"]["error"], summary.accuracy.unwrap().error);
        let in_memory = Simulation::new(&config, &cpu(Precision::F64)).unwrap();
        assert_eq!(
            in_memory.config().to_json(),
            Config::load(sandbox.path("o/config.json"), &[]).unwrap().to_json()
        );
    }
    assert!(sizes[1] > 2 * sizes[0], "{sizes:?}");
}

#[test]
fn a_recurrence_too_faint_for_the_accuracy_is_put_off_all_the_same() {
    assert_eq!(assert_meets(&gridless("time.end=50"), &cpu(Precision::F64)).1.warnings, [""; 0]);
}

#[test]
#[ignore = "standard"]
fn a_gpu_and_single_precision_choose_as_the_cpu_does() {
    let config = gridless("time.end=6");
    let outline = |hardware: &Hardware| ran(&config, hardware).1.choice.unwrap().outline;
    let expected = outline(&cpu(Precision::F64));
    for hardware in [cpu(Precision::F32), gpu(Precision::F64)]
        .into_iter()
        .chain(gpus_in_full(vec![gpu(Precision::F32x2)]))
    {
        assert_eq!(outline(&hardware), expected, "{}", hardware.name());
    }
}

#[test]
fn walls_sources_collisions_gravity_and_light_are_chosen_for() {
    for (preset, overrides, method) in [
        ("sheath", "time.end=25", "SL2, degree 3"),
        ("landau_collisional", "time.end=20", "SL4, stencil 14"),
        ("ion_acoustic_boltzmann", "time.end=30", "SL4, stencil 14"),
        ("jeans", "time.end=18", "SL4, stencil 14"),
        ("streaming_weibel", "time.end=20", "SL4, stencil 14"),
        ("discharge", "time.end=8", "SL2, degree 3"),
    ] {
        let (_, summary) = assert_meets(&stripped(preset, overrides), &cpu(Precision::F64));
        assert!(summary.choice.as_ref().unwrap().outline.starts_with(method), "{preset}: {summary:?}");
    }
}

#[test]
#[ignore = "standard"]
fn more_axes_an_empty_box_and_a_jump_are_chosen_for() {
    let light = r#"{"x": {"length": 10}, "field": {"c": 1, "current": {"Jy": "sin(t)^2*exp(-(x - 5)^2)"}}, "time": {"end": 6}}"#;
    assert_meets(&Config::from_json(light, &[]).unwrap(), &cpu(Precision::F64));
    assert_meets(&stripped("landau_4d", "time.end=3"), &cpu(Precision::F64));
    assert_meets(&stripped("whistler", "time.end=4"), &cpu(Precision::F64));
    let water_bag =
        gridless("species.0.initial=(1 + 0.1*cos(x/2)) * (abs(v) < 1) / 2; time.end=4; method.accuracy=0.05");
    assert!(assert_meets(&water_bag, &cpu(Precision::F64)).1.choice.unwrap().outline.contains("degree 3"));
}

#[test]
fn what_a_config_gives_is_obeyed() {
    let given = [
        (
            "x.cells=9; species.0.v.min=-7",
            vec![("/x/cells", json!(9)), ("/species/0/v/min", json!(-7.0)), ("/method/scheme", json!("4F"))],
        ),
        (
            "species.0.v.max=9; time.dt=0.1",
            vec![
                ("/species/0/v/min", json!(-9.0)),
                ("/time/dt", json!(0.1)),
                ("/method/basis", json!("lagrange")),
            ],
        ),
        (
            "method.degree=4; time.cfl=3",
            vec![("/method/degree", json!(4)), ("/time/cfl", json!(3.0)), ("/method/scheme", json!("SL4"))],
        ),
        ("method.scheme=1; time.end=2", vec![("/method/scheme", json!("1")), ("/method/basis", json!("dg"))]),
        ("x.cells=8; species.0.v.cells=40", vec![("/species/0/v/cells", json!(40))]),
    ];
    for (overrides, expected) in given {
        let (sandbox, summary) = ran(&gridless(&format!("time.end=8; {overrides}")), &cpu(Precision::F64));
        let json = sandbox.json("o/config.json");
        assert!(
            expected.iter().all(|(pointer, value)| json.pointer(pointer) == Some(value)),
            "{overrides}: {json}"
        );
        assert!(summary.accuracy.unwrap().is_met());
    }
}

/// Beams of any speed, width and number of axes, in any units. A run that takes no step has the first grid of the search.
#[test]
fn the_first_ranges_hold_every_beam_and_little_more() {
    for seed in 0..24 {
        let mut rng = Rng::with_seed(seed);
        let unit = 10_f64.powf(between(&mut rng, -5.0, 8.0));
        let axes = [&AXES[..1], &AXES[..1], &AXES[1..3]][seed as usize % 3];
        let mut beam = || {
            Vec::from_iter(
                axes.iter()
                    .map(|_| [between(&mut rng, -6.0, 6.0), between(&mut rng, 0.5, 1.5)].map(|v| unit * v)),
            )
        };
        let beams = [beam(), beam()];
        let formula = |beam: &Vec<[f64; 2]>| {
            let factors = axes
                .iter()
                .zip(beam)
                .map(|(v, [flow, spread])| format!("maxwellian({v}, {flow:e}, {spread:e})"));
            factors.collect::<Vec<_>>().join("*")
        };
        let json = json!({
            "x": {"length": unit}, "species": [{"initial": format!("{} + {}", formula(&beams[0]), formula(&beams[1]))}],
            "field": {"model": "poisson"}, "time": {"end": 0},
        });
        let mut simulation =
            Simulation::new(&Config::from_json(&json.to_string(), &[]).unwrap(), &cpu(Precision::F64))
                .unwrap();
        let chosen: Value = serde_json::from_str(&simulation.config().to_json()).unwrap();
        for (index, axis) in axes.iter().enumerate() {
            let reach =
                |sign: f64| largest_of(beams.iter().map(|beam| sign * beam[index][0] + 5.5 * beam[index][1]));
            let [min, max] = ["min", "max"].map(|end| chosen["species"][0][axis][end].as_f64().unwrap());
            let span = reach(1.0) + reach(-1.0);
            assert!(
                max > reach(1.0) - 0.04 * span && -min > reach(-1.0) - 0.04 * span && max - min < 1.2 * span,
                "{json}: {chosen}"
            );
        }
        let density = simulation.diagnostics().unwrap().total.mass / unit;
        assert!((density / 2.0 - 1.0).abs() < 2e-3, "{json}: {density}");
    }
}

fn largest_of(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(f64::NEG_INFINITY, f64::max)
}

#[test]
fn only_the_end_that_particles_reach_moves_outward() {
    let pushed = gridless("field.model=poisson; field.drive=-0.8; time.end=10");
    let (sandbox, summary) = assert_meets(&pushed, &cpu(Precision::F64));
    let v = &sandbox.json("o/config.json")["species"][0]["v"];
    assert!(
        v["min"].as_f64().unwrap() > -6.0
            && v["max"].as_f64().unwrap() > 12.0
            && summary.mass_lost_fraction < 1e-4,
        "{v}"
    );
}

#[test]
fn a_config_whose_velocities_cannot_be_found_is_refused_before_anything_is_written() {
    for (overrides, needle) in [
        ("species.0.initial=1 + 0.1*cos(x/2)", "does not fall off along v"),
        ("species.0.initial=0", "give species.0.v.max"),
        ("species.0.initial=f.npy", "an array does not say"),
        ("species.0.v.min=40", "no particles above"),
        ("species.0.initial=maxwellian(v, 2, 1)", "net current"),
        ("time.end=1e7; method.max_work=1e6", "the coarsest grid"),
        ("method.accuracy_of=mode_9", "no such column"),
    ] {
        let sandbox = Sandbox::new(&gridless(overrides));
        ["run c.json --out o", "check c.json"]
            .iter()
            .for_each(|line| assert_fails(sandbox.run(line), 2, needle));
        assert_eq!(sandbox.list(""), ["c.json"]);
    }
    let sandbox = Sandbox::new(&gridless(""));
    sandbox.write("o/config.json", sandbox.read("c.json"));
    assert_fails(sandbox.run("run o/config.json --out o"), 2, "will not replace it");
    let checked = sandbox.ok("check c.json");
    assert!(
        checked.contains("starts from SL4") && Config::from_json(&checked, &[]).unwrap() == gridless(""),
        "{checked}"
    );
}

/// Why a search falls short. It must exit with 1, and keep a run that has ended, with its error bar.
#[track_caller]
fn shortfall_of(config: &Config, options: &str, needle: &str) -> Sandbox {
    let sandbox = Sandbox::new(config);
    assert_fails(sandbox.run(&format!("run c.json --out o --backend cpu --threads 1 {options}")), 1, needle);
    let summary = sandbox.json("o/summary.json");
    assert!(
        summary["status"] == "failed" && summary["error"].as_str().unwrap().contains("In the best run"),
        "{summary}"
    );
    assert_eq!(
        sandbox.column("o/diagnostics.csv", "t").last().copied(),
        sandbox.json("o/config.json")["time"]["end"].as_f64()
    );
    sandbox
}

#[test]
fn the_bound_on_the_work_ends_a_search_and_a_resume_may_raise_it() {
    let sandbox = shortfall_of(
        &gridless("time.end=50; method.max_work=5e5; output.plots=true"),
        "",
        "raise method.max_work",
    );
    let summary = sandbox.json("o/summary.json");
    let holds_until = summary["accuracy"]["holds_until"].as_f64().unwrap();
    assert!(
        summary["choice"]["work"].as_f64().unwrap() <= 5e5 && sandbox.path("o/report.html").exists(),
        "{summary}"
    );
    assert!(holds_until > 5.0 && true_error(&sandbox, holds_until) < 0.01, "{summary}");
    assert_fails(sandbox.run("resume o --set x.length=3"), 2, "cannot change");
    assert_fails(sandbox.run("resume o --set output.plots=false"), 1, "raise method.max_work");
    sandbox.ok("resume o --no-plots --set method.max_work=1e9");
    assert!(true_error(&sandbox, 50.0) < 0.01 && sandbox.json("o/summary.json")["status"] == "done");
}

#[test]
fn rounding_noise_and_a_given_grid_are_named() {
    shortfall_of(&gridless("time.end=3; method.accuracy=1e-9"), "--precision f32", "f32 rounding keeps");
    shortfall_of(&gridless("x.cells=2; method.scheme=SL4"), "", "what the config gives: x.cells");
    shortfall_of(&gridless("species.0.v.max=2.5; time.end=8"), "", "species.0.v.max");
    shortfall_of(&gridless("method.accuracy_of=momentum; time.end=4"), "", "only noise");
}

/// Two beams whose first mode is unstable. Only the `seed` stirs them, so that mode grows from rounding noise unless the seed has it.
fn beams(seed: &str, overrides: &str) -> Config {
    let initial = format!("(1 + {seed}) * (maxwellian(v, 2.4, 1) + maxwellian(v, -2.4, 1))/2");
    gridless(&format!("species.0.initial={initial}; x.length=10*pi; time.end=100; {overrides}"))
}

#[test]
#[ignore = "standard"]
fn chaos_and_a_missing_seed_are_named_and_a_run_can_be_asked_for_up_to_their_onset() {
    shortfall_of(&beams("1e-15*cos(x/5)", "time.end=160"), "", "f64 rounding noise");
    let sandbox = shortfall_of(&beams("0.05*cos(0.6*x)", ""), "--precision f32", "chaos");
    let holds_until = sandbox.json("o/summary.json")["accuracy"]["holds_until"].as_f64().unwrap();
    assert!(holds_until > 40.0 && true_error(&sandbox, 0.9 * holds_until) < 0.01, "{holds_until}");
    let (_, summary) =
        assert_meets(&beams("0.05*cos(0.6*x)", "method.accuracy_until=15"), &cpu(Precision::F32));
    assert!(summary.time == 100.0 && summary.mass_lost_fraction < 1e-3, "{summary:?}");
}

#[test]
fn a_very_short_judged_time_leaves_the_step_long() {
    let (_, summary) = ran(&gridless("method.accuracy_until=1e-4"), &cpu(Precision::F64));
    assert!(summary.steps < 200 && summary.time == 15.0, "{summary:?}");
}

#[test]
fn the_page_chooses_as_the_command_does_and_says_when_its_memory_is_short() {
    let hardware = cpu(Precision::F64);
    let rungs = AtomicUsize::new(0);
    let count = |_: &str| _ = rungs.fetch_add(1, Ordering::Relaxed);
    let live = LiveRun::start(&gridless("").to_json(), &hardware, 1e9, &count).block_on().unwrap();
    let choice = ran(&gridless(""), &hardware).1.choice.unwrap();
    assert!(choice.outline.starts_with(&live.outline().method) && rungs.into_inner() == choice.rungs);

    let config = gridless("time.end=20; method.accuracy=1e-9").to_json();
    let mut limits = (0..).map(|step| 12e6 + 5e4 * f64::from(step));
    let mut live =
        limits.find_map(|bytes| LiveRun::start(&config, &hardware, bytes, &|_| {}).block_on().ok()).unwrap();
    let warnings = live.take_a_turn(0.0, 1.0).block_on().warnings.join("\n");
    assert!(
        warnings.contains("does not fit in memory") && warnings.contains("In the best run"),
        "{warnings}"
    );
}

#[test]
fn a_search_that_is_interrupted_anywhere_resumes_and_repeats_no_finished_rung() {
    let (config, hardware) = (gridless(""), cpu(Precision::F64));
    let (whole, summary) = ran(&config, &hardware);
    let sandbox = Sandbox::new(&config);
    let begun = Arc::new(Mutex::new(Vec::new()));
    // Each call is stopped as it begins its second run, which may be a rung or a twin.
    let options = || {
        let mut options = RunOptions::default();
        let (interrupt, begun, count) =
            (Arc::clone(&options.interrupt), Arc::clone(&begun), AtomicUsize::new(0));
        options.listener = Some(Arc::new(move |report| {
            if let Report::Phase(text) = report {
                let is_late = count.fetch_add(1, Ordering::Relaxed) >= 1
                    && !begun.lock().unwrap().contains(&text.to_owned());
                begun.lock().unwrap().push(text.to_owned());
                interrupt.store(is_late, Ordering::Relaxed);
            }
        }));
        options
    };
    let mut last = vlamp::run(&config, &hardware, sandbox.path("o"), &options()).unwrap();
    assert!(last.is_choosing && sandbox.json("o/summary.json")["status"] == "interrupted");
    assert_fails(sandbox.run("resume o --set time.end=20"), 2, "still choosing");
    assert_fails(sandbox.run("run c.json --out o"), 2, "vlamp resume");
    // A kill can leave half a line.
    sandbox.write("o/search.jsonl", sandbox.read("o/search.jsonl") + r#"{"rung":{"task""#);
    while last.status == Status::Interrupted {
        last = vlamp::resume(sandbox.path("o"), &[], &Default::default(), &options()).unwrap();
    }
    assert_eq!(sandbox.read("o/diagnostics.csv"), whole.read("o/diagnostics.csv"));
    let (choice, begun) = (summary.choice.unwrap(), begun.lock().unwrap());
    assert_eq!(
        (last.choice.unwrap().outline, sandbox.read("o/search.jsonl").lines().count()),
        (choice.outline, choice.rungs + 2)
    );
    // A rung is begun once before its interruption, and once after it.
    let mut trials = begun.iter().filter(|text| !text.contains("twin"));
    assert!(trials.all(|text| begun.iter().filter(|other| *other == text).count() <= 2), "{begun:?}");

    let said = sandbox.notices("resume o --set time.end=18");
    assert_eq!(sandbox.json("o/summary.json")["choice"]["rungs"], choice.rungs);
    assert!(
        !said.contains("rung") && sandbox.json("o/summary.json")["accuracy"]["judged_until"] == 18.0,
        "{said}"
    );
}

#[test]
fn a_scan_a_start_from_another_run_and_converge_take_a_config_with_no_grid() {
    let sandbox = Sandbox::new(&gridless("time.end=5"));
    let scan = "scan c.json --out s --backend cpu --set method.accuracy=1e-2,1e-4";
    assert!(sandbox.notices(&format!("{scan} --wall-limit 0")).contains("not complete"));
    sandbox.ok(scan);
    let errors = sandbox.column("s/scan.csv", "error");
    assert!(errors[0] <= 1e-2 && errors[1] <= 1e-4 && !sandbox.notices(scan).contains("rung"), "{errors:?}");
    assert_fails(sandbox.run(&format!("{scan} --set time.end=6")), 2, "another config");

    sandbox.ok("run c.json --out o --backend cpu --from s/method.accuracy=1e-4");
    let (whole, _) = ran(&gridless("time.end=10; method.accuracy=1e-4"), &cpu(Precision::F64));
    let [continued, expected] =
        [&sandbox, &whole].map(|run| run.column("o/diagnostics.csv", "field_energy").pop().unwrap());
    assert!((continued / expected - 1.0).abs() < 0.02, "{continued} for {expected}");

    let report: Value = serde_json::from_str(&sandbox.ok("converge c.json --backend cpu --json")).unwrap();
    assert!(report["error"].as_f64().unwrap() < errors[0], "{report}");
}

/// The presets that need more work than a test can take say so, and are right as far as they claim.
#[test]
#[ignore = "full: takes an hour"]
fn every_preset_in_one_axis_of_space_meets_a_hundredth_or_says_why_not() {
    let presets = "landau two_stream bump_on_tail landau_fast landau_linear two_beams ion_acoustic buneman keen landau_collisional
        ion_acoustic_boltzmann sheath shock weibel streaming_weibel bernstein raman perpendicular_shock jeans discharge expansion";
    for preset in presets.split_whitespace() {
        let config = stripped(preset, "");
        let sandbox = Sandbox::new(&config);
        let outcome = vlamp::run(&config, &cpu(Precision::F64), sandbox.path("o"), &Default::default());
        let summary = sandbox.json("o/summary.json");
        let error = true_error(&sandbox, summary["accuracy"]["holds_until"].as_f64().unwrap());
        println!(
            "{preset}: {error:.1e}; {}; {}; {:?}",
            summary["choice"],
            summary["accuracy"],
            outcome.err()
        );
        assert!(error <= 0.01, "{preset}");
    }
}
