// E along x from Gauss's law, for the species' charge and a uniform background: the solve that poisson.wgsl calls without Boltzmann electrons.

// The `mean` charge density gained since the start, if the background follows it to keep the box neutral, and otherwise zero.
fn also_cancelled(mean: real) -> real {
    return select(real(), mean, params.stays_neutral != 0u);
}

// Integrates Gauss's law. The record entry FIELD has the species' charge density less the initial background, and becomes E(x) - E(left end).
fn solve_gauss(mean: real) {
    for (var node = first_node; node < end_node; node++) {
        set_entry(node, BACKGROUND, -add(params.cancelled, also_cancelled(mean)));
        set_entry(node, FIELD, sub(entry_at(node, FIELD), also_cancelled(mean)));
    }
    let earlier = sum_of_spans(own_span.index, OF_CHARGE);
    accumulate(FIELD, mad(-also_cancelled(mean), number(f32(own_span.first)), earlier));
    leave_sum(FIELD, OF_FIELD);
}

// Adds E(left end) to the field at every node. Returns that value between walls, and zero in a periodic box.
fn finish_gauss(mean: real) -> real {
    var at_left = sub(field_of_voltage(), mean_of(FIELD, OF_FIELD));
    if WALLS && params.has_voltage == 0u {
        at_left = beside_floating_wall(sub(mean, also_cancelled(mean)));
    }
    for (var node = first_node; node < end_node; node++) {
        set_entry(node, FIELD, add(entry_at(node, FIELD), at_left));
    }
    return select(real(), at_left, WALLS);
}
