// Sums, at each node of space, the mass and the energy that one shear of a kick has taken off a species' velocity grid.
fn losses(group: u32, local: u32) {
    take_span(group, local);
    let axis = shear_at(params.shear).axis;
    var lost: Lost;
    for (var place = lane; place < lines_along(axis); place += LANES) {
        let record = line_record(line_index, axis, place);
        let departed = Departed(work.data[record], work.data[record + 1u], work.data[record + 2u]);
        lost = with_departed(lost, departed, params.shear, first_column(axis, place));
    }
    count_lost(lost);
}
