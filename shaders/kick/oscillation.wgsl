// The part of a kick that advances E and finds the map of velocities, without a magnetic field. The axes of velocity are then independent.

// Solves a node's plasma oscillation exactly over a kick. Returns the mean force per unit charge, and the change of that force.
fn exact_kick(node: Oscillator) -> array<real, 2> {
    // The oscillation needs S = sin(√z)/√z and C = (1 - cos √z)/z at z = (ω dt)². Their power series in z hold for ω² ≤ 0 too. Quarter z until the
    // series are short, then undo that by the double-angle formulas.
    let z = mul(node.frequency_squared, mul(params.dt, params.dt));
    var small = z;
    var doublings = 0u;
    for (; abs(approximate(small)) > 0.25 && doublings < 60u; doublings++) {
        small = 0.25 * small;
    }
    let one = number(1.0);
    var s = one;
    var c = one;
    for (var twice = 14u; twice > 0u; twice -= 2u) {
        s = mad(mul(-s, small), reciprocal(twice * (twice + 1u)), one);
        c = mad(mul(-c, small), reciprocal((twice + 1u) * (twice + 2u)), one);
    }
    c = 0.5 * c;
    for (; doublings > 0u; doublings--) {
        let cosine = mad(-small, c, one);
        c = 0.5 * mul(s, s);
        s = mul(s, cosine);
        small = 4.0 * small;
    }
    let carried = mul(-node.current, params.dt);
    return array(mad(node.force, s, mul(carried, c)), mad(carried, s, mul(-node.force, mul(z, c))));
}

// The correction to the change of E over half a kick, for the particles that leave the velocity grid and then carry no current.
fn missing_change(force: real) -> real {
    let impulse = mul(params.dt, force);
    var missing = real();
    for (var kind = 0u; kind < params.species_count; kind++) {
        let species = params.species[kind];
        let c = mul(impulse, species.kick_rate);
        let forward = is_positive(c);
        var weights = rational_weights(magnitude(c), N, MIDPOINT, MIDPOINT_STRIDE);
        var g = Cell();
        var leak = real();
        for (var m = 0u; m < N; m++) {
            g[m] = midpoint_entry(&weights, N * N + along(m, N, forward));
            leak = add(leak, g[m]);
        }
        let shift = mul(impulse, species.charge_over_mass);
        let lost = mul(magnitude(shift), outflow(species.first_cell, species.cells, forward, &g, leak));
        let v = add(select(species.v_min[0], species.v_max[0], forward), 0.5 * shift);
        missing = mad(mul(species.charge, lost), v, missing);
    }
    return 0.25 * mul(params.dt, missing);
}

const MAX_ROUNDS = 80u;

// The change of E over half an implicit midpoint kick, when particles can leave the velocity grid. A secant search starts from the
// `closed_form` without losses, and stays inside a bracket once it has one. The twin of `Search` of src/cpu/nodal/edge_search.rs.
fn search(node: Oscillator, closed_form: real) -> real {
    let first_slope = stiffness(node, 0.5 * params.dt);
    var change = closed_form;
    var previous = array(real(), real());
    var lower = number(-1e30);
    var upper = number(1e30);
    var unfinished = true;
    for (var turn = 0u; turn < MAX_ROUNDS; turn++) {
        let force = add(node.force, change);
        let residual = mad(first_slope, sub(change, closed_form), -missing_change(force));
        if unfinished {
            var slope = first_slope;
            if turn > 0u {
                slope = div(sub(residual, previous[1]), sub(change, previous[0]));
            }
            previous = array(change, residual);
            upper = select(upper, change, is_positive(residual));
            lower = select(change, lower, is_positive(residual));
            var next = sub(change, div(residual, select(number(1.0), slope, approximate(slope) > 0.05)));
            let resolution = EPSILON * (abs(approximate(force)) / 32.0 + abs(approximate(change))) + 1e-30;
            if abs(approximate(sub(next, change))) > resolution && !(less(lower, next) && less(next, upper)) {
                next = 0.5 * add(lower, upper);
            }
            unfinished = abs(approximate(sub(next, change))) > resolution;
            // Keep the secant method's last correction to the change of E, even if it is below the rounding of E plus the drive: E alone can
            // be far smaller than the drive, and then has the digits for that correction.
            change = next;
        }
        if greatest_of_lines(u32(unfinished)) == 0u {
            break;
        }
    }
    if unfinished {
        leave(record_at(line_node()) + UNSOLVED, number(1.0));
    }
    return change;
}

// Gives all lanes a node's force, current and squared plasma frequency, as the first lane finds them. In a kick of one dispatch, only that lane can
// see the moments of f that it has stored.
fn shared_oscillator(node: u32, axis: u32) -> Oscillator {
    // Mesa's OpenGL driver miscompiles the loop over species if its length differs from lane to lane.
    var own = oscillator(node, axis, false);
    if lane == 0u {
        own = oscillator(node, axis, true);
    }
    return Oscillator(own.force, from_lane(0u, own.current), from_lane(0u, own.frequency_squared));
}

fn integrate(node: u32) -> Integrals {
    var integrals: Integrals;
    for (var axis = 0u; axis < VELOCITIES; axis++) {
        let along_axis = shared_oscillator(node, axis);
        // `outcome` is the mean force over the kick, and the time integral of the external current less the plasma's, J₀ - J.
        var outcome = array<real, 2>();
        if POISSON {
            let current = mad(0.5 * mul(params.dt, along_axis.frequency_squared), along_axis.force, along_axis.current);
            outcome = array(along_axis.force, mul(-params.dt, current));
        } else if EXACT {
            outcome = exact_kick(along_axis);
        } else {
            var change = midpoint_change(along_axis, 0.5 * params.dt);
            if !CLOSED {
                change = search(along_axis, change);
            }
            outcome = array(add(along_axis.force, change), 2.0 * change);
        }
        integrals.impulse[axis] = mul(params.dt, outcome[0]);
        integrals.change[axis] = outcome[1];
    }
    return integrals;
}

// Stores a species' map of velocities: a displacement by q/m times the impulse.
fn store_map(node: u32, kind: u32, impulse: Vector) {
    var along_axes = impulse;
    for (var axis = 0u; axis < VELOCITIES; axis++) {
        set_motion(motion_at(node, kind) + axis, mul(params.species[kind].charge_over_mass, along_axes[axis]));
    }
}
