//! What the ranks need of MPI.

/// The messages of one exchange between ranks. Each buffer holds its messages one after another, from its start.
#[derive(Default)]
pub(crate) struct Transit {
    pub outgoing: Vec<u8>,
    /// For each outgoing message, the rank that it goes to and its length in bytes.
    pub sends: Vec<(usize, usize)>,
    pub incoming: Vec<u8>,
    /// For each incoming message, the rank that it comes from and its length in bytes.
    pub receives: Vec<(usize, usize)>,
}

impl Transit {
    pub fn bytes_to_receive(&self) -> usize {
        self.receives.iter().map(|(_, length)| length).sum()
    }

    pub fn received(&mut self) -> &mut [u8] {
        let length = self.bytes_to_receive();
        &mut self.incoming[..length]
    }
}

/// Communication between the ranks. A failure to communicate ends the whole job.
pub(crate) trait Network: Sync {
    fn rank(&self) -> usize;

    fn size(&self) -> usize;

    /// The number of ranks on this machine, the calling rank included.
    fn neighbours(&self) -> usize;

    /// Gives every rank the bytes of rank 0.
    fn broadcast(&self, bytes: &mut Vec<u8>);

    /// Gives every rank the bytes of all ranks, one after another.
    fn gather(&self, own: &[u8]) -> Vec<u8>;

    /// Sends and receives messages while `meanwhile` runs, which must not use the network. Messages between two ranks keep their order.
    fn exchange(&self, transit: &mut Transit, meanwhile: &mut dyn FnMut());

    /// Prints the cause, and ends every rank with exit status 1.
    fn abort(&self, cause: &str) -> !;
}

#[cfg(not(feature = "mpi"))]
pub(crate) fn launched<T>(_: impl FnOnce(&'static dyn Network) -> crate::Result<T>) -> crate::Result<T> {
    crate::error::refuse!(
        "`distributed`: this vlamp was built without MPI; with an MPI library and libclang installed, build it in its source folder by `cargo install --locked --path . --features mpi`"
    )
}
