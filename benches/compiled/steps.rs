//! Counts every kernel of a whole step, in each dimension, basis and arithmetic.

use std::fmt::Write;
use std::sync::atomic::Ordering;

use vlamp::unstable::{self, Limits};
use vlamp::{Hardware, Precision, Simulation};

use crate::card::{Card, Tally};
use crate::radv::{Compiler, Result};
use crate::rdna::Counts;

/// The workgroups of each dispatch that are run.
const SAMPLE: usize = 2;
const ANY: f64 = f64::INFINITY;

pub struct Arithmetic {
    pub name: &'static str,
    pub precision: Precision,
    fma: bool,
}

pub const ARITHMETICS: [Arithmetic; 4] = [
    Arithmetic { name: "f32", precision: Precision::F32, fma: false },
    Arithmetic { name: "f32x2", precision: Precision::F32x2, fma: true },
    Arithmetic { name: "f32x2, no fma", precision: Precision::F32x2, fma: false },
    Arithmetic { name: "f64", precision: Precision::F64, fma: false },
];

pub struct Case {
    pub name: &'static str,
    /// Those of [`unstable::trial`].
    cells: &'static [usize],
    settings: &'static [&'static str],
    /// In each arithmetic, the most instructions for a value: in the stages with these names, or else in the whole step.
    targets: [f64; 4],
    judged: &'static [&'static str],
    /// In f32: the most passes and dispatches, and the fewest warps that its kick must keep on one of Ampere's multiprocessors.
    passes: f64,
    dispatches: usize,
    warps: u64,
    /// The workgroup memory, where it is not the Radeon's.
    workgroup_bytes: Option<usize>,
    /// Whether every access of its kick must have 16 bytes.
    has_wide_kick: bool,
}

const SL2: &str = r#"method={"scheme": "SL2", "degree": 3}; time.cfl=5"#;
const POINTS: &str = r#"method={"scheme": "SL2", "basis": "lagrange"}; time.cfl=20"#;
const SCHEME_4: &str = r#"method={"scheme": "4", "degree": 3}; time.cfl=5"#;
const DOUGHERTY: &str = r#"species.0.collisions={"operator": "dougherty", "rate": 0.1}"#;
const REACTIONS: &str = r#"method.positive=true; x.left=absorb; x.right=absorb; field.background_charge=true;
    species.0.source=0.01 * density_electrons * exp(-1/temperature_electrons) * maxwellian(v, 0, 1);
    species.0.sponge=0.1 * density_electrons; species.0.inflow.left=flux_left_electrons * maxwellian(v, 0, 1)"#;
const PAIR: &str = r#"method.positive=true; collisions=[{"between": ["ions", "electrons"], "rate": "0.01 * density_ions"}];
    species.1={"name": "ions", "charge": 1, "mass": 4, "vx": {"max": 4, "cells": 16}, "vy": {"max": 4, "cells": 16},
        "initial": "maxwellian(vx, 0, 0.5) * maxwellian(vy, 0, 0.5)"}"#;
const COLLISIONS: &[&str] = &["collide", "equilibrium", "diffuse", "restore"];

const fn case(name: &'static str, cells: &'static [usize], settings: &'static [&'static str]) -> Case {
    Case {
        name,
        cells,
        settings,
        targets: [ANY; 4],
        judged: &[],
        passes: ANY,
        dispatches: usize::MAX,
        warps: 0,
        workgroup_bytes: None,
        has_wide_kick: true,
    }
}

/// With Maxwell's equations, on 64² velocities.
const fn in_a_plane(name: &'static str, cells: &'static [usize], settings: &'static [&'static str]) -> Case {
    Case { passes: 4.5, dispatches: 14, warps: 16, ..case(name, cells, settings) }
}

/// Apple's GPUs and DX12 have 32 KiB of workgroup memory. Beyond f32 a kick on 64² velocities then takes a dispatch for each shear.
const fn on_apple(case: Case) -> Case {
    Case { workgroup_bytes: Some(1 << 15), has_wide_kick: false, ..case }
}

pub const CASES: &[Case] = &[
    Case { targets: [ANY, 1150.0, 1400.0, ANY], ..case("1D1V, Scheme-4", &[512, 2048], &[SCHEME_4]) },
    Case { targets: [ANY, 1150.0, 1400.0, ANY], ..case("1D1V, SL2", &[512, 2048], &[SL2]) },
    case("1D1V, points", &[1024, 4096], &[POINTS]),
    Case { passes: 5.0, ..case("1D2V, SL2", &[256, 16, 16], &[SL2]) },
    Case { passes: 5.0, ..case("1D2V, points", &[1024, 64, 64], &[POINTS]) },
    Case { has_wide_kick: false, ..case("1D2V, SL2, 192² velocities", &[32, 48, 48], &[SL2]) },
    case("1D2V, Scheme-4", &[128, 16, 16], &[SCHEME_4]),
    Case { targets: [350.0, 2500.0, ANY, ANY], ..in_a_plane("2D2V, SL2", &[16, 16, 16, 16], &[SL2]) },
    Case { targets: [525.0, 3750.0, ANY, ANY], ..in_a_plane("2D2V, points", &[64, 64, 64, 64], &[POINTS]) },
    on_apple(in_a_plane("2D2V, SL2, Apple's limits", &[30, 16, 16, 16], &[SL2])),
    on_apple(in_a_plane("2D2V, points, Apple's limits", &[64, 64, 64, 64], &[POINTS])),
    Case { has_wide_kick: false, ..case("2D3V, SL2", &[4, 4, 8, 8, 8], &[SL2]) },
    Case {
        targets: [1500.0, ANY, ANY, ANY],
        judged: COLLISIONS,
        ..case("1D1V, SL2, Dougherty", &[64, 2048], &[SL2, DOUGHERTY])
    },
    Case {
        targets: [1500.0, ANY, ANY, ANY],
        judged: COLLISIONS,
        ..case("1D2V, SL2, Dougherty", &[128, 16, 16], &[SL2, DOUGHERTY])
    },
    Case {
        targets: [1500.0, ANY, ANY, ANY],
        judged: COLLISIONS,
        ..case("1D2V, points, Dougherty", &[512, 64, 64], &[POINTS, DOUGHERTY])
    },
    case("1D1V, SL2, reactions and the limiter", &[256, 512], &[SL2, REACTIONS]),
    case("1D2V, SL2, a pair and the limiter", &[64, 16, 16], &[SL2, PAIR]),
];

/// What a value costs in one step.
#[derive(Debug, Clone, Copy, Default)]
pub struct Step {
    pub instructions: f64,
    pub in_f64: f64,
    pub passes: f64,
}

/// With what it prints, and the targets that it misses.
#[derive(Default)]
pub struct Counted {
    pub step: Step,
    pub report: String,
    pub misses: Vec<String>,
}

/// The dispatches of each stage as one, in the order of their first use.
fn by_stage(tallies: &[Tally]) -> Vec<Tally> {
    let mut stages: Vec<Tally> = Vec::new();
    for tally in tallies {
        let Some(stage) = stages.iter_mut().find(|stage| stage.stage == tally.stage) else {
            stages.push(tally.clone());
            continue;
        };
        stage.dispatches += tally.dispatches;
        stage.groups = stage.groups.min(tally.groups);
        stage.counts.add(1.0, tally.counts);
        stage.passes += tally.passes;
        stage.registers = stage.registers.max(tally.registers);
        stage.spills += tally.spills;
    }
    stages
}

fn line(stage: &Tally, values: f64) -> String {
    let Tally { stage, dispatches, groups, counts, passes, registers, .. } = stage;
    let instructions = counts.instructions / values;
    let mut line = format!(
        "  {stage:15}{instructions:7.1} instructions {passes:5.2} passes {registers:4} registers {dispatches:3} dispatches of {groups:5} workgroups or more"
    );
    for (name, traffic) in [("loads", counts.loads), ("stores", counts.stores)] {
        if traffic.bytes > 0.0 {
            let [of_lane, together] = [traffic.accesses, traffic.pieces].map(|count| traffic.bytes / count);
            line += &format!("; {name} of {of_lane:.0} bytes, {together:.0} together");
        }
    }
    line
}

impl Case {
    /// The first so many arithmetics: f32 and pairs with `fma`, or only f32 where the limits are not the Radeon's own.
    pub fn arithmetics_in_a_test(&self) -> usize {
        if self.workgroup_bytes.is_some() { 1 } else { 2 }
    }

    pub fn count(
        &self,
        compiler: &'static Compiler,
        holder: &Hardware,
        arithmetic: usize,
    ) -> Result<Counted> {
        let Arithmetic { name, precision, fma } = ARITHMETICS[arithmetic];
        let card = Card::new(compiler);
        card.sample.store(1, Ordering::Relaxed);
        let hardware = card.hardware(
            holder,
            precision,
            Limits { fma, workgroup_bytes: self.workgroup_bytes, ..Limits::default() },
        )?;
        let settings: Vec<&str> = self.settings.iter().flat_map(|text| text.split(';')).collect();
        let mut simulation = Simulation::new(&unstable::trial(self.cells, &settings)?, &hardware)?;
        let values = unstable::values(&simulation) as f64;
        // The second step has the seam with the first. A row has the stream that was waiting, and then its own kernels.
        card.sample.store(0, Ordering::Relaxed);
        simulation.step()?;
        card.take_tallies();
        card.sample.store(SAMPLE, Ordering::Relaxed);
        simulation.step()?;
        let of_step = card.take_tallies();
        card.sample.store(1, Ordering::Relaxed);
        simulation.diagnostics()?;
        let mut of_row = card.take_tallies();
        of_row.retain(|tally| of_step.iter().all(|other| other.stage != tally.stage));

        let mut counted = Counted { report: format!("{} in {name}\n", self.name), ..Counted::default() };
        let mut judged = 0.0;
        for stage in by_stage(&of_step) {
            writeln!(counted.report, "{}", line(&stage, values))?;
            counted.step.instructions += stage.counts.instructions / values;
            counted.step.in_f64 += stage.counts.in_f64 / values;
            counted.step.passes += stage.passes;
            judged += f64::from(self.judged.is_empty() || self.judged.contains(&stage.stage))
                * stage.counts.instructions
                / values;
        }
        let Step { instructions, in_f64, passes } = counted.step;
        let dispatches = of_step.len();
        let row = of_row.iter().map(|tally| tally.counts.instructions).sum::<f64>() / values;
        writeln!(
            counted.report,
            "  a step takes {instructions:.0} instructions a value, {in_f64:.0} of them in f64, {passes:.2} passes and {dispatches} dispatches; a row takes {row:.0}"
        )?;

        let mut misses: Vec<String> = of_step.iter().chain(&of_row).flat_map(flaws).collect();
        misses.dedup();
        for stage in by_stage(&of_step) {
            let Counts { loads, stores, .. } = stage.counts;
            // With two axes of space, neighbouring lines move by different numbers of cells along y, and so load different rows.
            let together = if self.cells.len() >= 4 { vec![stores] } else { vec![loads, stores] };
            let is_scattered =
                stage.stage == "stream" && together.iter().any(|own| own.bytes < 128.0 * own.pieces);
            misses.extend(is_scattered.then(|| "the stream touches under 128 bytes together".into()));
            let is_narrow =
                stage.stage == "kick" && [loads, stores].iter().any(|own| own.bytes < 16.0 * own.accesses);
            misses.extend((is_narrow && self.has_wide_kick).then(|| "the kick has narrow accesses".into()));
        }
        misses.extend((judged > self.targets[arithmetic]).then(|| format!("{judged:.0} instructions")));
        if precision == Precision::F32 {
            let warps =
                of_step.iter().filter(|tally| tally.stage == "kick").map(warps_on_ampere).min().unwrap_or(0);
            writeln!(
                counted.report,
                "  one of Ampere's multiprocessors would hold {warps} warps of the kick"
            )?;
            misses.extend((passes > self.passes).then(|| format!("{passes:.2} passes")));
            misses.extend((dispatches > self.dispatches).then(|| format!("{dispatches} dispatches")));
            misses.extend((warps < self.warps).then(|| format!("{warps} warps")));
        }
        counted.misses = misses.iter().map(|miss| format!("{} in {name}: {miss}", self.name)).collect();
        Ok(counted)
    }
}

/// The warps of a kernel that fit on a multiprocessor of a GeForce RTX 30, if NVIDIA's compiler needs as many registers as AMD's.
///
/// It has 100 KiB of shared memory, of which each workgroup takes 1 KiB besides its own, and 65,536 registers, which go to an
/// invocation in eights. It holds at most 16 workgroups, and 48 warps of 32 invocations.
fn warps_on_ampere(&Tally { invocations, workgroup_bytes, registers, .. }: &Tally) -> u64 {
    let warps = invocations.div_ceil(32);
    let by_memory = (100 << 10) / (workgroup_bytes + 1024);
    let by_registers = 65_536 / (32 * warps * registers.next_multiple_of(8));
    warps * by_memory.min(by_registers).min(16).min(48 / warps)
}

/// What no dispatch of these cases may have.
fn flaws(tally: &Tally) -> impl Iterator<Item = String> {
    let Tally { stage, counts, spills, allowed, .. } = tally;
    let checks = [
        (*spills > 0, "spills"),
        (counts.instructions > *allowed, "takes more instructions than src/gpu/kernel.rs allows for"),
    ];
    checks.into_iter().filter(|(is_flawed, _)| *is_flawed).map(move |(_, flaw)| format!("the {stage} {flaw}"))
}
