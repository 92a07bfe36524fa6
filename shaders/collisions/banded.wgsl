// Dougherty's operator on equally spaced points, for by_axis.wgsl: the twin of src/cpu/kernels/dougherty/banded.rs. An invocation takes a
// whole line, and relaxes it toward the mean velocity `toward.means[0]`.

// What the scratch buffer `slots` keeps for each face between two points of velocity: its rows of the lower and the upper LU factor, the
// reciprocal of its pivot, the flux of the first implicit stage, and the inverse matrix applied to that flux.
const LOWER = 0u;
const UPPER = FACE_REACH;
const SCALE = 2u * FACE_REACH;
const FIRST_FLUX = SCALE + 1u;
const AGAIN = SCALE + 2u;

// The index in the scratch buffer `slots` of one number kept for a face between two points of velocity. A dispatch's lines lie side by side there.
fn slot_of(face: u32, entry: u32) -> u32 {
    return (face * KEPT_OF_A_FACE + entry) * params.groups * LINES + line_index - params.first_group * LINES;
}

// Finds the LU factors of the implicit diffusion step, and the flux in v of the present f through each face. Face 0 lies above point 0.
fn factorise(toward: Equilibrium) {
    let diffusion = mul(toward.strength, toward.variance);
    // The rows of the diffusion matrix's upper LU factor that were found last: as many as the matrix has diagonals above its main one.
    var uppers: array<real, FACE_REACH * FACE_REACH>;
    for (var face = 0u; face + 1u < params.v_cells; face++) {
        let at_face = sub(face_of(face + 1u, params.v_cells), toward.means[0]);
        var row = array<real, 2u * FACE_REACH + 1u>();
        var flux = real();
        for (var point = 0u; point < 2u * FACE_REACH; point++) {
            let drift = mul(toward.strength, add(at_face, number(f32(point) + 0.5 - f32(FACE_REACH))));
            let weight = mad(drift, tables[FACE_VALUE + point], mul(diffusion, tables[FACE_SLOPE + point]));
            // The flux through a face in v adds to f at the point below that face, and takes from the point above.
            row[point] = add(row[point], weight);
            row[point + 1u] = -weight;
            let place = face + 1u + point - FACE_REACH;
            let value = target_slab[address(params.v_first_cell + min(place, params.v_cells - 1u), 0u)];
            flux = mad(weight, select(real(), value, place < params.v_cells), flux);
        }
        row[FACE_REACH] = add(row[FACE_REACH], number(1.0));
        for (var entry = 0u; entry < FACE_REACH * FACE_REACH; entry++) {
            let column = entry / FACE_REACH;
            let later = column + 1u + entry % FACE_REACH;
            row[later] = mad(-row[column], uppers[entry], row[later]);
        }
        for (var entry = FACE_REACH; entry < FACE_REACH * FACE_REACH; entry++) {
            uppers[entry - FACE_REACH] = uppers[entry];
        }
        let scale = div(number(1.0), row[FACE_REACH]);
        for (var column = 0u; column < FACE_REACH; column++) {
            let upper = mul(row[FACE_REACH + 1u + column], scale);
            uppers[FACE_REACH * (FACE_REACH - 1u) + column] = upper;
            slots[slot_of(face, UPPER + column)] = upper;
            slots[slot_of(face, LOWER + column)] = mul(row[column], scale);
        }
        slots[slot_of(face, SCALE)] = scale;
        slots[slot_of(face, FIRST_FLUX)] = flux;
    }
}

// Forward substitution with the diffusion matrix's lower LU factor if `upward`, and otherwise back substitution with its upper. For each face in v,
// the scratch buffer has the right-hand side in the entry `given`, and gets the result in the entry `found`.
fn substitute(upward: bool, given: u32, found: u32) {
    // The latest results of the forward or back substitution, as many as the LU factor has off-diagonals, with the newest at the end.
    var recent: array<real, FACE_REACH>;
    for (var turn = 0u; turn + 1u < params.v_cells; turn++) {
        let face = along(turn, params.v_cells - 1u, upward);
        var value = mul(slots[slot_of(face, given)], select(number(1.0), slots[slot_of(face, SCALE)], upward));
        for (var column = 0u; column < FACE_REACH; column++) {
            let entry = select(UPPER + FACE_REACH - 1u - column, LOWER + column, upward);
            value = mad(-slots[slot_of(face, entry)], recent[column], value);
        }
        for (var column = 1u; column < FACE_REACH; column++) {
            recent[column - 1u] = recent[column];
        }
        recent[FACE_REACH - 1u] = value;
        slots[slot_of(face, found)] = value;
    }
}

fn relax(toward: Equilibrium) {
    if !line_exists {
        return;
    }
    factorise(toward);
    for (var found = FIRST_FLUX; found <= AGAIN; found++) {
        substitute(true, FIRST_FLUX, found);
        substitute(false, found, found);
    }
    var below = real();
    for (var point = 0u; point < params.v_cells; point++) {
        let flux = mad(tables[CARRIED], slots[slot_of(point, AGAIN)], slots[slot_of(point, FIRST_FLUX)]);
        let above = select(real(), flux, point + 1u < params.v_cells);
        var old = load_target(params.v_first_cell + point);
        var values = Cell(add(old[0], sub(above, below)));
        replace_cell(point, &old, &values, false);
        below = above;
    }
}
