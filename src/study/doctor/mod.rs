//! Proves a GPU's kernels against the CPU and against theory, and times them.
//!
//! A check that fails does not stop the others, since the report is wanted most when one does.

mod grids;
mod halos;
mod kernels;
mod theory;
mod timings;

use std::collections::BTreeSet;

pub(crate) use kernels::planned_kernels;
use pollster::FutureExt;
use serde::Serialize;
pub(crate) use timings::Timed;

use crate::gpu::kernel_names;
use crate::hardware::{Engine, Fault};
use crate::run::AllocatedDevice;
use crate::{Backend, Config, Hardware, HardwareOptions, Precision, Result};

/// How much is examined.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub(crate) enum Depth {
    /// The main families of kernels, against the CPU.
    Families,
    /// Also theory in one precision, and the time of a step in 1D1V.
    Short,
    /// Every kernel in every precision, large grids, halos, and all the timings.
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

/// What one check has found.
#[derive(Debug, Clone, Default, Serialize)]
pub(crate) struct Found {
    /// Those that it has run.
    pub kernels: BTreeSet<&'static str>,
    /// Its distance from the CPU, or from theory.
    pub error: Option<f64>,
    /// What went wrong, in words; and as data, where the self-test has located it.
    pub failures: Vec<String>,
    pub faults: Vec<Fault>,
    pub notice: Option<String>,
}

impl Found {
    /// A quantity's `error`, which fails above a `tolerance`.
    fn of(quantity: &str, error: f64, tolerance: f64, kernels: Vec<&'static str>) -> Self {
        let is_right = error <= tolerance;
        let failure =
            format!("{quantity} is off by {error:.1e}, above {tolerance:.0e} (by {})", kernels.join(", "));
        Self {
            kernels: kernels.into_iter().collect(),
            error: Some(error),
            failures: Vec::from_iter((!is_right).then_some(failure)),
            ..Self::default()
        }
    }
}

#[derive(Debug, Clone, Default, Serialize)]
pub(crate) struct Report {
    pub passed: bool,
    pub checks: Vec<Check>,
    /// What does not fit the device's memory, with the reason. It has not passed.
    pub skipped: Vec<String>,
    /// In a full examination, each kernel that no check has run in some precision.
    pub kernels_not_run: Vec<String>,
    /// Whether `fma` makes a product exact.
    pub fma_is_fused: Option<bool>,
    pub timings: Vec<Timed>,
}

/// A result, as soon as it is known.
pub(crate) enum News<'a> {
    Check(&'a Check),
    Timing(&'a Timed),
}

pub(crate) struct Doctor<'a> {
    gpu: Hardware,
    cpu: Hardware,
    depth: Depth,
    /// The most accurate comes first.
    precisions: Vec<Precision>,
    wanted: &'a dyn Fn(&str) -> bool,
    tell: &'a dyn Fn(News) -> Result<()>,
    report: Report,
}

impl<'a> Doctor<'a> {
    pub fn new(gpu: &Hardware, depth: Depth, tell: &'a dyn Fn(News) -> Result<()>) -> Result<Self> {
        let cpu = Hardware::open(&HardwareOptions { backend: Backend::Cpu, ..HardwareOptions::default() })?;
        Ok(Self {
            gpu: Hardware { autotuner: None, ..gpu.clone() },
            cpu,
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
            // Only pairs have a use for the probe of `fma`.
            let needed = kernel_names().filter(|&name| name != "product" || precision == Precision::F32x2);
            let missing = needed.filter(|name| !run.contains(name));
            report.kernels_not_run.extend(missing.map(|name| format!("{name} in {precision}")));
        }
        report.passed = report.checks.iter().all(|check| check.passed) && report.kernels_not_run.is_empty();
        self.report
    }

    /// The GPU in a precision. It is opened again if a check has left it broken.
    fn gpu_in(&mut self, precision: Precision) -> Result<Hardware> {
        if let Engine::Gpu { context, .. } = &self.gpu.engine {
            self.report.fma_is_fused = self.report.fma_is_fused.or(context.fuses_products.get().copied());
            if !self.gpu.is_sound() {
                let adapter = Some(context.adapter.index.to_string());
                self.gpu.engine =
                    Hardware::open(&HardwareOptions { adapter, ..HardwareOptions::default() })?.engine;
            }
        }
        self.gpu.with_precision(precision)
    }

    /// Room on the GPU for a large config. If a sound device has none, the work with this name is skipped.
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

    /// Runs one check on the GPU, with the CPU to compare with.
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
