// How the trace, the value at a cell's downwind face, runs along a line in an implicit midpoint step. A cell with values u and inflow trace
// t passes on t + g·u - leak t, where g has a weight for each node, from the Courant number, and leak is the sum of g.

// The implicit step's matrices are rational functions of the Courant number c, with coefficients tabulated in src/grid/stencils.rs. This
// returns the weight of each tabulated term at c. A term has `stride` entries, of which the last belongs to the denominator.
fn rational_weights(c: real, order: u32, table: u32, stride: u32) -> array<real, N + 1u> {
    let rest = div(number(1.0), add(number(1.0), c));
    let share = mul(c, rest);
    var weights: array<real, N + 1u>;
    weights[0] = number(1.0);
    for (var j = 1u; j <= N; j++) {
        weights[j] = mul(weights[j - 1u], share);
    }
    var power = number(1.0);
    var determinant = real();
    for (var i = 0u; i <= N; i++) {
        let j = N - i;
        weights[j] = mul(weights[j], power);
        determinant = mad(weights[j], tables[table + j * stride + stride - 1u], determinant);
        power = select(power, mul(power, rest), j <= order);
    }
    let scale = div(number(1.0), determinant);
    for (var j = 0u; j <= N; j++) {
        weights[j] = mul(weights[j], scale);
    }
    return weights;
}

// Evaluates one matrix entry that is a rational function of the Courant number: adds its weighted terms to `start`, the smallest first.
fn rational_entry(weights: ptr<function, array<real, N + 1u>>, entry: u32, stride: u32, start: real) -> real {
    var total = start;
    for (var i = 0u; i <= N; i++) {
        total = mad((*weights)[N - i], tables[entry + (N - i) * stride], total);
    }
    return total;
}

// The size of one tabulated term of the implicit midpoint step: a matrix B, a vector g and a determinant. A cell's values u change by B (u -
// inflow), and its outflow is inflow + g·(u - inflow).
const MIDPOINT_STRIDE = N * N + N + 1u;

fn midpoint_entry(weights: ptr<function, array<real, N + 1u>>, entry: u32) -> real {
    var remainder = real();
    if SINGLE {
        remainder = rational_entry(weights, REMAINDERS + entry, MIDPOINT_STRIDE, real());
    }
    return rational_entry(weights, MIDPOINT + entry, MIDPOINT_STRIDE, remainder);
}

// A stretch of line *leaks* the share of its inflow that it does not pass on. Two stretches in a row leak a + b - a b. Working with leaks
// avoids cancellation at long steps, where the shares passed on are near 1.
fn join(a: real, b: real) -> real {
    return add(a, loose_mad(-a, b, b));
}

fn leak_over(leak: real, cells: u32) -> real {
    var total = real();
    var doubled = leak;
    for (var rest = cells; rest > 0u; rest /= 2u) {
        total = join(total, select(real(), doubled, rest % 2u == 1u));
        doubled = join(doubled, doubled);
    }
    return total;
}

// The f at the outflow face of a stretch of line: the `inflow` less the share `leak` of it, plus the stretch's `own` outflow without inflow.
fn pass_on(inflow: real, own: real, leak: real) -> real {
    return add(inflow, loose_mad(-leak, inflow, own));
}

fn loose_dot(a: ptr<function, Cell>, b: ptr<function, Cell>) -> real {
    var total = loose_product((*a)[0], (*b)[0]);
    for (var m = 1u; m < N; m++) {
        total = loose_mad((*a)[m], (*b)[m], total);
    }
    return total;
}

// After how many cells of an implicit advection step an inflow's effect has decayed by `digits` e-foldings, if each cell holds back the share `leak`.
fn reach(leak: real, digits: f32) -> u32 {
    let rough = approximate(leak);
    let decay = select(-log(max(abs(1.0 - rough), 1e-20)), rough, rough < 0.01);
    return u32(min(digits / max(decay, 1e-20), 1e9)) + 1u;
}

// The f at the outflow face of `count` cells in an implicit step, when nothing flows in. Only cells near enough to that face to
// matter are read. `g` has the weights of a cell's values in its outflow, mirrored for a line that moves backward. The whole
// workgroup must call this function together.
fn outflow(first: u32, count: u32, forward: bool, g: ptr<function, Cell>, leak: real) -> real {
    let cells = min(reach(leak, DIGITS), count);
    let stride_leak = leak_over(leak, LANES);
    var trace = real();
    for (var turn = (cells + LANES - 1u - lane) / LANES; turn > 0u; turn--) {
        let cell = first + along((turn - 1u) * LANES + lane, count, !forward);
        var values = load_target(cell);
        trace = pass_on(trace, loose_dot(g, &values), stride_leak);
    }
    return reduce(pass_on(trace, real(), leak_over(leak, lane)), SUM);
}
