//! `--distributed`: rank 0 carries out the command, and the other ranks follow its orders.

use std::sync::Arc;

use super::console::Console;
use crate::Result;
use crate::distributed::{Communicator, Order, launched};
use crate::hardware::follow;

impl Console {
    /// Carries out the `command` of `vlamp run` or `vlamp resume`, in this process alone or with the other ranks.
    pub fn carry_out(mut self, distributed: bool, command: impl FnOnce(&Self) -> Result<u8>) -> Result<u8> {
        if !distributed {
            return command(&self);
        }
        launched(|network| {
            let signal = Arc::clone(&self.signal);
            let interrupt = Arc::clone(&self.options.interrupt);
            let communicator = Communicator { network, signal, interrupt };
            self.device.threads.get_or_insert_with(|| fair_threads(network.neighbours()));
            if !communicator.leads() {
                follow(&communicator, &self.device);
                return Ok(0);
            }
            self.options.communicator = Some(communicator.clone());
            let outcome = command(&self);
            communicator.order(&Order::Quit);
            outcome
        })
    }
}

/// The number of threads for one of the MPI `ranks` on this machine: the cores that the launcher allows it, but at most an equal share of all.
fn fair_threads(ranks: usize) -> usize {
    let allowed = std::thread::available_parallelism().map_or(1, usize::from);
    (sysinfo::System::physical_core_count().unwrap_or(allowed) / ranks).clamp(1, allowed)
}
