// Adds a source or a sponge to one species, and counts the mass and the energy that this really adds after rounding. A workgroup takes all
// velocities of its nodes. For a sponge, `source` has the initial f.

// a + change, rounded up or down as if at random, so that changes far below the last digit still add up. A small multiple of a is added and
// taken off again, and its rounding error serves as the dither.
fn stochastic_sum(a: real, change: real) -> real {
    let detour = opaque(mul(a, number(0.0107)));
    return opaque(add(opaque(add(a, detour)), opaque(sub(change, detour))));
}

fn sources(group: u32, local: u32) {
    take_span(group, local);
    var mass = real();
    var energy = real();
    for (var column = lane; column < params.v_cells * N && line_exists; column += LANES) {
        let place = address(params.v_first_cell, column);
        let old = target_slab[place];
        var change = real();
        if SPONGE {
            let share = select(tables[params.shares + line_node()], entry_at(line_node(), params.recorded), params.recorded != 0u);
            change = mul(share, sub(source[place], old));
        } else {
            change = mul(params.dt, evaluate(line_node(), column));
        }
        let value = stochastic_sum(old, change);
        target_slab[place] = value;
        var lost = mul(node_weight(column % N), opaque(sub(old, value)));
        if VELOCITIES > 1u {
            lost = mul(lost, weight_across(column, LAST));
        }
        let velocity = velocity_of(column);
        mass = add(mass, lost);
        energy = mad(lost, dot_product(velocity, velocity), energy);
    }
    let scale = 0.5 * mul(params.species[params.kind].mass, params.species[params.kind].width[LAST]);
    mass = mul(scale, reduce(mass, SUM));
    energy = 0.5 * mul(scale, reduce(energy, SUM));
    if lane == 0u && line_exists {
        add_losses(line_node(), params.kind, mass, energy);
    }
}
