// Ampère's law, and the losses at the velocity edge, for the paper's unsplit and GMRES schemes. An invocation takes one x node.

// Estimates the force at the time `params.lead` ahead, or its perturbation for a Jacobian, as `params.estimate` says. Then advances E by `params.dt`.
fn ampere(group: u32, local: u32) {
    let index = group * WORKGROUP + local;
    if index >= params.x_cells * N {
        return;
    }
    let node = oscillator(index, 0u, params.needs_current != 0u);
    let change = mul(-params.lead, node.current);
    let force = params.motions + 2u * index;
    switch params.estimate {
        case EXPLICIT: { work.data[force] = add(node.force, change); }
        case IMPLICIT: { work.data[force] = add(node.force, midpoint_change(node, params.lead)); }
        case PERTURBATION: { work.data[force + 1u] = change; }
        default: {}
    }
    if approximate(params.dt) != 0.0 {
        advance_field(index, 0u, mul(-params.dt, node.current), mul(params.dt, work.data[force]));
    }
}

// f at an x node of the slab, at the upper or the lower edge of a species' velocity grid.
fn edge_value(row: u32, species: Species, top: bool) -> real {
    let cell = species.first_cell + select(0u, species.cells - 1u, top);
    var total = real();
    for (var b = 0u; b < N; b++) {
        if MODAL {
            for (var a = 0u; a + b < N; a++) {
                let f = source_value(i32(row / N), mode_index(a, b), cell);
                total = mad(to_nodes(row % N, a), select(-f, f, top || b % 2u == 0u), total);
            }
        } else {
            total = mad(right(along(b, N, top)), source[row * params.columns + cell * N + b], total);
        }
    }
    return total;
}

// Counts the mass and the energy of an `amount` of ∫f dv that has left the species' velocity grid at the velocity `edge`.
fn add_outflow(node: u32, amount: real, edge: real) {
    let mass = mul(params.species[params.kind].mass, amount);
    add_losses(node, params.kind, mass, 0.5 * mul(mass, mul(edge, edge)));
}

// Counts the f that the force drives out of one species' velocity grid in `params.dt`.
fn losses(group: u32, local: u32) {
    let row = group * WORKGROUP + local;
    if row >= params.cells * N {
        return;
    }
    let node = params.first_cell * N + row;
    let species = params.species[params.kind];
    let shift = mul(mul(params.dt, species.charge_over_mass), force_at(node, 0u));
    let shares = split_speed(shift, shift);
    add_outflow(node, mul(shares[0], edge_value(row, species, true)), species.v_max[0]);
    add_outflow(node, mul(-shares[1], edge_value(row, species, false)), species.v_min[0]);
}
