//! A uniform mesh in one direction.

use std::ops::Range;

use crate::config::End;
use crate::number::short;

/// What lies beyond the ends of an axis.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Ends {
    Periodic,
    /// Nothing enters through the ends, and what leaves is counted as lost.
    Outflow,
    /// No particle crosses the ends.
    Closed,
    /// The lower and the upper wall of an axis of space.
    Walls([End; 2]),
}

/// An axis of phase space, by its index among the axes of space or of velocity.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub(crate) enum Direction {
    Space(usize),
    Velocity(usize),
}

impl Direction {
    pub fn index(self) -> usize {
        let (Self::Space(index) | Self::Velocity(index)) = self;
        index
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Axis {
    /// The axis' name in formulas and in the output.
    pub name: &'static str,
    pub ends: Ends,
    pub min: f64,
    pub max: f64,
    pub cells: usize,
}

impl Axis {
    pub fn length(&self) -> f64 {
        self.max - self.min
    }

    pub fn width(&self) -> f64 {
        self.length() / self.cells as f64
    }

    pub fn middle(&self) -> f64 {
        0.5 * (self.min + self.max)
    }

    pub fn walls(&self) -> Option<[End; 2]> {
        if let Ends::Walls(walls) = self.ends { Some(walls) } else { None }
    }

    /// The cell that stands for a cell index which may lie beyond an end. A periodic axis wraps around. Beyond a wall the
    /// cell is the mirror image, and the wall is returned too: 0 for the lower wall, and 1 for the upper.
    pub fn image(&self, place: isize) -> (usize, Option<usize>) {
        let cells = self.cells as isize;
        match self.walls() {
            Some(_) if place < 0 => ((-1 - place) as usize, Some(0)),
            Some(_) if place >= cells => ((2 * cells - 1 - place) as usize, Some(1)),
            _ => (place.rem_euclid(cells) as usize, None),
        }
    }

    /// The largest magnitude of a coordinate on the axis.
    pub fn reach(&self) -> f64 {
        self.min.abs().max(self.max.abs())
    }

    /// The coordinate of the point `xi`, from -1 to 1, of a cell. Measuring from the middle
    /// keeps a symmetric mesh exactly symmetric.
    pub fn point(&self, cell: usize, xi: f64) -> f64 {
        let from_middle = (2 * cell + 1) as f64 - self.cells as f64 + xi;
        self.middle() + 0.5 * self.width() * from_middle
    }

    /// The coordinates of the points `xi`, from -1 to 1, in each of the `cells`.
    pub fn points(&self, cells: Range<usize>, xi: &[f64]) -> Vec<f64> {
        cells.flat_map(|cell| xi.iter().map(move |&xi| self.point(cell, xi))).collect()
    }

    /// The coordinates of the centres of `count` equal parts of the axis.
    pub fn centres(&self, count: usize) -> Vec<f64> {
        Self { cells: count, ..*self }.points(0..count, &[0.0])
    }

    /// Cuts the axis into `count` equal parts. Returns the centre of each part, as a cell and a place from -1 to 1 in that cell.
    pub fn uniform(&self, count: usize) -> Vec<(usize, f64)> {
        let place = |index: usize| {
            let halves = (2 * index + 1) as u64 * self.cells as u64;
            let cell = halves / (2 * count as u64);
            let rest = halves % (2 * count as u64);
            (cell as usize, rest as f64 / count as f64 - 1.0)
        };
        (0..count).map(place).collect()
    }

    /// The points with the reference coordinates `xi`, from -1 to 1, in every cell of the axis, as pairs of a cell's index and a coordinate.
    pub fn in_every_cell(&self, xi: &[f64]) -> Vec<(usize, f64)> {
        (0..self.cells).flat_map(|cell| xi.iter().map(move |&xi| (cell, xi))).collect()
    }
}

/// The Cartesian product of the `lists`, in C order. Result i holds the value from list i in every combination.
pub(crate) fn combinations(lists: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let count = |lists: &[Vec<f64>]| lists.iter().map(Vec::len).product::<usize>();
    let spread = |(index, list): (usize, &Vec<f64>)| {
        let repeated = list.iter().flat_map(|&value| std::iter::repeat_n(value, count(&lists[index + 1..])));
        repeated.cycle().take(count(lists)).collect()
    };
    lists.iter().enumerate().map(spread).collect()
}

/// In a C-order array of `len` values, the first index of each line that has `count` values a `stride` apart.
pub(crate) fn line_starts(len: usize, count: usize, stride: usize) -> impl Iterator<Item = usize> {
    (0..len / count).map(move |line| line / stride * stride * count + line % stride)
}

/// The coordinates of a point for a message, such as "x = 1, v = 2".
pub(crate) fn place<'a>(coordinates: impl Iterator<Item = (&'a Axis, f64)>) -> String {
    coordinates
        .map(|(axis, value)| format!("{} = {}", axis.name, short(value)))
        .collect::<Vec<_>>()
        .join(", ")
}

/// `count` points that fill an interval evenly, and are in step with no wave: multiples of the golden ratio, modulo the interval.
pub(crate) fn scattered(count: usize, from: f64, to: f64) -> impl Iterator<Item = f64> {
    (1..=count).map(move |index| from + (to - from) * (index as f64 * 0.618_033_988_749_895).fract())
}
