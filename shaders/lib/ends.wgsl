// How far a line of f moves in a stream or a kick, and what crosses its ends: the walls along x, or the edges of the velocity grid.

const PERIODIC_X = ALONG_X && !WALLS;

// The signed number of cells that the invocation's line of f moves in this stream or kick.
fn courant() -> real {
    if ALONG_X {
        return mul(params.rate, column_velocity(line_place, params.axis));
    }
    if ITERATIVE {
        return mul(params.rate, force_at(line_node(), 0u));
    }
    let velocity = velocity_of(first_column(params.axis, line_place));
    return mul(params.rate, sheared_by(line_node(), params.kind, shear_at(params.shear), velocity));
}

// The edge of the velocity grid that the line moves toward.
fn own_edge(forward: bool) -> Edge {
    return edge_of(select(LAST, params.axis, STRIDED), forward);
}

fn reflects(at_right: bool) -> bool {
    return select(LEFT_REFLECTS, RIGHT_REFLECTS, at_right);
}

// The number of lines of f along x: one for each column at each node of y. In a line's index the column runs fastest.
fn lines_along_x() -> u32 {
    return params.y_nodes * params.columns;
}

fn column_of(line: u32) -> u32 {
    return select(line, line % params.columns, WITH_Y);
}

// The line along x with the opposite vx, into which a reflecting wall turns the particles of this line.
fn mirror_of(line: u32) -> u32 {
    let column = column_of(line);
    var kind = 0u;
    while kind + 1u < params.species_count && params.species[kind + 1u].first_cell * N <= column {
        kind++;
    }
    let stride = select(1u, params.species[kind].axis_stride[0], VELOCITIES > 1u);
    let node = (column - params.species[kind].first_cell * N) / stride;
    return line + (params.species[kind].axis_cells[0] * N - 1u - 2u * node) * stride;
}

fn entering_value(line: u32) -> real {
    return work.data[params.crossings + line];
}

// The mean f that leaves a line along x through a wall. At a reflecting wall it is exactly the f that enters the line of opposite vx.
fn leaving_value(line: u32, forward: bool) -> real {
    return work.data[params.crossings + select(lines_along_x() + line, mirror_of(line), reflects(forward))];
}

// Counts the integrals of f, f u and f u² that leave the grid from a line along a velocity u. With several axes of velocity a node has many
// lines, and kick/losses.wgsl sums their losses.
fn count_departed(moments: Departed) {
    if VELOCITIES > 1u {
        work.data[own_record()] = moments[0];
        work.data[own_record() + 1u] = moments[1];
        work.data[own_record() + 2u] = moments[2];
    } else {
        let mass = params.species[params.kind].mass;
        add_losses(line_node(), params.kind, mul(mass, moments[0]), 0.5 * mul(mass, moments[2]));
    }
}
