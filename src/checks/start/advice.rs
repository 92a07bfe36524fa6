//! Warnings about a problem before its first step. Each names the key of the config to change.

use super::light::{about_light, about_the_ends};
use super::refusals::net_current;
use crate::checks::{Finding, finding};
use crate::config::{Boundary, Component, FieldModel, Inflow, Initial, Scheme, Snapshots, Species, Storage};
use crate::forecast::{Setup, Supply};
use crate::grid::{Direction, PhaseSpace, Variation};
use crate::initial::{InitialSpecies, InitialState, array_shape};
use crate::number::{rough, short};
use crate::run::{Clock, Situation};
use crate::scheme::{Background, Physics, Sampled};
use crate::{Config, Precision};

/// A part of f that is cut off or negative gets a warning if it is above this share of the peak of f.
const NEGLIGIBLE: f64 = 1e-6;
/// Relativity changes the plasma frequency of beams at this share of the speed of light by 5 %.
const MOST_OF_C: f64 = 0.25;
/// The velocity points per thermal speed that gyration needs with an interpolation stencil of 14 points. One of n needs √(14/n) times as many.
const POINTS_TO_GYRATE: f64 = 1.8;
/// An initial perturbation whose share of f is below this many machine epsilons is lost from the start.
const LEAST_SEED: f64 = 3.0;

/// Warnings about the initial state, the drive and the method.
pub(crate) fn about_the_start(setup: Setup, initial: &InitialState, background: &Background) -> Vec<Finding> {
    let Setup { config, space, .. } = setup;
    let mut findings = Vec::from_iter(config.doubts.iter().map(Finding::notice));
    for (index, f) in initial.species.iter().enumerate() {
        findings.extend(about_a_species(config, space, index, f));
    }
    for field in &initial.given {
        findings.extend(about_space(&field.key, space, &field.variations));
    }
    findings.extend(about_the_drive(setup));
    findings.extend(too_coarse_to_gyrate(setup, initial));
    findings.extend(about_the_ends(config, space, &initial.fields));
    findings.extend(too_fast(setup, initial));
    findings.extend(cold_electrons(setup));

    if config.method.degree == 1 {
        findings.push(finding!(Doubtful,
            "degree 1 forfeits energy conservation, because v² is not in its basis";
            "use method.degree 2 or more"));
    }
    if config.method.scheme == Scheme::ThreeF {
        findings.push(finding!(Doubtful,
            "Scheme-3F conserves energy only to its order in dt";
            "method.scheme 2F and 4F conserve it to rounding"));
    }
    let may_swing = config.field.model != FieldModel::Poisson && config.is_following("field.model");
    if may_swing
        && !config.x.has_walls()
        && let Some(current) = net_current(setup, initial, background)
    {
        findings.push(finding!(Doubtful,
            "the net current of {} will drive a uniform oscillation of E", rough(current);
            "set field.background_current to true to cancel it"));
    }
    findings
}

/// The share of a given B or antenna current that may have a divergence. In a plane, a coarse grid gives a little even to a divergence-free field.
pub(crate) fn most_divergence(space: &PhaseSpace) -> f64 {
    if space.axes.len() == 1 { 1e-3 } else { 1e-2 }
}

/// Warns of too few velocity points in a magnetic field. Kicks rotate f by shears, whose ripples then leave the grid and change the energy.
fn too_coarse_to_gyrate(Setup { config, space, scales }: Setup, initial: &InitialState) -> Vec<Finding> {
    let Some(stencil) = config.method.stencil else { return Vec::new() };
    let along_b = Physics::new(config).field_axis;
    let needed = POINTS_TO_GYRATE * (14.0 / stencil as f64).sqrt();
    let of_species = |(index, (species, f)): (usize, (&crate::grid::Species, &InitialSpecies))| {
        let radians = species.gyration_rate() * scales.strongest_b() * config.time.end;
        let across =
            species.axes.iter().zip(&f.velocity).enumerate().filter(|(axis, _)| Some(*axis) != along_b);
        let (points, axis, v) = across
            .map(|(axis, (v, over))| (over.spread(v) / v.width(), axis, v))
            .min_by(|a, b| a.0.total_cmp(&b.0))?;
        (radians > std::f64::consts::TAU && f.peak > 0.0 && points < needed).then(|| {
            finding!(Unresolved,
                "{} has {} points to a thermal speed along {}, and with a stencil of {stencil} its gyration needs {}, or else it heats or cools f", species.name, rough(points), v.name, rough(needed);
                "raise species.{index}.{}.cells", v.name).of(index).along(Direction::Velocity(axis))
        })
    };
    space.species.iter().zip(&initial.species).enumerate().filter_map(of_species).collect()
}

/// The speed above which a run is warned of relativity. It is c itself if the config names `field.model`, and so asks for Newtonian particles.
pub(crate) fn most_speed(config: &Config, c: f64) -> f64 {
    if config.is_following("field.model") { MOST_OF_C * c } else { c }
}

/// Warns if a species, or a beam in it, is fast enough to need relativity.
fn too_fast(Setup { config, space, .. }: Setup, initial: &InitialState) -> Option<Finding> {
    let c = config.field.light_speed()?;
    let of_species = space.species.iter().zip(&initial.species);
    let along_axes = of_species.flat_map(|(species, f)| species.axes.iter().zip(&f.velocity));
    let speed = along_axes.map(|(v, over)| over.typical_or_beam_speed(v)).fold(0.0, f64::max);
    (speed > most_speed(config, c)).then(|| {
        finding!(Relativistic,
            "typical speeds reach {} of field.c, and vlamp's particles are not relativistic, so frequencies and growth rates are off by some per cent or more", rough(speed / c);
            "check that field.c is in the units of vx and vy, and give field.model \"maxwell\" if Newtonian particles are meant")
    })
}

/// Warnings about the drive, the antenna and incoming light, over the whole time of the run.
pub(crate) fn about_the_drive(setup @ Setup { config, space, scales }: Setup) -> Vec<Finding> {
    let components = scales.drive.variations.iter();
    let of_shape = components.flat_map(|(key, variations)| about_space(key, space, variations));
    let piles_up = (scales.drive.divergent_current > most_divergence(space)).then(|| {
        finding!(GaussLaw,
            "field.current has a divergence, in {} of the part that varies, so charge gathers on the antenna", rough(scales.drive.divergent_current);
            "its field is in E, and gauss_residual shows that charge")
    });
    let others = [about_a_uniform_drive(setup), without_induction(config), piles_up];
    of_shape.chain(others.into_iter().flatten()).chain(about_light(config, scales)).collect()
}

/// Warns of a drive with a changing B and no E. Particles feel the drive exactly as given, so it must itself obey Faraday's law.
fn without_induction(config: &Config) -> Option<Finding> {
    let drive = |component| config.field.drive(component);
    let (key, _) = Component::magnetic().filter_map(drive).find(|(_, formula)| formula.uses_time())?;
    Component::electric().all(|component| drive(component).is_none()).then(|| {
        finding!(Doubtful,
            "{key} changes in time, and the drive has no E to go with it by Faraday's law, so it does no work and does not keep the magnetic moment";
            "add that E to field.drive, or make the field with field.current")
    })
}

/// Warns of a uniform drive in a periodic box, where the default field model decides whether the plasma screens that drive.
fn about_a_uniform_drive(Setup { config, scales, .. }: Setup) -> Option<Finding> {
    let drive = &scales.drive;
    let plasma_frequency = scales.plasma.plasma_frequency;
    if !(config.has_a_choice_of_mean_field() && config.is_following("field.model"))
        || drive.uniform_part <= 0.07 * drive.amplitude
        || plasma_frequency * config.time.end < 0.5
    {
        return None;
    }
    let other = if config.dimensions().is_1d1v() { "set field.model to ampere" } else { "give field.c" };
    match config.field.model {
        FieldModel::Poisson if drive.frequency < 5.0 * plasma_frequency => Some(finding!(Doubtful,
            "field.model is poisson by default here, and that field has no mean, so the plasma does not screen the uniform part of field.drive";
            "for a plasma that does, {other}, or else set field.model to poisson")),
        FieldModel::Ampere | FieldModel::Maxwell if drive.frequency < 0.3 * plasma_frequency => {
            Some(finding!(Doubtful,
                "under Ampère's law the plasma screens the uniform part of a steady field.drive, so that part drives no lasting current";
                "for a drive that particles feel in full, set field.model to poisson"))
        }
        _ => None,
    }
}

/// Warns if the temperature of Boltzmann electrons is absurdly low, as it is when given in joules.
fn cold_electrons(Setup { config, scales, .. }: Setup) -> Option<Finding> {
    let temperature = config.field.boltzmann?.temperature;
    let charge_over_mass = config.species.iter().map(|own| (own.charge / own.mass).abs()).fold(0.0, f64::max);
    let ratio = temperature * charge_over_mass / scales.plasma.speed.powi(2);
    (ratio < 1e-6).then(|| {
        finding!(Doubtful,
            "the Boltzmann electrons have {ratio:.0e} of the energy of an ion, so there is no sound wave";
            "field.boltzmann.temperature is T over the elementary charge, so in SI units give it in electronvolts (eV) and not in joules")
    })
}

/// Warnings about inflows, sources and baths, over the whole time of the run.
pub(crate) fn about_the_terms(config: &Config, space: &PhaseSpace, supplies: &[Supply]) -> Vec<Finding> {
    let mut findings = Vec::new();
    for supply @ Supply { key, species, entering, shape, at_other_times, .. } in supplies {
        // An inflow whose f hardly moves into the box gets a warning only if the species has no other: with one at each wall,
        // plasma may flow through.
        let is_alone = config.species[*species].inflow.iter().flat_map(Inflow::sides).count() == 1;
        if let Some(share) = entering.filter(|&share| share < 0.02) {
            findings.extend(is_alone.then(|| {
                finding!(Doubtful, "only {share:.1e} of {key} is at velocities that lead into the box"; "check the sign of its flow")
            }));
            continue;
        }
        let mut found =
            [shape].into_iter().chain(at_other_times).map(|shape| about_a_supply(space, supply, shape));
        findings.extend(found.find(|findings| !findings.is_empty()).unwrap_or_default());
    }
    findings.extend((0..config.species.len()).filter_map(|species| cut_bath(config, space, species)));
    findings
}

/// Warnings about `shape`, the f that an inflow or a source supplies at one time.
fn about_a_supply(space: &PhaseSpace, supply: &Supply, shape: &InitialSpecies) -> Vec<Finding> {
    let (key, species, is_inflow) = (&supply.key, supply.species, supply.entering.is_some());
    let mut findings = Vec::new();
    for (v, over) in space.species[species].axes.iter().zip(&shape.velocity) {
        if over.edge > NEGLIGIBLE * shape.peak {
            findings.push(finding!(CutOff,
                "{key} is not negligible at the velocity edge ({:.1e} of its peak), so part of it is cut off", over.edge / shape.peak;
                "raise species.{species}.{}.max", v.name).of(species).sized(over.edge / shape.peak));
        }
    }
    // An inflow's f jumps to zero at vx = 0. That jump does no harm at the face of a cell, so it is left out of the check for sharpness.
    let mut smoothed = shape.clone();
    smoothed.velocity[0].jump *= f64::from(!is_inflow);
    findings.extend(sharp_in_v(key, space, species, &smoothed));
    findings.extend(about_space(key, space, shape.space.iter().map(|over| &over.variation)));
    findings.extend(negative(key, species, shape).filter(|_| is_inflow));
    findings
}

fn negative(key: &str, species: usize, f: &InitialSpecies) -> Option<Finding> {
    let found = finding!(NegativeF, "{key} is negative in places, down to {:.2e}", f.lowest);
    (f.lowest < -NEGLIGIBLE * f.peak).then(|| found.of(species))
}

/// Warns of a net charge between walls that no background cancels.
pub(crate) fn about_the_charge(setup: Setup, initial: &InitialState) -> Option<Finding> {
    let Setup { config, space, .. } = setup;
    let of_species = space.species.iter().zip(&initial.species);
    let charge: f64 = of_species.map(|(species, f)| (species.charge * f.mean_density).abs()).sum();
    let is_bare = !config.field.background_charge.exists()
        && config.field.boltzmann.is_none()
        && config.field.gravity.is_none();
    let is_charged = initial.mean_charge.abs() > 1e-3 * charge;
    (is_bare && is_charged && config.is_following("field.background_charge")).then(|| {
        finding!(NetCharge,
            "between walls nothing cancels the mean charge density of {}", rough(initial.mean_charge / space.field_unit);
            "set field.background_charge to true for a fixed background, or to false if the charge is meant")
    })
}

/// Warns of a velocity grid that ends within four thermal speeds of a bath's flow. At four, the edge lowers the temperature by 0.1 %.
fn cut_bath(config: &Config, space: &PhaseSpace, species: usize) -> Option<Finding> {
    let own = &space.species[species];
    let end = config.time.end;
    let [_, variance] = Sampled::bath_variance(config, space, species)?.range(end).ok()?;
    own.axes.iter().enumerate().find_map(|(axis, v)| {
        let [lowest, highest] = Sampled::bath_flow(config, space, species, axis).map_or(Ok([0.0; 2]), |mut flow| flow.range(end)).ok()?;
        let spreads = (lowest - v.min).min(v.max - highest) / (variance.sqrt() * own.last_axis().width());
        (spreads < 4.0).then(|| {
            finding!(CutOff,
                "the velocity grid ends {} thermal speeds from the flow of the bath of species.{species}.collisions, and so cools it", rough(spreads);
                "raise species.{species}.{}.max", v.name).of(species)
        })
    })
}

/// Warnings about the config's `time` and `output`, which a resumed run may change.
pub(crate) fn about_the_steps(situation: &Situation, clock: &Clock) -> Vec<Finding> {
    let config = situation.setup.config;
    let (_, longest) = clock.clone().forecast(config);
    let mut findings = Vec::from_iter(situation.too_long(longest));
    if let Some(Snapshots::At(times)) = &config.output.snapshots
        && let Some(&late) = times.iter().find(|&&time| time > config.time.end * (1.0 + 1e-9))
    {
        let late = short(late);
        findings.push(finding!(Snapshots, "the run ends before output.snapshots from t = {late} on"));
    }
    if config.output.snapshots.is_some()
        && clock.switches.is_empty()
        && longest < 0.5 * clock.limit.min(config.time.end - clock.time())
    {
        findings.push(finding!(Snapshots,
            "steps land on each snapshot, which shortens them from {} to {}", rough(clock.limit), rough(longest);
            "space output.snapshots wider"));
    }
    if config.output.snapshot_precision == Storage::F16
        && config.output.snapshots != Some(Snapshots::At(Vec::new()))
    {
        findings.push(finding!(Snapshots,
            "snapshots in f16 open with h5py, and with openPMD-viewer given backend=\"h5py\", but not with openPMD-api";
            "for that, set output.snapshot_precision to f32"));
    }
    findings
}

/// Warns if a species' f is too sharp for its grid along an axis of velocity.
pub(crate) fn sharp_in_v(key: &str, space: &PhaseSpace, index: usize, f: &InitialSpecies) -> Option<Finding> {
    let mut axes = space.species[index].axes.iter().map(|axis| axis.name).zip(&f.velocity).enumerate();
    let (axis, (v, over)) = axes.find(|(_, (_, over))| over.is_too_sharp(f.peak))?;
    let place =
        over.lost.map(|at| format!(", which has the wrong number of particles near {v} = {}", rough(at)));
    let found = finding!(Unresolved,
        "{key} changes too sharply in {v} for the grid{}", place.unwrap_or_default();
        "raise species.{index}.{v}.cells, or smooth it");
    Some(found.of(index).along(Direction::Velocity(axis)))
}

fn about_a_species(config: &Config, space: &PhaseSpace, index: usize, f: &InitialSpecies) -> Vec<Finding> {
    let key = format!("species.{index}.initial");
    let mut findings = Vec::new();
    for (v, over) in
        space.species[index].axes.iter().zip(&f.velocity).filter(|(_, over)| over.edge > NEGLIGIBLE * f.peak)
    {
        let fate = match config.method.velocity_boundary {
            Boundary::Outflow => "particles will leave the grid",
            Boundary::Closed => "particles will pile up there",
        };
        let at_x_ends = f.space[0].peaks[0].max(f.space[0].peaks[space.x().cells - 1]);
        let cure = match config.species[index].initial {
            Initial::File(_) if at_x_ends < 0.1 * over.edge => format!(
                "the array of {key} falls to zero along x instead, so it is probably transposed: its shape must be {}",
                array_shape(space.axes_of(&space.species[index]).map(|(_, axis)| axis))
            ),
            _ => format!("raise species.{index}.{}.max", v.name),
        };
        let found = finding!(CutOff,
            "f is not negligible at the velocity edge ({:.1e} of its peak), so {fate}", over.edge / f.peak;
            "{cure}");
        findings.push(found.of(index).sized(over.edge / f.peak));
    }
    findings.extend(sharp_in_v(&key, space, index, f));
    findings.extend(about_space(&key, space, f.space.iter().map(|over| &over.variation)));
    findings.extend(negative(&key, index, f));
    findings
}

fn about_space<'a>(
    key: &str,
    space: &PhaseSpace,
    variations: impl IntoIterator<Item = &'a Variation>,
) -> Vec<Finding> {
    (0..space.axes.len())
        .zip(variations)
        .flat_map(|(axis, variation)| about_an_axis(key, space, axis, variation))
        .collect()
}

/// Warns if the formula of a `key` is not periodic, or is too sharp, along the axis of space with this index.
pub(crate) fn about_an_axis(
    key: &str,
    space: &PhaseSpace,
    axis: usize,
    variation: &Variation,
) -> Vec<Finding> {
    let x = space.axes[axis].name;
    let seam = match variation.step_at_ends {
        Some(step) => Some(format!("it differs by {step:.1e}")),
        None => variation.bends_at_ends.then(|| "its slope differs".to_owned()),
    };
    let seam = seam.map(|how| {
        finding!(NotPeriodic,
        "{key} is not periodic: {how} between the two ends of {x}";
        "make {x}.length a whole number of wavelengths, or long enough for a pulse to die away")
    });
    let sharp = variation
        .is_too_sharp
        .then(|| finding!(Unresolved, "{key} changes too sharply in {x} for the grid"; "raise {x}.cells, or smooth it"));
    seam.into_iter().chain(sharp).map(|finding| finding.along(Direction::Space(axis))).collect()
}

/// Whether the formula of some initial f varies in space, even by less than the rounding of f64, which no value of f would show.
pub(crate) fn is_meant_to_vary(config: &Config) -> bool {
    let varies = |species: &Species| matches!(&species.initial, Initial::Formula(formula) if formula.is_meant_to_vary(config.dimensions().space));
    config.species.iter().any(varies)
}

/// Warns if every perturbation that could start a wave is lost in the rounding of f.
pub(super) fn lost_seed(Setup { config, scales, .. }: Setup, precision: Precision) -> Option<Finding> {
    let (size, key) = scales.seed();
    let is_lost = size < LEAST_SEED * precision.epsilon() && (size > 0.0 || is_meant_to_vary(config));
    is_lost.then(|| {
        let size = if size < f64::EPSILON { "less than 1e-16".into() } else { format!("{size:.0e}") };
        finding!(LostSeed, "the seed of {key}, {size} of f, is below {precision} rounding"; "{}", cure_for_rounding(precision))
    })
}

pub(crate) fn cure_for_rounding(precision: Precision) -> &'static str {
    match precision {
        Precision::F32 => "raise its amplitude, or use `precision` f64 or f32x2",
        _ => "raise its amplitude",
    }
}
