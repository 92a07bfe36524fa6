//! `vlamp converge`.

use std::cell::Cell;

use super::arguments::{ConvergeArguments, words};
use super::console::{BAR_STEPS, notify, print, print_json, progress_bar, quoted, table, warn};
use crate::config::{Scheme, Velocities};

use crate::number::{rough, short};
use crate::study::converge::{Estimate, Study};
use crate::study::search;
use crate::{Config, Hardware, Result};

/// Beyond this, even the refined runs are far from the answer.
const FAR_FROM_CONVERGED: f64 = 0.2;

pub(super) fn converge(arguments: &ConvergeArguments) -> Result<u8> {
    let config = Config::load(&arguments.problem.config, &words(&arguments.problem.set))?;
    let hardware = Hardware::open(&arguments.device.options())?;
    let bar = progress_bar(false);
    let round = Cell::new(0);
    let progress = |name: &str, share: f64| {
        bar.set_position((share * BAR_STEPS as f64) as u64);
        bar.set_message(if round.get() == 0 { name.into() } else { format!("try {}: {name}", round.get()) });
    };
    let study = Study {
        hardware: &hardware,
        column: &arguments.column,
        window: arguments.window,
        progress: &progress,
        interrupt: &Default::default(),
    };
    study.check(&config, arguments.target)?;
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
    let mut report = study.report(&given, None);
    if !arguments.json {
        print(format!("{}\n", account(&given, &arguments.column, study.span(&config))))?;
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
        report = study.report(&given, Some(&found));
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
    let in_space: Vec<String> = config.domains().map(|(_, axis)| axis.cells.to_string()).collect();
    let unit = if config.method.is_on_points() { "points" } else { "cells" };
    let each = |text: fn(&Velocities) -> String| {
        let of_species = config
            .species
            .iter()
            .map(|species| species.grids().map(|(_, grid)| text(grid)).collect::<Vec<_>>().join(" x "));
        of_species.collect::<Vec<_>>().join(" and ")
    };
    [
        ("time", format!("dt {}", rough(estimate.dt))),
        ("x", format!("{} {unit}", in_space.join(" x "))),
        ("v", format!("{} {unit}", each(|grid| grid.cells.to_string()))),
        ("v range", each(|grid| format!("{} to {}", rough(grid.min), rough(grid.max)))),
    ]
}

fn settings(estimate: &Estimate) -> String {
    let [time, x, v, range] = dials(estimate).map(|(_, text)| text);
    let of_velocity =
        if estimate.config.is_empty() { String::new() } else { format!(", {v} in v from {range}") };
    format!("{time}, {x} in x{of_velocity}")
}

/// The error, a bar for each part, and what to do about the largest.
fn account(estimate: &Estimate, column: &str, [from, to]: [f64; 2]) -> String {
    let dimensions = estimate.config.dimensions();
    let keys = |axes: &[&str], key: &str| {
        axes.iter().map(|axis| format!("{axis}.{key}")).collect::<Vec<_>>().join(" and ")
    };
    let [x, v, range] = [
        (dimensions.space_names(), "cells"),
        (dimensions.velocity_names(), "cells"),
        (dimensions.velocity_names(), "max"),
    ]
    .map(|(axes, key)| keys(axes, key));
    let cures = [
        "shorten time.dt".into(),
        format!("raise {x}"),
        format!("raise {v}"),
        format!("raise {range}, and {v} with it"),
    ];
    let parts = estimate.parts.all();
    let largest = (0..parts.len()).max_by(|&a, &b| parts[a].total_cmp(&parts[b])).unwrap_or_default();
    // An empty box has no velocities.
    let shown = if estimate.config.is_empty() { 2 } else { parts.len() };
    let rows = dials(estimate).into_iter().zip(parts).take(shown).map(|((name, setting), part)| {
        let bar = "█".repeat((24.0 * part / parts[largest]).round() as usize);
        vec![format!("  {name}"), setting, format!("{part:.1e}"), bar]
    });
    format!(
        "The relative error of {column} from t = {} to {} is about {:.1e}. It comes from\n{}\nTo lower it, {} first.",
        short(from),
        short(to),
        estimate.error,
        table(&rows.collect::<Vec<_>>()),
        cures[largest]
    )
}

/// The command that runs the config that was found.
fn recipe(arguments: &ConvergeArguments, given: &Estimate, found: &Estimate, target: f64) -> String {
    let before = &given.config;
    let after = &found.config;
    let mut changes = arguments.problem.set.clone();
    if after.method.basis != before.method.basis {
        changes.extend(["method.basis=lagrange".into(), "method.degree=null".into()]);
        changes.extend(after.method.stencil.map(|stencil| format!("method.stencil={stencil}")));
    }
    let mut change = |path: String, old: Option<f64>, new: Option<f64>| {
        changes.extend(new.filter(|_| new != old).map(|value| format!("{path}={}", short(value))));
    };
    change("time.dt".into(), before.time.dt, after.time.dt);
    change("time.cfl".into(), before.time.cfl, after.time.cfl);
    for ((name, old), (_, new)) in before.domains().zip(after.domains()) {
        change(format!("{name}.cells"), Some(old.cells as f64), Some(new.cells as f64));
    }
    for ((path, old), (_, new)) in before.grids().zip(after.grids()) {
        change(format!("{path}.min"), Some(old.min), Some(new.min));
        change(format!("{path}.max"), Some(old.max), Some(new.max));
        change(format!("{path}.cells"), Some(old.cells as f64), Some(new.cells as f64));
    }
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
