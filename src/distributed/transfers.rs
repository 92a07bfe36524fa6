//! Reads and writes a distributed state between steps. On rank 0 each method broadcasts a [`Request`],
//! and the other ranks answer by calling the same method.

use std::ops::Range;

use pollster::FutureExt;
use serde::{Deserialize, Serialize};

use super::{DistributedDevice, Order, Transit};
use crate::grid::{Direction, Resampling};
use crate::number::Numbers;
use crate::paper::StateArray;
use crate::scheme::{
    Answer, Background, Costs, Extras, Pictures, Queued, SpeciesTotal, Timing, Totals, Transfers,
};
use crate::{Precision, Result};

#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Request {
    Totals { background: Background, extras: Extras },
    Moments,
    Projection { species: usize, kept: [Direction; 2] },
    Samples { species: usize, along: [Resampling; 2] },
    Read { array: StateArray, cell_blocks: Range<usize> },
    Write { array: StateArray, cell_blocks: Range<usize> },
    ReadRecords,
    WriteRecords,
    Finish,
    Health,
}

impl DistributedDevice {
    /// On a rank other than 0, does this rank's part of a read or a write of the state that rank 0 has requested.
    pub fn answer(&mut self, request: Request) {
        let nothing = Numbers { precision: self.precision, bytes: Vec::new() };
        let outcome = match request {
            Request::Totals { background, extras } => {
                self.request_totals(&background, extras);
                self.collect_totals().block_on().map(drop)
            }
            Request::Moments => self.read_moments().block_on().map(drop),
            Request::Projection { species, kept } => self.project(species, kept).block_on().map(drop),
            Request::Samples { species, along } => self.sample(species, along).block_on().map(drop),
            Request::Read { array, cell_blocks } => self.read(array, cell_blocks).block_on().map(drop),
            Request::Write { array, cell_blocks } => self.write(array, cell_blocks, nothing),
            Request::ReadRecords => self.read_records().block_on().map(drop),
            Request::WriteRecords => self.write_records(nothing),
            Request::Finish => self.finish().block_on(),
            Request::Health => self.healthy().map(drop),
        };
        self.communicator.or_abort(outcome)
    }

    pub(super) fn announce(&self, request: Request) {
        self.communicator.order(&Order::Answer(request));
    }

    /// Each rank that holds some of the `cell_blocks` of f, with the range of those blocks within its subdomain, and their size in bytes.
    fn holders(&self, cell_blocks: &Range<usize>) -> Vec<(usize, Range<usize>, usize)> {
        let space = &self.model.space;
        let cells = space.x().cells;
        let of_rank = |rank| {
            let own = self.communicator.cells_of(rank, cells);
            let [first, end] = [own.start, own.end].map(|cell| cell * (space.cell_blocks() / cells));
            let place =
                cell_blocks.start.clamp(first, end) - first..cell_blocks.end.clamp(first, end) - first;
            (rank, place.clone(), place.len() * space.values_per_block() * self.precision.bytes())
        };
        (0..self.communicator.size()).map(of_rank).filter(|(_, place, _)| !place.is_empty()).collect()
    }

    /// On points, a rank cannot measure ∫f² of the shortest waves along x near its subdomain's end. So scale the measured part up to all cells.
    fn extend_highest_modes(&self, totals: &mut Totals) {
        let space = &self.model.space;
        let cells = space.x().cells;
        let of_rank =
            |rank| self.communicator.cells_of(rank, cells).len().saturating_sub(space.basis.reach());
        let known: usize = (0..self.communicator.size()).map(of_rank).sum();
        let highest = SpeciesTotal::Highest(Direction::Space(0));
        for species in 0..space.species.len() {
            totals.set(species, highest, totals.of(species, highest) * (cells as f64 / known.max(1) as f64));
        }
    }
}

impl Transfers for DistributedDevice {
    fn request_totals(&mut self, background: &Background, extras: Extras) -> bool {
        self.announce(Request::Totals { background: *background, extras });
        self.subdomain.request_totals(background, extras);
        let own = self.communicator.or_abort(self.subdomain.collect_totals().block_on()).swap_remove(0);
        let records = self.gather_records();
        self.fields.nodes.set_records(&records);
        self.gather_densities();
        // The host's field solver gives the diagnostics of the whole field. The integrals of each species' f are merged from the ranks.
        let mut totals = self.fields.totals(background);
        let blocks = own.block(0)..own.block(self.model.space.species.len());
        let per_species = SpeciesTotal::count(self.model.physics.dimensions);
        let all = self.communicator.gather(&own.values[blocks.clone()]);
        for (index, total) in totals.values[blocks.clone()].iter_mut().enumerate() {
            let parts = all[index..].iter().step_by(blocks.len()).copied();
            *total =
                parts.reduce(|sum, part| SpeciesTotal::merged(index % per_species, sum, part)).unwrap_or(0.0);
        }
        self.extend_highest_modes(&mut totals);
        self.totals.push(totals);
        false
    }

    fn collect_totals(&mut self) -> Answer<'_, Vec<Totals>> {
        Answer::at_once(std::mem::take(&mut self.totals))
    }

    fn read_moments(&mut self) -> Answer<'_, Vec<f64>> {
        self.announce(Request::Moments);
        Answer::at_once(self.communicator.gather_answers(self.subdomain.read_moments()))
    }

    /// Rank 0 receives the rows of f from the ranks that hold them. The other ranks return no rows.
    fn read(&mut self, array: StateArray, cell_blocks: Range<usize>) -> Answer<'_, Numbers> {
        self.announce(Request::Read { array, cell_blocks: cell_blocks.clone() });
        let mut transit = Transit::default();
        for (rank, place, length) in self.holders(&cell_blocks) {
            if rank == self.communicator.network.rank() {
                transit.outgoing =
                    self.communicator.or_abort(self.subdomain.read(array, place).block_on()).bytes;
                transit.sends.push((0, length));
            }
            transit.receives.extend(self.communicator.leads().then_some((rank, length)));
        }
        transit.incoming = vec![0; transit.bytes_to_receive()];
        self.communicator.network.exchange(&mut transit, &mut || {});
        Answer::at_once(Numbers { precision: self.precision, bytes: transit.incoming })
    }

    /// Rank 0 sends the `rows` of f to the ranks that hold them. The other ranks call this method with no rows.
    fn write(&mut self, array: StateArray, cell_blocks: Range<usize>, rows: Numbers) -> Result<()> {
        self.announce(Request::Write { array, cell_blocks: cell_blocks.clone() });
        let mut transit =
            Transit { outgoing: rows.into_precision(self.precision).bytes, ..Transit::default() };
        let mut own_place = None;
        for (rank, place, length) in self.holders(&cell_blocks) {
            if rank == self.communicator.network.rank() {
                own_place = Some(place);
                transit.receives.push((0, length));
            }
            transit.sends.extend(self.communicator.leads().then_some((rank, length)));
        }
        transit.incoming = vec![0; transit.bytes_to_receive()];
        self.communicator.network.exchange(&mut transit, &mut || {});
        let own = Numbers { precision: self.precision, bytes: transit.incoming };
        self.communicator.or_abort(own_place.map_or(Ok(()), |place| self.subdomain.write(array, place, own)));
        Ok(())
    }

    fn read_records(&mut self) -> Answer<'_, Numbers> {
        self.announce(Request::ReadRecords);
        Answer::at_once(Numbers::new(Precision::F64, &self.gather_records()))
    }

    /// Rank 0 gives the `records` of all nodes. The other ranks call this method with no records.
    fn write_records(&mut self, records: Numbers) -> Result<()> {
        self.announce(Request::WriteRecords);
        self.fields.nodes.set_records(&self.communicator.gather(&records.values()));
        self.scatter_records();
        Ok(())
    }

    /// Rank 0 counts on its host all the f that the walls absorb, so the other ranks are not asked.
    fn read_absorbed(&mut self) -> Answer<'_, Vec<f64>> {
        Answer::at_once(self.fields.absorbed().to_vec())
    }

    fn write_absorbed(&mut self, absorbed: &[f64]) -> Result<()> {
        self.fields.absorbed().copy_from_slice(absorbed);
        Ok(())
    }
}

/// A profile of a distributed run counts and times only the kernels of rank 0.
impl Queued for DistributedDevice {
    fn finish(&mut self) -> Answer<'_, ()> {
        self.announce(Request::Finish);
        self.communicator.or_abort(self.subdomain.finish().block_on());
        self.communicator.poll(true);
        Answer::at_once(())
    }

    fn healthy(&mut self) -> Result<bool> {
        self.announce(Request::Health);
        Ok(self.communicator.poll(self.communicator.or_abort(self.subdomain.healthy())))
    }

    fn costs(&self) -> Costs {
        self.subdomain.costs()
    }

    fn time_copy(&mut self) -> Result<f64> {
        self.subdomain.time_copy()
    }

    fn start_profile(&mut self) {
        self.subdomain.start_profile();
    }

    fn finish_profile(&mut self) -> Result<Vec<Timing>> {
        self.subdomain.finish_profile()
    }
}
