// Keeps f positive in each cell of space, without changing the cell's mean: the twin of src/cpu/kernels/limit.rs. An invocation takes one column, in
// consecutive cells along x and, in a plane, in one cell along y.

// The number of nodes that a cell has along y.
const ACROSS = select(1u, N, WITH_Y);

// A stream cuts a cell of space in two along each axis. For x and then y: the nodes' weights in the mean of f over the lower and the upper piece.
var<private> pieces: array<Cell, 4>;

// The weights of a cell's nodes in the mean of f from `low` to `high`, where the cell runs from -1 to 1.
fn weights_between(low: real, high: real) -> Cell {
    var means: Cell;
    for (var point = 0u; point < N; point++) {
        let xi = 0.5 * mad(node_position(point), sub(high, low), add(low, high));
        // The Legendre polynomials of degrees m - 1 and m at xi, by their recurrence.
        var lower = real();
        var own = number(1.0);
        for (var m = 0u; m < N; m++) {
            means[m] = mad(0.5 * node_weight(point), own, means[m]);
            let higher = mul(mad(mul(number(f32(2u * m + 1u)), xi), own, mul(number(-f32(m)), lower)), reciprocal(m + 1u));
            lower = own;
            own = higher;
        }
    }
    var weights: Cell;
    for (var q = 0u; q < N; q++) {
        for (var m = 0u; m < N; m++) {
            weights[q] = mad(means[m], to_modes(m, q), weights[q]);
        }
    }
    return weights;
}

fn find_pieces(column: u32) {
    for (var axis = 0u; axis <= u32(WITH_Y); axis++) {
        let distance = distance_of(mul(params.rates[axis], column_velocity(column, axis)));
        let behind = sub(number(1.0), 2.0 * distance.fraction);
        let cut = select(-behind, behind, distance.forward);
        pieces[2u * axis] = weights_between(number(-1.0), cut);
        pieces[2u * axis + 1u] = weights_between(cut, number(1.0));
    }
}

const CELL_NODES = N * ACROSS;
const CELL_PIECES = select(2u, 4u, WITH_Y);

// f in the cell of space that is being kept positive, with the index along y running fastest.
var<private> values: array<real, CELL_NODES>;

// The quadrature weight of a node in the mean of f over its cell of space.
fn share_of(node: u32) -> real {
    return mul(0.5 * node_weight(node / ACROSS), select(number(1.0), 0.5 * node_weight(node % ACROSS), WITH_Y));
}

// The weight of a node in the mean of f over one of the pieces into which the next stream cuts the cell.
fn weight_in(piece: u32, node: u32) -> real {
    return mul(pieces[piece % 2u][node / ACROSS], select(number(1.0), pieces[2u + piece / 2u][node % ACROSS], WITH_Y));
}

fn cell_mean() -> real {
    var mean = real();
    for (var node = 0u; node < CELL_NODES; node++) {
        mean = mad(share_of(node), values[node], mean);
    }
    return mean;
}

// The mean of f over one of the pieces into which the next stream cuts the cell, if that mean is negative, and otherwise zero.
fn negative_mean(piece: u32) -> real {
    var mean = real();
    for (var node = 0u; node < CELL_NODES; node++) {
        mean = mad(weight_in(piece, node), values[node], mean);
    }
    return -positive_part(-mean);
}

fn least_piece() -> real {
    var least = real();
    for (var piece = 0u; piece < CELL_PIECES; piece++) {
        least = at_most(negative_mean(piece), least);
    }
    return least;
}

// part / whole, or zero for a `whole` so small that its reciprocal could overflow.
fn share_within(part: real, whole: real) -> real {
    let is_sound = less(tables[LEAST_SQUARE], whole);
    return select(real(), div(part, select(number(1.0), whole, is_sound)), is_sound);
}

// Sets the cell's negative values to zero, and scales the others to keep its mean. Returns whether the cell has changed.
fn clip_nodes() -> bool {
    // A cell's mean of f can be negative only by rounding, and then counts as zero.
    let mean = positive_part(cell_mean());
    var is_negative = false;
    for (var node = 0u; node < CELL_NODES; node++) {
        is_negative = is_negative || is_positive(-values[node]);
        values[node] = positive_part(values[node]);
    }
    if is_negative {
        let kept = share_within(mean, cell_mean());
        for (var node = 0u; node < CELL_NODES; node++) {
            values[node] = mul(kept, values[node]);
        }
    }
    return is_negative;
}

// The least change of f, up to a factor, that adds no mass to a cell and raises f's mean over a `piece` that the next stream cuts off, at a `node`.
fn filling(piece: u32, node: u32) -> real {
    return sub(div(weight_in(piece, node), share_of(node)), number(1.0));
}

fn fill_pieces() -> bool {
    if !is_positive(-least_piece()) {
        return false;
    }
    let mean = cell_mean();
    for (var piece = 0u; piece < CELL_PIECES; piece++) {
        var response = real();
        for (var node = 0u; node < CELL_NODES; node++) {
            response = mad(filling(piece, node), weight_in(piece, node), response);
        }
        let amount = div(-negative_mean(piece), at_least(response, number(LEAST_RESPONSE)));
        for (var node = 0u; node < CELL_NODES; node++) {
            values[node] = mad(amount, filling(piece, node), values[node]);
        }
    }
    // With two axes of space, a stream cuts a cell into four pieces. Lifting the mean of f to zero in one may have made it negative in another.
    let least = least_piece();
    let flattening = share_within(-least, sub(positive_part(mean), least));
    for (var node = 0u; node < CELL_NODES; node++) {
        values[node] = mad(flattening, sub(mean, values[node]), values[node]);
    }
    return true;
}

fn node_address(first: u32, i: u32, j: u32) -> u32 {
    return first + (i * params.y_nodes + j) * params.columns;
}

// Removes negative f from the cell of space whose first node lies at `first` in the slab, and keeps the cell's mean.
fn limit_cell(first: u32) {
    for (var node = 0u; node < CELL_NODES; node++) {
        values[node] = target_slab[node_address(first, node / ACROSS, node % ACROSS)];
    }
    var has_changed: bool;
    if params.has_pieces != 0u {
        has_changed = fill_pieces();
    } else {
        has_changed = clip_nodes();
    }
    if has_changed {
        for (var node = 0u; node < CELL_NODES; node++) {
            target_slab[node_address(first, node / ACROSS, node % ACROSS)] = values[node];
        }
    }
}

fn limit(group: u32, local: u32) {
    let index = group * WORKGROUP + local;
    let line = index % params.lines;
    let column = line % params.columns;
    if params.has_pieces != 0u {
        find_pieces(column);
    }
    let first = index / params.lines * params.span;
    for (var cell = first; cell < min(first + params.span, params.cells); cell++) {
        limit_cell(node_address(column, cell * N, line / params.columns * ACROSS));
    }
}
