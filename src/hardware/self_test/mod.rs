//! Runs a GPU's production kernels on a thin problem for each axis, against the CPU path.
//!
//! Tests of single operations are not enough: a compiler can leave pair arithmetic alone in those
//! and still fold it away inside a real kernel. Nor is a small grid, on which a workgroup never
//! passes anything on. So each problem has lines of several chunks, which move far enough in a step
//! for their ends to feel each other, and is run once whole and once cut into spans and slabs.
//!
//! A problem that fails is run again, and compared after each stage. That finds the kernels at fault.

mod fault;
mod problems;
mod readings;

use std::collections::BTreeSet;
use std::sync::PoisonError;

use fault::Comparison;
pub(crate) use fault::Fault;
#[cfg(feature = "files")]
pub(crate) use fault::{difference, tolerance};
use futures_util::future::join_all;
use readings::Readings;

use super::{Engine, Hardware, HardwareOptions};
use crate::config::Method;
use crate::error::fail;
use crate::gpu::{Limits, Tile, takes_convolution};
use crate::scheme::Model;
use crate::{Config, Precision, Result};

/// What the self-test has found.
#[derive(Debug, Clone, Default)]
pub(crate) struct Verdict {
    /// The largest difference from the CPU, in the problems that have passed.
    pub difference: f64,
    /// One for each problem that has failed.
    pub faults: Vec<Fault>,
    /// All that have run.
    pub kernels: BTreeSet<&'static str>,
    /// What went wrong with `fma`, if the problems passed only without it.
    pub with_fma: Option<Fault>,
}

impl Verdict {
    /// What the user should know of a device that has passed.
    pub fn notice(&self) -> Option<String> {
        self.with_fma
            .as_ref()
            .map(|fault| format!("f32x2 does without fma, which is slower, because with it {fault}"))
    }
}

/// The hardware as it passed: without `fma` if that was what failed. Kernels that have passed before
/// are not run again.
pub(crate) async fn pass(hardware: &Hardware, model: &Model) -> Result<Hardware> {
    let Model { method, physics, .. } = model;
    let (Engine::Gpu { tested, .. }, Some(tile)) = (&hardware.engine, hardware.tile(model)) else {
        return Ok(hardware.clone());
    };
    if hardware.limits.stand_in.is_some() {
        return Ok(hardware.clone());
    }
    let Method { scheme, degree, stencil, flux, velocity_boundary, positive, .. } = *method;
    let limits = hardware.limits;
    let kernels = (
        scheme,
        degree,
        stencil,
        flux,
        method.is_iterative(),
        velocity_boundary,
        positive,
        tile,
        hardware.precision,
    );
    let key = format!(
        "{:?}",
        (kernels, physics, takes_convolution(model), limits.guarded, limits.fma, limits.patches)
    );
    let tested = || tested.lock().unwrap_or_else(PoisonError::into_inner);
    let known = tested().get(&key).cloned();
    let verdict = match known {
        Some(verdict) => verdict,
        None => judge(hardware, model, tile).await?,
    };
    if let Some(fault) = verdict.faults.first() {
        fail!(
            "{} failed the self-test in {}: {fault}; use `backend` cpu, and please report the output of `vlamp doctor --full`",
            hardware.name(),
            hardware.precision
        );
    }
    let mut passed = hardware.clone();
    passed.limits.fma &= verdict.with_fma.is_none();
    passed.self_test = Some(verdict.difference);
    passed.notices.extend(verdict.notice());
    tested().insert(key, verdict);
    Ok(passed)
}

/// Tests the kernels of a model in the shapes of a tile. A compiler may fuse `fma` in the probe and not in a larger kernel, so pairs
/// that fail are tried again without it.
pub(crate) async fn judge(hardware: &Hardware, model: &Model, tile: Tile) -> Result<Verdict> {
    let Limits { guarded, fma, patches, .. } = hardware.limits;
    let limits = Limits { tile: Some(tile), guarded, fma, patches, ..Limits::default() };
    let mut verdict = try_every_axis(hardware, model, tile, limits).await?;
    if !verdict.faults.is_empty() && fma && hardware.precision == Precision::F32x2 {
        let without = try_every_axis(hardware, model, tile, Limits { fma: false, ..limits }).await?;
        if without.faults.is_empty() {
            verdict.kernels.extend(&without.kernels);
            return Ok(Verdict {
                with_fma: verdict.faults.into_iter().next(),
                kernels: verdict.kernels,
                ..without
            });
        }
    }
    Ok(verdict)
}

/// One test problem, with the GPU that runs it and the CPU's readings.
struct Trial<'a> {
    config: &'a Config,
    expected: &'a Readings,
    gpu: Hardware,
    axis: &'static str,
    is_cut: bool,
}

async fn try_every_axis(hardware: &Hardware, model: &Model, tile: Tile, whole: Limits) -> Result<Verdict> {
    let cpu = Hardware::open_cpu(&HardwareOptions { threads: Some(1), ..HardwareOptions::default() })?;
    let mut problems = Vec::new();
    for (index, (_, axis)) in model.space.axes_of(&model.space.species[0]).enumerate() {
        let config = problems::long_along(model, tile, index)?;
        let expected = Readings::of(&config, &cpu, false).await;
        expected.end.clone()?;
        let bytes = Model::new(&config).space.dofs() * hardware.precision.bytes() as u64;
        let cut =
            Limits { span: tile.chunk(model, index) / 2 + 3, slab_bytes: bytes / 4, groups: 16, ..whole };
        problems.push((config, expected, axis.name, cut));
    }
    let trials = problems.iter().flat_map(|(config, expected, axis, cut)| {
        [(whole, false), (*cut, true)].map(|(limits, is_cut)| Trial {
            config,
            expected,
            gpu: Hardware { limits, ..hardware.clone() },
            axis,
            is_cut,
        })
    });
    // A browser may take 100 ms for each readback, so the trials wait for theirs side by side.
    let mut verdict = Verdict::default();
    for (outcome, kernels) in join_all(trials.map(|trial| trial.run(&cpu))).await {
        verdict.kernels.extend(kernels);
        match outcome {
            Ok(difference) => verdict.difference = verdict.difference.max(difference),
            Err(fault) => verdict.faults.push(*fault),
        }
    }
    Ok(verdict)
}

impl Trial<'_> {
    /// Its difference from the CPU or its fault, and the kernels that it has run.
    async fn run(self, cpu: &Hardware) -> (Comparison, Vec<&'static str>) {
        let compare = |runs: [&Readings; 2]| fault::compare(runs, self.gpu.precision, self.axis, self.is_cut);
        let found = Readings::of(self.config, &self.gpu, false).await;
        let mut outcome = compare([&found, self.expected]);
        if outcome.is_err() && self.gpu.can_be_traced() {
            let of_gpu = Readings::of(self.config, &self.gpu, true).await;
            let of_cpu = Readings::of(self.config, cpu, true).await;
            // A fault that does not come again stays as it was first seen.
            outcome = compare([&of_gpu, &of_cpu]).and(outcome);
        }
        (outcome, found.all.into_iter().flat_map(|reading| reading.kernels).collect())
    }
}

impl Hardware {
    /// Whether a GPU can be read in the middle of a step, which blocks.
    fn can_be_traced(&self) -> bool {
        self.is_sound() && matches!(&self.engine, Engine::Gpu { context, .. } if context.may_block())
    }
}
