// Adds `params.weight` times the DG transport term of one species of a modal state to the target. One invocation has one cell.
// `params.force` picks the whole term, or for a Jacobian only the v term with the force's perturbation.
//
// The terms along x and along v have one form. Mode m runs along the motion and mode t across it, with m + t < N. The speed varies only
// across, and multiplies at the Gauss nodes there. Legendre modes are ±1 at the faces, and the derivative of mode m reaches only lower
// modes of the other parity.

var<private> x_cell: u32;
var<private> v_cell: u32;
var<private> own: array<real, ROWS>;
var<private> change: array<real, ROWS>;

fn row_of(m: u32, t: u32, in_x: bool) -> u32 {
    return select(mode_index(t, m), mode_index(m, t), in_x);
}

// The values of f in this cell and in its neighbour at the cell's upper or lower face, as Legendre modes along that face.
fn traces(upper: bool, in_x: bool) -> array<Cell, 2> {
    let step = select(-1, 1, upper);
    let at_edge = !in_x && v_cell == select(0u, params.v_cells - 1u, upper);
    let cell = i32(x_cell) + select(0, step, in_x);
    let column = u32(i32(params.v_first_cell + v_cell) + select(step, 0, in_x || at_edge));
    var inside: Cell;
    var outside: Cell;
    for (var t = 0u; t < N; t++) {
        for (var m = 0u; m < N; m++) {
            if m + t < N {
                let mine = select(own[row_of(m, t, in_x)], real(), CLOSED && at_edge);
                let theirs = select(source_value(cell, row_of(m, t, in_x), column), real(), at_edge);
                inside[t] = add(inside[t], select(-mine, mine, upper || m % 2u == 0u));
                outside[t] = add(outside[t], select(-theirs, theirs, !upper || m % 2u == 0u));
            }
        }
    }
    return array(inside, outside);
}

// The value at node q of the Legendre series with the first `count` of the `modes`.
fn at_node(modes: ptr<function, Cell>, count: u32, q: u32) -> real {
    var value = (*modes)[0];
    for (var t = 1u; t < N; t++) {
        if t < count {
            value = mad(to_nodes(q, t), (*modes)[t], value);
        }
    }
    return value;
}

// Projects a `value` at node q onto the first `count` Legendre modes, and adds the result to them.
fn project(modes: ptr<function, Cell>, count: u32, q: u32, value: real) {
    for (var t = 0u; t < N; t++) {
        if t < count {
            (*modes)[t] = mad(to_modes(t, q), value, (*modes)[t]);
        }
    }
}

fn add_direction(speeds: ptr<function, Cell>, directions: ptr<function, Cell>, in_x: bool) {
    var lower: Cell;
    var upper: Cell;
    for (var face = 0u; face < 2u; face++) {
        let sides = traces(face == 1u, in_x);
        var inside = sides[0];
        var outside = sides[1];
        lower = upper;
        upper = Cell();
        for (var q = 0u; q < N; q++) {
            let shares = split_speed((*speeds)[q], (*directions)[q]);
            let mine = at_node(&inside, N, q);
            let theirs = at_node(&outside, N, q);
            let flux = mad(shares[0], select(theirs, mine, face == 1u), mul(shares[1], select(mine, theirs, face == 1u)));
            project(&upper, N, q, flux);
        }
    }
    // Running sums of the DG transport term, for each Legendre mode across the direction of advection: one for the next even mode along
    // that direction, and one for the next odd mode.
    var terms: array<Cell, 2>;
    for (var t = 0u; t < N; t++) {
        terms[0][t] = sub(upper[t], lower[t]);
        terms[1][t] = add(upper[t], lower[t]);
    }
    for (var m = 0u; m < N; m++) {
        var across = Cell();
        for (var t = 0u; t < N; t++) {
            if m + t < N {
                let row = row_of(m, t, in_x);
                change[row] = mad(number(f32(2u * m + 1u)), terms[m % 2u][t], change[row]);
                across[t] = own[row];
            }
        }
        var next = terms[1u - m % 2u];
        for (var q = 0u; q < N; q++) {
            project(&next, N - 1u - m, q, -2.0 * mul((*speeds)[q], at_node(&across, N - m, q)));
        }
        terms[1u - m % 2u] = next;
    }
}

fn transport(group: u32, local: u32) {
    let index = group * WORKGROUP + local;
    x_cell = index / params.v_cells;
    v_cell = index % params.v_cells;
    if x_cell >= params.cells {
        return;
    }
    let column = params.v_first_cell + v_cell;
    for (var row = 0u; row < ROWS; row++) {
        own[row] = source[(x_cell * ROWS + row) * params.columns + column];
    }
    var speeds: Cell;
    var directions: Cell;
    if params.force == 0u {
        for (var q = 0u; q < N; q++) {
            let v = mad(0.5 * params.species[params.kind].width[0], node_position(q), tables[params.velocities + column]);
            directions[q] = mul(params.x_rate, v);
            speeds[q] = mul(params.weight, directions[q]);
        }
        add_direction(&speeds, &directions, true);
    }
    for (var q = 0u; q < N; q++) {
        let node = (params.first_cell + x_cell) * N + q;
        directions[q] = mul(params.v_rate, force_at(node, 0u));
        speeds[q] = mul(mul(params.weight, params.v_rate), force_at(node, params.force));
    }
    add_direction(&speeds, &directions, false);
    for (var row = 0u; row < ROWS; row++) {
        add_to_target((x_cell * ROWS + row) * params.columns + column, params.onto_f == 0u, own[row], change[row]);
    }
}
