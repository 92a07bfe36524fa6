// The field of the charge and a uniform background, for poisson.wgsl.
//
// With `params.keep` the voltage is `params.lead`. `params.weight` is `share_through_left` of
// src/dg/poisson.rs, and `params.slot` says whether the background follows the mean charge.

fn solve_gauss(mean: real) -> real {
    let also_cancelled = select(real(), mean, params.slot != 0u);
    for (var node = first_node; node < end_node; node++) {
        set_entry(node, BACKGROUND, -add(params.charge, also_cancelled));
        set_entry(node, FIELD, sub(entry_at(node, FIELD), also_cancelled));
    }
    accumulate(FIELD);
    let length = mul(params.x_width, number(f32(params.x_cells)));
    var at_left = -add(mean_of(FIELD), div(params.lead, length));
    if WALLS && params.keep == 0u {
        let net_charge = mad(sub(mean, also_cancelled), length, add(wall_charge(0u), wall_charge(1u)));
        at_left = mad(-params.weight, net_charge, wall_charge(0u));
    }
    for (var node = first_node; node < end_node; node++) {
        set_entry(node, FIELD, add(entry_at(node, FIELD), at_left));
    }
    return select(real(), at_left, WALLS);
}
