//! Broadcasts, gathers and exchanges of bytes between the ranks, implemented with MPI.

use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use mpi::datatype::PartitionMut;
use mpi::topology::SimpleCommunicator;
use mpi::traits::*;
use mpi::{Count, Threading};

use super::{Network, Transit, launcher};
use crate::Result;
use crate::error::refuse;

/// MPI counts in 32 bits, so longer messages go in pieces of this many bytes.
const LONGEST: usize = 1 << 30;

/// Messages of up to this many bytes need no thread to poll MPI: they arrive unaided, or in less time than it takes to start a thread.
const SENT_AT_ONCE: usize = 1 << 16;
/// The time between the calls of MPI that keep a long message moving.
const PAUSE: Duration = Duration::from_micros(200);

/// This process's rank, and the numbers of ranks. MPI's communicator cannot pass between threads, so each call asks MPI for it again.
struct World {
    rank: usize,
    size: usize,
    neighbours: usize,
}

/// Starts MPI, and does `work` as one of the ranks that a launcher has started.
pub(crate) fn launched<T>(work: impl FnOnce(&'static dyn Network) -> Result<T>) -> Result<T> {
    // Read the launcher's variables before MPI starts, since MPI sets them itself when there is no launcher.
    let started = launcher::size();
    // MPI is called from one thread at a time: a thread of the CPU's pool during steps, and the main thread otherwise.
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
    // A panic must abort the job: unwinding would call MPI_Finalize, which waits for the other ranks.
    catch_unwind(AssertUnwindSafe(|| work(network))).unwrap_or_else(|_| network.abort("it has panicked"))
}

impl World {
    fn count(&self, bytes: usize) -> Count {
        bytes.try_into().unwrap_or_else(|_| {
            self.abort("the fields take more than the 2 GB that MPI can gather; use fewer cells of space")
        })
    }
}

/// Sends and receives messages. `other_work` is called until it returns false, and after each call MPI gets a turn to move data.
fn carry(transit: &mut Transit, other_work: &mut dyn FnMut() -> bool) {
    let world = SimpleCommunicator::world();
    let peer = |rank: usize| world.process_at_rank(rank as Count);
    let (mut outgoing, mut incoming) = (&transit.outgoing[..], &mut transit.incoming[..]);
    mpi::request::scope(|scope| {
        let mut requests = Vec::new();
        for &(rank, length) in &transit.receives {
            let pieces = incoming.split_off_mut(..length).expect("room for each message").chunks_mut(LONGEST);
            requests.extend(pieces.map(|piece| peer(rank).immediate_receive_into(scope, piece)));
        }
        for &(rank, length) in &transit.sends {
            let pieces = outgoing.split_off(..length).expect("the bytes of each message").chunks(LONGEST);
            requests.extend(pieces.map(|piece| peer(rank).immediate_send(scope, piece)));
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

    fn exchange(&self, transit: &mut Transit, meanwhile: &mut dyn FnMut()) {
        if transit.bytes_to_receive() <= SENT_AT_ONCE {
            return carry(transit, &mut || {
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
            let carry = || carry(transit, &mut pause);
            let carrier = std::thread::Builder::new().spawn_scoped(scope, carry);
            let carrier =
                carrier.unwrap_or_else(|cause| self.abort(&format!("cannot start a thread ({cause})")));
            meanwhile();
            is_waited_for.store(true, Ordering::Relaxed);
            carrier.thread().unpark();
        });
    }

    fn abort(&self, cause: &str) -> ! {
        // Write the line in one call, so that the messages of several ranks do not interleave.
        std::io::stderr().write_all(format!("error: on rank {}: {cause}\n", self.rank).as_bytes()).ok();
        SimpleCommunicator::world().abort(1)
    }
}
