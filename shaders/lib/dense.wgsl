// Linear systems of the size of a cell, which need no pivoting.
//
// Every loop here covers a whole row or column, and skips what lies outside its triangle. Compilers unroll such loops, and
// then keep the matrix in registers. A loop whose bounds depend on another stays rolled, at three times the cost.

alias Matrix = array<real, N * N>;

// Replaces a matrix by its LU factors, with the reciprocals of the pivots on the diagonal.
fn decompose(matrix: ptr<function, Matrix>) {
    for (var pivot = 0u; pivot < N; pivot++) {
        let inverse = div(number(1.0), (*matrix)[pivot * N + pivot]);
        (*matrix)[pivot * N + pivot] = inverse;
        for (var row = 0u; row < N; row++) {
            if row > pivot {
                let factor = mul(-(*matrix)[row * N + pivot], inverse);
                (*matrix)[row * N + pivot] = factor;
                for (var column = 0u; column < N; column++) {
                    if column > pivot {
                        (*matrix)[row * N + column] = mad(factor, (*matrix)[pivot * N + column], (*matrix)[row * N + column]);
                    }
                }
            }
        }
    }
}

fn solve(factors: ptr<function, Matrix>, values: ptr<function, Cell>) {
    for (var row = 1u; row < N; row++) {
        for (var column = 0u; column < N; column++) {
            if column < row {
                (*values)[row] = mad((*factors)[row * N + column], (*values)[column], (*values)[row]);
            }
        }
    }
    for (var turn = 0u; turn < N; turn++) {
        let row = N - 1u - turn;
        for (var column = 0u; column < N; column++) {
            if column > row {
                (*values)[row] = mad(-(*factors)[row * N + column], (*values)[column], (*values)[row]);
            }
        }
        (*values)[row] = mul((*values)[row], (*factors)[row * N + row]);
    }
}
