//! The dispatches of collisions, sources and sponges.

use super::Gpu;
use super::kernel::Kernel;
use super::params::Params;
use crate::config::CollisionOperator;
use crate::scheme::{Addition, CARRIED, Collision, Dissipate, StateArray};

impl Gpu {
    /// Runs a workgroup on each bundle of a species' lines, however long they are.
    fn on_whole_lines(
        &mut self,
        kernel: Kernel,
        species: usize,
        params: Params,
        reading: Option<StateArray>,
        passes: f64,
    ) {
        let params = Params { span: self.plan.species[species].cells, spans: 1, ..params };
        for slab in self.slabs() {
            let lines = self.nodes_of(slab).len();
            let launch =
                self.launch(kernel, slab, params).writing(StateArray::STATE).of_species(Some(species), 0.0);
            reading
                .into_iter()
                .fold(launch, |launch, array| launch.reading(array))
                .passes(passes)
                .on_spans(lines, 1);
        }
    }

    fn diffuse_in_plane(&mut self, species: usize, params: Params) {
        let state = StateArray::STATE;
        let n = self.space.basis.n;
        let of_planes = Params { span: self.plan.species[species].cells, spans: 1, ..params };
        for slab in self.slabs() {
            let nodes = self.nodes_of(slab).len();
            self.launch(Kernel::Equilibrium, slab, of_planes)
                .writing(state)
                .of_species(Some(species), 0.0)
                .passes(2.0)
                .on_spans(nodes, 1);
            for axis in [1, 0] {
                let whole = self.space.species[species].axes[axis].cells;
                self.launch(Kernel::Diffuse { axis }, slab, params)
                    .writing(state)
                    .along_velocity(species, axis, whole)
                    .passes(6.0)
                    .on_lines(n);
            }
            self.launch(Kernel::Restore, slab, of_planes)
                .writing(state)
                .of_species(Some(species), 0.0)
                .passes(3.0)
                .on_spans(nodes, 1);
        }
    }
}

impl Dissipate for Gpu {
    fn collide(&mut self, Collision { species, operator, nodes, bath_losses, excess }: Collision) {
        let params = Params {
            staged: self.stage(bytemuck::cast_slice(nodes)),
            keep: bath_losses.is_some().into(),
            losses: bath_losses.unwrap_or(0) as u32,
            slot: excess as u32,
            weight: self.real(CARRIED),
            ..self.plan.params
        };
        if operator == CollisionOperator::Dougherty && !self.variant.physics.dimensions.is_1d1v() {
            return self.diffuse_in_plane(species, params);
        }
        let passes = if operator == CollisionOperator::Dougherty { 10.0 } else { 6.0 };
        self.on_whole_lines(Kernel::Collide(operator), species, params, None, passes);
    }

    fn add(&mut self, species: usize, addition: Addition, losses: usize) {
        let params = Params { losses: losses as u32, ..self.plan.params };
        match addition {
            Addition::Source { dt, parts, .. } => {
                let program = &self.plan.programs[species];
                let mode = program.len() as u32;
                let values = [program.as_flattened(), parts].concat();
                let params = Params { staged: self.stage(&values), mode, dt: self.real(dt), ..params };
                self.on_whole_lines(Kernel::Source, species, params, None, 2.0);
            }
            Addition::Sponge { shares, initial } => {
                let params = Params { staged: self.stage(shares), ..params };
                self.on_whole_lines(Kernel::Sponge, species, params, Some(initial), 3.0);
            }
        }
    }
}
