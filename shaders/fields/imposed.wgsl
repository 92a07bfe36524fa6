// The work done by *imposed* charge: charge that no current in the box has brought, such as that of sources or of the background. Poisson's
// equation still sees that charge, so the energy balance must count its work.

// The charge density that no current has brought to a node: the background's, plus what sources have added and less what has been lost.
fn imposed_charge(node: u32) -> real {
    var charge = entry_at(node, BACKGROUND);
    for (var entry = params.first_loss; entry < params.end_of_losses; entry += 2u) {
        let species = params.species[(entry - params.first_loss) / 2u % params.species_count];
        charge = mad(div(-species.charge, species.mass), entry_at(node, entry), charge);
    }
    return charge;
}

fn wall_charge(wall: u32) -> real {
    return add(entry_at(0u, WALL_CHARGES + wall), entry_at(N - 1u, WALL_CHARGES + wall));
}

// The work since the last kick of *imposed* charge, which no current has brought: the mean E times the change of that charge's field, or
// the mean potential times the change of that charge. The record keeps both factors from the last kick, from the entry `last` on.
fn recent_work(node: u32, last: u32, field: real, imposed: real) -> real {
    let recent = 0.5 * mul(add(field, entry_at(node, last)), sub(imposed, entry_at(node, last + 1u)));
    if params.purpose != FOR_DIAGNOSTICS {
        set_entry(node, last, field);
        set_entry(node, last + 1u, imposed);
    }
    return recent;
}

fn count_work(node: u32, recent: real) {
    set_entry(node, RECENT_WORK, select(real(), recent, params.purpose == FOR_DIAGNOSTICS));
    if params.purpose == FOR_A_KICK {
        set_entry(node, WORK, add(entry_at(node, WORK), recent));
    }
}
