// Integrals over one span of v, at each x node, of one species.

// ∫f and ∫f v over the lane's cells of a nodal line.
fn nodal_moments(span: Span) -> array<real, 2> {
    var sums = array(real(), real());
    for (var cell = span.first + lane; cell < span.first + span.count; cell += LANES) {
        for (var m = 0u; m < N; m++) {
            let column = (params.v_first_cell + cell) * N + m;
            let share = 0.5 * mul(node_weight(m), source[line_index * params.columns + column]);
            sums = array(add(sums[0], share), mad(share, tables[params.velocities + column], sums[1]));
        }
    }
    return sums;
}

// Mode b in v of a modal cell, at the line's x node.
fn mode_in_v(column: u32, b: u32) -> real {
    var total = real();
    for (var a = 0u; a + b < N; a++) {
        let f = source[(line_index / N * ROWS + mode_index(a, b)) * params.columns + column];
        total = mad(to_nodes(line_index % N, a), f, total);
    }
    return total;
}

// Only the first two modes in v carry density and current.
fn modal_moments(span: Span) -> array<real, 2> {
    let sixth = mul(params.species[params.kind].width, reciprocal(6u));
    var sums = array(real(), real());
    for (var cell = span.first + lane; cell < span.first + span.count; cell += LANES) {
        let column = params.v_first_cell + cell;
        let mean = mode_in_v(column, 0u);
        let flux = mad(mean, tables[params.velocities + column], mul(sixth, mode_in_v(column, 1u)));
        sums = array(add(sums[0], mean), add(sums[1], flux));
    }
    return sums;
}

fn store(span: Span, which: u32, value: real) {
    let species = params.species[params.kind];
    let total = reduce(value, select(SUM, LEAST, which == MINIMUM));
    if lane == 0u && line_exists {
        let place = profile(line_node(), species.first_span + span.index) + which;
        work.data[place] = select(mul(total, species.width), total, which == MINIMUM);
    }
}

// Density and flux, for Ampère's law.
@compute @workgroup_size(WORKGROUP)
fn moments(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    let group = begin(id, local);
    if group >= params.groups {
        return;
    }
    let span = take_span(group, local);
    var sums: array<real, 2>;
    if MODAL {
        sums = modal_moments(span);
    } else {
        sums = nodal_moments(span);
    }
    store(span, NUMBER, sums[0]);
    store(span, FLUX, sums[1]);
    check_loops();
}

// WGSL has no logarithm beyond f32. With a = 2^e m, ln m = 2 artanh((m - 1) / (m + 1)).
fn logarithm(a: real) -> real {
    let exponent = round(log2(approximate(a)));
    let mantissa = mul(a, number(bitcast<f32>(u32(127.0 - exponent) << 23u)));
    let z = div(sub(mantissa, number(1.0)), add(mantissa, number(1.0)));
    let square = mul(z, z);
    var series = real();
    for (var term = LOG_TERMS; term > 0u; term--) {
        series = mad(series, square, reciprocal(2u * term - 1u));
    }
    return mad(2.0 * z, series, mul(number(exponent), tables[LN_2]));
}

// f at the v nodes of a cell.
fn values_in_v(cell: u32) -> Cell {
    var values: Cell;
    for (var b = 0u; b < N; b++) {
        if MODAL {
            let amplitude = mode_in_v(cell, b);
            for (var m = 0u; m < N; m++) {
                values[m] = mad(amplitude, to_nodes(m, b), values[m]);
            }
        } else {
            values[b] = source[address(cell, b)];
        }
    }
    return values;
}

// A cell's highest Legendre mode along x, and along v. The line at x node q takes the mode along x
// at v node q, whose weight is the same, so that the sum over x nodes covers the cell.
fn highest_modes(cell: u32, values: ptr<function, Cell>) -> array<real, 2> {
    let first_row = line_index / N * ROWS;
    var modes = array(real(), real());
    for (var m = 0u; m < N; m++) {
        modes[1] = mad(to_modes(N - 1u, m), (*values)[m], modes[1]);
        if !MODAL {
            let f = source[(first_row + m) * params.columns + cell * N + line_index % N];
            modes[0] = mad(to_modes(N - 1u, m), f, modes[0]);
        }
    }
    if MODAL {
        modes[0] = source[(first_row + mode_index(N - 1u, 0u)) * params.columns + cell];
    }
    return modes;
}

// Everything that a row of diagnostics needs.
@compute @workgroup_size(WORKGROUP)
fn integrals(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    let group = begin(id, local);
    if group >= params.groups {
        return;
    }
    let span = take_span(group, local);
    var sums: array<real, OVER_V>;
    sums[MINIMUM] = number(3e38);
    for (var index = span.first + lane; index < span.first + span.count; index += LANES) {
        let cell = params.v_first_cell + index;
        var values = values_in_v(cell);
        let highest = highest_modes(cell, &values);
        let mean_square = reciprocal(2u * N - 1u);
        sums[HIGHEST_IN_X] = mad(mul(mean_square, highest[0]), highest[0], sums[HIGHEST_IN_X]);
        sums[HIGHEST_IN_V] = mad(mul(mean_square, highest[1]), highest[1], sums[HIGHEST_IN_V]);
        for (var m = 0u; m < N; m++) {
            var v = tables[params.velocities + cell * COLUMNS + select(m, 0u, MODAL)];
            if MODAL {
                v = mad(0.5 * params.species[params.kind].width, node_position(m), v);
            }
            let f = values[m];
            let share = 0.5 * mul(node_weight(m), f);
            sums[NUMBER] = add(sums[NUMBER], share);
            sums[FLUX] = mad(share, v, sums[FLUX]);
            sums[SECOND] = mad(share, mul(v, v), sums[SECOND]);
            sums[ENSTROPHY] = mad(share, f, sums[ENSTROPHY]);
            if approximate(f) > 1e-37 {
                sums[ENTROPY] = mad(-share, logarithm(f), sums[ENTROPY]);
            }
            sums[MINIMUM] = merge(sums[MINIMUM], f, LEAST);
        }
    }
    for (var which = 0u; which < OVER_V; which++) {
        store(span, which, sums[which]);
    }
    check_loops();
}
