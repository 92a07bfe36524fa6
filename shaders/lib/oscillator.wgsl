// The force and the current along one axis at a node: the twin of src/cpu/oscillator.rs.

// A node's value of a prescribed quantity, such as the drive, whose array starts at `place` in `tables`. A place of zero stands for all zeros.
fn external_at(node: u32, place: u32) -> real {
    return select(tables[select(place + node, 0u, place == 0u)], real(), place == 0u);
}

fn drive_at(node: u32, axis: u32) -> real {
    return external_at(node, params.drive[axis]);
}

// J₀ in Ampère's law, E_t = J₀ - J: the background's current less the antenna's.
fn outer_current(node: u32, axis: u32) -> real {
    return sub(params.background_current[axis], external_at(node, params.antenna[axis]));
}

// The force per unit charge along an axis: E plus the drive.
fn force_along(node: u32, axis: u32) -> real {
    return add(field_at(node, electric(axis)), drive_at(node, axis));
}

// During a kick the density is fixed, so force and current obey F' = -J and J' = ω² F.
struct Oscillator {
    force: real,
    // J - J₀: the plasma's current less the external term J₀ of Ampère's law.
    current: real,
    frequency_squared: real,
}

fn oscillator(node: u32, axis: u32, with_current: bool) -> Oscillator {
    var result = Oscillator(force_along(node, axis), -outer_current(node, axis), real());
    for (var kind = 0u; kind < select(0u, params.species_count, with_current); kind++) {
        let species = params.species[kind];
        let coupling = mul(species.charge, species.charge_over_mass);
        result.current = mad(species.charge, species_flux(node, kind, axis), result.current);
        result.frequency_squared = mad(coupling, species_density(node, kind), result.frequency_squared);
    }
    return result;
}

fn stiffness(node: Oscillator, half_dt: real) -> real {
    return mad(mul(half_dt, half_dt), node.frequency_squared, number(1.0));
}

// The change of the force per unit charge, E plus the drive, over the first half of a kick by the implicit midpoint rule.
fn midpoint_change(node: Oscillator, half_dt: real) -> real {
    let current = mad(mul(half_dt, node.frequency_squared), node.force, node.current);
    return div(mul(-half_dt, current), stiffness(node, half_dt));
}

// Advances E along an axis and counts the work from outside, ∫(drive J + J₀ E) dt. `change` is ∫(J₀ - J) dt, which under Ampère's law is
// the change of E, and `impulse` is the integral of the force.
fn advance_field(node: u32, axis: u32, change: real, impulse: real) {
    let done = mad(outer_current(node, axis), impulse, mul(-drive_at(node, axis), change));
    set_entry(node, WORK, add(entry_at(node, WORK), done));
    if axis >= HELD_AXES {
        work.data[field_place(node, electric(axis))] = add(field_at(node, electric(axis)), change);
    }
}
