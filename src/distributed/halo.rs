//! Streams f along x across subdomains. A rank first needs its *halo*: the cells of other ranks from which f will reach its own.
//!
//! The columns of f stream in bands, and each band's halo travels while the band before it streams.

use std::ops::Range;

use super::{Cutting, DistributedDevice, Transit};
use crate::Result;
use crate::error::fail;
use crate::scheme::{Band, Streaming};

/// Cells of a halo that come from one rank in one message.
struct Piece {
    owner: usize,
    cells: Range<usize>,
}

/// Returns a range of a buffer's bytes. The buffer grows to hold them, or the run fails if there is no memory.
fn room(buffer: &mut Vec<u8>, bytes: Range<usize>) -> Result<&mut [u8]> {
    if buffer.try_reserve_exact(bytes.end.saturating_sub(buffer.len())).is_err() {
        fail!(
            "cannot allocate {} MB for the cells that cross between ranks; shorten the step",
            bytes.end / 1_000_000
        );
    }
    buffer.resize(bytes.end.max(buffer.len()), 0);
    Ok(&mut buffer[bytes])
}

impl DistributedDevice {
    /// Streams f along x. `inflow` is the f that enters each column through an absorbing wall.
    pub(super) fn stream(&mut self, streaming: Streaming, inflow: &[f64]) -> Result<()> {
        let bands = self.bands(streaming);
        let [mut arrived, mut coming] = std::mem::take(&mut self.transits);
        let mut outcome = Ok(());
        for (index, band) in bands.iter().enumerate() {
            self.pack(band, &mut coming)?;
            self.communicator.network.exchange(&mut coming, &mut || {
                let finish = |before: usize| {
                    self.subdomain.stream_with_halo(&bands[before], streaming, arrived.received())
                };
                outcome = index
                    .checked_sub(1)
                    .map_or(Ok(()), finish)
                    .and_then(|()| self.subdomain.stream_interior(band, streaming));
            });
            outcome.clone()?;
            std::mem::swap(&mut arrived, &mut coming);
        }
        let last = &bands[bands.len() - 1];
        self.meet_walls(last, streaming.dt, inflow, arrived.received());
        self.subdomain.stream_with_halo(last, streaming, arrived.received())?;
        self.transits = [coming, arrived];
        Ok(())
    }

    /// Fills the part of a halo that lies beyond a wall, and counts the f that leaves through the walls. The `band` has all columns.
    fn meet_walls(&mut self, band: &Band, dt: f64, inflow: &[f64], halo: &mut [u8]) {
        let Some(walls) = &self.fields.walls else { return };
        let places: Vec<isize> = band.places(self.cells()).collect();
        let own = walls.fill(halo, &places, self.precision, dt, inflow);
        // Only the first rank finds all the f that leaves through the left wall, and only the last rank all that leaves through the right.
        let all = self.communicator.gather(&own);
        let of_last = &all[all.len() - own.len()..];
        let outflows: Vec<_> = all.iter().zip(of_last).map(|(first, last)| [first[0], last[1]]).collect();
        self.update_fields(|fields| fields.count_outflows(&outflows));
    }

    fn bands(&self, Streaming { dt, times }: Streaming) -> Vec<Band> {
        let space = &self.model.space;
        let band = |columns: Range<usize>| {
            let cells = self.velocities[columns.clone()].iter().map(|v| v * dt / space.x().width());
            Band { columns, reach: Band::reaches(&space.basis, cells, times) }
        };
        let Cutting::Bands(width) = self.cutting else {
            let Band { columns, reach: [below, above] } = band(0..space.columns());
            return vec![Band { columns, reach: [below.max(above).max(1); 2] }];
        };
        let of_species = space.species.iter().map(|species| space.columns_of(species));
        let cut = of_species
            .flat_map(|own| own.clone().step_by(width).map(move |first| first..own.end.min(first + width)));
        cut.map(band).collect()
    }

    /// The messages that make up a rank's halo. A ghost cell beyond a wall is copied from the interior cell that is its mirror image.
    fn pieces(&self, rank: usize, band: &Band) -> Vec<Piece> {
        let x = self.model.space.x();
        let mut pieces = Vec::<Piece>::new();
        for place in band.places(self.communicator.cells_of(rank, x.cells)) {
            let (cell, _) = x.image(place);
            let owner = self.communicator.owner(cell, x.cells);
            match pieces.last_mut() {
                Some(last) if last.owner == owner && last.cells.end == cell => last.cells.end += 1,
                _ => pieces.push(Piece { owner, cells: cell..cell + 1 }),
            }
        }
        pieces
    }

    /// Reads the cells of this rank that any rank needs for a band's halo, and makes room for this rank's own halo.
    fn pack(&mut self, band: &Band, transit: &mut Transit) -> Result<()> {
        let space = &self.model.space;
        let us = self.communicator.network.rank();
        let first = self.cells().start;
        let each = space.nodes() / space.x().cells * band.columns.len() * self.precision.bytes();
        let mut start = 0;
        transit.sends.clear();
        for rank in 0..self.communicator.size() {
            for Piece { cells, .. } in self.pieces(rank, band).into_iter().filter(|piece| piece.owner == us) {
                let rows = room(&mut transit.outgoing, start..start + cells.len() * each)?;
                let own = cells.start - first..cells.end - first;
                self.subdomain.read_band(band.columns.clone(), own, rows)?;
                transit.sends.push((rank, rows.len()));
                start += rows.len();
            }
        }
        transit.receives =
            self.pieces(us, band).iter().map(|piece| (piece.owner, piece.cells.len() * each)).collect();
        room(&mut transit.incoming, 0..band.reach.iter().sum::<usize>() * each).map(drop)
    }
}
