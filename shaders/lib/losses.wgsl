// Adds the mass and the energy that a species has lost at a node to the running totals in that node's record.
fn add_losses(node: u32, kind: u32, mass: real, energy: real) {
    let record = record_at(node) + params.losses + 2u * kind;
    work.data[record] = add(work.data[record], mass);
    work.data[record + 1u] = add(work.data[record + 1u], energy);
}
