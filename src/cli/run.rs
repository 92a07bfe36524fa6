//! The commands that concern one run: `run`, `resume`, `check` and `plot`.

use std::path::Path;

use super::arguments::{Fitting, Problem, Target, words};
use super::console::{Console, notify, print, quoted, table, warn};
use crate::accuracy::Search;
use crate::error::refuse;
use crate::forecast::Start;
use crate::grid::PhaseSpace;
use crate::hardware::{largest_share, snapshot_bytes};
use crate::initial::InitialSpecies;
use crate::number::short;
use crate::output::{FieldsLayout, Folder, plot};
use crate::scheme::Model;
use crate::study::points::settings_for_points;
use crate::{Config, Hardware, HardwareOptions, Result, Status, Summary};

pub(super) fn run(problem: &Problem, from: Option<&Path>, target: &Target, console: &Console) -> Result<u8> {
    let config = problem.load()?;
    let hardware = Hardware::open(&console.device)?;
    let out = target.folder(&problem.config, "");
    let share = match &console.options.communicator {
        Some(_) if from.is_some() => refuse!(
            "`from` needs the whole state in one process; start with it and --wall-limit 0, and then resume with `distributed`"
        ),
        Some(communicator) if config.is_complete() => &largest_share(&config, communicator)?,
        _ => &config,
    };
    // A search chooses the device anew for each of its grids.
    let hardware =
        if config.is_complete() { hardware.choose(share, &|text| console.begin(text)) } else { hardware };
    let config = match from {
        Some(earlier) => crate::job::inherit(&config, earlier, &hardware, &out, &console.options)?,
        None => config,
    };
    if config.is_complete() {
        let end = short(config.time.end);
        console.begin(&format!(
            "{}, to t = {end}, in {} on {}",
            config.outline(),
            hardware.precision,
            hardware.name()
        ));
    }
    conclude(console, &out, &crate::run(&config, &hardware, &out, &console.options)?)
}

pub(super) fn resume(folder: &Path, set: &[String], console: &Console) -> Result<u8> {
    conclude(console, folder, &crate::resume(folder, &words(set), &console.device, &console.options)?)
}

fn conclude(console: &Console, out: &Path, summary: &Summary) -> Result<u8> {
    console.clear();
    if !console.quiet && !summary.is_choosing {
        let mut facts = summary.facts();
        if !summary.warnings.is_empty() {
            facts.push(("warnings", format!("{}, kept in {}", summary.warnings.len(), Folder::SUMMARY)));
        }
        facts.push(("files", out.display().to_string()));
        if summary.status == Status::Done && Folder::unlocked(out).owns(Folder::REPORT) {
            facts.push(("report", out.join(Folder::REPORT).display().to_string()));
        }
        print(table(&facts.into_iter().map(|(label, value)| vec![label.into(), value]).collect::<Vec<_>>()))?;
    }
    if summary.status != Status::Done {
        // The command suggested for continuing an unfinished run must not name a folder with a leading dash, which would be read as an option.
        let folder =
            if out.to_string_lossy().starts_with('-') { Path::new(".").join(out) } else { out.into() };
        let folder = quoted(&folder.to_string_lossy());
        let next = match Folder::unlocked(out).can_be_resumed() {
            true if console.options.communicator.is_some() => {
                format!("continue under the launcher with: vlamp resume {folder} --distributed")
            }
            true => format!("continue with: vlamp resume {folder}"),
            false => "there is no checkpoint, because output.checkpoints is false".into(),
        };
        let when = match summary.time {
            _ if summary.is_choosing => "while choosing the grid".into(),
            t => format!("at t = {}", short(t)),
        };
        notify(format!("stopped {when}; {next}"));
    }
    Ok(if summary.status == Status::Interrupted { console.status_after_signal() } else { 0 })
}

/// The output of `vlamp check`: the resolved config, and then its steps and memory as comments, so that the whole is a valid config.
pub(super) fn check(problem: &Problem, options: &HardwareOptions) -> Result<String> {
    let config = problem.load()?;
    if !config.is_complete() {
        return check_for_a_search(&config, &Hardware::open(options)?);
    }
    let hardware = Hardware::open(options)?.choose(&config, &|text| notify(text));
    Start::check_resources(&config, &hardware)?;
    let start = Start::forecast(&config, hardware.precision)?;
    hardware.notices.iter().for_each(warn);
    start.findings.iter().for_each(warn);
    let (steps, longest) = start.progress.clock.clone().forecast(&config);
    let longest = if (1e-3..1e4).contains(&longest) { format!("{longest:.6}") } else { short(longest) };
    let follows =
        if start.progress.controller.is_some() { " at the start, and then follows the run" } else { "" };
    let mut notes = vec![
        format!("steps: {steps}, the longest {longest}"),
        format!("the step is set by {}{follows}", start.step.cause),
        format!("memory: {}", memory(&config, &hardware)?),
    ];
    if let Some(every) = config.output.fields_every {
        let rows = (config.time.end / every).min(steps as f64) + 1.0;
        let bytes = rows * FieldsLayout::new(&config).row_bytes() as f64;
        notes.push(format!("{}: {:.1} MB", Folder::FIELDS, bytes / 1e6));
    }
    notes.extend(hardware.reason.map(|reason| format!("the device is chosen because {reason}")));
    notes.extend(cheaper_on_points(&config, &start));
    Ok(format!("{}// {}", start.progress.resolved(&config), notes.join("\n// ")))
}

/// The output of `vlamp check` for a config that leaves keys out: the config, still without them, and the grid on which their search starts.
fn check_for_a_search(config: &Config, hardware: &Hardware) -> Result<String> {
    let search = Search::new(config, hardware.precision)?;
    let first = search.first_config();
    Start::check_resources(&first, hardware)?;
    let start = Start::survey(&first, hardware.precision)?;
    hardware.notices.iter().for_each(warn);
    start.findings.iter().for_each(warn);
    let cost = "`vlamp run` makes the choice, so the steps and the memory are not yet known";
    Ok(format!("{}// {}\n// {cost}", config.to_json(), search.plan()))
}

/// A note on what the lagrange basis would save, where that is likely to pay: beyond 1D1V, for a smooth f.
fn cheaper_on_points(config: &Config, start: &Start) -> Option<String> {
    let is_smooth = start.initial.species.iter().all(InitialSpecies::is_smooth);
    let settings = settings_for_points(config).filter(|_| is_smooth && !config.dimensions().is_1d1v())?;
    let on_points = config.with_settings(&settings).ok()?;
    let [before, after] = [config, &on_points].map(|config| PhaseSpace::new(config).dofs());
    Some(format!(
        "on equally spaced points, about the same error should take {after} values, {:.1} times fewer: --set {}",
        before as f64 / after as f64,
        settings.join(" --set ")
    ))
}

/// The text in which `vlamp check` states a run's peak memory, on the host and on any GPU.
fn memory(config: &Config, hardware: &Hardware) -> Result<String> {
    let model = &Model::new(config);
    let peak = hardware.peak_on_host(config, model)? / 1e6;
    let state = format!("{} values in {} on {}", model.space.dofs(), hardware.precision, hardware.name());
    let of_snapshot =
        format!("of which {:.1} MB on the host for a snapshot", snapshot_bytes(config, &model.space) / 1e6);
    let remark = if config.method.is_iterative() {
        "; less if GMRES needs fewer than method.restart iterations"
    } else {
        ""
    };
    Ok(match hardware.adapter().is_some_and(|adapter| !adapter.shares_host_memory()) {
        true => format!(
            "{:.1} MB for {state}, and {peak:.1} MB beside that, {of_snapshot}",
            hardware.memory(model)?.on_device / 1e6
        ),
        false => format!("{peak:.1} MB for {state}, {of_snapshot}{remark}"),
    })
}

pub(super) fn plot(path: &Path, fitting: &Fitting, format: plot::Format, json: bool) -> Result<String> {
    // The run's folder is not locked, so that a run in progress can be plotted. The figures have a lock of their own.
    let folder = Folder::unlocked(path);
    if !folder.holds_run() {
        refuse!("{} holds no run; give the folder that `vlamp run` wrote", path.display());
    }
    let (fit, notice) = plot::draw(format, &folder, fitting.request())?;
    notice.iter().for_each(warn);
    if let Ok(Summary { status: Status::Killed, error: Some(text), .. }) = Summary::read(&folder) {
        warn(text);
    }
    let report = folder.file(Folder::REPORT).display().to_string();
    Ok(match fit {
        Some(fit) if json => format!("{:#}", serde_json::json!(fit)),
        Some(fit) => {
            let waves: String = fit.waves.iter().map(|wave| format!("  a wave of {wave}\n")).collect();
            format!("{fit}\n{waves}{report}")
        }
        None => report,
    })
}
