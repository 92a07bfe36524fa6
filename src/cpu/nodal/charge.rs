//! The charge density, summed strip by strip, so that it can share a stream's pass through memory.

use std::sync::{Mutex, PoisonError};

use crate::cpu::{Block, Context};

pub(in crate::cpu) struct Charges {
    /// How many strips go into one partial sum of the charge density. It follows from the grid alone, so the sum does not depend on the threads.
    pub(super) group: usize,
    /// For each strip, its species' charge times the quadrature weights of its columns.
    weights: Vec<Block>,
    /// For each group of strips, its part of the charge density at each node.
    parts: Vec<Mutex<Vec<f64>>>,
}

impl Charges {
    fn group(strips: usize) -> usize {
        (strips / 8).clamp(4, 16).max(strips / 128)
    }

    pub fn groups(strips: usize) -> usize {
        strips.div_ceil(Self::group(strips))
    }

    pub fn new(Context { space, layout, physics, .. }: &Context) -> Self {
        let group = Self::group(layout.strips);
        let of_species = space.species.iter().enumerate().flat_map(|(index, species)| {
            let strips = layout.weights[layout.padded(index)].chunks(layout.lanes);
            strips.map(|weights| layout.pack(weights.iter().map(|weight| species.charge * weight)))
        });
        let groups = usize::from(physics.poisson) * Self::groups(layout.strips);
        Self {
            group,
            weights: of_species.collect(),
            parts: (0..groups).map(|_| vec![0.0; space.nodes()].into()).collect(),
        }
    }

    /// Adds a strip's charge density to `sums`, the partial sum of a group of consecutive strips. These must come in order, with the same `sums`.
    pub(super) fn add(&self, context: &Context, strip: usize, line: &[Block], sums: &mut [Block]) {
        let sums = &mut sums[..line.len()];
        let continues_group = !strip.is_multiple_of(self.group);
        context.kernels.blocks.combine(sums, continues_group, &self.weights[strip..][..1], line);
        if (strip + 1).is_multiple_of(self.group) || strip + 1 == self.weights.len() {
            let mut part = self.parts[strip / self.group].lock().unwrap_or_else(PoisonError::into_inner);
            context.kernels.blocks.sum_lanes(sums, &mut part);
        }
    }

    pub fn total(&mut self, density: &mut [f64]) {
        density.fill(0.0);
        for part in &mut self.parts {
            let part = part.get_mut().unwrap_or_else(PoisonError::into_inner);
            density.iter_mut().zip(part).for_each(|(density, part)| *density += *part);
        }
    }
}
