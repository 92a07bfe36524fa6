//! Everything that is written to a run's folder, and read back from it.

pub(crate) mod checkpoint;
mod fit;
mod folder;
mod openpmd;
pub(crate) mod plot;
mod snapshot;
mod summary;
mod table;

pub(crate) use fit::{Fit, Window};
pub(crate) use folder::{Folder, write_atomically};
pub(crate) use snapshot::SnapshotWriter;
pub use summary::{Status, Summary};
pub(crate) use table::{Extent, Table, TableWriter};
