//! The snapshots that figures show.

use super::Curve;
use crate::Result;
use crate::grid::{Axis, PhaseSpace};
use crate::number::short;
use crate::output::Folder;
use crate::output::openpmd::Frame;

pub(super) const PANELS: usize = 6;
pub(super) const MAX_MOVIE_FRAMES: usize = 150;
/// The size of a picture on its own, and of one among several.
pub(super) const SINGLE: [usize; 2] = [760, 464];
pub(super) const PANEL: [usize; 2] = [520, 340];

/// At most `count` evenly spaced snapshots, with the first and the last.
pub(super) fn frames(folder: &Folder, count: usize) -> Result<Vec<Frame>> {
    let all = folder.snapshots();
    let count = count.min(all.len());
    let chosen =
        (0..count).map(|index| &all[(index * (all.len() - 1) + (count - 1) / 2) / (count - 1).max(1)]);
    chosen.map(|(step, path)| Frame::open(*step, path)).collect()
}

pub(super) fn label(frame: &Frame) -> String {
    format!("t = {}", short(frame.time))
}

pub(super) fn centres(axis: &Axis, count: usize) -> Vec<f64> {
    Axis { cells: count, ..*axis }.points(0..count, &[0.0])
}

/// A curve of a mesh over x for each frame.
pub(super) fn over_x(space: &PhaseSpace, frames: &[Frame], mesh: &str) -> Result<Vec<Curve>> {
    let curve = |frame: &Frame| {
        frame.mesh(mesh).map(|(values, count)| Curve::new(&label(frame), &centres(space.x(), count), values))
    };
    frames.iter().map(curve).collect()
}
