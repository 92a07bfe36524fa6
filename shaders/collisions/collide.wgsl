// The collisions of one species: find its Maxwellian, run the `relax` of dougherty.wgsl, banded.wgsl, bgk.wgsl or clip.wgsl, and then
// restore its moments. A workgroup takes all velocities of its nodes, and a lane keeps to its own cells.
//
// In this file velocities count from the middle of the grid, in cells of its last axis. A `Vector` here starts with the last axis and ends
// with the first.

struct Equilibrium {
    strength: real,
    means: Vector,
    variance: real,
    density: real,
    // The inverse of the thermal speed, 1 / √variance.
    scale: real,
}

// The number of moments that collisions conserve. They are the integrals of f times the *powers* 1, z along the last axis, |z|², and z along each
// other axis, where z = (v - mean) / √variance.
const MOMENTS = 2u + VELOCITIES;
alias Moments = array<real, MOMENTS>;

var<private> maxwellian: Equilibrium;
// This lane's partial sums: the changes of f's conserved moments, and the integrals of the new |f| times each product of two of 1, z and
// |z|², where z is the velocity less its mean, in thermal speeds.
var<private> changes: Moments;
var<private> products: array<real, MOMENTS * MOMENTS>;

// Set in the positivity limiter's last correction of the moments, which restores the mass but not the momentum or the energy.
var<private> gives_up_all_but_mass: bool;

// One number of the node's record about collisions with another species: their strength, the Maxwellian to relax to, or a moment to gain.
fn of_partner(entry: u32) -> real {
    return entry_at(line_node(), params.partner + entry);
}

fn face_of(cell: u32, cells: u32) -> real {
    return 0.5 * number(f32(2 * i32(cell) - i32(cells)));
}

fn place_among(node: u32, cells: u32) -> real {
    return add(face_of(node / N, cells), 0.5 * add(node_position(node % N), number(1.0)));
}

// The index among the moments of the momentum along an axis. `back` counts the axes from the last.
fn momentum_place(back: u32) -> u32 {
    return select(2u + back, 1u, back == 0u);
}

// The width of a velocity cell along the axis that lies `back` axes before the last, over the width along the last axis.
fn aspect(back: u32) -> real {
    return div(params.species[params.kind].width[LAST - back], params.species[params.kind].width[LAST]);
}

fn cells_along(back: u32) -> u32 {
    return params.species[params.kind].axis_cells[LAST - back];
}

struct Point {
    weight: real,
    place: Vector,
}

// The quadrature weight and the velocity of node q of a cell of the line.
fn point_at(cell: u32, q: u32) -> Point {
    var column = cell * N + q;
    if DIFFUSES {
        column = first_column(params.axis, line_place) + column * params.species[params.kind].axis_stride[params.axis];
    }
    let along_last = select(column % (cells_along(0u) * N), column, VELOCITIES == 1u);
    var point: Point;
    point.weight = 0.5 * node_weight(select(q, along_last % N, STRIDED));
    point.place[0] = place_among(along_last, cells_along(0u));
    for (var back = 1u; back < VELOCITIES; back++) {
        let node = column / params.species[params.kind].axis_stride[LAST - back] % (cells_along(back) * N);
        point.weight = mul(point.weight, mul(0.5 * aspect(back), node_weight(node % N)));
        point.place[back] = mul(aspect(back), place_among(node, cells_along(back)));
    }
    return point;
}

fn powers(point: Point) -> Moments {
    var place = point.place;
    var found: Moments;
    found[0] = number(1.0);
    for (var back = 0u; back < VELOCITIES; back++) {
        let z = mul(sub(place[back], maxwellian.means[back]), maxwellian.scale);
        found[momentum_place(back)] = z;
        found[2] = select(mad(z, z, found[2]), mul(z, z), back == 0u);
    }
    return found;
}

// Finds the density, the mean velocity and the variance of f at the node. Returns false if f is nearly empty or largely negative.
fn find_own_maxwellian() -> bool {
    maxwellian = Equilibrium(real(), Vector(), real(), real(), number(1.0));
    var is_filled = true;
    // The first pass over f finds the mean velocity, and the second the variance about that mean.
    for (var turn = 0u; turn < 2u; turn++) {
        var sums = Moments();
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
            for (var back = 0u; back < VELOCITIES; back++) {
                maxwellian.means[back] = mul(sums[momentum_place(back)], inverse);
            }
        }
        maxwellian.variance = mul(mul(sums[2], reciprocal(VELOCITIES)), inverse);
    }
    var is_inside = true;
    for (var back = 0u; back < VELOCITIES; back++) {
        let edge = mul(-aspect(back), face_of(0u, cells_along(back)));
        is_inside = is_inside && less(magnitude(maxwellian.means[back]), edge);
    }
    return is_filled && is_inside;
}

// Sets `maxwellian`, from f itself, a heat bath or a collision with another species. An f that is nearly empty, largely negative or too narrow for
// the grid has no Maxwellian of its own. It is left alone, and the skipped collisions are counted in the record entry `params.excess` + MOMENTS.
fn find_maxwellian() {
    let is_sound = find_own_maxwellian();
    let given = params.given + COLLISION_SIZE * line_node();
    maxwellian.strength = select(tables[given], entry_at(line_node(), params.recorded), params.recorded != 0u);
    if params.partner != 0u {
        maxwellian.strength = of_partner(0u);
        maxwellian.variance = of_partner(PARTNER_VARIANCE);
        for (var back = 0u; back < VELOCITIES; back++) {
            maxwellian.means[back] = of_partner(PARTNER_MEANS + back);
        }
    } else if params.has_bath != 0u {
        maxwellian.variance = tables[given + 1u];
        for (var back = 0u; back < VELOCITIES; back++) {
            maxwellian.means[back] = tables[given + 2u + back];
        }
    } else if !(is_sound && less(params.species[params.kind].least_variance, maxwellian.variance)) {
        if lane == 0u && line_exists {
            let skipped = record_at(line_node()) + params.excess + MOMENTS;
            let strength = merge(maxwellian.strength, number(1.0), LEAST);
            work.data[skipped] = mad(strength, magnitude(maxwellian.density), work.data[skipped]);
        }
        maxwellian = Equilibrium(real(), Vector(), number(1.0), maxwellian.density, real());
    }
    maxwellian.scale = inverse_root(maxwellian.variance);
}

// The Maxwellian that f relaxes to. In a collision with another species it differs from f's own `maxwellian`, about which moments are taken: it may
// lie far from f, and moments about its mean velocity would lose their digits.
fn relaxation_target() -> Equilibrium {
    var toward = maxwellian;
    if params.partner != 0u {
        toward.variance = of_partner(1u);
        for (var back = 0u; back < VELOCITIES; back++) {
            toward.means[back] = of_partner(2u + back);
        }
    }
    return toward;
}

fn add_to_products(point: Point, value: real) {
    var terms = powers(point);
    for (var row = 0u; row < MOMENTS; row++) {
        let size = mul(mul(point.weight, magnitude(value)), terms[row]);
        // This loop covers a whole row of the symmetric matrix, and not only its upper triangle, so that compilers unroll it.
        for (var column = 0u; column < MOMENTS; column++) {
            if column >= row {
                products[row * MOMENTS + column] = mad(size, terms[column], products[row * MOMENTS + column]);
            }
        }
    }
}

fn add_to_changes(point: Point, old: real, value: real) {
    var terms = powers(point);
    let change = mul(point.weight, opaque(sub(value, old)));
    for (var moment = 0u; moment < MOMENTS; moment++) {
        changes[moment] = mad(change, terms[moment], changes[moment]);
    }
}

// Stores the new f of a velocity cell, and adds up how that changes the density, the momentum and the energy.
fn replace_cell(cell: u32, old: ptr<function, Cell>, values: ptr<function, Cell>, is_last: bool) {
    for (var q = 0u; q < N; q++) {
        let value = opaque((*values)[q]);
        add_to_changes(point_at(cell, q), (*old)[q], value);
        if !DIFFUSES {
            add_to_products(point_at(cell, q), select(real(), value, is_last));
        }
    }
    if line_exists {
        store_target(params.v_first_cell + cell, values);
    }
}

// 1 / pivot, or zero for a pivot that is tiny or lost in the rounding of the diagonal entry that it was `taken_from`.
fn sound_reciprocal(pivot: real, taken_from: real) -> real {
    let is_sound = less(mad(taken_from, number(1e3 * exp(-DIGITS)), mul(tables[TINY], tables[TINY])), pivot);
    return select(real(), div(number(1.0), select(number(1.0), pivot, is_sound)), is_sound);
}

// The coefficients of the quadratic in velocity which, times |f|, cancels the `wanted` changes of the density, momentum and energy. In
// collisions with a heat bath it cancels only the change of the density.
fn correction_for(wanted: Moments) -> Moments {
    let keeps_only_mass = params.has_bath != 0u || gives_up_all_but_mass;
    var terms = wanted;
    var diagonal: Moments;
    for (var row = 0u; row < MOMENTS; row++) {
        for (var column = 0u; column < MOMENTS; column++) {
            if column >= row {
                products[row * MOMENTS + column] = reduce(products[row * MOMENTS + column], SUM);
            }
        }
        diagonal[row] = products[row * MOMENTS + row];
    }
    for (var pivot = 0u; pivot < MOMENTS; pivot++) {
        let inverse = sound_reciprocal(products[pivot * MOMENTS + pivot], diagonal[pivot]);
        diagonal[pivot] = select(real(), inverse, pivot == 0u || !keeps_only_mass);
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

// Adds |f| times a quadratic in velocity, to put back what rounding and the grid's edge took from the density, momentum and energy, and to add any
// gains from another species. Its own rounding error is carried to the next collisions, in the record entries from `params.excess` on.
fn conserve() {
    let excess = record_at(line_node()) + params.excess;
    let counts_energy = params.has_bath != 0u || CLIPS;
    var totals: Moments;
    for (var moment = 0u; moment < MOMENTS; moment++) {
        // The rounding error that the last collisions left in a moment of f is made good now, unless it is large beside the node's present density.
        var carried = work.data[excess + moment];
        if CLIPS {
            carried = from_lane(0u, carried);
        }
        let is_due = less(magnitude(carried), mul(magnitude(maxwellian.density), number(1e-4))) && (moment == 0u || !CLIPS);
        let wanted = select(real(), of_partner(PARTNER_GAINS + moment), params.partner != 0u);
        totals[moment] = add(opaque(sub(reduce(changes[moment], SUM), wanted)), select(real(), carried, is_due));
        changes[moment] = real();
    }
    var terms = correction_for(totals);
    for (var cell = lane; cell < params.v_cells && line_exists; cell += LANES) {
        var values = load_target(params.v_first_cell + cell);
        for (var q = 0u; q < N; q++) {
            var own = powers(point_at(cell, q));
            var quadratic = terms[0];
            for (var moment = 1u; moment < MOMENTS; moment++) {
                quadratic = mad(terms[moment], own[moment], quadratic);
            }
            let amended = opaque(mad(quadratic, magnitude(values[q]), values[q]));
            add_to_changes(point_at(cell, q), values[q], amended);
            values[q] = amended;
        }
        store_target(params.v_first_cell + cell, &values);
    }
    // Every lane must have read the moments' rounding errors from the previous stage before the first lane overwrites them.
    storageBarrier();
    for (var moment = 0u; moment < MOMENTS; moment++) {
        totals[moment] = add(totals[moment], reduce(changes[moment], SUM));
        if lane == 0u && line_exists && (moment == 0u || !counts_energy) {
            work.data[excess + moment] = totals[moment];
        }
    }
    if counts_energy && lane == 0u && line_exists {
        count_energy(totals);
    }
}

// Counts the energy that the species has lost to a heat bath or to the positivity limiter.
fn count_energy(moments: Moments) {
    var gains = moments;
    let width = params.species[params.kind].width[LAST];
    let spread = div(width, maxwellian.scale);
    var gain = 0.5 * mul(spread, gains[2]);
    var scale = mul(params.species[params.kind].mass, spread);
    for (var back = 0u; back < VELOCITIES; back++) {
        let middle = 0.5 * add(params.species[params.kind].v_min[LAST - back], params.species[params.kind].v_max[LAST - back]);
        gain = mad(mad(width, maxwellian.means[back], middle), gains[momentum_place(back)], gain);
        scale = mul(scale, width);
    }
    add_losses(line_node(), params.kind, real(), mul(-scale, gain));
}

fn collide(group: u32, local: u32) {
    take_span(group, local);
    find_maxwellian();
    relax(relaxation_target());
    conserve();
}
