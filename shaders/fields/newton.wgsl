// Newton's method for the potential with Boltzmann electrons, on a grid of several spans. It runs once poisson.wgsl has summed the charge.
//
// The host dispatches the first few iterations, each in three parts, and one that is not needed ends at once. A last dispatch of one workgroup
// takes any further iterations. A span has a power of two of cells, so faces are eliminated in the same order as by one workgroup.

// From this index on among its sums, each span stores a flag for each Newton iteration: whether it has changed the span's potential.
const OF_CHANGES = OF_IMPOSED + 1u;

// Whether the previous Newton iteration changed no span's potential. The whole workgroup must call this function together.
fn has_converged() -> bool {
    if params.round == 0u {
        return false;
    }
    return greatest_of_lines(u32(is_positive(sum_of_spans(params.spans, OF_CHANGES + params.round - 1u)))) == 0u;
}

fn newton(group: u32, local: u32) {
    let span = take_nodes(group, local);
    let density = mean_of(FIELD, OF_CHARGE);
    is_first_round = params.round == 0u;
    var is_changing = false;
    if !is_empty(density) && !has_converged() {
        if params.part == CONDENSE_SPANS {
            condense_own_cells(density);
            merge_stretches(span.first, span.count, 1u);
        } else if params.part == JOIN_SPANS {
            solve_faces(params.span);
        } else if params.part == UPDATE_SPANS {
            find_faces(span.first, span.count, 1u);
            is_changing = update();
        } else {
            converge(density, params.round);
        }
    }
    if params.part == UPDATE_SPANS && lane == 0u {
        work.data[sum_place(span.index, OF_CHANGES + params.round)] = number(f32(is_changing));
    }
}
