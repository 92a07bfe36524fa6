// Dougherty's collision operator with DG: two implicit stages, in place. collide.wgsl calls it.
//
// The recurrences are those of src/cpu/kernels/dougherty, as parallel scans over a *chunk* of the line, with one cell to a lane. A stage
// goes down the line, and keeps for each chunk only the slope and the offset of the flux against f at its face. It then comes up the line:
// solving a cell anew is cheaper than storing its factors. The line relaxes toward the mean velocity `toward.means[0]`.

// Three solutions of a velocity cell's implicit step: for f = 1 at the face below, for a unit flux from above, and for its own f alone.
struct Solved {
    values: array<Cell, 3>,
    // A cell's new f combines three solutions of its implicit diffusion step. For each: f at the cell's upper face in v, and the cell's gain of mass.
    traces: array<real, 3>,
    gains: array<real, 3>,
    // The speed at which collisional drag carries particles out through the cell's upper face, times the duration of the implicit stage.
    rising: real,
}

fn solve_cell(cell: u32, start: ptr<function, Cell>, toward: Equilibrium) -> Solved {
    let time = toward.strength;
    let diffusion = mul(time, toward.variance);
    // Collisional drag pulls particles toward the mean velocity, so they cross the cell's lower face in v upward where `at_lower` is negative.
    let at_lower = mul(time, sub(face_of(cell, params.v_cells), toward.means[0]));
    var solved: Solved;
    solved.rising = positive_part(mul(time, sub(toward.means[0], face_of(cell + 1u, params.v_cells))));
    var drifts: Cell;
    for (var m = 0u; m < N; m++) {
        drifts[m] = 2.0 * mul(time, sub(place_among(cell * N + m, params.v_cells), toward.means[0]));
    }
    var matrix: Matrix;
    for (var q = 0u; q < N; q++) {
        let sinking = 2.0 * mul(positive_part(at_lower), lift(N - 1u - q));
        let rising = 2.0 * mul(solved.rising, lift(q));
        for (var m = 0u; m < N; m++) {
            var entry = loose_mad(diffusion, tables[DIFFUSION + q * N + m], number(f32(q == m)));
            entry = loose_mad(sinking, right(N - 1u - m), loose_mad(rising, right(m), entry));
            matrix[q * N + m] = mad(drifts[m], weak(q, m), entry);
        }
        solved.values[0][q] = mad(diffusion, tables[FROM_BELOW + q], 2.0 * mul(positive_part(-at_lower), lift(N - 1u - q)));
        solved.values[1][q] = 2.0 * lift(q);
        solved.values[2][q] = (*start)[q];
    }
    decompose(&matrix);
    for (var which = 0u; which < 3u; which++) {
        var values = solved.values[which];
        solve(&matrix, &values);
        solved.values[which] = values;
        for (var q = 0u; q < N; q++) {
            let gain = sub(values[q], select(real(), (*start)[q], which == 2u));
            solved.traces[which] = mad(right(q), values[q], solved.traces[which]);
            solved.gains[which] = mad(0.5 * node_weight(q), gain, solved.gains[which]);
        }
    }
    return solved;
}

// The result of a recurrence that a parallel scan has run from lane to lane: the value that enters this lane, and the value that leaves the last.
struct Passed {
    entering: real,
    leaving: real,
}

fn hand_on(own: real, start: real, upward: bool) -> Passed {
    let position = along(lane, LANES, upward);
    publish(own);
    let before = published(along(max(position, 1u) - 1u, LANES, upward));
    return Passed(select(before, start, position == 0u), published(along(LANES - 1u, LANES, upward)));
}

// Scans the recurrence in which each lane passes on `factor` times the value that enters it, plus `constant`.
fn scan_affine(factor: real, constant: real, start: real, upward: bool) -> Passed {
    let position = along(lane, LANES, upward);
    var map = array(factor, constant);
    for (var stride = 1u; stride < LANES; stride *= 2u) {
        var before = array<real, 2>();
        for (var entry = 0u; entry < 2u; entry++) {
            publish(map[entry]);
            before[entry] = published(along(max(position, stride) - stride, LANES, upward));
        }
        if position >= stride {
            map = array(mul(map[0], before[0]), mad(map[0], before[1], map[1]));
        }
    }
    return hand_on(mad(map[0], start, map[1]), start, upward);
}

// The flux in v at a face is s f + offset. This scan finds s down the line: each lane turns s into (own[0] s + own[1]) / (own[2] s + own[3]).
fn scan_slopes(own: array<real, 4>, start: real) -> Passed {
    var map = own;
    for (var stride = 1u; stride < LANES; stride *= 2u) {
        var above = array<real, 4>();
        for (var entry = 0u; entry < 4u; entry++) {
            publish(map[entry]);
            above[entry] = published(min(lane + stride, LANES - 1u));
        }
        if lane + stride < LANES {
            var product = array<real, 4>();
            for (var entry = 0u; entry < 4u; entry++) {
                product[entry] = mad(map[entry & 2u], above[entry & 1u], loose_product(map[entry | 1u], above[entry | 2u]));
            }
            // The map (a s + b) / (c s + d) is the same for any multiple of its four coefficients, so they are scaled to stay in range.
            let scale = number(1.0 / max(abs(approximate(product[0])) + abs(approximate(product[3])), 1e-30));
            for (var entry = 0u; entry < 4u; entry++) {
                map[entry] = mul(product[entry], scale);
            }
        }
    }
    return hand_on(div(mad(map[0], start, map[1]), mad(map[2], start, map[3])), start, false);
}

fn implicit_stage(toward: Equilibrium, is_last: bool) {
    let chunks = (params.v_cells + LANES - 1u) / LANES;
    let kept = params.partials + 2u * chunks * line_index;
    let one = number(1.0);
    // The lanes hold a chunk of the velocity cells at a time. `above` has the slope and the offset of the collisional flux in v, as an affine
    // function of f at the chunk's upper face. `below` is f at its lower face.
    var above = array(real(), real());
    var below = real();
    for (var turn = 1u; turn < 2u * chunks; turn++) {
        let chunk = max(turn, chunks) - min(turn, chunks);
        if turn > chunks {
            if lane == 0u {
                above = array(work.data[kept + 2u * chunk], work.data[kept + 2u * chunk + 1u]);
            }
            above = array(from_lane(0u, above[0]), from_lane(0u, above[1]));
        }
        let is_inside = chunk * LANES + lane < params.v_cells;
        let cell = min(chunk * LANES + lane, params.v_cells - 1u);
        var start = Cell();
        if is_inside {
            start = load_target(params.v_first_cell + cell);
        }
        var solved = solve_cell(cell, &start, toward);
        if !is_inside {
            solved.traces = array(one, real(), real());
            solved.gains = array(real(), real(), real());
        }
        let traces = solved.traces;
        let gains = solved.gains;

        let unfed = mad(-traces[1], solved.rising, one);
        let by_slope = mad(traces[0], sub(one, gains[1]), mul(gains[0], traces[1]));
        let by_itself = mad(gains[0], unfed, mul(traces[0], mul(gains[1], solved.rising)));
        let slopes = scan_slopes(array(by_slope, by_itself, traces[1], unfed), above[0]);
        let feedback = sub(solved.rising, slopes.entering);
        let scale = div(one, mad(traces[1], slopes.entering, unfed));
        let drain = mul(mad(gains[1], feedback, slopes.entering), scale);
        let passed = mad(-drain, traces[1], sub(one, gains[1]));
        let offsets = scan_affine(passed, mad(-drain, traces[2], -gains[2]), above[1], false);
        if turn < chunks {
            leave(kept + 2u * chunk, above[0]);
            leave(kept + 2u * chunk + 1u, above[1]);
            above = array(slopes.leaving, offsets.leaving);
            continue;
        }
        if turn == chunks {
            // No flux passes the lower edge of the velocity grid, which fixes the value of f there.
            let is_coupled = less(tables[TINY], magnitude(slopes.leaving));
            below = select(real(), div(offsets.leaving, select(one, slopes.leaving, is_coupled)), is_coupled);
        }
        let own = mul(scale, mad(traces[1], offsets.entering, traces[2]));
        let trace = scan_affine(mul(scale, traces[0]), own, below, true);
        below = trace.leaving;
        let flux = mad(feedback, mad(mul(scale, traces[0]), trace.entering, own), offsets.entering);
        var values = Cell();
        for (var q = 0u; q < N; q++) {
            let value = mad(solved.values[0][q], trace.entering, mad(solved.values[1][q], flux, solved.values[2][q]));
            values[q] = select(mad(tables[CARRIED], sub(value, start[q]), start[q]), value, is_last);
        }
        if is_inside {
            replace_cell(cell, &start, &values, is_last);
        }
    }
}

fn relax(toward: Equilibrium) {
    for (var stage = 0u; stage < 2u; stage++) {
        implicit_stage(toward, stage == 1u);
    }
}
