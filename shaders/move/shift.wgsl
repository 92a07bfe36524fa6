// The exact shift of lines: whole cells, and a fraction of one. `build_stencil` and `move_span` are those of the basis, in
// cells.wgsl or points.wgsl.

// The old cell that comes to a cell of the target when the line moves by `cells`.
fn origin(cell: u32, cells: u32, forward: bool) -> i32 {
    if RING {
        let back = select(cells % params.axis_cells, params.axis_cells - cells % params.axis_cells, forward);
        return i32((params.first_cell + cell + back + params.axis_cells - params.source_first_cell) % params.axis_cells);
    }
    return i32(cell + select(0u, params.first_cell, WALLS)) + select(i32(cells), -i32(cells), forward);
}

fn downstream(cell: i32, forward: bool) -> i32 {
    let next = cell + select(-1, 1, forward);
    let around = select(next, 0, next == i32(params.axis_cells));
    return select(next, select(around, i32(params.axis_cells) - 1, next < 0), RING);
}

// f32 counts exactly up to this limit, which is more cells than a line can have. A kick that goes
// further loses everything either way, and the `excess` only adds to the energy lost.
fn within_limit(signed_courant: real) -> real {
    return select(number(16e6), magnitude(signed_courant), less(magnitude(signed_courant), number(16e6)));
}

// Builds the stencil of the line's fraction of a cell, and returns its whole cells.
fn divide(signed_courant: real) -> u32 {
    let c = within_limit(signed_courant);
    var whole = u32(approximate(c));
    whole -= u32(less(c, number(f32(whole))));
    build_stencil(sub(c, number(f32(whole))), is_positive(signed_courant));
    return whole;
}

// Adds an amount that leaves at the velocity v to the sums of 1, v and v².
fn with_loss(sums: array<real, 3>, amount: real, v: real) -> array<real, 3> {
    return array(add(sums[0], amount), mad(amount, v, sums[1]), mad(amount, mul(v, v), sums[2]));
}

// Counts the lanes' sums, times a weight, as the losses of their line.
fn report_losses(own: array<real, 3>, weight: real) {
    var sums = own;
    var moments: array<real, 3>;
    for (var power = 0u; power < 3u; power += select(2u, 1u, VELOCITIES > 1u)) {
        moments[power] = mul(weight, reduce(sums[power], SUM));
    }
    if lane == 0u && line_exists {
        count_departed(moments);
    }
}

@compute @workgroup_size(WORKGROUP)
fn shift(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    let span = take_span(begin(id, local), local);
    move_span(span, courant());
    check_loops();
}
