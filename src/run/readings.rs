//! Reads from a simulation's device: the whole state, or the fields, the moments and the projections of f. Reading never changes the run.

use pollster::FutureExt;

use super::phase_space::{values_of, visit_samples};
use super::pictures::Samples;
use super::{Fluids, GridAxis, GridValues, Simulation, Solver, State};
use crate::Result;
use crate::grid::pairs;
use crate::scheme::FluidMoment;

impl Simulation {
    /// All that a checkpoint needs of the run at the present time. f stays on the device, to be read in pieces.
    pub(crate) fn state(&mut self) -> Result<State<&mut Solver>> {
        self.renew_field()?;
        let records = self.solver.device().read_records().block_on()?;
        if !records.values().iter().all(|value| value.is_finite()) {
            return self.not_finite();
        }
        Ok(State {
            config: self.config.clone(),
            model: self.model.clone(),
            records,
            absorbed: self.absorbed().block_on()?,
            progress: self.progress(),
            f: &mut self.solver,
        })
    }

    /// Reads a species' f at every node of phase space, without blocking the thread.
    pub(crate) async fn read_phase_space(&mut self, species: usize) -> Result<GridValues> {
        self.shape_of(species)?;
        self.wait().await?;
        let space = &self.model.space;
        let axes =
            space.axes_of(&space.species[species]).map(|(_, axis)| GridAxis::new(space, axis)).collect();
        Ok(GridValues { axes, values: values_of(&self.model, &mut &mut self.solver, species).await? })
    }

    /// In 1D1V, a species' f in every cell, sampled along x and along v at the places `xi`, which run from -1 to 1 across a cell.
    pub(crate) async fn sample(&mut self, species: usize, xi: &[f64]) -> Result<Vec<f64>> {
        self.wait().await?;
        let mut values = Vec::new();
        visit_samples(&self.model.space, &mut &mut self.solver, species, xi, |f| values.extend(f)).await?;
        Ok(values)
    }

    /// Every component of the field at the nodes of space, in the config's units.
    pub(crate) async fn fields(&mut self) -> Result<Vec<Vec<f64>>> {
        self.wait().await?;
        self.renew_field()?;
        let records = self.solver.device().read_records().await?.values();
        Ok(self.model.fields(&records, self.model.space.field_unit))
    }

    /// The particles that the walls have absorbed so far, at each velocity node of each species. None if no wall absorbs.
    pub(crate) async fn absorbed(&mut self) -> Result<Option<Vec<f64>>> {
        match self.config.x.absorbs() {
            true => self.solver.device().read_absorbed().await.map(Some),
            false => Ok(None),
        }
    }

    /// The density of a species at each node of space.
    pub(crate) async fn densities(&mut self, species: usize) -> Result<Vec<f64>> {
        let each = FluidMoment::all(self.model.physics.dimensions).len();
        let moments = self.solver.device().read_moments().await?;
        Ok(moments.into_iter().skip(species * each).step_by(self.model.space.species.len() * each).collect())
    }

    /// Reads from the device the fluid moments and the fields from which the default time step is chosen.
    pub(super) async fn measure(&mut self) -> Result<Fluids> {
        self.renew_field()?;
        let moments = self.solver.device().read_moments().await?;
        let records = self.solver.device().read_records().await?.values();
        if !moments.iter().chain(&records).all(|value| value.is_finite()) {
            return self.not_finite();
        }
        Ok(Fluids::measured(&self.config, &self.model, self.time(), &moments, &records))
    }

    /// A species' projections of f on each pair of axes, at their nodes. In 1D1V the one such array is f itself, at evenly spaced `samples`.
    pub(crate) async fn read_pictures(
        &mut self,
        species: usize,
        samples: Samples<'_>,
    ) -> Result<Vec<Vec<f64>>> {
        let space = &self.model.space;
        self.read_some_pictures(species, 0..pairs(space, &space.species[species]).len(), samples).await
    }
}
