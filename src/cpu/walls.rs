//! The walls along x, as the host sees them.
//!
//! To a shift, a wall is like a neighbouring rank: it gives a halo of cells beyond the end. That halo starts as the
//! mirror image of the cells inside. A reflecting wall keeps the image. An absorbing wall counts what leaves those
//! cells, and then replaces the image by the inflow.

use super::Nodes;
use crate::Precision;
use crate::config::End;
use crate::grid::{Basis, MAX_NODES, PhaseSpace, weights_up_to};
use crate::number::Numbers;
use crate::scheme::Model;
use crate::scheme::poisson::WALL_CHARGES;

/// For each column, the ∫f dx that a stream takes out through the left wall and through the right, with
/// x in cell widths. What enters counts as negative. In 2D, each value is a mean over y.
pub(crate) type Outflows = Vec<[f64; 2]>;

pub(crate) struct Walls {
    space: PhaseSpace,
    pub ends: [End; 2],
    /// Each column's velocity along x, the square of its speed, and its weight in an integral over velocity.
    velocities: Vec<f64>,
    squares: Vec<f64>,
    weights: Vec<f64>,
    y_shares: Vec<f64>,
    /// For each column, the time integral of |vx| f at the absorbing wall toward which its vx points, as a mean over any y.
    pub absorbed: Vec<f64>,
    /// The index within a record at which the running totals of the mass and energy lost at the walls begin.
    losses: usize,
}

impl Walls {
    pub fn new(Model { space, physics, budgets, .. }: &Model) -> Option<Self> {
        let squares = |species| {
            let along_axes = space.velocities(species);
            (0..along_axes[0].len())
                .map(move |column| along_axes.iter().map(|v| v[column] * v[column]).sum::<f64>())
        };
        Some(Self {
            ends: physics.boundaries.walls()?,
            squares: space.species.iter().flat_map(squares).collect(),
            y_shares: space.y_shares(),
            velocities: space
                .species
                .iter()
                .flat_map(|species| space.velocities(species).swap_remove(0))
                .collect(),
            weights: space.species.iter().flat_map(|species| space.column_weights(species)).collect(),
            absorbed: vec![0.0; space.columns()],
            losses: budgets.in_place().end,
            space: space.clone(),
        })
    }

    /// Turns a `halo` of mirrored interior cells, at the x indices `places`, into the f beyond the walls: reflected f, or the `inflow`. Returns what
    /// the stream takes out of those cells through each absorbing wall, which is the whole outflow if the halo starts at that wall.
    pub fn fill(
        &self,
        halo: &mut [u8],
        places: &[isize],
        precision: Precision,
        dt: f64,
        inflow: &[f64],
    ) -> Outflows {
        let x = self.space.x();
        let mut outflows = vec![[0.0; 2]; self.velocities.len()];
        let size = halo.len() / places.len();
        for wall in 0..2 {
            let is_beyond = |(_, place): &(&mut [u8], &isize)| x.image(**place).1 == Some(wall);
            let mut cells: Vec<&mut [u8]> =
                halo.chunks_mut(size).zip(places).filter(is_beyond).map(|(cell, _)| cell).collect();
            // Order the ghost cells beyond this wall from the wall outward.
            if wall == 0 {
                cells.reverse();
            }
            match (self.ends[wall], precision.bytes()) {
                (End::Reflect, 4) => cells.into_iter().for_each(|cell| self.mirror::<4>(cell)),
                (End::Reflect, _) => cells.into_iter().for_each(|cell| self.mirror::<8>(cell)),
                _ => self.absorb(wall, cells, precision, dt, inflow, &mut outflows),
            }
        }
        outflows
    }

    /// Reverses x and vx in one x cell, whose numbers each have `BYTES` bytes.
    fn mirror<const BYTES: usize>(&self, cell: &mut [u8]) {
        let cell = cell.as_chunks_mut::<BYTES>().0;
        let space = &self.space;
        reverse_pieces(cell, space.basis.n);
        for row in cell.chunks_mut(space.columns()) {
            for species in &space.species {
                reverse_pieces(&mut row[space.columns_of(species)], species.v().cells * space.basis.n);
            }
        }
    }

    fn absorb(
        &self,
        wall: usize,
        cells: Vec<&mut [u8]>,
        precision: Precision,
        dt: f64,
        inflow: &[f64],
        outflows: &mut Outflows,
    ) {
        let basis = &self.space.basis;
        let columns = self.velocities.len();
        // There is one line along x for each column at each node of y.
        let lines = self.y_shares.len() * columns;
        let rate = dt / self.space.x().width() * if wall == 0 { -1.0 } else { 1.0 };
        let mut entering = Numbers::new(precision, &[]);
        for (depth, cell) in cells.into_iter().enumerate() {
            let value = |line: usize, from_wall: usize| {
                let node = if wall == 0 { from_wall } else { basis.n - 1 - from_wall };
                precision.value_at(cell, node * lines + line)
            };
            if depth == 0 {
                let of_line = |line| entering_value(basis, dt, inflow[line % columns], |q| value(line, q));
                entering = Numbers::new(precision, &(0..lines).map(of_line).collect::<Vec<_>>());
            }
            // Neighbouring columns mostly have the same vx, and so reuse the weights for the part of a cell that crosses the wall.
            let mut known = (f64::NAN, [0.0; MAX_NODES]);
            for (first, y_share) in (0..).step_by(columns).zip(&self.y_shares) {
                for ((line, v), outflow) in (first..).zip(&self.velocities).zip(&mut *outflows) {
                    let share = v * rate - depth as f64;
                    if share > 0.0 {
                        if known.0 != share {
                            known = (share, weights_up_to(&basis.to_modes, share));
                        }
                        outflow[wall] +=
                            y_share * (0..basis.n).map(|q| known.1[q] * value(line, q)).sum::<f64>();
                    } else if depth == 0 {
                        outflow[wall] += y_share * share * precision.value_at(&entering.bytes, line);
                    }
                }
            }
            cell.chunks_mut(entering.bytes.len()).for_each(|row| row.copy_from_slice(&entering.bytes));
        }
    }

    /// Adds a stream's `outflows` to the mass, the energy and the charge that the absorbing walls have taken.
    pub(super) fn count(&mut self, nodes: &mut Nodes, outflows: &[[f64; 2]]) {
        let space = &self.space;
        let per_cause = 2 * space.species.len();
        let per_node = space.x().width() * space.wall_area() / space.node_weight(0);
        // Sum the wall losses over all columns before adding them to the records, whose running totals may be far larger than one column's part.
        let mut sums = vec![0.0; 3 * per_cause];
        let mut charges = [0.0; 2];
        for wall in (0..2).filter(|&wall| self.ends[wall] == End::Absorb) {
            for (index, species) in space.species.iter().enumerate() {
                // The integrals of f and of f |v|², over the columns that leave through the wall and over those that enter.
                let [mut outward, mut inward] = [[0.0; 2]; 2];
                for column in space.columns_of(species) {
                    let v = self.velocities[column];
                    let amount = self.weights[column] * outflows[column][wall];
                    let add = |[number, second]: [f64; 2]| {
                        [number + amount, second + amount * self.squares[column]]
                    };
                    if (v > 0.0) == (wall == 1) {
                        outward = add(outward);
                        self.absorbed[column] += space.x().width() * outflows[column][wall];
                    } else {
                        inward = add(inward);
                    }
                }
                for (cause, [number, second]) in [(wall, outward), (2, inward)] {
                    sums[cause * per_cause + 2 * index] += species.mass * per_node * number;
                    sums[cause * per_cause + 2 * index + 1] += 0.5 * species.mass * per_node * second;
                    charges[wall] += species.charge * space.x().width() * number;
                }
            }
        }
        // Add to the totals of what any absorbing walls have taken, by Kahan's sum. The first cell's last node keeps the rounding errors.
        let entries = (self.losses..).zip(sums).chain((WALL_CHARGES..).zip(charges));
        let last_node = (space.basis.n - 1) * nodes.stride;
        for (entry, amount) in entries.filter(|_| self.ends.contains(&End::Absorb)) {
            let total = nodes.records[entry];
            let term = amount + nodes.records[last_node + entry];
            nodes.records[entry] = total + term;
            nodes.records[last_node + entry] = term - (nodes.records[entry] - total);
        }
    }
}

/// Cuts some values into `count` equal pieces, and reverses the order of the pieces.
fn reverse_pieces<T>(values: &mut [T], count: usize) {
    let size = values.len() / count;
    if size == 1 {
        return values.reverse();
    }
    let (lower, upper) = values.split_at_mut(count / 2 * size);
    lower.chunks_mut(size).zip(upper.rchunks_mut(size)).for_each(|(low, high)| low.swap_with_slice(high));
}

/// The f that enters a line through an absorbing wall. A stream backward in time takes in the line's own value at the wall, since
/// what has left is gone. `from_wall` gives f at each node of the cell at the wall, from the nearest node on.
pub(super) fn entering_value(basis: &Basis, dt: f64, inflow: f64, from_wall: impl Fn(usize) -> f64) -> f64 {
    if dt > 0.0 { inflow } else { basis.trace(false, from_wall) }
}
