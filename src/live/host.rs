//! Starts runs in a browser, which may not block its thread, and does not say how much memory is free.

use super::nonblocking;
use crate::accuracy::Host;
use crate::error::refuse;
use crate::hardware::peak_bytes;
use crate::scheme::Model;
use crate::{Config, Hardware, Result, Simulation};

pub(super) struct Browser<'a> {
    pub hardware: &'a Hardware,
    /// The memory that a run may take, on the device and the host together. A browser may close a page that takes too much.
    pub most_bytes: f64,
    pub announce: &'a dyn Fn(&str),
}

impl Host for Browser<'_> {
    fn check_memory(&self, config: &Config) -> Result<()> {
        let Self { hardware, most_bytes, .. } = *self;
        let check = |bytes: f64| {
            if bytes > most_bytes {
                refuse!(
                    "x.cells and the cells of the species: this grid needs at least {:.2} GB of memory, and here a run may take {:.2} GB; use fewer cells, a lower method.degree or `precision` f32, or run it with the command",
                    bytes / 1e9,
                    most_bytes / 1e9
                );
            }
            Ok(())
        };
        let model = Model::new(config);
        // Check the size of f alone first, since for a huge grid the sizes of a device's other arrays could overflow.
        let state = model.space.dofs() as f64 * hardware.precision.bytes() as f64;
        check(peak_bytes(config, &model, state, 1))?;
        check(peak_bytes(config, &model, hardware.memory(&model)?.on_device, 1))
    }

    async fn launch(&self, config: &Config) -> Result<Simulation> {
        self.check_memory(config)?;
        nonblocking::start(config, self.hardware).await
    }

    fn announce(&self, text: &str) {
        (self.announce)(text);
    }

    /// The page stops a search or a twin by ending the worker in which it runs.
    fn heed(&self, _: f64, _: f64) -> Result<()> {
        Ok(())
    }
}
