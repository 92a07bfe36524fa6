// What is kept at each node of space: its record, its force, and its integrals over velocity.

fn record_at(node: u32) -> u32 {
    return node * params.record_size;
}

// The number of components of E and B.
const COMPONENTS = VELOCITIES * (VELOCITIES + 1u) / 2u;

fn is_magnetic(component: u32) -> bool {
    return ((MAGNETIC_COMPONENTS >> component) & 1u) != 0u;
}

// The index in `work.data` of one component of E or B at a node. Components are numbered as in src/config/component.rs.
fn field_place(node: u32, component: u32) -> u32 {
    return record_at(node) + select(FURTHER_FIELDS + component - 1u, FIELD, component == 0u);
}

// The index among the field's components of E along an axis.
fn electric(axis: u32) -> u32 {
    return select(axis, EZ, axis == 2u);
}

fn field_at(node: u32, component: u32) -> real {
    return work.data[field_place(node, component)];
}

// E plus the drive at a node, in the paper's unsplit and GMRES schemes. `which` is 0 for this force, and 1 for its perturbation in a Jacobian.
fn force_at(node: u32, which: u32) -> real {
    return work.data[params.motions + 2u * node + which];
}

fn entry_at(node: u32, entry: u32) -> real {
    return work.data[record_at(node) + entry];
}

fn set_entry(node: u32, entry: u32, value: real) {
    work.data[record_at(node) + entry] = value;
}

// The index of the particle flux ∫f v dv along an axis, in the list of a species' integrals over velocity.
fn flux_along(axis: u32) -> u32 {
    return select(HIGHEST_IN_X + PER_AXIS * axis - 2u, FLUX, axis == 0u);
}

fn profile(node: u32, span: u32) -> u32 {
    return params.profiles + (node * params.v_spans + span) * PER_PROFILE;
}

// One of a species' integrals over v at a node, such as its density: the sum of the parts that moments.wgsl has stored for each span.
fn integral(node: u32, species: Species, which: u32) -> real {
    var total = work.data[profile(node, species.first_span) + which];
    for (var span = 1u; span < species.spans; span++) {
        let part = work.data[profile(node, species.first_span + span) + which];
        total = select(add(total, part), select(total, part, less(part, total)), which == MINIMUM);
    }
    return total;
}

// The sum over the species of their charge times one of their integrals over v.
fn charged(node: u32, which: u32) -> real {
    var total = real();
    for (var kind = 0u; kind < params.species_count; kind++) {
        let species = params.species[kind];
        total = mad(species.charge, integral(node, species, which), total);
    }
    return total;
}

// The charge density of all species at a node, plus the part of any fixed background that varies in space.
fn own_charge(node: u32) -> real {
    return add(charged(node, NUMBER), select(real(), entry_at(node, params.uneven_background), params.uneven_background != 0u));
}

// The two points at a `distance` below and above a `place`, on a periodic line of `count` points.
fn either_side(place: u32, distance: u32, count: u32) -> vec2<u32> {
    return vec2(place + count - distance % count, place + distance) % count;
}
