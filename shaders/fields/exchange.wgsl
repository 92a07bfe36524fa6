// Adds the changes of E and B from Maxwell's curl terms to the fields of a box with an open end, and to those of the absorbing layer
// outside it. It counts the light that has crossed the ends, and damps the layer. It is the twin of `advance_and_exchange` in
// src/cpu/vacuum.rs, with one invocation to a node.

// Adds a change to the field component at a place in `work`, and returns the energy that this adds.
fn add_change(place: u32, component: u32, change: real) -> real {
    let old = work.data[place];
    let field = opaque(add(old, div(change, unit(component))));
    work.data[place] = field;
    return 0.5 * mul(mul(unit(component), opaque(sub(field, old))), mul(unit(component), add(field, old)));
}

// Applies the coordinate stretching of a perfectly matched layer to Ex or Bx beyond an open end. `field` and `sum` are the indices in
// `work.data` of the component and of the running sum of its changes. `Exchange::matched` in src/scheme/stage.rs has the formula.
fn stretch(node: u32, component: u32, field: u32, sum: u32) {
    let y = node % params.y_nodes;
    let line = component * params.domain_nodes + params.outside * params.nodes + node - y;
    let row = params.shares + (1u + COMPONENTS) * params.nodes + y % N * params.matched;
    var change = real();
    for (var column = 0u; column < params.matched; column++) {
        change = mad(tables[row + column], given(line + (y - y % N + column) % params.y_nodes).re, change);
    }
    change = div(change, unit(component));
    let share = tables[params.shares + node];
    let tau = div(share, sub(number(2.0), share));
    work.data[sum] = add(work.data[sum], change);
    work.data[field] = mad(tau, sub(2.0 * work.data[sum], mul(tau, change)), work.data[field]);
}

fn exchange(group: u32, local: u32) {
    let node = group * WORKGROUP + local;
    if node >= params.nodes {
        return;
    }
    let entries = record_at(node) + params.outside_entries;
    var lost = real();
    var arrived = real();
    for (var component = 0u; component < COMPONENTS; component++) {
        let in_box = component * params.domain_nodes + node;
        let outside = entries + OUTSIDE_FIELDS + component;
        lost = sub(lost, add_change(field_place(node, component), component, given(in_box).re));
        arrived = add(arrived, add_change(outside, component, given(in_box + params.outside * params.nodes).re));
        let is_across = component == 0u || component == BX;
        if is_across && params.matched > 0u {
            stretch(node, component, outside, entries + OUTSIDE_FIELDS + COMPONENTS + u32(component == BX));
        }
        let share = select(tables[params.shares + node], real(), is_across);
        let gain = tables[params.shares + (1u + component) * params.nodes + node];
        work.data[outside] = add(work.data[outside], sub(gain, mul(share, work.data[outside])));
    }
    let is_lower = node / params.y_nodes < params.x_cells * N / 2u;
    let through_right = select(lost, select(real(), arrived, is_lower && RIGHT_IS_OPEN), LEFT_IS_OPEN);
    var crossed = array(sub(lost, through_right), through_right);
    for (var side = 0u; side < 2u; side++) {
        work.data[entries + LIGHT_LOST + side] = add(work.data[entries + LIGHT_LOST + side], crossed[side]);
        work.data[entries + LIGHT_ENTERED + side] = add(work.data[entries + LIGHT_ENTERED + side], params.entering[side]);
    }
}
