// What a kick does to velocities: the twin of src/scheme/velocity_map.rs.
//
// From `motion_at` on, a species has the offset of a push along each axis. In a magnetic field the slopes of each
// turn follow, as a `Vector` each.

struct Shear {
    axis: u32,
    // The index of the shear's slopes, or TURNS if the shear has no part in the magnetic rotation.
    turn: u32,
    pushes: bool,
}

// The shear with this index. The host's constants have three bits for each shear of a kick.
fn shear_at(index: u32) -> Shear {
    let bits = (vec3(SHEAR_AXES, SHEAR_TURNS, SHEAR_PUSHES) >> vec3(3u * index)) & vec3(7u);
    return Shear(select(bits.x, 0u, VELOCITIES == 1u), bits.y, bits.z != 0u || !MAGNETISED);
}

fn slopes_at(node: u32, kind: u32, turn: u32) -> u32 {
    return motion_at(node, kind) + (1u + turn) * VELOCITIES;
}

// How far a shear's part in the rotation moves the line through a velocity.
fn turned_by(node: u32, kind: u32, shear: Shear, velocity: Vector) -> real {
    var v = velocity;
    var distance = real();
    if MAGNETISED && shear.turn < TURNS {
        for (var axis = 0u; axis < VELOCITIES; axis++) {
            distance = mad(motion(slopes_at(node, kind, shear.turn) + axis), v[axis], distance);
        }
    }
    return distance;
}

// How far a shear, with its rotation and its push, moves the line through a velocity.
fn sheared_by(node: u32, kind: u32, shear: Shear, velocity: Vector) -> real {
    let offset = select(real(), motion(motion_at(node, kind) + shear.axis), shear.pushes);
    if MAGNETISED {
        return add(turned_by(node, kind, shear, velocity), offset);
    }
    return offset;
}
