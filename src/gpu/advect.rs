//! The dispatches that move lines.

use std::ops::Range;

use super::Gpu;
use super::params::Params;
use super::shaders::Kernel;
use crate::dg::Direction;
use crate::scheme::{Advect, Advection, Lines, StateArray};

/// Where a shift writes. It then trades places with the state.
const SHIFTED: StateArray = StateArray(1);

impl Advect for Gpu {
    /// The kernels are compiled for the ends that the model gives each axis.
    fn advect(&mut self, advection: Advection) {
        let lines = match advection.direction {
            Direction::Space(_) => Lines::AlongX,
            Direction::Velocity(_) => Lines::AlongV,
        };
        if self.variant.method.scheme.is_exact_shift() {
            self.shift(lines, advection.dt, advection.losses)
        } else {
            self.sweep(StateArray::STATE, lines, advection.dt, Some(advection.losses))
        }
    }
}

impl Gpu {
    /// Takes `f` through an implicit midpoint step and counts its `losses`, or without those takes it
    /// to the middle of one.
    pub(super) fn sweep(&mut self, f: StateArray, lines: Lines, dt: f64, losses: Option<usize>) {
        let params = Params {
            weight: self.real(if losses.is_some() { 1.0 } else { 0.5 }),
            keep: losses.is_some().into(),
            losses: losses.unwrap_or_default() as u32,
            ..self.stage_params(dt)
        };
        let (n, lead_in) =
            (self.space.basis.n, if lines == Lines::AlongX { self.lead_in_share(dt) } else { 0.0 });
        for kernel in [Kernel::SpanOutflows(lines), Kernel::Sweep(lines)] {
            for (slab, kind) in self.pieces(lines) {
                let spanned = kind.map_or(self.plan.x_span < self.space.x().cells, |kind| {
                    self.plan.species[kind].spans > 1
                });
                let passes = match kernel {
                    Kernel::Sweep(_) => 2.0 + if spanned { 0.0 } else { lead_in },
                    _ if spanned => lead_in,
                    _ => continue,
                };
                self.launch(kernel, slab, params).writing(f).of_species(kind, dt).passes(passes).on_lines(n);
            }
        }
    }

    /// The share of the state that a stream reads a second time, to find the inflow of each span.
    /// A cell passes on about exp(-2 / c) of a trace.
    fn lead_in_share(&self, dt: f64) -> f64 {
        const SAMPLES: usize = 16;
        let per_speed =
            0.5 * (1.0 - self.variant.precision.epsilon().ln()) * dt.abs() / self.space.x().width();
        let of_species = |v: &crate::dg::Axis| {
            let speeds = (0..SAMPLES)
                .map(|sample| (v.min + v.length() * (sample as f64 + 0.5) / SAMPLES as f64).abs());
            v.cells as f64
                * speeds
                    .map(|speed| ((per_speed * speed).max(16.0) / self.plan.x_span as f64).min(1.0))
                    .sum::<f64>()
        };
        self.space.species.iter().map(|species| of_species(species.v())).sum::<f64>()
            / (SAMPLES * self.space.v_cells()) as f64
    }

    fn shift(&mut self, lines: Lines, dt: f64, losses: usize) {
        let params = Params { losses: losses as u32, ..self.stage_params(dt) };
        let (n, cells) = (self.space.basis.n, self.space.x().cells);
        let fastest = self.space.species.iter().map(|species| species.v().reach()).fold(0.0, f64::max);
        let reach = if lines == Lines::AlongX {
            (1.001 * fastest * dt.abs() / self.space.x().width()) as usize
        } else {
            0
        };
        for (slab, kind) in self.pieces(lines) {
            for from in self.slabs() {
                let (target, source) = (&self.plan.slabs[slab], &self.plan.slabs[from]);
                let gap = |a: &Range<usize>, b: &Range<usize>| (b.start + cells - (a.end - 1)) % cells;
                if from == slab || gap(target, source).min(gap(source, target)) <= reach {
                    let launch = self.launch(Kernel::Shift(lines), slab, params).of_species(kind, dt);
                    launch
                        .writing(SHIFTED)
                        .reading_slab(StateArray::STATE, from)
                        .passes(if from == slab { 2.0 } else { 0.0 })
                        .on_lines(n);
                }
            }
        }
        self.places.swap(StateArray::STATE.0, SHIFTED.0);
    }
}
