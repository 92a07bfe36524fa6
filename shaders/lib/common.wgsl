// The bindings of every kernel, and the small helpers that all use.
//
// The host adds a `real` type, the structs `Params` and `Species` of src/gpu/arguments.rs, and the upper-case
// constants of src/gpu/shaders.rs: N nodes to a cell, which is 1 on POINTS, the numbers of axes, the options of the method, the shape of a
// workgroup, and places in `tables` and in a record.

struct Work {
    // Counts dispatches, so that the host can tell a true readback from a stale or empty one.
    ticks: u32,
    // Set if the driver has silently cut a loop short, as Mesa's software drivers do after 65,535 iterations.
    truncated: u32,
    // The records of the nodes of space, and after them the scratch arrays whose starts a kernel's arguments, `params`, give.
    data: array<real>,
}

// `params` is not a uniform buffer, since Mesa recompiles a shader whenever a uniform changes.
@group(0) @binding(0) var<storage, read> params: Params;
@group(0) @binding(1) var<storage, read> tables: array<real>;
@group(0) @binding(2) var<storage, read_write> work: Work;
@group(0) @binding(3) var<storage, read_write> slots: array<real>;
// The slab of f that the kernel writes. A `Pack` is one number, or for a kernel that moves whole cells along velocity a short vector of
// them, which is loaded at once.
@group(0) @binding(4) var<storage, read_write> target_slab: array<Pack>;
// Three slabs of the array that the kernel reads, usually f: the one with the same x cells as the slab being written, and its two neighbours.
@group(0) @binding(5) var<storage, read> source: array<Pack>;
@group(0) @binding(6) var<storage, read> before: array<real>;
@group(0) @binding(7) var<storage, read> after: array<real>;

const WORKGROUP = LINES * LANES;
const ROWS = select(N, N * (N + 1u) / 2u, MODAL);
const COLUMNS = select(N, 1u, MODAL);

alias Cell = array<real, N>;

// A vector with one component for each axis of velocity.
alias Vector = array<real, VELOCITIES>;
const LAST = VELOCITIES - 1u;

var<private> guard: u32;
// The index of the species that is being worked on. Throughout the shaders, `kind` is such an index. This one is `params.kind`, unless a
// kernel takes each species in turn.
var<private> present_kind: u32;

// The entry point of every kernel. `run_kernel`, which src/gpu/shaders.rs adds, calls the kernel's own function with the number of the
// workgroup and of the invocation in it. Workgroups go on counting when the work is cut into several dispatches.
@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    guard = params.guard;
    present_kind = params.kind;
    if id.x == 0u && local == 0u {
        work.ticks += 1u;
    }
    run_kernel(params.first_group + id.x, local);
    check_loops();
}

// Mesa's software drivers silently end every loop once an invocation has made 65,535 turns in all. Every kernel finishes with this loop,
// which then comes up short and sets `work.truncated`.
fn check_loops() {
    var turns = 0u;
    for (var bits = guard + 8u; bits > 1u; bits /= 2u) {
        turns++;
    }
    if turns != 3u {
        work.truncated = 1u;
    }
}

fn sub(a: real, b: real) -> real { return add(a, -b); }
fn is_positive(a: real) -> bool { return less(real(), a); }
fn positive_part(a: real) -> real { return select(real(), a, is_positive(a)); }
fn magnitude(a: real) -> real { return select(-a, a, is_positive(a)); }
fn at_least(a: real, least: real) -> real { return select(least, a, less(least, a)); }
fn at_most(a: real, most: real) -> real { return select(most, a, less(a, most)); }

fn dot_product(a: Vector, b: Vector) -> real {
    var factors = array(a, b);
    var sum = mul(a[0], b[0]);
    for (var axis = 1u; axis < VELOCITIES; axis++) {
        sum = mad(factors[0][axis], factors[1][axis], sum);
    }
    return sum;
}

fn space_weight(node: u32) -> real {
    let along_x = mul(0.5 * params.x_width, node_weight(select(node, node / params.y_nodes, WITH_Y) % N));
    if WITH_Y {
        return mul(along_x, mul(0.5 * params.y_width, node_weight(node % N)));
    }
    return along_x;
}

fn column_velocity(column: u32, axis: u32) -> real {
    return tables[params.velocities + axis * params.columns + column];
}

// The quadrature weight, in an integral over the other axes of velocity, of the present species' line along one axis through a `column`.
fn weight_across(column: u32, along_axis: u32) -> real {
    var weight = number(1.0);
    for (var other = 0u; other < LAST; other++) {
        let axis = other + u32(other >= along_axis);
        let node = column / params.species[present_kind].axis_stride[axis];
        let own = mul(0.5 * params.species[present_kind].width[axis], node_weight(node % N));
        weight = select(mul(weight, own), own, other == 0u);
    }
    return weight;
}

// The tables of the DG reference cell, which runs from -1 to 1: its nodes, quadrature weights and matrices, as in src/grid/basis.rs.
fn node_position(q: u32) -> real { return tables[NODES + q]; }
fn node_weight(q: u32) -> real { return tables[WEIGHTS + q]; }
fn right(q: u32) -> real { return tables[RIGHT + q]; }
fn lift(q: u32) -> real { return tables[LIFT + q]; }
fn weak(q: u32, m: u32) -> real { return tables[WEAK + q * N + m]; }
fn to_nodes(q: u32, m: u32) -> real { return tables[TO_NODES + q * N + m]; }
fn to_modes(m: u32, q: u32) -> real { return tables[TO_MODES + m * N + q]; }
fn reciprocal(integer: u32) -> real { return tables[RECIPROCALS + integer]; }
fn mode_index(a: u32, b: u32) -> u32 { return a * (2u * N + 1u - a) / 2u + b; }

// `index` itself if `forward`, and otherwise its mirror image among `count` places: count - 1 - index.
fn along(index: u32, count: u32, forward: bool) -> u32 {
    return select(count - 1u - index, index, forward);
}

fn source_at(place: u32) -> real {
    return part_of(source[place / PACK], place % PACK);
}

// A value of the kernel's input array. `cell` counts from the start of the present slab, and around the periodic axis. A cell outside this
// slab and its two neighbours gives an arbitrary value of the array.
fn domain_value(cell: u32, row: u32, column: u32) -> real {
    if cell < params.cells {
        return source_at((cell * ROWS + row) * params.stride + column);
    }
    if cell - params.cells < params.after_cells {
        return after[((cell - params.cells) * ROWS + row) * params.stride + column];
    }
    let back = min(params.axis_cells - cell, params.before_cells);
    return before[((params.before_cells - back) * ROWS + row) * params.stride + column];
}

// A value of the kernel's input array, where the x `cell` may lie one cell before the start of the present slab or one beyond its end.
fn source_value(cell: i32, row: u32, column: u32) -> real {
    if cell < 0 {
        return before[((params.before_cells - 1u) * ROWS + row) * params.stride + column];
    }
    if u32(cell) == params.cells {
        return after[row * params.stride + column];
    }
    return source_at((u32(cell) * ROWS + row) * params.stride + column);
}

// Splits an advection `speed` between the values left and right of a face: evenly for the central flux, and otherwise all to the upwind side.
fn split_speed(speed: real, direction: real) -> array<real, 2> {
    if CENTRAL {
        return array(0.5 * speed, 0.5 * speed);
    }
    let forward = is_positive(direction);
    return array(select(real(), speed, forward), select(speed, real(), forward));
}
