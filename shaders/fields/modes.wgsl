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
        work.data[params.mean_charge] = add(own_charge(0u), div(mul(scale, given(0u).re), cells));
    }
}

// The changes while light goes the distance `params.distance`.
fn solve_vacuum(mode: u32) {
    let d = slopes(mode);
    let square = wavenumber_squared(mode);
    let inverse = inverse_root(square);
    let across = array(scaled(inverse, d[1]), scaled(-inverse, d[0]));
    let angle = select(0.5 * mul(mul(square, inverse), params.distance), real(), mode == 0u);
    // Each rounds the angle in its own way, so the pair is brought back to the unit circle.
    let turn = Complex(sine(angle, 1.0), sine(angle, 0.0));
    let factor = div(2.0 * turn.im, inner(turn, turn));
    // E in the plane goes with Bz. Maxwell's equations keep their form when E becomes c B and c B becomes -E, so B in the plane goes with -Ez.
    for (var polarisation = 0u; polarisation < COMPONENTS / 3u; polarisation++) {
        let places = select(vec3(0u, 1u, BZ), vec3(BX, BY, EZ), polarisation == 1u) * params.nodes + mode;
        let sign = number(select(1.0, -1.0, polarisation == 1u));
        let in_plane = times_onto(conjugate(across[0]), given(places.x), times(conjugate(across[1]), given(places.y)));
        let normal = scaled(sign, given(places.z));
        let change = scaled(factor, scaled_onto(turn.re, normal, scaled(-turn.im, in_plane)));
        give(places.x, times(across[0], change));
        give(places.y, times(across[1], change));
        give(places.z, scaled(mul(sign, -factor), scaled_onto(turn.re, in_plane, scaled(turn.im, normal))));
    }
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
