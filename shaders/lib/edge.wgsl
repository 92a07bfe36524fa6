// The f that leaves a line through an edge of the velocity grid.

// An edge of the velocity grid: its velocity, and the width of a cell, signed to point out of the grid.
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

// The integrals of f, f u and f u² that have left the velocity grid from one line, where u is the velocity along that line.
alias Departed = array<real, 3>;

// Adds to `sums` the moments of a cell that a shift has taken `beyond` cells off the velocity grid, where the first cell outside has
// `beyond` = 0. `is_ordered` says whether the cell's nodes are in the direction of motion.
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

// The moments that an implicit sweep takes off the velocity grid, from `trace`, the f at the edge. They are what the line lacks of the moments of
// an exact shift. With one axis of velocity they are counted at the edge's velocity, and `search` in kick/oscillation.wgsl corrects E for the rest.
fn swept_out(courant: real, trace: real, edge: Edge) -> Departed {
    let half_move = select(real(), 0.5 * mul(courant, edge.step), VELOCITIES > 1u);
    let amount = mul(mul(courant, magnitude(edge.step)), trace);
    let u = add(edge.velocity, half_move);
    return Departed(amount, mul(amount, u), mul(amount, mad(u, u, mul(half_move, half_move))));
}
