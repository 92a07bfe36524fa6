// `real` in double precision.

enable wgpu_f64;

alias real = f64;

fn inverse_root(a: real) -> real {
    return real(1) / sqrt(a);
}

// Only f32 must hide a value from the compiler, so here `opaque` does nothing.
fn opaque(a: real) -> real { return a; }
