//! What AMD's compiler makes of the kernels: `cargo bench --bench compiled`, or with `-- gfx1100` for
//! another family than navi21. It needs Mesa's RADV driver, and no card.
//!
//! Nothing here is timed, so on navi21 a missed target fails the command, and `tests/run` runs it.

mod count;
mod radv;

use radv::{Compiler, Result};
use rayon::prelude::*;
use vlamp::{Config, Precision, unstable};

/// The counts are for 1024 x 2048 cells of degree 3, where every lane takes this many values.
const VALUES_TO_A_LANE: f64 = 128.0;
/// Of a Scheme-4 step on that grid, as `vlamp bench` counts them.
const PASSES: f64 = 5.1;

/// A dispatch of a step: its name, entry point, whether it runs along x, and the turns of its main loops.
type Dispatch = (&'static str, &'static str, bool, &'static [f64]);

/// The moments, the field and the move along v in one. Its instructions are counted in those parts.
const KICK: Dispatch = ("kick", "kick", false, &[]);

/// A fused sweep takes 16 chunks and visits its head twice. The edge search ends within two rounds.
const SCHEME_4: [Dispatch; 5] = [
    ("two streams", "sweep", true, &[18.0, 2.0]),
    ("moments", "moments", false, &[32.0]),
    ("field", "field", false, &[2.0, 1.0]),
    ("along v", "sweep", false, &[16.0, 1.0]),
    KICK,
];
/// Along v, a cell takes two turns of loading and one of shifting. The field of an exact kick has one invocation to a node, which is nothing beside these.
const SL2: [Dispatch; 4] = [
    ("two streams", "shift", true, &[1.0, 34.0, 2.0]),
    ("moments", "moments", false, &[32.0]),
    ("along v", "shift", false, &[32.0, 2.0, 0.5]),
    KICK,
];

/// The name of each arithmetic, and the most instructions that it may take for a value in a step.
const ARITHMETICS: [(&str, Precision, bool, f64); 4] = [
    ("f32", Precision::F32, false, f64::INFINITY),
    ("f32x2", Precision::F32x2, false, 1400.0),
    ("f32x2, fma", Precision::F32x2, true, 1150.0),
    ("f64", Precision::F64, false, f64::INFINITY),
];

/// Nominal peaks: GB/s, f32 TFLOP/s, and how many times as long an instruction takes in f64.
const CARDS: [(&str, f64, f64, Option<f64>); 4] = [
    ("GeForce RTX 3060", 360.0, 13.0, Some(64.0)),
    ("GeForce RTX 4090", 1000.0, 83.0, Some(64.0)),
    ("Radeon RX 6800", 510.0, 16.0, Some(16.0)),
    ("Apple M2 Pro", 200.0, 7.0, None),
];

fn kernels(scheme: &str, degree: usize, precision: Precision) -> Result<Vec<(&'static str, String)>> {
    let config =
        Config::preset("landau", &[&format!("method.scheme={scheme}"), &format!("method.degree={degree}")])?;
    Ok(unstable::shaders(&config, precision))
}

/// Whether a kernel has the shape for long lines, and the direction and the `fma` that are wanted.
fn is_wanted(source: &str, along_x: bool, fma: bool) -> bool {
    let shape = if along_x { "LINES = 8u;\nconst LANES = 32u" } else { "LINES = 4u;\nconst LANES = 64u" };
    let has_two_cells = !source.contains("const CELLS") || source.contains("const CELLS = 2u");
    source.contains(shape) && has_two_cells && source.contains("TRUE_FMA = true") == fma
}

/// Prints a line for each dispatch of a step, and returns the instructions for a value.
fn step(
    compiler: &Compiler,
    scheme: &str,
    dispatches: &[Dispatch],
    precision: Precision,
    fma: bool,
    misses: &mut Vec<String>,
) -> Result<[f64; 2]> {
    let all = kernels(scheme, 3, precision)?;
    let mut total = [0.0; 2];
    for &(name, entry, along_x, turns) in dispatches {
        let found = all.iter().find(|(point, source)| *point == entry && is_wanted(source, along_x, fma));
        let source = &found.ok_or(format!("no kernel for the {name}"))?.1;
        let compiled = compiler.compile(source, entry)?;
        // These lines are one span long, so the code for more is never run.
        let counted = compiler.compile(&source.replace("params.spans", "1u"), entry)?;
        let counts = count::instructions(&counted.assembly, turns)
            .map(|count| if turns.is_empty() { 0.0 } else { count / VALUES_TO_A_LANE });
        let spills = compiled.statistics["Spilled VGPRs"] + compiled.statistics["Spilled SGPRs"];
        let accesses = ["buffer_load_dwordx4", "buffer_store_dwordx4"];
        let is_wide = accesses[..if name == "moments" { 1 } else { 2 }]
            .iter()
            .all(|access| compiled.assembly.contains(access));
        let needs_wide = !along_x && name != "field";
        println!(
            "  {name:12} {:4} registers {spills:3} spills {:28} {}",
            compiled.statistics["VGPRs"],
            if turns.is_empty() { String::new() } else { format!("{:6.1} instructions a value", counts[0]) },
            if needs_wide && is_wide { "128-bit accesses" } else { "" }
        );
        misses.extend((spills > 0).then(|| format!("the {name} of {scheme} in {precision} spills")));
        misses.extend(
            (needs_wide && !is_wide)
                .then(|| format!("the {name} of {scheme} in {precision} has narrow accesses")),
        );
        total = [total[0] + counts[0], total[1] + counts[1]];
    }
    Ok(total)
}

/// Billions of values a second, where a card issues one instruction for every two FLOP of its peak.
fn roofline(counts: &[[f64; 2]]) {
    println!("\nScheme-4, billions of values a second at most; * where arithmetic is the bound");
    println!("{:18}{}", "", ARITHMETICS.map(|(name, ..)| format!("{name:>12}")).concat());
    for (card, bandwidth, teraflops, f64_cost) in CARDS {
        let cell = |((_, precision, ..), &[all, doubles]): (&(&str, Precision, bool, f64), &[f64; 2])| {
            let Some(cost) = f64_cost.or((doubles == 0.0).then_some(1.0)) else { return String::new() };
            let by_memory = bandwidth / (PASSES * if *precision == Precision::F32 { 4.0 } else { 8.0 });
            let by_arithmetic = 500.0 * teraflops / (all - doubles + cost * doubles);
            format!(
                "{:11.1}{}",
                by_memory.min(by_arithmetic),
                if by_arithmetic < by_memory { '*' } else { ' ' }
            )
        };
        println!("{card:18} {}", ARITHMETICS.iter().zip(counts).map(cell).collect::<String>());
    }
}

/// The kernels of walls, collisions, sources and Boltzmann electrons.
fn of_physics(degree: usize) -> Result<Vec<(&'static str, String)>> {
    let mut all = Vec::new();
    for (case, scheme, operator) in [
        ("sheath", "4", "dougherty"),
        ("shock", "SL2", "bgk"),
        ("weibel", "4", "bgk"),
        ("filamentation", "SL2", "dougherty"),
    ] {
        let settings = [
            format!("method={{\"scheme\": \"{scheme}\", \"degree\": {degree}}}"),
            format!("species.0.collisions={{\"operator\": \"{operator}\", \"rate\": 1}}"),
            format!("species.0.source={}", if case.starts_with('s') { "x*v" } else { "null" }),
        ];
        let config = Config::preset(case, &settings.each_ref().map(String::as_str))?;
        all.extend(ARITHMETICS.iter().flat_map(|&(_, precision, ..)| unstable::shaders(&config, precision)));
    }
    Ok(all)
}

/// Prints the registers of the collision kernels at degree 3.
fn collisions(compiler: &Compiler) -> Result<()> {
    let all = of_physics(3)?;
    println!();
    for (operator, mark) in [("Dougherty", "fn implicit_stage"), ("BGK", "The BGK operator")] {
        let wanted = all.iter().filter(|(_, source)| {
            source.contains(mark) && source.contains("VELOCITIES = 1u") && is_wanted(source, false, false)
        });
        for (entry, source) in wanted.collect::<std::collections::BTreeSet<_>>() {
            let statistics = compiler.compile(source, entry)?.statistics;
            let real = source
                .split("alias real = ")
                .nth(1)
                .and_then(|rest| rest.split(';').next())
                .unwrap_or_default();
            println!(
                "{operator:10} in {real:10} {:4} registers {:3} spills",
                statistics["VGPRs"], statistics["Spilled VGPRs"]
            );
        }
    }
    Ok(())
}

/// The kernels that go through f in an SL2 step with two axes of velocity, at degree 3 and with the default stencil.
fn with_two_velocities(compiler: &Compiler, misses: &mut Vec<String>) -> Result<()> {
    println!();
    let cases = [("weibel", "dg"), ("filamentation", "dg"), ("filamentation", "lagrange")];
    for ((case, basis), (name, precision, fma, _)) in
        cases.into_iter().flat_map(|case| ARITHMETICS.map(|own| (case, own)))
    {
        let config = Config::preset(case, &[&format!(r#"method={{"scheme": "SL2", "basis": "{basis}"}}"#)])?;
        let mut registers = 0;
        let mut spills = 0;
        for (entry, source) in
            unstable::shaders(&config, precision).into_iter().collect::<std::collections::BTreeSet<_>>()
        {
            if ["stream", "shift", "moments"].contains(&entry) && source.contains("TRUE_FMA = true") == fma {
                let statistics = compiler.compile(&source, entry)?.statistics;
                registers = registers.max(statistics["VGPRs"]);
                spills += statistics["Spilled VGPRs"] + statistics["Spilled SGPRs"];
            }
        }
        println!("SL2 for {case:14} {basis:9} in {name:10} {registers:4} registers {spills:3} spills");
        misses.extend(
            (spills > 0 || registers == 0)
                .then(|| format!("SL2 for {case} with {basis} in {name} spills, or has no kernels")),
        );
    }
    Ok(())
}

/// Every kernel of each family of schemes, at the lowest and the highest degree. It is part of the full tier of tests.
fn compile_the_rest(compiler: &Compiler) -> Result<()> {
    let mut all = std::collections::BTreeSet::new();
    for (scheme, degree) in ["4", "SL2", "2"].into_iter().flat_map(|scheme| [(scheme, 1), (scheme, 5)]) {
        for precision in [Precision::F32, Precision::F32x2, Precision::F64] {
            all.extend(kernels(scheme, degree, precision)?);
        }
    }
    all.extend(of_physics(1)?.into_iter().chain(of_physics(5)?));
    all.retain(|(_, source)| !source.contains("LINES = 16u"));
    let most = all
        .par_iter()
        .map(|(entry, source)| compiler.compile(source, entry).map(|done| done.statistics["Spilled VGPRs"]))
        .try_reduce(|| 0, |a, b| Ok(a.max(b)))?;
    println!("\n{} kernels of degrees 1 and 5 compile, and spill at most {most} vector registers", all.len());
    Ok(())
}

fn main() -> Result<()> {
    if !cfg!(target_os = "linux") {
        println!("RADV's null device is only on Linux");
        return Ok(());
    }
    count::check();
    let family = std::env::args()
        .skip(1)
        .find(|word| word.starts_with("gfx") || word.starts_with("navi"))
        .unwrap_or("navi21".into());
    let compiler = Compiler::new(&family)?;
    let mut misses = Vec::new();
    let mut counts = Vec::new();
    for (scheme, dispatches) in [("4", &SCHEME_4[..]), ("SL2", &SL2)] {
        for (name, precision, fma, target) in ARITHMETICS {
            println!("{family}, scheme {scheme} in {name}");
            let [all, doubles] = step(&compiler, scheme, dispatches, precision, fma, &mut misses)?;
            println!("  a step takes {all:.0} vector instructions a value, {doubles:.0} of them in f64");
            misses.extend(
                (all > target).then(|| format!("{scheme} in {name} takes more than {target} instructions")),
            );
            counts.push([all, doubles]);
        }
    }
    roofline(&counts);
    collisions(&compiler)?;
    with_two_velocities(&compiler, &mut misses)?;
    if std::env::var_os("VLAMP_FULL_TESTS").is_some() {
        compile_the_rest(&compiler)?;
    }
    if family == "navi21" && !misses.is_empty() { Err(misses.join("; ").into()) } else { Ok(()) }
}
