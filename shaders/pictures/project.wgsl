// The integral of one species' f in a slab over all axes but two. A "line" here is one node of the two kept axes, and its cells are the
// nodes of the other axes. Each span leaves its sum, and the host adds those up.
fn project(group: u32, local: u32) {
    let span = take_span(group, local);
    let kept = vec2(line_index / params.counts[1], line_index % params.counts[1]);
    let first = params.species[params.kind].first_cell * N + kept.x * params.strides[0] + kept.y * params.strides[1];
    var total = real();
    for (var index = span.first + lane; index < span.first + span.count; index += LANES) {
        var rest = index;
        var place = first;
        var weight = number(1.0);
        for (var turn = 0u; turn < VELOCITIES + u32(WITH_Y) - 1u; turn++) {
            let axis = VELOCITIES + u32(WITH_Y) - turn;
            let node = rest % params.counts[axis];
            rest /= params.counts[axis];
            place += node * params.strides[axis];
            weight = mul(weight, 0.5 * node_weight(node % N));
        }
        total = mad(weight, source[place], total);
    }
    leave(partial_place(span.index), reduce(total, SUM));
}
