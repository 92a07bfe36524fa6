// The exact shifts along x and along y, in one pass. An invocation takes X_RUN cells along x of one column, and marches through a run of
// `params.y_run` cells along y. The lines of a workgroup are its columns. Its lanes lie along x, against the motion.
//
// The stream that closes a step and the one that opens the next can share the pass, if STREAMS is 2. The first shifts along x and then
// along y, and the second along y and then along x. Each runs the same code when it is alone.

const ALONG_Y = 1u;
const CLOSING = 0u;
const OPENING = 1u;

fn takes_stream(stream: u32) -> bool {
    return select(stream == CLOSING, ((params.shifts >> stream) & 1u) != 0u, STREAMS == 2u);
}

// The values of f that an invocation holds at one cell along y: for each of its consecutive cells along x, counted against the motion, and each node
// along x, the values at the nodes along y.
alias Strip = array<array<Cell, N>, X_RUN>;

// A `Row` has the unshifted cells along x from which one invocation's shifted cells are computed, and `Origins` has their indices.
alias Row = array<Cell, X_RUN + LEAD>;
alias Origins = array<u32, X_RUN + LEAD>;

// Shifts one invocation's cells along x, at node b of a cell along y, and puts the result into `strip`.
fn shift_row(row: ptr<function, Row>, strip: ptr<function, Strip>, b: u32) {
    var carry = Carry();
    for (var turn = 0u; turn < X_RUN + LEAD; turn++) { // unrolled
        var values = advance(0u, &carry, (*row)[turn], turn);
        for (var a = 0u; a < N; a++) {
            if turn >= LEAD {
                (*strip)[turn - LEAD][a][b] = values[a];
            }
        }
    }
}

// The index of an unshifted cell along x, counted from the start of the slab being written. Between walls, `origin` counts from the left wall.
fn in_own_slab(origin: u32) -> u32 {
    return origin - select(0u, params.first_cell, WALLS);
}

// Loads an invocation's cells along x at one cell along y, and shifts them along x if the pass has the stream that ends a step. `are_near`
// says that all the cells to read lie in the slab being written.
fn loaded_strip(origins: ptr<function, Origins>, are_near: bool, y_cell: u32) -> Strip {
    var strip: Strip;
    for (var b = 0u; b < N; b++) { // unrolled
        line_start = (y_cell * N + b) * params.across + line_place;
        var row = Row();
        // When all the cells to read lie in one slab, no load needs a branch, and all loads can be under way at once.
        if are_near {
            for (var turn = 0u; turn < X_RUN + LEAD; turn++) { // unrolled
                row[turn] = load_source(in_own_slab((*origins)[turn]));
            }
        } else {
            for (var turn = 0u; turn < X_RUN + LEAD; turn++) { // unrolled
                row[turn] = old_cell(i32((*origins)[turn]));
            }
        }
        if takes_stream(CLOSING) {
            shift_row(&row, &strip, b);
        } else {
            for (var cell = 0u; cell < X_RUN; cell++) { // unrolled
                for (var a = 0u; a < N; a++) {
                    strip[cell][a][b] = row[cell][a];
                }
            }
        }
    }
    return strip;
}

// The shift along x of the stream that begins a step. The cells upstream of this lane's own come from the next lanes, counted cyclically
// among the first `lanes` lanes. The whole workgroup must call this function together.
fn shift_across_lanes(strip: ptr<function, Strip>, lanes: u32, is_busy: bool) {
    for (var b = 0u; b < N; b++) { // unrolled
        var row = Row();
        for (var a = 0u; a < N; a++) { // unrolled
            for (var cell = 0u; cell < X_RUN; cell++) {
                row[cell][a] = (*strip)[cell][a][b];
            }
            for (var beyond = 0u; beyond < LEAD; beyond++) { // unrolled
                publish(row[beyond % X_RUN][a]);
                row[X_RUN + beyond][a] = published((lane + 1u + beyond / X_RUN) % lanes);
            }
        }
        if is_busy {
            shift_row(&row, strip, b);
        }
    }
}

// What each stream's shift along y remembers of the cells that it has read, for each of the invocation's nodes along x.
alias Carries = array<array<array<Carry, N>, X_RUN>, STREAMS>;

// Shifts along y the f that the invocation holds at one y cell, once for each stream in this pass. `turn` counts the y cells read before.
fn shift_along_y(strip: ptr<function, Strip>, carries: ptr<function, Carries>, turn: u32) {
    var lag = 0u;
    for (var stream = 0u; stream < STREAMS; stream++) { // unrolled
        if takes_stream(stream) && turn >= lag {
            for (var cell = 0u; cell < X_RUN; cell++) { // unrolled
                for (var a = 0u; a < N; a++) { // unrolled
                    var carry = (*carries)[stream][cell][a];
                    (*strip)[cell][a] = advance(ALONG_Y, &carry, (*strip)[cell][a], turn - lag);
                    (*carries)[stream][cell][a] = carry;
                }
            }
            lag += LEAD;
        }
    }
}

fn store_strip(strip: ptr<function, Strip>, span: Span, forward: bool, y_cell: u32) {
    for (var cell = 0u; cell < X_RUN; cell++) { // unrolled
        if lane * X_RUN + cell < span.count {
            let x_cell = span.first + along(lane * X_RUN + cell, span.count, !forward);
            for (var b = 0u; b < N; b++) {
                line_start = (y_cell * N + b) * params.across + line_place;
                for (var a = 0u; a < N; a++) {
                    target_slab[address(x_cell, a)] = (*strip)[cell][a][b];
                }
            }
        }
    }
}

fn stream(group: u32, local: u32) {
    let span = take_span(group, local);
    let x = distance_in_this_pass(courant());
    let y = distance_of(mul(params.y_rate, column_velocity(line_place, 1u)));
    build_stencil(0u, x.fraction, x.forward);
    build_stencil(ALONG_Y, y.fraction, y.forward);
    share_stencils();
    let streams = u32(takes_stream(CLOSING)) + u32(takes_stream(OPENING));

    // The shift along x that begins the next time step reads LEAD cells upstream of the span. Extra lanes compute those cells,
    // unless the span is a whole periodic line.
    let is_whole_line = span.count == params.axis_cells && span.count % X_RUN == 0u;
    let is_busy = line_exists && lane * X_RUN < span.count + select(0u, LEAD, takes_stream(OPENING) && !is_whole_line);

    var origins: Origins;
    var are_near = true;
    let downstream_end = span.first + along(0u, span.count, !x.forward);
    var old = origin(downstream_end, i32(streams) * first_fed(x) + i32(lane * X_RUN), x.forward);
    for (var turn = 0u; turn < X_RUN + LEAD; turn++) { // unrolled
        origins[turn] = u32(old);
        are_near = are_near && in_own_slab(u32(old)) < params.cells;
        old = upstream_of(old, x.forward);
    }

    // The shift reads the cells along y from downstream to upstream, as it does along x.
    let cells = params.y_nodes / N;
    let first = line_index / params.across * params.y_run;
    var fed = (first + streams * (y.whole % cells + (cells - 1u) * (REACH - 1u))) % cells;
    var carries: Carries;
    for (var turn = 0u; turn < params.y_run + streams * LEAD; turn++) {
        var strip = Strip();
        if is_busy {
            strip = loaded_strip(&origins, are_near, along(fed, cells, !y.forward));
            shift_along_y(&strip, &carries, turn);
        }
        fed = select(fed + 1u, 0u, fed + 1u == cells);
        if turn >= streams * LEAD {
            if takes_stream(OPENING) {
                shift_across_lanes(&strip, select(LANES, span.count / X_RUN, is_whole_line), is_busy);
            }
            let y_cell = first + turn - streams * LEAD;
            if is_busy && y_cell < cells {
                store_strip(&strip, span, x.forward, along(y_cell, cells, !y.forward));
            }
        }
    }
}
