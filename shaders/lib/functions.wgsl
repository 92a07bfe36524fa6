// Functions that WGSL has in f32 at most, and then only roughly.

// With a = 2^e m, ln m = 2 artanh((m - 1) / (m + 1)).
fn logarithm(a: real) -> real {
    let exponent = round(log2(approximate(a)));
    let mantissa = mul(a, number(bitcast<f32>(u32(127.0 - exponent) << 23u)));
    let z = div(sub(mantissa, number(1.0)), add(mantissa, number(1.0)));
    let square = mul(z, z);
    var series = real();
    for (var term = LOG_TERMS; term > 0u; term--) {
        series = mad(series, square, reciprocal(2u * term - 1u));
    }
    return mad(2.0 * z, series, mul(number(exponent), tables[LN_2]));
}

// Zero below the range of a `real`, and no larger than that above it.
fn exponential(a: real) -> real {
    let within = select(a, number(LARGEST_EXPONENT), approximate(a) > LARGEST_EXPONENT);
    var whole = clamp(i32(round(clamp(approximate(within), -1e3, 1e3) * 1.442695)), -1500, 1500);
    let rest = mad(number(f32(-whole)), tables[LN_2], within);
    var series = number(1.0);
    for (var term = EXP_TERMS; term > 0u; term--) {
        series = mad(mul(rest, reciprocal(term)), series, number(1.0));
    }
    while whole != 0 {
        let step = clamp(whole, -120, 120);
        series = mul(series, number(bitcast<f32>(u32(127 + step) << 23u)));
        whole -= step;
    }
    return select(series, real(), approximate(a) < -LARGEST_EXPONENT);
}

// sin(a + quarters π/2), by its series about the nearest multiple of π.
fn sine(a: real, quarters: f32) -> real {
    let turns = round(approximate(a) * 0.31830987 + 0.5 * quarters);
    let rest = mad(number(0.5 * quarters - turns), tables[HALF_TURN], a);
    var series = number(1.0);
    for (var twice = 2u * EXP_TERMS; twice > 0u; twice -= 2u) {
        let factor = mul(mul(rest, reciprocal(twice)), mul(rest, reciprocal(twice + 1u)));
        series = mad(-factor, series, number(1.0));
    }
    return mul(select(rest, -rest, fract(0.5 * turns) != 0.0), series);
}
