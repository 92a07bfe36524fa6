// Poisson's equation, in one workgroup whose lanes each take a run of x cells. The solve itself is the
// `solve_gauss` of gauss.wgsl or boltzmann.wgsl. It starts with the species' charge in FIELD, less
// `params.charge`, and returns E at a left wall.
//
// `params.mode` is the `SolveFor`, and the losses that happen in place end at `params.losses`.

var<private> first_node: u32;
var<private> end_node: u32;

fn entry_at(node: u32, entry: u32) -> real {
    return work.data[ledger(node) + entry];
}

fn set_entry(node: u32, entry: u32, value: real) {
    work.data[ledger(node) + entry] = value;
}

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

// The work that comes with the field: see `poisson` in src/scheme/field.rs.
fn count_work(at_left_wall: real) {
    for (var node = first_node; node < end_node; node++) {
        var placed = entry_at(node, BACKGROUND);
        for (var entry = FIRST_LOSS; entry < params.losses; entry += 2u) {
            let species = params.species[(entry - FIRST_LOSS) / 2u % params.species_count];
            placed = mad(-species.charge_over_mass, entry_at(node, entry), placed);
        }
        set_entry(node, RECENT_WORK, placed);
    }
    accumulate(RECENT_WORK);
    let of_circuit = sub(at_left_wall, wall_charge(0u));
    for (var node = first_node; node < end_node; node++) {
        let field = entry_at(node, FIELD);
        let imposed = add(entry_at(node, RECENT_WORK), of_circuit);
        let recent = 0.5 * mul(add(field, entry_at(node, LAST_FIELD)), sub(imposed, entry_at(node, LAST_IMPOSED)));
        set_entry(node, RECENT_WORK, select(real(), recent, params.mode == FOR_DIAGNOSTICS));
        if params.mode != FOR_DIAGNOSTICS {
            set_entry(node, LAST_FIELD, field);
            set_entry(node, LAST_IMPOSED, imposed);
        }
        if params.mode == FOR_A_KICK {
            let plasma = oscillator(node, true);
            let mean_current = mad(0.5 * mul(params.dt, plasma.frequency_squared), plasma.force, plasma.current);
            set_entry(node, WORK, add(entry_at(node, WORK), mad(mul(params.dt, drive_at(node)), mean_current, recent)));
            work.data[params.forces + 2u * node] = plasma.force;
        }
    }
}

@compute @workgroup_size(WORKGROUP)
fn poisson(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    take_span(begin(id, local), local);
    let run = (params.x_cells + LANES - 1u) / LANES;
    first_node = min(lane * run, params.x_cells) * N;
    end_node = min((lane + 1u) * run, params.x_cells) * N;
    for (var node = first_node; node < end_node; node++) {
        set_entry(node, FIELD, sub(charged(node, NUMBER), params.charge));
    }
    count_work(solve_gauss(mean_of(FIELD)));
    check_loops();
}
