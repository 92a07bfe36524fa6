//! The lines of a strip over space, or of a bundle of nodes over velocity: one line, or a plane of them.

use crate::cpu::block::Block;

/// Hands `visit` each line along an `axis` of a plane with these `counts` of nodes, and its place across that axis.
/// One whose blocks lie apart is copied into `buffer`, and back.
pub(super) fn for_each_line(
    plane: &mut [Block],
    counts: &[usize],
    axis: usize,
    buffer: &mut [Block],
    mut visit: impl FnMut(usize, &mut [Block]),
) {
    let last = counts[counts.len() - 1];
    if axis + 1 == counts.len() {
        return plane.chunks_exact_mut(last).enumerate().for_each(|(index, line)| visit(index, line));
    }
    let line = &mut buffer[..counts[axis]];
    for index in 0..last {
        line.iter_mut().zip(plane.chunks_exact(last)).for_each(|(block, row)| *block = row[index]);
        visit(index, line);
        line.iter().zip(plane.chunks_exact_mut(last)).for_each(|(block, row)| row[index] = *block);
    }
}
