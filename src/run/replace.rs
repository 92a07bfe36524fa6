//! Puts another f into a simulation.

use pollster::FutureExt;

use super::Simulation;
use crate::checks::range_of_f;
use crate::config::{Initial, NumpyArray};
use crate::error::refuse;
use crate::field::{Poisson, Surroundings};
use crate::number::Numbers;
use crate::paper::StateArray;
use crate::{Precision, Result};

/// The share of its peak by which a run's own f may fall below zero.
const MOST_UNDERSHOOT: f64 = 0.2;

impl Simulation {
    /// Replaces a species' f by values in the order of [`Simulation::phase_space`]. Any change of the charge brings its
    /// field with it, by Gauss's law, and the balances count anew from here.
    ///
    /// Before the first step it is as if the run had started with this f, and at any time a default step follows it.
    pub fn set_distribution(&mut self, species: usize, values: &[f64]) -> Result<()> {
        let shape = self.shape_of(species)?;
        if values.len() != shape.iter().product::<usize>() {
            refuse!("species {species} has the shape {shape:?}, and {} values were given", values.len());
        } else if let Some(at) = values.iter().position(|f| !f.is_finite()) {
            refuse!("value {at} of f is {}; f must be finite", values[at]);
        }
        let peak = values.iter().fold(0.0, |peak, f| f.abs().max(peak));
        let precision = self.hardware.precision;
        if peak > *range_of_f(precision).end() {
            refuse!(
                "the largest f is {peak:.1e}, which is too much for {precision}; use units in which the density is near 1"
            );
        }
        if self.steps() == 0 { self.start_again(species, values) } else { self.replace(species, values) }
    }

    fn start_again(&mut self, species: usize, values: &[f64]) -> Result<()> {
        let mut config = self.config.clone();
        for (index, own) in config.species.iter_mut().enumerate() {
            let values = if index == species { values.into() } else { self.phase_space(index)?.values };
            own.initial = Initial::in_memory(NumpyArray { shape: self.shape_of(index)?, values });
        }
        let mut started = Self::new(&config, &self.hardware)?;
        started.config.clone_from(&self.config);
        *self = started;
        Ok(())
    }

    fn replace(&mut self, species: usize, values: &[f64]) -> Result<()> {
        // The balances are about to count anew, so this is the last chance to check them.
        self.diagnostics()?;
        self.book_recent_work()?;
        self.wait().block_on()?;
        let before = self.densities().block_on()?;
        let space = &self.model.space;
        let own = &space.species[species];
        let in_block = values.len() / space.cell_blocks();
        for cell_blocks in space.chunks() {
            let mut rows =
                self.solver.device().read(StateArray::STATE, cell_blocks.clone()).block_on()?.values();
            for (samples, rows) in values[cell_blocks.start * in_block..]
                .chunks(in_block)
                .zip(rows.chunks_mut(space.values_per_block()))
            {
                space.form.project(space, own, &space.basis.rule, samples, rows);
            }
            self.solver.device().write(
                StateArray::STATE,
                cell_blocks,
                Numbers::new(Precision::F64, &rows),
            )?;
        }
        let after = self.densities().block_on()?;
        let space = &self.model.space;
        let own = &space.species[species];
        let kinds = space.species.len();
        let added: Vec<f64> = after
            .iter()
            .zip(&before)
            .skip(species)
            .step_by(kinds)
            .map(|(new, old)| own.charge * (new - old))
            .collect();
        // Poisson's equation takes its field from the charge anyway.
        if !self.model.physics.poisson && added.iter().any(|&charge| charge != 0.0) {
            let mut poisson = Poisson::new(space, None);
            poisson.solve(space, &added, Surroundings::default());
            let mut records = self.solver.device().read_records().block_on()?.values();
            for (&place, field) in self.model.physics.components().iter().zip(poisson.into_components(space))
            {
                records[place..]
                    .iter_mut()
                    .step_by(self.model.node_fields.stride())
                    .zip(field)
                    .for_each(|(old, more)| *old += more);
            }
            self.solver.device().write_records(Numbers::new(Precision::F64, &records))?;
        }
        self.count_anew(f64::from(self.config.stays_neutral()) * space.mean(&added))?;
        let [lowest, highest] = [f64::min, f64::max].map(|pick| values.iter().copied().fold(0.0, pick));
        if -lowest > MOST_UNDERSHOOT * highest {
            self.scales.plasma.has_both_signs = true;
            self.warn(format!("the f that was set is negative in places, down to {lowest:.2e}"));
        }
        self.steer_soon();
        Ok(())
    }
}
