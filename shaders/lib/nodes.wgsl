// What is kept at each node of space: its ledger, its force, and its integrals over v.

fn ledger(node: u32) -> u32 {
    return node * params.ledger_stride;
}

// Where Ex, Ey or Bz lies.
fn field_place(node: u32, component: u32) -> u32 {
    return ledger(node) + select(FIELD_Y + component - 1u, FIELD, component == 0u);
}

fn field_at(node: u32, component: u32) -> real {
    return work.data[field_place(node, component)];
}

// `which` is 0 for the force and 1 for its perturbation.
fn force_at(node: u32, which: u32) -> real {
    return work.data[params.forces + 2u * node + which];
}

fn drive_at(node: u32) -> real {
    if params.drive == 0u {
        return real();
    }
    return tables[params.drive + node];
}

fn profile(node: u32, span: u32) -> u32 {
    return params.profiles + (node * params.v_spans + span) * PER_SPECIES;
}

// One of a species' integrals over v, from the parts that moments.wgsl left.
fn integral(node: u32, species: Species, which: u32) -> real {
    var total = work.data[profile(node, species.first_span) + which];
    for (var span = 1u; span < species.spans; span++) {
        let part = work.data[profile(node, species.first_span + span) + which];
        total = select(add(total, part), select(total, part, less(part, total)), which == MINIMUM);
    }
    return total;
}

// Σ q times an integral over v.
fn charged(node: u32, which: u32) -> real {
    var total = real();
    for (var kind = 0u; kind < params.species_count; kind++) {
        let species = params.species[kind];
        total = mad(species.charge, integral(node, species, which), total);
    }
    return total;
}

// During a kick the density is fixed, so force and current obey F' = -J and J' = ω² F.
struct Oscillator {
    force: real,
    // Less the background current.
    current: real,
    frequency_squared: real,
}

fn oscillator(node: u32, with_current: bool) -> Oscillator {
    var result = Oscillator(add(work.data[ledger(node) + FIELD], drive_at(node)), -params.current, real());
    for (var kind = 0u; kind < select(0u, params.species_count, with_current); kind++) {
        let species = params.species[kind];
        let coupling = mul(species.charge, species.charge_over_mass);
        result.current = mad(species.charge, integral(node, species, FLUX), result.current);
        result.frequency_squared = mad(coupling, integral(node, species, NUMBER), result.frequency_squared);
    }
    return result;
}

fn stiffness(node: Oscillator, half_dt: real) -> real {
    return mad(mul(half_dt, half_dt), node.frequency_squared, number(1.0));
}

// The change of force over the first half of an implicit midpoint step.
fn midpoint_change(node: Oscillator, half_dt: real) -> real {
    let current = mad(mul(half_dt, node.frequency_squared), node.force, node.current);
    return div(mul(-half_dt, current), stiffness(node, half_dt));
}

// Advances E, and counts the work ∫(drive J + J₀ E) dt, which is J₀ ∫force dt - drive ΔE.
fn add_work(node: u32, field_change: real, impulse: real) {
    let record = ledger(node);
    let done = mad(params.current, impulse, mul(-drive_at(node), field_change));
    work.data[record + FIELD] = add(work.data[record + FIELD], field_change);
    work.data[record + WORK] = add(work.data[record + WORK], done);
}

fn add_losses(node: u32, kind: u32, mass: real, energy: real) {
    let record = ledger(node) + params.losses + 2u * kind;
    work.data[record] = add(work.data[record], mass);
    work.data[record + 1u] = add(work.data[record + 1u], energy);
}

// Counts `amount` of ∫f dv that left through the top or the bottom of a species' grid.
fn add_outflow(node: u32, kind: u32, amount: real, top: bool) {
    let species = params.species[kind];
    let edge = select(species.v_min, species.v_max, top);
    let mass = mul(species.mass, amount);
    add_losses(node, kind, mass, 0.5 * mul(mass, mul(edge, edge)));
}
