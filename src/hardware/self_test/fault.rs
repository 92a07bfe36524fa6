//! Describes a failed self-test: which quantity on the GPU departed from the CPU's, in which test problem, and after which kernels.

use std::fmt;

use serde::Serialize;

use super::readings::Readings;
use crate::Precision;
use crate::gpu::only_prepares;

#[derive(Debug, Clone, Serialize)]
pub(crate) struct Fault {
    /// The axis of phase space along which the failed test problem had many cells. It had few along the others.
    pub axis: &'static str,
    /// Whether the failed test problem ran with its lines cut into several spans, and its f into several GPU buffers.
    pub is_cut: bool,
    /// What the solver did just before the GPU's results departed from the CPU's, in words for a message, such as "a kick".
    pub after: &'static str,
    /// The GPU kernels that ran just before the results departed from the CPU's.
    pub kernels: Vec<&'static str>,
    /// Kernels that ran before the stage that failed the self-test, and may be at fault since their results show only through a later kernel.
    pub prepared_by: Vec<&'static str>,
    /// The first quantity that differed from the CPU's. `None` if the run ended with an error instead.
    pub quantity: Option<String>,
    pub cause: String,
}

/// The maximum of |found - expected| / max(|expected|, 1) over two arrays. A NaN counts as infinite.
pub(crate) fn difference(found: &[f64], expected: &[f64]) -> f64 {
    let differences = found.iter().zip(expected).map(|(a, b)| (a - b).abs() / b.abs().max(1.0));
    differences.fold(0.0, |most, next| if next.is_nan() { f64::INFINITY } else { next.max(most) })
}

/// The largest difference between a GPU's value and the CPU's that rounding can explain. It is relative for values above 1, and else absolute.
pub(crate) fn tolerance(precision: Precision) -> f64 {
    if precision == Precision::F32 { 1e-4 } else { 1e-10 }
}

/// The largest difference between a GPU's run and the CPU's, or the first place where it is more than rounding can explain.
pub(super) type Comparison = Result<f64, Box<Fault>>;

pub(super) fn compare(
    [found, expected]: [&Readings; 2],
    precision: Precision,
    axis: &'static str,
    is_cut: bool,
) -> Comparison {
    let fault = |index: usize, quantity, cause| {
        let (after, kernels) =
            found.all.get(index).map_or(("the start", Vec::new()), |at| (at.after, at.kernels.clone()));
        let mut prepared_by: Vec<_> =
            found.all[..index].iter().flat_map(|earlier| earlier.kernels.clone()).collect();
        prepared_by.retain(|kernel| only_prepares(kernel) && !kernels.contains(kernel));
        prepared_by.sort_unstable();
        prepared_by.dedup();
        Box::new(Fault { axis, is_cut, after, kernels, prepared_by, quantity, cause })
    };
    let mut worst = 0.0_f64;
    for (index, (of_gpu, of_cpu)) in found.all.iter().zip(&expected.all).enumerate() {
        for ((name, values), (_, right_values)) in of_gpu.quantities.iter().zip(&of_cpu.quantities) {
            worst = worst.max(difference(values, right_values));
            if worst > tolerance(precision) {
                let is_folded = precision == Precision::F32x2 && worst < tolerance(Precision::F32);
                let reason =
                    if is_folded { ", as if the driver had optimised the pair arithmetic away" } else { "" };
                let cause = format!("{name} differs from the CPU by {worst:.1e}{reason}");
                return Err(fault(index, Some(name.clone()), cause));
            }
        }
    }
    match &found.end {
        Ok(()) => Ok(worst),
        Err(error) => Err(fault(found.all.len().saturating_sub(1), None, error.to_string())),
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let Self { axis, is_cut, after, kernels, prepared_by, cause, .. } = self;
        write!(formatter, "{cause}. That was after {after}")?;
        if !kernels.is_empty() {
            write!(formatter, " (by {}", kernels.join(", "))?;
            if !prepared_by.is_empty() {
                write!(formatter, "; with results of {}", prepared_by.join(", "))?;
            }
            write!(formatter, ")")?;
        }
        let cut = if *is_cut { " and cut into spans and buffers" } else { "" };
        write!(formatter, ", on a grid that is long along {axis}{cut}")
    }
}
