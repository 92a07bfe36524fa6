//! Runs a GPU's production kernels on two thin problems, against the CPU path.
//!
//! Tests of single operations are not enough: a compiler can leave pair arithmetic alone in those
//! and still fold it away inside a real kernel. Nor is a small grid, on which a workgroup never
//! passes anything on. So each problem has lines of several chunks, which move far enough in a step
//! for their ends to feel each other, and is run once whole and once cut into spans and slabs.

use std::sync::PoisonError;

use super::simulation::Empty;
use super::{Engine, Hardware, HardwareOptions};
use crate::config::{Boundary, Method, Scheme};
use crate::dg::PhaseSpace;
use crate::error::fail;
use crate::gpu::{Limits, Tile};
use crate::scheme::Model;
use crate::{Config, Precision, Result};

/// Odd sizes, a field of both signs, a drive, and enough f at the edge to count as it leaves. The ions
/// are slow, so that their lines forget their inflow sooner than they end.
const PROBLEM: &str = r#"{
    "x": {"length": "2*pi", "cells": 3},
    "species": [
        {"name": "e", "v": {"min": -4, "max": 4.5, "cells": 3}, "initial": "(1 + 0.3*cos(x)) * exp(-(v - 0.3)^2/4) / 3.5"},
        {"name": "i", "charge": 1, "mass": 100, "v": {"min": -0.1, "max": 0.15, "cells": 5}, "initial": "(1 + 0.2*sin(x)) * exp(-(10*v)^2)"}
    ],
    "field": {"drive": "0.6*sin(x - t/2)", "background_current": true},
    "time": {"end": 1, "dt": 1}
}"#;

/// The hardware as it passed: without `fma` if that was what failed. Kernels that have passed before
/// are not run again.
pub(super) fn pass(hardware: &Hardware, method: Method, space: &PhaseSpace) -> Result<Hardware> {
    let (Engine::Gpu { tested, .. }, Some(tile)) = (&hardware.engine, hardware.tile(space)) else {
        return Ok(hardware.clone());
    };
    let (Method { scheme, degree, flux, velocity_boundary, .. }, limits) = (method, hardware.limits);
    let kernels = (scheme, degree, flux, method.is_iterative(), velocity_boundary, tile, hardware.precision);
    let key = format!("{:?}", (kernels, limits.guarded, limits.fma, limits.patches));
    let tested = || tested.lock().unwrap_or_else(PoisonError::into_inner);
    let known = tested().get(&key).copied();
    let fma = known.map_or_else(|| measure(hardware, method, tile).map(|(_, fma)| fma), Ok)?;
    tested().insert(key, fma);
    Ok(Hardware { limits: Limits { fma, ..limits }, ..hardware.clone() })
}

/// The largest difference from the CPU, if it is small enough, and whether `fma` is allowed. A compiler
/// may fuse it in the probe and not in a larger kernel.
pub(crate) fn measure(hardware: &Hardware, method: Method, tile: Tile) -> Result<(f64, bool)> {
    let attempt = |fma| {
        compare(hardware, method, Limits { tile: Some(tile), fma, ..hardware.limits })
            .map(|difference| (difference, fma))
    };
    let outcome = match attempt(hardware.limits.fma) {
        Err(_) if hardware.limits.fma && hardware.precision == Precision::F32x2 => attempt(false),
        outcome => outcome,
    };
    outcome.or_else(|cause| {
        fail!(
            "{} failed the self-test in {}: {cause}; use `backend` cpu, and please report the output of `vlamp doctor`",
            hardware.name(),
            hardware.precision
        )
    })
}

fn compare(hardware: &Hardware, method: Method, limits: Limits) -> Result<f64> {
    let (precision, mut worst) = (hardware.precision, 0.0_f64);
    let cpu = Hardware::open_cpu(&HardwareOptions { threads: Some(1), ..HardwareOptions::default() })?;
    let whole = Limits {
        tile: limits.tile,
        guarded: limits.guarded,
        fma: limits.fma,
        patches: limits.patches,
        ..Limits::default()
    };
    for (axis, chunk) in limits.tile.into_iter().flat_map(Tile::chunks).enumerate() {
        let config = problem(method, axis, 2 * chunk + 13)?;
        let expected = observe(&config, &cpu)?;
        let bytes = Model::new(&config).space.dofs() * precision.bytes() as u64;
        let cut = Limits { span: chunk / 2 + 3, slab_bytes: bytes / 2, groups_per_row: 2, ..whole };
        for limits in [whole, cut] {
            let found = observe(&config, &Hardware { limits, ..hardware.clone() })?;
            let differences = found.iter().zip(&expected).map(|(a, b)| (a - b).abs() / b.abs().max(1.0));
            let difference = differences.max_by(f64::total_cmp).unwrap_or(f64::NAN);
            if difference.is_nan() || difference > if precision == Precision::F32 { 1e-4 } else { 1e-10 } {
                let folded = precision == Precision::F32x2 && difference < 1e-4;
                fail!(
                    "it differs from the CPU by {difference:.1e}{}",
                    if folded { ", so the driver has optimised the pair arithmetic away" } else { "" }
                );
            }
            worst = worst.max(difference);
        }
    }
    Ok(worst)
}

/// Two steps, with `cells` along x if `axis` is 0, and otherwise along the electrons' v.
fn problem(method: Method, axis: usize, cells: usize) -> Result<Config> {
    let long = format!("{}.cells={cells}", ["x", "species.0.v"][axis]);
    let mut config = Config::from_json(PROBLEM, &[&long])?;
    config.method =
        Method { tolerance: None, preconditioner: true, restart: 30, max_iterations: 1000, ..method };
    // The swept lines move up to about 20 cells. Further, the rounding of f32 would come near the
    // tolerance, and so would that of any precision where f piles up against a closed edge.
    let per_cell = match (axis, method.velocity_boundary) {
        _ if method.scheme == Scheme::One => 0.02,
        _ if !method.is_swept() => 0.05,
        (0, _) => 50.0,
        (_, Boundary::Closed) => 4.0,
        _ => 200.0,
    };
    let dt = (per_cell / cells as f64).min(0.7);
    (config.time.dt, config.time.end) = (Some(dt), 2.0 * dt);
    Ok(config)
}

/// f, E and the diagnostics at the end.
fn observe(config: &Config, hardware: &Hardware) -> Result<Vec<f64>> {
    let mut simulation = Empty::new(config, hardware)?.start(config)?;
    simulation.advance(|_, _| false)?;
    let columns = simulation.diagnostics()?.columns(config).into_iter();
    // A phase is ill-conditioned where its mode is small, and Gauss's law takes a derivative.
    let scale = |name: &str| if name == "gauss_residual" { 10.0 * config.x.cells as f64 } else { 10.0 };
    let row = columns
        .filter(|(name, _)| !name.starts_with("phase"))
        .map(|(name, value)| value / scale(&name))
        .collect();
    Ok([simulation.distribution(0)?.values, simulation.distribution(1)?.values, simulation.field()?, row]
        .concat())
}
