//! Runs a GPU's production kernels on a tiny problem, against the CPU path.
//!
//! Tests of single operations are not enough: a compiler can leave pair arithmetic alone in those
//! and still fold it away inside a real kernel.

use std::sync::PoisonError;

use super::{Backend, Engine, Hardware, HardwareOptions, Simulation};
use crate::config::{Method, Scheme};
use crate::error::fail;
use crate::gpu::{Limits, Tile};
use crate::{Config, Precision, Result};

/// Odd sizes, a field of both signs, a drive, and enough f at the edge to count as it leaves.
const PROBLEM: &str = r#"{
    "x": {"length": "2*pi", "cells": 11},
    "species": [{"v": {"min": -4, "max": 4.5, "cells": 19}, "initial": "(1 + 0.3*cos(x)) * exp(-(v - 0.3)^2/2) / 2.5"}],
    "field": {"drive": "0.1*sin(x - t)", "background_current": true},
    "time": {"end": 1, "dt": 1}
}"#;

/// Does nothing if these kernels have passed before.
pub(super) fn run(hardware: &Hardware, method: Method, tile: Tile) -> Result<()> {
    let Engine::Gpu { tested, .. } = &hardware.engine else { return Ok(()) };
    let Method { scheme, degree, flux, velocity_boundary, .. } = method;
    let key = format!(
        "{:?}",
        (
            scheme,
            degree,
            flux,
            method.is_iterative(),
            velocity_boundary,
            tile,
            hardware.precision,
            hardware.limits.guarded
        )
    );
    let tested = || tested.lock().unwrap_or_else(PoisonError::into_inner);
    if !tested().contains(&key) {
        measure(hardware, method, Some(tile))?;
        tested().insert(key);
    }
    Ok(())
}

/// The largest difference from the CPU in f, E and the diagnostics, if it is small enough.
pub(crate) fn measure(hardware: &Hardware, method: Method, tile: Option<Tile>) -> Result<f64> {
    let mut config = Config::from_json(PROBLEM, &[])?;
    config.method =
        Method { tolerance: None, preconditioner: true, restart: 30, max_iterations: 1000, ..method };
    let dt = match method.scheme {
        Scheme::One => 0.002,
        _ if method.is_swept() => 0.3,
        _ => 0.005,
    };
    (config.time.dt, config.time.end) = (Some(dt), dt);
    let observe = |hardware: &Hardware| -> Result<Vec<f64>> {
        let mut simulation = Simulation::untested(&config, hardware)?;
        simulation.step()?;
        let columns = simulation.diagnostics()?.columns(&config).into_iter();
        // A phase is ill-conditioned where its mode is small.
        let row =
            columns.filter(|(name, _)| !name.starts_with("phase")).map(|(_, value)| value / 10.0).collect();
        Ok([simulation.distribution(0)?.values, simulation.field()?, row].concat())
    };
    let cpu = Hardware::open(&HardwareOptions {
        backend: Backend::Cpu,
        threads: Some(1),
        ..HardwareOptions::default()
    })?;
    let gpu = Hardware {
        limits: Limits {
            guarded: hardware.limits.guarded,
            patches: hardware.limits.patches,
            tile,
            ..Limits::default()
        },
        ..hardware.clone()
    };
    let (precision, expected) = (hardware.precision, observe(&cpu)?);
    let problem = match observe(&gpu) {
        Err(error) => error.to_string(),
        Ok(found) => {
            let difference = found
                .iter()
                .zip(&expected)
                .map(|(a, b)| (a - b).abs())
                .max_by(f64::total_cmp)
                .unwrap_or(f64::NAN);
            if difference <= if precision == Precision::F32 { 1e-4 } else { 1e-10 } {
                return Ok(difference);
            }
            let folded = precision == Precision::F32x2 && difference < 1e-4;
            format!(
                "it differs from the CPU by {difference:.1e}{}",
                if folded { ", so the driver has optimised the pair arithmetic away" } else { "" }
            )
        }
    };
    fail!(
        "{} failed the self-test in {precision}: {problem}; use `backend` cpu, and please report the output of `vlamp devices --test`",
        hardware.name()
    )
}
