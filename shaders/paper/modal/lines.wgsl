// Reads f for the integrals over v, where f is stored as Legendre modes. nodal/lines.wgsl has the same functions for values at nodes.

// The coefficient of Legendre mode b in v of one cell of f, evaluated at this invocation's x node.
fn mode_in_v(column: u32, b: u32) -> real {
    var total = real();
    for (var a = 0u; a + b < N; a++) {
        let f = source[(line_index / N * ROWS + mode_index(a, b)) * params.columns + column];
        total = mad(to_nodes(line_index % N, a), f, total);
    }
    return total;
}

// The integrals of f and of f v over the lane's cells. Only the first two modes in v carry density and current.
fn line_moments(span: Span) -> array<real, 2> {
    let sixth = mul(params.species[params.kind].width[0], reciprocal(6u));
    var sums = array(real(), real());
    for (var cell = span.first + lane; cell < span.first + span.count; cell += LANES) {
        let column = params.v_first_cell + cell;
        let mean = mode_in_v(column, 0u);
        let flux = mad(mean, tables[params.velocities + column], mul(sixth, mode_in_v(column, 1u)));
        sums = array(add(sums[0], mean), add(sums[1], flux));
    }
    return sums;
}

fn values_in_v(cell: u32) -> Cell {
    var values: Cell;
    for (var b = 0u; b < N; b++) {
        let amplitude = mode_in_v(cell, b);
        for (var m = 0u; m < N; m++) {
            values[m] = mad(amplitude, to_nodes(m, b), values[m]);
        }
    }
    return values;
}

fn velocity_at(cell: u32, m: u32) -> real {
    return mad(0.5 * params.species[params.kind].width[0], node_position(m), tables[params.velocities + cell]);
}

fn highest_in_x(cell: u32) -> real {
    return source[(line_index / N * ROWS + mode_index(N - 1u, 0u)) * params.columns + cell];
}
