// `real` as an unevaluated sum of two f32: x is the rounded value and y the remainder. The
// functions are those of native.wgsl, by the error-free sums of Knuth and products of Dekker.

alias real = vec2<f32>;

// Shader compilers reassociate floating point, which would cancel every remainder in this file. `keep` prevents that: compilers cannot see
// through an exclusive or with a zero that was read from a storage buffer. Only what must be exact is guarded: the last, low-order terms
// may be added in any order.
fn keep(a: f32) -> f32 {
    return bitcast<f32>(bitcast<u32>(a) ^ select(0u, guard, GUARDED));
}

fn normalise(a: real) -> real {
    let low = keep(a.y);
    let sum = keep(a.x + low);
    return real(sum, low - keep(sum - a.x));
}

fn number(a: f32) -> real { return real(a, 0.0); }
fn approximate(a: real) -> f32 { return a.x; }
fn less(a: real, b: real) -> bool { return a.x < b.x || (a.x == b.x && a.y < b.y); }

fn loose_sum(a: real, b: real) -> real {
    let sum = keep(a.x + b.x);
    let from_b = keep(sum - a.x);
    return real(sum, keep(a.x - keep(sum - from_b)) + keep(b.x - from_b) + a.y + b.y);
}

// What rounding took from a product. Where `fma` is not fused, each factor is split into halves
// whose products are exact.
fn product_error(a: f32, b: f32, product: f32) -> f32 {
    if TRUE_FMA {
        return keep(fma(a, b, -product));
    }
    let a_high = bitcast<f32>(bitcast<u32>(a) & 0xfffff000u);
    let b_high = bitcast<f32>(bitcast<u32>(b) & 0xfffff000u);
    let a_low = keep(a - a_high);
    let b_low = keep(b - b_high);
    var error = keep(a_high * b_high - product);
    error = keep(error + a_high * b_low);
    error = keep(error + a_low * b_high);
    return error + a_low * b_low;
}

fn loose_product(a: real, b: real) -> real {
    let product = keep(a.x * b.x);
    return real(product, product_error(a.x, b.x, product) + a.x * b.y + a.y * b.x);
}

fn add(a: real, b: real) -> real { return normalise(loose_sum(a, b)); }
fn mul(a: real, b: real) -> real { return normalise(loose_product(a, b)); }
fn loose_mad(a: real, b: real, c: real) -> real { return loose_sum(loose_product(a, b), c); }
fn mad(a: real, b: real, c: real) -> real { return normalise(loose_mad(a, b, c)); }

// A GPU's f32 quotient may be a few units off in the last place, so it is corrected twice from the remainder.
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

// Only in plain f32 must a value be hidden from the compiler to keep its rounding, so in f32x2 `opaque` does nothing.
fn opaque(a: real) -> real { return a; }
