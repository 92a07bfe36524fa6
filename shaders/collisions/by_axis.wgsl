// Dougherty's operator with several axes of velocity or on points, for collide.wgsl. Separate dispatches find the Maxwellian, diffuse along
// each axis with the same variance, and restore the moments.

fn load_maxwellian() {
    let kept = motion_at(line_node(), params.kind);
    let variance = work.data[kept + 1u];
    maxwellian = Equilibrium(work.data[kept], Vector(), variance, work.data[kept + 2u], inverse_root(variance));
    for (var back = 0u; back < VELOCITIES; back++) {
        maxwellian.means[back] = work.data[kept + 3u + back];
    }
}

fn equilibrium(group: u32, local: u32) {
    take_span(group, local);
    find_maxwellian();
    let kept = motion_at(line_node(), params.kind);
    leave(kept, maxwellian.strength);
    leave(kept + 1u, maxwellian.variance);
    leave(kept + 2u, maxwellian.density);
    for (var back = 0u; back < VELOCITIES; back++) {
        leave(kept + 3u + back, maxwellian.means[back]);
    }
}

// Applies Dougherty's drag and diffusion along one axis of velocity. Each line records its change of the moments, which `restore` undoes.
fn diffuse(group: u32, local: u32) {
    take_span(group, local);
    load_maxwellian();
    var toward = relaxation_target();
    if STRIDED {
        let back = LAST - params.axis;
        toward.means[0] = div(toward.means[back], aspect(back));
        toward.variance = div(toward.variance, mul(aspect(back), aspect(back)));
    }
    relax(toward);
    for (var moment = 0u; moment < MOMENTS; moment++) {
        leave(own_record() + moment, reduce(changes[moment], SUM));
    }
}

fn restore(group: u32, local: u32) {
    take_span(group, local);
    load_maxwellian();
    for (var place = lane; place < lines_before(VELOCITIES); place += LANES) {
        for (var moment = 0u; moment < MOMENTS; moment++) {
            changes[moment] = add(changes[moment], work.data[line_record(line_index, 0u, place) + moment]);
        }
    }
    for (var cell = lane; cell < params.v_cells; cell += LANES) {
        var values = load_target(params.v_first_cell + cell);
        for (var q = 0u; q < N; q++) {
            add_to_products(point_at(cell, q), values[q]);
        }
    }
    conserve();
}
