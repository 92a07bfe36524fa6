//! `vlamp doctor`: checks a GPU's kernels against the CPU and against theory, and times them.
//!
//! A failed check does not stop the later checks, since that is when the whole report is most useful.

mod grids;
mod halos;
mod kernels;
mod theory;
mod timings;

use std::collections::BTreeSet;
use std::ops::Range;

pub use kernels::planned_kernels;
use pollster::FutureExt;
use serde::Serialize;
pub(crate) use timings::Timed;

use crate::gpu::{Limits, kernel_names};
use crate::hardware::self_test::Fault;
use crate::paper::StateArray;
use crate::run::AllocatedDevice;
use crate::scheme::Device;
use crate::{Config, Hardware, HardwareOptions, Precision, Result};

/// How thoroughly a GPU is examined.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub(crate) enum Depth {
    /// Checks only the main families of GPU kernels against the CPU, as `vlamp devices --test` does.
    Families,
    /// Checks the main families of GPU kernels, checks known solutions in one precision, and times a step in 1D1V, as plain `vlamp doctor` does.
    Short,
    /// Checks every GPU kernel in every precision, large grids and a distributed run's halos, and runs
    /// every benchmark, as `vlamp doctor --full` does.
    Full,
}

#[derive(Debug, Clone, Serialize)]
pub(crate) struct Check {
    pub name: String,
    pub precision: Precision,
    pub passed: bool,
    #[serde(flatten)]
    pub found: Found,
}

/// The outcome of one check of a GPU: the kernels that it ran, the error that it measured, and any failures.
#[derive(Debug, Clone, Default, Serialize)]
pub(crate) struct Found {
    /// The names of the kernels that the check has run.
    pub kernels: BTreeSet<&'static str>,
    /// The GPU's largest difference from the CPU, or from theory.
    pub error: Option<f64>,
    /// A message for each thing that went wrong in a check of the GPU. The check has passed if the list is empty.
    pub failures: Vec<String>,
    /// Each fault that the GPU's self-test against the CPU has located, in structured form for the JSON report.
    pub faults: Vec<Fault>,
    pub notice: Option<String>,
}

impl Found {
    /// The result of a check that has measured an `error`. It includes the message `failure` only if the check has not `passed`.
    fn new(error: f64, passed: bool, failure: String) -> Self {
        Self { error: Some(error), failures: Vec::from_iter((!passed).then_some(failure)), ..Self::default() }
    }

    /// The result of a check that fails if the `error` of a `quantity` is above a `tolerance`.
    fn of(quantity: &str, error: f64, tolerance: f64, kernels: Vec<&'static str>) -> Self {
        let failure =
            format!("{quantity} is off by {error:.1e}, above {tolerance:.0e} (by {})", kernels.join(", "));
        Self { kernels: kernels.into_iter().collect(), ..Self::new(error, error <= tolerance, failure) }
    }
}

/// A copy of a GPU's settings under which each buffer holds at most `slab_bytes` of f.
fn with_small_buffers(gpu: &Hardware, slab_bytes: u64) -> Hardware {
    Hardware { limits: Limits { slab_bytes, ..gpu.limits }, ..gpu.clone() }
}

fn read_f(device: &mut dyn Device, cell_blocks: Range<usize>) -> Result<Vec<f64>> {
    Ok(device.read(StateArray::STATE, cell_blocks).block_on()?.values())
}

#[derive(Debug, Clone, Default, Serialize)]
pub(crate) struct Report {
    pub passed: bool,
    pub checks: Vec<Check>,
    /// The checks and timings that did not fit the device's memory, each with the reason. They count as neither passed nor failed.
    pub skipped: Vec<String>,
    /// After `vlamp doctor --full`, each pair of a GPU kernel and a precision that no check has run.
    pub kernels_not_run: Vec<String>,
    /// Whether the GPU's `fma` computes a·b + c with a single rounding, so that f32x2 can take the error of a product from it.
    pub fma_is_fused: Option<bool>,
    pub timings: Vec<Timed>,
}

/// A result that the doctor hands to its caller as soon as it is known, to be printed.
pub(crate) enum News<'a> {
    Check(&'a Check),
    Timing(&'a Timed),
}

pub(crate) struct Doctor<'a> {
    gpu: Hardware,
    cpu: Hardware,
    depth: Depth,
    /// The precisions in which the GPU is examined, the most accurate first.
    precisions: Vec<Precision>,
    wanted: &'a dyn Fn(&str) -> bool,
    tell: &'a dyn Fn(News) -> Result<()>,
    report: Report,
}

impl<'a> Doctor<'a> {
    pub fn new(gpu: &Hardware, depth: Depth, tell: &'a dyn Fn(News) -> Result<()>) -> Result<Self> {
        Ok(Self {
            gpu: Hardware { autotuner: None, ..gpu.clone() },
            cpu: Hardware::open_cpu(&HardwareOptions::default())?,
            depth,
            precisions: gpu.precisions().into_iter().rev().collect(),
            wanted: &|_| true,
            tell,
            report: Report::default(),
        })
    }

    /// Narrows the examination to the GPU's own precision, and to the checks and timings whose names are `wanted`.
    pub fn only(self, wanted: &'a dyn Fn(&str) -> bool) -> Self {
        Self { precisions: vec![self.gpu.precision], wanted, ..self }
    }

    pub fn examine(mut self) -> Result<Report> {
        let precisions = self.precisions.clone();
        for &precision in &precisions {
            self.check_kernels(precision)?;
        }
        if self.depth == Depth::Families {
            return Ok(self.conclude());
        }
        self.check_the_paper(precisions[0])?;
        if self.depth == Depth::Full {
            for &precision in &precisions {
                self.check_theory(precision)?;
                self.check_buffers(precision)?;
                self.check_halos(precision)?;
            }
            self.check_beyond_four_gibibytes(precisions[0])?;
        } else {
            self.check_theory(precisions[0])?;
        }
        self.time_steps()?;
        Ok(self.conclude())
    }

    fn conclude(mut self) -> Report {
        let report = &mut self.report;
        for &precision in self.precisions.iter().filter(|_| self.depth == Depth::Full) {
            let checks = report.checks.iter().filter(|check| check.precision == precision);
            let run: BTreeSet<&str> = checks.flat_map(|check| &check.found.kernels).copied().collect();
            // The kernel "product" probes whether `fma` is fused, and runs only in f32x2.
            let needed = kernel_names().filter(|&name| name != "product" || precision == Precision::F32x2);
            let missing = needed.filter(|name| !run.contains(name));
            report.kernels_not_run.extend(missing.map(|name| format!("{name} in {precision}")));
        }
        report.passed = report.checks.iter().all(|check| check.passed) && report.kernels_not_run.is_empty();
        self.report
    }

    /// The GPU that the doctor examines, set to this `precision`. If an earlier check has lost the device, it is opened again.
    fn gpu_in(&mut self, precision: Precision) -> Result<Hardware> {
        if let Some(context) = self.gpu.context() {
            self.report.fma_is_fused = self.report.fma_is_fused.or(context.fuses_products.get().copied());
            if !self.gpu.is_sound() {
                let adapter = Some(context.adapter.index.to_string());
                self.gpu.engine =
                    Hardware::open(&HardwareOptions { adapter, ..HardwareOptions::default() })?.engine;
            }
        }
        self.gpu.with_precision(precision)
    }

    /// Allocates a large config on the GPU. If a working GPU has no room for it, returns `None` and lists the check `name` as skipped.
    fn allocate(
        &mut self,
        name: &str,
        config: &Config,
        precision: Precision,
    ) -> Result<Option<AllocatedDevice>> {
        let gpu = self.gpu_in(precision)?;
        match AllocatedDevice::new(config, &gpu).block_on() {
            Err(cause) if gpu.is_sound() => {
                self.report.skipped.push(format!("{name} in {precision}: {cause}"));
                Ok(None)
            }
            outcome => outcome.map(Some),
        }
    }

    /// Runs and records one check, unless its `name` is filtered out. `run` is given the GPU and the CPU, and an error from it fails the check.
    fn check(
        &mut self,
        name: &str,
        precision: Precision,
        run: impl FnOnce(&Hardware, &Hardware) -> Result<Found>,
    ) -> Result<()> {
        if !(self.wanted)(name) {
            return Ok(());
        }
        let outcome = self.gpu_in(precision).and_then(|gpu| run(&gpu, &self.cpu));
        let found =
            outcome.unwrap_or_else(|error| Found { failures: vec![error.to_string()], ..Found::default() });
        let check = Check { name: name.into(), precision, passed: found.failures.is_empty(), found };
        (self.tell)(News::Check(&check))?;
        self.report.checks.push(check);
        Ok(())
    }
}
