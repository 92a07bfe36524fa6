//! The largest arrays of a snapshot: the Legendre coefficients of f, and beyond 1D1V the samples of f over all axes. The file is written with room
//! for them, and a separate pass over f fills them in, one x cell at a time.

use std::iter::zip;

use super::Source;
use crate::config::{Component, Storage};
use crate::grid::{Axis, CellMatrix, PhaseSpace, RollingSampler, resampled};
use crate::output::draft::Draft;
use crate::output::openpmd::{Filling, Record, Snapshot};
use crate::{Config, Result};

pub(super) fn is_wanted(config: &Config) -> bool {
    config.output.snapshot_coefficients || has_whole_f(config)
}

fn has_whole_f(config: &Config) -> bool {
    config.output.snapshot_whole_f && !config.dimensions().is_1d1v()
}

/// The Legendre coefficients of nodal values on a grid with `cells` along each axis, ordered by cell and then by mode.
fn coefficients(space: &PhaseSpace, values: &[f64], cells: &[usize]) -> Vec<f64> {
    let n = space.basis.n;
    let to_modes = |&count: &usize| {
        (count, (0..count * n).map(|node| vec![(node / n, space.basis.to_modes[node % n])]).collect())
    };
    let modes = resampled(n, values, &cells.iter().map(to_modes).collect::<Vec<_>>());
    // The offsets in the array `modes` of each cell's first Legendre coefficient, and of each coefficient from its cell's first.
    let mut of_cells = vec![0];
    let mut of_modes = vec![0];
    for &count in cells {
        of_cells =
            of_cells.iter().flat_map(|at| (0..count).map(move |cell| (at * count + cell) * n)).collect();
        of_modes = of_modes.iter().flat_map(|at| (0..n).map(move |mode| at * count * n + mode)).collect();
    }
    of_cells.iter().flat_map(|cell| of_modes.iter().map(|mode| modes[*cell + mode])).collect()
}

/// Adds to a snapshot any wanted Legendre coefficients of the fields, and room for f's coefficients and samples, which are written later.
pub(super) fn reserve(source: &Source, fields: &[Vec<f64>], snapshot: &mut Snapshot) -> Result<()> {
    let Source { config, space, .. } = source;
    let is_1d1v = space.dimensions().is_1d1v();
    let shape = |axes: &[Axis]| {
        axes.iter().map(|axis| axis.cells).chain(axes.iter().map(|_| space.basis.n)).collect::<Vec<_>>()
    };
    let comment = |in_1d1v| {
        if space.basis.is_points() {
            "The value at each point. The last indices have one value each"
        } else if is_1d1v {
            in_1d1v
        } else {
            "The cell along each axis, and then the Legendre polynomial along each"
        }
    };
    for (index, species) in space.listed_species().iter().enumerate() {
        if has_whole_f(config) {
            let record = Record::reserved(config.output.snapshot_precision, source.shape_of_f(index))?;
            snapshot.meshes.push(source.distribution(index, record));
        }
        if config.output.snapshot_coefficients {
            let record = Record::reserved(Storage::F64, shape(&[&space.axes[..], &species.axes].concat()))?;
            let comment = comment("[i, j, a, b] multiplies P_a(x) P_b(v) in x cell i and v cell j");
            snapshot.coefficients.push((format!("f_{}", space.plain_name(index)), comment, record));
        }
    }
    let cells: Vec<usize> = space.axes.iter().map(|axis| axis.cells).collect();
    for (name, field) in zip(Component::names(), fields).filter(|_| config.output.snapshot_coefficients) {
        let record = Record::of(Storage::F64, shape(&space.axes), coefficients(space, field, &cells))?;
        let comment = comment("[i, a] multiplies the Legendre polynomial P_a in x cell i");
        snapshot.coefficients.push((if is_1d1v { "E" } else { name }.into(), comment, record));
    }
    Ok(())
}

/// Writes f's Legendre coefficients and its samples over all axes into the room kept for them in the unfinished snapshot file.
pub(super) fn fill(source: &Source, step: u64, draft: &mut Draft) -> Result<()> {
    let Source { config, space, .. } = source;
    let n = space.basis.n;
    let mut fillings = Vec::new();
    let mut x_cell = Vec::new();
    if !is_wanted(config) {
        return Ok(());
    }
    for (index, species) in space.listed_species().iter().enumerate() {
        let name = space.plain_name(index);
        let mut filling = |is_wanted: bool, group: &str, storage| {
            is_wanted.then(|| Filling::new(draft, &format!("{group}/f_{name}"), storage)).transpose()
        };
        let sampled =
            filling(has_whole_f(config), &format!("data/{step}/meshes"), config.output.snapshot_precision)?;
        let exact = filling(config.output.snapshot_coefficients, "coefficients", Storage::F64)?;
        let sampled = sampled.map(|filling| {
            // Resampling along x is kept apart from the other axes, since f arrives one x cell at a time.
            let mut along: Vec<_> = space.axes_of(species).map(|axis| source.resampling(axis)).collect();
            (filling, RollingSampler::new(n, &along.remove(0)), along)
        });
        fillings.push((sampled, exact));
    }
    let cell_blocks = space.cell_blocks() / space.x().cells;
    source.pass(|block, rows| {
        x_cell.extend_from_slice(rows);
        if (block + 1) % cell_blocks != 0 {
            return Ok(());
        }
        for (species, (sampled, exact)) in space.species.iter().zip(&mut fillings) {
            let values: Vec<f64> = space.rows_of(&x_cell, species).flatten().copied().collect();
            let mut cells: Vec<usize> = space.axes_of(species).map(|(_, axis)| axis.cells).collect();
            cells[0] = 1;
            if let Some((filling, along_x, later)) = sampled {
                filling.extend(draft, along_x.add(block / cell_blocks, &values, later))?;
            }
            let Some(filling) = exact else { continue };
            if space.dimensions().is_1d1v() {
                let of_cell = |v_cell| space.form.coefficients(space, species, &x_cell, v_cell);
                let modes = |cell: CellMatrix| (0..n * n).map(move |at| cell[at / n][at % n]);
                filling.extend(draft, (0..species.cell_blocks).map(of_cell).flat_map(modes).collect())?;
            } else {
                filling.extend(draft, coefficients(space, &values, &cells))?;
            }
        }
        x_cell.clear();
        Ok(())
    })
}
