// Evaluates one species' f in 1D1V on a picture's grid of x and v values, with an invocation to each pair (x, v).
//
// Each such x or v is a *sample*, and has `params.terms` terms in `tables`. A term is a cell, and then the weight of each of its nodes or modes.

fn term_at(sample: u32, term: u32) -> u32 {
    return params.samples + (sample * params.terms + term) * (N + 1u);
}

// What one cell of phase space adds to a pixel of f. `of_x` and `of_v` are the indices in `tables` of the cell's weights along x and along v.
fn in_cell(of_x: u32, of_v: u32) -> real {
    let first_row = u32(approximate(tables[of_x])) * ROWS;
    let first_column = (params.v_first_cell + u32(approximate(tables[of_v]))) * COLUMNS;
    var total = real();
    for (var a = 0u; a < N; a++) {
        var along_v = real();
        for (var b = 0u; b < select(N, N - a, MODAL); b++) {
            let row = first_row + select(a, mode_index(a, b), MODAL);
            along_v = mad(tables[of_v + 1u + b], source[row * params.columns + first_column + select(b, 0u, MODAL)], along_v);
        }
        total = mad(tables[of_x + 1u + a], along_v, total);
    }
    return total;
}

fn sample_f(group: u32, local: u32) {
    let index = group * WORKGROUP + local;
    if index >= params.lines {
        return;
    }
    // `tables` has the weights that interpolate f at each of the picture's v values, and then those for each of its x values.
    let of_x = params.v_samples + index / params.v_samples;
    var total = real();
    for (var pair = 0u; pair < params.terms * params.terms; pair++) {
        total = add(total, in_cell(term_at(of_x, pair / params.terms), term_at(index % params.v_samples, pair % params.terms)));
    }
    work.data[params.partials + index] = total;
}
