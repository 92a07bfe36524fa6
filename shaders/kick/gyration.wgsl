// The part of a kick that advances E and finds the map of velocities, in a magnetic field. The first lane of each node does it
// all. src/cpu/gyration.rs has the equations.

// The indices of what each species keeps during a kick, after its map of velocities: its particle flux, the displacement in velocity of a
// particle that starts at rest, the changes of both, and its density.
const OWN_FLUX = 0u;
const DISPLACEMENT = 1u;
// The index, among the vectors that a species keeps in a kick, of the partial Taylor sums for the changes of its flux and of a particle's velocity.
const CHANGES = 2u;
const DENSITY = 4u;

// The part of a change of E that the kick makes. Along the first HELD_AXES axes, Gauss's law gives E, so the kick leaves E alone.
fn coupled(change: Vector) -> Vector {
    var part = change;
    for (var axis = 0u; axis < HELD_AXES; axis++) {
        part[axis] = real();
    }
    return part;
}

fn kept_at(node: u32, kind: u32, which: u32) -> u32 {
    return slopes_at(node, kind, TURNS + which);
}

fn load_vector(place: u32) -> Vector {
    var vector: Vector;
    for (var axis = 0u; axis < VELOCITIES; axis++) {
        vector[axis] = motion(place + axis);
    }
    return vector;
}

fn store_vector(place: u32, value: Vector) {
    var vector = value;
    for (var axis = 0u; axis < VELOCITIES; axis++) {
        set_motion(place + axis, vector[axis]);
    }
}

// factor × a + b, for vectors a and b.
fn combined(factor: real, a: Vector, b: Vector) -> Vector {
    var terms = array(a, b);
    for (var axis = 0u; axis < VELOCITIES; axis++) {
        terms[1][axis] = mad(factor, terms[0][axis], terms[1][axis]);
    }
    return terms[1];
}

fn times(factor: real, a: Vector) -> Vector {
    var vector = a;
    for (var axis = 0u; axis < VELOCITIES; axis++) {
        vector[axis] = mul(factor, vector[axis]);
    }
    return vector;
}

fn plus(a: Vector, b: Vector) -> Vector {
    var terms = array(a, b);
    for (var axis = 0u; axis < VELOCITIES; axis++) {
        terms[1][axis] = add(terms[0][axis], terms[1][axis]);
    }
    return terms[1];
}

fn unit_vector(axis: u32) -> Vector {
    var vector: Vector;
    vector[axis] = number(1.0);
    return vector;
}

// The x with Σ x[a] columns[a] = `wanted`. The matrix is near enough to a multiple of 1 to need no pivoting.
fn solve_columns(columns: array<Vector, VELOCITIES>, wanted: Vector) -> Vector {
    var matrix = columns;
    var x = wanted;
    for (var pivot = 0u; pivot < VELOCITIES; pivot++) {
        for (var row = 0u; row < VELOCITIES; row++) {
            let factor = select(div(-matrix[pivot][row], matrix[pivot][pivot]), real(), row == pivot);
            x[row] = mad(factor, x[pivot], x[row]);
            for (var column = pivot + 1u; column < VELOCITIES; column++) {
                matrix[column][row] = mad(factor, matrix[column][pivot], matrix[column][row]);
            }
        }
    }
    for (var row = 0u; row < VELOCITIES; row++) {
        x[row] = div(x[row], matrix[row][row]);
    }
    return x;
}

// The external current J₀ of Ampère's law, and B, at the node. Bx and By are set only with three axes of velocity.
var<private> from_outside: Vector;
var<private> whole_magnetic: array<real, 3>;
// The B that the present species feels: the node's B, or zero if that species is not magnetised.
var<private> magnetic: array<real, 3>;

fn take_species(kind: u32) -> Species {
    for (var axis = 0u; axis < 3u; axis++) {
        magnetic[axis] = select(real(), whole_magnetic[axis], params.species[kind].is_magnetised != 0u);
    }
    return params.species[kind];
}

// |factor B|², with the B that the present species feels.
fn magnetic_square(factor: real) -> real {
    var square = real();
    for (var axis = select(2u, 0u, VELOCITIES == 3u); axis < 3u; axis++) {
        square = mad(mul(factor, magnetic[axis]), mul(factor, magnetic[axis]), square);
    }
    return square;
}

// v × B, with the B that the present species feels.
fn crossed(v: Vector) -> Vector {
    var product: Vector;
    product[0] = mul(v[1], magnetic[2]);
    product[1] = mul(-v[0], magnetic[2]);
    if VELOCITIES == 3u {
        product[0] = mad(-v[LAST], magnetic[1], product[0]);
        product[1] = mad(v[LAST], magnetic[0], product[1]);
        product[LAST] = mad(v[0], magnetic[1], loose_product(-v[1], magnetic[0]));
    }
    return product;
}

// The number of terms that the Taylor series in time of a gyration or plasma oscillation needs, for a phase of at most one radian.
fn terms_for(radians: f32) -> u32 {
    var terms = 2u;
    for (var rest = 0.5 * radians; rest > 0.1 * EPSILON && terms < 20u; rest *= radians / f32(terms)) {
        terms++;
    }
    return terms;
}

// Advances each species' flux, and the velocity of a particle that started at rest, by `dt`. It sums their Taylor series in time by Horner's rule.
fn sub_step(node: u32, force: Vector, dt: real, terms: u32) -> Integrals {
    var integrals: Integrals;
    for (var term = terms; term > 0u; term--) {
        let length = mul(dt, reciprocal(term));
        let felt = plus(coupled(integrals.change), force);
        var current = from_outside;
        for (var kind = 0u; kind < params.species_count; kind++) {
            let species = take_species(kind);
            // A species' flux, and the velocity of a particle that starts at rest, both obey the Lorentz equation, so one loop advances both.
            for (var which = 0u; which < 2u; which++) { // unrolled
                let start = load_vector(kept_at(node, kind, which));
                let value = plus(start, load_vector(kept_at(node, kind, CHANGES + which)));
                var pushed = number(1.0);
                if which == OWN_FLUX {
                    current = combined(-species.charge, value, current);
                    pushed = motion(kept_at(node, kind, DENSITY));
                }
                var change = times(mul(length, species.charge_over_mass), combined(pushed, felt, crossed(value)));
                if term == 1u {
                    store_vector(kept_at(node, kind, which), plus(start, change));
                    change = Vector();
                }
                store_vector(kept_at(node, kind, CHANGES + which), change);
            }
        }
        integrals = Integrals(times(length, current), times(length, felt));
    }
    return integrals;
}

// Integrates the force and the currents over the kick exactly, by Taylor series in sub-steps of at most one radian.
fn exact(node: u32, force: Vector) -> Integrals {
    // (ω dt)² of the plasma oscillation, and |Ω dt| of the fastest gyration.
    var plasma = 0.0;
    var gyration = 0.0;
    for (var kind = 0u; kind < params.species_count; kind++) {
        let species = take_species(kind);
        let rate = mul(species.charge_over_mass, params.dt);
        let response = mul(rate, mul(mul(species.charge, motion(kept_at(node, kind, DENSITY))), params.dt));
        plasma += f32(HELD_AXES < VELOCITIES) * abs(approximate(response));
        gyration = max(gyration, sqrt(approximate(magnetic_square(rate))));
    }
    var integrals: Integrals;
    let radians = sqrt(plasma) + gyration;
    let sub_steps = u32(min(radians, f32(MOST_SUB_STEPS))) + 1u;
    if sub_steps > MOST_SUB_STEPS {
        set_entry(node, UNSOLVED, number(1.0));
        return integrals;
    }
    for (var turn = 0u; turn < sub_steps; turn++) {
        let felt = plus(coupled(integrals.change), force);
        let more = sub_step(node, felt, div(params.dt, number(f32(sub_steps))), terms_for(radians / f32(sub_steps)));
        integrals = Integrals(plus(integrals.change, more.change), plus(integrals.impulse, more.impulse));
    }
    return integrals;
}

// Solves u = v + (q/m) (dt/2) u × B for u.
fn implicit_rotation(species: Species, v: Vector) -> Vector {
    let rate = 0.5 * mul(params.dt, species.charge_over_mass);
    let once = times(rate, crossed(v));
    return combined(div(number(1.0), add(magnetic_square(rate), number(1.0))), combined(rate, crossed(once), once), v);
}

// Integrates the force and the currents over the kick by the implicit midpoint rule.
fn midpoint(node: u32, force: Vector) -> Integrals {
    let coupling = 0.5 * params.dt;
    // `current` is the kick's mean of ∂E/∂t = J₀ - J, the external less the plasma's current, if the force stays as it is. `matrix` adds the response
    // of J to the change of E during the kick.
    var current = from_outside;
    var matrix: array<Vector, VELOCITIES>;
    for (var axis = 0u; axis < VELOCITIES; axis++) {
        matrix[axis] = unit_vector(axis);
    }
    for (var kind = 0u; kind < params.species_count; kind++) {
        let species = take_species(kind);
        let response = mul(0.5 * mul(params.dt, species.charge_over_mass), motion(kept_at(node, kind, DENSITY)));
        let flux = combined(response, force, load_vector(kept_at(node, kind, OWN_FLUX)));
        current = combined(-species.charge, implicit_rotation(species, flux), current);
        for (var axis = HELD_AXES; axis < VELOCITIES; axis++) {
            let factor = mul(coupling, mul(species.charge, response));
            matrix[axis] = combined(factor, implicit_rotation(species, unit_vector(axis)), matrix[axis]);
        }
    }
    current = solve_columns(matrix, current);
    let impulse = times(params.dt, combined(coupling, coupled(current), force));
    for (var kind = 0u; kind < params.species_count; kind++) {
        let species = take_species(kind);
        store_vector(kept_at(node, kind, DISPLACEMENT), times(species.charge_over_mass, implicit_rotation(species, impulse)));
    }
    return Integrals(times(params.dt, current), impulse);
}

fn integrate(node: u32) -> Integrals {
    if !line_exists || lane != 0u {
        return Integrals();
    }
    for (var axis = select(2u, 0u, VELOCITIES == 3u); axis < 3u; axis++) {
        whole_magnetic[axis] = add(field_at(node, vec3(BX, BY, BZ)[axis]), external_at(node, params.magnetic_drive[axis]));
    }
    var force: Vector;
    for (var axis = 0u; axis < VELOCITIES; axis++) {
        force[axis] = force_along(node, axis);
        from_outside[axis] = outer_current(node, axis);
    }
    for (var kind = 0u; kind < params.species_count; kind++) {
        for (var axis = 0u; axis < VELOCITIES; axis++) {
            set_motion(kept_at(node, kind, OWN_FLUX) + axis, species_flux(node, kind, axis));
        }
        for (var which = DISPLACEMENT; which < DENSITY; which++) {
            store_vector(kept_at(node, kind, which), Vector());
        }
        set_motion(kept_at(node, kind, DENSITY), species_density(node, kind));
    }
    if EXACT {
        return exact(node, force);
    }
    return midpoint(node, force);
}

// Stores the coefficients of a shear that moves f by `first` and `second` times the velocities along two `axes`. An axis that the
// run lacks is left out.
fn store_slopes(place: u32, axes: vec2<u32>, first: real, second: real) {
    for (var axis = 0u; axis < VELOCITIES; axis++) {
        set_motion(place + axis, select(select(real(), second, axis == axes.y), first, axis == axes.x));
    }
}

// Stores a species' map of velocities, a rotation and an offset, as the coefficients of shears: the twin of `VelocityMap::turning` on the CPU.
fn store_map(node: u32, kind: u32, impulse: Vector) {
    // Velocities turn by θ about an axis n. The midpoint rule has tan(θ/2) n = `factor` B, and an exact kick has (θ/2) n = `factor` B.
    var factor = mul(number(select(0.5, -0.5, RIGHT_HANDED)), mul(params.dt, take_species(kind).charge_over_mass));
    let square = magnetic_square(factor);
    if EXACT && approximate(square) > 1e-20 {
        let angle = mul(square, inverse_root(square));
        factor = mul(factor, div(sine(angle, 0.0), mul(angle, sine(angle, 1.0))));
    }
    let a = mul(factor, magnetic[OUTER_AXIS]);
    let b = mul(factor, magnetic[INNER_AXIS]);
    let c = mul(factor, magnetic[THIRD_AXIS]);
    let in_plane = mad(c, c, number(1.0));
    let of_inner = vec2(OUTER_AXIS, THIRD_AXIS);
    store_slopes(slopes_at(node, kind, 0u), vec2(INNER_AXIS, THIRD_AXIS), -c, b);
    if ABOUT_THE_THIRD {
        store_slopes(slopes_at(node, kind, 1u), of_inner, div(2.0 * c, in_plane), real());
    } else {
        let whole = mad(a, a, mad(b, b, in_plane));
        store_slopes(slopes_at(node, kind, 1u), of_inner, div(c, in_plane), div(-mad(b, c, a), in_plane));
        store_slopes(slopes_at(node, kind, 2u), vec2(OUTER_AXIS, INNER_AXIS), div(-2.0 * b, whole), div(2.0 * mul(a, in_plane), whole));
        store_slopes(slopes_at(node, kind, 3u), of_inner, div(c, in_plane), div(mad(b, c, -a), in_plane));
    }

    // A kick's later shears rotate the velocity offset that an earlier one adds. `outcomes[a]` is the final velocity per unit offset along axis a.
    var outcomes: array<Vector, VELOCITIES>;
    for (var axis = 0u; axis < VELOCITIES; axis++) {
        var outcome = Vector();
        for (var index = 0u; index < SHEAR_COUNT; index++) {
            let shear = shear_at(index);
            let pushed = number(f32(shear.pushes && shear.axis == axis));
            outcome = combined(add(turned_by(node, kind, shear, outcome), pushed), unit_vector(shear.axis), outcome);
        }
        outcomes[axis] = outcome;
    }
    store_vector(motion_at(node, kind), solve_columns(outcomes, load_vector(kept_at(node, kind, DISPLACEMENT))));
}
