// The sums over space that make a row of diagnostics, in two stages: over each span of nodes, and then over the spans. A workgroup's "line" here is
// one diagnostic quantity, such as the field energy. `Totals` in src/scheme/totals.rs lists them all.

// The charge density at a node, including the background.
fn charge_at(node: u32) -> real {
    let background = select(-params.background_charge, entry_at(node, BACKGROUND), POISSON);
    return add(own_charge(node), background);
}

struct Row {
    axis: u32,
    first: u32,
    step: u32,
    cells: u32,
}

// E at a cell's face, as seen from inside that cell. With x as the only axis of space, Poisson's field has one Legendre mode more than its
// nodes show, and with that mode the field is continuous.
fn side_field(row: Row, cell: u32, upper: bool) -> real {
    var total = real();
    let unseen = mul(select(-params.x_width, params.x_width, upper || N % 2u == 0u), 0.5 * reciprocal(2u * N - 1u));
    for (var m = 0u; m < N; m++) {
        total = mad(right(along(m, N, upper)), field_at(row.first + (cell * N + m) * row.step, row.axis), total);
        if POISSON && !WITH_Y {
            total = mad(mul(unseen, to_modes(N - 1u, m)), charge_at(cell * N + m), total);
        }
    }
    return total;
}

// E at a face: the mean of its two sides, or at a wall the inner side.
fn face_field(row: Row, face: u32) -> real {
    let below = side_field(row, (face + row.cells - 1u) % row.cells, true);
    let above = side_field(row, face % row.cells, false);
    let has_walls = WALLS && row.axis == 0u;
    return 0.5 * add(select(below, above, has_walls && face == 0u), select(above, below, has_walls && face == row.cells));
}

// The DG derivative of E at node `place` of a line of nodes, times the width of a cell.
fn weak_slope(row: Row, place: u32) -> real {
    let q = place % N;
    var total = mad(lift(q), face_field(row, place / N + 1u), mul(-lift(N - 1u - q), face_field(row, place / N)));
    for (var m = 0u; m < N; m++) {
        total = mad(-weak(q, m), field_at(row.first + (place + m - q) * row.step, row.axis), total);
    }
    return 2.0 * total;
}

// On points, the central difference of E at point `place` of a line, times the spacing of the points.
fn central_slope(row: Row, place: u32) -> real {
    var total = real();
    for (var k = 1u; k <= REACH; k++) {
        let pair = row.first + either_side(place, k, row.cells) * row.step;
        total = mad(tables[CENTRAL_SLOPE + k - 1u], sub(field_at(pair.y, row.axis), field_at(pair.x, row.axis)), total);
    }
    return total;
}

// The divergence of E at a node.
fn divergence(node: u32) -> real {
    var sum = real();
    for (var axis = 0u; axis <= u32(WITH_Y); axis++) {
        let step = select(1u, params.y_nodes, axis == 0u);
        let place = select(node % params.y_nodes, node / params.y_nodes, axis == 0u);
        let row = Row(axis, node - place * step, step, select(params.y_nodes / N, params.x_cells, axis == 0u));
        let slope = select(weak_slope(row, place), central_slope(row, place), POINTS);
        sum = add(sum, div(slope, select(params.y_width, params.x_width, axis == 0u)));
    }
    return sum;
}

// |E| or |B|. The components are first divided by the largest, so that their squares stay in range.
fn field_strength(node: u32, magnetic: bool) -> real {
    var largest = real();
    var count = 0u;
    for (var component = 0u; component < COMPONENTS; component++) {
        if is_magnetic(component) == magnetic {
            largest = merge(largest, magnitude(field_at(node, component)), GREATEST);
            count++;
        }
    }
    if count < 2u || less(largest, tables[LEAST_SQUARE]) {
        return largest;
    }
    var square = real();
    for (var component = 0u; component < COMPONENTS; component++) {
        let ratio = select(real(), div(field_at(node, component), largest), is_magnetic(component) == magnetic);
        square = mad(ratio, ratio, square);
    }
    return mul(largest, mul(square, inverse_root(square)));
}

fn first_entry() -> u32 {
    return FIRST_SPECIES + params.species_count * PER_SPECIES;
}

fn own_quantity() -> u32 {
    return params.first_quantity + line_index;
}

fn merge_rule(quantity: u32) -> u32 {
    if quantity >= FIRST_SPECIES && quantity < first_entry() {
        let which = (quantity - FIRST_SPECIES) % PER_SPECIES;
        return select(select(SUM, GREATEST, which == GREATEST_DENSITY), LEAST, which == MINIMUM || which == LEAST_DENSITY);
    }
    return select(SUM, GREATEST, quantity <= MAX_FIELD);
}

// A species' value at one node, of a quantity that the diagnostics reduce over space, such as its density or its entropy.
fn of_species(node: u32, species: Species, which: u32) -> real {
    let is_derived = which >= LEAST_DENSITY && which < RIPPLE;
    var value = integral(node, species, select(which, select(NUMBER, RIPPLE, which == RIPPLE_SQUARED), is_derived));
    if which == RIPPLE_SQUARED {
        var ends = array(species.v_min, species.v_max);
        for (var axis = 0u; axis < VELOCITIES; axis++) {
            value = div(value, sub(ends[1][axis], ends[0][axis]));
        }
        value = mul(value, value);
    }
    return value;
}

// The mean square of the highest Legendre mode of E and B in a node's cell, or on points of their shortest wave, summed over components and axes.
fn highest_in_field(node: u32) -> real {
    var sum = real();
    for (var turn = 0u; turn < COMPONENTS * select(1u, 2u, WITH_Y); turn++) {
        let component = turn % COMPONENTS;
        let step = select(1u, params.y_nodes, turn < COMPONENTS);
        let count = select(params.y_nodes, params.x_cells * N, turn < COMPONENTS);
        let place = node / step % count;
        var mode = real();
        for (var m = 0u; m < HIGHEST_NODES; m++) {
            let other = (place - place % N + m) % count;
            mode = mad(tables[HIGHEST + m], field_at(node + (other - place) * step, component), mode);
        }
        mode = select(mode, mul(mode, params.light_speed), is_magnetic(component));
        sum = mad(mode, mode, sum);
    }
    return mul(sum, reciprocal(2u * N - 1u));
}

fn contribution(quantity: u32, node: u32) -> real {
    var value: real;
    if quantity >= first_entry() + params.record_size {
        let place = quantity - first_entry() - params.record_size;
        let part = place % (1u + 2u * params.modes);
        let field = field_at(node, place / (1u + 2u * params.modes));
        if part > 0u {
            return mul(field, tables[params.fourier + 2u * params.modes * node + part - 1u]);
        }
        value = mul(field, field);
    } else if quantity >= first_entry() {
        value = work.data[record_at(node) + quantity - first_entry()];
    } else if quantity >= FIRST_SPECIES {
        let place = quantity - FIRST_SPECIES;
        value = of_species(node, params.species[place / PER_SPECIES], place % PER_SPECIES);
    } else if quantity == HIGHEST_IN_FIELD {
        value = highest_in_field(node);
    } else {
        switch quantity {
            case MAX_FORCE: {
                return magnitude(force_at(node, 0u));
            }
            case MAX_FIELD, MAX_MAGNETIC: {
                return field_strength(node, quantity == MAX_MAGNETIC);
            }
            case GAUSS_SQUARED: {
                value = sub(divergence(node), charge_at(node));
            }
            case CHARGE_SQUARED: {
                value = charge_at(node);
            }
            default: {
                value = sub(charged(node, FLUX), params.background_current);
            }
        }
        value = mul(value, value);
    }
    return select(value, mul(value, space_weight(node)), merge_rule(quantity) == SUM);
}

fn neutral_value(how: u32) -> real {
    return number(select(0.0, 3e38, how == LEAST));
}

// Reduces each quantity of the diagnostics over one span of the nodes, to its sum, its least or its greatest value.
fn partial_totals(group: u32, local: u32) {
    let span = take_span(group, local);
    let how = merge_rule(own_quantity());
    var total = neutral_value(how);
    for (var node = span.first + lane; node < span.first + span.count; node += LANES) {
        total = merge(total, contribution(own_quantity(), node), how);
    }
    leave(select(partial_place(span.index), params.results + line_index, params.spans == 1u), reduce(total, how));
}

// Combines the spans' partial results into each diagnostic quantity's total over all space.
fn totals(group: u32, local: u32) {
    take_span(group, local);
    let how = merge_rule(own_quantity());
    var total = neutral_value(how);
    for (var span = lane; span < params.spans; span += LANES) {
        total = merge(total, work.data[partial_place(span)], how);
    }
    leave(params.results + line_index, reduce(total, how));
}
