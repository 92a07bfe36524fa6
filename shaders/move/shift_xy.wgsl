// The exact shifts along x and then along y, in one pass. An invocation takes a cell along x of one column, and marches
// through a run of `params.y_run` cells along y. The lines of a workgroup are its columns, and its lanes those cells along x.

const SECOND_STENCIL = LINES * SHIFT_STRIDE;

// For each node along x, the values along y.
alias Square = array<Cell, N>;

// The old cells `own` and `upstream` along x at one cell along y, after the shift along x.
fn shifted_square(own: i32, upstream: i32, y_cell: u32) -> Square {
    var found: Square;
    stencil_start = 0u;
    for (var b = 0u; b < N; b++) {
        line_start = (y_cell * N + b) * params.across + line_place;
        var here = old_cell(own);
        var there = old_cell(upstream);
        var values = shifted(&here, &there);
        for (var a = 0u; a < N; a++) {
            found[a][b] = values[a];
        }
    }
    return found;
}

@compute @workgroup_size(WORKGROUP)
fn stream(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    let span = take_span(begin(id, local), local);
    let along_x = courant();
    let along_y = mul(params.y_rate, column_velocity(line_place, 1u));
    let whole = divide(along_x);
    stencil_start = SECOND_STENCIL;
    let cells = params.y_nodes / N;
    // The first turn is for the cell upstream of the run.
    let back = (divide(along_y) + 1u) % cells;

    let forward = is_positive(along_y);
    let own = origin(span.first + lane, whole, is_positive(along_x));
    let upstream = origin(span.first + lane, whole + 1u, is_positive(along_x));
    // Another dispatch has the slab that holds the rest.
    if lane < span.count && line_exists && u32(own) < params.source_cells {
        let first = line_index / params.across * params.y_run;
        var passed: Square;
        for (var turn = 0u; turn <= min(params.y_run, cells - first); turn++) {
            var current = shifted_square(own, upstream, along((first + turn + cells - back) % cells, cells, forward));
            stencil_start = SECOND_STENCIL;
            if turn > 0u {
                for (var a = 0u; a < N; a++) {
                    var here = current[a];
                    var there = passed[a];
                    var values = shifted(&here, &there);
                    for (var b = 0u; b < N; b++) {
                        line_start = (along(first + turn - 1u, cells, forward) * N + b) * params.across + line_place;
                        target_slab[address(span.first + lane, a)] = values[b];
                    }
                }
            }
            passed = current;
        }
    }
    check_loops();
}
