//! The CPU with one subdomain of a distributed run.

use std::ops::Range;

use super::Cpu;
use super::nodal::{read_band, reserve_rings};
use super::nodes::force;
use crate::Result;
use crate::scheme::{Band, Force, Queued, SpeciesTotal, StateArray, Streaming, Subdomain};

impl Subdomain for Cpu {
    fn read_band(&mut self, columns: Range<usize>, cells: Range<usize>, rows: &mut [u8]) -> Result<()> {
        Queued::settle(self);
        read_band(&self.context, &self.arrays[0], columns, cells, rows);
        Ok(())
    }

    /// A strip is visited once, when its halo is there. It is the next band's halo that travels meanwhile.
    fn stream_interior(&mut self, band: &Band, _: Streaming) -> Result<()> {
        reserve_rings(&mut self.context, band)
    }

    fn stream_with_halo(&mut self, band: &Band, streaming: Streaming, halo: &[u8]) -> Result<()> {
        Queued::settle(self);
        self.advector.stream_with_halo(&self.context, &mut self.arrays[0], band, streaming, halo);
        Ok(())
    }

    fn read_densities(&mut self) -> Result<Vec<[f64; 2]>> {
        Queued::settle(self);
        self.integrate_over_v(StateArray::STATE, false);
        let of_species =
            |sums: &[f64]| [SpeciesTotal::Number, SpeciesTotal::Flux].map(|total| sums[total as usize]);
        Ok(self.nodes.integrals.chunks(SpeciesTotal::COUNT).map(of_species).collect())
    }

    fn write_forces(&mut self, forces: &[f64]) {
        for (record, &value) in self.nodes.records.chunks_mut(self.nodes.stride).zip(forces) {
            *force(record, Force::Actual) = value;
        }
    }
}
