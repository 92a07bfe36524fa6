//! The small problems of the self-test, which have the physics and the method of the coming run.

use crate::config::{Boundary, Choice, End, Method, Scheme};
use crate::gpu::{Tile, takes_convolution};
use crate::scheme::{Model, Physics};
use crate::{Config, Result};

/// The test problem in 1D1V. It has odd sizes, a field of both signs, a drive, and enough f at the velocity edge for its loss to show.
/// The ions are slow, so that a sweep's dependence on its inflow dies out before the end of a line.
const PROBLEM: &str = r#"{
    "x": {"length": "2*pi", "cells": 3},
    "species": [
        {"name": "e", "v": {"min": -4, "max": 4.5, "cells": 3}, "initial": "(1 + 0.3*cos(x)) * exp(-(v - 0.3)^2/4) / 3.5"},
        {"name": "i", "charge": 1, "mass": 100, "v": {"min": -0.1, "max": 0.15, "cells": 5}, "initial": "(1 + 0.2*sin(x)) * exp(-(10*v)^2)"}
    ],
    "field": {"drive": "0.6*sin(x - t/2)", "background_current": true},
    "time": {"end": 1, "dt": 1}
}"#;

/// The self-test's problem beyond 1D1V. Where the run has no axis y or vz, that name is defined as a constant so that the formulas still parse.
const WITH_MORE_AXES: &str = r#"{
    "x": {"length": "2*pi", "cells": 2},
    "species": [
        {"name": "e", "vx": {"min": -4, "max": 4.5, "cells": 3}, "vy": {"min": -4.2, "max": 3.7, "cells": 2},
         "initial": "(1 + 0.3*cos(x + y)) * exp(-((vx - 0.3)^2 + 1.2*(vy + 0.2)^2 + 0.9*vz^2)/6) / 17"},
        {"name": "i", "charge": 1, "mass": 100, "vx": {"min": -0.1, "max": 0.15, "cells": 1}, "vy": {"max": 0.12, "cells": 1},
         "initial": "(1 + 0.2*sin(x - y)) * exp(-(8*vx)^2 - (9*vy)^2 - (7*vz)^2)"}
    ],
    "field": {"drive": {"Ex": "0.6*sin(x - t/2)", "Ey": "0.4*cos(x + y + t)"}, "background_current": true},
    "time": {"end": 1, "dt": 1}
}"#;

/// A prime number of cells, large enough that the GPU's Fourier transform takes Bluestein's convolution.
const LARGE_PRIME: usize = 67;

/// The formula of the self-test's source term. It has every kind of function that a GPU evaluates by a series.
const SOURCE: &str =
    "0.1 * maxwellian(v, sin(x + t), 1) * (2 + cos(x*v)) + 0.01 * tanh(v - x) * (1 + (x*v)^2)^-0.7";

/// A test problem that is so long along one `axis` of phase space that a workgroup takes each line in several chunks.
pub(super) fn long_along(model: &Model, tile: Tile, axis: usize) -> Result<Config> {
    let mut cells = match axis {
        0 if takes_convolution(model) => LARGE_PRIME,
        // On a GPU, the prefix sum for Poisson's equation has many more lanes than a stream, so its test needs more x cells to fill them.
        0 if model.physics.poisson && !model.space.solves_for_potential() => 141,
        _ => 2 * tile.chunk(model, axis) + 13,
    };
    let mut config = problem(model, tile, axis, cells)?;
    while cells > 1 && !tile.has_room_for(&Model::new(&config)) {
        cells -= 1;
        config = problem(model, tile, axis, cells)?;
    }
    Ok(config)
}

/// A problem of two time steps for the GPU's self-test, with this number of `cells` along one `axis` of the electrons' phase space.
fn problem(&Model { method, physics, .. }: &Model, tile: Tile, axis: usize, cells: usize) -> Result<Config> {
    let dimensions = physics.dimensions;
    let mut settings = terms(physics, axis);
    settings.push(match axis.checked_sub(dimensions.space) {
        None => format!("{}.cells={cells}", dimensions.space_names()[axis]),
        Some(axis) => format!("species.0.{}.cells={cells}", dimensions.velocity_names()[axis]),
    });
    let json = if dimensions.is_1d1v() { PROBLEM } else { WITH_MORE_AXES };
    let mut config = Config::from_json(json, &settings.iter().map(String::as_str).collect::<Vec<_>>())?;
    config.method =
        Method { tolerance: None, preconditioner: true, restart: 30, max_iterations: 1000, ..method };
    if method.is_on_points() {
        // On equally spaced points the test problem takes three times as many cells as with DG, since a cell has only one value.
        [&mut config.x].into_iter().chain(&mut config.y).for_each(|axis| axis.cells *= 3);
        config.species.iter_mut().flat_map(|species| species.grids_mut()).for_each(|grid| grid.cells *= 3);
        // A GPU stream along x and y has a special case for a periodic x that its lanes divide evenly. The test with many vx cells covers it.
        if dimensions.space == 2 && axis == 2 {
            config.x.cells = 16;
        }
    }
    for last in config.species.iter_mut().filter_map(|species| species.grids_mut().last()) {
        while !(last.cells * (method.degree + 1)).is_multiple_of(tile.pack) {
            last.cells += 1;
        }
    }
    // A test problem's step moves f by up to about 20 cells. Over more, the rounding errors of f32 would come near the self-test's tolerance, and
    // so would those of any precision where f piles up against a closed velocity edge.
    let dt_times_cells = match (axis, method.velocity_boundary) {
        _ if method.scheme == Scheme::One => 0.02,
        _ if !method.is_direct_split() => 0.05,
        _ if axis < dimensions.space => 50.0,
        (_, Boundary::Closed) => 4.0,
        _ => 200.0,
    };
    let dt = (dt_times_cells / cells as f64).min(0.7);
    (config.time.dt, config.time.end) = (Some(dt), 2.0 * dt);
    Ok(config)
}

/// The config overrides that give a test problem the terms of `physics`. An optional wall voltage is applied if the axis with many cells is `axis` 1.
fn terms(physics: Physics, axis: usize) -> Vec<String> {
    let Physics {
        dimensions,
        magnetised,
        field_axis,
        poisson,
        light,
        boltzmann,
        uneven_background,
        boundaries,
        dougherty,
        bgk,
        source,
        sponge,
        pair_collisions,
        reacts,
    } = physics;
    let (walls, open_ends) = (boundaries.walls(), boundaries.open_ends());
    // A rank's subdomain has no walls of its own. In a Maxwell run the host solves Gauss's law for it, so the GPU needs no Poisson kernel.
    let poisson = poisson && (walls.is_some() || !light);
    let [left, right] = walls.unwrap_or([End::Periodic; 2]);
    let collides = dougherty || bgk;
    let has_vy = dimensions.velocity > 1;
    let has_vz = dimensions.velocity > 2;
    let vx = dimensions.velocity_names()[0];
    let flow = if has_vy { "flow_y_e" } else { "flow_e" };
    let square = if has_vy { "vx^2 + 1.1*vy^2 + vz^2" } else { "v^2" };
    // With Maxwell's equations between two walls that reflect particles, Poisson's equation is solved only if the walls have a voltage.
    let needs_bias = poisson && light && ![left, right].contains(&End::Absorb);
    let allows_bias = poisson && walls.is_some() && !boltzmann && !(light && dimensions.space == 2);
    let is_biased = needs_bias || allows_bias && axis == 1;
    let [is_left_open, is_right_open] = open_ends.unwrap_or_default();
    let [left_end, right_end] =
        [is_left_open, is_right_open].map(|is_open| if is_open { "open" } else { "conducting" });
    let has_b = |axis| magnetised && field_axis.is_none_or(|own| own == axis);
    let stand_ins = [(dimensions.space == 1, r#""y": 0.4"#), (!has_vz, r#""vz": 0"#)];
    let constants: Vec<&str> =
        stand_ins.into_iter().filter_map(|(is_missing, text)| is_missing.then_some(text)).collect();
    let formula = if has_vy {
        SOURCE.replace('v', "(vx - 0.4*vy + 0.3*vz)").replace("(x", "(x + y")
    } else {
        SOURCE.into()
    };
    let settings: [(bool, &[&str]); _] = [
        (physics.is_electrostatic(), &["field.model=poisson"]),
        (!poisson && !light, &["field.model=ampere"]),
        (light, &["field.c=0.9", "field.initial.Ey=0.2*sin(x)"]),
        (has_b(0), &["field.initial.Bx=0.3 + 0.1*sin(y)"]),
        (has_b(1), &["field.initial.By=0.2*sin(x) - 0.4"]),
        (has_b(2), &["field.initial.Bz=0.5 + 0.3*cos(x - y)", "field.drive.Bz=0.1*sin(x + t)"]),
        (
            !physics.is_electrostatic(),
            &[if has_vy { "field.current.Jy=0.1*cos(x - t)" } else { "field.current.Jx=0.1*cos(t)" }],
        ),
        (has_vy, &[&format!("constants={{{}}}", constants.join(", "))]),
        (
            has_vz,
            &[
                r#"species.0.vz={"min": -3.8, "max": 4.4, "cells": 2}"#,
                r#"species.1.vz={"max": 0.14, "cells": 1}"#,
            ],
        ),
        (has_vz, &["field.drive.Ez=0.3*sin(x + y - t)"]),
        (dimensions.space == 2, &[r#"y={"length": "2*pi", "cells": 2}"#]),
        (true, &[&format!("x.left={}", left.name()), &format!("x.right={}", right.name())]),
        (boltzmann, &["field.boltzmann.temperature=0.7", "species.0.charge=0.6"]),
        (walls.is_some(), &["field.background_current=false"]),
        (
            [left, right].contains(&End::Reflect),
            &[&format!("species.0.{vx}.min=null"), &format!("species.1.{vx}.min=null")],
        ),
        (walls.is_some() && !boltzmann, &["field.background_charge=true"]),
        (uneven_background, &["field.background_charge=initial"]),
        (is_biased, &["field.voltage=0.4 + t"]),
        (
            open_ends.is_some(),
            &[&format!("field.ends.left={left_end}"), &format!("field.ends.right={right_end}")],
        ),
        (is_left_open, &["field.incoming.left.Ey=0.2*sin(2*t + y)"]),
        (is_right_open, &["field.incoming.right.Ey=0.1*cos(t)"]),
        (left == End::Absorb, &[&format!("species.0.inflow.left=(0.3 + 0.1*t) * exp(-({square})/4)")]),
        (right == End::Absorb, &[&format!("species.1.inflow.right=exp(-81*({square}))")]),
        // In the self-test the electrons collide with themselves, and the ions with a bath. With both BGK and Dougherty, each species tests one.
        (collides, &[r#"species.0.collisions={"operator": "bgk", "rate": "1 + 0.5*sin(x + t)"}"#]),
        (collides, &[r#"species.1.collisions={"operator": "dougherty", "rate": 2, "flow": 0.01}"#]),
        (collides, &["species.1.collisions.temperature=0.3 + 0.02*x"]),
        (dougherty, &["species.0.collisions.operator=dougherty"]),
        (bgk, &["species.1.collisions.operator=bgk"]),
        (collides && !has_vy, &["species.0.v.cells=5", "species.1.v.cells=9"]),
        (collides && has_vy, &["species.0.vy.cells=3", "species.1.vx.cells=2", "species.1.vy.cells=2"]),
        (
            collides && has_vy,
            &["species.1.collisions.flow_y=-0.02", "species.1.collisions.temperature=0.5 + 0.02*x"],
        ),
        (
            collides && has_vz,
            &["species.0.vz.cells=3", "species.1.vz.cells=2", "species.1.collisions.flow_z=0.01"],
        ),
        (source, &[&format!("species.0.source={formula}")]),
        (sponge, &["species.1.sponge=1 + cos(x)"]),
        (pair_collisions, &[r#"collisions=[{"between": ["i", "e"], "rate": "0.002 * (2 + sin(x + t))"}]"#]),
        (reacts && source, &[&format!("species.0.source=({formula}) * density_e / (1 + temperature_i)")]),
        (reacts && sponge, &["species.1.sponge=(1 + cos(x)) * sqrt(density_e)"]),
        (
            reacts && collides,
            &[&format!("species.0.collisions.rate=density_e / temperature_e^1.5 + {flow}^2")],
        ),
        (
            reacts && left == End::Absorb,
            &[&format!("species.0.inflow.left=(0.3 + flux_left_e) * exp(-({square})/4)")],
        ),
        (
            reacts && right == End::Absorb,
            &[&format!("species.1.inflow.right=(1 + flux_right_i) * exp(-81*({square}))")],
        ),
    ];
    settings
        .iter()
        .filter(|(is_on, _)| *is_on)
        .flat_map(|(_, texts)| texts.iter().map(|&text| text.into()))
        .collect()
}
