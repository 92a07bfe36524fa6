//! The state of a run as one value, apart from any device.
//!
//! A simulation gives its [`State`] to be saved, and a checkpoint gives one back. A resume puts that state on a device, `--from`
//! projects it on another grid, and [`crate::Simulation::set_distribution`] replaces one species in it.

use std::ops::Range;

use pollster::FutureExt;
use serde::{Deserialize, Serialize};

use super::phase_space::{density, values_of, velocity_weights, visit_nodes};
use super::{Clock, Controller, Solver};
use crate::checks::Watch;
use crate::field::{Poisson, Surroundings};
use crate::forecast::PlasmaScales;
use crate::grid::{Axis, PhaseSpace, projection, resampled};
use crate::number::Numbers;
use crate::paper::StateArray;
use crate::scheme::{Answer, Background, Costs, Device, Iterations, Model};
use crate::{Config, Precision, Result};

/// The part of a run's state that is not an array.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Progress {
    pub clock: Clock,
    /// The controller that adapts the default time step to the plasma. There is none if the config gives the step.
    #[serde(default)]
    pub controller: Option<Controller>,
    pub background: Background,
    /// max |E| at t = 0, from which `time.cfl` sets the step.
    pub initial_field: f64,
    pub iterations: Iterations,
    pub costs: Costs,
    pub step_seconds: f64,
    /// The plasma's characteristic scales, such as its peak f, speed and plasma frequency. A checkpoint of format 1 lacks them.
    pub plasma: Option<PlasmaScales>,
    pub watch: Watch,
    pub initial_checksum: Option<u32>,
}

impl Progress {
    /// The text of a `config` of this run, with every default filled in.
    pub fn resolved(&self, config: &Config) -> String {
        let step = self.controller.as_ref().map(|controller| ("time.cfl", controller.first_cfl));
        let rows = config
            .output
            .diagnostics_every
            .is_none()
            .then_some(("output.diagnostics_every", self.clock.row_interval));
        config.to_json_with(&Vec::from_iter(step.into_iter().chain(rows)))
    }
}

/// The store of f and of any other array of its size: a device or a file. The arrays can be huge, so they are read in pieces.
pub(crate) trait StateArrays {
    /// Reads the rows of f, or of another `array` of its size, that lie in a range of cell blocks, row by row.
    fn read(&mut self, array: StateArray, cell_blocks: Range<usize>) -> Answer<'_, Numbers>;
}

/// Everything from which a run goes on as if it had never stopped.
pub(crate) struct State<F> {
    /// The config of the run that reached this state.
    pub config: Config,
    pub model: Model,
    pub progress: Progress,
    /// The record of each node of space, with the field and the running totals of work and losses.
    pub records: Numbers,
    /// The particles that the walls have absorbed so far, at each velocity node of each species. None if no wall absorbs.
    pub absorbed: Option<Vec<f64>>,
    pub f: F,
}

impl<F: StateArrays> State<F> {
    /// Copies f, the records and the state's other arrays to a device, and returns the largest |f|.
    pub(super) fn upload(&mut self, device: &mut dyn Device) -> Result<f64> {
        self.absorbed.iter().try_for_each(|absorbed| device.write_absorbed(absorbed))?;
        device.write_records(self.records.clone())?;
        let mut peak = 0.0;
        for (_, array) in self.model.stored_arrays() {
            for cell_blocks in self.model.space.chunks() {
                let rows = self.f.read(array, cell_blocks.clone()).block_on()?;
                peak = rows.values().into_iter().map(f64::abs).fold(peak, f64::max);
                device.write(array, cell_blocks, rows)?;
            }
        }
        Ok(peak)
    }

    /// One number of the record, such as Ex, at each node of space. `place` is its index within a record.
    pub fn entry(&self, place: usize) -> Vec<f64> {
        self.model.node_fields.at_nodes(&self.records.values(), place)
    }

    /// The density of a species at each node of space.
    pub fn densities(&mut self, species: usize) -> Result<Vec<f64>> {
        let weights = velocity_weights(&self.model.space, species);
        let mut densities = Vec::new();
        visit_nodes(&self.model, &mut self.f, species, |f| densities.push(density(&weights, f)))
            .block_on()?;
        Ok(densities)
    }

    /// Projects nodal `values` onto the grid `to`, in L². `velocities` has their old and new axes of velocity, or none for a function of space.
    pub fn project(&self, values: &[f64], to: &PhaseSpace, velocities: [&[Axis]; 2]) -> Vec<f64> {
        let from = &self.model.space;
        let axes = from.axes.iter().chain(velocities[0]).zip(to.axes.iter().chain(velocities[1]));
        let along: Vec<_> = axes.map(|(old, new)| projection((old, &from.basis), (new, &to.basis))).collect();
        resampled(from.basis.n, values, &along)
    }

    /// Projects a species' f on the grid of the `target` species of another run. Also returns the share of the particles that
    /// lies beyond the new velocity grid.
    pub fn project_f(&mut self, species: usize, to: &PhaseSpace, target: usize) -> Result<(Vec<f64>, f64)> {
        let values = values_of(&self.model, &mut self.f, species).block_on()?;
        let from = &self.model.space;
        let projected = self.project(&values, to, [&from.species[species].axes, &to.species[target].axes]);
        let mean_density = |space: &PhaseSpace, species: usize, values: &[f64]| {
            let weights = velocity_weights(space, species);
            space.mean(&Vec::from_iter(values.chunks(weights.len()).map(|f| density(&weights, f))))
        };
        let lost = 1.0 - mean_density(to, target, &projected) / mean_density(from, species, &values);
        Ok((projected, lost))
    }
}

impl State<&mut Solver> {
    /// Gives one species' f new `values` on the device, and returns the updated neutralising background. Any added charge brings its
    /// field with it, by Gauss's law.
    pub(super) fn set_distribution(mut self, species: usize, values: &[f64]) -> Result<Background> {
        let before = self.densities(species)?;
        let (space, device) = (&self.model.space, self.f.device());
        let own = &space.species[species];
        let mut samples = values.chunks(values.len() / space.cell_blocks());
        for cell_blocks in space.chunks() {
            let mut rows = device.read(StateArray::STATE, cell_blocks.clone()).block_on()?.values();
            for (rows, samples) in rows.chunks_mut(space.values_per_block()).zip(&mut samples) {
                space.form.project(space, own, &space.basis.rule, samples, rows);
            }
            device.write(StateArray::STATE, cell_blocks, Numbers::new(Precision::F64, &rows))?;
        }
        let charge = own.charge;
        let after = self.densities(species)?;
        self.add_charge(&Vec::from_iter(after.iter().zip(before).map(|(new, old)| charge * (new - old))));
        self.f.device().write_records(self.records)?;
        Ok(self.progress.background)
    }

    /// Updates E by Gauss's law, and the neutralising background's charge, for a charge density that has been `added` to f.
    fn add_charge(&mut self, added: &[f64]) {
        let Model { space, physics, node_fields, .. } = &self.model;
        // With Poisson's equation, the next solve finds the field of the new charge by itself.
        if !physics.poisson && added.iter().any(|&charge| charge != 0.0) {
            let mut poisson = Poisson::new(space, None);
            poisson.solve(space, added, Surroundings::default());
            let mut records = self.records.values();
            for (place, field) in physics.components().into_iter().zip(poisson.into_components(space)) {
                for (record, more) in records.chunks_mut(node_fields.stride()).zip(field) {
                    record[place] += more;
                }
            }
            self.records = Numbers::new(Precision::F64, &records);
        }
        self.progress.background.charge += f64::from(self.config.stays_neutral()) * space.mean(added);
    }
}
