// The last stage of Poisson's equation in a box with two axes or on points, one invocation to a node. The inverse Fourier transform has
// left the potential, and E along each axis or with Maxwell's equations the change of E.
fn poisson(group: u32, local: u32) {
    let node = group * WORKGROUP + local;
    if node >= params.nodes {
        return;
    }
    let uniform_part = select(real(), work.data[params.sums + UNIFORM], WALLS);
    for (var axis = 0u; axis <= u32(WITH_Y); axis++) {
        var field = add(given(axis * params.domain_nodes + node).re, select(real(), uniform_part, axis == 0u));
        if LIGHT {
            field = add(field, sub(field_at(node, axis), select(real(), work.data[params.sums + OLD_MEAN], axis == 0u)));
        }
        work.data[field_place(node, axis)] = field;
    }
    set_entry(node, BACKGROUND, -select(params.cancelled, work.data[params.sums + CANCELLED], params.stays_neutral != 0u));
    let potential = mad(uniform_part, depth_of(node), given(2u * params.domain_nodes + node).re);
    var recent = recent_work(node, LAST_FIELD, potential, imposed_charge(node));
    if WALLS {
        recent = add(recent, recent_work(node, params.circuit, uniform_part, work.data[params.sums + OF_CIRCUIT]));
    }
    count_work(node, recent);
}
