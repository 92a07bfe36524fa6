//! Light at the open ends of the box: how it leaves, and how `field.incoming` sends it in.

mod incoming;
mod layer;
mod oblique;
mod outside;

pub(crate) use layer::cells_to_absorb;
pub(crate) use outside::Outside;
