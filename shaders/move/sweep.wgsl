// The implicit midpoint step of upwind lines, solved directly and in place: the paper's Scheme-a along x, and the transport
// half of its Scheme-b along v.
//
// Cells couple only through f at their outflow faces, by an affine recurrence, so a line is a parallel scan. Each lane holds CELLS
// cells in registers, and the state is read once and written once. A line of several spans first runs `span_outflows`, from which every
// span finds its own inflow.
//
// Along a periodic x, the last sweep of one step and the first of the next can share their loads and stores. The second needs the first's
// result upstream of wherever it starts, so it starts a little way along the line, after the cells called the *head*, and comes back to the
// head at the end. Each sweep is cut into the same chunks when it runs alone, so that sharing changes no result.

const SWEEPS = select(1u, 2u, PERIODIC_X);
const ROUNDS = countTrailingZeros(LANES);

// For each line: the matrix B and the vector g that give a cell's change and its outflow in an implicit midpoint step. Then, for each round
// of the parallel scan, the share of an inflow that is held back by the cells which that round spans.
var<workgroup> stencil: array<array<real, LINES>, N * N + N + ROUNDS>;

fn stencil_entry(entry: u32) -> real {
    return stencil[entry][line_slot];
}

// Builds the matrix B and the vector g that give a cell's change and its outflow at Courant number c. The lanes share the work. Returns g.
fn build_stencil(c: real, forward: bool) -> Cell {
    var weights = rational_weights(c, N, MIDPOINT, MIDPOINT_STRIDE);
    for (var entry = lane; entry < N * N + N; entry += LANES) {
        let is_b = entry < N * N;
        let value = midpoint_entry(&weights, select(N * N + along(entry - N * N, N, forward), along(entry, N * N, forward), is_b));
        stencil[entry][line_slot] = select(value, mul(params.gain, value), is_b);
    }
    workgroupBarrier();
    var g: Cell;
    for (var m = 0u; m < N; m++) {
        g[m] = stencil_entry(N * N + m);
    }
    return g;
}

fn sum_of(g: ptr<function, Cell>) -> real {
    var total = (*g)[0];
    for (var m = 1u; m < N; m++) {
        total = add(total, (*g)[m]);
    }
    return total;
}

fn span_start(span: Span) -> u32 {
    return span.first + select(params.v_first_cell, 0u, ALONG_X);
}

fn span_outflows(group: u32, local: u32) {
    let span = take_span(group, local);
    let c = courant();
    var g = build_stencil(magnitude(c), is_positive(c));
    let trace = outflow(span_start(span), span.count, is_positive(c), &g, sum_of(&g));
    leave(partial_place(span.index), trace);
}

// The f at the inflow face of span number `position`, counted in the direction of motion. On a periodic line it still lacks the factor 1 / (1 - p),
// where p is the share of an inflow that passes through the whole line.
fn span_inflow(position: u32, forward: bool, leak: real) -> real {
    let spans = params.spans;
    let full_leak = leak_over(leak, params.span);
    let last_leak = leak_over(leak, select(params.v_cells, params.axis_cells, ALONG_X) - (spans - 1u) * params.span);
    let felt = min(reach(leak, DIGITS) / params.span + 2u, select(position, spans, PERIODIC_X));
    var trace = real();
    if WALLS && position == spans {
        return leaving_value(line_index, forward);
    } else if WALLS && felt == position {
        trace = entering_value(line_index);
    }
    for (var back = felt; back > 0u; back--) {
        let span = along((position + spans - back) % spans, spans, forward);
        trace = pass_on(trace, work.data[partial_place(span)], select(full_leak, last_leak, span == spans - 1u));
    }
    return trace;
}

// The change of f in the last cell before a closed edge of the velocity grid. Without outflow the cell's operator is nilpotent, so N rounds
// of substitution solve it exactly, and one more gives the change in flux form.
fn against_wall(d: ptr<function, Cell>, inflow: real, c: real, forward: bool) -> Cell {
    var change: Cell;
    for (var turn = 0u; turn <= N; turn++) {
        var midpoint = Cell();
        for (var q = 0u; q < N; q++) {
            midpoint[q] = add((*d)[q], change[q]);
        }
        for (var q = 0u; q < N; q++) {
            var flux = mul(inflow, lift(along(q, N, forward)));
            for (var m = 0u; m < N; m++) {
                flux = mad(weak(along(q, N, forward), along(m, N, forward)), midpoint[m], flux);
            }
            change[q] = mul(select(c, 2.0 * mul(c, params.gain), turn == N), flux);
        }
    }
    return change;
}

// A parallel scan that gives f at the outflow face of each lane's cells, from the `own` outflow that they would have without inflow.
fn scan(own: real) -> real {
    var leaving = own;
    for (var round = 0u; round < ROUNDS; round++) {
        publish(leaving);
        if lane >= 1u << round {
            leaving = pass_on(published(lane - (1u << round)), leaving, stencil_entry(N * N + N + round));
        }
    }
    return leaving;
}

// The Courant number c of a line, and the coefficients that follow from it. All lanes of the line have the same values.
struct Motion {
    c: real,
    // 2 × the Courant number × `params.gain`. An extra unit of f at a cell's outflow face lowers f at node q by this times the DG weight `lift(q)`.
    transfer: real,
    forward: bool,
    g: Cell,
    leak: real,
}

// How a sweep treats the cells of a line that its lanes hold at one time: what lies at their outflow face, and whether their f is changed.
struct Visit {
    // Whether the cells that are being swept end at a face where f is already known, and f at that face.
    is_closing: bool,
    last_face: real,
    is_against_wall: bool,
    // Whether the sweep changes f in the cells that the lanes hold, or only finds the f at their outflow face.
    is_updating: bool,
}

// Sweeps the cells that the lanes hold, and returns f at their outflow face. `remaining` counts the cells from here to the end of the
// stretch that is being swept, and is the same for all lines.
fn sweep_chunk(cells: ptr<function, array<Cell, CELLS>>, remaining: u32, motion: Motion, visit: Visit, inflow: real) -> real {
    var g = motion.g;
    let held = min(remaining - min(lane * CELLS, remaining), CELLS);
    var leaving = select(real(), inflow, lane == 0u);
    if held > 0u {
        for (var k = 0u; k < CELLS; k++) {
            var values = (*cells)[k];
            leaving = pass_on(leaving, loose_dot(&g, &values), motion.leak);
        }
    }
    leaving = scan(leaving);
    publish(leaving);
    var trace = select(published(max(lane, 1u) - 1u), inflow, lane == 0u);
    var carried = published(LANES - 1u);

    for (var k = 0u; k < CELLS; k++) {
        if k >= held {
            continue;
        }
        // The implicit step's matrix multiplies only differences of f from the cell's inflow, so its rounding cannot make a constant f drift.
        var values = (*cells)[k];
        var d = Cell();
        for (var m = 0u; m < N; m++) {
            d[m] = sub(values[m], trace);
        }
        let rise = loose_dot(&g, &d);
        let is_last = lane * CELLS + k + 1u == remaining;
        if visit.is_updating {
            var change = Cell();
            for (var q = 0u; q < N; q++) {
                change[q] = loose_product(stencil_entry(q * N), d[0]);
                for (var m = 1u; m < N; m++) {
                    change[q] = loose_mad(stencil_entry(q * N + m), d[m], change[q]);
                }
            }
            // The next lane or span takes its inflow from the parallel scan, which rounds differently. This cell's outflow is corrected to
            // exactly that value, so that both sides of the face see one flux.
            if select(k + 1u == CELLS, visit.is_closing, is_last) {
                let taken = sub(select(leaving, visit.last_face, is_last), trace);
                let excess = mul(motion.transfer, sub(rise, taken));
                for (var q = 0u; q < N; q++) {
                    change[q] = loose_mad(excess, lift(along(q, N, motion.forward)), change[q]);
                }
            }
            if CLOSED && is_last && visit.is_against_wall {
                change = against_wall(&d, trace, motion.c, motion.forward);
            }
            for (var q = 0u; q < N; q++) {
                values[q] = add(values[q], change[q]);
            }
            (*cells)[k] = values;
        }
        trace = add(trace, rise);
    }
    // The cells to sweep may end partway through those that one lane holds. The f to pass downstream is then the outflow of the last swept cell.
    if remaining <= LANES * CELLS {
        publish(trace);
        carried = published((remaining - 1u) / CELLS);
    }
    return carried;
}

fn move_span(span: Span, signed_courant: real) {
    let start = span_start(span);
    let forward = is_positive(signed_courant);
    let c = magnitude(signed_courant);
    var g = build_stencil(c, forward);
    let leak = sum_of(&g);
    if lane < ROUNDS {
        stencil[N * N + N + lane][line_slot] = leak_over(leak, CELLS << lane);
    }

    // f at the span's inflow face and at its outflow face.
    let position = along(span.index, params.spans, forward);
    var ends = array(real(), real());
    if params.spans > 1u || WALLS {
        for (var end = 0u; end < 2u; end++) {
            ends[end] = span_inflow(position + end, forward, leak);
        }
    } else if PERIODIC_X && (params.sweeps & FIRST_SWEEP) != 0u {
        ends[0] = outflow(start, span.count, forward, &g, leak);
        ends[1] = ends[0];
    }
    var closure = real();
    var head = 0u;
    if PERIODIC_X {
        closure = div(number(1.0), leak_over(leak, params.axis_cells));
        ends = array(mul(ends[0], closure), mul(ends[1], closure));
        head = greatest_of_lines(min(reach(leak, DIGITS), span.count));
    }
    let motion = Motion(c, 2.0 * mul(c, params.gain), forward, g, leak);
    let ends_line = !ALONG_X && position + 1u == params.spans;

    // One step's last sweep along x and the next step's first may share this pass. For each, keep f at the face that it has reached and at its final
    // face. The earlier sweep starts at the line's first cells. The later reads those only to find its inflow, and sweeps them last.
    var carried = array(ends[0], real());
    var last_face = array(ends[1], real());
    var done = 0u;
    while done < span.count + select(0u, head, (params.sweeps & SECOND_SWEEP) != 0u) {
        let is_back = done >= span.count;
        let first = done - select(0u, span.count, is_back);
        let end = select(span.count, head, first < head);
        var cells = array<Cell, CELLS>();
        if first + lane * CELLS < end {
            for (var k = 0u; k < CELLS; k++) {
                cells[k] = load_target(start + along(min(first + lane * CELLS + k, end - 1u), span.count, forward));
            }
        }
        let first_turn = select(0u, 1u, is_back || (params.sweeps & FIRST_SWEEP) == 0u);
        for (var turn = first_turn; turn < min(firstLeadingBit(params.sweeps) + 1u, SWEEPS); turn++) {
            let is_second = turn == 1u;
            let is_final = select(end == span.count, is_back, is_second);
            let is_updating = !is_second || done >= head;
            let visit = Visit(is_final && !ends_line, select(last_face[0], last_face[1], is_second), ends_line, is_updating);
            let trace = sweep_chunk(&cells, end - first, motion, visit, select(carried[0], carried[1], is_second));
            carried = array(select(trace, carried[0], is_second), select(carried[1], trace, is_second));
        }
        if line_exists && (first_turn == 0u || done >= head) {
            for (var k = 0u; k < CELLS; k++) {
                if first + lane * CELLS + k < end {
                    var values = cells[k];
                    store_target(start + along(first + lane * CELLS + k, span.count, forward), &values);
                }
            }
        }
        done += min(end - first, LANES * CELLS);
        if PERIODIC_X && done == head {
            last_face[1] = mul(carried[1], closure);
            carried[1] = last_face[1];
        }
    }
    // The paper's unsplit and GMRES schemes count what leaves the velocity grid in paper/ampere.wgsl, and not here.
    if !CLOSED && !ITERATIVE && ends_line && lane == 0u && line_exists {
        count_departed(swept_out(c, carried[0], own_edge(forward)));
    }
}

fn sweep(group: u32, local: u32) {
    let span = take_span(group, local);
    move_span(span, courant());
}
