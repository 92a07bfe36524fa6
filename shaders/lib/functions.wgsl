// Elementary functions to the full precision of the run. WGSL's own exist in f32 at most, and are only rough there.

// The natural logarithm. With a = 2^e m, a table has a factor c near 1/m and its logarithm. What remains is ln(1 + r) for r = c m - 1,
// which is so small that f32 is enough for the later terms of its series.
fn logarithm(a: real) -> real {
    let exponent = round(log2(approximate(a)));
    let mantissa = mul(a, number(bitcast<f32>(u32(127.0 - exponent) << 23u)));
    let entry = LOGARITHMS + 2u * (clamp(u32(f32(LOG_STEPS) * approximate(mantissa) + 0.5), LOG_STEPS / 2u, 3u * LOG_STEPS / 2u) - LOG_STEPS / 2u);
    let r = mad(mantissa, number(approximate(tables[entry])), number(-1.0));
    let rough = approximate(r);
    let later = rough * (-1.0 / 4.0 + rough * (1.0 / 5.0 + rough * (-1.0 / 6.0 + rough / 7.0)));
    let series = mad(r, mad(r, add(reciprocal(3u), number(later)), number(-0.5)), number(1.0));
    return mad(r, series, loose_mad(number(exponent), tables[LN_2], -tables[entry + 1u]));
}

// exp(a). It is zero for a < -LARGEST_EXPONENT, and stays at its largest value for a > LARGEST_EXPONENT.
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

// 1 - exp(-a) for a ≥ 0, without cancellation at small a.
fn decayed(a: real) -> real {
    var series = number(1.0);
    for (var term = EXP_TERMS; term > 1u; term--) {
        series = mad(mul(-a, reciprocal(term)), series, number(1.0));
    }
    if approximate(a) < 0.3 {
        return mul(a, series);
    }
    return sub(number(1.0), exponential(-a));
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
