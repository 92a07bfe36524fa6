//! The core on a host that never blocks.

use std::task::{Context, Poll, Waker};

use vlamp::unstable::nonblocking;
use vlamp::{Backend, Precision};

use crate::common::*;

/// Runs a future as a browser's event loop would, and counts how often it has yielded.
fn in_turns<T>(future: impl Future<Output = T>) -> (T, usize) {
    let mut future = std::pin::pin!(future);
    for turns in 0.. {
        if let Poll::Ready(result) = future.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            return (result, turns);
        }
        std::thread::sleep(std::time::Duration::from_micros(200));
    }
    unreachable!()
}

#[test]
#[ignore = "standard"]
fn a_gpu_run_yields_where_it_would_wait_and_gives_the_same() {
    let config = tiny(&format!("{RICH}; method.scheme=SL2"));
    let ((row, f), turns) = in_turns(async {
        let hardware = nonblocking::open_gpu(&options(Backend::Gpu, None, 1), None).await.unwrap();
        let mut simulation = nonblocking::start(&config, &hardware).await.unwrap();
        while !simulation.is_finished() {
            simulation.step().unwrap();
        }
        let row = nonblocking::diagnostics(&mut simulation).await.unwrap();
        (row, nonblocking::phase_space(&mut simulation, 0).await.unwrap())
    });
    assert!(turns > 0);
    let mut blocking = finished(&config, &gpu(Precision::F64));
    assert_eq!((row, f), (blocking.diagnostics().unwrap(), blocking.phase_space(0).unwrap()));
}
