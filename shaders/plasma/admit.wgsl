// Sets the f that enters through one wall: see `Admission` in src/scheme/stage.rs. An invocation takes one of the species' columns.

@compute @workgroup_size(WORKGROUP)
fn admit(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    let own = begin(id, local) * WORKGROUP + local;
    if own >= params.lines {
        return;
    }
    let column = params.v_first_cell * N + own;
    let velocity = column_velocity(column, 0u);
    if is_positive(select(-velocity, velocity, params.side == 0u)) {
        work.data[params.admitted + column] = evaluate(params.side * (params.nodes - 1u), own);
    }
    check_loops();
}
