//! The state at t = 0: f on the grid, and the field that Gauss's law gives it.

use std::ops::Range;

use rayon::ThreadPool;
use rayon::prelude::*;

use super::field::GivenField;
use super::given::GivenFunction;
use super::species::InitialSpecies;
use super::survey::survey;
use crate::config::{Component, Expression, Initial, MAX_VELOCITIES};
use crate::error::refuse;
use crate::field::{Poisson, Surroundings, boltzmann_potential};
use crate::grid::{Moments, Nodal, PhaseSpace, Species, combinations};
use crate::{Config, Result};

/// Up to this many values of f, the moments of the initial state are found from all of them. For a larger state they are estimated.
const VALUES_TO_VISIT: u64 = 1 << 23;

/// What a run needs to know of the initial state, besides f itself.
#[derive(Debug, Clone)]
pub(crate) struct InitialState {
    /// Each component of E and B at the nodes of space.
    pub fields: Vec<Vec<f64>>,
    pub given: Vec<GivenField>,
    /// Whether the fields that the config gives break Gauss's law.
    pub is_divergent: bool,
    /// The mean charge density of the species, and the part of it that a uniform background cancels.
    pub mean_charge: f64,
    pub cancelled: f64,
    /// An uneven background's charge density less its mean, at each node. The list is empty without such a background.
    pub uneven_background: Vec<f64>,
    /// The species' mean current density along each axis of velocity.
    pub mean_current: [f64; MAX_VELOCITIES],
    /// The largest plasma frequency at any node.
    pub plasma_frequency: f64,
    pub species: Vec<InitialSpecies>,
    /// The velocity moments of each species' initial f, at each node of space.
    pub moments: Vec<Vec<Moments>>,
}

/// A species' initial f, with the points at which it is sampled.
struct SampledSpecies<'a> {
    species: &'a Species,
    f: GivenFunction<'a>,
    /// The coordinates at which the initial f is evaluated, along each axis of space and of velocity.
    points: Vec<Vec<f64>>,
    /// Every velocity at which the initial f is evaluated, as a list of coordinates for each axis.
    velocities: Vec<Vec<f64>>,
}

/// The peaks and sharpness of one species' initial f over some consecutive nodes of space, and its velocity moments at each of those nodes.
pub(super) type ProfileAndMoments = (InitialSpecies, Vec<Moments>);

/// A copy of the grid that holds f as values at the Gauss points. Estimates of the initial moments use it even if the run holds modal coefficients.
fn at_gauss_points(space: &PhaseSpace) -> PhaseSpace {
    PhaseSpace { form: &Nodal, ..space.clone() }
}

impl InitialSpecies {
    /// Finds the peaks, density and sharpness of a `formula`, taken as the initial f of the species with this `index`. Errors name `key`.
    pub fn of_formula(space: &PhaseSpace, index: usize, key: &str, formula: &Expression) -> Result<Self> {
        let space = &at_gauss_points(space);
        let species = &space.species[index];
        let initial = Initial::Formula(formula.clone());
        let f = GivenFunction::new(space, &species.axes, key, &initial)?;
        let (mut profile, moments) = survey(space, species, &f)?;
        profile.complete(space, &f, &moments);
        Ok(profile)
    }
}

impl InitialState {
    /// Discretises f piece by piece, a few pieces at once on the threads of `pool`, so that the host never holds all of f. Each piece goes to `sink`
    /// with its range of cell blocks of rows. `voltage` is the voltage between the walls at t = 0, in the solver's units.
    pub fn project(
        config: &Config,
        space: &PhaseSpace,
        voltage: Option<f64>,
        pool: Option<&ThreadPool>,
        mut sink: impl FnMut(Range<usize>, &[f64]) -> Result<()>,
    ) -> Result<Self> {
        let sources = sources(config, space)?;
        let mut found: Vec<ProfileAndMoments> =
            space.species.iter().map(|species| (InitialSpecies::blank(space, species), Vec::new())).collect();
        let chunks: Vec<_> = space.chunks().collect();
        let mut buffers = vec![Vec::new(); pool.map_or(1, ThreadPool::current_num_threads)];
        let build = |(cell_blocks, rows): (&Range<usize>, &mut Vec<f64>)| {
            rows.resize(cell_blocks.len() * space.values_per_block(), 0.0);
            sources
                .iter()
                .map(|source| source.discretise(space, cell_blocks.clone(), rows))
                .collect::<Result<Vec<_>>>()
        };
        for batch in chunks.chunks(buffers.len()) {
            let pieces: Vec<_> = match pool {
                Some(pool) => pool.install(|| batch.par_iter().zip(&mut buffers).map(build).collect()),
                None => batch.iter().zip(&mut buffers).map(build).collect(),
            };
            for ((cell_blocks, rows), piece) in batch.iter().zip(&buffers).zip(pieces) {
                for ((profile, moments), (of_piece, more)) in found.iter_mut().zip(piece?) {
                    profile.merge(&of_piece);
                    moments.extend(more);
                }
                sink(cell_blocks.clone(), rows)?;
            }
        }
        Self::new(config, space, voltage, &sources, found)
    }

    /// Estimates the moments and fields at t = 0 without evaluating all of f, in a time that grows only with the sum of the rows and the columns.
    pub fn survey(config: &Config, space: &PhaseSpace, voltage: Option<f64>) -> Result<Self> {
        if space.dofs() <= VALUES_TO_VISIT / if config.method.scheme.is_split() { 1 } else { 16 } {
            return Self::project(config, space, voltage, None, |_, _| Ok(()));
        }
        let space = &at_gauss_points(space);
        let sources = sources(config, space)?;
        let found = sources.iter().map(|source| survey(space, source.species, &source.f));
        Self::new(config, space, voltage, &sources, found.collect::<Result<_>>()?)
    }

    /// Sums the charge and the current of the species, and solves for the field.
    fn new(
        config: &Config,
        space: &PhaseSpace,
        voltage: Option<f64>,
        sources: &[SampledSpecies],
        mut found: Vec<ProfileAndMoments>,
    ) -> Result<Self> {
        let volume = space.volume();
        let mut charge = vec![0.0; space.nodes()];
        let mut frequencies_squared = charge.clone();
        let mut mean_current = [0.0; MAX_VELOCITIES];
        for (SampledSpecies { species, f, .. }, (profile, moments)) in sources.iter().zip(&mut found) {
            profile.complete(space, f, moments);
            for (node, [density, flux @ .., _]) in moments.iter().enumerate() {
                charge[node] += species.charge * density;
                frequencies_squared[node] += species.charge * species.charge_over_mass() * density;
                let weight = space.node_weight(node) / volume * species.charge;
                mean_current.iter_mut().zip(flux).for_each(|(mean, flux)| *mean += weight * flux);
            }
        }
        let mean_charge = space.mean(&charge);
        let cancelled = match config.field.cancelled.charge {
            Some(charge) if !config.stays_neutral() => charge * space.field_unit,
            _ if config.field.background_charge.exists() => mean_charge,
            _ => 0.0,
        };
        let mut uneven_background = Vec::new();
        if let Some(profile) = &config.field.cancelled.profile {
            let profile = GivenFunction::new(space, &[], "field.cancelled.profile", profile)?;
            let profile = profile.table(&space.positions(), &[])?;
            let mean = space.mean(&profile);
            uneven_background = profile.iter().map(|charge| (mean - charge) * space.field_unit).collect();
            charge.iter_mut().zip(&uneven_background).for_each(|(charge, more)| *charge += more);
        } else if config.field.background_charge.is_uneven() {
            uneven_background = charge.iter().map(|charge| mean_charge - charge).collect();
            charge.fill(mean_charge);
        }
        let wall_charges =
            config.field.wall_charges.unwrap_or_default().map(|charge| charge * space.field_unit);
        let mut poisson = Poisson::new(space, boltzmann_potential(config, space));
        if !poisson.solve(space, &charge, Surroundings { cancelled: Some(cancelled), voltage, wall_charges })
        {
            refuse!(
                "field.boltzmann: no potential balances the initial charge; check the units, or raise x.cells"
            );
        }
        let mut fields = poisson.into_components(space);
        let (given, is_divergent) = GivenField::add_all(config, space, &mut fields)?;
        let (species, moments) = found.into_iter().unzip();
        Ok(Self {
            fields,
            given,
            is_divergent,
            mean_charge,
            cancelled,
            uneven_background,
            mean_current,
            plasma_frequency: frequencies_squared.iter().fold(0.0, |max, own| own.abs().max(max)).sqrt(),
            species,
            moments,
        })
    }

    /// The largest |E| at any node.
    pub fn max_field(&self) -> f64 {
        strongest(Component::electric_among(&self.fields))
    }
}

/// The largest magnitude of a vector, from its components at each node.
pub(crate) fn strongest<'a>(components: impl Iterator<Item = &'a Vec<f64>>) -> f64 {
    let components: Vec<_> = components.collect();
    let size = |node: usize| components.iter().fold(0.0, |size, along| along[node].hypot(size));
    (0..components.first().map_or(0, |along| along.len())).map(size).fold(0.0, f64::max)
}

/// In 1D1V, the first species' initial f at the points `xi` of every cell, row by row.
pub(crate) fn evaluate_cells(config: &Config, space: &PhaseSpace, xi: &[f64]) -> Result<Vec<f64>> {
    let [xs, vs] = [space.x(), space.species[0].v()].map(|axis| [axis.points(0..axis.cells, xi)]);
    sources(config, space)?[0].f.table(&xs, &vs)
}

fn sources<'a>(config: &'a Config, space: &'a PhaseSpace) -> Result<Vec<SampledSpecies<'a>>> {
    let rule = space.form.sampling_rule(&space.basis);
    let source = |(index, species): (usize, &'a Species)| {
        let key = format!("species.{index}.initial");
        let f = GivenFunction::new(space, &species.axes, &key, &config.species[index].initial)?;
        let points: Vec<_> = f.axes.iter().map(|axis| axis.points(0..axis.cells, &rule.nodes)).collect();
        Ok(SampledSpecies { species, f, velocities: combinations(&points[space.axes.len()..]), points })
    };
    space.species.iter().enumerate().map(source).collect()
}

impl SampledSpecies<'_> {
    /// Puts a species' initial f on the grid for a range of `cell_blocks` of space, and writes it into that species' columns of `rows`.
    fn discretise(
        &self,
        space: &PhaseSpace,
        cell_blocks: Range<usize>,
        rows: &mut [f64],
    ) -> Result<ProfileAndMoments> {
        let rule = space.form.sampling_rule(&space.basis);
        let species = self.species;
        let columns = self.velocities[0].len();
        let each = rule.nodes.len();
        let mut profile = InitialSpecies::blank(space, species);
        let points = &self.points[..space.axes.len()];
        let index_along = |axis: usize, sample: usize| {
            sample / points[axis + 1..].iter().map(Vec::len).product::<usize>() % points[axis].len()
        };
        // A cell of Legendre coefficients takes about a hundred samples of f, so take only a few cells at once to bound the memory.
        let at_once = ((1 << 19) / (columns * each)).max(1);
        for (first, rows) in
            cell_blocks.clone().step_by(at_once).zip(rows.chunks_mut(at_once * space.values_per_block()))
        {
            let samples = first * each..cell_blocks.end.min(first + at_once) * each;
            let along =
                |axis: usize| samples.clone().map(|sample| points[axis][index_along(axis, sample)]).collect();
            let values = self.f.table(&(0..points.len()).map(along).collect::<Vec<_>>(), &self.velocities)?;
            for (sample, line) in samples.zip(values.chunks(columns)) {
                let cells: Vec<usize> =
                    (0..points.len()).map(|axis| index_along(axis, sample) / each).collect();
                profile.take_samples(&cells, line, each);
            }
            for (samples, rows) in
                values.chunks(columns * each).zip(rows.chunks_mut(space.values_per_block()))
            {
                space.form.project(space, species, &rule, samples, rows);
            }
        }
        let moments =
            rows.chunks(space.values_per_block()).map(|rows| space.form.moments(space, species, rows));
        let at_nodes =
            moments.flat_map(|of_block| (0..space.basis.n).map(move |q| of_block.map(|moment| moment[q])));
        Ok((profile, at_nodes.collect()))
    }
}
