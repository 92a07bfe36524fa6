//! What AMD's compiler makes of the kernels, for an RX 6800 (navi21): `cargo bench --bench compiled`. It needs Mesa's RADV
//! and lavapipe drivers, and no card. A word after `--`, such as `2D2V`, chooses among the cases. One such as `gfx1100` only
//! compiles every kernel for that other family. `VLAMP_LISTINGS` names a folder for the assembly.
//!
//! Nothing here is timed, so a missed target fails the command, and `tests/run` runs it.

mod card;
mod coherence;
mod radv;
mod rdna;
mod roofline;
mod steps;
mod variants;

use radv::{Compiler, Result};
use rayon::prelude::*;
use steps::{ARITHMETICS, CASES, Counted};
use vlamp::{Backend, Hardware, HardwareOptions};

const FAMILY: &str = "navi21";

/// `cargo test` counts fewer arithmetics, outside the full tier.
fn is_thorough() -> bool {
    std::env::args().any(|word| word == "--bench") || std::env::var_os("VLAMP_FULL_TESTS").is_some()
}

/// Prints the counts of each case whose name has a text, and returns the targets that they miss.
fn count_steps(compiler: &'static Compiler, holder: &Hardware, wanted: &str) -> Result<Vec<String>> {
    let mut misses = Vec::new();
    for case in CASES.iter().filter(|case| case.name.contains(wanted)) {
        let arithmetics = if is_thorough() { ARITHMETICS.len() } else { case.arithmetics_in_a_test() };
        let count = |arithmetic| case.count(compiler, holder, arithmetic);
        let counted: Vec<Counted> = (0..arithmetics).into_par_iter().map(count).collect::<Result<_>>()?;
        counted.iter().for_each(|counted| print!("\n{}", counted.report));
        if is_thorough() {
            roofline::print(case.name, &counted.iter().map(|counted| counted.step).collect::<Vec<_>>());
        }
        misses.extend(counted.into_iter().flat_map(|counted| counted.misses));
    }
    Ok(misses)
}

/// Returns the runs that go wrong on a card whose caches are not coherent.
fn check_coherence(compiler: &'static Compiler, holder: &Hardware) -> Result<Vec<String>> {
    let cpu = open(Backend::Cpu, None)?;
    let difference = |run, patches| coherence::difference(compiler, [holder, &cpu], run, patches);
    let differences: Vec<f64> =
        coherence::RUNS.par_iter().map(|&run| difference(run, &[])).collect::<Result<_>>()?;
    let worst = differences.iter().copied().fold(0.0, f64::max);
    println!("\n{} runs in machine code differ from the CPU by at most {worst:.1e}", differences.len());
    let wrong = coherence::RUNS.iter().zip(differences).filter(|(_, difference)| *difference > 1e-10);
    let mut misses: Vec<String> =
        wrong.map(|((_, settings), difference)| format!("{settings:?} is off by {difference:.1e}")).collect();
    let boltzmann = coherence::RUNS[3];
    if difference(boltzmann, &[["@coherent ", ""]])? < 1e-3 {
        misses.push("a kernel that needs a coherent buffer has passed without one".into());
    }
    Ok(misses)
}

fn open(backend: Backend, adapter: Option<&str>) -> Result<Hardware> {
    let mut options = HardwareOptions::default();
    options.backend = backend;
    options.adapter = adapter.map(Into::into);
    Ok(Hardware::open(&options)?)
}

fn main() -> Result<()> {
    if !cfg!(target_os = "linux") {
        println!("RADV's null device is only on Linux");
        return Ok(());
    }
    let wanted = std::env::args().skip(1).find(|word| !word.starts_with('-')).unwrap_or_default();
    if wanted.starts_with("gfx") || wanted.starts_with("navi") {
        return variants::compile(&Compiler::new(&wanted)?);
    }
    let compiler = Box::leak(Box::new(Compiler::new(FAMILY)?));
    let holder = open(Backend::Gpu, Some("bits) [vulkan]"))?;
    let mut misses = count_steps(compiler, &holder, &wanted)?;
    if "coherence".contains(&wanted) {
        misses.extend(check_coherence(compiler, &holder)?);
    }
    if std::env::var_os("VLAMP_FULL_TESTS").is_some() {
        variants::compile(compiler)?;
    }
    misses.iter().for_each(|miss| println!("MISSED: {miss}"));
    if misses.is_empty() { Ok(()) } else { Err("a target was missed".into()) }
}
