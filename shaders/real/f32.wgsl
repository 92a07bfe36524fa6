// The shaders' number type, `real`, in single precision.

alias real = f32;

fn inverse_root(a: real) -> real {
    return inverseSqrt(a);
}

// Hides a value from the compiler, which would otherwise simplify its rounding away.
fn opaque(a: real) -> real {
    return bitcast<f32>(bitcast<u32>(a) ^ guard);
}
