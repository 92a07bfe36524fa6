//! What the ranks need of MPI.

use crate::Result;

/// A failure in any of these ends the job.
pub(crate) trait Network: Sync {
    fn rank(&self) -> usize;

    fn size(&self) -> usize;

    /// The ranks on this machine, this one included.
    fn neighbours(&self) -> usize;

    /// From the first rank.
    fn broadcast(&self, bytes: &mut Vec<u8>);

    /// Gives every rank the bytes of all, one after another.
    fn gather(&self, own: &[u8]) -> Vec<u8>;

    /// Sends to and receives from some ranks, and does other work `meanwhile`, which must not use the network. Messages between two ranks keep their order.
    fn exchange(
        &self,
        sends: &[(usize, &[u8])],
        receives: Vec<(usize, &mut [u8])>,
        meanwhile: &mut dyn FnMut(),
    );

    /// Says why, and ends every rank with status 1.
    fn abort(&self, cause: &str) -> !;
}

/// Does `work` as one of the processes that a launcher has started.
#[cfg(feature = "mpi")]
pub(crate) fn launched<T>(work: impl FnOnce(&'static dyn Network) -> Result<T>) -> Result<T> {
    super::mpi::launched(work)
}

#[cfg(not(feature = "mpi"))]
pub(crate) fn launched<T>(_: impl FnOnce(&'static dyn Network) -> Result<T>) -> Result<T> {
    crate::error::refuse!(
        "`distributed`: this vlamp was built without MPI; with an MPI library and libclang installed, build it in its source folder by `cargo install --locked --path . --features mpi`"
    )
}
