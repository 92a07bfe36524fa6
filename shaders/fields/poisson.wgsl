// Poisson's equation along x alone, in one workgroup whose lanes each take a run of x cells. The solve itself is the
// `solve_gauss` of gauss.wgsl or boltzmann.wgsl. It starts with the species' charge in FIELD, less
// `params.cancelled`, and returns E at a left wall.

var<private> first_node: u32;
var<private> end_node: u32;

// The sum of an entry's means over the lane's cells.
fn own_sum(entry: u32) -> real {
    var total = real();
    for (var node = first_node; node < end_node; node++) {
        total = mad(0.5 * node_weight(node % N), entry_at(node, entry), total);
    }
    return total;
}

fn mean_of(entry: u32) -> real {
    return div(reduce(own_sum(entry), SUM), number(f32(params.x_cells)));
}

// Replaces an entry by its integral from the left end.
fn accumulate(entry: u32) {
    var so_far = own_sum(entry);
    for (var stride = 1u; stride < LANES; stride *= 2u) {
        publish(so_far);
        so_far = add(so_far, select(real(), published(max(lane, stride) - stride), lane >= stride));
    }
    publish(so_far);
    so_far = select(published(max(lane, 1u) - 1u), real(), lane == 0u);
    for (var node = first_node; node < end_node; node += N) {
        var integrals: Cell;
        var whole = real();
        for (var m = 0u; m < N; m++) {
            let value = 0.5 * entry_at(node + m, entry);
            whole = mad(node_weight(m), value, whole);
            for (var q = 0u; q < N; q++) {
                integrals[q] = mad(tables[UP_TO + q * N + m], value, integrals[q]);
            }
        }
        for (var q = 0u; q < N; q++) {
            set_entry(node + q, entry, mul(params.x_width, add(so_far, integrals[q])));
        }
        so_far = add(so_far, whole);
    }
}

fn wall_charge(wall: u32) -> real {
    return add(entry_at(0u, WALL_CHARGES + wall), entry_at(N - 1u, WALL_CHARGES + wall));
}

// The imposed field is the integral of the imposed charge, plus what a circuit has added between walls.
// On points the work is counted with the potential and the imposed charge instead.
fn count_imposed(at_left_wall: real) {
    if POINTS {
        for (var node = first_node; node < end_node; node++) {
            count_work(node, entry_at(node, RECENT_WORK), imposed_charge(node));
        }
        return;
    }
    for (var node = first_node; node < end_node; node++) {
        set_entry(node, RECENT_WORK, imposed_charge(node));
    }
    accumulate(RECENT_WORK);
    let of_circuit = sub(at_left_wall, wall_charge(0u));
    for (var node = first_node; node < end_node; node++) {
        count_work(node, entry_at(node, FIELD), add(entry_at(node, RECENT_WORK), of_circuit));
    }
}

@compute @workgroup_size(WORKGROUP)
fn poisson(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    take_span(begin(id, local), local);
    let run = (params.x_cells + LANES - 1u) / LANES;
    first_node = min(lane * run, params.x_cells) * N;
    end_node = min((lane + 1u) * run, params.x_cells) * N;
    for (var node = first_node; node < end_node; node++) {
        set_entry(node, FIELD, sub(charged(node, NUMBER), params.cancelled));
    }
    count_imposed(solve_gauss(mean_of(FIELD)));
    check_loops();
}
