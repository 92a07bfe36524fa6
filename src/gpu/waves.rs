//! How the GPU takes the fields to their Fourier modes and back: the passes of the transform, and their tables.
//!
//! The transform over the cells of an axis is Stockham's FFT, with a dispatch for each factor of the number of cells. A number with a large
//! prime factor takes Bluestein's method, which writes the transform as a convolution and computes that with two longer FFTs.

use std::f64::consts::{PI, TAU};

use super::arguments::Transform;
use super::shaders::Takes;
use crate::field::{Complex, FourierDomain, Waves};
use crate::grid::{Axis, Basis};
use crate::scheme::Model;

/// The largest radix of a pass of the FFT. For a length with a larger prime factor, Bluestein's method is cheaper.
pub(super) const LARGEST_RADIX: usize = 64;

#[derive(Debug, Clone)]
pub(crate) struct AxisTransform {
    pub axis: Axis,
    /// The length of the FFT: the number of cells of the axis, or a larger power of two with Bluestein's method.
    length: usize,
    /// The factors of the FFT's length, one for each pass, from the largest down.
    radices: Vec<usize>,
    /// The offset in the `tables` buffer of the FFT's complex tables: each mode's derivative factor ik and its values at a cell's nodes,
    /// the roots of unity, and with Bluestein's method the chirp and its spectrum.
    pub first_table: usize,
    nodes: usize,
}

/// The FFTs along each axis of the periodic domain on which a field is solved. `axes` is empty if the run does not need them.
#[derive(Debug, Clone)]
pub(crate) struct Transforms {
    pub domain: FourierDomain,
    pub axes: Vec<AxisTransform>,
}

impl Transforms {
    /// The FFT passes that take a number of `arrays` to Fourier modes, or `backward`, each with its axis. `takes` names the first pass's input.
    pub(super) fn passes(&self, backward: bool, arrays: usize, takes: Takes) -> Vec<(usize, Transform)> {
        let mut passes = Vec::new();
        for (axis, transform) in self.axes.iter().enumerate() {
            for pass in transform.passes(backward) {
                let takes = if passes.is_empty() { takes } else { Takes::Given };
                passes.push((axis, Transform { takes: takes as usize, arrays, ..pass }));
            }
        }
        passes
    }
}

/// Splits a number into as few and as even factors as possible, largest first. None exceeds `most`, unless a prime factor does.
fn radices(number: usize, most: usize) -> Vec<usize> {
    let mut primes = Vec::new();
    let mut rest = number;
    for divisor in (2..).take_while(|divisor| divisor * divisor <= number) {
        while rest.is_multiple_of(divisor) {
            primes.push(divisor);
            rest /= divisor;
        }
    }
    primes.extend((rest > 1).then_some(rest));
    let most = most.max(primes.last().copied().unwrap_or(1));
    let in_passes = |passes: usize| {
        let mut factors = vec![1; passes];
        for prime in primes.iter().rev() {
            factors[passes - 1] *= prime;
            factors.sort_by(|a, b| b.cmp(a));
        }
        factors
    };
    (1..).map(in_passes).find(|factors| factors[0] <= most).expect("a pass for each prime is enough")
}

/// Whether a run takes Bluestein's method along any axis.
pub(crate) fn takes_convolution(model: &Model) -> bool {
    let transforms = AxisTransform::all(model, 0, LARGEST_RADIX);
    transforms.iter().flat_map(|of_domain| &of_domain.axes).any(AxisTransform::is_convolution)
}

impl AxisTransform {
    fn new(axis: Axis, nodes: usize, first_table: usize, span: usize) -> Self {
        let has_small_primes = radices(axis.cells, LARGEST_RADIX)[0] <= LARGEST_RADIX;
        let length = if has_small_primes { axis.cells } else { (2 * axis.cells).next_power_of_two() };
        Self { axis, length, radices: radices(length, span.min(LARGEST_RADIX)), first_table, nodes }
    }

    /// The FFTs for Gauss's law and for Maxwell's curl equations, with their tables from the offset `first_table` on. Gauss's law needs
    /// FFTs in a box with two axes or on points. `span` bounds the radix of a pass.
    pub fn all(Model { space, physics, .. }: &Model, mut first_table: usize, span: usize) -> [Transforms; 2] {
        let mut of_domain = |domain: FourierDomain, is_needed: bool| {
            let of_axis = |axis: Axis| {
                let transform = Self::new(axis, space.basis.n, first_table, span);
                first_table = transform.end_of_tables();
                transform
            };
            let axes = domain.axes(&space.axes).into_iter().filter(|_| is_needed).map(of_axis).collect();
            Transforms { domain, axes }
        };
        let of_charge =
            of_domain(FourierDomain::of_charge(space), physics.poisson && space.solves_for_potential());
        [of_charge, of_domain(physics.boundaries.domain_of_light(), physics.light)]
    }

    fn is_convolution(&self) -> bool {
        self.length != self.axis.cells
    }

    /// The size of an array of this number of `values`, once its axis is padded to the length of the FFT.
    pub fn padded(&self, values: usize) -> usize {
        values / self.axis.cells * self.length
    }

    fn shapes(&self) -> usize {
        self.first_table + 2 * self.axis.cells * self.nodes
    }

    fn roots(&self) -> usize {
        self.shapes() + 2 * self.axis.cells * self.nodes.pow(2)
    }

    pub fn end_of_tables(&self) -> usize {
        self.roots() + 2 * self.length * if self.is_convolution() { 3 } else { 1 }
    }

    pub fn tables(&self, basis: &Basis) -> Vec<f64> {
        let Waves { shapes, slopes } = Waves::new(&self.axis, basis);
        let mut tables = slopes;
        tables.extend(shapes.iter().flat_map(|shape| &shape[..basis.n]));
        tables.extend((0..self.length).map(|index| Complex::cis(-TAU * index as f64 / self.length as f64)));
        if self.is_convolution() {
            // As jk = (j² + k² - (k - j)²) / 2, the transform of f is w (w̄ ∗ w f), with the chirp w(j) = exp(-iπ j² / cells).
            let cells = self.axis.cells;
            let chirp = |index: usize| {
                Complex::cis(-PI * ((index as u64).pow(2) % (2 * cells as u64)) as f64 / cells as f64)
            };
            let around = (0..self.length)
                .map(|index| chirp(index.min(self.length - index)).conj() / self.length as f64);
            let mut spectrum: Vec<Complex> = around.collect();
            rustfft::FftPlanner::new().plan_fft_forward(self.length).process(&mut spectrum);
            tables.extend((0..self.length).map(chirp).chain(spectrum));
        }
        tables.iter().flat_map(|value| [value.re, value.im]).collect()
    }

    /// The passes of the FFT along one axis, from values at the nodes to Fourier modes, or `backward`.
    fn passes(&self, backward: bool) -> Vec<Transform> {
        let cells = self.axis.cells;
        let length = self.length;
        let copy = Transform {
            length,
            given_cells: length,
            found_cells: length,
            radix: 1,
            done: 1,
            roots: self.roots(),
            shapes: self.shapes(),
            backward,
            ..Transform::default()
        };
        // The smallest radix goes to the FFT pass that has the extra work of converting between a cell's DG nodes and its modes.
        let mut radices = self.radices.clone();
        if backward {
            radices.reverse();
        }
        let stockham = |turns_back: bool, factors: usize| {
            let of_radix = |(index, &radix): (usize, &usize)| {
                let factors = if index + 1 == radices.len() { factors } else { 0 };
                Transform { radix, done: radices[..index].iter().product(), turns_back, factors, ..copy }
            };
            radices.iter().enumerate().map(of_radix).collect::<Vec<_>>()
        };
        let mut passes = stockham(backward, 0);
        if self.is_convolution() {
            let chirp = self.roots() + 2 * length;
            passes = vec![Transform { given_cells: cells, factors: chirp, ..copy }];
            passes
                .extend(stockham(backward, chirp + 2 * length).into_iter().chain(stockham(!backward, chirp)));
        }
        let last = passes.len() - 1;
        passes[last].found_cells = cells;
        passes[if backward { 0 } else { last }].changes_basis = true;
        passes
    }
}
