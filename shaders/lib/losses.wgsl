// Counts what a species has lost at a node, in the entries of a record from `params.losses` on.
fn add_losses(node: u32, kind: u32, mass: real, energy: real) {
    let record = record_at(node) + params.losses + 2u * kind;
    work.data[record] = add(work.data[record], mass);
    work.data[record + 1u] = add(work.data[record + 1u], energy);
}
