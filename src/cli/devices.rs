//! `vlamp devices`: lists the CPU and the GPU adapters, and with `--test` checks each adapter against the CPU.

use pollster::FutureExt;
use serde::Serialize;
use serde_json::json;

use super::console::Printer;
use crate::cpu::InstructionSet;
use crate::gpu::{Adapter, NO_ADAPTER};
use crate::study::doctor::{Check, Depth, Doctor};
use crate::{Error, Hardware, HardwareOptions, Precision, Result};

#[derive(Serialize)]
struct Entry {
    #[serde(flatten)]
    adapter: Adapter,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    tests: Vec<Test>,
}

#[derive(Serialize)]
struct Test {
    precision: Precision,
    passed: bool,
    /// The largest difference between the results of the GPU's self-test and the CPU's results, if the GPU has passed.
    difference: Option<f64>,
    error: Option<String>,
}

/// Sends wgpu's reasons for leaving out an adapter to standard error. With `RUST_LOG=debug`, all of wgpu's log goes there.
pub(super) fn log_why_adapters_are_hidden() {
    let filter = env_logger::Env::default().default_filter_or("debug/hiding adapter");
    env_logger::Builder::from_env(filter).format_target(false).try_init().ok();
}

fn test(adapter: &Adapter) -> Vec<Test> {
    let opened = Hardware::open_gpu(&HardwareOptions::default(), (adapter.clone(), None)).block_on();
    let report = opened.and_then(|gpu| Doctor::new(&gpu, Depth::Families, &|_| Ok(()))?.examine());
    let in_precision = |precision: Precision| {
        let all = report.iter().flat_map(|report| &report.checks);
        let checks = all.filter(|check| check.precision == precision);
        let failure = |check: &Check| Some(format!("in {}, {}", check.name, check.found.failures.first()?));
        let error = report.as_ref().err().map(Error::to_string).or_else(|| checks.clone().find_map(failure));
        let difference = checks.filter_map(|check| check.found.error).reduce(f64::max);
        Test { precision, passed: error.is_none(), difference: difference.filter(|_| error.is_none()), error }
    };
    let is_offered = |&precision: &Precision| adapter.f64 || precision != Precision::F64;
    Precision::ALL.into_iter().filter(is_offered).map(in_precision).collect()
}

pub(super) fn list(are_tested: bool, printer: Printer) -> Result<u8> {
    log_why_adapters_are_hidden();
    let cpu = Hardware::open_cpu(&HardwareOptions::default())?;
    let sets: Vec<&str> = InstructionSet::available().into_iter().map(InstructionSet::name).collect();
    let version = env!("CARGO_PKG_VERSION");
    let system = format!("{} {}", std::env::consts::OS, std::env::consts::ARCH);
    printer.say(format!("vlamp {version} on {system}\ncpu: {}; f32, f64", cpu.name()))?;
    let mut entries = Vec::new();
    for adapter in Adapter::all().block_on() {
        let bus = if adapter.pci_bus.is_empty() { String::new() } else { format!(" at {}", adapter.pci_bus) };
        let precisions = if adapter.f64 { "f32, f32x2, f64" } else { "f32, f32x2" };
        printer.say(format!(
            "{}: {}; {}{bus}; {precisions}",
            adapter.index,
            adapter.title(),
            adapter.kind
        ))?;
        printer.say(format!(
            "   driver {}; largest binding {} MiB",
            adapter.driver,
            adapter.largest_binding >> 20
        ))?;
        let tests = if are_tested { test(&adapter) } else { Vec::new() };
        for test in &tests {
            let verdict = test.error.as_ref().map_or_else(
                || format!("ok, within {:.1e} of the CPU", test.difference.unwrap_or_default()),
                |error| format!("FAILED: {error}"),
            );
            printer.say(format!("   {:6} {verdict}", test.precision))?;
        }
        entries.push(Entry { adapter, tests });
    }
    let cpu = json!({"name": cpu.name(), "instruction_sets": sets});
    printer.report(json!({"version": version, "system": system, "cpu": cpu, "adapters": entries}))?;
    if entries.is_empty() {
        printer.say("no GPU adapter")?;
    }
    if are_tested && entries.is_empty() {
        return Err(Error::Failed(format!("nothing was tested, because {NO_ADAPTER}")));
    }
    Ok(entries.iter().flat_map(|entry| &entry.tests).any(|test| !test.passed).into())
}
