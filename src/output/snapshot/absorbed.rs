//! The distribution in velocity of what each wall has absorbed.

use super::Source;
use crate::Result;
use crate::config::{End, SIDES, Storage};
use crate::grid::{Direction, PhaseSpace};
use crate::output::openpmd::{Mesh, Quantity};

/// For each absorbing wall: its side, 0 for left and 1 for right, and the name of the snapshot's array of what it has absorbed of a species.
pub(in crate::output) fn absorbed_names(space: &PhaseSpace, species: usize) -> Vec<(usize, String)> {
    let sides = (0..2).filter(|&side| space.x().walls().is_some_and(|walls| walls[side] == End::Absorb));
    sides.map(|side| (side, format!("absorbed_{}_{}", SIDES[side], space.plain_name(species)))).collect()
}

/// An openPMD mesh over velocity, for each species and absorbing wall, of the particles absorbed so far. `absorbed` has a value for each velocity
/// node, which belongs to the right wall if vx > 0, and otherwise to the left.
pub(super) fn meshes(source: &Source, absorbed: &[f64]) -> Result<Vec<Mesh>> {
    let space = source.space;
    let powers = space.dimensions().velocity as f64;
    let quantity = Quantity {
        dimension: [-2.0 - powers, 0.0, powers, 0.0],
        comment: "The particles that a wall has absorbed so far, per unit of its area and of velocity",
    };
    let mut meshes = Vec::new();
    for (index, species) in space.listed_species().iter().enumerate() {
        let velocities = space.velocities(species).swap_remove(0);
        for (side, name) in absorbed_names(space, index) {
            let of_this_wall =
                |(&v, &value): (&f64, &f64)| if (v > 0.0) == (side == 1) { value } else { 0.0 };
            let values: Vec<f64> =
                velocities.iter().zip(&absorbed[space.columns_of(species)]).map(of_this_wall).collect();
            let record =
                source.sampled(Storage::F64, &values, (0..).map(Direction::Velocity).zip(&species.axes))?;
            meshes.push(Mesh::of_species(index, name, quantity, &species.axes, record));
        }
    }
    Ok(meshes)
}
