// The collisions of one species: its Maxwellian, the `relax` of dougherty.wgsl or bgk.wgsl, and then
// what keeps its moments. A workgroup takes all velocities of its nodes, and a lane keeps to its own cells.
//
// Velocities count from the middle of the grid, in cells of its last axis. `params.staged` has a `CollisionAtNode`
// for each node. With `params.keep` there is a bath, whose energy is counted from `params.losses` on.

struct Equilibrium {
    strength: real,
    // Along the last axis, and along any first.
    mean: real,
    outer_mean: real,
    variance: real,
    density: real,
    // 1 / √variance.
    scale: real,
}

// The integrals of 1, z along the last axis, |z|², and z along any first. z is about the mean, and in units of the spread.
const MOMENTS = select(3u, 4u, PLANAR);
alias Moments = array<real, MOMENTS>;

var<private> maxwellian: Equilibrium;
// The lane's parts of the changes of the moments, and of the integrals of the new |f| times two of those powers.
var<private> changes: Moments;
var<private> products: array<real, MOMENTS * MOMENTS>;

fn face_of(cell: u32, cells: u32) -> real {
    return 0.5 * number(f32(2 * i32(cell) - i32(cells)));
}

fn place_among(node: u32, cells: u32) -> real {
    return add(face_of(node / N, cells), 0.5 * add(node_position(node % N), number(1.0)));
}

// The width of a cell of the first axis.
fn aspect() -> real {
    return div(params.species[params.kind].width, params.species[params.kind].last_width);
}

struct Point {
    weight: real,
    place: real,
    outer_place: real,
}

// Node q of a cell of the line.
fn point_at(cell: u32, q: u32) -> Point {
    if !PLANAR {
        return Point(0.5 * node_weight(q), place_among(cell * N + q, params.v_cells), real());
    }
    let species = params.species[params.kind];
    var nodes = vec2(cell / species.last_cells, cell % species.last_cells * N + q);
    if DIFFUSES {
        nodes = select(vec2(line_place, cell * N + q), vec2(cell * N + q, line_place), STRIDED);
    }
    let weight = mul(0.25 * aspect(), mul(node_weight(nodes.x % N), node_weight(nodes.y % N)));
    return Point(weight, place_among(nodes.y, species.last_cells), mul(aspect(), place_among(nodes.x, species.outer_nodes / N)));
}

fn powers(point: Point) -> Moments {
    let z = mul(sub(point.place, maxwellian.mean), maxwellian.scale);
    var found: Moments;
    found[0] = number(1.0);
    found[1] = z;
    found[2] = mul(z, z);
    if PLANAR {
        let outer = mul(sub(point.outer_place, maxwellian.outer_mean), maxwellian.scale);
        found[2] = mad(outer, outer, found[2]);
        found[MOMENTS - 1u] = outer;
    }
    return found;
}

// An f that is nearly empty, largely negative or too narrow for the grid has no Maxwellian. It is left alone, and
// that is counted in the entry after those of `conserve`.
fn find_maxwellian() {
    let given = params.staged + 4u * line_node();
    let species = params.species[params.kind];
    maxwellian = Equilibrium(tables[given], real(), real(), real(), real(), number(1.0));
    var is_filled = true;
    // The means come first, and then the variance about them.
    for (var turn = 0u; turn < 2u; turn++) {
        var sums: Moments;
        for (var cell = lane; cell < params.v_cells; cell += LANES) {
            var values = load_target(params.v_first_cell + cell);
            for (var q = 0u; q < N; q++) {
                let point = point_at(cell, q);
                let share = mul(point.weight, values[q]);
                var terms = powers(point);
                terms[2] = select(terms[2], number(sign(approximate(share))), turn == 0u);
                for (var moment = 0u; moment < MOMENTS; moment++) {
                    sums[moment] = mad(share, terms[moment], sums[moment]);
                }
            }
        }
        for (var moment = 0u; moment < MOMENTS; moment++) {
            sums[moment] = reduce(sums[moment], SUM);
        }
        is_filled = is_filled && (turn == 1u || less(merge(sums[2], tables[TINY], GREATEST), 2.0 * sums[0]));
        let inverse = div(number(1.0), select(number(1.0), sums[0], is_filled));
        if turn == 0u {
            maxwellian.density = sums[0];
            maxwellian.mean = mul(sums[1], inverse);
            maxwellian.outer_mean = select(real(), mul(sums[MOMENTS - 1u], inverse), PLANAR);
        }
        maxwellian.variance = mul(select(sums[2], 0.5 * sums[2], PLANAR), inverse);
    }
    let is_inside = less(magnitude(maxwellian.mean), -face_of(0u, species.last_cells))
        && (!PLANAR || less(magnitude(maxwellian.outer_mean), mul(-aspect(), face_of(0u, species.outer_nodes / N))));
    if params.keep != 0u {
        maxwellian.mean = tables[given + 1u];
        maxwellian.variance = tables[given + 2u];
        maxwellian.outer_mean = tables[given + 3u];
    } else if !(is_filled && is_inside && less(species.least_variance, maxwellian.variance)) {
        if lane == 0u && line_exists {
            let skipped = ledger(line_node()) + params.slot + MOMENTS;
            let strength = merge(maxwellian.strength, number(1.0), LEAST);
            work.data[skipped] = mad(strength, magnitude(maxwellian.density), work.data[skipped]);
        }
        maxwellian = Equilibrium(real(), real(), real(), number(1.0), maxwellian.density, real());
    }
    maxwellian.scale = inverse_root(maxwellian.variance);
}

fn note_size(point: Point, value: real) {
    var terms = powers(point);
    for (var row = 0u; row < MOMENTS; row++) {
        let size = mul(mul(point.weight, magnitude(value)), terms[row]);
        for (var column = row; column < MOMENTS; column++) {
            products[row * MOMENTS + column] = mad(size, terms[column], products[row * MOMENTS + column]);
        }
    }
}

fn note_change(point: Point, old: real, value: real) {
    var terms = powers(point);
    let change = mul(point.weight, opaque(sub(value, old)));
    for (var moment = 0u; moment < MOMENTS; moment++) {
        changes[moment] = mad(change, terms[moment], changes[moment]);
    }
}

// Stores a cell's new values, and notes what they change.
fn replace_cell(cell: u32, old: ptr<function, Cell>, values: ptr<function, Cell>, is_last: bool) {
    for (var q = 0u; q < N; q++) {
        let value = opaque((*values)[q]);
        note_change(point_at(cell, q), (*old)[q], value);
        if !DIFFUSES {
            note_size(point_at(cell, q), select(real(), value, is_last));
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

// The multiples of the powers that cancel these changes of the moments, or with a bath that of the mass alone.
fn amends(wanted: Moments) -> Moments {
    var terms = wanted;
    var diagonal: Moments;
    for (var row = 0u; row < MOMENTS; row++) {
        for (var column = row; column < MOMENTS; column++) {
            products[row * MOMENTS + column] = reduce(products[row * MOMENTS + column], SUM);
        }
        diagonal[row] = products[row * MOMENTS + row];
    }
    for (var pivot = 0u; pivot < MOMENTS; pivot++) {
        let inverse = sound_reciprocal(products[pivot * MOMENTS + pivot], diagonal[pivot]);
        diagonal[pivot] = select(real(), inverse, pivot == 0u || params.keep == 0u);
        for (var row = pivot + 1u; row < MOMENTS; row++) {
            let factor = mul(-products[pivot * MOMENTS + row], diagonal[pivot]);
            terms[row] = mad(factor, terms[pivot], terms[row]);
            for (var column = row; column < MOMENTS; column++) {
                products[row * MOMENTS + column] = mad(factor, products[pivot * MOMENTS + column], products[row * MOMENTS + column]);
            }
        }
    }
    for (var turn = 1u; turn <= MOMENTS; turn++) {
        let row = MOMENTS - turn;
        for (var column = row + 1u; column < MOMENTS; column++) {
            terms[row] = mad(products[row * MOMENTS + column], terms[column], terms[row]);
        }
        terms[row] = mul(-terms[row], diagonal[row]);
    }
    return terms;
}

// Puts back, as |f| times a quadratic, what rounding and the edge of the grid took from the moments. What
// the rounding of that leaves waits for the next stage, in the entries from `params.slot` on.
fn conserve() {
    let excess = ledger(line_node()) + params.slot;
    var totals: Moments;
    for (var moment = 0u; moment < MOMENTS; moment++) {
        // One from a time when the line was far fuller is no longer its to pay.
        let carried = work.data[excess + moment];
        let is_due = less(magnitude(carried), mul(magnitude(maxwellian.density), number(1e-4)));
        totals[moment] = add(reduce(changes[moment], SUM), select(real(), carried, is_due));
        changes[moment] = real();
    }
    var terms = amends(totals);
    for (var cell = lane; cell < params.v_cells && line_exists; cell += LANES) {
        var values = load_target(params.v_first_cell + cell);
        for (var q = 0u; q < N; q++) {
            var own = powers(point_at(cell, q));
            var quadratic = terms[0];
            for (var moment = 1u; moment < MOMENTS; moment++) {
                quadratic = mad(terms[moment], own[moment], quadratic);
            }
            let amended = opaque(mad(quadratic, magnitude(values[q]), values[q]));
            note_change(point_at(cell, q), values[q], amended);
            values[q] = amended;
        }
        store_target(params.v_first_cell + cell, &values);
    }
    storageBarrier();
    for (var moment = 0u; moment < MOMENTS; moment++) {
        totals[moment] = add(totals[moment], reduce(changes[moment], SUM));
        if lane == 0u && line_exists && (moment == 0u || params.keep == 0u) {
            work.data[excess + moment] = totals[moment];
        }
    }
    if params.keep != 0u && lane == 0u && line_exists {
        count_bath(totals);
    }
}

fn count_bath(gains: Moments) {
    let species = params.species[params.kind];
    let width = species.last_width;
    let spread = div(width, maxwellian.scale);
    let flow = mad(width, maxwellian.mean, 0.5 * add(species.last_min, species.last_max));
    var gain = mad(flow, gains[1], 0.5 * mul(spread, gains[2]));
    if PLANAR {
        let outer_flow = mad(width, maxwellian.outer_mean, 0.5 * add(species.v_min, species.v_max));
        gain = mul(width, mad(outer_flow, gains[MOMENTS - 1u], gain));
    }
    add_losses(line_node(), params.kind, real(), mul(-mul(species.mass, width), mul(spread, gain)));
}

@compute @workgroup_size(WORKGROUP)
fn collide(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    let group = begin(id, local);
    if group >= params.groups {
        return;
    }
    take_span(group, local);
    find_maxwellian();
    relax(maxwellian);
    conserve();
    check_loops();
}
