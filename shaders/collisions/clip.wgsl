// The limiter that removes negative values of f along velocity. collide.wgsl then restores each node's density, momentum and energy.

// Sets the negative values of f in each cell to zero, and scales the cell's other values down so that its mass is kept.
fn relax(toward: Equilibrium) {
    // All lanes run every iteration: Mesa 22's OpenGL driver corrupts lanes that leave this loop early.
    for (var first = 0u; first < params.v_cells; first += LANES) {
        let cell = min(first + lane, params.v_cells - 1u);
        var old = load_target(params.v_first_cell + cell);
        var values = Cell();
        var mass = real();
        var removed = real();
        for (var q = 0u; q < N; q++) {
            values[q] = positive_part(old[q]);
            mass = mad(node_weight(q), values[q], mass);
            removed = mad(node_weight(q), positive_part(-old[q]), removed);
        }
        let has_enough = less(add(removed, tables[LEAST_SQUARE]), mass);
        let taken = select(number(1.0), div(removed, select(number(1.0), mass, has_enough)), has_enough);
        for (var q = 0u; q < N; q++) {
            values[q] = mul(values[q], sub(number(1.0), taken));
        }
        if cell == first + lane {
            replace_cell(cell, &old, &values, true);
        }
    }
}

// Whether f is negative at any velocity, at any of the workgroup's nodes of space.
fn any_is_negative() -> bool {
    var least = real();
    for (var cell = lane; cell < params.v_cells; cell += LANES) {
        var values = load_target(params.v_first_cell + cell);
        for (var q = 0u; q < N; q++) {
            least = merge(least, values[q], LEAST);
        }
    }
    return greatest_of_lines(u32(is_positive(-reduce(least, LEAST)))) != 0u;
}

fn clip(group: u32, local: u32) {
    take_span(group, local);
    for (var turn = 1u; turn <= CLIPPING_ROUNDS + 1u; turn++) {
        if !any_is_negative() {
            break;
        }
        if !(find_own_maxwellian() && less(number(1e-6), maxwellian.variance)) {
            maxwellian = Equilibrium(real(), Vector(), number(1.0), maxwellian.density, real());
        }
        maxwellian.scale = inverse_root(maxwellian.variance);
        changes = Moments();
        products = array<real, MOMENTS * MOMENTS>();
        relax(maxwellian);
        if turn <= CLIPPING_ROUNDS {
            gives_up_all_but_mass = turn == CLIPPING_ROUNDS;
            conserve();
        }
    }
}
