//! Walls in a divided run. What lies beyond one is part of a halo, and the host counts what crosses it.

use super::DistributedDevice;
use crate::config::End;
use crate::cpu::Outflow;
use crate::dg::{Basis, MAX_NODES};
use crate::number::Numbers;
use crate::scheme::StateArray;

/// One column of an x cell, from the node nearest to a wall.
fn from_wall(basis: &Basis, rows: &[f64], wall: usize, column: usize) -> [f64; MAX_NODES] {
    let n = basis.n;
    let mut line = [0.0; MAX_NODES];
    (0..n).for_each(|q| line[q] = rows[if wall == 0 { q } else { n - 1 - q } * (rows.len() / n) + column]);
    line
}

/// The integral over the first `share` of a cell of width 1.
fn integral(basis: &Basis, line: &[f64; MAX_NODES], share: f64) -> f64 {
    let value = |q: usize, xi: f64| {
        if share < 1.0 { basis.interpolate(&line[..basis.n], share * (xi + 1.0) - 1.0) } else { line[q] }
    };
    0.5 * share * basis.rule.pairs().enumerate().map(|(q, (xi, weight))| weight * value(q, xi)).sum::<f64>()
}

impl DistributedDevice {
    /// See [`crate::scheme::Advect::advect_between_walls`]. `line` is in the cell at the wall.
    fn entering(&self, dt: f64, inflow: f64, line: &[f64; MAX_NODES]) -> f64 {
        let basis = &self.model.space.basis;
        let at_wall = || (0..basis.n).map(|q| basis.right[basis.n - 1 - q] * line[q]).sum();
        self.precision.rounded(if dt > 0.0 { inflow } else { at_wall() })
    }

    /// Turns a cell into its mirror image, or the cell at an absorbing wall into what enters there.
    pub(super) fn put_beyond(&self, wall: usize, dt: f64, inflow: &[f64], bytes: &mut [u8]) {
        let space = &self.model.space;
        let precision = self.precision;
        let mut rows = Numbers { precision, bytes: bytes.into() }.values();
        if space.x().walls().is_some_and(|ends| ends[wall] == End::Reflect) {
            rows = rows.chunks(space.columns()).rev().flatten().copied().collect();
            for row in rows.chunks_mut(space.columns()) {
                space.species.iter().for_each(|species| row[space.columns_of(species)].reverse());
            }
        } else {
            let entering =
                |column| self.entering(dt, inflow[column], &from_wall(&space.basis, &rows, wall, column));
            rows = (0..space.columns()).map(entering).collect::<Vec<_>>().repeat(space.basis.n);
        }
        bytes.copy_from_slice(&Numbers::new(precision, &rows).bytes);
    }

    /// Books what a stream is about to take through the absorbing walls.
    pub(super) fn count_outflows(&mut self, dt: f64, inflow: &[f64]) {
        let mut own = vec![[0.0; 2]; self.columns.len()];
        let ends = self.model.space.x().walls().expect("the run has walls");
        if !ends.contains(&End::Absorb) {
            return;
        }
        (0..2)
            .filter(|&wall| ends[wall] == End::Absorb)
            .for_each(|wall| self.add_outflows(wall, dt, inflow, &mut own));
        let all = self.communicator.gather(&own);
        let space = &self.model.space;
        let species = space
            .species
            .iter()
            .enumerate()
            .flat_map(|(index, own)| space.columns_of(own).map(move |_| index));
        let outflow = |(column, (species, &[v, weight])): (usize, (usize, &[f64; 2]))| {
            let through = |wall: usize| {
                all[column..].iter().step_by(own.len()).map(|amounts| amounts[wall]).sum::<f64>()
            };
            Outflow { species, v, amounts: [0, 1].map(|wall| weight * through(wall)) }
        };
        let outflows: Vec<_> = species.zip(&self.columns).enumerate().map(outflow).collect();
        self.update_fields(|fields| fields.count_outflows(outflows.into_iter()));
    }

    /// For each column, what leaves our own cells through a wall, less what enters if that wall is ours.
    fn add_outflows(&mut self, wall: usize, dt: f64, inflow: &[f64], amounts: &mut [[f64; 2]]) {
        let space = &self.model.space;
        let own = self.cells();
        let toward = |&[v, _]: &[f64; 2]| v * (dt / space.x().width()) * if wall == 0 { -1.0 } else { 1.0 };
        let farthest = self.columns.iter().map(toward).fold(0.0, f64::max);
        for depth in 0..=farthest as usize {
            let cell = if wall == 0 { depth } else { space.x().cells - 1 - depth };
            if !own.contains(&cell) {
                continue;
            }
            let place = cell - own.start;
            let rows =
                self.communicator.or_abort(self.subdomain.read(StateArray::STATE, place..place + 1)).values();
            for (column, cells) in self.columns.iter().map(toward).enumerate() {
                let line = from_wall(&space.basis, &rows, wall, column);
                let share = cells - depth as f64;
                if share > 0.0 {
                    amounts[column][wall] += integral(&space.basis, &line, share.min(1.0));
                } else if depth == 0 {
                    amounts[column][wall] += cells * self.entering(dt, inflow[column], &line);
                }
            }
        }
    }
}
