//! What a back end does when its x cells are only one subdomain of a distributed run.
//!
//! A subdomain's model is periodic, and knows nothing of the other ranks. What enters in a stream comes from a *halo*: some cells beyond each
//! end, as they were before the stream.

use std::ops::Range;

use super::Device;
use crate::Result;
use crate::grid::Basis;

/// A stream of exact shifts along every axis of space, for a duration `dt`, repeated some `times`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Streaming {
    pub dt: f64,
    pub times: usize,
}

/// Columns of the state, one for each velocity, that stream together and share a halo.
#[derive(Debug, Clone)]
pub(crate) struct Band {
    /// The band's columns of the state: all of them on a GPU. On the CPU, bands may be cut at each multiple of [`Band::GRAIN`] within a species.
    pub columns: Range<usize>,
    /// The width of the band's halo in x cells, below this rank's cells and above them. A GPU needs at least one cell on each side.
    pub reach: [usize; 2],
}

impl Band {
    pub const GRAIN: usize = 16;

    /// The cells of halo that a line along x needs on its upwind side, if it is shifted `shifts` times by `cells` cells. The distance is raised by
    /// 0.1 % to allow for a GPU's rounding. On equally spaced points, the stencil also reaches to the downwind side.
    pub fn reach(basis: &Basis, cells: f64, shifts: usize) -> usize {
        let of_motion = if cells > 0.0 { (1.001 * cells) as usize + 1 } else { 0 };
        shifts * (of_motion + basis.reach().saturating_sub(1))
    }

    /// The cells of halo needed below and above a rank's x cells, if each line is shifted `shifts` times by its own signed number of `cells`.
    pub fn reaches(basis: &Basis, cells: impl Iterator<Item = f64> + Clone, shifts: usize) -> [usize; 2] {
        [1.0, -1.0].map(|sign| {
            Self::reach(basis, cells.clone().fold(0.0, |most, own| (sign * own).max(most)), shifts)
        })
    }

    /// The x indices of the halo of a range of `cells`: first those above the range, then those below, so that cells and halo form a periodic ring.
    pub fn places(&self, cells: Range<usize>) -> impl Iterator<Item = isize> + use<> {
        let [below, above] = self.reach.map(|reach| reach as isize);
        let [first, end] = [cells.start as isize, cells.end as isize];
        (end..end + above).chain(first - below..first)
    }
}

pub(crate) trait Subdomain: Device {
    /// Copies f in some `columns` of some x `cells` into `rows`, as bytes in the run's precision, to be sent as another rank's halo.
    fn read_band(&mut self, columns: Range<usize>, cells: Range<usize>, rows: &mut [u8]) -> Result<()>;

    /// Begins a band's stream with the work that needs no halo from other ranks. On a GPU, `streaming.times` must be 1.
    fn stream_interior(&mut self, band: &Band, streaming: Streaming) -> Result<()>;

    /// Finishes a band's stream once its `halo` has come from the other ranks. The halo has f in the x cells that [`Band::places`] lists, row by row.
    fn stream_with_halo(&mut self, band: &Band, streaming: Streaming, halo: &[u8]) -> Result<()>;

    /// For each node, each species' density and its flux along x.
    fn read_densities(&mut self) -> Result<Vec<[f64; 2]>>;
}
