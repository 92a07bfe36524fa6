// Evaluates a config's formula on the GPU. The host has tabulated the subexpressions that depend on space alone or on velocity alone, and
// instructions at `params.program` combine them. The tables follow the instructions, which src/gpu/formula.rs describes.

fn whole_number(place: u32) -> u32 {
    return u32(approximate(tables[place]));
}

// `result`, or NaN if `a` is negative. WGSL leaves a root or logarithm of a negative number undefined, and the NaN ends the run as on the
// CPU.
fn unless_negative(a: real, result: real) -> real {
    return select(result, number(bitcast<f32>(0x7fc00000u | guard)), is_positive(-a));
}

fn rounded_down(a: real) -> real {
    let near = number(round(approximate(a)));
    return select(near, sub(near, number(1.0)), less(a, near));
}

// ln a over the whole range of a `real`. It gives -1e30 for zero.
fn wide_logarithm(a: real) -> real {
    let factor = number(0x1p64f);
    var within = a;
    var doublings = 0;
    for (var turn = 0u; turn < 16u && is_positive(a) && !(less(number(1e-20), within) && less(within, factor)); turn++) {
        let is_small = less(within, number(1.0));
        within = mul(within, select(number(0x1p-64f), factor, is_small));
        doublings += select(-64, 64, is_small);
    }
    let result = mad(number(f32(-doublings)), tables[LN_2], logarithm(within));
    return unless_negative(a, select(number(-1e30), result, is_positive(a)));
}

fn power(base: real, exponent: real) -> real {
    let whole = round(approximate(exponent));
    if abs(whole) > 1e6 || is_positive(magnitude(sub(exponent, number(whole)))) {
        return unless_negative(base, exponential(mul(exponent, wide_logarithm(base))));
    }
    var product = number(1.0);
    var squared = base;
    for (var bits = u32(abs(whole)); bits > 0u; bits /= 2u) {
        product = select(product, mul(product, squared), bits % 2u == 1u);
        squared = mul(squared, squared);
    }
    return select(product, div(number(1.0), product), whole < 0.0);
}

fn hyperbolic(operation: u32, a: real) -> real {
    let one = number(1.0);
    let small = exponential(-magnitude(a));
    let even = mad(small, small, one);
    let odd = mul(select(-one, one, is_positive(a)), mad(-small, small, one));
    switch operation {
        case OP_SINH: { return div(odd, 2.0 * small); }
        case OP_COSH: { return div(even, 2.0 * small); }
        case OP_TANH: { return div(odd, even); }
        default: { return div(2.0 * small, even); }
    }
}

fn apply(operation: u32, a: real, b: real, c: real) -> real {
    switch operation {
        case OP_ADD: { return add(a, b); }
        case OP_SUBTRACT: { return sub(a, b); }
        case OP_MULTIPLY: { return mul(a, b); }
        case OP_DIVIDE: { return div(a, b); }
        case OP_NEGATE: { return -a; }
        case OP_POWER: { return power(a, b); }
        case OP_BELOW: { return number(f32(less(a, b))); }
        case OP_ABOVE: { return number(f32(less(b, a))); }
        case OP_AT_MOST: { return number(f32(!less(b, a))); }
        case OP_AT_LEAST: { return number(f32(!less(a, b))); }
        case OP_MIN: { return select(a, b, less(b, a)); }
        case OP_MAX: { return select(a, b, less(a, b)); }
        case OP_ABS: { return magnitude(a); }
        case OP_SIGN: { return number(f32(is_positive(a)) - f32(is_positive(-a))); }
        case OP_FLOOR: { return rounded_down(a); }
        case OP_WHERE: { return select(c, b, is_positive(magnitude(a))); }
        case OP_SQRT: { return unless_negative(a, select(real(), mul(a, inverse_root(a)), is_positive(a))); }
        case OP_EXP: { return exponential(a); }
        case OP_LOG: { return wide_logarithm(a); }
        case OP_SIN, OP_COS: { return sine(a, f32(operation == OP_COS)); }
        case OP_MAXWELLIAN: {
            let z = div(sub(a, b), c);
            return unless_negative(c, div(mul(exponential(-0.5 * mul(z, z)), inverse_root(2.0 * tables[HALF_TURN])), c));
        }
        default: { return hyperbolic(operation, a); }
    }
}

fn evaluate(node: u32, column: u32) -> real {
    var registers: array<real, REGISTERS>;
    let parts = params.program + params.instructions * INSTRUCTION;
    var result = real();
    for (var at = params.program; at < parts; at += INSTRUCTION) {
        let operation = whole_number(at);
        if operation == OP_NUMBER {
            result = tables[at + 2u];
        } else if operation == OP_ENTRY {
            result = entry_at(node, whole_number(at + 2u));
        } else if operation == OP_PART {
            let start = parts + whole_number(at + 2u) * params.nodes + whole_number(at + 3u) * params.v_cells * N;
            result = tables[start + select(node, column, whole_number(at + 4u) != 0u)];
        } else {
            let operands = vec3(whole_number(at + 2u), whole_number(at + 3u), whole_number(at + 4u));
            result = apply(operation, registers[operands.x], registers[operands.y], registers[operands.z]);
        }
        registers[whole_number(at + 1u)] = result;
    }
    return result;
}
