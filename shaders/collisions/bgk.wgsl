// The BGK collision operator: f += share (Maxwellian - f), where the share is `toward.strength`. collide.wgsl calls it.

fn relax(toward: Equilibrium) {
    let along_one = mul(toward.scale, inverse_root(2.0 * tables[HALF_TURN]));
    var peak = toward.density;
    for (var axis = 0u; axis < VELOCITIES; axis++) {
        peak = mul(peak, along_one);
    }
    // All lanes run every iteration: Mesa 22's OpenGL driver corrupts lanes that leave this loop early.
    for (var first = 0u; first < params.v_cells; first += LANES) {
        let cell = min(first + lane, params.v_cells - 1u);
        var old = load_target(params.v_first_cell + cell);
        var values = Cell();
        for (var q = 0u; q < N; q++) {
            let square = powers(point_at(cell, q))[2];
            values[q] = mad(toward.strength, mad(peak, exponential(-0.5 * square), -old[q]), old[q]);
        }
        if cell == first + lane {
            replace_cell(cell, &old, &values, true);
        }
    }
}
