// The implicit midpoint step of upwind lines, solved directly and in place: the paper's Scheme-a
// along x, and the transport half of its Scheme-b along v.
//
// Cells couple through one trace each, by an affine recurrence, so a line is a scan. Each lane
// holds CELLS cells in registers, and the state is read once and written once. A line of several
// spans first runs `span_outflows`, from which every span finds its own inflow.
//
// `params.weight` is 1 for the new value and ½ for the midpoint value. `params.keep` asks for
// losses to be counted, from `params.losses` on.

var<workgroup> stencil: array<real, LINES * (N * N + N)>;

// Builds the line's B and g, each lane a share, and returns g.
fn build_stencil(c: real) -> Cell {
    var weights = rational_weights(c, N, MIDPOINT, MIDPOINT_STRIDE);
    for (var entry = lane; entry < N * N + N; entry += LANES) {
        let value = midpoint_entry(&weights, entry);
        stencil[entry * LINES + line_slot] = select(value, mul(params.weight, value), entry < N * N);
    }
    workgroupBarrier();
    var g: Cell;
    for (var m = 0u; m < N; m++) {
        g[m] = stencil[(N * N + m) * LINES + line_slot];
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

fn span_outflow_place(span: u32) -> u32 {
    if ALONG_X {
        return params.partials + span * params.columns + line_index;
    }
    return params.partials + (params.species[params.kind].first_span + span) * params.x_cells * N + line_node();
}

@compute @workgroup_size(WORKGROUP)
fn span_outflows(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    let group = begin(id, local);
    if group >= params.groups {
        return;
    }
    let span = take_span(group, local);
    let c = courant();
    var g = build_stencil(magnitude(c));
    let trace = outflow(span_start(span), span.count, is_positive(c), &g, sum_of(&g));
    if lane == 0u && line_exists {
        work.data[span_outflow_place(span.index)] = trace;
    }
    check_loops();
}

// The trace that enters the span at `position`, counted in the direction of motion, before a
// periodic line is closed.
fn span_inflow(position: u32, forward: bool, leak: real) -> real {
    let spans = params.spans;
    let full_leak = leak_over(leak, params.span);
    let last_leak = leak_over(leak, select(params.v_cells, params.x_cells, ALONG_X) - (spans - 1u) * params.span);
    var trace = real();
    for (var back = min(reach(leak, DIGITS) / params.span + 2u, select(position, spans, ALONG_X)); back > 0u; back--) {
        let span = along((position + spans - back) % spans, spans, forward);
        trace = pass_on(trace, work.data[span_outflow_place(span)], select(full_leak, last_leak, span == spans - 1u));
    }
    return trace;
}

// The change of the last cell of a closed line. Without outflow its operator is nilpotent, so N
// rounds of substitution solve it exactly, and one more gives the change in flux form.
fn against_wall(d: ptr<function, Cell>, inflow: real, c: real) -> Cell {
    var change: Cell;
    for (var turn = 0u; turn <= N; turn++) {
        var midpoint: Cell;
        for (var q = 0u; q < N; q++) {
            midpoint[q] = add((*d)[q], change[q]);
        }
        for (var q = 0u; q < N; q++) {
            var flux = mul(inflow, lift(q));
            for (var m = 0u; m < N; m++) {
                flux = mad(weak(q, m), midpoint[m], flux);
            }
            change[q] = mul(select(c, 2.0 * mul(c, params.weight), turn == N), flux);
        }
    }
    return change;
}

@compute @workgroup_size(WORKGROUP)
fn sweep(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    let group = begin(id, local);
    if group >= params.groups {
        return;
    }
    let span = take_span(group, local);
    let start = span_start(span);
    let signed_courant = courant();
    let forward = is_positive(signed_courant);
    let c = magnitude(signed_courant);
    var g = build_stencil(c);
    let leak = sum_of(&g);

    // The traces at the span's first and last faces.
    let position = along(span.index, params.spans, forward);
    var ends = array(real(), real());
    if params.spans > 1u {
        for (var end = 0u; end < 2u; end++) {
            ends[end] = span_inflow(position + end, forward, leak);
        }
    } else if ALONG_X {
        ends[0] = outflow(start, span.count, forward, &g, leak);
        ends[1] = ends[0];
    }
    if ALONG_X {
        let closure = div(number(1.0), leak_over(leak, params.x_cells));
        ends = array(mul(ends[0], closure), mul(ends[1], closure));
    }

    let lane_leak = leak_over(leak, CELLS);
    let transfer = 2.0 * mul(c, params.weight);
    var carried = ends[0];
    for (var chunk = 0u; chunk < span.count; chunk += LANES * CELLS) {
        let first = chunk + lane * CELLS;
        var cells: array<Cell, CELLS>;
        var leaving = select(real(), carried, lane == 0u);
        for (var k = 0u; k < CELLS; k++) {
            let cell = start + along(min(first + k, span.count - 1u), span.count, forward);
            var own = real();
            for (var m = 0u; m < N; m++) {
                cells[k][m] = target_slab[address(cell, along(m, N, forward))];
                own = mad(g[m], cells[k][m], own);
            }
            leaving = pass_on(leaving, own, leak);
        }

        var scan_leak = lane_leak;
        for (var stride = 1u; stride < LANES; stride *= 2u) {
            publish(leaving);
            if lane >= stride {
                leaving = pass_on(published(lane - stride), leaving, scan_leak);
            }
            scan_leak = join(scan_leak, scan_leak);
        }
        publish(leaving);
        var trace = select(published(max(lane, 1u) - 1u), carried, lane == 0u);
        carried = published(LANES - 1u);

        for (var k = 0u; k < CELLS; k++) {
            // Coefficients multiply only differences, so their rounding makes nothing drift.
            var d: Cell;
            var rise = real();
            for (var m = 0u; m < N; m++) {
                d[m] = sub(cells[k][m], trace);
                rise = mad(g[m], d[m], rise);
            }
            // The next lane or span takes its inflow from the scan, which rounds differently. Give
            // up exactly that, so that both sides of the face see one flux.
            let ends_span = first + k + 1u == span.count;
            let ends_line = !ALONG_X && ends_span && position + 1u == params.spans;
            var excess = real();
            if (ends_span || k + 1u == CELLS) && !ends_line {
                excess = mul(transfer, sub(rise, sub(select(leaving, ends[1], ends_span), trace)));
            }
            var change: Cell;
            for (var q = 0u; q < N; q++) {
                change[q] = mul(excess, lift(q));
                for (var m = 0u; m < N; m++) {
                    change[q] = mad(stencil[(q * N + m) * LINES + line_slot], d[m], change[q]);
                }
            }
            if CLOSED && ends_line {
                change = against_wall(&d, trace, c);
            }
            trace = add(trace, rise);
            if first + k < span.count && line_exists {
                let cell = start + along(first + k, span.count, forward);
                for (var q = 0u; q < N; q++) {
                    target_slab[address(cell, along(q, N, forward))] = add(cells[k][q], change[q]);
                }
                if !CLOSED && ends_line && params.keep != 0u {
                    add_outflow(line_node(), params.kind, mul(mul(c, params.species[params.kind].width), trace), forward);
                }
            }
        }
    }
    check_loops();
}
