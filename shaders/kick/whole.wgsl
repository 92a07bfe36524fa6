// A whole kick with several axes of velocity, where a species' f at one node fits the workgroup's memory: the moments, the field,
// and every shear. The workgroup's "lines" are its nodes. Within a node, each lane moves lines of f on its own, in place.
//
// f is read once and written once. With several species, all but the last are read a second time.

fn take_moments() {
    var sums: array<real, 1u + VELOCITIES>;
    let first_of_species = params.species[present_kind].first_cell * N;
    for (var place = lane; place < lines_along(LAST); place += LANES) {
        let column = first_column(LAST, place);
        let line = line_through(column, LAST, true);
        // Over each node of a cell, so that its weight is applied once.
        var amounts = Cell();
        var fluxes = Cell();
        for (var cell = 0u; cell < line.cells; cell++) {
            var values = cell_of(line, cell);
            for (var q = 0u; q < N; q++) {
                amounts[q] = add(amounts[q], values[q]);
                fluxes[q] = mad(values[q], column_velocity(first_of_species + cell * N + q, LAST), fluxes[q]);
            }
        }
        let across = mul(weight_across(column, LAST), 0.5 * params.species[present_kind].width[LAST]);
        var amount = real();
        for (var q = 0u; q < N; q++) {
            let weight = mul(across, node_weight(q));
            amount = mad(weight, amounts[q], amount);
            sums[VELOCITIES] = mad(weight, fluxes[q], sums[VELOCITIES]);
        }
        sums[0] = add(sums[0], amount);
        for (var axis = 0u; axis < LAST; axis++) {
            sums[1u + axis] = mad(amount, column_velocity(first_of_species + column, axis), sums[1u + axis]);
        }
    }
    for (var which = 0u; which <= VELOCITIES; which++) {
        let total = reduce(sums[which], SUM);
        if lane == 0u {
            room[moments_at(present_kind) + which] = total;
        }
    }
    workgroupBarrier();
}

// The march starts beyond the downstream end, where f is zero, and each new cell lands on one that has been read.
fn shift_line(line: Line, distance: Distance, edge: Edge) -> Departed {
    build_stencil(0u, distance.fraction, true);
    var departed: Departed;
    var carry: Carry;
    // On points, the window moves along in its registers only once for several cells. Any turns too many only make zeros.
    for (var first = i32(line.cells) - 1; first >= -i32(LEAD); first -= i32(CELLS_IN_A_TURN)) {
        for (var back = 0u; back < CELLS_IN_A_TURN; back++) { // unrolled
            let old = first - i32(back);
            var values = Cell();
            if old >= 0 {
                values = cell_of(line, u32(old));
            }
            values = advance(0u, &carry, values, LEAD);
            let position = old + i32(REACH);
            let landing = u32(position) + distance.whole;
            if landing < line.cells {
                set_cell(line, landing, values);
            } else {
                departed = with_lost_cell(departed, values, cells_beyond(position, line.cells, distance), edge, true);
            }
        }
    }
    for (var cell = 0u; cell < line.cells && cell + REACH <= distance.whole; cell++) {
        set_cell(line, cell, Cell());
    }
    return departed;
}

// The implicit midpoint step of move/sweep.wgsl. One lane needs no scan for it.
fn sweep_line(line: Line, courant: real, edge: Edge) -> Departed {
    var weights = rational_weights(courant, N, MIDPOINT, MIDPOINT_STRIDE);
    // The rows of B, and then g.
    var rows: array<Cell, N + 1u>;
    for (var q = 0u; q < N + 1u; q++) { // unrolled
        for (var m = 0u; m < N; m++) { // unrolled
            rows[q][m] = midpoint_entry(&weights, q * N + m);
        }
    }
    var trace = real();
    for (var cell = 0u; cell < line.cells; cell++) {
        var values = cell_of(line, cell);
        var d = Cell();
        for (var m = 0u; m < N; m++) {
            d[m] = sub(values[m], trace);
        }
        for (var q = 0u; q < N; q++) {
            var row = rows[q];
            values[q] = add(values[q], loose_dot(&row, &d));
        }
        var g = rows[N];
        trace = add(trace, loose_dot(&g, &d));
        set_cell(line, cell, values);
    }
    return swept_out(courant, trace, edge);
}

// The whole workgroup must call it together.
fn shear_all() {
    var lost: Lost;
    for (var index = 0u; index < SHEAR_COUNT; index++) {
        let shear = shear_at(index);
        for (var place = lane; place < lines_along(shear.axis) && line_exists; place += LANES) {
            let column = first_column(shear.axis, place);
            let displacement = sheared_by(line_node(), present_kind, shear, velocity_of(column));
            let courant = mul(displacement, params.species[present_kind].cells_per_velocity[shear.axis]);
            let line = line_through(column, shear.axis, is_positive(courant));
            let edge = edge_of(shear.axis, is_positive(courant));
            var departed = Departed();
            if EXACT || (MAGNETISED && shear.turn < TURNS) {
                departed = shift_line(line, distance_of(courant), edge);
            } else {
                departed = sweep_line(line, magnitude(courant), edge);
            }
            lost = with_departed(lost, departed, index, column);
        }
        workgroupBarrier();
    }
    count_lost(lost);
}

@compute @workgroup_size(WORKGROUP)
fn whole_kick(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    take_span(begin(id, local), local);
    // Each species in turn, and then again from the last to the first.
    let count = params.species_count;
    for (var turn = 0u; turn < 2u * count; turn++) {
        present_kind = select(turn, 2u * count - 1u - turn, turn >= count);
        if turn == count {
            solve_field();
            workgroupBarrier();
        } else {
            bring_in();
        }
        if turn < count {
            take_moments();
        } else {
            shear_all();
            put_back();
        }
    }
    check_loops();
}
