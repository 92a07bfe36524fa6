// Gauss's law, or Maxwell's equations in vacuum, with one invocation to a Fourier mode.

fn slopes(mode: u32) -> array<Complex, 2> {
    var along_y = Complex();
    if WITH_Y {
        along_y = table_entry(params.slopes[1], mode % params.y_nodes);
    }
    return array(table_entry(params.slopes[0], mode / params.y_nodes), along_y);
}

// The uniform mode has no wavenumber, and gets any.
fn wavenumber_squared(mode: u32) -> real {
    let d = slopes(mode);
    return select(add(inner(d[0], d[0]), inner(d[1], d[1])), number(1.0), mode == 0u);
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
        work.data[params.mean_charge] = add(charged(0u, NUMBER), div(mul(scale, given(0u).re), cells));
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
fn modes(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    let mode = begin(id, local) * WORKGROUP + local;
    if mode >= params.nodes {
        return;
    }
    if POISSON {
        solve_gauss(mode);
    } else {
        solve_vacuum(mode);
    }
}
