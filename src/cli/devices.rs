//! `vlamp devices`.

use pollster::FutureExt;
use serde::Serialize;

use super::console::{print, print_json};
use crate::cpu::InstructionSet;
use crate::gpu::{Adapter, NO_ADAPTER};
use crate::study::doctor::{Check, Depth, Doctor};
use crate::{Backend, Error, Hardware, HardwareOptions, Precision, Result};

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
    /// The largest difference from the CPU path.
    difference: Option<f64>,
    error: Option<String>,
}

/// Has wgpu's reasons for leaving out an adapter written to standard error. `RUST_LOG=debug` shows all that it has to say.
pub(super) fn log_why_adapters_are_hidden() {
    let filter = env_logger::Env::default().default_filter_or("debug/hiding adapter");
    env_logger::Builder::from_env(filter).format_target(false).try_init().ok();
}

fn test(adapter: &Adapter) -> Vec<Test> {
    let opened = Hardware::open_gpu(&HardwareOptions::default(), (adapter.clone(), None)).block_on();
    let report = opened.and_then(|gpu| Doctor::new(&gpu, Depth::Families, &|_| Ok(()))?.examine());
    let in_precision = |precision: Precision| {
        let checks: Vec<&Check> = report
            .iter()
            .flat_map(|report| &report.checks)
            .filter(|check| check.precision == precision)
            .collect();
        let of_check = |check: &&Check| Some(format!("in {}, {}", check.name, check.found.failures.first()?));
        let error =
            report.as_ref().err().map(ToString::to_string).or_else(|| checks.iter().find_map(of_check));
        let difference = checks.iter().filter_map(|check| check.found.error).reduce(f64::max);
        Test { precision, passed: error.is_none(), difference: difference.filter(|_| error.is_none()), error }
    };
    Precision::ALL
        .into_iter()
        .filter(|&precision| adapter.f64 || precision != Precision::F64)
        .map(in_precision)
        .collect()
}

pub(super) fn list(are_tested: bool, json: bool) -> Result<u8> {
    log_why_adapters_are_hidden();
    let cpu = Hardware::open(&HardwareOptions { backend: Backend::Cpu, ..HardwareOptions::default() })?;
    let sets: Vec<&str> = InstructionSet::available().into_iter().map(InstructionSet::name).collect();
    let version = env!("CARGO_PKG_VERSION");
    let system = format!("{} {}", std::env::consts::OS, std::env::consts::ARCH);
    let say = |text: String| if json { Ok(()) } else { print(text) };
    say(format!("vlamp {version} on {system}\ncpu: {}; f32, f64", cpu.name()))?;
    let mut entries = Vec::new();
    for adapter in Adapter::all().block_on() {
        let bus = if adapter.pci_bus.is_empty() { String::new() } else { format!(" at {}", adapter.pci_bus) };
        let precisions = if adapter.f64 { "f32, f32x2, f64" } else { "f32, f32x2" };
        say(format!("{}: {}; {}{bus}; {precisions}", adapter.index, adapter.title(), adapter.kind))?;
        say(format!("   driver {}; largest binding {} MiB", adapter.driver, adapter.largest_binding >> 20))?;
        let tests = if are_tested { test(&adapter) } else { Vec::new() };
        for test in &tests {
            let verdict = test.error.as_ref().map_or_else(
                || format!("ok, within {:.1e} of the CPU", test.difference.unwrap_or_default()),
                |error| format!("FAILED: {error}"),
            );
            say(format!("   {:6} {verdict}", test.precision))?;
        }
        entries.push(Entry { adapter, tests });
    }
    if json {
        print_json(
            serde_json::json!({"version": version, "system": system, "cpu": {"name": cpu.name(), "instruction_sets": sets}, "adapters": entries}),
        )?;
    } else if entries.is_empty() {
        print("no GPU adapter")?;
    }
    if are_tested && entries.is_empty() {
        return Err(Error::Failed(format!("nothing was tested, because {NO_ADAPTER}")));
    }
    Ok(entries.iter().flat_map(|entry| &entry.tests).any(|test| !test.passed).into())
}
