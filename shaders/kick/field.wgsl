// The field half of a kick. At each node it advances E, and leaves each species' affine map of velocities for the shears to apply.
// `integrate` and `store_map` are those of oscillation.wgsl, or in a magnetic field of gyration.wgsl.

// The time integrals over a kick of ∂E/∂t = J₀ - J, where J₀ is the background's current less the antenna's, and of the force.
struct Integrals {
    change: Vector,
    impulse: Vector,
}

fn solve_field() {
    var integrals = integrate(line_node());
    // Every lane must have read E before the first lane changes it.
    storageBarrier();
    if lane == 0u && line_exists {
        for (var axis = 0u; axis < VELOCITIES; axis++) {
            advance_field(line_node(), axis, integrals.change[axis], integrals.impulse[axis]);
        }
        for (var kind = 0u; kind < params.species_count; kind++) {
            store_map(line_node(), kind, integrals.impulse);
        }
    }
}

fn field(group: u32, local: u32) {
    take_span(group, local);
    solve_field();
}
