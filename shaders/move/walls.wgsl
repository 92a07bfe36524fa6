// Decides what enters and leaves each column of one species in a stream between walls, and counts it.
// It runs as one workgroup, after `span_outflows` and before the sweep or the shift.
//
// `source` is the first slab, and `before` the last.

// The value that leaves a column when nothing enters, and the share of what enters that stays.
fn passage(column: u32, signed_courant: real) -> array<real, 2> {
    var leak = real();
    if !EXACT {
        var weights = rational_weights(magnitude(signed_courant), N, MIDPOINT, MIDPOINT_STRIDE);
        for (var m = 0u; m < N; m++) {
            leak = add(leak, midpoint_entry(&weights, N * N + m));
        }
    }
    var unfed = real();
    for (var position = 0u; position < params.spans; position++) {
        let span = along(position, params.spans, is_positive(signed_courant));
        let cells = min(params.span, params.x_cells - span * params.span);
        unfed = pass_on(unfed, work.data[params.partials + span * params.columns + column], leak_over(leak, cells));
    }
    return array(unfed, select(leak_over(leak, params.x_cells), number(1.0), EXACT));
}

// The value that enters through an absorbing wall. Going backward, it is the one at the wall.
fn given(column: u32, forward: bool) -> real {
    if is_positive(params.rate) {
        return tables[params.inflow + column];
    }
    var trace = real();
    for (var m = 0u; m < N; m++) {
        trace = mad(right(along(m, N, !forward)), source_value(select(-1, 0, forward), m, column), trace);
    }
    return trace;
}

fn column_courant(column: u32) -> real {
    return mul(params.rate, column_velocity(column, 0u));
}

// What enters a column, and what leaves it unless its mirror image takes that.
fn settle_column(column: u32) {
    let c = column_courant(column);
    let forward = is_positive(c);
    let own = passage(column, c);
    let kept = sub(number(1.0), own[1]);
    var entering = given(column, forward);
    if !EXACT && reflects(!forward) {
        let mirror = mirror_of(column);
        let unfed = passage(mirror, -c)[0];
        if reflects(forward) {
            entering = div(mad(kept, own[0], unfed), mul(own[1], add(number(1.0), kept)));
        } else {
            entering = mad(kept, given(mirror, !forward), unfed);
        }
    }
    work.data[params.crossings + column] = entering;
    work.data[params.crossings + params.columns + column] = mad(kept, entering, own[0]);
}

// Adds to a total of the walls. The last node of the cell keeps what rounding takes from it.
fn add_to_total(entry: u32, amount: real) {
    let total = work.data[record_at(0u) + entry];
    let remainder = record_at(N - 1u) + entry;
    let term = opaque(add(amount, work.data[remainder]));
    let sum = opaque(add(total, term));
    work.data[record_at(0u) + entry] = sum;
    work.data[remainder] = sub(term, opaque(sub(sum, total)));
}

// `wall` is 0 for the left one.
fn count(wall: u32) {
    let species = params.species[params.kind];
    // The mass and the energy of the lines that lead out of the wall, and of those that lead in.
    var sums: array<real, 4>;
    for (var index = lane; index < params.v_cells * N; index += LANES) {
        let column = params.v_first_cell * N + index;
        let c = column_courant(column);
        let v = column_velocity(column, 0u);
        let is_leaving = is_positive(c) == (wall == 1u);
        let outward = select(-entering_value(column), work.data[params.crossings + params.columns + column], is_leaving);
        let amount = mul(mul(node_weight(index % N), magnitude(c)), outward);
        let first = select(2u, 0u, is_positive(v) == (wall == 1u));
        sums[first] = add(sums[first], amount);
        sums[first + 1u] = mad(0.5 * amount, mul(v, v), sums[first + 1u]);
    }
    for (var which = 0u; which < 4u; which++) {
        sums[which] = mul(species.width[0], reduce(sums[which], SUM));
    }
    if lane == 0u {
        for (var which = 0u; which < 4u; which++) {
            let cause = params.losses + 2u * params.species_count * select(2u, wall, which < 2u);
            add_to_total(cause + 2u * params.kind + which % 2u, div(mul(species.mass, sums[which]), node_weight(0u)));
        }
        add_to_total(WALL_CHARGES + wall, mul(0.5 * mul(species.charge, params.x_width), add(sums[0], sums[2])));
    }
}

@compute @workgroup_size(WORKGROUP)
fn walls(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    take_span(begin(id, local), local);
    for (var index = lane; index < params.v_cells * N; index += LANES) {
        settle_column(params.v_first_cell * N + index);
    }
    for (var wall = 0u; wall < 2u; wall++) {
        if !reflects(wall == 1u) {
            count(wall);
        }
    }
    check_loops();
}
