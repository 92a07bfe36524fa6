//! Reads f and E out of a simulation.

use pollster::FutureExt;

use super::Simulation;
use crate::error::refuse;
use crate::grid::{Axis, Sampler};
use crate::number::Numbers;
use crate::paper::StateArray;
use crate::scheme::{Model, Role};
use crate::{Precision, Result};

/// One species' f at the Gauss points of every cell. These values fix its polynomials.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Distribution {
    /// The points in x, ascending.
    pub x: Vec<f64>,
    /// The points in v, ascending.
    pub v: Vec<f64>,
    /// f at `x[i]`, `v[j]` is `values[i * v.len() + j]`.
    pub values: Vec<f64>,
}

/// Values at the Gauss points of any number of axes.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct GridValues {
    /// From the slowest to the fastest.
    pub axes: Vec<GridAxis>,
    /// In C order: the last axis is contiguous.
    pub values: Vec<f64>,
}

/// One axis of [`GridValues`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct GridAxis {
    /// As in the config, such as `x` or `v`.
    pub name: &'static str,
    /// Ascending.
    pub points: Vec<f64>,
    /// The weight of each point in an integral along the axis.
    pub weights: Vec<f64>,
}

impl Simulation {
    /// f of the species with this index in the config, over the axes of space and then its own.
    pub fn phase_space(&mut self, species: usize) -> Result<GridValues> {
        self.read_phase_space(species).block_on()
    }

    pub(crate) async fn read_phase_space(&mut self, species: usize) -> Result<GridValues> {
        self.shape_of(species)?;
        let space = &self.model.space;
        let own = &self.model.space.species[species];
        let axes = space.axes_of(own).map(|(_, axis)| self.grid_axis(axis)).collect();
        let nodes = space.basis.rule.nodes.clone();
        let values = if self.config.method.scheme.is_split() {
            self.nodal_values(species).await?
        } else {
            self.sample(species, &nodes).await?
        };
        Ok(GridValues { axes, values })
    }

    pub(super) fn shape_of(&self, species: usize) -> Result<Vec<usize>> {
        let space = &self.model.space;
        let Some(own) = space.listed_species().get(species) else {
            refuse!(
                "there is no species {species}: the config has {}, counted from 0",
                space.listed_species().len()
            );
        };
        Ok([space.counts(&space.axes), space.counts(&own.axes)].concat())
    }

    /// The names of the components of the field, such as `Ex`.
    pub fn field_components(&self) -> Vec<&str> {
        self.model.node_fields.with_role(Role::Field).map(|(_, entry)| entry.name.as_str()).collect()
    }

    /// One component of the self-consistent field, without the drive, over the axes of space.
    pub fn field_component(&mut self, name: &str) -> Result<GridValues> {
        let Some(component) = self.field_components().iter().position(|known| *known == name) else {
            refuse!("this run has no field {name}; it has {}", self.field_components().join(", "));
        };
        let axes = self.model.space.axes.iter().map(|axis| self.grid_axis(axis)).collect();
        Ok(GridValues { axes, values: self.fields().block_on()?.swap_remove(component) })
    }

    /// Every component, in the config's units.
    pub(crate) async fn fields(&mut self) -> Result<Vec<Vec<f64>>> {
        self.wait().await?;
        self.renew_field()?;
        let records = self.solver.device().read_records().await?.values();
        let Model { space, node_fields, physics, .. } = &self.model;
        let component = |&place: &usize| {
            records[place..]
                .iter()
                .step_by(node_fields.stride())
                .map(|field| field * space.field_unit)
                .collect()
        };
        Ok(physics.components().iter().map(component).collect())
    }

    /// See [`crate::scheme::Transfers::read_absorbed`].
    pub(crate) async fn absorbed(&mut self) -> Result<Option<Vec<f64>>> {
        match self.config.x.absorbs() {
            true => self.solver.device().read_absorbed().await.map(Some),
            false => Ok(None),
        }
    }

    /// In 1D1V, the Gauss points in x, where [`Simulation::field`] is given.
    pub fn x(&self) -> Vec<f64> {
        self.model.space.points(self.model.space.x())
    }

    /// In 1D1V, the values of the [`Simulation::field_component`] `Ex`.
    pub fn field(&mut self) -> Result<Vec<f64>> {
        Ok(self.field_component("Ex")?.values)
    }

    /// In 1D1V, the [`Simulation::phase_space`] of a species with its two axes by name.
    pub fn distribution(&mut self, species: usize) -> Result<Distribution> {
        if !self.model.physics.dimensions.is_1d1v() {
            refuse!("this run is not 1D1V; use phase_space");
        }
        let GridValues { axes, values } = self.phase_space(species)?;
        Ok(Distribution { x: axes[0].points.clone(), v: axes[1].points.clone(), values })
    }

    fn grid_axis(&self, axis: &Axis) -> GridAxis {
        let space = &self.model.space;
        let points = self.model.space.points(axis);
        GridAxis {
            name: axis.name,
            weights: (0..points.len()).map(|node| space.weight(axis, node)).collect(),
            points,
        }
    }

    async fn nodal_values(&mut self, species: usize) -> Result<Vec<f64>> {
        self.wait().await?;
        let space = &self.model.space;
        let mut values = Vec::new();
        for cell_blocks in space.chunks() {
            let rows = self.solver.device().read(StateArray::STATE, cell_blocks).await?.values();
            values.extend(space.rows_of(&rows, &space.species[species]).flatten());
        }
        Ok(values)
    }

    /// In 1D1V, f at the places `xi` of every cell, in both directions.
    pub(crate) async fn sample(&mut self, species: usize, xi: &[f64]) -> Result<Vec<f64>> {
        self.wait().await?;
        let space = &self.model.space;
        let mut sampler = Sampler::new(space, species, &space.species[species].v().in_every_cell(xi));
        let mut values = Vec::new();
        for cells in space.chunks() {
            for rows in self
                .solver
                .device()
                .read(StateArray::STATE, cells)
                .await?
                .values()
                .chunks(space.values_per_x_cell())
            {
                xi.iter().for_each(|&xi| values.extend(sampler.at(rows, xi)));
            }
        }
        Ok(values)
    }

    /// Mirrors each species' f about the middle of its velocity grid, which reverses time.
    pub(crate) async fn reverse(&mut self) -> Result<()> {
        let space = &self.model.space;
        let signs = space.form.mirror_signs(space.basis.n);
        for cells in space.chunks() {
            let mut values = self.solver.device().read(StateArray::STATE, cells.clone()).await?.values();
            for (row, sign) in values.chunks_mut(space.columns()).zip(signs.iter().cycle()) {
                space.species.iter().for_each(|species| row[space.columns_of(species)].reverse());
                row.iter_mut().for_each(|f| *f *= sign);
            }
            self.solver.device().write(StateArray::STATE, cells, Numbers::new(Precision::F64, &values))?;
        }
        Ok(())
    }
}
