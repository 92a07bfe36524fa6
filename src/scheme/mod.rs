//! The equations and the nine time schemes, each written once as operations on a [`Device`].

mod collisions;
mod device;
mod drive;
mod field;
mod implicit;
mod ledger;
mod model;
mod operator;
mod planar;
mod profile;
mod sampled;
mod sources;
mod split;
mod splitting;
mod step;
mod subdomain;
mod totals;
mod unsplit;
mod walls;

pub(crate) use collisions::{CARRIED, skipped_collisions};
pub(crate) use device::{
    Addition, Advect, Advection, Collision, CollisionAtNode, Device, Dissipate, Extras, Fields, FluidMoments,
    Krylov, Planar, PlanarKick, PoissonSolve, Profile, Queued, SolveFor, Terms, Transfers,
};
use drive::Drive;
pub(crate) use drive::External;
pub(crate) use field::{entries, poisson};
pub(crate) use implicit::terms::{Estimate, Factor, FieldUpdate, Force, Lines, StateArray, Transport};
pub(crate) use ledger::{Ledger, Role};
pub(crate) use model::{Background, Model, Physics};
pub(crate) use operator::Iterations;
use operator::Operator;
pub(crate) use planar::{MOST_SUB_STEPS, Shear, VACUUM_ROUNDINGS, pushes_along_vy, shears};
pub(crate) use profile::{Costs, Stage};
pub(crate) use sampled::{Sampled, sample};
pub(crate) use splitting::distinct_streams;
pub(crate) use step::Step;
pub(crate) use subdomain::{Band, Streaming, Subdomain};
pub(crate) use totals::{SpeciesTotal, Total, Totals};
pub(crate) use walls::wall_reach;
