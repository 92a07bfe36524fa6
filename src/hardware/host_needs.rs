//! The host memory that a run takes besides its device's: for its start, its rows and its files.
//!
//! These needs come and go, so the peak has only the largest of them. `cargo bench --bench forecast`
//! compares the sum with real runs.

use super::resources::snapshot_points;
use crate::Config;
use crate::config::Snapshots;
use crate::grid::{Direction, Moments, PhaseSpace};
use crate::scheme::{FluidMoment, Model, SpeciesTotal};

/// The bytes of the program itself, and those that it takes to draw figures.
const PROGRAM: f64 = 12e6;
const DRAWING: f64 = 13e6;
/// Pieces of the state that may wait for the writer of a snapshot.
pub(crate) const WAITING_PIECES: usize = 16;

fn has_snapshots(config: &Config) -> bool {
    config.output.snapshots != Some(Snapshots::At(Vec::new()))
}

/// The bytes of the samples of a snapshot. The whole f beyond 1D1V, and any coefficients, pass through the host one
/// x cell at a time.
pub(crate) fn snapshot_bytes(config: &Config, space: &PhaseSpace) -> f64 {
    let of_species = |species| {
        let sampled =
            space.axes_of(species).map(|(direction, axis)| snapshot_points(config, direction, axis) as f64);
        let sampled: Vec<f64> = sampled.collect();
        let pairs: f64 =
            (1..sampled.len()).map(|axis| sampled[axis] * sampled[..axis].iter().sum::<f64>()).sum();
        let of_x_cell = (sampled[0] / space.x().cells as f64).ceil() * sampled[1..].iter().product::<f64>();
        // On points, the first samples along x need the last points, unless they are the points themselves. All of f's then wait.
        let has_f = space.dimensions().is_1d1v() || config.output.snapshot_whole_f;
        let waits = has_f && space.basis.is_points() && sampled[0] != space.x().cells as f64;
        let waiting = if waits { sampled.iter().product() } else { 0.0 };
        waiting
            + match space.dimensions().is_1d1v() {
                false => {
                    3.0 * pairs
                        + 8.0 * sampled[..space.axes.len()].iter().product::<f64>()
                        + f64::from(config.output.snapshot_whole_f) * 2.0 * of_x_cell
                }
                true => pairs + 8.0 * sampled[0] / space.species.len() as f64,
            }
    };
    let is_whole = config.output.snapshot_coefficients || config.output.snapshot_whole_f;
    let values = space.species.iter().map(of_species).sum::<f64>()
        + f64::from(is_whole) * 3.0 * space.values_per_x_cell() as f64;
    if has_snapshots(config) { 8.0 * values } else { 0.0 }
}

/// The bytes of a process at its peak, if its device takes `of_device` of them. So many `threads` build the initial state.
pub(crate) fn peak_bytes(config: &Config, model: &Model, of_device: f64, threads: usize) -> f64 {
    let space = &model.space;
    let output = &config.output;
    let species = space.species.len() as f64;
    let over_space = 8.0 * space.nodes() as f64;
    let records = over_space * model.node_fields.stride() as f64;
    let pieces = space.chunks().size_hint().0 as f64;
    let piece = 8.0 * space.dofs() as f64 / pieces;

    // The records are copied twice on their way to the device, which has not yet used its arrays of integrals.
    let of_start =
        3.0 * records - over_space * (SpeciesTotal::count(space.dimensions()) as f64 * species - 4.0);
    let moments = FluidMoment::all(space.dimensions()).len() + Moments::default().len();
    let of_measuring = f64::from(config.time.given_key().is_none())
        * (2.0 * records + over_space * species * moments as f64);
    let of_row = over_space * (4 + model.physics.components().len()) as f64;
    let of_records = 2.0 * records + over_space;
    let of_checkpoint = if output.checkpoints { of_records.max(piece) } else { 0.0 };

    let samples: f64 = space
        .axes
        .iter()
        .enumerate()
        .map(|(index, axis)| snapshot_points(config, Direction::Space(index), axis) as f64)
        .product();
    let variables = (crate::run::field_names(space).count()
        + space.species.len() * crate::run::fluid_names(space).len()) as f64;
    let of_history = output.fields_every.map_or(0.0, |_| {
        of_records.max(over_space * (8.0 * species + 4.0) + 8.0 * samples * (6.0 + 3.0 * variables))
    });

    // Projections are summed as fast as the pieces come. Sampling is slower, and then the queue fills.
    let is_sampled = space.dimensions().is_1d1v() || output.snapshot_whole_f || output.snapshot_coefficients;
    let waiting = pieces.min(if is_sampled { WAITING_PIECES as f64 + 1.0 } else { 3.0 });
    let samples = snapshot_bytes(config, space);
    let of_snapshot =
        if has_snapshots(config) { of_records.max(samples + waiting * piece + of_row) } else { 0.0 };

    // The allocator keeps the small buffers in which each thread has built its pieces.
    let kept = (3.0 * piece * pieces.min(threads as f64)).min(7e6 * threads as f64);
    let passing = [of_start, of_measuring, of_row, of_checkpoint, of_history, of_snapshot]
        .into_iter()
        .fold(0.0, f64::max);
    // The figures are drawn when the device is gone.
    let of_figures = if output.plots { DRAWING + 2.0 * samples } else { 0.0 };
    PROGRAM + kept + (of_device + passing).max(of_figures)
}
