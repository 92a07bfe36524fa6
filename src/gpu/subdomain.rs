//! The GPU with one subdomain of a distributed run. Its halo is one more slab for the shifts to read.

use std::ops::Range;

use super::kernel::Kernel;
use super::{Gpu, STORAGE};
use crate::error::fail;
use crate::number::Numbers;
use crate::scheme::{Band, SpeciesTotal, StateArray, Streaming, Subdomain};
use crate::{Precision, Result};

impl Gpu {
    /// Streams the slabs that the halo reaches, or those that it does not.
    fn shift_slabs(&mut self, [below, above]: [usize; 2], dt: f64, reached: bool) {
        for slab in self.slabs() {
            let cells = &self.plan.slabs[slab];
            if reached == (cells.start < below || cells.end + above > self.space.x().cells) {
                self.shift_slab(slab, dt);
            }
        }
        self.queue.submit();
    }

    fn hold_halo(&mut self, cells: usize) -> Result<()> {
        let place = self.buffer_of(StateArray::STATE, self.plan.slabs.len());
        let bytes = cells * self.space.values_per_x_cell() * self.variant.precision.bytes();
        if self.buffers.get(place).is_none_or(|buffer| buffer.size() < bytes as u64) {
            self.buffers.truncate(place);
            self.bind_groups.clear();
            let fits = bytes as u64 <= self.context.adapter.largest_binding.min(u32::MAX.into());
            let Some(buffer) = fits.then(|| self.context.buffer(bytes, STORAGE)).flatten() else {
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
        self.settle();
        rows.copy_from_slice(&self.download(StateArray::STATE, cells.start * each..cells.end * each)?.bytes);
        Ok(())
    }

    fn stream_interior(&mut self, band: &Band, Streaming { dt, times }: Streaming) -> Result<()> {
        assert_eq!(times, 1);
        self.hold_halo(band.reach.iter().sum())?;
        self.shift_slabs(band.reach, dt, false);
        Ok(())
    }

    fn stream_with_halo(&mut self, band: &Band, streaming: Streaming, halo: &[u8]) -> Result<()> {
        let buffer = &self.buffers[self.buffer_of(StateArray::STATE, self.plan.slabs.len())];
        self.context.queue.write_buffer(buffer, 0, halo);
        self.shift_slabs(band.reach, streaming.dt, true);
        self.adopt_shifted(true);
        self.context.check()
    }

    fn read_densities(&mut self) -> Result<Vec<[f64; 2]>> {
        let of_species =
            |sums: [f64; 8]| [SpeciesTotal::Number, SpeciesTotal::Flux].map(|total| sums[total as usize]);
        Ok(self.read_integrals(Kernel::Moments)?.into_iter().map(of_species).collect())
    }

    fn write_forces(&mut self, forces: &[f64]) {
        // Each is followed by its perturbation.
        let pairs: Vec<f64> = forces.iter().flat_map(|&force| [force, 0.0]).collect();
        self.write_work(self.plan.params.forces as usize, Numbers::new(Precision::F64, &pairs));
    }
}
