//! The CPU with one subdomain of a distributed run.

use std::ops::Range;

use super::Cpu;
use super::nodal::{read_band, reserve_rings, stream_with_halo};

use crate::Result;
use crate::paper::StateArray;
use crate::scheme::{Band, SpeciesTotal, Streaming, Subdomain};

impl Subdomain for Cpu {
    fn read_band(&mut self, columns: Range<usize>, cells: Range<usize>, rows: &mut [u8]) -> Result<()> {
        read_band(&self.context, &self.arrays[0], columns, cells, rows);
        Ok(())
    }

    /// A strip is visited once, when its halo is there. It is the next band's halo that travels meanwhile.
    fn stream_interior(&mut self, band: &Band, _: Streaming) -> Result<()> {
        reserve_rings(&mut self.context, band.reach)
    }

    fn stream_with_halo(&mut self, band: &Band, streaming: Streaming, halo: &[u8]) -> Result<()> {
        stream_with_halo(&self.context, &mut self.streams, &mut self.arrays[0], band, streaming, halo, None);
        Ok(())
    }

    fn read_densities(&mut self) -> Result<Vec<[f64; 2]>> {
        self.integrate_over_v(StateArray::STATE, false);
        let of_species =
            |sums: &[f64]| [SpeciesTotal::Number, SpeciesTotal::Flux(0)].map(|total| sums[total.place()]);
        Ok(self.fields.nodes.integrals.chunks(self.fields.nodes.per_species).map(of_species).collect())
    }
}
