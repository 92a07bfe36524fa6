//! Poisson's equation with Boltzmann electrons, -φ'' = ρ - n exp(φ/T), by Newton's method.
//!
//! φ is a polynomial in each cell with a value of its own at each face, and E is continuous and one degree higher: the
//! mixed finite element. A cell's inside is solved for in terms of its two faces, and neighbours are then merged in
//! pairs until one segment is left. `shaders/fields/boltzmann.wgsl` does the same on a GPU.
//!
//! On equally spaced points φ'' is a central difference. Each round takes the residual with that difference, and finds the change of φ
//! with the element of degree 0. The two operators agree for long waves, and within a factor of two for the shortest.

use std::array::from_fn;

use crate::grid::{Basis, CellMatrix, MAX_NODES, PhaseSpace};

/// Newton's method may need many iterations: from φ = 0, the potential in a vacuum falls by only about the electrons' T/e in each.
pub(crate) const MAX_NEWTON_ROUNDS: usize = 200;

/// The weak form of -φ'' in a cell of unit width: `inside` φ - `from_right` φ_R - (`from_right` reversed) φ_L, with φ_L and φ_R at the faces.
#[derive(Debug, Clone)]
pub(crate) struct Laplacian {
    pub inside: CellMatrix,
    pub from_right: [f64; MAX_NODES],
}

impl Laplacian {
    pub fn new(basis: &Basis) -> Self {
        // The quadrature weight times the slope of the Legendre polynomial P_m at node q, for m up to the degree of E.
        let slope = |m: usize, q: usize| {
            let lower =
                (0..m).filter(|j| (m - j) % 2 == 1).map(|j| (2 * j + 1) as f64 * basis.to_nodes[q][j]);
            basis.rule.weights.get(q).map_or(0.0, |weight| weight * lower.sum::<f64>())
        };
        let sum =
            |term: &dyn Fn(usize) -> f64| (1..=basis.n).map(|m| (2 * m + 1) as f64 * term(m)).sum::<f64>();
        Self {
            inside: from_fn(|q| from_fn(|p| sum(&|m| slope(m, q) * slope(m, p)))),
            from_right: from_fn(|q| sum(&|m| slope(m, q))),
        }
    }
}

/// Some neighbouring cells, reduced to an equivalent circuit between their two ends. The field out of an end is
/// `source - leak × φ + conductance × (φ at the other end - φ)`, in which nothing large cancels.
#[derive(Debug, Clone, Copy, Default)]
struct Segment {
    conductance: f64,
    leaks: [f64; 2],
    sources: [f64; 2],
}

impl Segment {
    /// Joins these cells to those on their `right`. Returns [a, b, c], such that φ at the joint is a φ_left + b φ_right + c, from the far ends.
    fn merge(&mut self, right: Self) -> [f64; 3] {
        let leak = self.leaks[1] + right.leaks[0];
        let source = self.sources[1] + right.sources[0];
        let total = self.conductance + right.conductance + leak;
        let [to_left, to_right] = [self.conductance / total, right.conductance / total];
        *self = Self {
            conductance: to_left * right.conductance,
            leaks: [self.leaks[0] + to_left * leak, right.leaks[1] + to_right * leak],
            sources: [self.sources[0] + to_left * source, right.sources[1] + to_right * source],
        };
        [to_left, to_right, source / total]
    }

    /// φ at the two ends of the box, once all cells are merged into one. With walls E is zero at both ends; otherwise the box is periodic.
    fn ends(self, has_walls: bool) -> [f64; 2] {
        let Self { conductance, leaks, sources } = self;
        let leak = leaks[0] + leaks[1];
        let source = sources[0] + sources[1];
        let determinant = conductance * leak + leaks[0] * leaks[1];
        [0, 1].map(|end| match has_walls {
            true => (conductance * source + sources[end] * leaks[1 - end]) / determinant,
            false => source / leak,
        })
    }
}

#[derive(Debug, Clone)]
pub(super) struct Boltzmann {
    /// The electrons' temperature over their charge, which is the scale of φ.
    thermal: f64,
    laplacian: Laplacian,
    /// For each cell, φ at its nodes: in response to a unit φ at the left face, to a unit φ at the right face, and to the charge.
    responses: Vec<[[f64; MAX_NODES]; 3]>,
    segments: Vec<Segment>,
    /// Runs of cells are merged in pairs. For the face between two runs: [a, b, c], such that φ = a φ_left + b φ_right + c in terms of φ at their
    /// far ends. `faces` has φ itself at each face.
    middles: Vec<[f64; 3]>,
    faces: Vec<f64>,
}

impl Boltzmann {
    pub fn new(space: &PhaseSpace, thermal: f64) -> Self {
        let cells = space.x().cells;
        Self {
            thermal,
            laplacian: Laplacian::new(&space.basis),
            responses: vec![Default::default(); cells],
            segments: vec![Segment::default(); cells],
            middles: vec![[0.0; 3]; cells],
            faces: vec![0.0; cells + 1],
        }
    }

    /// Solves for φ with Boltzmann electrons, and returns whether Newton's method converged. The electrons' density at φ = 0 is the mean
    /// of `charge`, and the additive constant in φ then makes the box neutral.
    pub fn solve(
        &mut self,
        space: &PhaseSpace,
        charge: &[f64],
        [potential, field, background]: [&mut [f64]; 3],
    ) -> bool {
        let density = space.mean(charge);
        if density <= 1e-30 {
            field.fill(0.0);
            background.iter_mut().zip(charge).for_each(|(background, charge)| *background = -charge);
            return true;
        }
        // With DG the error after a Newton iteration is the square of that iteration's change of φ. On points it is a fixed fraction of the change.
        let tolerance =
            if space.basis.is_points() { f64::EPSILON.powf(0.8) } else { 4.0 * f64::EPSILON.sqrt() };
        let is_solved = (0..MAX_NEWTON_ROUNDS).any(|_| {
            self.condense(space, charge, density, potential);
            self.solve_faces(space.x().walls().is_some());
            self.update(&space.basis, potential) <= tolerance
        });
        space.basis.differentiate(potential, &self.faces, space.x().width(), field);
        field.iter_mut().for_each(|slope| *slope = -*slope);
        for (background, potential) in background.iter_mut().zip(potential) {
            *background = -density * (*potential / self.thermal).exp();
        }
        is_solved
    }

    /// Linearises the Poisson-Boltzmann equation about `potential`, and eliminates each cell's interior, leaving a relation between its two faces.
    fn condense(&mut self, space: &PhaseSpace, charge: &[f64], density: f64, potential: &[f64]) {
        let n = space.basis.n;
        let Laplacian { inside, from_right } = &self.laplacian;
        let from_left: [f64; MAX_NODES] = from_fn(|q| if q < n { from_right[n - 1 - q] } else { 0.0 });
        let across = (n + 1) as f64 * if n.is_multiple_of(2) { 1.0 } else { -1.0 };
        let curvatures = space.basis.interpolation.map(|points| points.curvatures(potential));
        for (cell, (responses, segment)) in self.responses.iter_mut().zip(&mut self.segments).enumerate() {
            let mut matrix = *inside;
            let [mut screening, mut source] = [[0.0; MAX_NODES]; 2];
            for q in 0..n {
                let ratio = potential[cell * n + q] / self.thermal;
                let weight = space.x().width() * space.weight(space.x(), q);
                let electrons = density * ratio.exp();
                screening[q] = weight * electrons / self.thermal;
                source[q] = match &curvatures {
                    Some(curvatures) => weight * (charge[cell] - electrons) + curvatures[cell],
                    None => weight * (charge[cell * n + q] - electrons + electrons * ratio),
                };
                matrix[q][q] += screening[q];
            }
            *responses = [from_left, *from_right, source];
            solve_in_cell(matrix, n, responses);
            let dot =
                |end: usize, with: &[f64]| responses[end].iter().zip(with).map(|(a, b)| a * b).sum::<f64>();
            *segment = Segment {
                conductance: across + dot(0, from_right),
                leaks: [0, 1].map(|end| dot(end, &screening)),
                sources: [0, 1].map(|end| dot(end, &source)),
            };
        }
    }

    fn solve_faces(&mut self, has_walls: bool) {
        let cells = self.segments.len();
        let strides = (0..cells.next_power_of_two().ilog2()).map(|level| 1 << level);
        for stride in strides.clone() {
            for face in (stride..cells).step_by(2 * stride) {
                let right = self.segments[face];
                self.middles[face] = self.segments[face - stride].merge(right);
            }
        }
        [self.faces[0], self.faces[cells]] = self.segments[0].ends(has_walls);
        for stride in strides.rev() {
            for face in (stride..cells).step_by(2 * stride) {
                let [left, right, constant] = self.middles[face];
                self.faces[face] = left * self.faces[face - stride]
                    + right * self.faces[cells.min(face + stride)]
                    + constant;
            }
        }
    }

    /// Takes the Newton step, and returns the largest change of φ as a share of the electrons' temperature T, or on
    /// points of T + |φ|. Newton's method overshoots upward, so φ may rise by at most T at any node.
    fn update(&self, basis: &Basis, potential: &mut [f64]) -> f64 {
        let mut largest = 0.0_f64;
        for ((values, [left, right, own]), faces) in
            potential.chunks_mut(basis.n).zip(&self.responses).zip(self.faces.windows(2))
        {
            for (q, value) in values.iter_mut().enumerate() {
                let found = left[q] * faces[0] + right[q] * faces[1] + own[q];
                let change = if basis.is_points() { found } else { found - *value };
                let scale = if basis.is_points() { self.thermal + value.abs() } else { self.thermal };
                *value += change.min(self.thermal);
                largest = largest.max(change.abs() / scale);
            }
        }
        largest
    }
}

/// Solves a cell's n × n system in place for each right-hand side, without pivoting. The matrix must be positive definite.
fn solve_in_cell(mut matrix: CellMatrix, n: usize, sides: &mut [[f64; MAX_NODES]]) {
    for pivot in 0..n {
        let inverse = matrix[pivot][pivot].recip();
        matrix[pivot].iter_mut().for_each(|entry| *entry *= inverse);
        sides.iter_mut().for_each(|side| side[pivot] *= inverse);
        for row in (0..n).filter(|&row| row != pivot) {
            let factor = matrix[row][pivot];
            let above = matrix[pivot];
            matrix[row].iter_mut().zip(above).for_each(|(entry, above)| *entry -= factor * above);
            sides.iter_mut().for_each(|side| side[row] -= factor * side[pivot]);
        }
    }
}
