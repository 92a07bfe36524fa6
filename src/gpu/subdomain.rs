//! The GPU with one subdomain of a distributed run. Its halo is one more slab for the shifts to read.

use std::ops::Range;

use pollster::FutureExt;

use super::kernel::Kernel;
use super::{Gpu, STORAGE};
use crate::error::fail;

use crate::Result;
use crate::scheme::{Band, StateArray, Streaming, Subdomain};

impl Gpu {
    /// Streams the slabs that the halo reaches, or those that it does not.
    fn shift_slabs(&mut self, [below, above]: [usize; 2], dt: f64, reached: bool) {
        for slab in self.slabs() {
            let cells = &self.partition.slabs[slab];
            if reached == (cells.start < below || cells.end + above > self.space.x().cells) {
                self.shift_slab(slab, dt, 1);
            }
        }
        self.queue.submit();
    }

    fn hold_halo(&mut self, cells: usize) -> Result<()> {
        let place = self.buffer_of(StateArray::STATE, self.partition.slabs.len());
        let bytes = cells * self.space.values_per_x_cell() * self.variant.precision.bytes();
        if self.buffers.get(place).is_none_or(|buffer| buffer.size() < bytes as u64) {
            self.buffers.truncate(place);
            self.bind_groups.clear();
            let fits = bytes as u64 <= self.context.adapter.largest_binding.min(u32::MAX.into());
            let Some(buffer) = fits.then(|| self.context.buffer(bytes, STORAGE).block_on()).flatten() else {
                fail!(
                    "{} cannot hold the {cells} x cells ({} MB) that a stream brings from other ranks; shorten the step, or use `backend` cpu",
                    self.context.adapter.title(),
                    bytes / 1_000_000
                );
            };
            self.buffers.push(buffer);
        }
        self.halo = cells;
        Ok(())
    }
}

impl Subdomain for Gpu {
    fn read_band(&mut self, columns: Range<usize>, cells: Range<usize>, rows: &mut [u8]) -> Result<()> {
        assert_eq!(columns.len(), self.space.columns());
        let each = self.space.cell_blocks() / self.space.x().cells;

        rows.copy_from_slice(
            &self.download(StateArray::STATE, cells.start * each..cells.end * each).block_on()?.bytes,
        );
        Ok(())
    }

    fn stream_interior(&mut self, band: &Band, Streaming { dt, times }: Streaming) -> Result<()> {
        assert_eq!(times, 1);
        self.hold_halo(band.reach.iter().sum())?;
        self.shift_slabs(band.reach, dt, false);
        Ok(())
    }

    fn stream_with_halo(&mut self, band: &Band, streaming: Streaming, halo: &[u8]) -> Result<()> {
        let buffer = &self.buffers[self.buffer_of(StateArray::STATE, self.partition.slabs.len())];
        self.queue.write(buffer, 0, halo);
        self.shift_slabs(band.reach, streaming.dt, true);
        self.adopt_shifted();
        self.shift_points_along_y(streaming.dt);
        self.context.check()
    }

    fn read_densities(&mut self) -> Result<Vec<[f64; 2]>> {
        // The flux along x follows the density.
        Ok(self.read_integrals(Kernel::Moments, 2).block_on()?.as_chunks().0.into())
    }
}
