// How the parts of a kick pass their results through `work.data`, when each part is a dispatch. kick/room.wgsl has the same functions for
// workgroup memory.

// The index in `work.data` of the MOTION numbers that give the kick's affine map of velocities, for one species at one node.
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
