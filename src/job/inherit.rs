//! Starts a run from the state of another, on its own mesh and with its own physics.
//!
//! The state becomes arrays, which the new config names and the new run stores in its folder. So that run can be
//! repeated without the old one.

use std::path::Path;

use pollster::FutureExt;
use serde_json::json;

use super::surroundings::Surroundings;
use crate::config::{ArrayFile, Component, FieldModel, NumpyArray, Points};
use crate::error::refuse;
use crate::forecast::Start;
use crate::grid::{Axis, PhaseSpace, Species, projection, resampled};
use crate::initial::keep_free_part;
use crate::number::{rough, short};
use crate::output::Folder;
use crate::output::checkpoint::Checkpoint;
use crate::{Backend, Config, Error, Hardware, HardwareOptions, Result, RunOptions, Simulation};

/// A relative change that needs no warning.
const NEGLIGIBLE: f64 = 1e-6;

/// The config with the f of each species that the run in `earlier` has too, and with that run's field but for the part
/// that follows from the charge, and with its [`Surroundings`]. It is for a run in `out` with these `options`.
pub(crate) fn inherit(
    config: &Config,
    earlier: &Path,
    hardware: &Hardware,
    out: &Path,
    options: &RunOptions,
) -> Result<Config> {
    super::check_folder(&Folder::unlocked(out), config, options)?;
    Start::check_resources(config, hardware)?;
    let (mut old, notice) = load(earlier)?;
    let from = old.model.space.clone();
    let to = PhaseSpace::new(config);
    let is_same =
        |(a, b): (&Axis, &Axis)| (a.min - b.min).abs().max((a.max - b.max).abs()) < 1e-9 * a.length();
    let is_kept = |old: &Species| to.species.iter().any(|new| new.name == old.name);
    if from.dimensions() != to.dimensions() {
        refuse!(
            "`from`: {} is {}, and this config is {}",
            earlier.display(),
            from.dimensions(),
            to.dimensions()
        );
    } else if let Some((axis, _)) = from.axes.iter().zip(&to.axes).find(|&pair| !is_same(pair)) {
        refuse!(
            "`from`: {} has {} from {} to {}; give this config the same",
            earlier.display(),
            axis.name,
            short(axis.min),
            short(axis.max)
        );
    } else if !(from.is_empty || to.is_empty || from.species.iter().any(is_kept)) {
        let names: Vec<&str> = from.species.iter().map(|species| species.name.as_str()).collect();
        refuse!("`from`: species are matched by name, and this config has none of {names:?}");
    }
    let project = |values: &[f64], old: &[Axis], new: &[Axis]| {
        let along: Vec<_> =
            old.iter().zip(new).map(|(old, new)| projection((old, &from.basis), (new, &to.basis))).collect();
        NumpyArray { shape: to.counts(new), values: resampled(from.basis.n, values, &along) }
    };
    let mut arrays = Vec::new();
    let mut settings = Vec::new();
    let mut doubts = Vec::from_iter(notice);
    for (index, species) in from.listed_species().iter().enumerate() {
        let Some((place, own)) =
            to.listed_species().iter().enumerate().find(|(_, own)| own.name == species.name)
        else {
            doubts
                .push(format!("`from`: this config has no species {:?}, so that is left out", species.name));
            continue;
        };
        let values = old.phase_space(index)?.values;
        let array =
            project(&values, &[&from.axes[..], &species.axes].concat(), &[&to.axes[..], &own.axes].concat());
        let lost = 1.0 - particles(&to, place, &array.values) / particles(&from, index, &values);
        if lost.abs() > NEGLIGIBLE {
            let keys = to.dimensions().velocity_keys(place, "max");
            doubts.push(format!(
                "`from`: {} of {:?} lies beyond the new velocity grid, and is left out; raise {keys}",
                rough(lost),
                own.name
            ));
        }
        let given = &config.species[place];
        if given.sponge.is_some() && given.sponge_target.is_none() {
            settings.push(format!("species.{place}.sponge_target={}", json!(given.initial)));
        }
        arrays.push((format!("species.{place}.initial"), to_store(out, array, config, &own.axes)?));
    }
    for (component, values) in free_fields(&mut old, config)? {
        let name = Component::ALL[component].name;
        let array = project(&values, &from.axes, &to.axes);
        arrays.push((format!("field.initial.{name}"), to_store(out, array, config, &[])?));
        if config
            .field
            .initial(component)
            .is_some_and(|given| Some(given) != old.config.field.initial(component))
        {
            doubts.push(format!(
                "`from`: {name} is that of the earlier run, so field.initial.{name} is not used"
            ));
        }
    }
    let surroundings = Surroundings::of(&mut old)?;
    settings.extend(surroundings.settings(&old, config));
    if let Some(profile) = surroundings.profile(&old, config) {
        let array = project(&profile, &from.axes, &to.axes);
        arrays.push(("field.cancelled.profile".into(), to_store(out, array, config, &[])?));
    }
    settings.extend(arrays.iter().map(|(key, array)| format!("{key}={}", json!(array))));
    let mut inherited = config.with_settings(&settings)?;
    for array in inherited.arrays_mut() {
        let known = arrays.iter().map(|(_, made)| made).chain(config.arrays()).find(|known| *known == array);
        array.in_memory = known.and_then(|known| known.in_memory.clone());
    }
    inherited.doubts.extend(doubts);
    Ok(inherited)
}

/// The run at its newest sound checkpoint, on the CPU, and a notice if a newer one was damaged.
fn load(earlier: &Path) -> Result<(Simulation, Option<String>)> {
    let (checkpoint, notice) = Checkpoint::find(&Folder::unlocked(earlier))
        .map_err(|error| Error::Input(format!("`from`: {error}")))?;
    let Some(body) = &checkpoint.header.body else {
        refuse!("`from`: {} has not yet written a checkpoint with a state", earlier.display());
    };
    let config = &checkpoint.config;
    let cpu = Hardware::open(&HardwareOptions { backend: Backend::Cpu, ..HardwareOptions::default() })?;
    Ok((
        Simulation::resumed(config, config, &cpu, None, body.progress.clone(), |simulation| {
            checkpoint.load(body, simulation)
        })?,
        notice,
    ))
}

fn particles(space: &PhaseSpace, species: usize, values: &[f64]) -> f64 {
    let in_cell = |axis: &Axis| {
        (0..axis.cells * space.basis.n).map(|node| space.weight(axis, node)).collect::<Vec<_>>()
    };
    let axes: Vec<_> = space.axes_of(&space.species[species]).map(|(_, axis)| in_cell(axis)).collect();
    let sum = |values: &[f64], weights: &[f64]| {
        values.chunks(weights.len()).map(|line| line.iter().zip(weights).map(|(f, w)| f * w).sum()).collect()
    };
    let (last, others) = axes.split_last().expect("a species has axes");
    others.iter().rev().fold(sum(values, last), |values: Vec<f64>, weights| sum(&values, weights))[0]
}

/// Each component of an old run's field that does not follow from the charge, where both runs have such a part.
fn free_fields(old: &mut Simulation, config: &Config) -> Result<Vec<(usize, Vec<f64>)>> {
    let mut fields = old.fields().block_on()?;
    let space = &old.model.space;
    keep_free_part(space, &mut fields);
    let had = [old.config.field.model != FieldModel::Poisson, old.model.physics.magnetised];
    let is_free = |component: usize| {
        let is_held = component == 0 && config.solves_gauss() && config.y.is_none();
        had[usize::from(Component::ALL[component].is_magnetic)]
            && config.field.model != FieldModel::Poisson
            && !is_held
    };
    Ok(fields.into_iter().enumerate().filter(|(component, _)| is_free(*component)).collect())
}

/// An array at the config's nodes, with the name under which the run in `out` will store it.
fn to_store(out: &Path, array: NumpyArray, config: &Config, velocities: &[Axis]) -> Result<ArrayFile> {
    let bytes = array.encode().map_err(|cause| Error::writing(out, cause))?;
    let name = format!("{:08x}_{}.npy", crc32fast::hash(&bytes), array.values.len());
    Ok(ArrayFile {
        file: Path::new(ArrayFile::STORE).join(name),
        points: if config.method.is_on_points() { Points::Centres } else { Points::Gauss },
        degree: (!config.method.is_on_points()).then_some(config.method.degree),
        covers: velocities.iter().map(|v| [v.min, v.max]).collect(),
        in_memory: Some(array.into()),
    })
}
