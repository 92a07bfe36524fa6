// Evaluates the formula of a rate ν at each node, and puts a multiple of ν dt, or 1 - exp(-ν dt), into the node's record. An invocation takes a node.

fn rate(group: u32, local: u32) {
    let node = group * WORKGROUP + local;
    if node >= params.nodes {
        return;
    }
    let value = evaluate(node, 0u);
    // Whether the rate is finite is tested by its bits, since a compiler may assume that no number is NaN.
    let is_finite = ((bitcast<u32>(approximate(value)) ^ guard) & 0x7f800000u) != 0x7f800000u;
    var response = real();
    if is_finite && !is_positive(-value) {
        let limited = at_most(mul(value, params.dt), number(MOST_COLLISIONS));
        response = select(mul(params.factor, limited), decayed(limited), params.is_share != 0u);
    } else if !is_positive(entry_at(node, params.entry + 1u)) {
        set_entry(node, params.entry + 1u, params.t);
    }
    set_entry(node, params.entry, response);
}
