//! `--distributed`: rank 0 carries out the command, and the other ranks follow its orders.

use std::sync::Arc;

use super::arguments::Conduct;
use super::console::Console;
use crate::distributed::{Communicator, Order, launched};
use crate::hardware::follow;
use crate::{HardwareOptions, Result};

/// Carries out the `command` of `vlamp run` or `vlamp resume`, in this process alone or with the other ranks.
pub(super) fn conduct(
    conduct: &Conduct,
    force: bool,
    distributed: bool,
    command: impl FnOnce(&Console, &HardwareOptions) -> Result<u8>,
) -> Result<u8> {
    let mut console = Console::new(conduct, force)?;
    let mut device = conduct.device.options();
    if !distributed {
        return command(&console, &device);
    }
    launched(|network| {
        let signal = Arc::clone(&console.signal);
        let interrupt = Arc::clone(&console.options.interrupt);
        let communicator = Communicator { network, signal, interrupt };
        device.threads.get_or_insert_with(|| fair_threads(network.neighbours()));
        if !communicator.leads() {
            follow(&communicator, &device);
            return Ok(0);
        }
        console.options.communicator = Some(communicator.clone());
        let outcome = command(&console, &device);
        communicator.order(&Order::Quit);
        outcome
    })
}

/// The threads for one of the `ranks` on this machine: the cores that the launcher allows it, but at most an equal share of the machine's.
fn fair_threads(ranks: usize) -> usize {
    let allowed = std::thread::available_parallelism().map_or(1, usize::from);
    (sysinfo::System::physical_core_count().unwrap_or(allowed) / ranks).clamp(1, allowed)
}
