// The shift of lines of equally spaced points, for shift.wgsl: Lagrange interpolation on STENCIL points, in flux form.
//
// All is counted in the direction of motion. What leaves a point for the next is a weighted sum of the points
// less than REACH from it. So mass is kept however the weights are rounded.

const FLUX_POINTS = STENCIL - 1u;
alias Window = array<real, FLUX_POINTS>;

// Each line's Lagrange weights, and the weights of its flux that follow from them.
var<workgroup> stencil: array<real, LINES * STENCIL>;
var<private> flux_weights: Window;

fn build_stencil(theta: real, forward: bool) {
    // Point m lies θ + m - REACH from the departure point.
    for (var own = lane; own < STENCIL; own += LANES) {
        var product = number(1.0);
        for (var other = 0u; other < STENCIL; other++) {
            product = mul(product, select(add(theta, number(f32(other) - f32(REACH))), number(1.0), other == own));
        }
        stencil[own * LINES + line_slot] = div(product, tables[DENOMINATORS + own]);
    }
    workgroupBarrier();
    // A point's weight in the flux is the sum of the Lagrange weights beyond it.
    var sum = real();
    for (var point = 0u; point < REACH; point++) {
        sum = add(sum, stencil[point * LINES + line_slot]);
        flux_weights[point] = sum;
    }
    sum = real();
    for (var point = STENCIL - 1u; point > REACH; point--) {
        sum = sub(sum, stencil[point * LINES + line_slot]);
        flux_weights[point - 1u] = sum;
    }
}

// Along space, `point` counts from the start of the source slab and around the line. Beyond the velocity grid f is zero.
fn old_point(point: i32) -> real {
    if ALONG_X {
        return ring_value(u32(point), line_start);
    }
    if u32(point) < params.v_cells {
        return source[address(params.v_first_cell + u32(point), 0u)];
    }
    return real();
}

fn flux_of(window: ptr<function, Window>) -> real {
    var total = loose_product(flux_weights[0], (*window)[0]);
    for (var point = 1u; point < FLUX_POINTS; point++) {
        total = loose_mad(flux_weights[point], (*window)[point], total);
    }
    return total;
}

// The value at a position along a line of velocity, which may lie beyond its ends, after the move by the fraction.
fn interpolated(position: i32, forward: bool) -> real {
    let step = select(-1, 1, forward);
    let own = select(i32(params.v_cells) - 1 - position, position, forward);
    var value = old_point(own);
    var upstream = old_point(own - step * i32(REACH));
    for (var point = 0u; point < FLUX_POINTS; point++) {
        let next = old_point(own + step * (i32(point + 1u) - i32(REACH)));
        value = loose_mad(flux_weights[point], sub(upstream, next), value);
        upstream = next;
    }
    return add(value, real());
}

// Counts what ends beyond the grid, at the velocity that it ends with. The stencil puts a little beyond the upstream end too.
fn count_losses(whole: u32, excess: real, forward: bool) {
    let mesh = edge_and_width(forward);
    let step = select(-mesh[1], mesh[1], forward);
    let upstream = REACH - 1u - min(whole, REACH - 1u);
    let downstream = REACH + min(whole, params.v_cells + REACH - 1u);
    var sums: array<real, 3>;
    for (var turn = lane; turn < upstream + downstream; turn += LANES) {
        let from_the_end = i32(params.v_cells + REACH - 1u) - i32(turn);
        let position = select(i32(turn - downstream + 1u) - i32(REACH), from_the_end, turn < downstream);
        let beyond = add(number(f32(position + i32(whole) - i32(params.v_cells))), number(0.5));
        sums = with_loss(sums, interpolated(position, forward), mad(step, add(beyond, excess), mesh[0]));
    }
    report_losses(sums, mesh[1]);
}

fn move_span(span: Span, signed_courant: real) {
    let forward = is_positive(signed_courant);
    let whole = divide(signed_courant);

    // A lane takes a run of points, and slides its window along them. Where the points of a line lie together, the runs are
    // short, so that the lanes' addresses stay near each other.
    let even_share = max((span.count + LANES - 1u) / LANES, 4u);
    let run = select(min(even_share, 8u), even_share, STRIDED);
    for (var first = lane * run; first < span.count; first += LANES * run) {
        let count = min(run, span.count - first);
        let start = span.first + first + along(0u, count, forward);
        var own = origin(start, whole, forward);
        var next = origin(start, whole + REACH, forward);
        var window: Window;
        for (var point = 0u; point < FLUX_POINTS; point++) {
            window[point] = old_point(next);
            next = downstream(next, forward);
        }
        var entering = flux_of(&window);
        for (var turn = 0u; turn < count; turn++) {
            for (var point = 1u; point < FLUX_POINTS; point++) {
                window[point - 1u] = window[point];
            }
            window[FLUX_POINTS - 1u] = old_point(next);
            let leaving = flux_of(&window);
            // Another dispatch has the slab that holds the rest.
            if line_exists && (!ALONG_X || u32(own) < params.source_cells) {
                let point = span.first + first + along(turn, count, forward) + select(params.v_first_cell, 0u, ALONG_X);
                target_slab[address(point, 0u)] = add(window[REACH - 1u], opaque(sub(entering, leaving)));
            }
            entering = leaving;
            own = downstream(own, forward);
            next = downstream(next, forward);
        }
    }
    if !ALONG_X && span.index == 0u {
        count_losses(whole, sub(magnitude(signed_courant), within_limit(signed_courant)), forward);
    }
}
