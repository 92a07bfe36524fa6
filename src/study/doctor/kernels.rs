//! Runs the self-test on enough kinds of run that every GPU kernel is tested.

use std::collections::BTreeSet;

use pollster::FutureExt;

use super::Depth::{self, Families, Full};
use super::{Doctor, Found};
use crate::gpu::{Limits, Tile, kernels_of};
use crate::hardware::{self_test, trial_with};
use crate::scheme::Model;
use crate::{Hardware, Precision, Result};

/// The number of axes of velocity, and the cells along every axis, as [`trial_with`] takes them. The self-test makes its own problems,
/// so a grid only decides the shapes of the workgroups.
type Grid = (usize, &'static [usize]);

const SCHEME_4: &str = r#"method={"scheme": "4", "degree": 3}"#;
const SL2: &str = r#"method={"scheme": "SL2", "degree": 3}"#;
const POINTS: &str = r#"method={"scheme": "SL2", "basis": "lagrange"}"#;
const QUADRATIC: &str = "method.degree=2";
const POSITIVE: &str = "method.positive=true";
const POISSON: &str = "field.model=poisson; field.c=null; field.initial=null";
const ABSORBING: &str = "x.left=absorb; x.right=absorb; field.background_charge=true";
const MIRROR_AND_ABSORBER: &str = "x.left=reflect; x.right=absorb";
const BOLTZMANN: &str = "field.boltzmann.temperature=1; species.0.charge=1";
const BGK: &str = r#"species.0.collisions={"operator": "bgk", "rate": 1}"#;
const DOUGHERTY: &str = r#"species.0.collisions={"operator": "dougherty", "rate": 1}"#;
const SOURCES: &str = "species.0.source=exp(-v^2); species.0.sponge=1";
const REACTIONS: &str = r#"species.0.source=density_electrons * exp(-v^2); method.positive=true;
    species.1={"name": "ions", "charge": 1, "v": {"max": 1, "cells": 8}, "initial": "exp(-9*v^2)"};
    collisions=[{"between": ["ions", "electrons"], "rate": 1}]"#;

const LINE: Grid = (1, &[256, 256]);
const LONG_LINE: Grid = (1, &[1024, 1024]);
/// A 2D2V grid whose velocities at one node of space fit in workgroup memory in every precision.
const SMALL_NODES: Grid = (2, &[64, 64, 12, 12]);
/// A 2D2V grid of equally spaced points whose velocities at one node of space fit in workgroup memory at least in f32.
const POINTS_OF_A_PLANE: Grid = (2, &[64, 64, 64, 64]);
/// A 2D2V grid whose velocities at one node of space fit in workgroup memory in no precision.
const LARGE_NODES: Grid = (2, &[64, 64, 42, 42]);

/// Each kind of run that the doctor self-tests: the least thorough examination that includes it, its name, its grid,
/// and its config overrides. Semicolons join overrides.
const KINDS: &[(Depth, &str, Grid, &[&str])] = &[
    (Families, "1D1V, Scheme-4", LINE, &[SCHEME_4]),
    (Families, "1D1V, SL2", LINE, &[SL2]),
    (Families, "1D1V, Scheme-2", LINE, &["method.scheme=2", QUADRATIC]),
    (Full, "1D1V, Scheme-4 by GMRES", LINE, &[SCHEME_4, QUADRATIC, "method.solver=gmres"]),
    (Full, "1D1V, walls, BGK and sources", LINE, &[SCHEME_4, QUADRATIC, ABSORBING, BGK, SOURCES]),
    (
        Families,
        "1D1V, Boltzmann electrons",
        LINE,
        &[SL2, QUADRATIC, MIRROR_AND_ABSORBER, BOLTZMANN, DOUGHERTY],
    ),
    (Full, "1D1V, reactions and the limiter", LINE, &[SL2, QUADRATIC, ABSORBING, REACTIONS]),
    (Families, "1D1V, points and collisions", LONG_LINE, &[POINTS, "field.model=poisson", DOUGHERTY]),
    (Full, "1D1V, points and Boltzmann electrons", LONG_LINE, &[POINTS, BOLTZMANN]),
    (Full, "1D2V, a prime number of cells", (2, &[67, 8, 8]), &[SCHEME_4, QUADRATIC]),
    (Full, "1D2V, open ends", (2, &[64, 8, 8]), &[SL2, QUADRATIC, ABSORBING]),
    (Full, "1D3V, points and collisions", (3, &[64, 64, 64, 64]), &[POINTS, "method.stencil=6", DOUGHERTY]),
    (Families, "2D2V, SL2", SMALL_NODES, &[SL2]),
    (Full, "2D2V, points", POINTS_OF_A_PLANE, &[POINTS]),
    (Full, "2D2V, Scheme-4 and collisions", LARGE_NODES, &[SCHEME_4, QUADRATIC, POISSON, DOUGHERTY]),
    (Full, "2D2V, walls, BGK and the limiter", LARGE_NODES, &[SL2, QUADRATIC, ABSORBING, BGK, POSITIVE]),
    (Full, "2D3V, SL2", (3, &[64, 64, 4, 4, 4]), &[SL2, QUADRATIC]),
];

/// The names of the kernels that the checks of `vlamp doctor --full` against the CPU would use on a GPU. Nothing is run.
pub fn planned_kernels(gpu: &Hardware) -> Result<BTreeSet<&'static str>> {
    let mut names = BTreeSet::new();
    for &(_, _, grid, settings) in KINDS {
        let (model, tile) = model_and_tile(gpu, grid, settings)?;
        names.extend(kernels_of(&model, gpu.precision, tile));
    }
    Ok(names)
}

fn model_and_tile(gpu: &Hardware, (velocities, cells): Grid, settings: &[&str]) -> Result<(Model, Tile)> {
    let settings: Vec<&str> = settings.iter().flat_map(|text| text.split(';')).collect();
    let model = Model::new(&trial_with(velocities, cells, &settings)?);
    // Limit workgroup memory to 64 KiB. With more, every test grid's kick might fit in one kernel, and the
    // kernels of separate shears would go untested.
    let workgroup_bytes = gpu.adapter().map(|adapter| adapter.workgroup_bytes.min(1 << 16));
    let within = Hardware { limits: Limits { workgroup_bytes, ..gpu.limits }, ..gpu.clone() };
    let tile = within.tile(&model).expect("the doctor examines a GPU");
    Ok((model, tile))
}

fn test(gpu: &Hardware, grid: Grid, settings: &[&str]) -> Result<Found> {
    let (model, tile) = model_and_tile(gpu, grid, settings)?;
    let verdict = self_test::judge(gpu, &model, tile).block_on()?;
    Ok(Found {
        error: verdict.faults.is_empty().then_some(verdict.difference),
        failures: verdict.faults.iter().map(ToString::to_string).collect(),
        notice: verdict.notice,
        faults: verdict.faults,
        kernels: verdict.kernels,
    })
}

impl Doctor<'_> {
    pub(super) fn check_kernels(&mut self, precision: Precision) -> Result<()> {
        let depth = self.depth;
        for &(_, name, grid, settings) in KINDS.iter().filter(|(least_depth, ..)| *least_depth <= depth) {
            self.check(name, precision, |gpu, _| test(gpu, grid, settings))?;
        }
        // If a GPU self-test passed only without fused multiply-add, switch that off for the doctor's later checks, which run no self-test.
        self.gpu.limits.fma &= self.report.checks.iter().all(|check| check.found.notice.is_none());
        Ok(())
    }
}
