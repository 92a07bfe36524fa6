// Poisson's equation along x alone. A workgroup takes a span of the cells, and each of its lanes a run of cells.
//
// The solve's three stages each end with sums over the span, which the next stage needs of all spans. So where there are several spans,
// each stage is a dispatch. The solve itself is the `solve_gauss` and the `finish_gauss` of gauss.wgsl or boltzmann.wgsl.

// The indices of the sums that each span stores for the next dispatch: of the charge, of E, and of the charge that no current has brought.
const OF_CHARGE = 0u;
const OF_FIELD = 1u;
const OF_IMPOSED = 2u;

var<private> own_span: Span;
var<private> first_node: u32;
var<private> end_node: u32;

fn take_nodes(group: u32, local: u32) -> Span {
    let span = take_span(group, local);
    let run = (span.count + LANES - 1u) / LANES;
    own_span = span;
    first_node = (span.first + min(lane * run, span.count)) * N;
    end_node = (span.first + min((lane + 1u) * run, span.count)) * N;
    return span;
}

fn sum_place(span: u32, which: u32) -> u32 {
    return params.partials + which * params.spans + span;
}

// The sum, over the lane's cells, of the cell means of a record entry.
fn own_sum(entry: u32) -> real {
    var total = real();
    for (var node = first_node; node < end_node; node++) {
        total = mad(0.5 * node_weight(node % N), entry_at(node, entry), total);
    }
    return total;
}

fn leave_sum(entry: u32, which: u32) {
    if params.spans > 1u {
        leave(sum_place(own_span.index, which), reduce(own_sum(entry), SUM));
    }
}

// Adds up, over the first `spans` spans, the partial sum `which` that each has stored: for example that of the charge.
fn sum_of_spans(spans: u32, which: u32) -> real {
    var total = real();
    for (var span = lane; span < spans; span += LANES) {
        total = add(total, work.data[sum_place(span, which)]);
    }
    return reduce(total, SUM);
}

fn mean_of(entry: u32, which: u32) -> real {
    var sum: real;
    if params.spans > 1u {
        sum = sum_of_spans(params.spans, which);
    } else {
        sum = reduce(own_sum(entry), SUM);
    }
    return div(sum, number(f32(params.x_cells)));
}

// Replaces a record entry at each node by its integral along x from the box's left end. `earlier` sums the entry's cell means before this span.
fn accumulate(entry: u32, earlier: real) {
    var so_far = own_sum(entry);
    for (var stride = 1u; stride < LANES; stride *= 2u) {
        publish(so_far);
        so_far = add(so_far, select(real(), published(max(lane, stride) - stride), lane >= stride));
    }
    publish(so_far);
    so_far = add(earlier, select(published(max(lane, 1u) - 1u), real(), lane == 0u));
    for (var node = first_node; node < end_node; node += N) {
        var integrals = Cell();
        var whole = real();
        for (var m = 0u; m < N; m++) {
            let value = 0.5 * entry_at(node + m, entry);
            whole = mad(node_weight(m), value, whole);
            for (var q = 0u; q < N; q++) {
                integrals[q] = mad(tables[UP_TO + q * N + m], value, integrals[q]);
            }
        }
        for (var q = 0u; q < N; q++) {
            set_entry(node + q, entry, mul(params.x_width, add(so_far, integrals[q])));
        }
        so_far = add(so_far, whole);
    }
}

// Counts the work of charge that no current has brought, such as a source's. That charge's field is its integral along x, plus what a circuit has
// added between walls. On equally spaced points the work is found from the potential and that charge instead.
fn count_imposed(at_left_wall: real) {
    if POINTS {
        for (var node = first_node; node < end_node; node++) {
            count_work(node, recent_work(node, LAST_FIELD, entry_at(node, RECENT_WORK), imposed_charge(node)));
        }
        return;
    }
    accumulate(RECENT_WORK, sum_of_spans(own_span.index, OF_IMPOSED));
    let of_circuit = sub(at_left_wall, wall_charge(0u));
    for (var node = first_node; node < end_node; node++) {
        count_work(node, recent_work(node, LAST_FIELD, entry_at(node, FIELD), add(entry_at(node, RECENT_WORK), of_circuit)));
    }
}

fn runs_stage(stage: u32) -> bool {
    return params.spans == 1u || params.stage == stage;
}

fn poisson(group: u32, local: u32) {
    take_nodes(group, local);
    if runs_stage(0u) {
        for (var node = first_node; node < end_node; node++) {
            set_entry(node, FIELD, sub(own_charge(node), params.cancelled));
        }
        leave_sum(FIELD, OF_CHARGE);
    }
    if params.spans > 1u && params.stage == 0u {
        return;
    }
    let mean_charge = mean_of(FIELD, OF_CHARGE);
    if runs_stage(1u) {
        solve_gauss(mean_charge);
        for (var node = first_node; node < end_node && !POINTS; node++) {
            set_entry(node, RECENT_WORK, imposed_charge(node));
        }
        leave_sum(RECENT_WORK, OF_IMPOSED);
    }
    if runs_stage(2u) {
        count_imposed(finish_gauss(mean_charge));
    }
}
