//! Checkpoints: whatever happens to a run, it can go on as if nothing had.

use std::process::{Child, Stdio};
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use fastrand::Rng;
use vlamp::{Backend, Config, Error, Hardware, Precision, Report, RunOptions, Status};

use crate::common::*;

fn spawn(sandbox: &Sandbox, line: &str) -> Child {
    sandbox.command(line).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap()
}

/// Each kill comes a random time after the run has got further than ever before.
fn killed_and_resumed(settings: &str, device: &str, kills: usize) {
    let sandbox = Sandbox::new(&tiny(&format!(
        "{RICH}; time.end=1e4; output.snapshots={{\"every\": 0.7}}; output.fields_every=0.2; output.checkpoint_seconds=0.002; {settings}"
    )));
    let (mut rng, mut lines) = (Rng::with_seed(13), 2);
    for kill in 0..kills {
        let mut child = spawn(
            &sandbox,
            &if kill == 0 { format!("run c.json --out o {device}") } else { "resume o".into() },
        );
        wait_for_lines(&sandbox, &mut child, lines + rng.usize(1..6));
        std::thread::sleep(Duration::from_micros(rng.u64(..8000)));
        child.kill().unwrap();
        assert!(!child.wait().unwrap().success());
        lines = sandbox.read("o/diagnostics.csv").lines().count();
    }
    // An end on a stop leaves the steps before it as they were.
    let end = format!("--set time.end={} --set output.checkpoint_seconds=100", (lines / 7 + 2) as f64 * 0.7);
    sandbox.ok(&format!("resume o {end}"));
    sandbox.ok(&format!("run c.json --out whole {device} {end}"));
    assert_eq!(sandbox.read("o/diagnostics.csv"), sandbox.read("whole/diagnostics.csv"));
    assert_eq!(sandbox.list("o/snapshots"), sandbox.list("whole/snapshots"));
    for name in
        sandbox.list("o/snapshots").iter().map(|name| format!("snapshots/{name}")).chain(["fields.nc".into()])
    {
        let [broken, whole] =
            ["o", "whole"].map(|folder| std::fs::read(sandbox.path(folder).join(&name)).unwrap());
        assert!(broken == whole, "{name}");
    }
}

#[test]
fn twenty_kills_on_the_cpu() {
    killed_and_resumed("method.scheme=4F", "--backend cpu", 20);
}

#[test]
#[ignore = "standard"]
fn kills_on_the_gpu() {
    killed_and_resumed("method.scheme=SL2", "--backend gpu --precision f32", 4);
}

#[test]
#[ignore = "full: compiles the shaders forty times"]
fn twenty_kills_on_the_gpu() {
    killed_and_resumed("", "--backend gpu", 20);
    killed_and_resumed("", "--backend gpu --precision f32x2", 20);
}

/// Options that interrupt a run once it has passed `stop`.
fn stopping_at(stop: f64) -> RunOptions {
    let mut options = RunOptions::default();
    let interrupt = Arc::clone(&options.interrupt);
    options.listener = Some(Arc::new(move |report| {
        if matches!(report, Report::Progress { t, .. } if t > stop) {
            interrupt.store(true, Ordering::Relaxed);
        }
    }));
    options
}

fn interrupted(config: &Config, hardware: &Hardware) -> Sandbox {
    let sandbox = Sandbox::new(config);
    assert_eq!(
        vlamp::run(config, hardware, sandbox.path("o"), &stopping_at(0.45)).unwrap().status,
        Status::Interrupted
    );
    sandbox
}

#[test]
#[ignore = "standard"]
fn every_family_resumes_bit_for_bit() {
    let methods = [
        "method.scheme=1; time.cfl=0.05; field.drive=5*t",
        "method.scheme=3",
        "method.scheme=SL4",
        "method.flux=central",
    ];
    let cases = methods
        .map(|method| (method, cpu(Precision::F64)))
        .into_iter()
        .chain([("", cpu(Precision::F32)), ("", gpu(Precision::F32x2))]);
    for (method, hardware) in cases {
        let config = tiny(&format!("{RICH}; {method}"));
        let sandbox = interrupted(&config, &hardware);
        sandbox.ok("resume o");
        let whole = vlamp::run(&config, &hardware, sandbox.path("whole"), &RunOptions::default()).unwrap();
        assert_eq!(sandbox.read("o/diagnostics.csv"), sandbox.read("whole/diagnostics.csv"), "{method}");
        let summary = sandbox.json("o/summary.json");
        assert!(
            summary["krylov_iterations"] == whole.krylov_iterations
                && summary["energy_drift"] == whole.energy_drift
        );
    }
}

#[test]
#[ignore = "standard"]
fn a_run_goes_on_elsewhere_and_further() {
    let sandbox = interrupted(&tiny(RICH), &cpu(Precision::F64));
    sandbox.ok("resume o --backend gpu --precision f32x2");
    sandbox.ok("resume o --backend cpu --set time.end=2");
    assert_eq!(sandbox.json("o/summary.json")["precision"], "f64");
    sandbox.ok("resume o");
    sandbox.ok("run o/config.json --out whole --backend cpu");
    for name in ["step", "field_energy", "mass_lost", "external_work"] {
        assert!(
            distance(
                &sandbox.column("o/diagnostics.csv", name),
                &sandbox.column("whole/diagnostics.csv", name)
            ) < 1e-11,
            "{name}"
        );
    }
    assert_fails(sandbox.run("resume o --set time.end=1"), 2, "already reached");
    assert_fails(sandbox.run("resume o --set x.cells=9"), 2, "cannot change x");
    std::fs::write(sandbox.path("o/diagnostics.csv"), "edited").unwrap();
    assert_fails(sandbox.run("resume o --set time.end=3"), 2, "has changed");
    assert_eq!(sandbox.read("o/diagnostics.csv"), "edited");
}

#[test]
fn an_extension_outlives_a_kill() {
    let sandbox = Sandbox::new(&tiny("output.plots=true"));
    sandbox.ok("run c.json --out o --backend cpu");
    let mut child = spawn(&sandbox, "resume o --set time.end=1e7");
    wait_for_lines(&sandbox, &mut child, 20);
    child.kill().and_then(|()| child.wait()).unwrap();
    sandbox.ok("resume o --wall-limit 0");
    assert!(
        sandbox.json("o/config.json")["time"]["end"] == 1e7
            && sandbox.json("o/summary.json")["status"] == "time_limit"
    );
    assert!(!sandbox.path("o/report.html").exists(), "the report of the shorter run is stale");
}

#[test]
fn a_new_cfl_for_scheme_1_starts_from_the_present_field() {
    let sandbox = Sandbox::new(&tiny(
        "method.scheme=1; time.cfl=0.1; field.drive=60 * min(t, 1) * cos(60*t); time.end=2.01",
    ));
    sandbox.ok("run c.json --out o --backend cpu");
    sandbox.ok("resume o --set time.end=2.02 --set time.cfl=0.09");
    // The drive is then 60 cos(120.6) = 20.7, on cells of width 1.

    assert!(sandbox.json("o/summary.json")["dt"].as_f64().unwrap() < 0.09 / 20.0);
}

#[cfg(unix)]
#[test]
fn signals_and_the_wall_limit_leave_a_checkpoint() {
    let sandbox = Sandbox::new(&tiny("time.end=1e7"));
    for (signal, status) in [
        ("-INT", 2),
        ("-TERM", 15),
        ("-HUP", 1),
        ("-USR1", libc::SIGUSR1),
        ("-USR2", libc::SIGUSR2),
        ("-XCPU", 24),
    ] {
        std::fs::remove_dir_all(sandbox.path("o")).ok();
        let mut child = spawn(&sandbox, "run c.json --out o --backend cpu");
        wait_for_lines(&sandbox, &mut child, 5);
        assert_fails(sandbox.run("run c.json --out o --force --backend cpu"), 2, "another vlamp process");
        assert_fails(sandbox.run("resume o"), 2, "another vlamp process");
        crate::common::child("bash").args(["-c", &format!("kill {signal} {}", child.id())]).status().unwrap();
        assert_eq!(child.wait().unwrap().code(), Some(128 + status));
        let stopped = sandbox.json("o/summary.json");
        sandbox.ok("resume o --wall-limit 0");
        let limited = sandbox.json("o/summary.json");
        assert!(
            stopped["status"] == "interrupted"
                && limited["status"] == "time_limit"
                && stopped["steps"] == limited["steps"]
        );
    }
}

#[cfg(unix)]
#[test]
fn a_signal_that_was_ignored_stays_ignored() {
    let sandbox = Sandbox::new(&tiny("time.end=1e7"));
    let mut child = crate::common::child("bash")
        .args([
            "-c",
            "trap '' HUP; exec \"$0\" run c.json --out o --backend cpu -q",
            env!("CARGO_BIN_EXE_vlamp"),
        ])
        .current_dir(sandbox.path(""))
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    wait_for_lines(&sandbox, &mut child, 5);
    crate::common::child("bash").args(["-c", &format!("kill -HUP {}", child.id())]).status().unwrap();
    let lines = sandbox.read("o/diagnostics.csv").lines().count();
    wait_for_lines(&sandbox, &mut child, lines + 100);
    child.kill().and_then(|()| child.wait()).unwrap();
}

#[test]
fn steps_that_are_past_are_not_too_long_for_a_later_drive() {
    let sandbox = Sandbox::new(&config(
        "landau_linear",
        "time.dt=null; time.end=2; output.plots=false; field.drive=1e-4*sin(x/2 - 40*t)*(t>2.5)",
    ));
    sandbox.ok("run c.json --out o");
    let said = sandbox.notices("resume o --set time.end=3");
    assert!(
        !said.contains("too long") && sandbox.json("o/summary.json")["steps"].as_u64() >= Some(40),
        "{said}"
    );
}

#[test]
fn resume_keeps_the_threads() {
    let sandbox = Sandbox::new(&tiny(""));
    sandbox.ok("run c.json --out o --backend cpu --threads 3");
    assert!(sandbox.ok("resume o --set time.end=2").contains("3 threads"));
    assert!(sandbox.ok("resume o --set time.end=3 --threads 1").contains("1 thread"));
}

#[test]
fn a_damaged_checkpoint_falls_back_to_the_previous() {
    let sandbox = interrupted(&tiny("output.snapshots=[0.8]"), &cpu(Precision::F64));
    sandbox.ok("resume o");
    let (rows, good) =
        (sandbox.read("o/diagnostics.csv"), std::fs::read(sandbox.path("o/checkpoint.bin")).unwrap());
    let mut rng = Rng::with_seed(14);
    for round in 0..150 {
        let mut bytes = good.clone();
        // Half of the damage goes to the header.
        let at = rng.usize(..if round % 2 == 0 { 1500 } else { bytes.len() });
        match round % 3 {
            0 => bytes.truncate(at),
            1 => bytes[at] ^= 1 << rng.u8(..8),
            _ => bytes.insert(at, rng.u8(..)),
        }
        std::fs::write(sandbox.path("o/checkpoint.bin"), bytes).unwrap();
        let output = sandbox.run("resume o");
        assert!(
            text(&output.stderr).contains("is damaged") && output.status.success(),
            "{}",
            text(&output.stderr)
        );
        assert_eq!(sandbox.read("o/diagnostics.csv"), rows);
    }
    ["o/checkpoint.bin", "o/checkpoint.previous.bin"]
        .iter()
        .for_each(|name| std::fs::write(sandbox.path(name), "x").unwrap());
    assert_fails(sandbox.run("resume o"), 2, "is damaged");
    assert_eq!(sandbox.read("o/diagnostics.csv"), rows);
}

/// With the checksum made good again, the header's own checks must hold.
#[test]
fn no_altered_checkpoint_makes_resume_panic() {
    let sandbox = interrupted(&tiny(""), &cpu(Precision::F64));
    let files = ["o/checkpoint.bin", "o/diagnostics.csv"]
        .map(|name| (sandbox.path(name), std::fs::read(sandbox.path(name)).unwrap()));
    let resume = |alter: &mut dyn FnMut(&mut Vec<u8>)| {
        std::fs::remove_file(sandbox.path("o/config.json")).ok();
        files.iter().for_each(|(path, bytes)| std::fs::write(path, bytes).unwrap());
        let mut bytes = files[0].1[..files[0].1.len() - 4].to_vec();
        alter(&mut bytes);
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        std::fs::write(&files[0].0, bytes).unwrap();
        vlamp::resume(
            sandbox.path("o"),
            &["output.checkpoints=false"],
            &options(Backend::Cpu, None, 1),
            &stopping_at(0.65),
        )
    };
    assert!(
        matches!(resume(&mut |bytes| bytes[8] = 5), Err(Error::Input(text)) if text.contains("upgrade vlamp"))
    );
    let digits: Vec<usize> = (12..2500).filter(|&at| at < 16 || files[0].1[at].is_ascii_digit()).collect();
    let mut rng = Rng::with_seed(15);
    let outcomes: Vec<bool> = (0..500)
        .map(|_| {
            resume(&mut |bytes| bytes[digits[rng.usize(..digits.len())]] = b"0123456789e-"[rng.usize(..12)])
                .is_ok()
        })
        .collect();
    assert!(outcomes.contains(&true) && outcomes.contains(&false));
}

/// A limit on the size of files stands in for a full disk.
#[cfg(unix)]
#[test]
fn a_full_disk_leaves_earlier_files_whole() {
    for (settings, file) in [
        ("time.end=1.5", "checkpoint.bin"),
        ("time.end=1.5 --set output.snapshots=[1.5]", "data_"),
        ("time.end=9", "diagnostics.csv"),
    ] {
        let sandbox = Sandbox::new(&tiny(""));
        sandbox.ok("run c.json --out o --backend cpu");
        sandbox.ok(&format!("resume o --wall-limit 0 --set {settings}"));
        assert_fails(sandbox.limited("-f 9", "resume o"), 1, file);
        assert!(
            sandbox.column("o/diagnostics.csv", "phase_4").len() > 11
                && sandbox.read("o/diagnostics.csv").ends_with('\n')
        );
        assert!(sandbox.list("o").iter().all(|name| !name.ends_with(".tmp")));
        sandbox.ok("resume o --set time.end=3");
        assert_eq!(sandbox.column("o/diagnostics.csv", "step"), (0..=30).map(f64::from).collect::<Vec<_>>());
    }
}

/// These folders were written by the first release. Never regenerate them.
#[test]
fn version_1_checkpoints_still_open() {
    for fixture in ["nodal_f64", "modal_f32x2"] {
        let sandbox = Sandbox::new(&tiny(""));
        for name in ["checkpoint.bin", "diagnostics.csv"] {
            std::fs::copy(
                format!("{}/tests/data/checkpoint_v1/{fixture}/{name}", env!("CARGO_MANIFEST_DIR")),
                sandbox.path(name),
            )
            .unwrap();
        }
        sandbox.ok("resume . --backend cpu --set time.end=0.4");
        sandbox.ok("run config.json --out whole --backend cpu");
        for name in ["t", "step", "field_energy", "enstrophy_ions", "mass_lost_ions", "external_work"] {
            let resumed = sandbox.column("diagnostics.csv", name);
            assert!(
                resumed.len() == 5
                    && distance(&resumed, &sandbox.column("whole/diagnostics.csv", name)) < 1e-10,
                "{fixture}: {name}"
            );
        }
    }
}

/// Rewrites the header and the arrays of the checkpoint in `o`.
fn rewrite_checkpoint(sandbox: &Sandbox, change: impl FnOnce(&mut serde_json::Value, &mut Vec<u8>)) {
    let bytes = std::fs::read(sandbox.path("o/checkpoint.bin")).unwrap();
    let end = 16 + u32::from_le_bytes(bytes[12..16].try_into().unwrap()) as usize;
    let (mut header, mut arrays) =
        (serde_json::from_slice(&bytes[16..end]).unwrap(), bytes[end..bytes.len() - 4].to_vec());
    change(&mut header, &mut arrays);
    let json = header.to_string();
    let mut bytes = [&bytes[..12], &(json.len() as u32).to_le_bytes(), json.as_bytes(), &arrays].concat();
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    sandbox.write("o/checkpoint.bin", bytes);
}

#[test]
fn arrays_are_found_by_name() {
    const EACH: usize = 13 * 3 * 8;
    let config = tiny(RICH);
    let (whole, _) = ran(&config, &cpu(Precision::F64));
    let sandbox = interrupted(&config, &cpu(Precision::F64));
    // E and the work change places, and the count of failed solves, which is zero, is left out.
    rewrite_checkpoint(&sandbox, |header, bytes| {
        let arrays = header["body"]["arrays"].as_array_mut().unwrap();
        arrays.swap(0, 1);
        assert_eq!(arrays.remove(2)["name"], "unsolved");
        bytes[..2 * EACH].rotate_left(EACH);
        bytes.drain(2 * EACH..3 * EACH);
    });
    sandbox.ok("resume o");
    assert_eq!(sandbox.read("o/diagnostics.csv"), whole.read("o/diagnostics.csv"));
    rewrite_checkpoint(&sandbox, |header, _| header["body"]["arrays"][1]["name"] = "Bz".into());
    assert_fails(sandbox.run("resume o"), 2, "\"Bz\", which this vlamp does not know");
}
