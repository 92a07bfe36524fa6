// Arithmetic on a `real` that the hardware has. WGSL has no operator overloading, so kernels call
// these by name. They may also negate a `real`, `select` one, and scale it by a power of two.

fn number(a: f32) -> real { return real(a); }
fn approximate(a: real) -> f32 { return f32(a); }
fn less(a: real, b: real) -> bool { return a < b; }
fn add(a: real, b: real) -> real { return a + b; }
fn mul(a: real, b: real) -> real { return a * b; }
fn mad(a: real, b: real, c: real) -> real { return a * b + c; }
fn div(a: real, b: real) -> real { return a / b; }

// Where a number is a pair of f32, the `loose_` functions skip the renormalisation of that pair. So their result may only be added to
// something: by `add`, or as the last argument of a `mad`.
fn loose_product(a: real, b: real) -> real { return a * b; }
fn loose_mad(a: real, b: real, c: real) -> real { return a * b + c; }
