//! Flushes denormal numbers to zero while a kernel runs.
//!
//! A Maxwellian's tail passes through the denormal range of f32, where many CPUs take a hundred
//! cycles for an operation. GPUs flush them too.

/// Restores the thread's floating-point mode when dropped.
pub(super) struct Flushed(u64);

impl Flushed {
    pub fn new() -> Self {
        let before = mode::get();
        mode::set(before | mode::FLUSH);
        Self(before)
    }
}

impl Drop for Flushed {
    fn drop(&mut self) {
        mode::set(self.0);
    }
}

// RISK: Rust declares it undefined behaviour to run compiled code with these bits changed, because
// the compiler assumes the default mode when it folds constants and moves arithmetic about. We take
// that risk for the speed. With today's compilers a result differs only where it is denormal, and no
// index, length or other matter of memory safety is computed from such a value. If a compiler ever
// exploits the rule, set `FLUSH` to 0: the results stay right, and f32 tails get slow.
#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
mod mode {
    /// The FTZ and DAZ bits of MXCSR.
    pub const FLUSH: u64 = 0x8040;

    pub fn get() -> u64 {
        let mut mode = 0_u32;
        // SAFETY: stores four bytes to a local of that size.
        unsafe { std::arch::asm!("stmxcsr [{}]", in(reg) &mut mode, options(nostack)) };
        mode.into()
    }

    pub fn set(mode: u64) {
        // SAFETY: loads a value that `get` returned, changed in the flush bits at most.
        unsafe { std::arch::asm!("ldmxcsr [{}]", in(reg) &(mode as u32), options(nostack)) };
    }
}

/// 64-bit Arm cores compute with denormals at full speed.
#[cfg(not(target_arch = "x86_64"))]
mod mode {
    pub const FLUSH: u64 = 0;

    pub fn get() -> u64 {
        0
    }

    pub fn set(_: u64) {}
}
