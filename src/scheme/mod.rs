//! The equations and the nine time schemes. Each is written once, as a [`Plan`] of [`Stage`]s for a [`Device`] to run.

mod boundary;
mod budgets;
mod collisions;
mod device;
mod field;
mod formulas;
mod fusion;
mod kick;
mod light;
mod measurements;
mod model;
mod node_fields;
mod operator;
mod pair_collisions;
mod plan;
mod profile;
mod sampled;
mod sources;
mod splitting;
mod stage;
mod stream;
mod subdomain;
mod totals;
mod typical;
mod velocity_map;

pub(crate) use boundary::{Boundaries, Boundary};
pub(crate) use budgets::Budgets;
pub(crate) use collisions::{CARRIED, STAGE, skipped_collisions};
pub(crate) use device::{Answer, Device, Extras, Iterative, Krylov, Pictures, Queued, Transfers};
pub(crate) use field::records::{entries, outside_entries, poisson};
pub(crate) use formulas::{DeviceFormula, Formula};
pub(crate) use fusion::Stages;
pub(crate) use kick::{Drive, MOST_SUB_STEPS};
pub(crate) use light::{Outside, cells_to_absorb};
pub(crate) use measurements::{COLDEST, LONGEST_LEAD, Measurements, entries as measured_entries};
pub(crate) use model::{Background, Model, Physics};
pub(crate) use node_fields::{NodeFields, Role};
pub(crate) use operator::{Iterations, Operator};
pub(crate) use plan::Plan;
pub(crate) use profile::{Costs, Timing};
pub(crate) use sampled::{Origin, Sampled, sample};
pub(crate) use splitting::distinct_streams;
pub(crate) use stage::{
    Addition, Admission, Collision, CollisionAtNode, Exchange, External, Kick, Limit, Measurement,
    PairCollision, Partner, PoissonSolve, Rate, Response, SolveFor, Stage, Stream, Tally, Term, Vacuum,
};
pub(crate) use stream::{VACUUM_ROUNDINGS, wall_reach};
pub(crate) use subdomain::{Band, Streaming, Subdomain};
pub(crate) use totals::{FluidMoment, SpeciesTotal, Total, Totals};
pub(crate) use typical::estimated;
pub(crate) use velocity_map::{Matrix, Rotation, Shear, TURNS, Vector, VelocityMap, inverse, shears};
