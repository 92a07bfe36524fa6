// Kernels that check the device, and that time it.

// An empty kernel that ends every submission to the GPU. It raises the count of dispatches, which shows the host that the kernel before has ended.
fn seal(group: u32, local: u32) {
}

// Multiplies two given numbers, so that the host can check whether this GPU forms their product exactly.
fn product(group: u32, local: u32) {
    if group == 0u && local == 0u {
        work.data[params.partials] = mul(params.factors[0], params.factors[1]);
    }
}

// Copies `params.lines` vectors of values between buffers. A step's use of the memory bandwidth is measured against this plain copy.
fn copy(group: u32, local: u32) {
    let pack = group * WORKGROUP + local;
    if pack < params.lines {
        target_slab[pack] = source[pack];
    }
}
