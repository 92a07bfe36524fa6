// Integrals over one span of v, at each x node, of one species.

fn store(span: Span, which: u32, value: real) {
    let species = params.species[params.kind];
    let total = reduce(value, select(SUM, LEAST, which == MINIMUM));
    if lane == 0u && line_exists {
        let place = profile(line_node(), species.first_span + span.index) + which;
        work.data[place] = select(mul(total, species.width), total, which == MINIMUM);
    }
}

// Density and flux, for Ampère's law.
fn store_moments(span: Span) {
    let sums = line_moments(span);
    store(span, NUMBER, sums[0]);
    store(span, FLUX, sums[1]);
}

@compute @workgroup_size(WORKGROUP)
fn moments(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    let group = begin(id, local);
    if group >= params.groups {
        return;
    }
    store_moments(take_span(group, local));
    check_loops();
}

// Everything that a row of diagnostics needs.
@compute @workgroup_size(WORKGROUP)
fn integrals(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    let group = begin(id, local);
    if group >= params.groups {
        return;
    }
    let span = take_span(group, local);
    var sums: array<real, PER_SPECIES>;
    sums[MINIMUM] = number(3e38);
    for (var index = span.first + lane; index < span.first + span.count; index += LANES) {
        let cell = params.v_first_cell + index;
        var values = values_in_v(cell);
        var highest = array(highest_in_x(cell), real());
        for (var m = 0u; m < N; m++) {
            let v = velocity_at(cell, m);
            let f = values[m];
            highest[1] = mad(to_modes(N - 1u, m), f, highest[1]);
            let share = 0.5 * mul(node_weight(m), f);
            sums[NUMBER] = add(sums[NUMBER], share);
            sums[FLUX] = mad(share, v, sums[FLUX]);
            sums[SECOND] = mad(share, mul(v, v), sums[SECOND]);
            sums[ENSTROPHY] = mad(share, f, sums[ENSTROPHY]);
            if approximate(f) > 1e-37 {
                sums[ENTROPY] = mad(-share, logarithm(f), sums[ENTROPY]);
            }
            sums[MINIMUM] = merge(sums[MINIMUM], f, LEAST);
        }
        let mean_square = reciprocal(2u * N - 1u);
        sums[HIGHEST_IN_X] = mad(mul(mean_square, highest[0]), highest[0], sums[HIGHEST_IN_X]);
        sums[HIGHEST_IN_V] = mad(mul(mean_square, highest[1]), highest[1], sums[HIGHEST_IN_V]);
    }
    for (var which = 0u; which < PER_SPECIES; which++) {
        store(span, which, sums[which]);
    }
    check_loops();
}
