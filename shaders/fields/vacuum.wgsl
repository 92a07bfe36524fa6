// Adds the changes of E and B from Maxwell's curl terms so that the field energy is kept despite rounding: the twin of src/cpu/vacuum.rs. A
// workgroup takes a span of the nodes. `vacuum_sums` stores sums over each span, and in `vacuum` every workgroup adds them up for itself.
//
// The fields are measured from their values at the first node, until their means are known.

// Whether a field component can have a nonzero mean. Where the box is mirrored in a wall, a component that is odd about the wall has none.
fn has_mean(component: u32) -> bool {
    return !(MIRRORED && is_odd(component));
}

fn first_value(component: u32) -> real {
    return select(real(), field_at(0u, component), has_mean(component));
}

// The indices of the sums that each span stores. For each field component: its value at the first node, the integral of its difference from
// that value, and the integral of its change by Maxwell's curl terms.
const FIRST_VALUE = 0u;
const RISE = COMPONENTS;
const DRIFT = 2u * COMPONENTS;
// The indices of two integrals over a span: twice the field energy that Maxwell's curl terms would add, and the square of their changes of E and B.
const GAIN = 3u * COMPONENTS;
const SIZE = GAIN + 1u;
// The index of a span's sum of the field energy that rounding has added so far. It takes two numbers: a value and its rounding error.
const EXCESS = GAIN + 2u;

fn sum_place(span: u32, which: u32) -> u32 {
    return params.sums + which * params.spans + span;
}

// The lane's node in one iteration of a loop over a span. All lanes run every iteration, with a weight of zero past the end: Mesa 22's
// OpenGL driver corrupts lanes that leave these loops early.
fn node_in_turn(span: Span, first: u32) -> u32 {
    return span.first + min(first + lane, span.count - 1u);
}

fn weight_in_turn(span: Span, first: u32) -> real {
    return select(real(), space_weight(node_in_turn(span, first)), first + lane < span.count);
}

fn change_at(node: u32, component: u32) -> real {
    return given(component * params.domain_nodes + node).re;
}

fn vacuum_sums(group: u32, local: u32) {
    let span = take_span(group, local);
    var gain = real();
    var size = real();
    for (var component = 0u; component < COMPONENTS; component++) {
        var rises = real();
        var drift = real();
        for (var first = 0u; first < span.count; first += LANES) {
            let node = node_in_turn(span, first);
            let rise = sub(field_at(node, component), first_value(component));
            let change = change_at(node, component);
            let weighted = mul(weight_in_turn(span, first), change);
            rises = mad(weight_in_turn(span, first), rise, rises);
            drift = add(drift, weighted);
            gain = mad(weighted, mad(2.0 * unit(component), rise, change), gain);
            size = mad(weighted, change, size);
        }
        leave(sum_place(span.index, FIRST_VALUE + component), first_value(component));
        leave(sum_place(span.index, RISE + component), reduce(rises, SUM));
        leave(sum_place(span.index, DRIFT + component), reduce(drift, SUM));
    }
    leave(sum_place(span.index, GAIN), reduce(gain, SUM));
    leave(sum_place(span.index, SIZE), reduce(size, SUM));
    var excess = Exact();
    for (var first = 0u; first < span.count; first += LANES) {
        let own = entry_at(node_in_turn(span, first), VACUUM_EXCESS);
        excess = exact_sum(excess, exact(select(real(), own, first + lane < span.count)));
    }
    excess = exact_total(excess);
    leave(sum_place(span.index, EXCESS), excess.value);
    leave(sum_place(span.index, EXCESS + 1u), excess.rest);
}

// The partial sum `which` that span number `first` + `lane` has stored, or zero past the last span.
fn left_in_turn(first: u32, which: u32) -> real {
    let value = work.data[sum_place(min(first + lane, params.spans - 1u), which)];
    return select(real(), value, first + lane < params.spans);
}

fn over_spans(which: u32) -> real {
    var sum = real();
    for (var first = 0u; first < params.spans; first += LANES) {
        sum = add(sum, left_in_turn(first, which));
    }
    return reduce(sum, SUM);
}

fn excess_so_far() -> real {
    var sum = Exact();
    for (var first = 0u; first < params.spans; first += LANES) {
        sum = exact_sum(sum, Exact(left_in_turn(first, EXCESS), left_in_turn(first, EXCESS + 1u)));
    }
    sum = exact_total(sum);
    return add(sum.value, sum.rest);
}

fn vacuum(group: u32, local: u32) {
    let span = take_span(group, local);
    let excess = excess_so_far();
    var gain = add(over_spans(GAIN), excess);
    var levels: array<real, COMPONENTS>;
    for (var component = 0u; component < COMPONENTS; component++) {
        let rise = select(real(), div(over_spans(RISE + component), params.volume), has_mean(component));
        levels[component] = opaque(add(work.data[sum_place(0u, FIRST_VALUE + component)], rise));
        gain = mad(-2.0 * mul(unit(component), rise), over_spans(DRIFT + component), gain);
    }
    let size = merge(over_spans(SIZE), tables[LEAST_SQUARE], GREATEST);
    let most = mul(number(VACUUM_ROUNDINGS * EPSILON), size);
    let amend = div(merge(merge(-gain, most, LEAST), -most, GREATEST), size);

    // The field energy that Maxwell's curl terms add is summed with extra digits: in plain f32, rounding would make strong waves' energy wander.
    var added = exact(select(real(), excess, span.index == 0u && lane == 0u));
    for (var component = 0u; component < COMPONENTS; component++) {
        for (var first = 0u; first < span.count; first += LANES) {
            let node = node_in_turn(span, first);
            let change = change_at(node, component);
            var old = real();
            var field = real();
            if first + lane < span.count {
                old = field_at(node, component);
                field = opaque(add(old, div(opaque(mad(amend, change, change)), unit(component))));
                work.data[field_place(node, component)] = field;
                set_entry(node, VACUUM_EXCESS, real());
            }
            let sum = exact_sum(exact_sum(exact(field), exact(old)), exact(-2.0 * levels[component]));
            let weighted = exact_product(exact(opaque(mul(weight_in_turn(span, first), unit(component)))), sum);
            let rise = exact_product(exact(unit(component)), exact_sum(exact(field), exact(-old)));
            added = exact_sum(added, exact_product(weighted, rise));
        }
    }
    // A span's change of field energy is far larger than the sum over all spans, so it is stored with extra digits, in the records of two nodes.
    added = exact_total(added);
    if lane < min(span.count, 2u) {
        let first_part = select(added.value, add(added.value, added.rest), span.count == 1u);
        set_entry(span.first + lane, VACUUM_EXCESS, select(added.rest, first_part, lane == 0u));
    }
}
