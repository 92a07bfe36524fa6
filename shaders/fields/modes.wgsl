// Gauss's law, or Maxwell's equations in vacuum, for each Fourier mode. The same dispatch first finishes the forward FFT, by transform.wgsl.

// One Fourier mode's amplitude in each transformed array: the components of the field, or the charge density.
var<private> amplitudes: array<Complex, max(COMPONENTS, 3u)>;

fn slopes(mode: u32) -> array<Complex, 2> {
    var along_y = Complex();
    if WITH_Y {
        along_y = table_entry(params.slopes[1], mode % params.y_nodes);
    }
    return array(table_entry(params.slopes[0], mode / params.y_nodes), along_y);
}

// The factors by which ∂/∂x and ∂/∂y multiply a Fourier mode. Between walls the Nyquist mode of x gets no ∂/∂x, which would break its parity.
fn directed_slopes(mode: u32) -> array<Complex, 2> {
    var d = slopes(mode);
    d[0].re = select(d[0].re, real(), params.domain_nodes != params.nodes);
    return d;
}

fn square_of(d: array<Complex, 2>) -> real {
    return add(inner(d[0], d[0]), inner(d[1], d[1]));
}

// A divisor that is safe for the uniform mode: |k|², or 1 where k = 0.
fn nonzero(square: real) -> real {
    return select(number(1.0), square, is_positive(square));
}

// Solves Gauss's law for one Fourier mode of Ex, Ey and the potential. With Maxwell's equations, it finds the changes that replace the
// longitudinal part of the present Ex and Ey.
fn solve_gauss(mode: u32) {
    let d = slopes(mode);
    let charge = amplitudes[select(0u, 2u, LIGHT)];
    let potential = scaled(div(number(f32(mode != 0u)), nonzero(square_of(d))), charge);
    var field = array(times(Complex(real(), -d[0].im), potential), times(Complex(real(), -d[1].im), potential));
    if LIGHT {
        let directed = directed_slopes(mode);
        let divergence = times_onto(directed[0], amplitudes[0], times(directed[1], amplitudes[1]));
        let old = scaled(div(number(-1.0), nonzero(square_of(d))), divergence);
        field = array(times_onto(conjugate(directed[0]), old, field[0]), times_onto(conjugate(directed[1]), old, field[1]));
    }
    give(mode, field[0]);
    give(params.domain_nodes + mode, field[1]);
    give(2u * params.domain_nodes + mode, potential);
    if mode == 0u && params.mirror == 0u {
        // The mean charge density follows from its k = 0 Fourier coefficient, which is the sum of the cells' means times √2 for each axis of space.
        let cells = number(f32(params.nodes / select(N, N * N, WITH_Y)));
        let scale = select(inverse_root(number(2.0)), number(0.5), WITH_Y);
        work.data[params.sums + CANCELLED] = add(own_charge(0u), div(mul(scale, charge.re), cells));
    }
}

// Finds the changes of one mode of E and B in vacuum, while light travels `params.distance`.
fn solve_vacuum(mode: u32) {
    let d = directed_slopes(mode);
    let square = square_of(d);
    let inverse = inverse_root(nonzero(square));
    let across = array(scaled(inverse, d[1]), scaled(-inverse, d[0]));
    // With an open end, the Nyquist mode of x is held still, since it would couple the box to the whole absorbing layer at once.
    let rests = (LEFT_IS_OPEN || RIGHT_IS_OPEN) && is_positive(slopes(mode)[0].re);
    let angle = select(0.5 * mul(mul(square, inverse), params.distance), real(), rests);
    // A Fourier mode's E and B rotate into each other. The cosine and the sine round separately, so `factor` rescales them to keep the energy.
    let turn = Complex(sine(angle, 1.0), sine(angle, 0.0));
    let factor = div(2.0 * turn.im, inner(turn, turn));
    // Light has two polarisations: Ex, Ey with Bz, and Bx, By with -Ez. One formula serves both, as Maxwell's equations allow E → c B, c B → -E.
    for (var polarisation = 0u; polarisation < COMPONENTS / 3u; polarisation++) {
        let components = select(vec3(0u, 1u, BZ), vec3(BX, BY, EZ), polarisation == 1u);
        let places = components * params.domain_nodes + mode;
        let sign = number(select(1.0, -1.0, polarisation == 1u));
        let in_plane = times_onto(conjugate(across[0]), amplitudes[components.x], times(conjugate(across[1]), amplitudes[components.y]));
        let normal = scaled(sign, amplitudes[components.z]);
        let change = scaled(factor, scaled_onto(turn.re, normal, scaled(-turn.im, in_plane)));
        give(places.x, times(across[0], change));
        give(places.y, times(across[1], change));
        give(places.z, scaled(mul(sign, -factor), scaled_onto(turn.re, in_plane, scaled(turn.im, normal))));
    }
}

fn modes(group: u32, local: u32) {
    take_span(group, local);
    for (var index = 0u; index < params.arrays; index++) {
        amplitudes[index] = transformed(index * params.domain_nodes + line_index);
    }
    if lane == 0u && line_exists {
        if SOLVES_GAUSS {
            solve_gauss(line_index);
        } else {
            solve_vacuum(line_index);
        }
    }
}
