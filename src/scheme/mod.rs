//! The equations and the nine time schemes, each written once as operations on a [`Device`].

mod device;
mod drive;
mod field;
mod implicit;
mod ledger;
mod model;
mod operator;
mod profile;
mod split;
mod splitting;
mod step;
mod totals;
mod unsplit;

pub(crate) use device::{Advect, Advection, Device, Fields, Krylov, Profile, Queued, Terms, Transfers};
pub(crate) use drive::{Drive, External};
pub(crate) use field::ampere;
pub(crate) use implicit::terms::{Estimate, Factor, FieldUpdate, Force, Lines, StateArray, Transport};
pub(crate) use ledger::{Ledger, Role};
pub(crate) use model::{Background, Model};
pub(crate) use operator::Iterations;
use operator::Operator;
pub(crate) use profile::{Costs, Stage};
pub(crate) use splitting::distinct_streams;
pub(crate) use step::Step;
pub(crate) use totals::{SpeciesTotal, Total, Totals};
