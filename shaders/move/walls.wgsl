// Decides what enters and leaves each line of one species in a stream between walls, and counts it. It runs after `span_outflows` has
// found what leaves each span, and before f is moved. A workgroup takes a span of the species' cells of velocity, which are listed anew
// for each node of any y.
//
// In this file the buffer `source` is the slab at the left wall, and `before` the slab at the right wall.

// Turns an index among one species' lines along x into an index among those of all species.
fn line_at(index: u32) -> u32 {
    let columns = params.species[params.kind].cells * N;
    return params.v_first_cell * N + select(index, index / columns * params.columns + index % columns, WITH_Y);
}

// The f that leaves a line along x through a wall in a stream when nothing enters it, and the share of any inflow that stays in the line.
fn outflow_and_leak(line: u32, signed_courant: real) -> array<real, 2> {
    var leak = real();
    if !EXACT {
        var weights = rational_weights(magnitude(signed_courant), N, MIDPOINT, MIDPOINT_STRIDE);
        for (var m = 0u; m < N; m++) {
            leak = add(leak, midpoint_entry(&weights, N * N + m));
        }
    }
    var unfed = real();
    for (var position = 0u; position < params.x_spans; position++) {
        let span = along(position, params.x_spans, is_positive(signed_courant));
        let cells = min(params.x_span, params.x_cells - span * params.x_span);
        unfed = pass_on(unfed, work.data[params.partials + span * lines_along_x() + line], leak_over(leak, cells));
    }
    return array(unfed, select(leak_over(leak, params.x_cells), number(1.0), EXACT));
}

// The f that enters a line through an absorbing wall. In a stream backward in time it is the line's own value at the wall.
fn given(line: u32, forward: bool) -> real {
    if is_positive(params.rate) {
        let admitted = select(real(), work.data[params.admitted + column_of(line)], params.admitted != 0u);
        return add(tables[params.inflow + column_of(line)], admitted);
    }
    var trace = real();
    for (var m = 0u; m < N; m++) {
        trace = mad(right(along(m, N, !forward)), source_value(select(-1, 0, forward), m, line), trace);
    }
    return trace;
}

fn line_courant(line: u32) -> real {
    return mul(params.rate, column_velocity(column_of(line), 0u));
}

// Stores the f that enters a line along x at one wall, and the f that leaves it at the other unless that wall reflects.
fn find_crossings(line: u32) {
    let c = line_courant(line);
    let forward = is_positive(c);
    let own = outflow_and_leak(line, c);
    let kept = sub(number(1.0), own[1]);
    var entering = given(line, forward);
    if !EXACT && reflects(!forward) {
        let mirror = mirror_of(line);
        let unfed = outflow_and_leak(mirror, -c)[0];
        if reflects(forward) {
            entering = div(mad(kept, own[0], unfed), mul(own[1], add(number(1.0), kept)));
        } else {
            entering = mad(kept, given(mirror, !forward), unfed);
        }
    }
    work.data[params.crossings + line] = entering;
    work.data[params.crossings + lines_along_x() + line] = mad(kept, entering, own[0]);
}

// Adds to the sum at a `place` in `work.data`, and keeps the rounding error at `remainder` (Kahan's summation).
fn accumulate(place: u32, remainder: u32, amount: real) {
    let total = work.data[place];
    let term = opaque(add(amount, work.data[remainder]));
    let sum = opaque(add(total, term));
    work.data[place] = sum;
    work.data[remainder] = sub(term, opaque(sub(sum, total)));
}

// Adds to a running total of what has crossed a wall. The record of the first node has the total, and that of the first cell's last
// node has its rounding error.
fn add_to_total(entry: u32, amount: real) {
    accumulate(record_at(0u) + entry, record_at(N - 1u) + entry, amount);
}

// What crosses one wall: the mass and the energy on the lines that lead out through it, and then on the lines that lead in.
alias Crossed = array<real, 4>;

// This lane's part of the mass and energy that cross a wall on the lines of a span. `wall` is 0 for the left wall and 1 for the right.
fn crossed_in(span: Span, wall: u32) -> Crossed {
    var sums: Crossed;
    for (var index = span.first * N + lane; index < (span.first + span.count) * N; index += LANES) {
        let line = line_at(index);
        let column = column_of(line) - params.v_first_cell * N;
        let c = line_courant(line);
        let v = velocity_of(column);
        var weight = node_weight(index % N);
        if VELOCITIES > 1u {
            weight = mul(weight, weight_across(column, LAST));
        }
        if WITH_Y {
            weight = mul(weight, node_weight(line / params.columns % N));
        }
        let is_leaving = is_positive(c) == (wall == 1u);
        let outward = select(-entering_value(line), work.data[params.crossings + lines_along_x() + line], is_leaving);
        let amount = mul(mul(weight, magnitude(c)), outward);
        let first = select(2u, 0u, is_positive(v[0]) == (wall == 1u));
        sums[first] = add(sums[first], amount);
        sums[first + 1u] = mad(0.5 * amount, dot_product(v, v), sums[first + 1u]);
        if first == 0u {
            let place = params.absorbed + 2u * line;
            accumulate(place, place + 1u, mul(mul(params.x_width, magnitude(c)), outward));
        }
    }
    return sums;
}

// The index in `work.data` where a span stores one of its four sums for a wall: the mass and the energy that leave, and that enter.
fn crossed_place(span: u32, wall: u32, which: u32) -> u32 {
    return params.partials + params.x_spans * lines_along_x() + (2u * span + wall) * 4u + which;
}

// Sums over the lanes the mass and energy that cross a wall. The sums go to the wall's running totals if the span covers all of the species'
// velocities, and are otherwise stored for a later dispatch to add up.
fn count(own: Crossed, span: Span, wall: u32, is_whole: bool) {
    let species = params.species[params.kind];
    let first_weight = select(node_weight(0u), mul(node_weight(0u), node_weight(0u)), WITH_Y);
    var sums = own;
    for (var which = 0u; which < 4u; which++) {
        sums[which] = reduce(sums[which], SUM);
    }
    for (var which = 0u; which < 4u && lane == 0u; which++) {
        if is_whole {
            sums[which] = mul(species.width[LAST], sums[which]);
            let cause = params.losses + 2u * params.species_count * select(2u, wall, which < 2u);
            add_to_total(cause + 2u * params.kind + which % 2u, div(mul(species.mass, sums[which]), first_weight));
        } else {
            work.data[crossed_place(span.index, wall, which)] = sums[which];
        }
    }
    if is_whole && lane == 0u {
        // The charge that a wall collects from the particles is counted per unit of the wall's area.
        let charge = mul(0.5 * mul(species.charge, params.x_width), add(sums[0], sums[2]));
        add_to_total(WALL_CHARGES + wall, select(charge, div(charge, number(f32(2u * params.y_nodes / N))), WITH_Y));
    }
}

fn walls(group: u32, local: u32) {
    let span = take_span(group, local);
    for (var index = span.first * N + lane; index < (span.first + span.count) * N; index += LANES) {
        find_crossings(line_at(index));
    }
    for (var wall = 0u; wall < 2u; wall++) {
        if !reflects(wall == 1u) {
            count(crossed_in(span, wall), span, wall, params.spans == 1u);
        }
    }
}

fn wall_totals(group: u32, local: u32) {
    let first_span = take_span(group, local);
    for (var wall = 0u; wall < 2u; wall++) {
        if !reflects(wall == 1u) {
            var sums = Crossed();
            for (var span = lane; span < params.spans; span += LANES) {
                for (var which = 0u; which < 4u; which++) {
                    sums[which] = add(sums[which], work.data[crossed_place(span, wall, which)]);
                }
            }
            count(sums, first_span, wall, true);
        }
    }
}
