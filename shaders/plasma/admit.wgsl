// Sets the f that enters through one wall, from a formula that sees the plasma at the nearest node. An invocation takes one of the species' columns.

fn admit(group: u32, local: u32) {
    let own = group * WORKGROUP + local;
    if own >= params.lines {
        return;
    }
    let column = params.v_first_cell * N + own;
    let velocity = column_velocity(column, 0u);
    if is_positive(select(-velocity, velocity, params.side == 0u)) {
        work.data[params.admitted + column] = evaluate(params.side * (params.nodes - 1u), own);
    }
}
