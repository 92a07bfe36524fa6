//! Runs on lavapipe behind `tests/drivers/budgeted.c`, which reports a memory budget and, like a driver on Windows, refuses nothing.
#![cfg(target_os = "linux")]

use crate::common::*;

#[test]
#[ignore = "standard"]
fn a_run_stays_within_the_drivers_budget() {
    // The state takes 99 MB, and one spare of it as much again.
    let sandbox = Sandbox::new(&tiny(
        r#"x.cells=880; species.0.v.cells=880; method={"scheme": "SL2", "degree": 3}; time={"end": 0.01, "dt": 0.01}; output.checkpoints=false"#,
    ));
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/drivers/budgeted.c");
    let flags =
        ["-shared", "-fPIC", "-Wall", "-Wextra", "-Werror", "-Wl,-z,nodelete", "-ldl", "-pthread", "-o"];
    succeeded(child("cc").arg(source).args(flags).arg(sandbox.path("driver.so")).output().unwrap());
    sandbox.write(
        "driver.json",
        r#"{"file_format_version": "1.0.0", "ICD": {"library_path": "./driver.so", "api_version": "1.3.0"}}"#,
    );
    let run_within = |megabytes: u64| {
        let mut command =
            sandbox.command(&format!("run c.json --backend gpu --precision f64 --out o{megabytes}"));
        command.env("WGPU_BACKEND", "vulkan").env("VK_ICD_FILENAMES", sandbox.path("driver.json"));
        command
            .env("MEMORY_BUDGET", format!("{megabytes}000000"))
            .env("MEMORY_PEAK_FILE", sandbox.path("peak"));
        let output = command.output().unwrap();
        (output, sandbox.read("peak").parse::<f64>().unwrap() / 1e6)
    };

    let (output, peak) = run_within(60);
    assert_fails(output, 1, "out of memory");
    assert!(peak < 99.0 && !sandbox.path("o60").exists(), "{peak}");

    // Thinner slabs fit, and leave room for the transfers.
    let (output, peak) = run_within(250);
    succeeded(output);
    println!("a budget of 250 MB, and a peak of {peak} MB");
    assert!((99.0..250.0).contains(&peak), "{peak}");
}
