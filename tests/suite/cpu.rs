//! What the CPU path promises beyond its numbers.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use vlamp::{Backend, Hardware, Precision, Simulation};

use crate::common::*;

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}

struct Counting;

#[allow(unsafe_code)]
// SAFETY: every call goes unchanged to the system allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller upholds the same contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller upholds the same contract.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[test]
fn a_direct_step_allocates_nothing() {
    for (scheme, dt) in [("4F", 0.1), ("SL4", 0.3), ("1", 0.005)] {
        let mut simulation = Simulation::new(
            &tiny(&format!("{RICH}; method.scheme={scheme}; time.dt={dt}")),
            &cpu(Precision::F64),
        )
        .unwrap();
        simulation.step().unwrap();
        let before = ALLOCATIONS.get();
        simulation.advance_to(1.0).unwrap();
        assert!(before > 0 && ALLOCATIONS.get() == before, "{scheme}");
    }
}

#[test]
fn results_do_not_depend_on_the_threads() {
    for method in ["scheme=4F", "scheme=SL4", "scheme=2", "flux=central"] {
        let config = tiny(&format!(
            "{RICH}; x.cells=101; species.0.v.cells=130; method.{method}; time.dt=0.03; time.end=0.06"
        ));
        let [one, two, five] = [1, 2, 5].map(|threads| {
            state(&mut finished(&config, &Hardware::open(&options(Backend::Cpu, None, threads)).unwrap()))
        });
        assert!(one == two && one == five, "{method}");
    }
}

#[test]
fn looking_changes_nothing() {
    for scheme in ["4F", "SL4"] {
        let config = tiny(&format!("method.scheme={scheme}"));
        let [watched, left_alone] =
            [1, u64::MAX].map(|stride| history(&config, &cpu(Precision::F64), stride).pop());
        assert_eq!(watched, left_alone);
    }
}
