//! Products and sums for each independent system of an implicit solve.

use super::Setup;
use super::block::Block;
use super::block::lanes_of;

use crate::dg::modes;
use crate::scheme::{Factor, Lines};

pub(super) struct Slots {
    /// Slot after slot, a number for each system.
    pub values: Vec<f64>,
    /// The weights in an L² product: of each row of an x cell, and of the columns of each strip.
    row_weights: Vec<Block>,
    column_weights: Vec<Block>,
    /// A block for each row, or a sum for each x cell.
    factors: Vec<Block>,
    sums: Vec<f64>,
}

impl Setup {
    /// Padding columns count as systems whose answer is zero.
    pub(super) fn systems(&self, lines: Lines) -> usize {
        match lines {
            Lines::AlongX => self.layout.velocities.len(),
            Lines::AlongV => self.space.x_nodes(),
            Lines::Whole => 1,
        }
    }
}

impl Slots {
    pub fn new(setup: &Setup) -> Self {
        let (space, iterative) = (&setup.space, usize::from(setup.method.is_iterative()));
        let systems =
            if space.modal { 1 } else { setup.systems(Lines::AlongX).max(setup.systems(Lines::AlongV)) };
        let row_weights: Vec<f64> = match space.modal {
            true => modes(space.basis.n).map(|(a, b)| 1.0 / ((2 * a + 1) * (2 * b + 1)) as f64).collect(),
            false => space.basis.rule.weights.clone(),
        };
        Self {
            values: vec![0.0; iterative * systems * (setup.method.restart + 2)],
            row_weights: row_weights
                .into_iter()
                .map(|weight| Block::splat(setup.layout.precision, weight))
                .collect(),
            column_weights: setup.weights.iter().map(|weights| weights.of_density).collect(),
            factors: vec![Block::default(); iterative * setup.layout.strip_step],
            sums: vec![0.0; space.x.cells],
        }
    }

    pub fn dot(&mut self, setup: &Setup, lines: Lines, a: &[Block], b: &[Block], slot: usize) {
        let (layout, kernels, systems) = (&setup.layout, &setup.kernels.blocks, setup.systems(lines));
        let (values, weights) = (&mut self.values[slot * systems..][..systems], &self.row_weights);
        match lines {
            Lines::AlongX => setup.workers.chunks(values, layout.lanes, &|strip, values, _| {
                let start = strip * layout.strip_step;
                let sums = kernels.dot(&a[start..][..setup.space.x_nodes()], &b[start..], 1, weights);
                values
                    .iter_mut()
                    .enumerate()
                    .for_each(|(lane, value)| *value = sums.get(layout.precision, lane));
            }),
            Lines::AlongV => setup.workers.chunks(values, 1, &|row, value, _| {
                value[0] = kernels
                    .dot(&a[row..], &b[row..], layout.strip_step, &self.column_weights)
                    .sum(layout.precision);
            }),
            Lines::Whole => {
                setup.workers.chunks(&mut self.sums, 1, &|cell, sum, _| {
                    let size = layout.strips * layout.strip_step;
                    sum[0] = kernels
                        .dot(&a[cell * size..][..size], &b[cell * size..], 1, weights)
                        .sum(layout.precision);
                });
                values[0] = self.sums.iter().sum();
            }
        }
    }

    pub fn combine(
        &mut self,
        setup: &Setup,
        lines: Lines,
        out: &mut [Block],
        keep: bool,
        factor: Factor,
        f: &[Block],
    ) {
        let (layout, precision, systems) = (&setup.layout, setup.layout.precision, setup.systems(lines));
        let values = &self.values;
        let of = |system: usize| match factor {
            Factor::Constant(constant) => constant,
            Factor::MinusSlot(slot) => -values[slot * systems + system],
            Factor::InverseRoot(slot) => match values[slot * systems + system] {
                square if square < precision.least_square() => 0.0,
                square => square.sqrt().recip(),
            },
        };
        if lines == Lines::AlongV {
            (0..systems).for_each(|row| self.factors[row] = Block::splat(precision, of(row)));
        }
        let size = if lines == Lines::Whole { 512 } else { layout.strip_step };
        setup.workers.chunks(out, size, &|piece, out, _| {
            let factors = match lines {
                Lines::AlongX => &[Block::pack(
                    precision,
                    &lanes_of((0..layout.lanes).map(|lane| of(piece * layout.lanes + lane))),
                )],
                Lines::AlongV => &self.factors[..],
                Lines::Whole => &[Block::splat(precision, of(0))],
            };
            setup.kernels.blocks.combine(out, keep, factors, &f[piece * size..]);
        });
    }
}
