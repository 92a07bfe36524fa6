//! Reads f and E out of a simulation.

use super::Simulation;
use crate::dg::Sampler;
use crate::error::refuse;
use crate::number::Numbers;
use crate::scheme::ampere;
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

impl Simulation {
    /// The Gauss points in x, where [`Simulation::field`] is given.
    pub fn x(&self) -> Vec<f64> {
        self.model.space.points(self.model.space.x())
    }

    /// The self-consistent field E, without the drive.
    pub fn field(&mut self) -> Result<Vec<f64>> {
        self.wait()?;
        let records = self.device.read_ledger()?.values();
        Ok(records
            .into_iter()
            .skip(ampere::FIELD)
            .step_by(self.model.ledger.stride())
            .map(|field| field * self.model.space.field_unit)
            .collect())
    }

    /// f of the species with this index in the config.
    pub fn distribution(&mut self, species: usize) -> Result<Distribution> {
        let Some(v) = self.model.space.species.get(species).map(|species| species.v()) else {
            refuse!(
                "there is no species {species}: the config has {}, counted from 0",
                self.model.space.species.len()
            );
        };
        let nodes = self.model.space.basis.rule.nodes.clone();
        Ok(Distribution {
            x: self.x(),
            v: v.points(0..v.cells, &nodes),
            values: self.sample(species, &nodes)?,
        })
    }

    /// f at the places `xi` of every cell, in both directions.
    pub(crate) fn sample(&mut self, species: usize, xi: &[f64]) -> Result<Vec<f64>> {
        self.wait()?;
        let space = &self.model.space;
        let mut sampler = Sampler::new(space, species, &space.species[species].v().in_every_cell(xi));
        let mut values = Vec::new();
        for cells in space.chunks() {
            for rows in self.device.read(cells)?.values().chunks(space.values_per_x_cell()) {
                xi.iter().for_each(|&xi| values.extend(sampler.at(rows, xi)));
            }
        }
        Ok(values)
    }

    /// Mirrors each species' f about the middle of its velocity grid, which reverses time.
    pub(crate) fn reverse(&mut self) -> Result<()> {
        let space = &self.model.space;
        let signs = space.form.mirror_signs(space.basis.n);
        for cells in space.chunks() {
            let mut values = self.device.read(cells.clone())?.values();
            for (row, sign) in values.chunks_mut(space.columns()).zip(signs.iter().cycle()) {
                space.species.iter().for_each(|species| row[space.columns_of(species)].reverse());
                row.iter_mut().for_each(|f| *f *= sign);
            }
            self.device.write(cells, Numbers::new(Precision::F64, &values))?;
        }
        Ok(())
    }
}
