// Sums what the lines of a species lost in the first of `params.shears`, at each node. What left is counted at the
// velocity that the others would give it.

// (vx, vy) after those. `share` is 1 for a velocity, and 0 for a difference of two.
fn finished(along_shear: real, across: real, share: f32) -> Complex {
    var v = Complex(along_shear, across);
    if (params.shears & 1u) == 1u {
        v = Complex(across, along_shear);
    }
    for (var bits = params.shears >> 3u; bits != 0u; bits >>= 3u) {
        let shear = distances(line_node(), bits);
        let offset = mul(number(share), shear[1]);
        if (bits & 1u) == 1u {
            v.im = add(v.im, mad(shear[0], v.re, offset));
        } else {
            v.re = add(v.re, mad(shear[0], v.im, offset));
        }
    }
    return v;
}

@compute @workgroup_size(WORKGROUP)
fn losses(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    let group = begin(id, local);
    if group >= params.groups {
        return;
    }
    take_span(group, local);
    let species = params.species[params.kind];
    let is_along_vx = (params.shears & 1u) == 0u;
    let direction = finished(number(1.0), real(), 0.0);
    var sums = array(real(), real());
    for (var place = lane; place < select(species.outer_nodes, species.last_cells * N, is_along_vx); place += LANES) {
        let record = line_record(line_index, place, is_along_vx);
        let column = species.first_cell * N + select(place * species.last_cells * N, params.columns + place, is_along_vx);
        let start = finished(real(), tables[params.velocities + column], 1.0);
        var energy = mul(inner(start, start), work.data[record]);
        energy = mad(2.0 * inner(start, direction), work.data[record + 1u], energy);
        energy = mad(inner(direction, direction), work.data[record + 2u], energy);
        sums = array(mad(node_weight(place % N), work.data[record], sums[0]), mad(node_weight(place % N), energy, sums[1]));
    }
    let scale = 0.5 * mul(species.mass, select(species.width, species.last_width, is_along_vx));
    let mass = mul(scale, reduce(sums[0], SUM));
    let energy = 0.5 * mul(scale, reduce(sums[1], SUM));
    if lane == 0u && line_exists {
        add_losses(line_node(), params.kind, mass, energy);
    }
    check_loops();
}
