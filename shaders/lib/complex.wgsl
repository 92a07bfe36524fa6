// Complex numbers, which also stand for vectors in the plane.

struct Complex {
    re: real,
    im: real,
}

fn scaled(factor: real, a: Complex) -> Complex {
    return Complex(mul(factor, a.re), mul(factor, a.im));
}

// factor × a + b, for a real factor.
fn scaled_onto(factor: real, a: Complex, b: Complex) -> Complex {
    return Complex(mad(factor, a.re, b.re), mad(factor, a.im, b.im));
}

// a × b + c, for complex numbers.
fn times_onto(a: Complex, b: Complex, c: Complex) -> Complex {
    return Complex(mad(a.re, b.re, loose_mad(-a.im, b.im, c.re)), mad(a.re, b.im, loose_mad(a.im, b.re, c.im)));
}

fn times(a: Complex, b: Complex) -> Complex {
    return times_onto(a, b, Complex());
}

fn conjugate(a: Complex) -> Complex {
    return Complex(a.re, -a.im);
}

// The scalar product of two complex numbers as vectors in the plane, Re(a b̄).
fn inner(a: Complex, b: Complex) -> real {
    return mad(a.re, b.re, loose_product(a.im, b.im));
}
