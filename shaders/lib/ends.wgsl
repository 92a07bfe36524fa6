// What a line along x knows of the walls, if it has any. walls.wgsl leaves these values.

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
