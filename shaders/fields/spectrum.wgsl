// The complex arrays over space on which the fields are solved for: see `Spectrum` in src/dg/spectrum.rs. Each dispatch
// is given some, and finds others.

fn table_entry(place: u32, index: u32) -> Complex {
    return Complex(tables[place + 2u * index], tables[place + 2u * index + 1u]);
}

fn given(index: u32) -> Complex {
    return load_complex(params.given + 2u * index);
}

fn give(index: u32, value: Complex) {
    store_complex(params.found + 2u * index, value);
}

// A component in the units in which its square is twice its energy.
fn unit(component: u32) -> real {
    return select(number(1.0), params.light_speed, is_magnetic(component));
}
