//! The kick, a bundle of nodes at a time. It takes the moments, advances the field and makes all shears while the
//! bundle is in cache.

use crate::config::Component;
use crate::cpu::block::{Block, Lanes, MAX_LANES};
use crate::cpu::context::Context;
use crate::cpu::gyration::{Fluid, Gyration};
use crate::cpu::nodes::{Nodes, external_work};
use crate::cpu::oscillator::{Integrals, Oscillator};
use crate::cpu::workers::{Scratch, TileColumn};
use crate::scheme::entries::{UNSOLVED, WORK};
use crate::scheme::{Kick, Vector, VelocityMap};

/// A single line longer than this, over all species, would not stay in cache. It is shifted in its tiles, piece by piece.
const LONGEST_GATHERED: usize = 2048;

/// As many nodes as a block has lanes, or the last few.
pub(super) struct Bundle<'a, 'grid> {
    pub context: &'a Context,
    pub column: TileColumn<'grid>,
    pub scratch: &'a mut Scratch,
    /// The record of each node, and the numbers in one.
    pub records: &'a mut [f64],
    pub stride: usize,
    /// Whether f is worked on in scratch space, and not in its tiles.
    pub is_gathered: bool,
}

pub(in crate::cpu) fn kick(context: &Context, state: &mut [Block], nodes: &mut Nodes, kick: &Kick) {
    let Context { layout, physics, .. } = context;
    let stride = nodes.stride;
    let is_short = context.method.scheme.is_exact_shift() && layout.strips * layout.lanes <= LONGEST_GATHERED;
    let is_gathered = is_short || physics.dimensions.velocity > 1;
    // With Poisson's equation the current matters only for the work of a drive.
    let needs_moments = !physics.poisson || kick.external.iter().any(|external| external.drive.is_some());
    context.for_each_bundle([state], &mut nodes.records, stride, &|index, [column], records, scratch| {
        let mut bundle = Bundle { context, column, scratch, records, stride, is_gathered };
        bundle.gather(needs_moments);
        bundle.advance_field(kick, index * layout.lanes);
        (0..context.space.species.len()).for_each(|species| bundle.move_species(species));
    });
}

impl Bundle<'_, '_> {
    /// Gathers f, if it is to be gathered, and gives each species' fluid its moments.
    fn gather(&mut self, needs_moments: bool) {
        let Self { context, column, scratch, .. } = self;
        let kinds = context.space.species.len();
        scratch.fluids.resize(self.records.len() / self.stride * kinds, Fluid::default());
        for (species, strips) in context.layout.species.iter().enumerate() {
            let mut moments = Default::default();
            if self.is_gathered {
                moments = context.gather_rows(column, species, &mut scratch.line, needs_moments);
            } else if needs_moments {
                [moments[0], moments[1]] =
                    context.kernels.blocks.moments(column, strips.clone(), &context.weights);
            }
            let [density, fluxes @ ..]: &[Lanes; _] = &moments;
            for (lane, fluid) in scratch.fluids[species..].iter_mut().step_by(kinds).enumerate() {
                fluid.density = density[lane];
                fluid.flux = Vector::from_fn(|axis, _| fluxes[axis][lane]);
            }
        }
    }

    /// Advances E, counts the work from outside, and gives each species' fluid its map.
    fn advance_field(&mut self, kick: &Kick, first_node: usize) {
        let Context { physics, method, electric_places, .. } = self.context;
        let nodes = self.records.len() / self.stride;
        let mut forces = [Vector::zeros(); MAX_LANES];
        for (lane, record) in self.records.chunks(self.stride).enumerate() {
            for (axis, &place) in electric_places.iter().enumerate() {
                forces[lane][axis] = record[place] + kick.external[axis].drive_at(first_node + lane);
            }
        }
        let mut integrals = [Integrals::default(); MAX_LANES];
        let integrals = &mut integrals[..nodes];
        if physics.magnetised {
            (0..nodes).for_each(|lane| integrals[lane] = self.gyrate(kick, lane, forces[lane]));
        } else {
            for (axis, external) in kick.external.iter().enumerate().take(electric_places.len()) {
                let mut oscillators = [Oscillator::default(); MAX_LANES];
                for lane in 0..nodes {
                    oscillators[lane] = self.oscillator(lane, axis, forces[lane][axis], external.current);
                }
                let searched = (physics.has_edge_search() && !method.scheme.is_exact_shift())
                    .then(|| self.search(&oscillators[..nodes], kick.dt));
                for (lane, Integrals { change, impulse }) in integrals.iter_mut().enumerate() {
                    let along = match &searched {
                        Some(found) => found[lane],
                        None if physics.poisson => oscillators[lane].under_fixed_force(kick.dt),
                        None => oscillators[lane].exact(kick.dt),
                    };
                    change[axis] = along.change;
                    impulse[axis] = along.impulse;
                }
            }
            self.displace(integrals);
        }
        for (lane, (record, own)) in self.records.chunks_mut(self.stride).zip(integrals).enumerate() {
            for (axis, (&place, external)) in electric_places.iter().zip(&kick.external).enumerate() {
                let drive = external.drive_at(first_node + lane);
                record[WORK] += external_work(own.change[axis], own.impulse[axis], drive, external.current);
                record[place] += if physics.poisson { 0.0 } else { own.change[axis] };
            }
        }
    }

    fn oscillator(&self, lane: usize, axis: usize, force: f64, background_current: f64) -> Oscillator {
        let species = &self.context.space.species;
        let moments =
            self.scratch.fluids[lane * species.len()..].iter().map(|fluid| [fluid.density, fluid.flux[axis]]);
        Oscillator::new(force, background_current, species, moments)
    }

    /// Without a magnetic field, each species is displaced by q/m times the impulse.
    fn displace(&mut self, integrals: &[Integrals<Vector>]) {
        let species = &self.context.space.species;
        for (fluids, own) in self.scratch.fluids.chunks_mut(species.len()).zip(integrals) {
            for (fluid, species) in fluids.iter_mut().zip(species) {
                fluid.map = VelocityMap::displacing(species.charge_over_mass() * own.impulse);
            }
        }
    }

    fn gyrate(&mut self, kick: &Kick, lane: usize, force: Vector) -> Integrals<Vector> {
        let Context { space, physics, method, shears, .. } = self.context;
        let record = &mut self.records[lane * self.stride..];
        let gyration = Gyration {
            species: &space.species,
            fluids: &mut self.scratch.fluids[lane * space.species.len()..][..space.species.len()],
            shears,
            force,
            magnetic: record[physics.place_of(Component::BZ)],
            background_current: kick.external.map(|external| external.current).into(),
            coupling: f64::from(!physics.poisson),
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
