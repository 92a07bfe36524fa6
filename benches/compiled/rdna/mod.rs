//! Runs the machine code of an RDNA card from its listing, one workgroup at a time, and counts what it does.
//!
//! It knows the instructions that Mesa's compiler chooses for our kernels, and refuses any other.

mod arithmetic;
mod listing;
mod repair;
mod storage;
mod wave;

pub use listing::Program;
pub use storage::Storage;
use wave::{LANES, Wave};

use crate::radv::Result;

/// What some workgroups have done.
#[derive(Debug, Clone, Copy, Default)]
pub struct Counts {
    /// Vector instructions, for every lane of a wave whether it is active or not; and those of them in f64.
    pub instructions: f64,
    pub in_f64: f64,
    /// Of the state.
    pub loads: Traffic,
    pub stores: Traffic,
}

/// Some bytes, the lanes' accesses to them, and the contiguous pieces that each wave's accesses make.
#[derive(Debug, Clone, Copy, Default)]
pub struct Traffic {
    pub bytes: f64,
    pub accesses: f64,
    pub pieces: f64,
}

impl Counts {
    pub fn add(&mut self, factor: f64, more: Self) {
        self.instructions += factor * more.instructions;
        self.in_f64 += factor * more.in_f64;
        for (own, more) in [(&mut self.loads, more.loads), (&mut self.stores, more.stores)] {
            own.bytes += factor * more.bytes;
            own.accesses += factor * more.accesses;
            own.pieces += factor * more.pieces;
        }
    }
}

/// Runs one workgroup of so many `invocations`. Its waves take turns from barrier to barrier.
pub fn run(program: &Program, group: usize, invocations: usize, storage: &mut Storage) -> Result<Counts> {
    let mut counts = Counts::default();
    // Workgroup memory starts with whatever was there. All ones are a NaN in every precision.
    let mut shared = vec![u32::MAX; 1 << 14];
    let mut waves: Vec<Wave> =
        (0..invocations.div_ceil(LANES)).map(|index| Wave::new(group, index, invocations)).collect();
    while !waves.is_empty() {
        for wave in &mut waves {
            wave.run_to_barrier(program, &mut shared, storage, &mut counts)?;
        }
        waves.retain(|wave| !wave.has_ended);
    }
    Ok(counts)
}
