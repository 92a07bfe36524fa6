//! Ampère's law at one x node, and that node's entries in the ledger.

use super::Setup;
use super::block::Block;
use super::kernels::Ends;
use crate::dg::modes;
use crate::scheme::{Ampere, Estimate, External, SpeciesTotal, ledger};

/// During a kick the density is fixed, so force and current obey F' = -J and J' = ω² F.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Oscillator {
    pub force: f64,
    /// Less the background current.
    pub current: f64,
    frequency_squared: f64,
}

impl Oscillator {
    pub fn new(force: f64, background_current: f64) -> Self {
        Self { force, current: -background_current, frequency_squared: 0.0 }
    }

    pub fn add(&mut self, charge: f64, mass: f64, density: f64, flux: f64) {
        self.current += charge * flux;
        self.frequency_squared += charge * charge / mass * density;
    }

    fn stiffness(&self, half: f64) -> f64 {
        1.0 + half * half * self.frequency_squared
    }

    /// The change of force over the first `half` of an implicit midpoint step.
    fn midpoint_change(&self, half: f64) -> f64 {
        -half * (self.current + half * self.frequency_squared * self.force) / self.stiffness(half)
    }

    /// The mean force over `dt`, and the change of force.
    pub fn exact(&self, dt: f64) -> (f64, f64) {
        // S = sin(√z)/√z and C = (1 - cos √z)/z are entire in z = (ω dt)², so their series serve
        // ω² ≤ 0 too. Quarter z until the series is short, then double the angle back.
        let z = self.frequency_squared * dt * dt;
        let (mut small, mut doublings) = (z, 0);
        while small.abs() > 0.25 && doublings < 60 {
            (small, doublings) = (0.25 * small, doublings + 1);
        }
        let (mut s, mut c) = (1.0, 1.0);
        for term in (1..=7).rev().map(f64::from) {
            s = 1.0 - s * small * (1.0 / ((2.0 * term) * (2.0 * term + 1.0)));
            c = 1.0 - c * small * (1.0 / ((2.0 * term + 1.0) * (2.0 * term + 2.0)));
        }
        c *= 0.5;
        for _ in 0..doublings {
            (s, c, small) = (s * (1.0 - small * c), 0.5 * s * s, 4.0 * small);
        }
        (self.force * s - self.current * dt * c, -self.current * dt * s - self.force * z * c)
    }
}

/// A secant search for the midpoint change of force, kept inside a bracket once there is one.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Search {
    pub change: f64,
    /// The answer when nothing leaves the grid, and the slope of the residual then.
    closed_form: f64,
    stiffness: f64,
    previous: Option<(f64, f64)>,
    bracket: [f64; 2],
    found: bool,
}

impl Search {
    pub const MAX_ROUNDS: usize = 80;

    pub fn new(node: &Oscillator, half: f64) -> Self {
        let (change, bracket) = (node.midpoint_change(half), [f64::NEG_INFINITY, f64::INFINITY]);
        Self {
            change,
            closed_form: change,
            stiffness: node.stiffness(half),
            previous: None,
            bracket,
            found: false,
        }
    }

    /// A better guess, if the present one is not yet right. `missing` is the change of force that
    /// the departed particles no longer make.
    pub fn refine(&mut self, missing: f64, force: f64, epsilon: f64) -> Option<f64> {
        let residual = self.stiffness * (self.change - self.closed_form) - missing;
        let slope = self
            .previous
            .map_or(self.stiffness, |(change, before)| (residual - before) / (self.change - change));
        self.previous = Some((self.change, residual));
        self.bracket[usize::from(residual > 0.0)] = self.change;
        // Far from the root the residual can turn over; in the end its slope is 1.
        let mut next = self.change - residual / if slope > 0.05 { slope } else { 1.0 };
        // What is left has one sign step after step, so it must be well below the rounding of the force.
        let matters =
            |next: f64| (next - self.change).abs() > epsilon * (force.abs() / 32.0 + self.change.abs());
        if matters(next) && !(self.bracket[0] < next && next < self.bracket[1]) {
            next = 0.5 * (self.bracket[0] + self.bracket[1]);
        }
        self.found |= !matters(next);
        (!self.found).then_some(next)
    }
}

/// Advances E, and counts the work ∫(drive J + J₀ E) dt. With E' = J₀ - J that is
/// J₀ ∫force dt - drive ΔE.
pub(super) fn add_work(
    record: &mut [f64],
    field_change: f64,
    impulse: f64,
    drive: f64,
    background_current: f64,
) {
    record[ledger::FIELD] += field_change;
    record[ledger::WORK] += background_current * impulse - drive * field_change;
}

pub(super) fn add_losses(record: &mut [f64], species: usize, mass: f64, v: f64) {
    record[ledger::LOSSES + 2 * species] += mass;
    record[ledger::LOSSES + 2 * species + 1] += 0.5 * mass * v * v;
}

impl Setup {
    pub(super) fn ampere(
        &self,
        profiles: &[f64],
        ledger: &mut [f64],
        forces: &mut [[f64; 2]],
        update: Ampere,
        external: External,
    ) {
        let nodes = ledger.chunks_mut(self.ledger_stride()).zip(profiles.chunks(self.profile_stride()));
        for (index, ((record, profile), [force, perturbation])) in nodes.zip(forces).enumerate() {
            let drive = external.drive.map_or(0.0, |drive| drive[index]);
            let mut node = Oscillator::new(record[ledger::FIELD] + drive, external.current);
            if update.needs_current() {
                for (species, sums) in self.space.species.iter().zip(profile.chunks(SpeciesTotal::OVER_V)) {
                    node.add(
                        species.charge,
                        species.mass,
                        sums[SpeciesTotal::Number as usize],
                        sums[SpeciesTotal::Flux as usize],
                    );
                }
            }
            match update.estimate {
                Estimate::Keep => {}
                Estimate::Explicit => *force = node.force - update.lead * node.current,
                Estimate::Implicit => *force = node.force + node.midpoint_change(update.lead),
                Estimate::Perturbation => *perturbation = -update.lead * node.current,
            }
            if update.advance != 0.0 {
                add_work(
                    record,
                    -update.advance * node.current,
                    update.advance * *force,
                    drive,
                    external.current,
                );
            }
        }
    }

    pub(super) fn count_losses(&self, f: &[Block], forces: &[[f64; 2]], ledger: &mut [f64], dt: f64) {
        if self.velocity_ends() == Ends::Closed {
            return;
        }
        for (node, (record, [force, _])) in ledger.chunks_mut(self.ledger_stride()).zip(forces).enumerate() {
            for (index, species) in self.space.species.iter().enumerate() {
                let shift = dt * force * species.charge / species.mass;
                let [from_left, from_right] = self.split_speed(shift, shift);
                add_losses(
                    record,
                    index,
                    species.mass * from_left * self.edge_value(f, node, index, true),
                    species.v.max,
                );
                add_losses(
                    record,
                    index,
                    -species.mass * from_right * self.edge_value(f, node, index, false),
                    species.v.min,
                );
            }
        }
    }

    /// f at an x node, at the top or the bottom of a species' grid.
    fn edge_value(&self, f: &[Block], node: usize, species: usize, top: bool) -> f64 {
        let (space, basis, n) = (&self.space, &self.space.basis, self.space.basis.n);
        let cell = if top { space.species[species].v.cells - 1 } else { 0 };
        if !space.modal {
            let value = |m: usize| self.layout.value(f, node, species, cell * n + m);
            return (0..n).map(|m| value(m) * basis.right[if top { m } else { n - 1 - m }]).sum();
        }
        let terms = modes(n).enumerate().map(|(row, (a, b))| {
            let sign = if top || b % 2 == 0 { 1.0 } else { -1.0 };
            sign * basis.to_nodes[node % n][a]
                * self.layout.value(f, node / n * space.rows_per_cell() + row, species, cell)
        });
        terms.sum()
    }
}
