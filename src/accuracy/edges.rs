//! How hard a run's particles press on each end of each axis of velocity.

use std::f64::consts::PI;

use serde::{Deserialize, Serialize};

use crate::run::{GridAxis, visit_nodes};
use crate::{Diagnostics, Result, Simulation};

/// The share of an axis of velocity, at each end, whose particles count as near that end.
const RIM: f64 = 0.125;
/// Of the particles near an end, about this share would lie beyond it. That counts where none can leave, as under collisions.
const BEYOND: f64 = 0.03;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Edges {
    species: Vec<OfSpecies>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
struct OfSpecies {
    /// The most mass that the species has had, and the most that had left its velocity grid.
    held: f64,
    lost: f64,
    /// For each axis of velocity, the most mass that has been near its lower end and near its upper end.
    near: Vec<[f64; 2]>,
}

impl Edges {
    pub(super) fn count_losses(&mut self, row: &Diagnostics) {
        self.species.resize(row.species.len(), OfSpecies::default());
        for (index, (own, now)) in self.species.iter_mut().zip(&row.species).enumerate() {
            own.held = own.held.max(now.mass.abs());
            own.lost = own.lost.max(row.lost_at_edge(index));
        }
    }

    /// Reads the present f, and notes the mass near each end.
    pub(super) async fn look(&mut self, simulation: &mut Simulation) -> Result<()> {
        simulation.wait().await?;
        let Simulation { model, solver, .. } = simulation;
        let space = &model.space;
        self.species.resize(space.listed_species().len(), OfSpecies::default());
        for (index, (own, species)) in self.species.iter_mut().zip(&space.species).enumerate() {
            let axes: Vec<GridAxis> = species.axes.iter().map(|axis| GridAxis::new(space, axis)).collect();
            let mut over_velocity = vec![0.0; axes.iter().map(|axis| axis.points.len()).product()];
            let mut node = 0;
            let add = |f: &[f64]| {
                let weight = species.mass * space.node_weight(node);
                over_velocity.iter_mut().zip(f).for_each(|(sum, f)| *sum += weight * f);
                node += 1;
            };
            visit_nodes(model, &mut &mut *solver, index, add).await?;
            own.near.resize(axes.len(), [0.0; 2]);
            for (along, (near, v)) in own.near.iter_mut().zip(&species.axes).enumerate() {
                for (most, end) in near.iter_mut().zip([v.min, v.max]) {
                    // A smooth window cancels the ripples of an unresolved f, which reach the edge but are no particles.
                    let window =
                        |at: f64| 2.0 * (PI * ((at - end).abs() / (RIM * v.length())).min(1.0)).sin().powi(2);
                    *most = most.max(integral(&over_velocity, &axes, along, window));
                }
            }
        }
        Ok(())
    }

    /// For each axis of each species in turn, the *pressure* on its lower and its upper end:
    /// the share of the particles that has crossed it, or would have.
    pub(super) fn pressures(&self) -> Vec<[f64; 2]> {
        let of_species = |own: &OfSpecies| {
            let fullest = own.near.as_flattened().iter().fold(f64::MIN_POSITIVE, |most, near| near.max(most));
            // The device counts the loss over all ends together, so it is shared out by how full each end has been.
            let pressure = |near: f64| {
                (BEYOND * near).max(own.lost * (near / fullest)) / own.held.max(f64::MIN_POSITIVE)
            };
            own.near.iter().map(|ends| ends.map(pressure)).collect::<Vec<_>>()
        };
        self.species.iter().flat_map(of_species).collect()
    }
}

/// The integral over velocity of `f` times a `window` of the velocity `along` one of the `axes`.
fn integral(f: &[f64], axes: &[GridAxis], along: usize, window: impl Fn(f64) -> f64) -> f64 {
    let mut sums = f.to_vec();
    for (index, axis) in axes.iter().enumerate().rev() {
        let factor = |(&v, weight): (&f64, &f64)| weight * if index == along { window(v) } else { 1.0 };
        let weights: Vec<f64> = axis.points.iter().zip(&axis.weights).map(factor).collect();
        sums = sums
            .chunks(weights.len())
            .map(|line| line.iter().zip(&weights).map(|(f, weight)| f * weight).sum())
            .collect();
    }
    sums[0]
}
