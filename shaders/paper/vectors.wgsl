// Inner products and linear combinations of vectors for GMRES, which solves many independent linear systems at once. A system is one line
// along x, one line along v, or all of f where f is stored as Legendre modes.

// The L² inner product of two GMRES vectors, bound as `source` and `before`, over one span of each line.
fn partial_dots(group: u32, local: u32) {
    let span = take_span(group, local);
    var total = real();
    for (var cell = span.first + lane; cell < span.first + span.count; cell += LANES) {
        for (var q = 0u; q < COLUMNS; q++) {
            let place = select(address(cell, q), line_index * params.columns + cell, MODAL);
            let weight = tables[select(WEIGHTS + q, MODE_WEIGHTS + line_index % ROWS, MODAL)];
            total = mad(mul(weight, source[place]), before[place], total);
        }
    }
    let all_lines = select(params.x_cells * ROWS, params.columns, ALONG_X);
    let first_line = select(params.first_cell * ROWS, 0u, ALONG_X);
    leave(params.partials + span.index * all_lines + first_line + line_index, reduce(total, SUM));
}

// Adds up the partial inner products of each of GMRES's independent linear systems, and stores each total in the buffer `slots`.
fn dots(group: u32, local: u32) {
    take_span(group, local);
    var total = real();
    for (var part = lane; part < params.spans; part += LANES) {
        total = add(total, work.data[partial_place(part)]);
    }
    total = reduce(total, SUM);
    if lane == 0u && line_exists {
        slots[params.slot * params.lines + line_index] = total;
    }
}

// Sets the output vector to a factor times the input vector, plus the old output if `params.keeps_target` is set.
fn combine(group: u32, local: u32) {
    let index = group * WORKGROUP + local;
    if index >= params.cells * ROWS * params.columns {
        return;
    }
    var factor = params.constant;
    if params.factor != CONSTANT {
        let system = select(params.first_cell * N + index / params.columns, index % params.columns, ALONG_X);
        let value = slots[params.slot * params.systems + select(system, 0u, MODAL)];
        factor = -value;
        if params.factor == INVERSE_ROOT {
            factor = select(inverse_root(value), real(), less(value, tables[LEAST_SQUARE]));
        }
    }
    add_to_target(index, params.keeps_target != 0u, real(), mul(factor, source[index]));
}
