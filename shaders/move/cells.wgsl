// The exact shift of a DG line by a fraction of a cell, projected on the cells. Each new cell is gathered from two old ones.
// points.wgsl has the same `build_stencil`, `Carry` and `advance`, and distance.wgsl says how they are used.

// The two matrices of a DG shift by a fraction of a cell. The new f in a cell is one times its old f, plus the other times its upstream neighbour's.
alias Stencil = array<array<Cell, N>, 2>;
const SHIFT_STRIDE = 2u * N * N;

// The shift's matrices for each line, which its lanes build together. They are unused if each lane keeps its own in registers (OWN_STENCIL).
var<workgroup> shared_stencils: array<array<real, LINES>, select(STENCILS * SHIFT_STRIDE, 1u, OWN_STENCIL)>;
var<private> own_stencil: Stencil;

fn stencil_entry(stencil: u32, side: u32, q: u32, m: u32) -> real {
    if OWN_STENCIL {
        return own_stencil[side][q][m];
    }
    return shared_stencils[stencil * SHIFT_STRIDE + (side * N + q) * N + m][line_slot];
}

alias Series = array<real, 2u * N - 1u>;

// One entry of the shift's matrices, as a Chebyshev series in the fraction of a cell that f moves. The smallest terms are added first.
fn summed_entry(weights: ptr<function, Series>, entry: u32) -> real {
    var total = real();
    for (var i = 0u; i < 2u * N - 1u; i++) {
        let j = 2u * N - 2u - i;
        total = loose_mad((*weights)[j], tables[SHIFT + j * SHIFT_STRIDE + entry], total);
    }
    return add(total, real());
}

// Builds the matrices for a shift by the fraction `theta` of a cell. `is_ordered` says whether the nodes of a cell will come in the
// direction of motion. They must if each lane keeps its own matrices (OWN_STENCIL).
fn build_stencil(stencil: u32, theta: real, is_ordered: bool) {
    let z = sub(2.0 * theta, number(1.0));
    var weights: Series;
    weights[0] = theta;
    weights[1] = mul(theta, z);
    for (var j = 2u; j < 2u * N - 1u; j++) {
        weights[j] = mad(2.0 * z, weights[j - 1u], -weights[j - 2u]);
    }
    if OWN_STENCIL {
        for (var side = 0u; side < 2u; side++) { // unrolled
            for (var q = 0u; q < N; q++) { // unrolled
                for (var m = 0u; m < N; m++) { // unrolled
                    own_stencil[side][q][m] = summed_entry(&weights, (side * N + q) * N + m);
                }
            }
        }
    } else {
        for (var entry = lane; entry < SHIFT_STRIDE; entry += LANES) {
            let mirrored = entry / (N * N) * N * N + along(entry % (N * N), N * N, is_ordered);
            shared_stencils[stencil * SHIFT_STRIDE + entry][line_slot] = summed_entry(&weights, mirrored);
        }
    }
}

// A barrier between building a line's shift matrices and using them. All lanes that share the line call it together.
fn share_stencils() {
    workgroupBarrier();
}

// What a shift remembers as it goes along a line: the unshifted cell that it read last.
alias Carry = Cell;

fn advance(stencil: u32, own: ptr<function, Carry>, fed: Cell, turn: u32) -> Cell {
    var upstream = fed;
    var change: Cell;
    if turn >= LEAD {
        // A constant f shifts to itself, so the shift's matrices act only on the differences from the cell's first value.
        for (var m = 0u; m < N; m++) { // unrolled
            let own_rise = sub((*own)[m], (*own)[0]);
            let upstream_rise = sub(upstream[m], (*own)[0]);
            for (var q = 0u; q < N; q++) {
                if m == 0u {
                    change[q] = loose_product(stencil_entry(stencil, 1u, q, m), upstream_rise);
                } else {
                    change[q] = loose_mad(stencil_entry(stencil, 1u, q, m), upstream_rise, change[q]);
                    change[q] = loose_mad(stencil_entry(stencil, 0u, q, m), own_rise, change[q]);
                }
            }
        }
        for (var q = 0u; q < N; q++) {
            change[q] = add((*own)[q], change[q]);
        }
    }
    *own = upstream;
    return change;
}
