// The work that comes with Poisson's equation: see `poisson` in src/scheme/field.rs.

// The charge density that no current has brought to a node.
fn imposed_charge(node: u32) -> real {
    var charge = entry_at(node, BACKGROUND);
    for (var entry = params.first_loss; entry < params.end_of_losses; entry += 2u) {
        let species = params.species[(entry - params.first_loss) / 2u % params.species_count];
        charge = mad(div(-species.charge, species.mass), entry_at(node, entry), charge);
    }
    return charge;
}

// From E and the imposed field, or from the potential and the imposed charge.
fn count_work(node: u32, field: real, imposed: real) {
    let recent = 0.5 * mul(add(field, entry_at(node, LAST_FIELD)), sub(imposed, entry_at(node, LAST_IMPOSED)));
    set_entry(node, RECENT_WORK, select(real(), recent, params.purpose == FOR_DIAGNOSTICS));
    if params.purpose != FOR_DIAGNOSTICS {
        set_entry(node, LAST_FIELD, field);
        set_entry(node, LAST_IMPOSED, imposed);
    }
    if params.purpose == FOR_A_KICK {
        set_entry(node, WORK, add(entry_at(node, WORK), recent));
    }
}
