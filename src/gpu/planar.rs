//! The dispatches of 1D2V and 2D2V: the kick with its shears, and the fields' modes.

use super::Gpu;
use super::kernel::Kernel;
use super::params::Params;
use super::shaders::{FIRST_SWEEP, Spectral};
use crate::scheme::{Planar, PlanarKick, Shear, StateArray, pushes_along_vy, shears};

impl Gpu {
    /// Takes so many components to their modes, `solves` for so many, and takes those back. Returns the arguments
    /// of a dispatch that is to read them.
    fn solve_by_modes(
        &mut self,
        (take, given): (Spectral, usize),
        (solve, found): (Spectral, usize),
        params: Params,
    ) -> Params {
        let nodes = self.space.nodes();
        let axes = 0..self.space.axes.len();
        let along_each = |stage, count| axes.clone().map(move |axis| (stage, count, axis));
        let there = [(take, given, 0)].into_iter().chain(along_each(Spectral::ToWaves, given));
        let mut params =
            Params { origin: params.partials, offset: params.partials + 6 * params.nodes, ..params };
        for (stage, count, axis) in there.chain([(solve, 1, 0)]).chain(along_each(Spectral::FromWaves, found))
        {
            let own =
                Params { mode: stage as u32, kind: axis as u32, lines: (count * nodes) as u32, ..params };
            self.launch_now(Kernel::Spectrum, 0, own).on_each(count * nodes);
            std::mem::swap(&mut params.origin, &mut params.offset);
        }
        params
    }

    /// One shear of one species in one slab, and the sum of its losses.
    fn shear(&mut self, (slab, kind): (usize, usize), order: &[Shear], losses: usize) {
        let Shear { axis, exact, .. } = order[0];
        let n = self.space.basis.n;
        let state = StateArray::STATE;
        let shifted = self.shifted();
        let span = self.plan.line_span;
        let code =
            |shear: &Shear| shear.axis as u32 | u32::from(shear.turns) << 1 | u32::from(shear.pushes) << 2;
        let shears = order.iter().rev().fold(0, |bits, shear| bits << 3 | code(shear));
        let params =
            Params { shears, weight: self.real(1.0), keep: 1, mode: FIRST_SWEEP, ..self.plan.params };
        if !exact && self.space.species[kind].axes[axis].cells > span {
            self.launch(Kernel::ShearOutflows { axis }, slab, params)
                .writing(state)
                .along_velocity(kind, axis, span)
                .on_lines(n);
        }
        let launch = self.launch(Kernel::Shear { axis, exact }, slab, params);
        let launch = if exact { launch.writing(shifted).reading(state) } else { launch.writing(state) };
        launch.along_velocity(kind, axis, span).passes(2.0).on_lines(n);
        let nodes = self.nodes_of(slab).len();
        let params = Params { losses: losses as u32, span: params.v_cells, ..params };
        self.launch(Kernel::ShearLosses, slab, params).of_species(Some(kind), 0.0).on_spans(nodes, 1);
    }
}

impl Planar for Gpu {
    fn kick_in_plane(&mut self, PlanarKick { dt, external: [x, y], losses, follows_gauss }: PlanarKick) {
        let order = shears(self.variant.method.scheme, &self.variant.physics);
        let nodes = self.space.nodes();
        let is_coupled = !self.variant.physics.poisson;
        if !follows_gauss {
            self.integrate_over_v(Kernel::Moments, StateArray::STATE);
        }
        let drive = x
            .drive
            .or(y.drive)
            .map(|_| [x, y].map(|along| along.drive.map_or_else(|| vec![0.0; nodes], Vec::from)).concat());
        let params = Params {
            drive: self.stage_drive(drive.as_deref()),
            current: self.real(x.current),
            lead: self.real(y.current),
            weight: self.real(is_coupled.into()),
            mode: pushes_along_vy(&order) as u32,
            ..self.stage_params(dt)
        };
        self.launch(Kernel::Gyration, 0, params).on_each(nodes);
        for turn in 0..order.len() {
            for slab in self.slabs() {
                (0..self.space.species.len())
                    .for_each(|kind| self.shear((slab, kind), &order[turn..], losses));
            }
            self.adopt_shifted(order[turn].exact);
        }
        self.fusion.follows_kick = true;
    }

    fn solve_vacuum(&mut self, dt: f64) {
        let c = self.plan.light_speed;
        let params = Params { weight: self.real(c), dt: self.real(c * dt), ..self.plan.params };
        let params = self.solve_by_modes((Spectral::TakeFields, 3), (Spectral::SolveVacuum, 3), params);
        self.launch_now(Kernel::Vacuum, 0, Params { span: params.v_cells, ..params }).on_spans(1, 1);
    }

    fn solve_gauss(&mut self) {
        self.integrate_over_v(Kernel::Moments, StateArray::STATE);
        let params =
            self.solve_by_modes((Spectral::TakeCharge, 1), (Spectral::SolveGauss, 2), self.plan.params);
        let count = 2 * self.space.nodes();
        self.launch(
            Kernel::Spectrum,
            0,
            Params { mode: Spectral::SetFields as u32, lines: count as u32, ..params },
        )
        .on_each(count);
    }
}
