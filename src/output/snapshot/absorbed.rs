//! The distribution in velocity of what each wall has absorbed.

use super::Source;
use crate::Result;
use crate::config::{Config, End, SIDES, Storage};
use crate::grid::{Direction, PhaseSpace};
use crate::output::openpmd::{Mesh, Quantity};

/// The side of each wall that absorbs: 0 for the left, and 1 for the right.
pub(in crate::output) fn absorbing_walls(config: &Config) -> impl Iterator<Item = usize> {
    (0..2).filter(|&side| config.x.ends()[side] == End::Absorb)
}

pub(in crate::output) fn absorbed_name(space: &PhaseSpace, species: usize, side: usize) -> String {
    format!("absorbed_{}_{}", SIDES[side], space.plain_name(species))
}

/// A mesh for each species and absorbing wall. `absorbed` has a value for each velocity node, whose sign of vx tells the wall.
pub(super) fn meshes(source: &Source, absorbed: &[f64]) -> Result<Vec<Mesh>> {
    let Source { config, space, .. } = *source;
    let powers = space.dimensions().velocity as f64;
    let quantity = Quantity {
        dimension: [-2.0 - powers, 0.0, powers, 0.0],
        comment: "The particles that a wall has absorbed so far, per unit of its area and of velocity",
    };
    let mut meshes = Vec::new();
    for (index, species) in space.listed_species().iter().enumerate() {
        let velocities = space.velocities(species).swap_remove(0);
        for side in absorbing_walls(config) {
            let of_this_wall =
                |(&v, &value): (&f64, &f64)| if (v > 0.0) == (side == 1) { value } else { 0.0 };
            let values: Vec<f64> =
                velocities.iter().zip(&absorbed[space.columns_of(species)]).map(of_this_wall).collect();
            let record =
                source.sampled(Storage::F64, &values, (0..).map(Direction::Velocity).zip(&species.axes))?;
            let mesh = Mesh::scalar(absorbed_name(space, index, side), quantity, &species.axes, record);
            meshes.push(Mesh { species: Some(index), ..mesh });
        }
    }
    Ok(meshes)
}
