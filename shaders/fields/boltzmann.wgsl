// The field with Boltzmann electrons, for poisson.wgsl: the twin of src/field/boltzmann.rs. A *stretch* is a run of cells, reduced to the
// linear relation between the potentials and the fields at its two ends.
//
// Only the device knows how many rounds Newton's method takes, so one workgroup takes them all. On a long grid, newton.wgsl spreads
// the usual rounds over many. Lanes pass their results through `work`, which the host declares coherent for these kernels.

// The layout of what the solve for the potential keeps for each cell: the potential's linear responses to its value at either face and to the charge;
// five coefficients that relate potential and E at the ends of the group of cells that starts here; and the potential at the left face and the nodes.
// Once a group is joined to its left neighbour, its first three coefficients give its left face's potential from those at the joined ends.
const STRETCH = 3u * N;
const FACE = STRETCH + 5u;
const POTENTIAL = FACE + 1u;

// The index in `work.data` of one of the numbers that the solve for the potential keeps for a cell. They follow the sums over each span.
fn kept_place(cell: u32, place: u32) -> u32 {
    return params.partials + FIRST_KEPT + cell * (POTENTIAL + N) + place;
}

fn kept(cell: u32, place: u32) -> real {
    return work.data[kept_place(cell, place)];
}

fn set_kept(cell: u32, place: u32, value: real) {
    work.data[kept_place(cell, place)] = value;
}

// Set in the first iteration of Newton's method, which starts from the potential of the last kick.
var<private> is_first_round: bool;

fn potential_at(node: u32) -> real {
    return work.data[select(kept_place(node / N, POTENTIAL + node % N), record_at(node) + LAST_POTENTIAL, is_first_round)];
}

// Linearised Poisson's equation on a run of cells, as a circuit: the conductance between its ends, and a leak and a source at each end.
alias Stretch = array<real, 5>;

fn stretch_at(cell: u32) -> Stretch {
    var stretch: Stretch;
    for (var place = 0u; place < 5u; place++) {
        stretch[place] = kept(cell, STRETCH + place);
    }
    return stretch;
}

fn set_stretch(cell: u32, value: Stretch) {
    var stretch = value;
    for (var place = 0u; place < 5u; place++) {
        set_kept(cell, STRETCH + place, stretch[place]);
    }
}

// On points, the central differences of the potential for its first and its second derivative.
fn differences(point: u32) -> array<real, 2> {
    var sums = array(real(), real());
    for (var k = 1u; k <= REACH; k++) {
        let pair = either_side(point, k, params.x_cells);
        let below = opaque(sub(potential_at(pair.x), potential_at(point)));
        let above = opaque(sub(potential_at(pair.y), potential_at(point)));
        sums[0] = mad(tables[CENTRAL_SLOPE + k - 1u], sub(above, below), sums[0]);
        sums[1] = mad(tables[CURVATURE + k - 1u], opaque(add(above, below)), sums[1]);
    }
    return sums;
}

// Linearises the electrons' density about the present potential, and reduces a cell's equations to a relation between its two faces.
fn condense(cell: u32, density: real) {
    var matrix: Matrix;
    var screening: Cell;
    var responses: array<Cell, 3>;
    for (var q = 0u; q < N; q++) {
        let ratio = div(potential_at(cell * N + q), params.thermal_potential);
        let weight = mul(mul(params.x_width, params.x_width), 0.5 * node_weight(q));
        let electrons = mul(density, exponential(ratio));
        screening[q] = div(mul(weight, electrons), params.thermal_potential);
        responses[0][q] = tables[FROM_RIGHT + N - 1u - q];
        responses[1][q] = tables[FROM_RIGHT + q];
        let charge = sub(entry_at(cell * N + q, FIELD), electrons);
        // On equally spaced points the right-hand side is the residual of Poisson's equation, so Newton's linear solve gives the potential's change.
        responses[2][q] = select(mul(weight, mad(electrons, ratio, charge)), mad(weight, charge, differences(cell)[1]), POINTS);
        for (var m = 0u; m < N; m++) {
            matrix[q * N + m] = add(tables[LAPLACIAN + q * N + m], select(real(), screening[q], q == m));
        }
    }
    decompose(&matrix);
    var stretch = Stretch(number(select(-1.0, 1.0, N % 2u == 0u) * f32(N + 1u)), real(), real(), real(), real());
    for (var which = 0u; which < 3u; which++) {
        var values = responses[which];
        solve(&matrix, &values);
        for (var q = 0u; q < N; q++) {
            set_kept(cell, which * N + q, values[q]);
            if which == 0u {
                stretch[0] = mad(values[q], responses[1][q], stretch[0]);
            }
            if which < 2u {
                stretch[1u + which] = mad(values[q], screening[q], stretch[1u + which]);
                stretch[3u + which] = mad(values[q], responses[2][q], stretch[3u + which]);
            }
        }
    }
    set_stretch(cell, stretch);
}

// Joins the linear equations of two neighbouring groups of cells, from `start` to `face` and from `face` on, by eliminating the potential at `face`.
fn absorb(start: u32, face: u32) {
    let left = stretch_at(start);
    let next = stretch_at(face);
    let leak = add(left[2], next[1]);
    let flow = add(left[4], next[3]);
    let inverse = div(number(1.0), add(add(left[0], next[0]), leak));
    let to_left = mul(left[0], inverse);
    let to_right = mul(next[0], inverse);
    set_stretch(start, Stretch(
        mul(to_left, next[0]),
        mad(to_left, leak, left[1]),
        mad(to_right, leak, next[2]),
        mad(to_left, flow, left[3]),
        mad(to_right, flow, next[4]),
    ));
    set_stretch(face, Stretch(to_left, to_right, mul(flow, inverse), real(), real()));
}

fn condense_own_cells(density: real) {
    for (var node = first_node; node < end_node; node += N) {
        condense(node / N, density);
    }
}

// Eliminates the potential at the inner faces of `count` cells from `first` on, by joining groups of cells pairwise, from groups of `least` up.
fn merge_stretches(first: u32, count: u32, least: u32) {
    for (var stride = least; stride < count; stride *= 2u) {
        storageBarrier();
        for (var pair = lane; pair < (count + stride - 1u) / (2u * stride); pair += LANES) {
            absorb(first + 2u * pair * stride, first + (2u * pair + 1u) * stride);
        }
    }
}

// Back substitution: from the potential at the two ends of `count` cells, finds the potential at every `least`-th face between them.
fn find_faces(first: u32, count: u32, least: u32) {
    for (var stride = (1u << firstLeadingBit(2u * count - 1u)) / 2u; stride >= least; stride /= 2u) {
        storageBarrier();
        for (var pair = lane; pair < (count + stride - 1u) / (2u * stride); pair += LANES) {
            let face = first + (2u * pair + 1u) * stride;
            let rule = stretch_at(face);
            let from_right = mad(rule[1], kept(min(face + stride, first + count), FACE), rule[2]);
            set_kept(face, FACE, mad(rule[0], kept(face - stride, FACE), from_right));
        }
    }
    storageBarrier();
}

// Solves the linearised Poisson's equation for the potential at every `least`-th cell face, over the whole box.
fn solve_faces(least: u32) {
    let cells = params.x_cells;
    merge_stretches(0u, cells, least);
    // The first lane has eliminated the potential at all inner faces of the box, so it solves for the potential at the two ends. E is zero at a wall.
    if lane == 0u {
        let box = stretch_at(0u);
        let leak = add(box[1], box[2]);
        let flow = add(box[3], box[4]);
        var ends = array(div(flow, leak), div(flow, leak));
        if WALLS {
            let determinant = mad(box[0], leak, mul(box[1], box[2]));
            ends[0] = div(mad(box[0], flow, mul(box[3], box[2])), determinant);
            ends[1] = div(mad(box[0], flow, mul(box[4], box[1])), determinant);
        }
        set_kept(0u, FACE, ends[0]);
        set_kept(cells, FACE, ends[1]);
    }
    find_faces(0u, cells, least);
}

// Takes a step of Newton's method, and returns whether the potential still changes. Upward steps overshoot, so no node rises by more than
// T/e.
fn update() -> bool {
    var largest = 0.0;
    for (var node = first_node; node < end_node; node++) {
        let cell = node / N;
        let q = node % N;
        let from_right = mad(kept(cell, N + q), kept(cell + 1u, FACE), kept(cell, 2u * N + q));
        let value = mad(kept(cell, q), kept(cell, FACE), from_right);
        let old = potential_at(node);
        let change = select(sub(value, old), value, POINTS);
        let whole_step = select(value, add(old, value), POINTS);
        set_kept(cell, POTENTIAL + q, select(add(old, params.thermal_potential), whole_step, less(change, params.thermal_potential)));
        let scale = add(params.thermal_potential, select(real(), magnitude(old), POINTS));
        largest = max(largest, abs(approximate(div(change, scale))));
    }
    let tolerance = select(4.0 * sqrt(EPSILON), pow(EPSILON, 0.8), POINTS);
    return greatest_of_lines(u32(approximate(reduce(number(largest), GREATEST)) > tolerance)) != 0u;
}

// On points, a lane's stencil reads the potential that other lanes have written, so it needs a barrier first.
fn share_potential() {
    if POINTS {
        storageBarrier();
    }
}

// Returns Ex at the left wall, which is zero with Boltzmann electrons.
fn finish_gauss(density: real) -> real {
    return real();
}

// Whether there are no electrons, and so no potential to find. The whole workgroup must call this function together.
fn is_empty(density: real) -> bool {
    return greatest_of_lines(u32(approximate(density) <= 1e-30)) != 0u;
}

// Runs Newton's method for the potential to convergence, from iteration number `first` on, in one workgroup that has all the cells.
fn converge(density: real, first: u32) {
    var is_changing = true;
    for (var round = first; round < MAX_NEWTON_ROUNDS && is_changing; round++) {
        is_first_round = round == 0u;
        share_potential();
        condense_own_cells(density);
        solve_faces(1u);
        is_changing = update();
    }
    is_first_round = false;
    if is_changing && lane == 0u {
        set_entry(0u, UNSOLVED, number(1.0));
    }
}

// Replaces the species' charge in the record entry FIELD by E, and puts the potential into RECENT_WORK. With several spans, newton.wgsl has
// already found the potential.
fn solve_gauss(density: real) {
    if is_empty(density) {
        for (var node = first_node; node < end_node; node++) {
            set_entry(node, BACKGROUND, -entry_at(node, FIELD));
            set_entry(node, FIELD, real());
            set_entry(node, RECENT_WORK, entry_at(node, LAST_POTENTIAL));
            set_entry(node, UNCANCELLED, merge(entry_at(node, UNCANCELLED), -density, GREATEST));
        }
        return;
    }
    if params.spans == 1u {
        converge(density, 0u);
    }
    share_potential();
    for (var node = first_node; node < end_node; node += N) {
        let level = potential_at(node);
        for (var q = 0u; q < N; q++) {
            var slope = mul(lift(N - 1u - q), sub(kept(node / N, FACE), level));
            slope = mad(-lift(q), sub(kept(node / N + 1u, FACE), level), slope);
            for (var m = 1u; m < N; m++) {
                slope = mad(weak(q, m), sub(potential_at(node + m), level), slope);
            }
            set_entry(node + q, FIELD, div(select(2.0 * slope, -differences(node)[0], POINTS), params.x_width));
        }
    }
    for (var node = first_node; node < end_node; node++) {
        let potential = potential_at(node);
        set_entry(node, RECENT_WORK, potential);
        if params.purpose != FOR_DIAGNOSTICS {
            set_entry(node, LAST_POTENTIAL, potential);
        }
        set_entry(node, BACKGROUND, mul(-density, exponential(div(potential, params.thermal_potential))));
    }
}
