// The fields' Fourier modes, one invocation to a value: see `Spectrum` in src/dg/spectrum.rs. Each dispatch does the
// stage `params.mode`, from the complex arrays at `params.origin` of `work.data` into those at `params.offset`.
//
// The tables of an axis have its slopes, its shapes, and the roots of unity of its cells. Those of y follow those of x.
// `params.weight` is the speed of light.

fn table_entry(place: u32, index: u32) -> Complex {
    return Complex(tables[place + 2u * index], tables[place + 2u * index + 1u]);
}

fn tables_of(axis: u32) -> u32 {
    return params.waves + axis * 2u * params.x_cells * (N + N * N + 1u);
}

fn given(index: u32) -> Complex {
    return load_complex(params.origin + 2u * index);
}

fn give(index: u32, value: Complex) {
    store_complex(params.offset + 2u * index, value);
}

// A component in the units in which its square is twice its energy.
fn unit(component: u32) -> real {
    return select(number(1.0), params.weight, component == 2u);
}

// From the nodes to the modes along the axis `params.kind`, or back.
fn transformed(index: u32, forward: bool) -> Complex {
    let cells = select(params.y_nodes / N, params.x_cells, params.kind == 0u);
    let step = select(1u, params.y_nodes, params.kind == 0u);
    let place = index / step % (cells * N);
    let shapes = tables_of(params.kind) + 2u * cells * N;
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

fn solve_gauss(mode: u32) {
    let d = slopes(mode);
    let potential = scaled(div(number(1.0), wavenumber_squared(mode)), given(mode));
    give(mode, times(Complex(real(), -d[0].im), potential));
    give(params.nodes + mode, times(Complex(real(), -d[1].im), potential));
}

// The changes while light goes the distance `params.dt`.
fn solve_vacuum(mode: u32) {
    let d = slopes(mode);
    let square = wavenumber_squared(mode);
    let inverse = inverse_root(square);
    let across = array(scaled(inverse, d[1]), scaled(-inverse, d[0]));
    let e = times_onto(conjugate(across[0]), given(mode), times(conjugate(across[1]), given(params.nodes + mode)));
    let b = given(2u * params.nodes + mode);
    let angle = select(0.5 * mul(mul(square, inverse), params.dt), real(), mode == 0u);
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
    switch params.mode {
        // No solve needs the mean. Measuring from the first value keeps its rounding out of the other modes.
        case TAKE_FIELDS: {
            give(index, Complex(mul(unit(component), sub(field_at(node, component), field_at(0u, component))), real()));
        }
        case TAKE_CHARGE: {
            give(index, Complex(sub(charged(node, NUMBER), charged(0u, NUMBER)), real()));
        }
        case TO_WAVES, FROM_WAVES: {
            give(index, transformed(index, params.mode == TO_WAVES));
        }
        case SOLVE_GAUSS: {
            solve_gauss(index);
        }
        case SOLVE_VACUUM: {
            solve_vacuum(index);
        }
        default: {
            work.data[field_place(node, component)] = given(index).re;
        }
    }
    check_loops();
}

// The lane's node in a turn through all of them, and its weight. Every lane takes every turn, with a weight of zero past the
// end: Mesa 22's OpenGL driver corrupts those that leave these loops early.
fn node_in_turn(first: u32) -> u32 {
    return min(first + lane, params.nodes - 1u);
}

fn weight_in_turn(first: u32) -> real {
    return select(real(), space_weight(node_in_turn(first)), first + lane < params.nodes);
}

// Adds the changes in vacuum to the fields, in one workgroup, so that their energy is kept: see src/cpu/vacuum.rs.
@compute @workgroup_size(WORKGROUP)
fn vacuum(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    take_span(begin(id, local), local);
    var levels: array<real, 3>;
    var sums = array(real(), real());
    for (var component = 0u; component < 3u; component++) {
        var volume = real();
        var rise = real();
        for (var first = 0u; first < params.nodes; first += LANES) {
            volume = add(volume, weight_in_turn(first));
            rise = mad(weight_in_turn(first), sub(field_at(node_in_turn(first), component), field_at(0u, component)), rise);
        }
        volume = reduce(volume, SUM);
        levels[component] = opaque(add(field_at(0u, component), div(reduce(rise, SUM), volume)));
        for (var first = 0u; first < params.nodes; first += LANES) {
            let node = node_in_turn(first);
            let old = mul(unit(component), sub(field_at(node, component), levels[component]));
            let change = given(component * params.nodes + node).re;
            let weighted = mul(weight_in_turn(first), change);
            sums = array(mad(weighted, add(2.0 * old, change), sums[0]), mad(weighted, change, sums[1]));
        }
    }
    let excess = work.data[VACUUM_EXCESS];
    let gain = add(reduce(sums[0], SUM), excess);
    let size = merge(reduce(sums[1], SUM), tables[LEAST_SQUARE], GREATEST);
    let most = mul(number(VACUUM_ROUNDINGS * EPSILON), size);
    let amend = div(merge(merge(-gain, most, LEAST), -most, GREATEST), size);
    storageBarrier();
    // In plain f32 this sum's own rounding would make the energy of strong waves wander.
    var added = Exact();
    for (var component = 0u; component < 3u; component++) {
        for (var first = 0u; first < params.nodes; first += LANES) {
            let node = node_in_turn(first);
            let old = field_at(node, component);
            let change = given(component * params.nodes + node).re;
            let field = opaque(add(old, div(opaque(mad(amend, change, change)), unit(component))));
            if node == first + lane {
                work.data[field_place(node, component)] = field;
            }
            let sum = exact_sum(exact_sum(exact(field), exact(old)), exact(-2.0 * levels[component]));
            let weighted = exact_product(exact(opaque(mul(weight_in_turn(first), unit(component)))), sum);
            let rise = exact_product(exact(unit(component)), exact_sum(exact(field), exact(-old)));
            added = exact_sum(added, exact_product(weighted, rise));
        }
    }
    let total = exact_total(added);
    if lane == 0u {
        work.data[VACUUM_EXCESS] = add(excess, total);
    }
    check_loops();
}
