// The fields' Fourier modes, one invocation to a value: see `Spectrum` in src/dg/spectrum.rs. Each dispatch
// does one stage of a solve.
//
// The tables of an axis have its slopes, its shapes, and the roots of unity of its cells. Those of y follow those of x.

fn table_entry(place: u32, index: u32) -> Complex {
    return Complex(tables[place + 2u * index], tables[place + 2u * index + 1u]);
}

fn tables_of(axis: u32) -> u32 {
    return params.waves + axis * 2u * params.x_cells * (N + N * N + 1u);
}

fn given(index: u32) -> Complex {
    return load_complex(params.given + 2u * index);
}

fn give(index: u32, value: Complex) {
    store_complex(params.found + 2u * index, value);
}

// A component in the units in which its square is twice its energy.
fn unit(component: u32) -> real {
    return select(number(1.0), params.light_speed, component == BZ);
}

// From the nodes to the modes along the axis `params.axis`, or back.
fn transformed(index: u32, forward: bool) -> Complex {
    let cells = select(params.y_nodes / N, params.x_cells, params.axis == 0u);
    let step = select(1u, params.y_nodes, params.axis == 0u);
    let place = index / step % (cells * N);
    let shapes = tables_of(params.axis) + 2u * cells * N;
    var total = Complex();
    var root = 0u;
    for (var cell = 0u; cell < cells; cell++) {
        var sum = Complex();
        for (var q = 0u; q < N; q++) {
            var shape = table_entry(shapes, select((cell * N + q) * N + place % N, place * N + q, forward));
            if forward {
                shape = scaled(node_weight(q), conjugate(shape));
            }
            sum = times_onto(shape, given(index + (cell * N + q - place) * step), sum);
        }
        let turn = table_entry(shapes, cells * N * N + root);
        total = times_onto(Complex(turn.re, select(turn.im, -turn.im, forward)), sum, total);
        root = (root + place / N) % cells;
    }
    return scaled(div(number(1.0), number(f32(select(cells, 1u, forward)))), total);
}

fn slopes(mode: u32) -> array<Complex, 2> {
    var along_y = Complex();
    if WITH_Y {
        along_y = table_entry(tables_of(1u), mode % params.y_nodes);
    }
    return array(table_entry(tables_of(0u), mode / params.y_nodes), along_y);
}

// The uniform mode has no wavenumber, and gets any.
fn wavenumber_squared(mode: u32) -> real {
    let d = slopes(mode);
    return select(add(inner(d[0], d[0]), inner(d[1], d[1])), number(1.0), mode == 0u);
}

// Where the solve for the charge leaves its mean.
fn mean_charge_place() -> u32 {
    return params.partials + 12u * params.nodes;
}

// Finds Ex, Ey and the potential.
fn solve_gauss(mode: u32) {
    let d = slopes(mode);
    let potential = scaled(div(number(1.0), wavenumber_squared(mode)), given(mode));
    give(mode, times(Complex(real(), -d[0].im), potential));
    give(params.nodes + mode, times(Complex(real(), -d[1].im), potential));
    give(2u * params.nodes + mode, scaled(number(f32(mode != 0u)), potential));
    if mode == 0u {
        // The uniform mode is √2 times the sum of the cells' means, along each axis.
        let cells = number(f32(params.nodes / select(N, N * N, WITH_Y)));
        let scale = select(inverse_root(number(2.0)), number(0.5), WITH_Y);
        work.data[mean_charge_place()] = add(charged(0u, NUMBER), div(mul(scale, given(0u).re), cells));
    }
}

// The changes while light goes the distance `params.distance`.
fn solve_vacuum(mode: u32) {
    let d = slopes(mode);
    let square = wavenumber_squared(mode);
    let inverse = inverse_root(square);
    let across = array(scaled(inverse, d[1]), scaled(-inverse, d[0]));
    let e = times_onto(conjugate(across[0]), given(mode), times(conjugate(across[1]), given(params.nodes + mode)));
    let b = given(2u * params.nodes + mode);
    let angle = select(0.5 * mul(mul(square, inverse), params.distance), real(), mode == 0u);
    // Each rounds the angle in its own way, so the pair is brought back to the unit circle.
    let turn = Complex(sine(angle, 1.0), sine(angle, 0.0));
    let factor = div(2.0 * turn.im, inner(turn, turn));
    let change = scaled(factor, scaled_onto(turn.re, b, scaled(-turn.im, e)));
    give(mode, times(across[0], change));
    give(params.nodes + mode, times(across[1], change));
    give(2u * params.nodes + mode, scaled(-factor, scaled_onto(turn.re, e, scaled(turn.im, b))));
}

@compute @workgroup_size(WORKGROUP)
fn spectrum(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    let index = begin(id, local) * WORKGROUP + local;
    if index >= params.lines {
        return;
    }
    let node = index % params.nodes;
    let component = index / params.nodes;
    switch params.stage {
        // No solve needs the mean. Measuring from the first value keeps its rounding out of the other modes.
        case TAKE_FIELDS: {
            give(index, Complex(mul(unit(component), sub(field_at(node, component), field_at(0u, component))), real()));
        }
        case TAKE_CHARGE: {
            give(index, Complex(sub(charged(node, NUMBER), charged(0u, NUMBER)), real()));
        }
        case TO_WAVES, FROM_WAVES: {
            give(index, transformed(index, params.stage == TO_WAVES));
        }
        case SOLVE_GAUSS: {
            solve_gauss(index);
        }
        default: {
            solve_vacuum(index);
        }
    }
    check_loops();
}
