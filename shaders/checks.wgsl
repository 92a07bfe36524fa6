// Kernels that check the device, and that time it.

// Ends every submission. It adds to `work.ticks` only if the dispatch before it has run to its end.
@compute @workgroup_size(1)
fn seal() {
    work.ticks += 1u;
}

// Multiplies two arguments, to show whether the product is exact.
@compute @workgroup_size(WORKGROUP)
fn product(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    if begin(id, local) == 0u && local == 0u {
        work.data[params.partials] = mul(params.factors[0], params.factors[1]);
    }
}

// Copies `params.lines` packs. A step's use of the memory bandwidth is measured against this copy.
@compute @workgroup_size(WORKGROUP)
fn copy(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    let pack = begin(id, local) * WORKGROUP + local;
    if pack < params.lines {
        target_slab[pack] = source[pack];
    }
}
