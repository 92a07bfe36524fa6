// Adds `params.weight` times the DG advection term along x or v to the output array, in flux form. One invocation has one cell of one line.
// `params.force` picks the force, or for a Jacobian its perturbation.

// f at the nodes of one cell of a line. `across` picks the line: a column for lines along x, and a row of the slab for lines along v.
fn read_cell(across: u32, cell: i32) -> Cell {
    var values: Cell;
    for (var q = 0u; q < N; q++) {
        if ALONG_X {
            values[q] = source_value(cell, q, across);
        } else if cell >= 0 && u32(cell) < params.v_cells {
            values[q] = source[across * params.columns + (params.v_first_cell + u32(cell)) * N + q];
        }
    }
    return values;
}

fn trace(cell: ptr<function, Cell>, at_right: bool) -> real {
    var rise = real();
    for (var m = 1u; m < N; m++) {
        rise = mad(right(along(m, N, at_right)), sub((*cell)[m], (*cell)[0]), rise);
    }
    return add((*cell)[0], rise);
}

fn transport(group: u32, local: u32) {
    let index = group * WORKGROUP + local;
    let across = select(index / params.v_cells, index % params.columns, ALONG_X);
    let cell = select(index % params.v_cells, index / params.columns, ALONG_X);
    if select(across >= params.cells * N, cell >= params.cells, ALONG_X) {
        return;
    }
    var direction: real;
    var speed: real;
    if ALONG_X {
        direction = mul(params.x_rate, tables[params.velocities + across]);
        speed = direction;
    } else {
        direction = mul(params.v_rate, force_at(params.first_cell * N + across, 0u));
        speed = mul(params.v_rate, force_at(params.first_cell * N + across, params.force));
    }
    speed = 2.0 * mul(speed, params.weight);
    let shares = split_speed(speed, direction);

    var own = read_cell(across, i32(cell));
    // Fluxes and values of f are taken relative to the cell's first value, since the derivative of a constant is zero.
    var fluxes: array<real, 2>;
    for (var face = 0u; face < 2u; face++) {
        let upper = face == 1u;
        var neighbour = read_cell(across, i32(cell) + select(-1, 1, upper));
        var inside = trace(&own, upper);
        if CLOSED && !ALONG_X && cell == select(0u, params.v_cells - 1u, upper) {
            inside = real();
        }
        let outside = sub(trace(&neighbour, !upper), own[0]);
        inside = sub(inside, own[0]);
        fluxes[face] = mad(shares[0], select(outside, inside, upper), mul(shares[1], select(inside, outside, upper)));
    }
    for (var q = 0u; q < N; q++) {
        var volume = real();
        for (var m = 1u; m < N; m++) {
            volume = mad(weak(q, m), sub(own[m], own[0]), volume);
        }
        let faces = mad(fluxes[1], lift(q), mul(-fluxes[0], lift(N - 1u - q)));
        let place = select(
            across * params.columns + (params.v_first_cell + cell) * N + q,
            (cell * N + q) * params.columns + across,
            ALONG_X,
        );
        add_to_target(place, params.onto_f == 0u, own[q], mad(-speed, volume, faces));
    }
}
