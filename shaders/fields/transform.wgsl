// One pass of the fields' Fourier transform along the axis `params.axis`, with one invocation to a value that it finds.
// src/gpu/waves.rs plans the passes.

// What an array of the first pass has at a node of the box, or of the outside. For Gauss's law the arrays are Ex, Ey and the
// charge, of which the last so many are taken.
fn own_value(array_index: u32, node: u32, is_outside: bool) -> real {
    if params.takes == TAKES_CHARGE && array_index + 1u == params.arrays {
        let charge = own_charge(node);
        return select(charge, sub(charge, work.data[params.sums + CANCELLED]), params.mirror != 0u);
    }
    let place = select(field_place(node, array_index), record_at(node) + params.outside_entries + OUTSIDE_FIELDS + array_index, is_outside);
    return work.data[place];
}

// A value that the pass is given. No solve needs the mean, and measuring from the first node keeps its rounding out of the
// other modes.
fn taken(index: u32) -> Complex {
    if params.takes == TAKES_GIVEN {
        return given(index);
    }
    let array_index = index / params.ring_nodes;
    let part = index % params.ring_nodes / params.nodes;
    var node = index % params.nodes;
    let is_mirrored = part != 0u && part == params.mirror;
    if is_mirrored {
        node = params.nodes - (node / params.y_nodes + 1u) * params.y_nodes + node % params.y_nodes;
    }
    let is_charge = params.takes == TAKES_CHARGE && array_index + 1u == params.arrays;
    let value = own_value(array_index, node, part != 0u && !is_mirrored);
    let signed = select(value, -value, is_mirrored && (is_charge || is_odd(array_index)));
    let rise = sub(signed, own_value(array_index, 0u, false));
    return Complex(select(mul(unit(array_index), rise), rise, is_charge), real());
}

fn conjugate_if(is_conjugated: bool, a: Complex) -> Complex {
    return Complex(a.re, select(a.im, -a.im, is_conjugated));
}

// The values of one line of cells lie `step` apart from `first` on.
struct Line {
    first: u32,
    step: u32,
}

// What a given cell has for place `own` of the cell `found_cell`. Where the pass changes the basis, that is a mode of the found
// cell from the nodes of the given one, or on the way back a node from its modes.
fn term(line: Line, cell: u32, found_cell: u32, own: u32) -> Complex {
    if params.changes_basis == 0u {
        return taken(line.first + (cell * N + own) * line.step);
    }
    var sum = Complex();
    for (var other = 0u; other < N; other++) {
        var shape = Complex();
        if params.backward != 0u {
            shape = table_entry(params.shapes, (cell * N + other) * N + own);
        } else {
            shape = scaled(node_weight(other), conjugate(table_entry(params.shapes, (found_cell * N + own) * N + other)));
        }
        sum = times_onto(shape, taken(line.first + (cell * N + other) * line.step), sum);
    }
    return sum;
}

fn transformed(index: u32) -> Complex {
    let step = select(1u, params.y_nodes, params.axis == 0u);
    let place = index / step % (params.found_cells * N);
    let line = Line(index / (step * params.found_cells * N) * step * params.given_cells * N + index % step, step);
    let found_cell = place / N;

    // The pass joins `radix` transforms of `done` cells each into one of `joined` cells.
    let joined = params.done * params.radix;
    let wavenumber = found_cell % joined;
    var cell = found_cell / joined * params.done + found_cell % params.done;
    var root = 0u;
    var total = Complex();
    for (var part = 0u; part < params.radix && cell < params.given_cells; part++) {
        let turn = conjugate_if(params.turns_back != 0u, table_entry(params.roots, root * (params.length / joined)));
        total = times_onto(turn, term(line, cell, found_cell, place % N), total);
        cell += params.length / params.radix;
        root = (root + wavenumber) % joined;
    }
    if params.factors != 0u {
        total = times(conjugate_if(params.backward != 0u, table_entry(params.factors, found_cell)), total);
    }
    if params.backward != 0u && params.changes_basis != 0u {
        let cells = number(f32(params.given_cells));
        total = Complex(div(total.re, cells), div(total.im, cells));
    }
    return total;
}

@compute @workgroup_size(WORKGROUP)
fn transform(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    let index = begin(id, local) * WORKGROUP + local;
    if index < params.lines {
        give(index, transformed(index));
    }
    check_loops();
}
