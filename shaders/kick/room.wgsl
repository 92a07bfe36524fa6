// The workgroup memory of a kick in one dispatch, kick/whole.wgsl. Each node has ROOM numbers: first the moments and the map of velocities
// of every species, and then the f of one species. lib/motions.wgsl keeps the moments and maps in a storage buffer instead.

var<workgroup> room: array<real, LINES * ROOM>;

const OF_A_SPECIES = MOTION + 1u + VELOCITIES;

fn motion_at(node: u32, kind: u32) -> u32 {
    return line_slot * ROOM + kind * OF_A_SPECIES;
}

fn motion(place: u32) -> real {
    return room[place];
}

fn set_motion(place: u32, value: real) {
    room[place] = value;
}

// Where a species' moments start in workgroup memory: the density, and then the flux along each axis.
fn moments_at(kind: u32) -> u32 {
    return motion_at(0u, kind) + MOTION;
}

fn species_density(node: u32, kind: u32) -> real {
    return room[moments_at(kind)];
}

fn species_flux(node: u32, kind: u32, axis: u32) -> real {
    return room[moments_at(kind) + 1u + axis];
}

// The distance in workgroup memory between two values of f that are this number of `columns` apart. Lines along the last axis lie an odd
// distance apart, so that their lanes use different banks of the memory.
fn spaced(columns: u32) -> u32 {
    let length = params.species[present_kind].axis_cells[LAST] * N;
    return columns + columns / length * (1u - length % 2u);
}

// The index in workgroup memory of the present species' f at one of its columns.
fn place_of(column: u32) -> u32 {
    return motion_at(0u, params.species_count) + spaced(column);
}

// Where the present species' f at this node starts in the slab, counted in packs: the short vectors in which f is loaded.
fn first_pack() -> u32 {
    return (line_start + params.species[present_kind].first_cell) * N / PACK;
}

fn packs() -> u32 {
    return params.species[present_kind].cells * N / PACK;
}

// The number of loads of f from the GPU's main memory that a lane has under way at once.
const BATCH = 4u;

// `bring_in` copies the present species' f into workgroup memory, and `put_back` copies it out. The whole workgroup must call each together.
fn bring_in() {
    for (var first = lane; first < packs() && line_exists; first += BATCH * LANES) {
        var batch = array<Pack, BATCH>();
        for (var index = 0u; index < BATCH; index++) {
            batch[index] = target_slab[first_pack() + min(first + index * LANES, packs() - 1u)];
        }
        for (var index = 0u; index < BATCH; index++) {
            if first + index * LANES < packs() {
                let place = place_of((first + index * LANES) * PACK);
                for (var part = 0u; part < PACK; part++) {
                    room[place + part] = part_of(batch[index], part);
                }
            }
        }
    }
    workgroupBarrier();
}

fn put_back() {
    for (var pack = lane; pack < packs() && line_exists; pack += LANES) {
        let place = place_of(pack * PACK);
        var parts = array<real, PACK>();
        for (var part = 0u; part < PACK; part++) {
            parts[part] = room[place + part];
        }
        target_slab[first_pack() + pack] = packed(parts);
    }
    workgroupBarrier();
}

// A line of f in workgroup memory. Its values are counted in the direction of motion, so `step` may be negative, as a wrapped u32.
struct Line {
    first: u32,
    step: u32,
    cells: u32,
}

fn line_through(column: u32, axis: u32, forward: bool) -> Line {
    let cells = params.species[present_kind].axis_cells[axis];
    let step = select(spaced(params.species[present_kind].axis_stride[axis]), 1u, axis == LAST);
    if forward {
        return Line(place_of(column), step, cells);
    }
    return Line(place_of(column) + (cells * N - 1u) * step, 0u - step, cells);
}

fn cell_of(line: Line, cell: u32) -> Cell {
    var values: Cell;
    let first = line.first + cell * N * line.step;
    for (var q = 0u; q < N; q++) {
        values[q] = room[first + q * line.step];
    }
    return values;
}

fn set_cell(line: Line, cell: u32, new_values: Cell) {
    var values = new_values;
    let first = line.first + cell * N * line.step;
    for (var q = 0u; q < N; q++) {
        room[first + q * line.step] = values[q];
    }
}
