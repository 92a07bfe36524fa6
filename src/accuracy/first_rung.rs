//! Where a search starts: the coarsest grid that holds the initial state, and that can be hoped to show the right physics.

use std::f64::consts::TAU;

use super::extent::extents;
use super::ladder::{Dial, Ladder, Rung, dials_of, free_ends, is_reflected, on_rung, tidy};
use crate::checks::{Finding, Kind};
use crate::config::{Grid, Scheme, Velocities};
use crate::error::refuse;
use crate::forecast::Start;
use crate::grid::Direction;
use crate::number::{rough, to_digits, two_digits};
use crate::{Config, Precision, Result};

/// The nodes with which the search for the first grid begins: along an axis of space, along one of velocity on points, and along one with DG.
const FEWEST_NODES: [f64; 3] = [8.0, 16.0, 24.0];
/// The first range of velocities reaches to where f has fallen to this share of its peak, which for a Maxwellian is 5.5 thermal speeds.
const TAIL: f64 = 2.5e-7;
/// An axis that is still too coarse for the initial state after it has been doubled this often has a jump, which no grid resolves.
const MOST_DOUBLINGS: usize = 8;
/// The doublings that an axis with a jump keeps.
const DOUBLINGS_FOR_A_JUMP: usize = 2;
const FEWEST_JUDGED_STEPS: f64 = 6.0;
/// The first rung takes at most this share of the search's work, unless the initial state alone needs more.
const MOST_OF_THE_WORK: f64 = 0.003;

/// The ladder of a config that leaves keys out, and its first rung. Refuses a config that would be refused on any grid.
pub(super) fn first_rung(config: &Config, precision: Precision, max_work: f64) -> Result<(Ladder, Rung)> {
    let mut config = config.clone();
    if config.leaves_out("method.scheme")
        && config.method.scheme == Scheme::Sl4
        && config.walls_limit_the_order()
    {
        config.method.scheme = Scheme::Sl2;
    }
    let judged = config.judged_until();
    let coarsest = Rung { grid: with_ranges(&config)?, steps: None, end: judged, twin: None };
    let (mut rung, has_jump) = holding_the_start(&config, &coarsest, precision)?;
    if has_jump && config.method.is_on_points() && config.leaves_out("method.basis") {
        config.set_basis_to_dg();
        (rung, _) = holding_the_start(&config, &coarsest, precision)?;
    }
    let start = survey(&config, &rung, precision)?;
    if start.objection.is_some() {
        // The errors of a coarse grid can feign a net current or a divergence, so only a finer grid can tell.
        let mut finer = rung.clone();
        grid_dials(&config).into_iter().for_each(|dial| finer.set(dial, 4 * rung.count(dial)));
        survey(&config, &finer, precision)?.accepted()?;
    }
    if config.dimensions().is_1d1v() && config.is_following("field.background_current") {
        // The problem itself is unambiguous, so the small false current of some rung must not get that rung refused.
        config.detach("field.model");
    }
    // The step of the whole run is found within the judged time, so that time must hold a few steps.
    let judged = judged.max(FEWEST_JUDGED_STEPS * start.step.dt).min(config.time.end);
    let implied_steps = (judged / start.step.dt * (1.0 - 1e-9)).ceil().max(1.0) as usize;
    let ladder = Ladder { dials: dials_of(&config), config, scales: start.scales, judged, implied_steps };
    let rung = for_the_physics(&ladder, Rung { end: judged, ..rung }, MOST_OF_THE_WORK * max_work);
    let least_work = 1.5 * ladder.work(&Rung { end: ladder.config.time.end, ..rung.clone() });
    if least_work > max_work {
        refuse!(
            "method.max_work: the coarsest grid that holds the initial state takes {least_work:.0e} steps times values of f with its twin, and the bound is {max_work:e}; raise it to many times that, lower time.end, or give the grid"
        );
    }
    Ok((ladder, rung))
}

fn grid_dials(config: &Config) -> Vec<Dial> {
    dials_of(config).into_iter().filter(|&dial| dial != Dial::Steps).collect()
}

fn survey(config: &Config, rung: &Rung, precision: Precision) -> Result<Start> {
    Start::survey(&on_rung(config, rung).without_extra_output(), precision)
}

/// The config's grid, with each end of velocity that it leaves out taken from the formulas.
fn with_ranges(config: &Config) -> Result<Grid> {
    let mut grid = config.grid();
    let free = free_ends(config);
    if !free.as_flattened().contains(&true) {
        return Ok(grid);
    }
    let extents = extents(config, TAIL.min(0.01 * config.aim.accuracy))?;
    let axes = config.dimensions().velocity;
    for (index, ((axis, [is_min_free, is_max_free]), (path, _))) in
        grid.velocity.iter_mut().zip(free).zip(config.grids()).enumerate()
    {
        let Some(&[low, high]) = extents[index / axes].get(index % axes).filter(|_| is_max_free) else {
            continue;
        };
        // The margin keeps any sharp edge of f within the range, where the checks can see it.
        let [low, high] = [low - 0.005 * (high - low), high + 0.005 * (high - low)];
        // Two digits of the span are enough for its ends. A range that is nearly symmetric is made so, which keeps any symmetry of the problem.
        let unit = 10_f64.powf(two_digits(0.5 * (high - low), f64::floor).log10().floor() - 1.0);
        let outward = |count: f64| to_digits(count * unit, 10);
        let [low, high] = [outward((low / unit).floor()), outward((high / unit).ceil())];
        let is_symmetric = is_reflected(config, index) || (low + high).abs() < 0.1 * (high - low);
        let [min, max] = if is_symmetric { [low.min(-high), high.max(-low)] } else { [low, high] };
        *axis = Velocities { min: if is_min_free { min } else { axis.min }, max, cells: axis.cells };
        if axis.min >= axis.max {
            refuse!(
                "{path}.min: the species has no particles above {}; lower it, or remove the key",
                rough(max)
            );
        }
    }
    Ok(grid)
}

/// The dial that cures a warning that the grid is too coarse for one of the config's formulas, if the finding is such a warning.
fn dial_to_cure(config: &Config, finding: &Finding) -> Option<Dial> {
    match finding.axis.filter(|_| finding.kind == Kind::Unresolved)? {
        Direction::Space(axis) => Some(Dial::Space(axis)),
        Direction::Velocity(axis) => {
            Some(Dial::Velocity(finding.species? * config.dimensions().velocity + axis))
        }
    }
}

/// The coarsest grid that resolves the initial state and the config's other formulas, and whether one of them jumps along some axis.
fn holding_the_start(config: &Config, coarsest: &Rung, precision: Precision) -> Result<(Rung, bool)> {
    let dials = grid_dials(config);
    let count = |dial: Dial, half_doublings: usize| {
        let nodes = match dial {
            Dial::Space(0) => FEWEST_NODES[0].max(2.0 * config.output.modes as f64),
            Dial::Space(_) => FEWEST_NODES[0],
            _ if config.method.is_on_points() => FEWEST_NODES[1],
            _ => FEWEST_NODES[2],
        };
        tidy(
            config,
            dial,
            nodes * 2_f64.powf(0.5 * half_doublings as f64) / (config.method.degree + 1) as f64,
        )
    };
    let mut rung = coarsest.clone();
    dials.iter().for_each(|&dial| rung.set(dial, count(dial, 0)));
    let mut too_coarse = Vec::new();
    for round in 1..=2 * MOST_DOUBLINGS {
        too_coarse = match survey(config, &rung, precision) {
            Ok(start) => start.findings.iter().filter_map(|finding| dial_to_cure(config, finding)).collect(),
            // A very narrow f can fall between the nodes altogether. Any other refusal will stay on a finer grid.
            Err(_) if round <= 2 * DOUBLINGS_FOR_A_JUMP => dials.clone(),
            Err(error) => return Err(error),
        };
        too_coarse.retain(|dial| dials.contains(dial));
        if too_coarse.is_empty() {
            break;
        }
        too_coarse.iter().for_each(|&dial| rung.set(dial, count(dial, round)));
    }
    too_coarse.iter().for_each(|&dial| rung.set(dial, count(dial, 2 * DOUBLINGS_FOR_A_JUMP)));
    Ok((rung, !too_coarse.is_empty()))
}

/// Refines a rung for two things that neighbouring coarse grids would miss alike, as far as `most_work` allows: the sheath at an
/// absorbing wall, and the ripples in velocity into which a wave phase-mixes, and from which an echo can return.
fn for_the_physics(ladder: &Ladder, rung: Rung, most_work: f64) -> Rung {
    let Ladder { config, scales, .. } = ladder;
    let axes = config.dimensions().velocity;
    let nodes_needed = |dial: Dial| match dial {
        Dial::Space(0) if config.x.absorbs() => {
            0.5 * config.x.length * scales.plasma.plasma_frequency / scales.plasma.speed
        }
        Dial::Velocity(axis)
            if !config.x.has_walls() && !config.collides(axis / axes) && scales.seed().0 > 0.0 =>
        {
            let wavenumber = scales.wavenumbers.get(axis % axes).unwrap_or(&0.0);
            wavenumber * ladder.judged * rung.grid.velocity[axis].span() / TAU
        }
        _ => 0.0,
    };
    let mut share = 1.0;
    loop {
        let mut refined = rung.clone();
        for dial in grid_dials(config) {
            let cells = share * nodes_needed(dial) / (config.method.degree + 1) as f64;
            refined.set(dial, tidy(config, dial, cells.max(rung.count(dial) as f64)));
        }
        if refined == rung || ladder.values(&refined) < most_work && ladder.work(&refined) <= most_work {
            return refined;
        }
        share *= 0.8;
    }
}
