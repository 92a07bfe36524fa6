// Adds a source or a sponge to one species, and counts what rounding has left of that from
// `params.losses` on. A workgroup takes whole lines.
//
// For a sponge `params.staged` has the share of each x node, and `source` the initial f. For a source it
// has the program of formula.wgsl.

// a + change, rounded up or down as if at random, so that changes far below the last digit still add
// up. The first sum's error is the chance that decides the second.
fn nudged(a: real, change: real) -> real {
    let detour = opaque(mul(a, number(0.0107)));
    return opaque(add(opaque(add(a, detour)), opaque(sub(change, detour))));
}

@compute @workgroup_size(WORKGROUP)
fn sources(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    let group = begin(id, local);
    if group >= params.groups {
        return;
    }
    take_span(group, local);
    var mass = real();
    var energy = real();
    for (var column = lane; column < params.v_cells * N && line_exists; column += LANES) {
        let place = address(params.v_first_cell, column);
        let old = target_slab[place];
        var change: real;
        if SPONGE {
            change = mul(tables[params.staged + line_node()], sub(source[place], old));
        } else {
            change = mul(params.dt, evaluate(line_node(), column));
        }
        let value = nudged(old, change);
        target_slab[place] = value;
        let lost = mul(node_weight(column % N), opaque(sub(old, value)));
        let v = tables[params.velocities + params.v_first_cell * N + column];
        mass = add(mass, lost);
        energy = mad(lost, mul(v, v), energy);
    }
    let scale = 0.5 * mul(params.species[params.kind].mass, params.species[params.kind].width);
    mass = mul(scale, reduce(mass, SUM));
    energy = 0.5 * mul(scale, reduce(energy, SUM));
    if lane == 0u && line_exists {
        add_losses(line_node(), params.kind, mass, energy);
    }
    check_loops();
}
