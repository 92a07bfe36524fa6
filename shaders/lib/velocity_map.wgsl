// The affine map of velocities that a kick makes, as a sequence of shears: the twin of src/scheme/velocity_map.rs.
//
// From `motion_at` on, a species stores the constant offset along each axis. In a magnetic field, the slopes of each shear of the rotation
// follow, as a `Vector` each.

struct Shear {
    axis: u32,
    // A magnetic rotation of velocities is made of TURNS shears. This is the shear's index among them, or TURNS if it is not one of them.
    turn: u32,
    pushes: bool,
}

// The kick's shear with this index, unpacked from integer constants that have three bits for each shear.
fn shear_at(index: u32) -> Shear {
    let bits = (vec3(SHEAR_AXES, SHEAR_TURNS, SHEAR_PUSHES) >> vec3(3u * index)) & vec3(7u);
    return Shear(select(bits.x, 0u, VELOCITIES == 1u), bits.y, bits.z != 0u || !MAGNETISED);
}

fn slopes_at(node: u32, kind: u32, turn: u32) -> u32 {
    return motion_at(node, kind) + (1u + turn) * VELOCITIES;
}

// The change of velocity along a shear's axis that is due to the magnetic rotation alone, for a particle at `velocity`.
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

// The change of velocity along a shear's axis, from the magnetic rotation and the constant offset, for a particle at `velocity`.
fn sheared_by(node: u32, kind: u32, shear: Shear, velocity: Vector) -> real {
    let offset = select(real(), motion(motion_at(node, kind) + shear.axis), shear.pushes);
    if MAGNETISED {
        return add(turned_by(node, kind, shear, velocity), offset);
    }
    return offset;
}
