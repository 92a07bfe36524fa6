// Upwind sweeps of modal lines, as a preconditioner.
//
// With the speed frozen at its mean across a line of cells, each mode across the line is independent: a one-dimensional DG line of whatever
// degree the total degree leaves it. An invocation takes `params.span` cells of one such line. A preconditioner need not be exact, so an
// invocation finds its inflow by starting a little upstream, within the slab, and no scan is needed.

const INVERSE_STRIDE = N * N + 1u;
const LEAD_IN_DIGITS = 9.0;
const MAX_LEAD_IN = 256u;

fn precondition(group: u32, local: u32) {
    let index = group * WORKGROUP + local;
    let cells = select(params.v_cells, params.cells, ALONG_X);
    let segments = (cells + params.span - 1u) / params.span;
    // For lines along x, neighbouring invocations take neighbouring lines. For lines along v, they take consecutive segments of one line.
    let in_plane = index % (params.lines * segments);
    let across = index / (params.lines * segments);
    let row = select(in_plane / segments, in_plane % params.lines, ALONG_X);
    let first = select(in_plane % segments, in_plane / params.lines, ALONG_X) * params.span;
    if across >= N {
        return;
    }
    var c = real();
    if ALONG_X {
        c = mul(params.x_rate, tables[params.velocities + row]);
    } else {
        for (var q = 0u; q < N; q++) {
            c = mad(0.5 * mul(params.v_rate, node_weight(q)), force_at((params.first_cell + row) * N + q, 0u), c);
        }
    }
    let forward = is_positive(c);
    let size = N - across;
    let table = INVERSE + (size - 1u) * (N + 1u) * INVERSE_STRIDE;
    var weights = rational_weights(magnitude(c), size, table, INVERSE_STRIDE);
    var inverse: array<Cell, N>;
    var leak = real();
    for (var m = 0u; m < N; m++) {
        for (var j = 0u; j < N; j++) {
            inverse[m][j] = rational_entry(&weights, table + m * N + j, INVERSE_STRIDE, real());
        }
        leak = add(leak, inverse[m][0]);
    }

    let wraps = ALONG_X && cells == params.x_cells;
    let lead_in = min(reach(leak, LEAD_IN_DIGITS), select(min(first, MAX_LEAD_IN), MAX_LEAD_IN, wraps));
    var trace = real();
    for (var turn = 0u; turn < lead_in + min(params.span, cells - first); turn++) {
        let cell = along((first + turn + cells - lead_in % cells) % cells, cells, forward);
        var places = array<u32, N>();
        var d = Cell();
        for (var m = 0u; m < N; m++) {
            places[m] = select(
                (row * ROWS + mode_index(across, m)) * params.columns + params.v_first_cell + cell,
                (cell * ROWS + mode_index(m, across)) * params.columns + row,
                ALONG_X,
            );
            if m < size {
                // A line of f with a negative speed is mirrored to move forward, which changes the sign of its odd Legendre modes.
                d[m] = select(-source[places[m]], source[places[m]], forward || m % 2u == 0u);
            }
        }
        d[0] = sub(d[0], trace);
        var leaving = real();
        for (var m = 0u; m < N; m++) {
            var y = select(real(), trace, m == 0u);
            for (var j = 0u; j < N; j++) {
                y = mad(inverse[m][j], d[j], y);
            }
            leaving = add(leaving, y);
            if m < size && turn >= lead_in {
                target_slab[places[m]] = select(-y, y, forward || m % 2u == 0u);
            }
        }
        trace = leaving;
    }
}
