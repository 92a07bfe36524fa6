// The exact shift of DG lines, projected on the cells, for shift.wgsl. Each new cell is gathered from two old ones,
// any number of cells upstream. Along a periodic x, `params.repeats` such shifts follow one another.

// `own`, then `upstream`: see `Stencils` in src/dg/stencils.rs.
const SHIFT_STRIDE = 2u * N * N;

var<workgroup> stencil: array<real, STENCILS * LINES * SHIFT_STRIDE>;
// Where the one in use starts.
var<private> stencil_start: u32;

fn build_stencil(theta: real, forward: bool) {
    let z = sub(2.0 * theta, number(1.0));
    var weights: array<real, 2u * N - 1u>;
    weights[0] = theta;
    weights[1] = mul(theta, z);
    for (var j = 2u; j < 2u * N - 1u; j++) {
        weights[j] = mad(2.0 * z, weights[j - 1u], -weights[j - 2u]);
    }
    for (var entry = lane; entry < SHIFT_STRIDE; entry += LANES) {
        let mirrored = entry / (N * N) * N * N + along(entry % (N * N), N * N, forward);
        var total = real();
        for (var i = 0u; i < 2u * N - 1u; i++) {
            let j = 2u * N - 2u - i;
            total = mad(weights[j], tables[SHIFT + j * SHIFT_STRIDE + mirrored], total);
        }
        stencil[stencil_start + entry * LINES + line_slot] = total;
    }
    workgroupBarrier();
}

// The place in the source slab of a cell along x. One beyond a wall goes with its mirror image, or else
// with the cell at the wall.
fn in_source(cell: i32) -> i32 {
    if !WALLS {
        return cell;
    }
    let nearest = clamp(cell, 0, i32(params.axis_cells) - 1);
    let image = 2 * nearest - cell + sign(cell - nearest);
    return select(nearest, image, reflects(cell > 0)) - i32(params.source_first_cell);
}

// Along a periodic x, `cell` counts from the start of the source slab and around the line, and between
// walls from the left one. One that is not in or beside the slab is of no use to this dispatch. Beyond
// the velocity grid f is zero.
fn old_cell(cell: i32) -> Cell {
    var values: Cell;
    if WALLS {
        let is_inside = u32(cell) < params.axis_cells;
        let column = select(mirror_of(line_index), line_index, is_inside);
        for (var q = 0u; q < N; q++) {
            if !is_inside && !reflects(cell > 0) {
                values[q] = entering_value(line_index);
            } else if u32(in_source(cell) + 1) <= params.source_cells + 1u {
                values[q] = source_value(in_source(cell), along(q, N, is_inside), column);
            }
        }
    } else if ALONG_X {
        let is_before = u32(cell) + 1u == params.axis_cells;
        if u32(cell) <= params.source_cells || is_before {
            for (var q = 0u; q < N; q++) {
                values[q] = source_value(select(cell, -1, is_before && u32(cell) > params.source_cells), q, line_start);
            }
        }
    } else if u32(cell) < params.v_cells {
        for (var q = 0u; q < N; q++) {
            values[q] = source[address(params.v_first_cell + u32(cell), q)];
        }
    }
    return values;
}

// A cell after the line has moved by its fraction of a cell.
fn shifted(own: ptr<function, Cell>, upstream: ptr<function, Cell>) -> Cell {
    // A constant shifts to itself, so the matrices need only see differences from one.
    var change: Cell;
    for (var m = 0u; m < N; m++) {
        let own_rise = sub((*own)[m], (*own)[0]);
        let upstream_rise = sub((*upstream)[m], (*own)[0]);
        for (var q = 0u; q < N; q++) {
            let entry = stencil_start + (q * N + m) * LINES + line_slot;
            change[q] = loose_mad(stencil[entry + N * N * LINES], upstream_rise, change[q]);
            if m > 0u {
                change[q] = loose_mad(stencil[entry], own_rise, change[q]);
            }
        }
    }
    for (var q = 0u; q < N; q++) {
        change[q] = add((*own)[q], change[q]);
    }
    return change;
}

// Counts what crosses the edge, at the velocity that it ends with.
fn count_losses(whole: u32, excess: real, forward: bool) {
    let mesh = edge_and_width(forward);
    let step = select(-mesh[1], mesh[1], forward);
    var sums: array<real, 3>;
    for (var back = lane; back <= min(whole, params.v_cells); back += LANES) {
        let cell = select(i32(back) - 1, i32(params.v_cells - back), forward);
        var own = old_cell(cell);
        var upstream = old_cell(cell + select(1, -1, forward));
        var values = shifted(&own, &upstream);
        let middle = add(add(number(f32(whole - back)), number(0.5)), excess);
        for (var q = 0u; q < N; q++) {
            let v = mad(step, add(middle, 0.5 * node_position(along(q, N, forward))), mesh[0]);
            let amount = mul(node_weight(q), values[q]);
            sums = with_loss(sums, amount, v);
        }
    }
    report_losses(sums, 0.5 * mesh[1]);
}

// The part of one span in the mean value that leaves a line through its wall.
@compute @workgroup_size(WORKGROUP)
fn span_outflows(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    let span = take_span(begin(id, local), local);
    let c = courant();
    let whole = divide(c);
    var amount = real();
    for (var back = lane; back <= whole; back += LANES) {
        let cell = along(back, params.axis_cells, !is_positive(c));
        if cell - params.first_cell - span.first < span.count {
            var values = old_cell(i32(cell));
            var beyond: Cell;
            if back == whole {
                values = shifted(&beyond, &values);
            }
            for (var q = 0u; q < N; q++) {
                amount = mad(0.5 * node_weight(q), values[q], amount);
            }
        }
    }
    amount = reduce(amount, SUM);
    if lane == 0u && line_exists {
        let distance = select(number(1.0), magnitude(c), is_positive(magnitude(c)));
        work.data[params.partials + span.index * params.columns + line_index] = div(amount, distance);
    }
    check_loops();
}

fn move_span(span: Span, signed_courant: real) {
    let forward = is_positive(signed_courant);
    let whole = divide(signed_courant);

    // On a strided line a lane takes a run of cells, and keeps each for the next. On any other the lanes take
    // neighbouring cells, whose addresses adjoin.
    let shifts = select(1u, params.repeats, RING);
    let run = select(1u, (span.count + LANES - 1u) / LANES, STRIDED);
    for (var first = lane * run; first < span.count; first += LANES * run) {
        let count = min(run, span.count - first);
        var old = origin(span.first + first + along(0u, count, forward), shifts * (whole + 1u), forward);
        // What each shift was last given.
        var upstream: array<Cell, 2>;
        for (var turn = 0u; turn < count + shifts; turn++) {
            var values = old_cell(old);
            for (var repeat = 0u; repeat < min(turn + 1u, shifts); repeat++) {
                var previous = upstream[0];
                if repeat == 0u {
                    upstream[0] = values;
                } else {
                    previous = upstream[1];
                    upstream[1] = values;
                }
                if turn > repeat {
                    values = shifted(&values, &previous);
                }
            }
            // Another dispatch has the slab that holds the rest.
            if turn >= shifts && line_exists && (!ALONG_X || u32(in_source(old)) < params.source_cells) {
                let cell = span.first + first + along(turn - shifts, count, forward);
                store_target(cell + select(params.v_first_cell, 0u, ALONG_X), &values);
            }
            old = downstream(old, forward);
        }
    }
    if !ALONG_X && span.index == 0u {
        count_losses(whole, sub(magnitude(signed_courant), within_limit(signed_courant)), forward);
    }
}
