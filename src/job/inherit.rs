//! Starts a run from the state of another, on its own mesh and with its own physics.
//!
//! The state becomes arrays, which the new config names and the new run stores in its folder. So the new run can be repeated without the old
//! run's folder.

use std::path::Path;

use serde_json::json;

use super::surroundings;
use crate::config::{ArrayFile, Component, FieldModel, Grid, Method, NumpyArray, Points};
use crate::error::refuse;
use crate::forecast::Start;
use crate::grid::{Axis, PhaseSpace, Species};
use crate::initial::keep_free_part;
use crate::number::{rough, short};
use crate::output::Folder;
use crate::output::checkpoint::Checkpoint;
use crate::run::{State, StateArrays};
use crate::{Config, Error, Hardware, Result, RunOptions};

/// When a run starts from another's state, this share of a species may lie beyond the new run's velocity grid without a warning.
const NEGLIGIBLE: f64 = 1e-6;

/// The config for a run in `out` that starts from the state of the run in `earlier`. It takes over the f of each species that both runs have,
/// the part of the field that does not follow from the charge, the walls' charges and the backgrounds.
pub fn inherit(
    config: &Config,
    earlier: &Path,
    hardware: &Hardware,
    out: &Path,
    options: &RunOptions,
) -> Result<Config> {
    super::check_folder(&Folder::unlocked(out), config, options)?;
    let (checkpoint, notice) = Checkpoint::find(&Folder::unlocked(earlier))
        .map_err(|error| Error::Input(format!("`from`: {error}")))?;
    let Some(body) = &checkpoint.header.body else {
        refuse!("`from`: {} has not yet written a checkpoint with a state", earlier.display());
    };
    let mut old = checkpoint.state(body)?;
    let request = config;
    let config = &on_the_earlier_grid(request, &old.config);
    Start::check_resources(config, hardware)?;
    let from = old.model.space.clone();
    let to = PhaseSpace::new(config);
    let is_same =
        |(a, b): (&Axis, &Axis)| (a.min - b.min).abs().max((a.max - b.max).abs()) < 1e-9 * a.length();
    let is_kept = |old: &Species| to.species.iter().any(|new| new.name == old.name);
    let folder = earlier.display();
    if from.dimensions() != to.dimensions() {
        refuse!("`from`: {folder} is {}, and this config is {}", from.dimensions(), to.dimensions());
    } else if let Some((axis, _)) = from.axes.iter().zip(&to.axes).find(|&pair| !is_same(pair)) {
        let [min, max] = [axis.min, axis.max].map(short);
        refuse!("`from`: {folder} has {} from {min} to {max}; give this config the same", axis.name);
    } else if !(from.is_empty || to.is_empty || from.species.iter().any(is_kept)) {
        let names: Vec<&str> = from.species.iter().map(|species| species.name.as_str()).collect();
        refuse!("`from`: species are matched by name, and this config has none of {names:?}");
    }
    let stored = |values: Vec<f64>, velocities: &[Axis]| {
        let shape = [to.counts(&to.axes), to.counts(velocities)].concat();
        to_store(out, NumpyArray { shape, values }, config, velocities)
    };
    let mut arrays = Vec::new();
    let mut settings = Vec::new();
    let mut doubts = Vec::from_iter(notice);
    for (index, Species { name, .. }) in from.listed_species().iter().enumerate() {
        let Some(place) = to.listed_species().iter().position(|own| own.name == *name) else {
            doubts.push(format!("`from`: this config has no species {name:?}, so that is left out"));
            continue;
        };
        let (values, lost) = old.project_f(index, &to, place)?;
        if lost.abs() > NEGLIGIBLE {
            let (lost, keys) = (rough(lost), to.dimensions().velocity_keys(place, "max"));
            doubts.push(format!(
                "`from`: {lost} of {name:?} lies beyond the new velocity grid, and is left out; raise {keys}"
            ));
        }
        let given = &config.species[place];
        if given.sponge.is_some() && given.sponge_target.is_none() {
            settings.push(format!("species.{place}.sponge_target={}", json!(given.initial)));
        }
        arrays.push((format!("species.{place}.initial"), stored(values, &to.species[place].axes)?));
    }
    for (component, values) in free_fields(&old, config) {
        let name = Component::ALL[component].name;
        arrays.push((format!("field.initial.{name}"), stored(old.project(&values, &to, [&[]; 2]), &[])?));
        let given = config.field.initial(component);
        if given.is_some() && given != old.config.field.initial(component) {
            doubts.push(format!(
                "`from`: {name} is that of the earlier run, so field.initial.{name} is not used"
            ));
        }
    }
    settings.extend(surroundings::settings(&old, config));
    if let Some(profile) = surroundings::cancelled_profile(&old, config) {
        arrays.push(("field.cancelled.profile".into(), stored(old.project(&profile, &to, [&[]; 2]), &[])?));
    }
    settings.extend(arrays.iter().map(|(key, array)| format!("{key}={}", json!(array))));
    let mut inherited = request.with_settings(&settings)?;
    for array in inherited.arrays_mut() {
        let known = arrays.iter().map(|(_, made)| made).chain(config.arrays()).find(|known| *known == array);
        array.in_memory = known.and_then(|known| known.in_memory.clone());
    }
    inherited.doubts.extend(doubts);
    Ok(inherited)
}

/// A config with the `earlier` run's cells, ranges and basis in place of those that it leaves out. The state is stored on that grid, with all its
/// detail, and the search for the new grid starts from those arrays.
fn on_the_earlier_grid(config: &Config, earlier: &Config) -> Config {
    if config.is_complete() || config.dimensions() != earlier.dimensions() {
        return config.clone();
    }
    let mut grid = Grid { space: earlier.grid().space, ..config.grid() };
    for (species, axes) in config.species.iter().zip(grid.velocity.chunks_mut(config.dimensions().velocity)) {
        let known = earlier.species.iter().filter(|old| old.name == species.name).flat_map(|old| old.grids());
        axes.iter_mut().zip(known).for_each(|(new, (_, old))| *new = *old);
    }
    let mut config = config.on_grid(&grid);
    let Method { basis, degree, stencil, .. } = earlier.method;
    config.method = Method { basis, degree, stencil, ..config.method };
    config
}

/// Each component of the `old` run's field, less the part that its charge determines, if the field models of both runs evolve such a remainder.
fn free_fields(old: &State<impl StateArrays>, config: &Config) -> Vec<(usize, Vec<f64>)> {
    let space = &old.model.space;
    let mut fields = old.model.fields(&old.records.values(), space.field_unit);
    keep_free_part(space, &mut fields);
    let had = [old.config.field.model != FieldModel::Poisson, old.model.physics.magnetised];
    let is_free = |component: usize| {
        let is_held = component == 0 && config.solves_gauss() && config.y.is_none();
        had[usize::from(Component::ALL[component].is_magnetic)]
            && config.field.model != FieldModel::Poisson
            && !is_held
    };
    fields.into_iter().enumerate().filter(|(component, _)| is_free(*component)).collect()
}

/// Wraps an `array` of values at the config's nodes as a `.npy` file, with the name under which the run in the folder `out` will store it.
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
