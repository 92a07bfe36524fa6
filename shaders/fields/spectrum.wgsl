// The complex arrays of the spectral field solver. Each dispatch reads those at `params.given` and writes those at `params.found`. They run
// over the nodes of the box, and then over any mirror image or absorbing layer that makes the domain periodic.

fn table_entry(place: u32, index: u32) -> Complex {
    return Complex(tables[place + 2u * index], tables[place + 2u * index + 1u]);
}

fn given(index: u32) -> Complex {
    return Complex(work.data[params.given + 2u * index], work.data[params.given + 2u * index + 1u]);
}

fn give(index: u32, value: Complex) {
    work.data[params.found + 2u * index] = value.re;
    work.data[params.found + 2u * index + 1u] = value.im;
}

// The factor that makes a field component's square twice its energy density: 1 for E, and c for B.
fn unit(component: u32) -> real {
    return select(number(1.0), params.light_speed, is_magnetic(component));
}

// Whether a field component's mirror image in a wall has the other sign.
fn is_odd(component: u32) -> bool {
    return ((ODD_COMPONENTS >> component) & 1u) != 0u;
}

// What the solve of Gauss's law stores in `work.data` from `params.sums` on: the charge density that the background cancels. Between walls
// there follow the new mean of Ex, the part of that mean which a circuit has added, and the old mean of Ex.
const CANCELLED = 0u;
const UNIFORM = 1u;
const OF_CIRCUIT = 2u;
const OLD_MEAN = 3u;

// The distance of a node from the right wall.
fn depth_of(node: u32) -> real {
    let place = node / params.y_nodes;
    let cells = sub(number(f32(params.x_cells - place / N) - 0.5), 0.5 * node_position(place % N));
    return mul(cells, params.x_width);
}
