//! One rank's device in a distributed run. It runs the same stages as a CPU or a GPU does.
//!
//! The rank's subdomain holds f and the nodes' records for its own cells, and does the local work: kicks, collisions and sources. For a
//! field solve, every rank gathers all records and densities, solves the whole box on the host, and keeps the result in its own cells.

use std::ops::Range;

use pollster::FutureExt;
use serde::{Deserialize, Serialize};

use super::{Communicator, Transit};
use crate::cpu::HostFields;
use crate::grid::PhaseSpace;
use crate::number::Numbers;
use crate::scheme::{Band, Model, Subdomain, Totals};
use crate::{Backend, Precision};

/// How a stream along x is divided into bands of velocities. It must be the same on all ranks.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) enum Cutting {
    /// All columns of f stream as one band, and each stream has its own exchange of halos.
    Whole,
    /// Bands have at most this many columns of f, and two equal streams in a row share one exchange of halos.
    Bands(usize),
}

impl Cutting {
    /// On the CPU, chooses enough bands to keep a halo in cache, each wide enough for the threads. Between walls there is only one
    /// band, since a reflecting wall's halo comes from the columns of opposite velocity, which must not have streamed yet.
    pub fn new(space: &PhaseSpace, ranks: usize, backend: Backend, threads: usize) -> Self {
        if backend == Backend::Gpu || space.x().walls().is_some() {
            return Self::Whole;
        }
        let bands = ((space.dofs() >> 20) as usize / ranks).clamp(2, 64);
        Self::Bands(space.columns().div_ceil(bands).next_multiple_of(Band::GRAIN * threads))
    }
}

pub(crate) struct DistributedDevice {
    pub(super) communicator: Communicator,
    /// The model of the whole run, and not of this rank's subdomain.
    pub model: Model,
    pub(super) precision: Precision,
    pub(super) cutting: Cutting,
    pub(super) subdomain: Box<dyn Subdomain>,
    pub(super) fields: HostFields,
    /// The rounding error of each entry of this rank's records, from when they were converted from f64 to the device's precision.
    remainders: Vec<f64>,
    /// The velocity along x of each column of f.
    pub(super) velocities: Vec<f64>,
    /// The buffers of the halo that has arrived and of the halo that is on its way. They are kept from stream to stream.
    pub(super) transits: [Transit; 2],
    /// The rows of diagnostics that have been requested and not yet collected.
    pub(super) totals: Vec<Totals>,
}

impl DistributedDevice {
    pub fn new(
        communicator: &Communicator,
        model: &Model,
        precision: Precision,
        cutting: Cutting,
        subdomain: Box<dyn Subdomain>,
    ) -> Self {
        let space = &model.space;
        let along_x = |species| space.velocities(species).swap_remove(0);
        Self {
            communicator: communicator.clone(),
            model: model.clone(),
            precision,
            cutting,
            subdomain,
            fields: HostFields::new(model),
            remainders: Vec::new(),
            velocities: space.species.iter().flat_map(along_x).collect(),
            transits: Default::default(),
            totals: Vec::new(),
        }
    }

    pub(super) fn cells(&self) -> Range<usize> {
        self.communicator.cells_of(self.communicator.network.rank(), self.model.space.x().cells)
    }

    pub(super) fn nodes(&self) -> Range<usize> {
        let cells = self.cells();
        let each = self.model.space.nodes() / self.model.space.x().cells;
        cells.start * each..cells.end * each
    }

    pub(super) fn gather_records(&mut self) -> Vec<f64> {
        let mut own = self.communicator.or_abort(self.subdomain.read_records().block_on()).values();
        own.iter_mut().zip(&self.remainders).for_each(|(value, remainder)| *value += remainder);
        self.communicator.gather(&own)
    }

    /// Copies the records of this rank's nodes to its device, from the host's field solver, which has the records of the whole box.
    pub(super) fn scatter_records(&mut self) {
        let nodes = self.nodes();
        let own: Vec<f64> =
            self.fields.nodes.entries().take(nodes.end).skip(nodes.start).flatten().copied().collect();
        let rounded = Numbers::new(self.precision, &own);
        if self.precision != Precision::F64 {
            self.remainders =
                own.iter().zip(rounded.values()).map(|(value, rounded)| value - rounded).collect();
        }
        self.communicator.or_abort(self.subdomain.write_records(rounded));
    }

    /// Gathers the records of all nodes, applies a `change` to the whole box on every rank, and hands each subdomain its part.
    pub(super) fn update_fields(&mut self, change: impl FnOnce(&mut HostFields)) {
        let records = self.gather_records();
        self.fields.nodes.set_records(&records);
        change(&mut self.fields);
        self.scatter_records();
    }

    pub(super) fn gather_densities(&mut self) {
        let own = self.communicator.or_abort(self.subdomain.read_densities());
        self.fields.set_densities(&self.communicator.gather(&own));
    }
}
