// One pass of the fields' fast Fourier transform along the axis `params.axis`. src/gpu/waves.rs plans the passes. Each "line" of a
// workgroup is here one output value, and its lanes share the terms of that value's sum.

// The value that is to be Fourier transformed, at a node of the box, or of the absorbing layer outside it. For Gauss's law the arrays are
// Ex, Ey and the charge, or the charge alone.
fn own_value(array_index: u32, node: u32, is_outside: bool) -> real {
    if params.takes == TAKES_CHARGE && array_index + 1u == params.arrays {
        let charge = own_charge(node);
        return select(charge, sub(charge, work.data[params.sums + CANCELLED]), params.mirror != 0u);
    }
    let place = select(field_place(node, array_index), record_at(node) + params.outside_entries + OUTSIDE_FIELDS + array_index, is_outside);
    return work.data[place];
}

// A line of input to the FFT: its values lie `step` apart from `first` on. In the FFT's first pass, `first` counts within one field's array.
struct Line {
    first: u32,
    step: u32,
    // In the FFT's first pass: which field component or charge array the line is of, and that array's value at the first node of the box.
    array_index: u32,
    level: real,
}

fn line_from(first: u32, step: u32) -> Line {
    if params.takes == TAKES_GIVEN {
        return Line(first, step, 0u, real());
    }
    let array_index = first / params.domain_nodes;
    return Line(first - array_index * params.domain_nodes, step, array_index, own_value(array_index, 0u, false));
}

// The input of an FFT pass at a `place` along a line. The first pass subtracts the value at the first node: no solve needs the mean, and
// its rounding would spoil the other modes.
fn taken(line: Line, place: u32) -> Complex {
    var node = line.first + place * line.step;
    if params.takes == TAKES_GIVEN {
        return given(node);
    }
    var is_mirrored = false;
    var is_outside = false;
    if node >= params.nodes {
        is_mirrored = node / params.nodes == params.mirror;
        is_outside = !is_mirrored;
        node %= params.nodes;
        node = select(node, params.nodes - (node / params.y_nodes + 1u) * params.y_nodes + node % params.y_nodes, is_mirrored);
    }
    let is_charge = params.takes == TAKES_CHARGE && line.array_index + 1u == params.arrays;
    let value = own_value(line.array_index, node, is_outside);
    let signed = select(value, -value, is_mirrored && (is_charge || is_odd(line.array_index)));
    let rise = sub(signed, line.level);
    return Complex(select(mul(unit(line.array_index), rise), rise, is_charge), real());
}

fn conjugate_if(is_conjugated: bool, a: Complex) -> Complex {
    return Complex(a.re, select(a.im, -a.im, is_conjugated));
}

// One term of an FFT pass: what an input `cell` contributes to value number `own` of the output cell `found_cell`. With DG, one pass also turns the
// values at a cell's nodes into the amplitudes of the grid's waves, or in the inverse transform back again.
fn term(line: Line, cell: u32, found_cell: u32, own: u32) -> Complex {
    if params.changes_basis == 0u {
        return taken(line, cell * N + own);
    }
    var sum = Complex();
    for (var other = 0u; other < N; other++) {
        var shape = Complex();
        if params.backward != 0u {
            shape = table_entry(params.shapes, (cell * N + other) * N + own);
        } else {
            shape = scaled(node_weight(other), conjugate(table_entry(params.shapes, (found_cell * N + own) * N + other)));
        }
        sum = times_onto(shape, taken(line, cell * N + other), sum);
    }
    return sum;
}

// The output value with this index, of one pass of the FFT. The whole workgroup must call this function together.
fn transformed(index: u32) -> Complex {
    let step = select(1u, params.y_nodes, params.axis == 0u);
    let place = index / step % (params.found_cells * N);
    let line = line_from(index / (step * params.found_cells * N) * step * params.given_cells * N + index % step, step);
    let found_cell = place / N;
    let own = place % N;

    // This pass of the FFT joins `radix` transforms of `done` cells each into one of `joined` cells.
    let joined = params.done * params.radix;
    let wavenumber = found_cell % joined;
    let cell_step = params.length / params.radix;
    var cell = found_cell / joined * params.done + found_cell % params.done + lane * cell_step;
    // The table `params.roots` has the roots of unity for the FFT of a whole line, so a pass that builds shorter transforms strides through it.
    var root = lane * wavenumber % joined * (params.length / joined);
    let root_step = LANES * wavenumber % joined * (params.length / joined);
    var total = Complex();
    // All lanes run every iteration: Mesa 22's OpenGL driver corrupts lanes that leave this loop early.
    for (var part = 0u; part < params.radix; part += LANES) {
        if cell < params.given_cells {
            let turn = conjugate_if(params.turns_back != 0u, table_entry(params.roots, root));
            total = times_onto(turn, term(line, cell, found_cell, own), total);
        }
        cell += LANES * cell_step;
        root += root_step;
        root -= select(0u, params.length, root >= params.length);
    }
    total = Complex(reduce(total.re, SUM), reduce(total.im, SUM));
    if params.factors != 0u {
        total = times(conjugate_if(params.backward != 0u, table_entry(params.factors, found_cell)), total);
    }
    if params.backward != 0u && params.changes_basis != 0u {
        let cells = number(f32(params.given_cells));
        total = Complex(div(total.re, cells), div(total.im, cells));
    }
    return total;
}

fn transform(group: u32, local: u32) {
    take_span(group, local);
    let value = transformed(line_index);
    if lane == 0u && line_exists {
        give(line_index, value);
    }
}
