//! The limiters that keep f positive in each cell of space, a strip at a time.

use crate::cpu::{Block, Context};
use crate::grid::{Basis, MAX_NODES};
use crate::scheme::{Model, distinct_streams};

pub(in crate::cpu) struct Limiter {
    /// A cache, oldest first: a stream's dt, and each strip's weights for the mean of f over the two parts into which that stream cuts a cell.
    known: Vec<(f64, Vec<Block>)>,
    most_known: usize,
}

impl Limiter {
    pub fn new(model: &Model) -> Self {
        Self { known: Vec::new(), most_known: distinct_streams(model) }
    }

    /// Keeps the mass non-negative in each part into which a stream of `dt` will cut a cell of space. Without a `dt`, keeps f so at each node.
    pub fn limit(&mut self, context: &Context, state: &mut [Block], dt: Option<f64>) {
        let Context { space, layout, kernels, workers, .. } = context;
        let pieces = dt.map_or(&[][..], |dt| self.pieces(context, dt));
        let each = pieces.len() / layout.strips;
        workers.chunks(state, layout.strip_step, &|strip, plane, _| {
            let pieces = &pieces[strip * each..][..each];
            kernels.cells().limit(&mut plane[..space.nodes()], space.y_nodes(), pieces);
        });
    }

    fn pieces(&mut self, context: &Context, dt: f64) -> &[Block] {
        let Context { space, layout, .. } = context;
        let index = self.known.iter().position(|(known, _)| *known == dt).unwrap_or_else(|| {
            let mut blocks = Vec::new();
            for strip in 0..layout.strips {
                for axis in 0..space.axes.len() {
                    let courant = context.stream_courant(axis, strip, dt);
                    let lanes = courant.map(|cells| piece_weights(&space.basis, cells));
                    for piece in 0..2 {
                        let of_node = |q: usize| layout.pack(lanes.iter().map(|lane| lane[piece][q]));
                        blocks.extend((0..space.basis.n).map(of_node));
                    }
                }
            }
            if self.known.len() == self.most_known {
                self.known.remove(0);
            }
            self.known.push((dt, blocks));
            self.known.len() - 1
        });
        &self.known[index].1
    }
}

/// A shift by a number of `cells` cuts each cell in two. Returns the weights of the cell's nodes in the mean over each piece.
fn piece_weights(basis: &Basis, cells: f64) -> [[f64; MAX_NODES]; 2] {
    let cut = if cells > 0.0 { 1.0 } else { -1.0 } - 2.0 * cells.fract();
    [[-1.0, cut], [cut, 1.0]].map(|[low, high]| {
        let mut weights = [0.0; MAX_NODES];
        for (xi, weight) in basis.rule.pairs() {
            let values = basis.lagrange(0.5 * (low + high + xi * (high - low)));
            weights.iter_mut().zip(values).for_each(|(sum, value)| *sum += 0.5 * weight * value);
        }
        weights
    })
}
