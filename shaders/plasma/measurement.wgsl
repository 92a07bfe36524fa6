// Measures a species' density, temperature, flow and wall fluxes once a step, for the formulas that use them. An invocation takes a node.

fn measured(node: u32, entry: u32) -> real {
    return entry_at(node, params.first_entry + entry);
}

fn set_measured(node: u32, entry: u32, value: real) {
    set_entry(node, params.first_entry + entry, value);
}

// The time from now to the middle of this step, over the length of the previous step: the factor for extrapolating the plasma's moments.
fn lead_at(node: u32) -> real {
    let last = measured(node, MEASURED_STEP);
    if !is_positive(last) {
        return real();
    }
    return at_most(div(0.5 * params.dt, last), number(LONGEST_LEAD));
}

// Extrapolates a species' density, temperature or flow to the middle of the step. It is clamped, since in a nearly empty place rounding and
// ripples can give any ratio of two moments.
fn extrapolate(node: u32, entry: u32, found: real, least: real, most: real) {
    let value = at_most(at_least(found, least), most);
    let ahead = mad(lead_at(node), sub(value, measured(node, LAST_MEASURED + entry)), value);
    set_measured(node, entry, at_most(at_least(ahead, least), most));
    set_measured(node, LAST_MEASURED + entry, value);
}

fn measurement(group: u32, local: u32) {
    let node = group * WORKGROUP + local;
    if node >= params.nodes {
        return;
    }
    var bulk = bulk_at(node, params.kind);
    if is_positive(lead_at(node)) {
        let middle = 0.5 * add(measured(node, LAST_MEASURED + MEASURED_DENSITY), bulk.density);
        set_measured(node, MEASURED_LAG, magnitude(sub(measured(node, MEASURED_DENSITY), middle)));
    }
    let mass = params.species[params.kind].mass;
    let coldest = mul(number(COLDEST), narrowest(params.kind));
    extrapolate(node, MEASURED_DENSITY, bulk.density, number(EMPTY_DENSITY), add(4.0 * magnitude(bulk.density), number(1.0)));
    extrapolate(node, MEASURED_TEMPERATURE, mul(mass, bulk.variance), mul(mass, coldest), mul(mass, widest(params.kind)));
    for (var axis = 0u; axis < VELOCITIES; axis++) {
        extrapolate(node, MEASURED_FLOWS + axis, bulk.flow[axis], params.species[params.kind].v_min[axis], params.species[params.kind].v_max[axis]);
    }
    set_measured(node, MEASURED_STEP, params.dt);
}

// Finds a species' particle fluxes to the walls, from the growth of the running totals of what each wall has absorbed. Each total is stored
// as a sum and its rounding error.
fn tally(group: u32, local: u32) {
    let node = group * WORKGROUP + local;
    if node >= params.nodes {
        return;
    }
    let last = measured(node, MEASURED_STEP);
    for (var wall = 0u; wall < 2u; wall++) {
        let total = entry_at(0u, params.wall_totals[wall]);
        let remainder = entry_at(N - 1u, params.wall_totals[wall]);
        let kept = MEASURED_ABSORBED + 2u * wall;
        let growth = add(opaque(sub(total, measured(node, kept))), opaque(sub(remainder, measured(node, kept + 1u))));
        var flux = real();
        if is_positive(last) {
            flux = div(mul(params.per_total, growth), last);
        }
        let change = sub(flux, measured(node, LAST_MEASURED + MEASURED_FLUXES + wall));
        set_measured(node, MEASURED_FLUXES + wall, at_least(mad(add(number(0.5), lead_at(node)), change, flux), real()));
        set_measured(node, LAST_MEASURED + MEASURED_FLUXES + wall, flux);
        set_measured(node, kept, total);
        set_measured(node, kept + 1u, remainder);
    }
}
