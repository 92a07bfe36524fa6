// A whole kick in one dispatch, for a species whose velocities at a node are one span: it takes the moments, advances E, and moves f in v.
// A workgroup reads its f a second time at once, while that may still be in cache. The moments of any other species must be stored already.

fn kick(group: u32, local: u32) {
    let span = take_span(group, local);
    if params.takes_moments != 0u {
        store_moments(span);
    }
    solve_field();
    // Only the first lane can see the map of velocities that it has stored, so it finds for all lanes how many cells f moves in v.
    var distance = real();
    if lane == 0u {
        distance = courant();
    }
    move_span(span, from_lane(0u, distance));
}
