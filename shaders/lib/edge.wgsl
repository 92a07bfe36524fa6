// The f that leaves a line through an edge of the velocity grid.

// The velocity at an edge, and the width of a cell with the sign of the way out.
struct Edge {
    velocity: real,
    step: real,
}

fn edge_of(axis: u32, is_upper: bool) -> Edge {
    let width = params.species[present_kind].width[axis];
    if is_upper {
        return Edge(params.species[present_kind].v_max[axis], width);
    }
    return Edge(params.species[present_kind].v_min[axis], -width);
}

// The integrals of f, f u and f u² that have left a line along a velocity u.
alias Departed = array<real, 3>;

// Adds to `sums` a cell that a shift has taken `beyond` cells past the edge, where the first cell outside has `beyond` = 0. `is_ordered`
// says whether the cell's nodes are in the direction of motion.
fn with_lost_cell(sums: Departed, cell: Cell, beyond: real, edge: Edge, is_ordered: bool) -> Departed {
    var departed = sums;
    var values = cell;
    for (var q = 0u; q < N; q++) {
        let within = 0.5 * add(select(-node_position(q), node_position(q), is_ordered), number(1.0));
        let u = mad(edge.step, add(beyond, within), edge.velocity);
        let amount = mul(mul(0.5 * node_weight(q), magnitude(edge.step)), values[q]);
        let flux = mul(amount, u);
        departed = Departed(add(departed[0], amount), add(departed[1], flux), mad(flux, u, departed[2]));
    }
    return departed;
}

// The f that a sweep takes out, from the trace at the edge. It is counted as what the line lacks of the moments of an exact shift. With one
// axis of velocity it is counted at the edge's velocity, and `search` in kick/oscillation.wgsl makes up the rest.
fn swept_out(courant: real, trace: real, edge: Edge) -> Departed {
    let half_move = select(real(), 0.5 * mul(courant, edge.step), VELOCITIES > 1u);
    let amount = mul(mul(courant, magnitude(edge.step)), trace);
    let u = add(edge.velocity, half_move);
    return Departed(amount, mul(amount, u), mul(amount, mad(u, u, mul(half_move, half_move))));
}
