//! The kick, a bundle of nodes at a time. The moments, the field's advance and all shears are done while the bundle is in cache.

use crate::config::Component;
use crate::cpu::gyration::{Fluid, Gyration};
use crate::cpu::{
    Block, Context, Integrals, MAX_LANES, Nodes, Oscillator, Scratch, TileColumn, external_work,
};
use crate::scheme::entries::{UNSOLVED, WORK};
use crate::scheme::{Kick, Rotation, Vector};

/// In 1V, the most columns for which a transposed copy of a bundle stays in cache. With DG, a longer line is shifted a few tiles at a time.
const LONGEST_GATHERED: usize = 2048;

/// The nodes of space that are kicked together: one for each lane of a block, or fewer at the end of the grid.
pub(super) struct Bundle<'a, 'grid> {
    pub context: &'a Context,
    pub first_node: usize,
    pub column: TileColumn<'grid>,
    pub scratch: &'a mut Scratch,
    /// The records of the bundle's nodes of space; and `stride`, the number of entries in one record.
    pub records: &'a mut [f64],
    pub stride: usize,
    /// Whether f is copied to scratch space for the kick, and not worked on in its tiles.
    pub is_gathered: bool,
}

pub(in crate::cpu) fn kick(context: &Context, state: &mut [Block], nodes: &mut Nodes, kick: &Kick) {
    let Context { layout, physics, .. } = context;
    let stride = nodes.stride;
    let is_short = context.method.scheme.is_exact_shift() && layout.strips * layout.lanes <= LONGEST_GATHERED;
    let is_gathered = is_short || context.method.is_on_points() || physics.dimensions.velocity > 1;
    // In an electrostatic run the current is needed only to count the work of an external driving field.
    let needs_moments =
        !physics.is_electrostatic() || kick.external.iter().any(|external| external.drive.is_some());
    context.for_each_bundle([state], &mut nodes.records, &|index, [column], records, scratch| {
        let first_node = index * layout.lanes;
        let mut bundle = Bundle { context, first_node, column, scratch, records, stride, is_gathered };
        bundle.gather(needs_moments);
        bundle.advance_field(kick, needs_moments);
        (0..context.space.species.len()).for_each(|species| bundle.move_species(species));
    });
}

impl Bundle<'_, '_> {
    /// Transposes the bundle's f into scratch space, unless it is kicked in its tiles. With `needs_moments`, finds each species' density and flux.
    fn gather(&mut self, needs_moments: bool) {
        let Self { context, column, scratch, .. } = self;
        let kinds = context.space.species.len();
        scratch.fluids.resize(self.records.len() / self.stride * kinds, Fluid::default());
        for (species, strips) in context.layout.species.iter().enumerate() {
            let moments = match (self.is_gathered, needs_moments) {
                (true, _) => context.gather_rows(column, species, &mut scratch.line, needs_moments),
                (false, true) => {
                    let found = context.kernels.blocks.moments(column, strips.clone(), &context.weights);
                    Some(std::array::from_fn(|which| found.get(which).copied().unwrap_or_default()))
                }
                (false, false) => None,
            };
            let Some([density, fluxes @ ..]) = &moments else { continue };
            for (lane, fluid) in scratch.fluids[species..].iter_mut().step_by(kinds).enumerate() {
                fluid.density = density[lane];
                fluid.flux = Vector::from_fn(|axis, _| fluxes[axis][lane]);
            }
        }
    }

    /// Advances E over a kick, records the work of external fields and currents, and finds the affine map of each species' velocities.
    fn advance_field(&mut self, kick: &Kick, has_moments: bool) {
        let Context { physics, method, .. } = self.context;
        let lanes = 0..self.records.len() / self.stride;
        let axes = 0..physics.dimensions.velocity;
        if physics.magnetised {
            for lane in lanes {
                let Integrals { change, impulse } = self.gyrate(kick, lane);
                for axis in axes.clone() {
                    let integrals = Integrals { change: change[axis], impulse: impulse[axis] };
                    self.finish_axis(kick, lane, axis, integrals);
                }
            }
        } else if physics.has_edge_search() && !method.scheme.is_exact_shift() {
            let mut oscillators = [Oscillator::default(); MAX_LANES];
            lanes.clone().for_each(|lane| oscillators[lane] = self.oscillator(kick, lane, 0));
            let found = self.search(&oscillators[lanes.clone()], kick.dt);
            lanes.for_each(|lane| self.finish_axis(kick, lane, 0, found[lane]));
        } else {
            for axis in axes {
                for lane in lanes.clone() {
                    let integrals = match (physics.poisson, has_moments) {
                        (false, _) => self.oscillator(kick, lane, axis).exact(kick.dt),
                        (true, true) => self.oscillator(kick, lane, axis).under_fixed_force(kick.dt),
                        (true, false) => {
                            Integrals { change: 0.0, impulse: kick.dt * self.force(kick, lane, axis) }
                        }
                    };
                    self.finish_axis(kick, lane, axis, integrals);
                }
            }
        }
    }

    fn oscillator(&self, kick: &Kick, lane: usize, axis: usize) -> Oscillator {
        let species = &self.context.space.species;
        let fluids = &self.scratch.fluids[lane * species.len()..];
        let moments = fluids.iter().map(|fluid| [fluid.density, fluid.flux[axis]]);
        let background = kick.external[axis].current_at(self.first_node + lane);
        Oscillator::new(self.force(kick, lane, axis), background, species, moments)
    }

    /// The self-consistent E plus the external driving field, along an `axis`, at the bundle's node of space in this `lane`.
    fn force(&self, kick: &Kick, lane: usize, axis: usize) -> f64 {
        self.records[lane * self.stride + self.context.physics.place_of(Component::E[axis])]
            + kick.external[axis].drive_at(self.first_node + lane)
    }

    /// Records the external work and the change of E along one axis. Without a magnetic field, also shifts each species' velocity by q/m times ∫E dt.
    #[inline(always)]
    fn finish_axis(
        &mut self,
        kick: &Kick,
        lane: usize,
        axis: usize,
        Integrals { change, impulse }: Integrals<f64>,
    ) {
        let Context { space, physics, .. } = self.context;
        let external = kick.external[axis];
        let record = &mut self.records[lane * self.stride..];
        let node = self.first_node + lane;
        record[WORK] += external_work(change, impulse, external.drive_at(node), external.current_at(node));
        if axis >= physics.held_axes() {
            record[physics.place_of(Component::E[axis])] += change;
        }
        if !physics.magnetised {
            for (fluid, species) in
                self.scratch.fluids[lane * space.species.len()..].iter_mut().zip(&space.species)
            {
                fluid.map.displace(axis, species.charge_over_mass() * impulse);
            }
        }
    }

    fn gyrate(&mut self, kick: &Kick, lane: usize) -> Integrals<Vector> {
        let Context { space, physics, method, shears, .. } = self.context;
        let mut force = Vector::zeros();
        (0..physics.dimensions.velocity).for_each(|axis| force[axis] = self.force(kick, lane, axis));
        let record = &mut self.records[lane * self.stride..];
        let components = physics.dimensions.components().len();
        let of_component = |index| if index < components { record[physics.place_of(index)] } else { 0.0 };
        let node = self.first_node + lane;
        let gyration = Gyration {
            species: &space.species,
            fluids: &mut self.scratch.fluids[lane * space.species.len()..][..space.species.len()],
            shears,
            rotation: Rotation::new(physics),
            force,
            magnetic: Vector::from_fn(|axis, _| {
                of_component(Component::B[axis]) + kick.external[axis].magnetic_at(node)
            }),
            background_current: kick.external.map(|external| external.current_at(node)).into(),
            coupling: Vector::from_fn(|axis, _| {
                f64::from(!physics.is_electrostatic() && axis >= physics.held_axes())
            }),
        };
        let solved = if method.scheme.is_exact_shift() {
            gyration.exact(kick.dt)
        } else {
            Some(gyration.midpoint(kick.dt))
        };
        record[UNSOLVED] += f64::from(solved.is_none());
        solved.unwrap_or_default()
    }
}
