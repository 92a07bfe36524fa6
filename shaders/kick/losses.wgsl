// Sums what the lines of a species have lost in one shear, at each node. What has left is counted at the velocity
// that the later shears would give it.

// A velocity after those shears. A difference of two velocities is only turned.
fn finished(start: Vector, is_difference: bool) -> Vector {
    var v = start;
    for (var later = params.shear + 1u; later < SHEAR_COUNT; later++) {
        var shear = shear_at(later);
        shear.pushes = shear.pushes && !is_difference;
        let distance = sheared_by(line_node(), params.kind, shear, v);
        for (var axis = 0u; axis < VELOCITIES; axis++) {
            v[axis] = select(v[axis], add(v[axis], distance), axis == shear.axis);
        }
    }
    return v;
}

fn inner(a: Vector, b: Vector) -> real {
    var factors = array(a, b);
    var sum = real();
    for (var axis = 0u; axis < VELOCITIES; axis++) {
        sum = mad(factors[0][axis], factors[1][axis], sum);
    }
    return sum;
}

@compute @workgroup_size(WORKGROUP)
fn losses(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    take_span(begin(id, local), local);
    let axis = shear_at(params.shear).axis;
    var direction: Vector;
    direction[axis] = number(1.0);
    direction = finished(direction, true);

    // The integrals of f and of f |v|².
    var sums = array(real(), real());
    for (var place = lane; place < lines_along(axis); place += LANES) {
        let record = line_record(line_index, axis, place);
        let column = first_column(axis, place);
        // A particle that has left at u along the line ends at `start` + u `direction`.
        var start = velocity_of(column);
        start[axis] = real();
        start = finished(start, false);
        var squares = mul(inner(start, start), work.data[record]);
        squares = mad(2.0 * inner(start, direction), work.data[record + 1u], squares);
        squares = mad(inner(direction, direction), work.data[record + 2u], squares);
        let weight = weight_across(column, axis);
        sums = array(mad(weight, work.data[record], sums[0]), mad(weight, squares, sums[1]));
    }
    let mass = mul(params.species[params.kind].mass, reduce(sums[0], SUM));
    let energy = 0.5 * mul(params.species[params.kind].mass, reduce(sums[1], SUM));
    if lane == 0u && line_exists {
        add_losses(line_node(), params.kind, mass, energy);
    }
    check_loops();
}
