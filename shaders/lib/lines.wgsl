// A workgroup takes one span of cells from each of LINES neighbouring lines, with LANES
// invocations to a line. Consecutive invocations touch consecutive addresses: they hold neighbouring
// lines where those are STRIDED, and neighbouring cells along the last axis of velocity.
//
// ALONG_X stands for either axis of space. Lines lie in groups of `params.across` neighbours. Along space a group
// has the columns of one row, and along velocity the lines of one node. A kernel that integrates over velocity takes
// all of a node's velocities as one line.

// The cells that a workgroup works on. All invocations of the workgroup have the same `Span`.
struct Span {
    // The span's index among its line's spans, its first cell (counted in the slab along x, and in the species along v), and its number of cells.
    index: u32,
    first: u32,
    count: u32,
}

// The invocation's line: a column for lines along x, and a row of the slab for lines along v. Invocations past the last line repeat that
// line, and must not write.
var<private> line_index: u32;
var<private> line_exists: bool;
var<private> line_slot: u32;
// The line's index among the lines that start in the same row (along space) or lie at the same node (along velocity). Then its start in the slab: in
// values if the line's values lie apart (STRIDED), and otherwise in cells.
var<private> line_place: u32;
var<private> line_start: u32;
var<private> lane: u32;

fn take_span(group: u32, local: u32) -> Span {
    let bundles = (params.lines + LINES - 1u) / LINES;
    line_slot = select(local / LANES, local % LINES, STRIDED);
    lane = select(local % LANES, local / LINES, STRIDED);
    let wanted = group % bundles * LINES + line_slot;
    line_exists = wanted < params.lines;
    line_index = min(wanted, params.lines - 1u);
    line_place = line_index % params.across;
    var in_group = line_place * select(params.v_cells, 1u, STRIDED);
    if STRIDED && !ALONG_X && VELOCITIES == 3u {
        // With three axes of velocity, lines along vy lie side by side in memory only where they have the same vx.
        in_group = first_column(params.axis, line_place);
    }
    line_start = params.offset + line_index / params.across * params.group_step + in_group;
    let first = group / bundles * params.span;
    let count = min(params.span, select(params.v_cells, params.cells, ALONG_X) - first);
    return Span(group / bundles + select(0u, params.first_span, ALONG_X), first, count);
}

// The node of space that a line along velocity belongs to.
fn line_node() -> u32 {
    return params.first_node + line_index / params.across;
}

// Where node q of a cell of a nodal line lies in its slab.
fn address(cell: u32, q: u32) -> u32 {
    if STRIDED {
        return cell * (N * params.stride) + (q * params.stride + line_start);
    }
    return (line_start + cell) * N + q;
}

// The index of the pack, a short vector loaded at once, that holds node q of a cell. Where a cell is a whole number of packs, this form
// lets the compiler see that neighbouring nodes share one.
fn pack_address(cell: u32, q: u32) -> u32 {
    return select(address(cell, q) / PACK, (line_start + cell) * (N / PACK) + q / PACK, PACK > 1u && N % PACK == 0u);
}

fn part_address(cell: u32, q: u32) -> u32 {
    return select(address(cell, q), q, N % PACK == 0u) % PACK;
}

// A cell of f is loaded and stored whole, and in the order of its addresses, so that along v the accesses can be wide. Kernels mirror their
// matrices, and not the values, for a line that moves backward.
fn load_target(cell: u32) -> Cell {
    var values: Cell;
    for (var q = 0u; q < N; q++) {
        values[q] = part_of(target_slab[pack_address(cell, q)], part_address(cell, q));
    }
    return values;
}

fn load_source(cell: u32) -> Cell {
    var values: Cell;
    for (var q = 0u; q < N; q++) {
        values[q] = part_of(source[pack_address(cell, q)], part_address(cell, q));
    }
    return values;
}

fn store_target(cell: u32, values: ptr<function, Cell>) {
    var parts: array<real, PACK>;
    for (var q = 0u; q < N; q++) {
        parts[q % PACK] = (*values)[q];
        if q % PACK == PACK - 1u {
            target_slab[pack_address(cell, q)] = packed(parts);
        }
    }
}

// The first column, counted within the present species, of the line with the index `place` among a node's lines along an axis.
fn first_column(axis: u32, place: u32) -> u32 {
    let stride = params.species[present_kind].axis_stride[axis];
    return place / stride * stride * params.species[present_kind].axis_cells[axis] * N + place % stride;
}

// The velocity of a column of f, where `column` counts from the present species' first column.
fn velocity_of(column: u32) -> Vector {
    var velocity: Vector;
    for (var axis = 0u; axis < VELOCITIES; axis++) {
        velocity[axis] = column_velocity(params.species[present_kind].first_cell * N + column, axis);
    }
    return velocity;
}

// The number of lines of the present species' f along one axis of velocity, at one node of space.
fn lines_along(axis: u32) -> u32 {
    return params.species[present_kind].cells / params.species[present_kind].axis_cells[axis];
}

// The number of lines of the present species' f at one node of space, summed over the axes of velocity before this `axis`.
fn lines_before(axis: u32) -> u32 {
    var count = 0u;
    for (var earlier = 0u; earlier < axis; earlier++) {
        count += lines_along(earlier);
    }
    return count;
}

// The place in `work.data` of a few numbers of one line along velocity, which a later dispatch sums over the node's lines. A shear stores
// three lost moments for each line of one axis, and Dougherty's operator stores the changes of the moments for each line of every axis.
fn line_record(node_in_slab: u32, axis: u32, place: u32) -> u32 {
    if RECORDS_EVERY_AXIS {
        return params.crossings + (2u + VELOCITIES) * (node_in_slab * lines_before(VELOCITIES) + lines_before(axis) + place);
    }
    return params.crossings + 3u * (node_in_slab * lines_along(axis) + place);
}

fn own_record() -> u32 {
    return line_record(line_index / params.across, params.axis, line_place);
}

// The memory through which lanes exchange values. Its two halves are used in turn, so that one barrier serves each exchange.
var<workgroup> mailbox: array<real, 2u * WORKGROUP>;
var<private> mailbox_half: u32;

fn mailbox_of(other_lane: u32) -> u32 {
    return mailbox_half + select(line_slot * LANES + other_lane, other_lane * LINES + line_slot, STRIDED);
}

// Puts a value into workgroup memory, where the line's other lanes can read it. The whole workgroup must call this function together.
fn publish(value: real) {
    mailbox_half = WORKGROUP - mailbox_half;
    mailbox[mailbox_of(lane)] = value;
    workgroupBarrier();
}

fn published(other_lane: u32) -> real {
    return mailbox[mailbox_of(other_lane)];
}

// The value that one lane of the line has. The whole workgroup must call this function together.
//
// Values must pass between lanes through workgroup memory. What one lane writes to a storage buffer may stay hidden from another until the
// dispatch ends, even after a barrier, unless that buffer is coherent.
fn from_lane(owner: u32, value: real) -> real {
    if LANES == 1u {
        return value;
    }
    publish(value);
    return published(owner);
}

const SUM = 0u;
const LEAST = 1u;
const GREATEST = 2u;

fn merge(a: real, b: real, how: u32) -> real {
    if how == SUM {
        return add(a, b);
    }
    return select(a, b, less(b, a) == (how == LEAST));
}

// The sum, least or greatest of a value over the line's lanes, pairwise and in a fixed order. Every lane gets the result.
fn reduce(value: real, how: u32) -> real {
    var total = value;
    for (var stride = 1u; stride < LANES; stride *= 2u) {
        publish(total);
        total = merge(total, published(lane ^ stride), how);
    }
    return total;
}

// Stores a result of the whole line at a `place` in `work.data`. Only the line's first lane writes.
fn leave(place: u32, value: real) {
    if lane == 0u && line_exists {
        work.data[place] = value;
    }
}

// The index in `work.data` where one span stores its part of a result for the whole line, for a later dispatch to combine.
fn partial_place(span: u32) -> u32 {
    return params.partials + span * params.lines + line_index;
}

var<workgroup> ballots: array<u32, LINES>;
var<workgroup> winner: u32;

// The greatest `value` over the workgroup's lines. WGSL knows the result to be uniform, so it may bound a loop that has barriers.
fn greatest_of_lines(value: u32) -> u32 {
    if lane == 0u {
        ballots[line_slot] = value;
    }
    workgroupBarrier();
    if lane == 0u && line_slot == 0u {
        var greatest = 0u;
        for (var slot = 0u; slot < LINES; slot++) {
            greatest = max(greatest, ballots[slot]);
        }
        winner = greatest;
    }
    return workgroupUniformLoad(&winner);
}
