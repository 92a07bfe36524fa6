//! Everything that is written to a run's folder, and read back from it.

pub(crate) mod checkpoint;
mod draft;
mod exponentials;
mod fields;
mod fields_mark;
mod fit;
mod folder;
mod log;
mod netcdf;
mod openpmd;
mod ownership;
pub(crate) mod plot;
mod search_log;
mod signature;
mod snapshot;
mod summary;
mod table;

pub(crate) use draft::write_atomically;
pub(crate) use fields::{FieldsLayout, FieldsWriter};
pub(crate) use fit::{Fit, FitRequest, Window};
pub(crate) use folder::Folder;
pub(crate) use log::{Extent, Log};
pub(crate) use ownership::check_benchmark_plot;
pub(crate) use search_log::StoredSearch;
pub(crate) use signature::write_signed;
pub(crate) use snapshot::SnapshotWriter;
pub use summary::{Status, Summary};

pub(crate) use crate::run::Table;
