//! `--distributed`: the first rank carries out the command, and the others follow it.

use std::sync::Arc;

use super::arguments::Conduct;
use super::console::Console;
use crate::distributed::{Communicator, Order, launched};
use crate::hardware::follow;
use crate::{HardwareOptions, Result};

/// Carries out the `command` of one run, in this process alone or with the other ranks.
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
        let signal = console.signals.number();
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

/// The cores that the launcher allows a rank, but no more than its share of the machine's.
fn fair_threads(ranks: usize) -> usize {
    let allowed = std::thread::available_parallelism().map_or(1, usize::from);
    (sysinfo::System::physical_core_count().unwrap_or(allowed) / ranks).clamp(1, allowed)
}
