// How the walls set the uniform part of Ex.

// Ex at the left wall, where both walls float. `mean_charge` is the mean charge density of the box, with its background.
fn beside_floating_wall(mean_charge: real) -> real {
    let net_charge = mad(mean_charge, box_length(), add(wall_charge(0u), wall_charge(1u)));
    return mad(-params.share_through_left, net_charge, wall_charge(0u));
}

// The mean of Ex between biased walls.
fn field_of_voltage() -> real {
    return -div(params.voltage, box_length());
}

fn box_length() -> real {
    return mul(params.x_width, number(f32(params.x_cells)));
}
