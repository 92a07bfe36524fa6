// A species' moments, and the other integrals of its f over velocity, at each node of space. Each span of velocity cells stores its own part.

fn store(span: Span, which: u32, value: real, how: u32) {
    let species = params.species[params.kind];
    let total = reduce(value, how);
    let place = profile(line_node(), species.first_span + span.index) + which;
    leave(place, select(mul(total, species.width[LAST]), total, how == LEAST));
}

// The quadrature weight of a velocity cell along all axes of velocity but the last. It is 1 with a single axis.
fn outer_weight(cell: u32) -> real {
    return weight_across((cell - params.species[params.kind].first_cell) * N, LAST);
}

fn velocity_in(cell: u32, m: u32) -> Vector {
    var velocity: Vector;
    for (var axis = 0u; axis < LAST; axis++) {
        velocity[axis] = column_velocity(cell * N, axis);
    }
    velocity[LAST] = velocity_at(cell, m);
    return velocity;
}

// The amplitude of f's highest Legendre mode, or on points its shortest wave, along an axis of `count` nodes `stride` apart, at `node`. With DG, node
// q of a cell reads f at node q of the velocity `cell`, which has the same weight, so that the sum over nodes covers the whole cell.
fn highest_across(cell: u32, node: u32, count: u32, stride: u32) -> real {
    var place = address(cell, node % N) - node % N * stride;
    var own = node - node % N;
    var mode = real();
    for (var m = 0u; m < HIGHEST_NODES; m++) {
        mode = mad(tables[HIGHEST + m], source_at(place), mode);
        // On points, the finite difference that measures f's shortest waves wraps around the end of the axis.
        own++;
        place += stride;
        if POINTS && own == count {
            own = 0u;
            place -= count * stride;
        }
    }
    return mode;
}

// Stores the span's part of the density and of the flux along each axis, which the field needs.
fn store_moments(span: Span) {
    var sums = line_moments(span);
    store(span, NUMBER, sums[0], SUM);
    for (var axis = 0u; axis < VELOCITIES; axis++) {
        store(span, flux_along(axis), sums[1u + axis], SUM);
    }
}

fn moments(group: u32, local: u32) {
    store_moments(take_span(group, local));
}

// The integrals over velocity that a row of diagnostics needs.
fn integrals(group: u32, local: u32) {
    let span = take_span(group, local);
    var sums: array<real, PER_SPECIES>;
    sums[MINIMUM] = number(3e38);
    for (var index = span.first + lane; index < span.first + span.count; index += LANES) {
        let cell = params.v_first_cell + index;
        var values = values_in_v(cell);
        let weight = outer_weight(cell);
        // The amplitudes of f's highest Legendre mode, or on points its shortest wave, along each axis of space and then of velocity.
        var in_space = array(highest_in_x(cell), real());
        if WITH_Y {
            in_space[1] = highest_across(cell, line_index % params.y_nodes, params.y_nodes, params.columns);
        }
        var in_velocity = Vector();
        var ripples = Vector();
        for (var axis = 0u; axis < LAST + u32(POINTS); axis++) {
            let stride = params.species[params.kind].axis_stride[axis];
            let count = params.species[params.kind].axis_cells[axis] * N;
            let node = index * N / stride % count;
            in_velocity[axis] = highest_across(cell, node, count, stride);
            ripples[axis] = select(values[0], -values[0], node % 2u == 1u);
        }
        var amount = real();
        for (var m = 0u; m < N; m++) {
            let f = values[m];
            var share = 0.5 * mul(node_weight(m), f);
            if VELOCITIES > 1u {
                share = mul(weight, share);
            }
            amount = add(amount, share);
            // In the list of integrals, ∫f v² dv along an axis comes right after ∫f v dv along that axis.
            let flux = mul(share, velocity_at(cell, m));
            sums[flux_along(LAST)] = add(sums[flux_along(LAST)], flux);
            sums[flux_along(LAST) + 1u] = mad(flux, velocity_at(cell, m), sums[flux_along(LAST) + 1u]);
            if !POINTS {
                in_velocity[LAST] = mad(to_modes(N - 1u, m), f, in_velocity[LAST]);
            }
            sums[ENSTROPHY] = mad(share, f, sums[ENSTROPHY]);
            if approximate(f) > 1e-37 {
                sums[ENTROPY] = mad(-share, logarithm(f), sums[ENTROPY]);
            }
            sums[MINIMUM] = merge(sums[MINIMUM], f, LEAST);
        }
        sums[NUMBER] = add(sums[NUMBER], amount);
        for (var axis = 0u; axis < LAST; axis++) {
            let flux = mul(amount, column_velocity(cell * N, axis));
            sums[flux_along(axis)] = add(sums[flux_along(axis)], flux);
            sums[flux_along(axis) + 1u] = mad(flux, column_velocity(cell * N, axis), sums[flux_along(axis) + 1u]);
        }
        let mean_square = mul(weight, reciprocal(2u * N - 1u));
        for (var axis = 0u; axis < VELOCITIES; axis++) {
            let place = HIGHEST_IN_X + PER_AXIS * axis;
            if axis <= u32(WITH_Y) {
                sums[RIPPLE] = mad(weight, select(in_velocity[axis], ripples[axis], POINTS), sums[RIPPLE]);
                sums[place] = mad(mul(mean_square, in_space[min(axis, 1u)]), in_space[min(axis, 1u)], sums[place]);
            }
            sums[place + 1u] = mad(mul(mean_square, in_velocity[axis]), in_velocity[axis], sums[place + 1u]);
        }
    }
    for (var which = 0u; which < PER_SPECIES; which++) {
        // The diagnostics from LEAST_DENSITY to just before RIPPLE are no integrals over v. totals.wgsl derives them, so they are not stored here.
        if which < LEAST_DENSITY || which >= RIPPLE {
            store(span, which, sums[which], select(SUM, LEAST, which == MINIMUM));
        }
    }
}

const FLUID_MOMENTS = 1u + 2u * VELOCITIES + VELOCITIES * (VELOCITIES + 1u) / 2u;

// Integrates the fluid moments of f over velocity, from the density to the third moments. They overwrite the integrals for the diagnostics.
fn fluid(group: u32, local: u32) {
    let span = take_span(group, local);
    var sums: array<real, FLUID_MOMENTS>;
    for (var index = span.first + lane; index < span.first + span.count; index += LANES) {
        let cell = params.v_first_cell + index;
        var values = values_in_v(cell);
        for (var m = 0u; m < N; m++) {
            let share = mul(mul(outer_weight(cell), 0.5 * node_weight(m)), values[m]);
            var v = velocity_in(cell, m);
            let square = dot_product(v, v);
            sums[0] = add(sums[0], share);
            for (var a = 0u; a < VELOCITIES; a++) {
                let flux = mul(share, v[a]);
                sums[1u + a] = add(sums[1u + a], flux);
                for (var b = 0u; b <= a; b++) {
                    let place = 1u + VELOCITIES + a * (a + 1u) / 2u + b;
                    sums[place] = mad(flux, v[b], sums[place]);
                }
                sums[FLUID_MOMENTS - VELOCITIES + a] = mad(flux, square, sums[FLUID_MOMENTS - VELOCITIES + a]);
            }
        }
    }
    for (var which = 0u; which < FLUID_MOMENTS; which++) {
        store(span, which, sums[which], SUM);
    }
}
