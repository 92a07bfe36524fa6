// A species' density, flow and thermal spread at one node, from the moments that moments.wgsl has stored. Its twin is src/cpu/plasma.rs.

struct Bulk {
    density: real,
    flow: Vector,
    // The variance of the velocity, T/m, as a mean over the axes.
    variance: real,
}

fn fluid_moment(node: u32, kind: u32, which: u32) -> real {
    var total = real();
    for (var span = 0u; span < params.species[kind].spans; span++) {
        total = add(total, work.data[profile(node, params.species[kind].first_span + span) + which]);
    }
    return total;
}

fn is_filled(density: real) -> bool {
    return less(number(EMPTY_DENSITY), density);
}

// A species' density, flow and variance at a node. Where the species is absent, its flow and variance are zero.
fn bulk_at(node: u32, kind: u32) -> Bulk {
    var bulk: Bulk;
    bulk.density = fluid_moment(node, kind, 0u);
    if is_filled(bulk.density) {
        for (var axis = 0u; axis < VELOCITIES; axis++) {
            let flow = div(fluid_moment(node, kind, 1u + axis), bulk.density);
            let second = div(fluid_moment(node, kind, 1u + VELOCITIES + axis * (axis + 3u) / 2u), bulk.density);
            bulk.flow[axis] = flow;
            bulk.variance = mad(mad(-flow, flow, second), reciprocal(VELOCITIES), bulk.variance);
        }
    }
    return bulk;
}

// The variance of velocity, T/m, of the narrowest Maxwellian that a species' velocity grid resolves.
fn narrowest(kind: u32) -> real {
    let width = params.species[kind].width[LAST];
    return mul(params.species[kind].least_variance, mul(width, width));
}

// The variance of the widest f that fits on a species' velocity grid.
fn widest(kind: u32) -> real {
    var longest = real();
    for (var axis = 0u; axis < VELOCITIES; axis++) {
        longest = at_least(sub(params.species[kind].v_max[axis], params.species[kind].v_min[axis]), longest);
    }
    return 0.25 * mul(longest, longest);
}
