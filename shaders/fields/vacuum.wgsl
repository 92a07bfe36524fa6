// The last stage of Maxwell's equations in vacuum. It follows those of spectrum.wgsl.

// The lane's node in a turn through all of them, and its weight. Every lane takes every turn, with a weight of zero past the
// end: Mesa 22's OpenGL driver corrupts those that leave these loops early.
fn node_in_turn(first: u32) -> u32 {
    return min(first + lane, params.nodes - 1u);
}

fn weight_in_turn(first: u32) -> real {
    return select(real(), space_weight(node_in_turn(first)), first + lane < params.nodes);
}

// Adds the changes in vacuum to the fields, in one workgroup, so that their energy is kept: see src/cpu/vacuum.rs.
@compute @workgroup_size(WORKGROUP)
fn vacuum(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    take_span(begin(id, local), local);
    var levels: array<real, 3>;
    var sums = array(real(), real());
    for (var component = 0u; component < 3u; component++) {
        var volume = real();
        var rise = real();
        for (var first = 0u; first < params.nodes; first += LANES) {
            volume = add(volume, weight_in_turn(first));
            rise = mad(weight_in_turn(first), sub(field_at(node_in_turn(first), component), field_at(0u, component)), rise);
        }
        volume = reduce(volume, SUM);
        levels[component] = opaque(add(field_at(0u, component), div(reduce(rise, SUM), volume)));
        for (var first = 0u; first < params.nodes; first += LANES) {
            let node = node_in_turn(first);
            let old = mul(unit(component), sub(field_at(node, component), levels[component]));
            let change = given(component * params.nodes + node).re;
            let weighted = mul(weight_in_turn(first), change);
            sums = array(mad(weighted, add(2.0 * old, change), sums[0]), mad(weighted, change, sums[1]));
        }
    }
    let excess = work.data[VACUUM_EXCESS];
    let gain = add(reduce(sums[0], SUM), excess);
    let size = merge(reduce(sums[1], SUM), tables[LEAST_SQUARE], GREATEST);
    let most = mul(number(VACUUM_ROUNDINGS * EPSILON), size);
    let amend = div(merge(merge(-gain, most, LEAST), -most, GREATEST), size);
    storageBarrier();
    // In plain f32 this sum's own rounding would make the energy of strong waves wander.
    var added = Exact();
    for (var component = 0u; component < 3u; component++) {
        for (var first = 0u; first < params.nodes; first += LANES) {
            let node = node_in_turn(first);
            let old = field_at(node, component);
            let change = given(component * params.nodes + node).re;
            let field = opaque(add(old, div(opaque(mad(amend, change, change)), unit(component))));
            if node == first + lane {
                work.data[field_place(node, component)] = field;
            }
            let sum = exact_sum(exact_sum(exact(field), exact(old)), exact(-2.0 * levels[component]));
            let weighted = exact_product(exact(opaque(mul(weight_in_turn(first), unit(component)))), sum);
            let rise = exact_product(exact(unit(component)), exact_sum(exact(field), exact(-old)));
            added = exact_sum(added, exact_product(weighted, rise));
        }
    }
    let total = exact_total(added);
    if lane == 0u {
        work.data[VACUUM_EXCESS] = add(excess, total);
    }
    check_loops();
}
