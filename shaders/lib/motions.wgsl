// Where the stages of a kick leave their results for each other, when each is a dispatch. kick/room.wgsl has the same functions.

// Where the MOTION numbers of a species at a node start.
fn motion_at(node: u32, kind: u32) -> u32 {
    return params.motions + (node * params.species_count + kind) * MOTION;
}

fn motion(place: u32) -> real {
    return work.data[place];
}

fn set_motion(place: u32, value: real) {
    work.data[place] = value;
}

fn species_density(node: u32, kind: u32) -> real {
    return integral(node, params.species[kind], NUMBER);
}

fn species_flux(node: u32, kind: u32, axis: u32) -> real {
    return integral(node, params.species[kind], flux_along(axis));
}
