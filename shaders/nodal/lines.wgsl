// What the integrals over v need of a nodal state. modal/lines.wgsl has the same functions.

// ∫f and ∫f v over the lane's cells.
fn line_moments(span: Span) -> array<real, 2> {
    var sums = array(real(), real());
    for (var cell = span.first + lane; cell < span.first + span.count; cell += LANES) {
        var values = values_in_v(params.v_first_cell + cell);
        var parts = array(real(), real());
        for (var m = 0u; m < N; m++) {
            let share = mul(0.5 * node_weight(m), values[m]);
            parts = array(add(parts[0], share), loose_mad(share, velocity_at(params.v_first_cell + cell, m), parts[1]));
        }
        sums = array(add(sums[0], parts[0]), add(sums[1], parts[1]));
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

// A cell's highest Legendre mode along x. The line at x node q takes it at v node q, whose weight
// is the same, so that the sum over x nodes covers the cell.
fn highest_in_x(cell: u32) -> real {
    var mode = real();
    for (var m = 0u; m < N; m++) {
        let f = source[(line_index / N * N + m) * params.columns + cell * N + line_index % N];
        mode = mad(to_modes(N - 1u, m), f, mode);
    }
    return mode;
}
