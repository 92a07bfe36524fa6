// The exact shift of lines, projected on the cells. Each new cell is gathered from two old ones,
// any number of cells upstream.

// `own`, then `upstream`: see `Stencils` in src/dg/stencils.rs.
const SHIFT_STRIDE = 2u * N * N;

var<workgroup> stencil: array<real, LINES * SHIFT_STRIDE>;

fn build_stencil(theta: real) {
    let z = sub(2.0 * theta, number(1.0));
    var weights: array<real, 2u * N - 1u>;
    weights[0] = theta;
    weights[1] = mul(theta, z);
    for (var j = 2u; j < 2u * N - 1u; j++) {
        weights[j] = mad(2.0 * z, weights[j - 1u], -weights[j - 2u]);
    }
    for (var entry = lane; entry < SHIFT_STRIDE; entry += LANES) {
        var total = real();
        for (var i = 0u; i < 2u * N - 1u; i++) {
            let j = 2u * N - 2u - i;
            total = mad(weights[j], tables[SHIFT + j * SHIFT_STRIDE + entry], total);
        }
        stencil[entry * LINES + line_slot] = total;
    }
    workgroupBarrier();
}

// An old cell, with its nodes in the direction of motion. Beyond the velocity grid f is zero.
fn old_cell(cell: i32, forward: bool) -> Cell {
    var values: Cell;
    for (var q = 0u; q < N; q++) {
        if ALONG_X {
            values[q] = source_value(cell, along(q, N, forward), line_index);
        } else if cell >= 0 && u32(cell) < params.v_cells {
            values[q] = source[address(params.v_first_cell + u32(cell), along(q, N, forward))];
        }
    }
    return values;
}

// An old cell after the line has moved by its fraction of a cell.
fn shifted(cell: i32, forward: bool) -> Cell {
    var own = old_cell(cell, forward);
    var upstream = old_cell(cell + select(1, -1, forward), forward);
    // A constant shifts to itself, so the matrices need only see differences from one.
    var change: Cell;
    for (var m = 0u; m < N; m++) {
        let own_rise = sub(own[m], own[0]);
        let upstream_rise = sub(upstream[m], own[0]);
        for (var q = 0u; q < N; q++) {
            let entry = (q * N + m) * LINES + line_slot;
            change[q] = mad(stencil[entry + N * N * LINES], upstream_rise, change[q]);
            if m > 0u {
                change[q] = mad(stencil[entry], own_rise, change[q]);
            }
        }
    }
    for (var q = 0u; q < N; q++) {
        own[q] = add(own[q], change[q]);
    }
    return own;
}

// Counts what crosses the edge, at the velocity that it ends with.
fn count_losses(whole: u32, excess: real, forward: bool) {
    let species = params.species[params.kind];
    let edge = select(species.v_min, species.v_max, forward);
    let step = select(-species.width, species.width, forward);
    var mass = real();
    var energy = real();
    for (var back = lane; back <= min(whole, params.v_cells); back += LANES) {
        var values = shifted(select(i32(back) - 1, i32(params.v_cells - back), forward), forward);
        let middle = add(add(number(f32(whole - back)), number(0.5)), excess);
        for (var q = 0u; q < N; q++) {
            let v = mad(step, add(middle, 0.5 * node_position(q)), edge);
            let amount = mul(node_weight(q), values[q]);
            mass = add(mass, amount);
            energy = mad(amount, mul(v, v), energy);
        }
    }
    let scale = 0.5 * mul(species.mass, species.width);
    mass = mul(scale, reduce(mass, SUM));
    energy = 0.5 * mul(scale, reduce(energy, SUM));
    if lane == 0u && line_exists {
        add_losses(line_node(), params.kind, mass, energy);
    }
}

@compute @workgroup_size(WORKGROUP)
fn shift(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    let group = begin(id, local);
    if group >= params.groups {
        return;
    }
    let span = take_span(group, local);
    let signed_courant = courant();
    let forward = is_positive(signed_courant);
    // f32 counts exactly up to this, which is more cells than a line can have. A kick that goes
    // further loses everything either way, and the `excess` only adds to the energy lost.
    let limit = number(16e6);
    let c = select(limit, magnitude(signed_courant), less(magnitude(signed_courant), limit));
    var whole = u32(approximate(c));
    whole -= u32(less(c, number(f32(whole))));
    build_stencil(sub(c, number(f32(whole))));

    for (var cell = span.first + lane; cell < span.first + span.count; cell += LANES) {
        var origin = i32(cell) + select(i32(whole), -i32(whole), forward);
        if ALONG_X {
            let back = whole % params.x_cells;
            let global = (params.first_cell + cell + select(back, params.x_cells - back, forward)) % params.x_cells;
            origin = i32(global) - i32(params.source_first_cell);
            // Another dispatch has the slab that holds it.
            if origin < 0 || u32(origin) >= params.source_cells {
                continue;
            }
        }
        var values = shifted(origin, forward);
        if line_exists {
            for (var q = 0u; q < N; q++) {
                target_slab[address(cell + select(params.v_first_cell, 0u, ALONG_X), along(q, N, forward))] = values[q];
            }
        }
    }
    if !ALONG_X && span.index == 0u {
        count_losses(whole, sub(magnitude(signed_courant), c), forward);
    }
    check_loops();
}
