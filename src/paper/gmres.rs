//! Restarted, right-preconditioned GMRES on a batch of independent systems.
//!
//! The Krylov vectors stay on the device. An iteration queues its product and its modified Gram-Schmidt sweep, then reads back
//! one Hessenberg column per system. Each system has its own least-squares problem and stops on its own.

use super::newton::Equation;
use super::terms::{Factor, Lines, StateArray};
use crate::Result;
use crate::scheme::Iterative;

/// The least-squares problem of GMRES for one linear system: its Hessenberg matrix, kept triangular by Givens rotations.
#[derive(Default)]
struct LeastSquares {
    /// The columns, one after another, of the Hessenberg matrix that Givens rotations have made upper triangular.
    triangle: Vec<f64>,
    rotations: Vec<(f64, f64)>,
    /// The right-hand side of GMRES's least-squares problem, after the Givens rotations. Its last entry is ± the residual's norm.
    right: Vec<f64>,
    done: bool,
}

impl LeastSquares {
    fn start(&mut self, norm: f64) {
        self.triangle.clear();
        self.rotations.clear();
        self.right.clear();
        self.right.push(norm);
        self.done = norm == 0.0;
    }

    /// Adds a Hessenberg column: a new Krylov vector's `projections` on the earlier ones, and the norm of its `remainder` orthogonal to them.
    fn extend(&mut self, projections: impl Iterator<Item = f64>, remainder: f64, target: f64) {
        let start = self.triangle.len();
        let j = self.rotations.len();
        self.triangle.extend(projections);
        let column = &mut self.triangle[start..];
        for (i, &(cos, sin)) in self.rotations.iter().enumerate() {
            (column[i], column[i + 1]) =
                (cos * column[i] + sin * column[i + 1], cos * column[i + 1] - sin * column[i]);
        }
        let pivot = column[j].hypot(remainder);
        if !pivot.is_normal() {
            self.done = true;
            return;
        }
        let cos = column[j] / pivot;
        let sin = remainder / pivot;
        column[j] = pivot;
        self.rotations.push((cos, sin));
        self.right.push(-sin * self.right[j]);
        self.right[j] *= cos;
        self.done = self.residual() <= target;
    }

    fn residual(&self) -> f64 {
        self.right[self.rotations.len()].abs()
    }

    /// The coefficients of the Krylov basis vectors that minimise the linear system's residual, by back substitution.
    fn solve(&mut self) -> &[f64] {
        for j in (0..self.rotations.len()).rev() {
            let column = &self.triangle[j * (j + 1) / 2..];
            self.right[j] /= column[j];
            for i in 0..j {
                self.right[i] -= column[i] * self.right[j];
            }
        }
        &self.right[..self.rotations.len()]
    }
}

#[derive(Default)]
pub(super) struct Gmres {
    systems: Vec<LeastSquares>,
}

impl Gmres {
    /// Solves Jacobian × `CORRECTION` = `RESIDUAL`, until each independent linear system's residual norm is within its entry of `targets`, or for
    /// `budget` iterations. Returns the iterations taken, and leaves the array `RESIDUAL` undefined.
    pub fn solve(
        &mut self,
        device: &mut dyn Iterative,
        equation: &Equation,
        targets: &[f64],
        budget: usize,
    ) -> Result<usize> {
        let lines = equation.lines;
        self.systems.resize_with(targets.len(), LeastSquares::default);
        let mut taken = 0;
        loop {
            let size = self.cycle(device, equation, targets, equation.method.restart.min(budget - taken))?;
            let converged = self.systems.iter().all(|system| system.done);
            let mut weights = vec![0.0; size * targets.len()];
            for (index, system) in self.systems.iter_mut().enumerate() {
                for (j, weight) in system.solve().iter().enumerate() {
                    weights[j * targets.len() + index] = -weight;
                }
            }
            device.write_slots(&weights);
            for j in 0..size {
                let vector = StateArray::krylov(j);
                device.combine(lines, StateArray::DIRECTION, j > 0, Factor::MinusSlot(j), vector);
            }
            equation.precondition(device);
            match taken {
                0 => device.copy(StateArray::CORRECTION, StateArray::DIRECTION),
                _ => equation.add(device, StateArray::CORRECTION, 1.0, StateArray::DIRECTION),
            }
            taken += size;
            if converged || taken == budget {
                return Ok(taken);
            }
            equation.apply_jacobian(device);
            equation.add(device, StateArray::RESIDUAL, -1.0, StateArray::IMAGE);
        }
    }

    /// Builds a Krylov basis of 1 to `most` vectors from `RESIDUAL`, and returns their number.
    fn cycle(
        &mut self,
        device: &mut dyn Iterative,
        equation: &Equation,
        targets: &[f64],
        most: usize,
    ) -> Result<usize> {
        let lines = equation.lines;
        let count = targets.len();
        // The residual's squared norm stays on the device, as its stored dot product number 2, and is read with the first Hessenberg column.
        normalise(device, lines, StateArray::RESIDUAL, 0, 2);
        for j in 0..most {
            device.copy(StateArray::DIRECTION, StateArray::krylov(j));
            equation.precondition(device);
            equation.apply_jacobian(device);
            for i in 0..=j {
                device.dot(lines, StateArray::IMAGE, StateArray::krylov(i), i);
                device.combine(lines, StateArray::IMAGE, true, Factor::MinusSlot(i), StateArray::krylov(i));
            }
            normalise(device, lines, StateArray::IMAGE, j + 1, j + 1);
            let slots = device.read_slots(lines, (j + 2).max(3))?;
            for (index, system) in self.systems.iter_mut().enumerate() {
                let slot = |i: usize| slots[i * count + index];
                if j == 0 {
                    system.start(slot(2).sqrt());
                }
                if !system.done {
                    system.extend((0..=j).map(slot), slot(j + 1).sqrt(), targets[index]);
                }
            }
            if self.systems.iter().all(|system| system.done) {
                return Ok(j + 1);
            }
        }
        Ok(most)
    }
}

/// Stores `vector` over its norm as Krylov vector number `index`. The device keeps the squared norm as its dot product number `slot`.
fn normalise(device: &mut dyn Iterative, lines: Lines, vector: StateArray, index: usize, slot: usize) {
    device.dot(lines, vector, vector, slot);
    device.combine(lines, StateArray::krylov(index), false, Factor::InverseRoot(slot), vector);
}
