// The ends of a line: what one along x knows of any walls, as walls.wgsl leaves it, and what one along velocity loses.

// Whether the line is along x and periodic.
const RING = ALONG_X && !WALLS;

fn reflects(at_right: bool) -> bool {
    return select(LEFT_REFLECTS, RIGHT_REFLECTS, at_right);
}

// The column with the opposite velocity.
fn mirror_of(column: u32) -> u32 {
    var kind = 0u;
    while kind + 1u < params.species_count && params.species[kind + 1u].first_cell * N <= column {
        kind++;
    }
    return (2u * params.species[kind].first_cell + params.species[kind].cells) * N - 1u - column;
}

fn entering_value(column: u32) -> real {
    return work.data[params.crossings + column];
}

// At a mirror, just what the other line takes in.
fn leaving_value(column: u32, forward: bool) -> real {
    return work.data[params.crossings + select(params.columns + column, mirror_of(column), reflects(forward))];
}

// Counts the integrals of f, f u and f u² that leave a line along a velocity u. In a plane, planar/losses.wgsl sums them.
fn count_departed(moments: array<real, 3>) {
    if PLANAR {
        work.data[own_record()] = moments[0];
        work.data[own_record() + 1u] = moments[1];
        work.data[own_record() + 2u] = moments[2];
    } else {
        let mass = params.species[params.kind].mass;
        add_losses(line_node(), params.kind, mul(mass, moments[0]), 0.5 * mul(mass, moments[2]));
    }
}
