// The sums over x behind a row of diagnostics, in two stages. A "line" here is one quantity:
// `Total` in src/scheme/totals.rs lists them. `params.lines` may ask for only the first few.
// The results go to `params.slot` of `work.data`.

fn field_at(node: u32) -> real {
    return work.data[ledger(node) + FIELD];
}

// E at the face after a cell, by the central flux.
fn face_field(cell: u32) -> real {
    let next = (cell + 1u) % params.x_cells;
    var total = real();
    for (var m = 0u; m < N; m++) {
        total = mad(right(m), add(field_at(cell * N + m), field_at(next * N + N - 1u - m)), total);
    }
    return 0.5 * total;
}

// The DG derivative of E.
fn weak_slope(node: u32) -> real {
    let cell = node / N;
    let q = node % N;
    let lower = face_field((cell + params.x_cells - 1u) % params.x_cells);
    var total = mad(lift(q), face_field(cell), mul(-lift(N - 1u - q), lower));
    for (var m = 0u; m < N; m++) {
        total = mad(-weak(q, m), field_at(cell * N + m), total);
    }
    return div(2.0 * total, params.x_width);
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
            case GAUSS_SQUARED: { value = sub(weak_slope(node), sub(charged(node, NUMBER), params.charge)); }
            case CHARGE_SQUARED: { value = sub(charged(node, NUMBER), params.charge); }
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
