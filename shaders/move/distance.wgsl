// How far an exact shift moves a line: whole cells, and a fraction of one.
//
// For the fraction, `build_stencil` and `advance` are those of the basis, in cells.wgsl or points.wgsl. A line is taken against
// its motion. `advance` is fed one old cell after another, and keeps what it needs of them in a `Carry`. `turn` counts the cells
// that it was fed before. From turn LEAD = 2 REACH - 1 on, it returns the new cell that lies REACH cells downstream of the one just fed.

struct Distance {
    forward: bool,
    whole: u32,
    fraction: real,
    // The part of a shift, in cells, beyond the 16 million that f32 can count exactly. A kick that goes so far loses the whole line, so
    // this part only adds to the lost energy.
    excess: real,
}

fn distance_of(signed_courant: real) -> Distance {
    let cells = magnitude(signed_courant);
    let within_limit = at_most(cells, number(16e6));
    var whole = u32(approximate(within_limit));
    whole -= u32(less(within_limit, number(f32(whole))));
    return Distance(is_positive(signed_courant), whole, sub(within_limit, number(f32(whole))), sub(cells, within_limit));
}

// How many cells beyond the end of a line of `cells` cells the shifted f lands. `position` is its cell before the shift's whole cells are added.
fn cells_beyond(position: i32, cells: u32, distance: Distance) -> real {
    return add(number(f32(position + i32(distance.whole) - i32(cells))), distance.excess);
}
