//! One run over several processes, the *ranks*. Each holds f on a *subdomain*: a range of the x cells.
//!
//! Rank 0 is the *leader*: it conducts the run as a single process would, and alone touches the folder. Before the leader does
//! anything that involves f it broadcasts an [`Order`], and the other ranks do the same work on their subdomains.

mod device;
mod halo;
pub(crate) mod launcher;
#[cfg(feature = "mpi")]
mod mpi;
mod network;
mod operations;
mod pictures;
mod transfers;

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

pub(crate) use device::{Cutting, DistributedDevice};
#[cfg(feature = "mpi")]
pub(crate) use mpi::launched;
#[cfg(not(feature = "mpi"))]
pub(crate) use network::launched;
use network::{Network, Transit};
use pollster::FutureExt;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
pub(crate) use transfers::Request;

use crate::scheme::{Answer, Background, SolveFor};
use crate::{Backend, Error, Precision, Result};

/// A command that rank 0 broadcasts, to tell all ranks what to do next.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Order {
    /// Open a device, and allocate the rank's subdomain on it.
    Open(Opening),
    /// Build the plan of a time step, for a plasma with this background of charge and current.
    Begin(Background),
    Step {
        t: f64,
        dt: f64,
    },
    RenewField {
        t: f64,
        purpose: SolveFor,
    },
    /// Run the stream that ends the latest time step. It is otherwise held back, to be fused with the stream that begins the next step.
    Settle,
    Answer(Request),
    Quit,
}

/// The config and the choices of device that rank 0 sends out, so that every rank sets up its part of the run in the same way.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Opening {
    pub config: String,
    pub backend: Backend,
    pub precision: Precision,
    pub tile: Option<usize>,
    pub cutting: Cutting,
}

/// A rank's link to the other ranks. All ranks must call each method that communicates, in the same order.
#[derive(Clone)]
pub(crate) struct Communicator {
    pub network: &'static dyn Network,
    /// The number of the last Unix signal, such as SIGTERM, that any rank has received, or 0.
    pub signal: Arc<AtomicUsize>,
    /// Set when any rank has received a signal, to make the run write a checkpoint and stop.
    pub interrupt: Arc<AtomicBool>,
}

impl Communicator {
    pub fn size(&self) -> usize {
        self.network.size()
    }

    /// Whether a config has a cell along x for each rank.
    pub fn can_share(&self, config: &crate::Config) -> bool {
        self.size() <= config.x.cells
    }

    pub fn leads(&self) -> bool {
        self.network.rank() == 0
    }

    /// The x cells of a rank, in a box that has `cells` along x. No rank has more cells than rank 0.
    pub fn cells_of(&self, rank: usize, cells: usize) -> Range<usize> {
        let first = |rank: usize| (rank * cells).div_ceil(self.size());
        first(rank)..first(rank + 1)
    }

    fn owner(&self, cell: usize, cells: usize) -> usize {
        cell * self.size() / cells
    }

    /// On rank 0, broadcasts a command to all ranks. On the other ranks, which are already carrying out that command, it does nothing.
    pub fn order(&self, order: &Order) {
        if self.leads() {
            self.network.broadcast(&mut serde_json::to_vec(order).expect("an order is plain data"));
        }
    }

    pub fn next_order(&self) -> Order {
        let mut text = Vec::new();
        self.network.broadcast(&mut text);
        serde_json::from_slice(&text).unwrap_or_else(|cause| {
            self.network.abort(&format!("the first rank is another version of vlamp ({cause})"))
        })
    }

    /// Sends this rank's values to all ranks, and returns every rank's values, one rank after another.
    fn gather<T: bytemuck::Pod>(&self, own: &[T]) -> Vec<T> {
        bytemuck::pod_collect_to_vec(&self.network.gather(bytemuck::cast_slice(own)))
    }

    /// Waits for the answer of this rank's device, and returns the answers of all ranks, one after another.
    fn gather_answers(&self, own: Answer<Vec<f64>>) -> Vec<f64> {
        self.gather(&self.or_abort(own.block_on()))
    }

    /// Sends a serialisable value from this rank to all ranks, and returns every rank's value in the order of the ranks.
    pub fn reports<T: Serialize + DeserializeOwned>(&self, own: T) -> Vec<T> {
        let all = self.gather(format!("{} ", serde_json::json!(own)).as_bytes());
        serde_json::Deserializer::from_slice(&all).into_iter().flatten().collect()
    }

    /// Returns this rank's result, unless any rank has an error. Then all ranks return the first such error.
    pub fn agree<T>(&self, own: Result<T>) -> Result<T> {
        let failure =
            |error: &Error| (self.network.rank(), matches!(error, Error::Input(_)), error.to_string());
        match self.reports(own.as_ref().err().map(failure)).into_iter().flatten().next() {
            Some((rank, true, text)) => Err(Error::Input(format!("on rank {rank}: {text}"))),
            Some((rank, false, text)) => Err(Error::Failed(format!("on rank {rank}: {text}"))),
            None => own,
        }
    }

    /// Whether `is_healthy` is true on every rank. A Unix signal that one rank has received is passed on to all ranks here.
    fn poll(&self, is_healthy: bool) -> bool {
        let all = self.gather(&[[usize::from(is_healthy), self.signal.load(Ordering::Relaxed)]]);
        if let Some(&[_, signal]) = all.iter().find(|[_, signal]| *signal > 0) {
            self.signal.store(signal, Ordering::Relaxed);
            self.interrupt.store(true, Ordering::Relaxed);
        }
        all.iter().all(|[healthy, _]| *healthy == 1)
    }

    /// Ends the whole job on an error, since the other ranks are waiting for this rank and cannot be told.
    fn or_abort<T>(&self, outcome: Result<T>) -> T {
        outcome.unwrap_or_else(|error| self.network.abort(&error.to_string()))
    }
}
