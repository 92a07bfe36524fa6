// Counts the f that leaves the velocity grid in one shear of a kick, at the velocity that the later shears would give it.

// The velocity `start` once the kick's shears after number `index` have acted. A difference of two velocities is only rotated, and gets no offset.
fn after_later_shears(start: Vector, index: u32, is_difference: bool) -> Vector {
    var v = start;
    for (var later = index + 1u; later < SHEAR_COUNT; later++) {
        var shear = shear_at(later);
        shear.pushes = shear.pushes && !is_difference;
        let distance = sheared_by(line_node(), present_kind, shear, v);
        for (var axis = 0u; axis < VELOCITIES; axis++) {
            v[axis] = select(v[axis], add(v[axis], distance), axis == shear.axis);
        }
    }
    return v;
}

// The integrals of f and of f |v|² that have left the velocity grid at a node of space.
alias Lost = array<real, 2>;

// Adds to `lost` the f that shear number `index` has taken off the velocity grid, from the line that passes through `column`.
fn with_departed(lost: Lost, departed: Departed, index: u32, column: u32) -> Lost {
    let axis = shear_at(index).axis;
    // A particle that a shear has taken off the grid, at velocity u along the shear's axis, ends the kick at the velocity `start` + u `direction`.
    var start = velocity_of(column);
    var direction: Vector;
    for (var other = 0u; other < VELOCITIES; other++) {
        start[other] = select(start[other], real(), other == axis);
        direction[other] = number(f32(other == axis));
    }
    start = after_later_shears(start, index, false);
    direction = after_later_shears(direction, index, true);
    var squares = mul(dot_product(start, start), departed[0]);
    squares = mad(2.0 * dot_product(start, direction), departed[1], squares);
    squares = mad(dot_product(direction, direction), departed[2], squares);
    let weight = weight_across(column, axis);
    return Lost(mad(weight, departed[0], lost[0]), mad(weight, squares, lost[1]));
}

// Adds the mass and energy that have left the velocity grid to the node's record. The whole workgroup must call this function together.
fn count_lost(lost: Lost) {
    let mass = mul(params.species[present_kind].mass, reduce(lost[0], SUM));
    let energy = 0.5 * mul(params.species[present_kind].mass, reduce(lost[1], SUM));
    if lane == 0u && line_exists {
        add_losses(line_node(), present_kind, mass, energy);
    }
}
