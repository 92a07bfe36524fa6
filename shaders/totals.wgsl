// The sums over x behind a row of diagnostics, in two stages. A "line" here is one quantity:
// `Total` in src/scheme/totals.rs lists them. `params.lines` may ask for only the first few.
// The results go to `params.slot` of `work.data`.

fn field_at(node: u32) -> real {
    return work.data[ledger(node) + FIELD];
}

// With the background.
fn charge_at(node: u32) -> real {
    var background = -params.charge;
    if POISSON {
        background = work.data[ledger(node) + BACKGROUND];
    }
    return add(charged(node, NUMBER), background);
}

// E on a cell's side of one of its faces. Poisson's field has a Legendre mode more than its nodes show,
// and with that it is continuous.
fn side_field(cell: u32, upper: bool) -> real {
    var total = real();
    let unseen = mul(select(-params.x_width, params.x_width, upper || N % 2u == 0u), 0.5 * reciprocal(2u * N - 1u));
    for (var m = 0u; m < N; m++) {
        total = mad(right(along(m, N, upper)), field_at(cell * N + m), total);
        if POISSON {
            total = mad(mul(unseen, to_modes(N - 1u, m)), charge_at(cell * N + m), total);
        }
    }
    return total;
}

// The mean of a face's two sides, or the one side of a wall.
fn face_field(face: u32) -> real {
    let below = side_field((face + params.x_cells - 1u) % params.x_cells, true);
    let above = side_field(face % params.x_cells, false);
    return 0.5 * add(select(below, above, WALLS && face == 0u), select(above, below, WALLS && face == params.x_cells));
}

// The DG derivative of E.
fn weak_slope(node: u32) -> real {
    let cell = node / N;
    let q = node % N;
    var total = mad(lift(q), face_field(cell + 1u), mul(-lift(N - 1u - q), face_field(cell)));
    for (var m = 0u; m < N; m++) {
        total = mad(-weak(q, m), field_at(cell * N + m), total);
    }
    return div(2.0 * total, params.x_width);
}

fn first_entry() -> u32 {
    return FIRST_SPECIES + params.species_count * PER_SPECIES;
}

fn merging(quantity: u32) -> u32 {
    if quantity >= FIRST_SPECIES && quantity < first_entry() {
        return select(SUM, LEAST, (quantity - FIRST_SPECIES) % PER_SPECIES == MINIMUM);
    }
    return select(SUM, GREATEST, quantity == MAX_FORCE || quantity == MAX_FIELD);
}

fn contribution(quantity: u32, node: u32) -> real {
    var value: real;
    if quantity >= first_entry() {
        value = work.data[ledger(node) + quantity - first_entry()];
    } else if quantity >= FIRST_SPECIES {
        let place = quantity - FIRST_SPECIES;
        value = integral(node, params.species[place / PER_SPECIES], place % PER_SPECIES);
    } else if quantity >= FOURIER {
        return mul(field_at(node), tables[params.fourier + node * (FIRST_SPECIES - FOURIER) + quantity - FOURIER]);
    } else {
        switch quantity {
            case MAX_FORCE: { return magnitude(force_at(node, 0u)); }
            case MAX_FIELD: { return magnitude(field_at(node)); }
            case GAUSS_SQUARED: { value = sub(weak_slope(node), charge_at(node)); }
            case CHARGE_SQUARED: { value = charge_at(node); }
            case CURRENT_SQUARED: { value = sub(charged(node, FLUX), params.current); }
            default: { value = field_at(node); }
        }
        value = mul(value, value);
    }
    return select(value, mul(value, mul(0.5 * params.x_width, node_weight(node % N))), merging(quantity) == SUM);
}

fn nothing(how: u32) -> real {
    return number(select(0.0, 3e38, how == LEAST));
}

// One span of x nodes for each workgroup.
@compute @workgroup_size(WORKGROUP)
fn partial_totals(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    let group = begin(id, local);
    if group >= params.groups {
        return;
    }
    let span = take_span(group, local);
    let how = merging(line_index);
    var total = nothing(how);
    for (var node = span.first + lane; node < span.first + span.count; node += LANES) {
        total = merge(total, contribution(line_index, node), how);
    }
    total = reduce(total, how);
    if lane == 0u && line_exists {
        work.data[select(params.partials + span.index * params.lines, params.slot, params.spans == 1u) + line_index] = total;
    }
    check_loops();
}

// Merges the spans.
@compute @workgroup_size(WORKGROUP)
fn totals(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    let group = begin(id, local);
    if group >= params.groups {
        return;
    }
    take_span(group, local);
    let how = merging(line_index);
    var total = nothing(how);
    for (var span = lane; span < params.spans; span += LANES) {
        total = merge(total, work.data[params.partials + span * params.lines + line_index], how);
    }
    total = reduce(total, how);
    if lane == 0u && line_exists {
        work.data[params.slot + line_index] = total;
    }
    check_loops();
}
