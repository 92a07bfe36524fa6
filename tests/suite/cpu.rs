//! What the CPU path promises beyond its numbers.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use vlamp::{Backend, Hardware, Precision, Report, RunOptions, Simulation, Status};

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
            let mut simulation =
                finished(&config, &Hardware::open(&options(Backend::Cpu, None, threads)).unwrap());
            assert_eq!(vlamp::unstable::threads(&simulation), threads, "the grid is too small to be shared");
            state(&mut simulation)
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

/// Each run goes on until all four have had several turns, so one that starved would hang the rest.
#[test]
fn runs_that_share_threads_all_make_progress_and_report_to_their_callers() {
    let hardware = Hardware::open(&options(Backend::Cpu, None, 2)).unwrap();
    let (config, served) =
        (tiny("x.cells=100; species.0.v.cells=100; time.end=1e6"), Arc::new(AtomicUsize::new(0)));
    let run = || {
        let (mut options, caller, times) =
            (RunOptions::default(), std::thread::current().id(), Mutex::new(0));
        let (interrupt, served) = (Arc::clone(&options.interrupt), Arc::clone(&served));
        options.wall_limit = Some(std::time::Duration::from_secs(300));
        options.listener = Some(Arc::new(move |report| {
            assert_eq!(std::thread::current().id(), caller);
            let mut times = times.lock().unwrap();
            *times += usize::from(matches!(report, Report::Progress { t, .. } if t > 0.0));
            served.fetch_add(usize::from(*times == 3), Ordering::Relaxed);
            interrupt.store(served.load(Ordering::Relaxed) >= 4, Ordering::Relaxed);
        }));
        vlamp::run(&config, &hardware, tempfile::tempdir().unwrap(), &options).unwrap().status
    };
    let statuses =
        std::thread::scope(|scope| [(); 4].map(|()| scope.spawn(run)).map(|thread| thread.join().unwrap()));
    assert_eq!(statuses, [Status::Interrupted; 4]);
}

/// Long lines along v stay in their tiles, and short ones are gathered. A species with no charge changes only which it is.
#[test]
fn a_kick_is_the_same_in_tiles() {
    let bystander = r#"species.2={"charge": 0, "v": {"max": 1, "cells": 1100}, "initial": 1}"#;
    for hardware in [Precision::F64, Precision::F32]
        .into_iter()
        .flat_map(|own| vlamp::unstable::on_each_instruction_set(&cpu(own)))
    {
        for degree in 1..=5 {
            let settings = format!(
                "{RICH}; x.cells=5; species.0.v.cells=37; method.scheme=SL4; time.dt=0.5; method.degree={degree}"
            );
            let [gathered, tiled] = ["", bystander].map(|more| {
                let mut simulation = finished(&tiny(&format!("{settings}; {more}")), &hardware);
                let lost = simulation.diagnostics().unwrap().species[0].energy_lost;
                [simulation.phase_space(0).unwrap().values, vec![lost]].concat()
            });
            assert!(
                distance(&gathered, &tiled) < 10.0 * balance_limit(&hardware),
                "degree {degree} on {}",
                hardware.name()
            );
        }
    }
}

/// The kick's two halves, and two streams in a row, each in a pass of their own.
#[test]
fn fusing_changes_nothing() {
    let apart = vlamp::unstable::Limits { fused: false, ..Default::default() };
    for method in ["scheme=4F", "scheme=SL4", "velocity_boundary=closed"] {
        let (config, fused) = (tiny(&format!("{RICH}; time.dt=0.5; method.{method}")), cpu(Precision::F64));
        let [a, b] = [vlamp::unstable::with_limits(&fused, apart), fused]
            .map(|hardware| state(&mut finished(&config, &hardware)));
        assert!(a == b, "{method}");
    }
}

#[test]
fn scratch_space_holds_the_longest_line_of_every_scheme() {
    for scheme in ["1", "2", "3", "4", "SL2"] {
        for (cells, precision) in
            [([2, 300], Precision::F64), ([300, 2], Precision::F32), ([1, 301], Precision::F32)]
        {
            let (sizes, hardware) =
                (format!("x.cells={}; species.0.v.cells={}", cells[0], cells[1]), cpu(precision));
            let config =
                tiny(&format!(r#"{sizes}; method.scheme={scheme}; time={{"end": 2e-4, "dt": 1e-4}}"#));
            assert!(
                drift(&history(&config, &hardware, 1), vlamp::Diagnostics::mass_balance)
                    <= balance_limit(&hardware)
            );
        }
    }
}
