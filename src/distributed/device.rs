//! One rank's device in a distributed run. To the step it is a device like any other.
//!
//! Its subdomain holds f and the records for its own cells, and does all that is local: kicks, collisions and sources. For what
//! is not, every rank gathers the records and the densities, solves the whole field on the host, and keeps its own cells of that.

use std::ops::Range;

use pollster::FutureExt;
use serde::{Deserialize, Serialize};

use super::Communicator;
use super::halo::Transit;
use crate::cpu::HostFields;
use crate::grid::PhaseSpace;
use crate::number::Numbers;
use crate::scheme::{Band, Model, Subdomain, Totals};
use crate::{Backend, Precision};

/// How streams are divided. It must be the same on all ranks.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) enum Cutting {
    /// One at a time, with all columns at once.
    Whole,
    /// Into bands of at most so many columns, and two streams at a seam together.
    Bands(usize),
}

impl Cutting {
    /// Enough bands to keep a halo in cache, and each wide enough for the threads. A wall's halo is made of other columns,
    /// which must not have moved yet.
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
    pub(super) model: Model,
    pub(super) precision: Precision,
    pub(super) cutting: Cutting,
    pub(super) subdomain: Box<dyn Subdomain>,
    pub(super) fields: HostFields,
    /// What the subdomain's records lost in rounding to its precision.
    remainders: Vec<f64>,

    /// Each column's velocity along x.
    pub(super) velocities: Vec<f64>,
    pub(super) transits: [Transit; 2],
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

        Self {
            communicator: communicator.clone(),
            model: model.clone(),
            precision,
            cutting,
            subdomain,
            fields: HostFields::new(model),
            remainders: Vec::new(),

            velocities: space
                .species
                .iter()
                .flat_map(|species| space.velocities(species).swap_remove(0))
                .collect(),
            transits: Default::default(),
            totals: Vec::new(),
        }
    }

    /// Its own x cells.
    pub(super) fn cells(&self) -> Range<usize> {
        self.communicator.cells_of(self.communicator.network.rank(), self.model.space.x().cells)
    }

    /// Its own nodes.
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

    /// Gives the subdomain its own cells of the records of the whole fields.
    pub(super) fn keep_records(&mut self) {
        let mut own = Vec::new();
        self.fields
            .entries()
            .take(self.nodes().end)
            .skip(self.nodes().start)
            .for_each(|entries| own.extend_from_slice(entries));
        let rounded = Numbers::new(self.precision, &own);
        if self.precision != Precision::F64 {
            self.remainders =
                own.iter().zip(rounded.values()).map(|(value, rounded)| value - rounded).collect();
        }
        self.communicator.or_abort(self.subdomain.write_records(rounded));
    }

    /// Changes the records of the whole box, in the same way on every rank.
    pub(super) fn update_fields(&mut self, change: impl FnOnce(&mut HostFields)) {
        let records = self.gather_records();
        self.fields.set_records(&records);
        change(&mut self.fields);
        self.keep_records();
    }

    pub(super) fn gather_densities(&mut self) {
        let own = self.communicator.or_abort(self.subdomain.read_densities());
        self.fields.set_densities(&self.communicator.gather(&own));
    }
}
