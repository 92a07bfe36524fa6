// The shift of a line of equally spaced points by a fraction of a point: Lagrange interpolation on STENCIL points, in flux form.
// cells.wgsl has the same `build_stencil`, `Carry` and `advance`, and distance.wgsl says how they are used.
//
// Points are counted in the direction of motion. The flux from a point to the next is a weighted sum of the points less than REACH from it,
// so mass is conserved however the weights are rounded.

alias Window = array<real, LEAD>;

var<private> flux_weights: array<Window, STENCILS>;

// Divides by a Lagrange weight's denominator. In f32 the rounding of a reciprocal, which is the same for every line and step, would make
// the energy drift.
fn over_denominator(product: real, point: u32) -> real {
    if SINGLE {
        return div(product, tables[DENOMINATORS + point]);
    }
    return mul(product, tables[OVER_DENOMINATORS + point]);
}

fn build_stencil(stencil: u32, theta: real, is_ordered: bool) {
    // To shift by θ of a point, f is interpolated from points m at distances θ + m - REACH. Each Lagrange weight is a product of these.
    var distances: array<real, STENCIL>;
    var weights: array<real, STENCIL>;
    var product = number(1.0);
    for (var point = 0u; point < STENCIL; point++) { // unrolled
        distances[point] = add(theta, number(f32(point) - f32(REACH)));
        weights[point] = product;
        product = mul(product, distances[point]);
    }
    product = number(1.0);
    for (var turn = 0u; turn < STENCIL; turn++) { // unrolled
        let point = STENCIL - 1u - turn;
        weights[point] = over_denominator(mul(weights[point], product), point);
        product = mul(product, distances[point]);
    }
    // In flux form, a point's weight in the flux through a face is the sum of the Lagrange weights from that point outward, negated downstream.
    var sums = array(real(), real());
    for (var point = 0u; point < REACH; point++) {
        sums = array(add(sums[0], weights[point]), sub(sums[1], weights[STENCIL - 1u - point]));
        flux_weights[stencil][point] = sums[0];
        if point + 1u < REACH {
            flux_weights[stencil][LEAD - 1u - point] = sums[1];
        }
    }
}

// On equally spaced points each lane computes its own interpolation weights, so the lanes need no barrier before they use them.
fn share_stencils() {}

// What a shift remembers as it goes along a line: the unshifted points that it read last, and the flux that they make through a face.
struct Carry {
    window: Window,
    flux: real,
}

fn advance(stencil: u32, carry: ptr<function, Carry>, fed: Cell, turn: u32) -> Cell {
    var window: Window;
    for (var point = 0u; point < LEAD; point++) {
        window[point] = select((*carry).window[max(point, 1u) - 1u], fed[0], point == 0u);
    }
    var entering = real();
    if turn + 1u >= LEAD {
        entering = loose_product(flux_weights[stencil][0], window[0]);
        for (var point = 0u; point < LEAD; point++) {
            if point > 0u {
                entering = loose_mad(flux_weights[stencil][point], window[point], entering);
            }
        }
    }
    let leaving = (*carry).flux;
    *carry = Carry(window, entering);
    return Cell(add(window[REACH], opaque(sub(entering, leaving))));
}
