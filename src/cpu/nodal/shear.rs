//! Moves the f of a bundle of nodes by the shears of a kick, and counts what leaves the velocity grid.

use std::ops::Range;

use super::kick::Bundle;
use crate::config::MAX_VELOCITIES;
use crate::cpu::kernels::{self, Distances, Line, LostMoments, stencil_blocks};
use crate::cpu::{Block, Context, Lanes, Scratch, add_losses, lanes_of};
use crate::grid::Ends;
use crate::scheme::{Shear, VelocityMap};

impl Bundle<'_, '_> {
    pub(super) fn move_species(&mut self, species: usize) {
        let context = self.context;
        if !self.is_gathered {
            let courant = self.in_cells(species, context.shears[0], |map| map.offset(context.shears[0]));
            if !context.shears[0].exact {
                return self.sweep_in_tiles(species, &courant);
            } else if courant.iter().all(|cells| cells.abs() < 1.0) {
                return self.shift_in_tiles(species, &courant);
            }
            // A shift along v by a cell or more cannot be done a few tiles at a time, so transpose the species' whole line into scratch space.
            context.gather_rows(&mut self.column, species, &mut self.scratch.line, false);
        }
        // Shears along vy and vz do not mix nodes of vx. A 3V grid may outgrow the cache, so each small group of vx nodes takes all
        // consecutive shears along vy and vz in one go, and is copied back to its tiles right after the kick's last shear.
        let place = &context.gathered[species];
        let stays_within = |shear: &Shear| shear.axis > 0 || place.lines.len() == 1;
        let mut first = 0;
        for together in context.shears.chunk_by(|a, b| stays_within(a) && stays_within(b)) {
            let indices = first..first + together.len();
            first = indices.end;
            let is_last = indices.end == context.shears.len();
            if !stays_within(&together[0]) || !is_last && together.len() == 1 {
                self.shear(species, indices.start, 0..place.rows);
                continue;
            }
            for rows in place.row_groups(context.layout.lanes) {
                indices.clone().for_each(|index| self.shear(species, index, rows.clone()));
                if is_last {
                    context.scatter_rows(&mut self.scratch.line, species, rows, &mut self.column);
                }
            }
        }
    }

    /// For each node of a bundle, the shift in velocity that `distance` reads from the species' map for this kick, in cells of the `shear`'s axis.
    fn in_cells(&self, species: usize, shear: Shear, distance: impl Fn(&VelocityMap) -> f64) -> Lanes {
        let all = &self.context.space.species;
        let rate = all[species].axes[shear.axis].width().recip();
        lanes_of(
            self.scratch.fluids[species..].iter().step_by(all.len()).map(|fluid| distance(&fluid.map) * rate),
        )
    }

    /// In 1V, advects a species along v by the implicit midpoint rule, in its tiles. What leaves the grid is counted at the velocity of the edge.
    fn sweep_in_tiles(&mut self, index: usize, courant: &Lanes) {
        let Self { context, column, scratch, .. } = self;
        let species = &context.space.species[index];
        let v = species.v();
        let stencil = &mut scratch.stencils[index * context.stencil_blocks()..];
        if !context.physics.has_edge_search() {
            context.build_stencil(courant, stencil);
        }
        let line = context.tiled(column, index, &mut scratch.line);
        let traces = context.kernels.cells().sweep(line, stencil, v.ends, &[], 1.0);
        for (lane, record) in self.records.chunks_mut(self.stride).enumerate() {
            let amount = courant[lane].abs() * v.width() * traces.get(context.layout.precision, lane);
            let edge = if courant[lane] > 0.0 { v.max } else { v.min };
            add_losses(record, context.edge_losses, index, species.mass * amount, edge);
        }
    }

    fn shift_in_tiles(&mut self, species: usize, courant: &Lanes) {
        let Self { context, column, scratch, .. } = self;
        let Scratch { line, spare, stencils, .. } = scratch;
        context.build_stencil(courant, stencils);
        let v = context.space.species[species].v();
        let moments = context.kernels.cells().push(context.tiled(column, species, line), stencils, v, spare);
        let mut lost = LostMoments::default();
        context.kernels.blocks.add_line(&mut lost, &moments, &context.gathered[species].lines[0].0[0]);
        self.count(species, 0, &lost);
    }

    /// Applies the kick's shear with this `index` to a species in scratch space, within `rows`: a range of its lines along the last velocity axis.
    fn shear(&mut self, species: usize, index: usize, rows: Range<usize>) {
        let context @ Context { space, layout, kernels, shears, .. } = self.context;
        let shear = shears[index];
        let offsets = self.in_cells(species, shear, |map| map.offset(shear));
        let offset = || Block::pack(layout.precision, &offsets);
        let slope = |other: usize| match other + 1 < space.dimensions().velocity {
            true => Block::pack(
                layout.precision,
                &self.in_cells(species, shear, |map| map.slopes(shear)[axis_across(shear, other)]),
            ),
            false => Block::default(),
        };
        // In a shear with no rotation, all lines share one set of shift coefficients. In 2V, the shear along vy comes twice, and
        // keeps each line's coefficients for the second time. In 3V, that many coefficients would push f out of the cache.
        let keeps_stencils = shear.turn == Some(0) && space.dimensions().velocity == 2;
        let is_kept = keeps_stencils && shears[..index].contains(&shear);
        let distances = (shear.turn.is_some() && !is_kept)
            .then(|| Distances { offset: offset(), slopes: std::array::from_fn(slope) });
        if shear.turn.is_none() {
            context.build_stencil(&offsets, &mut self.scratch.stencils);
        }

        let axis = &space.species[species].axes[shear.axis];
        let place = &context.gathered[species];
        let (all_lines, spacing) = &place.lines[shear.axis];
        let group = rows.start * all_lines.len() / place.rows..rows.end * all_lines.len() / place.rows;
        let lines = &all_lines[group.clone()];
        let Scratch { line: gathered, spare, across: buffer, stencils, .. } = self.scratch;
        let blocks = place.blocks(gathered, 0);
        let lost = if shear.exact {
            let first_stencil =
                usize::from(keeps_stencils) * (1 + group.start) * stencil_blocks(&space.basis, true);
            // The prefetching of the next bundle's tiles is spread evenly over the lines of all the kick's shears.
            let strips = &layout.species[species];
            let strip = |line: usize| {
                strips.start
                    + strips.len() * (index * all_lines.len() + line) / (shears.len() * all_lines.len())
            };
            let ahead = strip(group.start)..strip(group.end);
            let tiles_to_a_line = ahead.len().div_ceil(lines.len());
            let shear = kernels::Shear {
                axis,
                lines,
                spacing: *spacing,
                distances,
                keeps_stencils,
                ahead,
                tiles_to_a_line,
            };
            kernels.shifts.shear(blocks, &shear, &mut stencils[first_stencil..], spare, &self.column)
        } else {
            let mut lost = LostMoments::default();
            let offset = offset();
            for line in lines {
                spacing.for_each_line(&mut blocks[line.start..], buffer, |blocks| {
                    let swept = Line::Contiguous { ahead: blocks.as_ptr_range().end, blocks };
                    let traces = kernels.cells().sweep(swept, stencils, Ends::Outflow, &[], 1.0);
                    let moments = kernels.blocks.swept_out(&traces, &offset, axis);
                    kernels.blocks.add_line(&mut lost, &moments, line);
                });
            }
            lost
        };
        self.count(species, index, &lost);
    }

    /// Records the mass and the energy that a shear takes off the grid, at the velocity that the later shears would give the particles.
    fn count(&mut self, species: usize, index: usize, lost: &LostMoments) {
        let Context { space, layout, shears, edge_losses, .. } = self.context;
        let mass = space.species[species].mass;
        let fluids = self.scratch.fluids[species..].iter().step_by(space.species.len());
        for (lane, (record, fluid)) in self.records.chunks_mut(self.stride).zip(fluids).enumerate() {
            let moment = |row: usize, column: usize| {
                lost[row.min(column)][row.max(column)].get(layout.precision, lane)
            };
            let squares = match &shears[index + 1..] {
                [] => (1..=MAX_VELOCITIES).map(|index| moment(index, index)).sum(),
                later => final_squares(Moments::from_fn(moment), &fluid.map, shears[index], later),
            };
            record[edge_losses + 2 * species] += mass * moment(0, 0);
            record[edge_losses + 2 * species + 1] += 0.5 * mass * squares;
        }
    }
}

/// At one node of space, the symmetric matrix ∫ a b f dv for a and b among (1, velocity components), over the f that a shear took off the grid.
type Moments = nalgebra::SMatrix<f64, { MAX_VELOCITIES + 1 }, { MAX_VELOCITIES + 1 }>;

/// The index of the `place`-th of the axes of velocity that are perpendicular to a `shear`'s motion, counted from 0.
fn axis_across(shear: Shear, place: usize) -> usize {
    place + usize::from(place >= shear.axis)
}

/// The integral of f |v|² over the particles that left the velocity grid in the shear `first`, once the kick's `later` shears have moved them.
fn final_squares(moments: Moments, map: &VelocityMap, first: Shear, later: &[Shear]) -> f64 {
    // Row a gives the velocity along axis a of a particle that left the grid, as coefficients of (1, v along the shear `first`, v across it) then.
    let mut velocities = nalgebra::SMatrix::<f64, MAX_VELOCITIES, { MAX_VELOCITIES + 1 }>::zeros();
    velocities[(first.axis, 1)] = 1.0;
    (0..MAX_VELOCITIES - 1).for_each(|place| velocities[(axis_across(first, place), 2 + place)] = 1.0);
    for &shear in later {
        let mut moved = velocities.row(shear.axis) + map.slopes(shear).transpose() * velocities;
        moved[0] += map.offset(shear);
        velocities.set_row(shear.axis, &moved);
    }
    (velocities * moments).dot(&velocities)
}
