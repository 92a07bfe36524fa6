//! GMRES's dot products and linear combinations on the CPU, taken separately for each independent linear system of an implicit step.

use crate::Result;
use crate::cpu::{Block, Context, Cpu, pair};
use crate::paper::{Factor, Lines, StateArray};
use crate::scheme::Krylov;

pub(crate) struct Slots {
    /// The dot products and coefficients that GMRES keeps on the device, in numbered lists with one entry for each independent linear system.
    values: Vec<f64>,
    /// The quadrature weights of GMRES's L² dot product: for each row of an x cell, and for the columns of each strip.
    row_weights: Vec<Block>,
    column_weights: Vec<Block>,
    /// Working space for GMRES: a multiplier for each row in a linear combination, and a partial sum for each x cell in a dot product.
    factors: Vec<Block>,
    sums: Vec<f64>,
}

impl Context {
    /// The number of independent linear systems in an implicit step along x, v or both. Padding columns count as systems whose solution is zero.
    fn systems(&self, lines: Lines) -> usize {
        match lines {
            Lines::AlongX => self.layout.weights.len(),
            Lines::AlongV => self.space.nodes(),
            Lines::Whole => 1,
        }
    }
}

impl Slots {
    pub fn new(context: &Context) -> Self {
        let space = &context.space;
        let iterative = usize::from(context.method.is_iterative());
        let systems = match context.method.scheme.is_split() {
            true => context.systems(Lines::AlongX).max(context.systems(Lines::AlongV)),
            false => 1,
        };
        let row_weights = space.form.row_weights(&space.basis);
        Self {
            values: vec![0.0; iterative * systems * (context.method.restart + 2)],
            row_weights: row_weights
                .into_iter()
                .map(|weight| Block::splat(context.layout.precision, weight))
                .collect(),
            column_weights: context.weights.iter().map(|weights| weights.of_density).collect(),
            factors: vec![Block::default(); iterative * context.layout.strip_step],
            sums: vec![0.0; space.x().cells],
        }
    }
}

impl Krylov for Cpu {
    fn dot(&mut self, lines: Lines, a: StateArray, b: StateArray, slot: usize) {
        self.timed("dot", 1.0 + f64::from(a != b), |Self { context, arrays, slots, .. }| {
            let Context { space, layout, workers, .. } = &*context;
            let kernels = &context.kernels.blocks;
            let (a, b) = (&arrays[a.0][..], &arrays[b.0][..]);
            let systems = context.systems(lines);
            let values = &mut slots.values[slot * systems..][..systems];
            let weights = &slots.row_weights;
            match lines {
                Lines::AlongX => workers.chunks(values, layout.lanes, &|strip, values, _| {
                    let start = strip * layout.strip_step;
                    let sums = kernels.dot(&a[start..][..space.nodes()], &b[start..], 1, weights);
                    values.copy_from_slice(&sums.unpack(layout.precision)[..values.len()]);
                }),
                Lines::AlongV => workers.chunks(values, 1, &|row, value, _| {
                    value[0] = kernels
                        .dot(&a[row..], &b[row..], layout.strip_step, &slots.column_weights)
                        .sum(layout.precision);
                }),
                Lines::Whole => {
                    workers.chunks(&mut slots.sums, 1, &|cell, sum, _| {
                        let size = layout.strips * layout.strip_step;
                        sum[0] = kernels
                            .dot(&a[cell * size..][..size], &b[cell * size..], 1, weights)
                            .sum(layout.precision);
                    });
                    values[0] = slots.sums.iter().sum();
                }
            }
        });
    }

    fn combine(&mut self, lines: Lines, out: StateArray, keep: bool, factor: Factor, f: StateArray) {
        self.timed("combine", 2.0 + f64::from(keep), |Self { context, arrays, slots, .. }| {
            let Context { layout, workers, kernels, .. } = &*context;
            let precision = layout.precision;
            let [out, f] = pair(arrays, out, f);
            let systems = context.systems(lines);
            let values = &slots.values;
            let of = |system: usize| match factor {
                Factor::Constant(constant) => constant,
                Factor::MinusSlot(slot) => -values[slot * systems + system],
                Factor::InverseRoot(slot) => match values[slot * systems + system] {
                    square if square < precision.least_square() => 0.0,
                    square => square.sqrt().recip(),
                },
            };
            if lines == Lines::AlongV {
                (0..systems).for_each(|row| slots.factors[row] = Block::splat(precision, of(row)));
            }
            let size = if lines == Lines::Whole { 512 } else { layout.strip_step };
            workers.chunks(out, size, &|piece, out, _| {
                let factors = match lines {
                    Lines::AlongX => &[layout.pack((piece * layout.lanes..).take(layout.lanes).map(of))],
                    Lines::AlongV => &slots.factors[..],
                    Lines::Whole => &[Block::splat(precision, of(0))],
                };
                kernels.blocks.combine(out, keep, factors, &f[piece * size..]);
            });
        });
    }

    fn read_slots(&mut self, lines: Lines, count: usize) -> Result<Vec<f64>> {
        Ok(self.slots.values[..count * self.context.systems(lines)].to_vec())
    }

    fn write_slots(&mut self, values: &[f64]) {
        self.slots.values[..values.len()].copy_from_slice(values);
    }
}
