//! Tells a velocity grid that is too short from one that is too coarse, by a look at f itself.
//!
//! Both lose mass at the edge. In the first, particles are there. In the second, the ripples of an unresolved f have
//! spread there, and those have both signs.

use super::watch::Question;
use crate::Result;
use crate::config::Boundary;
use crate::grid::{PhaseSpace, Sampler, Species};
use crate::paper::StateArray;
use crate::run::Simulation;

/// Less of a species than this in the outermost cells is no cause of anything.
const NOTHING: f64 = 1e-6;
/// So much of it there has piled up against a closed edge.
const A_PILE: f64 = 1e-3;

/// Sums over the values of a species' f, for one of its axes of velocity.
#[derive(Debug, Clone, Copy, Default)]
struct AlongAxis {
    /// The sums of f and of |f| in the two outermost cells, over the sum of all |f|.
    at_edge: f64,
    size_at_edge: f64,
    /// The part of the latter that lies at the lower end.
    size_at_min: f64,
    /// The sum of the squares of the highest mode.
    roughness: f64,
}

/// Takes in f at one place in space, and returns the sum of |f|.
fn take_in(space: &PhaseSpace, species: &Species, f: &[f64], sums: &mut [AlongAxis]) -> f64 {
    let n = space.basis.n;
    // Ripples show both their signs within a DG cell, or within a few points.
    let outermost = if space.basis.is_points() { 3 } else { n };
    let mut stride = f.len();
    for (axis, sums) in species.axes.iter().zip(sums) {
        stride /= axis.cells * n;
        for (at, value) in f.iter().enumerate() {
            let node = at / stride % (axis.cells * n);
            if node < outermost || node + outermost >= axis.cells * n {
                sums.at_edge += value;
                sums.size_at_edge += value.abs();
                sums.size_at_min += f64::from(node < outermost) * value.abs();
            }
            if node.is_multiple_of(n) {
                let line = &f[at - node * stride..];
                let highest = space.basis.highest_mode(node / n, axis.cells * n, |node| line[node * stride]);
                sums.roughness += highest * highest;
            }
        }
    }
    f.iter().map(|value| value.abs()).sum()
}

impl Simulation {
    /// It reads the whole state, which only a run in trouble does, and a dozen times at most.
    async fn look_along_velocity(&mut self, index: usize) -> Result<Vec<AlongAxis>> {
        let space = &self.model.space;
        let species = &space.species[index];
        let mut sums = vec![AlongAxis::default(); species.axes.len()];
        let mut size = 0.0;
        for cell_blocks in space.chunks() {
            let values = self.solver.device().read(StateArray::STATE, cell_blocks).await?.values();
            if self.config.method.scheme.is_split() {
                size += space
                    .rows_of(&values, species)
                    .map(|f| take_in(space, species, f, &mut sums))
                    .sum::<f64>();
                continue;
            }
            let mut sampler = Sampler::new(space, index, &species.v().in_every_cell(&space.basis.rule.nodes));
            for rows in values.chunks(space.values_per_block()) {
                size += take_in(space, species, &Vec::from_iter(sampler.at(rows, 0.0)), &mut sums);
            }
        }
        let shares = |own: AlongAxis| AlongAxis {
            at_edge: own.at_edge / size,
            size_at_edge: own.size_at_edge / size,
            size_at_min: own.size_at_min / size,
            ..own
        };
        Ok(sums.into_iter().map(shares).collect())
    }

    /// Gives the watch the cure that f shows to be the right one.
    pub(crate) async fn answer(&mut self, question: Question) -> Result<()> {
        let (Question::WhyLost { species: index, .. } | Question::WhyRough { species: index, .. }) = question;
        let found = self.look_along_velocity(index).await?;
        let species = &self.model.space.species[index];
        let key = |axis: usize, key: &str| format!("species.{index}.{}.{key}", species.axes[axis].name);
        let greatest = |of: fn(&AlongAxis) -> f64| {
            (0..found.len()).max_by(|&a, &b| of(&found[a]).total_cmp(&of(&found[b]))).unwrap_or(0)
        };
        let watch = &mut self.progress.watch;
        match question {
            Question::WhyLost { .. } => {
                let share = watch.edge_losses[index].share;
                let fullest = found[greatest(|own| own.size_at_edge)];
                let has_both_signs =
                    fullest.size_at_edge > NOTHING && fullest.at_edge < 0.5 * fullest.size_at_edge;
                let cure = if share < 0.0 || has_both_signs {
                    // On points, gyration carries the ripples of one axis into the other, and they heat or cool f.
                    let gyrates = self.model.physics.magnetised && self.model.space.basis.is_points();
                    match gyrates {
                        true => format!(
                            ", in ripples of an f that the points do not resolve, which also changes its temperature; raise {}",
                            self.config.dimensions().velocity_keys(index, "cells")
                        ),
                        false => format!(
                            ", in ripples of an f that the cells do not resolve; raise {}",
                            key(greatest(|own| own.roughness), "cells")
                        ),
                    }
                } else {
                    let mut cures = Vec::new();
                    for (axis, own) in found.iter().enumerate() {
                        let [at_min, at_max] = [own.size_at_min, own.size_at_edge - own.size_at_min]
                            .map(|size| size >= 0.1 * fullest.size_at_edge);
                        let follows = self.config.is_following(&key(axis, "min"));
                        cures.extend((at_min && !follows).then(|| format!("lower {}", key(axis, "min"))));
                        cures.extend(
                            (at_max || at_min && follows).then(|| format!("raise {}", key(axis, "max"))),
                        );
                    }
                    format!("; {}", cures.join(" and "))
                };
                watch.edge_losses[index].cure = Some(cure);
            }
            Question::WhyRough { axis, finding, .. } => watch.warn(
                match self.config.method.velocity_boundary == Boundary::Closed && found[axis].at_edge > A_PILE
                {
                    true => format!(
                        "{finding}, and particles have piled up at the closed edge; raise {}",
                        key(axis, "max")
                    ),
                    false => format!("{finding}; raise {}", key(axis, "cells")),
                },
            ),
        }
        Ok(())
    }
}
