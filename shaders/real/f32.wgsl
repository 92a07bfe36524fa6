// `real` in single precision.

alias real = f32;

fn inverse_root(a: real) -> real {
    return inverseSqrt(a);
}
