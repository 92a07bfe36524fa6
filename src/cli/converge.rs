//! `vlamp converge`: prints a config's estimated discretisation error and its sources, and a `vlamp run` command that meets a target error.

use super::arguments::ConvergeArguments;
use super::console::{BAR_STEPS, notify, progress_bar, quoted, table, warn};
use crate::config::{Scheme, Velocities};
use crate::number::{rough, short};
use crate::study::converge::{Estimate, Study};
use crate::study::target;
use crate::{Config, Hardware, Result};

/// Above this relative error even the finer runs that `vlamp converge` compares with are unconverged, so its error estimate is only rough.
const FAR_FROM_CONVERGED: f64 = 0.2;

pub(super) fn converge(arguments: &ConvergeArguments) -> Result<u8> {
    let printer = arguments.printer;
    let request = arguments.problem.load()?;
    let hardware = Hardware::open(&arguments.device.options())?;
    let bar = progress_bar(false);
    let progress = |name: &str, share: f64| {
        bar.set_position((share * BAR_STEPS as f64) as u64);
        bar.set_message(name.to_owned());
    };
    let study = Study {
        hardware: &hardware,
        column: &arguments.column,
        window: arguments.window,
        progress: &progress,
        interrupt: &Default::default(),
    };
    study.check(&request, arguments.target)?;
    let config = study.completed(&request)?;
    let first = hardware.choose(&config, &|text| notify(text));
    notify(format!("{}, in {} on {}", config.outline(), first.precision, first.name()));
    let given = study.estimate(&config)?;
    bar.finish_and_clear();
    given.warnings.iter().for_each(warn);
    if given.error > FAR_FROM_CONVERGED {
        warn(
            "an error this large is only a rough figure: the grid is far too coarse, or the column holds only rounding noise",
        );
    }
    printer.say(breakdown(&given, &arguments.column, study.span(&config)))?;
    let Some(target) = arguments.target else {
        return printer.report(study.report(&given, None)).map(|()| 0);
    };
    bar.reset();
    let found = target::cheapest(&study, &given, target)?;
    bar.finish_and_clear();
    printer.say(recipe(arguments, &request, &given, &found, target))?;
    printer.report(study.report(&given, Some(&found))).map(|()| 0)
}

/// For each source of error, its name and the config's setting for it: the step, the cells in x, the cells in v and the velocity range.
fn sources(estimate: &Estimate) -> [(&'static str, String); 4] {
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

/// Text with a config's estimated error, a bar chart of its sources, such as the time step, and advice on how to lower the largest.
fn breakdown(estimate: &Estimate, column: &str, [from, to]: [f64; 2]) -> String {
    let dimensions = estimate.config.dimensions();
    let keys = |axes: &[&str], key: &str| {
        axes.iter().map(|axis| format!("{axis}.{key}")).collect::<Vec<_>>().join(" and ")
    };
    let x = keys(dimensions.space_names(), "cells");
    let [v, range] = ["cells", "max"].map(|key| keys(dimensions.velocity_names(), key));
    let cures = [
        "shorten time.dt".into(),
        format!("raise {x}"),
        format!("raise {v}"),
        format!("raise {range}, and {v} with it"),
    ];
    let parts = estimate.parts;
    let largest = (0..parts.len()).max_by(|&a, &b| parts[a].total_cmp(&parts[b])).unwrap_or_default();
    // A config without species has no velocity grid, and so no error from it.
    let shown = if estimate.config.is_empty() { 2 } else { parts.len() };
    let rows = sources(estimate).into_iter().zip(parts).take(shown).map(|((name, setting), part)| {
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

/// The `vlamp run` command, with its overrides, for the cheap config that `vlamp converge` has found to meet the `target` error.
fn recipe(
    arguments: &ConvergeArguments,
    request: &Config,
    given: &Estimate,
    found: &Estimate,
    target: f64,
) -> String {
    let after = &found.config;
    let mut changes = arguments.problem.set.clone();
    changes.extend(request.settings_toward(after));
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
