//! `vlamp converge`.

use std::cell::Cell;

use serde_json::{Value, json};

use super::arguments::{ConvergeArguments, words};
use super::console::{BAR_STEPS, notify, print, print_json, progress_bar, table, warn};
use crate::config::Scheme;
use crate::error::refuse;
use crate::number::{rough, short};
use crate::study::converge::{Estimate, Study};
use crate::study::search;
use crate::{Config, Hardware, Result};

/// Beyond this, even the refined runs are far from the answer.
const FAR_FROM_CONVERGED: f64 = 0.2;

pub(super) fn converge(arguments: &ConvergeArguments) -> Result<u8> {
    let config = Config::load(&arguments.problem.config, &words(&arguments.problem.set))?;
    let hardware = Hardware::open(&arguments.device.options())?;
    if arguments.target.is_some_and(|target| target < 10.0 * hardware.precision.epsilon()) {
        refuse!("`target`: that is within {} rounding; raise it, or the `precision`", hardware.precision);
    }
    let (bar, round) = (progress_bar(false), Cell::new(0));
    let progress = |name: &str, share: f64| {
        bar.set_position((share * BAR_STEPS as f64) as u64);
        bar.set_message(if round.get() == 0 { name.into() } else { format!("try {}: {name}", round.get()) });
    };
    let study = Study {
        hardware: &hardware,
        column: &arguments.column,
        window: arguments.window,
        progress: &progress,
    };
    study.check(&config)?;
    let first = hardware.choose(&config, &|text| notify(text));
    notify(format!("{}, in {} on {}", config.outline(), first.precision, first.name()));
    let given = study.estimate(&config, None).inspect_err(|_| bar.finish_and_clear())?;
    bar.finish_and_clear();
    given.warnings.iter().for_each(warn);
    if given.error > FAR_FROM_CONVERGED {
        warn(
            "an error this large is only a rough figure: the grid is far too coarse, or the column holds only rounding noise",
        );
    }
    let window = arguments
        .window
        .map_or([0.0, config.time.end], |window| [window.from, window.to.min(config.time.end)]);
    let mut report = json!({"column": arguments.column, "window": window, "error": given.error, "parts": given.parts, "warnings": given.warnings});
    if !arguments.json {
        print(format!("{}\n", account(&given, &arguments.column, window)))?;
    }
    if let Some(target) = arguments.target {
        let next_round = || (round.set(round.get() + 1), bar.reset()).0;
        let tried = |estimate: &Estimate| {
            bar.suspend(|| {
                notify(format!("try {}: {}: error {:.1e}", round.get(), settings(estimate), estimate.error))
            });
            next_round();
        };
        next_round();
        let found = search::cheapest(&study, &given, target, &tried);
        bar.finish_and_clear();
        let found = found?;
        report["config"] = serde_json::from_str::<Value>(&found.config.to_json()).unwrap_or_default();
        (report["config_error"], report["relative_work"]) =
            (found.error.into(), (found.work / given.work).into());
        if !arguments.json {
            print(recipe(arguments, &given, &found, target))?;
        }
    }
    if arguments.json {
        print_json(report)?;
    }
    Ok(0)
}

/// What sets each part, in the order of the parts.
fn dials(estimate: &Estimate) -> [(&'static str, String); 4] {
    let config = &estimate.config;
    let each = |text: &dyn Fn(usize) -> String| {
        (0..config.species.len()).map(text).collect::<Vec<_>>().join(" and ")
    };
    let grid = |index: usize| &config.species[index].v;
    [
        ("time", format!("dt {}", rough(estimate.dt))),
        ("x", format!("{} cells", config.x.cells)),
        ("v", format!("{} cells", each(&|index| grid(index).cells.to_string()))),
        ("v range", each(&|index| format!("{} to {}", rough(grid(index).min), rough(grid(index).max)))),
    ]
}

fn settings(estimate: &Estimate) -> String {
    let [time, x, v, range] = dials(estimate).map(|(_, text)| text);
    format!("{time}, {x} in x, {v} in v from {range}")
}

/// The error, a bar for each part, and what to do about the largest.
fn account(estimate: &Estimate, column: &str, [from, to]: [f64; 2]) -> String {
    const CURES: [&str; 4] =
        ["shorten time.dt", "raise x.cells", "raise v.cells", "raise v.max, and v.cells with it"];
    let parts = estimate.parts.all();
    let largest = (0..parts.len()).max_by(|&a, &b| parts[a].total_cmp(&parts[b])).unwrap_or_default();
    let rows = dials(estimate).into_iter().zip(parts).map(|((name, setting), part)| {
        let bar = "█".repeat((24.0 * part / parts[largest]).round() as usize);
        vec![format!("  {name}"), setting, format!("{part:.1e}"), bar]
    });
    format!(
        "The relative error of {column} from t = {} to {} is about {:.1e}. It comes from\n{}\nTo lower it, {} first.",
        short(from),
        short(to),
        estimate.error,
        table(&rows.collect::<Vec<_>>()),
        CURES[largest]
    )
}

/// The command that runs the config that was found.
fn recipe(arguments: &ConvergeArguments, given: &Estimate, found: &Estimate, target: f64) -> String {
    let (before, after) = (&given.config, &found.config);
    let mut changes = arguments.problem.set.clone();
    let mut change = |path: String, old: Option<f64>, new: Option<f64>| {
        changes.extend(new.filter(|_| new != old).map(|value| format!("{path}={}", short(value))));
    };
    change("time.dt".into(), before.time.dt, after.time.dt);
    change("time.cfl".into(), before.time.cfl, after.time.cfl);
    change("x.cells".into(), Some(before.x.cells as f64), Some(after.x.cells as f64));
    for (index, (old, new)) in before.species.iter().zip(&after.species).enumerate() {
        change(format!("species.{index}.v.min"), Some(old.v.min), Some(new.v.min));
        change(format!("species.{index}.v.max"), Some(old.v.max), Some(new.v.max));
        change(format!("species.{index}.v.cells"), Some(old.v.cells as f64), Some(new.v.cells as f64));
    }
    let quoted = |word: &str| match word.chars().all(|c| c.is_alphanumeric() || "./=_-+".contains(c)) {
        true => word.into(),
        false => format!("'{}'", word.replace('\'', r"'\''")),
    };
    let flags: String = changes.iter().map(|change| format!(" --set {}", quoted(change))).collect();
    let hint = if after.method.scheme == Scheme::Sl4 {
        ""
    } else {
        "\nSL4 is usually cheaper still: try again with --set method.scheme=SL4."
    };
    format!(
        "\nFor an error below {target:.1e}, this has {:.1e} at {} times the work, about {} s of stepping:\n  vlamp run {}{flags}{hint}",
        found.error,
        rough(found.work / given.work),
        rough(found.seconds),
        quoted(&arguments.problem.config.to_string_lossy()),
    )
}
