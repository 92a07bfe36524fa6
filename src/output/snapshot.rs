//! Samples the state and writes it on a thread of its own, while the run goes on.

use std::path::PathBuf;
use std::sync::mpsc::{Receiver, sync_channel};
use std::thread::JoinHandle;

use super::Folder;
use super::openpmd::{self, Record, Snapshot, SpeciesRecords};
use crate::config::{FieldModel, Storage};
use crate::dg::{PhaseSpace, Sampler};
use crate::number::Numbers;
use crate::run::snapshot_points;
use crate::scheme::StateArray;
use crate::{Backend, Config, Error, Result, Simulation};

/// Pieces of the state that may wait for the writer when the state is in host memory anyway.
const WAITING_PIECES: usize = 16;

/// At most one snapshot is under way.
#[derive(Default)]
pub(crate) struct SnapshotWriter(Option<JoinHandle<Result<()>>>);

impl SnapshotWriter {
    /// Returns as soon as the state has left the device.
    pub fn write(&mut self, folder: &Folder, simulation: &mut Simulation) -> Result<()> {
        self.finish()?;
        let field = simulation.field()?;
        if !field.iter().all(|value| value.is_finite()) {
            return simulation.not_finite();
        }
        let (config, space, clock) =
            (simulation.config.clone(), simulation.model.space.clone(), simulation.clock());
        let (step, time, dt) = (clock.steps, clock.time(), clock.dt());
        let paths: [PathBuf; 2] = [folder.path.clone(), folder.snapshot(step)];
        // A GPU must not wait for the writer, so there the host holds up to one copy of the state.
        let room = if simulation.hardware.backend() == Backend::Gpu {
            space.chunks().count()
        } else {
            WAITING_PIECES
        };
        let (sender, pieces) = sync_channel(room);
        let work = move || {
            let snapshot = sample(&config, &space, &field, pieces)?;
            openpmd::write(&paths[0], &paths[1], &config, &space, Snapshot { step, time, dt, ..snapshot })
        };
        self.0 = Some(
            std::thread::Builder::new()
                .spawn(work)
                .map_err(|cause| Error::writing(&folder.snapshot(step), cause))?,
        );
        for cells in simulation.model.space.chunks() {
            if sender.send(simulation.device.read(StateArray::STATE, cells)?).is_err() {
                return self.finish();
            }
        }
        Ok(())
    }

    /// Waits for the snapshot under way.
    pub fn finish(&mut self) -> Result<()> {
        self.0
            .take()
            .map_or(Ok(()), |thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    }

    /// Reports a failed write without waiting.
    pub fn poll(&mut self) -> Result<()> {
        if self.0.as_ref().is_some_and(JoinHandle::is_finished) { self.finish() } else { Ok(()) }
    }
}

fn sample(config: &Config, space: &PhaseSpace, field: &[f64], pieces: Receiver<Numbers>) -> Result<Snapshot> {
    let (basis, n, exact) = (&space.basis, space.basis.n, config.output.snapshot_coefficients);
    let (x_count, v_counts) = snapshot_points(config);
    let x_points = space.x().uniform(x_count);
    let over_x = || Record::new(Storage::F64, vec![x_count]);
    let mut snapshot = Snapshot {
        step: 0,
        time: 0.0,
        dt: 0.0,
        field: over_x()?,
        charge: over_x()?,
        current: over_x()?,
        potential: None,
        field_coefficients: None,
        species: Vec::new(),
    };
    let fill = |record: &mut Record, values: &[f64]| {
        record.extend(x_points.iter().map(|&(cell, xi)| basis.interpolate(&values[cell * n..][..n], xi)))
    };
    fill(&mut snapshot.field, field)?;
    if config.field.model == FieldModel::Poisson {
        fill(snapshot.potential.insert(over_x()?), &space.potential(field))?;
    }
    if exact {
        let modes = field.chunks(n).flat_map(|cell| {
            basis.to_modes[..n].iter().map(move |row| row.iter().zip(cell).map(|(a, b)| a * b).sum())
        });
        snapshot
            .field_coefficients
            .insert(Record::new(Storage::F64, vec![space.x().cells, n])?)
            .extend(modes)?;
    }
    let mut samplers = Vec::new();
    for (index, (species, &v_count)) in space.species.iter().zip(&v_counts).enumerate() {
        samplers.push(Sampler::new(space, index, &species.v().uniform(v_count)));
        snapshot.species.push(SpeciesRecords {
            f: Record::new(config.output.snapshot_precision, vec![x_count, v_count])?,
            density: over_x()?,
            coefficients: exact
                .then(|| Record::new(Storage::F64, vec![space.x().cells, species.v().cells, n, n]))
                .transpose()?,
        });
    }
    for cells in space.chunks() {
        let values = pieces
            .recv()
            .map_err(|_| Error::Failed("the state could not be read for a snapshot".into()))?
            .values();
        for (cell, rows) in cells.zip(values.chunks(space.values_per_x_cell())) {
            let [first, end] =
                [cell, cell + 1].map(|bound| x_points.partition_point(|point| point.0 < bound));
            let places = || x_points[first..end].iter().map(|point| point.1);
            let (mut charge, mut current) = (vec![0.0; n], vec![0.0; n]);
            for (((species, given), records), sampler) in
                space.species.iter().zip(&config.species).zip(&mut snapshot.species).zip(&mut samplers)
            {
                if first < end {
                    let [density, flux] = space.form.moments(space, species, rows);
                    (0..n).for_each(|q| charge[q] += given.charge * density[q]);
                    (0..n).for_each(|q| current[q] += given.charge * flux[q]);
                    records.density.extend(places().map(|xi| basis.interpolate(&density, xi)))?;
                }
                places().try_for_each(|xi| records.f.extend(sampler.at(rows, xi)))?;
                if let Some(record) = &mut records.coefficients {
                    let cells = (0..species.v().cells)
                        .map(|v_cell| space.form.coefficients(space, species, rows, v_cell));
                    record.extend(cells.flat_map(|cell| (0..n * n).map(move |at| cell[at / n][at % n])))?;
                }
            }
            snapshot.charge.extend(places().map(|xi| basis.interpolate(&charge, xi)))?;
            snapshot.current.extend(places().map(|xi| basis.interpolate(&current, xi)))?;
        }
    }
    Ok(snapshot)
}
