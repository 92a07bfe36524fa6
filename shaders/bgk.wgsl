// The BGK operator, for collide.wgsl: a share of f becomes its Maxwellian.

fn relax(toward: Equilibrium) {
    let peak = mul(mul(toward.density, toward.scale), inverse_root(2.0 * tables[HALF_TURN]));
    for (var cell = lane; cell < params.v_cells; cell += LANES) {
        var old = load_target(params.v_first_cell + cell);
        var values: Cell;
        for (var q = 0u; q < N; q++) {
            let z = mul(sub(place_of(cell, q), toward.mean), toward.scale);
            values[q] = mad(toward.strength, mad(peak, exponential(-0.5 * mul(z, z)), -old[q]), old[q]);
        }
        replace_cell(cell, &old, &values, toward, true);
    }
}
