//! The self-test, on enough kinds of run that every kernel has its turn.

use std::collections::BTreeSet;

use pollster::FutureExt;

use super::{Depth, Doctor, Found};
use crate::gpu::{Limits, Tile, kernels_of};
use crate::hardware::{self_test, trial_with};
use crate::scheme::Model;
use crate::{Hardware, Precision, Result};

/// A kind of run. The self-test makes its own problems, so the grid only decides the shapes of the workgroups.
struct Kind {
    name: &'static str,
    /// The least depth that has it.
    depth: Depth,
    /// Those of a [`trial_with`]. Settings are joined by semicolons.
    velocities: usize,
    cells: &'static [usize],
    settings: &'static [&'static str],
}

const SCHEME_4: &str = r#"method={"scheme": "4", "degree": 3}"#;
const SL2: &str = r#"method={"scheme": "SL2", "degree": 3}"#;
const POINTS: &str = r#"method={"scheme": "SL2", "basis": "lagrange"}"#;
const QUADRATIC: &str = "method.degree=2";
const POISSON: &str = "field.model=poisson; field.c=null";
const ABSORBING: &str = "x.left=absorb; x.right=absorb; field.background_charge=true";
const MIRROR_AND_ABSORBER: &str = "x.left=reflect; x.right=absorb";
const BOLTZMANN: &str = "field.boltzmann.temperature=1; species.0.charge=1";
const BGK: &str = r#"species.0.collisions={"operator": "bgk", "rate": 1}"#;
const DOUGHERTY: &str = r#"species.0.collisions={"operator": "dougherty", "rate": 1}"#;
const SOURCES: &str = "species.0.source=exp(-v^2); species.0.sponge=1";
const REACTIONS: &str = r#"species.0.source=density_electrons * exp(-v^2); method.positive=true;
    species.1={"name": "ions", "charge": 1, "v": {"max": 1, "cells": 8}, "initial": "exp(-9*v^2)"};
    collisions=[{"between": ["ions", "electrons"], "rate": 1}]"#;

const fn kind(
    depth: Depth,
    name: &'static str,
    (velocities, cells): (usize, &'static [usize]),
    settings: &'static [&'static str],
) -> Kind {
    Kind { name, depth, velocities, cells, settings }
}

const LINE: (usize, &[usize]) = (1, &[256, 256]);
/// A workgroup holds the velocities of one of these nodes in every precision.
const SMALL_NODES: (usize, &[usize]) = (2, &[64, 64, 12, 12]);
/// It holds these in f32 at least.
const POINTS_OF_A_PLANE: (usize, &[usize]) = (2, &[64, 64, 64, 64]);
/// It holds these in no precision.
const LARGE_NODES: (usize, &[usize]) = (2, &[64, 64, 42, 42]);

const KINDS: &[Kind] = {
    use Depth::{Families, Full};
    &[
        kind(Families, "1D1V, Scheme-4", LINE, &[SCHEME_4]),
        kind(Families, "1D1V, SL2", LINE, &[SL2]),
        kind(Families, "1D1V, Scheme-2", LINE, &["method.scheme=2", QUADRATIC]),
        kind(Full, "1D1V, Scheme-4 by GMRES", LINE, &[SCHEME_4, QUADRATIC, "method.solver=gmres"]),
        kind(Full, "1D1V, walls, BGK and sources", LINE, &[SCHEME_4, QUADRATIC, ABSORBING, BGK, SOURCES]),
        kind(
            Families,
            "1D1V, Boltzmann electrons",
            LINE,
            &[SL2, QUADRATIC, MIRROR_AND_ABSORBER, BOLTZMANN, DOUGHERTY],
        ),
        kind(Full, "1D1V, reactions and the limiter", LINE, &[SL2, QUADRATIC, ABSORBING, REACTIONS]),
        kind(
            Families,
            "1D1V, points and collisions",
            (1, &[1024, 1024]),
            &[POINTS, "field.model=poisson", DOUGHERTY],
        ),
        kind(Full, "1D1V, points and Boltzmann electrons", (1, &[1024, 1024]), &[POINTS, BOLTZMANN]),
        kind(Full, "1D2V, a prime number of cells", (2, &[67, 8, 8]), &[SCHEME_4, QUADRATIC]),
        kind(Full, "1D2V, open ends", (2, &[64, 8, 8]), &[SL2, QUADRATIC, ABSORBING]),
        kind(
            Full,
            "1D3V, points and collisions",
            (3, &[64, 64, 64, 64]),
            &[POINTS, "method.stencil=6", DOUGHERTY],
        ),
        kind(Families, "2D2V, SL2", SMALL_NODES, &[SL2]),
        kind(Full, "2D2V, points", POINTS_OF_A_PLANE, &[POINTS]),
        kind(
            Full,
            "2D2V, Scheme-4 and collisions",
            LARGE_NODES,
            &[SCHEME_4, QUADRATIC, POISSON, "field.initial=null", DOUGHERTY],
        ),
        kind(
            Full,
            "2D2V, walls, BGK and the limiter",
            LARGE_NODES,
            &[SL2, QUADRATIC, ABSORBING, BGK, "method.positive=true"],
        ),
        kind(Full, "2D3V, SL2", (3, &[64, 64, 4, 4, 4]), &[SL2, QUADRATIC]),
    ]
};

/// The kernels that the kinds of run can use on a GPU, without running any.
pub(crate) fn planned_kernels(gpu: &Hardware) -> Result<BTreeSet<&'static str>> {
    let mut names = BTreeSet::new();
    for kind in KINDS {
        let (model, tile) = kind.on(gpu)?;
        names.extend(kernels_of(&model, gpu.precision, tile));
    }
    Ok(names)
}

impl Kind {
    fn on(&self, gpu: &Hardware) -> Result<(Model, Tile)> {
        let settings: Vec<&str> = self.settings.iter().flat_map(|text| text.split(';')).collect();
        let model = Model::new(&trial_with(self.velocities, self.cells, &settings)?);
        // If a workgroup held even the large nodes, the kernels of the separate shears would never run.
        let workgroup_bytes = gpu.adapter().map(|adapter| adapter.workgroup_bytes.min(1 << 16));
        let within = Hardware { limits: Limits { workgroup_bytes, ..gpu.limits }, ..gpu.clone() };
        let tile = within.tile(&model).expect("the doctor examines a GPU");
        Ok((model, tile))
    }

    fn test(&self, gpu: &Hardware) -> Result<Found> {
        let (model, tile) = self.on(gpu)?;
        let verdict = self_test::judge(gpu, &model, tile).block_on()?;
        Ok(Found {
            error: verdict.faults.is_empty().then_some(verdict.difference),
            failures: verdict.faults.iter().map(ToString::to_string).collect(),
            notice: verdict.notice(),
            faults: verdict.faults,
            kernels: verdict.kernels,
        })
    }
}

impl Doctor<'_> {
    pub(super) fn check_kernels(&mut self, precision: Precision) -> Result<()> {
        let depth = self.depth;
        for kind in KINDS.iter().filter(|kind| kind.depth <= depth) {
            self.check(kind.name, precision, |gpu, _| kind.test(gpu))?;
        }
        // The later checks and the timings have no self-test of their own, so they do without `fma` if any kind had to.
        self.gpu.limits.fma &= self.report.checks.iter().all(|check| check.found.notice.is_none());
        Ok(())
    }
}
