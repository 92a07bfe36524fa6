// The last stage of Poisson's equation in a box with two axes or on points, one invocation to a node. It is given E along each axis, and the potential.
@compute @workgroup_size(WORKGROUP)
fn poisson(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    let node = begin(id, local) * WORKGROUP + local;
    if node >= params.nodes {
        return;
    }
    for (var axis = 0u; axis <= u32(WITH_Y); axis++) {
        work.data[field_place(node, axis)] = given(axis * params.nodes + node).re;
    }
    set_entry(node, BACKGROUND, -select(params.cancelled, work.data[params.mean_charge], params.stays_neutral != 0u));
    count_work(node, given(2u * params.nodes + node).re, imposed_charge(node));
    check_loops();
}
