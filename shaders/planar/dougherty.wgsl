// Dougherty's operator in a plane, for collide.wgsl. Its parts are dispatches of their own: the Maxwellian, a step
// along each axis with the same variance, and what keeps the moments.

fn load_maxwellian() {
    let kept = motion_at(line_node(), params.kind);
    let variance = work.data[kept + 3u];
    maxwellian = Equilibrium(work.data[kept], work.data[kept + 1u], work.data[kept + 2u], variance, work.data[kept + 4u], inverse_root(variance));
}

@compute @workgroup_size(WORKGROUP)
fn equilibrium(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    let group = begin(id, local);
    if group >= params.groups {
        return;
    }
    take_span(group, local);
    find_maxwellian();
    var values = array(maxwellian.strength, maxwellian.mean, maxwellian.outer_mean, maxwellian.variance, maxwellian.density);
    if lane < 5u && line_exists {
        work.data[motion_at(line_node(), params.kind) + lane] = values[lane];
    }
    check_loops();
}

// Each line leaves its part of the changes of the moments.
@compute @workgroup_size(WORKGROUP)
fn diffuse(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    let group = begin(id, local);
    if group >= params.groups {
        return;
    }
    take_span(group, local);
    load_maxwellian();
    var toward = maxwellian;
    if STRIDED {
        toward.mean = div(maxwellian.outer_mean, aspect());
        toward.variance = div(maxwellian.variance, mul(aspect(), aspect()));
    }
    relax(toward);
    for (var moment = 0u; moment < MOMENTS; moment++) {
        let change = reduce(changes[moment], SUM);
        if lane == 0u && line_exists {
            work.data[own_record() + moment] = change;
        }
    }
    check_loops();
}

@compute @workgroup_size(WORKGROUP)
fn restore(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    let group = begin(id, local);
    if group >= params.groups {
        return;
    }
    take_span(group, local);
    load_maxwellian();
    let species = params.species[params.kind];
    for (var place = lane; place < species.outer_nodes + species.last_cells * N; place += LANES) {
        for (var moment = 0u; moment < MOMENTS; moment++) {
            changes[moment] = add(changes[moment], work.data[line_record(line_index, place, false) + moment]);
        }
    }
    for (var cell = lane; cell < params.v_cells; cell += LANES) {
        var values = load_target(params.v_first_cell + cell);
        for (var q = 0u; q < N; q++) {
            note_size(point_at(cell, q), values[q]);
        }
    }
    conserve();
    check_loops();
}
