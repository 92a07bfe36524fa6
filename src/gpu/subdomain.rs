//! The GPU with one subdomain of a distributed run. The halo from the other ranks is one more slab for the shifts to read.

use std::ops::Range;

use pollster::FutureExt;

use super::kernel::Kernel;
use super::{Gpu, STORAGE};
use crate::Result;
use crate::error::fail;
use crate::paper::StateArray;
use crate::scheme::{Band, Streaming, Subdomain};

impl Gpu {
    /// The indices of the two buffers for the halo from other ranks, which follow all other buffers. Only a stream of
    /// several passes needs the second.
    fn halo_buffers(&self) -> [usize; 2] {
        [0, 1].map(|index| self.partition.buffers().count() + index)
    }

    /// Whether a stream can advance a slab before the halo of f from the neighbouring ranks has arrived.
    fn is_interior(&self, slab: usize, dt: f64) -> bool {
        0 < slab && slab + 1 < self.slabs().end && self.whole_cell_passes(dt, 1).is_empty()
    }

    fn hold_halo(&mut self, cells: usize, dt: f64) -> Result<()> {
        self.halo = cells;
        let [first, _] = self.halo_buffers();
        self.slab_map.set_halo(first);
        let needed = 1 + usize::from(!self.whole_cell_passes(dt, 1).is_empty());
        let bytes = cells * self.partition.cell_bytes;
        if self.buffers[first..].iter().filter(|buffer| buffer.size() >= bytes as u64).count() >= needed {
            return Ok(());
        }
        self.buffers.truncate(first);
        self.bind_groups.clear();
        let fits = bytes as u64 <= self.context.adapter.largest_binding.min(u32::MAX.into());
        for _ in 0..needed {
            let Some(buffer) = fits.then(|| self.context.buffer(bytes, STORAGE).block_on()).flatten() else {
                fail!(
                    "{} cannot hold the {cells} x cells ({} MB) that a stream brings from other ranks; shorten the step, or use `backend` cpu",
                    self.context.adapter.title(),
                    bytes / 1_000_000
                );
            };
            self.buffers.push(buffer);
        }
        Ok(())
    }

    /// Runs the last pass of a stream on the `interior` slabs, or else on the slabs that need the halo.
    fn finish_slabs(&mut self, dt: f64, interior: bool) {
        let pass = self.last_pass(dt, 1);
        for slab in self.slabs() {
            if self.is_interior(slab, dt) == interior {
                self.shift_slab(slab, dt, pass);
            }
        }
        self.queue.submit();
    }
}

impl Subdomain for Gpu {
    fn read_band(&mut self, columns: Range<usize>, cells: Range<usize>, rows: &mut [u8]) -> Result<()> {
        assert_eq!(columns.len(), self.space.columns());
        let each = self.space.cell_blocks() / self.space.x().cells;
        let band = self.download(StateArray::STATE, cells.start * each..cells.end * each).block_on()?;
        rows.copy_from_slice(&band.bytes);
        Ok(())
    }

    fn stream_interior(&mut self, band: &Band, Streaming { dt, times }: Streaming) -> Result<()> {
        assert_eq!(times, 1);
        self.hold_halo(band.reach.iter().sum(), dt)?;
        self.finish_slabs(dt, true);
        Ok(())
    }

    fn stream_with_halo(&mut self, _: &Band, Streaming { dt, .. }: Streaming, halo: &[u8]) -> Result<()> {
        let [mut old, mut new] = self.halo_buffers();
        self.queue.write(&self.buffers[old], 0, halo);
        for pass in self.whole_cell_passes(dt, 1) {
            // The halo holds the cells of both neighbouring ranks end to end, and is shifted as one more slab. That gives wrong values where the two
            // parts meet, but those never reach this rank's cells.
            self.shift_into(new, self.slabs().end, dt, pass);
            self.slabs().for_each(|slab| self.shift_slab(slab, dt, pass));
            self.slab_map.set_halo(new);
            std::mem::swap(&mut old, &mut new);
        }
        self.finish_slabs(dt, false);
        self.context.check()
    }

    fn read_densities(&mut self) -> Result<Vec<[f64; 2]>> {
        // Of a species' integrals over velocity, the first two are its density and its particle flux along x.
        Ok(self.read_integrals(Kernel::Moments, 2).block_on()?.as_chunks().0.into())
    }
}
