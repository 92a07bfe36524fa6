//! `vlamp devices`.

use pollster::FutureExt;
use serde::Serialize;

use super::console::{print, print_json};
use crate::cpu::InstructionSet;
use crate::gpu::{Adapter, Tile};
use crate::run::self_test;
use crate::scheme::Model;
use crate::{Backend, Config, Hardware, HardwareOptions, Precision, Result};

/// A preset and its settings for each family of kernels.
const CASES: [(&str, &[&str]); 8] = [
    ("landau", &["method.scheme=4"]),
    ("landau", &["method.scheme=SL2"]),
    ("landau", &["method.scheme=2"]),
    ("shock", &["method.scheme=SL2", r#"species.0.collisions={"operator": "dougherty", "rate": 1}"#]),
    ("weibel", &["method.scheme=SL2"]),
    ("raman", &["method.scheme=SL2"]),
    ("whistler", &["method.scheme=SL2"]),
    ("landau_collisional", &["method.basis=lagrange", "method.scheme=SL2"]),
];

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

fn test(adapter: &Adapter) -> Vec<Test> {
    let opened = Hardware::open_gpu(&HardwareOptions::default(), (adapter.clone(), None)).block_on();
    let measure = |precision: Precision| -> Result<f64> {
        let hardware = opened.clone()?.with_precision(precision)?;
        CASES.iter().try_fold(0.0_f64, |worst, (preset, settings)| {
            let config = Config::preset(preset, &[settings, &["method.degree=2"][..]].concat())?;
            let model = Model::new(&config);
            // The shapes for long lines, and those that suit this small grid.
            let mut tiles = [Tile::usual(&model, precision)]
                .into_iter()
                .chain(hardware.tile(&model).filter(|tile| tile.kicks_whole()));
            tiles.try_fold(worst, |worst, tile| {
                Ok(worst.max(self_test::measure(&hardware, &model, tile).block_on()?.0))
            })
        })
    };
    let offered = Precision::ALL.into_iter().filter(|&precision| adapter.f64 || precision != Precision::F64);
    let outcomes = offered.map(|precision| (precision, measure(precision)));
    outcomes
        .map(|(precision, outcome)| Test {
            precision,
            passed: outcome.is_ok(),
            error: outcome.as_ref().err().map(ToString::to_string),
            difference: outcome.ok(),
        })
        .collect()
}

pub(super) fn list(is_tested: &dyn Fn(&Adapter) -> bool, json: bool) -> Result<u8> {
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
        let tests = if is_tested(&adapter) { test(&adapter) } else { Vec::new() };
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
    Ok(entries.iter().flat_map(|entry| &entry.tests).any(|test| !test.passed).into())
}
