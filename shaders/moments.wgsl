// Integrals over one span of velocity, at each node of space, of one species.

fn store(span: Span, which: u32, value: real, how: u32) {
    let species = params.species[params.kind];
    let total = reduce(value, how);
    if lane == 0u && line_exists {
        let place = profile(line_node(), species.first_span + span.index) + which;
        work.data[place] = select(mul(total, species.last_width), total, how == LEAST);
    }
}

// The weight of a cell's place along vx, if it has one.
fn outer_weight(cell: u32) -> real {
    let species = params.species[params.kind];
    if PLANAR {
        return mul(0.5 * species.width, node_weight((cell - species.first_cell) / species.last_cells % N));
    }
    return number(1.0);
}

// The second table of velocities follows the first.
fn vy_at(cell: u32, m: u32) -> real {
    return tables[params.velocities + params.columns + cell * N + m];
}

// A nodal cell's highest Legendre mode along another axis, whose values are `stride` apart and on which this one is
// at node q. It is taken at node q of the last axis, whose weight is the same, so that the sum over q covers the cell.
fn highest_across(cell: u32, q: u32, stride: u32) -> real {
    var mode = real();
    for (var m = 0u; m < N; m++) {
        mode = mad(to_modes(N - 1u, m), source[address(cell, q) + (m - q) * stride], mode);
    }
    return mode;
}

// Density and flux, for Ampère's law.
fn store_moments(span: Span) {
    let sums = line_moments(span);
    store(span, NUMBER, sums[0], SUM);
    store(span, FLUX, sums[1], SUM);
    if PLANAR {
        store(span, FLUX_Y, sums[2], SUM);
    }
}

@compute @workgroup_size(WORKGROUP)
fn moments(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    let group = begin(id, local);
    if group >= params.groups {
        return;
    }
    store_moments(take_span(group, local));
    check_loops();
}

// Everything that a row of diagnostics needs.
@compute @workgroup_size(WORKGROUP)
fn integrals(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    let group = begin(id, local);
    if group >= params.groups {
        return;
    }
    let span = take_span(group, local);
    var sums: array<real, PER_SPECIES>;
    sums[MINIMUM] = number(3e38);
    for (var index = span.first + lane; index < span.first + span.count; index += LANES) {
        let cell = params.v_first_cell + index;
        var values = values_in_v(cell);
        let weight = outer_weight(cell);
        // The highest modes along x, the first velocity, y and vy.
        var highest = array(highest_in_x(cell), real(), real(), real());
        if WITH_Y {
            highest[2] = highest_across(cell, line_index % N, params.columns);
        }
        if PLANAR {
            let last_cells = params.species[params.kind].last_cells;
            highest[1] = highest_across(cell, index / last_cells % N, last_cells * N);
        }
        for (var m = 0u; m < N; m++) {
            let v = velocity_at(cell, m);
            let f = values[m];
            let last = select(1u, 3u, PLANAR);
            highest[last] = mad(to_modes(N - 1u, m), f, highest[last]);
            var share = 0.5 * mul(node_weight(m), f);
            if PLANAR {
                let vy = vy_at(cell, m);
                share = mul(weight, share);
                sums[FLUX_Y] = mad(share, vy, sums[FLUX_Y]);
                sums[SECOND_Y] = mad(share, mul(vy, vy), sums[SECOND_Y]);
                sums[SECOND] = mad(share, mad(vy, vy, mul(v, v)), sums[SECOND]);
            } else {
                sums[SECOND] = mad(share, mul(v, v), sums[SECOND]);
            }
            sums[NUMBER] = add(sums[NUMBER], share);
            sums[FLUX] = mad(share, v, sums[FLUX]);
            sums[ENSTROPHY] = mad(share, f, sums[ENSTROPHY]);
            if approximate(f) > 1e-37 {
                sums[ENTROPY] = mad(-share, logarithm(f), sums[ENTROPY]);
            }
            sums[MINIMUM] = merge(sums[MINIMUM], f, LEAST);
        }
        sums[RIPPLE] = mad(weight, select(highest[1], add(highest[1], highest[3]), WITH_Y), sums[RIPPLE]);
        let mean_square = mul(weight, reciprocal(2u * N - 1u));
        for (var axis = 0u; axis < select(2u, 4u, PLANAR); axis++) {
            sums[HIGHEST_IN_X + axis] = mad(mul(mean_square, highest[axis]), highest[axis], sums[HIGHEST_IN_X + axis]);
        }
    }
    for (var which = 0u; which < select(HIGHEST_IN_Y, PER_SPECIES, PLANAR); which++) {
        // totals.wgsl derives the others.
        if which < LEAST_DENSITY || which >= RIPPLE {
            store(span, which, sums[which], select(SUM, LEAST, which == MINIMUM));
        }
    }
    check_loops();
}

// The `FluidMoments` of src/scheme/device.rs, in the place of those.
@compute @workgroup_size(WORKGROUP)
fn fluid(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    let group = begin(id, local);
    if group >= params.groups {
        return;
    }
    let span = take_span(group, local);
    var sums: array<real, 8>;
    for (var index = span.first + lane; index < span.first + span.count; index += LANES) {
        let cell = params.v_first_cell + index;
        var values = values_in_v(cell);
        for (var m = 0u; m < N; m++) {
            let x = velocity_at(cell, m);
            var y = real();
            if PLANAR {
                y = vy_at(cell, m);
            }
            let square = mad(x, x, mul(y, y));
            var factors = array(number(1.0), x, y, mul(x, x), mul(x, y), mul(y, y), mul(x, square), mul(y, square));
            let share = mul(mul(outer_weight(cell), 0.5 * node_weight(m)), values[m]);
            for (var which = 0u; which < 8u; which++) {
                sums[which] = mad(share, factors[which], sums[which]);
            }
        }
    }
    for (var which = 0u; which < 8u; which++) {
        store(span, which, sums[which], SUM);
    }
    check_loops();
}
