// The BGK operator, for collide.wgsl: a share of f becomes its Maxwellian.

fn relax(toward: Equilibrium) {
    let along_one = mul(toward.scale, inverse_root(2.0 * tables[HALF_TURN]));
    let peak = mul(toward.density, select(along_one, mul(along_one, along_one), PLANAR));
    for (var cell = lane; cell < params.v_cells; cell += LANES) {
        var old = load_target(params.v_first_cell + cell);
        var values: Cell;
        for (var q = 0u; q < N; q++) {
            let square = powers(point_at(cell, q))[2];
            values[q] = mad(toward.strength, mad(peak, exponential(-0.5 * square), -old[q]), old[q]);
        }
        replace_cell(cell, &old, &values, true);
    }
}
