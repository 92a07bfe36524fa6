// The field half of a kick with two axes of velocity, one invocation to a node. It advances E, and leaves each species'
// shears. src/cpu/gyration.rs has the equations.
//
// The drive along y follows that along x. J₀ is `params.current` and `params.lead`. `params.weight` is 1, or 0 with
// Poisson's equation, and `params.mode` is the number of pushes along vy.

// After the shears, a species keeps its flux and its displacement, and then what the series has of their changes.
const STATE = 4u;
const CHANGE = 8u;
const TERMS = select(18u, 11u, SINGLE);

// The integrals over a kick of J₀ - J, and of the force.
struct Integrals {
    change: Complex,
    impulse: Complex,
}

var<private> node: u32;

fn density_of(species: Species) -> real {
    return integral(node, species, NUMBER);
}

fn flux_of(species: Species) -> Complex {
    return Complex(integral(node, species, FLUX), integral(node, species, FLUX_Y));
}

fn gyrofrequency(species: Species) -> real {
    return mul(species.charge_over_mass, field_at(node, 2u));
}

// Horner's rule, on the changes.
fn sub_step(force: Complex, dt: real) -> Integrals {
    var integrals: Integrals;
    let turn = Complex(real(), -field_at(node, 2u));
    for (var term = TERMS; term > 0u; term--) {
        let length = mul(dt, reciprocal(term));
        let felt = scaled_onto(params.weight, integrals.change, force);
        var current = Complex(params.current, params.lead);
        for (var kind = 0u; kind < params.species_count; kind++) {
            let species = params.species[kind];
            let own = motion_at(node, kind);
            // The density waits in the place of the first shear.
            let pushes = array(scaled(work.data[own], felt), felt);
            for (var part = 0u; part < 4u; part += 2u) {
                let start = load_complex(own + STATE + part);
                let value = plus(start, load_complex(own + CHANGE + part));
                var push = pushes[1];
                if part == 0u {
                    current = scaled_onto(-species.charge, value, current);
                    push = pushes[0];
                }
                var change = scaled(mul(length, species.charge_over_mass), times_onto(turn, value, push));
                if term == 1u {
                    store_complex(own + STATE + part, plus(start, change));
                    change = Complex();
                }
                store_complex(own + CHANGE + part, change);
            }
        }
        integrals = Integrals(scaled(length, current), scaled(length, felt));
    }
    return integrals;
}

// By Taylor's series.
fn exact(force: Complex) -> Integrals {
    var plasma = 0.0;
    var gyration = 0.0;
    for (var kind = 0u; kind < params.species_count; kind++) {
        let species = params.species[kind];
        let own = motion_at(node, kind);
        work.data[own] = density_of(species);
        store_complex(own + STATE, flux_of(species));
        for (var part = 2u; part < 8u; part += 2u) {
            store_complex(own + STATE + part, Complex());
        }
        let response = mul(mul(species.charge_over_mass, params.dt), mul(mul(species.charge, work.data[own]), params.dt));
        plasma += approximate(params.weight) * abs(approximate(response));
        gyration = max(gyration, abs(approximate(mul(gyrofrequency(species), params.dt))));
    }
    var integrals: Integrals;
    let sub_steps = u32(min(sqrt(plasma) + gyration, f32(MOST_SUB_STEPS))) + 1u;
    if sub_steps > MOST_SUB_STEPS {
        work.data[ledger(node) + UNSOLVED] = number(1.0);
        return integrals;
    }
    for (var turn = 0u; turn < sub_steps; turn++) {
        let more = sub_step(scaled_onto(params.weight, integrals.change, force), div(params.dt, number(f32(sub_steps))));
        integrals = Integrals(plus(integrals.change, more.change), plus(integrals.impulse, more.impulse));
    }
    return integrals;
}

fn lag(species: Species) -> Complex {
    return inverted(Complex(number(1.0), 0.5 * mul(params.dt, gyrofrequency(species))));
}

// By the implicit midpoint rule.
fn midpoint(force: Complex) -> Integrals {
    let half_dt = 0.5 * params.dt;
    // The mean current is `current` plus `response` times the mean force.
    var current = Complex(params.current, params.lead);
    var response = Complex();
    for (var kind = 0u; kind < params.species_count; kind++) {
        let species = params.species[kind];
        let lagging = scaled(-species.charge, lag(species));
        current = times_onto(lagging, flux_of(species), current);
        response = scaled_onto(mul(mul(half_dt, species.charge_over_mass), density_of(species)), lagging, response);
    }
    let coupling = mul(params.weight, half_dt);
    current = times(times_onto(response, force, current), inverted(scaled_onto(-coupling, response, Complex(number(1.0), real()))));
    let impulse = scaled(params.dt, scaled_onto(coupling, current, force));
    for (var kind = 0u; kind < params.species_count; kind++) {
        let species = params.species[kind];
        store_complex(motion_at(node, kind) + STATE + 2u, scaled(species.charge_over_mass, times(lag(species), impulse)));
    }
    return Integrals(scaled(params.dt, current), impulse);
}

fn store_shears(kind: u32) {
    var tangent = -0.5 * mul(params.dt, gyrofrequency(params.species[kind]));
    if EXACT {
        tangent = div(sine(tangent, 0.0), sine(tangent, 1.0));
    }
    let own = motion_at(node, kind);
    let moved = load_complex(own + STATE + 2u);
    let slope = div(-2.0 * tangent, mad(tangent, tangent, number(1.0)));
    let offset = mul(mad(-tangent, moved.re, moved.im), reciprocal(params.mode));
    store_complex(own, Complex(slope, mad(-slope, offset, moved.re)));
    store_complex(own + 2u, Complex(tangent, offset));
}

@compute @workgroup_size(WORKGROUP)
fn gyration(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    node = begin(id, local) * WORKGROUP + local;
    if node >= params.nodes {
        return;
    }
    let drive = Complex(drive_at(node), drive_at(params.nodes + node));
    let field = Complex(field_at(node, 0u), field_at(node, 1u));
    var integrals: Integrals;
    if EXACT {
        integrals = exact(plus(field, drive));
    } else {
        integrals = midpoint(plus(field, drive));
    }
    work.data[field_place(node, 0u)] = mad(params.weight, integrals.change.re, field.re);
    work.data[field_place(node, 1u)] = mad(params.weight, integrals.change.im, field.im);
    let done = sub(inner(Complex(params.current, params.lead), integrals.impulse), inner(drive, integrals.change));
    work.data[ledger(node) + WORK] = add(work.data[ledger(node) + WORK], done);
    for (var kind = 0u; kind < params.species_count; kind++) {
        store_shears(kind);
    }
    check_loops();
}
