// What the integrals over v need of a nodal state. modal/lines.wgsl has the same functions.

// ∫f, ∫f v and any ∫f vy over the lane's cells.
fn line_moments(span: Span) -> array<real, 3> {
    var sums = array(real(), real(), real());
    for (var index = span.first + lane; index < span.first + span.count; index += LANES) {
        let cell = params.v_first_cell + index;
        var values = values_in_v(cell);
        var parts = array(real(), real());
        for (var m = 0u; m < N; m++) {
            let share = mul(0.5 * node_weight(m), values[m]);
            parts = array(add(parts[0], share), loose_mad(share, select(velocity_at(cell, m), vy_at(cell, m), PLANAR), parts[1]));
        }
        if PLANAR {
            let weight = outer_weight(cell);
            let amount = mul(weight, parts[0]);
            sums = array(add(sums[0], amount), mad(amount, velocity_at(cell, 0u), sums[1]), mad(weight, add(parts[1], real()), sums[2]));
        } else {
            sums = array(add(sums[0], parts[0]), add(sums[1], parts[1]), real());
        }
    }
    return sums;
}

// f at the v nodes of a cell.
fn values_in_v(cell: u32) -> Cell {
    if IN_PLACE {
        return load_target(cell);
    }
    var values: Cell;
    for (var m = 0u; m < N; m++) {
        values[m] = source[address(cell, m)];
    }
    return values;
}

fn velocity_at(cell: u32, m: u32) -> real {
    return tables[params.velocities + cell * N + m];
}

fn highest_in_x(cell: u32) -> real {
    return highest_across(cell, line_index / params.y_nodes % N, params.y_nodes * params.columns);
}
