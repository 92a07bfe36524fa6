//! The exchange of momentum and energy between two colliding species at one node. `docs/method.md` has the equations,
//! and `shaders/plasma/pair_collision.wgsl` solves them on a GPU.

use crate::grid::{Bulk, LEAST_DENSITY, PhaseSpace, Species, variances_held};
use crate::scheme::{CollisionAtNode, PairCollision, Partner, Response, STAGE, Vector};

/// The changes of one species' flow velocity and velocity variance T/m, in a stage of collisions with another species.
#[derive(Clone, Copy)]
struct Change {
    /// ν dt, where ν is the frequency at which one species of a colliding pair collides with its partner.
    collisions: f64,
    flow: Vector,
    variance: f64,
}

/// 1 - exp(-x): the share of a difference that decays at a rate ν in a time x / ν.
fn decayed(x: f64) -> f64 {
    Response::Share.to(x)
}

/// The approximation of 1 - exp(-x) that the two implicit stages of Dougherty's operator make.
fn decayed_in_stages(x: f64) -> f64 {
    x * (1.0 + STAGE * STAGE * x) / (1.0 + STAGE * x).powi(2)
}

/// From two species' density, flow and variance at one node, writes into its `record` the Maxwellian toward which each is to relax.
pub(super) fn pair_collision(space: &PhaseSpace, stage: PairCollision, bulks: [Bulk; 2], record: &mut [f64]) {
    let PairCollision { species, rate, partners, skipped } = stage;
    let collisions = record[rate];
    let is_held = |side: usize, Bulk { density, flow, variance }: Bulk| {
        let [narrowest, widest] = variances_held(space, species[side]);
        let is_inside =
            space.species[species[side]].axes.iter().zip(flow).all(|(v, u)| v.min < u && u < v.max);
        density > LEAST_DENSITY && is_inside && narrowest < variance && variance < widest
    };
    let ends_held = |side: usize, change: Change| {
        let flow = std::array::from_fn(|axis| bulks[side].flow[axis] + change.flow[axis]);
        is_held(side, Bulk { flow, variance: bulks[side].variance + change.variance, ..bulks[side] })
    };
    let found = (collisions > 0.0 && is_held(0, bulks[0]) && is_held(1, bulks[1]))
        .then(|| changes(species.map(|index| &space.species[index]), bulks, collisions))
        .filter(|found| ends_held(0, found[0]) && ends_held(1, found[1]));
    if found.is_none() {
        record[skipped] += collisions.min(1.0) * bulks[0].density.max(0.0);
    }
    let idle = Partner {
        bath: CollisionAtNode { variance: 1.0, ..Default::default() },
        variance: 1.0,
        ..Default::default()
    };
    let both = [0, 1]
        .map(|side| found.map_or(idle, |found| partner(space, species[side], bulks[side], found[side])));
    record[partners..][..2 * Partner::ENTRIES].copy_from_slice(bytemuck::cast_slice(&both));
}

/// The exact changes of both species' flows and variances, where `collisions` is the first species' ν dt.
fn changes(species: [&Species; 2], bulks: [Bulk; 2], collisions: f64) -> [Change; 2] {
    let axes = species[0].axes.len() as f64;
    let masses = species.map(|own| own.mass);
    let densities = bulks.map(|bulk| bulk.density);
    let inertias = [masses[0] * densities[0], masses[1] * densities[1]];
    // Each species closes a share of the difference between the two flow velocities, in proportion to the other species' mass density.
    let shares = [inertias[1], inertias[0]].map(|other| other / (inertias[0] + inertias[1]));
    let friction = (collisions / shares[0]).min(Response::LONGEST);
    let own = shares.map(|share| share * friction);
    let gap = Vector::from(bulks[0].flow) - Vector::from(bulks[1].flow);
    let square = gap.norm_squared() / axes;

    // Over the stage, T₀ - T₁ of the two species decays by exp(-`exchange`). Frictional heating adds a term in exp(-`exchange` - `higher_by`).
    let of_mass = masses.map(|mass| mass / (masses[0] + masses[1]));
    let exchange = 2.0 * (own[0] * of_mass[0] + own[1] * of_mass[1]);
    let higher_by = 2.0 * (own[0] * of_mass[1] + own[1] * of_mass[0]);
    let fed = 2.0 * masses[0] * of_mass[1] * square * (own[0] - own[1]) / higher_by * decayed(higher_by);
    let hotter_by = masses[0] * bulks[0].variance - masses[1] * bulks[1].variance;
    let widening = fed * (-exchange).exp() - hotter_by * decayed(exchange);
    // The frictional heating, Σ n ΔT over both species. Times half the number of velocity axes, it is the kinetic energy that their flows lose.
    let heat = inertias[0] * shares[0] * square * decayed(2.0 * friction);
    [(0, 1.0), (1, -1.0)].map(|(side, sign)| Change {
        collisions: own[side],
        flow: -sign * shares[side] * decayed(friction) * gap,
        variance: (heat + sign * densities[1 - side] * widening)
            / ((densities[0] + densities[1]) * masses[side]),
    })
}

/// The target Maxwellian with which the two implicit stages of Dougherty's operator give a species the wanted `change` of flow and variance.
fn partner(space: &PhaseSpace, species: usize, bulk: Bulk, change: Change) -> Partner {
    let own = &space.species[species];
    let axes = own.axes.len() as f64;
    let width = own.last_axis().width();
    // The ν dt of a species far heavier than its collision partner may underflow to zero, and the target Maxwellian's formulas divide by it.
    let collisions = change.collisions.max(LEAST_DENSITY);
    let offset = change.flow / decayed_in_stages(collisions);
    let of_flow = change.flow.norm_squared() / axes;
    let about_the_bath = change.variance + of_flow - 2.0 * offset.dot(&change.flow) / axes;
    let variance =
        bulk.variance + offset.norm_squared() / axes + about_the_bath / decayed_in_stages(2.0 * collisions);

    let particles = bulk.density / width.powi(own.axes.len() as i32);
    let mut partner = Partner { variance: bulk.variance / (width * width), ..Default::default() };
    partner.bath.strength = STAGE * collisions;
    partner.bath.variance = variance.max(variances_held(space, species)[0]) / (width * width);
    partner.gains[2] = particles * axes * (of_flow + change.variance) / bulk.variance;
    for (back, (axis, v)) in own.axes.iter().enumerate().rev().enumerate() {
        partner.means[back] = (bulk.flow[axis] - v.middle()) / width;
        partner.bath.means[back] = partner.means[back] + offset[axis] / width;
        partner.gains[if back == 0 { 1 } else { 2 + back }] =
            particles * change.flow[axis] / bulk.variance.sqrt();
    }
    partner
}
