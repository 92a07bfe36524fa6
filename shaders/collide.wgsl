// The collisions of one species: its Maxwellian, the `relax` of dougherty.wgsl or bgk.wgsl, and then
// what keeps its moments. A workgroup takes whole lines, and a lane keeps to its own cells.
//
// v counts in cells from the middle of the grid. `params.staged` has a `CollisionAtNode` for each x
// node. With `params.keep` there is a bath, whose energy is counted from `params.losses` on.

struct Equilibrium {
    strength: real,
    mean: real,
    variance: real,
    density: real,
    // 1 / √variance.
    scale: real,
}

// The lane's parts of the changes of three moments, and of five moments of the new |f|. They are about
// the mean, and in units of the spread.
var<private> changes: array<real, 3>;
var<private> sizes: array<real, 5>;

fn lower_face(cell: u32) -> real {
    return 0.5 * number(f32(2 * i32(cell) - i32(params.v_cells)));
}

fn place_of(cell: u32, q: u32) -> real {
    return add(lower_face(cell), 0.5 * add(node_position(q), number(1.0)));
}

// A line that is nearly empty, largely negative or too narrow for the grid has no Maxwellian, and is
// left alone.
fn equilibrium() -> Equilibrium {
    let given = params.staged + 3u * line_node();
    var found = Equilibrium(tables[given], real(), real(), real(), real());
    var is_filled = true;
    // The mean comes first, and then the variance about it.
    for (var power = 1u; power <= 2u; power++) {
        var sums = array(real(), real(), real());
        for (var cell = lane; cell < params.v_cells; cell += LANES) {
            var values = load_target(params.v_first_cell + cell);
            for (var q = 0u; q < N; q++) {
                let share = mul(0.5 * node_weight(q), values[q]);
                let offset = sub(place_of(cell, q), found.mean);
                let moment = select(mul(offset, offset), offset, power == 1u);
                sums = array(add(sums[0], share), add(sums[1], magnitude(share)), mad(share, moment, sums[2]));
            }
        }
        if power == 1u {
            found.density = reduce(sums[0], SUM);
            let size = reduce(sums[1], SUM);
            is_filled = less(size, 2.0 * found.density) && less(tables[TINY], 2.0 * found.density);
        }
        let moment = div(reduce(sums[2], SUM), select(number(1.0), found.density, is_filled));
        found.mean = select(found.mean, moment, power == 1u);
        found.variance = moment;
    }
    let is_inside = less(magnitude(found.mean), -lower_face(0u));
    if params.keep != 0u {
        found.mean = tables[given + 1u];
        found.variance = tables[given + 2u];
    } else if !(is_filled && is_inside && less(tables[LEAST_VARIANCE], found.variance)) {
        found = Equilibrium(real(), real(), number(1.0), found.density, real());
    }
    found.scale = inverse_root(found.variance);
    return found;
}

// Stores a cell's new values, and notes what they change.
fn replace_cell(cell: u32, old: ptr<function, Cell>, values: ptr<function, Cell>, toward: Equilibrium, is_last: bool) {
    for (var q = 0u; q < N; q++) {
        let z = mul(sub(place_of(cell, q), toward.mean), toward.scale);
        let value = opaque((*values)[q]);
        let change = opaque(sub(value, (*old)[q]));
        var weight = 0.5 * node_weight(q);
        for (var power = 0u; power < 5u; power++) {
            if power < 3u {
                changes[power] = mad(weight, change, changes[power]);
            }
            sizes[power] = mad(weight, select(real(), magnitude(value), is_last), sizes[power]);
            weight = mul(weight, z);
        }
    }
    if line_exists {
        store_target(params.v_first_cell + cell, values);
    }
}

// Zero for a pivot that is tiny, or lost in the rounding of the number that it was taken from.
fn sound_reciprocal(pivot: real, taken_from: real) -> real {
    let is_sound = less(mad(taken_from, number(1e3 * exp(-DIGITS)), mul(tables[TINY], tables[TINY])), pivot);
    return select(real(), div(number(1.0), select(number(1.0), pivot, is_sound)), is_sound);
}

// The quadratic that cancels the changes of the moments, or with a bath that of the mass alone.
fn amends() -> array<real, 3> {
    let first = sound_reciprocal(sizes[0], real());
    let constant = mul(-changes[0], first);
    if params.keep != 0u {
        return array(constant, real(), real());
    }
    let mean = mul(sizes[1], first);
    let square = mul(sizes[2], first);
    let second = sound_reciprocal(mad(-mean, sizes[1], sizes[2]), sizes[2]);
    let skew = mad(-mean, sizes[2], sizes[3]);
    let lean = mul(skew, second);
    let third = sound_reciprocal(mad(-lean, skew, mad(-square, sizes[2], sizes[4])), sizes[4]);
    let rest = mad(mean, changes[0], -changes[1]);
    let quadratic = mul(mad(-lean, rest, mad(square, changes[0], -changes[2])), third);
    let slope = mul(mad(-skew, quadratic, rest), second);
    return array(mad(-square, quadratic, mad(-mean, slope, constant)), slope, quadratic);
}

// Puts back, as |f| times a quadratic, what rounding and the edge of the grid took from the moments. What
// the rounding of that leaves waits for the next stage, in three entries from `params.slot` on.
fn conserve(toward: Equilibrium) {
    let excess = ledger(line_node()) + params.slot;
    for (var power = 0u; power < 5u; power++) {
        sizes[power] = reduce(sizes[power], SUM);
    }
    for (var power = 0u; power < 3u; power++) {
        // One from a time when the line was far fuller is no longer its to pay.
        let carried = work.data[excess + power];
        let is_due = less(magnitude(carried), mul(magnitude(toward.density), number(1e-4)));
        changes[power] = add(reduce(changes[power], SUM), select(real(), carried, is_due));
    }
    let terms = amends();
    var applied: array<real, 3>;
    for (var cell = lane; cell < params.v_cells && line_exists; cell += LANES) {
        var values = load_target(params.v_first_cell + cell);
        for (var q = 0u; q < N; q++) {
            let z = mul(sub(place_of(cell, q), toward.mean), toward.scale);
            let amended = opaque(mad(mad(mad(terms[2], z, terms[1]), z, terms[0]), magnitude(values[q]), values[q]));
            let change = mul(0.5 * node_weight(q), opaque(sub(amended, values[q])));
            applied = array(add(applied[0], change), mad(change, z, applied[1]), mad(mul(change, z), z, applied[2]));
            values[q] = amended;
        }
        store_target(params.v_first_cell + cell, &values);
    }
    storageBarrier();
    for (var power = 0u; power < 3u; power++) {
        changes[power] = add(changes[power], reduce(applied[power], SUM));
        if lane == 0u && line_exists && (power == 0u || params.keep == 0u) {
            work.data[excess + power] = changes[power];
        }
    }
    if params.keep != 0u && lane == 0u && line_exists {
        let species = params.species[params.kind];
        let flow = mad(species.width, toward.mean, 0.5 * add(species.v_min, species.v_max));
        let spread = div(species.width, toward.scale);
        let gain = mad(flow, changes[1], 0.5 * mul(spread, changes[2]));
        add_losses(line_node(), params.kind, real(), mul(-mul(species.mass, species.width), mul(spread, gain)));
    }
}

@compute @workgroup_size(WORKGROUP)
fn collide(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    let group = begin(id, local);
    if group >= params.groups {
        return;
    }
    take_span(group, local);
    let toward = equilibrium();
    relax(toward);
    conserve(toward);
    check_loops();
}
