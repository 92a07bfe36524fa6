// The uniform part of Gauss's law between walls in a plane: the twin of `Poisson::solve` in src/field/poisson.rs. In the first stage each
// workgroup sums over a span of the nodes. In the second, one workgroup adds those sums up.

// The integrals of the charge, of the charge times its distance from the right wall, and of Ex.
alias Sums = array<real, 3>;

fn sum_place(span: u32, which: u32) -> u32 {
    return params.sums + OLD_MEAN + 1u + which * params.spans + span;
}

fn finish(means: Sums) {
    let also_cancelled = select(real(), means[0], params.stays_neutral != 0u);
    let if_grounded = mad(0.5 * box_length(), also_cancelled, -means[1]);
    let floating = beside_floating_wall(sub(means[0], also_cancelled));
    let mean_field = select(sub(floating, if_grounded), field_of_voltage(), params.has_voltage != 0u);
    work.data[params.sums + CANCELLED] = add(params.cancelled, also_cancelled);
    work.data[params.sums + UNIFORM] = mean_field;
    work.data[params.sums + OF_CIRCUIT] = sub(add(if_grounded, mean_field), wall_charge(0u));
    work.data[params.sums + OLD_MEAN] = means[2];
}

fn between_walls(group: u32, local: u32) {
    let span = take_span(group, local);
    let count = select(params.spans, span.count, params.stage == 0u);
    var sums: Sums;
    // All lanes run every iteration: Mesa 22's OpenGL driver corrupts lanes that leave this loop early.
    for (var first = 0u; first < count; first += LANES) {
        let index = min(first + lane, count - 1u);
        var terms = Sums();
        if params.stage == 0u {
            let node = span.first + index;
            let share = div(space_weight(node), params.volume);
            let charge = mul(share, sub(own_charge(node), params.cancelled));
            terms = Sums(charge, mul(charge, depth_of(node)), mul(share, field_at(node, 0u)));
        } else {
            terms = Sums(work.data[sum_place(index, 0u)], work.data[sum_place(index, 1u)], work.data[sum_place(index, 2u)]);
        }
        for (var which = 0u; which < 3u; which++) {
            sums[which] = add(sums[which], select(real(), terms[which], first + lane < count));
        }
    }
    for (var which = 0u; which < 3u; which++) {
        sums[which] = reduce(sums[which], SUM);
        if lane == 0u && params.stage == 0u {
            work.data[sum_place(span.index, which)] = sums[which];
        }
    }
    if lane == 0u && params.stage == 1u {
        finish(sums);
    }
}
