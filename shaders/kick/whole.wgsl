// A whole kick with several axes of velocity, where a species' f at one node fits the workgroup's memory: the moments, the field,
// and every shear. The workgroup's "lines" are its nodes. Within a node, each line of f is cut into runs of KICK_RUN cells,
// and a lane shifts one run. It holds the new cells in its registers until all lanes have read the old ones.
//
// f is read once and written once. With several species, all but the last are read a second time.

fn runs_in(cells: u32) -> u32 {
    return (cells + KICK_RUN - 1u) / KICK_RUN;
}

fn take_moments() {
    var sums: array<real, 1u + VELOCITIES>;
    let first_of_species = params.species[present_kind].first_cell * N;
    let lines = lines_along(LAST);
    for (var task = lane; task < lines * runs_in(params.species[present_kind].axis_cells[LAST]); task += LANES) {
        let column = first_column(LAST, task % lines);
        let first = task / lines * KICK_RUN;
        let line = line_through(column, LAST, true);
        // The sums for the density and the flux are kept apart for each node of a cell, so that each quadrature weight is applied once.
        var amounts = Cell();
        var fluxes = Cell();
        for (var cell = first; cell < min(first + KICK_RUN, line.cells); cell++) {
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

// A line of f along an axis of velocity, with the cells that one shear moves it by and the edge of the grid that it moves toward.
struct Sheared {
    column: u32,
    line: Line,
    courant: real,
    edge: Edge,
}

// The line of f with index `place` among a node's lines along the shear's axis of velocity, and how far the shear moves it.
fn sheared_line(shear: Shear, place: u32) -> Sheared {
    let column = first_column(shear.axis, place);
    let displacement = sheared_by(line_node(), present_kind, shear, velocity_of(column));
    let courant = mul(displacement, params.species[present_kind].cells_per_velocity[shear.axis]);
    let forward = is_positive(courant);
    return Sheared(column, line_through(column, shear.axis, forward), courant, edge_of(shear.axis, forward));
}

// A cell of a line before the shift. Beyond the velocity grid f is zero.
fn old_cell(line: Line, cell: i32) -> Cell {
    var values = cell_of(line, min(u32(cell), line.cells - 1u));
    for (var q = 0u; q < N; q++) {
        values[q] = select(real(), values[q], u32(cell) < line.cells);
    }
    return values;
}

// The shifted f in the few consecutive cells of a line that one lane takes, in the direction of motion.
alias Run = array<Cell, KICK_RUN>;

// Finds the shifted f in one lane's cells of a line, from the cell `first` on. A lane at an end of the line returns what leaves the grid there.
fn shift_run(own: Sheared, first: u32, run: ptr<function, Run>) -> Departed {
    let distance = distance_of(own.courant);
    build_stencil(0u, distance.fraction, true);
    var departed: Departed;
    var carry: Carry;
    let cells = i32(own.line.cells);
    // The shift reads unshifted cells from downstream to upstream. `start` is the farthest upstream that the line's first shifted cell needs.
    let start = -i32(distance.whole + REACH);
    if first + KICK_RUN >= own.line.cells {
        for (var old = cells - 1; old >= max(start + cells, -i32(LEAD)); old--) {
            let values = advance(0u, &carry, old_cell(own.line, old), LEAD);
            departed = with_lost_cell(departed, values, cells_beyond(old + i32(REACH), own.line.cells, distance), own.edge, true);
        }
    }
    for (var turn = 0u; turn < KICK_RUN + LEAD; turn++) { // unrolled
        let cell = KICK_RUN + LEAD - 1u - turn;
        (*run)[min(cell, KICK_RUN - 1u)] = advance(0u, &carry, old_cell(own.line, start + i32(first + cell)), turn);
    }
    // On points, the interpolation stencil also puts a little f off the velocity grid at the end that the line moves away from.
    if first == 0u {
        for (var old = start - 1; old > start - i32(REACH); old--) {
            let values = advance(0u, &carry, Cell(), LEAD);
            departed = with_lost_cell(departed, values, cells_beyond(old + i32(REACH), own.line.cells, distance), own.edge, true);
        }
    }
    return departed;
}

// Shifts every line along the axis of the shear with this index. The whole workgroup must call this function together.
fn shift_lines(kind: u32, index: u32, lost: ptr<function, Lost>) {
    let shear = shear_at(index);
    let cells = params.species[kind].axis_cells[shear.axis];
    let lines = params.species[kind].cells / cells;
    // Neighbouring lanes take the same range of cells, on neighbouring lines.
    let lines_at_once = LANES / runs_in(cells);
    let first = lane / lines_at_once * KICK_RUN;
    for (var done = 0u; done < lines; done += lines_at_once) {
        let place = done + lane % lines_at_once;
        let is_busy = line_exists && first < cells && place < lines;
        let own = sheared_line(shear, min(place, lines - 1u));
        var run = Run();
        if is_busy {
            *lost = with_departed(*lost, shift_run(own, first, &run), index, own.column);
        }
        workgroupBarrier();
        for (var cell = 0u; cell < KICK_RUN; cell++) { // unrolled
            if is_busy && first + cell < cells {
                set_cell(own.line, first + cell, run[cell]);
            }
        }
    }
}

// Advects one line in velocity by an upwind implicit midpoint step. One lane takes the whole line, and so needs no parallel scan.
fn sweep_line(line: Line, courant: real, edge: Edge) -> Departed {
    var weights = rational_weights(courant, N, MIDPOINT, MIDPOINT_STRIDE);
    // The rows of a matrix B, and then a vector g. With d = f - inflow, a cell's f changes by B d, and f at its outflow face is inflow + g·d.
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

// Applies every shear of the kick to species number `kind`, passed as an argument so that compilers know it to be the same in all lanes.
// The whole workgroup must call this function together.
fn shear_all(kind: u32) {
    var lost: Lost;
    for (var index = 0u; index < SHEAR_COUNT; index++) {
        let shear = shear_at(index);
        if EXACT || (MAGNETISED && shear.turn < TURNS) {
            shift_lines(kind, index, &lost);
        } else {
            for (var place = lane; place < lines_along(shear.axis) && line_exists; place += LANES) {
                let own = sheared_line(shear, place);
                lost = with_departed(lost, sweep_line(own.line, magnitude(own.courant), own.edge), index, own.column);
            }
        }
        workgroupBarrier();
    }
    count_lost(lost);
}

fn whole_kick(group: u32, local: u32) {
    take_span(group, local);
    // Take the moments of each species in turn, solve for the field, and then shear the species from the last to the first.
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
            shear_all(2u * count - 1u - turn);
            put_back();
        }
    }
}
