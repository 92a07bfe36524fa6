// A whole kick of one species that has one line of one span at each node: its moments, the field, and its sweep or
// shift. A workgroup reads its lines a second time at once, while they may still be in cache. The
// moments of any other species must be there already.

fn kick(group: u32, local: u32) {
    let span = take_span(group, local);
    if params.takes_moments != 0u {
        store_moments(span);
    }
    solve_field();
    // Only the first lane can see the map of velocities that it has stored, so it finds the distance for all lanes.
    var distance = real();
    if lane == 0u {
        distance = courant();
    }
    move_span(span, from_lane(0u, distance));
}
