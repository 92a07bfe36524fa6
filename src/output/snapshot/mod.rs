//! Writes snapshots: a background thread resamples f and the fields and writes the openPMD file, while the run goes on.

mod absorbed;
mod pictures;
mod whole;

use std::iter::zip;
use std::sync::mpsc::{Receiver, sync_channel};
use std::thread::JoinHandle;

pub(super) use absorbed::absorbed_names;
pub(super) use pictures::projection_name;
use pollster::FutureExt;

use super::Folder;
use super::openpmd::{self, Mesh, Quantity, Record, Snapshot};
use crate::config::{Component, Storage};
use crate::grid::{Axis, Direction, PhaseSpace, Resampling, resampled};
use crate::hardware::{WAITING_PIECES, snapshot_points};
use crate::number::Numbers;
use crate::paper::StateArray;
use crate::scheme::FluidMoment;
use crate::{Backend, Config, Error, Result, Simulation};

const ELECTRIC: Quantity = Quantity {
    dimension: [1.0, 1.0, -3.0, -1.0],
    comment: "Self-consistent electric field, without the drive",
};
const MAGNETIC: Quantity = Quantity { dimension: [0.0, 1.0, -2.0, -1.0], comment: "Magnetic field" };
const POTENTIAL: Quantity = Quantity {
    dimension: [2.0, 1.0, -3.0, -1.0],
    comment: "Potential of E: zero at a left wall, and otherwise in the mean",
};
const CURRENT: Quantity =
    Quantity { dimension: [-2.0, 0.0, 0.0, 1.0], comment: "Current density of all species" };
const CHARGE: Quantity = Quantity {
    dimension: [-3.0, 0.0, 1.0, 1.0],
    comment: "Charge density of all species, without the background",
};
const MASS_FLUX: Quantity =
    Quantity { dimension: [-2.0, 1.0, -1.0, 0.0], comment: "Mass flux of all species" };
const MASS: Quantity = Quantity { dimension: [-3.0, 1.0, 0.0, 0.0], comment: "Mass density of all species" };
const GRAVITY: Quantity =
    Quantity { dimension: [1.0, 0.0, -2.0, 0.0], comment: "Acceleration by self-gravity, without the drive" };
const GRAVITY_POTENTIAL: Quantity = Quantity { dimension: [2.0, 0.0, -2.0, 0.0], ..POTENTIAL };
const DENSITY: Quantity = Quantity { dimension: [-3.0, 0.0, 0.0, 0.0], comment: "Number density" };
const FLUX: Quantity = Quantity { dimension: [-2.0, 0.0, -1.0, 0.0], comment: "Density times mean velocity" };
const ENERGY: Quantity = Quantity {
    dimension: [-1.0, 1.0, -2.0, 0.0],
    comment: "Kinetic energy density of the motion along each axis",
};
const AXES: [&str; 3] = ["x", "y", "z"];

/// Writes snapshots on a background thread, one at a time.
#[derive(Default)]
pub(crate) struct SnapshotWriter(Option<JoinHandle<Result<()>>>);

impl SnapshotWriter {
    /// Starts a snapshot, and returns as soon as the state has been read from the device.
    pub fn write(&mut self, folder: &Folder, simulation: &mut Simulation) -> Result<()> {
        self.finish()?;
        let fields = simulation.fields().block_on()?;
        if !fields.iter().flatten().all(|value| value.is_finite()) {
            return simulation.not_finite();
        }
        let config = simulation.config.clone();
        let moments = simulation.solver.device().read_moments().block_on()?;
        let absorbed = simulation.absorbed().block_on()?;
        let pictures = pictures_from_the_device(simulation)?;
        let space = simulation.model.space.clone();
        let step = simulation.steps();
        let clock = simulation.clock().clone();
        let passes = usize::from(pictures.is_none()) + usize::from(whole::is_wanted(&config));
        let destination = Folder::unlocked(&folder.path);
        // f goes to the writing thread in pieces. A GPU gets a longer queue of them, so that it is idle for less time while the file is written.
        let (sender, pieces) =
            sync_channel(WAITING_PIECES * if simulation.hardware.backend() == Backend::Gpu { 4 } else { 1 });
        let work = move || {
            let source = Source { config: &config, space: &space, pieces };
            let meshes = source.meshes(&fields, &moments, pictures)?;
            let mut snapshot = Snapshot { clock, meshes, coefficients: Vec::new() };
            if let Some(absorbed) = absorbed {
                snapshot.meshes.extend(absorbed::meshes(&source, &absorbed)?);
            }
            whole::reserve(&source, &fields, &mut snapshot)?;
            let mut draft = openpmd::draft(&destination, &config, snapshot)?;
            whole::fill(&source, step, &mut draft)?;
            draft.publish()
        };
        let thread = std::thread::Builder::new().spawn(work);
        self.0 = Some(thread.map_err(|cause| Error::writing(&folder.snapshot(step), cause))?);
        for cell_blocks in (0..passes).flat_map(|_| simulation.model.space.chunks()) {
            let piece = simulation.solver.device().read(StateArray::STATE, cell_blocks).block_on()?;
            if sender.send(piece).is_err() {
                return self.finish();
            }
        }
        Ok(())
    }

    /// Waits until the background thread has finished writing any snapshot.
    pub fn finish(&mut self) -> Result<()> {
        self.0
            .take()
            .map_or(Ok(()), |thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    }

    /// Returns the error of a snapshot that the background thread has failed to write, without waiting for one in progress.
    pub fn poll(&mut self) -> Result<()> {
        if self.0.as_ref().is_some_and(JoinHandle::is_finished) { self.finish() } else { Ok(()) }
    }
}

/// Each species' projections of f on pairs of axes (in 1D1V, samples of f), if the device makes them and they are much smaller than f.
fn pictures_from_the_device(simulation: &mut Simulation) -> Result<Option<Vec<Vec<Vec<f64>>>>> {
    let config = simulation.config.clone();
    let samples = |direction, axis: &Axis| snapshot_points(&config, direction, axis);
    let space = &simulation.model.space;
    let of_species = |species| {
        space.axes_of(species).map(|(direction, axis)| samples(direction, axis) as f64).product::<f64>()
    };
    let is_small = !space.dimensions().is_1d1v()
        || 2.0 * space.species.iter().map(of_species).sum::<f64>() <= space.dofs() as f64;
    let species = 0..space.listed_species().len();
    let is_wanted = is_small && simulation.solver.device().pictures().is_some();
    is_wanted
        .then(|| species.map(|index| simulation.read_pictures(index, &samples).block_on()).collect())
        .transpose()
}

/// The input of the thread that writes a snapshot: the config, the grid, and f as it arrives piece by piece.
struct Source<'a> {
    config: &'a Config,
    space: &'a PhaseSpace,
    pieces: Receiver<Numbers>,
}

impl Source<'_> {
    /// Receives f from the thread that runs the simulation, and calls `visit` with the index and the values of each cell block of rows.
    fn pass(&self, mut visit: impl FnMut(usize, &[f64]) -> Result<()>) -> Result<()> {
        self.space.chunks().try_for_each(|cell_blocks| {
            let piece = self
                .pieces
                .recv()
                .map_err(|_| Error::Failed("the state could not be read for a snapshot".into()))?;
            cell_blocks
                .zip(piece.values().chunks(self.space.values_per_block()))
                .try_for_each(|(block, rows)| visit(block, rows))
        })
    }

    /// The map from the nodes of an axis to the snapshot's sample points along it.
    fn resampling(&self, (direction, axis): (Direction, &Axis)) -> Resampling {
        self.space.basis.resampling(axis, &axis.uniform(snapshot_points(self.config, direction, axis)))
    }

    /// The number of sample points along each axis of a species' whole f.
    fn shape_of_f(&self, index: usize) -> Vec<usize> {
        let axes = self.space.axes_of(&self.space.species[index]);
        axes.map(|(direction, axis)| snapshot_points(self.config, direction, axis)).collect()
    }

    /// Interpolates values from the nodes of some axes to the snapshot's sample points.
    fn sampled<'a>(
        &self,
        storage: Storage,
        values: &[f64],
        axes: impl IntoIterator<Item = (Direction, &'a Axis)>,
    ) -> Result<Record> {
        let along: Vec<_> = axes.into_iter().map(|axis| self.resampling(axis)).collect();
        let shape = along.iter().map(|(_, points)| points.len()).collect();
        Record::of(storage, shape, resampled(self.space.basis.n, values, &along))
    }

    /// An openPMD mesh over space, from each component's name and its values at the nodes. A scalar's one component has an empty name.
    fn over_space<'a>(
        &self,
        name: &str,
        quantity: Quantity,
        components: impl IntoIterator<Item = (&'static str, &'a Vec<f64>)>,
    ) -> Result<Mesh> {
        let axes = || (0..).map(Direction::Space).zip(&self.space.axes);
        let sample = |(name, values): (_, &Vec<_>)| Ok((name, self.sampled(Storage::F64, values, axes())?));
        let components = components.into_iter().map(sample).collect::<Result<_>>()?;
        Ok(Mesh { name: name.into(), quantity, axes: self.space.axes.clone(), components, species: None })
    }

    /// A snapshot's openPMD meshes of the fields, the moments and f's projections (in 1D1V, f itself). `moments` has each species' fluid moments,
    /// node by node. `pictures` has those projections if the device made them, and otherwise the host makes them from f.
    fn meshes(
        &self,
        fields: &[Vec<f64>],
        moments: &[f64],
        pictures: Option<Vec<Vec<Vec<f64>>>>,
    ) -> Result<Vec<Mesh>> {
        let Self { config, space, .. } = self;
        let of_pictures =
            pictures.map_or_else(|| pictures::from_the_state(self), |all| pictures::given(self, all))?;
        let kinds = FluidMoment::all(space.dimensions());
        let axes = space.dimensions().velocity;
        let has_gravity = config.field.gravity.is_some();
        let [field, potential, current, source] = if has_gravity {
            [GRAVITY, GRAVITY_POTENTIAL, MASS_FLUX, MASS]
        } else {
            [ELECTRIC, POTENTIAL, CURRENT, CHARGE]
        };
        let mut meshes = Vec::new();
        let mut charged = vec![vec![0.0; space.nodes()]; 1 + axes];
        for (index, (species, pictures)) in config.species.iter().zip(of_pictures).enumerate() {
            let at_nodes = |factor: f64, wanted: FluidMoment| -> Vec<f64> {
                let first = index * kinds.len() + kinds.iter().take_while(|&&kind| kind != wanted).count();
                moments[first..]
                    .iter()
                    .step_by(config.species.len() * kinds.len())
                    .map(|moment| factor * moment)
                    .collect()
            };
            let name = space.plain_name(index);
            let density_and_flux: Vec<_> = kinds[..=axes].iter().map(|&kind| at_nodes(1.0, kind)).collect();
            let (density, flux) = (&density_and_flux[0], &density_and_flux[1..]);
            meshes.extend(pictures);
            if !space.dimensions().is_1d1v() {
                let energies: Vec<_> = (0..axes)
                    .map(|axis| at_nodes(0.5 * species.mass, FluidMoment::Second(axis, axis)))
                    .collect();
                meshes.push(self.over_space(&format!("flux_{name}"), FLUX, zip(AXES, flux))?);
                meshes.push(self.over_space(&format!("energy_{name}"), ENERGY, zip(AXES, &energies))?);
            }
            meshes.push(self.over_space(&format!("density_{name}"), DENSITY, [("", density)])?);
            for (sum, moment) in charged.iter_mut().flatten().zip(density_and_flux.iter().flatten()) {
                *sum += if has_gravity { species.mass } else { species.charge } * moment;
            }
        }
        let (magnetic, electric): (Vec<_>, Vec<_>) =
            zip(Component::ALL, fields).partition(|(component, _)| component.is_magnetic);
        let named = |(component, values): (Component, _)| (AXES[component.axis], values);
        meshes.push(self.over_space("E", field, electric.into_iter().map(named))?);
        meshes.push(self.over_space("J", current, zip(AXES, &charged[1..]))?);
        meshes.push(self.over_space("rho", source, [("", &charged[0])])?);
        if space.dimensions().components().iter().any(|component| component.is_magnetic) {
            meshes.push(self.over_space("B", MAGNETIC, magnetic.into_iter().map(named))?);
        }
        if config.solves_gauss() {
            meshes.push(self.over_space("phi", potential, [("", &space.potential(fields))])?);
        }
        Ok(meshes)
    }

    /// The openPMD mesh, with its name and units, of a species' f over all axes of phase space.
    fn distribution(&self, index: usize, record: Record) -> Mesh {
        let axes = [&self.space.axes[..], &self.space.species[index].axes].concat();
        let powers = self.space.dimensions().velocity as f64;
        let quantity =
            Quantity { dimension: [-3.0 - powers, 0.0, powers, 0.0], comment: "Distribution function" };
        Mesh::of_species(index, format!("f_{}", self.space.plain_name(index)), quantity, &axes, record)
    }
}
