// The shaders' number type, `real`, in double precision.

enable wgpu_f64;

alias real = f64;

fn inverse_root(a: real) -> real {
    return real(1) / sqrt(a);
}

// Only in f32 must a value be hidden from the compiler to keep its rounding, so in f64 `opaque` does nothing.
fn opaque(a: real) -> real { return a; }
