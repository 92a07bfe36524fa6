//! Whole runs in AMD's machine code, against the CPU path. The storage of the simulated card spoils every value that
//! passes from one invocation to another within a dispatch, unless its buffer is coherent. So these runs agree only if no
//! kernel depends on such a value.

use vlamp::unstable::Limits;
use vlamp::{Config, Hardware, Precision, Simulation};

use crate::card::Card;
use crate::radv::{Compiler, Result};

/// Two species with unlike grids and much f at the edges. The electrons' lines have several chunks.
const ONE_VELOCITY: &str = r#"{
    "x": {"length": "4*pi", "cells": 5},
    "species": [
        {"v": {"max": 4, "cells": 37}, "initial": "(1 + 0.4*cos(x/2)) * exp(-(v - 0.3)^2/2) / 2.5"},
        {"name": "ions", "charge": 2, "mass": 5, "v": {"max": 1.5, "cells": 9}, "initial": "(1 + 0.2*sin(x)) * exp(-2*v^2) / 2.5"}
    ],
    "field": {"drive": "0.2*sin(x/2 - t)", "background_current": false},
    "method": {"scheme": "SL2", "degree": 2}, "time": {"end": 0.4, "dt": 0.2}
}"#;

const TWO_VELOCITIES: &str = r#"{
    "x": {"length": "4*pi", "cells": 3},
    "species": [
        {"vx": {"max": 4, "cells": 6}, "vy": {"max": 4, "cells": 4}, "initial": "(1 + 0.3*cos(x/2)) * maxwellian(vx, 0.3, 1) * maxwellian(vy, -0.2, 1.1)"},
        {"name": "ions", "charge": 2, "mass": 5, "vx": {"max": 1.6, "cells": 4}, "vy": {"max": 1.5, "cells": 4},
         "initial": "(0.5 + 0.1*sin(x/2)) * maxwellian(vx, 0, 0.5) * maxwellian(vy, 0.1, 0.5)"}
    ],
    "field": {"c": 3, "initial": {"Bz": "0.5 + 0.2*cos(x/2)"}}, "method": {"scheme": "SL2", "degree": 2}, "time": {"end": 0.4, "dt": 0.2}
}"#;

const SWEEPS: &str = "method.scheme=4";
const POINTS: &str = r#"method={"scheme": "SL2", "basis": "lagrange", "stencil": 6}; x.cells=14"#;
const WITH_Y: &str = r#"y={"length": "5*pi", "cells": 2}; field.initial.Bz=0.5 + 0.2*cos(x/2 - 0.4*y)"#;
const POISSON: &str = "field.model=poisson; field.c=null";
const WALLS: &str = "x.left=reflect; x.right=absorb; field.background_charge=true; species.0.inflow.right=maxwellian(v, -0.3, 1)";
const BOLTZMANN: &str = "field.boltzmann.temperature=0.8; species.0.charge=0.5";
const COLLISIONS: &str = r#"species.0.collisions={"operator": "dougherty", "rate": 0.5}; species.1.collisions={"operator": "bgk", "rate": 2}"#;
const SOURCES: &str = "species.0.source=0.02 * maxwellian(v, sin(x/2 - t), 0.8); species.1.sponge=1 + cos(x)";
const ITERATIVE: &str = r#"time={"end": 0.01, "dt": 0.01}; species.0.v.cells=9"#;

/// Between them they use every kernel.
pub const RUNS: &[(&str, &[&str])] = &[
    (ONE_VELOCITY, &[COLLISIONS, SOURCES]),
    (ONE_VELOCITY, &[SWEEPS, "x.cells=21"]),
    (ONE_VELOCITY, &[SWEEPS, WALLS]),
    (ONE_VELOCITY, &[WALLS, BOLTZMANN, "field.background_charge=null"]),
    (ONE_VELOCITY, &[POINTS, BOLTZMANN, COLLISIONS]),
    (ONE_VELOCITY, &[ITERATIVE, "method.scheme=2"]),
    (ONE_VELOCITY, &[ITERATIVE, SWEEPS, "method.solver=gmres"]),
    (TWO_VELOCITIES, &[WITH_Y, COLLISIONS]),
    (TWO_VELOCITIES, &[SWEEPS]),
    (TWO_VELOCITIES, &[WITH_Y, POINTS, POISSON, "y.cells=6"]),
];

/// The balances, the fields and every f at the end.
fn outcome(config: &Config, hardware: &Hardware) -> vlamp::Result<Vec<f64>> {
    let mut simulation = Simulation::new(config, hardware)?;
    simulation.advance_to(f64::INFINITY)?;
    let row = vlamp::unstable::unjudged_row(&mut simulation)?;
    let mut values = vec![row.mass_balance(), row.energy_balance(), row.total.entropy, row.external_work];
    for field in &row.fields {
        values.extend(simulation.field_component(&field.name)?.values);
    }
    for species in 0..row.species.len() {
        values.extend(simulation.phase_space(species)?.values);
    }
    Ok(values)
}

/// The largest difference from the CPU, whole or cut into spans and buffers. It is infinite if the run fails.
pub fn difference(
    compiler: &'static Compiler,
    [holder, cpu]: [&Hardware; 2],
    (problem, settings): (&str, &[&str]),
    patches: &'static [[&'static str; 2]],
) -> Result<f64> {
    let config =
        Config::from_json(problem, &settings.iter().flat_map(|text| text.split(';')).collect::<Vec<_>>())?;
    let expected = outcome(&config, cpu)?;
    let card = Card::new(compiler);
    let whole = Limits { patches, ..Limits::default() };
    let mut worst = 0.0_f64;
    for limits in [whole, Limits { span: 3, slab_bytes: 1, ..whole }] {
        let Ok(found) = outcome(&config, &card.hardware(holder, Precision::F64, limits)?) else {
            return Ok(f64::INFINITY);
        };
        for (found, expected) in found.iter().zip(&expected) {
            let difference = (found - expected).abs() / expected.abs().max(1.0);
            worst = worst.max(if difference.is_nan() { f64::INFINITY } else { difference });
        }
    }
    Ok(worst)
}
