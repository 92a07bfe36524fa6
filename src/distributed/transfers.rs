//! What the leader asks of the ranks between steps. Each method gives its order, and the other ranks answer by calling it too.

use std::ops::Range;

use pollster::FutureExt;
use serde::{Deserialize, Serialize};

use super::{DistributedDevice, Order};
use crate::grid::{Direction, Resampling};
use crate::number::Numbers;
use crate::paper::StateArray;
use crate::scheme::{
    Answer, Background, Costs, Extras, Pictures, Profile, Queued, SpeciesTotal, Timing, Totals, Transfers,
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
    /// On a rank that follows.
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

    pub(super) fn begin(&self, request: Request) {
        self.communicator.order(&Order::Answer(request));
    }

    /// Each rank that has some of these cell blocks of rows, with their place among its own and their bytes.
    fn holders(&self, cell_blocks: &Range<usize>) -> Vec<(usize, Range<usize>, usize)> {
        let space = &self.model.space;
        let cells = self.model.space.x().cells;
        let of_rank = |rank| {
            let own = self.communicator.cells_of(rank, cells);
            let [first, end] = [own.start, own.end].map(|cell| cell * (space.cell_blocks() / cells));
            let place =
                cell_blocks.start.clamp(first, end) - first..cell_blocks.end.clamp(first, end) - first;
            (rank, place.clone(), place.len() * space.values_per_block() * self.precision.bytes())
        };
        (0..self.communicator.size()).map(of_rank).filter(|(_, place, _)| !place.is_empty()).collect()
    }
}

impl DistributedDevice {
    /// On points, the ranks know the highest mode along x only away from their ends. Those cells stand for all.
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
        self.begin(Request::Totals { background: *background, extras });
        self.subdomain.request_totals(background, extras);
        let own = self.communicator.or_abort(self.subdomain.collect_totals().block_on()).swap_remove(0);
        let records = self.gather_records();
        let blocks = own.block(0)..own.block(self.model.space.species.len());
        self.fields.set_records(&records);
        self.gather_densities();
        let mut totals = self.fields.totals(background);
        let all = self.communicator.gather(&own.values[blocks.clone()]);
        for (index, total) in totals.values[blocks.clone()].iter_mut().enumerate() {
            let parts = all[index..].iter().step_by(blocks.len()).copied();
            *total = parts
                .reduce(|sum, part| {
                    SpeciesTotal::merged(
                        index % SpeciesTotal::count(self.model.physics.dimensions),
                        sum,
                        part,
                    )
                })
                .unwrap_or(0.0);
        }
        self.extend_highest_modes(&mut totals);
        self.totals.push(totals);
        false
    }

    fn collect_totals(&mut self) -> Answer<'_, Vec<Totals>> {
        Answer::at_once(std::mem::take(&mut self.totals))
    }

    fn read_moments(&mut self) -> Answer<'_, Vec<f64>> {
        self.begin(Request::Moments);
        Answer::at_once(
            self.communicator.gather(&self.communicator.or_abort(self.subdomain.read_moments().block_on())),
        )
    }

    /// Only the leader gets them.
    fn read(&mut self, array: StateArray, cell_blocks: Range<usize>) -> Answer<'_, Numbers> {
        self.begin(Request::Read { array, cell_blocks: cell_blocks.clone() });
        let mut holders = self.holders(&cell_blocks);
        let us = self.communicator.network.rank();
        let own = holders.iter().find(|(rank, ..)| *rank == us);
        let own = own.map(|(_, place, _)| {
            self.communicator.or_abort(self.subdomain.read(array, place.clone()).block_on()).bytes
        });
        holders.retain(|_| self.communicator.leads());
        let mut bytes = vec![0; holders.iter().map(|(.., length)| length).sum()];
        let mut rest = &mut bytes[..];
        let receives =
            holders.iter().filter_map(|&(rank, _, length)| Some((rank, rest.split_off_mut(..length)?)));
        self.communicator.network.exchange(
            own.as_deref().map(|own| (0, own)).as_slice(),
            receives.collect(),
            &mut || {},
        );
        Answer::at_once(Numbers { precision: self.precision, bytes })
    }

    /// Only the leader has them.
    fn write(&mut self, array: StateArray, cell_blocks: Range<usize>, rows: Numbers) -> Result<()> {
        self.begin(Request::Write { array, cell_blocks: cell_blocks.clone() });
        let holders = self.holders(&cell_blocks);
        let us = self.communicator.network.rank();
        let precision = self.precision;
        let mut rest = &rows.into_precision(precision).bytes[..];
        let sends: Vec<_> =
            holders.iter().filter_map(|&(rank, _, length)| Some((rank, rest.split_off(..length)?))).collect();
        let mut own = holders
            .into_iter()
            .find(|(rank, ..)| *rank == us)
            .map(|(_, place, length)| (place, vec![0; length]));
        self.communicator.network.exchange(
            &sends,
            own.iter_mut().map(|(_, bytes)| (0, &mut bytes[..])).collect(),
            &mut || {},
        );
        if let Some((place, bytes)) = own {
            self.communicator.or_abort(self.subdomain.write(array, place, Numbers { precision, bytes }));
        }
        Ok(())
    }

    fn read_records(&mut self) -> Answer<'_, Numbers> {
        self.begin(Request::ReadRecords);
        Answer::at_once(Numbers::new(Precision::F64, &self.gather_records()))
    }

    /// Only the leader has it.
    fn write_records(&mut self, records: Numbers) -> Result<()> {
        self.begin(Request::WriteRecords);
        self.fields.set_records(&self.communicator.gather(&records.values()));
        self.keep_records();
        Ok(())
    }

    /// The leader counts all that the walls take, so this needs no order.
    fn read_absorbed(&mut self) -> Answer<'_, Vec<f64>> {
        Answer::at_once(self.fields.absorbed().to_vec())
    }

    fn write_absorbed(&mut self, absorbed: &[f64]) -> Result<()> {
        self.fields.absorbed().copy_from_slice(absorbed);
        Ok(())
    }
}

impl Queued for DistributedDevice {
    fn finish(&mut self) -> Answer<'_, ()> {
        self.begin(Request::Finish);
        self.communicator.or_abort(self.subdomain.finish().block_on());
        self.communicator.poll(true);
        Answer::at_once(())
    }

    fn healthy(&mut self) -> Result<bool> {
        self.begin(Request::Health);
        Ok(self.communicator.poll(self.communicator.or_abort(self.subdomain.healthy())))
    }

    fn costs(&self) -> Costs {
        self.subdomain.costs()
    }
}

/// Only the kernels of the leader's subdomain are timed.
impl Profile for DistributedDevice {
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
