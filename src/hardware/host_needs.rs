//! The host memory that a run takes besides the solver's arrays: for building the initial state, for diagnostics and for writing files.
//!
//! The buffers for these are not all alive at once, so only the largest counts toward the peak. `cargo bench --bench forecast`
//! compares the estimate with real runs.

use crate::Config;
use crate::config::Snapshots;
use crate::grid::{Axis, Direction, Moments, PhaseSpace};
use crate::scheme::{FluidMoment, Model, SpeciesTotal};

/// The bytes of memory that the program takes before it has a run.
const PROGRAM: f64 = 12e6;
/// The bytes that drawing the figures adds, besides the samples of f.
const DRAWING: f64 = 13e6;
/// The most pieces of f, of a few megabytes each, that may queue for the thread that writes a snapshot.
pub(crate) const WAITING_PIECES: usize = 16;
/// The most sample points of a snapshot along an axis, unless the config gives `output.snapshot_points`.
const MAX_DEFAULT_POINTS: usize = 2048;

/// The number of points along an axis at which a snapshot samples f and the fields.
pub(crate) fn snapshot_points(config: &Config, direction: Direction, axis: &Axis) -> usize {
    let usual = (axis.cells * (config.method.degree + 1)).min(MAX_DEFAULT_POINTS);
    let given = config.output.snapshot_points;
    given.map_or(usual, |points| points[usize::from(matches!(direction, Direction::Velocity(_)))])
}

fn has_snapshots(config: &Config) -> bool {
    config.output.snapshots != Some(Snapshots::At(Vec::new()))
}

/// The bytes of host memory for writing a snapshot. Beyond 1D1V the samples of the whole f pass through the
/// host only one x cell at a time, and so do any DG coefficients.
pub(crate) fn snapshot_bytes(config: &Config, space: &PhaseSpace) -> f64 {
    let of_species = |species| {
        let sampled =
            space.axes_of(species).map(|(direction, axis)| snapshot_points(config, direction, axis) as f64);
        let sampled: Vec<f64> = sampled.collect();
        let pairs: f64 =
            (1..sampled.len()).map(|axis| sampled[axis] * sampled[..axis].iter().sum::<f64>()).sum();
        let of_x_cell = (sampled[0] / space.x().cells as f64).ceil() * sampled[1..].iter().product::<f64>();
        // On equally spaced points, a snapshot's first samples along x are interpolated across the periodic boundary from the last rows of f, so all
        // its samples stay in memory until those rows are read. Samples that coincide with the grid's points need no interpolation.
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

/// The peak memory of the process in bytes, if the solver's arrays take `of_device` bytes of host memory, and `threads` build the initial state.
pub(crate) fn peak_bytes(config: &Config, model: &Model, of_device: f64, threads: usize) -> f64 {
    let space = &model.space;
    let output = &config.output;
    let species = space.species.len() as f64;
    let over_space = 8.0 * space.nodes() as f64;
    let records = over_space * model.node_fields.stride() as f64;
    let pieces = space.chunks().size_hint().0 as f64;
    let piece = 8.0 * space.dofs() as f64 / pieces;

    // At t = 0 the host holds three copies of the nodes' records. The device's arrays of velocity moments are not yet written, so take no memory.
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

    // A snapshot that resamples f is slow, so pieces of f pile up in its writer's queue. One that only integrates f over axes lets few wait.
    let is_sampled = space.dimensions().is_1d1v() || output.snapshot_whole_f || output.snapshot_coefficients;
    let waiting = pieces.min(if is_sampled { WAITING_PIECES as f64 + 1.0 } else { 3.0 });
    let samples = snapshot_bytes(config, space);
    let of_snapshot =
        if has_snapshots(config) { of_records.max(samples + waiting * piece + of_row) } else { 0.0 };

    // The memory allocator does not give back the small buffers in which each thread has built its pieces of the initial f.
    let kept = (3.0 * piece * pieces.min(threads as f64)).min(7e6 * threads as f64);
    let transient = [of_start, of_measuring, of_row, of_checkpoint, of_history, of_snapshot]
        .into_iter()
        .fold(0.0, f64::max);
    // The figures are drawn after the solver's memory has been freed.
    let of_figures = if output.plots { DRAWING + 2.0 * samples } else { 0.0 };
    PROGRAM + kept + (of_device + transient).max(of_figures)
}
