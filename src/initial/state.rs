//! The state at t = 0: f on the grid, and the field that Gauss's law gives it.

use std::ops::Range;

use rayon::ThreadPool;
use rayon::prelude::*;

use super::field::{GivenField, at_the_nodes};
use super::gridded::Gridded;
use super::species::InitialSpecies;
use super::survey::Survey;
use crate::config::{Component, Expression, Initial, MAX_VELOCITIES, Over};
use crate::error::refuse;
use crate::field::{Poisson, Surroundings, boltzmann_potential};
use crate::grid::{Moments, Nodal, PhaseSpace, Species, combinations, place};
use crate::{Config, Error, Result};

/// A survey visits every value of a state up to this size.
const VALUES_TO_VISIT: u64 = 1 << 23;

/// What a run needs to know of the initial state, besides f itself.
#[derive(Debug, Clone)]
pub(crate) struct InitialState {
    /// Each component at the nodes of space.
    pub fields: Vec<Vec<f64>>,
    pub given: Vec<GivenField>,
    /// Whether those break Gauss's law.
    pub is_divergent: bool,
    /// The mean charge density of the species, and the part of it that a uniform background cancels.
    pub mean_charge: f64,
    pub cancelled: f64,
    /// The charge density that an uneven background has besides, at each node. It is empty without one.
    pub uneven_background: Vec<f64>,
    /// Along each axis.
    pub mean_current: [f64; MAX_VELOCITIES],
    /// The largest over space.
    pub plasma_frequency: f64,
    pub species: Vec<InitialSpecies>,
    /// Of each species, at each node.
    pub moments: Vec<Vec<Moments>>,
}

/// A species' f as a function, and its key in the config.
struct Source<'a> {
    key: String,
    species: &'a Species,
    values: Values<'a>,
    /// The points along each axis at which the form samples it, and the velocities of all their combinations.
    points: Vec<Vec<f64>>,
    velocities: Vec<Vec<f64>>,
}

enum Values<'a> {
    Formula(&'a Expression),
    Gridded(Box<Gridded>),
}

/// What one species has at some neighbouring nodes of space.
struct Found {
    profile: InitialSpecies,
    first_node: usize,
    /// At each node.
    moments: Vec<Moments>,
}

/// The sums over all species, as their pieces come in.
struct Tally<'a> {
    space: &'a PhaseSpace,
    species: Vec<InitialSpecies>,
    moments: Vec<Vec<Moments>>,
    /// At each node.
    charge: Vec<f64>,
    frequencies_squared: Vec<f64>,
    mean_current: [f64; MAX_VELOCITIES],
}

impl<'a> Tally<'a> {
    fn new(space: &'a PhaseSpace) -> Self {
        Self {
            space,
            species: space.species.iter().map(|species| InitialSpecies::blank(space, species)).collect(),
            moments: vec![Vec::new(); space.species.len()],
            charge: vec![0.0; space.nodes()],
            frequencies_squared: vec![0.0; space.nodes()],
            mean_current: [0.0; MAX_VELOCITIES],
        }
    }

    fn add(&mut self, index: usize, found: Found) {
        let species = &self.space.species[index];
        let volume = self.space.volume();
        self.species[index].merge(&found.profile);
        self.moments[index].extend(&found.moments);
        for (node, [density, flux @ .., _]) in (found.first_node..).zip(found.moments) {
            let share = self.space.node_weight(node) / volume;
            self.species[index].take_density(density, share);
            self.charge[node] += species.charge * density;
            self.frequencies_squared[node] += species.charge * species.charge_over_mass() * density;
            for (mean, flux) in self.mean_current.iter_mut().zip(flux) {
                *mean += share * species.charge * flux;
            }
        }
    }

    fn finish(mut self, config: &Config, sources: &[Source], voltage: Option<f64>) -> Result<InitialState> {
        let space = self.space;
        sources
            .iter()
            .zip(&mut self.species)
            .for_each(|(source, profile)| source.look_closer(space, profile));
        let mean_charge = space.mean(&self.charge);
        let given = &config.field.cancelled;
        let cancelled = match given.charge {
            Some(charge) if !config.stays_neutral() => charge * space.field_unit,
            _ if config.field.background_charge.exists() => mean_charge,
            _ => 0.0,
        };
        let mut uneven_background = Vec::new();
        if let Some(profile) = &given.profile {
            let (profile, _) = at_the_nodes(space, "field.cancelled.profile", profile)?;
            let mean = space.mean(&profile);
            uneven_background = profile.iter().map(|charge| (mean - charge) * space.field_unit).collect();
            self.charge.iter_mut().zip(&uneven_background).for_each(|(charge, more)| *charge += more);
        } else if config.field.background_charge.is_uneven() {
            uneven_background = self.charge.iter().map(|charge| mean_charge - charge).collect();
            self.charge.fill(mean_charge);
        }
        let wall_charges =
            config.field.wall_charges.unwrap_or_default().map(|charge| charge * space.field_unit);
        let surroundings = Surroundings { cancelled: Some(cancelled), voltage, wall_charges };
        let mut fields = field_of(config, space, &self.charge, surroundings)?;
        let (given, is_divergent) = GivenField::add_all(config, space, &mut fields)?;
        Ok(InitialState {
            fields,
            given,
            is_divergent,
            mean_charge,
            cancelled,
            uneven_background,
            mean_current: self.mean_current,
            plasma_frequency: self
                .frequencies_squared
                .iter()
                .fold(0.0, |max, square| square.abs().max(max))
                .sqrt(),
            species: self.species,
            moments: self.moments,
        })
    }
}

/// A copy of the grid that holds values at the Gauss points, which is how a survey sees any f.
fn at_gauss_points(space: &PhaseSpace) -> PhaseSpace {
    PhaseSpace { form: &Nodal, ..space.clone() }
}

impl InitialSpecies {
    /// What a formula would be like as a species' f. `key` is its name in an error.
    pub fn of_formula(space: &PhaseSpace, index: usize, key: &str, formula: &Expression) -> Result<Self> {
        let space = &at_gauss_points(space);
        let source = Source::new(space, index, key.into(), Values::Formula(formula));
        let mut tally = Tally::new(space);
        tally.add(index, source.survey(space)?);
        let mut profile = tally.species.swap_remove(index);
        source.look_closer(space, &mut profile);
        Ok(profile)
    }
}

impl InitialState {
    /// Discretises f piece by piece, a few at once on the threads of `pool`, so that the host never holds all of
    /// it. Each piece goes to `sink` with its cell blocks of rows. `voltage` is that at t = 0, in the solver's units.
    pub fn project(
        config: &Config,
        space: &PhaseSpace,
        voltage: Option<f64>,
        pool: Option<&ThreadPool>,
        mut sink: impl FnMut(Range<usize>, &[f64]) -> Result<()>,
    ) -> Result<Self> {
        let sources = sources(config, space)?;
        let mut tally = Tally::new(space);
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
                piece?.into_iter().enumerate().for_each(|(index, found)| tally.add(index, found));
                sink(cell_blocks.clone(), rows)?;
            }
        }
        tally.finish(config, &sources, voltage)
    }

    /// What [`InitialState::project`] would find, in a time that grows only with the sum of the rows and the columns.
    pub fn survey(config: &Config, space: &PhaseSpace, voltage: Option<f64>) -> Result<Self> {
        if space.dofs() <= VALUES_TO_VISIT / if config.method.scheme.is_split() { 1 } else { 16 } {
            return Self::project(config, space, voltage, None, |_, _| Ok(()));
        }
        let space = &at_gauss_points(space);
        let sources = sources(config, space)?;
        let mut tally = Tally::new(space);
        for (index, source) in sources.iter().enumerate() {
            tally.add(index, source.survey(space)?);
        }
        tally.finish(config, &sources, voltage)
    }

    /// The largest |E|.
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

/// Each component of the field of the initial charge.
fn field_of(
    config: &Config,
    space: &PhaseSpace,
    charge: &[f64],
    surroundings: Surroundings,
) -> Result<Vec<Vec<f64>>> {
    let mut poisson = Poisson::new(space, boltzmann_potential(config, space));
    if !poisson.solve(space, charge, surroundings) {
        refuse!(
            "field.boltzmann: no potential balances the initial charge; check the units, or raise x.cells"
        );
    }
    Ok(poisson.into_components(space))
}

/// In 1D1V, the first species' initial f at the points `xi` of every cell, row by row.
pub(crate) fn evaluate_cells(config: &Config, space: &PhaseSpace, xi: &[f64]) -> Result<Vec<f64>> {
    let [xs, vs] = [space.x(), space.species[0].v()].map(|axis| [axis.points(0..axis.cells, xi)]);
    sources(config, space)?[0].evaluate(space, &xs, &vs)
}

fn sources<'a>(config: &'a Config, space: &'a PhaseSpace) -> Result<Vec<Source<'a>>> {
    let values = |index: usize| match &config.species[index].initial {
        Initial::Formula(formula) => Ok(Values::Formula(formula)),
        Initial::File(given) => {
            match Gridded::read(given, &space.axes, &space.species[index].axes, &space.basis) {
                Ok(gridded) => Ok(Values::Gridded(gridded.into())),
                Err(problem) => Err(Error::Input(format!("species.{index}.initial: {problem}"))),
            }
        }
    };
    let source = |index| Ok(Source::new(space, index, format!("species.{index}.initial"), values(index)?));
    (0..config.species.len()).map(source).collect()
}

impl<'a> Source<'a> {
    fn new(space: &'a PhaseSpace, index: usize, key: String, values: Values<'a>) -> Self {
        let species = &space.species[index];
        let rule = space.form.sampling_rule(&space.basis);
        let points: Vec<_> =
            space.axes_of(species).map(|(_, axis)| axis.points(0..axis.cells, &rule.nodes)).collect();
        Self { key, species, values, velocities: combinations(&points[space.axes.len()..]), points }
    }

    fn look_closer(&self, space: &PhaseSpace, found: &mut InitialSpecies) {
        match &self.values {
            Values::Formula(formula) => {
                found.look_closer(space, self.species, &formula.landmarks(), &|along, points, others| {
                    formula.lines(along, points, others)
                })
            }
            Values::Gridded(gridded) => {
                found.look_closer(space, self.species, &[], &|along, points, others| {
                    gridded.lines(along, points, others)
                });
                found
                    .space
                    .iter_mut()
                    .filter(|_| gridded.is_piecewise())
                    .for_each(|over| over.variation.excuse_the_ends());
            }
        }
    }

    /// A row for each of the `positions`, over all combinations of the velocities along each of its axes. Those
    /// are in `velocities`. f must be finite there.
    fn evaluate(
        &self,
        space: &PhaseSpace,
        positions: &[Vec<f64>],
        velocities: &[Vec<f64>],
    ) -> Result<Vec<f64>> {
        let columns = velocities[0].len();
        let mut values = vec![0.0; positions[0].len() * columns];
        match &self.values {
            Values::Formula(formula) => {
                let rows = positions.iter().map(|values| Over::Rows(values));
                let variables: Vec<Over> =
                    rows.chain(velocities.iter().map(|values| Over::Columns(values))).collect();
                formula.tabulate(&variables, columns, &mut values, &mut Vec::new());
            }
            Values::Gridded(gridded) => gridded.tabulate(positions, velocities, &mut values),
        }
        if let Some(at) = values.iter().position(|f| !f.is_finite()) {
            let point = positions
                .iter()
                .map(|row| row[at / columns])
                .chain(velocities.iter().map(|column| column[at % columns]));
            let place = place(space.axes_of(self.species).map(|(_, axis)| axis).zip(point));
            refuse!(
                "{}: the value at {place} is {}; f must be finite on the whole grid",
                self.key,
                values[at]
            );
        }
        Ok(values)
    }

    /// Writes the species' columns of some cell blocks of rows.
    fn discretise(&self, space: &PhaseSpace, cell_blocks: Range<usize>, rows: &mut [f64]) -> Result<Found> {
        let rule = space.form.sampling_rule(&space.basis);
        let species = self.species;
        let columns = self.velocities[0].len();
        let each = rule.nodes.len();
        let mut profile = InitialSpecies::blank(space, species);
        let points = &self.points[..space.axes.len()];
        let index_along = |axis: usize, sample: usize| {
            sample / points[axis + 1..].iter().map(Vec::len).product::<usize>() % points[axis].len()
        };
        // A modal cell takes a hundred samples, so go in smaller pieces than the caller's.
        let at_once = ((1 << 19) / (columns * each)).max(1);
        for (first, rows) in
            cell_blocks.clone().step_by(at_once).zip(rows.chunks_mut(at_once * space.values_per_block()))
        {
            let samples = first * each..cell_blocks.end.min(first + at_once) * each;
            let along =
                |axis: usize| samples.clone().map(|sample| points[axis][index_along(axis, sample)]).collect();
            let values =
                self.evaluate(space, &(0..points.len()).map(along).collect::<Vec<_>>(), &self.velocities)?;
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
        Ok(Found { profile, first_node: cell_blocks.start * space.basis.n, moments: at_nodes.collect() })
    }

    /// What [`Source::discretise`] would find in the whole of a nodal `space`.
    fn survey(&self, space: &PhaseSpace) -> Result<Found> {
        let landmarks = match &self.values {
            Values::Formula(formula) => formula.landmarks(),
            Values::Gridded(_) => Vec::new(),
        };
        let table =
            |positions: &[Vec<f64>], velocities: &[Vec<f64>]| self.evaluate(space, positions, velocities);
        let Survey { places, rows, moments, peaks } = Survey::new(space, self.species, &landmarks, &table)?;
        let mut profile = InitialSpecies::blank(space, self.species);
        for (&node, row) in places.iter().zip(rows.chunks(self.velocities[0].len())) {
            profile.take_samples(&space.cells_at(node), row, space.basis.n);
        }
        peaks.into_iter().enumerate().for_each(|(node, peak)| profile.take_peak(&space.cells_at(node), peak));
        Ok(Found { profile, first_node: 0, moments })
    }
}
