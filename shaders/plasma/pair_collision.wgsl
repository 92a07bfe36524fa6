// What two species that collide do to each other: the twin of src/cpu/pair_collision.rs. An invocation takes a node.

// The changes of one species' flow velocity and variance of velocity, in one stage of its collisions with another species.
struct Change {
    // The species' collision rate times the length of the stage, ν dt.
    collisions: real,
    flow: Vector,
    variance: real,
}

var<private> bulks: array<Bulk, 2>;
var<private> changes: array<Change, 2>;

// The mean over the axes of the product of two vectors.
fn mean_product(a: Vector, b: Vector) -> real {
    return mul(dot_product(a, b), reciprocal(VELOCITIES));
}

// The approximation of 1 - exp(-a) that the two implicit stages of Dougherty's operator make.
fn decayed_in_stages(a: real) -> real {
    let of_stage = mul(tables[IMPLICIT_SHARE], a);
    let below = add(number(1.0), of_stage);
    return mul(div(a, below), div(mad(tables[IMPLICIT_SHARE], of_stage, number(1.0)), below));
}

// Whether the species on this `side` of a colliding pair is present, and its velocity grid can hold its flow and variance after the collision.
fn is_held(side: u32) -> bool {
    let kind = params.pair[side];
    let variance = add(bulks[side].variance, changes[side].variance);
    var held = is_filled(bulks[side].density) && less(narrowest(kind), variance) && less(variance, widest(kind));
    for (var axis = 0u; axis < VELOCITIES; axis++) {
        let flow = add(bulks[side].flow[axis], changes[side].flow[axis]);
        held = held && less(params.species[kind].v_min[axis], flow) && less(flow, params.species[kind].v_max[axis]);
    }
    return held;
}

// Solves exactly for the changes of both flows and temperatures, where `collisions` is ν dt of the first species.
fn find_changes(collisions: real) {
    var masses = array(params.species[params.pair[0]].mass, params.species[params.pair[1]].mass);
    let inertias = array(mul(masses[0], bulks[0].density), mul(masses[1], bulks[1].density));
    // Each species closes a share of the gap between the two species' flow velocities, in proportion to the other species' mass density.
    let inertia = add(inertias[0], inertias[1]);
    var shares = array(div(inertias[1], inertia), div(inertias[0], inertia));
    let friction = div(at_most(collisions, mul(shares[0], number(MOST_COLLISIONS))), shares[0]);
    var gap: Vector;
    for (var axis = 0u; axis < VELOCITIES; axis++) {
        gap[axis] = sub(bulks[0].flow[axis], bulks[1].flow[axis]);
    }
    let square = mean_product(gap, gap);

    // The difference of the two species' temperatures decays by exp(-`exchange`). Frictional heating feeds that difference, and itself decays faster,
    // by a further factor exp(-`higher_by` × `friction`).
    let mass = add(masses[0], masses[1]);
    let of_mass = array(div(masses[0], mass), div(masses[1], mass));
    let exchange = 2.0 * mul(friction, mad(shares[0], of_mass[0], mul(shares[1], of_mass[1])));
    let higher_by = 2.0 * mad(shares[0], of_mass[1], mul(shares[1], of_mass[0]));
    let feeding = 2.0 * mul(mul(masses[0], of_mass[1]), mul(square, div(sub(shares[0], shares[1]), higher_by)));
    let fed = mul(feeding, decayed(mul(friction, higher_by)));
    let hotter_by = mad(masses[0], bulks[0].variance, -mul(masses[1], bulks[1].variance));
    let widening = mad(fed, exponential(-exchange), -mul(hotter_by, decayed(exchange)));
    // The frictional heating: n ΔT summed over both species, from the kinetic energy that their flows lose.
    let heat = mul(mul(inertias[0], shares[0]), mul(square, decayed(2.0 * friction)));
    let density = add(bulks[0].density, bulks[1].density);
    for (var side = 0u; side < 2u; side++) {
        let direction = number(select(-1.0, 1.0, side == 0u));
        changes[side].collisions = mul(shares[side], friction);
        for (var axis = 0u; axis < VELOCITIES; axis++) {
            changes[side].flow[axis] = mul(mul(-direction, shares[side]), mul(decayed(friction), gap[axis]));
        }
        changes[side].variance = div(div(mad(mul(direction, bulks[1u - side].density), widening, heat), density), masses[side]);
    }
}

// Stores, from index `first` of `work.data` on, the Maxwellian toward which Dougherty's operator takes a species to its new flow and temperature.
fn record_partner(side: u32, first: u32) {
    let kind = params.pair[side];
    let width = params.species[kind].width[LAST];
    var bulk = bulks[side];
    var change = changes[side];
    // Keep ν dt above zero, since it is divided by below. For a species that is far heavier than the one it collides with, it may underflow.
    let collisions = at_least(change.collisions, number(EMPTY_DENSITY));
    var offset: Vector;
    var particles = bulk.density;
    for (var axis = 0u; axis < VELOCITIES; axis++) {
        offset[axis] = div(change.flow[axis], decayed_in_stages(collisions));
        particles = div(particles, width);
    }
    let about_itself = add(change.variance, mean_product(change.flow, change.flow));
    let about_the_bath = sub(about_itself, 2.0 * mean_product(offset, change.flow));
    let variance = add(add(bulk.variance, mean_product(offset, offset)), div(about_the_bath, decayed_in_stages(2.0 * collisions)));

    work.data[first] = mul(tables[IMPLICIT_SHARE], collisions);
    work.data[first + 1u] = div(at_least(variance, narrowest(kind)), mul(width, width));
    work.data[first + PARTNER_VARIANCE] = div(bulk.variance, mul(width, width));
    work.data[first + PARTNER_GAINS + 2u] = mul(mul(particles, number(f32(VELOCITIES))), div(about_itself, bulk.variance));
    for (var back = 0u; back < VELOCITIES; back++) {
        let axis = LAST - back;
        let mean = sub(bulk.flow[axis], 0.5 * add(params.species[kind].v_min[axis], params.species[kind].v_max[axis]));
        work.data[first + PARTNER_MEANS + back] = div(mean, width);
        work.data[first + 2u + back] = div(add(mean, offset[axis]), width);
        work.data[first + PARTNER_GAINS + select(2u + back, 1u, back == 0u)] = mul(particles, mul(change.flow[axis], inverse_root(bulk.variance)));
    }
}

fn pair_collision(group: u32, local: u32) {
    let node = group * WORKGROUP + local;
    if node >= params.nodes {
        return;
    }
    let collisions = entry_at(node, params.rate);
    for (var side = 0u; side < 2u; side++) {
        bulks[side] = bulk_at(node, params.pair[side]);
    }
    var can_collide = is_positive(collisions) && is_held(0u) && is_held(1u);
    if can_collide {
        find_changes(collisions);
        can_collide = is_held(0u) && is_held(1u);
    }
    for (var side = 0u; side < 2u; side++) {
        let first = record_at(node) + params.partners + side * PARTNER_SIZE;
        if can_collide {
            record_partner(side, first);
        } else {
            for (var entry = 0u; entry < PARTNER_SIZE; entry++) {
                work.data[first + entry] = number(f32(entry == 1u || entry == PARTNER_VARIANCE));
            }
        }
    }
    if !can_collide {
        let missed = mul(at_most(collisions, number(1.0)), at_least(bulks[0].density, real()));
        set_entry(node, params.skipped, add(entry_at(node, params.skipped), missed));
    }
}
