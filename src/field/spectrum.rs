//! The Fourier modes of a periodic extension of the box, in which Gauss's law and Maxwell's equations
//! in vacuum are solved one mode at a time. `docs/method.md` derives them.

use std::cmp::Ordering;
use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use nalgebra::DMatrix;
use rustfft::{Fft, FftPlanner};

use super::fourier_domain::FourierDomain;
use crate::config::Component;
use crate::grid::{Axis, Basis, MAX_NODES, PhaseSpace, line_starts};

pub(crate) type Complex = rustfft::num_complex::Complex<f64>;

/// The eigenmodes of the derivative along a periodic axis. Each wavenumber of the FFT over cells has as many modes as a cell has nodes.
///
/// They are the eigenvectors of the antiderivative along the axis, projected on the cells' polynomials. That operator is skew, so
/// they are orthogonal. On equally spaced points they are the plain Fourier modes.
pub(crate) struct Waves {
    /// For each eigenmode of the derivative along a periodic axis, its values at the nodes of the axis' first cell.
    pub shapes: Vec<[Complex; MAX_NODES]>,
    /// The factor by which the derivative multiplies each mode: i times its wavenumber. The Nyquist mode is
    /// a standing wave, and its factor is the wavenumber itself, which is real.
    pub slopes: Vec<Complex>,
}

impl Waves {
    pub fn new(axis: &Axis, basis: &Basis) -> Self {
        if basis.is_points() { Self::on_points(axis) } else { Self::on_cells(axis, basis) }
    }

    fn on_points(axis: &Axis) -> Self {
        let slope = |mode: usize| {
            let wavenumber = |count: usize| TAU * count as f64 / axis.length();
            match (2 * mode).cmp(&axis.cells) {
                Ordering::Less => Complex::I * wavenumber(mode),
                Ordering::Equal => wavenumber(mode).into(),
                Ordering::Greater => -Complex::I * wavenumber(axis.cells - mode),
            }
        };
        Self {
            shapes: vec![[0.5_f64.sqrt().into(); MAX_NODES]; axis.cells],
            slopes: (0..axis.cells).map(slope).collect(),
        }
    }

    fn on_cells(axis: &Axis, basis: &Basis) -> Self {
        let n = basis.n;
        let mut waves = Self { shapes: Vec::new(), slopes: Vec::new() };
        for wavenumber in 0..axis.cells {
            // On a cell's Legendre polynomials, with P_m multiplied by i^m, the antiderivative along the axis is a real tridiagonal matrix.
            let first = usize::from(wavenumber == 0);
            let entry = |row: usize, column: usize| match (row + first, column + first) {
                (0, 0) => (PI * (0.5 - wavenumber as f64 / axis.cells as f64)).tan(),
                (a, b) if a.abs_diff(b) == 1 => (((2 * a + 1) * (2 * b + 1)) as f64).sqrt().recip(),
                _ => 0.0,
            };
            if wavenumber == 0 {
                waves.shapes.push([0.5_f64.sqrt().into(); MAX_NODES]);
                waves.slopes.push(Complex::ZERO);
            }
            let found = DMatrix::from_fn(n - first, n - first, entry).symmetric_eigen();
            for (&value, vector) in found.eigenvalues.iter().zip(found.eigenvectors.column_iter()) {
                let term = |q: usize, m: usize| {
                    Complex::I.powu(m as u32)
                        * vector[m - first]
                        * (m as f64 + 0.5).sqrt()
                        * basis.to_nodes[q][m]
                };
                waves.shapes.push(std::array::from_fn(|q| (first..n).map(|m| term(q, m)).sum()));
                waves.slopes.push(match value.abs() > 1e-12 {
                    true => Complex::I * 2.0 / (value * axis.width()),
                    false => (TAU * n as f64 / axis.width()).into(),
                });
            }
        }
        waves
    }
}

/// The two polarisations of light in the plane of x and y: the indices of each one's components along x, y and z, and the
/// sign of the z component. Maxwell's equations keep their form when E becomes c B and c B becomes -E.
const POLARISATIONS: [([usize; 3], f64); 2] = [
    ([Component::E[0], Component::E[1], Component::B[2]], 1.0),
    ([Component::B[0], Component::B[1], Component::E[2]], -1.0),
];

/// The forward and the inverse FFT over the cells of an axis.
type Transforms = [Arc<dyn Fft<f64>>; 2];

/// Solves Gauss's law and Maxwell's equations in vacuum on the host, mode by mode.
pub(crate) struct Spectrum {
    domain: FourierDomain,
    /// The number of nodes of space in the simulation box, and the number of nodes along y.
    nodes: usize,
    y_nodes: usize,
    weights: Vec<f64>,
    axes: Vec<(Waves, Transforms)>,
    /// The values or the modes of each component of the field, over the whole Fourier domain.
    arrays: Vec<Vec<Complex>>,
    line: Vec<Complex>,
    scratch: Vec<Complex>,
}

impl Spectrum {
    /// A Fourier solver with the periodic domain and the three arrays that Gauss's law needs.
    pub fn new(space: &PhaseSpace) -> Self {
        Self::on(FourierDomain::of_charge(space), &space.axes, &space.basis, 3)
    }

    /// A Fourier solver with room for a number of `arrays` of field values on the periodic `domain`, which extends a box with the axes `of_box`.
    pub fn on(domain: FourierDomain, of_box: &[Axis], basis: &Basis, arrays: usize) -> Self {
        let mut planner = FftPlanner::new();
        let of_axis = |axis: &Axis| {
            let transforms = [planner.plan_fft_forward(axis.cells), planner.plan_fft_inverse(axis.cells)];
            (Waves::new(axis, basis), transforms)
        };
        let axes: Vec<_> = domain.axes(of_box).iter().map(of_axis).collect();
        let scratch = axes.iter().flat_map(|(_, both)| both).map(|fft| fft.get_inplace_scratch_len()).max();
        let count = |axes: &[Axis]| axes.iter().map(|axis| axis.cells * basis.n).product();
        let nodes = count(of_box);
        Self {
            domain,
            nodes,
            y_nodes: count(&of_box[1..]),
            weights: basis.rule.weights.clone(),
            arrays: vec![vec![Complex::ZERO; domain.boxes() * nodes]; arrays],
            line: Vec::new(),
            scratch: vec![Complex::ZERO; scratch.unwrap_or(0)],
            axes,
        }
    }

    /// The index of the array that holds the potential after a solve of Gauss's law. The arrays before it hold Ex and Ey.
    pub const POTENTIAL: usize = 2;

    /// Finds the field of a charge density: of the charge less its mean in a periodic box, and otherwise between
    /// grounded walls. [`Spectrum::result`] then has E along each axis, and the potential.
    pub fn solve_gauss(&mut self, charge: impl Iterator<Item = f64>) {
        self.analyse(Self::POTENTIAL, -1.0, charge, []);
        for mode in 0..self.arrays[0].len() {
            let [x, y] = self.slopes(mode);
            let charge = self.arrays[Self::POTENTIAL][mode];
            let potential = if mode == 0 { Complex::ZERO } else { charge / (x.norm_sqr() + y.norm_sqr()) };
            [self.arrays[0][mode], self.arrays[1][mode]] =
                [x, y].map(|slope| -Complex::I * slope.im * potential);
            self.arrays[Self::POTENTIAL][mode] = potential;
        }
        (0..self.axes.len()).chain([Self::POTENTIAL]).for_each(|component| self.transform(component, false));
    }

    /// Finds the changes of E and of c B while light goes a `distance`, and leaves them for [`Spectrum::result`]. Each
    /// component must first have been given to [`Spectrum::analyse`].
    pub fn solve_vacuum(&mut self, distance: f64) {
        for mode in 0..self.arrays[0].len() {
            let [x, y] = self.directed_slopes(mode);
            let wavenumber = (x.norm_sqr() + y.norm_sqr()).sqrt();
            let across = [y, -x].map(|slope| slope / wavenumber.max(f64::MIN_POSITIVE));
            // If light can leave through an end of x, freeze the Nyquist mode along x: it would couple the box to the whole absorbing layer at once.
            let moves = self.domain.outside.is_none() || self.slopes(mode)[0].re == 0.0;
            let (sine, cosine) = (0.5 * wavenumber * distance * f64::from(moves)).sin_cos();
            for &([along_x, along_y, along_z], sign) in &POLARISATIONS[..self.arrays.len() / 3] {
                // In the plane of x and y, only the part of E or B that is perpendicular to the wavevector propagates as light.
                let in_plane = across[0].conj() * self.arrays[along_x][mode]
                    + across[1].conj() * self.arrays[along_y][mode];
                let normal = sign * self.arrays[along_z][mode];
                let change = 2.0 * sine * (cosine * normal - sine * in_plane);
                self.arrays[along_x][mode] = across[0] * change;
                self.arrays[along_y][mode] = across[1] * change;
                self.arrays[along_z][mode] = -2.0 * sign * sine * (cosine * in_plane + sine * normal);
            }
        }
        (0..self.arrays.len()).for_each(|component| self.transform(component, false));
    }

    /// The potential of an E with a component along each axis. The potential has a mean of zero, or between walls is zero at both.
    pub fn potential(&mut self, fields: &[Vec<f64>]) -> Vec<f64> {
        self.analyse_vector(fields);
        for mode in 0..self.arrays[0].len() {
            let [x, y] = self.slopes(mode);
            let charge = Complex::I * (x.im * self.arrays[0][mode] + y.im * self.arrays[1][mode]);
            self.arrays[0][mode] = charge / (x.norm_sqr() + y.norm_sqr()).max(f64::MIN_POSITIVE);
        }
        self.transform(0, false);
        self.result(0).collect()
    }

    /// Subtracts the curl-free part from the x and y components of a field, so that no divergence is left.
    pub fn remove_longitudinal(&mut self, fields: &mut [Vec<f64>]) {
        self.analyse_vector(&fields[..2]);
        for mode in 0..self.arrays[0].len() {
            let [x, y] = self.directed_slopes(mode);
            // The longitudinal part of E is k (k·E)/k². Keep the Nyquist mode's kx in this k²: though its x derivative is dropped, that mode is
            // among the shortest along x, so little of its Ey is longitudinal.
            let squared: f64 = self.slopes(mode).iter().map(Complex::norm_sqr).sum();
            let charge =
                (x * self.arrays[0][mode] + y * self.arrays[1][mode]) / squared.max(f64::MIN_POSITIVE);
            [self.arrays[0][mode], self.arrays[1][mode]] = [x, y].map(|slope| slope.conj() * charge);
        }
        for component in 0..2 {
            self.transform(component, false);
            fields[component].iter_mut().zip(self.result(component)).for_each(|(field, part)| *field -= part);
        }
    }

    /// One `component` of the field that the latest Fourier solve has found, at each node of the simulation box.
    pub fn result(&self, component: usize) -> impl Iterator<Item = f64> {
        self.arrays[component][..self.nodes].iter().map(|value| value.re)
    }

    /// One `component` of the field that the latest Fourier solve has found, at each node of the absorbing layer beyond an open end.
    pub fn result_outside(&self, component: usize) -> impl Iterator<Item = f64> {
        let start = self.domain.outside.expect("only an open end has an outside") * self.nodes;
        self.arrays[component][start..][..self.nodes].iter().map(|value| value.re)
    }

    /// The magnitude of each mode's wavenumber along the first axis.
    pub fn wavenumbers(&self) -> impl Iterator<Item = f64> {
        self.axes[0].0.slopes.iter().map(|slope| slope.norm())
    }

    /// The Fourier amplitudes of some `values` at the nodes of a periodic box, with that of their mean.
    pub fn modes_of(&mut self, values: &[f64]) -> &[Complex] {
        self.arrays[0].iter_mut().zip(values).for_each(|(entry, value)| *entry = value.into());
        self.transform(0, true);
        &self.arrays[0]
    }

    /// The values at the nodes that have these `modes`: the inverse of [`Spectrum::modes_of`].
    pub fn values_of(&mut self, modes: impl Iterator<Item = Complex>) -> Vec<f64> {
        self.arrays[0].iter_mut().zip(modes).for_each(|(entry, mode)| *entry = mode);
        self.transform(0, false);
        self.result(0).collect()
    }

    /// The factors by which ∂/∂x and ∂/∂y multiply a mode. Between walls, the Nyquist mode along x gets zero for ∂/∂x: the
    /// mode is odd about the walls, and the derivative would pass it to a field component that must be even.
    fn directed_slopes(&self, mode: usize) -> [Complex; 2] {
        let [x, y] = self.slopes(mode);
        [if self.domain.has_walls() { Complex::I * x.im } else { x }, y]
    }

    fn slopes(&self, mode: usize) -> [Complex; 2] {
        match &self.axes[..] {
            [(x, _), (y, _)] => [x.slopes[mode / y.slopes.len()], y.slopes[mode % y.slopes.len()]],
            axes => [axes[0].0.slopes[mode], Complex::ZERO],
        }
    }

    /// Fourier-transforms a vector's components along x and any y, each mirrored beyond a conducting wall with the sign that E has there.
    fn analyse_vector(&mut self, fields: &[Vec<f64>]) {
        for (index, field) in fields.iter().enumerate() {
            self.analyse(index, Component::ALL[index].mirror_sign(), field.iter().copied(), []);
        }
    }

    /// Fourier-transforms a field given `inside` the box and in any absorbing layer `outside`. Beyond a conductor, it is mirrored with this `sign`.
    pub fn analyse(
        &mut self,
        index: usize,
        sign: f64,
        inside: impl Iterator<Item = f64>,
        outside: impl IntoIterator<Item = f64>,
    ) {
        let Self { domain, nodes, y_nodes, .. } = *self;
        let (of_box, others) = self.arrays[index].split_at_mut(nodes);
        of_box.iter_mut().zip(inside).for_each(|(entry, value)| *entry = value.into());
        if let Some(place) = domain.mirror {
            let images = others[(place - 1) * nodes..].iter_mut();
            images.zip(of_box.rchunks(y_nodes).flatten()).for_each(|(image, value)| *image = sign * value);
        }
        if let Some(place) = domain.outside {
            others[(place - 1) * nodes..]
                .iter_mut()
                .zip(outside)
                .for_each(|(entry, value)| *entry = value.into());
        }
        // No Fourier solve needs a field's mean, so subtract its value at the first node. That keeps the mean's rounding out of the other modes.
        let level = of_box[0];
        self.arrays[index].iter_mut().for_each(|entry| *entry -= level);
        self.transform(index, true);
    }

    /// Transforms one array in place: `forward` from the nodes to the modes, or else back.
    fn transform(&mut self, component: usize, forward: bool) {
        let Self { weights, axes, arrays, line, scratch, .. } = self;
        let array = &mut arrays[component];
        let n = weights.len();
        let mut stride = array.len();
        for (Waves { shapes, .. }, [there, back]) in &*axes {
            let count = shapes.len();
            let cells = shapes.len() / n;
            stride /= count;
            line.resize(count, Complex::ZERO);
            for start in line_starts(array.len(), count, stride) {
                // `line` holds node 0 of every cell, then node 1 of every cell, and so on, so that each FFT is contiguous.
                let place = |cell: usize, q: usize| start + (cell * n + q) * stride;
                for (cell, q) in (0..cells).flat_map(|cell| (0..n).map(move |q| (cell, q))) {
                    line[q * cells + cell] = match forward {
                        true => weights[q] * array[place(cell, q)],
                        false => (0..n).map(|m| shapes[cell * n + m][q] * array[place(cell, m)]).sum(),
                    };
                }
                if forward { there } else { back }.process_with_scratch(line, scratch);
                for (cell, m) in (0..cells).flat_map(|cell| (0..n).map(move |m| (cell, m))) {
                    array[place(cell, m)] = match forward {
                        true => (0..n).map(|q| shapes[cell * n + m][q].conj() * line[q * cells + cell]).sum(),
                        false => line[m * cells + cell] / cells as f64,
                    };
                }
            }
        }
    }
}
