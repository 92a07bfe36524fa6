// Kernels that check the device, and that time it.

// Ends every submission. It adds to `work.ticks` only if the dispatch before it has run to its end.
@compute @workgroup_size(1)
fn seal() {
    work.ticks += 1u;
}

// Multiplies two arguments, to show whether the product is exact.
fn product(group: u32, local: u32) {
    if group == 0u && local == 0u {
        work.data[params.partials] = mul(params.factors[0], params.factors[1]);
    }
}

// Copies `params.lines` packs. A step's use of the memory bandwidth is measured against this copy.
fn copy(group: u32, local: u32) {
    let pack = group * WORKGROUP + local;
    if pack < params.lines {
        target_slab[pack] = source[pack];
    }
}
