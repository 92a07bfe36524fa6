// Sums what the lines of a species lost in one shear, at each node. The shear was along the axis `params.mode`, and
// what left is counted at the velocity that the `params.keep` shears after it would give.

// The velocity along the shear and across it, after the others. `share` is 1 for a velocity and 0 for a difference of two.
fn finished(along_shear: real, across: real, share: f32) -> Complex {
    var v = Complex(along_shear, across);
    for (var turn = 1u; turn <= params.keep; turn++) {
        let shear = load_complex(motion_at(line_node(), params.kind) + 2u * ((params.mode + turn) % 2u));
        let offset = mul(number(share), shear.im);
        if turn % 2u == 1u {
            v.im = add(v.im, mad(shear.re, v.re, offset));
        } else {
            v.re = add(v.re, mad(shear.re, v.im, offset));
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
    let is_along_vx = params.mode == 0u;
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
