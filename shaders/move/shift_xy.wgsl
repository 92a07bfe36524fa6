// The exact shifts along x and then along y, in one pass. An invocation takes X_RUN cells along x of one column, and marches
// through a run of `params.y_run` cells along y. The lines of a workgroup are its columns, and its lanes lie along x.

const ALONG_Y = 1u;

// For each cell of the run along x, against the motion, and each of its nodes: the values of one cell along y.
alias Strip = array<array<Cell, N>, X_RUN>;

// The old cells along x that a run needs.
alias Origins = array<u32, X_RUN + LEAD>;

// Between walls an origin counts from the left one.
fn in_own_slab(origin: u32) -> u32 {
    return origin - select(0u, params.first_cell, WALLS);
}

// One cell along y of the run, after the shift along x. The origins `are_near` if they all lie in the target's own slab.
fn shifted_strip(origins: ptr<function, Origins>, are_near: bool, y_cell: u32) -> Strip {
    var strip: Strip;
    for (var b = 0u; b < N; b++) { // unrolled
        line_start = (y_cell * N + b) * params.across + line_place;
        var old = array<Cell, X_RUN + LEAD>();
        // Without a choice of slab between them, the loads can all be under way at once.
        if are_near {
            for (var turn = 0u; turn < X_RUN + LEAD; turn++) { // unrolled
                old[turn] = load_source(in_own_slab((*origins)[turn]));
            }
        } else {
            for (var turn = 0u; turn < X_RUN + LEAD; turn++) { // unrolled
                old[turn] = old_cell(i32((*origins)[turn]));
            }
        }
        var carry = Carry();
        for (var turn = 0u; turn < X_RUN + LEAD; turn++) { // unrolled
            var values = advance(0u, &carry, old[turn], turn);
            for (var a = 0u; a < N; a++) {
                if turn >= LEAD {
                    strip[turn - LEAD][a][b] = values[a];
                }
            }
        }
    }
    return strip;
}

@compute @workgroup_size(WORKGROUP)
fn stream(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    let span = take_span(begin(id, local), local);
    let x = distance_in_this_pass();
    let y = distance_of(mul(params.y_rate, column_velocity(line_place, 1u)));
    build_stencil(0u, x.fraction, x.forward);
    build_stencil(ALONG_Y, y.fraction, y.forward);
    share_stencils();
    if lane * X_RUN >= span.count || !line_exists {
        return;
    }

    let start = span.first + lane * X_RUN;
    let count = min(X_RUN, span.count - lane * X_RUN);
    var origins: Origins;
    var are_near = true;
    var old = origin(start + along(0u, count, !x.forward), first_fed(x), x.forward);
    for (var turn = 0u; turn < X_RUN + LEAD; turn++) { // unrolled
        origins[turn] = u32(old);
        are_near = are_near && in_own_slab(u32(old)) < params.cells;
        old = upstream_of(old, x.forward);
    }

    // Along y, cells count against the motion.
    let cells = params.y_nodes / N;
    let first = line_index / params.across * params.y_run;
    var fed = (first + y.whole % cells + (cells - 1u) * (REACH - 1u)) % cells;
    var carries: array<array<Carry, N>, X_RUN>;
    for (var turn = 0u; turn < min(params.y_run, cells - first) + LEAD; turn++) {
        var strip = shifted_strip(&origins, are_near, along(fed, cells, !y.forward));
        for (var cell = 0u; cell < X_RUN; cell++) { // unrolled
            for (var a = 0u; a < N; a++) { // unrolled
                var carry = carries[cell][a];
                var values = advance(ALONG_Y, &carry, strip[cell][a], turn);
                carries[cell][a] = carry;
                for (var b = 0u; b < N; b++) {
                    line_start = (along(first + turn - LEAD, cells, !y.forward) * N + b) * params.across + line_place;
                    if turn >= LEAD && cell < count {
                        target_slab[address(start + along(cell, count, !x.forward), a)] = values[b];
                    }
                }
            }
        }
        fed = select(fed + 1u, 0u, fed + 1u == cells);
    }
    check_loops();
}
