//! The self-test: runs the GPU kernels of the coming run on small problems, and compares the results with the CPU's.
//!
//! Testing single operations is not enough, since a compiler can keep f32x2 arithmetic there and still optimise it away inside a real
//! kernel. Nor is a grid that fits one workgroup. So for each axis there is a problem that is long along that axis and thin along the
//! others, and in which f moves far enough in a step to cross between workgroups. Each problem is run once whole, and once cut
//! into short spans and several buffers.
//!
//! A problem that fails is run again and compared after each stage, which finds the kernels at fault.

mod fault;
mod problems;
mod readings;

use std::collections::BTreeSet;
use std::sync::PoisonError;

use fault::Comparison;
pub(crate) use fault::{Fault, difference, tolerance};
use futures_util::future::join_all;
use readings::Readings;

use super::{Engine, Hardware, HardwareOptions};
use crate::config::Method;
use crate::error::fail;
use crate::gpu::{Limits, Tile, takes_convolution};
use crate::scheme::Model;
use crate::{Config, Precision, Result};

#[derive(Debug, Clone, Default)]
pub(crate) struct Verdict {
    /// The largest difference between the GPU's results and the CPU's, in the test problems that have passed.
    pub difference: f64,
    /// For each test problem that has failed, the first place where the GPU departed from the CPU.
    pub faults: Vec<Fault>,
    /// The names of all kernels that have run.
    pub kernels: BTreeSet<&'static str>,
    /// A notice for the user, if f32x2 has passed only without the fused multiply-add (`fma`).
    pub notice: Option<String>,
}

/// Self-tests a GPU for a model, unless the same kernels have passed before. Returns the hardware, with `fma` switched off if need be.
pub(crate) async fn pass(hardware: &Hardware, model: &Model) -> Result<Hardware> {
    let Model { method, physics, .. } = model;
    let Limits { guarded, fma, patches, stand_in, .. } = hardware.limits;
    let (Engine::Gpu { tested, .. }, Some(tile), None) = (&hardware.engine, hardware.tile(model), stand_in)
    else {
        return Ok(hardware.clone());
    };
    let Method { scheme, degree, stencil, flux, velocity_boundary, positive, .. } = *method;
    let of_method = (scheme, degree, stencil, flux, method.is_iterative(), velocity_boundary, positive);
    let of_device = (tile, hardware.precision, guarded, fma, patches);
    let key = format!("{:?}", (of_method, of_device, physics, takes_convolution(model)));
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
    passed.limits.fma &= verdict.notice.is_none();
    passed.self_test = Some(verdict.difference);
    passed.notices.extend(verdict.notice.clone());
    tested().insert(key, verdict);
    Ok(passed)
}

/// Self-tests a model's kernels with the workgroup shapes of a `tile`. If f32x2 fails it is tried again without the fused multiply-add, `fma`, since
/// a compiler may fuse it in the small kernel that probes for this, and not in a larger one.
pub(crate) async fn judge(hardware: &Hardware, model: &Model, tile: Tile) -> Result<Verdict> {
    let Limits { guarded, fma, patches, .. } = hardware.limits;
    let limits = Limits { tile: Some(tile), guarded, fma, patches, ..Limits::default() };
    let verdict = try_every_axis(hardware, model, tile, limits).await?;
    if let Some(fault) = verdict.faults.first().filter(|_| fma && hardware.precision == Precision::F32x2) {
        let mut without = try_every_axis(hardware, model, tile, Limits { fma: false, ..limits }).await?;
        if without.faults.is_empty() {
            without.kernels.extend(verdict.kernels);
            without.notice =
                Some(format!("f32x2 does without fma, which is slower, because with it {fault}"));
            return Ok(without);
        }
    }
    Ok(verdict)
}

/// A self-test problem with many cells along one axis, and the CPU's results for it, which the GPU must match.
struct Problem {
    config: Config,
    expected: Readings,
    axis: &'static str,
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
        let gpus = [whole, cut].map(|limits| Hardware { limits, ..hardware.clone() });
        problems.push((Problem { config, expected, axis: axis.name }, gpus));
    }
    let runs = problems
        .iter()
        .flat_map(|(problem, [whole, cut])| [problem.run(whole, &cpu, false), problem.run(cut, &cpu, true)]);
    // A browser may take 100 ms for each read from the GPU, so the test problems run concurrently and their waits overlap.
    let mut verdict = Verdict::default();
    for (outcome, kernels) in join_all(runs).await {
        verdict.kernels.extend(kernels);
        match outcome {
            Ok(difference) => verdict.difference = verdict.difference.max(difference),
            Err(fault) => verdict.faults.push(*fault),
        }
    }
    Ok(verdict)
}

impl Problem {
    /// Runs a test problem on the GPU. Returns its largest difference from the CPU's results or its first mismatch, and the kernels that ran.
    async fn run(&self, gpu: &Hardware, cpu: &Hardware, is_cut: bool) -> (Comparison, Vec<&'static str>) {
        let compare = |runs: [&Readings; 2]| fault::compare(runs, gpu.precision, self.axis, is_cut);
        let found = Readings::of(&self.config, gpu, false).await;
        let mut outcome = compare([&found, &self.expected]);
        // A failed test is rerun and compared after each stage, to find the faulty kernel. That blocks the thread, which a browser does not allow.
        if outcome.is_err() && gpu.is_sound() && gpu.context().is_some_and(|context| context.may_block()) {
            let of_gpu = Readings::of(&self.config, gpu, true).await;
            let of_cpu = Readings::of(&self.config, cpu, true).await;
            // If the rerun that compares GPU and CPU after each stage finds no mismatch, report the mismatch that the ordinary run has found.
            outcome = compare([&of_gpu, &of_cpu]).and(outcome);
        }
        (outcome, found.all.into_iter().flat_map(|reading| reading.kernels).collect())
    }
}
