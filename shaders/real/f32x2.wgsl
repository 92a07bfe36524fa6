// `real` as an unevaluated sum of two f32: x is the rounded value and y the remainder. The
// functions are those of native.wgsl, by the error-free sums of Knuth and products of Dekker.

alias real = vec2<f32>;

// Shader compilers reassociate floating point, which would cancel every remainder below. They
// cannot see through an exclusive or with a zero that was read from a storage buffer.
fn keep(a: f32) -> f32 {
    return bitcast<f32>(bitcast<u32>(a) ^ select(0u, guard, GUARDED));
}

fn normalise(a: real) -> real {
    let sum = keep(a.x + a.y);
    return real(sum, keep(a.y - keep(sum - a.x)));
}

fn number(a: f32) -> real { return real(a, 0.0); }
fn approximate(a: real) -> f32 { return a.x; }
fn less(a: real, b: real) -> bool { return a.x < b.x || (a.x == b.x && a.y < b.y); }

fn add(a: real, b: real) -> real {
    let sum = keep(a.x + b.x);
    let from_b = keep(sum - a.x);
    let error = keep(keep(a.x - keep(sum - from_b)) + keep(b.x - from_b));
    return normalise(real(sum, keep(error + keep(a.y + b.y))));
}

// `fma` is not fused everywhere, so split each factor into halves whose products are exact.
fn loose_product(a: real, b: real) -> real {
    let a_high = bitcast<f32>(bitcast<u32>(a.x) & 0xfffff000u);
    let b_high = bitcast<f32>(bitcast<u32>(b.x) & 0xfffff000u);
    let a_low = keep(a.x - a_high);
    let b_low = keep(b.x - b_high);
    let product = keep(a.x * b.x);
    var error = keep(keep(a_high * b_high) - product);
    error = keep(error + keep(a_high * b_low));
    error = keep(error + keep(a_low * b_high));
    error = keep(error + keep(a_low * b_low));
    return real(product, keep(error + keep(keep(a.x * b.y) + keep(a.y * b.x))));
}

fn mul(a: real, b: real) -> real { return normalise(loose_product(a, b)); }
fn mad(a: real, b: real, c: real) -> real { return add(loose_product(a, b), c); }

// A GPU's quotient may be a few units off in the last place, hence two corrections.
fn div(a: real, b: real) -> real {
    var quotient = number(keep(a.x / b.x));
    for (var i = 0u; i < 2u; i++) {
        quotient = add(quotient, number(keep(mad(-quotient, b, a).x / b.x)));
    }
    return quotient;
}

fn inverse_root(a: real) -> real {
    let root = number(keep(inverseSqrt(a.x)));
    return mad(0.5 * root, mad(-mul(a, root), root, number(1.0)), root);
}
