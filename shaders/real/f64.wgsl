// `real` in double precision.

enable wgpu_f64;

alias real = f64;

fn inverse_root(a: real) -> real {
    return real(1) / sqrt(a);
}

// Only f32 needs it.
fn opaque(a: real) -> real { return a; }
