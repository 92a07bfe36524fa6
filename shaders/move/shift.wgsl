// The exact shift of lines of f, from `source` to `target_slab`. Along a periodic x, the last shift of one step and the first of the next
// can share one pass over memory. Each runs the same code when it is alone, so that sharing a pass changes no result.

// How many cells a line of f moves in this pass over memory. Along x a pass can reach only into the next slab, so a longer shift is cut up: some
// passes move whole cells alone, and the last pass moves the rest.
fn distance_in_this_pass(signed_courant: real) -> Distance {
    var distance = distance_of(signed_courant);
    if PERIODIC_X {
        distance.whole %= params.axis_cells;
    }
    distance.whole -= min(distance.whole, params.cells_done);
    if params.most_cells != 0u {
        distance.whole = min(distance.whole, params.most_cells);
        distance.fraction = real();
    }
    return distance;
}

// The index of the unshifted cell that lies `cells` cells upstream of `cell`, or downstream for a negative number. Along a periodic x the index
// counts from the start of the slab and around the line, and between walls from the left wall.
fn origin(cell: u32, cells: i32, forward: bool) -> i32 {
    let old = i32(cell + select(0u, params.first_cell, WALLS)) - select(-cells, cells, forward);
    if PERIODIC_X {
        let around = u32(abs(old)) % params.axis_cells;
        return i32(select(around, params.axis_cells - around, old < 0 && around != 0u));
    }
    return old;
}

// How many cells upstream of a cell of the shifted f lies the first unshifted cell that must be read to compute it.
fn first_fed(distance: Distance) -> i32 {
    return i32(distance.whole + 1u) - i32(REACH);
}

fn upstream_of(cell: i32, forward: bool) -> i32 {
    let next = cell - select(-1, 1, forward);
    let around = select(next, 0, next == i32(params.axis_cells));
    return select(next, select(around, i32(params.axis_cells) - 1, next < 0), PERIODIC_X);
}

// A cell of a line along x before the shift. Beyond a reflecting wall it is a mirror image, and beyond an absorbing wall the inflow.
fn between_walls(cell: i32) -> Cell {
    let nearest = clamp(cell, 0, i32(params.axis_cells) - 1);
    let image = u32(2 * nearest - cell + sign(cell - nearest));
    let in_domain = (image + params.axis_cells - params.first_cell) % params.axis_cells;
    let line = select(mirror_of(line_start), line_start, cell == nearest);
    var values: Cell;
    for (var q = 0u; q < N; q++) {
        if cell == nearest || reflects(cell > 0) {
            values[q] = domain_value(in_domain, along(q, N, cell == nearest), line);
        } else {
            values[q] = entering_value(line_start);
        }
    }
    return values;
}

// A cell of the line before the shift. Beyond the velocity grid f is zero.
fn old_cell(cell: i32) -> Cell {
    var values: Cell;
    if WALLS {
        values = between_walls(cell);
    } else if !ALONG_X {
        if u32(cell) < params.v_cells {
            values = load_source(params.v_first_cell + u32(cell));
        }
    } else if u32(cell) < params.cells {
        values = load_source(u32(cell));
    } else {
        for (var q = 0u; q < N; q++) {
            values[q] = domain_value(u32(cell), q, line_start);
        }
    }
    return values;
}

// Counts the f that lands beyond the velocity grid, at the velocity where it lands. On points, the stencil also puts a little f beyond the
// edge that the line moves away from.
fn count_losses(distance: Distance) {
    let cells = params.v_cells;
    let downstream = REACH + min(distance.whole, cells + REACH - 1u);
    let upstream = REACH - 1u - min(distance.whole, REACH - 1u);
    var sums: Departed;
    for (var index = lane; index < downstream + upstream; index += LANES) {
        // The index of a cell beyond the velocity grid on which shifted f lands, counted in the direction of motion.
        let position = select(i32(index - downstream + 1u) - i32(REACH), i32(cells + REACH - 1u) - i32(index), index < downstream);
        var carry = Carry();
        var values = Cell();
        for (var turn = 0u; turn <= LEAD; turn++) {
            let old = position + i32(REACH - 1u) - i32(turn);
            values = advance(0u, &carry, old_cell(select(i32(cells) - 1 - old, old, distance.forward)), turn);
        }
        sums = with_lost_cell(sums, values, cells_beyond(position, cells, distance), own_edge(distance.forward), distance.forward);
    }
    // With one axis of velocity, the momentum that leaves the grid is not needed, so only the lost mass and energy are summed.
    for (var power = 0u; power < 3u; power += select(2u, 1u, VELOCITIES > 1u)) {
        sums[power] = reduce(sums[power], SUM);
    }
    if lane == 0u && line_exists {
        count_departed(sums);
    }
}

// Along the last axis of velocity, points are loaded and stored in packs, which are short vectors. A lane keeps the pack that it is
// reading, that pack's address, and the pack that it is filling.
const PACKS_OF_POINTS = PACK > N;
var<private> incoming: Pack;
var<private> incoming_address: u32 = 0xffffffffu;
var<private> outgoing: array<real, PACK>;

fn next_old_cell(cell: i32) -> Cell {
    if !PACKS_OF_POINTS || u32(cell) >= params.v_cells {
        return old_cell(cell);
    }
    let point = params.v_first_cell + u32(cell);
    if pack_address(point, 0u) != incoming_address {
        incoming_address = pack_address(point, 0u);
        incoming = source[incoming_address];
    }
    var values: Cell;
    values[0] = part_of(incoming, part_address(point, 0u));
    return values;
}

fn store_next_cell(cell: u32, values: ptr<function, Cell>, is_ascending: bool) {
    if !PACKS_OF_POINTS {
        store_target(cell, values);
        return;
    }
    for (var part = 0u; part < PACK; part++) {
        outgoing[part] = select(outgoing[part], (*values)[0], part == part_address(cell, 0u));
    }
    if part_address(cell, 0u) == select(0u, PACK - 1u, is_ascending) {
        target_slab[pack_address(cell, 0u)] = packed(outgoing);
    }
}

// Shifts a span of f exactly, by a signed number of cells. move/sweep.wgsl has an implicit version under this name, and kick/fused.wgsl calls either.
fn move_span(span: Span, signed_courant: real) {
    let distance = distance_in_this_pass(signed_courant);
    build_stencil(0u, distance.fraction, distance.forward);
    share_stencils();
    let shifts = select(1u, countOneBits(params.shifts), PERIODIC_X);
    // A lane shifts a run of consecutive cells. Where the values of a line lie together in memory, the runs are short, so that the lanes' addresses
    // stay near each other.
    let grain = select(1u, PACK, PACKS_OF_POINTS);
    let even_share = (max((span.count + LANES - 1u) / LANES, REACH) + grain - 1u) / grain * grain;
    let run = select(min(even_share, select(1u, 16u, POINTS || LANES <= 2u)), even_share, STRIDED);
    for (var first = lane * run; first < span.count; first += LANES * run) {
        let count = min(run, span.count - first);
        let start = span.first + first;
        var old = origin(start + along(0u, count, !distance.forward), i32(shifts) * first_fed(distance), distance.forward);
        var carries = array<Carry, 2>();
        for (var turn = 0u; turn < count + shifts * LEAD; turn++) {
            var values = next_old_cell(old);
            var lag = 0u;
            for (var shift = 0u; shift < 2u; shift++) { // unrolled
                if select(shift == 0u, ((params.shifts >> shift) & 1u) != 0u, PERIODIC_X) && turn >= lag {
                    var carry = carries[shift];
                    values = advance(0u, &carry, values, turn - lag);
                    carries[shift] = carry;
                    lag += LEAD;
                }
            }
            if turn >= shifts * LEAD && line_exists {
                let cell = start + along(turn - shifts * LEAD, count, !distance.forward);
                store_next_cell(cell + select(params.v_first_cell, 0u, ALONG_X), &values, !distance.forward);
            }
            old = upstream_of(old, distance.forward);
        }
    }
    if !ALONG_X && span.index == 0u {
        count_losses(distance);
    }
}

fn shift(group: u32, local: u32) {
    let span = take_span(group, local);
    move_span(span, courant());
}

// With DG, finds one span's part of the mean f that a shift takes out of a line through a wall.
fn span_outflows(group: u32, local: u32) {
    let span = take_span(group, local);
    let c = courant();
    let distance = distance_of(c);
    build_stencil(0u, distance.fraction, distance.forward);
    share_stencils();
    var amount = real();
    for (var back = lane; back <= distance.whole; back += LANES) {
        let cell = along(back, params.axis_cells, !distance.forward) - params.first_cell;
        if cell - span.first < span.count {
            var values = load_source(cell);
            if back == distance.whole {
                var beyond = Carry();
                values = advance(0u, &beyond, values, LEAD);
            }
            for (var q = 0u; q < N; q++) {
                amount = mad(0.5 * node_weight(q), values[q], amount);
            }
        }
    }
    let moved = select(number(1.0), magnitude(c), is_positive(magnitude(c)));
    leave(partial_place(span.index), div(reduce(amount, SUM), moved));
}
