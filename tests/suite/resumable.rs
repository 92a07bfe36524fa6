//! A resume with any one key changed is refused with the folder untouched, or gives what a new run would.

use fastrand::Rng;
use serde_json::{Value, json};
use vlamp::{Backend, Config, Error, Precision, RunOptions};

use crate::common::*;
use crate::faults::fault;

/// Every path that the schema has, with its part of the schema. A list has its first item.
fn keys<'a>(root: &'a Value, schema: &'a Value, path: &str, found: &mut Vec<(String, &'a Value)>) {
    if let Some(name) = schema["$ref"].as_str() {
        return keys(root, root.pointer(&name[1..]).unwrap(), path, found);
    }
    found.push((path.trim_start_matches('.').into(), schema));
    for alternative in ["anyOf", "oneOf"].iter().filter_map(|kind| schema[kind].as_array()).flatten() {
        keys(root, alternative, path, found);
    }
    for (key, inner) in schema["properties"].as_object().into_iter().flatten() {
        keys(root, inner, &format!("{path}.{key}"), found);
    }
    if schema["items"].is_object() {
        keys(root, &schema["items"], &format!("{path}.0"), found);
    }
}

/// Values to try for a key that has this part of the schema, and is now `given`.
fn candidates(rng: &mut Rng, schema: &Value, given: Option<&Value>) -> Vec<Value> {
    let mut values = vec![Value::Null, json!([]), json!(rng.usize(2..6)), json!(between(rng, 0.1, 0.9))];
    values.push((!given.and_then(Value::as_bool).unwrap_or(false)).into());
    values.extend(schema["enum"].as_array().into_iter().flatten().chain(schema.get("const")).cloned());
    values
}

fn each_key_in_turn(config: &Config, seed: u64) {
    let mut rng = Rng::with_seed(seed);
    let hardware = cpu(Precision::F64);
    let mut options = RunOptions::default();
    options.skip_plots = true;
    let config = changed(config, "time.end=0.1; time.dt=0.025; output.diagnostics_every=0.025");
    let (half, _) = ran(&changed(&config, "time.end=0.05"), &hardware);
    let before = contents(&half.path("o"));
    let (schema, given): (Value, Value) = (
        serde_json::from_str(&vlamp_ok(&["schema"])).unwrap(),
        serde_json::from_str(&config.to_json()).unwrap(),
    );
    let mut all = Vec::new();
    keys(&schema, &schema, "", &mut all);
    let mut settings = std::collections::BTreeSet::new();
    for (path, own) in all.into_iter().filter(|(path, _)| !path.is_empty()) {
        let now = given.pointer(&format!("/{}", path.replace('.', "/")));
        settings.extend(candidates(&mut rng, own, now).into_iter().map(|value| format!("{path}={value}")));
    }
    let [mut refused, mut accepted] = [0; 2];
    for setting in settings {
        let outcome = vlamp::resume(
            half.path("o"),
            &["time.end=0.1", &setting],
            &crate::common::options(Backend::Cpu, None, 1),
            &options,
        );
        if let Err(error) = outcome {
            assert!(
                matches!(error, Error::Input(_)) && contents(&half.path("o")) == before,
                "{setting}: {error}"
            );
            refused += 1;
            continue;
        }
        // Another step holds only from the checkpoint on, so the new run differs by the error of the steps.
        let tolerance =
            if setting.starts_with("time") || setting.starts_with("output.snap") { 1e-2 } else { 1e-9 };
        let (new, _) = ran(&Config::load(half.path("o/config.json"), &[]).unwrap(), &hardware);
        for column in ["t", "mass", "momentum", "kinetic_energy", "field_energy", "enstrophy", "energy_lost"]
        {
            let [resumed, anew] =
                [&half, &new].map(|sandbox| sandbox.column("o/diagnostics.csv", column).pop().unwrap());
            assert!(
                (resumed - anew).abs() < tolerance * anew.abs().max(1.0),
                "{setting}, {column}: {resumed} for {anew}"
            );
        }
        accepted += 1;
        std::fs::remove_dir_all(half.path("o")).unwrap();
        std::fs::create_dir(half.path("o")).unwrap();
        before.iter().for_each(|(path, bytes)| std::fs::write(path, bytes).unwrap());
    }
    println!("{refused} settings are refused, and {accepted} accepted");
    assert!(refused > 500 && accepted > 50);
}

#[test]
fn with_collisions_between_species() {
    each_key_in_turn(&fault("resume_changes_physics", &["output.snapshots=[]", "output.error_bar=false"]), 1);
}

#[test]
#[ignore = "full: takes a minute"]
fn with_walls_or_light() {
    each_key_in_turn(&tiny(&format!("{RICH}; {DISSIPATION}; {WALLS}")), 2);
    each_key_in_turn(&with_vy(""), 3);
}

#[test]
fn a_change_of_the_physics_is_named() {
    let (sandbox, _) = ran(&fault("resume_changes_physics", &[]), &cpu(Precision::F64));
    for (setting, key) in [
        ("collisions.0.rate=1", "collisions.0.rate"),
        ("collisions=[]", "collisions"),
        ("method.positive=true", "method.positive"),
    ] {
        assert_fails(
            sandbox.run(&format!("resume o --set time.end=2 --set {setting}")),
            2,
            &format!("cannot change {key}, only time"),
        );
    }
}
