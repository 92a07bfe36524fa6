//! The commands that concern one run: `run`, `resume`, `check` and `plot`.

use std::path::Path;

use super::arguments::{Conduct, Fitting, Problem, Target, words};
use super::console::{Console, notify, print, table};
use crate::dg::PhaseSpace;
use crate::error::refuse;
use crate::output::{Folder, plot};
use crate::run::Outline;
use crate::{Config, Hardware, HardwareOptions, Result, Status, Summary};

pub(super) fn run(problem: &Problem, target: &Target, conduct: &Conduct) -> Result<u8> {
    let config = Config::load(&problem.config, &words(&problem.set))?;
    let (hardware, out) = (Hardware::open(&conduct.device.options())?, target.folder(&problem.config, ""));
    let (input, resolved) =
        (problem.config.canonicalize().ok(), out.join(Folder::CONFIG).canonicalize().ok());
    // --force replaces results, and a config that no run wrote is not one.
    let force = target.force && (input != resolved || Folder::unlocked(&out).holds_run());
    let console = Console::new(conduct, force)?;
    console.begin(&format!(
        "{}, to t = {}, in {} on {}",
        config.outline(),
        config.time.end,
        hardware.precision,
        hardware.name()
    ));
    conclude(&console, conduct, &out, &crate::run(&config, &hardware, &out, &console.options)?)
}

pub(super) fn resume(folder: &Path, set: &[String], conduct: &Conduct) -> Result<u8> {
    let console = Console::new(conduct, false)?;
    let summary = crate::resume(folder, &words(set), &conduct.device.options(), &console.options)?;
    conclude(&console, conduct, folder, &summary)
}

fn conclude(console: &Console, conduct: &Conduct, out: &Path, summary: &Summary) -> Result<u8> {
    console.clear();
    if !conduct.quiet {
        let mut facts = summary.facts();
        facts.push(("files", out.display().to_string()));
        let report = out.join(Folder::REPORT);
        facts.extend(
            (report.exists() && summary.status == Status::Done)
                .then(|| ("report", report.display().to_string())),
        );
        print(table(&facts.into_iter().map(|(label, value)| vec![label.into(), value]).collect::<Vec<_>>()))?;
    }
    if summary.status != Status::Done {
        let next = match out.join(Folder::CHECKPOINTS[0]).exists() {
            true => format!("continue with: vlamp resume {out:?}"),
            false => "there is no checkpoint, because output.checkpoints is false".into(),
        };
        notify(format!("stopped at t = {:.6}; {next}", summary.time));
    }
    Ok(if summary.status == Status::Interrupted { console.interrupted_status() } else { 0 })
}

/// The forecast follows the config as comments, so the whole is still a config.
pub(super) fn check(problem: &Problem, options: &HardwareOptions) -> Result<String> {
    let config = Config::load(&problem.config, &words(&problem.set))?;
    let hardware = Hardware::open(options)?;
    let (outline, memory) = Outline::check(&config, &hardware)?;
    hardware
        .notices
        .iter()
        .chain(&outline.warnings)
        .for_each(|warning| notify(format!("warning: {warning}")));
    let (steps, longest) = outline.clock.forecast(&config);
    let values = PhaseSpace::new(&config).dofs();
    Ok(format!(
        "{}// steps: {steps}, the longest {longest:.6}\n// memory: {:.1} MB for {values} values in {} on {}",
        config.to_json(),
        memory / 1e6,
        hardware.precision,
        hardware.name()
    ))
}

pub(super) fn plot(path: &Path, fitting: &Fitting, json: bool) -> Result<String> {
    // A run in progress can be plotted: figures have a lock of their own.
    let folder = Folder::unlocked(path);
    if !folder.holds_run() {
        refuse!("{} holds no run; give the folder that `vlamp run` wrote", path.display());
    }
    let fit = plot::draw(&folder, fitting.request())?;
    Ok(match fit {
        Some(fit) if json => format!("{:#}", serde_json::json!(fit)),
        _ => format!(
            "{}{}",
            fit.map_or_else(String::new, |fit| format!("{fit}\n")),
            folder.file(Folder::REPORT).display()
        ),
    })
}
