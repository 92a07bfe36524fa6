//! Flushes denormal numbers to zero while a kernel runs.
//!
//! A Maxwellian's tail passes through the denormal range of f32, where many CPUs take a hundred
//! cycles for an operation. GPUs flush denormals too. 64-bit Arm cores compute with them at full speed, so only x86 has this module.

#![allow(unsafe_code)]

use std::arch::asm;

/// The flush-to-zero and denormals-are-zero bits of the register MXCSR.
const FLUSH: u32 = 0x8040;

/// Holds the thread's earlier floating-point mode, and restores that mode when dropped.
pub(super) struct Flushed(u32);

impl Flushed {
    pub fn new() -> Self {
        let mut before = 0_u32;
        // SAFETY: `stmxcsr` stores the four bytes of the floating-point control register in a local of that size.
        unsafe { asm!("stmxcsr [{}]", in(reg) &mut before, options(nostack)) };
        set_mode(before | FLUSH);
        Self(before)
    }
}

impl Drop for Flushed {
    fn drop(&mut self) {
        set_mode(self.0);
    }
}

// RISK: Rust declares it undefined behaviour to run compiled code with the bits of MXCSR that flush denormals changed, because
// the compiler assumes the default mode when it folds constants and moves arithmetic about. We take
// that risk for the speed. With today's compilers a result differs only where it is denormal, and no
// index, length or other matter of memory safety is computed from such a value. If a compiler ever
// exploits the rule, set `FLUSH` to 0: the results stay right, and f32 tails get slow.
fn set_mode(mode: u32) {
    // SAFETY: the `mode` was read from the register MXCSR, and at most its two bits that flush denormals were changed.
    unsafe { asm!("ldmxcsr [{}]", in(reg) &mode, options(nostack)) };
}
