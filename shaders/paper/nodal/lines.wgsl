// Reads f for the integrals over v, where f is stored as values at nodes. modal/lines.wgsl has the same functions for Legendre modes.

// The integrals over the lane's cells of f, and of f times the velocity along each axis.
fn line_moments(span: Span) -> array<real, 1u + VELOCITIES> {
    var sums: array<real, 1u + VELOCITIES>;
    for (var index = span.first + lane; index < span.first + span.count; index += LANES) {
        let cell = params.v_first_cell + index;
        var values = values_in_v(cell);
        var amount = real();
        var flux = real();
        for (var m = 0u; m < N; m++) {
            let share = mul(0.5 * node_weight(m), values[m]);
            amount = add(amount, share);
            flux = loose_mad(share, velocity_at(cell, m), flux);
        }
        if VELOCITIES > 1u {
            amount = mul(outer_weight(cell), amount);
            flux = mul(outer_weight(cell), add(flux, real()));
        }
        sums[0] = add(sums[0], amount);
        for (var axis = 0u; axis < LAST; axis++) {
            sums[1u + axis] = mad(amount, column_velocity(cell * N, axis), sums[1u + axis]);
        }
        sums[VELOCITIES] = add(sums[VELOCITIES], flux);
    }
    return sums;
}

fn values_in_v(cell: u32) -> Cell {
    if IN_PLACE {
        return load_target(cell);
    }
    return load_source(cell);
}

fn velocity_at(cell: u32, m: u32) -> real {
    return column_velocity(cell * N + m, LAST);
}

fn highest_in_x(cell: u32) -> real {
    let node = line_index / params.y_nodes;
    if !POINTS {
        return highest_across(cell, node, params.cells * N, params.stride);
    }
    // On points, the finite difference that measures f's shortest waves along x needs the following points, which may lie in the next slab.
    var mode = real();
    var point = node;
    for (var m = 0u; m < HIGHEST_NODES; m++) {
        mode = mad(tables[HIGHEST + m], domain_value(point, 0u, line_index % params.y_nodes * params.columns + cell), mode);
        point = select(point + 1u, 0u, point + 1u == params.axis_cells);
    }
    return select(real(), mode, params.first_cell + node < params.cells_with_highest_mode);
}
