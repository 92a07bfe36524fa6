// The field of the charge and a uniform background, for poisson.wgsl.

fn solve_gauss(mean: real) -> real {
    let also_cancelled = select(real(), mean, params.stays_neutral != 0u);
    for (var node = first_node; node < end_node; node++) {
        set_entry(node, BACKGROUND, -add(params.cancelled, also_cancelled));
        set_entry(node, FIELD, sub(entry_at(node, FIELD), also_cancelled));
    }
    accumulate(FIELD);
    let length = mul(params.x_width, number(f32(params.x_cells)));
    var at_left = -add(mean_of(FIELD), div(params.voltage, length));
    if WALLS && params.has_voltage == 0u {
        let net_charge = mad(sub(mean, also_cancelled), length, add(wall_charge(0u), wall_charge(1u)));
        at_left = mad(-params.share_through_left, net_charge, wall_charge(0u));
    }
    for (var node = first_node; node < end_node; node++) {
        set_entry(node, FIELD, add(entry_at(node, FIELD), at_left));
    }
    return select(real(), at_left, WALLS);
}
