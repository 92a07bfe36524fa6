//! Small pictures of a live run, at evenly spaced points. A GPU makes the pictures of f itself, so the whole of f is never read back.

use serde::{Serialize, Serializer};

use super::LiveRun;
use crate::Result;
use crate::error::refuse;
use crate::grid::{Axis, Pair, PhaseSpace, pairs, resampled};

/// A quantity for the browser page to plot, as its values at evenly spaced points along one axis or two.
#[derive(Debug, Serialize)]
pub struct Picture {
    /// The symbol of the quantity, such as `f` or `Bz`.
    pub symbol: String,
    pub axes: Vec<PictureAxis>,
    /// The plotted quantity's values in C order. They are serialised as bytes, which a browser takes in one copy.
    #[serde(serialize_with = "as_bytes")]
    pub values: Vec<f64>,
}

#[derive(Debug, Serialize)]
pub struct PictureAxis {
    pub name: &'static str,
    pub min: f64,
    pub max: f64,
    pub samples: usize,
}

fn as_bytes<S: Serializer>(values: &[f64], serializer: S) -> std::result::Result<S::Ok, S::Error> {
    serializer.serialize_bytes(bytemuck::cast_slice(values))
}

/// How many points a plot on the page has along an axis: two per node, but enough to look smooth and no more than a screen shows.
fn samples_along(space: &PhaseSpace, axis: &Axis) -> usize {
    (2 * axis.cells * space.basis.n).clamp(128, 512)
}

impl Picture {
    fn of_samples(space: &PhaseSpace, symbol: &str, axes: &[Axis], values: Vec<f64>) -> Self {
        let describe = |axis @ &Axis { name, min, max, .. }| {
            let samples = samples_along(space, axis);
            PictureAxis { name, min, max, samples }
        };
        Self { symbol: symbol.into(), axes: axes.iter().map(describe).collect(), values }
    }

    fn of_nodes(space: &PhaseSpace, symbol: &str, axes: &[Axis], values: &[f64]) -> Self {
        let sampling = |axis| space.basis.resampling(axis, &axis.uniform(samples_along(space, axis)));
        let samplings: Vec<_> = axes.iter().map(sampling).collect();
        Self::of_samples(space, symbol, axes, resampled(space.basis.n, values, &samplings))
    }
}

/// Each plane of phase space of each species: the index of the species, the index of the pair of axes, and that pair.
fn planes(space: &PhaseSpace) -> impl Iterator<Item = (usize, usize, Pair<'_>)> {
    space.listed_species().iter().enumerate().flat_map(move |(species, own)| {
        pairs(space, own).into_iter().enumerate().map(move |(index, pair)| (species, index, pair))
    })
}

impl LiveRun {
    pub(super) fn phase_space_names(&self) -> Vec<String> {
        let space = &self.simulation.model.space;
        let name = |(species, _, [(_, first), (_, second)]): (usize, usize, Pair)| {
            format!("{}: {}, {}", space.species[species].name, first.name, second.name)
        };
        planes(space).map(name).collect()
    }

    /// The names of what the page can plot over space: the components of the field, and then the density of each species.
    pub(super) fn profile_names(&self) -> Vec<String> {
        let fields = self.simulation.field_components().into_iter().map(String::from);
        let species = self.simulation.model.space.listed_species().iter();
        fields.chain(species.map(|species| format!("density of {}", species.name))).collect()
    }

    /// f on a plane of phase space, integrated over any other axes. `choice` is an index into [`super::Outline::phase_spaces`].
    pub async fn phase_space(&mut self, choice: usize) -> Result<Picture> {
        let space = &self.simulation.model.space.clone();
        let Some((species, index, pair)) = planes(space).nth(choice) else {
            refuse!("this run has no plane {choice} of phase space");
        };
        let samples = |_, axis: &Axis| samples_along(space, axis);
        let values = self.simulation.read_some_pictures(species, index..index + 1, &samples).await?.concat();
        let axes = pair.map(|(_, axis)| *axis);
        Ok(match space.dimensions().is_1d1v() {
            true => Picture::of_samples(space, "f", &axes, values),
            false => Picture::of_nodes(space, "∫f", &axes, &values),
        })
    }

    /// A component of the field or a species' density, over space. `choice` is an index into [`super::Outline::profiles`].
    pub async fn profile(&mut self, choice: usize) -> Result<Picture> {
        let Some(name) = self.profile_names().into_iter().nth(choice) else {
            refuse!("this run has no profile {choice}");
        };
        let simulation = &mut self.simulation;
        let (symbol, values) = match choice.checked_sub(simulation.field_components().len()) {
            None => (name.as_str(), simulation.fields().await?.swap_remove(choice)),
            Some(species) => ("n", simulation.densities(species).await?),
        };
        let space = &simulation.model.space;
        Ok(Picture::of_nodes(space, symbol, &space.axes, &values))
    }
}
