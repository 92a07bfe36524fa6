//! `vlamp doctor`: prints the checks and timings of a GPU as they come in.

use std::cell::Cell;
use std::time::Instant;

use pollster::FutureExt;

use super::console::Printer;
use super::devices::{self, log_why_adapters_are_hidden};
use crate::gpu::{Adapter, NO_ADAPTER};
use crate::study::doctor::{Check, Depth, Doctor, News, Report, Timed};
use crate::{Backend, Error, Hardware, HardwareOptions, Result};

const TIMINGS_HEADING: &str = "
SL2 step                 precision    values   ms/step  Mvalues/s  of a copy's bandwidth  over the CPU  slowest kernels";

/// The text for one of the GPU checks of `vlamp doctor`: a line with its verdict and error, and a line for each failure or notice.
fn check_lines(Check { name, precision, passed, found }: &Check) -> String {
    let verdict = if *passed { "ok" } else { "FAILED" };
    let error = found.error.map_or_else(String::new, |error| format!("{error:.1e}"));
    let remarks: String =
        found.failures.iter().chain(&found.notice).map(|text| format!("\n    {text}")).collect();
    format!("{}{remarks}", format!("{verdict:7}{precision:6} {name:42}{error}").trim_end())
}

fn timing_line(Timed { name, measurement: step, slowest }: &Timed) -> String {
    let speedup = step.speedup.map_or_else(String::new, |speedup| format!("{speedup:.2}"));
    let slowest: Vec<String> =
        slowest.iter().map(|(name, share)| format!("{name} {:.0} %", 100.0 * share)).collect();
    format!(
        "{name:25}{:>9} {:>9.1e} {:>9.3} {:>10.1} {:>20.0} % {speedup:>13}  {}",
        step.precision,
        step.values as f64,
        1e3 * step.step_seconds,
        step.values_per_second / 1e6,
        100.0 * step.bandwidth_share,
        slowest.join(", ")
    )
}

fn closing_lines(report: &Report, seconds: f64) -> String {
    let failed = report.checks.iter().filter(|check| !check.passed).count();
    let mut lines = vec![String::new()];
    if report.timings.iter().any(|timed| !timed.measurement.on_device_clock) {
        lines.push("The device has no clock that works, so these times are the host's.".into());
    }
    if report.fma_is_fused == Some(false) {
        lines.push("The device does not fuse fma, so f32x2 splits its products, which is slower.".into());
    }
    lines.extend(report.skipped.iter().map(|what| format!("SKIPPED, and so not passed: {what}")));
    if !report.kernels_not_run.is_empty() {
        lines.push(format!("NOT RUN: {}", report.kernels_not_run.join(", ")));
    }
    let passed = report.checks.len() - failed;
    lines.push(format!("{passed} passed, {failed} failed, {} skipped", report.skipped.len()));
    let verdict = match (report.passed, report.skipped.is_empty()) {
        (false, _) => "FAILED",
        (true, false) => "Nothing failed, but not everything was run",
        (true, true) => "Nothing failed",
    };
    lines.push(format!("{verdict}; that took {seconds:.0} s"));
    lines.join("\n")
}

pub(super) fn doctor(adapter: Option<String>, full: bool, printer: Printer) -> Result<u8> {
    let began = Instant::now();
    log_why_adapters_are_hidden();
    if Adapter::all().block_on().is_empty() {
        let kernels_not_run = crate::gpu::kernel_names().map(String::from).collect();
        printer.report(serde_json::json!(Report { kernels_not_run, ..Report::default() }))?;
        return Err(Error::Failed(format!("nothing was tested, because {NO_ADAPTER}")));
    }
    let gpu =
        Hardware::open(&HardwareOptions { backend: Backend::Gpu, adapter, ..HardwareOptions::default() })?;
    if !printer.json {
        devices::list(false, printer)?;
    }
    printer.say(format!("\nExamining {}", gpu.name()))?;
    gpu.notices.iter().try_for_each(|notice| printer.say(notice))?;
    printer.say(format!("\n{:14}{:42}error", "", "check"))?;

    let has_heading = Cell::new(false);
    let tell = |news: News| match news {
        News::Check(check) => printer.say(check_lines(check)),
        News::Timing(timed) if has_heading.replace(true) => printer.say(timing_line(timed)),
        News::Timing(timed) => printer.say(format!("{TIMINGS_HEADING}\n{}", timing_line(timed))),
    };
    let report = Doctor::new(&gpu, if full { Depth::Full } else { Depth::Short }, &tell)?.examine()?;
    let seconds = began.elapsed().as_secs_f64();
    printer.say(closing_lines(&report, seconds))?;
    let mut all = serde_json::json!(report);
    all["version"] = env!("CARGO_PKG_VERSION").into();
    all["adapter"] = serde_json::json!(gpu.adapter());
    all["seconds"] = seconds.into();
    printer.report(all)?;
    Ok((!report.passed).into())
}
