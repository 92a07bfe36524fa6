// Sums and products with about 12 bits more than f32 has. In the other precisions they are no better than plain arithmetic.

// A number with extra digits: the unevaluated sum of a value and a far smaller rest.
struct Exact {
    value: real,
    rest: real,
}

fn exact(a: real) -> Exact {
    return Exact(a, real());
}

// Knuth's error-free sum.
fn exact_sum(a: Exact, b: Exact) -> Exact {
    let sum = opaque(add(a.value, b.value));
    let from_b = opaque(sub(sum, a.value));
    let error = add(opaque(sub(a.value, opaque(sub(sum, from_b)))), opaque(sub(b.value, from_b)));
    return Exact(sum, add(error, add(a.rest, b.rest)));
}

// The number `a`, split anew into a value and a small rest, so that the value is a multiple of the last binary digit of `large`.
fn coarsened(a: Exact, large: real) -> Exact {
    let value = opaque(sub(opaque(add(a.value, large)), large));
    return Exact(value, add(opaque(sub(a.value, value)), a.rest));
}

// The product of two numbers with extra digits. In f32 each is split into halves of 12 bits, whose product is exact. Other precisions are not split,
// since nothing there stops the compiler from reassociating.
fn exact_product(a: Exact, b: Exact) -> Exact {
    let split = number(4096.0 * f32(EPSILON > 1e-9));
    let p = coarsened(a, mul(split, a.value));
    let q = coarsened(b, mul(split, b.value));
    return Exact(opaque(mul(p.value, q.value)), mad(p.rest, add(q.value, q.rest), mul(p.value, q.rest)));
}

// The sum of `a` over a line's lanes, with extra digits. Each `a.value` is first rounded to a common last digit, so that they add exactly.
fn exact_total(a: Exact) -> Exact {
    let own = coarsened(a, 4.0 * reduce(magnitude(a.value), SUM));
    return Exact(opaque(reduce(own.value, SUM)), opaque(reduce(own.rest, SUM)));
}
