// One species' f in 1D1V at some samples of x and of v, with an invocation to each pair of them.
//
// A sample of an axis has `params.terms` terms in `tables`. Each is a cell, and then the weight of each of its nodes or modes.

fn term_at(sample: u32, term: u32) -> u32 {
    return params.samples + (sample * params.terms + term) * (N + 1u);
}

// One cell of phase space's contribution to a sample. `of_x` and `of_v` are the places in `tables` of the terms along x and along v.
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
    // In `tables` the samples of v come before the samples of x.
    let of_x = params.v_samples + index / params.v_samples;
    var total = real();
    for (var pair = 0u; pair < params.terms * params.terms; pair++) {
        total = add(total, in_cell(term_at(of_x, pair / params.terms), term_at(index % params.v_samples, pair % params.terms)));
    }
    work.data[params.partials + index] = total;
}
