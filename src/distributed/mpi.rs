//! The [`Network`] over MPI.

use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use mpi::datatype::PartitionMut;
use mpi::topology::SimpleCommunicator;
use mpi::traits::*;
use mpi::{Count, Threading};

use super::{Network, launcher};
use crate::Result;
use crate::error::refuse;

/// MPI counts in 32 bits, so longer messages go in pieces of this many bytes.
const LONGEST: usize = 1 << 30;

/// So many bytes travel without further calls of MPI, or in less time than it takes to start a thread.
const SENT_AT_ONCE: usize = 1 << 16;
/// The time between the calls that keep longer messages moving.
const PAUSE: Duration = Duration::from_micros(200);

/// A communicator cannot pass between threads, so each call takes the world anew.
struct World {
    rank: usize,
    size: usize,
    neighbours: usize,
}

pub(super) fn launched<T>(work: impl FnOnce(&'static dyn Network) -> Result<T>) -> Result<T> {
    // MPI sets such variables itself when it starts without a launcher.
    let started = launcher::size();
    // Steps run on a thread of the CPU's pool, and all else on the main one.
    let Some((universe, Threading::Serialized | Threading::Multiple)) =
        mpi::initialize_with_threading(Threading::Serialized)
    else {
        refuse!(
            "`distributed`: this MPI library does not offer MPI_THREAD_SERIALIZED; use one that was built with threads"
        );
    };
    let world = universe.world();
    if let Some((size, variable)) = started.filter(|&(size, _)| size != world.size() as usize) {
        refuse!(
            "`distributed`: {variable} says that {size} processes were started, but MPI has joined only {}; give srun --mpi=pmix, or use the mpirun of the MPI that vlamp was built with",
            world.size()
        );
    }
    let neighbours = world.split_shared(0).size() as usize;
    let network =
        Box::leak(Box::new(World { rank: world.rank() as usize, size: world.size() as usize, neighbours }));
    // Unwinding would finalise MPI, and that waits for the other ranks.
    catch_unwind(AssertUnwindSafe(|| work(network))).unwrap_or_else(|_| network.abort("it has panicked"))
}

impl World {
    fn count(&self, bytes: usize) -> Count {
        bytes.try_into().unwrap_or_else(|_| {
            self.abort("the fields take more than the 2 GB that MPI can gather; use fewer cells of space")
        })
    }
}

/// Sends and receives some messages. While `other_work` says that it goes on, they are nudged along after each call of it.
fn carry(sends: &[(usize, &[u8])], receives: Vec<(usize, &mut [u8])>, other_work: &mut dyn FnMut() -> bool) {
    let world = SimpleCommunicator::world();
    let peer = |rank: usize| world.process_at_rank(rank as Count);
    mpi::request::scope(|scope| {
        let mut requests = Vec::new();
        for (rank, bytes) in receives {
            requests.extend(
                bytes.chunks_mut(LONGEST).map(|piece| peer(rank).immediate_receive_into(scope, piece)),
            );
        }
        for &(rank, bytes) in sends {
            requests.extend(bytes.chunks(LONGEST).map(|piece| peer(rank).immediate_send(scope, piece)));
        }
        while other_work() && !requests.is_empty() {
            requests = requests.into_iter().filter_map(|request| request.test().err()).collect();
        }
        requests.into_iter().for_each(|request| request.wait_without_status());
    });
}

impl Network for World {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.size
    }

    fn neighbours(&self) -> usize {
        self.neighbours
    }

    fn broadcast(&self, bytes: &mut Vec<u8>) {
        let world = SimpleCommunicator::world();
        let mut length = bytes.len();
        world.process_at_rank(0).broadcast_into(&mut length);
        bytes.resize(length, 0);
        bytes.chunks_mut(LONGEST).for_each(|piece| world.process_at_rank(0).broadcast_into(piece));
    }

    fn gather(&self, own: &[u8]) -> Vec<u8> {
        let world = SimpleCommunicator::world();
        let mut lengths = vec![0; self.size];
        world.all_gather_into(&own.len(), &mut lengths[..]);
        let mut total = 0;
        let mut counts = Vec::new();
        let mut starts = Vec::new();
        for length in lengths {
            counts.push(self.count(length));
            starts.push(self.count(total));
            total += length;
        }
        let mut all = vec![0_u8; self.count(total) as usize];
        world.all_gather_varcount_into(own, &mut PartitionMut::new(&mut all[..], counts, starts));
        all
    }

    fn exchange(
        &self,
        sends: &[(usize, &[u8])],
        receives: Vec<(usize, &mut [u8])>,
        meanwhile: &mut dyn FnMut(),
    ) {
        if receives.iter().map(|(_, bytes)| bytes.len()).sum::<usize>() <= SENT_AT_ONCE {
            return carry(sends, receives, &mut || {
                meanwhile();
                false
            });
        }
        // Most MPI libraries move a long message only while they are being called, so a second thread calls now and then.
        let is_waited_for = AtomicBool::new(false);
        let mut pause = || {
            std::thread::park_timeout(PAUSE);
            !is_waited_for.load(Ordering::Relaxed)
        };
        std::thread::scope(|scope| {
            let carry = || carry(sends, receives, &mut pause);
            let carrier = std::thread::Builder::new().spawn_scoped(scope, carry);
            let carrier =
                carrier.unwrap_or_else(|cause| self.abort(&format!("cannot start a thread ({cause})")));
            meanwhile();
            is_waited_for.store(true, Ordering::Relaxed);
            carrier.thread().unpark();
        });
    }

    fn abort(&self, cause: &str) -> ! {
        // In one piece, so that the messages of several ranks stay apart.
        std::io::stderr().write_all(format!("error: on rank {}: {cause}\n", self.rank).as_bytes()).ok();
        SimpleCommunicator::world().abort(1)
    }
}
