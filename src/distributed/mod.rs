//! One run over several processes, each with a *subdomain*: a range of the x cells.
//!
//! The first rank *leads*: it conducts the run as a single process would, and alone touches the folder. Before it does
//! anything that involves f it gives an [`Order`], and the others do the same to their subdomains.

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
pub(crate) use network::{Network, launched};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
pub(crate) use transfers::Request;

use crate::scheme::{Background, SolveFor};
use crate::{Backend, Error, Precision, Result};

/// What all ranks are to do next.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Order {
    /// Allocate a subdomain.
    Open(Opening),
    /// Make the plan of a step.
    Begin(Background),
    Step {
        t: f64,
        dt: f64,
    },
    RenewField {
        t: f64,
        purpose: SolveFor,
    },
    /// Run the stream that is waiting.
    Settle,
    Answer(Request),
    Quit,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Opening {
    pub config: String,
    pub backend: Backend,
    pub precision: Precision,
    pub tile: Option<usize>,
    pub cutting: Cutting,
}

/// This process among the others. All must call each method that communicates, in the same order.
#[derive(Clone)]
pub(crate) struct Communicator {
    pub network: &'static dyn Network,
    /// The number of any signal that a rank has had, and the request to stop that follows from it.
    pub signal: Arc<AtomicUsize>,
    pub interrupt: Arc<AtomicBool>,
}

impl Communicator {
    pub fn size(&self) -> usize {
        self.network.size()
    }

    pub fn leads(&self) -> bool {
        self.network.rank() == 0
    }

    /// A rank's x cells, of so many. The leader's subdomain is one of the largest.
    pub fn cells_of(&self, rank: usize, cells: usize) -> Range<usize> {
        let first = |rank: usize| (rank * cells).div_ceil(self.size());
        first(rank)..first(rank + 1)
    }

    fn owner(&self, cell: usize, cells: usize) -> usize {
        cell * self.size() / cells
    }

    /// The others have had the order already, so for them this does nothing.
    pub fn order(&self, order: &Order) {
        if self.leads() {
            self.network.broadcast(&mut serde_json::to_vec(order).expect("an order is plain data"));
        }
    }

    pub fn next_order(&self) -> Order {
        let mut text = Vec::new();
        self.network.broadcast(&mut text);
        let order = serde_json::from_slice(&text);
        self.or_abort(
            order.map_err(|cause| {
                Error::Failed(format!("the first rank is another version of vlamp ({cause})"))
            }),
        )
    }

    /// The values of all ranks, one after another.
    fn gather<T: bytemuck::Pod>(&self, own: &[T]) -> Vec<T> {
        bytemuck::pod_collect_to_vec(&self.network.gather(bytemuck::cast_slice(own)))
    }

    /// A report from each rank.
    pub fn reports<T: Serialize + DeserializeOwned>(&self, own: T) -> Vec<T> {
        let all = self.gather(format!("{} ", serde_json::json!(own)).as_bytes());
        serde_json::Deserializer::from_slice(&all).into_iter().flatten().collect()
    }

    /// Fails on all ranks if it has on one.
    pub fn agree<T>(&self, own: Result<T>) -> Result<T> {
        let failure =
            |error: &Error| (self.network.rank(), matches!(error, Error::Input(_)), error.to_string());
        match self.reports(own.as_ref().err().map(failure)).into_iter().flatten().next() {
            Some((rank, true, text)) => Err(Error::Input(format!("on rank {rank}: {text}"))),
            Some((rank, false, text)) => Err(Error::Failed(format!("on rank {rank}: {text}"))),
            None => own,
        }
    }

    /// Whether all are healthy. It also passes a signal on to every rank.
    fn poll(&self, is_healthy: bool) -> bool {
        let all = self.gather(&[[usize::from(is_healthy), self.signal.load(Ordering::Relaxed)]]);
        if let Some(&[_, signal]) = all.iter().find(|[_, signal]| *signal > 0) {
            self.signal.store(signal, Ordering::Relaxed);
            self.interrupt.store(true, Ordering::Relaxed);
        }
        all.iter().all(|[healthy, _]| *healthy == 1)
    }

    /// For a failure of this rank alone, in the middle of work that the others are waiting for.
    fn or_abort<T>(&self, outcome: Result<T>) -> T {
        outcome.unwrap_or_else(|error| self.network.abort(&error.to_string()))
    }
}
